"""Repairs to a calibration, with undo, and the Python that reproduces them. It needs no widgets."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bril_core import Calibration, CalibrationSet, InputError, Recording
from bril_core.calibration import label_text
from bril_core.study import refit
from bril_core.types import XY
from bril_widgets.explorer import script

#: Keywords of `calibrate` that are not among a calibration's settings.
UNSAVED = ("previous", "screen")
#: Works out new keywords of `calibrate` from one eye's calibration.
Change = Callable[[Calibration], dict[str, Any]]


@dataclass(frozen=True, eq=False)
class Repair:
    """A calibration for each eye, and how it got there. Every change gives a new `Repair`.

    Attributes:
        recording: The samples; without them nothing can be changed.
        reading: Python that sets `recording`.
        options: Keywords of `calibrate` that no file can hold: functions, `previous` and `screen`.
        saved: The calibrations as they were last saved, or found in a study.
    """

    calibrations: CalibrationSet
    recording: Recording | None = None
    reading: str = script.UNKNOWN
    options: dict[str, Any] = field(default_factory=dict)
    past: tuple[CalibrationSet, ...] = ()
    future: tuple[CalibrationSet, ...] = ()
    saved: CalibrationSet | None = None

    @property
    def unsaved(self) -> bool:
        """Whether something was changed by hand, and has not been saved since."""
        if self.saved is None:
            return bool(self.past)
        return self.calibrations is not self.saved

    def refit(self, eyes: Iterable[str], change: Change) -> "Repair":
        """Returns the eyes calibrated again, with the settings of these changed."""
        if self.recording is None:
            raise InputError(
                "A saved calibration holds no samples. Open its recording to refit it."
            )
        settings = script.settings_of(self.calibrations)
        for eye in eyes:
            settings[eye] |= change(self.calibrations[eye])
        unsaved = {name: self.options[name] for name in UNSAVED if name in self.options}
        changes = {eye: self.with_functions(own) | unsaved for eye, own in settings.items()}
        fitted = refit(self.calibrations, self.recording, changes)
        return replace(self, calibrations=fitted, past=(*self.past, self.calibrations), future=())

    def with_functions(self, settings: dict[str, Any]) -> dict[str, Any]:
        """Returns settings with the user's own functions in place of their names."""
        own = self.options.items()
        return settings | {k: v for k, v in own if settings.get(k) == getattr(v, "__name__", "")}

    def undo(self) -> "Repair":
        """Returns it as before the last change."""
        if not self.past:
            return self
        future = (self.calibrations, *self.future)
        return replace(self, calibrations=self.past[-1], past=self.past[:-1], future=future)

    def redo(self) -> "Repair":
        """Returns it as before the last undo."""
        if not self.future:
            return self
        past = (*self.past, self.calibrations)
        return replace(self, calibrations=self.future[0], past=past, future=self.future[1:])

    def python(self, path: str) -> str:
        """Returns a script that gives the same calibration and saves it."""
        return script.python(self.calibrations, self.recording, self.reading, path)


def _same(a: XY, b: XY, cal: Calibration) -> bool:
    """Whether two positions name one target; users may have rounded them."""
    targets = np.array([point.target for point in cal.points])
    first, second = (np.linalg.norm(targets - xy, axis=1).argmin() for xy in (a, b))
    return bool(first == second)


def _other_pins(cal: Calibration, target: XY) -> list[Any]:
    return [pin for pin in cal.settings.get("pins", ()) if not _same(pin[0], target, cal)]


def is_pinned(cal: Calibration, target: XY) -> bool:
    """Returns whether the target's group was chosen by hand."""
    return len(_other_pins(cal, target)) < len(cal.settings.get("pins", ()))


def setting(name: str, value: Any) -> Change:
    """Returns the change that sets one keyword of `calibrate`."""
    return lambda cal: {name: value}


def target_dropped(target: XY, dropped: bool) -> Change:
    """Returns the change that leaves a target out, or takes it back."""

    def change(cal: Calibration) -> dict[str, Any]:
        others = [t for t in cal.settings.get("exclude_targets", ()) if not _same(t, target, cal)]
        return {
            "exclude_targets": others + [list(target)] * dropped,
            "pins": _other_pins(cal, target),
        }

    return change


def trials_dropped(labels: Iterable[Any], dropped: bool) -> Change:
    """Returns the change that leaves trials out, or takes them back."""
    named = {label_text(label): label for label in labels}

    def change(cal: Calibration) -> dict[str, Any]:
        before = cal.settings.get("exclude_trials", ())
        others = [each for each in before if label_text(each) not in named]
        return {"exclude_trials": others + list(named.values()) * dropped}

    return change


def pinned(target: XY, raw: XY | None) -> Change:
    """Returns the change that makes the group at `raw` the point; None hands the choice back."""
    pins = [] if raw is None else [[list(target), list(raw)]]
    return lambda cal: {"pins": _other_pins(cal, target) + pins}


def region_fitted(name: str, fitted: bool) -> Change:
    """Returns the change that lets the regions of one name move the map, or keeps them out."""
    return lambda cal: {"fit_regions": (cal.settings.get("fit_regions") or {}) | {name: fitted}}
