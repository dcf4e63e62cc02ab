"""How much likelier the data are if the subject looked at the targets than if not.

Everything here is a log probability or a log ratio. Targets are centred and in units of the
layout's size. A map takes them to raw positions: `raw = (1, target) @ theta`, theta being (3, 2).
"""

from dataclasses import dataclass

import numpy as np

from bril_core.calibration.places import Places
from bril_core.types import Array

#: Beta priors on the share of trials that visit a target's place: its own trials, and the others.
_OWN, _OTHER = (2.0, 1.0), (0.5, 4.0)
#: Of the places that a subject picks freely most are seldom revisited (a beta process of this
#: concentration), and a few are favourites.
_NOVELTY, _FAVOURITES = 20.0, 0.15


def _beta_binomial(hits: Array, trials: Array, prior: tuple[float, float]) -> Array:
    from scipy.special import betaln

    return betaln(hits + prior[0], trials - hits + prior[1]) - betaln(*prior)


def never_looked(trials: Array) -> Array:
    """That none of a target's trials visited it; some targets go unnoticed however often shown."""
    return np.logaddexp(_beta_binomial(0 * trials, trials, _OWN), np.log(0.03) * np.sign(trials))


def _pattern(places: Places) -> Array:
    """The visits to a place, if it is its target's, against if the subject merely likes it."""
    from scipy.special import betaln

    shown = places.own.sum(axis=1)
    everything = (places.trial_targets >= 0).sum()
    own = np.maximum((places.visits * places.own).sum(axis=1), 1)
    other = (places.visits * ~places.own).sum(axis=1)
    visits = own + other
    by_chance = np.logaddexp(
        np.log(_NOVELTY) + betaln(visits, everything - visits + _NOVELTY),
        np.log(_FAVOURITES) + betaln(visits + 1, everything - visits + 1),
    )
    if_target = _beta_binomial(own, shown, _OWN) + _beta_binomial(other, everything - shown, _OTHER)
    # Of a trial's fixations, each is as likely to be the look at the target as it is long.
    return if_target - by_chance + np.log((places.dwell * places.own).sum(axis=1) / own)


def _crowding(places: Places, scale: Array) -> Array:
    """The density of gaze around each place, from other targets' places at several bandwidths."""
    offsets = places.center[:, None] - places.center
    apart = (np.linalg.norm(offsets @ places.lens.T, axis=2) > 1) & (
        places.target[:, None] != places.target
    )
    weights = apart * places.share + 1e-3 * np.eye(len(apart)) * places.share
    weights /= weights.sum(axis=1, keepdims=True)
    squared = ((offsets / scale) ** 2).sum(axis=2)
    # Heavy-tailed kernels, so that a remote place is not taken for a miracle.
    densities = np.array(
        [
            (weights / (1 + squared / h**2) ** 2).sum(axis=1) / (np.pi * h**2)
            for h in (0.2, 0.6, 1.8)
        ]
    )
    return np.log(densities.mean(axis=0) / scale.prod())


def place_odds(places: Places, scale: Array) -> Array:
    """Each place's odds of being its target's, per unit density of the map's prediction there."""
    return _pattern(places) - _crowding(places, scale)


def _normal(x: Array, sd: Array | float) -> Array:
    return np.exp(-0.5 * np.minimum((x / sd) ** 2, 1000)) / (sd * np.sqrt(2 * np.pi))


def tilt(theta: Array) -> tuple[Array, Array, Array]:
    """The angle of each raw axis to its nearest screen axis, and whether the axes are swapped."""
    x, y = (np.arctan2(theta[..., 2, axis], theta[..., 1, axis]) for axis in (0, 1))
    swapped = np.abs(np.sin(x)) > np.abs(np.cos(x))
    x, y = x - swapped * np.pi / 2, y - ~swapped * np.pi / 2
    return (x + np.pi / 2) % np.pi - np.pi / 2, (y + np.pi / 2) % np.pi - np.pi / 2, swapped


@dataclass(frozen=True, eq=False)
class MapPrior:
    """What maps trackers have. Any is possible; the usual ones need less evidence.

    Attributes:
        middle: (2,) where gaze is, and `scale` how far it ranges, in raw units.
        noise: (2,) a fixation's standard deviation on each raw axis.
        identity: The theta of a tracker that is already right.
        spacing: Between neighbouring targets.
    """

    middle: Array
    scale: Array
    noise: Array
    identity: Array
    spacing: float

    def __call__(self, theta: Array, blur: Array | float) -> Array:
        """The density at (..., 3, 2) maps, each known only to within `blur`."""
        gains = np.maximum(np.linalg.norm(theta[..., 1:, :], axis=-2), 1e-9 * self.scale)
        x, y, swapped = tilt(theta)
        turn, shear = (x + y) / 2, x - y
        upright = _normal(x, np.hypot(0.07, blur)) * _normal(y, np.hypot(0.07, blur))
        leaning = _normal(turn, 0.25) * _normal(shear, np.hypot(0.2, blur))
        anyhow = (_normal(shear, np.hypot(0.1, blur)) + _normal(shear, 0.5)) / np.pi
        # Shared among the four ways to flip the axes.
        angles = (
            (0.8 * upright + 0.15 * leaning + 0.05 * anyhow) * np.where(swapped, 0.15, 0.85) / 4
        )

        logs = np.log(gains / self.scale)
        stretch = logs[..., 0] - logs[..., 1]
        unequal = np.log(gains[..., 0] / gains[..., 1])
        ratio = 0.7 * _normal(unequal, np.hypot(0.2, blur)) + 0.3 * _normal(stretch, 0.8)
        size = _normal(logs.mean(axis=-1) + 0.2, 0.7)
        away = (((theta[..., 0, :] - self.middle) / self.scale) ** 2).sum(axis=-1)
        where = 1 / (np.pi * (1 + away) ** 2)
        unknown = np.log(angles * ratio * size * where + 1e-300)
        unknown = unknown - np.log(self.scale).sum() - 2 * np.log(gains).sum(axis=-1)

        unit = self.identity[1, 0]
        errors = (theta - self.identity) / unit
        off = (errors[..., 0, :] ** 2).sum(axis=-1) / 0.25**2
        bent = (errors[..., 1:, :] ** 2).sum(axis=(-1, -2))
        variance = 0.12**2 + blur**2
        nearly_right = -2 * np.log1p(off) - np.log(np.pi * 0.25**2) - 6 * np.log(unit)
        nearly_right = nearly_right - bent / (2 * variance) - 2 * np.log(2 * np.pi * variance)

        # Neighbouring targets cannot lie within one fixation's noise, nor the screen on a line.
        least = np.maximum(2.5 * self.noise / self.spacing, 1e-6 * self.scale)
        possible = (gains > least).all(axis=-1) & (np.abs(shear) < 1.2)
        return np.where(possible, np.logaddexp(unknown, nearly_right) + np.log(0.5), -np.inf)
