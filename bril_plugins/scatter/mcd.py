"""Minimum covariance determinant, by concentration steps run on many starts at once.

scikit-learn's `MinCovDet` runs its starts one by one in Python, which alone would take many
times as long as all of BRIL. `bril bench speed` compares the two.
"""

from functools import lru_cache

import numpy as np

from bril_core.types import Array

_STARTS = 48
_FINALISTS = 4
#: The starts are compared on at most this many samples.
_SCREENING = 400


class _Moments:
    """Each sample's products of two of (1, x): means and distances become matrix products."""

    def __init__(self, data: Array) -> None:
        self.side = data.shape[1] + 1
        self.rows = np.vstack([np.ones(len(data)), data.T])
        self.products = None
        if self.side <= 8:
            self.products = (self.rows[:, None] * self.rows[None]).reshape(-1, len(data))
        self.ridge = 1e-12 * np.eye(self.side)

    def of(self, members: Array) -> Array:
        """The moment matrix of each subset. Its determinant is that of the subset's covariance."""
        weights = np.zeros((len(members), self.rows.shape[1]))
        weights[np.arange(len(members))[:, None], members] = 1 / members.shape[1]
        if self.products is None:
            moments = np.stack([(self.rows * w) @ self.rows.T for w in weights])
        else:
            moments = (weights @ self.products.T).reshape(-1, self.side, self.side)
        return moments + self.ridge * (1 + moments)

    def nearest(self, moments: Array, h: int) -> Array:
        """The `h` samples nearest each subset's mean, by its own covariance."""
        inverse = np.linalg.inv(moments)
        if self.products is None:
            distances = np.stack([((each @ self.rows) * self.rows).sum(axis=0) for each in inverse])
        else:
            distances = inverse.reshape(len(inverse), -1) @ self.products
        return np.argpartition(distances, h - 1, axis=1)[:, :h]


def _standardised(data: Array) -> Array:
    middle = len(data) // 2
    centred = data - np.sort(data, axis=0)[middle]
    sizes = np.sort(np.abs(centred), axis=0)
    scale = np.where(sizes[middle] > 0, sizes[middle], sizes[-1])
    return centred / np.where(scale > 0, scale, 1)


def mcd_subset(data: Array, h: int, rng: np.random.Generator) -> Array:
    """Indices, ascending, of the `h` samples whose covariance has the smallest determinant found."""
    data = np.asarray(data, dtype=float)
    n, p = data.shape
    if h >= n:
        return np.arange(n)
    data = _standardised(data)
    everything = screen = _Moments(data)
    m = min(n, max(_SCREENING, 20 * p))
    if m < n:
        screen = _Moments(data[rng.choice(n, m, replace=False)])
    share = max(1, round(h * m / n))

    # Small samples have many local minima, and are cheap to search.
    starts = _STARTS * min(max(200 // n, 1), 4)
    size = min(p + 1, m - 1)
    moments = screen.of(np.argpartition(rng.random((starts, m)), size, axis=1)[:, :size])
    for survivors in (starts, starts // 3, starts // 4, _FINALISTS):
        moments = screen.of(screen.nearest(moments, share))
        moments = moments[np.argsort(np.linalg.slogdet(moments)[1], kind="stable")[:survivors]]

    previous = np.full(len(moments), np.inf)
    for _ in range(50):
        members = everything.nearest(moments, h)
        moments = everything.of(members)
        volumes = np.linalg.slogdet(moments)[1]
        if (previous - volumes).max() < 5e-4:
            break
        previous = volumes
    return np.sort(members[volumes.argmin()])


@lru_cache(maxsize=4096)
def _truncation(share: float, p: int) -> tuple[float, float]:
    """The squared radius that holds `share` of a normal, and what undoes its lost variance."""
    from scipy import special

    radius = float(special.chdtri(p, 1 - share))
    return radius, share / float(special.chdtr(p + 2, radius))


def _mean_and_covariance(data: Array) -> tuple[Array, Array]:
    mean = data.mean(axis=0)
    centred = data - mean
    return mean, centred.T @ centred / len(data)


def mcd(data: Array, rng: np.random.Generator) -> Array:
    """Minimum covariance determinant of half the samples, reweighted; consistent for a normal."""
    data = np.asarray(data, dtype=float)
    n, p = data.shape
    h = min((n + p + 1) // 2, n)
    mean, raw = _mean_and_covariance(data[mcd_subset(data, h, rng)])
    raw *= _truncation(h / n, p)[1]
    spread = np.sqrt(np.diag(raw))
    if spread.min() <= 0:
        return raw
    variances, axes = np.linalg.eigh(raw / np.outer(spread, spread))
    if variances[0] < 1e-12:
        return raw
    radius, factor = _truncation(0.975, p)
    inside = ((((data - mean) / spread) @ axes) ** 2 @ (1 / variances)) <= radius
    return _mean_and_covariance(data[inside])[1] * factor
