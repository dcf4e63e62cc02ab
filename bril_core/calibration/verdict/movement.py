"""Whether the signal moved in a recording whose drift was not tracked."""

from dataclasses import dataclass

import numpy as np

from bril_core.calibration.inference import drift
from bril_core.calibration.inference.solution import Solution
from bril_core.calibration.looking.scene import Scene

#: The most showings that are searched for a movement. More only cost time.
_MOST = 60
#: The fewest showings that can show one, since a map alone runs through any three.
_FEWEST = 5
#: A movement less likely than this would not change the bound, and is not measured.
_WORTH_MEASURING = 0.05
#: The fewest looks on each side of a step: fewer may have been at something near the target.
_EACH_SIDE = 3
#: Offsets within this many layout sizes are those of one position of the head.
_ALIKE = 0.05


@dataclass(frozen=True)
class Movement:
    """A movement of the signal. Distances are in layout sizes.

    Attributes:
        odds: The log odds that there was one.
        distance: The root mean square distance of the offset from where it ends.
        step: The largest jump that several looks on each side confirm; 0 if there is none.
        trial: The first trial after that jump.
        variety: How many different targets were looked at on the side of it that has fewer.
        scatter: Of the looks around the moving offset, on one axis.
    """

    odds: float
    distance: float
    step: float
    trial: int
    variety: int
    scatter: float

    @property
    def chance(self) -> float:
        """That there was a movement."""
        return float(np.exp(-np.logaddexp(0, -self.odds)))


def movement_in(scene: Scene, solution: Solution) -> Movement | None:
    """The movement that the targets show, or else the regions; None if there is hardly a sign."""
    found, slow = _under_targets(scene, solution), solution.shares and solution.shares.drift
    if not slow or slow.odds < (found.odds if found else np.log(_WORTH_MEASURING)):
        return found
    distance = np.sqrt(((slow.offsets - slow.offsets[-1]) ** 2).sum(axis=1).mean())
    return found if found and found.step else Movement(slow.odds, float(distance), 0, 0, 0, 0)


def _under_targets(scene: Scene, solution: Solution) -> Movement | None:
    looks = scene.looks.of_targets
    if looks is None or len(looks) < _FEWEST:
        return None
    looks = looks.thinned(_MOST)
    story = drift.tell(looks, solution.posterior.best)
    if story.moved < np.log(_WORTH_MEASURING) or len(story.looks) < _FEWEST:
        return None
    course = drift.course_of(story)
    showings = looks.showing[story.looks]
    steps = (
        np.abs(np.diff(course.offsets, prepend=0)) * story.jumped * (looks.target[showings] >= 0)
    )
    steps[:_EACH_SIDE] = steps[len(steps) - _EACH_SIDE + 1 :] = 0
    distance = float(np.sqrt(np.mean(np.abs(course.offsets - course.offsets[-1]) ** 2)))
    trial = int(looks.trial[showings[steps.argmax()]])
    at, order = int(steps.argmax()), np.arange(len(steps))
    before, after = (np.abs(course.offsets - course.offsets[i]) < _ALIKE for i in (at - 1, at))
    sides = (
        looks.target[showings[before & (order < at)]],
        looks.target[showings[after & (order >= at)]],
    )
    variety = min(len(np.unique(side)) for side in sides)
    return Movement(story.moved, distance, float(steps.max()), trial, variety, course.scatter)
