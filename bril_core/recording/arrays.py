"""The arrays that hold a value for each sample: their shapes, and where their values change."""

import numpy as np
from numpy.typing import ArrayLike

from bril_core.errors import InputError
from bril_core.numerics.space import as_floats
from bril_core.types import Array


def as_positions(values: ArrayLike, name: str) -> Array:
    """(n, 2) floats."""
    array = as_floats(values, name)
    if array.size == 0:
        return array.reshape(0, 2)
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(
            f"{name} must have shape (n, 2), a row of x and y each, not {array.shape}."
        )
    return array


def per_sample(array: Array, name: str, n: int, dimensions: int = 1) -> Array:
    """The array, if it has a row for each sample."""
    if array.ndim != dimensions or len(array) != n:
        raise InputError(
            f"{name} must have one row for each of the {n} gaze samples, but has shape "
            f"{array.shape}. Repeat each trial's value over its samples."
        )
    return array


def changes(labels: Array) -> Array:
    """Returns whether each label after the first differs from the one before. NaN equals NaN."""
    if labels.dtype != object:
        known = labels == labels
        return (labels[1:] != labels[:-1]) & (known[1:] | known[:-1])
    try:
        differs = labels[1:] != labels[:-1]
    except TypeError:
        # pandas' NA refuses to be compared.
        return changes(labels.astype(str))
    rows = np.flatnonzero(differs)
    differs[rows] = labels[rows].astype(str) != labels[rows + 1].astype(str)
    return differs
