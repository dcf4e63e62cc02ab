"""One target of a calibration, and the places that were fixated while it was up."""

import math
from dataclasses import dataclass

from bril_core.text import number, table
from bril_core.types import XY

#: The raw position of a target that was not found. One object, so that points compare equal.
NOWHERE = (math.nan, math.nan)


@dataclass(frozen=True)
class Candidate:
    """A place that was fixated while a target was up.

    Attributes:
        raw: Its centre, in raw units.
        size: Its samples.
        trials: How many of the target's trials visited it.
        scatter: Its covariance in raw units, as `((xx, xy), (xy, yy))`.
    """

    raw: XY
    size: int
    trials: int
    scatter: tuple[XY, XY]


@dataclass(frozen=True)
class Point:
    """One target, and where it was fixated. Distances are in target units, None where unknown.

    Attributes:
        target: Its position on the screen.
        raw: The raw signal while it was fixated; `(nan, nan)` if that was not found.
        used: Whether the map rests on it.
        name: Such as `top-left` or `left`. Messages and figures use `label`.
        status: `ok`, `weak` (used, but worth showing again), `not_looked_at`, `no_data`
            or `excluded` (by hand).
        samples: Samples recorded while it was up.
        valid: Those that were neither missing, saturated nor left out.
        trials: Its showings.
        trials_looked: The showings in which it was fixated.
        looking: The share of the valid samples that were on it.
        precision: Root mean square distance of those samples from their centre.
        uncertainty: Standard error of the centre, counting fixations and not samples.
        residual: Distance from the corrected centre to the target.
        error: The same under a map fitted without this target.
        candidates: Every place fixated while it was up, largest first.
        chosen: The index of the candidate that is its point, or None.
    """

    target: XY
    raw: XY
    used: bool
    name: str = ""
    status: str = "ok"
    samples: int = 0
    valid: int = 0
    trials: int = 0
    trials_looked: int = 0
    looking: float = 0.0
    precision: float | None = None
    uncertainty: float | None = None
    residual: float | None = None
    error: float | None = None
    candidates: tuple[Candidate, ...] = ()
    chosen: int | None = None

    @property
    def label(self) -> str:
        """The name to show to a person, to whom a target called `left` would read as an eye.

        >>> [Point((0, 0), NOWHERE, False, name).label for name in ("left", "top-left")]
        ['middle-left', 'top-left']
        """
        return f"middle-{self.name}" if self.name.startswith(("left", "right")) else self.name


def _row(point: Point) -> list[str]:
    return [
        point.label,
        "{:g}, {:g}".format(*point.target),
        "{:.6g}, {:.6g}".format(*point.raw) if point.used else "-",
        f"{point.trials_looked}/{point.trials}",
        f"{point.looking:.0%}",
        *map(number, (point.precision, point.uncertainty, point.error)),
        point.status.replace("_", " "),
    ]


def points_table(points: list[Point]) -> str:
    """A row of text for each target."""
    header = ["target", "position", "raw", "trials", "looking", "precision", "uncertainty", "error"]
    return table([*header, "status"], [_row(point) for point in points], text_columns=(0, 8))
