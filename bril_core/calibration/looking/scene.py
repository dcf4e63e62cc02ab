"""All that the model is told about one eye: its samples, places and looks, in one frame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bril_core.algorithm.settings import Settings
from bril_core.calibration.looking import candidates as placing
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
        radius: (2,) of a place, in raw units.
        pins: For each target whose place the user chose, that place in raw units.
    """

    samples: Samples
    frame: Frame
    candidates: Candidates
    moments: Moments | None
    looks: Looks
    radius: Array
    pins: dict[int, Array]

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


def _looks(
    samples: Samples, moments: Moments | None, frame: Frame, radius: Array, pins: dict[int, Array]
) -> Looks | None:
    moving = moving_looks(moments, frame) if moments else None
    looks = joined(still_looks(samples, frame, radius), moving)
    return None if looks is None else _with_pins(with_background(looks), pins, frame, radius)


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
    moments = moments_of(samples)
    if not groups.drawn and moments is None:
        return None
    noise = groups.noise if len(groups.target) else noise_of(samples)
    frame = frame_of(samples, middle, scale, noise, units)
    radius = placing.radius_of(_REACH * frame.scale, noise)
    found = placing.gather(groups, radius)
    pinned = _pinned(pins, samples, found, radius)
    looks = _looks(samples, moments, frame, radius, pinned)
    return None if looks is None else Scene(samples, frame, found, moments, looks, radius, pinned)


def among(scene: Scene, kept: Array) -> Scene | None:
    """The scene with its looks taken from some of the usable samples alone, by an (m,) mask."""
    samples = scene.samples.only(kept)
    moments = moments_of(samples)
    looks = _looks(samples, moments, scene.frame, scene.radius, scene.pins)
    return None if looks is None else replace(scene, moments=moments, looks=looks)
