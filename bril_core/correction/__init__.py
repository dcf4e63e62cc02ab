"""Applies a calibration to a whole recording, or to a visit those that were in use live."""

from bril_core.correction.model import Correction, Period, RejectedError, pieces
from bril_core.correction.pipeline import correct
from bril_core.correction.visit import correct_visit

__all__ = ["Correction", "Period", "RejectedError", "correct", "correct_visit", "pieces"]
