"""The kernel peak: the default way to find the centre of one cloud."""

import numpy as np

from bril_core import InputError
from bril_core.numerics import Kernel, as_rows
from bril_core.types import Array
from bril_plugins.normality.mardia import mardia

#: A normal's standard deviation over its median absolute deviation.
_MAD_TO_SD = 1.4826
#: A kernel should hold this many samples for each dimension. With fewer it is widened, or it would
#: close in on a chance clump.
_SUPPORT = 12.0
#: The climb ends at a change under this many standard deviations, far below the sampling error.
_SETTLED, _MOST_STEPS = 0.01, 40
#: Samples further than this many deviations are drawn in, so that their squares stay exact.
_FARTHEST = 1e4
#: The level at which Mardia's test calls a cloud not normal. It is strict, because on a normal
#: cloud the peak errs by up to a third more than the mean.
_LEVEL = 0.01
#: The most samples tested: with more, a flaw too small to matter would be found.
_TESTED = 1000


def kernel_peak(
    data: Array, rng: np.random.Generator, *, weights: Array | None = None, finest: float = 0.0
) -> Array:
    """Densest place of one cloud, by a kernel as wide as the cloud; its mean if it is normal.

    It climbs from the median, so among several clouds it need not reach the largest.

    Args:
        data: (n, p) samples.
        rng: Not used.
        weights: (n,) what each sample counts for; by default 1.
        finest: The kernel's standard deviation along a column is never less than this.

    Returns:
        The (p,) centre.
    """
    data = as_rows(data)
    n = len(data)
    weights = np.ones(n) if weights is None else _checked(weights, n)
    origin, scale = _median_and_spread(data)
    live = scale > 0
    if not live.any():
        return origin
    scale = np.maximum(scale[live], finest)
    scaled = np.minimum(np.maximum((data - origin)[:, live] / scale, -_FARTHEST), _FARTHEST)
    if _is_normal(scaled, weights):
        origin[live] += scale * (weights @ scaled / weights.sum())
    else:
        origin[live] += scale * _climb(scaled, weights, (finest / scale) ** 2 if finest else None)
    return origin


def _checked(weights: Array, n: int) -> Array:
    weights = np.asarray(weights, dtype=float)
    if weights.shape != (n,) or not 0 <= weights.min() <= weights.max() < np.inf:
        raise InputError(f"`weights` must be {n} finite numbers from 0 up, one for each sample.")
    if not weights.any():
        raise InputError("`weights` are all 0, so no sample counts.")
    return weights / weights.max()


def _median_and_spread(data: Array) -> tuple[Array, Array]:
    columns = np.sort(data.T)
    middle = [(len(data) - 1) // 2, len(data) // 2]
    median = columns[:, middle[0]] / 2 + columns[:, middle[1]] / 2
    deviations = np.sort(np.abs(columns - median[:, None]))
    spread = _MAD_TO_SD * deviations[:, middle[1]]
    return median, spread if spread.all() else np.where(spread, spread, deviations.mean(axis=1))


def _climb(scaled: Array, weights: Array, floor: Array | None) -> Array:
    """Where a kernel settles that is moved to the mean under it, again and again.

    The kernel is exp(-gamma d² / 2). It leaves 1 / (1 + gamma) of a normal cloud's covariance,
    which is restored at each step, so that the kernel stays as wide as the cloud.
    """
    kernel, p = Kernel.over(scaled, weights), scaled.shape[1]
    sharpest, held = Kernel.sharpness(p), float(weights.sum()) / 2
    for _ in range(_MOST_STEPS):
        gamma = sharpest * held / (held + _SUPPORT * p)
        held, change = kernel.step(gamma / (1 + gamma), floor=floor)
        if change < _SETTLED**2:
            break
    return kernel.under()[0]


def _is_normal(data: Array, weights: Array) -> bool:
    # The test knows no weights, so samples that count for little are left out.
    tested = data[weights >= weights.sum() / len(weights) / 2]
    return mardia(tested[:: -(-len(tested) // _TESTED)], tested[0]) > _LEVEL
