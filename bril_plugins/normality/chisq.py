"""The chi-square test, with which the paper's real-data table was made."""

import numpy as np

from bril_core.numerics import Span, as_points, as_rows
from bril_core.types import Array
from bril_plugins.normality._prefixes import Prefixes, screened

#: From this size on the p-value is asymptotic, as in R's `ks.test`.
_ASYMPTOTIC = 100
_RANKS = 48


def _screen(prefixes: Prefixes, sizes: Array, center: Array, alpha: float) -> Array:
    from scipy.special import chdtr, kolmogorov

    shift = (as_points(center, prefixes.original, "center")[0] - prefixes.origin) / prefixes.scale
    rows, inside = prefixes.padded(sizes)
    whitened = prefixes.whitener(sizes).transpose(0, 2, 1) @ (rows - shift).T
    squares = np.where(inside, np.einsum("kpn,kpn->kn", whitened, whitened), np.inf)
    squares.sort(axis=1)
    # The distance at a few ranks is a lower bound, and far cheaper than at all of them.
    k = sizes[:, None]
    ranks = (np.linspace(0, 1, _RANKS) * (k - 1)).astype(int)
    expected = chdtr(prefixes.p, np.take_along_axis(squares, ranks, axis=1) * (k - 1) / k)
    distance = np.maximum((ranks + 1) / k - expected, expected - ranks / k).max(axis=1)
    # The exact p-value of a small sample is below the asymptotic one.
    return np.asarray(kolmogorov(np.sqrt(sizes) * distance))


@screened(_screen)
def chisq(data: Array, center: Array) -> float:
    """Kolmogorov-Smirnov test of squared Mahalanobis distances against the chi-square law.

    The distances are to `center`, (p,), under the sample covariance of `data`, (n, p). Since
    that is estimated, the test rejects less often than its level. It sees only the radial
    profile, which makes it the most tolerant of real fixations.

    Returns the p-value.
    """
    from scipy.special import chdtr, kolmogorov

    data = as_rows(data)
    center = as_points(center, data, "center")[0]
    n, span = len(data), Span.of(data)
    if span.rank == 0 or n <= span.rank + 1:
        return 1.0
    expected = chdtr(span.rank, np.sort((((data - center) @ span.whitener) ** 2).sum(axis=1)))
    distance = 0.5 / n + np.abs(expected - (np.arange(n) + 0.5) / n).max()
    if n >= _ASYMPTOTIC:
        return float(kolmogorov(np.sqrt(n) * distance))
    from scipy.stats import kstwo

    return float(kstwo.sf(distance, n))
