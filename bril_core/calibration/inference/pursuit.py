"""Finds the stretches in which a moving target was followed, and the delay with which it was."""

from dataclasses import dataclass

import numpy as np

from bril_core.calibration.inference import tails
from bril_core.calibration.inference.likelihood import Maps, enlargement, on_screen
from bril_core.calibration.inference.prior import log_prior
from bril_core.calibration.inference.shrinkage import Observed, terms
from bril_core.calibration.looking import layout as geometry
from bril_core.calibration.looking.frame import Frame, with_ones
from bril_core.calibration.looking.moments import DELAYS, JITTER, MOMENT, Moments
from bril_core.types import Array

#: The delays among which the best is chosen, in seconds around the search's. They cover its steps.
_FINER = np.arange(-0.12, 0.121, 0.01)
#: Rounds of finding the stretches and fitting to them. More only cost time.
_ROUNDS = 5
#: A moment is judged with those within this many seconds: following comes in bouts, and gaze that
#: the target merely passes through is on it for less.
_BOUT = 0.35
#: The most log odds that one moment adds, so that a saccade does not end a bout.
_MOST_ODDS = 4.0
#: Independent moments that a bout is worth, since gaze is much alike within it.
_BOUT_WORTH = 2.0
#: Seconds of following that make one independent look: the time between catch-up saccades, or more.
_ONE_LOOK = 1.0
#: The share of the moments that count as independent in choosing the delay.
_INDEPENDENT = 0.2
#: The least scatter in layout sizes and the least jitter in seconds, for a signal with no noise.
_FINEST = 0.003
#: The weight, in moments, that holds the map to the search's where the path leaves it open.
_HOLD = 0.05
#: Moments for which a part of the screen must be followed to give a point. One may be chance.
_FEWEST_MOMENTS = 2


@dataclass(frozen=True, eq=False)
class Following:
    """How the target was followed.

    Attributes:
        delay: In seconds.
        chances: (b,) that the subject followed at each moment.
        scatter: Of following gaze around the target on one axis, apart from its jitter in time.
        reach: The same with that jitter. Both are in layout sizes.
        doubt: The variance that the map gets from not knowing the delay exactly.
        observed: The gaze that followed, averaged over each part of the screen.
    """

    delay: float
    chances: Array
    scatter: float
    reach: float
    doubt: float
    observed: Observed


def _in_bouts(log_odds: Array, time: Array) -> Array:
    """(b,) the chance that each moment is in a bout, from each one's own log odds."""
    sums = np.append(0, np.cumsum(np.clip(log_odds, -_MOST_ODDS, _MOST_ODDS)))
    first, end = np.searchsorted(time, time - _BOUT), np.searchsorted(time, time + _BOUT)
    return 1 / (1 + np.exp(-_BOUT_WORTH * (sums[end] - sums[first]) * MOMENT / (2 * _BOUT)))


def _refit(aim: Array, signal: Array, weights: Array, theta: Array) -> tuple[Array, Array]:
    """For each of (d, b, 2) paths: the best second-order map's affine part, and its misses."""
    design = terms(aim)
    weighted = (design * weights[:, None]).swapaxes(1, 2)
    start = np.vstack([theta, np.zeros((3, 2))])
    hold = _HOLD * weights.max() * np.diag([1, 1, 1, *[1 / _HOLD**2] * 3])
    fitted = np.linalg.solve(weighted @ design + hold, weighted @ signal + hold @ start)
    return fitted[:, :3], (signal - design @ fitted) @ np.linalg.pinv(theta[1:])


def _cells(aim: Array, signal: Array, weights: Array, chances: Array, variance: float) -> Observed:
    cell = np.unique(geometry.cell_of(aim, aim), return_inverse=True)[1]
    looks = np.bincount(cell, chances) * MOMENT / _ONE_LOOK
    kept = looks >= min(_FEWEST_MOMENTS * MOMENT / _ONE_LOOK, looks.max())
    total = np.bincount(cell, weights)[kept, None] + 1e-300
    means = np.column_stack([np.bincount(cell, weights * c) for c in (*aim.T, *signal.T)])[kept]
    means /= total
    sure = np.minimum(looks[kept], 1)
    errors = variance / np.maximum(looks[kept], 1)
    return Observed(means[:, :2], means[:, 2:], errors, sure, np.zeros(kept.sum(), dtype=bool))


def follow(moments: Moments, background: Array, best: Maps, frame: Frame) -> Following:
    """Refine the search's `best` map on every moment, given the (b,) density of other gaze."""
    signal, theta = frame.signal(moments.gaze), best.theta[0]
    delays = DELAYS[best.delay[0]] + _FINER
    paths = frame.aim(moments.target(delays))
    which, scatter, jitter = len(delays) // 2, float(best.scatter[0]), JITTER
    at = on_screen(best.theta, signal)
    background = background * enlargement(best.theta, signal, best.scatter**2)[0]
    misses = at[0] - paths[which] @ [1, 1j]
    for _ in range(_ROUNDS):
        velocity = moments.velocity(delays[which]) / frame.units @ [1, 1j]
        speed = np.abs(velocity)
        turned = misses * np.exp(-1j * np.angle(velocity))
        along = scatter**2 + (jitter * speed) ** 2
        squared = turned.real**2 / along + (turned.imag / scatter) ** 2
        density = tails.falloff(squared) / (2 * np.pi * np.sqrt(along) * scatter)
        odds = density / background + 1e-300
        chances = _in_bouts(np.log(odds), moments.time) * odds / (1 + odds) + 1e-12
        trust = chances * tails.trust(squared)
        weights = trust / (along + scatter**2)

        maps, all_misses = _refit(paths, signal, weights, theta)
        # On an ellipse a wrong delay fits as well as a turned map, so the prior must choose.
        logs = log_prior(maps, frame) - (all_misses**2).sum(axis=2) @ weights * _INDEPENDENT
        which = int(logs.argmax())
        misses = all_misses[which] @ [1, 1j]
        turned = misses * np.exp(-1j * np.angle(velocity))
        scatter = max(np.sqrt(trust @ turned.imag**2 / chances.sum()), _FINEST)
        excess = (trust * turned.real**2 - chances * scatter**2).sum()
        jitter = np.sqrt(max(excess / (chances @ speed**2 + 1e-12), _FINEST**2))
    variance = float(chances @ (along + scatter**2) / chances.sum() / 2)
    observed = _cells(paths[which], signal, weights, chances, variance)
    apart = (
        with_ones(geometry.region(frame.extent)) @ (maps - maps[which]) @ np.linalg.pinv(theta[1:])
    )
    doubt = float(np.exp(logs - np.logaddexp.reduce(logs)) @ (apart**2).mean(axis=(1, 2)))
    return Following(float(delays[which]), chances, scatter, np.sqrt(variance), doubt, observed)
