"""Follows drift during an experiment, from the showings that have passed."""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from bril_core.calibration.inference.beam import Beam, Kinds
from bril_core.calibration.inference.drift import HELD, holding
from bril_core.calibration.looking import layout as geometry
from bril_core.calibration.looking.looks import places_among
from bril_core.calibration.model import Calibration
from bril_core.errors import InputError
from bril_core.recording.arrays import as_positions
from bril_core.types import XY, Array

#: The scatter of looks that is tried, in layout sizes.
_SCATTER = (0.008, 0.02, 0.05, 0.11)
#: How far the offset wanders in a minute, in layout sizes; its chance of a jump before a showing;
#: how far it is off at first; and how common each such signal is. The first keeps still.
_HABITS = ((0.0, 0.003, 0.002, 0.4), (0.01, 0.003, 0.03, 0.3), (0.05, 0.01, 0.1, 0.3))
_MINUTE = 60.0
#: The radius of a look, and how widely other gaze ranges, in layout sizes.
_RADIUS, _RANGE = 0.12, 0.8
#: The showings whose other looks are remembered as places that the subject likes, the width of such
#: a place, and the share of other gaze that goes to them.
_REMEMBERED, _PLACE, _LIKED = 30, 0.08, 0.5
#: Without a layout, its size is taken as so many degrees, or so many times the noise of gaze.
_DEGREES, _NOISES = 12.0, 40.0
#: The fewest samples that make a showing.
_FEWEST = 5
#: A showing counts in full once this share of its samples is usable.
_WELL_SEEN = 0.5


class DriftFollower:
    """The offset that keeps corrected gaze on the targets that an experiment shows anyway.

    It moves slowly for a slow drift, and at once when a few looks confirm a jump. Looks away from
    the target leave it as it is.

    Args:
        calibration: The one in use. Its targets give the scale of the screen.
    """

    def __init__(self, calibration: Calibration) -> None:
        positions = calibration.area or [point.target for point in calibration.points]
        self._aspect = calibration.aspect
        self._unit = geometry.size(
            np.reshape(positions, (-1, 2)) * (self._aspect, 1)
        ) or _DEGREES * (calibration.degree or 0)
        table = np.array([(scatter, *habit) for habit, scatter in product(_HABITS, _SCATTER)])
        scatter, wander, hazard, first, weight = table.T
        self._beam = Beam(Kinds(scatter, wander**2 / _MINUTE, hazard, first[:, None], weight))
        self._time: float | None = None
        self._elsewhere: list[tuple[Array, Array]] = []
        self._seen: list[tuple[Array, Array]] = []
        self._offset = 0j

    def observe(self, gaze: ArrayLike, target: ArrayLike, time: float) -> XY:
        """Take in one finished showing.

        Args:
            gaze: Its (n, 2) samples, corrected without this offset; NaN where missing.
            target: Its position.
            time: When it was, in seconds.

        Returns:
            The whole offset to add to corrected gaze from now on.
        """
        samples, aim = (
            as_positions(gaze, "gaze") @ [self._aspect, 1j],
            as_positions(np.asarray(target)[None], "target") @ [self._aspect, 1j],
        )
        if not np.isfinite([*aim, time]).all():
            raise InputError(
                f"The target and the time must be finite, not {target!r} and {time!r}."
            )
        usable = samples[np.isfinite(samples)]
        if len(usable) >= _FEWEST:
            self._unit = self._unit or _NOISES * float(np.median(np.abs(np.diff(usable))))
            if self._unit:
                self._step(
                    usable / self._unit, aim[0] / self._unit, len(usable) / len(samples), time
                )
        return (
            0.0 - self._offset.real * self._unit / self._aspect,
            0.0 - self._offset.imag * self._unit,
        )

    def _step(self, samples: Array, aim: complex, seen: float, time: float) -> None:
        places, shares = places_among(samples, _RADIUS)
        density = (1 - _LIKED) / (
            np.pi * _RANGE**2 * (1 + np.abs((places - aim) / _RANGE) ** 2) ** 2
        )
        for liked, weights in self._elsewhere:
            near = (1 + np.abs((places[:, None] - liked) / _PLACE) ** 2) ** -2 / (np.pi * _PLACE**2)
            density += _LIKED * near @ weights / _REMEMBERED
        elapsed = 0.0 if self._time is None else max(time - self._time, 0.0)
        ones = np.ones((len(places), 1))
        beam, self._time = self._beam, time
        beam.step(
            elapsed, places - aim, shares / density, ones, 0 * shares, min(seen / _WELL_SEEN, 1)
        )

        # Stories that disagree are not averaged: only those near the likeliest count.
        offsets, chances = beam.means.ravel(), np.exp(beam.logs - beam.logs.max()).ravel()
        near = np.abs(offsets[:, None] - offsets) < _RADIUS / 2
        chances = chances * near[np.argmax((near @ chances) * (chances > 0))]
        self._seen = [*self._seen[1 - _REMEMBERED :], (places - aim, shares)]
        offset = complex(chances @ offsets / chances.sum())
        if abs(offset - self._offset) < _RADIUS / 2 or self._is_held(offset):
            self._offset = offset
        away = np.abs(places - aim - self._offset) > 2 * _RADIUS
        self._elsewhere = [*self._elsewhere[1 - _REMEMBERED :], (places[away], shares[away])]

    def _is_held(self, offset: complex) -> bool:
        """Whether the latest showings held gaze there as a target does, and no mere favourite."""
        old, new = (
            np.array([shares @ (np.abs(misses - each) < _RADIUS) for misses, shares in self._seen])
            for each in (self._offset, offset)
        )
        looked = old[old > 0]
        usual = looked.mean() if len(looked) else 1.0
        return bool(np.cumsum(holding(new, usual)[::-1]).max() > HELD)
