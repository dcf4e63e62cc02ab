"""What a reader plugin provides, and the options that it is given."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bril_core.reading.source import Source
from bril_core.recording.model import Recording
from bril_core.types import XY, Array

#: What a column can be named as, with `columns={role: name}`.
ROLES = (
    *("x", "y", "left_x", "left_y", "right_x", "right_y", "target_x", "target_y"),
    *("time", "trial", "message", "stimulus"),
    *("valid", "left_valid", "right_valid", "session"),
    *("schedule_start", "schedule_end", "schedule_x", "schedule_y"),
)
#: Seconds in each unit of time.
TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
#: The values of the options that choose between two ways to read.
CHOICES = {"signal": ("gaze", "raw"), "schedule_kind": ("steps", "path")}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The keywords of `read_recording`. On the command line each is a flag: `--time-unit`.

    Attributes:
        format: A reader's name. By default the content decides.
        columns: Role -> column name, for names that are not recognised. A role is one of `x`,
            `y`, `left_x`, `left_y`, `right_x`, `right_y`, `target_x`, `target_y`, `time`,
            `trial`, `message`, `stimulus`, `valid`, `left_valid`, `right_valid`, `session`,
            `schedule_start`, `schedule_end`, `schedule_x` and `schedule_y`. A number stands for a
            column's place, from 1. In an EyeLink or PyGaze file, `target_x` and `target_y` name
            trial variables. `none` as `valid` or `session` ignores such a column.
        time_unit: `s`, `ms`, `us` or `ns`, where the file does not say.
        decimal: `.` or `,`, where a table's numbers can be read both ways.
        encoding: Of a text file that is not in UTF-8, UTF-16 or Windows-1252.
        missing: Further values that mean missing, such as -9999.
        sheet: The sheet of a workbook. By default, the first that holds a recording.
        session: Which recording to take from a file that holds several.
        min_confidence: Samples below this confidence are missing.
        signal: `raw` for the tracker's uncalibrated signal, in an ioHub or EDF file.
        keep_columns: Whether to load the other columns too, as `Recording.extra`. With `numbers`,
            one of plain numbers comes as floats and not as text, in an eighth of the memory.
        units: Of the gaze, in place of what the file says.
        target_units: Of the targets.
        origin: Where the screen's (0, 0) is: `top-left`, `bottom-left`, `center` (y up) or
            `center-y-down`.
        target_origin: The same for targets that use another origin than the gaze. They are moved
            to the gaze's, or keep their own if the screen's size in their units is unknown.
        screen_px: Width and height.
        screen_mm: Width and height.
        distance_mm: From the eyes to the screen.
        schedule: The targets: a table's path, a DataFrame, or rows in seconds: of
            `(start, end, x, y)`, or of `(time, x, y)` for a path.
        schedule_unit: The unit of the schedule's times, where it does not say.
        schedule_kind: Whether the target of a schedule without ends jumps from row to row
            (`steps`) or glides (`path`). By default the rows decide.
        onset: The stimulus or message from which the schedule is timed, or at which a trial's
            target appears. `first-sample` and `clock` (the recording's zero) also serve.
        occurrence: Which showing of `onset` to use, counting from 1. By default, all.
        delay: Seconds by which every target is shifted later, to allow for the saccade.
        target_message: The message that announces a target, such as `TARGET {x} {y}`, or a
            regular expression with two groups. Give two if x and y come in separate messages.
            With `{x}` and `{y}` twice, as for two corners, the target is midway between them.
        target_end: The message that takes a target down.
        target_duration: The longest time for which an announced target stays up, in seconds.
        regions: What was on the screen: a file, a folder or a list of files that each stand for
            the stimulus of their name, a table such as a DataFrame, or `embedded` for the interest
            areas within an EyeLink recording. With a column `stimulus`, times count from each
            onset of that stimulus, and else they are on the recording's clock.
        regions_onset: The stimulus or message from which one file of regions is timed.
        regions_delay: Seconds by which every region is shifted later.
        stimulus_size: The width and height in pixels that the regions were drawn on.
        stimulus_box: Where the stimulus lay: `(left, top, width, height)` in the screen's pixels;
            or in its middle, as large as would `fit`, stretched to `fill` it, or unscaled in the
            `centre`.
    """

    format: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    time_unit: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing: Sequence[str | float] = ()
    sheet: str | None = None
    session: str | None = None
    min_confidence: float = 0.6
    signal: str | None = None
    keep_columns: bool | str = False
    units: str | None = None
    target_units: str | None = None
    origin: str | None = None
    target_origin: str | None = None
    screen_px: XY | None = None
    screen_mm: XY | None = None
    distance_mm: float | None = None
    schedule: Any = None
    schedule_unit: str | None = None
    schedule_kind: str | None = None
    onset: str | None = None
    occurrence: int | None = None
    delay: float = 0.0
    target_message: str | Sequence[str] | None = None
    target_end: str | None = None
    target_duration: float | None = None
    regions: Any = None
    regions_onset: str | None = None
    regions_delay: float = 0.0
    stimulus_size: XY | None = None
    stimulus_box: str | Sequence[float] | None = None

    @property
    def brings_targets(self) -> bool:
        """Whether a schedule or messages give the targets, in place of the file's own."""
        return self.schedule is not None or bool(self.target_message)

    @property
    def own_columns(self) -> dict[str, str]:
        """The `columns` that are the recording's, and not the schedule's."""
        return {role: name for role, name in self.columns.items() if "schedule" not in role}

    def named(self, *roles: str) -> list[str]:
        """Returns the columns that the user named for any of these roles."""
        return [str(self.columns[role]) for role in roles if role in self.columns]


@dataclass(frozen=True, eq=False)
class Schedule:
    """When each target is up, and where.

    Attributes:
        rows: (k, 4) start and end in seconds from an onset, x and y. An infinite end stands for
            the end of the stimulus.
        onsets: For each row, the stimulus or message that it is timed from, if the table says.
        units: Of x and y, if the table says.
        velocity: (k, 2) units a second at which each target leaves its x and y, if any moves.
    """

    rows: Array
    onsets: tuple[str, ...] = ()
    units: str | None = None
    velocity: Array | None = None


@dataclass(frozen=True)
class Reader:
    """A file format.

    Attributes:
        summary: One line for `bril plugins`.
        detect: `(source) -> score`, from a look at `source.head` or `source.lines`. False or 0
            declines. The highest score reads the file, and True counts as 1; the plain table
            scores less than that.
        read: `(source, options) -> Recording`. Raises `source.error(...)` for bad content.
            Schedules, target messages and the options on geometry are applied afterwards.
        read_schedule: `(source, options) -> Schedule`, if the format can hold one.
        strict: Whether `read` adds to `source.used` each of `session`, `sheet`, `min_confidence`,
            `time_unit`, `decimal` and `columns` that it heeds. Any other is then refused, or
            brings a warning.
        endings: Such as `.bhv2`. A study takes files with these from its folders, besides those
            with the usual endings.
        twins: `(path) -> paths`, the other files that reading this one brings with it, by name
            alone. A study takes only the first of them.
    """

    summary: str
    detect: Callable[[Source], float]
    read: Callable[[Source, ReadOptions], Recording]
    read_schedule: Callable[[Source, ReadOptions], Schedule] | None = None
    strict: bool = False
    endings: tuple[str, ...] = ()
    twins: Callable[[Path], list[Path]] | None = None
