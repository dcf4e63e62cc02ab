"""Tukey's half-space depth (1975)."""

import numpy as np

from bril_core.numerics import directions
from bril_core.types import Array
from bril_plugins.depths._frame import in_span
from bril_plugins.depths._sweep import flanks, in_blocks, sweep

_DIRECTIONS = 500


def tukey(points: Array, data: Array) -> Array:
    """Smallest share of the samples in a half-space through the point.

    Takes shapes (m, p) and (n, p), and returns (m,). Exact in one and two dimensions, in
    O(m n log n). In more, it is the minimum over 500 fixed directions: an upper bound.
    """
    return in_span(_tukey, points, data, counting=True)


def _tukey(points: Array, data: Array) -> Array:
    n, p = data.shape
    if p == 2:
        return in_blocks(_fewest_in_plane, points, data) / n
    axes = directions(_DIRECTIONS, p) if p > 1 else np.ones((1, 1))
    beyond = np.zeros(len(points), dtype=int)
    for axis in axes:
        beyond = np.maximum(beyond, np.maximum(*flanks(points @ axis, data @ axis)))
    return (n - beyond) / n


def _fewest_in_plane(points: Array, data: Array) -> Array:
    side, ends = sweep(points, data)
    passed = side.cumsum(axis=1)
    # Samples left of the line less those right of it, wherever the line is clear of them all.
    imbalance = (np.abs(passed[:, -1:] - 2 * passed) * ends).max(axis=1)
    apart = np.count_nonzero(side, axis=1)
    return np.asarray(len(data) - (apart + imbalance) // 2)
