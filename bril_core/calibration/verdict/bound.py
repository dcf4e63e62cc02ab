"""The error that later gaze stays under, in layout sizes, from all that is in doubt."""

import numpy as np

from bril_core.calibration.inference.prior import gains
from bril_core.calibration.inference.solution import Solution
from bril_core.calibration.looking import layout as geometry
from bril_core.calibration.looking.frame import Frame
from bril_core.calibration.looking.scene import Scene
from bril_core.calibration.verdict.movement import Movement
from bril_core.types import Array

#: The share of later looks that the bound holds for.
_COVERED = 0.9
#: Maps are quite different if they put some target this many layout sizes apart: about half the
#: way from one of nine targets to the next.
_DIFFERENT = 0.35
#: The share of the map's variance that counts. The priors behind it are wide on purpose. This and
#: the next three numbers were set on real infants, who were tested at other targets and distances.
_OF_DOUBT = 0.5
#: The share of the variance of the signal's noise that is still in a later look.
_OF_NOISE = 0.5
#: How far a restless subject's signal moves before later trials, on each axis, as a share of half
#: the diagonal of the targets' box. Leaning in or back changes the gain, which shows at the edges.
_RESTLESS = 0.078
#: A subject whose points lie this many layout sizes off the map gets half of that allowance. A
#: head-fixed monkey's lie closer, and get next to none.
_HALF_RESTLESS = 0.01
#: The factor for a map from pursuit alone, where gaze trails the ball and cuts its corners. Later
#: looks at dots lie further off such a map than its own looks foretell.
_AFTER_PURSUIT = 1.53
#: How far a gain from regions alone may be off, as a share. Gaze keeps to their inner sides: two
#: large pictures have given real children a gain that was 13% too great.
_INWARDS = 0.12
#: Halvings of the interval that holds the bound: enough for three digits.
_HALVINGS = 16
#: The most positions at which rival maps are compared. More only cost time.
_COMPARED = 30
#: Layout sizes that reach beyond any screen. A nearly flat rival counts as no further off.
_OFF_SCREEN = 4.0


def rivals_of(solution: Solution, frame: Frame) -> tuple[float, float]:
    """The chance that a quite different map is the right one, and how far off that would be."""
    posterior, seen = solution.posterior, solution.observed
    spanned = solution.shrunk.spanned
    # What the targets leave open is no rival: it is left alone, and said to be.
    positions = np.where(spanned, frame.extent, np.average(seen.aim, axis=0, weights=seen.weight))
    distances = posterior.distances(positions[:: len(positions) // _COMPARED + 1])
    different = distances.max(axis=1) > _DIFFERENT + 2 * posterior.best.scatter[0]
    chance = float(posterior.weights @ different)
    far = np.minimum(np.sqrt((distances**2).mean(axis=1)), _OFF_SCREEN)
    return chance, float((posterior.weights * different) @ far / (chance or 1))


def _quantile(variances: Array, weights: Array) -> float:
    """The radius that holds `_COVERED` of a mixture of round normal clouds."""
    low, high = np.log(variances.min()), np.log(9 * variances.max())
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        beyond = (weights * np.exp(-np.exp(middle) / (2 * variances))).sum() / weights.sum()
        low, high = (middle, high) if beyond > 1 - _COVERED else (low, middle)
    return float(np.exp(high / 2))


def _later(solution: Solution, scene: Scene) -> float:
    """The variance of a later look around the map, on one axis."""
    shrunk, frame = solution.shrunk, scene.frame
    misfit = np.exp(2 * shrunk.chances @ np.log(shrunk.misfits))
    noise = np.mean((frame.noise / gains(shrunk.theta)) ** 2)
    reach = np.hypot(*np.ptp(frame.extent, axis=0)) / 2 or 1.0
    # Under regions, a misfit as large as their bias would go unseen.
    unsteady = misfit + (solution.shares.bias if solution.shares else 0)
    restless = _RESTLESS * reach * unsteady / (unsteady + _HALF_RESTLESS**2)
    return float(misfit + solution.stray**2 + solution.rivals + _OF_NOISE * noise + restless**2)


def bound_of(
    solution: Solution,
    scene: Scene,
    rivals: tuple[float, float],
    movement: Movement | None,
    bias: Array,
) -> float:
    """The error bound, in layout sizes.

    Args:
        rivals: As from `rivals_of`.
        bias: (9,) how far the saved mapping is from the shrunk map, over the layout's `region`.
    """
    shrunk, region = solution.shrunk, geometry.region(scene.frame.extent)
    if shrunk.along is not None:
        # Across its line such a signal means nothing, so the bound is for positions along it.
        region, bias = (
            np.where(shrunk.spanned, region, solution.observed.sure.mean(axis=0)),
            0 * bias,
        )
    # Where a gain was left alone, the prior is all that is known, and counts in full.
    whole = shrunk.spanned.all() or shrunk.along is not None
    doubt = shrunk.doubt(region, shrunk.along) * (_OF_DOUBT if whole else 1)
    usual = doubt + _later(solution, scene) + bias**2 / 2
    if shrunk.screens and shrunk.spanned.sum() == 1:
        # The gain that was left alone is likely to be as far off as the one that was not.
        known = int(shrunk.spanned.argmax())
        usual += (shrunk.mean[1 + known, known] * region[:, 1 - known]) ** 2 / 2
    if solution.following and len(solution.following.observed.aim) > 2 * len(solution.clouds):
        usual = (usual + solution.following.doubt) * _AFTER_PURSUIT**2
    if solution.shares:
        usual += solution.shares.bias
    if solution.shares and not (solution.clouds or solution.following):
        usual += _INWARDS**2 * ((region - region.mean(axis=0)) ** 2).mean(axis=1)
    rival, far = rivals
    moved, distance = (movement.chance, movement.distance) if movement else (0.0, 0.0)
    variances = usual + np.array([0, distance**2 / 2, far**2 / 2])[:, None, None]
    cases = np.array([(1 - rival) * (1 - moved), (1 - rival) * moved, rival])
    weights = cases[:, None, None] * shrunk.chances[:, None] * np.ones(usual.shape[1])
    return _quantile(variances, weights)
