"""A cloud of samples, and the climb that fits one."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from bril_core.numerics.kernels import Kernel
from bril_core.numerics.space import squared_distances, whitener
from bril_core.types import Array

#: A kernel must hold this many samples for each dimension, or it would settle on a chance clump.
_SUPPORT = 3.0
#: A climb ends at a change under this many deviations; counting the clouds again does the rest.
_SETTLED, _MOST_STEPS = 0.06, 40


@dataclass(frozen=True, eq=False)
class Cloud:
    """A bell of samples: `size` of them, around `center`, found by these `passes`.

    It is `lumpy` if its samples sit in clumps far smaller than itself.
    """

    center: Array
    scatter: Array
    size: float
    passes: tuple[int, ...] = ()
    lumpy: bool = False

    @cached_property
    def whitener(self) -> Array:
        """Turns offsets from the centre into standard deviations."""
        return whitener(self.scatter)

    @cached_property
    def log_volume(self) -> float:
        """The log of the product of its standard deviations."""
        # The whitener's columns are at right angles.
        return -sum(math.log(math.hypot(*column)) for column in self.whitener.T.tolist())

    @property
    def log_peak(self) -> float:
        """The log of its density at the centre, in samples per unit volume."""
        normal = len(self.center) * math.log(2 * math.pi) / 2
        return math.log(max(self.size, 1e-9)) - normal - self.log_volume

    def distances(self, points: Array) -> Array:
        """Returns squared distances from the centre, in standard deviations."""
        return squared_distances(points, self.center, self.scatter)

    def from_white(self, mean: Array, scatter: Array, size: float, widen: float = 1.0) -> "Cloud":
        """Returns the cloud with this mean, and `widen` times this scatter, in this one's
        deviations."""
        back = (self.whitener / np.einsum("ij,ij->j", self.whitener, self.whitener)).T
        return Cloud(self.center + mean @ back, widen * back.T @ scatter @ back, size, self.passes)


@lru_cache(maxsize=256)
def radius(dimensions: int, tail: float) -> float:
    """Returns the squared distance beyond which lies the fraction `tail` of a normal."""
    from scipy import special

    return float(special.chdtri(dimensions, tail))


def climb(points: Array, start: Cloud, gamma: float) -> Cloud:
    """Move uphill under a Gaussian kernel that is kept as wide as the spread under it.

    The weights are exp(-gamma d² / 2). Of a normal cloud they leave 1 / (1 + gamma) of the
    covariance, which is restored, so a whole cloud is a fixed point, a part of one grows, and
    other clouds have no pull.

    Returns the cloud where the kernel settles.
    """
    p = points.shape[1]
    white = (points - start.center) @ start.whitener
    kernel, support = Kernel.over(white), min(_SUPPORT * p, len(points) / 4)
    # The start is taken for a part of the cloud.
    held, widened, sharpest = start.size / 2 or support, False, gamma
    for _ in range(_MOST_STEPS):
        # Gentler for few samples, whose chance clumps a narrow kernel would close in on.
        gamma = sharpest * held / (held + 4 * support)
        holds, change = kernel.step(gamma / (1 + gamma), support)
        if holds >= support:
            held = holds
        elif widened:
            break
        else:
            mean, scatter = kernel.under()
            nearest = np.argsort(squared_distances(white, mean, scatter))[: int(3 * support) + 1]
            kernel.widen(float(((white[nearest] - mean) ** 2).mean()))
            held, widened = support, True
        if change < _SETTLED**2:
            break
    return start.from_white(*kernel.under(), held * (1 + gamma) ** (p / 2), 1 + gamma)
