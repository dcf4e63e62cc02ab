"""One position from both corrected eyes, with no jump when one of them is lost."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from bril_core.calibration.eye_pairing import as_set
from bril_core.calibration.model import Calibration, CalibrationSet
from bril_core.errors import InputError
from bril_core.numerics.space import as_floats
from bril_core.recording.arrays import as_positions
from bril_core.types import Array

#: Seconds of gaze over which the eyes' difference is measured. Its median over this long holds
#: neither one sample's noise nor the drag of a closing lid.
_WINDOW = 1.0
#: Evenly spaced moments at which that window is read: every sample of the slowest trackers. A
#: fixed number keeps the cost the same at any rate.
_MOMENTS = 30
#: The share of the window in which both eyes must be seen for their difference to count in full.
#: An eye that is seen only in flashes is seldom seen well.
_ENOUGH = 1 / 3
#: The greatest difference that two well-tracked eyes usually have, in error bounds. A greater one
#: mostly means that the eye about to be lost is already wrong, so it is cut down to this.
_USUAL = 0.7
#: The part that was cut is given back times the share of both eyes to this power: all of it if
#: neither eye was ever lost, and about half if one was lost for a tenth of the window.
_STEADY_POWER = 6
#: Ticks in a second. Whole ticks add up exactly, however the samples are cut into pieces.
_TICKS = 1_000_000
_STEP = round(_TICKS * _WINDOW / _MOMENTS)


class EyeCombiner:
    """The mean of the eyes, each weighed by how well it is known.

    While one is lost, the other is moved by their last difference, so that gaze does not jump.

    It uses past samples only, so a recording gives the same result at once as piece by piece.

    Args:
        calibrations: Those of the eyes, whose error bounds give the weights and a usual difference.
    """

    def __init__(self, calibrations: Calibration | CalibrationSet) -> None:
        self._usual = _USUAL * (calibrations.error_bound or np.inf)
        weights = as_set(calibrations).weights
        left, right = weights.get("left"), weights.get("right")
        #: The right eye's share of the combined gaze. An eye that is given is never left out.
        self._right = right / (left + right) if left and right else 0.5
        #: The eyes share one screen, so either can measure a distance on it.
        self._lengths = next(iter(as_set(calibrations).eyes.values())).lengths
        #: The time of the last sample in which an eye was seen.
        self._time = np.nan
        #: For the samples in the window: their ticks up to that one, and left minus right, which
        #: is NaN where only one eye was seen.
        self._ticks, self._differences = np.zeros(1), np.full((1, 2), np.nan)
        #: Left minus right, as it was measured when both were last seen.
        self._held = np.zeros((1, 2))

    def push(self, eyes: Mapping[str, ArrayLike], time: ArrayLike | None = None) -> Array:
        """Returns (n, 2) combined gaze, which is NaN only where no eye was seen.

        Args:
            eyes: Each eye's next (n, 2) corrected samples.
            time: Their (n,) seconds. Without them, the difference is that of the last 30 samples.
        """
        gaze = {eye: as_positions(samples, f"the {eye} eye") for eye, samples in eyes.items()}
        if len({len(each) for each in gaze.values()}) != 1:
            raise InputError("Give at least one eye, and as many samples of each.")
        for eye, given in gaze.items():
            gaze[eye] = given.copy()
            gaze[eye][np.flatnonzero(~np.logical_and(*np.isfinite(given).T))] = np.nan
        lost = np.nan * next(iter(gaze.values()))
        seconds = lost[:, 0] if time is None else as_floats(time, "time")
        if seconds.shape != (len(lost),):
            raise InputError(f"time must have one value for each of the {len(lost)} samples.")
        left, right = gaze.pop("left", lost), gaze.pop("right", lost)
        seen = ~np.isnan(left[:, 0]) | ~np.isnan(right[:, 0])
        difference = left - right
        if seen.any():
            filled = self._filled(difference.compress(seen, axis=0), seconds[seen])
            # Column by column is several times faster than by rows of two.
            difference[:, 0][seen], difference[:, 1][seen] = filled.T
        from_left = left - self._right * difference
        combined = np.where(np.isnan(left), right + (1 - self._right) * difference, from_left)
        # A signal of no named eye is one that the tracker has combined already.
        for other in gaze.values():
            combined = np.where(np.isnan(combined), other, combined)
        return combined

    def _filled(self, differences: Array, time: Array) -> Array:
        """The eyes' differences, with each NaN replaced by what was measured before the loss."""
        # A blink, a pause and a sample with no time each count as one step between two moments,
        # so that the window always holds gaze. A step back in time counts as none.
        steps = np.round(_TICKS * np.diff(time, prepend=self._time))
        now = np.cumsum(np.maximum(np.fmin(steps, _STEP), 0))
        ticks, history = np.append(self._ticks, now), np.vstack([self._differences, differences])

        # The difference is measured at the last sample of each stretch with both eyes.
        both = ~np.isnan(differences[:, 0])
        ends = np.flatnonzero(both & ~np.append(both[1:], False))
        moments = now[ends, None] - _STEP * np.arange(_MOMENTS)
        held = np.vstack(
            [self._held, self._measured(history.take(np.searchsorted(ticks, moments), axis=0))]
        )
        latest = np.repeat(held, np.diff(ends, prepend=-1, append=len(both) - 1), axis=0)

        # The arrays are replaced and never written to, so a shallow copy of this is independent.
        kept = (ticks > now[-1] - _STEP * _MOMENTS) & (np.diff(ticks, prepend=-np.inf) > 0)
        self._ticks, self._differences = ticks[kept] - now[-1], history.compress(kept, axis=0)
        self._time, self._held = time[-1], held[-1:]
        return np.where(np.isnan(differences), latest, differences)

    def _measured(self, windows: Array) -> Array:
        """The (k, 2) differences to hold, from those at the (k, moments, 2) of each window."""
        counts = np.isfinite(windows[:, :, 0]).sum(axis=1)
        # Sorting puts NaN last. This is `np.nanmedian`, which is too slow to call on every frame.
        ordered, rows = np.sort(windows, axis=1), np.arange(len(windows))
        medians = np.nan_to_num(ordered[rows, (counts - 1) // 2] + ordered[rows, counts // 2]) / 2
        share = counts / _MOMENTS
        usual_part = 1 / np.maximum(self._lengths(medians) / self._usual, 1)
        believed = usual_part + (1 - usual_part) * share**_STEADY_POWER
        return medians * (believed * np.minimum(share / _ENOUGH, 1))[:, None]
