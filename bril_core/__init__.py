"""Eye-tracker calibration for subjects who cannot be told where to look."""

from typing import Any

from bril_core import registry
from bril_core.algorithm.estimate import bril, brl, locate
from bril_core.algorithm.result import Group, Iteration, Result
from bril_core.calibration import (
    Calibration,
    CalibrationSet,
    Candidate,
    Check,
    Comparison,
    DriftTrack,
    Point,
    Provenance,
    Pursuit,
    RegionUse,
    Viewing,
    belongs,
    calibrate,
    calibrate_recording,
    load_calibration,
    load_calibrations,
    require_belongs,
)
from bril_core.contracts import Command, Mapping, Writer, with_scan
from bril_core.correction import Correction, RejectedError, correct, correct_visit
from bril_core.errors import BrilError, BrilWarning, InputError, PluginError, PooledError
from bril_core.hookspecs import hookimpl
from bril_core.metrics import Quality, TargetQuality, Validation, validate
from bril_core.reading import (
    Reader,
    ReadOptions,
    RegionReader,
    RegionTable,
    Schedule,
    Source,
    read_recording,
)
from bril_core.recording.model import Message, Recording, Screen, Span
from bril_core.recording.regions import Regions
from bril_core.registry import register, register_plugin
from bril_core.study import Study, Subject, read_source, redo
from bril_core.version import __version__ as __version__

__all__ = [
    "BrilError",
    "BrilWarning",
    "Calibration",
    "CalibrationSet",
    "Candidate",
    "Check",
    "Command",
    "Comparison",
    "Correction",
    "DriftTrack",
    "Group",
    "InputError",
    "Iteration",
    "Mapping",
    "Message",
    "PluginError",
    "Point",
    "PooledError",
    "Provenance",
    "Pursuit",
    "Quality",
    "ReadOptions",
    "Reader",
    "Recording",
    "RegionReader",
    "RegionTable",
    "RegionUse",
    "Regions",
    "RejectedError",
    "Result",
    "Schedule",
    "Screen",
    "Source",
    "Span",
    "Study",
    "Subject",
    "TargetQuality",
    "Validation",
    "Viewing",
    "Writer",
    "belongs",
    "bril",
    "brl",
    "calibrate",
    "calibrate_recording",
    "correct",
    "correct_visit",
    "hookimpl",
    "load_calibration",
    "load_calibrations",
    "locate",
    "read_recording",
    "read_source",
    "redo",
    "register",
    "register_plugin",
    "registry",
    "require_belongs",
    "validate",
    "with_scan",
]


def __getattr__(name: str) -> Any:
    # The clusterer needs scikit-learn, which takes a second to import.
    if name == "BRIC":
        from bril_core.clusterer import BRIC

        return BRIC
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
