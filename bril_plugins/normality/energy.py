"""The energy test of Székely and Rizzo (2005)."""

from functools import cache
from math import exp, lgamma, sqrt

import numpy as np

from bril_core.numerics import as_rows, nulls, whiten
from bril_core.types import Array
from bril_plugins.normality import _discrepancy
from bril_plugins.normality._prefixes import Prefixes, screened

#: The null is simulated with this many samples more than dimensions; by the last it has settled.
_SPARE = np.array([2, 4, 8, 24, 128])


def _mean_length(p: int) -> float:
    return sqrt(2) * exp(lgamma((p + 1) / 2) - lgamma(p / 2))


def _kernel(squares: Array, sizes: Array, p: int) -> Array:
    return np.negative(np.sqrt(squares, out=squares), out=squares)


def _expected(squares: Array, sizes: Array, p: int) -> Array:
    from scipy.special import hyp1f1

    return np.asarray(-_mean_length(p) * hyp1f1(-0.5, p / 2, -squares / 2))


def energy_statistic(z: Array) -> float:
    """Returns the statistic of whitened samples, (n, p)."""
    return _discrepancy.statistic(z, _kernel, _expected, -sqrt(2) * _mean_length(z.shape[1]))


@cache
def _null(p: int, knot: int) -> Array:
    n = p + int(_SPARE[knot])
    draws = np.random.default_rng([p, n]).standard_normal((nulls.DRAWS, n, p))
    whitened = np.linalg.qr(draws - draws.mean(axis=1, keepdims=True))[0] * sqrt(n - 1)
    return nulls.tabulate(np.log([energy_statistic(z) for z in whitened]))


def _p_values(statistics: Array, sizes: Array, p: int) -> Array:
    # The quantiles approach their limit as 1 / n, so they are interpolated in that.
    quantiles = nulls.between(lambda knot: _null(p, knot), -1 / (p + _SPARE), -1 / sizes)
    return nulls.upper_tail(np.log(np.maximum(statistics, 1e-300)), quantiles)


def _screen(prefixes: Prefixes, sizes: Array, center: Array, alpha: float) -> Array:
    return _discrepancy.screen(prefixes, sizes, alpha, _kernel, _expected, _p_values, ddof=1)


@screened(_screen)
def energy(data: Array, center: Array) -> float:
    """Energy test: distances among the whitened samples against distances to a normal.

    Given enough samples it detects any departure from normality, in O(n²). In place of a bootstrap
    at each call, its null is simulated on first use; p-values below 0.01 are extrapolated.
    `center` is not used.

    Returns the p-value.
    """
    z = whiten(as_rows(data))
    n, p = z.shape
    if p == 0 or n <= p + 1:
        return 1.0
    return float(_p_values(np.array([energy_statistic(z)]), np.array([n]), p)[0])
