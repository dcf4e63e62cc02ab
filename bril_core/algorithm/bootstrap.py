"""Bootstrap: a first estimate of location. Also the paper's other ways to locate with a depth."""

import numpy as np

from bril_core.calls import call
from bril_core.numerics.arrays import trimmed_sizes
from bril_core.numerics.space import all_equal
from bril_core.registry import Method, parameters_of
from bril_core.types import Array


def bootstrap(data: Array, locator: Method, trim: float, rng: np.random.Generator) -> Array:
    """Returns the locator's estimate of the centre of (n, p) data."""
    if all_equal(data):
        return data[0].copy()
    if locator.form == "rec":
        return data[trimming_steps(data, locator, trim)[-1]].mean(axis=0)
    if locator.form == "max":
        return data[_deepest(data, locator, 1)[0]]
    if locator.form in ("sup", "mean"):
        core = data[_deepest(data, locator, max(data.shape[1] + 1, len(data) // 10))]
        return core.mean(axis=0) if locator.form == "mean" else core[_deepest(core, locator, 1)[0]]
    if locator.form == "med":
        return _deepest_location(data, locator)
    options = {"trim": trim} if "trim" in parameters_of(locator.function) else {}
    return call(locator, data.shape[1:], data, rng, **options)


def trimming_steps(data: Array, depth: Method, trim: float) -> list[Array]:
    """Returns the indices left after each round of trimming, from all down to p + 1."""
    steps = [np.arange(len(data))]
    for keep in trimmed_sizes(len(data), data.shape[1], trim):
        left = steps[-1]
        steps.append(left[_deepest(data.take(left, axis=0), depth, keep)])
    return steps


def _deepest(data: Array, depth: Method, count: int) -> Array:
    """Indices of the deepest samples, ascending; ties go to the earlier."""
    if all_equal(data):
        return np.arange(min(count, len(data)))
    # Depths that are equal but for rounding error count as tied. Negated, the deepest sort first.
    depths = call(depth, (len(data),), data, data)
    depths = np.rint(depths * (-1e12 / (float(np.maximum.reduce(np.abs(depths))) or 1.0)))
    deepest = depths.argsort(kind="stable")[:count]
    deepest.sort()
    return deepest


def _deepest_location(data: Array, depth: Method) -> Array:
    """Maximise depth over all locations, by sampling ever closer around the best so far.

    Several depths are step functions, so there is no gradient to follow, and their maximum is a
    region: its centre is returned.
    """
    p = data.shape[1]
    elite = 4 * (p + 1)
    best = data[_deepest(data, depth, max(elite, len(data) // 10))]
    rng = np.random.default_rng(0)
    for _ in range(12):
        mixes = rng.standard_normal((4 * elite, len(best))) * (1.3 / np.sqrt(len(best)))
        center = best.mean(axis=0)
        tried = np.vstack([best, center, center + mixes @ (best - center)])
        depths = call(depth, (len(tried),), tried, data)
        best = tried[np.argsort(-depths, kind="stable")[:elite]]
    return tried[depths == depths.max()].mean(axis=0)
