"""Fits drift: finds a map in spite of it, follows the offset, and takes that out of the samples."""

from dataclasses import dataclass, replace

import numpy as np

from bril_core.calibration.inference import drift
from bril_core.calibration.inference.search import search
from bril_core.calibration.inference.solution import Solution
from bril_core.calibration.inference.starts import anchors_among
from bril_core.calibration.looking.looks import Looks
from bril_core.calibration.looking.samples import Samples
from bril_core.calibration.looking.scene import Scene
from bril_core.types import Array

#: Showings in a stretch that is short enough for the signal to keep still: about a minute.
_STRETCH = 16
#: The most such stretches in which a map is sought. More only cost time, as with the next two.
_STRETCHES = 6
#: The most maps that are followed through the recording, to choose the best.
_TRIED = 4
#: The most showings on which each of those is followed.
_TRYING = 120
#: The fewest showings that give a map or a track. Some map runs through any three.
_FEWEST = 4
#: The log odds of movement from which drift is corrected: twenty to one.
_MOVED = 3.0
#: A jump is marked as a step if it is this many times the scatter of looks, and so can be seen.
_STEP = 2.0
#: Seconds within which a step is taken: one sample of a fast tracker.
_INSTANT = 1e-3


@dataclass(frozen=True, eq=False)
class Tracked:
    """The drift that was found.

    Attributes:
        times: Ascending seconds, and (j, 2) `offsets`: the signal's drift then, in raw units, from
            where it ends.
        steps: The times of its jumps.
        evidence: The log Bayes factor that the targets were followed, from before the drift was
            taken out. The samples without it cannot tell, as a track runs through any looks.
        steep: Whether it goes beyond the signal's range.
    """

    times: Array
    offsets: Array
    steps: Array
    evidence: float = np.inf
    steep: bool = False

    def after(self, earlier: "Tracked | None") -> "Tracked":
        """This drift together with one that had been taken out before it was found."""
        if earlier is None:
            return self
        times, steps = np.union1d(self.times, earlier.times), np.union1d(self.steps, earlier.steps)
        evidence = min(self.evidence, earlier.evidence)
        return Tracked(times, self.at(times) + earlier.at(times), steps, evidence, earlier.steep)

    def at(self, time: Array) -> Array:
        """(n, 2) the drift at these times."""
        return np.column_stack([np.interp(time, self.times, axis) for axis in self.offsets.T])

    def removed_from(self, samples: Samples) -> Samples:
        """The samples as if the signal had been where it ends all along."""
        assert samples.time is not None
        moved = self.at(samples.time)
        opened = moved[np.minimum(samples.begins, len(moved) - 1)]
        return replace(samples, gaze=samples.gaze - moved, opening=samples.opening - opened)


def _stretches(looks: Looks) -> list[Array]:
    """The two halves, and the short stretches with the most different targets."""
    order = np.argsort(looks.time, kind="stable")
    found = np.array_split(order, 2)
    if len(order) > _STRETCH + _STRETCH // 2:
        short = np.array_split(order, round(len(order) / _STRETCH))
        variety = [len(np.unique(looks.aim[0, looks.firsts[each]], axis=0)) for each in short]
        found += [short[i] for i in np.argsort(np.negative(variety), kind="stable")[:_STRETCHES]]
    return [each for each in found if len(each) >= _FEWEST]


def _knots(scene: Scene, story: drift.Story, offsets: Array) -> tuple[Array, Array, Array]:
    """Times, offsets and steps, with each step half-way between the two showings around it."""
    samples, looks = scene.samples, scene.looks
    assert samples.time is not None
    times, trials = (each[looks.showing[story.looks]] for each in (looks.time, looks.trial))
    after = np.flatnonzero(story.jumped)
    ended = samples.time[(samples.begins + samples.per_trial - 1)[trials[after - 1]]]
    steps = (ended + samples.time[samples.begins[trials[after]]]) / 2
    within = (times[after - 1] + times[after]) / 2
    steps = np.where(looks.target[looks.showing[story.looks[after]]] < 0, within, steps)
    times = np.concatenate([times, steps - _INSTANT, steps])
    order = np.argsort(times, kind="stable")
    return times[order], np.concatenate([offsets, offsets[after - 1], offsets[after]])[order], steps


def track(scene: Scene, solution: Solution | None, seed: int) -> Tracked | None:
    """The drift that the targets show, or None if the signal kept still."""
    looks, frame = scene.looks.of_targets, scene.frame
    if looks is None:
        return None
    parts = [looks.during(each) for each in _stretches(looks)]
    whole = solution.posterior if solution else None
    found = [whole, *(search(part, anchors_among(part), frame, seed) for part in parts)]
    posteriors = sorted((each for each in found if each), key=lambda each: -each.evidence)
    if not posteriors:
        return None
    some = looks.thinned(_TRYING)
    best = max(posteriors[:_TRIED], key=lambda each: drift.tell(some, each.best).evidence).best
    story = drift.tell(looks, best)
    if story.moved < _MOVED or len(story.looks) < _FEWEST:
        return None
    course = drift.course_of(story)
    offsets = course.offsets - course.offsets[-1]
    # A story may have moved only to a favourite place and back, which leaves nothing to correct.
    if np.abs(offsets).max() < course.scatter:
        return None
    story = replace(
        story, jumped=story.jumped & (np.abs(np.diff(offsets, prepend=0)) > _STEP * course.scatter)
    )
    raw = np.column_stack([offsets.real, offsets.imag]) @ best.theta[0, 1:] * frame.scale
    # The best of several stretches was picked, and that counts against it.
    return Tracked(*_knots(scene, story, raw), posteriors[0].evidence - np.log(len(found)))


def slow_track(scene: Scene, solution: Solution | None, seed: int) -> Tracked | None:
    """The drift that the regions show, or None. It takes the arguments of `track`."""
    if not (solution and solution.shares and solution.shares.drift.odds > _MOVED):
        return None
    slow = solution.shares.drift
    raw = (slow.offsets - slow.offsets[-1]) @ solution.shrunk.theta[1:] * scene.frame.scale
    return Tracked(slow.times, raw, np.zeros(0), solution.posterior.evidence)
