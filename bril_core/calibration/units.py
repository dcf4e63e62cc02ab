"""What the names of a recording's units tell the model."""

from dataclasses import dataclass

import numpy as np

from bril_core.errors import InputError
from bril_core.recording.model import Screen
from bril_core.recording.screen import SCREEN_UNITS, aspect_of, extent, to_degrees, unit_name
from bril_core.types import Array


@dataclass(frozen=True, eq=False)
class Units:
    """How the units of the gaze and of the targets relate to each other and to the screen.

    Attributes:
        same: Whether gaze and targets are in the same units; None if that was not said.
        degree: Target units of y in one degree, if that is known.
        aspect: How many target units of y one unit of x is long.
        signal_aspect: The same for the gaze.
        screen: The screen's width and height in target units, if those are known.
    """

    same: bool | None
    degree: float | None
    aspect: float
    signal_aspect: float
    screen: Array | None


def degree_in(units: str | None, screen: Screen | None) -> float | None:
    """Returns how many of these units make a degree at the screen's centre; None if unknown.

    Where the axes' units differ, it counts those of y, as every distance does.
    """
    step = np.array([[0, 1e-3]])
    try:
        return float(
            step[0, 1] / to_degrees(step, unit_name(units), "center", screen or Screen())[0, 1]
        )
    except InputError:
        return None


def units_of(units: str | None, target_units: str | None, screen: Screen | None) -> Units:
    """Returns what follows from the units of the gaze and of the targets, either of them unsaid."""
    gaze, targets, screen = unit_name(units), unit_name(target_units), screen or Screen()
    same = gaze == targets if gaze and (targets or gaze not in SCREEN_UNITS) else None
    aspects = aspect_of(targets, screen), aspect_of(gaze, screen)
    return Units(same, degree_in(targets, screen), *aspects, extent(targets, screen))
