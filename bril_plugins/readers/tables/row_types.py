"""A column that gives each row's type, in a table that logs more than its samples."""

import re
from collections.abc import Mapping

import numpy as np

from bril_core.reading import listing
from bril_core.types import Array
from bril_plugins.readers.tables import names, notes, timeline, validity
from bril_plugins.readers.tables.columns import is_off
from bril_plugins.readers.tables.table import Header, Table

_COLUMN = re.compile(r"(row|record|event|entry|data|sample|line|log)?(type|kind)")
#: A column of such a name gives the rows' types only if it calls some of them samples.
_POSSIBLE = re.compile(r"event|category|source|sensor|stream")
#: What a sample is called in such a column.
_SAMPLE = re.compile(r"(gaze|eye)?[\W_]?(samples?|smp|gaze|prediction|(?<=.)(data|point|tracker))")
#: What the eye does during a sample. Where such rows have no position, they are lost samples.
_STATE = re.compile(r"fix|sacc|blink|pursuit|lost|loss|miss|invalid|unclass|unknown|eyes ?not|^$")
#: A column with more values than this labels something else than kinds of rows.
_MOST_TYPES = 30
#: Rows. Those of an event come this many at a time or fewer, on average.
_BRIEF = 3


def columns(header: Header, roles: Mapping[str, int]) -> tuple[int | None, int | None]:
    """Returns the column that gives each row's type, and one that may hold a message's text."""
    found = (index for index, key in enumerate(header.keys) if _COLUMN.fullmatch(key))
    possible = (index for index, key in enumerate(header.keys) if _POSSIBLE.fullmatch(key))
    kind = next((index for index in found if index not in roles.values()), next(possible, None))
    return kind, None if kind is None else header.find("text", "label", "value", "data", "info")


def samples_only(
    table: Table, roles: Mapping[str, int], kind: int | None, text: int | None
) -> Table:
    """Returns the table with the rows of other types as notes, and says which were left out."""
    if kind is None:
        return table
    time, text = roles.get("time"), roles.get("message", text)
    if _POSSIBLE.fullmatch(names.key(table.names[kind])) and not any(
        _SAMPLE.fullmatch(word.casefold()) for word in table.coded(kind)[0]
    ):
        return table
    tagged = notes.without_gaze(table, roles, table.test(kind, notes.is_tag))
    table = notes.set_aside(table, tagged, time, text)
    types, codes = table.coded(kind)
    if not 1 < len(types) <= _MOST_TYPES or is_off(table.options, "valid"):
        return table
    x, y = next((roles[x], roles.get(y)) for x, y in names.EYES.values() if x in roles)
    gaze = table.pair(x, y)
    words = [word.casefold() for word in types]
    declared = any(map(_SAMPLE.fullmatch, words))

    def are_no_samples(word: str, rows: Array) -> bool:
        if _SAMPLE.fullmatch(word):
            return False
        if _STATE.search(word):
            # A list of fixations may be merged with the samples that they were made of.
            return declared and _adds_no_time(table, rows, time)
        blank = validity.is_blank(gaze[rows], gaze[:0]) and not validity.is_blank(gaze, gaze[:0])
        # A type that lasts is a trial's, as `gaze` and `arrow` are in a cueing task.
        brief = rows.sum() <= _BRIEF * np.count_nonzero(np.diff(rows, prepend=False) & rows)
        # Empty rows that each take a sample's place in time are lost samples, by whatever name.
        coded = blank and bool(np.isfinite(gaze[rows]).any())
        if (coded and (brief or declared)) or (time is None and brief and declared):
            return True
        return (blank or declared) and _adds_no_time(table, rows, time)

    others = [code for code, word in enumerate(words) if are_no_samples(word, codes == code)]
    if not others:
        return table
    events = np.isin(codes, others)
    table.source.warn(
        f"{events.sum():,} rows are no samples by their column {table.names[kind]!r} "
        f"({listing((types[code] for code in others), 5)}), and were left out. To keep them, add "
        "--column valid=none."
    )
    return notes.set_aside(table, events, time, kind if text is None else text)


def _adds_no_time(table: Table, rows: Array, time: int | None) -> bool:
    """Whether most of these rows lie between samples that follow each other, or share a time."""
    if time is None:
        return False
    clock = timeline.seconds(table, time, samples=~rows)
    _, index, counts = np.unique(clock, return_inverse=True, return_counts=True)
    # A table with a row for each eye has each time twice, whatever the type.
    shared = np.isin(clock, clock[~rows]) | (counts[index] > 2)
    return bool(np.mean((notes.between_samples(table, rows, time) | shared)[rows]) > 0.5)
