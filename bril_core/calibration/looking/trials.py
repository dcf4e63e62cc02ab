"""The names that calibration takes from `bril_core.recording`."""

from bril_core.recording import clock
from bril_core.recording.arrays import as_positions, per_sample
from bril_core.recording.clock import continuous
from bril_core.recording.showings import Showings, label_text, showings
from bril_core.types import Array

__all__ = ["Showings", "as_positions", "continuous", "label_text", "per_sample", "showings"]


def restarts(time: Array) -> bool:
    """Whether the clock starts again somewhere, as in each trial."""
    return len(clock.restarts(time)) > 0
