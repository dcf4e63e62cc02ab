"""From `looking` (what the subject did) by `inference` (the map) to a `verdict`; and the file."""

from bril_core.calibration.eye_combiner import EyeCombiner
from bril_core.calibration.eye_pairing import as_set, calibrations_for, usable
from bril_core.calibration.findings import REASONS, Check, DriftTrack, Pursuit, RegionUse, Viewing
from bril_core.calibration.in_use import Change, InUse
from bril_core.calibration.inference.search import LEAST_EVIDENCE
from bril_core.calibration.live_drift import DriftFollower
from bril_core.calibration.loading import load_calibration, load_calibrations
from bril_core.calibration.looking import layout
from bril_core.calibration.looking.samples import DEFAULT_SKIP, with_regions
from bril_core.calibration.model import Calibration, CalibrationSet, Comparison
from bril_core.calibration.options import METHODS, OPTIONS, Option, usual_center
from bril_core.calibration.own_recording import belongs, require_belongs
from bril_core.calibration.pipeline import calibrate, calibrate_recording
from bril_core.calibration.point import Candidate, Point
from bril_core.calibration.units import degree_in
from bril_core.recording.clock import continuous
from bril_core.recording.provenance import Provenance
from bril_core.recording.saturation import find_rails
from bril_core.recording.showings import Showings, showings
from bril_core.text import label_text

__all__ = [
    "DEFAULT_SKIP",
    "LEAST_EVIDENCE",
    "METHODS",
    "OPTIONS",
    "REASONS",
    "Calibration",
    "CalibrationSet",
    "Candidate",
    "Change",
    "Check",
    "Comparison",
    "DriftFollower",
    "DriftTrack",
    "EyeCombiner",
    "InUse",
    "Option",
    "Point",
    "Provenance",
    "Pursuit",
    "RegionUse",
    "Showings",
    "Viewing",
    "as_set",
    "belongs",
    "calibrate",
    "calibrate_recording",
    "calibrations_for",
    "continuous",
    "degree_in",
    "find_rails",
    "label_text",
    "layout",
    "load_calibration",
    "load_calibrations",
    "require_belongs",
    "showings",
    "usable",
    "usual_center",
    "with_regions",
]
