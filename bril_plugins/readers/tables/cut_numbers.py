"""Tells a number that a crash cut short from one that is whole."""

import re

from bril_plugins.readers.tables import cells


def is_cut_short(cell: str, above: list[str]) -> bool:
    """Returns whether a number at the end of a file is the stump of one like those above it."""
    cell = cell.strip().strip('"')
    shapes = [re.fullmatch(r"[-+]?(\d+)(?:[.,](\d+))?", text.strip()) for text in [*above, cell]]
    own, others = shapes[-1], [shape for shape in shapes[:-1] if shape]
    if own is None:
        if cell in ("", "-"):
            return bool(others) and cell not in map(str.strip, above)
        return cell.casefold() not in cells.MISSING and (
            not cells.is_number(cell) or cell.endswith((".", ","))
        )
    if len(others) < 3:
        return False
    decimals = [len(shape[2] or "") for shape in others]
    if len(set(decimals)) == 1 and decimals[0]:
        return len(own[2] or "") < decimals[0]
    if own[2]:
        return False
    lacking = min(len(shape[1]) for shape in others) - len(own[1])
    # One digit fewer may be a smaller number, unless a digit more would make it like the others.
    sizes = [float(shape[1]) for shape in others[-10:]]
    spread = max(sizes) - min(sizes) + 10
    alike = len(others) >= 8 and abs(10 * float(own[1]) - sizes[-1]) < min(spread, sizes[-1] / 4)
    return lacking > 1 or (lacking == 1 and alike) or min(decimals) > 3
