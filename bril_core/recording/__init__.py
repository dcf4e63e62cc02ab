"""A recording, and the screen that it was made on."""

from bril_core.recording.clock import mended, restarts, stray_times
from bril_core.recording.model import ORIGINS, Message, Recording, Screen, Span
from bril_core.recording.provenance import Provenance, provenance_of
from bril_core.recording.regions import COLUMNS as REGION_COLUMNS
from bril_core.recording.regions import Regions, region_paths
from bril_core.recording.saturation import at_rails, find_rails
from bril_core.recording.screen import PIXELS_FROM, aspect_of, unit_name

__all__ = [
    "ORIGINS",
    "PIXELS_FROM",
    "REGION_COLUMNS",
    "Message",
    "Provenance",
    "Recording",
    "Regions",
    "Screen",
    "Span",
    "aspect_of",
    "at_rails",
    "find_rails",
    "mended",
    "provenance_of",
    "region_paths",
    "restarts",
    "stray_times",
    "unit_name",
]
