"""Where regions were: from the stimulus to the screen, and into the recording's units."""

from dataclasses import replace
from typing import Any

import numpy as np

from bril_core.errors import InputError
from bril_core.reading.contracts import ReadOptions
from bril_core.reading.onsets import listing
from bril_core.reading.region_contracts import RegionTable
from bril_core.reading.source import Source
from bril_core.recording.model import ORIGINS, Recording, Screen
from bril_core.recording.regions import Rows
from bril_core.recording.screen import (
    PIXELS_FROM,
    SCREEN_UNITS,
    extent,
    move_origin,
    target_units_of,
    to_degrees,
    unit_name,
)
from bril_core.types import Array

#: The ways in which a stimulus can lie in the middle of the screen.
BOXES = ("fit", "fill", "centre", "center")
#: Regions are in a corner if they all end within this share of the screen's width and height. A
#: 1280 by 720 film reaches 0.76 and 0.69 of a 1680 by 1050 screen.
_CORNER = 0.8
#: A layout is about the screen's middle if its two margins differ by less than this share.
_OFF_CENTRE = 0.1
#: A percentage of the rows. So many may reach beyond the layout, as a body does at a film's edge.
_OVERHANG = 5
#: A share of the screen. Degrees or fractions that are taken for pixels span less than this.
_SPECK = 0.04
#: A share of the regions. Things that enter or leave a film have their centres outside it.
_OUTSIDE = 0.1
#: Degrees or centimetres. No screen reaches this far from its origin.
_WIDEST = 180
_WHERE = (
    "If they were drawn on a picture or film of another size, give that with --stimulus-size WxH, "
    "and where it lay with --stimulus-box: fit, fill, centre, or LEFT,TOP,WIDTH,HEIGHT."
)
#: Where gaze in these units counts from, if its file does not say. In others, it is the centre.
_USUAL: dict[str | None, str] = {"px": "top-left", "fraction": "top-left"}

#: Units, if they are known, and an origin.
Frame = tuple[str | None, str]


def check_box(box: Any) -> None:
    """Refuse a `stimulus_box` that is neither a known word nor four numbers. Returns nothing."""
    if box is None or (isinstance(box, str) and box in BOXES):
        return
    numbers = np.asarray(box if isinstance(box, list | tuple | np.ndarray) else ())
    whole = numbers.shape == (4,) and numbers.dtype.kind in "iuf" and np.isfinite(numbers).all()
    if not (whole and numbers[2:].min() > 0):
        raise InputError(
            "--stimulus-box must be fit, fill, centre, or the left, top, width and height in "
            f"pixels, as in 0,52,1680,945; not {box!r}."
        )


def _centres(rows: Rows) -> Array:
    return np.column_stack([rows["x"], rows["y"]])


def _sizes(rows: Rows) -> Array:
    return np.column_stack([rows["width"], rows["height"]])


def _with(rows: Rows, centres: Array, sizes: Array) -> Rows:
    return rows | dict(zip(("x", "y", "width", "height"), (*centres.T, *sizes.T), strict=True))


def on_the_screen(
    table: RegionTable, screen: Screen, options: ReadOptions, source: Source
) -> RegionTable:
    """Returns regions that were drawn on a stimulus in the screen's pixels, from the top left."""
    size = table.stimulus_size if options.stimulus_size is None else tuple(options.stimulus_size)
    box = options.stimulus_box
    if size is None and box is None:
        return table
    rows, origin, shares = table.rows, table.origin or "top-left", table.units == "fraction"
    if table.units not in ("px", "fraction", None):
        raise source.error(
            f"its regions are in {table.units}, and --stimulus-size and --stimulus-box are for "
            "regions in pixels, or in fractions of the stimulus. Leave them out."
        )
    if size is None and isinstance(box, str) and not (shares and box == "fill"):
        raise source.error(
            f"--stimulus-box {box} needs the size that the regions were drawn on. "
            "Add it, as in --stimulus-size 1280x720."
        )
    if box is None and screen.size_px is None and options.stimulus_size is None:
        source.warn(
            "the screen's size is not known, so the regions' stimulus was taken to cover it pixel "
            "for pixel. If it did not, add --screen-px and --stimulus-box."
        )
        box = (0, 0, *np.ravel(np.array(size)))
    if box is None or isinstance(box, str):
        if screen.size_px is None:
            raise source.error(
                "placing the stimulus needs the screen's size. Add it, as in --screen-px "
                "1920x1080, or give the place with --stimulus-box LEFT,TOP,WIDTH,HEIGHT."
            )
        whole = np.array(screen.size_px)
        drawn = np.array(size or whole, float)
        shown = {"fit": drawn * min(whole / drawn), "fill": whole}.get(box or "fit", drawn)
        corner = (whole - shown) / 2
        if box is None and not np.array_equal(drawn, whole):
            source.warn(
                f"its regions were drawn on {drawn[0]:g}x{drawn[1]:g} px, which was taken to be "
                f"scaled to {shown[0]:g}x{shown[1]:g} in the middle of the screen. Confirm that "
                "with --stimulus-box fit, or give fill, centre, or LEFT,TOP,WIDTH,HEIGHT."
            )
    else:
        corner, shown = np.array(box, float).reshape(2, 2)
        drawn = np.array(size or shown, float)
    if shares:
        rows = _with(rows, _centres(rows) * drawn, _sizes(rows) * drawn)
    rows = _from_origin(rows, origin, "top-left", "px", Screen((drawn[0], drawn[1])))
    centres = _centres(rows)
    if np.mean(np.any((centres < 0) | (centres > drawn), axis=1)) > _OUTSIDE:
        x, y = centres.max(axis=0)
        source.warn(
            f"its regions reach to x = {x:.0f} and y = {y:.0f}, "
            f"and many lie outside a stimulus of {drawn[0]:g}x{drawn[1]:g}. Check --stimulus-size."
        )
    rows = _stretched(rows, shown / drawn)
    rows = _with(rows, _centres(rows) + corner, _sizes(rows))
    return replace(table, rows=rows, units="px", origin="top-left")


def _stretched(rows: Rows, scale: Array) -> Rows:
    """The regions in a picture that is scaled along each axis. A turned one keeps its moments."""
    sizes, angle = _sizes(rows) * scale, rows["angle"].copy()
    turned = angle % 180 != 0
    if turned.any() and not np.isclose(*scale):
        cos, sin = np.cos(np.radians(angle[turned])), np.sin(np.radians(angle[turned]))
        axes = np.stack([[cos, -sin], [sin, cos]]).transpose(2, 0, 1) * _sizes(rows)[turned, None]
        directions, sizes[turned], _ = np.linalg.svd(scale[:, None] * axes)
        angle[turned] = np.degrees(np.arctan2(directions[:, 1, 0], directions[:, 0, 0])) % 180
    return _with(rows, _centres(rows) * scale, sizes) | {"angle": angle}


def _from_origin(rows: Rows, old: str, new: str, units: str | None, screen: Screen) -> Rows:
    centres = move_origin(_centres(rows), old, new, units, screen)
    angle = rows["angle"] if ORIGINS[old] == ORIGINS[new] else 0 - rows["angle"]
    return _with(rows, centres, _sizes(rows)) | {"angle": angle}


def _converted(rows: Rows, old: Frame, new: Frame, screen: Screen) -> Rows | None:
    """The rows in other units and from another origin; None if the screen is not known enough."""
    try:
        if old[0] == new[0]:
            return _from_origin(rows, old[1], new[1], old[0], screen)
        if old[0] is None or new[0] is None:
            return None
        rows = _from_origin(rows, old[1], "center", old[0], screen)
        centres, sizes = _centres(rows), _sizes(rows)
        before, after = extent(old[0], screen), extent(new[0], screen)
        if before is not None and after is not None:
            rows = _with(rows, centres * after / before, sizes * after / before)
        elif new[0] == "deg":
            low, middle, high = (
                to_degrees(centres + side * sizes / 2, old[0], "center", screen)
                for side in (-1, 0, 1)
            )
            rows = _with(rows, middle, np.abs(high - low))
        else:
            return None
        return _from_origin(rows, "center", new[1], new[0], screen)
    except InputError:
        return None


def in_target_units(
    table: RegionTable, recording: Recording, options: ReadOptions, source: Source
) -> tuple[Rows, Recording]:
    """Returns the rows in the targets' units and from their origin, and the recording with those.

    Where there are no targets, the regions take the gaze's units and origin if the screen is known
    well enough for that, and else keep their own.
    """
    rows, screen = table.rows, recording.screen
    reach = np.abs(_centres(rows)) + _sizes(rows) / 2
    large = bool(reach.max() > PIXELS_FROM)
    units = unit_name(table.units) or target_units_of(recording, reach)
    units = units or ("px" if large and screen.size_px else None)
    origin = table.origin or options.target_origin or recording.origin
    # Pixels that count from a corner nearly always count from the top one.
    cornered = large and units in ("px", None) and bool(np.median(_centres(rows)) > 0)
    cornered &= bool(np.all(_centres(rows).min(axis=0) > -_OUTSIDE * reach.max()))
    if recording.targets is not None:
        return _among_targets(rows, units, origin, recording, source)
    wanted = recording.target_units or recording.units
    if origin is None and (units is None or wanted == units or wanted not in SCREEN_UNITS):
        return rows, replace(recording, target_units=units, y_down=recording.y_down or cornered)
    origin = origin or ("top-left" if cornered else "center")
    wanted = wanted if units and wanted in SCREEN_UNITS else units
    home = recording.origin or (origin if wanted == units else _USUAL.get(wanted, "center"))
    if (moved := _converted(rows, (units, origin), (wanted, home), screen)) is not None:
        rows, units, origin = moved, wanted, home
    elif options.target_units and wanted != units:
        raise _unconvertible((units, origin), (wanted, home), source)
    return rows, replace(recording, target_units=units, origin=origin, y_down=ORIGINS[origin])


def _among_targets(
    rows: Rows, units: str | None, origin: str | None, recording: Recording, source: Source
) -> tuple[Rows, Recording]:
    """What a table of regions does not say of its units and its origin is as the targets' are."""
    assert recording.targets is not None
    large = np.fmax.reduce(np.abs(recording.targets), None) > PIXELS_FROM
    wanted = recording.target_units or ("px" if large and units == "px" else None)
    home = recording.origin or ("top-left" if recording.y_down else "center")
    old, new = (units or wanted, origin or home), (wanted, home)
    if (moved := _converted(rows, old, new, recording.screen)) is None:
        raise _unconvertible(old, new, source)
    return moved, replace(recording, target_units=wanted)


def _unconvertible(old: Frame, new: Frame, source: Source) -> InputError:
    first, second = (
        f"in {units or 'unknown units'} from the {place}" for units, place in (old, new)
    )
    return source.error(
        f"its regions are {first}, and must be {second}, as its targets are. Give --target-units "
        "and the screen's geometry (--screen-px, --screen-mm, --distance-mm), or convert them."
    )


def check_against_screen(recording: Recording, options: ReadOptions, source: Source) -> None:
    """Warn of regions that lie off the screen, or all in one corner of it. Returns nothing."""
    regions, units = recording.regions, recording.target_units
    origin = recording.origin or ("top-left" if recording.y_down else None)
    if regions is None or units is None:
        return
    size = extent(units, recording.screen)
    if units in ("deg", "cm") and size is None and np.abs(regions.center).max() > _WIDEST:
        source.warn(
            f"its regions reach {np.abs(regions.center).max():.4g}, which is a lot for {units}. If "
            "they are pixels, call the columns x_px, y_px, width_px and height_px."
        )
    if origin is None or size is None:
        return
    shares = move_origin(regions.center, origin, "top-left", units, recording.screen) / size
    half = regions.size / size / 2
    low = np.percentile(shares - half, _OVERHANG, axis=0, method="nearest")
    high = np.percentile(shares + half, 100 - _OVERHANG, axis=0, method="nearest")
    (left, top), (right, bottom) = regions.center.min(axis=0), regions.center.max(axis=0)
    place = (
        f"Their centres run from x = {left:.4g} to {right:.4g} and y = {top:.4g} to {bottom:.4g}, "
        f"on a screen of {size[0]:.4g} by {size[1]:.4g} {units} with the origin {origin}."
    )
    outside = np.any((shares < 0) | (shares > 1), axis=1)
    if np.average(outside, weights=regions.end - regions.start) > _OUTSIDE:
        names = listing(regions.names[index] for index in np.unique(regions.name[outside]))
        source.warn(
            f"some of its regions are off the screen: {names}. {place} If they count from another "
            f"origin, name it with --target-origin. {_WHERE}"
        )
    elif (left, top) == (right, bottom):
        # One place makes no layout, and may be anywhere.
        return
    elif np.all(np.ptp(shares, axis=0) + 2 * half.max(axis=0) < _SPECK):
        source.warn(f"its regions are a speck on the screen. {place} Check --target-units.")
    elif options.stimulus_box is None and np.all((high < _CORNER) & (1 - high - low > _OFF_CENTRE)):
        source.warn(f"its regions all lie towards the top left of the screen. {place} {_WHERE}")
