"""Neurodata Without Borders, version 2: eye position, with targets from the trials table.

The file is read as the HDF5 that the standard describes, so pynwb need not be installed.
"""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from bril_core import Reader, ReadOptions, Recording, Source
from bril_core.reading import fixed_time_unit, sample_step
from bril_core.types import Array
from bril_plugins.readers import nwb_events, nwb_trials
from bril_plugins.readers.binary import CERTAIN, hdf5, roles, trials
from bril_plugins.readers.binary.isolation import isolated
from bril_plugins.readers.nwb_series import (
    Series,
    all_series,
    names_for,
    of_gaze,
    of_target,
    times_of,
)
from bril_plugins.readers.tables import names, one_axis, origins
from bril_plugins.readers.tables.columns import is_off
from bril_plugins.readers.tables.table import along_x

_KIND = "an NWB file"
_NO_UNIT = ("", "n/a", "n.a.", "na", "unknown", "none")


def detect(source: Source) -> float:
    """Returns the score for an HDF5 file with the objects that every NWB file must have."""
    return CERTAIN * hdf5.holds(source, "session_start_time", "identifier", "acquisition")


def read(source: Source, options: ReadOptions) -> Recording:
    """Returns the eye's position in its stated unit, with the trials' events and targets."""
    roles.heed_pairs(source, options, *["valid"] * is_off(options, "valid"))
    fixed_time_unit(source, options, "s")
    with hdf5.opened(source) as file:
        found = all_series(file)
        series = [each for each in found if each.data.dtype.kind in "iuf" and each.data.ndim < 3]
        gaze = of_gaze(series, source, options)
        recording = _samples(file, gaze, options)
        if not is_off(options, "valid"):
            _lose_invalid(recording, file, [part for own in gaze.values() for part in own])
        tables = nwb_trials.tables(file)
        notes = nwb_events.messages(file, found)
        recording = replace(
            recording,
            messages=tuple(sorted([*notes, *nwb_trials.messages(tables)], key=lambda m: m.time)),
            stimuli=nwb_events.stimuli(file),
            columns=(*(each.path for each in series), *nwb_trials.column_names(tables)),
        )
        if options.brings_targets:
            return recording
        named = names_for(names.TARGET, options)
        moving = of_target(series, named, source)
        rows = None if named and moving else nwb_trials.rows(tables, named, source, options)
        if rows is not None:
            return trials.with_targets(recording, rows, options, source)
        return _with_series(recording, file, moving, options) if moving else recording


def _values(file: hdf5.File, series: Series) -> Array:
    """The chosen columns in the series' unit."""
    if series.turned:
        stored = file.values(series.data).T[:, list(series.columns or (0,))]
    else:
        stored = file.values(series.data, list(series.columns) if series.width > 1 else None)
    attributes = series.data.attrs
    scale, offset = (
        float(str(np.ravel(attributes.get(name, default))[0]))
        for name, default in (("conversion", 1), ("offset", 0))
    )
    return stored.reshape(len(stored), -1).astype(float) * scale + offset


def _positions(file: hdf5.File, parts: list[Series], y: str, options: ReadOptions) -> Array:
    """The (n, 2) positions in these series. `y` is the role of their second axis."""
    values = np.hstack([_values(file, part) for part in parts])
    if is_off(options, y):
        return along_x(values[:, 0])
    if values.shape[1] == 1:
        one_axis.warn(file.source, parts[0].path, y)
        return along_x(values[:, 0])
    return values


def _unit(series: Series) -> str | None:
    unit = hdf5.text(series.data.attrs.get("unit", "")).strip()
    if re.match(r"(?i)(visual )?deg", unit):
        return "deg"
    return None if unit.lower() in _NO_UNIT else names.unit_of(unit) or unit


def _on_one_clock(file: hdf5.File, parts: list[Series]) -> tuple[Array, float | None]:
    time, rate = times_of(file, parts[0])
    for part in parts[1:]:
        own = times_of(file, part)[0]
        slack = (sample_step(time) or 0) / 2
        apart = own.shape != time.shape or np.any(np.abs(own - time) > slack)
        if apart or _unit(part) != _unit(parts[0]):
            raise file.source.error(
                f"{parts[0].path!r} and {part.path!r} differ in their times or units. Read one at "
                "a time, with --column x=NAME."
            )
    return time, rate


def _samples(file: hdf5.File, gaze: dict[str, list[Series]], options: ReadOptions) -> Recording:
    eyes = {eye: _positions(file, own, names.EYES[eye][1], options) for eye, own in gaze.items()}
    parts = [part for own in gaze.values() for part in own]
    time, rate = _on_one_clock(file, parts)
    frame = file.find("reference_frame", parts[0].group)
    said = "" if frame is None else hdf5.text(file.values(frame))
    return Recording(
        eyes,
        time,
        units=_unit(parts[0]),
        origin=origins.origin_in(said, file.source, options),
        rate=rate,
    )


def _lose_invalid(recording: Recording, file: hdf5.File, parts: list[Series]) -> None:
    """Make the gaze missing during the times that the file itself marks as invalid."""
    time = np.asarray(recording.time)
    lost = np.zeros(len(time), bool)
    for start, stop in nwb_events.invalid_times(file, parts):
        lost |= (time >= start) & (time < stop)
    if lost.any():
        for gaze in recording.eyes.values():
            gaze[lost] = np.nan
        file.source.warn(
            f"{lost.sum():,} samples lie within its invalid_times, and were made missing. To keep "
            "them, add --column valid=none."
        )


def _with_series(
    recording: Recording, file: hdf5.File, parts: list[Series], options: ReadOptions
) -> Recording:
    """Each position holds until the next, and the last for as long as the longest did."""
    assert recording.time is not None
    positions = _positions(file, parts, "target_y", options)
    time = _on_one_clock(file, parts)[0]
    order = np.argsort(time, kind="stable")
    time, positions = time[order], positions[order]
    # A nanosecond keeps a sample that falls exactly on a change clear of rounding.
    index = np.searchsorted(time, recording.time + 1e-9, "right") - 1
    end = time[-1] + (np.diff(time).max() if len(time) > 1 else np.inf)
    shown = (index >= 0) & (recording.time + 1e-9 < end)
    targets = np.where(shown[:, None], positions[index], np.nan)
    return replace(recording, targets=targets, target_units=_unit(parts[0]))


READER = Reader(
    "Neurodata Without Borders (NWB 2).",
    detect,
    partial(isolated, read, _KIND),
    strict=True,
    endings=(".nwb",),
)
