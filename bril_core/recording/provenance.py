"""Where a recording came from and how it was read, in plain values that a calibration can keep."""

import dataclasses
import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from bril_core.files import jsonable
from bril_core.recording.regions import EMBEDDED, Regions, region_paths

#: Hexadecimal digits kept of a fingerprint. It tells recordings apart, and guards no secret.
_DIGITS = 16
#: The longest schedule or table of regions that is copied when it has no file. The key frames of
#: a film would swamp the rest.
_MOST_ROWS = 2000


@dataclass(frozen=True)
class Provenance:
    """The source of some samples. The fingerprints are filled in when they are calibrated.

    Attributes:
        source: The file's absolute path; empty for a DataFrame or arrays.
        format: The name of the reader.
        reading: The keywords given to `read_recording`, less those left at their defaults. A
            schedule is its file's absolute path, or its content if it had no file, and so are
            regions.
        unsaved: The keywords that were given too, and whose values could not be kept.
        fingerprints: Of the gaze of each eye that was fitted.
        targets_fingerprint: Of the targets at each sample, which `delay` or a schedule changes,
            and of the regions.
        clock: The earliest and the latest time of the samples, in seconds, if they have times.
    """

    source: str = ""
    format: str = ""
    reading: dict[str, Any] = field(default_factory=dict)
    unsaved: tuple[str, ...] = ()
    fingerprints: dict[str, str] = field(default_factory=dict)
    targets_fingerprint: str = ""
    clock: tuple[float, float] | None = None

    @property
    def name(self) -> str:
        """The file's name, with the session if one was picked from it; empty without a file."""
        # Windows' paths take either separator, so this serves a file from any system.
        name, session = PureWindowsPath(self.source).name, self.reading.get("session")
        return f"{name} ({session})" if name and session is not None else name


def fingerprint(values: Any) -> str:
    """Returns a short text that stands for these numbers, on any computer.

    >>> fingerprint([[1, np.nan]]) == fingerprint([[1.0, -np.nan]]) != fingerprint([[1, 2]])
    True
    """
    # Single precision hides the last digit, in which parsers of text may differ.
    with np.errstate(over="ignore"):
        numbers = np.array(values, "<f4", order="C")
    numbers[~np.isfinite(numbers)] = np.inf
    numbers += 0  # -0.0 becomes 0.0
    return hashlib.sha256(numbers.tobytes()).hexdigest()[:_DIGITS]


def read_from(path: Any, format: str, options: Any) -> Provenance:
    """Returns the provenance of what a reader made of a path, or of None, with `ReadOptions`."""
    reading, unsaved = {}, []
    defaults = type(options)()
    for name in (each.name for each in dataclasses.fields(options)):
        value = getattr(options, name)
        try:
            value = {"schedule": _schedule, "regions": _regions}.get(name, _plain)(value)
        except TypeError:
            unsaved.append(name)
            continue
        # Keeping the other columns changes no sample.
        if name != "keep_columns" and value != _plain(getattr(defaults, name)):
            reading[name] = value
    source = "" if path is None else os.path.abspath(path)
    return Provenance(source, format, reading, tuple(unsaved))


def provenance_of(recording: Any, eyes: Iterable[str] | None = None) -> Provenance:
    """Returns a `Recording`'s provenance, with fingerprints of these eyes as they are now."""
    known = getattr(recording, "provenance", None) or Provenance(format=recording.format)
    names = recording.eyes if eyes is None else eyes
    return dataclasses.replace(
        known,
        fingerprints={name: fingerprint(recording.eyes[name]) for name in names},
        targets_fingerprint=shown_fingerprint(recording),
        clock=clock_of(recording.time),
    )


def shown_fingerprint(recording: Any) -> str:
    """Returns the fingerprint of a `Recording`'s targets and regions; empty if it has neither."""
    shown = "" if recording.targets is None else fingerprint(recording.targets)
    if (regions := getattr(recording, "regions", None)) is None:
        return shown
    # Counted from the first sample, times keep their fractions of a second in single precision.
    first = (clock_of(recording.time) or (0.0,))[0]
    times = (np.round(each - first, 4) for each in (regions.start, regions.end))
    shapes = regions.center, regions.size, regions.ellipse, regions.angle
    numbers = np.column_stack([*times, *shapes, regions.name, regions.fit, regions.showing])
    text = "\n".join([shown, fingerprint(numbers), *regions.names])
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:_DIGITS]


def clock_of(time: Any) -> tuple[float, float] | None:
    """Returns the earliest and the latest of these times, or None if they span nothing."""
    known = np.asarray(() if time is None else time, float)
    known = known[np.isfinite(known)]
    return (float(known.min()), float(known.max())) if len(known) and np.ptp(known) else None


def _plain(value: Any) -> Any:
    value = jsonable(value)
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    raise TypeError


def _schedule(given: Any) -> Any:
    """A path; rows; `{"table": columns}` for a DataFrame; or the fields of a `Schedule`."""
    if given is None or isinstance(given, str | os.PathLike):
        return given and os.path.abspath(os.path.expanduser(given))
    fields = vars(given) if dataclasses.is_dataclass(given) else None
    if len(fields["rows"] if fields else given) > _MOST_ROWS:
        raise TypeError
    if hasattr(given, "columns"):
        return _plain({"table": {name: given[name].to_list() for name in given.columns}})
    return _plain(fields or given)


def _regions(given: Any) -> Any:
    """A path, a list of paths, `EMBEDDED`, or a table as plain columns or rows."""
    if given is None or (isinstance(given, str) and given == EMBEDDED):
        return given
    if paths := [os.path.abspath(path) for path in region_paths(given)]:
        return paths if isinstance(given, list | tuple) else paths[0]
    if isinstance(given, Regions):
        given = given.to_dict()
    elif hasattr(given, "columns"):
        given = {name: given[name].to_numpy() for name in given.columns}
    rows = max(map(np.size, given.values()), default=0) if isinstance(given, dict) else len(given)
    if rows > _MOST_ROWS:
        raise TypeError
    return _plain(given)
