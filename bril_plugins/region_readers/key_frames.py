"""Turns key frames, between which a region glides, into rows in which it stands still."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bril_core import RegionTable, Source
from bril_core.reading import check_row_count
from bril_core.types import XY, Array
from bril_plugins.region_readers.outlines import Outline

#: Seconds. A region glides in steps of about one frame of a film.
_FRAME = 0.04
#: Pixels. It takes no smaller steps than this, so one that barely moves needs few rows.
_LEAST_STEP = 1.0


class KeyFrame(NamedTuple):
    """Where a region is at `time` seconds from the onset. A hidden one need not have an outline."""

    time: float
    visible: bool
    outline: Outline | None


class Track(NamedTuple):
    """A region's key frames. It is absent before the first, and stays as it is after the last.

    A polygon's angle is known only up to quarter turns, which swap its width and its height.
    """

    name: str
    frames: Sequence[KeyFrame]
    is_polygon: bool = False


def table_of(tracks: Sequence[Track], source: Source, size: XY | None = None) -> RegionTable:
    """Returns the regions of one stimulus, in its pixels from the top left; `size` is its own."""
    tracks = [track for track in tracks if any(frame.visible for frame in track.frames)]
    if not tracks:
        raise source.error("none of its regions is ever visible. Export them again.")
    start, end, first, change = map(np.concatenate, zip(*map(_stretches, tracks), strict=True))
    if not np.isfinite(np.column_stack([start, first, change])).all():
        raise source.error("a key frame has a time or a place that is no number. Correct it.")
    names = [track.name for track in tracks for frame in track.frames if frame.visible]
    lasts = np.where(np.isinf(end), 0, end - start)
    swing = np.radians(np.abs(change[:, 4])) * first[:, 2:4].max(axis=1) / 2
    travel = np.abs(change[:, :4]).max(axis=1) + swing
    steps = np.maximum(np.minimum(np.round(lasts / _FRAME), np.ceil(travel / _LEAST_STEP)), 1)
    check_row_count(steps.sum(), f"{source.name}: filled in between their key frames, the regions")
    counts = steps.astype(int)
    own = np.repeat(np.arange(len(counts)), counts)
    step = np.arange(len(own)) - (np.cumsum(counts) - counts)[own]
    share, next_share = step / steps[own], (step + 1) / steps[own]
    x, y, width, height, angle, ellipse = (first[own] + share[:, None] * change[own]).T
    rows = {
        "name": np.array(names, object)[own],
        "start": start[own] + share * lasts[own],
        "end": np.where(next_share == 1, end[own], start[own] + next_share * lasts[own]),
        **{"x": x, "y": y, "width": width, "height": height, "angle": angle},
        "shape": np.array(["rectangle", "ellipse"], object)[ellipse.astype(int)],
    }
    # Of two key frames at one time, the later one counts.
    rows = {key: values[rows["end"] > rows["start"]] for key, values in rows.items()}
    return RegionTable(rows, True, "px", "top-left", size)


def _stretches(track: Track) -> tuple[Array, Array, Array, Array]:
    """From each visible key frame to the next frame: the times, the outline, and its change."""
    frames = sorted(track.frames, key=lambda frame: frame.time)
    time = np.array([frame.time for frame in frames])
    first = np.array([frame.outline or [np.nan] * len(Outline._fields) for frame in frames], float)
    last = np.vstack([first[1:], first[-1:]])
    last = np.where(np.isnan(last), first, last)
    period = 90 if track.is_polygon else 360
    turns = np.round((last[:, 4] - first[:, 4]) / period)
    last[:, 4] -= period * turns
    swapped = (turns % 2 == 1) & track.is_polygon
    last[swapped, 2:4] = last[swapped, 3:1:-1]
    last[:, 5] = first[:, 5]
    shown = np.array([frame.visible for frame in frames])
    return time[shown], np.append(time[1:], np.inf)[shown], first[shown], (last - first)[shown]
