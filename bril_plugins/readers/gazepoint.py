"""Gazepoint's samples, as logged from its API or exported by Gazepoint Analysis."""

import re
from dataclasses import replace

import numpy as np

from bril_core import Reader, ReadOptions, Recording, Source
from bril_plugins.readers.tables import columns, sessions, validity
from bril_plugins.readers.tables.table import Header, Table

#: The share of the rows that must each be a new fixation, for a file to be a list of them.
_MOSTLY = 0.8
#: Samples. A fixation has more.
_SHORTEST = 3


def _fits(header: Header) -> bool:
    return header.find("lpogx", "rpogx", "bpogx", "fpogx") is not None


def _refuse_fixations(table: Table, identity: int | None, counter: int | None) -> None:
    """The fixation export has the samples' columns too, but only each fixation's last row."""
    if len(table) < 3:
        return
    if identity is not None:
        fixations = bool(np.mean(np.diff(table.numbers(identity)) != 0) > _MOSTLY)
    else:
        skipped = np.zeros(1) if counter is None else np.diff(table.numbers(counter))
        fixations = bool(np.mean(skipped > _SHORTEST) > _MOSTLY)
    if fixations:
        raise table.source.error(
            "its rows are fixations, and no samples. Name the all_gaze file of the same export."
        )


def read(source: Source, options: ReadOptions) -> Recording:
    """Returns each eye's point of gaze; without those the best one, or else the fixations'."""
    header = columns.header_of(source, options, _fits, "Gazepoint's LPOGX, RPOGX or BPOGX")
    prefixes = {"left": "l", "right": "r", "gaze": "b" if "bpogx" in header.keys else "f"}
    # Gazepoint Analysis puts the date in the name: TIME(2017/04/27 17:18:43.123).
    clocks = [key for key in header.keys if re.fullmatch(r"time\d*", key)]
    known = columns.of_eyes(header, "{side}pog{axis}", **prefixes) | {
        "time": header.find(*clocks),
        "message": header.find("user"),
        "stimulus": header.find("medianame"),
    }
    roles = columns.choose(header, source, options, known)
    for eye, prefix in prefixes.items():
        flag = header.find(f"{prefix}pogv")
        if columns.EYES[eye][0] in roles and flag is not None and "valid" not in options.columns:
            roles.setdefault(validity.ROLES[eye], flag)
    numbering = header.find("fpogid"), header.find("cnt")
    table = columns.load(header, roles, options, numbering, owners=sessions.owners(header))
    _refuse_fixations(table, *numbering)
    if "x" in roles and header.keys[roles["x"]] == "fpogx" and "x" not in options.columns:
        source.warn("it has only the fixation filter's positions. Export BPOGX and BPOGY too.")
    recording = columns.assemble(table, roles, unit="s")
    # USER holds 0 while there is no message.
    messages = tuple(m for m in recording.messages if m.text not in ("0", "0.0"))
    return replace(recording, messages=messages, units="fraction", origin="top-left")


READER = Reader("Gazepoint TSV or CSV.", columns.detector(_fits), read, strict=True)
