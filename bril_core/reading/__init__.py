"""Reading recordings. The formats themselves are plugins, under the hook `bril_readers`."""

from bril_core.reading.contents import describe, require_targets
from bril_core.reading.contracts import Reader, ReadOptions, Schedule
from bril_core.reading.dispatch import read_recording
from bril_core.reading.source import Source

__all__ = [
    "ReadOptions",
    "Reader",
    "Schedule",
    "Source",
    "describe",
    "read_recording",
    "require_targets",
]
