"""The `.gazedata` files of E-Prime's extensions for Tobii, old and new."""

from dataclasses import replace

from bril_core import Reader, ReadOptions, Recording, Source
from bril_core.reading import is_coarse
from bril_core.types import Array
from bril_plugins.readers.tables import columns, timeline
from bril_plugins.readers.tables.table import Header, Table

#: The tracker's clock, and then E-Prime's own.
_CLOCKS = ("tettime", "rttimemicro", "rttime")
_GAZE = ("{axis}gazepos{side}eye", "gazepointpositiondisplay{axis}{side}eye")
_VALID = ("validity{side}eye", "gazepointvalidity{side}eye")


def _fits(header: Header) -> bool:
    return bool(columns.of_eyes(header, *_GAZE))


def _in_two_parts(table: Table, whole: int | None, micro: int | None) -> Array | None:
    """TimestampSec and TimestampMicrosec, which outlast a spreadsheet's rounding of TETTime."""
    if whole is None or micro is None:
        return None
    time = table.numbers(whole) + table.numbers(micro) / 1e6
    return None if is_coarse(time) else time


def read(source: Source, options: ReadOptions) -> Recording:
    """Returns gaze in fractions of the screen. Validity is 0 to 4 in old files, 1 or 0 in new."""
    header = columns.header_of(source, options, _fits, "XGazePosLeftEye or its kin")
    clocks = [index for key in _CLOCKS if (index := header.find(key)) is not None]
    known = columns.of_eyes(header, *_GAZE, valid=_VALID) | {
        "time": next(iter(clocks), None),
        "trial": header.find("trialid", "trial", "trialnumber"),
        "stimulus": header.find("stimulus", "currentobject"),
    }
    roles = columns.choose(header, source, options, known)
    parts = header.find("timestamp"), header.find("timestampmicrosec")
    owners = header.find("subject"), header.find("session")
    table = columns.load(header, roles, options, [*clocks, *parts], owners=owners)
    time = None
    if "time" not in options.columns:
        clock = timeline.finest(table, clocks)
        if clock is not None:
            roles["time"] = clock
        if clock is None or header.keys[clock] != "tettime" or is_coarse(table.numbers(clock)):
            time = _in_two_parts(table, *parts)
    graded = header.find("validitylefteye", "validityrighteye") is not None
    recording = columns.assemble(table, roles, time, graded=graded, lost=-1)
    return replace(recording, units="fraction", origin="top-left")


READER = Reader("E-Prime .gazedata, from a Tobii.", columns.detector(_fits), read, strict=True)
