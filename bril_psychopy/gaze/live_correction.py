"""The calibration in use, and those before it."""

import copy
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bril_core import Calibration, CalibrationSet, InputError
from bril_core.calibration import EyeCombiner, as_set, calibrations_for, usable
from bril_core.types import XY, Array
from bril_psychopy.gaze.sources import GazeSource, as_samples
from bril_psychopy.notices import Notices

#: Seconds without a sample after which the eye counts as lost. Trackers that map gaze through a
#: scene camera send it in bursts, and this is several of those.
STALE_AFTER = 0.2


def average(eyes: Iterable[Array]) -> Array:
    """Return the mean of the eyes that were seen in each sample; NaN where none was."""
    stack = np.array(list(eyes))
    seen = np.isfinite(stack).sum(axis=0)
    return np.where(seen > 0, np.nansum(stack, axis=0) / np.maximum(seen, 1), np.nan)


class Applied:
    """A calibration that was put to use, and what it has gathered since.

    Attributes:
        file: Where it is saved, if it is.
        is_full: Whether a later visit may load it in place of calibrating.
    """

    def __init__(
        self, calibration: CalibrationSet, file: Path | None = None, is_full: bool = False
    ) -> None:
        self.calibration, self.file, self.is_full = calibration, file, is_full
        self.applied = usable(calibration, force=True)
        self.is_raw = any(each.units == "raw" for each in self.applied.values())
        self.combiner = EyeCombiner(CalibrationSet(self.applied))
        self.offset: XY = (0.0, 0.0)


class Correction:
    """What is done to one tracker's gaze. Get it with `correction(tracker)`."""

    def __init__(self, changed: Callable[[], None] = lambda: None) -> None:
        self._history: list[Applied] = []
        self._notices = Notices()
        self._on_change = changed
        #: The `InUseLog` that is told of every change, once the visit has a place for its files.
        self.log: Any = None

    def _changed(self, cause: str) -> None:
        if self.log is not None:
            self.log.changed(self, cause)
        self._on_change()

    @property
    def applied(self) -> Applied | None:
        """The calibration in use, with its file."""
        return self._history[-1] if self._history else None

    @property
    def history(self) -> list[Applied]:
        """The calibrations that have not been taken back, with the one in use last."""
        return list(self._history)

    @property
    def calibration(self) -> CalibrationSet | None:
        """The calibration in use, or None while gaze is uncorrected."""
        return self._history[-1].calibration if self._history else None

    @property
    def signal(self) -> str:
        """`raw` if the calibration in use starts from pupil position, otherwise `gaze`."""
        return "raw" if self._history and self._history[-1].is_raw else "gaze"

    @property
    def offset(self) -> XY:
        """What is added to gaze after the calibration in use, against drift."""
        return self._history[-1].offset if self._history else (0.0, 0.0)

    def use(self, calibration: Calibration | CalibrationSet, *, force: bool = False) -> None:
        """Replace the calibration in use. A rejected one is refused unless forced."""
        calibration = as_set(calibration)
        if not usable(calibration, force):
            remedy = "Calibrate again" + (", or force it." if usable(calibration, True) else ".")
            raise InputError(f"This calibration was rejected. {remedy}")
        self.put(Applied(calibration, is_full=calibration.ok), "set")

    def put(self, applied: Applied, cause: str) -> None:
        """`use`, for BRIL's own procedures. `cause` goes into the visit's record."""
        for eye in applied.applied.values():
            # Loads the mapping's plugin now, and not during the next trial's first frame.
            eye.apply(np.zeros(2))
        self._history.append(applied)
        self._changed(cause)

    def set_offset(self, offset: ArrayLike) -> None:
        """Add this to all gaze from here on, in place of the last offset.

        It belongs to the calibration in use: a new one starts with none, and `undo` brings back
        the earlier one's.
        """
        if not self._history:
            raise InputError("An offset needs a calibration in use. Calibrate first.")
        given = np.asarray(offset, dtype=float)
        if given.shape != (2,) or not np.isfinite(given).all():
            raise InputError(f"An offset must be two finite numbers, not {offset!r}.")
        self._history[-1].offset = (float(given[0]), float(given[1]))
        self._changed("drift")

    def undo(self) -> bool:
        """Take back the last calibration or drift correction. Returns whether there was one."""
        if not self._history:
            return False
        self._history.pop()
        self._changed("undone")
        return True

    def forget_gaze(self) -> bool:
        """Drop every calibration of the tracker's gaze, for good, once that gaze has changed.

        Those of the raw signal still hold. Returns whether the one in use was dropped.
        """
        dropped = bool(self._history) and self.signal == "gaze"
        # An earlier raw one must not come back into use unasked.
        self._history = [] if dropped else [each for each in self._history if each.is_raw]
        if dropped:
            self._changed("dropped")
        return dropped

    def apply(self, gaze: ArrayLike, eye: str = "gaze") -> Array:
        """Return one eye's raw positions, (n, 2) or (2,), corrected. Saturated ones become NaN."""
        raw = np.array(gaze, dtype=float)
        return self.apply_to_eyes({eye: np.atleast_2d(raw)})[eye].reshape(raw.shape)

    def apply_to_eyes(self, eyes: dict[str, Array]) -> dict[str, Array]:
        """Return each eye's (n, 2) corrected. An eye that has no calibration follows the other."""
        if not self._history:
            return eyes
        done = {eye: gaze + self.offset for eye, gaze in self._mapped(eyes).items()}
        other = average(done.values()) if done else np.nan
        return {
            eye: done[eye] if eye in done else np.where(np.isnan(raw), np.nan, other)
            for eye, raw in eyes.items()
        }

    @property
    def combines_eyes(self) -> bool:
        """Whether two eyes are corrected, so that `position` needs to be given every sample."""
        return bool(self._history) and len(self._history[-1].applied) > 1

    def without_offset(self, eyes: dict[str, Array], time: Array | None = None) -> Array:
        """Return the eyes' corrected and combined gaze, (n, 2), before the offset is added."""
        return self._combined(eyes, time, live=False)

    def position(self, eyes: dict[str, Array], time: Array | None = None) -> XY | None:
        """Return where the subject looks, or None if no eye is seen.

        Args:
            eyes: Each eye's (n, 2) samples since the last call, the newest last.
            time: Their (n,) seconds.
        """
        return self._newest(self._combined(eyes, time, live=True)) if eyes else None

    def _newest(self, combined: Array) -> XY | None:
        x, y = (combined[-1] + self.offset).tolist()
        return None if np.isnan(x) else (x, y)

    def _combined(self, eyes: dict[str, Array], time: Array | None, *, live: bool) -> Array:
        if not self._history:
            return average(eyes.values())
        if done := self._mapped(eyes):
            # Live gaze must not learn the eyes' difference from samples that are not the newest.
            combiner = self._history[-1].combiner
            return (combiner if live else copy.copy(combiner)).push(done, time)
        return np.full_like(next(iter(eyes.values())), np.nan)

    def _mapped(self, eyes: dict[str, Array]) -> dict[str, Array]:
        calibration, applied = self._history[-1].calibration, self._history[-1].applied
        served = calibrations_for(calibration, eyes, required=False)
        if not served and list(eyes) == ["gaze"]:
            # `correct` stops here to ask whose gaze it is. A visit cannot wait for the answer.
            self._notices.add(
                f"The calibration is of the {' and '.join(calibration.eyes)} eye, and this gaze "
                "names no eye. It was taken to be their mean, and is off if it is one eye's. Name "
                "the eye, or calibrate this signal."
            )
            return {"gaze": average(_map(own, eyes["gaze"]) for own in applied.values())}
        in_use = set(map(id, applied.values()))
        done = {eye: _map(own, eyes[eye]) for eye, own in served.items() if id(own) in in_use}
        if not done:
            self._notices.add(
                f"The calibration is of the {' and '.join(applied)} eye, so samples of the "
                f"{' and '.join(eyes)} eye alone count as missing. Calibrate the tracked eye."
            )
        return done


def _map(calibration: Calibration, raw: Array) -> Array:
    return np.where(calibration.is_saturated(raw)[:, None], np.nan, calibration.apply(raw))


class SourceCorrection(Correction):
    """The correction of a source that is not ioHub's. It can serve as an ROI's `device`."""

    def __init__(self, source: GazeSource) -> None:
        super().__init__()
        self.source = source
        #: Whether a calibration is reading the source, which then must be its only reader.
        self.lent = False
        self._last: dict[str, Array] = {}
        self._last_at = self._read_at = self._asked_at = 0.0

    def pulse(self) -> float | None:
        """Return when a sample last came; None if the source was not read since the last call."""
        was_read, self._asked_at = self._read_at != self._asked_at, self._read_at
        return self._last_at if was_read else None

    def remember(self, eyes: dict[str, Array], times: Array | None) -> None:
        """Learn the eyes' difference from these samples, and keep the newest for `getPos`."""
        self._read_at = time.monotonic()
        if eyes:
            if self.combines_eyes:
                self.position(eyes, times)
            self._last = {eye: raw[-1:] for eye, raw in eyes.items()}
            self._last_at = self._read_at

    def getPos(self) -> XY | None:
        """Read the source, and return its newest position corrected; None while the eye is lost."""
        if not self.lent:
            # A source that gives no times has them all NaN.
            samples = as_samples(self.source.read(), np.nan, np.nan)
            self.remember(samples.eyes, samples.time)
        # While it is lent, the reads are another's, and one slow frame is no lost eye.
        stale = self._read_at - self._last_at > STALE_AFTER
        return None if stale or not self._last else self._newest(self.without_offset(self._last))
