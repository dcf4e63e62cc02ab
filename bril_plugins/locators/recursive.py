"""Locators that keep the tightest part of the samples, again and again."""

from collections.abc import Callable

import numpy as np

from bril_core import InputError
from bril_core.numerics import as_rows, trimmed_sizes
from bril_core.types import Array
from bril_plugins.locators.hulls import mvch_subset
from bril_plugins.scatter.mcd import mcd_subset
from bril_plugins.scatter.mve import mve_subset


def recursive_mcd(data: Array, rng: np.random.Generator, *, trim: float = 0.5) -> Array:
    """Recursive trimming to the samples of minimum covariance determinant.

    Returns the (p,) centre.
    """
    return _shrink(mcd_subset, data, rng, trim)


def recursive_mve(data: Array, rng: np.random.Generator, *, trim: float = 0.5) -> Array:
    """Recursive trimming to the samples in the minimum volume ellipsoid.

    Returns the (p,) centre.
    """
    return _shrink(mve_subset, data, rng, trim)


def recursive_mvch(data: Array, rng: np.random.Generator, *, trim: float = 0.5) -> Array:
    """Recursive trimming to the samples in the minimum volume convex hull.

    Returns the (p,) centre.
    """
    return _shrink(mvch_subset, data, rng, trim)


def _shrink(
    subset: Callable[[Array, int, np.random.Generator], Array],
    data: Array,
    rng: np.random.Generator,
    trim: float,
) -> Array:
    """Drop the share `trim` until p + 1 samples are left, and return their mean."""
    if not 0 < trim < 1:
        raise InputError(f"`trim` is the share dropped at each step, between 0 and 1, not {trim}.")
    data = as_rows(data)
    for keep in trimmed_sizes(len(data), data.shape[1], trim):
        if np.ptp(data, axis=0).any():
            data = data[subset(data, keep, rng)]
    return np.asarray(data.mean(axis=0))
