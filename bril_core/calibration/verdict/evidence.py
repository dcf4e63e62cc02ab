"""The evidence that the subject followed the targets, as log Bayes factors."""

import numpy as np

from bril_core.calibration.inference import prior
from bril_core.calibration.inference.drift import holding
from bril_core.calibration.inference.eye import Fitted
from bril_core.calibration.inference.solution import Solution, reach_of
from bril_core.calibration.looking.looks import Looks
from bril_core.calibration.looking.scene import Scene
from bril_core.types import Array

#: If the subject follows, the share of the moves to or from the target's place that are arrivals.
_ARRIVALS = 0.9
#: The chance that a recording can show arrivals, as its trials may be cut after gaze has arrived.
_SHOWS_ONSETS = 0.5
#: The most that arrivals add, as a factor. They show that something drew gaze, and not where to.
_MOST_FROM_ONSETS = 30.0
#: The shares of a showing that subjects give to its target, from distracted to attentive.
_USUAL_SHARES = (0.45, 0.8)
#: Pairs of places that a distracted subject offers, of which the best passes for two targets.
_PAIRS = 25.0
#: The odds that an eye starts with if the other, accepted eye has picked its looks. They are those
#: that the other eye had to reach.
_VOUCHED = 30.0
#: The share of all gaze that one favourite place can hold, as a speaker's face does. A layout that
#: never changes speaks for its map only by explaining more than this.
_ONE_FAVOURITE = 0.64
#: The log odds for each further share, as set on real children: 20 to 1 if it explains nine tenths.
_PER_SHARE = 11.5
#: Random orders of the targets in the permutation test, which makes its smallest p-value 0.001.
_PERMUTATIONS = 999
#: The most showings, and the most places, on which that test is run. More only cost time.
_MOST_TESTED = 200


def _at_target(scene: Scene, solution: Solution) -> tuple[Looks, Array, Array]:
    """The still showings, each one's share at its target, and whether gaze was there at its onset.

    The last is 1 or 0, and NaN if the eye was not seen then.
    """
    looks, frame = scene.looks.only(scene.looks.still), scene.frame
    reach = reach_of(solution.posterior.best)
    radius = np.hypot(reach * prior.gains(solution.shrunk.theta), scene.radius / frame.scale)
    place = solution.shrunk.signal(looks.aim[0, looks.firsts])
    near = np.hypot(*((looks.signal - place[looks.showing]) / radius).T) < 1
    opening = np.hypot(*((frame.signal(scene.samples.opening[looks.trial]) - place) / radius).T)
    return looks, looks.total(looks.share * near), np.where(np.isnan(opening), np.nan, opening < 1)


def _of_onsets(held: Array, opened: Array) -> float:
    """The evidence that gaze came to the target's place more often than it left it."""
    arrived, left = np.nansum(held * (1 - opened)), np.nansum((1 - held) * opened)
    locked = arrived * np.log(2 * _ARRIVALS) + left * np.log(2 * (1 - _ARRIVALS))
    either = np.logaddexp(locked + np.log(_SHOWS_ONSETS), np.log(1 - _SHOWS_ONSETS))
    return float(min(either, np.log(_MOST_FROM_ONSETS)))


def _of_holding(held: Array, seen: Array) -> float:
    """The evidence that the targets held gaze for longer than a favourite place does."""
    odds = [holding(held, usual) @ seen for usual in _USUAL_SHARES]
    return float(np.logaddexp.reduce(odds) - np.log(len(odds)))


def evidence_of(fitted: Fitted) -> float:
    """All the evidence, against a subject who ignores the targets."""
    scene, solution = fitted.scene, fitted.solution
    assert scene and solution
    total = solution.posterior.evidence
    if fitted.tracked:
        total = min(total, fitted.tracked.evidence)
    if (scene.looks.target >= 0).any():
        looks, held, opened = _at_target(scene, solution)
        # Some map runs through any one place, or any two of a raw signal: fitting proves nothing.
        if scene.positions == 1:
            total = min(solution.posterior.against_chance, 0) + _of_holding(held, looks.seen)
        elif scene.positions == 2 and not solution.shrunk.screens:
            total = float(np.clip(_of_holding(held, looks.seen), total - np.log(_PAIRS), total))
        total += _of_onsets(held, opened)
    if solution.shares and scene.looks.steady.any():
        # Regions that cover the screen, as the words of a page do, hold any gaze at all.
        anyway = max(_ONE_FAVOURITE, solution.shares.cover)
        total += _PER_SHARE * (solution.shares.at_some.mean() - anyway)
    return float(total + fitted.vouched * np.log(_VOUCHED))


def permutation_p(scene: Scene, rng: np.random.Generator) -> float | None:
    """The chance of places so tied to their targets, were the targets dealt out at random.

    Showings of one target in a row are exchanged as one, since gaze is alike within them. None if
    no target came up twice, for then every dealing looks the same.
    """
    still = scene.looks.still
    if not still.any():
        return None
    looks = scene.looks.only(still).thinned(_MOST_TESTED)
    opens = np.diff(looks.target, prepend=-1) != 0
    labels, run = looks.target[opens], np.cumsum(opens) - 1
    counts = np.bincount(labels)
    if counts.max() < 2 or len(scene.candidates.share) == 0:
        return None
    places = scene.candidates.center[np.argsort(-scene.candidates.share)[:_MOST_TESTED]]
    near = (((places[:, None] - scene.frame.raw(looks.signal)) / scene.radius) ** 2).sum(axis=2) < 1
    dwell = np.add.reduceat(looks.total(near * looks.share), np.flatnonzero(opens), axis=1)
    excess = dwell / np.bincount(run)
    excess -= excess.mean(axis=1, keepdims=True)
    dealings = rng.permuted(np.tile(labels, (_PERMUTATIONS + 1, 1)), axis=1)
    dealings[0] = labels
    statistics = sum(
        ((dealings == k) @ excess.T).max(axis=1) / np.sqrt(counts[k])
        for k in np.flatnonzero(counts > 1)
    )
    return float(np.mean(statistics >= statistics[0] - 1e-9))
