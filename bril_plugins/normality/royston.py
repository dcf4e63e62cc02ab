"""Royston's multivariate Shapiro-Wilk test (1983, 1992).

The Shapiro-Wilk test is computed here, and tested against SciPy's, because the scan needs it for
hundreds of prefixes at once: calling SciPy for each takes over ten times as long.
"""

import numpy as np

from bril_core.numerics import as_rows, varying
from bril_core.types import Array
from bril_plugins.normality._prefixes import Prefixes, screened

#: Royston's polynomials in 1 / sqrt(n) that correct the outermost two weights.
_LAST = (-2.706056, 4.434685, -2.071190, -0.147981, 0.221157, 0)
_NEXT_TO_LAST = (-3.582633, 5.682633, -1.752461, -0.293762, 0.042981, 0)


def _weights(sizes: Array) -> Array:
    """The Shapiro-Wilk weights for each size, padded with zeros: (k, largest size)."""
    from scipy.special import ndtri

    n, ranks = sizes[:, None], np.arange(sizes[0])
    half = ranks[: (sizes[0] + 1) // 2]
    scores = -ndtri(np.minimum((half + 0.625) / (n + 0.25), 0.5))
    outer = scores[:, :2] / np.sqrt(2 * (scores**2).sum(axis=1, keepdims=True))
    outer += np.column_stack([np.polyval(terms, sizes**-0.5) for terms in (_LAST, _NEXT_TO_LAST)])
    outer[sizes <= 5, 1] = 0
    scores[:, 0], scores[sizes > 5, 1] = 0, 0
    rest = (0.5 - (outer**2).sum(axis=1)) / (scores**2).sum(axis=1)
    scores *= np.sqrt(rest)[:, None]
    scores[:, :2] += outer
    mirrored = np.take_along_axis(scores, np.maximum(np.minimum(ranks, n - 1 - ranks), 0), axis=1)
    return np.asarray(mirrored * np.sign(2 * ranks + 1 - n) * (ranks < n))


def _shapiro_wilk(data: Array, sizes: Array, variances: Array) -> Array:
    """The p-value of each column of each prefix, (k, p), for descending sizes of at least 4."""
    from scipy.special import ndtr

    rows, weights = data[: sizes[0]], _weights(sizes)
    inside, n = np.arange(sizes[0]) < sizes[:, None], sizes[:, None].astype(float)
    slopes = [
        np.einsum("kn,kn->k", weights, np.sort(np.where(inside, column, column.max()), axis=1))
        for column in rows.T
    ]
    shortfall = np.log(np.maximum(1 - np.column_stack(slopes) ** 2 / (n * variances), 1e-300))
    mean = np.polyval((0.0038915, -0.083751, -0.31082, -1.5861), np.log(n))
    spread = np.exp(np.polyval((0.0030302, -0.082676, -0.4803), np.log(n)))
    few = np.minimum(n, 11)
    shortfall_few = -np.log(np.maximum(0.459 * few - 2.273 - shortfall, 1e-300))
    mean_few = np.polyval((-0.0006714, 0.025054, -0.39978, 0.5440), few)
    spread_few = np.exp(np.polyval((-0.0020322, 0.062767, -0.77857, 1.3822), few))
    scores = np.where(n > 11, (shortfall - mean) / spread, (shortfall_few - mean_few) / spread_few)
    return np.asarray(ndtr(-scores))


def _p_values(data: Array, sizes: Array, covariance: Array) -> Array:
    from scipy.special import chdtrc, ndtri

    p, variances = data.shape[1], np.einsum("kii->ki", covariance)
    squares = ndtri(np.maximum(_shapiro_wilk(data, sizes, variances), 1e-300) / 2) ** 2
    # Correlated columns give correlated statistics, which count as fewer degrees of freedom.
    r = np.minimum(np.abs(covariance) / np.sqrt(variances[:, :, None] * variances[:, None]), 1)
    nu = np.polyval((-0.0018034, 0.015124, 0, 0.21364), np.log(np.clip(sizes, 10, 2000)))
    shared = r**5 * (1 - 0.715 * (1 - r) ** 0.715 / nu[:, None, None])
    freedom = np.minimum(p * p / np.maximum(shared.sum(axis=(1, 2)), 1), 2 * p)
    return np.asarray(chdtrc(freedom, freedom * squares.mean(axis=1)))


def _screen(prefixes: Prefixes, sizes: Array, center: Array, alpha: float) -> Array:
    return _p_values(prefixes.data, sizes, prefixes.covariance(sizes))


@screened(_screen)
def royston(data: Array, center: Array) -> float:
    """Royston's test: each column's Shapiro-Wilk test, combined by their correlation.

    It sees only the margins, so it depends on the direction of the axes. Its formulas were fitted
    for up to 2,000 samples and are extrapolated beyond. Fewer than 4 samples pass. `center` is
    not used.

    Returns the p-value.
    """
    data = as_rows(data)
    columns = (data - data.mean(axis=0))[:, varying(data)]
    n, p = columns.shape
    if p == 0 or n < 4:
        return 1.0
    columns /= np.abs(columns).max(axis=0)
    columns -= columns.mean(axis=0)
    return float(_p_values(columns, np.array([n]), (columns.T @ columns / n)[None])[0])
