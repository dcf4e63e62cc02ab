"""Finds when a film was shown, from the messages that an experiment logs at its frames."""

import math
import re
from dataclasses import replace
from itertools import pairwise
from pathlib import PureWindowsPath

import numpy as np

from bril_core.recording.model import Recording, Span
from bril_core.types import Array

#: EyeLink's message for a frame: its number, the film's corner and its file, which may be quoted.
_VFRAME = re.compile(r'!V\s+VFRAME\s+(?P<number>\d+)\s+\S+\s+\S+\s+"?(?P<name>[^"]+)')
#: Any other message that has the word `frame` before a number, and a film's file.
_LOGGED = re.compile(
    r"(?i)(?=.*frame[\W_]{0,3}(?:(?:no|nr|number|index)\W{0,3})?(?P<number>\d+))"
    r".*?(?P<name>[^\s\"',;=:]+\.(?:avi|wmv|mp4|m4v|mov|mpe?g|mkv|xvd|webm|ogv))\b"
)
#: Frames. A log of this many in a row, a second's worth, shows that every frame was logged.
_UNBROKEN = 25


def with_films(recording: Recording) -> Recording:
    """Returns the recording with a stimulus for each showing of a film whose frames are logged.

    A showing begins at the film's first frame, and anew wherever the frames' numbers go back.
    """
    showings: dict[str, list[list[tuple[float, int]]]] = {}
    for message in recording.messages:
        text = message.text
        if "frame" in text.casefold() and (match := _VFRAME.search(text) or _LOGGED.match(text)):
            own, number = showings.setdefault(match["name"].strip(), []), int(match["number"])
            if not own or number < own[-1][-1][1]:
                own.append([])
            own[-1].append((message.time, number))
    # The format's own record of a stimulus comes first.
    known = {PureWindowsPath(span.name).stem.casefold() for span in recording.stimuli}
    films = [
        _span(name, np.array(frames))
        for name, own in showings.items()
        if PureWindowsPath(name).stem.casefold() not in known
        for frames in own
    ]
    if not films:
        return recording
    films.sort(key=lambda span: span.start)
    films = [
        replace(film, end=following.start) if math.isinf(film.end) else film
        for film, following in pairwise([*films, Span(math.inf, math.inf)])
    ]
    films = [replace(film, end=min(film.end, _pause(film, recording))) for film in films]
    stimuli = sorted([*recording.stimuli, *films], key=lambda span: span.start)
    return replace(recording, stimuli=tuple(stimuli))


def _span(name: str, frames: Array) -> Span:
    """From rows of a time and a number. Unless every frame was logged, the end stays open."""
    times, numbers = frames.T
    waits, counts = np.diff(times), np.diff(numbers)
    period = float(np.median(waits[counts > 0] / counts[counts > 0])) if counts.any() else 0.0
    # Frames count from 1, or from 0. The first few are not always logged.
    start = times[0] - max(numbers[0] - 1, 0) * period
    complete = len(frames) >= _UNBROKEN and np.median(counts) <= 1
    return Span(float(start), float(times[-1] + period) if complete else math.inf, name)


def _pause(film: Span, recording: Recording) -> float:
    """When the tracker next stops recording."""
    return min(
        (block.end for block in recording.blocks if block.end > film.start), default=math.inf
    )
