"""A simulated film of people with toys, and the regions that a lab would draw on it.

Its counts and sizes follow those of a real film that 304 children watched: four minutes with 69
named regions in 5,700 key frames, three to six of them up at a time.
"""

from collections import Counter
from dataclasses import dataclass
from itertools import count

import numpy as np

from bril_core.types import Array

#: Video frames a second.
FRAME_RATE = 25
#: The name of the film among a recording's stimuli.
STIMULUS = "film"
#: The range of seconds that a shot lasts, and of shots that show one cast before the next comes.
_SHOT_SECONDS, _SHOTS = (3.0, 9.5), (2, 3)
#: What the lab lists of a cast: the first three to six of these.
_CAST = ("face", "toy", "hand", "face", "body", "hand")
#: Each kind's width and height in degrees, and how strongly it draws gaze on average.
_KINDS = {
    "face": ((3.0, 6.0), 1.0),
    "toy": ((4.0, 4.0), 0.8),
    "hand": ((3.5, 3.5), 0.25),
    "body": ((8.0, 10.0), 0.15),
    "prop": ((4.0, 4.0), 0.08),
}
#: The sigma of the log-normal appeal of a thing in a shot, so that one or two draw most gaze.
_APPEAL_SPREAD = 0.8
#: The chance that a thing starts to move in a given second, and the range of seconds it then takes.
_MOVES, _MOVE_SECONDS = 0.32, (0.5, 1.5)
#: Degrees on each axis by which a person moves, and by which a toy or a hand does.
_SWAY, _REACH = 1.0, 3.0
#: Degrees on each axis by which the lab's outline misses the thing throughout a shot.
_OUTLINE_ERROR = 0.25
#: Where all viewers look within a thing, as fractions of its size: the standard deviation of what
#: is common to its kind, and of what is its own.
_KIND_BIAS, _OWN_BIAS = 0.07, 0.1


@dataclass(frozen=True, eq=False)
class Thing:
    """Something that is in a shot, whether or not the lab has listed it.

    Attributes:
        path: (f, 2) degrees from the screen's centre in each video frame, with y running up.
        size: (2,) degrees, before it is turned by `angle` degrees.
        appeal: How strongly it draws gaze, compared with the other things in the shot.
        bias: (2,) where viewers tend to look, from its centre, as fractions of its size.
        outline: (2,) degrees from its centre to that of the lab's region; None if it has none.
    """

    name: str
    kind: str
    path: Array
    size: Array
    angle: float
    appeal: float
    bias: Array
    outline: Array | None


@dataclass(frozen=True, eq=False)
class Shot:
    """What is shown between two cuts, which are at `start` and `end` seconds of the film."""

    start: float
    end: float
    things: tuple[Thing, ...]


def make_film(duration: float, half: Array, seed: int) -> list[Shot]:
    """Returns the shots of a film whose half width and height are `half` degrees.

    A shorter film of the same seed is the beginning of a longer one.
    """
    rng = np.random.default_rng([seed, 3])
    kind_bias = {kind: rng.normal(0, _KIND_BIAS, 2) for kind in _KINDS}
    numbers = {kind: count(1) for kind in _KINDS}
    shots: list[Shot] = []
    frame = 0
    while frame / FRAME_RATE < duration:
        listed = Counter(_CAST[: rng.integers(3, len(_CAST) + 1)])
        people = listed["face"]
        # The lab leaves out most bodies, some hands and all of the furniture.
        present = {"face": people, "body": people, "toy": 1, "hand": 2, "prop": 3}
        cast = {
            (kind, k): (
                f"{kind} {next(numbers[kind])}" if k < listed[kind] else f"{kind} {frame}.{k}",
                kind_bias[kind] + rng.normal(0, _OWN_BIAS, 2),
                k < listed[kind],
            )
            for kind, many in present.items()
            for k in range(many)
        }
        for _ in range(rng.integers(_SHOTS[0], _SHOTS[1] + 1)):
            frames = round(rng.uniform(*_SHOT_SECONDS) * FRAME_RATE)
            start, end = frame / FRAME_RATE, min((frame + frames) / FRAME_RATE, duration)
            if start < end:
                shots.append(Shot(start, end, _staged(cast, people, frames, half, rng)))
            frame += frames
    return shots


def _staged(
    cast: dict[tuple[str, int], tuple[str, Array, bool]],
    people: int,
    frames: int,
    half: Array,
    rng: np.random.Generator,
) -> tuple[Thing, ...]:
    """The things of one shot: faces above their bodies, and hands about a toy between them."""
    zoom = rng.lognormal(0, 0.2)
    middle = rng.normal(0, (4.0, 1.2))
    apart = rng.uniform(4, 9) * rng.choice([-1, 1]) * (1 if people > 1 else 0.4)
    paths: dict[tuple[str, int], Array] = {}
    for k in range(people):
        face = middle + zoom * np.array([apart * (-1) ** k, rng.normal(4, 1)])
        paths["face", k] = face + _moves(frames, _SWAY, rng)
        paths["body", k] = paths["face", k] - (0, 7 * zoom)
    paths["toy", 0] = middle + rng.normal((0, -4), (3, 1.5)) + _moves(frames, _REACH, rng)
    paths["hand", 0] = paths["toy", 0] + rng.normal(0, 1.8 * zoom, 2)
    paths["hand", 1] = paths["body", people - 1][0] + rng.normal(0, 2.5, 2)
    paths["hand", 1] = paths["hand", 1] + _moves(frames, _REACH, rng)
    things = []
    for (kind, k), (name, bias, listed) in cast.items():
        size, appeal = _KINDS[kind]
        path = paths.get((kind, k), np.tile(rng.uniform(-half, half), (frames, 1)))
        things.append(
            Thing(
                name=name,
                kind=kind,
                path=np.clip(path, -0.85 * half, 0.85 * half),
                size=np.array(size) * zoom * rng.lognormal(0, 0.12, 2),
                angle=round(rng.normal(0, 20)) if kind != "body" and rng.random() < 0.4 else 0.0,
                appeal=appeal * rng.lognormal(0, _APPEAL_SPREAD),
                bias=bias,
                outline=rng.normal(0, _OUTLINE_ERROR, 2) if listed else None,
            )
        )
    return tuple(things)


def _moves(frames: int, reach: float, rng: np.random.Generator) -> Array:
    """The (frames, 2) degrees from its resting place of a thing that moves now and then."""
    path = np.zeros((frames, 2))
    frame = round(rng.exponential(FRAME_RATE / _MOVES))
    while frame < frames:
        length = round(rng.uniform(*_MOVE_SECONDS) * FRAME_RATE)
        progress = np.minimum(np.arange(frames - frame) / length, 1)[:, None]
        path[frame:] += (rng.normal(0, reach, 2) - path[frame]) * (1 - np.cos(np.pi * progress)) / 2
        frame += length + round(rng.exponential(FRAME_RATE / _MOVES))
    return path


def region_table(shots: list[Shot], degree: float, onset: float) -> dict[str, Array]:
    """Returns the lab's regions for a film that began at `onset` seconds, as `Regions.of` takes it.

    A thing has a row for each video frame while it moves, and one row while it rests. Places are
    whole pixels, of which `degree` make a degree.
    """
    parts = []
    for shot in shots:
        for thing in shot.things:
            if thing.outline is None:
                continue
            places = np.round((thing.path + thing.outline) * degree)
            keys = np.flatnonzero(np.append(True, np.diff(places, axis=0).any(axis=1)))
            starts = (round(shot.start * FRAME_RATE) + keys) / FRAME_RATE
            keys, starts = keys[starts < shot.end], starts[starts < shot.end]
            columns = {
                "name": thing.name,
                "start": onset + starts,
                "end": onset + np.append(starts[1:], shot.end),
                "x": places[keys, 0],
                "y": places[keys, 1],
                "width": np.round(thing.size[0] * degree),
                "height": np.round(thing.size[1] * degree),
                "shape": "rectangle" if thing.kind == "body" else "ellipse",
                "angle": float(thing.angle),
                "stimulus": STIMULUS,
                "onset": onset,
            }
            parts.append({key: np.broadcast_to(v, len(keys)) for key, v in columns.items()})
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
