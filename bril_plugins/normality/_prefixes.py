"""Moments of every prefix of the samples, from running sums."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from bril_core import with_scan
from bril_core.numerics import as_rows, blocks, screened_scan
from bril_core.types import Array

#: Running sums lose a prefix's thinnest direction below this share of its variance.
_THIN = 1e-4
#: The fourth moments grow as the fourth power of the dimension; past this the plain loop is faster.
_MOST_DIMENSIONS = 7

Test = Callable[[Array, Array], float]


class Prefixes:
    """The mean, covariance and higher moments of the first k rows, for any k.

    Everything is in the units of `self.data`: the samples, shifted and scaled column by column.
    """

    def __init__(self, data: Any) -> None:
        self.original = as_rows(data)
        self.origin = self.original[0]
        reach = np.abs(self.original - self.origin).max(axis=0)
        self.scale = np.where(reach > 0, reach, 1)
        self.data = (self.original - self.origin) / self.scale
        self.n, self.p = self.data.shape
        counts = np.arange(1, self.n + 1)[:, None]
        self._means = self.data.cumsum(axis=0) / counts
        products = self.data[:, :, None] * self.data[:, None, :]
        self._squares = products.cumsum(axis=0) / counts[:, None]

    def mean(self, sizes: Array) -> Array:
        return self._means[sizes - 1]

    def covariance(self, sizes: Array) -> Array:
        """With divisor k."""
        mean = self.mean(sizes)
        return self._squares[sizes - 1] - mean[:, :, None] * mean[:, None, :]

    def whitener(self, sizes: Array) -> Array:
        """Matrices W, (k, p, p), such that `(x - mean) @ W` has unit covariance with divisor k."""
        return np.linalg.inv(np.linalg.cholesky(self.covariance(sizes))).transpose(0, 2, 1)

    def moments(self, sizes: Array, maps: Array) -> tuple[Array, Array]:
        """Third and fourth moment tensors of `(x - mean) @ maps`, for descending sizes."""
        # With a column of ones, one tensor of sums holds all orders and centring is linear.
        q, low = self.p + 1, sizes[-1]
        lifted = np.column_stack([self.data[: sizes[0]], np.ones(sizes[0])])
        pairs = (lifted[:, :, None] * lifted[:, None, :]).reshape(-1, q * q)
        added = pairs[low - 1 :, :, None] * pairs[low - 1 :, None, :]
        sums = pairs[: low - 1].T @ pairs[: low - 1] + added.cumsum(axis=0)[sizes - low]
        affine = np.zeros((len(sizes), q, q))
        affine[:, :-1, :-1], affine[:, -1, -1] = maps, 1
        affine[:, -1, :-1] = -np.einsum("ki,kij->kj", self.mean(sizes), maps)
        for _ in range(4):
            sums = sums.reshape(len(sizes), q, -1).transpose(0, 2, 1) @ affine
        tensor = (sums / sizes[:, None, None]).reshape(len(sizes), q, q, q, q)
        return tensor[:, :-1, :-1, :-1, -1], tensor[:, :-1, :-1, :-1, :-1]

    def padded(self, sizes: Array) -> tuple[Array, Array]:
        """The rows of the longest prefix, and a mask (k, rows) of those in each prefix."""
        return self.data[: sizes[0]], np.arange(sizes[0]) < sizes[:, None]

    def reliable(self, sizes: Array) -> Array:
        """Which prefixes are long and wide enough for running sums to stand in for the test."""
        reach = np.sqrt(np.einsum("kii->ki", self._squares[sizes - 1]))
        wide = reach > np.maximum(1e-9 * np.abs(self.origin) / self.scale, 1e-50)
        reach = np.where(wide, reach, np.inf)
        shape = self.covariance(sizes) / reach[:, :, None] / reach[:, None, :]
        return (np.linalg.eigvalsh(shape)[:, 0] > _THIN) & (sizes >= max(8, self.p + 3))


#: `(prefixes, sizes, center, alpha) -> an upper bound on the p-value of each of those prefixes`.
#: The sizes descend, and all of them are reliable.
Screen = Callable[[Prefixes, Array, Array, float], Array]


def screened(screen: Screen, *, moments: bool = False) -> Callable[[Test], Test]:
    """Give a test a scan in which it judges only the prefixes that the screen cannot rule out.

    Args:
        moments: The screen calls `Prefixes.moments`. Otherwise it looks at each prefix's samples.
    """
    return lambda test: with_scan(partial(_scan, test, screen, moments))(test)


def _scan(
    test: Test, screen: Screen, moments: bool, data: Array, center: Array, alpha: float, least: int
) -> int:
    prefixes = Prefixes(data)
    # The numbers that the screen holds for each prefix.
    width = (prefixes.p + 1) ** 4 if moments else prefixes.n

    def bounds(sizes: Array) -> Array:
        p_values = np.ones(len(sizes))
        if not moments or prefixes.p <= _MOST_DIMENSIONS:
            reliable = np.flatnonzero(prefixes.reliable(sizes))
            for block in blocks(len(reliable), width):
                p_values[reliable[block]] = screen(prefixes, sizes[reliable[block]], center, alpha)
        return p_values

    def p_value(size: int) -> float:
        return test(prefixes.original[:size], center)

    return screened_scan(p_value, bounds, prefixes.n, alpha, least, max(width // 2, 256))
