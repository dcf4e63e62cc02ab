"""Chooses a reader, checks what it returns, and applies the options that all formats share."""

import dataclasses
import difflib
import math
from dataclasses import replace
from typing import Any

import numpy as np

from bril_core import registry
from bril_core.errors import BrilError, InputError, PluginError, PooledError
from bril_core.reading.contracts import CHOICES, ROLES, TIME_UNITS, ReadOptions
from bril_core.reading.detection import best_reader
from bril_core.reading.films import with_films
from bril_core.reading.options import no_effect, refuse_unused
from bril_core.reading.plausibility import check_clock, check_positions
from bril_core.reading.regions import check_region_options, with_regions
from bril_core.reading.source import Source, is_source
from bril_core.reading.strays import without_strays
from bril_core.reading.targets import with_targets
from bril_core.recording.model import ORIGINS, Recording, Screen
from bril_core.recording.provenance import read_from
from bril_core.recording.screen import unit_name


def read_recording(source: Any, **options: Any) -> Recording:
    """Read a tracker's export or a table. The format is recognised by content.

    Args:
        source: A file's path, or a pandas or polars DataFrame.
        **options: The attributes of `ReadOptions`.

    Returns:
        The samples, with NaN for every kind of missing one. `targets` is None if there are none.

    Raises:
        InputError: If the file cannot be read, or can be read in more than one way.

    >>> import pandas as pd
    >>> table = pd.DataFrame({"Time (ms)": [0, 4], "Gaze X": [512.0, None], "Gaze Y": [384, None]})
    >>> recording = read_recording(table)
    >>> recording.eyes["gaze"].tolist(), recording.time.tolist()
    ([[512.0, 384.0], [nan, nan]], [0.0, 0.004])
    """
    settings = check_options(options)
    opened = Source(source, encoding=settings.encoding)
    recording, reader = _read(opened, settings)
    recording = _checked(recording, reader, opened, settings)
    if getattr(reader.function, "strict", False):
        refuse_unused(opened, settings)
    recording = _with_geometry(with_films(without_strays(recording, opened)), settings)
    if settings.signal == "raw" and recording.units != "raw" and "signal" not in opened.used:
        raise no_effect(opened, "signal", "the format keeps no raw signal beside the gaze")
    check_clock(recording, settings, opened)
    check_positions(recording, settings, opened)
    recording = with_regions(with_targets(recording, settings, opened), settings, opened)
    return replace(recording, provenance=read_from(opened.path, reader.name, settings))


def _read(source: Source, settings: ReadOptions) -> tuple[Any, registry.Method]:
    reader = registry.get("readers", settings.format) if settings.format else _detect(source)
    try:
        return reader.function.read(source, settings), reader
    except (BrilError, MemoryError, Warning):
        raise
    except Exception as error:
        raise PluginError(
            f"{source.name}: the {reader} failed ({type(error).__name__}: {error}). "
            "If the file is in another format, name that with --format."
        ) from error


def list_sessions(source: Any, **options: Any) -> tuple[str, ...]:
    """Returns the names that `session=` takes if a file pools several recordings, and else `()`.

    This costs one reading of the file. `read_recording` raises `PooledError` with the same
    names, which costs nothing for a file that holds one.
    """
    settings = replace(check_options(options), session=None)
    try:
        _read(Source(source, encoding=settings.encoding), settings)
    except PooledError as several:
        return tuple(several.sessions)
    return ()


def as_recording(source: Any, **options: Any) -> Recording:
    """Returns a `Recording` as it is, and reads a path or a pandas or polars DataFrame.

    Args:
        source: Any of these.
        **options: For `read_recording`; none may come with a `Recording`.

    Raises:
        InputError: For anything else.
    """
    if isinstance(source, Recording):
        if given := [name for name, value in options.items() if value is not None]:
            raise InputError(
                f"{given[0]}= has no effect on a Recording. Give it to read_recording."
            )
        return source
    if not is_source(source):
        raise InputError(
            "Give a Recording, a file's path, or a pandas or polars DataFrame, "
            f"not {type(source).__name__}."
        )
    return read_recording(source, **options)


def check_options(options: dict[str, Any]) -> ReadOptions:
    """Returns the keywords of `read_recording`, checked."""
    known = [field.name for field in dataclasses.fields(ReadOptions)]
    for name in options:
        _one_of("option", name, known)
    settings = ReadOptions(**{key: value for key, value in options.items() if value is not None})
    if isinstance(settings.missing, str | int | float):
        settings = replace(settings, missing=(settings.missing,))
    for role in settings.columns:
        _one_of("column role", role, ROLES)
    for name, allowed in (
        ("time_unit", TIME_UNITS),
        ("schedule_unit", TIME_UNITS),
        ("origin", ORIGINS),
        ("target_origin", ORIGINS),
        ("decimal", ".,"),
        *CHOICES.items(),
    ):
        if getattr(settings, name) is not None:
            _one_of(name.replace("_", " "), getattr(settings, name), allowed)
    sizes = {"screen_px": 2, "screen_mm": 2, "distance_mm": 1, "target_duration": 1}
    for name, count in {**sizes, "occurrence": 1, "stimulus_size": 2}.items():
        value = getattr(settings, name)
        if value is not None and not _positive(value, count):
            wanted = "a positive number" if count == 1 else "a positive width and height"
            raise InputError(f"--{name.replace('_', '-')} must be {wanted}, not {value!r}.")
    if not isinstance(settings.delay, int | float) or not math.isfinite(settings.delay):
        raise InputError(f"--delay must be a number of seconds, not {settings.delay!r}.")
    if not 0 <= settings.min_confidence <= 1:
        raise InputError("--min-confidence must be between 0 and 1.")
    if settings.schedule is not None and settings.target_message:
        raise InputError("Give either --schedule or --target-message, not both.")
    check_region_options(settings)
    if settings.format:
        registry.get("readers", settings.format)
    return settings


def _one_of(noun: str, value: Any, allowed: Any) -> None:
    if value not in list(allowed):
        nearest = difflib.get_close_matches(str(value), list(allowed), 1)
        hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
        raise InputError(f"Unknown {noun} {value!r}. {hint}Choose from: {' '.join(allowed)}")


def _positive(value: Any, count: int) -> bool:
    array = np.asarray(value)
    if array.dtype.kind not in "iuf" or array.size != count:
        return False
    return bool(np.all((array > 0) & np.isfinite(array)))


def _detect(source: Source) -> registry.Method:
    if source.path is not None and not source.head.strip():
        raise source.error("the file is empty. Export or copy it again.")
    if (best := best_reader("readers", source)) is None:
        raise source.error(
            "its format is not recognised. Export the samples as text with the tracker's software. "
            f"The formats are: {', '.join(registry.names('readers'))}."
        )
    return best


def _checked(
    recording: Any, reader: registry.Method, source: Source, settings: ReadOptions
) -> Recording:
    if not isinstance(recording, Recording) or not isinstance(recording.eyes, dict):
        raise PluginError(f"The {reader} must return a Recording, with a dict of eyes.")
    count = len(recording)
    if not count:
        raise source.error("it holds no samples. Export it again, with the samples included.")
    shapes: dict[str, Any] = {
        f"eyes[{name!r}]": (gaze, (count, 2)) for name, gaze in recording.eyes.items()
    }
    shapes["time"] = recording.time, (count,)
    shapes["targets"] = recording.targets, (count, 2)
    shapes["trials"] = recording.trials, (count,)
    for name, (array, shape) in shapes.items():
        if array is not None and np.shape(array) != shape:
            raise PluginError(f"The {reader} gave {name} the shape {np.shape(array)}, not {shape}.")
    codes = [code for code in map(_number, settings.missing) if code is not None]
    targets = None if recording.targets is None else _whole_pairs(recording.targets, [])
    if targets is not None and codes:
        # One coordinate of a real target may equal the code, and (0, 0) is a real target.
        coded = np.isin(targets, [code for code in codes if code]).all(1, keepdims=True)
        targets = np.where(coded, np.nan, targets)
    return replace(
        recording,
        eyes={name: _whole_pairs(gaze, codes) for name, gaze in recording.eyes.items()},
        targets=targets,
        time=None if recording.time is None else np.asarray(recording.time, float),
        trials=None if recording.trials is None else _plain(recording.trials),
        extra={name: _plain(values) for name, values in recording.extra.items()},
        messages=tuple(m for m in recording.messages if math.isfinite(m.time)),
        format=recording.format or reader.name,
        source=source.name if source.path else "",
    )


def _plain(values: Any) -> Any:
    """Text is always held as Python strings, which is how writers tell it from numbers."""
    array = np.asarray(values)
    return array.astype(str).astype(object) if array.dtype.kind in "US" else array


def _number(value: Any) -> float | None:
    try:
        return float(value)
    except ValueError:
        return None


def _whole_pairs(pairs: Any, codes: list[float]) -> Any:
    """Half a position is no position."""
    pairs = np.asarray(pairs, float)
    good = np.isfinite(pairs)
    if codes:
        coded = np.isin(pairs, codes)
        # The y of a signal with one axis is 0 throughout, and that is no code.
        coded[:, 1] &= pairs[good[:, 1], 1].any()
        good &= ~coded
    whole = good[:, 0] & good[:, 1]
    return pairs if whole.all() else np.where(whole[:, None], pairs, np.nan)


def _with_geometry(recording: Recording, settings: ReadOptions) -> Recording:
    def pair(given: Any, found: Any) -> Any:
        return found if given is None else (float(given[0]), float(given[1]))

    screen = recording.screen
    origin = settings.origin or recording.origin
    return replace(
        recording,
        screen=Screen(
            pair(settings.screen_px, screen.size_px),
            pair(settings.screen_mm, screen.size_mm),
            settings.distance_mm or screen.distance_mm,
            screen.px_per_degree,
        ),
        units=unit_name(settings.units or recording.units),
        target_units=unit_name(settings.target_units or recording.target_units),
        origin=origin,
        y_down=ORIGINS[origin] if origin else recording.y_down,
    )
