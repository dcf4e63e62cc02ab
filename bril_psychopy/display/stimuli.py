"""Where the experiment's own stimuli are on each frame, and how large."""

from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from psychopy import visual

from bril_core import InputError, ReadOptions
from bril_core.files import PathLike
from bril_core.reading import RegionTable, load_regions
from bril_core.recording import ORIGINS
from bril_core.types import Array
from bril_psychopy.display import units
from bril_psychopy.things import Thing

#: A shape is an ellipse if it has this many corners, and all lie this close to one.
_ROUND, _ON_THE_EDGE = 8, 0.1
_ROUND_MASKS = ("circle", "raisedCos", "gauss")
#: The attributes that move or resize a stimulus.
_CHANGING = ("pos", "size", "ori", "anchor", "text")


class Stimuli:
    """The things that one collecting component was given.

    Args:
        given: A stimulus or a region of interest, a list of them, or a dict of them by name.
        unfitted: Those of them, or the names of regions in the file, that must not move the map.
        file: Regions that were drawn on the one stimulus, timed from the start.
        is_up: Says whether a stimulus is on the screen.
    """

    def __init__(
        self,
        win: Any,
        given: Any,
        unfitted: Any,
        file: PathLike | None,
        is_up: Callable[[Any], bool],
    ) -> None:
        self._win, self._is_up = win, is_up
        spared = _named(unfitted, names_too=True)
        self._named = _named(given)
        self._named += [(name, each) for name, each in spared if each and not self._has(each)]
        self._spared = {name for name, each in spared if each is None}
        self._spared_ids = {id(each) for _, each in spared}
        if not self._named:
            raise InputError("There are no stimuli to collect from. Name at least one.")
        self._table = None if file is None else _table(Path(file).absolute())
        if self._table is not None and len(self._named) > 1:
            raise InputError("A file of regions goes with the one picture or movie that it is of.")
        names = [name for name, _ in self._named]
        known = {*names, *(() if self._table is None else self._table.rows["name"])}
        if unknown := sorted(self._spared - known):
            raise InputError(
                f"{unknown[0]!r} is not to be fitted, but there is no such region. "
                f"Choose from: {', '.join(sorted(known))}."
            )
        self._boxes: dict[int, tuple[Any, tuple[Array, Array, float, str]]] = {}
        # Now, so that a fault shows before the trial, and little is left to do at its first flip.
        for _, stimulus in self._named:
            self._box(stimulus)
        if self._table is not None:
            self._drawn_on = _drawn_on(self._table, self._named[0][1])

    def _has(self, stimulus: Any) -> bool:
        return any(stimulus is each for _, each in self._named)

    def at(self, age: float) -> tuple[Thing, ...]:
        """Returns what is on the screen, this many seconds after the start."""
        up = [(name, stimulus) for name, stimulus in self._named if self._is_up(stimulus)]
        if self._table is not None and up:
            return self._in_the_file(self._table, up[0][1], age)
        return tuple(
            self._thing(name, *self._box(each), False if id(each) in self._spared_ids else None)
            for name, each in up
        )

    def _thing(
        self, name: str, centre: Array, size: Array, angle: float, shape: str, fit: bool | None
    ) -> Thing:
        (x, y), (right, top) = units.to_window(self._win, [centre, size / 2], "pix")
        fit = False if name in self._spared else fit
        return Thing(name, x, y, 2 * right, 2 * top, shape, angle, fit)

    def _box(self, stimulus: Any) -> tuple[Array, Array, float, str]:
        """Its centre and size in pixels, its angle and its shape; worked out when they change."""
        state = [np.ravel(getattr(stimulus, key, 0)).tolist() for key in _CHANGING]
        if id(stimulus) not in self._boxes or self._boxes[id(stimulus)][0] != state:
            self._boxes[id(stimulus)] = (state, _measured(self._win, stimulus))
        return self._boxes[id(stimulus)][1]

    def _in_the_file(self, table: RegionTable, stimulus: Any, age: float) -> tuple[Thing, ...]:
        rows, origin = table.rows, table.origin or "top-left"
        centre, size, angle, _ = self._box(stimulus)
        up = np.array([1, -1 if ORIGINS[origin] else 1])
        middle = 0 if origin.startswith("center") else 0.5
        things = []
        for row in np.flatnonzero((rows["start"] <= age) & (age < rows["end"])):
            place, extent = (
                np.array([rows[a][row], rows[b][row]]) / self._drawn_on
                for a, b in (("x", "y"), ("width", "height"))
            )
            place = centre + _turned((place - middle) * up * size, angle)
            turn = angle + float(up[1] * rows["angle"][row])
            fit = None if np.isnan(rows["fit"][row]) else bool(rows["fit"][row])
            name, shape = rows["name"][row], rows["shape"][row]
            things.append(self._thing(name, place, extent * size, turn, shape, fit))
        return tuple(things)


def _named(given: Any, names_too: bool = False) -> list[tuple[str, Any]]:
    """Each stimulus with its name. A bare name, where that is allowed, has no stimulus."""
    if isinstance(given, Mapping):
        pairs = [(str(name), each) for name, each in given.items()]
    else:
        several = isinstance(given, Iterable) and not isinstance(given, str)
        listed = given if several else [] if given is None else [given]
        pairs = [
            (each, None) if names_too and isinstance(each, str) else (_name(each, number), each)
            for number, each in enumerate(listed, 1)
        ]
    for _, each in pairs:
        # Of the class, since a new TextStim that is asked for its vertices can no longer be drawn.
        if not hasattr(type(each), "verticesPix") and not (names_too and each is None):
            raise InputError(
                f"{each!r} has no place and size on the screen. Name images, movies, shapes, texts "
                "or regions of interest, without quotes."
            )
    return pairs


def _name(stimulus: Any, number: int) -> str:
    name = getattr(stimulus, "name", None)
    return str(name) if name and not str(name).startswith("unnamed") else f"stimulus{number}"


def _measured(win: Any, stimulus: Any) -> tuple[Array, Array, float, str]:
    angle = 0.0 - float(getattr(stimulus, "ori", 0) or 0)
    if isinstance(stimulus, visual.TextStim):
        # A TextStim's vertices are not those of its letters.
        size = np.array(stimulus.boundingBox, dtype=float)
        sides = {"left": 0.5, "bottom": 0.5, "right": -0.5, "top": -0.5}
        x, y, aligned = (
            sides.get(each, 0)
            for each in (stimulus.anchorHoriz, stimulus.anchorVert, stimulus.alignText)
        )
        # It is anchored by a box as wide as a line may be, within which the letters are aligned.
        line = stimulus._wrapWidthPix
        shift = np.array([x * line - aligned * (line - size[0]), y * size[1]])
        centre = units.to_pix(win, stimulus.pos, stimulus.units) + _turned(shift, angle)
        return centre, size, angle, "rectangle"
    corners = _turned(np.array(stimulus.verticesPix, dtype=float).reshape(-1, 2), -angle)
    if not len(corners):
        corners = _turned(units.to_pix(win, [stimulus.pos], stimulus.units), -angle)
    low, high = corners.min(axis=0), corners.max(axis=0)
    reach = np.linalg.norm((2 * corners - low - high) / np.maximum(high - low, 1e-9), axis=1)
    mask = getattr(stimulus, "mask", None)
    is_round = len(np.unique(corners, axis=0)) >= _ROUND and np.abs(reach - 1).max() < _ON_THE_EDGE
    is_round = is_round or (isinstance(mask, str) and mask in _ROUND_MASKS)
    return (
        _turned((low + high) / 2, angle),
        high - low,
        angle,
        "ellipse" if is_round else "rectangle",
    )


def _turned(points: Array, degrees: float) -> Array:
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return points @ np.array([[cos, sin], [-sin, cos]])


@lru_cache(maxsize=64)
def _table(given: Path) -> RegionTable:
    """Read once, since a cartoon may be shown in every trial."""
    tables = load_regions(ReadOptions(regions=given))
    if len(tables) != 1 or len(set(tables[0].rows["stimulus"])) > 1:
        raise InputError(f"{given} holds the regions of several stimuli. Give a file for each.")
    if tables[0].units not in (None, "px", "fraction"):
        raise InputError(
            f"The regions in {given} are in {tables[0].units}. Give them in the pixels of the "
            "picture or movie."
        )
    return tables[0]


def _drawn_on(table: RegionTable, stimulus: Any) -> Array:
    """The width and height of the picture or movie, in the file's units."""
    own = getattr(stimulus, "frameSize", getattr(stimulus, "_origSize", None))
    size = (1, 1) if table.units == "fraction" else table.stimulus_size or own
    if size is None or not np.all(size):
        raise InputError(
            "A file of regions needs a picture or a movie, from whose top left corner it counts."
        )
    return np.array(size, dtype=float)
