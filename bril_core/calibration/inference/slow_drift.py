"""The slow drift that gaze at regions shows. Distances are in layout sizes.

It changes over minutes and never jumps, since a quicker one could follow a study's conditions.
"""

from dataclasses import dataclass

import numpy as np

from bril_core.types import Array

#: Seconds over which gaze is averaged. It is several trials of a usual study.
_WINDOW = 30.0
#: The most windows. A longer recording gets longer ones.
_MOST_WINDOWS = 60
#: How far the signal may wander over a recording, each with the share of such recordings.
_WANDERS = {0.0: 0.7, 0.05: 0.15, 0.15: 0.1, 0.4: 0.05}
#: The share of the variance of a region's bias that changes from one window to the next, as the
#: subject turns to another part of it.
_CHANGES = 0.5


@dataclass(frozen=True, eq=False)
class SlowDrift:
    """The signal's (j, 2) `offsets` at some `times`, and the log `odds` that it moved at all."""

    times: Array
    offsets: Array
    odds: float

    def at(self, time: Array) -> Array:
        """(n, 2) the offsets at these times."""
        return np.column_stack([np.interp(time, self.times, axis) for axis in self.offsets.T])


def slow_drift(time: Array, misses: Array, precision: Array, cell: Array, bias: Array) -> SlowDrift:
    """Returns the drift in (p, 2) misses, each with its time, precision and cell.

    Args:
        bias: For each cell, the variance of where in its region a subject likes to look.
    """
    count = int(min(np.ptp(time) // _WINDOW, _MOST_WINDOWS)) if precision.sum() > 1 else 0
    if count < 2:
        return SlowDrift(np.zeros(1), np.zeros((1, 2)), -np.inf)
    window = np.minimum((time - time.min()) / np.ptp(time) * count, count - 1).astype(int)
    _, both = np.unique(window * len(bias) + cell, return_inverse=True)
    # However long one region is looked at within a window, its bias limits what that says.
    weight = precision / (1 + _CHANGES * bias[cell] * np.bincount(both, precision)[both])
    total = np.bincount(window, weight)
    seen = total > 1e-9
    means = np.transpose(
        [np.bincount(window, weight * v)[seen] / total[seen] for v in (time, *misses.T)]
    )
    times, means, along = means[:, 0], means[:, 1:], (means[:, 0] - time.min()) / np.ptp(time)

    logs, tracks = [], []
    for wander, share in _WANDERS.items():
        # A random walk and a steady trend, from a start that may be anywhere.
        moves = wander**2 * (np.minimum.outer(along, along) + np.outer(along, along)) / 2
        covariance = moves + np.diag(1 / total[seen]) + 1
        solved = np.linalg.solve(covariance, means)
        logs.append(np.log(share) - np.linalg.slogdet(covariance)[1] - (means * solved).sum() / 2)
        tracks.append(moves @ solved)
    offsets = np.tensordot(np.exp(logs - np.logaddexp.reduce(logs)), tracks, 1)
    offsets -= np.average(offsets, axis=0, weights=total[seen])
    return SlowDrift(times, offsets, float(np.logaddexp.reduce(logs[1:]) - logs[0]))
