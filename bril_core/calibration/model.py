"""What a calibration holds."""

from __future__ import annotations

from collections.abc import Iterator
from collections.abc import Mapping as MappingType
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bril_core.files import PathLike
from bril_core.types import XY, Array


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
        name: Such as `top-left`.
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


@dataclass(frozen=True)
class Comparison:
    """A calibration beside an earlier one on the same data.

    Attributes:
        verdict: `better`, `worse`, `same`, or `unknown` where the data cannot tell.
        error: The new one's out-of-sample error, in target units.
        previous_error: The earlier one's error at the same points.
    """

    verdict: str
    error: float | None
    previous_error: float | None


@dataclass(frozen=True)
class Calibration:
    """One eye's map from raw signal to screen, with the evidence for it.

    Attributes:
        ok: Whether to trust it.
        problems: What is wrong or weak, each with its remedy. An accepted one can have some.
        points: One for each target.
        mapping: The mapping's registered name; None if no map could be fitted.
        coefficients: The mapping's coefficients, as nested tuples.
        drift: Added after the map, in target units; see `shifted`.
        accuracy: Mean distance from a target when the map is fitted without it, in target units.
        p_value: The chance that a subject who ignores the targets would agree with them so well.
        samples: Samples given.
        missing: Those that were NaN.
        saturated: Those dropped as saturated.
        rails: The saturated readings found, for x and for y.
        settings: The keywords of `calibrate` that reproduce it, manual changes included.
        versions: Of each package whose methods it used.
        comparison: With the calibration given as `previous`.
    """

    ok: bool
    problems: list[str]
    points: list[Point]
    mapping: str | None = None
    coefficients: tuple[Any, ...] = ()
    drift: XY = (0.0, 0.0)
    accuracy: float | None = None
    p_value: float | None = None
    eye: str = "gaze"
    units: str | None = None
    target_units: str | None = None
    y_down: bool = False
    samples: int = 0
    missing: int = 0
    saturated: int = 0
    rails: tuple[tuple[float, ...], tuple[float, ...]] = ((), ())
    settings: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    comparison: Comparison | None = None
