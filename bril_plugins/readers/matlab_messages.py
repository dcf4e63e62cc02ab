"""Messages that have times of their own, in a lab's MAT-file."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bril_core import Message, ReadOptions, Recording, Source
from bril_core.reading import sample_step
from bril_core.types import Array
from bril_plugins.readers.binary import values
from bril_plugins.readers.matlab_roles import Known, count
from bril_plugins.readers.tables import names

#: The keys of a variable of messages, or of the struct that holds it, the most preferred first.
_LISTS = (r"(messages?|msgs?)(texts?|strings?)?", r"(events?|markers?|triggers?)(names?|labels?)?")
#: The keys of the texts within such a struct.
_TEXT = re.compile(r"info|texts?|txt|strings?|str|labels?|names?|values?|messages?|msgs?")
#: The keys of their times beside them, which may begin with the texts' own name.
_TIME = r"({})?(t|times?|timestamps?|sttime|onsets?|(on|start)times?|start)"


class Logged(NamedTuple):
    """A variable of messages: its path, and their times, as they are written, and texts."""

    path: str
    times: Array
    texts: list[str]


def find(known: Known, options: ReadOptions) -> Logged | None:
    """Returns the messages that the user names, or else those of a usual name, if timed."""
    if named := options.named("message"):
        fits = [path for path in known if path.lower() == named[0].strip().lower()]
        return _logged(fits[0], known, True) if fits else None
    for pattern in _LISTS:
        for path in known:
            *above, leaf = map(names.key, path.split("."))
            within = above and re.fullmatch(pattern, above[-1]) and _TEXT.fullmatch(leaf)
            if (within or re.fullmatch(pattern, leaf)) and (logged := _logged(path, known, False)):
                return logged
    return None


def _logged(path: str, known: Known, codes: bool) -> Logged | None:
    """The texts at a path with their times. With `codes`, numbers count as texts too."""
    pieces = known[path]
    worded = [isinstance(piece, str) for piece in pieces]
    if any(worded) and 2 * sum(worded) == len(pieces):
        # A cell of two columns has a time and a text in each row.
        times = [values.scalar(piece) for piece in pieces if not isinstance(piece, str)]
        if None not in times:
            return Logged(path, np.array(times), [own for own in pieces if isinstance(own, str)])
    if any(worded):
        texts = [piece if isinstance(piece, str) else "" for piece in pieces]
    else:
        texts = [f"{code:g}" for code in _flat(pieces)] if codes else []
    parent, _, leaf = path.rpartition(".")
    stem = re.sub(r"(texts?|strings?|names?|labels?|codes?|s)$", "", names.key(leaf))
    clock = re.compile(_TIME.format(f"{re.escape(stem)}s?"))
    for other, own in known.items():
        above, _, name = other.rpartition(".")
        if above == parent and clock.fullmatch(names.key(name)) and count(own) == len(texts) > 0:
            return Logged(path, _flat(own), texts)
    return None


def _flat(pieces: list[Any]) -> Array:
    return np.concatenate([np.empty(0), *(values.numbers(piece).ravel() for piece in pieces)])


def added(recording: Recording, logged: Logged, clock: Array | None, source: Source) -> Recording:
    """Returns the recording with these messages. `clock` is the samples' times as written."""
    written = None if clock is None or clock.dtype == object else sample_step(clock)
    step = sample_step(recording.time)
    if not written or not step:
        source.warn(
            f"the messages of {logged.path!r} were left out, since the samples have no times to "
            "set theirs against. Name those with --column time=NAME."
        )
        return recording
    # The messages are in the samples' unit, which is a power of a thousand.
    per_second = 1000.0 ** round(np.log(written / step) / np.log(1000))
    found = map(Message, (logged.times / per_second).tolist(), map(str.strip, logged.texts))
    messages = [*recording.messages, *(message for message in found if message.text)]
    return replace(recording, messages=tuple(sorted(messages, key=lambda message: message.time)))
