"""Where the targets go."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bril_core import InputError
from bril_core.types import Array

_CORNERS = [(-1.0, 1.0), (1.0, 1.0), (1.0, -1.0), (-1.0, -1.0)]
_SIDES = [(0.0, 1.0), (1.0, 0.0), (0.0, -1.0), (-1.0, 0.0)]
#: Each layout, as fractions of the calibrated area's half width and half height.
LAYOUTS = {
    1: [(0.0, 0.0)],
    2: [(-1.0, 1.0), (1.0, -1.0)],
    3: [(0.0, 1.0), (1.0, -1.0), (-1.0, -1.0)],
    5: [(0.0, 0.0), *_CORNERS],
    9: [(0.0, 0.0), *_CORNERS, *_SIDES],
    13: [(0.0, 0.0), *_CORNERS, *_SIDES, *[(x / 2, y / 2) for x, y in _CORNERS]],
}
#: The layout whose target moves. It sets out from each corner in turn.
PURSUIT = "pursuit"
#: The layout with several pictures at once. One of them is near each corner in turn.
PICTURES = "pictures"


def grid(points: Any, area: float) -> Array:
    """Returns a named layout in `norm` units, spanning the fraction `area` of the screen."""
    if points in (PURSUIT, PICTURES):
        return np.array(_CORNERS) * area
    if points not in LAYOUTS:
        raise InputError(
            f"There is no layout {points!r}. Choose 1, 2, 3, 5, 9 or 13 points, {PURSUIT!r} or "
            f"{PICTURES!r}, or give a list of positions as x and y."
        )
    return np.array(LAYOUTS[points]) * area


def positions(listed: ArrayLike, what: str) -> Array:
    """Check the experimenter's own positions, and return them as (k, 2) without repeats."""
    try:
        points = np.atleast_2d(np.asarray(listed, dtype=float))
    except (TypeError, ValueError):
        points = np.empty((0, 0))
    if points.ndim != 2 or points.shape[1] != 2 or not len(points) or not np.isfinite(points).all():
        example = "[(0, 0), (-0.4, 0.3), (0.4, 0.3)]" if what == "layout" else "(0, 0)"
        raise InputError(f"The {what} must be given as x and y, such as {example}, not {listed!r}.")
    return np.array(list(dict.fromkeys(map(tuple, points))))
