"""Iterate, with each group grown to its whole cloud before it is taken out."""

from dataclasses import replace

import numpy as np

from bril_core.consolidate import count
from bril_core.consolidate.cloud import Cloud, grow, radius
from bril_core.iterate import Found, Search, is_finished, mean_and_covariance
from bril_core.refine import Pass, bootstrap_and_refine
from bril_core.settings import Settings
from bril_core.space import GRAIN, Space
from bril_core.types import Array

#: Clouds are sought in a draw of this size, the paper's, and then fitted to all samples. Given
#: more, the tests reject every real fixation down to crumbs.
_DRAW = 1000
#: Clouds are one where their centres are within this many times the sum of their spreads.
_OVERLAP = 1.5
#: A cloud this many times thinner than one that it encloses is background.
_CONTRAST = 10.0

Origins = tuple[int, ...]


def iterate_and_consolidate(
    space: Space, settings: Settings, rng: np.random.Generator
) -> tuple[Search, Space]:
    """The groups, largest first, and the samples that the passes' indices refer to."""
    n, p = space.points.shape
    points = _dithered(space.points, rng)
    most = max(_DRAW, 100 * p)
    drawn = np.sort(rng.choice(n, most, replace=False)) if n > most else np.arange(n)
    draw = points[drawn]

    passes, found = _search(draw, settings, rng)
    found = _merged(draw, found)
    peaks = [replace(cloud, size=cloud.size * n / len(draw)) for cloud, _ in found]
    fitted, weights = count.shares(points, peaks)

    groups = []
    for k, members in enumerate(count.members(weights)):
        if len(members) >= min(settings.smallest(p), n) and not _is_background(peaks[k], peaks):
            center = count.center(points[members], peaks[k], fitted[k], settings)
            if points is not space.points:
                center = _undithered(center, peaks[k], points[members], space.points[members])
            groups.append((fitted[k].size, Found(members, center, fitted[k].scatter, found[k][1])))
    groups.sort(key=lambda group: (-len(group[1].members), -group[0]))
    if not groups:
        first = drawn[passes[0].normal]
        groups = [(0.0, Found(first, *mean_and_covariance(space.points[first]), (0,)))]
    search = Search(passes, [group for _, group in groups], 0)
    return search, replace(space, points=draw, rows=space.rows[drawn])


def _search(
    points: Array, settings: Settings, rng: np.random.Generator
) -> tuple[list[Pass], list[tuple[Cloud, Origins]]]:
    passes: list[Pass] = []
    found: list[tuple[Cloud, Origins]] = []
    left = np.arange(len(points))
    reach = radius(points.shape[1], 1e-3)
    while True:
        last = bootstrap_and_refine(points, left, settings, rng)
        rest = points[left]
        cloud = grow(rest, Cloud(*mean_and_covariance(points[last.normal]), last.size))
        taken = cloud.distances(rest) < reach
        if taken.sum() < min(settings.smallest(points.shape[1]), last.size):
            taken |= np.isin(left, last.normal)
        found.append((replace(cloud, size=min(cloud.size, taken.sum())), (len(passes),)))
        passes.append(last)
        left = left[~taken]
        if is_finished(points, len(left), len(passes), settings):
            return passes, found


def _overlap(a: Cloud, b: Cloud) -> bool:
    # Each one's distance to the other, in its own standard deviations along that line.
    far = np.sqrt([a.distances(b.center[None])[0], b.distances(a.center[None])[0]])
    return bool(far.prod() <= _OVERLAP * far.sum())


def _merged(points: Array, found: list[tuple[Cloud, Origins]]) -> list[tuple[Cloud, Origins]]:
    """Join clouds that overlap, such as a peak and its shoulder."""
    clouds = [cloud for cloud, _ in found]
    kept: list[tuple[Cloud, Origins]] = []
    for cloud, origins in sorted(found, key=lambda each: -each[0].size):
        for k, (other, others) in enumerate(kept):
            if _is_background(cloud, clouds) or _is_background(other, clouds):
                continue
            if _overlap(cloud, other):
                size = cloud.size + other.size
                w, gap = cloud.size / size, cloud.center - other.center
                scatter = w * cloud.scatter + (1 - w) * (other.scatter + w * np.outer(gap, gap))
                joined = Cloud(other.center + w * gap, scatter, size)
                kept[k] = joined, tuple(sorted(others + origins))
                break
        else:
            kept.append((cloud, origins))
    return kept


def _is_background(cloud: Cloud, clouds: list[Cloud]) -> bool:
    """Whether it is the thin spread of noise and saccades around a real cloud."""
    return any(
        other.log_peak > cloud.log_peak + np.log(_CONTRAST)
        and other.size > cloud.size / _CONTRAST
        and cloud.distances(other.center[None])[0] < radius(len(cloud.center), 0.05)
        for other in clouds
    )


def _dithered(points: Array, rng: np.random.Generator) -> Array:
    """Spread quantised readings over their step, or each level would pass for a mode of its own."""
    steps = np.zeros(points.shape[1])
    for axis, column in enumerate(points.T):
        gaps = np.diff(np.sort(column))
        gaps = gaps[gaps > 4 * GRAIN]
        # A lattice shows as ties and many gaps of the smallest length. A few distinct places don't.
        if 0 < len(gaps) < len(column) / 4 and (gaps < 1.01 * gaps.min()).sum() >= 4:
            steps[axis] = gaps.min()
    if not steps.any():
        return points
    return points + np.round(rng.uniform(-0.5, 0.5, points.shape) * steps / GRAIN) * GRAIN


def _undithered(center: Array, peak: Cloud, dithered: Array, exact: Array) -> Array:
    """Take back what the dither added to the centre."""
    return center - (dithered - exact).mean(axis=0)
