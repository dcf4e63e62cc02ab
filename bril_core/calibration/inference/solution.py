"""From the search's posterior to the points and the map through them."""

from dataclasses import dataclass, fields, replace

import numpy as np

from bril_core.algorithm.settings import Settings
from bril_core.calibration.inference import points, prior
from bril_core.calibration.inference.following import Following, follow
from bril_core.calibration.inference.likelihood import Fit, Maps
from bril_core.calibration.inference.points import Cloud
from bril_core.calibration.inference.search import Posterior
from bril_core.calibration.inference.shrinkage import Observed, Shrunk, shrink
from bril_core.calibration.looking.candidates import radius_of
from bril_core.calibration.looking.frame import with_ones
from bril_core.calibration.looking.looks import Looks
from bril_core.calibration.looking.scene import Scene
from bril_core.types import Array

#: A point takes the samples within this many layout sizes, or this many times the scatter of looks.
_REACH, _SCATTERS = 0.15, 2.0
#: A cloud is measured again if its place has moved by more than this many radii.
_MOVED = 0.5


@dataclass(frozen=True, eq=False)
class Solution:
    """The map, and what it rests on. Distances are in layout sizes.

    Attributes:
        observed: The points of the `clouds`, in their order, and then those of `following`.
        clouds: For each still target that may have been looked at, its samples.
        stray: How far one look is from its target's point, on one axis.
    """

    posterior: Posterior
    shrunk: Shrunk
    observed: Observed
    clouds: dict[int, Cloud]
    following: Following | None
    stray: float


def _observe(
    scene: Scene, clouds: dict[int, Cloud], sure: Array, theta: Array
) -> tuple[Observed, float]:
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


def _chances_under(solution: Solution, scene: Scene) -> Array:
    """The looks judged again, now that the map's bend and its doubt are known."""
    looks, shrunk, delay = scene.looks, solution.shrunk, solution.posterior.best.delay
    aims, which = np.unique(looks.aim[delay[0]] @ [1, 1j] * looks.still, return_inverse=True)
    aim = np.column_stack([aims.real, aims.imag])
    bend = (shrunk.signal(aim) - with_ones(aim) @ shrunk.theta)[which]
    slack = looks.slack + (shrunk.chances @ shrunk.doubt(aim))[which]
    straight: Looks = replace(looks, signal=looks.signal - bend, slack=slack)
    maps = Maps(shrunk.theta[None], np.hypot([shrunk.misfit], solution.stray), delay)
    return Fit(maps, straight, scene.frame).responsibilities()[0]


def solve(scene: Scene, posterior: Posterior, settings: Settings) -> Solution | None:
    """The solution, or None if nothing was looked at under the best map."""
    frame, looks, best = scene.frame, scene.looks, posterior.best
    theta = best.theta[0]
    reach = max(_REACH, _SCATTERS * best.scatter[0]) * prior.gains(theta) * frame.scale
    radius = radius_of(reach, frame.noise * frame.scale)
    following = None
    if scene.moments:
        following = follow(scene.moments, looks.background[~looks.still], best, frame)

    def attempt(chances: Array, known: dict[int, Cloud]) -> Solution | None:
        places = points.likeliest_places(looks, chances, frame, radius)
        places |= {k: (center, 1.0) for k, center in scene.pins.items()}
        clouds = {
            k: known[k]
            if k in known and np.hypot(*((known[k].center - center) / radius)) < _MOVED
            else points.cloud_at(
                scene.samples, k, center, scene.radius if k in scene.pins else radius, settings
            )
            for k, (center, _) in sorted(places.items())
        }
        parts = [(following.observed, following.scatter)] if following else []
        if clouds:
            parts.insert(
                0, _observe(scene, clouds, np.array([places[k][1] for k in clouds]), theta)
            )
        if not parts:
            return None
        observed = Observed(
            *(
                np.concatenate([getattr(part, f.name) for part, _ in parts])
                for f in fields(Observed)
            )
        )
        shrunk = shrink(observed, theta, frame)
        observed = replace(observed, weight=shrunk.trust)
        return Solution(posterior, shrunk, observed, clouds, following, parts[0][1])

    first = attempt(Fit(best, looks, frame).responsibilities()[0], {})
    if first is None or not (looks.target >= 0).any():
        return first
    return attempt(_chances_under(first, scene), first.clouds) or first
