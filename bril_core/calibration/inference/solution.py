"""From the search's posterior to the points and the map through them."""

from dataclasses import dataclass, fields, replace

import numpy as np

from bril_core.algorithm.settings import Settings
from bril_core.calibration.inference import points, prior
from bril_core.calibration.inference.likelihood import Fit, Maps
from bril_core.calibration.inference.points import Cloud
from bril_core.calibration.inference.pursuit import Following, follow
from bril_core.calibration.inference.search import Posterior
from bril_core.calibration.inference.shrinkage import Observed, Shrunk, shrink
from bril_core.calibration.inference.viewing import Shares, share_out
from bril_core.calibration.looking.candidates import radius_of
from bril_core.calibration.looking.looks import MOVING
from bril_core.calibration.looking.scene import Scene
from bril_core.types import Array

#: Layout sizes around a target's place within which gaze is at that target: about 1.5 degrees.
_REACH = 0.15
#: The same in the subject's own scatter of looks, which decides for a sloppy subject.
_SCATTERS = 2.0
#: The factor by which the scatter is widened in weighing a point's rival places. The map was fitted
#: to the chosen places, and so thinks too little of any other.
_DOUBTED = 2.5


@dataclass(frozen=True, eq=False)
class Solution:
    """The map, and what it rests on. Distances are in layout sizes.

    Attributes:
        observed: The points of the `clouds`, in their order, then those of `following`, and last
            those of the regions' `shares`.
        clouds: For each still target that may have been looked at, its samples.
        stray: How far one look is from its target's point, on one axis.
        rivals: The variance that the points get, on one axis, from other places that may be right.
    """

    posterior: Posterior
    shrunk: Shrunk
    observed: Observed
    clouds: dict[int, Cloud]
    following: Following | None
    stray: float
    shares: Shares | None
    rivals: float


def _observe(
    scene: Scene, clouds: dict[int, Cloud], sure: Array, theta: Array
) -> tuple[Observed, float]:
    """The still targets' points, and how far one look strays from its point on one axis."""
    frame = scene.frame
    _, errors, stray = points.spreads(list(clouds.values()), frame.to_screen(theta))
    observed = Observed(
        frame.aim(scene.samples.layout[list(clouds)]),
        frame.signal(np.array([cloud.center for cloud in clouds.values()])),
        errors**2 / 2,
        sure,
        np.isin(list(clouds), list(scene.pins)),
    )
    return observed, stray / np.sqrt(2)


def _rival_variance(scene: Scene, posterior: Posterior, clouds: dict[int, Cloud]) -> float:
    frame, looks = scene.frame, scene.looks.only(scene.looks.still)
    doubtful = replace(posterior.best, scatter=_DOUBTED * posterior.best.scatter)
    chances = Fit(doubtful, looks).responsibilities()[0]
    places = {k: frame.signal(cloud.center) for k, cloud in clouds.items()}
    variance = points.rival_variance(looks, chances, places, scene.radius / frame.scale)
    return float(np.mean(variance / prior.gains(posterior.best.theta[0]) ** 2))


def reach_of(best: Maps) -> float:
    """Returns how far from a target gaze is still at it, in layout sizes."""
    return max(_REACH, _SCATTERS * best.scatter[0])


def solve(scene: Scene, posterior: Posterior, settings: Settings) -> Solution | None:
    """The solution, or None if nothing was looked at under the best map."""
    frame, looks, best = scene.frame, scene.looks, posterior.best
    theta = best.theta[0]
    radius = radius_of(reach_of(best) * prior.gains(theta), frame.noise) * frame.scale
    places = points.likeliest_places(looks, Fit(best, looks).responsibilities()[0], frame, radius)
    places |= {k: (center, 1.0) for k, center in scene.pins.items()}
    clouds = {
        k: points.cloud_at(
            scene.samples, k, center, scene.radius if k in scene.pins else radius, settings
        )
        for k, (center, _) in sorted(places.items())
    }
    parts, following = [], None
    if clouds:
        parts.append(_observe(scene, clouds, np.array([places[k][1] for k in clouds]), theta))
    if scene.moments:
        following = follow(
            scene.moments, looks.background[looks.target[looks.showing] == MOVING], best, frame
        )
        parts.append((following.observed, following.scatter))
    shares = share_out(scene.sight, best, frame) if scene.sight else None
    if shares and shares.observed:
        parts.append((shares.observed, best.scatter[0]))
    if not parts:
        return None
    names = [each.name for each in fields(Observed)]
    observed = Observed(*(np.concatenate([getattr(p, n) for p, _ in parts]) for n in names))
    shrunk = shrink(observed, theta, frame)
    observed = replace(observed, weight=shrunk.trust)
    rivals = _rival_variance(scene, posterior, clouds) if clouds else 0.0
    return Solution(posterior, shrunk, observed, clouds, following, parts[0][1], shares, rivals)
