"""Drift correction: one target, and a shift of the calibration in use.

One target cannot show that it is the target that draws the gaze. So a shift must be small, and the
same fixation must be found in two showings, with no rival.
"""

from dataclasses import replace

import numpy as np

from bril_core import Calibration, CalibrationSet, Recording, bril, registry
from bril_core.calibration import calibrations_for, usable
from bril_core.types import XY, Array
from bril_psychopy.fitting.jobs import chosen_eyes
from bril_psychopy.gaze.live_correction import average

#: Showings before the first verdict, and the most that one attempt takes.
LEAST_SHOWINGS, MOST_SHOWINGS = 2, 6
#: Seconds for gaze to reach the target, and the shortest look that counts.
_SKIP, _LOOK = 0.25, 0.2
#: Two looks are at one place if they are within this fraction of the largest drift.
_SAME_PLACE = 0.15
#: The winner must have this many times the looking of any other place within reach.
_LEAD = 2.0


def fit(
    recording: Recording,
    excluded: list[int],
    *,
    eyes: str,
    current: CalibrationSet | None,
    target: XY,
    reach: XY,
) -> CalibrationSet:
    """Returns each eye shifted onto the target. `reach` is the largest drift along x and y."""
    if current is None:
        units = recording.units, recording.target_units
        bases = {eye: uncorrected(eye, *units) for eye in chosen_eyes(recording, eyes).eyes}
    else:
        bases = usable(current, force=True)
    shifted = {}
    for eye, base in bases.items():
        served = [recording.eyes[n] for n in calibrations_for(base, recording.eyes, required=False)]
        looks = _looks(recording, average(served), base, excluded, target, reach) if served else []
        place, problem = _agreed(looks)
        if place is None:
            shifted[eye] = replace(base, ok=False, problems=[problem], comparison=None)
        else:
            dx, dy = (-place * reach).tolist()
            shifted[eye] = replace(base.shifted((dx, dy)), ok=True, problems=[], comparison=None)
    return CalibrationSet(shifted)


def uncorrected(eye: str, units: str | None, target_units: str | None) -> Calibration:
    """Returns a calibration that changes nothing, for an offset to be added to."""
    corners = np.eye(2)
    identity = registry.get("mappings", "none").function.fit(corners, corners, np.ones(2))
    return Calibration(
        ok=True,
        problems=[],
        points=[],
        mapping="none",
        coefficients=tuple(map(tuple, np.atleast_2d(identity).tolist())),
        eye=eye,
        units=units,
        target_units=target_units,
    )


def _looks(
    recording: Recording, raw: Array, base: Calibration, excluded: list[int], target: XY, reach: XY
) -> list[tuple[int, float, Array]]:
    """Each look within reach: its trial, its seconds, and its offset in units of the reach."""
    assert recording.time is not None and recording.trials is not None
    looks = []
    for trial in sorted(set(recording.trials.tolist()) - {0, *excluded}):
        during = recording.trials == trial
        time, seen = recording.time[during], raw[during]
        interval = np.ptp(time) / len(time)
        keep = (time >= time[0] + _SKIP) & np.isfinite(seen[:, 0]) & ~base.is_saturated(seen)
        if keep.sum() < 5:
            continue
        offsets = (base.apply(seen[keep]) - target) / reach
        for group in bril(offsets).groups:
            if np.hypot(*group.center) <= 1 and group.size * interval >= _LOOK:
                looks.append((trial, group.size * interval, np.asarray(group.center)))
    return looks


def _agreed(looks: list[tuple[int, float, Array]]) -> tuple[Array | None, str]:
    if not looks:
        return None, (
            "Gaze never rested near the target. The subject did not look, or the drift is too "
            "large to correct: calibrate again."
        )
    trials, seconds, places = (np.array(column) for column in zip(*looks, strict=True))
    near = np.linalg.norm(places[:, None] - places, axis=2) <= _SAME_PLACE
    best = near[np.argmax(near @ seconds)]
    if len(set(trials[best])) < LEAST_SHOWINGS:
        return None, "No place was looked at in two showings of the target. Show it again."
    if seconds[best].sum() < _LEAD * (near[:, ~best] @ seconds[~best]).max():
        return None, "Gaze rested at several places near the target. Show it again."
    return np.average(places[best], axis=0, weights=seconds[best]), ""
