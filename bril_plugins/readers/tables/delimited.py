"""Tables in text: finds the header and the separator, and splits the rows."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bril_core import Source
from bril_core.reading import count, limits
from bril_core.types import Array
from bril_plugins.readers.tables import cells, cut_numbers, names
from bril_plugins.readers.tables.table import Header, Note, Request, Table

#: How far down the header may be.
TOP_LINES = 300
_LONE_NUMBER = re.compile(r"[\t;,] ?-?\d[\d.]*(?=[\t;,]|$)")
_TEXT = re.compile(rb'["A-Za-z\x80-\xff]')
_COMMENTS = ("#", "```")
_TOTALS = ("total", "totals", "sum", "mean", "average")
SEPARATORS = ("\t", ";", ",", "|", " ")


def split(line: str, separator: str) -> list[str]:
    """Returns one line's cells. A quotation mark that is never closed is ordinary text."""
    if separator == " ":
        line = " ".join(line.split())
    if '"' in line:
        try:
            return next(_reader([line], separator))
        except csv.Error:
            pass
    return line.split(separator)


def _reader(lines: Any, separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)


def could_be_header(row: Sequence[str]) -> bool:
    """Returns whether a row is mostly words."""
    filled = [cell for cell in row if cell.strip()]
    if not 2 <= len(filled) <= len(row) <= limits.COLUMNS:
        return False
    return sum(map(cells.is_number, filled)) * 3 < len(filled)


def with_units(row: list[str], below: Sequence[str]) -> list[str] | None:
    """Returns the names with their units, if the row below the header is a row of units."""
    blank = len(row) > 2 and {cell.strip() for cell in below} | {""} == {"", "-"}
    if any(map(cells.is_number, below)) or not (blank or any(map(names.unit_of, below))):
        return None
    units = [*map(names.unit_of, below), *[None] * len(row)]
    return [
        f"{name} [{unit}]" if unit and not names.parse(name)[1] else name
        for name, unit in zip(row, units, strict=False)
    ]


def headers(source: Source) -> Iterator[Header]:
    """Returns each way to read one of the first lines as a header."""
    lines = source.lines[:TOP_LINES]
    for number, line in enumerate(lines):
        # Words, and not too many numbers among them: this spares splitting the samples' rows.
        numbers = len(_LONE_NUMBER.findall(line))
        if not re.search(r"[^\W\d]", line) or numbers > max(map(line.count, SEPARATORS)) / 2 + 1:
            continue
        for separator in SEPARATORS:
            if separator not in line or (separator == " " and re.search("[\t,;]", line)):
                continue
            row = [cell.strip() for cell in split(line, separator)]
            if could_be_header(row):
                below = split(lines[number + 1], separator) if number + 1 < len(lines) else []
                labelled = with_units(row, below)
                layout = Layout(source, labelled or row, separator, number + 1 + bool(labelled))
                yield Header(layout.names, lines[:number], layout.load)


def headless(source: Source, columns: list[str], separator: str, skip: int = 0) -> Header:
    """Returns the header of a file whose column names are kept elsewhere."""
    return Header(columns, [], Layout(source, columns, separator, skip).load)


@dataclass(frozen=True)
class Layout:
    """A text file whose rows begin after `skip` lines."""

    source: Source
    names: list[str]
    separator: str
    skip: int

    def load(self, request: Request) -> Table:
        """Returns some columns as text, without empty rows and a last line that was cut short."""
        import pyarrow as pa

        wanted = sorted(set(request.wanted))
        if request.options.keep_columns == "numbers" and (typed := self._typed(request, wanted)):
            return typed
        parts: dict[int, list[Any]] = {index: [] for index in wanted}
        lines = [np.empty(0, np.int32)]
        notes: list[Note] = []
        for block, first in self._blocks(request):
            quick = self._quick(block, first, wanted)
            if request.sift and (quick is None or _has_text(quick[0], wanted, request)):
                block, quick = self._sifted(block, first, wanted, request, notes) or (block, quick)
            columns, numbers = quick or self._careful(block, first, wanted, request)
            for part, column in zip(parts.values(), columns, strict=True):
                part.extend(getattr(column, "chunks", [column]))
            lines.append(numbers.astype(np.int32))
        return Table(
            self.source,
            request.options,
            self.names,
            {index: pa.chunked_array(part, pa.string()) for index, part in parts.items()},
            np.concatenate(lines),
            request.numeric,
            self.separator,
            notes,
        )

    def _typed(self, request: Request, wanted: list[int]) -> Table | None:
        """The table with its numeric columns parsed at once, in half the time and memory.

        It is None unless every line is a full row, and every such cell a plain number or empty.
        """
        import pyarrow as pa

        if self.separator == ";" or request.options.decimal:
            return None
        texts: dict[int, list[Any]] = {i: [] for i in wanted if i not in request.numeric}
        numbers, rows = {index: np.empty(0) for index in request.numeric}, 0
        for block, first in self._blocks(request):
            if (quick := self._quick(block, first, wanted, request.numeric)) is None:
                return None
            end = rows + len(quick[1])
            for index, column in zip(wanted, quick[0], strict=True):
                if index in texts:
                    texts[index].extend(column.chunks)
                    continue
                if end > len(numbers[index]):
                    # Room for twice the rows that the file seems to have costs only as it fills.
                    room = np.empty(2 * max(end, len(column) * self.source.size // len(block)))
                    room[:rows], numbers[index] = numbers[index][:rows], room
                numbers[index][rows:end] = values = cells.as_array(column)
                if (np.abs(values) >= cells.EXACT_BELOW).any():
                    return None
            rows = end
        columns: dict[int, Any] = {index: values[:rows] for index, values in numbers.items()}
        columns |= {index: pa.chunked_array(part, pa.string()) for index, part in texts.items()}
        lines = np.arange(self.skip + 1, self.skip + 1 + rows, dtype=np.int32)
        facts = self.source, request.options, self.names
        return Table(*facts, columns, lines, request.numeric, self.separator)

    def _sifted(
        self, block: bytes, first: int, wanted: list[int], request: Request, notes: list[Note]
    ) -> tuple[bytes, tuple[list[Any], Array] | None] | None:
        """Move messages to `notes`. Gives the block with their lines empty, and its quick parse."""
        assert request.sift is not None
        lines, before, quoted = block.split(b"\n"), len(notes), False
        separator, gaps = self.separator.encode(), len(self.names) - 1
        for place, line in enumerate(lines):
            if not line or (line.count(separator) == gaps and not _TEXT.search(line)):
                continue
            row = split(line.decode(), self.separator)
            if not quoted and row and (note := request.sift(row, self.separator)):
                notes.append(Note(first + place, *note))
                lines[place] = b""
            elif line.count(b'"') % 2:
                quoted = not quoted
        if len(notes) == before:
            return None
        kept = np.flatnonzero([bool(line) for line in lines])
        rest = b"\n".join(filter(None, lines)) + b"\n"
        quick = self._quick(rest, 0, wanted) if len(kept) else None
        return b"\n".join(lines), quick and (quick[0], first + kept)

    def _blocks(self, request: Request) -> Iterator[tuple[bytes, int]]:
        """Whole rows, and the number of the first line among them."""
        skip, line, held, joined = self.skip, self.skip + 1, b"", False
        for block in self.source.blocks():
            if skip:
                *above, block = block.split(b"\n", skip)
                skip -= len(above)
                if skip:
                    continue
            if self.separator == " ":
                block = re.sub(rb"(?m)^ +| +$", b"", re.sub(rb"[ \t]+", b" ", block))
            # The last lines are judged together, and a quoted cell may run over a block's end.
            if len(block) > 2**16 and (joined or not count(held, b'"') % 2):
                if held:
                    yield held, line
                line, held, joined = line + count(held, b"\n"), block, False
            else:
                held, joined = held + block, True
        if held := self._without_cut_line(held, line, request):
            yield held if held.endswith(b"\n") else held + b"\n", line

    def _without_cut_line(self, block: bytes, first: int, request: Request) -> bytes:
        ended = block.endswith(b"\n")
        body = block.rstrip(b"\n ") if ended else block
        start = body.rfind(b"\n") + 1
        last = split(body[start:].decode(), self.separator)
        closes_a_cell = body.count(b'"', start) % 2 and not count(body, b'"') % 2
        if not "".join(last).strip() or last[0].startswith(_COMMENTS) or closes_a_cell:
            return block
        number = first + count(body, b"\n")
        if last[0].strip().casefold() in _TOTALS:
            self.source.warn(f"the last line ({number}) is a row of totals, and was left out.")
            return body[:start]
        note = request.sift(last, self.separator) if request.sift else None
        # The stump of a sample can look like a message that is a number.
        worded = note and (not note[0] or re.search(r"[^\W\d]{2}", note[1]))
        whole = request.is_event(last) or (note and ended) or worded
        if whole and not self.source.cut:
            return block
        cut = len(last) <= max(request.numeric, default=-1)
        if not ended:
            recent = body[:start].rsplit(b"\n", 41)[-41:-1]
            rows = (split(line.decode(), self.separator) for line in recent if line.strip())
            before = [row for row in rows if not request.is_event(row)]
            if request.sift:
                before = [row for row in before if not request.sift(row, self.separator)]
            full = min(map(len, before), default=len(self.names))
            cut |= self.source.cut or len(last) < full
            # A missing sample lacks both its numbers.
            if not cut and len(last) - 1 in request.numeric and len(set(last[-2:])) > 1:
                above = [row[len(last) - 1] for row in before if len(row) >= len(last)]
                cut = cut_numbers.is_cut_short(last[-1], above)
        if not cut:
            return block
        self.source.warn(f"the last line ({number}) is cut short, and was left out.")
        return body[:start]

    def _quick(
        self, block: bytes, first: int, wanted: list[int], numeric: Collection[int] = ()
    ) -> tuple[list[Any], Array] | None:
        """Arrow's parser, for a block in which every line is one full row."""
        import pyarrow as pa
        from pyarrow import csv as arrow

        separator = self.separator.encode()
        if b'"' in block and separator + b' "' in block:
            return None
        labels = [str(index) for index in range(len(self.names))]
        chosen = [labels[index] for index in wanted]
        try:
            table = arrow.read_csv(
                pa.py_buffer(block),
                arrow.ReadOptions(
                    column_names=labels, use_threads=False, block_size=len(block) + 1
                ),
                arrow.ParseOptions(delimiter=self.separator),
                arrow.ConvertOptions(
                    column_types={
                        labels[i]: pa.float64() if i in numeric else pa.string() for i in wanted
                    },
                    include_columns=chosen,
                    strings_can_be_null=True,
                    null_values=[""],
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        bare = separator * (len(self.names) - 1) + b"\n"
        empty = all(column.null_count for column in table.columns) and b"\n" + bare in b"\n" + block
        if empty or len(table) != count(block, b"\n"):
            return None
        return table.columns, np.arange(first, first + len(table))

    def _careful(
        self, block: bytes, first: int, wanted: list[int], request: Request
    ) -> tuple[list[Any], Array]:
        width, reach = len(self.names), max(request.numeric, default=-1) + 1
        kept, numbers = [], []
        for number, row in self._rows(block.decode(), first):
            if not any(map(str.strip, row)):
                continue
            if len(row) != width:
                if row[0].startswith(_COMMENTS):
                    continue
                uneven = len(row) < reach or any(map(str.strip, row[width:]))
                if uneven and not request.is_event(row):
                    raise self._ragged(row, number)
                # What runs over belongs to the last cell, as a message with a comma in it does.
                over = self.separator.join(row[width - 1 :]).rstrip(self.separator)
                row = [*row[: width - 1], *[""] * (width - 1 - len(row)), over]
            kept.append([row[index] for index in wanted])
            numbers.append(number)
        columns = zip(*kept, strict=True) if kept else [()] * len(wanted)
        return [cells.strings(column) for column in columns], np.array(numbers, int)

    def _ragged(self, row: list[str], number: int) -> Exception:
        hint = "Correct or remove that line."
        if self.separator == "," and len(row) > len(self.names):
            hint += " If the numbers have decimal commas, save it with semicolons between cells."
        return self.source.error(
            f"the row has {len(row)} cells and the header {len(self.names)} "
            f"({self.separator.join(row)[:60]!r}). {hint}",
            number,
        )

    def _rows(self, text: str, first: int) -> list[tuple[int, list[str]]]:
        if '"' in text:
            reader = _reader(io.StringIO(text), self.separator)
            try:
                rows = [(first + reader.line_num - 1, row) for row in reader]
            except csv.Error:
                rows = []
            # A cell of several lines is text, unless two stray quotation marks enclose whole rows.
            several = (cell for _, row in rows for cell in row if "\n" in cell)
            if rows and all(cell.count(self.separator) < len(self.names) - 1 for cell in several):
                return rows
        return list(enumerate((split(line, self.separator) for line in text.split("\n")), first))


def _has_text(columns: list[Any], wanted: list[int], request: Request) -> bool:
    """Whether a column of numbers holds something else; their bytes mostly settle that."""
    for index, column in zip(wanted, columns, strict=True):
        if index in request.numeric:
            data = (np.frombuffer(chunk.buffers()[2] or b"", np.uint8) for chunk in column.chunks)
            lettered = any(part.max(initial=0) > ord("9") for part in data)
            if lettered and cells.plain_numbers(column) is None:
                return True
    return False
