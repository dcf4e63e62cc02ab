"""EyeLink's interest areas, as lines of an `.ias` file or as messages spell them."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bril_core import Source
from bril_core.reading import check_row_count
from bril_core.types import Array
from bril_plugins.region_readers import outlines

_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)"
#: Up to two offsets in milliseconds, the shape, the area's number, and the rest.
LINE = re.compile(
    rf"(?i)\s*(?:({_NUMBER})\s+)?(?:({_NUMBER})\s+)?(?:!V\s+)?(?:IAREA\s+)?"
    rf"(RECTANGLE|ELLIPSE|FREEHAND)\s+({_NUMBER})\s+(.*)"
)
_CORNERS = re.compile(r"[\s,]+".join([f"({_NUMBER})"] * 4) + r"(?:\s+(.*))?")
_VERTEX = re.compile(rf"({_NUMBER})\s*,\s*({_NUMBER})(?:\s+|$)")
#: Seconds. An area ends with its last whole millisecond, so the next begins up to this much later.
_SLIVER = 0.0015


class Area(NamedTuple):
    """An interest area, from `start` up to `end` seconds. One with the same `id` replaces it."""

    id: str
    name: str
    start: float
    end: float
    outline: outlines.Outline


def area_of(text: str) -> Area | None:
    """Returns the area that a line describes, timed from zero; None if it describes none.

    Offsets are subtracted, as in all of EyeLink's messages, so later times are negative.

    >>> area_of("-500 -900 ELLIPSE 1.0 0 0 100 60 left eye")[:4]
    ('1', 'left eye', 0.5, 0.9)
    """
    if not (match := LINE.fullmatch(text.strip())):
        return None
    first, second, shape, number, rest = match.groups()
    if shape.upper() == "FREEHAND":
        points, place = [], 0
        while vertex := _VERTEX.match(rest, place):
            points.append((float(vertex[1]), float(vertex[2])))
            place = vertex.end()
        if len(points) < 3:
            return None
        outline, label = outlines.polygon(points), rest[place:]
    elif corners := _CORNERS.fullmatch(rest):
        left, top, right, bottom = map(float, corners.groups()[:4])
        outline = outlines.box([(left, top), (right, bottom)], ellipse=shape.upper() == "ELLIPSE")
        label = corners[5] or ""
    else:
        return None
    start, end = 0 - float(first or 0) / 1000, -float(second or "-inf") / 1000
    if end < start <= 0:
        # Offsets that rise can only have been written as plain times.
        start, end = 0 - start, -end
    number = number.removesuffix(".0")
    return Area(number, label.strip().strip('"') or number, start, end, outline)


def is_comment(line: str) -> bool:
    """Returns whether a line of an `.ias` file is empty or a comment."""
    return line.lstrip()[:1] in ("", "#")


def areas_in(source: Source) -> list[Area]:
    """Returns the areas of an `.ias` file."""
    lines = source.text().split("\n")
    check_row_count(len(lines) - 1, f"{source.name}: its lines")
    areas, others = [], []
    for number, line in enumerate(lines, 1):
        if area := area_of(line):
            areas.append(area)
        elif re.match(r"(?i)[-+.\d\s]*(!V\s+)?(IAREA|RECTANGLE|ELLIPSE|FREEHAND)\b", line):
            raise source.error(
                f"{line.strip()[:60]!r} is no interest area. Give its shape, its number, and its "
                "left, top, right and bottom; or for FREEHAND, three or more points as x,y.",
                number,
            )
        elif not is_comment(line):
            others.append(number)
    if not areas:
        raise source.error("it lists no interest area. Save it from Data Viewer again.")
    if others:
        more = f" So were {len(others) - 1} more." if others[1:] else ""
        source.warn(f"line {others[0]} is no interest area, and was left out.{more}")
    return areas


def rows_of(areas: Sequence[Area]) -> dict[str, Array]:
    """Returns a table of areas that belong to one display, without those that are never up."""
    ids = np.unique([area.id for area in areas], return_inverse=True)[1]
    start, end = np.array([(area.start, area.end) for area in areas]).T
    keys = np.unique(ids + 1j * start)
    after = np.append(keys, -1)[np.searchsorted(keys, ids + 1j * start, side="right")]
    replaced = np.where(after.real == ids, after.imag, math.inf)
    end = np.where(replaced <= end + _SLIVER, replaced, end)
    x, y, width, height, angle, ellipse = np.array([area.outline for area in areas], float).T
    rows = {
        "name": np.array([area.name for area in areas], object),
        **{"start": start, "end": end, "x": x, "y": y, "width": width, "height": height},
        "angle": angle,
        "shape": np.array(["rectangle", "ellipse"], object)[ellipse.astype(int)],
    }
    return {key: values[end > start] for key, values in rows.items()}
