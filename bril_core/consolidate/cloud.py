"""Growing a fragment into the cloud that it belongs to."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from bril_core.moments import Moments
from bril_core.space import whitener
from bril_core.types import Array

#: A kernel must hold this many samples for each dimension, or it would settle on a chance clump.
_SUPPORT = 3.0
#: Samples tried as a cloud's densest place, the kernel's width there in standard deviations, and
#: the most samples that it is laid over.
_PROBES, _PROBE_WIDTH, _PROBED = 32, 0.4, 400


@dataclass(frozen=True, eq=False)
class Cloud:
    """A bell of samples: `size` of them, around `center`, found by these `passes`."""

    center: Array
    scatter: Array
    size: float
    passes: tuple[int, ...] = ()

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


def climb(points: Array, start: Cloud, gamma: float, tolerance: float = 0.03) -> Cloud:
    """Move uphill under a Gaussian kernel that is kept as wide as the spread under it.

    The weights are exp(-gamma d² / 2). Of a normal cloud they leave 1 / (1 + gamma) of the
    covariance, which is restored, so a whole cloud is a fixed point, a part of one grows, and
    other clouds have no pull.
    """
    p = points.shape[1]
    moments = Moments((points - start.center) @ start.whitener)
    support = min(_SUPPORT * p, len(points) / 4)
    # The moments under the kernel, as `Moments` keeps them. The start is taken for a part.
    under = np.eye(p + 1)
    restored = -gamma / (2 + 2 * gamma)
    held, widened = 0.0, False
    for _ in range(40):
        inverse = np.linalg.inv(under)
        inverse[0, 0] -= 1
        exponents = moments.forms(restored * inverse[None])
        # Clipped, since exp is slow where it underflows.
        sums = moments.sums(np.exp(exponents.clip(-50, 0)))[0]
        before, held = held, sums[0, 0]
        if held < support:
            if widened:
                held = before
                break
            nearest = np.argsort(-exponents[0])[: int(3 * support) + 1]
            reach = (moments.rows[1:, nearest] - under[1:, :1]) ** 2
            under[1:, 1:] += reach.mean() * np.eye(p)
            widened = True
            continue
        change = sums / held - under
        under = under + change
        inverse[0, 0] += 1
        change = inverse @ change
        if np.vdot(change, change.T) < 4 * tolerance**2:
            break
    mean, back = under[0, 1:], np.linalg.inv(start.whitener)
    scatter = (1 + gamma) * (under[1:, 1:] - mean[:, None] * mean)
    return Cloud(start.center + mean @ back, back.T @ scatter @ back, held * (1 + gamma) ** (p / 2))


def _denser_place(points: Array, cloud: Cloud) -> Array | None:
    """A place inside that is far denser than the centre, as when it straddles several clouds."""
    p = points.shape[1]
    white = (points - cloud.center) @ cloud.whitener
    distances = np.einsum("ij,ij->i", white, white)
    inside = np.flatnonzero(distances < radius(p, 0.01))
    inside = inside[:: len(inside) // _PROBED + 1]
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
