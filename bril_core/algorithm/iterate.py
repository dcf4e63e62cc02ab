"""Iterate, as published: take a group out, start again, and keep the largest."""

from dataclasses import dataclass

import numpy as np

from bril_core.algorithm.center import center_of
from bril_core.algorithm.refine import Start, bootstrap_and_refine
from bril_core.algorithm.settings import Settings
from bril_core.numerics.moments import mean_and_covariance
from bril_core.numerics.space import Space
from bril_core.types import Array


@dataclass(frozen=True, eq=False)
class Found:
    """A group, in the coordinates of the search, and the passes that led to it."""

    members: Array
    center: Array
    scatter: Array
    passes: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Search:
    """What a search found.

    Attributes:
        best: The index of the group whose centre is the mode.
        searched: The samples that the passes' indices refer to.
    """

    passes: list[Start]
    groups: list[Found]
    best: int
    searched: Space


def is_finished(points: Array, left: int, passes: int, settings: Settings) -> bool:
    """Returns whether the cap is reached, or too little is left to go on."""
    return (
        passes == settings.max_iterations
        or left <= settings.min_unassigned * len(points)
        or left < settings.smallest(points.shape[1])
    )


def iterate(space: Space, settings: Settings, rng: np.random.Generator) -> Search:
    """Returns the groups of the published algorithm, in the order found."""
    passes: list[Start] = []
    groups: list[Found] = []
    points = space.points
    free = np.ones(len(points), dtype=bool)
    while True:
        last = bootstrap_and_refine(points, np.flatnonzero(free), settings, rng)
        members = points[last.normal]
        center, scatter = center_of(members, settings, rng), mean_and_covariance(members)[1]
        groups.append(Found(last.normal, center, scatter, (len(passes),)))
        passes.append(last)
        free[last.normal] = False
        if last.was_unimodal or is_finished(points, int(free.sum()), len(passes), settings):
            break
    # A remainder that is unimodal from the start is often mere noise, so it cannot be the mode.
    rivals = groups[:-1] if last.was_unimodal and len(groups) > 1 else groups
    best = int(np.argmax([len(group.members) for group in rivals]))
    return Search(passes, groups, best, space)
