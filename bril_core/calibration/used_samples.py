"""Which samples a calibration rests on."""

from collections.abc import Callable

import numpy as np

from bril_core.calibration.findings import Pursuit, Viewing
from bril_core.calibration.looking.samples import Samples
from bril_core.calibration.point import Point
from bril_core.numerics.space import squared_distances
from bril_core.types import Array

#: Standard deviations around a point that hold its samples: 99% of a normal cloud.
_DEVIATIONS = 3
#: Radii of the pursuit beyond which a sample is left out even within a stretch of following.
#: Stretches are cut to a tenth of a second, so their ends may hold the start of a look away.
_RADII = 2
#: Samples that are compared with the regions at once, which bounds the memory.
_AT_ONCE = 50_000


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


def on_regions(
    samples: Samples,
    viewing: Viewing | None,
    corrected: Callable[[Array], Array],
    aspect: float,
    margin: float,
) -> Array:
    """The rows at which gaze was within `margin` of a region that set the map.

    Args:
        corrected: As for `in_stretches`.
    """
    regions, found = samples.regions, [np.zeros(0, int)]
    if viewing is None or regions is None or samples.time is None:
        return found[0]
    used = np.isin(regions.names, viewing.used)[regions.name]
    viewed = np.flatnonzero(samples.of_regions[samples.trial])
    for mine in np.array_split(viewed, len(viewed) // _AT_ONCE + 1):
        which, rows = regions.at(samples.time[mine] - viewing.delay)
        which, rows = which[used[rows]], rows[used[rows]]
        inside = regions.reach(rows, corrected(mine)[which], aspect, margin) <= 1
        found.append(samples.rows[mine[which[inside]]])
    return np.concatenate(found)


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
    mine = np.flatnonzero(inside & samples.moving)
    when, path = samples.time[mine] - pursuit.delay, samples.path
    target = np.column_stack([np.interp(when, path[:, 0], path[:, i]) for i in (1, 2)])
    distances = np.hypot(*((corrected(mine) - target) * (aspect, 1)).T)
    return samples.rows[mine[distances <= _RADII * pursuit.radius]]
