"""The map as a registered mapping with its coefficients, which is what is saved and applied."""

from dataclasses import dataclass

import numpy as np

from bril_core import registry
from bril_core.calibration.inference.shrinkage import SURE_ENOUGH, Observed, Shrunk
from bril_core.calibration.looking import layout as geometry
from bril_core.calibration.looking.frame import Frame
from bril_core.errors import PluginError
from bril_core.registry import Method
from bril_core.types import Array

#: A simpler mapping stands in for the map if it is within this share of the map's standard error.
_FAITHFUL = 0.4
#: The quantile of that error over the screen that counts, so that a doubtful axis excuses nothing.
_BEST_KNOWN = 0.1
#: It also stands in if it is within this share of a point's error, to which that adds 2%.
_UNNOTICED = 0.2
#: Positions along each side of the grid on which the two are compared: enough to show a bend.
_GRID = 7
#: Equations that a mapping must have to spare before it is tried straight through the points.
_SPARE = 4
#: It is preferred if its error at points left out is less by this many standard errors, since the
#: tracker then has just its form.
_CLEARLY = 1.4
#: The parameters of an affine map, which is the richest that does not bend.
_AFFINE = 6
#: No map is exact, so no point counts as better known than this many layout sizes.
_NEVER_EXACT = 0.015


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


def _offered(straight: bool) -> list[Method]:
    most = _AFFINE if straight else np.inf
    offered = [
        m for m in registry.methods("mappings") if m.function.auto and m.function.parameters <= most
    ]
    return sorted(offered, key=lambda method: method.function.parameters)


def _distance(
    method: Method, raw: Array, targets: Array, weights: Array, frame: Frame
) -> tuple[float, Array | None]:
    """The root mean square miss of the fitted mapping, and its coefficients."""
    coefficients = _coefficients(method, raw, targets, weights)
    if coefficients is None:
        return np.inf, None
    misses = apply_mapping(method, coefficients, raw) - targets
    return float(np.sqrt(np.mean(frame.lengths(misses) ** 2))), coefficients


def _sure_points(points: Observed, frame: Frame) -> tuple[Array, Array, Array, Array]:
    """Which points are used; their raw positions, targets and weights."""
    used = points.weight >= SURE_ENOUGH
    variance = points.variance[used]
    weights = 1 / (variance + np.median(variance) + _NEVER_EXACT**2) if used.any() else variance
    targets = frame.targets(points.aim[used])
    weights *= len(weights) / (weights.sum() or 1)
    return used, frame.raw(points.signal[used]), targets, weights


def named(method: Method, points: Observed, frame: Frame) -> Fit | None:
    """This mapping by weighted least squares, or None if the points do not determine it."""
    used, raw, targets, weights = _sure_points(points, frame)
    coefficients = _coefficients(method, raw, targets, weights) if used.any() else None
    if coefficients is None:
        return None
    errors = np.full(len(used), np.nan)
    for k, index in enumerate(np.flatnonzero(used)):
        rest = np.arange(len(raw)) != k
        without = _coefficients(method, raw[rest], targets[rest], weights[rest])
        if without is not None:
            errors[index] = frame.lengths(apply_mapping(method, without, raw[[k]])[0] - targets[k])
    return Fit(method, coefficients, errors)


def _stand_in(
    shrunk: Shrunk, errors: Array, look: float, frame: Frame, straight: bool
) -> Fit | None:
    """The simplest mapping that reproduces the shrunk map, or else the one that does so best.

    Args:
        look: The variance of a point around the map.
    """
    grid = geometry.region(frame.extent, _GRID)
    raw, targets = frame.raw(shrunk.signal(grid)), frame.targets(grid)
    doubt = np.quantile(shrunk.chances @ shrunk.doubt(grid), _BEST_KNOWN)
    close = frame.unit * np.sqrt(2 * max(_FAITHFUL**2 * doubt, _UNNOTICED**2 * look))
    tried = []
    for method in _offered(straight):
        distance, coefficients = _distance(method, raw, targets, np.ones(len(grid)), frame)
        if coefficients is not None:
            tried.append((distance, Fit(method, coefficients, errors)))
            if distance <= close:
                break
    return min(tried, key=lambda pair: pair[0])[1] if tried else None


def automatic(shrunk: Shrunk, points: Observed, frame: Frame, straight: bool) -> Fit | None:
    """The map for `mapping="auto"`; None only if no mapping is on offer that can hold it.

    Args:
        straight: Whether it must not bend, as it will be applied far outside the points.
    """
    used, raw, targets, weights = _sure_points(points, frame)
    look = shrunk.misfit**2 + float(np.median(points.variance))
    best = _stand_in(
        shrunk, np.where(used, shrunk.errors * frame.unit, np.nan), look, frame, straight
    )
    if best is None or not best.accuracy or not shrunk.spanned.all():
        return best
    for method in _offered(straight):
        spare = 2 * len(raw) - method.function.parameters
        if spare < _SPARE:
            break
        to_beat = (1 - _CLEARLY / np.sqrt(len(raw))) * float(best.accuracy or 0)
        # Leaving each point out costs a fit for each, so the error within the sample goes first.
        if _distance(method, raw, targets, weights, frame)[0] * 2 * len(raw) / spare < to_beat:
            exact = named(method, points, frame)
            if exact and exact.errors[used].mean() < to_beat:
                return exact
    return best
