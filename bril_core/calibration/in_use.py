"""The record of which calibration corrected a visit's live gaze, and from when."""

import json
import math
import os
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from bril_core.calibration.eye_pairing import usable
from bril_core.calibration.loading import _build, load_calibrations
from bril_core.calibration.model import CalibrationSet
from bril_core.errors import InputError
from bril_core.files import PathLike, relative, write_text
from bril_core.types import XY, Array

FORMAT = "bril-in-use"
VERSION = 1
#: How the name of every such record ends.
ENDING = "_in_use.json"
#: Bytes: room for a hundred thousand changes. A recording of that name is refused unread.
_LARGEST = 32 << 20


@dataclass(frozen=True)
class Change:
    """What was done to gaze from one moment until the next change.

    Attributes:
        time: Seconds on the clock of the recorded samples.
        calibration: The saved calibration's name, or None if gaze was left uncorrected.
        offset: What was added after it against drift, in the window's units.
        signal: What it was applied to: the tracker's `gaze`, or its `raw` pupil position.
        cause: `calibrated`, `loaded`, `recentred`, `collected`, `drift`, `undone`, `dropped`
            (the tracker's own calibration ran), or `set` (by the experiment's code).
    """

    time: float
    calibration: str | None = None
    offset: XY = (0.0, 0.0)
    signal: str = "gaze"
    cause: str = "set"


@dataclass(frozen=True)
class InUse:
    """One visit's record. Every name in it is relative to its folder, with forward slashes.

    Attributes:
        path: The record's own file, which is not stored in it.
        changes: In order of time. Before the first, gaze was uncorrected.
        recording: ioHub's HDF5 file with all the visit's samples, or None if none was saved.
        session: The visit's number within that file, which can hold several.
        data_file: The start of the names of PsychoPy's own files, if it saved any.
        participant: As entered when the experiment began.
        attempts: The start of the names of each attempt's files, such as `s01_bril_002`.
        to_load: What a later visit may load: the full calibrations that were never taken back.
    """

    ENDING: ClassVar[str] = ENDING

    path: Path = Path()
    changes: tuple[Change, ...] = ()
    recording: str | None = None
    session: int | None = None
    data_file: str | None = None
    participant: str | None = None
    attempts: tuple[str, ...] = ()
    to_load: tuple[str, ...] = ()

    @classmethod
    def find(cls, folder: PathLike) -> list[Path]:
        """Returns the records in a folder and below it, one for each visit, in order of name."""
        return sorted(Path(folder).rglob(f"*{ENDING}"))

    @classmethod
    def load(cls, path: PathLike) -> "InUse":
        """Returns the record in a file. A damaged or a newer one is an `InputError`."""
        path = Path(path).absolute()
        try:
            if path.stat().st_size > _LARGEST:
                raise ValueError("it is too large")
            document = json.loads(path.read_bytes())
            if not isinstance(document, dict) or document.get("format") != FORMAT:
                raise ValueError("it is another kind of file")
            version = _build(int, document.get("version"), "its version")
            if version <= VERSION:
                # `_build` passes over a field of this name, which calibrations do not store.
                recording = _build(str | None, document.get("recording"), "its recording")
                record = replace(_build(cls, document, "record"), path=path, recording=recording)
                if (np.diff([change.time for change in record.changes]) < 0).any():
                    raise ValueError("its times run backwards")
                return record
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"{path} is no usable record of the calibrations in use ({error}). Restore it "
                "from a copy, or apply one of the visit's calibrations by its name."
            ) from error
        raise InputError(
            f"{path} has format version {version}, which is newer than this BRIL can read "
            f"(version {VERSION}). Upgrade BRIL."
        )

    def save(self) -> None:
        """Write it to its `path`, atomically."""
        facts = {"format": FORMAT, "version": VERSION, **asdict(replace(self, changes=()))}
        del facts["path"], facts["changes"]
        lines = [f"  {json.dumps(key)}: {json.dumps(fact)},\n" for key, fact in facts.items()]
        changes = ",\n".join(f"    {json.dumps(vars(change))}" for change in self.changes)
        write_text(self.path, f'{{\n{"".join(lines)}  "changes": [\n{changes}\n  ]\n}}\n')

    def file(self, name: str) -> Path:
        """Returns the path that a name in the record stands for."""
        return Path(os.path.normpath(self.path.parent / name))

    def name_of(self, file: PathLike) -> str:
        """Returns the name by which the record knows a path."""
        return relative(file, self.path.parent)

    def at(self, time: ArrayLike) -> Array:
        """Returns the index of the change in force at each time; -1 before the first, or at NaN."""
        moments = np.nan_to_num(np.asarray(time, dtype=float), nan=-math.inf)
        return np.searchsorted([change.time for change in self.changes], moments, "right") - 1

    def calibrations(self) -> dict[str, CalibrationSet]:
        """Returns each calibration that was in use, by its name, as it was applied live.

        That is its accepted eyes, or those with a map if the operator forced a rejected one; and
        without the drift over time of the recording that it was fitted on.
        """
        names = dict.fromkeys(change.calibration for change in self.changes)
        applied = {}
        for name in filter(None, names):
            eyes = usable(load_calibrations(self.file(name)), force=True)
            applied[name] = CalibrationSet(
                {eye: replace(each, drift_track=None) for eye, each in eyes.items()}
            )
        return applied
