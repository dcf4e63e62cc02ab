"""The tests of Kankainen, Taskinen and Oja (2007), from two locations and two scatters."""

import numpy as np

from bril_core.numerics import as_rows, whiten
from bril_core.types import Array
from bril_plugins.normality._prefixes import Prefixes, screened


def _skewness_p(n: Array, third: Array) -> Array:
    """From mean(r² z), (k, p), with z whitened with divisor n."""
    from scipy.special import chdtrc

    p = third.shape[1]
    # As in the R package ICS, the gap between the two locations is measured with divisor n - 1.
    return np.asarray(chdtrc(p, (n - 1) * (third**2).sum(axis=1) / (2 * (p + 2))))


def _kurtosis_p(n: Array, fourth: Array) -> Array:
    """From mean(r² z z'), (k, p, p), with z whitened with divisor n."""
    from scipy.special import chdtrc

    p = fourth.shape[1]
    ratio = fourth * ((n - 1) / n)[:, None, None] ** 2 / (p + 2)
    statistic = n * ((ratio - np.eye(p)) ** 2).sum(axis=(1, 2))
    # The null is a χ²(p (p + 1) / 2 - 1) + b χ²(1): a negative binomial mixture of a χ² laws,
    # whose weights at least halve from one to the next.
    a, b = 4 * (p + 4) / (p + 2) ** 2, 8 / (p + 2)
    terms = np.arange(40)
    weights = np.cumprod(np.append(np.sqrt(a / b), (1 - a / b) * (terms[1:] - 0.5) / terms[1:]))
    return np.asarray(chdtrc(p * (p + 1) / 2 + 2 * terms, statistic[:, None] / a) @ weights)


def _screen(prefixes: Prefixes, sizes: Array, center: Array, alpha: float) -> Array:
    third, fourth = prefixes.moments(sizes, prefixes.whitener(sizes))
    p_values = _skewness_p(sizes, np.einsum("kiij->kj", third))
    hopeful = p_values > alpha / 2
    kurtosis = _kurtosis_p(sizes[hopeful], np.einsum("kiijl->kjl", fourth[hopeful]))
    p_values[hopeful] = np.minimum(p_values[hopeful], kurtosis)
    return p_values


def skewness_and_kurtosis(data: Array) -> tuple[float, float]:
    """Returns the p-values of the two tests."""
    z = whiten(as_rows(data))
    n, p = z.shape
    if p == 0 or n <= p + 1:
        return 1.0, 1.0
    z *= np.sqrt(n / (n - 1))
    weighted, size = z.T * (z**2).sum(axis=1) / n, np.array([n])
    skewness = _skewness_p(size, weighted.sum(axis=1)[None])
    return float(skewness[0]), float(_kurtosis_p(size, (weighted @ z)[None])[0])


@screened(_screen, moments=True)
def kankainen(data: Array, center: Array) -> float:
    """Kankainen's skewness and kurtosis tests: the smaller p-value, so either one rejects.

    This is the pair that the paper's R package calls Mardia. The two are not corrected for each
    other, so a normal sample is rejected up to twice as often as the level says. `center` is
    not used.

    Returns the p-value.
    """
    return min(skewness_and_kurtosis(data))
