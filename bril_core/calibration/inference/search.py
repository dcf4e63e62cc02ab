"""Finds the maps that could explain the looks, and weighs them against ignoring the targets.

Rough maps are improved by expectation-maximisation. Maps are then drawn around the best, and
weighed by importance sampling, which gives the evidence and the whole posterior at once.
"""

from dataclasses import dataclass, replace

import numpy as np

from bril_core.calibration.inference import prior, tails
from bril_core.calibration.inference.likelihood import Fit, Maps, all_targets, on_screen
from bril_core.calibration.inference.starts import ROUGH, Anchors, rough_maps
from bril_core.calibration.looking.frame import Frame, with_ones
from bril_core.calibration.looking.looks import MOVING, REGIONS, Looks
from bril_core.types import Array

#: The least Bayes factor, as a power of ten. At about 30 to 1, real infants' gaze under targets
#: that they never saw passes once in a hundred.
LEAST_EVIDENCE = 1.5
#: The same as a natural logarithm, in which the model counts.
LEAST_LOG_ODDS = LEAST_EVIDENCE * np.log(10)
#: How far looks may scatter around an affine map, in layout sizes: from a trained monkey to a young
#: infant.
_SCATTERS = np.geomspace(0.012, 0.18, 5)
#: The most rough maps that are tried on the looks. The prior picks them.
_SCREENED = 900
#: The most showings on which those are tried. More only cost time, as with the next four numbers.
_SCREENING = 30
#: The most showings on which the better maps are weighed.
_WEIGHING = 100
#: The best of the rough maps that are improved.
_IMPROVED = 40
#: The best of the improved maps that are kept.
_KEPT = 10
#: Maps that are drawn around those. They give the evidence and the chance of each rival.
_DRAWS = 500
#: Of subjects who ignore which target is up, the share who still look at the targets' places.
_HABIT = 0.15
#: The same under regions. A table that lacks what was looked at still lists places that it was at.
_HABIT_AT_REGIONS = 0.8
#: The log evidence that is taken off for each showing of changing regions. A long stare counts anew
#: under each arrangement, so over a whole film chance alone can gather some.
_STARES = 0.025
#: Further starts for such a subject, in a ring around the one that centres gaze on the regions.
_AROUND = 6
#: The ring's radius in layout sizes: about half the way from one of nine places to the next.
_ASIDE = 0.3
#: The best of that subject's starts that are kept. More only cost time.
_HABITS_KEPT = 4
#: The share of the draws that is spent on maps that suit such a subject.
_FOR_HABIT = 0.2
#: Steps of expectation-maximisation in each round. A start through real places needs few.
_STEPS = 4
#: Maps that put every target within this many layout sizes of each other are one: about a degree.
_SAME = 0.1
#: Draws are this many times wider than the curvature says, which overlooks doubt about the looks.
_WIDER = 1.35
#: How far a raw signal's map may stray from its start while it is improved, as a share of its gain.
#: It keeps what few targets leave open near the simplest map.
_STRAY = prior.Spreads(offset=2.0, gain=0.4, cross=0.08)
#: For each map that is kept, so many are looked through, since most starts are much alike.
_ALIKE = 8
#: The power of a mode's own mass in choosing the best. It is small, so that it decides only among
#: modes of one map, and a needle of a mode with little around it does not win.
_OWN_MASS = 0.25


@dataclass(frozen=True, eq=False)
class Posterior:
    """What the looks say about the map.

    Attributes:
        best: The likeliest map.
        draws: Maps, and `weights` their probabilities.
        against_chance: The log Bayes factor against gaze that has nothing to do with the targets.
        against_habit: The same against gaze that goes to their places, whichever is up.
        habit: The chance that gaze which ignores the targets is of that second kind.
    """

    best: Maps
    draws: Maps
    weights: Array
    against_chance: float
    against_habit: float
    habit: float

    @property
    def evidence(self) -> float:
        """The log Bayes factor against either way of ignoring the targets."""
        rivals = np.log([1 - self.habit, self.habit]) - (self.against_chance, self.against_habit)
        return -float(np.logaddexp(*rivals))

    @property
    def followed(self) -> bool:
        """Whether that evidence alone is enough to go on with the best map."""
        return bool(self.evidence > LEAST_LOG_ODDS)

    def distances(self, positions: Array) -> Array:
        """(h, k) how far each draw and the best map disagree at (k, 2) positions on the screen."""
        signal = with_ones(positions) @ self.best.theta[0]
        return np.abs(on_screen(self.draws.theta, signal) - positions @ [1, 1j])


def _scatters(frame: Frame) -> Array:
    """The scatters that are tried. They reach the signal's noise, which at a webcam is greater."""
    return _SCATTERS * max(frame.blur / _SCATTERS[-1], 1)


def _anchor(theta: Array, frame: Frame) -> tuple[Array, Array]:
    """The (h, 3, 2) means and spreads of a normal prior that suits each map."""
    upright = prior.simplest(theta)
    gains = prior.gains(theta)[:, None]
    raw_spreads = np.where(upright != 0, _STRAY.gain, _STRAY.cross) * gains
    raw_spreads[:, :1] = _STRAY.offset * gains
    nearly = prior.is_upright(theta)[:, None, None]
    screens = prior.is_screens(theta, frame)[:, None, None]
    means = np.where(screens, frame.identity, np.where(nearly, upright, theta))
    return means, np.where(screens, prior.SCREEN.table * frame.units / frame.scale, raw_spreads)


def _improve(maps: Maps, looks: Looks, frame: Frame) -> tuple[Maps, Array]:
    """The improved maps, and the (h, 2, 3, 3) precision of each raw axis's coefficients."""
    means, spreads = (each.transpose(0, 2, 1)[..., None] for each in _anchor(maps.theta, frame))
    rows = with_ones(looks.aim)[maps.delay]
    for _ in range(_STEPS):
        fit = Fit(maps, looks)
        weights = fit.responsibilities() * looks.worth[looks.showing] / fit.variance
        weighted = (rows * (weights * tails.trust(fit.misses))[..., None]).swapaxes(1, 2)
        scale = prior.gains(maps.theta)[..., None, None] ** -2.0
        precision = (weighted @ rows)[:, None] * scale + np.eye(3) / spreads**2
        pull = (weighted @ looks.signal).swapaxes(1, 2)[..., None] * scale + means / spreads**2
        theta = np.linalg.solve(precision, pull)[..., 0].swapaxes(1, 2)
        maps = Maps(theta, maps.scatter, maps.delay)
    return maps, precision


def _height(maps: Maps, looks: Looks, frame: Frame) -> Array:
    """The log posterior density, in each map's own gains so that small maps gain nothing."""
    volume = 3 * np.log(prior.gains(maps.theta)).sum(axis=-1)
    return Fit(maps, looks).score() + prior.log_prior(maps.theta, frame) + volume


def _distinct(maps: Maps, heights: Array, frame: Frame, most: int) -> Maps:
    """The highest maps, leaving out those that are the same as a higher one."""
    maps = maps[np.argsort(-heights, kind="stable")[: _ALIKE * most]]
    seen = frame.landmarks @ maps.theta
    left = np.ones(len(maps), dtype=bool)
    kept: list[int] = []
    while left.any() and len(kept) < most:
        kept.append(best := int(left.argmax()))
        left &= np.abs((seen - seen[best]) / prior.gains(maps.theta[best])).max(axis=(1, 2)) > _SAME
    return maps[np.array(kept)]


def _each_with(maps: Maps, scatters: Array, delays: Array | None = None) -> Maps:
    """Every map with every scatter, and with every delay if those are given."""
    if delays is not None:
        picks = np.repeat(np.arange(len(maps)), len(delays))
        maps = replace(maps[picks], delay=np.tile(delays, len(maps)))
    picks = np.repeat(np.arange(len(maps)), len(scatters))
    return replace(maps[picks], scatter=np.tile(scatters, len(maps)))


def _modes(theta: Array, looks: Looks, frame: Frame) -> Maps:
    """The best few maps that the rough ones lead to."""
    delays = np.arange(len(looks.aim))
    likely = prior.log_prior(theta, frame) + 3 * np.log(prior.gains(theta)).sum(axis=-1)
    theta = theta[np.argsort(-likely, kind="stable")[:_SCREENED]]
    maps = Maps(theta, np.full(len(theta), ROUGH), np.full(len(theta), looks.usual_delay))
    maps = _distinct(maps, _height(maps, looks.thinned(_SCREENING), frame), frame, _IMPROVED)
    maps = _improve(maps, looks, frame)[0]
    maps = _distinct(maps, _height(maps, looks, frame), frame, _KEPT)
    if len(delays) > 1:
        maps = _improve(_each_with(maps, np.array([ROUGH]), delays), looks, frame)[0]
        maps = maps[np.argsort(-_height(maps, looks, frame), kind="stable")[:_KEPT]]
    return maps


def _habit(best: Maps, looks: Looks, frame: Frame) -> tuple[Maps, Looks]:
    """Starts for a subject who visits the targets' places in any order.

    They come with the looks paired with every target. The `best` map for a subject who follows is
    no good start alone: it may match a few targets by luck, and be far from this subject's map.
    """
    places, weights = all_targets(looks)
    aim = np.column_stack([places.real, places.imag])
    share = looks.share * (looks.seen * looks.worth)[looks.showing]
    starts = [best.theta[0], frame.identity if frame.on_screen else prior.simplest(best.theta[0])]
    theta = np.array([*starts, *starts])
    middle = np.average(looks.signal, axis=0, weights=share)
    spread = np.sqrt(np.average((looks.signal - middle) ** 2, axis=0, weights=share))
    theta[2:, 1:] *= (
        (spread + frame.noise) / ((aim @ theta[2:, 1:]).std(axis=1) + frame.noise + 1e-9)
    )[:, None]
    theta[:, 0] = middle - weights @ aim @ theta[:, 1:] / weights.sum()

    own, first = looks.share, np.arange(len(share))
    if looks.of_targets is None:
        # A table that lacks what was looked at has its middle elsewhere, so more starts are needed.
        steps = _ASIDE * np.exp(2j * np.pi * np.arange(_AROUND) / _AROUND)
        aside = np.tile(theta[1], (_AROUND, 1, 1))
        aside[:, 0] += np.column_stack([steps.real, steps.imag]) @ theta[1, 1:]
        theta, own, first = np.concatenate([theta, aside]), np.ones(len(looks)), looks.firsts

    each = np.repeat(first, len(aim))
    read = replace(
        looks,
        signal=looks.signal[each],
        share=np.outer(own, weights).ravel(),
        aim=np.tile(aim, (len(first), 1))[None],
        slack=looks.slack[each],
        background=looks.background[each],
        showing=looks.showing[each],
        pinned=np.zeros(len(looks), dtype=bool),
    )
    return Maps(theta, np.full(len(theta), 2 * ROUGH), np.zeros(len(theta), int)), read


def _peaks(starts: Maps, looks: Looks, frame: Frame) -> tuple[Maps, Array, Array]:
    """Each start improved under each scatter: the maps, their precisions and their log masses."""
    modes, precision = _improve(_each_with(starts, _scatters(frame)), looks, frame)
    masses = Fit(modes, looks).score() + _log_weight(modes, looks, frame)
    return modes, precision, masses - np.linalg.slogdet(precision)[1].sum(axis=1) / 2


def _shares(masses: Array) -> Array:
    # The square root lets a rival with a hundredth of the mass have a tenth of the draws.
    shares = np.exp((masses - masses.max()) / 2)
    return shares / shares.sum()


def _draw(
    modes: Maps, precision: Array, shares: Array, rng: np.random.Generator
) -> tuple[Maps, Array]:
    """Maps drawn around the modes, and the log density with which each was drawn."""
    counts = np.floor(_DRAWS * shares + 0.5).astype(int)
    modes, root = modes[counts > 0], np.linalg.cholesky(precision[counts > 0]) / _WIDER
    counts = counts[counts > 0]
    which = np.repeat(np.arange(len(modes)), counts)
    normal = rng.standard_normal((len(which), 2, 3, 1))
    steps = (np.linalg.inv(root).swapaxes(2, 3)[which] @ normal)[..., 0].swapaxes(1, 2)
    draws = Maps(modes.theta[which] + steps, modes.scatter[which], modes.delay[which])

    away = (draws.theta - modes.theta[:, None]).transpose(0, 3, 1, 2) @ root
    log_roots = np.log(np.einsum("maii->mai", root)).sum(axis=(1, 2))
    logs = (np.log(counts) + log_roots)[:, None] - (away**2).sum(axis=(1, 3)) / 2
    alike = (modes.scatter[:, None] == draws.scatter) & (modes.delay[:, None] == draws.delay)
    return draws, np.logaddexp.reduce(np.where(alike, logs, -np.inf)) - 3 * np.log(2 * np.pi)


def _log_weight(maps: Maps, looks: Looks, frame: Frame) -> Array:
    tried = _scatters(frame)
    scatter = prior.scatter_weights(tried, maps.theta, frame)[maps.scatter[:, None] == tried]
    return prior.log_prior(maps.theta, frame) + np.log(scatter / len(looks.aim))


def search(looks: Looks, anchors: Anchors, frame: Frame, seed: int) -> Posterior | None:
    """The posterior over maps, or None if the places allow no map at all."""
    rng, looks = np.random.default_rng(seed), looks.thinned(_WEIGHING)
    theta = rough_maps(anchors, frame, rng)
    if len(theta) == 0:
        return None
    modes, precision, masses = _peaks(_modes(theta, looks, frame), looks, frame)
    around, shares = modes, _shares(masses)
    if (looks.target != MOVING).all() and not looks.steady.all():
        heaviest = modes[masses.argmax(axis=0, keepdims=True)]
        starts, read = _habit(heaviest, looks.thinned(_SCREENING), frame)
        starts = _improve(starts, read, frame)[0]
        starts = starts[np.sort(np.argsort(-_height(starts, read, frame))[:_HABITS_KEPT])]
        habits, sharpness, heights = _peaks(starts, read, frame)
        around, precision = modes + habits, np.concatenate([precision, sharpness])
        shares = np.append((1 - _FOR_HABIT) * shares, _FOR_HABIT * _shares(heights))

    draws, density = _draw(around, precision, shares, rng)
    following, ignoring = Fit(draws, looks).following_and_ignoring()
    weights = _log_weight(draws, looks, frame) - density
    evidence = np.logaddexp.reduce(weights + following)
    habit = np.logaddexp.reduce(weights + ignoring)
    weights = np.exp(weights + following - evidence)

    # The best mode is the one that most of the posterior lies near.
    apart = frame.landmarks @ (draws.theta - modes.theta[:, None])
    apart /= _SAME * prior.gains(modes.theta)[:, None, None]
    near = np.exp(-(apart**2).mean(axis=(2, 3)) / 2) @ weights
    best = modes[np.argmax(np.log(near + 1e-300) + masses * _OWN_MASS, keepdims=True)]
    usual = _HABIT if looks.of_targets or looks.steady.all() else _HABIT_AT_REGIONS
    evidence -= _STARES * looks.worth @ ((looks.target == REGIONS) & ~looks.steady)
    return Posterior(best, draws, weights, float(evidence), float(evidence - habit), usual)
