"""Shares gaze out among the regions, and measures where each was looked at.

Every moment is at one of the regions that were up, or elsewhere. What is learnt is how strongly
each name draws gaze and how widely, the delay, and one slow drift: nothing for a trial or a
condition. Distances are in layout sizes.
"""

from dataclasses import dataclass

import numpy as np

from bril_core.calibration.inference import tails
from bril_core.calibration.inference.likelihood import Maps, enlargement
from bril_core.calibration.inference.prior import gains
from bril_core.calibration.inference.shrinkage import Observed
from bril_core.calibration.inference.slow_drift import SlowDrift, slow_drift
from bril_core.calibration.looking import layout as geometry
from bril_core.calibration.looking.arrangements import (
    BIAS_SHARE,
    FAVOURITES,
    LOOK_SHARE,
    ONE_LOOK,
    USUAL_LAG,
    Sight,
)
from bril_core.calibration.looking.frame import Frame, aim_under, with_ones
from bril_core.calibration.looking.looks import background_of
from bril_core.types import Array

#: The delays among which the best is chosen, in seconds. Regions may be drawn a little late.
DELAYS = np.arange(-0.1, 0.65, 0.05)
#: Steps of expectation-maximisation before the delay is chosen, and again after. They start close.
_STEPS = 6
#: The scatter of gaze around a region of no size that is assumed at first: about half a degree.
_AROUND_A_POINT = 0.05
#: Moments from which the subject's favourite places are learnt. More only cost time.
_FOR_FAVOURITES = 150
#: Seconds of gaze that the guesses about a name count as: that it draws gaze as the others do.
_GUESS = 1.5
#: How far the map may move from the search's while gaze is shared out, in its offset and slopes.
_STRAY = 0.1
#: How far gaze may be from where the map puts a region that is not fitted. It is so far that such a
#: region finds its own gaze, and pulls nothing along.
_UNFITTED = 0.25
#: The least scatter of gaze, as a share of the assumed one, for a signal with no noise.
_FINEST = 0.05
#: The most, likewise. A region that may grow wider takes in the gaze at unlisted things around it.
_WIDEST = 0.8
#: The bias that looks at all regions have in common, as a share of their size. Faces are mostly at
#: the top and toys below, so that it also passes for a gain. No amount of looking averages it out.
_COMMON_BIAS = 0.06
#: Gaze within this many of the assumed standard deviations is on a region: just past its edge.
_INSIDE = 3.2
#: The screen is taken to be the box around the regions, and at least this high for its width.
_SCREEN_SHAPE = 9 / 16
#: Its least width in layout sizes, which decides for a lone region: about 25 degrees.
_LEAST_WIDTH = 2.5
#: Seconds for which a region must be looked at in a part of the screen to give a point: a fixation.
_FEWEST_SECONDS = 0.3
#: The most points. Those that were looked at longest are kept, and the rest would add little.
_MOST_POINTS = 120


@dataclass(frozen=True, eq=False)
class Shares:
    """How gaze was shared out among the regions.

    Attributes:
        moment: (p,) an index into the sight's moments, `row` a region that was up then, and
            `chance` that gaze was at it.
        observed: A point for each fitted name in each part of the screen; None if there is none.
        names: (k,) the index of each point's name.
        bias: The variance that the map gets because gaze at each name is off its centre.
        drift: The slow drift, as far as the fitted regions show one.
        at_some: (b,) whether each moment's gaze was at some region.
        cover: The share of the screen on which gaze would count as at some region, at most.
    """

    delay: float
    moment: Array
    row: Array
    chance: Array
    observed: Observed | None
    names: Array
    bias: float
    drift: SlowDrift
    at_some: Array
    cover: float


class _Mixture:
    """The regions at one delay, and what has been learnt about them.

    A *cell* is one name in one part of the screen. Each has its own offset from the map, so that
    neither a bend of the map nor a liking for one part of a thing sends gaze to the wrong region.
    """

    def __init__(self, sight: Sight, best: Maps, noise: float) -> None:
        self.sight, self.scatter = sight, float(best.scatter[0])
        theta, self.least = best.theta[0], _AROUND_A_POINT**2 + noise**2
        self.gaze = aim_under(theta, sight.signal)
        some = sight.signal[:: len(sight.signal) // _FOR_FAVOURITES + 1]
        self.elsewhere = background_of(sight.signal, some, np.ones((1, len(some))), FAVOURITES)
        self.elsewhere *= enlargement(best.theta, sight.signal, best.scatter**2)[0]
        parts = np.column_stack(
            [sight.regions.name, sight.fitted, geometry.cell_of(sight.aim, sight.aim)]
        )
        keys = np.ravel_multi_index(parts.T, parts.max(axis=0) + 1)
        _, first, self.cell = np.unique(keys, return_index=True, return_inverse=True)
        self.cell_name, self.cell_fitted = sight.regions.name[first], sight.fitted[first]
        names = len(sight.regions.names)
        self.pull, self.width, self.away = np.ones(names), np.ones(names), 0.5
        self.change, self.offset = np.zeros((3, 2)), np.zeros((len(first), 2))
        self.drift = np.zeros_like(self.gaze)
        self.share_out(USUAL_LAG)

    def share_out(self, delay: float | None = None) -> float:
        """Find the chance that each moment is at each region. Returns the log likelihood."""
        sight, count = self.sight, len(self.gaze)
        if delay is not None:
            self.moment, self.row = sight.pairs(delay)
            self.name, self.own = sight.regions.name[self.row], self.cell[self.row]
            self.assumed = self.least + (LOOK_SHARE * sight.size[self.row]) ** 2
        aim, variance = sight.aim[self.row], self.assumed * self.width[self.name, None]
        self.miss = (self.gaze - self.drift)[self.moment] - aim
        self.left = self.miss - with_ones(aim) @ self.change - self.offset[self.own]
        self.squared = (self.left**2 / variance).sum(axis=1)
        odds = self.pull[self.name] * tails.falloff(self.squared)
        odds /= 2 * np.pi * np.sqrt(variance.prod(axis=1))
        density = np.bincount(self.moment, odds, count) + self.away * self.elsewhere
        self.all_pull = np.bincount(self.moment, self.pull[self.name], count) + self.away
        self.chance = odds / density[self.moment]
        self.weight = self.chance * tails.trust(self.squared)
        return float(np.log(density / self.all_pull).sum())

    def of_cells(self, values: Array) -> Array:
        """The weighted mean in each cell of (p, j) values."""
        sums = [np.bincount(self.own, self.weight * v, len(self.offset)) for v in values.T]
        return np.transpose(sums / (np.bincount(self.own, self.weight, len(self.offset)) + 1e-300))

    def cells(self) -> tuple[Array, Array, Array]:
        """For each cell: its seconds of gaze, and the variances of their mean and of its bias."""
        seconds = np.bincount(self.own, self.chance, len(self.offset)) * self.sight.seconds
        spreads = [self.assumed.mean(axis=1), (self.sight.size[self.row] ** 2).mean(axis=1)]
        assumed, squared_size = self.of_cells(np.transpose(spreads)).T
        of_mean = (assumed + 1e-9) * self.width[self.cell_name] / (seconds / ONE_LOOK + 1e-12)
        return seconds, of_mean, BIAS_SHARE**2 * squared_size

    def improve(self) -> None:
        """One step of expectation-maximisation."""
        names, guess = len(self.pull), _GUESS / self.sight.seconds
        looks = np.bincount(self.name, self.chance, names)
        offered = np.bincount(self.name, 1 / self.all_pull[self.moment], names)
        self.pull = (looks + guess) / (offered + guess)
        self.away = (len(self.gaze) - looks.sum() + guess) / ((1 / self.all_pull).sum() + guess)
        squares = np.bincount(self.name, self.weight * self.squared / 2, names) * self.width
        usual = (squares.sum() + guess) / (looks.sum() + guess)
        self.width = np.clip((squares + guess * usual) / (looks + guess), _FINEST**2, _WIDEST**2)

        _, of_mean, bias = self.cells()
        own = bias + np.where(self.cell_fitted, self.scatter, _UNFITTED) ** 2
        rows, miss = with_ones(self.of_cells(self.sight.aim[self.row])), self.of_cells(self.miss)
        weighted = rows.T * self.cell_fitted / (of_mean + own)
        self.change = np.linalg.solve(weighted @ rows + np.eye(3) / _STRAY**2, weighted @ miss)
        self.offset = (miss - rows @ self.change) * (own / (own + of_mean))[:, None]
        self.share_out()

    def follow_drift(self) -> SlowDrift:
        """Find the slow drift in what the map and the cells leave of the gaze at fitted regions."""
        sight, variance = self.sight, self.assumed.mean(axis=1) * self.width[self.name]
        found = slow_drift(
            sight.time[self.moment],
            self.left + self.offset[self.own] + self.drift[self.moment],
            self.weight * sight.fitted[self.row] * sight.seconds / ONE_LOOK / variance,
            self.own,
            self.cells()[2] + min(self.scatter, _AROUND_A_POINT) ** 2,
        )
        self.drift = found.at(sight.time)
        self.share_out()
        return found


def _inside(mixture: _Mixture) -> tuple[Array, float]:
    """For each pair, whether gaze was on its region; and the share of the screen where it would be.

    A region as large as the screen is left out, as gaze is on it whatever the subject looks at.
    """
    sight = mixture.sight
    sides = np.ptp(np.vstack([sight.aim - sight.size / 2, sight.aim + sight.size / 2]), axis=0)
    width = max(sides.max(), _LEAST_WIDTH)
    screen = width * max(sides.min(), _SCREEN_SHAPE * width)
    areas = np.pi * _INSIDE**2 * np.sqrt(mixture.assumed.prod(axis=1))
    inside = (mixture.squared * mixture.width[mixture.name] < _INSIDE**2) & (areas < screen)
    return inside, float(min(areas[areas < screen].sum() / len(sight.time) / screen, 1))


def share_out(sight: Sight, best: Maps, frame: Frame) -> Shares:
    """Refine the search's `best` map on every moment."""
    mixture = _Mixture(sight, best, float(np.mean(frame.noise / gains(best.theta[0]))))
    for _ in range(_STEPS):
        mixture.improve()
        mixture.follow_drift()
    # Where nothing moves, every delay fits alike, and the usual one stands.
    fits = [mixture.share_out(delay) - abs(delay - USUAL_LAG) for delay in DELAYS]
    delay = float(DELAYS[np.argmax(fits)])
    mixture.share_out(delay)
    for _ in range(_STEPS):
        drift = mixture.follow_drift()
        mixture.improve()

    inside, cover = _inside(mixture)
    at_some = np.bincount(mixture.moment, inside, len(sight.time)) > 0
    seconds, of_mean, bias = mixture.cells()
    kept = np.argsort(-seconds * mixture.cell_fitted, kind="stable")[:_MOST_POINTS]
    kept = kept[mixture.cell_fitted[kept] & (seconds[kept] >= _FEWEST_SECONDS)]
    chance = mixture.chance * inside
    chance /= np.bincount(mixture.moment, chance)[mixture.moment] + 1e-300
    pairs, names = (mixture.moment, mixture.row, chance), mixture.cell_name[kept]
    if len(kept) == 0:
        return Shares(delay, *pairs, None, names, 0.0, drift, at_some, cover)
    # The cells of one name share their bias. Counting it in full for each would hide what they
    # say about the gains, and counting it once would let one name outvote all others.
    sure = np.minimum(seconds[kept] / ONE_LOOK, 1)
    variance = (
        of_mean[kept] * sure + bias[kept] * np.sqrt(np.maximum(np.bincount(names, sure), 1))[names]
    )
    say = sure / (variance + mixture.scatter**2)
    shared = (np.bincount(names, say * np.sqrt(bias[kept])) ** 2).sum() / say.sum() ** 2
    common = np.average(bias[kept], weights=say) * (_COMMON_BIAS / BIAS_SHARE) ** 2
    variance = (variance + mixture.scatter**2) * (1 + common * say.sum()) - mixture.scatter**2
    aim, signal = (
        mixture.of_cells(sight.aim[mixture.row]),
        mixture.of_cells(sight.signal[mixture.moment]),
    )
    observed = Observed(aim[kept], signal[kept], variance, sure, np.zeros(len(kept), dtype=bool))
    return Shares(delay, *pairs, observed, names, float(shared), drift, at_some, cover)
