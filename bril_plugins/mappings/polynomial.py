"""Maps that are linear in their coefficients: a row for screen x, and a row for screen y."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

import numpy as np

from bril_core.types import Array

#: Powers of raw x and y, in the order of the coefficients.
AFFINE = ((0, 0), (1, 0), (0, 1))
EYELINK = (*AFFINE, (2, 0), (0, 2))
QUADRATIC = (*EYELINK, (1, 1))
CUBIC = (*QUADRATIC, (3, 0), (0, 3), (2, 1), (1, 2))

#: A design this near singular is decided by noise: real points are never exactly in line.
_SINGULAR = 0.02

Powers = Sequence[tuple[int, int]]


def _terms(powers: Powers, raw: Array) -> Array:
    return np.stack([raw[:, 0] ** i * raw[:, 1] ** j for i, j in powers], axis=1)


def standardise(points: Array) -> tuple[Array, Array, Array]:
    """The points with zero mean and unit spread on each axis, that mean and that spread."""
    mean, spread = points.mean(axis=0), points.std(axis=0)
    if not (spread > 1e-12 * np.abs(mean)).all():
        raise ValueError("the targets or their readings do not vary along both axes")
    return (points - mean) / spread, mean, spread


def require_rank(design: Array, rank: int) -> None:
    """Refuse a design that leaves the map undetermined."""
    lengths = np.linalg.svd(design, compute_uv=False)
    if len(lengths) < rank or lengths[rank - 1] < _SINGULAR * lengths[0]:
        raise ValueError("the targets are too few, or too nearly in line")


@dataclass(frozen=True)
class Polynomial:
    """Each screen axis as a polynomial in both raw axes."""

    powers: Powers

    def fit(self, raw: Array, targets: Array, weights: Array) -> Array:
        """Weighted least squares."""
        unit, mean, spread = standardise(raw)
        design = _terms(self.powers, unit)
        # The layout decides too: curvature would otherwise hide that three columns fit no cubic.
        require_rank(_terms(self.powers, standardise(targets)[0]), len(self.powers))
        require_rank(design, len(self.powers))
        root = np.sqrt(weights)[:, None]
        fitted = np.linalg.lstsq(design * root, targets * root, rcond=None)[0]
        # Fitted where it is well conditioned, then expanded, so that labs can apply it to raw data.
        expansion = [
            [
                comb(i, a) * comb(j, b) * (-mean[0]) ** (i - a) * (-mean[1]) ** (j - b)
                / (spread[0] ** i * spread[1] ** j)
                if a <= i and b <= j
                else 0.0
                for a, b in self.powers
            ]
            for i, j in self.powers
        ]  # fmt: skip
        return fitted.T @ np.array(expansion)

    def apply(self, coefficients: Array, raw: Array) -> Array:
        """Evaluate at (n, 2) raw positions."""
        mapped = np.zeros(raw.shape)
        for (i, j), pair in zip(self.powers, coefficients.T, strict=True):
            term = raw[:, 0] ** i * raw[:, 1] ** j
            # Column by column is several times faster than by rows of two.
            mapped[:, 0] += term * pair[0]
            mapped[:, 1] += term * pair[1]
        return mapped


def fit_none(raw: Array, targets: Array, weights: Array) -> Array:
    """The identity, in affine form."""
    return np.eye(2, 3, 1)


def fit_offset(raw: Array, targets: Array, weights: Array) -> Array:
    """A shift, in affine form."""
    return np.column_stack([weights @ (targets - raw) / weights.sum(), np.eye(2)])


def fit_gain_offset(raw: Array, targets: Array, weights: Array) -> Array:
    """A line for each axis, in affine form."""
    standardise(raw)
    spans = standardise(targets)[2]
    if spans.min() < _SINGULAR * spans.max():
        raise ValueError("the targets do not vary along both axes")
    weights = weights / weights.sum()
    offsets = raw - weights @ raw
    gain = (weights @ (offsets * targets)) / (weights @ offsets**2)
    return np.column_stack([weights @ (targets - gain * raw), np.diag(gain)])
