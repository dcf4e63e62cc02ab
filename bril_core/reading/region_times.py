"""When regions were up: lays each stimulus's rows down at each of its showings."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bril_core.errors import InputError
from bril_core.reading.contracts import ReadOptions
from bril_core.reading.onsets import listing, named_times, onsets
from bril_core.reading.options import no_effect
from bril_core.reading.source import Source
from bril_core.recording.clock import ambiguous_restarts, continuous, restarts, sample_step
from bril_core.recording.model import Recording, Span
from bril_core.recording.regions import Rows, check_row_count, distinct_texts
from bril_core.types import Array

#: The ending of a file's name. It begins with a letter, so `trial.1` and `1.5` have none.
_ENDING = re.compile(r"\.[a-z][a-z0-9]{1,3}$")
#: What programs and labs add to a stimulus's name, to name the file of its regions.
_MARK = re.compile(r"[ _.-]+\(?(aois?|rois?|ias?|regions)\)?$")
#: The messages with which an experiment tells EyeLink's Data Viewer of a picture, or of its areas.
_DRAWN = re.compile(
    r"(?i)!V\s+(?:IMGLOAD\s+\w+\s+(?P<picture>.+?\.[a-z]\w{1,3})\b|IAREA\s+FILE\s+(?P<areas>.+))"
)
#: Seconds. Messages that name one stimulus within this time announce the same showing.
_SAME_ONSET = 0.1


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip().casefold()


def _file_name(name: str) -> str:
    return re.split(r"[\\/]", _folded(name))[-1]


def _stem(name: str) -> str:
    return _ENDING.sub("", _file_name(name))


def _unmarked(name: str) -> str:
    return _ENDING.sub("", _MARK.sub("", _stem(name)))


#: Ways to compare two names, from the strictest to the most forgiving.
_SPELLINGS: tuple[Callable[[str], str], ...] = (str, _folded, _file_name, _stem, _unmarked)


def _grouped(names: Iterable[str], spelling: Callable[[str], str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(spelling(name), []).append(name)
    return groups


def _matches(shown: Iterable[str], listed: Iterable[str], source: Source) -> dict[str, str]:
    """The table's name for each stimulus of the recording that has exactly one."""
    shown, listed = list(dict.fromkeys(shown)), list(listed)
    found: dict[str, str] = {}
    doubtful: list[str] = []
    for spelling in _SPELLINGS:
        candidates = _grouped(listed, spelling)
        for key, own in _grouped(shown, spelling).items():
            if key not in candidates or not (open_ := [n for n in own if n not in found]):
                continue
            # Names that differ in more than their case are different stimuli.
            if len(candidates[key]) == len({*map(_folded, own)}) == 1:
                found |= dict.fromkeys(open_, candidates[key][0])
            elif set(candidates[key]) - set(found.values()):
                doubtful += open_
    if doubtful := [name for name in doubtful if name not in found]:
        source.warn(
            f"its {listing(doubtful)} got no regions, since the names fit each other in more than "
            "one way. Spell them in the regions exactly as the recording does."
        )
    return found


def _announced(recording: Recording, listed: list[str]) -> list[Span]:
    """Showings by the messages that are a stimulus's name, or that give its file to Data Viewer."""
    tables = [(spelling, _grouped(listed, spelling)) for spelling in _SPELLINGS]
    names = {}
    for text in dict.fromkeys(message.text for message in recording.messages):
        drawn = _DRAWN.match(text)
        said = (drawn["picture"] or drawn["areas"]).strip('"') if drawn else text
        # A sentence that ends in a path is no path, and may well say that the stimulus has gone.
        usable = tables if drawn or " " not in text else tables[:2]
        found = next((own[spelling(said)] for spelling, own in usable if spelling(said) in own), [])
        if len(found) == 1:
            names[text] = found[0]
    spans = [Span(m.time, math.inf, names[m.text]) for m in recording.messages if m.text in names]
    spans.sort(key=lambda span: span.start)
    pairs = pairwise([Span(-math.inf, math.inf), *spans])
    firsts = [b for a, b in pairs if a.name != b.name or b.start - a.start > _SAME_ONSET]
    return _ended(firsts, recording)


def _ended(spans: list[Span], recording: Recording) -> list[Span]:
    """A showing with no end lasts until the next one, or until the tracker pauses."""
    starts = np.append(np.sort([span.start for span in spans]), math.inf)
    pauses = np.append(np.sort([block.end for block in recording.blocks]), math.inf)

    def end(start: float) -> float:
        return float(min(each[np.searchsorted(each, start, "right")] for each in (starts, pauses)))

    return [
        span if math.isfinite(span.end) else replace(span, end=end(span.start)) for span in spans
    ]


def _at_onset(recording: Recording, onset: str, listed: list[str], source: Source) -> list[Span]:
    """The showings of the one stimulus that has regions, by a name that the user gave it."""
    assert recording.time is not None
    if len(listed) > 1:
        raise source.error(
            f"--regions-onset times the regions of one stimulus, and these are of "
            f"{len(listed)}: {listing(listed)}. Leave it out, or give one file."
        )
    try:
        spans = onsets(recording, onset, None, source, film=True)
    except InputError as error:
        raise InputError(str(error).replace("--onset", "--regions-onset")) from None
    spans = _run_on(_ended(spans, recording), recording.time)
    return [replace(span, name=listed[0] or onset) for span in spans]


def _by_name(recording: Recording, listed: list[str], alone: bool, source: Source) -> list[Span]:
    """Each showing of a stimulus that has regions, under the table's name for it."""
    time = recording.time
    assert time is not None
    shown = list(dict.fromkeys(span.name for span in recording.stimuli))
    names = _matches(shown, listed, source)
    spans = _run_on(_ended(list(recording.stimuli), recording), time)
    spans = [replace(span, name=names[span.name]) for span in spans if span.name in names]
    if spans := spans or _run_on(_announced(recording, listed), time):
        return spans
    if alone and (len(shown) == 1 or not (shown or recording.messages)):
        onset = shown[0] if shown else "first-sample"
        source.warn(
            f"it shows nothing named {listed[0]!r}, so those regions were timed from {onset!r}. "
            "Confirm that, or name another onset, with --regions-onset."
        )
        return _at_onset(recording, onset, listed, source)
    if len(listed) == 1:
        remedy = "Say which stimulus or message they are timed from, with --regions-onset NAME."
    elif recording.stimuli or not recording.columns:
        remedy = "Give the regions the names that the recording uses."
    else:
        remedy = "Name the column that says what was shown, with --column stimulus=NAME."
    raise source.error(
        f"none of the stimuli that have regions appears in it. The regions are of "
        f"{listing(listed, 30)}. {named_times(recording)} {remedy}"
    )


def _run_on(spans: list[Span], time: Array) -> list[Span]:
    """The spans on the `continuous` clock. Where times repeat, they must be in the file's order."""
    if not len(edges := restarts(time)):
        return spans
    firsts = np.append(0, edges)
    lows, highs = np.fmin.reduceat(time, firsts), np.fmax.reduceat(time, firsts)
    shifts = continuous(time)[firsts] - time[firsts]
    step, repeats = sample_step(time) or 0.0, len(ambiguous_restarts(time)) > 0
    moved, stretch = [], 0
    for before, span in pairwise([Span(-math.inf, -math.inf), *spans]):
        earliest = stretch + (span.start <= before.start) if repeats else 0
        holding = np.flatnonzero((lows < span.end) & (span.start <= highs))
        if len(holding := holding[holding >= earliest]):
            stretch = int(holding[0])
            start, end = max(span.start, lows[stretch] - step), min(span.end, highs[stretch] + step)
            moved.append(Span(start + shifts[stretch], end + shifts[stretch], span.name))
    return moved


def on_the_clock(
    rows: Rows, recording: Recording, options: ReadOptions, source: Source, *, alone: bool
) -> Rows:
    """Returns the rows in seconds on the recording's `continuous` clock, each with a finite end.

    `alone` says that they are of a single file, which is named after its stimulus.
    """
    assert recording.time is not None
    clock = continuous(recording.time)
    first, last = clock[0], clock[-1] + (sample_step(recording.time) or 0.0)
    delay = options.regions_delay
    rows = rows | {key: rows[key] + delay for key in ("start", "end", "onset") if key in rows}
    named = rows["stimulus"] != ""
    if "onset" not in rows and (named.any() or options.regions_onset):
        if named.any() and not named.all():
            raise source.error(
                f"the region {rows['name'][named.argmin()]!r} names no stimulus, though others do. "
                "Fill in the column `stimulus` in every row."
            )
        listed = list(dict.fromkeys(rows["stimulus"]))
        if options.regions_onset:
            spans = _at_onset(recording, options.regions_onset, listed, source)
        else:
            spans = _by_name(recording, listed, alone, source)
        rows = _at_each_showing(rows, spans, source)
    elif options.regions_onset:
        raise no_effect(source, "regions_onset", "the regions have their own onsets")
    elif "onset" not in rows:
        rows = _across_restarts(rows, recording.time, clock, source)
    end = np.where(np.isinf(rows["end"]), last, rows["end"])
    if not np.any((rows["start"] < last) & (end > first)):
        raise source.error(
            f"no sample falls within a region's time. The samples run from {first:.3f} to "
            f"{last:.3f} s, and the regions from {rows['start'].min():.3f} to "
            f"{rows['end'].max():.3f} s. If their times count from a stimulus's onset, add a "
            "column `stimulus`, or --regions-onset NAME. If they are milliseconds, call the "
            "columns start_ms and end_ms. To shift them, add --regions-delay."
        )
    return {key: values[end > rows["start"]] for key, values in (rows | {"end": end}).items()}


def _across_restarts(rows: Rows, time: Array, clock: Array, source: Source) -> Rows:
    """Rows with the file's own times on the `continuous` clock, if those times tell their block."""
    if not len(edges := restarts(time)):
        return rows
    if len(ambiguous_restarts(time)):
        source.warn(
            f"its clock restarts {len(edges)} times, so the regions' times were taken to run on "
            "through all of its trials, laid end to end. If they count from each trial's start, "
            "give both the recording and the regions a column `stimulus`."
        )
        return rows
    firsts = np.append(0, edges)
    firsts = firsts[np.argsort(time[firsts])]
    middles = np.where(np.isinf(rows["end"]), rows["start"], (rows["start"] + rows["end"]) / 2)
    block = firsts[np.searchsorted(time[firsts][1:], middles, "right")]
    return rows | {key: rows[key] + (clock - time)[block] for key in ("start", "end")}


def _at_each_showing(rows: Rows, spans: list[Span], source: Source) -> Rows:
    listed, which = distinct_texts(rows["stimulus"])
    order = np.lexsort((rows["start"], which))
    own = dict(
        zip(listed.tolist(), np.split(order, np.cumsum(np.bincount(which))[:-1]), strict=True)
    )
    starts = {name: rows["start"][index] for name, index in own.items()}
    parts = []
    for span in spans:
        name = span.name if span.name in own else ""
        parts.append(own[name][: np.searchsorted(starts[name], span.end - span.start)])
    counts = [len(part) for part in parts]
    check_row_count(sum(counts), f"Repeated at {len(spans):,} showings, the regions")
    index = np.concatenate([order[:0], *parts])
    onset = np.repeat([span.start for span in spans], counts)
    laid = {key: values[index] for key, values in rows.items()}
    laid |= {
        "stimulus": np.repeat(np.array([span.name for span in spans], object), counts),
        "onset": onset,
        "start": onset + np.maximum(laid["start"], 0),
        "end": np.minimum(onset + laid["end"], np.repeat([span.end for span in spans], counts)),
    }
    if not np.any(laid["end"] > laid["start"]):
        raise source.error(
            "each stimulus is over before its first region appears. If the regions' times are "
            "milliseconds, call the columns start_ms and end_ms. If they are on the recording's "
            "clock, remove the column `stimulus`. Check --regions-delay too."
        )
    return laid
