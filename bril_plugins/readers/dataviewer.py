"""The sample report of SR Research's Data Viewer."""

import re
from dataclasses import replace

import numpy as np

from bril_core import Message, Reader, ReadOptions, Recording, Source
from bril_plugins.readers.tables import columns
from bril_plugins.readers.tables.table import Header

_PREFIXES = {"left": "left", "right": "right", "gaze": "average"}
#: Any lab may call a column left_gaze_x, but not these.
_MARKS = ("recordingsessionlabel", "samplemessage", "leftinblink", "rightinblink", "ipstarttime")


def _fits(header: Header) -> bool:
    gaze = header.find(*(f"{prefix}gazex" for prefix in _PREFIXES.values()))
    capitals = {"TIMESTAMP", "TRIAL_INDEX"} <= set(header.names)
    return gaze is not None and (capitals or header.find(*_MARKS) is not None)


def read(source: Source, options: ReadOptions) -> Recording:
    """Returns one session's samples. An eye that was not recorded, all dots, is left out."""
    header = columns.header_of(source, options, _fits, "LEFT_GAZE_X or RIGHT_GAZE_X")
    known = columns.of_eyes(header, "{side}gaze{axis}", **_PREFIXES) | {
        "time": header.find("timestamp"),
        "trial": header.find("trialindex"),
        "message": header.find("samplemessage"),
        "stimulus": header.find("videoname"),
        "left_valid": header.find("leftinblink"),
        "right_valid": header.find("rightinblink"),
    }
    roles = columns.choose(header, source, options, known)
    owners = [header.find("recordingsessionlabel", "datafile")]
    table = columns.load(header, roles, options, owners=owners)
    recording = columns.assemble(table, roles, unit="ms")
    seen = {eye: gaze for eye, gaze in recording.eyes.items() if np.isfinite(gaze).any()}
    messages = tuple(
        Message(message.time, text.strip())
        for message in recording.messages
        # The messages of one sample share its cell. Before a number, the mark is a message's own.
        for text in re.split(r";(?!\s*-?\d)", message.text)
        if text.strip()
    )
    return replace(
        recording,
        eyes=seen or recording.eyes,
        messages=messages,
        units=recording.units or "px",
        origin="top-left",
    )


READER = Reader("EyeLink Data Viewer sample report.", columns.detector(_fits), read, strict=True)
