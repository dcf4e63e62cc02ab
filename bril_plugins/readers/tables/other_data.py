"""Names what a file or a table is, when that is not samples of gaze."""

import re
from collections.abc import Mapping

import numpy as np

from bril_core import InputError, Recording, Source
from bril_core.reading import listing, sample_step
from bril_plugins.readers.tables.table import Header, Table

_EXPORT = "Export the samples as text."
#: By how a file begins.
_FILES = (
    (rb"\xd0\xcf\x11\xe0", "in an old Office format, or E-Prime's .edat. Save it as .xlsx or CSV."),
    (
        rb"(\xef\xbb\xbf)?\s*(\{|\[\s*[\[{])",
        "JSON, such as a calibration, a sidecar or jsPsych's data. Name the recording, as a table "
        "with a row for each sample.",
    ),
    (rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html)", "a web page. Download the file itself."),
    (rb"(\xef\xbb\xbf)?\s*<\?xml", f"XML, such as an experiment or its settings. {_EXPORT}"),
    (rb"version https://git-lfs", "a Git LFS pointer. Fetch the file itself with git lfs pull."),
    (rb"0 {7}.{160}\d\d\.\d\d\.\d\d", f"in the European Data Format, not EyeLink's EDF. {_EXPORT}"),
    (rb"\x80[\x02-\x05]", "a Python pickle, which can run code. Save its samples as CSV."),
    (rb"\x93NUMPY", "a NumPy array. Give its columns names in a DataFrame, or save it as CSV."),
    (rb"XDF:", f"a Lab Streaming Layer recording. {_EXPORT}"),
    (rb"SQLite format", f"an SQLite database. {_EXPORT}"),
    (rb"RD[AX][23]\n|X\n\0\0\0[\2\3]", "R data. Save the samples with write.csv."),
    (rb"ARROW1", "an Arrow or Feather file. Save it as Parquet or CSV."),
    (rb"%PDF|\x89PNG|\xff\xd8\xff", "a picture or a PDF. Name the recording."),
    (rb".{4}ftyp|RIFF|\x1aE\xdf\xa3", "a video or a sound. Name the recording."),
    (rb"BZh\d|\xfd7zXZ|7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd", "an archive. Unpack it first."),
)
_SAMPLES = "Export the samples: a sample report, all_gaze or gaze.csv."
#: By the keys of a table's columns, joined by spaces.
_TABLES = (
    (r"(?=.*\bnormposx\b).*\beyeid\b", "pupils in the eye camera. Name gaze_positions.csv."),
    (r"(?=.*\bnormposx\b).*\bduration\b", f"fixations, and no samples. {_SAMPLES}"),
    (r".*\b(currentfix|fix(ation)?(point|position)?x\b)", f"fixations, and no samples. {_SAMPLES}"),
    (r".*\b(currentsac|saccadeid|saccadestart)", f"saccades, and no samples. {_SAMPLES}"),
    (r".*\b(ialabel|iadwelltime|aoiname)\b", f"areas of interest, and no samples. {_SAMPLES}"),
    (
        r".*(opticalaxis|gazedirection|gazenormal)",
        "directions in space. Export gaze on the screen.",
    ),
)
#: Hz. No tracker is slower.
_SLOWEST = 5
#: The keys of columns that give an event's length, its end or a fixation's number.
_OF_EVENTS = re.compile(
    r"(fix|fixation|gaze|look|event)?(dur|duration|length|dwell(time)?|t?end(time)?|stop(time)?"
    r"|offset(time)?|timeend|endtimestamp)|(fix|fixation)(id|index|no|nr|num|number)?"
)
#: The share of the rows with which such a column changes, if each row is an event.
_MOSTLY = 0.7
#: Rows. Fewer say nothing of their kind.
_ENOUGH = 10
#: Rows. More add nothing.
_LOOKED_AT = 5000
#: Gaze jumps if its usual step is this share of its spread. Samples step by far less.
_JUMP = 0.3
#: Seconds. Fixations seldom follow each other faster.
_SHORTEST_FIXATION = 0.1
#: Seconds. A tracker that steps by less has a steady clock. Fixations' milliseconds that were
#: taken for microseconds do not.
_FASTEST_UNEVEN = 0.001
#: A clock is not steady if its longer steps are this many times its shorter ones.
_UNEVEN = 1.2


def what_is(source: Source) -> str | None:
    """Returns what a file is and what to do with it, if it is of a known kind that is no table."""
    found = (text for start, text in _FILES if re.match(start, source.head, re.DOTALL))
    return next((f"it is {text}" for text in found), None)


def refuse_table(header: Header, source: Source) -> None:
    """Raise an error that says what a table without gaze columns holds. Else returns nothing."""
    top = "\n".join(source.lines[:50]) if source.frame is None else source.frame[:20].to_csv()
    if re.search(r"""\[\s*\{\s*["']+(x|y|t)["']+\s*:""", top):
        raise source.error(
            "its samples are nested, as a list in one cell of each trial's row. Unnest them to a "
            "row for each sample, as with pandas' explode and json_normalize."
        )
    for keys, text in _TABLES:
        if re.match(keys, " ".join(header.keys)):
            raise source.error(f"its rows are {text}")
    if re.search(r"[(\[]\s*-?[\d.]+\s*[, ]\s*-?[\d.]+\s*[)\]]", top):
        raise source.error(
            "no gaze columns were found, but some cells hold pairs. Name such a column for both "
            f"axes: --column x=NAME --column y=NAME. The columns: {listing(header.names, 60)}."
        )


def depth_column(header: Header, roles: Mapping[str, int]) -> int | None:
    """Returns the column that is to z as the first eye's is to x, if there is one."""
    x = next(roles[role] for role in ("left_x", "right_x", "x") if role in roles)
    return header.find(header.keys[x].replace("x", "z")) if "x" in header.keys[x] else None


def event_columns(header: Header) -> list[int]:
    """Returns the columns whose names say that each row lasts a while, or is a fixation."""
    return [index for index, key in enumerate(header.keys) if _OF_EVENTS.fullmatch(key)]


def _as_events(recording: Recording, table: Table, marks: list[int]) -> str | None:
    """Why the rows seem to be fixations or trials, if they do."""
    step = sample_step(recording.time)
    if (step or 0) > 1 / _SLOWEST:
        return f"they are {step:.3g} s apart"
    gaze = next(iter(recording.eyes.values()))[:_LOOKED_AT]
    gaze = gaze[np.isfinite(gaze).all(1)]
    if len(gaze) < _ENOUGH:
        return None
    # Times without a unit cannot tell, since 250 apart may be milliseconds or microseconds.
    moves, spread = (
        np.median(np.hypot(*d.T)) for d in (np.diff(gaze, axis=0), gaze - np.median(gaze, 0))
    )
    jumps = moves > _JUMP * spread
    for index in marks:
        changes = np.mean(np.diff(table.coded(index)[1]) != 0) > _MOSTLY
        untimed = step is None and "dur" in table.names[index].casefold()
        if changes and (jumps or untimed or (step or 0) > _SHORTEST_FIXATION):
            return f"each has its own {table.names[index]!r}"
    if jumps and step and step < _FASTEST_UNEVEN:
        low, high = np.nanpercentile(np.diff(np.asarray(recording.time)[:_LOOKED_AT]), [25, 75])
        if high > _UNEVEN * low > 0:
            return "they come at uneven times, and the gaze jumps from each to the next"
    return None


def warn_of_rows(recording: Recording, table: Table, marks: list[int], depth: int | None) -> None:
    """Warn if the rows look like fixations, or the gaze like directions. Returns nothing.

    Args:
        recording: What was read.
        table: Its rows.
        marks: Its `event_columns`.
        depth: The column of z.
    """
    if len(table) < _ENOUGH:
        return
    if why := _as_events(recording, table, marks):
        table.source.warn(
            f"its rows look like fixations or trials and not like samples, since {why}. Export "
            "the samples, or check --time-unit."
        )
    try:
        z = None if depth is None else table.numbers(depth)
    except InputError:
        return
    if z is not None:
        lengths = np.hypot(np.hypot(*next(iter(recording.eyes.values())).T), z)
        lengths = lengths[lengths > 0]
        if len(lengths) and np.mean(np.abs(lengths - 1) < 0.01) > 0.9:
            table.source.warn(
                "its gaze columns are two parts of a direction in space, and no place on a "
                "screen. They can be calibrated, but not validated as they are."
            )
