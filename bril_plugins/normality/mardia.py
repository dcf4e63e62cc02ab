"""Mardia's tests of skewness and kurtosis, with a scan of all prefixes from running sums."""

import numpy as np

from bril_core import with_scan
from bril_core.types import Array

#: Running sums held in memory at once.
_BLOCK = 1 << 16
#: The sums grow as the fourth power of the dimension; past this the plain loop is faster.
_MOST_DIMENSIONS = 10


def _p_value(skewness: Array, kurtosis: Array, n: Array | int, p: int) -> Array:
    from scipy import special

    skew = special.chdtrc(p * (p + 1) * (p + 2) / 6, np.maximum(n * skewness / 6, 0))
    excess = (kurtosis - p * (p + 2)) / np.sqrt(8 * p * (p + 2) / n)
    return np.minimum(skew, 2 * special.ndtr(-np.abs(excess)))


def _inverses(matrices: Array) -> tuple[Array, Array]:
    """Invert (q, q, k) positive matrices by sweeping, and flag those near singular."""
    swept = matrices.copy()
    doubtful = np.zeros(matrices.shape[2], dtype=bool)
    for i in range(len(swept)):
        doubtful |= ~(swept[i, i] > 1e-4 * matrices[i, i])
        pivot = np.where(doubtful, 1.0, swept[i, i])
        row = np.where(doubtful, 0.0, swept[i] / pivot)
        swept -= swept[:, i, None] * row[None]
        swept[i], swept[:, i], swept[i, i] = row, row, -1 / pivot
    return -swept, doubtful


def _screen(sums: Array, sizes: Array, p: int, alpha: float) -> Array:
    """The prefixes that may pass, from the sums of all fourth powers of z = (1, x).

    With A the inverse of the mean of z z', z_i' A z_j is 1 plus the Mahalanobis product of x_i and
    x_j, so both statistics follow from raw moments.
    """
    q = p + 1
    fourth = (sums / sizes).reshape(q, q, q, q, -1)
    inverse, doubtful = _inverses(fourth[0, 0])
    kurtosis = np.einsum("abk,abk->k", np.einsum("abcdk,cdk->abk", fourth, inverse), inverse)
    third = turned = fourth[0]
    for _ in range(3):
        turned = np.einsum("abck,adk->bcdk", turned, inverse)
    skewness = np.einsum("abck,abck->k", turned, third)
    p_values = _p_value(skewness - 1 - 3 * p, kurtosis - 1 - 2 * p, sizes, p)
    return sizes[doubtful | (p_values > 0.99 * alpha)]


def _scan(data: Array, center: Array, alpha: float, min_size: int) -> int:
    n, p = data.shape
    if p > _MOST_DIMENSIONS:
        return next((k for k in range(n, min_size - 1, -1) if mardia(data[:k], center) > alpha), 0)
    rows = np.vstack([np.ones(n), (data - data[0]).T])
    pairs = (rows[:, None] * rows[None]).reshape(-1, n)
    step = max(_BLOCK // len(pairs) ** 2, 16)
    # Each block's sums start afresh from the samples before it: subtracting far outliers from a
    # total would leave rounding errors larger than the prefix's own moments.
    starts = range(0, n, step)
    bases = [np.zeros((len(pairs), len(pairs)))]
    for start in starts[:-1]:
        bases.append(bases[-1] + pairs[:, start : start + step] @ pairs[:, start : start + step].T)
    for start, base in zip(reversed(starts), reversed(bases), strict=True):
        block = pairs[:, start : start + step]
        sums = np.cumsum(block[:, None] * block[None], axis=2) + base[:, :, None]
        # The screen is lenient and the test itself has the last word, so the two always agree.
        for k in _screen(sums, np.arange(block.shape[1]) + start + 1, p, alpha)[::-1]:
            if k >= min_size and mardia(data[:k], center) > alpha:
                return int(k)
    return 0


@with_scan(_scan)
def mardia(data: Array, center: Array) -> float:
    """Mardia's skewness and kurtosis tests: the smaller p-value, so either one rejects.

    As in the paper the two are not corrected for each other, so a normal sample is rejected up to
    twice as often as the level says. Moments are taken about the sample mean, not `center`.
    """
    centred = np.asarray(data, dtype=float) - data[0]
    centred -= centred.mean(axis=0)
    n = len(centred)
    variances, axes = np.linalg.eigh(centred.T @ centred / n)
    kept = variances > 1e-14 * variances[-1]
    p = int(kept.sum())
    if p == 0 or n <= p + 1:
        return 1.0
    z = centred @ (axes[:, kept] / np.sqrt(variances[kept]))
    skewness = sum((((z.T * column) @ z / n) ** 2).sum() for column in z.T)
    kurtosis = (np.einsum("ij,ij->i", z, z) ** 2).mean()
    return float(_p_value(np.asarray(skewness), kurtosis, n, p))
