"""A thing on the screen that may be looked at, which is a region on one frame."""

from typing import NamedTuple

from bril_core.types import XY

#: The target of a showing that has several things in place of one.
SEVERAL: XY = (float("nan"), float("nan"))


class Thing(NamedTuple):
    """The fields are the columns of a table of regions, in the window's units.

    Attributes:
        angle: Degrees anticlockwise.
        fit: Whether looks at it may move the map; None leaves that to the default.
    """

    name: str
    x: float
    y: float
    width: float
    height: float
    shape: str = "rectangle"
    angle: float = 0.0
    fit: bool | None = None
