"""A corrected recording, and the columns that an analysis needs beside its gaze."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bril_core.calibration import Calibration, CalibrationSet, EyeCombiner, continuous
from bril_core.correction.areas import region_columns
from bril_core.errors import InputError
from bril_core.files import bare_name, readable
from bril_core.recording.model import Recording
from bril_core.types import Array

#: Samples worked on at once: few enough to stay in the processor's cache, whatever the length.
_PIECE = 20_000
#: The share of the calibrated area's width to which corrected gaze is rounded at most. Over 40
#: degrees that is 0.0004 of one, and the best trackers' noise is 0.01.
_RESOLUTION = 1e-5


class RejectedError(InputError):
    """A calibration that was rejected was to be applied without force."""


def pieces(count: int) -> Iterator[slice]:
    """Returns the rows of a recording, a few at a time."""
    return (slice(start, min(start + _PIECE, count)) for start in range(0, count, _PIECE))


@dataclass(frozen=True)
class Period:
    """One of the calibrations that served a visit in turn, with the name of its file."""

    name: str
    calibrations: CalibrationSet


@dataclass(frozen=True, eq=False)
class Correction:
    """A recording before and after a calibration.

    Attributes:
        recording: With corrected gaze. An eye that no calibration was applied to is all NaN.
        raw: The recording as it was.
        calibrations: The one that was applied to each eye; of several in turn, the last.
        saturated: For each of those eyes, a mask of the readings that were made missing.
        outside: For each, a mask of the corrected samples beyond the calibrated area.
        followed_drift: Whether a calibration's drift was corrected sample by sample.
        excluded: A mask of the samples that the calibration does not vouch for; None for none.
        subject: Whose recording it is, where that is known.
        name: What its study calls it. That, or else its file's name, stands in for the subject.
        periods: For a visit that is corrected as it was live, each calibration that was in use.
        period: (n,) each sample's index among those; -1 where gaze was left uncorrected.
    """

    recording: Recording
    raw: Recording
    calibrations: dict[str, Calibration]
    saturated: dict[str, Array]
    outside: dict[str, Array]
    followed_drift: bool = False
    excluded: Array | None = None
    subject: str | None = None
    name: str | None = None
    periods: tuple[Period, ...] = ()
    period: Array | None = None

    @cached_property
    def combined(self) -> Array:
        """(n, 2) the corrected eyes together, or the one that is there, with no jump between."""
        eyes, time = self.recording.eyes, self.recording.time
        if len(eyes) == 1:
            return next(iter(eyes.values())).copy()
        combined = np.empty((len(self.recording), 2))
        # The last one serves the samples that were left uncorrected, whose period is -1.
        combiners = [EyeCombiner(each) for each in (*self._in_turn, self._in_turn[-1])]
        for piece in pieces(len(combined)):
            for index in [0] if self.period is None else np.unique(self.period[piece]):
                rows = piece if self.period is None else self._rows_of(index, piece)
                own = {name: gaze[rows] for name, gaze in eyes.items()}
                combined[rows] = combiners[index].push(own, None if time is None else time[rows])
        return combined

    @property
    def error_bound(self) -> float | None:
        """The bound of the samples that are not `excluded`; of several calibrations, the widest."""
        return max(filter(None, self._bounds), default=None)

    @cached_property
    def decimals(self) -> int | None:
        """The decimals to which corrected gaze is written; None where nothing tells its scale."""
        widths = [0.0]
        for own in self.calibrations.values():
            places = np.reshape(own.area or [point.target for point in own.points], (-1, 2))
            widths += [*np.ptp(places, axis=0)] if len(places) else []
        return max(-math.floor(math.log10(max(widths) * _RESOLUTION)), 0) if max(widths) else None

    def rounded(self, gaze: Array) -> Array:
        """Returns corrected gaze as it is written."""
        return gaze if self.decimals is None else np.round(gaze, self.decimals)

    def marks(self, rows: slice = slice(None)) -> dict[str, Array]:
        """Returns the columns that say whose each sample is, how far to trust it, and its regions.

        Logical columns have no missing value, so that R and pandas both read them as logical.
        """
        gaze = self.combined[rows]
        excluded = np.zeros(len(gaze), bool) if self.excluded is None else self.excluded[rows]
        period = np.zeros(len(gaze), int) if self.period is None else self.period[rows]
        bounds = self.rounded(np.array([*self._bounds, None], float))
        subject = self.subject or self.name or readable(bare_name(self.raw.source))
        columns = {
            "subject": np.broadcast_to(np.array(subject, object), len(gaze)),
            "trackloss": np.isnan(gaze[:, 0]),
            "excluded": excluded,
            "error_bound": np.where(excluded, np.nan, bounds[period]),
        }
        if self.periods:
            names = np.array([*(each.name for each in self.periods), ""], object)
            columns["calibration"] = names[period]
        if self.recording.regions is not None and self._clock is not None:
            aspect = next((own.aspect for own in self.calibrations.values()), 1.0)
            columns |= region_columns(self.recording.regions, self._clock[rows], gaze, aspect)
        return columns

    @cached_property
    def _in_turn(self) -> list[CalibrationSet]:
        return [each.calibrations for each in self.periods] or [CalibrationSet(self.calibrations)]

    @cached_property
    def _bounds(self) -> list[float | None]:
        return [each.error_bound if each.ok else None for each in self._in_turn]

    @cached_property
    def _clock(self) -> Array | None:
        return None if self.recording.time is None else continuous(self.recording.time)

    def _rows_of(self, index: int, piece: slice) -> Array:
        assert self.period is not None
        return piece.start + np.flatnonzero(self.period[piece] == index)
