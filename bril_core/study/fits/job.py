"""How the recordings of a study are read and calibrated."""

from __future__ import annotations

import dataclasses
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bril_core import registry
from bril_core.calibration import CalibrationSet, calibrate_recording, label_text
from bril_core.calibration.looking.samples import as_labels
from bril_core.calibration.options import METHODS, OPTIONS, defaults
from bril_core.errors import InputError, warn
from bril_core.files import SIDE_FILES, bare_name, each_path, jsonable, paths_in
from bril_core.metrics import check_frames
from bril_core.reading import (
    NoEffect,
    ReadOptions,
    check_options,
    load_schedule,
    read_recording,
    require_targets,
)
from bril_core.recording import Recording
from bril_core.recording.provenance import read_from
from bril_core.study.fits.source import as_calibrations, restored
from bril_core.text import trial_range

#: The keywords of `read_recording`.
READING = tuple(each.name for each in dataclasses.fields(ReadOptions))
Options = dict[str, Any]
_PLACEHOLDER = re.compile(r"\{(folder|name)\}")


@dataclass(frozen=True)
class Job:
    """How to read and calibrate. It holds plain values only, so that it can go to any process.

    Attributes:
        reading: Keywords of `read_recording`. A side file's path may hold {folder} and {name}.
        options: Keywords of `calibrate_recording`. `exclude_trials` may hold ranges.
        previous: To compare each new calibration with.
    """

    reading: Options
    options: Options
    previous: CalibrationSet | None = None

    @classmethod
    def of(cls, **given: Any) -> Job:
        """Returns the job for both kinds of keyword. What would fail for every file fails here."""
        given = {name: value for name, value in given.items() if value is not None}
        previous = as_calibrations(given.pop("previous")) if "previous" in given else None
        known = [*READING, *OPTIONS, "eyes", "previous"]
        for name in given.keys() - known:
            raise registry.unknown("option", name, known, "The manual")
        reading = {name: given.pop(name) for name in READING if name in given}
        options = {name: _plain_option(name, value) for name, value in given.items()}
        return cls(_plain_reading(reading), options, previous)

    def reading_for(self, file: Path, session: str | None = None) -> Options:
        """Returns one recording's reading options, with its own schedule, regions and session."""
        parts = {"folder": str(file.absolute().parent), "name": bare_name(file)}

        def filled(path: str) -> str:
            return os.path.abspath(_PLACEHOLDER.sub(lambda match: parts[match[1]], path))

        reading = {
            k: each_path(v, filled) if k in SIDE_FILES else v for k, v in self.reading.items()
        }
        return reading if session is None else reading | {"session": session}

    def schedule_for(self, file: Path) -> Path | None:
        """Returns the path of a recording's schedule, or None if it has no such file."""
        schedule = self.reading_for(file).get("schedule")
        return Path(schedule) if isinstance(schedule, str) else None

    def side_files(self, file: Path) -> list[Path]:
        """Returns the files that are read along with a recording: its schedule and its regions."""
        reading = self.reading_for(file)
        paths = [Path(path) for name in SIDE_FILES for path in paths_in(reading.get(name))]
        # Regions may be a folder with a file for each stimulus.
        return [
            own for path in paths for own in (sorted(path.iterdir()) if path.is_dir() else [path])
        ]

    def check_schedule(self) -> None:
        """Read a schedule that all recordings share, so that a fault in it is reported once."""
        schedule = self.reading.get("schedule")
        if schedule is not None and not _PLACEHOLDER.search(str(schedule)):
            load_schedule(check_options(restored(self.reading)))

    def changes_from(self, earlier: Job) -> list[str]:
        """Returns a phrase for each setting that differs, such as `skip was 0.3, and is 0.2`."""
        before, now = earlier._given(), self._given()
        return [
            f"{name} was {_spelled(name, before.get(name))}, and is {_spelled(name, now.get(name))}"
            for name in before | now
            if before.get(name) != now.get(name)
        ]

    def _given(self) -> Options:
        """All that is not left at its default."""
        usual = defaults()
        options = {name: value for name, value in self.options.items() if value != usual.get(name)}
        return self.reading | options | ({"previous": self.previous} if self.previous else {})

    def settings_for(self, recording: Recording | None) -> Options:
        """Returns every setting of `calibrate`, with ranges of trials spelled out."""
        settings = defaults() | {k: v for k, v in self.options.items() if k != "eyes"}
        if recording is not None and settings["exclude_trials"]:
            settings["exclude_trials"] = named_trials(recording, settings["exclude_trials"])
        return settings

    def calibrate(self, recording: Recording) -> CalibrationSet:
        """Returns the calibrations of a recording's eyes."""
        require_targets(recording)
        eyes, settings = self.options.get("eyes"), self.settings_for(recording)
        calibrations = calibrate_recording(recording, eyes=eyes, previous=self.previous, **settings)
        accepted = [own for own in calibrations.eyes.values() if own.ok]
        if accepted and recording.origin and recording.units == recording.target_units == "px":
            used = [(*p.target, *p.raw) for p in accepted[0].points if p.used]
            points = np.array(used).reshape(-1, 4)
            check_frames(points[:, :2], points[:, 2:], recording)
        return calibrations

    @property
    def portable(self) -> bool:
        """Whether other processes can run it. They lack any method added with `register`."""
        names = [(kind, self.options.get(name, "auto")) for name, kind in METHODS.items()]
        named = [registry.get(kind, name) for kind, name in names if name != "auto"]
        readers = (*registry.methods("readers"), *registry.methods("region_readers"))
        return all(each.version for each in (*named, *readers))


def _spelled(name: str, value: Any) -> str:
    if value is None:
        return "not set"
    if name in SIDE_FILES:
        return ", ".join(paths_in(value)) or (value if isinstance(value, str) else "a table")
    return "a calibration" if name == "previous" else str(value)


def named_trials(recording: Recording, texts: list[Any]) -> list[Any]:
    """Returns the trials that labels and ranges name, as the recording has them."""
    if recording.trials is None or recording.targets is None:
        return texts
    shown = np.asarray(recording.trials)[np.isfinite(recording.targets[:, 0])]
    labels = list(dict.fromkeys(shown.tolist()))
    named = (label for text in texts for label in trial_range(label_text(text), labels))
    return list(dict.fromkeys(named))


def read_any(file: Path, reading: Options) -> Recording:
    """Returns a recording of a study, whose formats need not all have a use for each option."""
    try:
        return read_recording(file, **restored(reading))
    except NoEffect as error:
        idle = error.option
        # Leaving out `signal` would calibrate another signal than the one that was asked for.
        if idle not in reading or idle == "signal":
            raise
        warn(f"The option {idle} has no effect on this file, and was left out.")
    return read_any(file, {name: value for name, value in reading.items() if name != idle})


def _plain_reading(reading: Options) -> Options:
    provenance = read_from(None, "", check_options(reading))
    for name in provenance.unsaved:
        raise InputError(f"A study cannot keep this {name}. Save it as a file, and give the path.")
    paths = {k: os.fspath(v) for k in SIDE_FILES if isinstance(v := reading.get(k), str | Path)}
    return provenance.reading | {k: v for k, v in paths.items() if v.startswith("{folder}")}


def _plain_option(name: str, value: Any) -> Any:
    """An option as the study stores it. Unlike `calibrate`, it takes no function or generator."""
    if name == "eyes":
        return jsonable(as_labels(value))
    option = OPTIONS[name]
    if not option.collection:
        option.check(value.item() if isinstance(value, np.generic) else value)
    return jsonable(option.saved(value))
