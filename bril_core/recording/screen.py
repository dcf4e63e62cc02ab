"""Units and origins of positions on a screen, and their conversion to angles."""

import numpy as np

from bril_core.errors import InputError
from bril_core.recording.model import ORIGINS, Recording, Screen
from bril_core.types import Array

#: Units of the screen. `fraction` runs from 0 to 1; `norm` and `height` are PsychoPy's.
SCREEN_UNITS = ("px", "mm", "cm", "deg", "fraction", "norm", "height")
_SPELLINGS = {
    **dict.fromkeys(("pix", "pixel", "pixels"), "px"),
    **dict.fromkeys(("degree", "degrees", "degs", "dva", "°"), "deg"),
    "fractions": "fraction",
}
#: Targets in pixels reach further from the origin than this, and those in degrees or cm do not.
PIXELS_FROM = 50
#: A share of the screen. Targets in fractions of it lie no further over its edge.
_OVER_THE_EDGE = 0.2
#: No position on a screen is larger in these units.
LARGEST = {"deg": 180.0, **dict.fromkeys(("fraction", "norm", "height"), 3.0)}
#: How to give the screen's size in each of the units for which a flag can.
_SIZE_FLAGS = {
    **dict.fromkeys(("px", "height"), "Give --screen-px, such as 1920x1080."),
    **dict.fromkeys(("mm", "cm"), "Give --screen-mm, such as 528x297."),
}


def unit_name(units: str | None) -> str | None:
    """Returns one spelling for each unit.

    >>> unit_name("Pixels"), unit_name("pix"), unit_name("volts"), unit_name("")
    ('px', 'px', 'volts', None)
    """
    name = (units or "").strip()
    return _SPELLINGS.get(name.casefold(), name.casefold()) or None


def extent(units: str | None, screen: Screen) -> Array | None:
    """Returns the screen's width and height in these units (pixels if None), if it is known."""
    if units in ("fraction", "norm"):
        return np.full(2, 1.0 if units == "fraction" else 2.0)
    if units in ("px", None) and screen.size_px:
        return np.array(screen.size_px)
    if units in ("mm", "cm") and screen.size_mm:
        return np.array(screen.size_mm) / (10 if units == "cm" else 1)
    if units == "deg" and screen.size_px and screen.px_per_degree:
        return np.array(screen.size_px) / screen.px_per_degree
    if units == "height" and (size := screen.size_px or screen.size_mm):
        return np.array([size[0] / size[1], 1.0])
    return None


def aspect_of(units: str | None, screen: Screen) -> float:
    """Returns how many units of y one unit of x is long. Distances are counted in units of y.

    `norm` and `fraction` divide the screen's width and its height into equally many units. All
    other units are the same along both axes, and so are these taken to be if the screen is unknown.

    >>> aspect_of("norm", Screen((1600, 800))), aspect_of("px", Screen((1600, 800)))
    (2.0, 1.0)
    """
    size = screen.size_mm or screen.size_px
    return size[0] / size[1] if size and unit_name(units) in ("norm", "fraction") else 1.0


def target_units_of(recording: Recording, places: Array) -> str | None:
    """Returns the units of these targets: the stated ones, or the gaze's if the numbers fit."""
    units, reach = recording.units, np.fmax.reduce(np.abs(places), None, initial=0)
    fits = {
        "px": reach > PIXELS_FROM,
        "fraction": reach <= 1 and np.fmin.reduce(places, None, initial=0) > -_OVER_THE_EDGE,
        **dict.fromkeys(("deg", "height", "norm", "cm"), reach <= PIXELS_FROM),
    }
    return recording.target_units or (units if fits.get(str(units)) else None)


def target_aspect(recording: Recording, places: Array) -> float:
    """Returns `aspect_of` the units that these targets of a recording are in."""
    return aspect_of(target_units_of(recording, places), recording.screen)


def move_origin(points: Array, old: str, new: str, units: str | None, screen: Screen) -> Array:
    """Returns the same places, counted from another origin.

    >>> move_origin(np.array([[0.0, 100.0]]), "center", "top-left", "px", Screen((800, 600)))
    array([[400., 200.]])
    """
    if old == new:
        return points

    def frame(origin: str) -> tuple[Array, Array]:
        direction = np.array([1.0, -1.0 if ORIGINS[origin] else 1.0])
        if origin.startswith("center"):
            return np.zeros(2), direction
        size = extent(units, screen)
        if size is None:
            remedy = _SIZE_FLAGS.get(
                units or "px", "If they count from the centre, say so with --origin center."
            )
            raise InputError(
                f"Positions counted from the {origin} corner need the screen's size in "
                f"{units or 'px'}. {remedy}"
            )
        return size / 2, direction

    (old_center, old_direction), (new_center, new_direction) = frame(old), frame(new)
    return (points - old_center) * old_direction * new_direction + new_center


def to_degrees(points: Array, units: str | None, origin: str, screen: Screen) -> Array:
    """Returns azimuth and elevation, for an eye that faces the screen's centre.

    With x and y in mm from the centre and the distance D, azimuth is atan2(x, D) and elevation
    is atan2(y, hypot(D, x)). Positions in `deg` are taken to be these angles already, unless
    the screen has `px_per_degree` and the rest of its geometry.
    """
    units = units or "px"
    if units not in SCREEN_UNITS:
        raise InputError(
            f"Positions in {units!r} units cannot be turned into degrees. Apply a calibration, "
            f"or name the units with --units: {', '.join(SCREEN_UNITS)}."
        )
    needs = {
        "--screen-px 1920x1080": units == "px" and not screen.size_px,
        "--screen-mm 528x297": units not in ("mm", "cm", "deg") and not screen.size_mm,
        "--distance-mm 650": units != "deg" and not screen.distance_mm,
    }
    if any(needs.values()):
        flags = " ".join(flag for flag, needed in needs.items() if needed)
        raise InputError(
            f"Degrees need the screen's geometry, which the file does not give. Add it: {flags}"
        )
    centered = move_origin(points, origin, "center", units, screen)
    linear = screen.px_per_degree and screen.size_px and screen.size_mm and screen.distance_mm
    if units == "deg" and not linear:
        return centered
    if units in ("mm", "cm"):
        x, y = (centered * (10 if units == "cm" else 1)).T
    else:
        x, y = (centered * np.array(screen.size_mm) / np.asarray(extent(units, screen))).T
    distance = float(screen.distance_mm or 0)
    return np.degrees(np.stack([np.arctan2(x, distance), np.arctan2(y, np.hypot(distance, x))], 1))
