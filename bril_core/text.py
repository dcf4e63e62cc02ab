"""Numbers, lists and tables as plain text."""

from collections.abc import Container, Sequence


def number(value: float | None) -> str:
    """Three significant digits, without an exponent for ordinary sizes; a dash for None."""
    if value is None or value != value:
        return "-"
    return f"{value:.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def listed(words: Sequence[str]) -> str:
    """`a, b and c`."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def table(
    header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: Container[int] = (0,)
) -> str:
    """Aligned columns: text to the left, numbers to the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(widths[i]) if i in text_columns else cell.rjust(widths[i])
            for i, cell in enumerate(row)
        ).rstrip()
        for row in (header, *rows)
    )
