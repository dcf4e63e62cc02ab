"""Which samples a calibration rests on."""

from collections.abc import Callable

import numpy as np

from bril_core.calibration.findings import Pursuit
from bril_core.calibration.looking.samples import Samples
from bril_core.calibration.point import Point
from bril_core.numerics.space import squared_distances
from bril_core.types import Array

#: Standard deviations around a point that hold its samples: 99% of a normal cloud.
_DEVIATIONS = 3
#: Radii of the pursuit beyond which a sample is left out even within a stretch of following.
#: Stretches are cut to a tenth of a second, so their ends may hold the start of a look away.
_RADII = 2


def at_points(
    samples: Samples, points: list[Point], undrifted: Callable[[Array, Array], Array]
) -> Array:
    """The rows at their still target's point.

    Args:
        undrifted: `(indices of usable samples, a raw position near them) -> their raw positions`.
    """
    used, rows = {point.target: point for point in points if point.used}, [np.zeros(0, int)]
    for target, mine in zip(samples.layout.tolist(), samples.of_target, strict=True):
        point = used.get((target[0], target[1]))
        if point and point.chosen is not None:
            raw, scatter = np.array(point.raw), np.array(point.candidates[point.chosen].scatter)
            distances = squared_distances(undrifted(mine, raw), raw, scatter)
            rows.append(samples.rows[mine[distances <= _DEVIATIONS**2]])
    return np.concatenate(rows)


def in_stretches(
    samples: Samples, pursuit: Pursuit | None, corrected: Callable[[Array], Array], aspect: float
) -> Array:
    """The rows in which a moving target was followed.

    Args:
        corrected: `indices of usable samples -> their positions on the screen`.
    """
    if pursuit is None or samples.time is None or samples.path is None:
        return np.zeros(0, int)
    inside = np.searchsorted(np.ravel(pursuit.stretches), samples.time, side="right") % 2 == 1
    mine = np.flatnonzero(inside & (samples.target < 0))
    when, path = samples.time[mine] - pursuit.delay, samples.path
    target = np.column_stack([np.interp(when, path[:, 0], path[:, i]) for i in (1, 2)])
    distances = np.hypot(*((corrected(mine) - target) * (aspect, 1)).T)
    return samples.rows[mine[distances <= _RADII * pursuit.radius]]
