"""The slow drift that gaze at regions shows. Distances are in layout sizes.

It changes over minutes and never jumps, since a quicker one could follow a study's conditions.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from bril_core.types import Array

#: Seconds over which gaze is averaged. It is several trials of a usual study.
_WINDOW = 30.0
#: The most windows. A longer recording gets longer ones.
_MOST_WINDOWS = 60
#: The most means of one cell in one window that are used, the best known first. More cost time.
_MOST_MEANS = 200
#: How far the signal may wander over a recording, each with the share of such recordings.
_WANDERS = {0.0: 0.7, 0.05: 0.15, 0.15: 0.1, 0.4: 0.05}
#: The share of the variance of a region's bias that changes from one window to the next, as the
#: subject turns to another part of it.
_CHANGES = 0.5
#: Layout sizes by which all looks of a window are off together for no reason of the tracker's, as
#: when something that is not listed stands beside the regions. Both values are tried.
_OF_A_WINDOW = (0.02, 0.07)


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
    keys, which = np.unique(window * len(bias) + cell, return_inverse=True)
    total = np.bincount(which, precision)
    kept = np.argsort(-total, kind="stable")[: min(np.count_nonzero(total > 1e-9), _MOST_MEANS)]
    means = np.transpose(
        [np.bincount(which, precision * axis)[kept] / total[kept] for axis in misses.T]
    )
    window, cell = np.divmod(keys[kept], len(bias))
    along = (np.arange(count) + 0.5) / count
    # A cell has one bias throughout, and the signal may start anywhere.
    rest = np.diag(1 / total[kept] + _CHANGES * bias[cell]) + 1
    rest += (cell[:, None] == cell) * bias[cell]

    logs, tracks = [], []
    for (wander, share), together in product(_WANDERS.items(), _OF_A_WINDOW):
        # The signal makes a random walk, and has a steady trend.
        moves = wander**2 * (np.minimum.outer(along, along) + np.outer(along, along)) / 2
        covariance = (moves + together**2 * np.eye(count))[np.ix_(window, window)] + rest
        solved = np.linalg.solve(covariance, means)
        logs.append(np.log(share) - np.linalg.slogdet(covariance)[1] - (means * solved).sum() / 2)
        tracks.append(moves[:, window] @ solved)
    offsets = np.tensordot(np.exp(logs - np.logaddexp.reduce(logs)), tracks, 1)
    offsets -= np.average(offsets[window], axis=0, weights=total[kept])
    still, moving = np.split(np.array(logs), [len(_OF_A_WINDOW)])
    odds = float(np.logaddexp.reduce(moving) - np.logaddexp.reduce(still))
    return SlowDrift(time.min() + along * np.ptp(time), offsets, odds)
