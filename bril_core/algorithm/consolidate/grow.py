"""Growing a fragment into a cloud with one peak, and no more than that."""

import math
from dataclasses import replace

import numpy as np

from bril_core.algorithm.consolidate.cloud import Cloud, climb, radius
from bril_core.numerics.kernels import Kernel
from bril_core.numerics.moments import mean_and_covariance
from bril_core.numerics.space import GRAIN
from bril_core.types import Array

#: The most samples of a cloud examined for a second peak.
_EXAMINED = 400
#: Samples tried as its densest place, and the kernel's width there in standard deviations.
_PROBES, _PROBE_WIDTH = 32, 0.4
#: The halves of a flat heap are 3.46 of their own standard deviations apart, and the looks at one
#: target often make such a heap. Chance adds up to the second number over the root of the count.
_FLAT_HEAP, _BY_CHANCE = 3.5, 5.5
#: A valley holds at most this share of the lower heap's samples, and lies this many standard errors
#: below the heaps, which takes a few samples.
_VALLEY_FLOOR, _CLEAR, _FEWEST_FOR_A_VALLEY = 0.6, 2.0, 8
_ANGLES = np.arange(6) * np.pi / 6
_IN_PLANE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


def best_cuts(lines: Array) -> tuple[Array, Array, Array]:
    """Sort each row of values, and cut it in two where the two sides' means differ most.

    Returns each row's lower mean, the gap to the other, and the standard deviation within both.
    """
    n = lines.shape[1]
    lines.sort()
    mean, sizes = lines.sum(axis=1) / n, np.arange(1.0, n)
    centred = lines - mean[:, None]
    sums = centred[:, :-1].cumsum(axis=1)
    between = sums * sums / (sizes * (n - sizes))
    at = np.arange(len(lines)), between.argmax(axis=1)
    below, size = sums[at], at[1] + 1
    within = np.einsum("ij,ij->i", centred, centred) / n - between[at]
    gap = -n * below / (size * (n - size))
    return mean + below / size, gap, np.sqrt(np.maximum(within, GRAIN**2))


def _valley(white: Array) -> tuple[Array, float] | None:
    """A direction and a place along it where the samples fall into two heaps.

    A cut is a valley if it holds far fewer samples than either heap's middle, and chance does not
    explain it.
    """
    n, p = white.shape
    if n < _FEWEST_FOR_A_VALLEY:
        return None
    # The last two axes are the longest, which is where a cloud that straddles others stretches.
    directions = np.eye(1) if p == 1 else _IN_PLANE if p == 2 else _IN_PLANE @ np.eye(p)[-2:]
    lines = directions @ white.T
    low, gap, spread = best_cuts(lines)
    apart = gap > (_FLAT_HEAP + _BY_CHANCE / math.sqrt(n)) * spread
    if not apart.any():
        return None
    places = low + np.array([[0], [0.5], [1]]) * gap
    first, middle, last = (np.abs(lines - places[:, :, None]) < gap[:, None] / 6).sum(axis=2)
    depth = (first + last - 2 * middle) / np.sqrt(2 * (first + last + middle) + 1e-9)
    depth *= apart & (middle < _VALLEY_FLOOR * np.minimum(first, last))
    best = depth.argmax()
    return (directions[best], float(places[1, best])) if depth[best] > _CLEAR else None


def _probe(white: Array) -> tuple[int | None, bool]:
    """A sample where it is far denser than at the centre, as at a cluster within noise, if there
    is one; and whether the samples are lumpy."""
    if len(white) < 2:
        return None, False
    distances = np.einsum("ij,ij->i", white, white)
    step = -(-len(white) // _PROBES)
    sharp = Kernel.sharpness(white.shape[1]) / (2 * _PROBE_WIDTH**2)
    between = (distances[::step, None] + distances - 2 * white[::step] @ white.T) * sharp
    densities = np.exp(-np.minimum(between, 50)).sum(axis=1) - 1
    at_center = np.exp(-sharp * distances).sum()
    denser = densities.max() > 1.4 * at_center + 2 * np.sqrt(at_center) + 1
    # In a smooth cloud, a ball with a sixteenth of the volume holds a sixteenth of the neighbours.
    wide, narrow = (
        np.count_nonzero(between < r) - len(between) for r in (1, 16 ** (-2 / white.shape[1]))
    )
    lumpy = narrow > 2 * wide / 16 + 2 * np.sqrt(wide / 16) + 1
    return step * int(densities.argmax()) if denser else None, bool(lumpy)


def grow(points: Array, fragment: Cloud) -> tuple[Cloud, Array]:
    """Returns the cloud around a fragment, and which of the points it takes."""
    p = points.shape[1]
    gamma, restarts = Kernel.sharpness(p), 0
    side, near = np.arange(len(points)), points
    cloud = climb(near, fragment, gamma)
    for _ in range(6):
        white = (near - cloud.center) @ cloud.whitener
        inside = np.flatnonzero(np.einsum("ij,ij->i", white, white) < radius(p, 1e-4))
        inside = inside[:: len(inside) // _EXAMINED + 1]
        examined = white.take(inside, axis=0)
        place, lumpy = _probe(examined)
        if valley := _valley(examined):
            beyond = white @ valley[0] > valley[1]
            fuller = beyond == (beyond[inside].mean() > 0.5)
            start = Cloud(*mean_and_covariance(near[inside[fuller[inside]]]), 0)
            side, near = side[fuller], near[fuller]
        elif restarts < 4 and place is not None:
            # Start again from there, small. If it keeps spilling over, a narrower kernel holds it.
            start, restarts = Cloud(near[inside[place]], cloud.scatter / 16, 0), restarts + 1
        else:
            break
        cloud = climb(near, start, gamma * max(restarts, 1))
    taken = np.zeros(len(points), dtype=bool)
    taken[side] = cloud.distances(near) < radius(p, 1e-3)
    return replace(cloud, lumpy=lumpy), taken
