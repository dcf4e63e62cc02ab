"""Between PsychoPy's units, pixels and the window's own units."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from psychopy.tools.monitorunittools import convertToPix

from bril_core import InputError, Screen
from bril_core.types import XY, Array

UNITS = ("height", "norm", "pix", "cm", "deg", "degFlat", "degFlatPos")


def make_drawable(win: Any) -> None:
    """Choose this window for drawing, and let shapes and images appear in it.

    A new window has OpenGL's depth test on, though PsychoPy takes it to be off. With a frame
    buffer, as Builder makes it, nothing then appears until some text has been drawn.
    """
    win._setCurrent()
    win.depthTest = bool(win.depthTest)


def to_pix(win: Any, points: ArrayLike, units: str | None = None) -> Array:
    """Returns positions, (2,) or (n, 2), in pixels. `units` is the window's if None."""
    units, given = units or win.units, np.asarray(points, dtype=float)
    try:
        return np.asarray(convertToPix(np.zeros_like(given), given, units, win), dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Cannot place a target in the units {units!r}: {error}. Choose from "
            f"{', '.join(UNITS)}; cm and degrees need the monitor's size and distance."
        ) from error


def from_pix(win: Any, pixels: ArrayLike, units: str | None = None) -> Array:
    """Returns pixels in these units: the inverse of `to_pix`."""
    units, given = units or win.units, np.asarray(pixels, dtype=float)
    if units not in ("degFlat", "degFlatPos"):
        return given / to_pix(win, (1.0, 1.0), units)
    # PsychoPy puts x at distance * tan(x) / cos(y), and y likewise: a quadratic in tan(x) ** 2.
    squares = (from_pix(win, given, "cm") / win.monitor.getDistance()) ** 2
    b = 1 - squares + squares[..., ::-1]
    tangents = np.sqrt((np.sqrt(b**2 + 4 * squares) - b) / 2)
    return np.asarray(np.sign(given) * np.degrees(np.arctan(tangents)))


def to_window(win: Any, points: ArrayLike, units: str | None) -> list[XY]:
    """Returns positions in the window's units, which are those of ioHub's gaze."""
    given = np.atleast_2d(np.asarray(points, dtype=float))
    if units not in (None, win.units):
        given = from_pix(win, to_pix(win, given, units))
    return [(x + 0.0, y + 0.0) for x, y in given.round(6).tolist()]


def half_size(win: Any) -> Array:
    """Returns half the window's width and height in pixels, as stimuli count them."""
    return to_pix(win, (1.0, 1.0), "norm")


def length_in_pix(win: Any, length: float | None, units: str | None, default: float) -> float:
    """Returns the pixels of an upright length at the centre; `default` is a share of the height."""
    if length is None:
        return float(2 * half_size(win)[1] * default)
    return float(2 * to_pix(win, (0.0, length / 2), units)[1])


def screen_width(win: Any) -> float:
    """Returns the pixels across the whole screen, as stimuli count them: on Retina, in pairs.

    The count that is stored with the monitor is the last resort, since it is often stale.
    """
    if win._isFullScr:
        return float(2 * half_size(win)[0])
    found = getattr(getattr(win.winHandle, "screen", None), "width", None)
    stored = win.monitor.getSizePix()
    return float(found or (np.nan if stored is None else stored[0]))


def screen(win: Any) -> Screen:
    """Returns the window's geometry, as far as its monitor is described."""
    width, height = (2 * half_size(win)).tolist()
    monitor, across = win.monitor, screen_width(win)
    known = monitor.getWidth() and monitor.getDistance() and monitor.name != "__blank__"
    if not known or np.isnan(across):
        return Screen(size_px=(width, height))
    mm = 10 * monitor.getWidth() / across
    return Screen((width, height), (width * mm, height * mm), 10.0 * monitor.getDistance())


def stretch(win: Any) -> float:
    """Returns how many times too large PsychoPy draws a window's centimetre or degree.

    It works both out from the stored count of pixels. Other units do not depend on that.
    """
    stored = win.monitor.getSizePix()
    if stored is None or not win.units.startswith(("cm", "deg")):
        return 1.0
    return float(stored[0] / screen_width(win))
