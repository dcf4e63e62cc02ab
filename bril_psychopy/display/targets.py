"""What the subject is shown: the target and the attention getter."""

import math
import os
from pathlib import Path
from typing import Any

import numpy as np
from psychopy import visual

from bril_core import InputError
from bril_core.types import Array
from bril_psychopy.display import units

_MOVIES = {".avi", ".gif", ".m4v", ".mkv", ".mov", ".mp4", ".mpeg", ".mpg", ".ogv", ".webm", ".wmv"}
_IMAGES = {".bmp", ".jpeg", ".jpg", ".png", ".tif", ".tiff", ".webp"}
#: The built-in pictures: each one's colour, and its points.
_SHAPES = {"gold": 6, "deeppink": 5, "deepskyblue": 4, "lime": 8, "darkorange": 12, "violet": 3}
#: Looms in a second, and the smallest size as a fraction of the largest.
_LOOM_RATE, _SMALLEST = 1.0, 0.35
#: Degrees in a second.
_SPIN = 180.0


def pictures(what: Any) -> dict[str, Any]:
    """Returns what each of several pictures is made from, by its name. None is a built-in shape."""
    if what is None:
        return dict.fromkeys(_SHAPES)
    if isinstance(what, str | os.PathLike) and Path(what).is_dir():
        files = sorted(Path(what).iterdir())
        folder, what = what, [file for file in files if file.suffix.lower() in _IMAGES | _MOVIES]
        if not what:
            raise InputError(f"The folder {Path(folder).absolute()} holds no image or movie.")
    if not isinstance(what, list | tuple):
        # One file is shown several times over. A stimulus can be in only one place.
        what = [what] * (1 if hasattr(what, "draw") else len(_SHAPES))
    named: dict[str, Any] = {}
    for each in what:
        name = Path(each).stem if isinstance(each, str | os.PathLike) else getattr(each, "name", "")
        named[name if name and name not in named else f"{name}{len(named) + 1}"] = each
    if len(named) < 2:
        raise InputError("The layout 'pictures' needs at least two. Give a list, or a folder.")
    return named


class Target:
    """A shape, an image, a movie or the experimenter's stimulus, animated by the clock."""

    def __init__(
        self,
        win: Any,
        what: Any,
        height: float | None,
        color: Any,
        animation: str,
        in_square: bool = False,
    ) -> None:
        """`height` is in pixels; None leaves a stimulus at its own size.

        With `in_square`, that is the length of its longer side.
        """
        self._win, self._animation = win, animation
        self._borrowed = hasattr(what, "draw")
        if what is None:
            self._parts = _shape(win, color, _SHAPES[color if in_square else "gold"])
        elif self._borrowed:
            self._parts = [what]
        elif isinstance(what, str | os.PathLike):
            self._parts = [_from_file(win, Path(what))]
        else:
            raise InputError(
                f"A target is an image file, a movie file or a stimulus, not {what!r}."
            )
        first = self._parts[0]
        names = [name for name in ("pos", "size", "ori") if getattr(first, name, None) is not None]
        self._found = {name: np.array(getattr(first, name)).tolist() for name in names}
        self._units = getattr(first, "units", None) or win.units
        self._sizes = [
            np.array(getattr(part, "size", None) if "size" in names else 1.0, dtype=float)
            for part in self._parts
        ]
        if height is not None and "size" in names:
            own = units.length_in_pix(win, abs(np.ravel(self._sizes[0])[-1]), self._units, 0)
            if in_square:
                own = np.abs(units.to_pix(win, np.ones(2) * self._sizes[0], self._units)).max()
            self._sizes = [size * height / own for size in self._sizes]
        self._playing = False

    def draw(self, pixels: Array, age: float) -> None:
        """Draw it `age` seconds after its onset. It starts large, and shrinks onto its centre."""
        swing = (1 + math.cos(2 * math.pi * _LOOM_RATE * age)) / 2
        scale = _SMALLEST + (1 - _SMALLEST) * swing if "loom" in self._animation else 1.0
        position = units.from_pix(self._win, pixels, self._units)
        self._play(True)
        for part, size in zip(self._parts, self._sizes, strict=True):
            # PsychoPy would log every change, some hundred lines a second.
            logs, part.autoLog = getattr(part, "autoLog", False), False
            part.pos = position
            if "size" in self._found:
                part.size = size * scale
            if "spin" in self._animation and "ori" in self._found:
                part.ori = _SPIN * age % 360
            part.draw()
            part.autoLog = logs

    def warm_up(self) -> None:
        """Draw once beyond the window's edge: a first drawing can take many frames."""
        if not hasattr(self._parts[0], "play"):
            self.draw(4 * units.half_size(self._win), 0.0)

    def rest(self) -> None:
        """It is not drawn on this frame: hold a movie, and its sound."""
        self._play(False)

    def _play(self, on: bool) -> None:
        first = self._parts[0]
        if on != self._playing and hasattr(first, "play") and hasattr(first, "pause"):
            (first.play if on else first.pause)()
        self._playing = on

    def close(self) -> None:
        """Give the experimenter's stimulus back as it was, or free a movie."""
        self.rest()
        first = self._parts[0]
        if self._borrowed:
            for name, value in self._found.items():
                setattr(first, name, value)
        elif hasattr(first, "unload"):
            first.unload()


def _shape(win: Any, color: Any, points: int) -> list[Any]:
    common = {"units": "pix", "lineColor": None, "colorSpace": "rgb", "autoLog": False}
    angles = np.arange(2 * points) * np.pi / points
    star = np.column_stack([np.sin(angles), np.cos(angles)]) * np.tile([0.5, 0.27], points)[:, None]
    return [
        visual.ShapeStim(win, vertices=star, size=(100, 100), fillColor=color, **common),
        visual.Circle(win, radius=0.5, size=(30, 30), fillColor="black", **common),
        visual.Circle(win, radius=0.5, size=(10, 10), fillColor="white", **common),
    ]


def _from_file(win: Any, path: Path) -> Any:
    if not path.is_file():
        raise InputError(f"The target's file {path.absolute()} does not exist. Check its name.")
    try:
        if path.suffix.lower() not in _MOVIES:
            return visual.ImageStim(win, str(path), units="pix", interpolate=True, autoLog=False)
        movie = visual.MovieStim(
            win, str(path), units="pix", loop=True, autoStart=False, autoLog=False
        )
        movie.size = movie.frameSize
        return movie
    except Exception as error:
        raise InputError(
            f"Cannot show {path} ({error}). Use an image such as PNG, or a movie such as MP4."
        ) from error
