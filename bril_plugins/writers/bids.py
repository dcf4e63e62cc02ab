"""Writes a corrected recording as BIDS: for each eye a table without a header, and sidecars."""

import json
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from bril_core import BrilWarning, Correction, InputError, Recording, Source, __version__, files
from bril_core.correction import pieces
from bril_core.files import spare_inputs
from bril_core.reading import sample_step
from bril_core.recording import restarts
from bril_core.types import Array
from bril_plugins.readers.bids import ORIGINS
from bril_plugins.writers import table
from bril_plugins.writers.columns import Columns

SUFFIX = "_physio.tsv.gz"
_COMBINED = "combined"
_MAKER = {"GeneratedBy": [{"Name": "bril", "Version": __version__}]}
#: Sampling intervals. A step this long lacks a sample; an uneven clock's long steps are shorter.
_GAP = 1.75
#: Empty rows, nearly three hours' worth at 1 kHz. More would swamp the samples.
_MOST_EMPTY = 10_000_000


def write(correction: Correction, destination: Path, stem: str, inputs: list[Any]) -> list[Path]:
    """Write beside a `*_physio.tsv.gz` name, or as a dataset in a folder. Returns the files."""
    recording = correction.recording
    step = sample_step(recording.time)
    if recording.time is None or not (rate := recording.rate or (1 / step if step else None)):
        raise InputError("BIDS needs times. Name their column with --column time=NAME.")
    documents: dict[Path, dict[str, Any]] = {}
    if destination.name.endswith(SUFFIX):
        folder, run = destination.parent, destination.name.removesuffix(SUFFIX)
    else:
        folder, run = _place(destination, stem.removesuffix("_physio"))
        if not (description := destination / "dataset_description.json").exists():
            about = {"BIDSVersion": "1.11.0", "DatasetType": "derivative"}
            documents[description] = {"Name": "Gaze corrected with BRIL", **about}
    single = len(recording.eyes) == 1 and destination.name.endswith(SUFFIX)
    asked, run = run, re.sub(r"_recording-[^_]+", "", run)
    tables: dict[Path, Columns] = {}
    # BIDS calls the eyes together `cyclopean`, and gives them a file like either eye's.
    together = [_COMBINED] * (len(correction.calibrations) > 1)
    for number, eye in enumerate([*recording.eyes, *together], 1):
        name = asked if single else f"{run}_recording-eye{number}"
        columns = tables[folder / f"{name}{SUFFIX}"] = _unbroken(_columns(correction, eye), rate)
        documents[folder / f"{name}_physio.json"] = _sidecar(correction, eye, columns, rate)
        if recording.messages or recording.stimuli:
            tables[folder / f"{name}_physioevents.tsv.gz"] = _messages(recording)
            documents[folder / f"{name}_physioevents.json"] = {
                "Columns": ["onset", "message"],
                "OnsetSource": "timestamp",
                "Description": "Messages and stimuli, on the clock of the samples.",
                "message": {"Description": "The text that was logged."},
            }
    events = folder / f"{run}_events.tsv"
    documents[events.with_suffix(".json")] = {"StimulusPresentation": _screen(recording)}
    spare_inputs([*tables, *documents, events], inputs)
    for path in [*tables, *documents, events]:
        _spare_other_files(path)
    for path, columns in tables.items():
        with files.atomic_path(path) as temporary:
            spans = pieces(len(next(iter(columns.values()))))
            parts = ({name: own[rows] for name, own in columns.items()} for rows in spans)
            table.write_text(parts, temporary, "\t", packed=True, bids=True)
    for path, document in documents.items():
        files.write_text(path, json.dumps(files.jsonable(document | _MAKER), indent=2) + "\n")
    files.write_text(events, _events(recording))
    return [*tables, *documents, events]


def _place(root: Path, stem: str) -> tuple[Path, str]:
    """The folder and the name of the run, from the input's name if that is BIDS's already."""
    if not re.match(r"sub-[A-Za-z0-9]+_.*task-", stem):
        stem = f"sub-{re.sub('[^A-Za-z0-9]', '', stem) or '01'}_task-gaze"
    levels = [part for part in stem.split("_")[:2] if part.startswith(("sub-", "ses-"))]
    return root.joinpath(*levels, "beh"), stem


def _spare_other_files(path: Path) -> None:
    """The user named at most one of these files, so only BRIL's own earlier ones are replaced."""
    sidecar = path.with_name(re.sub(r"\.tsv(\.gz)?$", ".json", path.name))
    if path.exists() and not (sidecar.is_file() and b'"Name": "bril"' in Source(sidecar).head):
        raise InputError(f"{path} exists, and BRIL did not write it. Choose another folder.")


def _columns(correction: Correction, eye: str) -> Columns:
    recording = correction.recording
    assert recording.time is not None
    columns = {"timestamp": recording.time}
    gaze = correction.combined if eye == _COMBINED else recording.eyes[eye]
    columns["x_coordinate"], columns["y_coordinate"] = correction.rounded(gaze).T
    if eye != _COMBINED:
        columns["raw_x"], columns["raw_y"] = correction.raw.eyes[eye].T
    if recording.targets is not None:
        columns["target_x"], columns["target_y"] = recording.targets.T
    if recording.trials is not None:
        columns["trial"] = recording.trials
    if correction.excluded is not None:
        columns["excluded"] = correction.excluded * 1.0
    for name, values in correction.raw.extra.items() if eye != _COMBINED else ():
        label = re.sub(r"\W+", "_", name).strip("_")
        columns.setdefault(f"source_{label}", values * 1 if values.dtype == bool else values)
    return columns


def _unbroken(columns: Columns, rate: float) -> Columns:
    """BIDS times a row by its number and the rate, so pauses and lost samples get empty rows."""
    time = columns["timestamp"]
    if not np.isfinite(time).all() or len(restarts(time)):
        return columns
    gaps = np.flatnonzero(np.diff(time) * rate >= _GAP) + 1
    # Counting from the start keeps samples that come in bursts from passing for a loss.
    owed = np.rint((time[gaps] - time[0]) * rate) - gaps
    room = np.rint((time[gaps] - time[gaps - 1]) * rate) - 1
    counts, total = np.ones(len(time), int), 0
    for row, due, most in zip(gaps.tolist(), owed.tolist(), room.tolist(), strict=True):
        empty = int(min(max(due - total, 0), most))
        counts[row - 1], total = 1 + empty, total + empty
    if total > _MOST_EMPTY:
        text = "The pauses are too long to fill with empty rows, so go by the column timestamp."
        warnings.warn(text, BrilWarning, stacklevel=2)
    if not 0 < total <= _MOST_EMPTY:
        return columns
    above = np.repeat(np.arange(len(time)), counts)
    place = np.arange(len(above)) - np.repeat(np.cumsum(counts) - counts, counts)
    below = np.minimum(above + 1, len(time) - 1)
    # What was shown on both sides of a gap was shown during it.
    shown = [name for name in ("target_x", "target_y", "trial") if name in columns]
    goes_on = np.all([columns[name][above] == columns[name][below] for name in shown], axis=0)
    filled = {
        name: _blanked(values[above], (place > 0) & ~(goes_on & (name in shown)))
        for name, values in columns.items()
    }
    steps = (time[below] - time[above]) / counts[above]
    return filled | {
        "timestamp": np.where(place > 0, (time[above] + place * steps).round(6), time[above])
    }


def _blanked(values: Array, empty: Array) -> Array:
    """Whole numbers become text, since a float would round a long one."""
    if values.dtype.kind == "f":
        return np.where(empty, np.nan, values)
    return np.where(empty, "", values.astype(str)).astype(object)


def _units(units: str | None) -> str:
    return "pixel" if units == "px" else units or "arbitrary"


def _sidecar(correction: Correction, eye: str, columns: Columns, rate: float) -> dict[str, Any]:
    recording = correction.recording
    meanings = {
        "{}_coordinate": ("Corrected gaze", recording.units),
        "raw_{}": ("Gaze as recorded", correction.raw.units),
        "target_{}": ("The target shown", recording.target_units),
    }
    described: dict[str, Any] = {name: {"Description": "As in the source."} for name in columns}
    described["timestamp"] = {"Description": "The time of the sample.", "Units": "s"}
    if "excluded" in columns:
        described["excluded"] = {"Description": "1 where the calibration is not known to hold."}
    for pattern, (meaning, units) in meanings.items():
        for axis in "xy":
            if (name := pattern.format(axis)) in columns:
                described[name] = {"Description": f"{meaning}, {axis}.", "Units": _units(units)}
    # BIDS allows gaze-on-screen only with the screen's whole geometry.
    on_screen = len(_screen(recording)) == 4
    return {
        "SamplingFrequency": round(rate, 3),
        "StartTime": 0.0,
        "Columns": list(columns),
        "PhysioType": "eyetrack",
        "RecordedEye": eye if eye in ("left", "right") else "cyclopean",
        "SampleCoordinateSystem": "gaze-on-screen" if on_screen else "custom",
        "SampleCoordinateSystemDescription": _system(recording),
        **described,
    }


def _system(recording: Recording) -> str:
    """BIDS demands this of a custom system, and has no other place for the direction of y."""
    origin = (recording.origin or "").removesuffix("-y-down")
    place = {"": "the targets' origin", "center": "the centre"}.get(origin, f"the {origin} corner")
    return (
        f"Gaze on a screen, in the units of the calibration's targets ({_units(recording.units)}), "
        f"counted from {place}. x grows to the right and y {'down' if recording.y_down else 'up'}."
    )


def _screen(recording: Recording) -> dict[str, Any]:
    screen = recording.screen
    facts = {
        "ScreenDistance": screen.distance_mm and screen.distance_mm / 1000,
        "ScreenOrigin": ORIGINS.get((recording.origin or "").removesuffix("-y-down")),
        "ScreenResolution": screen.size_px and [round(side) for side in screen.size_px],
        "ScreenSize": screen.size_mm and [side / 1000 for side in screen.size_mm],
    }
    return {name: value for name, value in facts.items() if value}


def _messages(recording: Recording) -> Columns:
    logged = [(message.time, message.text) for message in recording.messages]
    logged += [(span.start, span.name) for span in recording.stimuli]
    times, texts = zip(*sorted(dict.fromkeys(logged), key=lambda item: item[0]), strict=True)
    texts = tuple(" ".join(text.split()) for text in texts)
    return {"onset": np.array(times), "message": np.array(texts, object)}


def _events(recording: Recording) -> str:
    """BIDS keeps the geometry in the events' sidecar, so there must be a table of events."""
    assert recording.time is not None
    return f"onset\tduration\n0\t{np.nanmax(recording.time) - np.nanmin(recording.time):.6f}\n"
