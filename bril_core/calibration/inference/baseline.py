"""A baseline that drifts as far as the signal ranges or further, as in an electro-oculogram.

No map can be sought until it is taken out, so it is found together with a rough one, by a robust
regression of the signal on the targets and on time.
"""

import numpy as np

from bril_core.calibration.looking.samples import Samples
from bril_core.types import Array

#: Changes of the target between two knots. With fewer, the baseline could follow the targets, and
#: taking it out would put their shape into any gaze.
_CHANGES_PER_KNOT = 4
#: The most knots. A longer recording has them further apart, since more only cost time.
_MOST_KNOTS = 150
#: The most samples in the regression, shared evenly among the trials. More only cost time.
_MOST_SAMPLES = 4000
#: Rounds in which looks away from the target lose their weight.
_ROUNDS = 12
#: A baseline is steep if it ranges over this share of the range of the signal. A lesser drift
#: leaves the map to be found, and is then followed more closely.
_STEEP = 0.3


def steep_baseline(samples: Samples) -> tuple[Array, Array] | None:
    """Returns the knots' times and their (j, 2) raw offsets from the last, if those are steep."""
    seen = (samples.per_trial > 0) & (samples.trial_targets >= 0)
    changes = np.flatnonzero(seen)[np.diff(samples.trial_targets[seen], prepend=-1) != 0]
    if samples.time is None or len(changes) < 2 * _CHANGES_PER_KNOT:
        return None
    drawn = samples.evenly(seen * max(_MOST_SAMPLES // seen.sum(), 1))
    time, gaze = samples.time[drawn], samples.gaze[drawn]
    count = min(len(changes) // _CHANGES_PER_KNOT, _MOST_KNOTS)
    inner = changes[np.arange(1, count) * len(changes) // count]
    knots = np.unique([time.min(), *samples.time[samples.begins[inner]], time.max()])
    hats = np.column_stack([np.interp(time, knots, unit) for unit in np.eye(len(knots))])
    aim = samples.layout[samples.target[drawn]]
    design = np.column_stack([hats, (aim - aim.mean(axis=0)) / (np.ptp(aim, axis=0).max() or 1)])

    weights = np.ones(len(time))
    for _ in range(_ROUNDS):
        weighted = design.T * weights
        fitted = np.linalg.lstsq(weighted @ design, weighted @ gaze, rcond=None)[0]
        misses = np.abs(gaze - design @ fitted)
        weights = 1 / (1 + ((misses / (np.median(misses, axis=0) + 1e-300)) ** 2).mean(axis=1))
    baseline = fitted[: len(knots)]
    rest = np.ptp(np.percentile(gaze - hats @ baseline, [5, 95], axis=0), axis=0)
    if not (np.ptp(baseline, axis=0) > _STEEP * rest).any():
        return None
    return knots, baseline - baseline[-1]
