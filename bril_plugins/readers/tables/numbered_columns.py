"""A log with no header, whose columns the user names by number."""

from collections import Counter
from dataclasses import replace
from operator import ge

from bril_core import ReadOptions, Source
from bril_core.reading import limits
from bril_plugins.readers.tables import cells, delimited
from bril_plugins.readers.tables.columns import is_off
from bril_plugins.readers.tables.names import GAZE
from bril_plugins.readers.tables.table import Header


def _is_value(cell: str) -> bool:
    return cells.is_number(cell) or cell.strip().casefold() in cells.MISSING


def _samples(source: Source, places: list[int]) -> tuple[str, dict[int, list[str]]]:
    """The separator under which most of the first lines have values at these places, and those."""
    best: tuple[str, dict[int, list[str]]] = "", {}
    for separator in delimited.SEPARATORS:
        lines = enumerate(source.lines[: delimited.TOP_LINES])
        rows = {n: delimited.split(line, separator) for n, line in lines if separator in line}
        rows = {
            number: row
            for number, row in rows.items()
            if max(places) < len(row) <= limits.COLUMNS
            and all(_is_value(row[place]) for place in places)
            and any(map(cells.is_number, row))
        }
        if len(rows) > len(best[1]):
            best = separator, rows
    return best


def _header_above(source: Source, separator: str, rows: dict[int, list[str]]) -> bool:
    width = Counter(map(len, rows.values())).most_common(1)[0][0]
    above = (delimited.split(line, separator) for line in source.lines[: min(rows)])
    # One column may lack its name. With spaces, though, any title would then pass for a header.
    widths = {width} if separator == " " else {width - 1, width}
    named = ([cell for cell in row if cell.strip()] for row in above)
    return any(
        len(row) in widths and not any(map(cells.is_number, row)) and len(row) > 1 for row in named
    )


def lacks_header(source: Source) -> bool:
    """Returns whether a text file has rows of numbers, and no row of as many names above them."""
    separator, rows = _samples(source, [0, 1])
    return bool(rows) and not _header_above(source, separator, rows)


def header(source: Source, options: ReadOptions) -> Header | None:
    """Returns numbered columns, if the user numbers the gaze's and the file names none."""
    gaze = options.named(*(role for role in GAZE if not is_off(options, role)))
    if not gaze or not source.lines or not all(name.isascii() and name.isdigit() for name in gaze):
        return None
    if min(map(int, gaze)) < 1:
        raise source.error("columns are numbered from 1, as in --column x=2.")
    separator, rows = _samples(source, [int(name) - 1 for name in gaze])
    if not rows:
        raise source.error(
            f"no line near its top has numbers in columns {' and '.join(gaze)}. Count them from "
            f"1; the first line is {source.lines[0][:80]!r}."
        )
    if _header_above(source, separator, rows):
        return None
    width = Counter(map(len, rows.values())).most_common(1)[0][0]
    names = [str(number + 1) for number in range(width)]
    # The first sample has values wherever most rows have them, and a title does not.
    shapes = {number: tuple(map(_is_value, row)) for number, row in rows.items()}
    usual = Counter(shapes.values()).most_common(1)[0][0]
    first = next(n for n, shape in shapes.items() if all(map(ge, shape, usual)))
    above = [" ".join(delimited.split(line, separator)) for line in source.lines[:first]]
    return replace(delimited.headless(source, names, separator), above=above, numbered=True)
