"""Colours and axis labels.

Roles take their colours from the Okabe-Ito palette and series from Paul Tol's muted one, both made
for colour-blind readers. No figure relies on colour alone: roles differ in symbol, and targets
are numbered in place.
"""

INK = "#1a1a1a"
GREY = "#8c8c8c"
PALE = "#c4c4c4"
FAINT = "#ececec"
BLUE = "#0072b2"
ORANGE = "#e69f00"
RED = "#d55e00"
GREEN = "#009e73"

_SERIES = (
    *("#332288", "#cc6677", "#117733", "#ddcc77", "#88ccee"),
    *("#882255", "#44aa99", "#999933", "#aa4499"),
)
COLORS = len(_SERIES)
#: From shallow to deep. Lightness falls steadily, and stays high enough for dark dots on top.
DEPTH = ("#ffffff", "#fff3c4", "#fdd27a", "#f5a04c", "#dd6b2f")


def series(index: int) -> str:
    """Returns the colour of a target, group or method."""
    return _SERIES[index % COLORS]


def axis(name: str, units: str | None, unknown: str = "data units") -> str:
    """Returns an axis label that always carries units."""
    return f"{name} ({units or unknown})"
