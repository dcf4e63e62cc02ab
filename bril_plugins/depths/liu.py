"""Liu's simplicial depth (1990)."""

from math import comb

import numpy as np

from bril_core.types import Array
from bril_plugins._arrays import blocks
from bril_plugins.depths._frame import in_span, simplices
from bril_plugins.depths._sweep import flanks, sweep

_SIMPLICES = 5000


def liu(points: Array, data: Array) -> Array:
    """Share of the samples' triangles (simplices) that hold the point, edges included.

    Takes shapes (m, p) and (n, p), and returns (m,). Exact in one and two dimensions, in
    O(m n log n). In more, it counts among at most 5,000 simplices and leaves flat ones out. Few
    simplices hold any point beyond about five dimensions, so the depth then tells little.
    """
    return in_span(_liu, points, data, counting=True)


def _liu(points: Array, data: Array) -> Array:
    n, p = data.shape
    if p > 2:
        return _sampled(points, data)
    if p == 1:
        missed = sum(count * (count - 1) / 2 for count in flanks(points[:, 0], data[:, 0]))
    else:
        missed = np.concatenate([_missing(points[block], data) for block in blocks(len(points), n)])
    total = float(comb(n, p + 1))
    return np.asarray(np.maximum(total - missed, 0) / total)


def _missing(points: Array, data: Array) -> Array:
    """Count the triangles that lie in an open half-plane, each at its first corner."""
    side, ends = sweep(points, data)
    up, down = side > 0, side < 0
    ups, downs = up.cumsum(axis=1), down.cumsum(axis=1)
    # Within half a turn of a sample lie the later ones on its side, and the earlier ones on the
    # other, but for those exactly opposite: its own tie.
    ahead = up * (ups[:, -1:] - ups) + down * (downs[:, -1:] - downs)
    ahead[:, 1:] += up[:, 1:] * np.maximum.accumulate(downs * ends, axis=1)[:, :-1]
    ahead[:, 1:] += down[:, 1:] * np.maximum.accumulate(ups * ends, axis=1)[:, :-1]
    return np.asarray((ahead * (ahead - 1)).sum(axis=1) / 2)


def _sampled(points: Array, data: Array) -> Array:
    corners = simplices(data, data.shape[1] + 1, _SIMPLICES)
    lifted = np.concatenate([corners, np.ones((*corners.shape[:2], 1))], axis=2)
    solid = (
        np.abs(np.linalg.det(lifted)) > 1e-9 * np.linalg.norm(lifted, axis=2).prod(axis=1) ** 0.5
    )
    # A point is inside when none of its barycentric coordinates is negative.
    to_barycentric = np.ascontiguousarray(np.linalg.inv(lifted[solid]).transpose(2, 1, 0))
    homogeneous = np.column_stack([points, np.ones(len(points))])
    counts = np.empty(len(points))
    for block in blocks(len(points), len(corners)):
        inside = np.ones((block.stop - block.start, int(solid.sum())), dtype=bool)
        for face in to_barycentric:
            inside &= homogeneous[block] @ face >= -1e-9
        counts[block] = np.count_nonzero(inside, axis=1)
    return counts / max(int(solid.sum()), 1)
