"""The validation files of ETDQualitizer."""

from dataclasses import replace

import numpy as np

from bril_core import Reader, ReadOptions, Recording, Source
from bril_plugins.readers.tables import columns, sessions, validity
from bril_plugins.readers.tables.table import Header


def _fits(header: Header) -> bool:
    keys = set(header.keys)
    return keys >= {"targetid", "tarx", "tary"} and not keys.isdisjoint({"leftx", "rightx"})


def read(source: Source, options: ReadOptions) -> Recording:
    """Returns positions from the screen's centre. `target_id` is -1 between targets."""
    header = columns.header_of(source, options, _fits, "left_x, target_id, tar_x and tar_y")
    known = columns.of_eyes(header, "{side}{axis}") | {"time": header.find("timestamp")}
    roles = columns.choose(header, source, options, known)
    identity = header.keys.index("targetid")
    flags = {} if "valid" in options.columns else validity.flags(header)
    table = columns.load(header, roles, options, [identity, *flags], owners=sessions.owners(header))
    recording = columns.assemble(table, roles, unit="ms")
    validity.apply_found(recording, table, flags)
    assert recording.targets is not None
    recording.targets[table.numbers(identity) == -1] = np.nan
    # The format allows pixels and degrees. No validation in pixels keeps this near the centre.
    reach = np.nanmax(np.abs(recording.targets), initial=0)
    units = options.units or recording.units or ("deg" if 0 < reach <= 45 else "px")
    return replace(recording, units=units, target_units=units, origin="center")


READER = Reader("ETDQualitizer validation TSV.", columns.detector(_fits), read, strict=True)
