"""EyeLink's interest areas: `.ias` files, and `!V IAREA` messages within a recording."""

import math
import re
from bisect import bisect_left, bisect_right
from pathlib import Path, PureWindowsPath

import numpy as np

from bril_core import ReadOptions, Recording, RegionReader, RegionTable, Source, Span
from bril_core.reading import check_row_count, listing
from bril_plugins.region_readers.eyelink_areas import (
    LINE,
    Area,
    area_of,
    areas_in,
    is_comment,
    rows_of,
)

_MESSAGE = re.compile(r"(?i)(?:-?\d+\s+)?!V\s+IAREA\s+(?:FILE\s+(?P<file>.+)|(?P<area>.+))")
#: Seconds. An area that is logged this near to its trial's end, or later, describes the trial.
_AFTERWARDS = 0.1


def detect(source: Source) -> bool:
    """Returns whether its first lines, comments apart, are mostly interest areas."""
    lines = [line for line in source.lines[:200] if not is_comment(line)]
    return 2 * sum(bool(LINE.match(line)) for line in lines) >= max(len(lines), 1)


def read(source: Source, options: ReadOptions) -> RegionTable:
    """Returns the areas of an `.ias` file, in the screen's pixels."""
    return RegionTable(rows_of(areas_in(source)), True, "px", "top-left")


def is_embedded(recording: Recording) -> bool:
    """Returns whether any message gives an interest area, or names a file of them."""
    return any(_MESSAGE.match(message.text) for message in recording.messages)


def read_embedded(recording: Recording, source: Source) -> RegionTable:
    """Returns the areas of each trial, which are up from their messages until it ends."""
    trials = _Trials(recording)
    logged: dict[Span, list[tuple[float, list[Area]]]] = {}
    files: dict[str, list[Area]] = {}
    stimuli: dict[Span, str] = {}
    faulty = []
    for message in recording.messages:
        if not (match := _MESSAGE.match(message.text)):
            continue
        trial = trials.of(message.time)
        if match["file"]:
            name = match["file"].strip().strip('"')
            if name not in files:
                files[name] = _named_areas(name, source)
            areas = files[name]
            stimuli.setdefault(trial, PureWindowsPath(name).stem)
        elif not (areas := list(filter(None, [area_of(match["area"])]))):
            faulty.append(message.text)
        if areas:
            zero = trial.start if message.time > trial.end - _AFTERWARDS else message.time
            logged.setdefault(trial, []).append((zero, areas))
    count = sum(len(areas) for own in logged.values() for _, areas in own)
    check_row_count(count, f"{source.name}: its interest areas")
    _report([name for name, areas in files.items() if not areas], faulty, bool(logged), source)
    parts = []
    for trial, own in logged.items():
        rows = rows_of(
            [
                area._replace(start=zero + area.start, end=zero + area.end)
                for zero, areas in own
                for area in areas
            ]
        )
        start, end = np.maximum(rows["start"], trial.start), np.minimum(rows["end"], trial.end)
        rows |= {"start": start, "end": end, "onset": np.full(len(end), start.min(initial=np.inf))}
        rows["stimulus"] = np.full(len(end), stimuli.get(trial, ""), object)
        parts.append({key: values[end > start] for key, values in rows.items()})
    rows = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    if not len(rows["name"]):
        raise source.error("none of its interest areas was up while the tracker recorded.")
    return RegionTable(rows, units="px", origin="top-left")


def _report(missing: list[str], faulty: list[str], any_left: bool, source: Source) -> None:
    texts = []
    if missing:
        texts.append(
            f"it names files of interest areas that are not beside it: {listing(missing)}. "
            "Copy them along with the recording, or give their folder as --regions."
        )
    if faulty:
        texts.append(f"these messages give no whole interest area: {listing(faulty, 3)}.")
    if not any_left:
        raise source.error(texts[0])
    for text in texts:
        source.warn(text)


def _named_areas(name: str, source: Source) -> list[Area]:
    """The areas in a file that a message names; none if it is not found.

    The path is taken from the recording's folder. If it is absolute, it is another computer's, so
    only its last parts are tried.
    """
    written = PureWindowsPath(name)
    parts = written.parts[bool(written.anchor) :]
    if source.path is None or any(":" in part for part in parts):
        return []
    tails = [parts[start:] for start in range(len(parts))]
    for tail in [*tails, ("aoi", written.name)]:
        path = Path(source.path.parent, *tail)
        try:
            if path.is_file():
                return areas_in(Source(path, side_file=True))
        except OSError:
            continue
    return []


class _Trials:
    """A recording's trials: from each TRIALID to its result, or else each recorded block."""

    def __init__(self, recording: Recording) -> None:
        assert recording.time is not None
        whole = Span(float(np.nanmin(recording.time)), float(np.nanmax(recording.time)))
        self._blocks = sorted(recording.blocks or [whole], key=lambda block: block.start)
        self._starts = [block.start for block in self._blocks]
        self._ends = [block.end for block in self._blocks]
        self._opens, self._results = (
            [*sorted(m.time for m in recording.messages if m.text.startswith(word)), math.inf]
            for word in ("TRIALID", "TRIAL_RESULT")
        )

    def of(self, time: float) -> Span:
        """Returns the recorded part of the trial that a message at this time belongs to."""
        number = bisect_right(self._opens, time)
        opened, following = self._opens[number - 1] if number else -math.inf, self._opens[number]
        first, last = bisect_right(self._ends, opened), bisect_left(self._starts, following)
        # Where the tracker pauses within a trial, the message belongs to the nearest block.
        near = min(max(bisect_right(self._starts, time), first + 1), last)
        blocks = self._blocks[max(near - 1, first) : min(near + 1, last)]
        if not blocks:
            return Span(time, time)
        block = min(blocks, key=lambda block: max(block.start - time, time - block.end))
        start = max(opened, block.start)
        result = self._results[bisect_right(self._results, start)]
        return Span(start, min(block.end, following, result))


READER = RegionReader(
    "EyeLink's interest areas: .ias files, and !V IAREA messages.",
    detect,
    read,
    is_embedded,
    read_embedded,
)
