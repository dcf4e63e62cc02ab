"""A position that has an x and no y, as from EOG or a horizontal-only rig. Its y is given as 0."""

from collections.abc import Collection, Mapping

import numpy as np

from bril_core import Source
from bril_core.reading import listing
from bril_core.types import Array
from bril_plugins.readers.tables import names
from bril_plugins.readers.tables.columns import is_off
from bril_plugins.readers.tables.table import Table

_PAIRS = (*names.EYES.values(), names.TARGET)
#: Columns that are named in a message, which is as many as fit a few lines.
_LISTED = 20


def advice(role: str) -> str:
    """Returns how to name the y that has this role, or to say that there is none."""
    return f"If it has a y, name that with --column {role}=NAME. If not, add --column {role}=none."


def warn(source: Source, name: str, role: str, why: str = "") -> None:
    """Say that the variable or column `name` was read without its y. Returns nothing."""
    source.warn(f"{name!r} was read as a position along one axis{why}. {advice(role)}")


def checked_roles(
    table: Table, roles: Mapping[str, int], understood: Collection[int | None]
) -> dict[str, int]:
    """Returns the roles without a y that is empty throughout, and warns where a y may be lost.

    There are two signs of a lost y: a column that nothing explains, and another position in the
    table that does move up and down. Either gives a warning. With both the user is asked, unless
    it was the user who named the x.

    Args:
        table: The samples.
        roles: Their columns.
        understood: Other columns whose meaning is known, so that they are no misnamed y.
    """
    empty = [y for x, y in _PAIRS if _is_empty_beside(table, roles.get(y), roles.get(x))]
    kept = {role: index for role, index in roles.items() if role not in empty}
    lone = [(x, y) for x, y in _PAIRS if x in kept and y not in kept]
    lone = [(x, y) for x, y in lone if not is_off(table.options, y)]
    if not lone:
        return kept
    spare = [
        name
        for index, name in enumerate(table.names)
        if name and index not in (*roles.values(), *understood)
    ]
    upright = [
        table.names[kept[y]]
        for x, y in _PAIRS
        if y in kept and _varies(table.pair(kept[x], kept[y])[:, 1])
    ]
    for x, y in lone:
        name = table.names[kept[x]]
        if spare and upright and y not in empty and x not in table.options.columns:
            raise table.source.error(
                f"column {name!r} has no partner. {advice(y)} The other columns: "
                f"{listing(spare, _LISTED)}."
            )
        if spare:
            warn(table.source, name, y, f", without {listing(spare, _LISTED)}")
        elif upright:
            warn(table.source, name, y, f", though {upright[0]!r} varies")
    return kept


def _is_empty_beside(table: Table, y: int | None, x: int | None) -> bool:
    if x is None or y is None or x == y:
        return False
    return not table.filled(y).any() and bool(table.filled(x).any())


def _varies(values: Array) -> bool:
    return len(values) > 0 and bool(np.fmax.reduce(values) > np.fmin.reduce(values))
