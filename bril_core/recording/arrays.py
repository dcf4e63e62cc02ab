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


def as_signal(values: ArrayLike, name: str) -> Array:
    """(n, 2) gaze. A signal with one axis, as (n,) or (n, 1), gets a y of 0.

    >>> as_signal([3, np.nan], "gaze").tolist()
    [[3.0, 0.0], [nan, nan]]
    """
    array = as_floats(values, name)
    if array.ndim == 1 or array.shape[1:] == (1,):
        x = array.ravel()
        return np.column_stack([x, np.where(np.isfinite(x), 0.0, np.nan)])
    return as_positions(array, name)


def with_one_axis(gaze: Array) -> Array:
    """The (n, 2) gaze of a whole recording, as a signal with one axis if it never has a y."""
    return gaze if np.isfinite(gaze[:, 1]).any() else as_signal(gaze[:, 0], "gaze")


def has_one_axis(gaze: Array) -> bool:
    """Whether (n, 2) gaze varies in x alone."""
    x, y = gaze[np.isfinite(gaze[:, 0]) & np.isfinite(gaze[:, 1])].T
    return len(x) > 1 and bool(np.ptp(y) == 0 < np.ptp(x))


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
