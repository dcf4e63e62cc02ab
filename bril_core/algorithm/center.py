"""The centre of a chosen group or look, by the locator named in `center=`."""

import numpy as np

from bril_core.algorithm.bootstrap import bootstrap
from bril_core.algorithm.settings import Settings
from bril_core.calls import call
from bril_core.numerics.space import all_equal
from bril_core.registry import parameters_of
from bril_core.types import Array

#: The most samples given to a depth, as in the paper's draws: several take quadratic time.
_MOST_FOR_A_DEPTH = 1000


def center_of(
    samples: Array,
    settings: Settings,
    rng: np.random.Generator | None = None,
    *,
    weights: Array | None = None,
    finest: float = 0.0,
) -> Array:
    """The centre of one cloud, by `settings.center`.

    Args:
        samples: (n, p) finite samples, at least one.
        settings: The methods and parameters of the run.
        rng: For a locator that draws; by default seeded with 0.
        weights: (n,) what each sample counts for, above 0. A locator with no `weights` keyword is
            given an even draw in proportion to them.
        finest: Detail below this size is not to be followed. Only a locator with a `finest`
            keyword is told.

    Returns:
        The (p,) centre, in the samples' units.
    """
    if all_equal(samples):
        return samples[0].copy()
    locator = settings.center
    rng = np.random.default_rng(0) if rng is None else rng
    if locator.form:
        return bootstrap(_drawn(samples, weights, _MOST_FOR_A_DEPTH), locator, settings.trim, rng)
    offered = {"weights": weights, "finest": finest, "trim": settings.trim}
    takes = parameters_of(locator.function)
    options = {key: value for key, value in offered.items() if key in takes and value is not None}
    if "weights" not in takes:
        samples = _drawn(samples, weights, len(samples))
    return call(locator, samples.shape[1:], samples, rng, **options)


def _drawn(samples: Array, weights: Array | None, most: int) -> Array:
    """Up to `most` samples, evenly spaced by weight, and none twice."""
    if weights is None and len(samples) <= most:
        return samples
    ends = np.cumsum(np.ones(len(samples)) if weights is None else weights / weights.max())
    count = min(most, int(ends[-1]))
    return samples[np.searchsorted(ends, (np.arange(count) + 0.5) * (ends[-1] / count))]
