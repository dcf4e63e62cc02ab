"""Minimum covariance determinant, by concentration steps run on many starts at once.

scikit-learn's `MinCovDet` runs its starts one by one in Python, which alone would take many
times as long as all of BRIL. `bril bench speed` compares the two.
"""

from functools import lru_cache

import numpy as np

from bril_core.numerics import Moments, mean_and_covariance, squared_distances
from bril_core.types import Array

#: How many starts go on after each of the first steps.
_SURVIVORS = (40, 40, 12, 3)
#: Those steps are taken on a draw of this size. A smaller one misjudges a cluster of about half.
_DRAW = 1000
#: A raw estimate is replaced by the covariance of the samples within this share of its normal.
COVERAGE = 0.975


def _concentrate(moments: Moments, subsets: Array, h: int) -> Array:
    """From each subset's moments, those of the `h` samples nearest it, and any tied with them."""
    distances = moments.forms(np.linalg.inv(subsets))
    sums = moments.sums((distances <= np.sort(distances)[:, h - 1, None]).astype(float))
    return sums / sums[:, :1, :1]


def _standardised(data: Array) -> Array:
    middle = len(data) // 2
    centred = data.T - np.sort(data.T)[:, middle, None]
    sizes = np.sort(np.abs(centred))
    scale = np.where(sizes[:, middle] > 0, sizes[:, middle], sizes[:, -1])
    return (centred / np.where(scale > 0, scale, 1)[:, None]).T


def mcd_subset(data: Array, h: int, rng: np.random.Generator) -> Array:
    """Returns indices, ascending, of the `h` samples with the smallest covariance determinant
    found."""
    data = np.asarray(data, dtype=float)
    n, p = data.shape
    if h >= n:
        return np.arange(n)
    data = _standardised(data)
    everything = draw = Moments(data)
    m = min(n, max(_DRAW, 20 * p))
    if m < n:
        draw = Moments(data[rng.choice(n, m, replace=False)])

    starts = np.zeros((_SURVIVORS[0], m))
    starts[np.arange(len(starts))[:, None], rng.integers(m, size=(len(starts), p + 1))] = 1
    subsets = draw.sums(starts)
    for survivors in _SURVIVORS[1:]:
        subsets = _concentrate(draw, subsets, max(1, round(h * m / n)))
        if survivors < len(subsets):
            subsets = subsets[np.linalg.slogdet(subsets)[1].argsort(kind="stable")[:survivors]]

    smallest = np.inf
    for _ in range(50):
        subsets = _concentrate(everything, subsets, h)
        volumes = np.linalg.slogdet(subsets)[1]
        previous, smallest = smallest, volumes.min()
        if previous - smallest < 1e-3:
            break
    distances = everything.forms(np.linalg.inv(subsets[[volumes.argmin()]]))[0]
    return np.sort(np.argpartition(distances, h - 1)[:h])


@lru_cache(maxsize=4096)
def truncation(share: float, p: int) -> tuple[float, float]:
    """Returns the squared radius around `share` of a normal, and what undoes its lost variance."""
    from scipy import special

    radius = float(special.chdtri(p, 1 - share))
    return radius, share / float(special.chdtr(p + 2, radius))


def mcd(data: Array, rng: np.random.Generator) -> Array:
    """Minimum covariance determinant of half the samples, reweighted; consistent for a normal.

    Returns the (p, p) scatter.
    """
    data = np.asarray(data, dtype=float)
    n, p = data.shape
    h = min((n + p + 1) // 2, n)
    mean, raw = mean_and_covariance(data[mcd_subset(data, h, rng)])
    raw *= truncation(h / n, p)[1]
    spread = np.sqrt(np.diag(raw))
    if spread.min() <= 0:
        return raw
    correlation = raw / spread / spread[:, None]
    if np.linalg.eigvalsh(correlation)[0] < 1e-12:
        return raw
    radius, factor = truncation(COVERAGE, p)
    inside = squared_distances(data / spread, mean / spread, correlation) <= radius
    return mean_and_covariance(data[inside])[1] * factor
