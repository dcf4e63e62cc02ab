"""Values binned on a grid, for kernel density estimates that cost little more than one pass."""

import numpy as np

from bril_core.types import Array


def binned(positions: Array, cells: int) -> Array:
    """Share each position, from 0 to `cells - 1`, between the two cells beside it."""
    left = np.minimum(positions.astype(int), cells - 2)
    part = positions - left
    return np.bincount(left, 1 - part, cells) + np.bincount(left + 1, part, cells)
