"""Calibration inside PsychoPy, with no key press from the subject."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bril_psychopy.calibrator import Calibrator as Calibrator
    from bril_psychopy.calibrator import run_calibration as run_calibration
    from bril_psychopy.collector import Collector as Collector
    from bril_psychopy.gaze.live_correction import Correction as Correction
    from bril_psychopy.gaze.sources import GazeSource as GazeSource
    from bril_psychopy.gaze.trackers import correction as correction
    from bril_psychopy.options import Options as Options
    from bril_psychopy.outcome import CalibrationStopped as CalibrationStopped
    from bril_psychopy.outcome import Outcome as Outcome
    from bril_psychopy.setup_check.report import SetupReport as SetupReport
    from bril_psychopy.setup_check.run import check_setup as check_setup

# Loaded on first use: every PsychoPy experiment on the machine imports this package.
_MODULES = {
    "CalibrationStopped": "outcome",
    "Calibrator": "calibrator",
    "Collector": "collector",
    "Correction": "gaze.live_correction",
    "GazeSource": "gaze.sources",
    "Options": "options",
    "Outcome": "outcome",
    "SetupReport": "setup_check.report",
    "check_setup": "setup_check.run",
    "correction": "gaze.trackers",
    "run_calibration": "calibrator",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
