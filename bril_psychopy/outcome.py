"""How a calibration ended."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bril_core import BrilError, CalibrationSet

_GOOD = ("accepted", "loaded", "undone", "kept", "following")
_OF_TARGETS = ("corrected", "attempts", "duration", "problems", "samples_file", "calibration_file")
_OF_A_FIT = ("error_bound", "error_bound_deg", "problems", "samples_file", "calibration_file")
#: The columns that mean something for each action, besides `ok`, `status` and `warnings`, and the
#: offset of a drift that is followed. For a calibration, all do.
_COLUMNS = {
    "drift": _OF_TARGETS,
    "undo": ("corrected", "problems"),
    "collect": ("corrected", *_OF_A_FIT),
    "follow": (),
}


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What `run_calibration` returns. It is true if `ok`.

    Attributes:
        status: `accepted`, `loaded` or `undone`; `kept`, if the earlier calibration stays because
            the new one is worse; `forced`, for a rejected calibration that was applied all the
            same; `following`, for a `Collector` that keeps a calibration centred; `failed`;
            `aborted`; or `pending`, before there is a verdict.
        corrected: Whether gaze is corrected from here on. After a failure it still is if an
            earlier calibration was in use.
        calibration: What was fitted or loaded, whether or not it was applied. Under `kept`, the
            earlier one.
        error_bound: The error that later gaze stays under in about nine cases of ten, in the
            window's units.
        error_bound_deg: The same in degrees, if the monitor's size and distance are known.
        accurate: Whether that is within the `accuracy` that was asked for.
        accuracy: The expected error in the window's units, averaged over the eyes in use.
        problems: What was wrong or weak, each with its remedy.
        advice: What the operator can do about it while the subject is still there.
        warnings: What else went wrong, such as a missing audio device.
        worse: Whether it is worse than the calibration that was in use.
        attempts: How often the targets were run through.
        duration: Seconds of showing targets, over all attempts.
        stop: Whether the experiment should end: after Escape, or a failure under `stop`.
        samples_file: The last attempt's raw samples.
        regions_file: Its regions, if it had any.
        calibration_file: Its calibration.
        report_file: Its report, which is written in the background.
        drift_offset: What a `Collector` that follows drift is adding to gaze.
        drift_file: The calibration with every change of that offset, for `bril apply`.
    """

    status: str = "pending"
    corrected: bool = False
    calibration: CalibrationSet | None = None
    accuracy: float | None = None
    problems: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    worse: bool = False
    attempts: int = 0
    duration: float = 0.0
    stop: bool = False
    samples_file: Path | None = None
    calibration_file: Path | None = None
    report_file: Path | None = None
    error_bound: float | None = None
    error_bound_deg: float | None = None
    accurate: bool = False
    advice: tuple[str, ...] = ()
    drift_offset: tuple[float, float] | None = None
    drift_file: Path | None = None
    regions_file: Path | None = None

    @property
    def ok(self) -> bool:
        """Whether what was asked for was done, and can be trusted."""
        return self.status in _GOOD

    def __bool__(self) -> bool:
        return self.ok

    def add_to(self, experiment: Any, name: str, action: str | None = None) -> None:
        """Add `name.ok` and the other columns to an `ExperimentHandler`'s current row.

        With an `action`, those that mean nothing for it are left out.
        """
        columns = {
            "ok": self.ok,
            "status": self.status,
            "corrected": self.corrected,
            "accuracy": self.accuracy,
            "error_bound": self.error_bound,
            "error_bound_deg": self.error_bound_deg,
            "accurate": self.accurate,
            "worse": self.worse,
            "attempts": self.attempts,
            "duration": round(self.duration, 3),
            "problems": " ".join(self.problems),
            "advice": " ".join(self.advice),
            "warnings": " ".join(self.warnings),
            "samples_file": self.samples_file,
            "calibration_file": self.calibration_file,
        }
        if action in _COLUMNS:
            wanted = ("ok", "status", "warnings", *_COLUMNS[action])
            columns = {column: value for column, value in columns.items() if column in wanted}
        if self.drift_offset is not None:
            columns |= dict(zip(("drift_x", "drift_y"), self.drift_offset, strict=True))
            columns |= {} if action else {"drift_file": self.drift_file}
        for column, value in columns.items():
            plain = str(value) if isinstance(value, Path) else value
            experiment.addData(f"{name}.{column}", "" if plain is None else plain)


class CalibrationStopped(BrilError):
    """The experiment should end: Escape was pressed, or a calibration failed under `stop`."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(
            " ".join((f"The calibration was stopped ({outcome.status}).", *outcome.problems))
        )
        self.outcome = outcome
