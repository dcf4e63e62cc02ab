"""SMI's areas of interest, in the XML of Experiment Center and of BeGaze."""

import math
import re
from collections.abc import Iterator
from typing import Any

from bril_core import ReadOptions, RegionReader, RegionTable, Source
from bril_plugins.region_readers import outlines
from bril_plugins.region_readers.key_frames import KeyFrame, Track, table_of

_AREAS = ("CAOI", "DynamicAOI")
_TYPES = ("rectangle", "ellipse", "polygon")
#: Characters that are parsed at a time, so that each area can be dropped once it is read.
_PIECE = 2**18


def detect(source: Source) -> bool:
    """Returns whether it is XML that lists either kind of area."""
    top = "\n".join(source.lines[:200]).lstrip()
    return top.startswith("<") and bool(re.search(r"<ArrayOf(CAOI|DynamicAOI)\b", top))


def read(source: Source, options: ReadOptions) -> RegionTable:
    """Returns the areas that are enabled, in the stimulus's own pixels."""
    tracks = []
    for number, area in enumerate(_areas(source), 1):
        name = _text(area, "Name") or f"AOI {number}"
        try:
            if _flag(area, "Enabled"):
                tracks.append(_track(area, name))
        except ValueError as error:
            raise source.error(f"its area {name!r} {error}. Export the areas again.") from None
    return table_of(tracks, source)


def _areas(source: Source) -> Iterator[Any]:
    from xml.etree import ElementTree

    text = source.text().lstrip()
    # Entities, which can grow without bound or name other files, need such a declaration.
    if "<!DOCTYPE" in text:
        raise source.error("it has a DOCTYPE, which SMI's files do not have. Remove that.")
    parser: Any = ElementTree.XMLPullParser()
    try:
        for start in range(0, len(text) + _PIECE, _PIECE):
            if start < len(text):
                parser.feed(text[start : start + _PIECE])
            else:
                parser.close()
            for _, element in parser.read_events():
                element.tag = element.tag.rpartition("}")[2]
                if element.tag in _AREAS:
                    yield element
                    element.clear()
    except ElementTree.ParseError as error:
        raise source.error(f"its XML is damaged ({error}). Export the areas again.") from None


def _text(element: Any, tag: str) -> str:
    return str(element.findtext(tag) or "").strip()


def _flag(element: Any, tag: str) -> bool:
    return _text(element, tag).casefold() not in ("false", "0")


def _number(element: Any, tag: str, default: str = "") -> float:
    text = _text(element, tag) or default
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"has {text[:40]!r} as its {tag}, which is no number")
    return number


def _track(area: Any, name: str) -> Track:
    kind = _text(area, "Type").casefold() or "rectangle"
    if kind not in _TYPES:
        raise ValueError(f"is of the type {kind!r}, and no rectangle, ellipse or polygon")
    # An area without key frames is its own, at the onset.
    frames = area.findall("KeyFrames/KeyFrame") or [area]
    return Track(name, [_frame(frame, kind, frame is area) for frame in frames], kind == "polygon")


def _frame(frame: Any, kind: str, still: bool) -> KeyFrame:
    points = [(_number(p, "X"), _number(p, "Y")) for own in frame.findall("Points") for p in own]
    visible, angle = _flag(frame, "Visible"), _number(frame, "Angle", "0")
    outline = None
    if len(points) > 2 and kind == "polygon":
        outline = outlines.polygon(points, angle)
    elif len(points) > 1:
        outline = outlines.box(points, angle=angle, ellipse=kind == "ellipse")
    elif visible:
        raise ValueError("has fewer than two points")
    return KeyFrame(0.0 if still else _number(frame, "Timestamp") / 1e6, visible, outline)


READER = RegionReader("SMI Experiment Center's and BeGaze's areas of interest (XML).", detect, read)
