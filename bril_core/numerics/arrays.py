"""Input checks, whitening and chunking, shared by the built-in methods."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bril_core.errors import InputError
from bril_core.types import Array

#: Elements in one temporary array: enough to hide NumPy's overhead, few enough for the cache.
_BLOCK = 2**16
_ROUNDING = 1e-14
#: A direction this much thinner than the widest, after scaling each column, counts as flat.
_FLAT = 1e-10


def as_rows(data: Any, name: str = "data") -> Array:
    """Returns finite floats of shape (n, p), with n and p at least 1. A vector is one column."""
    try:
        rows = np.asarray(data, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"`{name}` must be an array of numbers ({error}).") from None
    rows = rows[:, None] if rows.ndim == 1 else rows
    if rows.ndim != 2 or rows.size == 0:
        raise InputError(f"`{name}` needs a row for each sample; its shape is {np.shape(data)}.")
    if not np.isfinite(rows).all():
        raise InputError(f"`{name}` holds NaN or infinity. Drop those rows first.")
    return rows


def as_points(points: Any, data: Array, name: str = "points") -> Array:
    """Returns locations in the space of `data`, as rows. One location may be given as a vector."""
    p = data.shape[1]
    if np.shape(points) == (0, p):
        return np.empty((0, p))
    rows = as_rows(np.atleast_1d(points), name)
    rows = rows.T if np.ndim(points) == 1 and len(rows) == p else rows
    if rows.shape[1] != p:
        raise InputError(f"`{name}` has shape {np.shape(points)}, but `data` has {p} column(s).")
    return rows


def as_unit_values(values: Any) -> Array:
    """Returns one-dimensional values, ascending and stretched from 0 to 1; all 0 if they are
    equal."""
    rows = as_rows(values, "values")
    if rows.shape[1] != 1:
        raise InputError(f"`values` must be one-dimensional; its shape is {rows.shape}.")
    ordered = np.sort(rows[:, 0])
    low, high = ordered[0], ordered[-1]
    if high - low <= _ROUNDING * max(abs(low), abs(high)):
        return np.zeros(len(ordered))
    return (ordered - low) / (high - low)


def blocks(count: int, width: int) -> Iterator[slice]:
    """Returns slices of `count` rows, short enough that `width` numbers a row take bounded
    memory."""
    step = max(1, _BLOCK // max(width, 1))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def trimmed_sizes(n: int, p: int, trim: float) -> Iterator[int]:
    """Yields how many of n samples are left as each round drops the share `trim`, down to p + 1."""
    while n > p + 1:
        yield (n := max(p + 1, min(int(n * (1 - trim) + 1e-9), n - 1)))


def varying(data: Array) -> Array:
    """Returns which columns vary by more than rounding."""
    low, high = data.min(axis=0), data.max(axis=0)
    return high - low > _ROUNDING * np.maximum(np.abs(low), np.abs(high))


@dataclass(frozen=True)
class Span:
    """The line, plane or space that samples fill, in coordinates of unit sample covariance.

    Methods that work in these coordinates need no special case for singular data.
    """

    mean: Array
    whitener: Array  # (p, rank)
    dewhitener: Array  # (rank, p)
    slack: Array  # (p,): how far rounding may leave a sample off the span

    @classmethod
    def of(cls, data: Array) -> "Span":
        """Returns the span of (n, p) samples."""
        n, p = data.shape
        mean, live = data.mean(axis=0), varying(data)
        size = np.abs(data).max(axis=0)
        slack = _ROUNDING * (size + n * size / 10)
        if not live.any():
            return cls(mean, np.zeros((p, 0)), np.zeros((0, p)), slack)
        centred = (data - mean)[:, live]
        scale = np.abs(centred).max(axis=0)
        _, lengths, axes = np.linalg.svd(centred / scale, full_matrices=False)
        floor = max(_FLAT * lengths[0], _ROUNDING * np.sqrt(n) * (size[live] / scale).max())
        rank = min(max(1, int((lengths > floor).sum())), n - 1)
        axes, spread = axes[:rank], lengths[:rank, None] / np.sqrt(n - 1)
        whitener, dewhitener = np.zeros((p, rank)), np.zeros((rank, p))
        whitener[live], dewhitener[:, live] = (axes / spread / scale).T, axes * spread * scale
        slack[live] += p * floor * scale
        return cls(mean, whitener, dewhitener, slack)

    @property
    def rank(self) -> int:
        return int(self.whitener.shape[1])

    def whiten(self, points: Array) -> Array:
        """Returns the (m, rank) coordinates of (m, p) points."""
        return (points - self.mean) @ self.whitener

    def holds(self, points: Array) -> Array:
        """Returns which points lie in the span."""
        if self.rank == len(self.mean):
            return np.ones(len(points), dtype=bool)
        residual = points - self.mean - self.whiten(points) @ self.dewhitener
        return (np.abs(residual) <= self.slack).all(axis=1)


def whiten(data: Array) -> Array:
    """Returns the samples with mean 0 and unit covariance, in as many columns as they have rank."""
    return Span.of(data).whiten(data)


def spread_normally(count: int, p: int) -> Array:
    """Returns fixed points that cover the standard normal more evenly than random ones; the
    first is 0.

    They come from an additive recurrence on the generalised golden ratio, so any leading part of
    them is even too, and they do not depend on NumPy's random streams.
    """
    from scipy.special import ndtri

    ratio = 2.0
    for _ in range(50):
        ratio = (1 + ratio) ** (1 / (p + 1))
    steps = ratio ** -np.arange(1.0, p + 1)
    return np.asarray(ndtri((0.5 + np.arange(count)[:, None] * steps) % 1))


def directions(count: int, p: int) -> Array:
    """Returns fixed unit vectors, (count, p), spread over the sphere."""
    vectors = spread_normally(count + 1, p)[1:]
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
