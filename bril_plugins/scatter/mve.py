"""Rousseeuw's minimum volume ellipsoid (1985), by resampling."""

import numpy as np

from bril_core.numerics import Span, as_rows, blocks
from bril_core.types import Array
from bril_plugins.scatter.classic import covariance
from bril_plugins.scatter.mcd import COVERAGE, truncation

_TRIALS = 600
_FINALISTS = 10
_REFINEMENTS = 4
#: Keeps an ellipsoid through tied or collinear samples invertible, relative to its own size.
_RIDGE = 1e-8


def _inflate(z: Array, members: Array, h: int) -> tuple[Array, Array, Array]:
    """Each subset's mean and whitener, and its ellipsoid's log volume once it covers h samples."""
    p, subsets = z.shape[1], z[members]
    means = subsets.mean(axis=1)
    centred = subsets - means[:, None]
    shapes = centred.transpose(0, 2, 1) @ centred
    shapes += (_RIDGE * np.einsum("kii->k", shapes)[:, None, None] + 1e-24) * np.eye(p)
    roots = np.linalg.cholesky(shapes)
    whiteners, radii = np.linalg.inv(roots), np.empty(len(members))
    for block in blocks(len(members), z.size):
        radii[block] = np.partition(_squares(z, means[block], whiteners[block]), h - 1)[:, h - 1]
    volumes = np.log(np.einsum("kii->ki", roots)).sum(axis=1) + p / 2 * np.log(radii + 1e-9)
    # Rounded, so that rounding errors do not choose among ellipsoids of equal volume.
    return means, whiteners, np.round(volumes, 5)


def _squares(z: Array, means: Array, whiteners: Array) -> Array:
    whitened = whiteners @ (z.T - means[:, :, None])
    return np.asarray(np.einsum("kpn,kpn->kn", whitened, whitened))


def _covered(z: Array, means: Array, whiteners: Array, h: int) -> Array:
    # Single precision makes ties of what differs by rounding, and ties go to the earlier sample.
    squares = (_squares(z, means, whiteners) + 1e-9).astype(np.float32)
    return np.argsort(squares, axis=1, kind="stable")[:, :h]


def mve_subset(data: Array, h: int, rng: np.random.Generator) -> Array:
    """Returns indices, ascending, of the `h` samples in the smallest ellipsoid found."""
    n, span = len(data), Span.of(data)
    if h >= n or span.rank == 0:
        return np.arange(min(h, n))
    z = span.whiten(data)
    members = rng.integers(n, size=(_TRIALS, span.rank + 1))
    means, whiteners, volumes = _inflate(z, members, h)
    for _ in range(_REFINEMENTS):
        # The covered samples' own shape usually gives a smaller ellipsoid than p + 1 samples did.
        best = np.argsort(volumes, kind="stable")[:_FINALISTS]
        refined = _inflate(z, _covered(z, means[best], whiteners[best], h), h)
        better = refined[2] < volumes[best]
        for old, new in zip((means, whiteners, volumes), refined, strict=True):
            old[best[better]] = new[better]
    winner = [volumes.argmin()]
    return np.sort(_covered(z, means[winner], whiteners[winner], h)[0])


def mve(data: Array, rng: np.random.Generator) -> Array:
    """Minimum volume ellipsoid around half the samples, reweighted; consistent for a normal.

    The search is random: 600 ellipsoids through p + 1 samples, the best then refined. If half the
    samples lie on a line or a point, the result is singular.

    Returns the (p, p) scatter.
    """
    data = as_rows(data)
    n, p = len(data), Span.of(data).rank
    h = min((n + p + 1) // 2, n)
    core = data[mve_subset(data, h, rng)]
    span = Span.of(core)
    if h == n or span.rank < p or p == 0:
        return covariance(core)
    squares = (span.whiten(data) ** 2).sum(axis=1)
    # Rousseeuw and van Zomeren's factor makes up for how tightly a small sample can be fitted.
    unit = np.sort(squares)[h - 1] / truncation(h / n, p)[0] * (1 + 15 / (n - p)) ** 2
    radius, factor = truncation(COVERAGE, p)
    inside = squares <= max(unit * radius, np.sort(squares)[h - 1])
    return covariance(data[inside]) * factor
