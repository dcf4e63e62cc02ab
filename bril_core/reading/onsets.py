"""When targets were up: rows of (start, end, x, y) on a recording's clock."""

import math
import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from pathlib import PureWindowsPath

import numpy as np

from bril_core.errors import InputError
from bril_core.reading.contracts import ReadOptions, Schedule
from bril_core.reading.source import Source
from bril_core.recording.model import Recording, Span
from bril_core.recording.motion import FRAME, REST, frames
from bril_core.recording.screen import target_aspect
from bril_core.types import Array

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_FIXED_ONSETS = ("first-sample", "clock")


def listing(names: Iterable[str], most: int = 12) -> str:
    """Returns the first few distinct names, quoted, for a message."""
    distinct = list(dict.fromkeys(names))
    text = ", ".join(repr(name[:70]) for name in distinct[:most])
    return text + (f" and {len(distinct) - most} more" if len(distinct) > most else "")


def message_kinds(recording: Recording) -> dict[str, list[str]]:
    """Returns the messages' texts, grouped by what is left of them without their numbers."""
    kinds: dict[str, list[str]] = {}
    for message in recording.messages:
        kinds.setdefault(" ".join(re.sub(_NUMBER, "#", message.text).split()), []).append(
            message.text
        )
    # What the experiment repeats is of more use than what the tracker says once.
    return dict(sorted(kinds.items(), key=lambda kind: (is_routine(kind[0]), -len(kind[1]))))


def is_routine(text: str) -> bool:
    """Returns whether the tracker itself logs this, whatever the experiment."""
    return text.startswith(
        (
            *("!CAL", "!CMD", "!MODE", "VALIDATE ", "DRIFTCORRECT", "RECCFG", "ELCL", "THRESHOLDS"),
            *(
                "GAZE_COORDS",
                "DISPLAY_COORDS",
                "PUPIL_DATA_TYPE",
                "CAMERA_",
                "!V DRAW_LIST",
                "!V IAREA",
                "!V VFRAME",
            ),
        )
    )


def named_times(recording: Recording) -> str:
    """Returns what the recording offers as an onset, in sentences."""
    parts = []
    if recording.stimuli:
        parts.append(f"Its stimuli: {listing((span.name for span in recording.stimuli), 30)}.")
    if recording.messages:
        firsts = (texts[0] for texts in message_kinds(recording).values())
        parts.append(f"Its messages: {listing(firsts, 16)}.")
    return " ".join(parts) or "It has no stimuli and no messages."


def _matching(recording: Recording, name: str) -> list[Span]:
    """By the whole name, or else a file's name without folder and ending, or else a part."""
    wanted = unicodedata.normalize("NFC", name).strip().casefold()
    messages = [Span(message.time, math.inf, message.text) for message in recording.messages]
    for matches in (
        lambda text: text == wanted,
        lambda text: wanted in (PureWindowsPath(text).name, PureWindowsPath(text).stem),
        lambda text: wanted in text and wanted not in _FIXED_ONSETS,
    ):
        for spans in (recording.stimuli, messages):
            if found := [span for span in spans if matches(span.name.strip().casefold())]:
                return found
    return []


def _first_frames(found: list[Span]) -> list[Span]:
    """Messages that follow each other as frames do mark one showing, which begins at the first."""
    waits = np.diff([span.start for span in found])
    if len(waits) < 2 or math.isfinite(found[0].end) or np.median(waits) > FRAME:
        return found
    return [span for span, wait in zip(found, [math.inf, *waits], strict=True) if wait >= REST]


def onsets(
    recording: Recording, name: str, occurrence: int | None, source: Source, *, film: bool = False
) -> list[Span]:
    """Returns each showing of the stimulus, or each time of the message, of this name.

    For a `film`, a message that is repeated at every frame counts once.
    """
    assert recording.time is not None
    found = _matching(recording, name)
    # Messages that differ only in a number, such as a trial's, are one name. Stimuli are not.
    if len({re.sub(_NUMBER, "#", span.name.casefold()) for span in found}) > 1 or (
        len({span.name.casefold() for span in found}) > 1 and math.isfinite(found[0].end)
    ):
        names = listing(span.name for span in found)
        raise source.error(f"--onset {name!r} fits several names: {names}. Give one in full.")
    if not found and name in _FIXED_ONSETS:
        found = [Span(0.0 if name == "clock" else float(np.nanmin(recording.time)), math.inf)]
    if not found:
        raise source.error(
            f"no stimulus or message is named {name!r}. {named_times(recording)} "
            "Give one of them, or first-sample, as --onset."
        )
    found = sorted({span.start: span for span in found}.values(), key=lambda span: span.start)
    found = _first_frames(found) if film else found
    following = [span.start for span in found[1:]] + [math.inf]
    found = [Span(s.start, min(s.end, t), s.name) for s, t in zip(found, following, strict=True)]
    if occurrence is None:
        return found
    if occurrence > len(found):
        raise source.error(f"{name!r} occurs {len(found)} times. Give a smaller --occurrence.")
    return [found[int(occurrence) - 1]]


def scheduled(
    recording: Recording, schedule: Schedule, options: ReadOptions, source: Source
) -> Array:
    """Returns the schedule's rows, laid down at each onset and cut where the stimulus was."""
    listed = np.asarray(schedule.rows, float)
    if schedule.velocity is not None:
        listed = np.column_stack([listed, schedule.velocity])
    if schedule.onsets and not options.onset:
        names = np.array(schedule.onsets, object)
        parts = {name: listed[names == name] for name in dict.fromkeys(schedule.onsets)}
    elif options.onset in schedule.onsets:
        parts = {options.onset: listed[np.array(schedule.onsets, object) == options.onset]}
    else:
        parts = {options.onset or _only_onset(recording, source): listed}
    absent = [name for name in parts if len(parts) > 1 and not _matching(recording, name)]
    if 0 < len(absent) < len(parts):
        source.warn(f"the schedule's {listing(absent)} never appeared.")
        parts = {name: rows for name, rows in parts.items() if name not in absent}
    laid = []
    for name, rows in parts.items():
        for span in onsets(recording, name, options.occurrence, source, film=True):
            own = rows.copy()
            own[:, :2] += span.start
            own[:, 1] = np.minimum(own[:, 1], span.end)
            shown = own[:, 1] > own[:, 0]
            if not shown.all():
                source.warn(
                    f"{span.name!r} at {span.start:.3f} s lasts {span.end - span.start:.3f} s, "
                    f"so {np.count_nonzero(~shown)} of the {len(own)} targets were not shown then."
                )
            laid.append(own[shown])
    rows = np.concatenate(laid)
    if not len(rows):
        raise source.error(
            "the stimulus ends before the schedule's first target. "
            "Check --onset and --schedule-unit."
        )
    return rows


def _only_onset(recording: Recording, source: Source) -> str:
    names = {span.name for span in recording.stimuli}
    if len(names) == 1:
        return names.pop()
    if not names and not recording.messages:
        source.warn(
            "the schedule is timed from the first sample. If its times are on the recording's "
            "own clock, add --onset clock."
        )
        return "first-sample"
    raise source.error(
        f"say what the schedule is timed from, with --onset NAME. {named_times(recording)} "
        "--onset first-sample and --onset clock also serve."
    )


def _piece(part: str, place: int) -> str:
    """One part of a template. A group is named by its place too, since {x} may come twice."""
    if part in ("{x}", "{y}"):
        return rf"\s*(?P<{part[1]}_{place}>{_NUMBER})"
    return ".*?" if part == "*" else r"\s+" if part.isspace() else re.escape(part)


def _pattern(text: str, flag: str) -> re.Pattern[str]:
    """A template with {x}, {y} and * as a regular expression; anything else is one already."""
    if "{x}" in text or "{y}" in text:
        parts = re.split(r"(\{[xy]\}|\*|\s+)", text.strip())
        text = "".join(_piece(part, place) for place, part in enumerate(parts))
    try:
        return re.compile(text, re.IGNORECASE)
    except re.error as error:
        raise InputError(
            f"{flag} {text!r} is no valid pattern ({error}). "
            "Write it as the message reads, such as 'TARGET {x} {y}'."
        ) from error


def _coordinates(pattern: re.Pattern[str], text: str, source: Source) -> dict[str, float]:
    match = pattern.search(text)
    if not match:
        return {}
    groups = match.groupdict().items()
    named = [(name[0], value) for name, value in groups if re.fullmatch(r"[xy](_\d+)?", name)]
    found: dict[str, list[float]] = {}
    try:
        for axis, value in named or zip("xy", match.groups(), strict=True):
            if value is not None:
                found.setdefault(axis, []).append(float(value.replace(",", ".")))
        # Two corners stand for the centre between them.
        return {axis: sum(values) / len(values) for axis, values in found.items()}
    except ValueError:
        raise source.error(
            f"--target-message fits {text[:70]!r}, but finds no x and y in it. "
            "Mark their places, as in 'TARGET {x} {y}'."
        ) from None


def announced(recording: Recording, options: ReadOptions, source: Source) -> Array:
    """Returns rows of (start, end, x, y) for the targets that messages announce.

    One lasts until the next, the end message, or the tracker's next pause. One that is given for
    a whole trial lasts from the onset message, if there is one, to the trial's end.
    """
    given = options.target_message or ()
    texts = [given] if isinstance(given, str) else list(given)
    patterns = [_pattern(text, "--target-message") for text in texts]
    messages = sorted(recording.messages, key=lambda message: message.time)
    found: list[tuple[float, Span | None, float, float]] = []
    pending: dict[str, float] = {}
    for message in messages:
        for pattern in patterns:
            pending.update(_coordinates(pattern, message.text, source))
        if len(pending) == 2:
            found.append((message.time, message.about, pending.pop("x"), pending.pop("y")))
    if not found:
        raise source.error(
            f"no message fits --target-message {listing(texts)}. {named_times(recording)} "
            "Write the pattern as the message reads, with {x} and {y} for the position."
        )
    stops = [block.end for block in recording.blocks]
    if options.target_end:
        end = _pattern(options.target_end, "--target-end")
        stops += (ends := [message.time for message in messages if end.search(message.text)])
        if not ends:
            raise source.error(
                f"no message fits --target-end {options.target_end!r}. {named_times(recording)}"
            )
    stops = [*sorted(stops), math.inf]
    cues = []
    if options.onset:
        cues = [span.start for span in onsets(recording, options.onset, options.occurrence, source)]
    cues.append(math.inf)
    rows = []
    following = [time for time, *_ in found[1:]] + [math.inf]
    for (time, about, x, y), after in zip(found, following, strict=True):
        start, stop = (about.start, about.end) if about else (time, after)
        if options.onset:
            start = cues[bisect_left(cues, start)]
        if start < stop:
            longest = start + (options.target_duration or math.inf)
            rows.append([start, min(stop, stops[bisect_right(stops, start)], longest), x, y])
    if not rows:
        raise source.error(f"--onset {options.onset!r} never falls within a target's trial.")
    timed = np.array(rows)
    if not options.target_end and not options.target_duration:
        _end_last_frames(timed, target_aspect(recording, timed[:, 2:]))
    if len(rows) > 2 and math.isinf(timed[-1, 1]):
        # Nothing takes the last target down, and the rest of the recording is not about it.
        timed[-1, 1] = timed[-1, 0] + np.max(timed[:-1, 1] - timed[:-1, 0])
    return timed


def _end_last_frames(rows: Array, aspect: float) -> None:
    """Where a target is announced at every frame, silence means that it is gone."""
    glide, near = frames(rows, aspect)
    lasts = rows[:, 1] - rows[:, 0]
    last = 2 + np.flatnonzero(glide[:-1] & near[1:] & (lasts[2:] >= REST))
    rows[last, 1] = rows[last, 0] + lasts[last - 1]
