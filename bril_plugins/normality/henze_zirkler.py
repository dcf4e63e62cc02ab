"""The BHEP family of tests (Baringhaus and Henze, 1988; Epps and Pulley, 1983), and the member
that Henze and Zirkler (1990) chose for each sample size."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from bril_core import InputError
from bril_core.numerics import as_rows, whiten
from bril_core.types import Array
from bril_plugins.normality import _discrepancy
from bril_plugins.normality._prefixes import Prefixes, screened

#: Beyond these, the statistic's variance is lost to rounding, or the kernel holds single samples.
_LEAST_BETA, _MOST_BETA = 0.1, 10.0


@dataclass(frozen=True)
class _Member:
    """One test of the family; with no `beta`, Henze and Zirkler's."""

    beta: float | None

    def smoothing(self, sizes: Array, p: int) -> Array:
        """The square of β."""
        if self.beta is not None:
            return np.full(len(sizes), self.beta**2, dtype=float)
        return np.asarray(((2 * p + 1) * sizes / 4) ** (2 / (p + 4)) / 2)

    def kernel(self, squares: Array, sizes: Array, p: int) -> Array:
        squares *= (-self.smoothing(sizes, p) / 2).astype(squares.dtype)[:, None, None]
        # The floor is as good as 0, and spares the processor slow subnormal numbers.
        return np.exp(np.maximum(squares, -60, out=squares), out=squares)

    def expected(self, squares: Array, sizes: Array, p: int) -> Array:
        b = self.smoothing(sizes, p)[:, None]
        return np.asarray((1 + b) ** (-p / 2) * np.exp(-b / (2 + 2 * b) * squares))

    def p_values(self, statistics: Array, sizes: Array, p: int) -> Array:
        """From the log-normal law with the statistic's asymptotic mean and variance."""
        from scipy.special import ndtr

        b = self.smoothing(sizes, p)
        a, w, q = 1 + 2 * b, (1 + b) * (1 + 3 * b), p * (p + 2)
        mean = 1 - a ** (-p / 2) * (1 + p * b / a + q * b**2 / (2 * a**2))
        variance = (
            2 * (1 + 4 * b) ** (-p / 2)
            + 2 * a**-p * (1 + 2 * p * b**2 / a**2 + 3 * q * b**4 / (4 * a**4))
            - 4 * w ** (-p / 2) * (1 + 3 * p * b**2 / (2 * w) + q * b**4 / (2 * w**2))
        )
        spread = np.maximum(np.log1p(variance / mean**2), 1e-300)
        excess = np.log(np.maximum(statistics, 1e-300) / mean) + spread / 2
        return np.asarray(ndtr(-excess / np.sqrt(spread)))

    def test(self, data: Array, center: Array) -> float:
        z = whiten(as_rows(data))
        n, p = z.shape
        if p == 0 or n <= p + 1:
            return 1.0
        size = np.array([n])
        constant = (1 + 2 * self.smoothing(size, p)[0]) ** (-p / 2)
        z *= np.sqrt(n / (n - 1))
        value = _discrepancy.statistic(z, self.kernel, self.expected, constant)
        return float(self.p_values(np.array([value]), size, p)[0])

    def screen(self, prefixes: Prefixes, sizes: Array, center: Array, alpha: float) -> Array:
        parts = self.kernel, self.expected, self.p_values
        return _discrepancy.screen(prefixes, sizes, alpha, *parts, ddof=0)


@screened(_Member(None).screen)
def henze_zirkler(data: Array, center: Array) -> float:
    """Henze-Zirkler test: the distance between the samples' and the normal's smoothed densities.

    Returns the p-value. Given enough samples it detects any departure from normality, in O(n²).
    `center` is not used.
    """
    return _Member(None).test(data, center)


def bhep(beta: float) -> Callable[[Array, Array], float]:
    """Returns the BHEP test with this β, from 0.1 to 10, to give as `normality=`.

    A small β smooths much, and sees mainly skewness and tails. A large one sees lumps.
    """
    if not _LEAST_BETA <= beta <= _MOST_BETA:
        raise InputError(f"`beta` must be from {_LEAST_BETA} to {_MOST_BETA:g}, not {beta!r}.")
    member = _Member(beta)
    test = screened(member.screen)(partial(member.test))
    summary = f"BHEP test with β = {beta:g}: Henze and Zirkler's, with a fixed smoothing."
    vars(test).update(__name__=f"bhep({beta:g})", __doc__=summary)
    return test
