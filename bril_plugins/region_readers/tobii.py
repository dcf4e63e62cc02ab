"""Tobii Pro Lab's areas of interest: the JSON in an `.aois` file."""

import json
import math
import re
from typing import Any

from bril_core import ReadOptions, RegionReader, RegionTable, Source
from bril_core.types import XY
from bril_plugins.region_readers import outlines
from bril_plugins.region_readers.key_frames import KeyFrame, Track, table_of


def detect(source: Source) -> bool:
    """Returns whether it is JSON with a list of areas."""
    top = "\n".join(source.lines).lstrip()
    return top.startswith("{") and bool(re.search(r'"Aois"\s*:\s*\[', top))


def read(source: Source, options: ReadOptions) -> RegionTable:
    """Returns the areas in the pixels of their medium, whose size the file gives."""
    try:
        content = json.loads(source.text())
        tracks = [_track(area, number) for number, area in enumerate(content["Aois"], 1)]
        size = _size(content.get("Media") or {})
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        fault = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:120]
        raise source.error(f"it is damaged ({fault}). Export the areas again.") from None
    return table_of(tracks, source, size)


def _size(media: dict[str, Any]) -> XY | None:
    width, height = float(media.get("Width") or 0), float(media.get("Height") or 0)
    return (width, height) if 0 < width < math.inf and 0 < height < math.inf else None


def _track(area: dict[str, Any], number: int) -> Track:
    name = str(area.get("Name") or f"AOI {number}")
    # An area on a picture has its vertices, and no key frames.
    frames = area.get("KeyFrames") or [area | {"Seconds": 0}]
    return Track(name, [_frame(frame, name) for frame in frames], is_polygon=True)


def _frame(frame: dict[str, Any], name: str) -> KeyFrame:
    points = [(float(point["X"]), float(point["Y"])) for point in frame.get("Vertices") or ()]
    visible = str(frame.get("IsActive", True)).casefold() not in ("false", "0")
    if visible and len(points) < 2:
        raise ValueError(f"the area {name!r} has fewer than two vertices")
    outline = outlines.polygon(points) if len(points) > 1 else None
    return KeyFrame(float(frame["Seconds"]), visible, outline)


READER = RegionReader("Tobii Pro Lab's areas of interest (.aois).", detect, read)
