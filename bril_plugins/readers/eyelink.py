"""EyeLink ASC files, as SR Research's edf2asc writes them."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bril_core import Message, Reader, ReadOptions, Recording, Screen, Source, Span
from bril_core.reading import count, fixed_time_unit, heed_roles, warn_of_strays
from bril_core.types import XY, Array
from bril_plugins.readers import eyelink_trials
from bril_plugins.readers.tables import cells
from bril_plugins.readers.tables.names import TARGET

EDF_SIGNATURE = b"SR_RESEARCH"
_MARK = re.compile(
    r"\*\* (CONVERTED FROM|TYPE: EDF_FILE|VERSION: EYELINK)"
    r"|MSG\s+\d+(\.\d+)?\s+(!CAL|!MODE|RECCFG|GAZE_COORDS|ELCLCFG)"
    r"|START\s+\d+(\.\d+)?\s+(LEFT|RIGHT)|SAMPLES\s+(GAZE|HREF|PUPIL)\s|[SE](FIX|SACC|BLINK) [LR]\s"
)
_PADDED_SAMPLE = re.compile(r"\d+(\.\d+)?(\t +(-?\d+[.,]\d|\.)){2}\t")
_BARE_SAMPLE = re.compile(r"\d+(\.\d)?(\t *(-?\d+\.\d+|\.)){3,}\t *[.ICR]{3,5}(\s|$)")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_MESSAGE = re.compile(r"MSG\s+(\d+(?:\.\d+)?)\s*(?:(-?\d{1,5})\s+(?=[^-+.\d\s]))?(.*)", re.ASCII)
_UNITS = {"GAZE": "px", "HREF": "href", "PUPIL": "camera"}
#: What edf2asc writes for a missing position when it does not write a dot.
ABSENT = (1e8, -32768.0)


def detect(source: Source) -> bool:
    """Returns whether it has the converter's preamble, its keywords or the shape of its samples.

    `MSG` lines alone do not count, since many labs' own logs have them.
    """
    lines = source.lines
    if source.head.startswith(EDF_SIGNATURE) or any(map(_MARK.match, lines[:1000])):
        return True
    logged = any(map(_MESSAGE.match, lines[:100]))
    return any(_BARE_SAMPLE.match(s) or (logged and _PADDED_SAMPLE.match(s)) for s in lines[:1000])


@dataclass
class Parser:
    """Takes the file in order. Only the lines that are no samples go through Python one by one."""

    source: Source
    keep: bool
    eyes: tuple[str, ...] = ()
    kinds: set[str] = field(default_factory=set)
    rates: set[float] = field(default_factory=set)
    prescaler: float = 1.0
    started: float | None = None
    sizes: dict[str, XY] = field(default_factory=dict)
    messages: list[Message] = field(default_factory=list)
    blocks: list[Span] = field(default_factory=list)
    #: For each message, how many blocks had started before it.
    after: list[int] = field(default_factory=list)
    #: The lines of the samples whose times lie before the start of their recording.
    strays: list[int] = field(default_factory=list)
    #: Runs of samples: their eyes, and their time, then x, y and pupil for each.
    pieces: list[tuple[tuple[str, ...], Array]] = field(default_factory=list)

    def take(self, block: bytes, first: int) -> None:
        text = np.frombuffer(block, np.uint8)
        starts = np.concatenate([[0], np.flatnonzero(text == 10) + 1])
        leading = text[starts[:-1]]
        numeric = (leading >= ord("0")) & (leading <= ord("9"))
        # Of the other lines, only these can matter: MSG, START, SAMPLES, END, PRESCALER, EVENTS.
        since = 0
        for row in np.flatnonzero(np.isin(leading, list(b"MSEP"))).tolist():
            line = block[starts[row] : starts[row + 1]].decode().strip()
            if line.startswith(("START", "SAMPLES", "END", "PRESCALER")) or "RECCFG" in line:
                self._samples(block, starts, since + np.flatnonzero(numeric[since:row]), first)
                since = row
            self.keyword(line)
        self._samples(block, starts, since + np.flatnonzero(numeric[since:]), first)

    def keyword(self, line: str) -> None:
        word, *rest = line.split()
        values = [float(item) for item in rest if re.fullmatch(_NUMBER, item, re.ASCII)]
        eyes = tuple(eye for eye in ("left", "right") if eye.upper() in rest)
        if match := _MESSAGE.match(line):
            self._message(match)
        elif word == "START" and values:
            self.started, self.eyes = values[0], eyes or self.eyes
            self.blocks.append(Span(values[0] / 1000, math.inf))
        elif word == "END" and values and self.started is not None:
            # The last sample can share the END line's time.
            self.blocks[-1] = Span(self.started / 1000, (values[0] + 0.75) / 1000)
            self.started = None
        elif word == "SAMPLES":
            self.eyes = eyes or self.eyes
            self.kinds.update(_UNITS.keys() & rest[:1])
            self.rates.update(rate for rate in values[:1] if 0 < rate < math.inf)
        elif word == "PRESCALER" and values and 0 < values[0] < math.inf:
            self.prescaler = values[0]

    def _message(self, match: re.Match[str]) -> None:
        text = match[3].strip()
        self.messages.append(Message((float(match[1]) - int(match[2] or 0)) / 1000, text))
        self.after.append(len(self.blocks))
        if text.startswith(("GAZE_COORDS", "DISPLAY_COORDS")):
            edges = [float(number) for number in re.findall(_NUMBER, text, re.ASCII)]
            if len(edges) == 4:
                width, height = (_pixels(edges[axis + 2] - edges[axis]) for axis in (0, 1))
                if 0 < width < math.inf and 0 < height < math.inf:
                    self.sizes[text[0]] = width, height
                    self.sizes[text[0] + "0"] = edges[0], edges[1]
        elif text.startswith("RECCFG") and not self.blocks:
            named = {"L": ("left",), "R": ("right",), "LR": ("left", "right")}
            self.eyes = named.get(text.split()[-1], self.eyes)

    def _samples(self, block: bytes, starts: Array, rows: Array, first: int) -> None:
        import pyarrow as pa
        import pyarrow.compute as pc

        if not len(rows):
            return
        offsets = pa.py_buffer(starts.astype(np.int32))
        lines = pa.Array.from_buffers(
            pa.string(), len(starts) - 1, [None, offsets, pa.py_buffer(block)]
        ).take(cells.indices(rows))
        # Calibration results and messages of several lines can also begin with a digit.
        gap = r"[ \t]" if self.started is not None else r" *\t"
        shape = rf"^\d+([.,]\d+)?{gap}\s*([-+.\d]|nan|NaN)"
        fits = cells.as_array(pc.match_substring_regex(lines, shape).cast(pa.float64())) > 0
        if not fits.all():
            lines, rows = lines.take(cells.indices(np.flatnonzero(fits))), rows[fits]
        if not len(rows):
            return
        if b"," in block[starts[rows[0]] : starts[rows[-1] + 1]]:
            # The converter can follow the computer's locale, and never groups thousands.
            lines = pc.replace_substring(lines, ",", ".")
        words = pc.ascii_split_whitespace(pc.ascii_rtrim_whitespace(lines))
        edges = cells.as_array(words.offsets.cast(pa.float64())).astype(np.int64)
        time = self._numbers(words.values, edges[:-1], rows + first)
        real = time >= (self.started or 0) - 1000
        at, counts, numbers = edges[:-1][real], np.diff(edges)[real], rows[real] + first
        eyes = self.eyes or _eyes_of(lines[0].as_py())
        width = 1 + 3 * len(eyes)
        if self.started is not None:
            self.strays += (rows[~real & (np.diff(edges) >= width)] + first).tolist()
        if not len(at):
            return
        if (short := np.flatnonzero(counts < width)).size:
            raise self.source.error(
                f"the sample has {counts[short[0]]} values, and {width} are needed for "
                f"{' and '.join(eyes)}. Remove the line, or convert the EDF file again.",
                int(numbers[short[0]]),
            )
        values = [self._numbers(words.values, at + place, numbers) for place in range(1, width)]
        table = np.column_stack([time[real], *values])
        table[np.isin(table, ABSENT) & (np.arange(width) > 0)] = np.nan
        table[:, 1:][:, np.arange(width - 1) % 3 < 2] /= self.prescaler
        self.pieces.append((eyes, table))

    def _numbers(self, words: Any, places: Array, lines: Array) -> Array:
        column = words.take(cells.indices(places))
        values = cells.plain_numbers(column)
        try:
            return cells.numbers(column, ".") if values is None else values
        except cells.BadCell as bad:
            raise self.source.error(
                f"{bad.text[:40]!r} in a sample is not a number. Remove the line, or convert the "
                "EDF file again.",
                int(lines[bad.row]),
            ) from None


def _pixels(span: float) -> float:
    """Edges are given as 0 and 1919, or by some experiments as 0 and 1920."""
    return span + 1 if span % 2 == 1 else span


def _eyes_of(sample: str) -> tuple[str, ...]:
    """Where nothing names the eyes, the flags after a sample tell: three for one, five for two."""
    return ("left", "right") if re.search(r"\s[.ICR]{5}(\s|$)", sample) else ("gaze",)


def _is_whole(line: str, eyes: int) -> bool:
    """Whether a last line that has no line end is all there."""
    words = line.split()
    if not line[:1].isdigit():
        return True
    return len(words) > 1 + 3 * eyes or (len(words) == 1 + 3 * eyes and words[-1].endswith(".0"))


def read(source: Source, options: ReadOptions) -> Recording:
    """Returns the samples of every recording block, the messages and the trial variables."""
    if source.head.startswith(EDF_SIGNATURE):
        raise source.error("it is in EyeLink's binary EDF format, and no ASC. Leave --format out.")
    if source.path is None:
        raise source.error("an EyeLink ASC file is no table. Leave the format out.")
    parser, line = Parser(source, bool(options.keep_columns)), 1
    for block in source.blocks():
        if not block.endswith(b"\n"):
            if source.cut or not _is_whole(block.decode(), len(parser.eyes) or 1):
                source.warn(f"the last line ({line}) is cut short, and was left out.")
                break
            block += b"\n"
        parser.take(block, line)
        line += count(block, b"\n")
    if not parser.pieces:
        raise source.error("it holds no samples. Convert the EDF file again, without -e or -ns.")
    if len(parser.kinds) > 1:
        raise source.error("its blocks are in different units. Convert it again with edf2asc -sg.")
    if parser.strays:
        warn_of_strays(source, len(parser.strays), f"on line {parser.strays[0]:,}")
    heed_options(source, options)
    return eyelink_trials.with_targets(assembled(parser), options, source)


def heed_options(source: Source, options: ReadOptions) -> None:
    """Note the options that fit an ASC or EDF file, and refuse other columns. Returns nothing."""
    heed_roles(source, options, TARGET)
    fixed_time_unit(source, options, "ms")


def assembled(parser: Parser) -> Recording:
    """Returns the samples and messages that a parser has gathered, from ASC or from EDF."""
    time = np.concatenate([table[:, 0] for _, table in parser.pieces])
    present = [eye for eye in ("left", "right", "gaze") if any(eye in e for e, _ in parser.pieces)]
    eyes = {eye: np.full((len(time), 2), np.nan) for eye in present}
    pupils = {f"{eye}_pupil": np.full(len(time), np.nan) for eye in present if parser.keep}
    end = len(time)
    while parser.pieces:
        names, table = parser.pieces.pop()
        rows = slice(end - len(table), end)
        for place, eye in enumerate(names):
            eyes[eye][rows] = table[:, 1 + 3 * place : 3 + 3 * place]
            if parser.keep:
                pupils[f"{eye}_pupil"][rows] = table[:, 3 + 3 * place]
        end = rows.start
    if max(parser.rates, default=0) > 1000:
        # At 2 kHz, two samples share each whole millisecond unless edf2asc was given -ftime.
        time[1:] += 0.5 * (time[1:] == time[:-1])
    # Gaze is counted in GAZE_COORDS; DISPLAY_COORDS is only a note for the viewer.
    system = "G" if "G" in parser.sizes else "D"
    left, top = parser.sizes.get(system + "0", (0, 0))
    return Recording(
        eyes,
        time / 1000,
        messages=eyelink_trials.with_trials(parser.messages, parser.after, parser.blocks),
        screen=Screen(parser.sizes.get(system)),
        units=_UNITS[next(iter(parser.kinds), "GAZE")],
        origin="center-y-down" if left < 0 and top < 0 else "top-left",
        rate=next(iter(parser.rates)) if len(parser.rates) == 1 else None,
        blocks=tuple(parser.blocks),
        extra=pupils,
    )


READER = Reader("EyeLink ASC, converted from EDF.", detect, read, strict=True)
