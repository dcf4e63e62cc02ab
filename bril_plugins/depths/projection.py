"""Projection depth, the default locator's."""

import math
from functools import lru_cache, reduce

import numpy as np

from bril_core.numerics import whitener
from bril_core.types import Array

#: Lines in the plane: within 0.02 of the depth over 20,000 on the reference cases.
_LINES = 64
#: Projections worked on at once: few enough to stay in the processor's cache.
_BLOCK = 1 << 15


@lru_cache(maxsize=64)
def _directions(dimensions: int, count: int) -> Array:
    if dimensions == 1:
        return np.ones((1, 1))
    if dimensions == 2:
        angles = np.arange(count) * np.pi / count
        return np.column_stack([np.cos(angles), np.sin(angles)])
    drawn = np.random.default_rng(0).standard_normal((count, dimensions))
    return np.vstack([np.eye(dimensions), drawn / np.linalg.norm(drawn, axis=1, keepdims=True)])


def _middle(rows: Array) -> Array:
    """The median of each sorted row, as a column. Sorting is vectorised, and beats np.median."""
    n = rows.shape[1]
    upper = rows[:, n // 2, None]
    return upper if n % 2 else (rows[:, n // 2 - 1, None] + upper) * 0.5


def _median_and_mad(rows: Array) -> tuple[Array, Array]:
    """Each row's median and median absolute deviation, as columns. The rows are overwritten."""
    rows.sort()
    rows -= (median := _middle(rows).copy())
    np.abs(rows, out=rows).sort()
    # Where most samples coincide the MAD is 0; the floor still ranks the rest by distance.
    return median, np.maximum(_middle(rows), 1e-6)


def projection(points: Array, data: Array) -> Array:
    """Projection depth: 1 / (1 + the largest distance from the median, in MADs, along any line).

    The lines are a fixed set, spread evenly over the whitened data in two dimensions and drawn
    once at random in more, so the depth can be slightly too high.

    Returns the (m,) depths of the points.
    """
    data = np.asarray(data, dtype=float)
    n, p = data.shape
    mean = np.add.reduce(data.T.copy(), axis=1, keepdims=True) / n
    centred = data.T - mean
    covariance = centred.dot(centred.T)
    size = sum(covariance.diagonal().tolist()) or 1.0
    white = whitener(covariance / size).T * math.sqrt(n / size)
    lines = _directions(p, _LINES if p == 2 else 2 * _LINES * min(p - 1, 8)).dot(white)
    queries = np.asarray(points, dtype=float).T - mean

    worst, step = [], max(8, _BLOCK // max(n, len(points)))
    for start in range(0, len(lines), step):
        block = lines[start : start + step]
        # Projected twice, so that the sorted array is freed before the next is made.
        median, mad = _median_and_mad(block.dot(centred))
        away = block.dot(queries)
        away -= median
        away *= 1 / mad
        worst.append(np.maximum.reduce(np.abs(away, out=away)))
    return 1 / (1 + reduce(np.maximum, worst))
