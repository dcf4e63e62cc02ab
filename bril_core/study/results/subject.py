"""One recording's line in a study's summary."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from bril_core.calibration import Calibration, CalibrationSet
from bril_core.files import jsonable
from bril_core.recording import Recording, unit_name
from bril_core.study.results.records import Item
from bril_core.types import Array

Row = dict[str, Any]
#: Where units go unnamed, a signal is on the screen's scale if it spans within this factor of
#: its targets, on both axes. Trackers are seldom off by a third; converters are by far more.
_SAME_SCALE = 2


@dataclass(frozen=True)
class Subject:
    """What became of one recording of a study. Errors are in target units, None where unknown.

    Attributes:
        name: Its path within the study, and its session if its file pools several.
        source: Its file.
        status: `accepted`, `rejected`, `failed` (it could not be read or fitted) or `not done`.
        problems: As in its calibration, or why it failed.
        reasons: Why it was rejected, as keys of `REASONS`.
        warnings: Those given while it was read and fitted.
        repair: What was changed by hand, in a few words; empty if nothing was.
        error_before: Mean distance of the looks from their targets as recorded, over the accepted
            eyes. None for a signal that is not in the targets' units.
        error_after: The same once corrected, each by a map fitted without that target.
        error_bound: The error that later gaze stays under in about nine cases of ten, if it
            is accepted.
        degree: Target units in one degree.
        eyes: Each eye's verdict and figures.
        calibration: The saved result, if it has one.
        report: Its report, if it has one.
        thumbnail: A small picture, as SVG.
        resumed: Whether the last run found it done already.
    """

    name: str
    source: Path
    status: str = "not done"
    problems: list[str] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    repair: str = ""
    error_before: float | None = None
    error_after: float | None = None
    error_bound: float | None = None
    degree: float | None = None
    target_units: str | None = None
    format: str | None = None
    samples: int | None = None
    eyes: dict[str, dict[str, Any]] = field(default_factory=dict)
    calibration: Path | None = None
    report: Path | None = None
    thumbnail: str | None = field(default=None, repr=False)
    resumed: bool = False

    @property
    def repaired(self) -> bool:
        """Whether something was changed by hand."""
        return bool(self.repair)

    @property
    def error_bound_deg(self) -> float | None:
        """The bound in degrees, where the geometry is known."""
        return self.error_bound / self.degree if self.degree and self.error_bound else None


def subject_of(item: Item, row: Row | None, resumed: bool = False) -> Subject:
    """Returns the subject that a stored row describes; one that is not done if there is none."""
    known = {each.name for each in fields(Subject)}
    values = {name: value for name, value in (row or {}).items() if name in known}
    if values.get("status") in ("accepted", "rejected"):
        report = item.report if item.report.is_file() else None
        values |= {"calibration": item.calibration, "report": report}
    return Subject(**values | {"name": item.name, "source": item.file, "resumed": resumed})


def row_of(calibrations: CalibrationSet, recording: Recording) -> Row:
    """Returns the plain values of a `Subject` that follow from its result."""
    accepted = [own for own in calibrations.eyes.values() if own.ok]
    eyes = {
        name: {
            "ok": own.ok,
            "mapping": own.mapping,
            "accuracy": own.accuracy,
            "error_bound": own.error_bound,
            "targets_used": sum(point.used for point in own.points),
            "targets": len(own.points),
            **({"versus_previous": own.comparison.verdict} if own.comparison else {}),
        }
        for name, own in calibrations.eyes.items()
    }
    row = {
        "status": "accepted" if calibrations.ok else "rejected",
        "problems": calibrations.problems,
        "reasons": calibrations.reasons,
        "error_before": _mean([_as_recorded(own, recording) for own in accepted]),
        "error_after": _mean([own.accuracy for own in accepted]),
        # Left empty if rejected, so that filtering this column by a limit keeps no rejected one.
        "error_bound": calibrations.error_bound if calibrations.ok else None,
        "degree": calibrations.degree,
        "format": recording.format,
        "samples": len(recording),
        "target_units": recording.target_units,
        "eyes": eyes,
    }
    return dict(jsonable(row))


def _mean(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(np.mean(known)) if known else None


def _looks(calibration: Calibration, recording: Recording) -> tuple[Array, Array]:
    """The looks as recorded, and where they were aimed."""
    points = np.array([(p.raw, p.target) for p in calibration.points if p.used]).reshape(-1, 2, 2)
    gaze, targets = recording.eyes.get(calibration.eye), recording.targets
    if gaze is None or targets is None or (len(points) and not calibration.drift_track):
        return points[:, 0], points[:, 1]
    used = calibration.used_samples(gaze, targets, recording.trials, recording.time)
    if not len(points):
        # A moving target has no points: the corrected gaze stands for where it was.
        return gaze[used], calibration.apply(gaze, recording.time)[used]
    # With drift a point is where the signal would be at the end, not where it was recorded.
    gaze, targets = gaze[used], targets[used]
    own = (gaze[(targets == target).all(axis=1)] for target in points[:, 1])
    raw = [each.mean(axis=0) if len(each) else p for each, p in zip(own, points[:, 0], strict=True)]
    return np.array(raw), points[:, 1]


def _as_recorded(calibration: Calibration, recording: Recording) -> float | None:
    """The mean error before correction; None if the signal is not in the targets' units."""
    raw, aims = _looks(calibration, recording)
    units = {unit_name(calibration.units), unit_name(calibration.target_units)}
    if not len(raw) or (None not in units and len(units) > 1):
        return None
    if None in units:
        spans = np.array([np.ptp(raw, axis=0), np.ptp(aims, axis=0)])
        seen = spans[1] > 0
        follows = ((raw - raw.mean(axis=0)) * aims).sum(axis=0) > 0
        alike = follows & (spans.max(axis=0) < _SAME_SCALE * spans.min(axis=0))
        if not seen.any() or not alike[seen].all():
            return None
    return float(calibration.lengths(raw - aims).mean())
