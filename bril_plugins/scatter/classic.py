"""The sample covariance."""

import numpy as np

from bril_core.numerics import as_rows, mean_and_covariance
from bril_core.types import Array


def covariance(data: Array) -> Array:
    """Returns the covariance, with divisor n - 1; all zeros for a single sample."""
    return mean_and_covariance(data)[1] * len(data) / max(len(data) - 1, 1)


def classic(data: Array, rng: np.random.Generator) -> Array:
    """Sample covariance. Fastest, but outliers inflate it and so hide themselves.

    Returns the (p, p) scatter.
    """
    return covariance(as_rows(data))
