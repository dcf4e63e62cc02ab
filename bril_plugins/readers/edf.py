"""EyeLink EDF files, through the library of SR Research's that eyelinkio bundles.

`eyelinkio.read_edf` rebuilds time from the sample index, which closes the pauses between
recordings and moves the messages in them. So its binding is used, which has the tracker's times.
"""

import ctypes
import importlib.util
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from bril_core import Reader, ReadOptions, Recording, Source
from bril_core.reading import limits, without_strays
from bril_core.types import Array
from bril_plugins.readers import eyelink, eyelink_trials
from bril_plugins.readers.binary import CERTAIN
from bril_plugins.readers.binary.isolation import isolated, require_file
from bril_plugins.readers.eyelink import ABSENT, EDF_SIGNATURE

_KIND = "an EDF file"
#: The library's codes for the items of a file.
_SAMPLE, _MESSAGE, _RECORDING = 200, 24, 30
#: Its code for "check and mend", as eyelinkio gives it. Without it, blinks keep false positions.
_MEND = 2
#: What it prints when it fills a gap, leaves a sample out or moves times.
_REPAIR = re.compile(r"Missing -?\d+ samples|[^\n]*CORRUPTED|Enabling time offset fixup")
_EYES = {1: ("left",), 2: ("right",), 3: ("left", "right")}
#: The kinds of position, by ASC's word: the flag that says a recording has it, and its fields.
_SIGNALS = {"GAZE": (0x0400, "g"), "HREF": (0x0800, "h"), "PUPIL": (0x1000, "p")}
#: Samples that are gathered in the library's wide form before they are cut down.
_BATCH = 2**16
_END = bytes(3)
#: Enough zeros to fill up any item that a cut left open, and then to end the file.
_PADDING = 2**16
#: A sample may miss the start or the end of its recording by a few steps of the slowest rate.
_SLACK_S = 0.02


def detect(source: Source) -> float:
    """Returns the score for the signature."""
    return CERTAIN * source.head.startswith(EDF_SIGNATURE)


def read(source: Source, options: ReadOptions) -> Recording:
    """Returns the samples of every recording block, the messages and the trial variables."""
    name = require_file(source, _KIND).name
    if not source.head.startswith(EDF_SIGNATURE):
        raise source.error("it is not in EyeLink's EDF format. Leave the format out.")
    if importlib.util.find_spec("eyelinkio") is None:
        raise source.error(
            'it is in EyeLink\'s binary EDF format, which needs an extra: pip install "bril[edf]". '
            f"Or convert it with SR Research's converter: edf2asc {name}"
        )
    eyelink.heed_options(source, options)
    if options.encoding and source.encoding:
        source.used.add("encoding")
    return isolated(_read, _KIND, source, options)


def _read(source: Source, options: ReadOptions) -> Recording:
    parser = eyelink.Parser(source, bool(options.keep_columns))
    pieces: list[tuple[tuple[str, ...], Array]] = []
    eyes: tuple[str, ...] = ()
    flags, batch, count = 0, bytearray(), 0
    library, ended = _library(source), _has_its_end(source)
    layout, size = np.dtype(library.FSAMPLE), ctypes.sizeof(library.FSAMPLE)
    kept = ["time", "pa", *(prefix + axis for _, prefix in _SIGNALS.values() for axis in "xy")]
    narrow = np.dtype([(name, layout[name]) for name in kept])

    def flush() -> None:
        limits.check_rows(source.name, count)
        if batch and eyes:
            pieces.append((eyes, np.frombuffer(bytes(batch), layout)[kept].astype(narrow)))
        batch.clear()

    for kind, item in _items(library, source):
        if kind == _SAMPLE:
            batch += ctypes.string_at(item, size)
            if not (count := count + 1) % _BATCH:
                flush()
        elif kind == _MESSAGE and item.contents.fe.message:
            text = _text(item.contents.fe.message, options.encoding)
            parser.keyword(f"MSG {item.contents.fe.sttime} {text}")
        elif kind == _RECORDING:
            flush()
            state = item.contents.rec
            parser.keyword(f"{'START' if state.state else 'END'} {state.time}")
            if state.state:
                eyes, flags = _EYES.get(state.eye, ()), flags | state.sflags
                parser.rates.add(float(state.sample_rate))
    flush()
    if not pieces:
        raise source.error("it holds no samples. Have the tracker write samples to its file.")
    if parser.started is not None or not ended:
        source.warn("it is cut short or damaged. What comes before the break was read.")
    if parser.started is not None:
        # The last sample may be partly the padding's.
        pieces[-1] = pieces[-1][0], pieces[-1][1][:-1]
    signal = _signal(pieces, flags, source, options)
    parser.kinds.add(signal)
    parser.pieces = [(own, _table(samples, own, signal)) for own, samples in pieces]
    recording = without_strays(eyelink.assembled(parser), source)
    _check_blocks(recording, source)
    return eyelink_trials.with_targets(recording, options, source)


def _has_its_end(source: Source) -> bool:
    with open(require_file(source, _KIND), "rb") as file:
        file.seek(-len(_END), os.SEEK_END)
        return file.read() == _END


def _library(source: Source) -> Any:
    try:
        from eyelinkio.edf import _edf2py
    except (OSError, AssertionError, ImportError) as error:
        raise source.error(
            f"SR Research's library does not load on this computer ({str(error)[:120]}). Convert "
            "the file to ASC with edf2asc."
        ) from error
    return _edf2py


def _items(library: Any, source: Source) -> Iterator[tuple[int, Any]]:
    """The kind of each item, and a pointer to it that holds until the next.

    It takes over the current folder and the standard output, so it runs only under `isolated`.
    """
    assert source.path is not None
    # The library takes only ASCII paths, and refuses a file that lacks its end; a copy has both.
    copy = shutil.copyfile(source.path, os.path.join(tempfile.gettempdir(), "copy.edf"))
    with open(copy, "ab") as file:
        file.write(bytes(_PADDING))
    os.chdir(tempfile.gettempdir())
    with open("printed", "wb") as printed:
        os.dup2(printed.fileno(), 1)
    status = ctypes.c_int()
    handle = library.edf_open_file(b"copy.edf", _MEND, 1, 1, ctypes.byref(status))
    if not handle or status.value:
        raise source.error(
            "it is damaged: SR Research's library refuses it. Copy it again from the tracker's "
            "computer, or try edf2asc -failsafe."
        )
    try:
        while kind := library.edf_get_next_data(handle):
            yield kind, library.edf_get_float_data(handle)
    finally:
        library.edf_close_file(handle)
    ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
    with open("printed", encoding="latin-1") as said:
        repairs = _REPAIR.findall(said.read())
    if repairs:
        source.warn(
            f"SR Research's library mended it in {len(repairs)} place(s), the first with "
            f"{repairs[0].strip()!r}. If the tracker lost no data, copy the file again."
        )


def _text(message: Any, encoding: str | None) -> str:
    """The first line, which is all that a message's line has in an ASC file."""
    start = ctypes.addressof(message.contents) + type(message.contents).c.offset
    raw = ctypes.string_at(start, max(message.contents.len, 0)).partition(b"\0")[0]
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", "replace")
    return text.strip().partition("\n")[0]


def _table(samples: Array, eyes: tuple[str, ...], signal: str) -> Array:
    """Time, then x, y and pupil for each eye."""
    prefix = _SIGNALS[signal][1]
    sides = [("left", "right").index(eye) for eye in eyes]
    values = [samples[n][:, side] for side in sides for n in (f"{prefix}x", f"{prefix}y", "pa")]
    # The file holds tenths, which single precision blurs.
    table = np.column_stack(values).astype(float)
    table = np.where(np.isin(table, ABSENT), np.nan, table.round(1 if signal == "GAZE" else 3))
    return np.column_stack([samples["time"], table])


def _signal(
    pieces: list[tuple[tuple[str, ...], Array]], flags: int, source: Source, options: ReadOptions
) -> str:
    """Gaze, unless the raw signal is asked for or the tracker was never calibrated."""

    def has(signal: str) -> bool:
        tables = (_table(samples, eyes, signal)[:, 1::3] for eyes, samples in pieces)
        return bool(flags & _SIGNALS[signal][0]) and any(np.isfinite(t).any() for t in tables)

    if options.signal == "raw":
        if not has("PUPIL"):
            raise source.error(
                "it has no raw pupil positions. Leave --signal out, or add PUPIL to the tracker's "
                "file_sample_data."
            )
        source.used.add("signal")
        return "PUPIL"
    signal = next(filter(has, _SIGNALS), "GAZE")
    if signal != "GAZE":
        source.warn(f"it has no gaze positions, so its {signal} positions were read.")
    return signal


def _check_blocks(recording: Recording, source: Source) -> None:
    """Each sample must lie between the marks at which the tracker started and stopped."""
    time = recording.time
    assert time is not None
    starts, ends = np.array([(block.start, block.end) for block in recording.blocks]).T
    index = np.searchsorted(starts, time + _SLACK_S, "right") - 1
    astray = (index < 0) | (time > ends[index] + _SLACK_S) | (np.diff(time, prepend=0) < 0)
    if astray.any():
        source.warn(
            f"the times of {astray.sum():,} samples do not fit the tracker's own marks of its "
            "recordings, so the file may be damaged. Copy it again from the tracker's computer."
        )


READER = Reader("EyeLink EDF, with the `edf` extra.", detect, read, strict=True, endings=(".edf",))
