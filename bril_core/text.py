"""Numbers, lists and tables as plain text."""

import re
from collections.abc import Container, Sequence
from typing import Any

from bril_core.errors import InputError

__all__ = [
    "guarded",
    "listed",
    "number",
    "printable",
    "ranges",
    "seconds_in",
    "table",
    "trial_range",
]

#: From this many seconds on, a number typed without a unit is more likely meant as milliseconds.
_BARE_SECONDS = 20


def number(value: float | None) -> str:
    """Returns three significant digits, with no exponent for ordinary sizes; a dash for None."""
    if value is None or value != value:
        return "-"
    return f"{value:.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def printable(text: Any) -> str:
    """Returns text from a file, without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in str(text))


def listed(words: Sequence[str]) -> str:
    """Returns `a, b and c`."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def table(
    header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: Container[int] = (0,)
) -> str:
    """Returns aligned columns: text to the left, numbers to the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(widths[i]) if i in text_columns else cell.rjust(widths[i])
            for i, cell in enumerate(row)
        ).rstrip()
        for row in (header, *rows)
    )


_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?|-", re.ASCII)


def guarded(text: str) -> str:
    """Returns text that a spreadsheet will not take for a formula.

    >>> guarded("=1+1"), guarded("-12.5"), guarded("left")
    ("'=1+1", '-12.5', 'left')
    """
    risky = text.lstrip()[:1] in ("=", "+", "-", "@") and not _NUMBER.fullmatch(text.strip())
    return f"'{text}" if risky else text


def seconds_in(text: str) -> float:
    """Returns the seconds in a time that a user typed.

    >>> seconds_in("300ms"), seconds_in("0,3 s"), seconds_in("0.3")
    (0.3, 0.3, 0.3)
    """
    match = re.fullmatch(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e-\d+)?)\s*(ms|s|)", text.strip())
    if not match:
        raise InputError(f"{text!r} is not a time, as in 300ms or 0.3s")
    amount = float(match[1].replace(",", "."))
    if not match[2] and abs(amount) >= _BARE_SECONDS:
        raise InputError(f"add the unit: {match[1]}ms or {match[1]}s")
    return amount / (1000 if match[2] == "ms" else 1)


def trial_range(text: str, labels: Sequence[Any]) -> list[Any]:
    """Returns the trials that `3`, `3-7`, `12-` or several such with commas name.

    A range runs from one label to another in the order shown. Between numbers it takes every
    trial whose number lies within it, so its ends need not have been shown.

    Args:
        text: What the user typed. A label that has a dash or a comma in it is taken as it is.
        labels: The recording's trials, in the order shown.

    >>> trial_range("2-3, 9-", [1, 2, 3, 4, 10]), trial_range("b-d", list("abcde"))
    ([2, 3, 10], ['b', 'c', 'd'])
    """
    known = {label_text(label): label for label in labels}
    names: list[str] = []
    for part in [text] if text in known else [each.strip() for each in text.split(",")]:
        found = [part] if part in known else _between(part, list(known))
        if found is None:
            there = ", ".join(list(known)[:20]) + (", ..." if len(known) > 20 else "")
            raise InputError(
                f"There is no trial {part!r}. Give a label or a range such as 3-7. "
                f"The trials are: {there}."
            )
        names += found
    return [known[name] for name in dict.fromkeys(names)]


def label_text(label: Any) -> str:
    """Returns a trial's label as text, so that 3, 3.0 and "3" name the same trial."""
    return str(int(label)) if isinstance(label, float) and label.is_integer() else str(label)


def _between(part: str, names: list[str]) -> list[str] | None:
    numbers = re.fullmatch(r"(\d+)\s*[-–]\s*(\d*)", part, re.ASCII)
    if numbers and (numbered := [name for name in names if name.isdecimal()]):
        first, last = float(numbers[1]), float(numbers[2] or "inf")
        return [name for name in numbered if first <= int(name) <= last] if first <= last else None
    for dash in re.finditer(r"\s*[-–]\s*", part):
        start, end = part[: dash.start()], part[dash.end() :]
        if start in names and (not end or end in names):
            return names[names.index(start) : names.index(end or names[-1]) + 1] or None
    return None


def ranges(labels: Sequence[Any]) -> str:
    """Returns labels as text, with runs of whole numbers as ranges.

    >>> ranges([5, 3, 4, 9, "a"])
    '3-5, 9, a'
    """
    texts = [label_text(label) for label in labels]
    runs: list[list[int]] = []
    for value in sorted({int(text) for text in texts if text.isdecimal()}):
        if runs and runs[-1][-1] == value - 1:
            runs[-1].append(value)
        else:
            runs.append([value])
    numbered = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return ", ".join(numbered + [text for text in texts if not text.isdecimal()])
