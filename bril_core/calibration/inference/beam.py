"""Follows the signal's offset from showing to showing, with past showings alone.

A bank of Kalman filters. Each row is one kind of signal: how its looks scatter, and how it drifts.
Within a row a few *stories* compete. A story says which looks were at the target, and where the
offset jumped. Distances are in layout sizes, and positions are complex numbers.
"""

from dataclasses import dataclass

import numpy as np

from bril_core.calibration.inference import tails
from bril_core.calibration.inference.likelihood import USUAL_ATTENTION
from bril_core.types import Array

#: The standard deviation of a jump, in layout sizes: about 3 degrees.
JUMP = 0.3
#: The longest looks of a showing that are considered. A shorter one is seldom the target's.
_LOOKS = 4
#: Stories that are kept in which the last showing was missed. More only cost time.
_WAITING = 5
#: The log weight of an impossible story. It is finite, so that sums of logs stay defined.
_NEVER = -1e9


@dataclass(frozen=True, eq=False)
class Kinds:
    """Kinds of signal, a row each.

    Attributes:
        scatter: (r,) of a look on one axis.
        wander: (r,) the variance that the offset gains in one unit of time.
        hazard: (r,) the chance of a jump before each showing.
        spreads: (r, s) how far each term is off at first. The first term is the offset.
        weight: (r,) how common the kind is.
    """

    scatter: Array
    wander: Array
    hazard: Array
    spreads: Array
    weight: Array


class Beam:
    """The stories so far.

    Attributes:
        logs: (r, b) each one's log likelihood ratio against gaze that is all elsewhere.
        means: (r, b, s) its terms.
    """

    def __init__(self, kinds: Kinds) -> None:
        self.kinds = kinds
        rows, size = kinds.spreads.shape
        self.logs = np.full((rows, 2 * _LOOKS + _WAITING), _NEVER)
        self.logs[:, 0] = np.log(kinds.weight)
        self.means = np.zeros((*self.logs.shape, size), dtype=complex)
        start = kinds.spreads[:, None, :, None] ** 2 * np.eye(size)
        self._covariances = np.repeat(start, self.logs.shape[1], axis=1)

    @property
    def evidence(self) -> Array:
        """(r,) the log weight of each kind."""
        return np.logaddexp.reduce(self.logs, axis=1)

    def step(
        self, elapsed: float, misses: Array, odds: Array, terms: Array, slack: Array, seen: float
    ) -> tuple[Array, Array]:
        """Take in one showing.

        Args:
            elapsed: Time since the last one.
            misses: (c,) from each look's target to the look.
            odds: (c,) each look's share over the density of other gaze there.
            terms: (c, s) what each term is multiplied by at each look.
            slack: (c,) each look's further variance.
            seen: From 0 to 1, how well gaze was recorded.

        Returns:
            Each new story's (r, b) parent, and the (b,) look that it used, or -1. The stories
            from `_LOOKS` up to twice that begin with a jump.
        """
        kinds, attention = self.kinds, USUAL_ATTENTION * seen
        looks = np.resize(np.argsort(-odds, kind="stable")[:_LOOKS], _LOOKS)
        odds = np.where(np.arange(_LOOKS) < len(odds), odds[looks], 0)
        misses, terms = misses[looks], terms[looks]
        self._covariances[:, :, 0, 0] += kinds.wander[:, None] * elapsed

        # The last axis is of each look without a jump, and then of each with one.
        jumped = np.repeat([0.0, JUMP**2], _LOOKS)
        noise = kinds.scatter[:, None, None] ** 2 + np.tile(slack[looks], 2)
        pulls = self._covariances @ terms.T
        doubt = np.tile((pulls * terms.T).sum(axis=2), 2) + jumped
        surprise = np.tile(misses - self.means @ terms.T, 2)
        squared = (surprise.real**2 + surprise.imag**2) / (doubt + noise)
        chance = np.repeat(np.column_stack([1 - kinds.hazard, kinds.hazard]), _LOOKS, axis=1)
        ratios = (attention * np.tile(odds, 2) * chance)[:, None] / (2 * np.pi * (doubt + noise))
        top = self.logs.max(axis=1, keepdims=True)
        ratios *= np.exp(self.logs - top)[..., None] * tails.falloff(squared)

        # The stories that end in one look are merged into the best of them.
        rows, options = np.arange(len(top))[:, None], np.arange(2 * _LOOKS)
        best, total = ratios.argmax(axis=1), ratios.sum(axis=1)
        waiting = np.argsort(-self.logs, axis=1, kind="stable")[:, :_WAITING]
        parents = np.hstack([best, waiting])
        merged = np.where(total > 0, top + np.log(total + 1e-300), _NEVER)
        self.logs = np.hstack([merged, self.logs[rows, waiting] + np.log(1 - attention)])
        self.means, self._covariances = self.means[rows, parents], self._covariances[rows, parents]

        pull = pulls[rows, best, :, options % _LOOKS]
        pull[:, :, 0] += jumped
        self._covariances[:, options, 0, 0] += jumped
        trust = np.minimum(tails.trust(squared[rows, best, options]), 1)
        gain = pull / (doubt[rows, best, options] + noise[:, 0] / trust)[..., None]
        self.means[:, : 2 * _LOOKS] += gain * surprise[rows, best, options, None]
        self._covariances[:, : 2 * _LOOKS] -= gain[..., None] * pull[..., None, :]
        return parents, np.concatenate([looks, looks, np.full(_WAITING, -1)])

    @staticmethod
    def jumps(story: int) -> bool:
        """Whether the story with this index began its last showing with a jump."""
        return _LOOKS <= story < 2 * _LOOKS
