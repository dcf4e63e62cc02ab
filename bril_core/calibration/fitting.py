"""Fitting a mapping to the points, and choosing one by cross-validation."""

from dataclasses import dataclass

import numpy as np

from bril_core import registry
from bril_core.errors import PluginError
from bril_core.registry import Method
from bril_core.types import Array


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted map, with each point's error when left out; NaN where the rest do not decide it."""

    method: Method
    coefficients: Array
    errors: Array

    @property
    def accuracy(self) -> float | None:
        """The mean error out of sample."""
        known = self.errors[np.isfinite(self.errors)]
        return float(known.mean()) if len(known) else None


def apply_mapping(method: Method, coefficients: Array, raw: Array) -> Array:
    """Map (n, 2) raw positions, and check what the plugin returns."""
    try:
        mapped = np.asarray(method.function.apply(coefficients.copy(), raw.copy()), dtype=float)
    except Exception as error:
        raise PluginError(
            f"The {method} could not be applied ({type(error).__name__}: {error}). "
            "Check that the coefficients are its own."
        ) from error
    if mapped.shape != raw.shape:
        raise PluginError(f"The {method} returned shape {mapped.shape}, not {raw.shape}. Mend it.")
    return mapped


def _coefficients(method: Method, raw: Array, targets: Array, weights: Array) -> Array | None:
    if 2 * len(raw) < method.function.parameters:
        return None
    try:
        fitted = method.function.fit(raw.copy(), targets.copy(), weights.copy())
    except (ValueError, np.linalg.LinAlgError):
        return None
    except Exception as error:
        raise PluginError(
            f"The {method} raised {type(error).__name__} ({error}). Mend it."
        ) from error
    try:
        coefficients = np.atleast_1d(np.asarray(fitted, dtype=float))
    except (TypeError, ValueError):
        coefficients = np.array([np.nan])
    if not (
        np.isfinite(coefficients).all()
        and np.isfinite(apply_mapping(method, coefficients, raw)).all()
    ):
        raise PluginError(f"The {method} must return an array of finite numbers, and did not.")
    return coefficients


def fit(method: Method, raw: Array, targets: Array, weights: Array) -> Fit | None:
    """Fit one mapping, or return None if the points do not determine it."""
    coefficients = _coefficients(method, raw, targets, weights)
    if coefficients is None:
        return None
    errors = np.full(len(raw), np.nan)
    for k in range(len(raw)):
        rest = np.arange(len(raw)) != k
        without = _coefficients(method, raw[rest], targets[rest], weights[rest])
        if without is not None:
            errors[k] = np.linalg.norm(apply_mapping(method, without, raw[k : k + 1]) - targets[k])
    return Fit(method, coefficients, errors)


def choose(
    raw: Array, targets: Array, weights: Array, noise: float, tolerance: float
) -> Fit | None:
    """The simplest mapping that predicts left-out targets about as well as the best.

    Args:
        noise: The points' own uncertainty. No mapping can be told to do better than that.
        tolerance: The largest acceptable error.
    """
    offered = [method for method in registry.methods("mappings") if method.function.auto]
    offered.sort(key=lambda method: method.function.parameters)
    fits = [each for method in offered if (each := fit(method, raw, targets, weights))]
    # Beyond affine, a map bends freely near any target that the others do not check.
    checked = [
        (each, each.accuracy)
        for each in fits
        if each.accuracy is not None
        and (np.isfinite(each.errors).all() or each.method.function.parameters <= 6)
    ]
    best = min((accuracy for _, accuracy in checked), default=np.inf)
    if len(raw) <= 3 and best > max(3 * noise, tolerance / 3):
        # Nothing simple fits, and nothing richer can be checked: the richest is the best guess.
        return fits[-1] if fits else None
    # A mean of n errors is itself uncertain by about 1 / sqrt(n) of its size.
    enough = max(best * (1 + 1 / np.sqrt(len(raw))), min(noise, 2 * best), 1e-9 * tolerance)
    return next((each for each, accuracy in checked if accuracy <= enough), None)
