"""Picks one recording's rows from a table that pools several."""

import re
from dataclasses import replace

import numpy as np

from bril_core.reading import one_session
from bril_core.types import Array
from bril_plugins.readers.tables import cells
from bril_plugins.readers.tables.table import Header, Table

_ID = "(id|name|nr|no|num|number|code|label)"
#: The keys of columns that tell recordings apart: people first, and then their visits. Without
#: an ending such as `id`, a `child` or an `animal` may be what a picture shows.
_OWNERS = (
    "participant(id)?",
    "subject(id)?|subid",
    f"(participant|subject|subj|monkey){_ID}?|(sub|infant|baby|child|animal)(id|nr|no|code)|pid",
    f"recording(session)?{_ID}|(session|visit){_ID}?",
)


def owners(header: Header) -> list[int]:
    """Returns the columns whose usual names say that they tell recordings apart."""
    keys = list(enumerate(header.keys))
    return [index for owner in _OWNERS for index, key in keys if re.fullmatch(owner, key)]


def _continued(table: Table, index: int) -> tuple[list[str], Array] | None:
    """A column's texts and codes, with an empty cell standing for the one above it."""
    texts, codes = table.coded(index)
    filled = np.array([text not in ("", ".") for text in texts], bool)[codes]
    return (texts, cells.continued(codes, filled)) if filled.any() else None


def rows(table: Table, indices: list[int]) -> Table:
    """Returns the rows of the recording that was asked for, or of the only one.

    A recording is named by the first of these columns that varies. Where another divides it, as
    `session` does `subject`, the names are joined by `_`.
    """
    found = [column for index in indices if (column := _continued(table, index))]
    if not found:
        return table
    wanted, groups = table.options.session, np.zeros(len(table), np.intp)
    parts, firsts = [], np.zeros(1, np.intp)
    for texts, codes in found:
        if codes.min() < codes.max():
            keys = groups * len(texts) + codes
            _, starts, divided = np.unique(keys, return_index=True, return_inverse=True)
            if len(starts) > len(firsts):
                parts.append((texts, codes))
                groups, firsts = divided, starts
    if not parts:
        # The only recording answers to any of its names.
        names = [texts[codes[0]] for texts, codes in found]
        one_session(table.source, names[:1] if wanted is None else names, wanted)
        return table
    named = {"_".join(texts[codes[row]] for texts, codes in parts): row for row in sorted(firsts)}
    keep = groups == groups[named[one_session(table.source, list(named), wanted)]]
    above = (np.searchsorted(table.lines, [note.line for note in table.notes]) - 1).clip(0)
    notes = [note for note, row in zip(table.notes, above, strict=True) if keep[row]]
    return replace(table.where(keep), notes=notes)
