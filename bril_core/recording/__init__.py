"""A recording, and the screen that it was made on."""

from bril_core.recording.clock import restarts
from bril_core.recording.model import ORIGINS, Message, Recording, Screen, Span
from bril_core.recording.provenance import Provenance, provenance_of
from bril_core.recording.regions import Regions
from bril_core.recording.saturation import at_rails, find_rails
from bril_core.recording.screen import aspect_of, unit_name

__all__ = [
    "ORIGINS",
    "Message",
    "Provenance",
    "Recording",
    "Regions",
    "Screen",
    "Span",
    "aspect_of",
    "at_rails",
    "find_rails",
    "provenance_of",
    "restarts",
    "unit_name",
]
