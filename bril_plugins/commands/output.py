"""What the commands share in showing and writing their results."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from bril_core.errors import InputError
from bril_core.text import table as aligned

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?|-", re.ASCII)


def printable(text: Any) -> str:
    """Text from a file, without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in str(text))


def number(value: float | None, digits: int = 2) -> str:
    """A figure for a table, or a dash where there is none."""
    return "-" if value is None or not math.isfinite(value) else f"{value:.{digits}f}"


def position(point: Sequence[float]) -> str:
    """A target's position."""
    return f"({point[0]:g}, {point[1]:g})"


def table(rows: Iterable[Sequence[Any]], align: str) -> str:
    """Rows in indented columns, each aligned by its character in `align`, `<` or `>`."""
    header, *body = ([printable(cell) for cell in row] for row in rows)
    left = [index for index, side in enumerate(align) if side == "<"]
    return textwrap.indent(aligned(header, body, left), "  ")


def guarded(text: str) -> str:
    """Text that a spreadsheet will not take for a formula.

    >>> guarded("=1+1"), guarded("-12.5"), guarded("left")
    ("'=1+1", '-12.5', 'left')
    """
    risky = text.lstrip()[:1] in ("=", "+", "-", "@") and not _NUMBER.fullmatch(text.strip())
    return f"'{text}" if risky else text


def stem(path: Any) -> str:
    """A file's name without its ending, which may be two: `.csv.gz`."""
    return re.sub(r"(?i)(\.\w+)?(\.gz)?$", "", Path(path).name, count=1)


def spare_inputs(outputs: Iterable[Any], inputs: Iterable[Any]) -> None:
    """Refuse to write over an input, under any of its names."""
    sources = [Path(path).expanduser() for path in inputs if path is not None]
    for output in (Path(path) for path in outputs if path is not None):
        # Resolved first: a path through a folder that is not there yet can still lead to it.
        real = output.resolve()
        if real.exists() and any(source.exists() and real.samefile(source) for source in sources):
            raise InputError(
                f"{output} is an input, and is never overwritten. Choose another name."
            )


def spare_others(output: Any, opening: bytes, kind: str) -> None:
    """Refuse to replace a file of another kind, as a slip with a wildcard would have it."""
    path = Path(output)
    if path.is_file() and path.stat().st_size:
        with open(path, "rb") as file:
            if not file.read(64).lstrip(b"\xef\xbb\xbf \r\n\t").startswith(opening):
                raise InputError(f"{path} exists and is no {kind}. Choose another name.")
