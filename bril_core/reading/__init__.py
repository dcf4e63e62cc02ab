"""Reading recordings. The formats themselves are plugins, under the hook `bril_readers`."""

from bril_core.reading import limits
from bril_core.reading.contents import describe, require_targets, target_flags
from bril_core.reading.contracts import CHOICES, ROLES, TIME_UNITS, Reader, ReadOptions, Schedule
from bril_core.reading.dispatch import as_recording, check_options, list_sessions, read_recording
from bril_core.reading.onsets import announced, listing, message_kinds
from bril_core.reading.options import (
    NoEffect,
    NoGaze,
    fixed_time_unit,
    heed_roles,
    no_effect,
    one_session,
)
from bril_core.reading.paths import crossing_time, is_path, path_through, schedule_aspect
from bril_core.reading.plausibility import LOST_CODES
from bril_core.reading.region_contracts import RegionReader, RegionTable
from bril_core.reading.region_files import has_embedded_regions, load_regions, region_files
from bril_core.reading.regions import OF_REGIONS
from bril_core.reading.source import Source, count
from bril_core.reading.strays import warn_of_strays, without_strays
from bril_core.reading.targets import load_schedule, painted
from bril_core.recording.clock import ambiguous_restarts as restarts
from bril_core.recording.clock import is_coarse, sample_step
from bril_core.recording.motion import moving_samples, still_only
from bril_core.recording.regions import check_row_count
from bril_core.recording.showings import showing_numbers as showings

__all__ = [
    "CHOICES",
    "LOST_CODES",
    "OF_REGIONS",
    "ROLES",
    "TIME_UNITS",
    "NoEffect",
    "NoGaze",
    "ReadOptions",
    "Reader",
    "RegionReader",
    "RegionTable",
    "Schedule",
    "Source",
    "announced",
    "as_recording",
    "check_options",
    "check_row_count",
    "count",
    "crossing_time",
    "describe",
    "fixed_time_unit",
    "has_embedded_regions",
    "heed_roles",
    "is_coarse",
    "is_path",
    "limits",
    "list_sessions",
    "listing",
    "load_regions",
    "load_schedule",
    "message_kinds",
    "moving_samples",
    "no_effect",
    "one_session",
    "painted",
    "path_through",
    "read_recording",
    "region_files",
    "require_targets",
    "restarts",
    "sample_step",
    "schedule_aspect",
    "showings",
    "still_only",
    "target_flags",
    "warn_of_strays",
    "without_strays",
]
