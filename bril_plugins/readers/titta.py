"""Tobii data as Titta saves it: HDF5 from Python, and MAT-files from MATLAB."""

import io
import pickle
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bril_core import Message, Reader, ReadOptions, Recording, Screen, Source
from bril_core.reading import fixed_time_unit, listing, no_effect
from bril_core.types import Array
from bril_plugins.readers import titta_validation
from bril_plugins.readers.binary import CERTAIN, hdf5, matfile
from bril_plugins.readers.binary.isolation import isolated
from bril_plugins.readers.binary.values import field, is_cell, numbers, scalar
from bril_plugins.readers.tables import quantities

_KIND = "a Titta file"
_SIDES = ("left", "right")
_CLOCK = "system_time_stamp"


def detect(source: Source) -> float:
    """Returns the score for its HDF5. Its MAT-files come through the `matlab` reader."""
    return CERTAIN * (hdf5.holds(source, "gaze/axis0") or hdf5.holds(source, "gaze/table", "msg"))


def read(source: Source, options: ReadOptions) -> Recording:
    """Returns both eyes' gaze in fractions of the screen, and the messages."""
    if matfile.is_matfile(source):
        with matfile.variables(source) as found:
            return from_variables(found, source, options)
    with hdf5.opened(source) as file:
        gaze, notes = _frame(file, "gaze"), _frame(file, "msg")
        rate = np.ravel(file.root.attrs.get("sampling_frequency", []))
    eyes = {}
    for side in _SIDES:
        x, y = (gaze.pop(f"{side}_gaze_point_on_display_area_{axis}", None) for axis in "xy")
        if x is not None and y is not None:
            eyes[side] = _valid(np.column_stack([x, y]), gaze.get(f"{side}_gaze_point_valid"))
    if not eyes or _CLOCK not in gaze:
        raise source.error(
            "it is not an ioHub file, and its table `gaze` lacks Titta's columns. It has: "
            f"{listing(gaze, 40) or 'none that can be read'}. Write it as CSV with pandas."
        )
    stamps, texts = notes.get(_CLOCK, ()), notes.get("msg", ())
    recording = Recording(
        eyes,
        gaze[_CLOCK] / 1e6,
        messages=tuple(Message(t / 1e6, str(m)) for t, m in zip(stamps, texts, strict=True)),
        rate=scalar(rate),
        extra=gaze if options.keep_columns else {},
    )
    return _finished(recording, source, options)


def _valid(gaze: Array, flags: Array | None) -> Array:
    lost = np.zeros(len(gaze), bool) if flags is None else np.ravel(flags) == 0
    return np.where(lost[:, None], np.nan, gaze.astype(float))


def _frame(file: hdf5.File, key: str) -> dict[str, Array]:
    """The columns of a DataFrame in pandas' fixed format, which has a block for each type.

    `pandas.read_hdf` is not used, since it runs whatever code a file's pickles name.
    """
    nodes = file.children(file.find(key))
    blocks = [name for name in nodes if re.fullmatch(r"block\d+_values", name)]
    columns: dict[str, Array] = {}
    for block in blocks:
        labels = nodes.get(block.replace("values", "items"), nodes.get("axis0"))
        # An empty block holds one value all the same, and states its true shape apart.
        if labels is None or "shape" in nodes[block].attrs:
            continue
        names = [hdf5.text(name) for name in file.values(labels)]
        held = file.values(nodes[block])
        if held.dtype == object:
            held = np.array(_Inert.unpickled(held[0].tobytes()), object)
        columns |= zip(names, held.reshape(-1, len(names)).T, strict=True)
    return columns


class _Inert:
    """Stands in for every class and function that a pickle names, so that none of them runs."""

    def __init__(self, *arguments: Any) -> None:
        self.state: Any = arguments

    def __setstate__(self, state: Any) -> None:
        self.state = state

    @staticmethod
    def unpickled(data: bytes) -> list[Any]:
        """The items of a pickled NumPy array of objects, which are the last part of its state."""

        class Unpickler(pickle.Unpickler):
            def find_class(self, module: str, name: str) -> type:
                return _Inert

        items = Unpickler(io.BytesIO(data)).load().state[-1]
        return [item if isinstance(item, str | int | float) else np.nan for item in items]


def session_in(found: Mapping[str, Any]) -> Any:
    """Returns the struct that Titta's `collectSessionData` gave, saved whole or by its fields."""
    holders = [found, *(found[name] for name in found)]
    return next((h for h in holders if field(h, "data.gaze.systemTimeStamp") is not None), None)


def from_variables(found: Mapping[str, Any], source: Source, options: ReadOptions) -> Recording:
    """Returns the recording in the variables of a MAT-file."""
    session = session_in(found)
    if session is None:
        raise source.error("it has no data.gaze, as Titta's files do. Leave the format out.")
    gaze = field(session, "data.gaze")
    time = numbers(gaze["systemTimeStamp"]).ravel() / 1e6
    eyes, extra = {}, {}
    for side in _SIDES:
        points = numbers(field(gaze, f"{side}.gazePoint.onDisplayArea"))
        flags = numbers(field(gaze, f"{side}.gazePoint.valid"))
        if points.shape == (2, len(time)):
            eyes[side] = _valid(points.T, flags if flags.size else None)
        if options.keep_columns:
            extra[f"{side}_pupil_diameter"] = numbers(field(gaze, f"{side}.pupil.diameter")).ravel()
    notes = session.get("messages", session.get("msgs"))
    notes = notes if is_cell(notes) and notes.shape[1:] == (2,) else ()
    area = field(session.get("geometry", session.get("geom")), "displayArea")
    rates = (scalar(field(session, f"systemInfo.{n}")) for n in ("frequency", "samplingRate"))
    corners = numbers(field(session, "expt.winRect")).ravel()
    pixels = corners[2:] - corners[:2] if len(corners) == 4 else field(session, "expt.resolution")
    recording = Recording(
        eyes,
        time,
        messages=tuple(Message((scalar(t) or np.nan) / 1e6, str(text)) for t, text in notes),
        screen=Screen(
            quantities.size(numbers(pixels).ravel().tolist()),
            quantities.size([scalar(field(area, side)) for side in ("width", "height")]),
        ),
        rate=next(filter(None, rates), None),
        extra={name: own for name, own in extra.items() if len(own) == len(time)},
    )
    return _finished(recording, source, options)


def _finished(recording: Recording, source: Source, options: ReadOptions) -> Recording:
    assert recording.time is not None
    if options.own_columns:
        reason = f"it is {_KIND}. To name the variables of a MAT-file yourself, add --format matlab"
        raise no_effect(source, "columns", reason)
    fixed_time_unit(source, options, "us")
    # The clock is adjusted now and then, which can set a sample back, but not one in ten.
    if np.count_nonzero(np.diff(recording.time) <= 0) > len(recording.time) / 10:
        raise source.error(
            "it is not an ioHub file. It is laid out as Titta's are, but its time stamps do not "
            "count up. Copy it again."
        )
    recording = replace(recording, units="fraction", origin="top-left", format="titta")
    return titta_validation.with_targets(recording, source, options)


READER = Reader(
    "Tobii data from Titta: HDF5 or MAT.", detect, partial(isolated, read, _KIND), strict=True
)
