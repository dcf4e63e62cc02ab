"""Agreement between targets: the choice of places, one or none for each, that lies on one map.

A choice is an array with each target's place, or -1. Its evidence is the log Bayes factor against
a subject who ignores the targets, with the map integrated out.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from bril_core.calibration import layout as geometry
from bril_core.calibration.odds import MapPrior, never_looked, place_odds
from bril_core.calibration.places import Places
from bril_core.types import Array

#: How far places may lie from a smooth map, and how far that map may bend from an affine one, in
#: layout sizes. Each pair is tried, and the data weigh them.
_SLOPPINESS = np.tile([0.012, 0.025, 0.05, 0.1], 3)
_BEND = np.repeat([0.0, 0.04, 0.12], 4)
_LOG_WEIGHTS = np.log(np.outer([0.6, 0.25, 0.15], [0.25, 0.35, 0.25, 0.15]).ravel())
#: The most triples of targets tried, places tried for each target, and maps then refined.
_TRIPLES, _PLACES, _REFINED = 60, 5, 24
#: Maps differ when they put some target this far apart, in layout sizes.
_DIFFERENT = 0.2
#: Strong evidence for a place must not drag the map to it, so it counts for at most this many
#: nats above a long single look.
_CAP = 6.0


@dataclass(frozen=True, eq=False)
class Agreement:
    """The best choice.

    Attributes:
        choice: (k,) each target's place, or -1.
        theta: Its affine map, from targets centred and in layout sizes to raw positions.
        evidence: Its log Bayes factor.
        rivals: The probability that a quite different map is the right one.
        sureness: (k,) the probability of each target's choice, given the others.
    """

    choice: Array
    theta: Array
    evidence: float
    rivals: float
    sureness: Array


@dataclass(frozen=True, eq=False)
class _Judged:
    choice: Array
    theta: Array
    evidence: float
    #: For each place, the log odds against no place that its target's other choices leave it.
    gains: Array


def normalised(layout: Array) -> Array:
    """Rows of (1, x, y), with the targets centred and in layout sizes."""
    unit = (layout - layout.mean(axis=0)) / geometry.size(layout)
    return np.column_stack([np.ones(len(layout)), unit])


class _Search:
    def __init__(
        self, layout: Array, places: Places, scale: Array, noise: Array, pins: dict[int, int]
    ) -> None:
        self.places, self.pins = places, pins
        self.rows = normalised(layout)
        size = geometry.size(layout)
        middle = places.share @ places.center / places.share.sum()
        identity = np.vstack([layout.mean(axis=0), size * np.eye(2)])
        self.prior = MapPrior(middle, scale, noise, identity, geometry.spacing(layout) / size)

        trials = np.bincount(places.trial_targets + 1, minlength=len(layout) + 1)[1:]
        unseen = never_looked(trials)
        odds = place_odds(places, scale) - unseen[places.target]
        ceiling = np.log(12 * scale.prod()) + _CAP
        self.odds = np.minimum(odds, ceiling + np.log1p(np.maximum(odds - ceiling, 0)))
        #: What the cap took still counts towards the evidence of the final choice.
        self.surplus = odds - self.odds
        self.baseline = float(unseen.sum())
        self.offered = [np.flatnonzero(places.target == k) for k in range(len(layout))]
        for k, place in pins.items():
            self.offered[k] = np.array([place])

        x, y = self.rows[:, 1:].T
        bends = np.column_stack([x * x, y * y, np.sqrt(2) * x * y])
        self.covariance = _BEND[:, None, None] ** 2 * (bends @ bends.T)
        self.covariance += _SLOPPINESS[:, None, None] ** 2 * np.eye(len(layout))
        self.judged: dict[bytes, _Judged | None] = {}

    def triples(self) -> list[tuple[int, int, int]]:
        """Well-spread triples of targets with promising places, each target in several."""
        promise = np.array([self.odds[mine].max(initial=-np.inf) for mine in self.offered])
        best = np.argsort(-promise, kind="stable")[: min(np.isfinite(promise).sum(), 25)]
        triples = np.array(list(combinations(best, 3)), dtype=int).reshape(-1, 3)
        areas = np.abs(np.linalg.det(self.rows[triples]))
        triples, areas = triples[areas > 0.1], areas[areas > 0.1]
        merit = np.log(areas) + 0.2 * promise[triples].sum(axis=1)
        picked = []
        for _ in range(min(_TRIPLES, len(triples))):
            picked.append(triples[merit.argmax()])
            merit[merit.argmax()] = -np.inf
            merit -= 0.3 * np.isin(triples, picked[-1]).sum(axis=1)
        return picked

    def starts(self) -> list[Array]:
        """The choices of the most promising maps through three places."""
        ranked = [
            mine[np.argsort(-self.odds[mine], kind="stable")][:_PLACES] for mine in self.offered
        ]
        maps = [np.zeros((0, 3, 2))]
        for triple in self.triples():
            picks = np.stack(np.meshgrid(*(ranked[k] for k in triple)), axis=-1).reshape(-1, 3)
            maps.append(np.linalg.inv(self.rows[list(triple)]) @ self.places.center[picks])
        thetas = np.concatenate(maps)
        priors = self.prior(thetas, 0.05)
        kept = np.argsort(-priors, kind="stable")[: min(np.isfinite(priors).sum(), 1500)]
        thetas, priors = thetas[kept], priors[kept]

        volumes = np.log(np.abs(np.linalg.det(thetas[:, 1:])))
        on_screen = (self.places.center - thetas[:, :1]) @ np.linalg.inv(thetas[:, 1:])
        misses = ((on_screen - self.rows[self.places.target, 1:]) ** 2).sum(axis=2)
        # A heavy-tailed density, as a map through three points is only roughly right elsewhere.
        gains = self.odds - volumes[:, None] - 3 * np.log1p(misses / 0.02) + np.log(100 / np.pi)
        choices = np.full((len(thetas), len(self.offered)), -1)
        scores = priors + 3 * volumes
        for k, mine in enumerate(self.offered):
            if len(mine):
                gain = gains[:, mine].max(axis=1)
                taken = (gain > 0) | (k in self.pins)
                choices[taken, k] = mine[gains[taken][:, mine].argmax(axis=1)]
                scores += gain * taken
        ordered = choices[np.argsort(-scores, kind="stable")]
        distinct = {choice.tobytes(): choice for choice in ordered[: 20 * _REFINED]}
        return list(distinct.values())[:_REFINED]

    def judge(self, choice: Array) -> _Judged | None:
        """A choice's evidence, or None if it gives no possible map."""
        key = choice.tobytes()
        if key not in self.judged:
            self.judged[key] = self._judge(choice.copy())
        return self.judged[key]

    def _judge(self, choice: Array) -> _Judged | None:
        used = np.flatnonzero(choice >= 0)
        rows, raw = self.rows[used], self.places.center[choice[used]]
        if len(used) < 3 or np.linalg.det(rows.T @ rows) < 0.01:
            return None
        theta = np.linalg.solve(rows.T @ rows, rows.T @ raw)
        priors = self.prior(theta, _SLOPPINESS * np.sqrt(3 / len(used)))
        if not np.isfinite(priors).any():
            return None
        volume = np.log(abs(np.linalg.det(theta[1:])))
        misses = (self.places.center - theta[0]) @ np.linalg.inv(theta[1:])
        misses -= self.rows[self.places.target, 1:]

        # A Gaussian process whose affine part has a prior so wide that it is flat.
        wide = 100.0
        covariance = self.covariance + wide * (self.rows @ self.rows.T)
        among = covariance[:, used][:, :, used]
        inverse = np.linalg.inv(among)
        pulls = inverse @ misses[choice[used]]
        fits = -np.linalg.slogdet(among)[1] - 0.5 * (pulls * misses[choice[used]]).sum(axis=(1, 2))
        fits += 3 * np.log(wide) - (len(used) - 3) * (np.log(2 * np.pi) + volume)
        fits += priors + _LOG_WEIGHTS
        evidence = np.logaddexp.reduce(fits)

        # What the other targets predict for each, and how surely.
        cross = covariance[:, :, used]
        means = cross @ pulls
        variances = np.einsum("skk->sk", covariance) - ((cross @ inverse) * cross).sum(axis=2)
        variances[:, used] = 1 / np.einsum("skk->sk", inverse)
        means[:, used] = misses[choice[used]] - pulls * variances[:, used, None]
        k = self.places.target
        densities = -((misses - means[:, k]) ** 2).sum(axis=2) / (2 * variances[:, k])
        densities -= np.log(2 * np.pi * variances[:, k])
        without = fits[:, None] - np.where(choice[k] >= 0, densities[:, choice[k]], 0)
        gains = np.logaddexp.reduce(without + densities) - np.logaddexp.reduce(without)
        total = evidence + self.odds[choice[used]].sum() + self.baseline
        return _Judged(choice, theta, float(total), gains + self.odds - volume)

    def moves(self, judged: _Judged) -> list[tuple[float, int, int]]:
        """Each change of one target's choice with about what it would gain, best first."""
        moves: list[tuple[float, int, int]] = []
        for k, mine in enumerate(self.offered):
            if k not in self.pins:
                now = judged.choice[k]
                have = judged.gains[now] if now >= 0 else 0.0
                moves += [(judged.gains[c] - have, k, c) for c in mine.tolist() if c != now]
                moves += [(-have, k, -1)] if now >= 0 else []
        return sorted(moves, reverse=True)

    def moved(self, judged: _Judged, k: int, place: int) -> _Judged | None:
        """The same choice with one target's changed."""
        choice = judged.choice.copy()
        choice[k] = place
        return self.judge(choice)

    def improve(self, judged: _Judged) -> _Judged:
        """Change one target's choice at a time while the evidence grows."""
        while True:
            for gain, k, place in self.moves(judged)[:3]:
                other = self.moved(judged, k, place) if gain > 0 else None
                if other and other.evidence > judged.evidence:
                    judged = other
                    break
            else:
                return judged


def agree(
    layout: Array, places: Places, scale: Array, noise: Array, pins: dict[int, int]
) -> Agreement | None:
    """The best choice, or None if no three targets have places on a possible map."""
    if not geometry.spans_plane(layout[np.unique(places.target)]):
        return None
    search = _Search(layout, places, scale, noise, pins)
    starts = [judged for choice in search.starts() if (judged := search.judge(choice))]
    if not starts:
        return None
    best = max(map(search.improve, starts), key=lambda judged: judged.evidence)

    doubts = np.zeros(len(layout))
    for gain, k, place in search.moves(best):
        other = search.moved(best, k, place) if gain > -6 else None
        doubts[k] += np.exp(min(other.evidence - best.evidence, 50)) if other else 0

    everything = [judged for judged in search.judged.values() if judged]
    weights = np.exp(np.minimum([judged.evidence - best.evidence for judged in everything], 50))
    shifts = search.rows @ (np.array([judged.theta for judged in everything]) - best.theta)
    different = np.linalg.norm(shifts @ np.linalg.inv(best.theta[1:]), axis=2).max(axis=1)
    rivals = weights[different > _DIFFERENT].sum() / weights.sum()
    evidence = best.evidence + search.surplus[best.choice[best.choice >= 0]].sum()
    return Agreement(best.choice, best.theta, float(evidence), float(rivals), 1 / (1 + doubts))
