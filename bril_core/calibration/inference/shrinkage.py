"""The map through the points: an average of simple and rich maps, each as the points support it.

Every candidate is the simplest map plus a second-order polynomial whose terms are held near zero,
some tightly and some loosely. So a correction is made as far as it is known, and no further.
Distances are in layout sizes.
"""

from dataclasses import dataclass

import numpy as np

from bril_core.calibration.inference import prior
from bril_core.calibration.looking.frame import Frame, with_ones
from bril_core.types import Array

#: Kinds of tracker: how far its offset, gains, cross terms and bend are off, and how common it is.
_KINDS = np.array(
    [
        (0.001, 0.001, 0.001, 0.001, 0.06),  # right as it is
        (0.06, 0.04, 0.015, 0.008, 0.14),  # calibrated, and a little off
        (0.6, 0.001, 0.001, 0.001, 0.03),  # shifted
        (0.6, 0.07, 0.02, 0.012, 0.15),  # shifted, and a little off
        (0.6, 0.3, 0.001, 0.001, 0.1),  # with other gains
        (0.6, 0.3, 0.03, 0.015, 0.3),  # with other gains, and a little off
        (0.6, 0.3, 0.04, 0.04, 0.1),  # bent
        (0.6, 0.3, 0.2, 0.001, 0.06),  # turned or sheared
        (0.6, 0.3, 0.15, 0.1, 0.06),  # all of these
    ]
)
#: A raw signal is of the kinds from this row on, since it has no gain that could be right as it is.
_FIRST_RAW = 4
#: How far a raw signal's offset and gains may be off: so far that the points alone decide them.
_ANYTHING = 3.0
#: Layout sizes by which points may lie off the map beyond their own uncertainty: from a trained
#: monkey's to a restless infant's.
_MISFITS = np.geomspace(0.002, 0.3, 11)
#: That misfit as a share of the scatter of single looks, of which it is the larger part.
_OF_SCATTER = 0.7
#: The size of a map's third order, as a share of its bend. It lets a bent map's corners lie off.
_THIRD_ORDER = 0.15
#: Layout sizes that the points must spread along an axis to tell its gain: about a degree.
_SPANNED = 0.12
#: The share of points that come from a look at something beside the target.
_BESIDE = 0.06
#: Layout sizes by which such a point is off. One that is further off was never taken as a point.
_NEARBY = 0.3
#: The most rounds in which such points lose weight. More only cost time.
_ROUNDS = 4
#: One point in so many may lose weight in a round, so that many targets need no more rounds.
_AT_ONCE = 12
#: The chance of belonging to its target above which a point is not worth another round.
_HARMLESS = 0.85
#: With fewer points than this in all, the others cannot tell that one is astray.
_CHECKING = 3.5
#: A point that decides all but this share of the map at its place is checked by no other.
_CHECKED = 0.03
#: A point is used if it is at least this likely to be its target's: likelier than not.
SURE_ENOUGH = 0.5


@dataclass(frozen=True, eq=False)
class Observed:
    """Where targets were fixated.

    Attributes:
        aim: (k, 2) the targets, and (k, 2) `signal` where each was fixated.
        variance: (k,) of each such position on one axis of the screen.
        weight: (k,) the chance that it is really the target's.
        pinned: (k,) whether the user chose it, so that it keeps its weight however far off.
    """

    aim: Array
    signal: Array
    variance: Array
    weight: Array
    pinned: Array

    @property
    def sure(self) -> Array:
        """The targets that are used; or failing any, the likeliest."""
        return self.aim[self.weight >= min(self.weight.max(), SURE_ENOUGH)]


def terms(aim: Array) -> Array:
    """(..., 6) the polynomial's terms: 1, x, y, and those of a bend."""
    x, y = aim[..., 0], aim[..., 1]
    return np.stack([np.ones_like(x), x, y, x * x - 0.5, y * y - 0.5, np.sqrt(2) * x * y], axis=-1)


@dataclass(frozen=True, eq=False)
class Shrunk:
    """The averaged map, and what is known of its error.

    Attributes:
        base: (3, 2) the simplest map.
        chances: (h,) of each candidate, with its (h, 2, 6) `means`, their (h, 2, 6, 6)
            `covariances`, and its (h,) `misfits`.
        trust: (k,) the chance that each point is its target's, now that the others have checked it.
        errors: (k,) each point's miss when it is left out; NaN where it cannot be.
        spanned: (2,) whether the points determine each axis's gain.
        screens: Whether the signal is in screen units.
    """

    base: Array
    chances: Array
    means: Array
    covariances: Array
    misfits: Array
    trust: Array
    errors: Array
    spanned: Array
    screens: bool

    @property
    def mean(self) -> Array:
        """(6, 2) the averaged polynomial."""
        return np.tensordot(self.chances, self.means, 1).T

    @property
    def theta(self) -> Array:
        """(3, 2) the affine part of the map."""
        return self.base + self.mean[:3] @ self.base[1:]

    @property
    def misfit(self) -> float:
        """How far points lie off the map on each axis, beyond their own uncertainty."""
        return float(self.chances @ self.misfits)

    @property
    def along(self) -> int | None:
        """The only axis of the screen that a raw signal tells, if its targets lie on a line."""
        return int(self.spanned.argmax()) if self.spanned.sum() == 1 and not self.screens else None

    def signal(self, aim: Array) -> Array:
        """The signal while (k, 2) positions are fixated."""
        return with_ones(aim + terms(aim) @ self.mean) @ self.base

    def doubt(self, aim: Array, axis: int | None = None) -> Array:
        """(h, k) the variance of the map there under each candidate, on this axis or their mean."""
        at = terms(aim)
        apart = (self.means - self.mean.T) @ at.T
        variances = ((at @ self.covariances) * at).sum(axis=-1) + apart**2
        return (variances.mean(axis=1) if axis is None else variances[:, axis]) / _area(self.mean)


def _area(polynomial: Array) -> float:
    """By how much the map enlarges areas, beyond what its base does."""
    return max(abs(float(np.linalg.det(np.eye(2) + polynomial[1:3]))), 1e-3)


def _base(theta: Array, frame: Frame, spanned: Array) -> tuple[Array, bool]:
    """The simplest map near `theta`, and whether that is the one of a signal in screen units."""
    if prior.is_screens(theta, frame):
        return frame.identity, True
    base = prior.simplest(theta)
    if spanned.sum() == 1:
        # Nothing tells the other axis's gain, so it gets the same as the one that is known.
        known = int(spanned.argmax())
        column = int(np.abs(theta[1 + known] * frame.even_scale).argmax())
        gain = theta[1 + known, column] * frame.even_scale[column]
        base[1:] = gain * (np.eye(2) if column == known else np.eye(2)[::-1]) / frame.even_scale
        return base, False
    return (base if prior.is_upright(theta) else theta), False


def _priors(screens: bool, usual: Array) -> tuple[Array, Array, Array]:
    """For each candidate: the (h, 2, 6) spreads of its terms, its misfit and its log weight."""
    kinds = _KINDS.copy() if screens else _KINDS[_FIRST_RAW:].copy()
    if not screens:
        kinds[:, :2] = _ANYTHING
    spreads = kinds[:, [[0, 1, 2, 3, 3, 3], [0, 2, 1, 3, 3, 3]]]
    logs = (np.log(kinds[:, 4])[:, None] + np.log(usual)).ravel()
    return np.repeat(spreads, len(_MISFITS), axis=0), np.tile(_MISFITS, len(kinds)), logs


@dataclass(frozen=True, eq=False)
class _Round:
    """Every candidate's fit under one set of weights.

    Attributes:
        errors: (k,) each point's miss when it is left out, and `checked` whether it can be.
        densities: (k,) the density of each point under the map that the other points give.
    """

    chances: Array
    means: Array
    covariances: Array
    errors: Array
    checked: Array
    densities: Array


def _round(
    design: Array, off: Array, variances: Array, trust: Array, spreads: Array, logs: Array
) -> _Round:
    weights, squares = trust / variances, spreads[..., None] * spreads[..., None, :]
    weighted = design.T * weights[:, None]
    scaled = (weighted @ design)[:, None] * squares + np.eye(design.shape[1])
    covariances = np.linalg.inv(scaled) * squares
    pulls = (weighted @ off.T).swapaxes(1, 2)
    means = (covariances @ pulls[..., None])[..., 0]
    fits = (pulls * means).sum(axis=(1, 2)) - weights @ (off**2).sum(axis=0)
    fits = logs + (fits - np.linalg.slogdet(scaled)[1].sum(axis=1)) / 2 - np.log(variances) @ trust

    doubts = ((design @ covariances) * design).sum(axis=-1)
    rest = np.maximum(1 - doubts * weights[:, None], 1e-9)
    misses, spread = (off - means @ design.T) / rest, variances[:, None] + doubts / rest
    densities = -(np.log(2 * np.pi * spread) + misses**2 / spread).sum(axis=1) / 2
    # The candidates are weighed again without each point, or it would vouch for itself.
    without = fits[:, None] - trust * densities
    without -= np.logaddexp.reduce(without)
    return _Round(
        np.exp(fits - np.logaddexp.reduce(fits)),
        means,
        covariances,
        np.hypot(*(np.exp(without)[:, None] * misses).sum(axis=0)),
        (np.exp(without) * rest.min(axis=1)).sum(axis=0) > _CHECKED,
        np.exp(np.logaddexp.reduce(without + densities)),
    )


def shrink(points: Observed, theta: Array, frame: Frame) -> Shrunk:
    """The map through the points, near the affine map `theta` that the search found."""
    spanned = points.sure.std(axis=0) > _SPANNED
    base, screens = _base(theta, frame, spanned)
    inverse = np.linalg.pinv(base[1:])
    off = ((points.signal - base[0]) @ inverse - points.aim).T
    spreads, misfits, logs = _priors(
        screens, prior.scatter_weights(_MISFITS / _OF_SCATTER, theta, frame)
    )
    # A term that the points do not span is kept out of the fit: it stays zero, and in doubt.
    design = terms(points.aim) * [True, *spanned, *spanned, spanned.all()]
    # The variances were measured under `theta`, but `off` is measured under the base map.
    area = _area(np.vstack([np.zeros(2), theta[1:] @ inverse - np.eye(2)])) if screens else 1.0
    beyond = _THIRD_ORDER * spreads[:, :1, -1] * np.hypot(*points.aim.T) ** 3
    variances = (misfits[:, None] ** 2 + points.variance + beyond**2) * area

    trust, judged = points.weight.copy(), points.pinned.copy()
    for left in reversed(range(_ROUNDS)):
        fit = _round(design, off, variances, trust, spreads, logs)
        nearby = 2 * _NEARBY**2 * area
        beside = _BESIDE / (np.pi * nearby) * np.exp(-(fit.errors**2) / nearby) + 1e-300
        belongs = np.where(fit.checked & ~judged, fit.densities / (fit.densities + beside), 1)
        # A stray point makes the others look wrong too, so only the worst are marked in a round.
        worst = np.argsort(belongs, kind="stable")[: len(belongs) // _AT_ONCE + 1]
        if not left or trust.sum() < _CHECKING or belongs[worst[0]] > _HARMLESS:
            break
        trust[worst], judged[worst] = trust[worst] * belongs[worst], True
    errors = np.where(fit.checked, fit.errors / np.sqrt(area), np.nan)
    return Shrunk(
        base, fit.chances, fit.means, fit.covariances, misfits, trust, errors, spanned, screens
    )
