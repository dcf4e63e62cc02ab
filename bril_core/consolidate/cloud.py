"""Growing a fragment into the cloud that it belongs to."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from bril_core.space import whitener
from bril_core.types import Array

#: A kernel must hold this many samples for each dimension, or it would settle on a chance clump.
_SUPPORT = 3.0
#: Samples tried as the densest place of a cloud, and the kernel's width there in standard deviations.
_PROBES, _PROBE_WIDTH = 40, 0.4


@dataclass(frozen=True, eq=False)
class Cloud:
    """A bell of samples: `size` of them, around `center`."""

    center: Array
    scatter: Array
    size: float

    @cached_property
    def whitener(self) -> Array:
        """Turns offsets from the centre into standard deviations."""
        return whitener(self.scatter)

    @cached_property
    def log_peak(self) -> float:
        """The log of its density at the centre, in samples per unit volume."""
        volume = len(self.center) * np.log(2 * np.pi) / 2 - np.linalg.slogdet(self.whitener)[1]
        return float(np.log(max(self.size, 1e-9)) - volume)

    def distances(self, points: Array) -> Array:
        """Squared distances from the centre, in standard deviations."""
        white = self.whitener.T @ (points - self.center).T
        return np.einsum("ij,ij->j", white, white)


@lru_cache(maxsize=256)
def radius(dimensions: int, tail: float) -> float:
    """The squared distance beyond which lies the fraction `tail` of a normal."""
    from scipy import special

    return float(special.chdtri(dimensions, tail))


def sharpness(dimensions: int) -> float:
    """The kernel's precision relative to the cloud's: equal in the plane, and gentler in more
    dimensions, where a narrow kernel would hold hardly any sample."""
    return min(1.0, 2 / dimensions)


def climb(points: Array, start: Cloud, gamma: float, tolerance: float = 0.02) -> Cloud:
    """Move uphill under a Gaussian kernel that is kept as wide as the spread under it.

    The weights are exp(-gamma d² / 2). Of a normal cloud they leave 1 / (1 + gamma) of the
    covariance, which is restored, so a whole cloud is a fixed point, a part of one grows, and
    other clouds have no pull.
    """
    p = points.shape[1]
    # Whitened once, with a row of ones: each step is then two small matrix products.
    rows = np.ones((p + 1, len(points)))
    rows[1:] = start.whitener.T @ (points - start.center).T
    center, scatter = np.zeros(p), np.eye(p)
    support = min(_SUPPORT * p, len(points) / 4)
    turn = np.empty((p, p + 1))
    held = 0.0
    for _ in range(40):
        turn[:, 1:] = root = whitener(scatter).T
        turn[:, 0] = -root @ center
        white = turn @ rows
        weights = np.exp(np.minimum(np.einsum("ij,ij->j", white, white), 200) * (-gamma / 2))
        sums = (rows * weights) @ rows.T
        held = sums[0, 0]
        if held < support:
            scatter = scatter * 2 + np.trace(scatter) / (2 * p) * np.eye(p)
            continue
        mean = sums[0, 1:] / held
        spread = (1 + gamma) * (sums[1:, 1:] / held - mean[:, None] * mean)
        step, change = root @ (mean - center), root @ spread @ root.T
        center, scatter = mean, spread
        change.flat[:: p + 1] -= 1
        if step @ step < tolerance**2 and np.abs(change).max() < 2 * tolerance:
            break
    back = np.linalg.inv(start.whitener)
    size = held * (1 + gamma) ** (p / 2)
    return Cloud(start.center + center @ back, back.T @ scatter @ back, size)


def _denser_place(points: Array, cloud: Cloud) -> Array | None:
    """A place inside that is far denser than the centre, as when it straddles several clouds."""
    p = points.shape[1]
    white = (points - cloud.center) @ cloud.whitener
    distances = np.einsum("ij,ij->i", white, white)
    inside = np.flatnonzero(distances < radius(p, 0.01))
    if len(inside) < 2:
        return None
    white, distances = white[inside], distances[inside]
    probes = slice(None, None, -(-len(inside) // _PROBES))
    sharp = sharpness(p) / (2 * _PROBE_WIDTH**2)
    between = distances[probes, None] + distances - 2 * white[probes] @ white.T
    densities = np.exp(-sharp * between).sum(axis=1) - 1
    at_center = np.exp(-sharp * distances).sum()
    if densities.max() > 1.4 * at_center + 2 * np.sqrt(at_center) + 1:
        return points[inside[probes][densities.argmax()]]
    return None


def grow(points: Array, fragment: Cloud) -> Cloud:
    """The cloud around a fragment, with one peak."""
    gamma = sharpness(points.shape[1])
    cloud = climb(points, fragment, gamma)
    for sharper in (1, 2, 3, 4):
        place = _denser_place(points, cloud)
        if place is None:
            break
        # Start again from there, small. If it keeps spilling over, a narrower kernel holds it.
        cloud = climb(points, Cloud(place, cloud.scatter / 16, 0), gamma * sharper)
    return cloud
