"""Iterate, with each group grown to its whole cloud before it is taken out; then count again."""

from dataclasses import dataclass, replace

import numpy as np

from bril_core.algorithm.center import center_of
from bril_core.algorithm.consolidate import count
from bril_core.algorithm.consolidate.cloud import Cloud
from bril_core.algorithm.consolidate.grow import grow
from bril_core.algorithm.consolidate.merge import merged, solid
from bril_core.algorithm.consolidate.split import parts
from bril_core.algorithm.iterate import Found, Search, is_finished
from bril_core.algorithm.refine import Pass, Start, bootstrap_and_refine, keep_unimodal
from bril_core.algorithm.settings import Settings
from bril_core.numerics.moments import mean_and_covariance
from bril_core.numerics.space import GRAIN, Space
from bril_core.types import Array

#: Clouds are sought in a draw of this size, that of the paper's simulations, or of the second
#: number for each dimension, and then fitted to all samples. Given many more, the tests reject
#: every real fixation down to crumbs.
_DRAW, _PER_DIMENSION = 500, 100
#: The lead that settles the race: sizes are rough until they are counted again.
_LEAD = 1.15
#: A bootstrap does not miss a cloud with this share of the samples that it is given.
_MAJORITY = 0.6
#: The most that a round of the bootstrap drops, when two are taken at once.
_HASTIEST = 0.99
#: A sample less likely than this to belong to a cloud has no say in its centre.
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True, eq=False)
class _Counted:
    """A cloud as it was fitted, its members, and every sample's share in it."""

    fitted: Cloud
    members: Array
    shares: Array


def consolidated(space: Space, settings: Settings, rng: np.random.Generator) -> Search:
    """Returns every whole cloud, the largest first."""
    n, p = space.points.shape
    points = _dithered(space.points, rng)
    most = max(_DRAW, _PER_DIMENSION * p)
    drawn = np.sort(rng.choice(n, most, replace=False)) if n > most else np.arange(n)
    draw = replace(space, points=points.take(drawn, axis=0), rows=space.rows[drawn])

    passes, clouds = _search(draw.points, settings, rng)
    clouds = [replace(cloud, size=cloud.size * n / len(drawn)) for cloud in solid(merged(clouds))]
    counted = _count(points, clouds, settings)
    # Only the largest cloud has a lead to lose.
    rivals = [*(len(each.members) for each in counted[1:2]), *[0] * len(counted)]
    split = [
        parts(points, each.members, each.fitted, rival, settings, rng)
        for each, rival in zip(counted, rivals, strict=False)
    ]
    if any(split):
        clouds = [c for each, two in zip(counted, split, strict=True) for c in two or [each.fitted]]
        counted = _count(points, clouds, settings)
    if not counted:
        first = drawn[_fragment(passes[0])]
        cloud = Cloud(*mean_and_covariance(points[first]), len(first), (0,))
        counted = [_Counted(cloud, first, np.bincount(first, minlength=n))]
    groups = [_centred(each, points, space.points, settings, rng) for each in counted]
    return Search(passes, groups, 0, draw)


def _search(
    points: Array, settings: Settings, rng: np.random.Generator
) -> tuple[list[Start], list[Cloud]]:
    """The passes, and the cloud that each took out."""
    passes: list[Start] = []
    clouds: list[Cloud] = []
    left, settled = np.arange(len(points)), False
    hasty = replace(settings, trim=min(1 - (1 - settings.trim) ** 2, _HASTIEST))
    while True:
        # Only a rival for the mode is worth a whole pass, which takes three times as long.
        if settled:
            last = keep_unimodal(points, left, hasty, rng)
        else:
            last = bootstrap_and_refine(points, left, settings, rng)
        fragment = _fragment(last)
        start = Cloud(*mean_and_covariance(points.take(fragment, axis=0)), len(fragment))
        cloud, taken = grow(points.take(left, axis=0), start)
        if np.count_nonzero(taken) < min(settings.smallest(points.shape[1]), len(fragment)):
            taken |= np.isin(left, fragment)
        size = min(cloud.size, float(np.count_nonzero(taken)))
        clouds.append(replace(cloud, size=size, passes=(len(passes),)))
        passes.append(last)
        searched, left = len(left), left[~taken]
        if is_finished(points, len(left), len(passes), settings):
            return passes, clouds
        settled = settled or _is_settled(clouds, searched, len(left))


def _fragment(last: Start) -> Array:
    return last.normal if isinstance(last, Pass) else last.unimodal


def _is_settled(clouds: list[Cloud], searched: int, left: int) -> bool:
    """Whether what is left cannot outnumber the best cloud. The last was found among `searched`."""
    sizes = sorted(cloud.size for cloud in solid(merged(clouds)))
    best, second = [*sizes[::-1], 0.0, 0.0][:2]
    unfound = _LEAD * left
    if clouds[-1].size < searched / 4:
        unfound = min(unfound, _MAJORITY * searched)
    # Some of what is left may yet join the runner-up.
    return best > max(unfound, _LEAD * (second + left / 4))


def _count(points: Array, clouds: list[Cloud], settings: Settings) -> list[_Counted]:
    """The clouds that have members enough, largest first."""
    if not clouds:
        return []
    fitted, shares = count.shares(points, clouds)
    counted = map(_Counted, fitted, count.members(shares), shares)
    smallest = min(settings.smallest(points.shape[1]), len(points))
    large = [each for each in counted if len(each.members) >= smallest]
    return sorted(large, key=lambda each: (-len(each.members), -each.fitted.size))


def _centred(
    counted: _Counted, points: Array, exact: Array, settings: Settings, rng: np.random.Generator
) -> Found:
    near = np.flatnonzero(counted.shares > _NEGLIGIBLE)
    samples, weights = points.take(near, axis=0), counted.shares[near]
    center = center_of(samples, settings, rng, weights=weights)
    if points is not exact:
        center = center - weights @ (samples - exact[near]) / weights.sum()
    return Found(counted.members, center, counted.fitted.scatter, counted.fitted.passes)


def _dithered(points: Array, rng: np.random.Generator) -> Array:
    """Spread quantised readings over their step, or each level would pass for a mode of its own."""
    steps = np.zeros(points.shape[1])
    for axis, column in enumerate(points.T):
        gaps = np.diff(np.sort(column))
        gaps = gaps[gaps > 4 * GRAIN]
        # A lattice shows as ties and many gaps of the least length. A few distinct places don't.
        if 0 < len(gaps) < len(column) / 4 and (gaps < 1.01 * gaps.min()).sum() >= 4:
            steps[axis] = gaps.min()
    if not steps.any():
        return points
    return points + np.round(rng.uniform(-0.5, 0.5, points.shape) * steps / GRAIN) * GRAIN
