"""Follows drift during an experiment, from the showings that have passed."""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from bril_core.calibration.inference.beam import Beam, Kinds
from bril_core.calibration.inference.drift import HELD, SCATTERS, holding
from bril_core.calibration.looking import layout as geometry
from bril_core.calibration.looking.frame import LONE_DEGREES, LONE_NOISES
from bril_core.calibration.looking.looks import kernel, places_among
from bril_core.calibration.model import Calibration
from bril_core.errors import InputError
from bril_core.recording.arrays import as_positions
from bril_core.types import XY, Array

#: Kinds of signal: how far it wanders in a minute, in layout sizes; its chance of a jump before a
#: showing; how far it is off at first; and how common that kind is.
_HABITS = (
    (0.0, 0.003, 0.002, 0.4),  # keeps still
    (0.01, 0.003, 0.03, 0.3),  # drifts slowly
    (0.05, 0.01, 0.1, 0.3),  # wanders
)
#: The radius of a look, in layout sizes: a little over a degree.
_RADIUS = 0.12
#: Layout sizes around the target over which other gaze ranges: most of the screen.
_RANGE = 0.8
#: The latest showings from which the subject's favourite places are learnt: about two minutes.
_REMEMBERED = 30
#: The width of such a place, in layout sizes. It is a little narrower than a look.
_PLACE = 0.08
#: The share of other gaze that goes to those places.
_LIKED = 0.5
#: The fewest samples that make a showing. Fewer would not make one fixation.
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
        ) or LONE_DEGREES * (calibration.degree or 0)
        table = np.array([(scatter, *habit) for habit, scatter in product(_HABITS, SCATTERS)])
        scatter, wander, hazard, first, weight = table.T
        self._beam = Beam(Kinds(scatter, wander**2 / 60, hazard, first[:, None], weight))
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
        samples = as_positions(gaze, "gaze") @ [self._aspect, 1j]
        aim = as_positions(np.asarray(target)[None], "target") @ [self._aspect, 1j]
        if not np.isfinite([*aim, time]).all():
            raise InputError(
                f"The target and the time must be finite, not {target!r} and {time!r}."
            )
        usable = samples[np.isfinite(samples)]
        if len(usable) >= _FEWEST:
            self._unit = self._unit or LONE_NOISES * float(np.median(np.abs(np.diff(usable))))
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
        density = (1 - _LIKED) * kernel(np.abs(places - aim) ** 2, _RANGE)
        for liked, weights in self._elsewhere:
            near = kernel(np.abs(places[:, None] - liked) ** 2, _PLACE)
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
