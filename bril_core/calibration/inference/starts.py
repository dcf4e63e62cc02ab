"""Rough maps through one, two or three places, from which the search sets out."""

from dataclasses import dataclass

import numpy as np

from bril_core.calibration.inference import prior
from bril_core.calibration.looking.frame import Frame, with_ones
from bril_core.calibration.looking.looks import REGIONS, Looks
from bril_core.calibration.looking.scene import Scene
from bril_core.types import Array

#: The most pairs of places that are tried. More only cost time.
_PAIRS = 150
#: The most triples. With five targets, and the right place holding a third of each one's gaze, some
#: thirty of them are right.
_TRIPLES = 700
#: Layout sizes that a pair's targets must be apart, or the scatter of looks would decide the gain.
_APART = 0.3
#: The same for the area, in squared layout sizes, of the parallelogram that a triple spans.
_AREA = 0.2
#: Two targets fix both gains if each axis has this share of the distance between them.
_DIAGONAL = 0.3
#: Layout sizes by which a look may miss a rough map: about 0.7 degrees.
ROUGH = 0.07


@dataclass(frozen=True, eq=False)
class Anchors:
    """Places to start from: (c, 2) `aim` and `signal`, drawn in proportion to (c,) `promise`."""

    aim: Array
    signal: Array
    promise: Array

    def drawn(self, size: int, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """The aims and signals of up to `count` different sets of `size` places."""
        picks = rng.choice(len(self.aim), (2 * count, size), p=self.promise / self.promise.sum())
        picks.sort(axis=1)
        firsts = np.unique(picks @ len(self.aim) ** np.arange(size), return_index=True)[1]
        picks = picks[np.sort(firsts)]
        rows = with_ones(self.aim[picks])
        if size == 2:
            picks = picks[np.linalg.norm(rows[:, 0] - rows[:, 1], axis=1) > _APART]
        if size == 3:
            picks = picks[np.abs(np.linalg.det(rows)) > _AREA]
        return self.aim[picks[:count]], self.signal[picks[:count]]


def anchors_among(looks: Looks) -> Anchors:
    """The looks themselves as anchors, a moving target's at a usual delay."""
    counts = np.where(looks.target == REGIONS, looks.worth, looks.seen)
    promise = np.sqrt(looks.share) * counts[looks.showing]
    return Anchors(looks.aim[looks.usual_delay], looks.signal, promise)


def anchors_of(scene: Scene, looks: Looks) -> Anchors:
    """The candidates of the still targets, and those of the looks that have no still target."""
    found, frame = scene.candidates, scene.frame
    pinned = np.isin(found.target, list(scene.pins))
    kept = ~pinned | np.isin(found.center[:, 0], [pin[0] for pin in scene.pins.values()])
    aim = frame.aim(scene.samples.layout[found.target[kept]])
    signal, share = frame.signal(found.center[kept]), np.maximum(found.share, pinned)[kept]
    promise = np.sqrt(share)
    if looks.still.all():
        return Anchors(aim, signal, promise)
    moving = anchors_among(looks.only(~looks.still))
    # Half of all draws are of each kind.
    rest = moving.promise * (promise.sum() or 1.0) / moving.promise.sum()
    return Anchors(
        np.vstack([aim, moving.aim]), np.vstack([signal, moving.signal]), np.append(promise, rest)
    )


def _near_identity(aim: Array, signal: Array, frame: Frame) -> Array:
    """The likeliest maps of a tracker in screen units through these places."""
    rows, axes = with_ones(aim), []
    for axis, spreads in enumerate(prior.SCREEN.table.T):
        across = (rows * spreads**2).transpose(0, 2, 1)
        misses = signal[..., axis] - rows @ frame.identity[:, axis]
        among = rows @ across + ROUGH**2 * np.eye(aim.shape[1])
        axes.append(across @ np.linalg.solve(among, misses[..., None]))
    return frame.identity + np.concatenate(axes, axis=2)


def _through_pairs(aim: Array, signal: Array, frame: Frame) -> Array:
    """Upright maps through two places, with the axes as they come and swapped."""
    step, maps = aim[:, 1] - aim[:, 0], []
    told = np.abs(step) > _DIAGONAL * np.linalg.norm(step, axis=1, keepdims=True)
    moved = (signal[:, 1] - signal[:, 0]) * frame.even_scale
    for axes in (np.eye(2), np.eye(2)[::-1]):
        gain = moved @ axes / np.where(told, step, 1)
        linear = np.where(told, gain, gain[:, ::-1])[:, :, None] * axes / frame.even_scale
        offset = signal.mean(axis=1)[:, None] - aim.mean(axis=1)[:, None] @ linear
        maps.append(np.concatenate([offset, linear], axis=1))
    return np.concatenate(maps)


def rough_maps(anchors: Anchors, frame: Frame, rng: np.random.Generator) -> Array:
    """(h, 3, 2) maps, of which some should be near the right one."""
    if len(anchors.aim) == 0:
        return np.zeros((0, 3, 2))
    pairs, (aim, signal) = anchors.drawn(2, _PAIRS, rng), anchors.drawn(3, _TRIPLES, rng)
    maps = [_through_pairs(*pairs, frame), np.linalg.solve(with_ones(aim), signal)]
    if frame.on_screen:
        some = (anchors.drawn(1, _PAIRS, rng), pairs, (aim[:_PAIRS], signal[:_PAIRS]))
        maps += [_near_identity(*each, frame) for each in some]
    return np.concatenate(maps)
