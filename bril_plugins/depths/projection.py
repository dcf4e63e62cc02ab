"""Projection depth, the default locator's."""

from functools import lru_cache

import numpy as np

from bril_core.types import Array

#: Lines in the plane: within 0.02 of the depth over 20,000 on the reference cases.
_LINES = 64
#: Projections held in memory at once.
_BLOCK = 1 << 20


@lru_cache(maxsize=64)
def _directions(dimensions: int, count: int) -> Array:
    if dimensions == 1:
        return np.ones((1, 1))
    if dimensions == 2:
        angles = np.arange(count) * np.pi / count
        return np.column_stack([np.cos(angles), np.sin(angles)])
    drawn = np.random.default_rng(0).standard_normal((count, dimensions))
    return np.vstack([np.eye(dimensions), drawn / np.linalg.norm(drawn, axis=1, keepdims=True)])


def _median(rows: Array) -> Array:
    # Sorting is vectorised in NumPy and beats np.median's partition several times over.
    ordered = np.sort(rows, axis=1)
    n = rows.shape[1]
    return (ordered[:, (n - 1) // 2, None] + ordered[:, n // 2, None]) / 2


def projection(points: Array, data: Array) -> Array:
    """Projection depth: 1 / (1 + the largest distance from the median, in MADs, along any line).

    The lines are a fixed set, spread evenly over the whitened data in two dimensions and drawn
    once at random in more, so the depth can be slightly too high.
    """
    own = points is data
    data = np.asarray(data, dtype=float)
    n, p = data.shape
    mean = data.sum(axis=0) / n
    centred = data - mean
    variances, axes = np.linalg.eigh(centred.T @ centred / n)
    floor = max(variances[-1] * 1e-16, 1e-300)
    count = _LINES if p == 2 else 2 * _LINES * min(p - 1, 8)
    lines = _directions(p, count) @ (axes / np.sqrt(np.maximum(variances, floor))).T
    queries = centred if own else np.asarray(points, dtype=float) - mean

    worst = np.zeros(len(queries))
    step = max(1, _BLOCK // max(n, len(queries)))
    for start in range(0, len(lines), step):
        block = lines[start : start + step]
        deviations = block @ centred.T
        median = _median(deviations)
        deviations -= median
        np.abs(deviations, out=deviations)
        # Where most samples coincide the MAD is 0; the floor still ranks the rest by distance.
        scale = 1 / np.maximum(_median(deviations), 1e-6)
        if not own:
            deviations = np.abs(block @ queries.T - median)
        deviations *= scale
        np.maximum(worst, deviations.max(axis=0), out=worst)
    return 1 / (1 + worst)
