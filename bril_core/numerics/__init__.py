"""Array tools for the algorithm and for plugins."""

from bril_core.numerics import nulls
from bril_core.numerics.arrays import (
    Span,
    as_points,
    as_rows,
    as_unit_values,
    blocks,
    directions,
    spread_normally,
    trimmed_sizes,
    varying,
    whiten,
)
from bril_core.numerics.kernels import Kernel
from bril_core.numerics.moments import Moments, mean_and_covariance
from bril_core.numerics.scans import MARGIN, first_passing, screened_scan
from bril_core.numerics.space import as_samples, squared_distances, whitener

__all__ = [
    "MARGIN",
    "Kernel",
    "Moments",
    "Span",
    "as_points",
    "as_rows",
    "as_samples",
    "as_unit_values",
    "blocks",
    "directions",
    "first_passing",
    "mean_and_covariance",
    "nulls",
    "screened_scan",
    "spread_normally",
    "squared_distances",
    "trimmed_sizes",
    "varying",
    "whiten",
    "whitener",
]
