"""The entry points of the algorithm: `bril`, `brl` and `locate`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bril_core import registry
from bril_core.algorithm.bootstrap import bootstrap
from bril_core.algorithm.consolidate import consolidated
from bril_core.algorithm.iterate import iterate
from bril_core.algorithm.result import Result, group_of
from bril_core.algorithm.settings import Settings, check_fraction, generator
from bril_core.numerics.space import Space, as_samples
from bril_core.types import Array

Choice = str | Callable[..., Any]


def bril(
    X: ArrayLike,
    locator: Choice = "projection",
    unimodality: Choice = "dip",
    scatter: Choice = "mcd",
    normality: Choice = "mardia",
    max_iterations: int | None = None,
    consolidate: bool = True,
    random_state: Any = 0,
    *,
    center: Choice | None = None,
    trim: float = 0.5,
    alpha_unimodality: float = 0.05,
    alpha_normality: float = 0.05,
    min_size: int | None = None,
    min_unassigned: float = 0.1,
) -> Result:
    """Find the centre of the largest cloud of samples, however many lie elsewhere.

    It fails where clouds overlap: normal ones count as one under about 2.5 standard deviations
    apart, and others under about 4. It is a toss-up where two are nearly equal in size. Distances
    are Euclidean, so the columns should share a unit.

    Args:
        X: (n, p) samples. Rows with NaN, infinity or a mask are skipped and labelled -1.
        locator: The bootstrap's method: a registered name, in any letter case, or a function.
            Projection depth had the most hits in the paper.
        unimodality: The test of the first filter.
        scatter: The estimator that orders samples for the second filter.
        normality: The test of the second filter.
        max_iterations: A cap on the iterations; None for none.
        consolidate: Join the fragments of each cloud and count again. False is the algorithm as
            published, whose groups are fragments when clouds are not Gaussian.
        random_state: A seed or generator. The same input and seed give the same result.
        center: The locator that finds the centre of each group. By default `"kernel-peak"`, or the
            paper's `"mean"` if not consolidated.
        trim: The fraction dropped in each round of the bootstrap. More is faster, but may drop
            the main cloud.
        alpha_unimodality: The first filter stops once its p-value exceeds this.
        alpha_normality: The same for the second filter.
        min_size: The smallest group; by default 5, or p + 2 if that is more.
        min_unassigned: The search ends once no more than this fraction is left.

    Returns:
        A `Result`: the `mode`, every group with its centre and size, and each row's label.

    Examples:
        >>> rng = np.random.default_rng(1)
        >>> clouds = [rng.normal(at, 1, (n, 2)) for at, n in [(0, 140), (20, 200), (40, 160)]]
        >>> result = bril(np.vstack(clouds))
        >>> result.mode.round().tolist(), [round(group.size, -1) for group in result.groups]
        ([20.0, 20.0], [200, 160, 140])
    """
    settings = Settings.of(
        locator,
        unimodality,
        scatter,
        normality,
        center,
        max_iterations=max_iterations,
        consolidate=consolidate,
        trim=trim,
        alpha_unimodality=alpha_unimodality,
        alpha_normality=alpha_normality,
        min_size=min_size,
        min_unassigned=min_unassigned,
    )
    return run(as_samples(X), settings, generator(random_state))


def run(data: Array, settings: Settings, rng: np.random.Generator) -> Result:
    """Returns what `bril` does, for arguments already checked."""
    space = Space.of(data)
    method = consolidated if settings.consolidate and space.points.shape[1] else iterate
    search = method(space, settings, rng)
    mode = group_of(search.groups[search.best], space, data).center
    return Result(mode, data, settings, space, search)


def brl(
    X: ArrayLike,
    locator: Choice = "projection",
    unimodality: Choice = "dip",
    scatter: Choice = "mcd",
    normality: Choice = "mardia",
    *,
    consolidate: bool = False,
    **options: Any,
) -> Result:
    """Bootstrap and refine once: the paper's BRL. It may settle on a smaller, more central cloud.

    The other keywords are those of `bril`.

    Returns a `Result` with one iteration.
    """
    return bril(X, locator, unimodality, scatter, normality, 1, consolidate, **options)


def locate(
    X: ArrayLike, locator: Choice = "projection", *, trim: float = 0.5, random_state: Any = 0
) -> Array:
    """Returns a locator's estimate alone, such as `"projection"` (recursive) or `"med-tukey"`.

    >>> locate([[0, 0], [1, 5], [2, 1], [3, 2], [90, 90]], "median").round(6).tolist()
    [2.0, 2.0]
    """
    check_fraction("trim", trim)
    method = registry.resolve("locators", locator)
    space = Space.of(as_samples(X))
    return space.position(bootstrap(space.points, method, trim, generator(random_state)))
