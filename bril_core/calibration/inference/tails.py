"""Student's distribution, whose heavy tails keep one stray look or odd tracker from deciding."""

import math

import numpy as np

from bril_core.types import Array

#: Degrees of freedom of every such distribution in the model. With four, a look that is five
#: standard deviations off has a fifth of the weight of one that is on its target.
FREEDOM = 4


def falloff(squared: Array) -> Array:
    """Returns the density in two dimensions as a share of its peak, at squared scaled distances."""
    tail = 1 + squared / FREEDOM
    # This is tail ** (FREEDOM / 2 + 1). Multiplying it out is several times faster.
    power = math.prod([tail] * int(FREEDOM // 2), start=tail)
    return 1 / (power * tail ** (FREEDOM % 2 / 2) if FREEDOM % 2 else power)


def trust(squared: Array) -> Array:
    """Returns the weight that a least-squares step gives to looks at squared scaled distances."""
    return (FREEDOM + 2) / (FREEDOM + squared)


def density(x: Array, scale: float) -> Array:
    """Returns the density in one dimension."""
    peak = math.gamma((FREEDOM + 1) / 2) / math.gamma(FREEDOM / 2) / math.sqrt(FREEDOM * np.pi)
    return peak / scale * (1 + (x / scale) ** 2 / FREEDOM) ** (-(FREEDOM + 1) / 2)
