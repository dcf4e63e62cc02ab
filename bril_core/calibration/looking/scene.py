"""All that the model is told about one eye: its samples, places and looks, in one frame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bril_core.algorithm.settings import Settings
from bril_core.calibration.looking import candidates as placing
from bril_core.calibration.looking.arrangements import Sight, region_looks, sight_of
from bril_core.calibration.looking.candidates import Candidates
from bril_core.calibration.looking.frame import Frame, frame_of, spread
from bril_core.calibration.looking.looks import Looks, joined, still_looks, with_background
from bril_core.calibration.looking.moments import Moments, moments_of, moving_looks, noise_of
from bril_core.calibration.looking.samples import Samples, target_index
from bril_core.calibration.units import Units
from bril_core.types import Array

#: The radius of a place, in spreads of the signal. It is about a degree on a usual screen.
_REACH = 0.12

Pins = Sequence[Sequence[Sequence[float]]]


@dataclass(frozen=True, eq=False)
class Scene:
    """One eye's data.

    Attributes:
        moments: Of a moving target, and `sight` those of regions.
        radius: (2,) of a place, in raw units.
        pins: For each target whose place the user chose, that place in raw units.
        set_aside: Whether the regions were left out of the fit, as they contradict the targets.
    """

    samples: Samples
    frame: Frame
    candidates: Candidates
    moments: Moments | None
    sight: Sight | None
    looks: Looks
    radius: Array
    pins: dict[int, Array]
    set_aside: bool = False

    @cached_property
    def positions(self) -> int:
        """How many different positions of a target have looks."""
        return len(np.unique(self.looks.aim[0] @ [1, 1j]))


def _pinned(pins: Pins, samples: Samples, found: Candidates, radius: Array) -> dict[int, Array]:
    chosen = {}
    for target, raw in pins:
        k = target_index(samples.layout, target, "pins")
        mine = found.center[found.target == k]
        if len(mine):
            chosen[k] = mine[np.linalg.norm((mine - raw) / radius, axis=1).argmin()]
    return chosen


def _with_pins(looks: Looks, pins: dict[int, Array], frame: Frame, radius: Array) -> Looks:
    """A pinned target keeps only its looks at the pinned place, and the nearest is certain."""
    kept, pinned, signal = np.ones(len(looks.share), bool), looks.pinned.copy(), looks.signal.copy()
    for k, center in pins.items():
        mine = np.flatnonzero(looks.target[looks.showing] == k)
        if len(mine) == 0:
            continue
        distances = np.linalg.norm((frame.raw(signal[mine]) - center) / radius, axis=1)
        nearest = mine[distances.argmin()]
        kept[mine], kept[nearest] = distances <= 1, True
        signal[nearest], pinned[looks.showing[nearest]] = frame.signal(center), True
    return replace(looks, signal=signal, pinned=pinned).only(kept)


def _scene(
    samples: Samples, frame: Frame, found: Candidates, radius: Array, pins: dict[int, Array]
) -> Scene | None:
    moments = moments_of(samples, samples.moving)
    looks = joined(
        still_looks(samples, frame, radius), moving_looks(moments, frame) if moments else None
    )
    looks = looks and _with_pins(with_background(looks), pins, frame, radius)
    viewed = moments_of(samples, samples.of_regions[samples.trial])
    regions = samples.regions
    sight = sight_of(viewed, regions, samples.fitted, frame) if viewed and regions else None
    looks = joined(looks, region_looks(sight, frame, radius / frame.scale) if sight else None)
    return Scene(samples, frame, found, moments, sight, looks, radius, pins) if looks else None


def scene_of(
    samples: Samples,
    settings: Settings,
    seed: int,
    pins: Pins,
    units: Units,
) -> Scene | None:
    """The scene, or None if no target has enough usable samples."""
    if len(samples.gaze) == 0:
        return None
    middle, scale = spread(samples)
    groups = placing.find_groups(samples, scale, settings, seed)
    if not groups.drawn and (samples.target >= 0).all():
        return None
    noise = groups.noise if len(groups.target) else noise_of(samples)
    frame = frame_of(samples, middle, scale, noise, units)
    radius = placing.radius_of(_REACH * frame.scale, noise)
    found = placing.gather(groups, radius)
    return _scene(samples, frame, found, radius, _pinned(pins, samples, found, radius))


def among(scene: Scene, kept: Array) -> Scene | None:
    """The scene with its looks taken from some of the usable samples alone, by an (m,) mask."""
    fewer = _scene(
        scene.samples.only(kept), scene.frame, scene.candidates, scene.radius, scene.pins
    )
    return fewer and replace(fewer, samples=scene.samples)
