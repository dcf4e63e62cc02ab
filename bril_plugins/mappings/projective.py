"""The projective map (a homography), for a camera that sees the eye at a slant."""

import numpy as np

from bril_core.types import Array
from bril_plugins.mappings.polynomial import require_rank, standardise


def _equations(raw: Array, targets: Array) -> Array:
    rows = np.column_stack([np.ones(len(raw)), raw])
    zeros = np.zeros_like(rows)
    return np.block([[rows, zeros, -targets[:, :1] * raw], [zeros, rows, -targets[:, 1:] * raw]])


def _standardiser(mean: Array, spread: Array) -> Array:
    return np.vstack([[1, 0, 0], np.column_stack([-mean / spread, np.diag(1 / spread)])])


def fit(raw: Array, targets: Array, weights: Array) -> Array:
    """Rows for x's numerator, y's numerator and their denominator, each over (1, x, y)."""
    unit, *raw_frame = standardise(raw)
    goal, *target_frame = standardise(targets)
    require_rank(_equations(goal, goal), 8)
    design = _equations(unit, goal)
    require_rank(design, 8)
    denominator = np.ones(len(raw))
    # Dividing by the last denominator turns the algebraic error into a distance on the screen.
    for _ in range(3):
        root = np.outer(target_frame[1], np.sqrt(weights) / denominator).ravel()
        h = np.linalg.lstsq(design * root[:, None], goal.T.ravel() * root, rcond=None)[0]
        denominator = 1 + unit @ h[6:]
        if denominator.min() < 0.1:
            raise ValueError("the points would put the horizon on the screen")
    matrix = np.vstack([[1, *h[6:]], h[:3], h[3:6]]) @ _standardiser(*raw_frame)
    return np.linalg.solve(_standardiser(*target_frame), matrix)[[1, 2, 0]]


def apply(coefficients: Array, raw: Array) -> Array:
    """Evaluate at (n, 2) raw positions."""
    rows = coefficients[:, 0] + raw[:, :1] * coefficients[:, 1] + raw[:, 1:] * coefficients[:, 2]
    with np.errstate(divide="ignore", invalid="ignore"):
        return rows[:, :2] / rows[:, 2:]
