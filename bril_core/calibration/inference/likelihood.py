"""How well maps explain the looks, against gaze that goes where it would have gone anyway.

In a showing the subject attends or does not. If so, one look is at the target, through the map and
with the subject's scatter; a longer look is likelier to be that one. If not, gaze may be at another
target's place, or anywhere in the background. The manual's page on the model has the formula.
"""

from dataclasses import dataclass

import numpy as np

from bril_core.calibration.inference import tails
from bril_core.calibration.inference.prior import gains
from bril_core.calibration.looking.looks import REGIONS, Looks
from bril_core.recording.arrays import has_one_axis
from bril_core.types import Array

#: The chance of attending to a showing that is assumed while maps are improved.
USUAL_ATTENTION = 0.7
#: The chances of attending that the evidence averages over, each with the share of such subjects.
_ATTENTION = {0.25: 0.1, 0.6: 0.25, 0.85: 0.3, 0.97: 0.35}
#: Of the showings that a subject who follows the targets misses, the share that is spent at the
#: places of other targets. The evidence averages over these.
_ASTRAY = (0.0, 0.3)
#: The same for a subject who has learnt the targets' places, and ignores which one is up.
_ASTRAY_IF_IGNORING = (0.3, 0.9)
#: The most targets that stand for all the others. More only cost time.
_OTHERS = 16


@dataclass(frozen=True, eq=False)
class Maps:
    """Hypotheses: (h, 3, 2) maps, each with a `scatter` in layout sizes and a `delay`'s index."""

    theta: Array
    scatter: Array
    delay: Array

    def __len__(self) -> int:
        return len(self.theta)

    def __add__(self, other: "Maps") -> "Maps":
        pairs = (self.theta, other.theta), (self.scatter, other.scatter), (self.delay, other.delay)
        return Maps(*map(np.concatenate, pairs))

    def __getitem__(self, index: Array | slice) -> "Maps":
        return Maps(self.theta[index], self.scatter[index], self.delay[index])


def on_screen(theta: Array, signal: Array) -> Array:
    """The (h, c) complex positions of signals under each map."""
    (a, b), (c, d) = theta[:, 1].T, theta[:, 2].T
    volume = a * d - b * c
    volume = np.where(np.abs(volume) < 1e-12, 1e-12, volume)
    u, v = signal[:, 0] - theta[:, :1, 0], signal[:, 1] - theta[:, :1, 1]
    return u * ((d - 1j * b) / volume)[:, None] + v * ((1j * a - c) / volume)[:, None]


def enlargement(theta: Array, signal: Array, variance: Array) -> Array:
    """What a density of looks on the screen is divided by to give one of these (c, 2) signals.

    Args:
        theta: (h, 3, 2) maps.
        variance: (h, 1) or (h, c) of the looks. A signal with one axis cannot miss on the other,
            and gets no credit for that.
    """
    if has_one_axis(signal):
        return gains(theta)[:, :1] / np.sqrt(2 * np.pi * variance)
    return np.maximum(np.abs(np.linalg.det(theta[:, 1:])), 1e-12)[:, None]


def _squared(offsets: Array) -> Array:
    return offsets.real**2 + offsets.imag**2


def all_targets(looks: Looks) -> tuple[Array, Array]:
    """Complex positions that stand for all targets, and their weights.

    If there are too many, some are drawn. Their weights then add up to less than 1, and the rest
    goes to each showing's own target.
    """
    # Each region of a showing has its share of it, and a showing of a target has just that one.
    part = np.where(
        looks.target[looks.showing] == REGIONS, looks.share, np.diff(looks.showing, prepend=-1)
    )
    places, which = np.unique(looks.aim[0, part > 0] @ [1, 1j], return_inverse=True)
    weights = np.bincount(which, (part * looks.worth[looks.showing])[part > 0]) / looks.worth.sum()
    if len(places) <= _OTHERS:
        return places, weights
    picks = np.searchsorted(np.cumsum(weights), (np.arange(_OTHERS) + 0.5) / _OTHERS)
    return places[picks], np.full(_OTHERS, 1 / (_OTHERS + 1))


class Fit:
    """The looks under each of some maps.

    Attributes:
        variance: (h, c) of each look around its target.
        misses: (h, c) its squared distance from the target, in those variances.
        odds: (h, c) how much likelier its showing is if it is the look at the target.
    """

    def __init__(self, maps: Maps, looks: Looks) -> None:
        self.looks = looks
        self._at = on_screen(maps.theta, looks.signal)
        self.variance = maps.scatter[:, None] ** 2 + looks.slack
        self._peak = looks.share / looks.background / (2 * np.pi * self.variance)
        self._peak /= enlargement(maps.theta, looks.signal, self.variance)
        self.misses = _squared(self._at - (looks.aim @ [1, 1j])[maps.delay]) / self.variance
        self.odds = self._peak * tails.falloff(self.misses)

    def _chance(self, attention: float) -> Array:
        # Under regions a subject must attend, and also choose a thing that is listed.
        chance = attention ** np.where(self.looks.target == REGIONS, 2, 1) * self.looks.seen
        return np.where(self.looks.pinned & (attention > 0), 1 - 1e-9, chance)

    def each(self) -> Array:
        """(h, t) the likelihood ratio of each showing."""
        chance = self._chance(USUAL_ATTENTION)
        return 1 - chance + chance * self.looks.total(self.odds)

    def score(self) -> Array:
        """(h,) the log likelihood ratio at the usual attention."""
        return np.log(self.each()) @ self.looks.worth

    def responsibilities(self) -> Array:
        """(h, c) the chance that each look is the one at its target."""
        return self.odds * (self._chance(USUAL_ATTENTION) / self.each())[:, self.looks.showing]

    def _at_any_target(self) -> Array:
        """(h, t) the `odds` of each showing if its target were any of all the targets."""
        looks = self.looks
        places, weights = all_targets(looks)
        own = 1 - weights.sum()
        odds = own * self.odds
        for place, weight in zip(places, weights, strict=True):
            odds += weight * self._peak * tails.falloff(_squared(self._at - place) / self.variance)
        # To know the places of a layout that never changes is to follow it.
        return np.where(looks.steady, 1, looks.total(odds))

    def following_and_ignoring(self) -> tuple[Array, Array]:
        """(h,) log likelihood ratios of a subject who follows, and of one who only knows places."""
        looks, own, other = self.looks, self.looks.total(self.odds), self._at_any_target()

        def mixed(attention: float, astray: float) -> Array:
            chance = self._chance(attention)
            elsewhere = 1 + astray * looks.seen * (other - 1)
            return np.log(chance * own + (1 - chance) * elsewhere) @ looks.worth

        following = [
            mixed(attention, astray) + np.log(weight / len(_ASTRAY))
            for attention, weight in _ATTENTION.items()
            for astray in _ASTRAY
        ]
        ignoring = np.array([mixed(0.0, astray) for astray in _ASTRAY_IF_IGNORING])
        ignoring -= np.log(len(_ASTRAY_IF_IGNORING))
        return np.logaddexp.reduce(following), np.logaddexp.reduce(ignoring)
