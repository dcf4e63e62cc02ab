"""What `explore` makes of its argument."""

import inspect
import os
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from bril_core import (
    BrilError,
    Calibration,
    CalibrationSet,
    InputError,
    Recording,
    Result,
    bril,
    calibrate,
    calibrate_recording,
    load_calibrations,
    registry,
)
from bril_core.calibration import as_set
from bril_core.numerics import as_samples
from bril_core.reading import as_recording
from bril_core.study import READING, Study, read_source, reading_of, require_belongs
from bril_widgets.explorer import script
from bril_widgets.explorer.datasets import Dataset
from bril_widgets.explorer.reading import Reading, shows_something
from bril_widgets.explorer.repair import UNSAVED, Repair
from bril_widgets.explorer.review import Progress, Review, review_of

_DEMO = {"seed": 1, "attention": 0.4}
_NO_TARGETS = (
    "This recording does not say where the targets were, so there is nothing to calibrate."
)
_INSIST = "To show it all the same, give explore() force=True."
#: Keywords that only a study takes.
OF_STUDY = ("results", "pattern", "jobs")


@dataclass(frozen=True, eq=False)
class Content:
    """What there is to explore. With nothing set, there is only the playground.

    Attributes:
        repair: A calibration.
        datasets: Samples by name.
        reading: The file, if its reading options can be changed.
        review: The study that it is part of.
        options: The keywords of `calibrate`, for when the file is read again.
    """

    repair: Repair | None = None
    datasets: dict[str, Dataset] = field(default_factory=dict)
    reading: Reading | None = None
    review: Review | None = None
    options: dict[str, Any] = field(default_factory=dict)


def content_of(
    x: Any, recording: Any, options: dict[str, Any], force: bool = False, progress: Progress = True
) -> Content:
    """Returns what the arguments of `explore` stand for."""
    if _is_path(x) and is_calibration(x):
        x = load_calibrations(x)
    reading = {name: value for name, value in options.items() if name in READING}
    rest = {name: value for name, value in options.items() if name not in READING}
    if isinstance(x, Calibration | CalibrationSet):
        _refuse(options if recording is None else rest, "A calibration brings its own settings")
        return _of_calibration(as_set(x), recording, reading, force)
    if recording is not None:
        raise InputError("A second argument is the recording of a saved calibration given first.")
    if isinstance(x, Study):
        _refuse(options, "A study brings its own settings")
        waiting = any(subject.status == "not done" for subject in x)
        return of_review(Review.of(x.run(progress=progress) if waiting else x))
    if paths := _study_paths(x):
        _check_keywords(rest, calibrate, "eyes", *OF_STUDY)
        return of_review(review_of(paths, options, progress))
    if isinstance(x, Result):
        _refuse(options, "A result brings its own settings")
        settings = {field.name: getattr(x.settings, field.name) for field in fields(x.settings)}
        return Content(datasets={"Your samples": Dataset(x.data, options=settings, given=x)})
    if _is_path(x):
        return of_reading(Reading.of(x, reading), rest)
    if isinstance(x, Recording):
        # `calibrate` takes these too, for the record.
        kept = {name: reading.pop(name) for name in ("units", "target_units") if name in reading}
        return of_recording(as_recording(x, **reading), script.checked_reading_code(x), rest | kept)
    if _is_gaze_table(x) or (reading and hasattr(x, "columns")):
        return of_recording(as_recording(x, **reading), script.UNKNOWN, rest)
    _check_keywords(options, bril)
    return Content(datasets={"Your samples": Dataset(as_samples(x), options=options)})


def of_review(review: Review) -> Content:
    """Returns the subject that a review is at."""
    repair, reading = review.opened()
    return Content(repair, reading=reading, review=review)


def of_reading(reading: Reading, options: dict[str, Any]) -> Content:
    """Returns a file's calibration or, if it needs other options, what could be read of it."""
    _check_keywords(options, calibrate, "eyes", *inspect.signature(bril).parameters)
    content = Content()
    if reading.recording is not None:
        code = script.reading_code(reading.recording, reading.called)
        if not shows_something(reading.recording):
            content = of_recording(reading.recording, code, _accepted_by(options, bril))
        elif not reading.problem:
            content = of_recording(reading.recording, code, options)
    return replace(content, reading=reading, options=options)


def of_recording(recording: Recording, code: str, options: dict[str, Any]) -> Content:
    """Returns its calibration or, if it shows nothing, each eye's samples. `code` reads it."""
    if not shows_something(recording):
        _check_keywords(options, bril)
        units = recording.units or "tracker units"
        eyes = recording.eyes.items()
        samples = {eye: Dataset(xy, units, options=options, note=_NO_TARGETS) for eye, xy in eyes}
        return Content(datasets=samples)
    _check_keywords(options, calibrate, "eyes", "per_eye")
    own = {name: value for name, value in options.items() if callable(value) or name in UNSAVED}
    return Content(Repair(calibrate_recording(recording, **options), recording, code, own))


def demo(options: dict[str, Any]) -> Content:
    """Returns a simulated subject's recording, calibrated."""
    recording = registry.get("simulations", "subject").function(**_DEMO).recording
    arguments = ", ".join(f"{name}={value!r}" for name, value in _DEMO.items())
    code = "from bril_plugins.simulation import simulate_recording\n\n"
    code += f"recording = simulate_recording({arguments}).recording"
    return of_recording(recording, code, _accepted_by(options, calibrate))


def is_calibration(path: Any) -> bool:
    """Returns whether a file is meant for a saved calibration, whole or not."""
    try:
        with Path(path).expanduser().open("rb") as file:
            head = file.read(200).lstrip(b"\xef\xbb\xbf \t\r\n")
    except OSError:
        return False
    return head.startswith(b"{") and (b"bril" in head or Path(path).suffix.lower() == ".json")


def _is_path(x: Any) -> bool:
    return isinstance(x, str | os.PathLike)


def _study_paths(x: Any) -> list[Path]:
    if _is_path(x):
        return [path] if (path := Path(x).expanduser()).is_dir() else []
    several = isinstance(x, list | tuple) and all(map(_is_path, x))
    return [Path(path).expanduser() for path in x] if several else []


def _is_gaze_table(x: Any) -> bool:
    """Whether it is a data frame with targets, not one of bare samples."""
    return any("target" in str(name).lower() for name in getattr(x, "columns", ()))


def _of_calibration(
    calibrations: CalibrationSet, given: Any, reading: dict[str, Any], force: bool
) -> Content:
    if given is None:
        return Content(_with_own_recording(calibrations))
    provenance = next(iter(calibrations.eyes.values())).provenance
    if provenance and not isinstance(given, Recording):
        reading = reading_of(provenance) | reading
    recording = as_recording(given, **reading)
    if not force:
        require_belongs(calibrations, recording, _INSIST)
    code = script.checked_reading_code if recording is given else script.reading_code
    return Content(Repair(calibrations, recording, code(recording)))


def _with_own_recording(calibrations: CalibrationSet) -> Repair:
    """With the samples that it holds, or else with its file if that is still as it was."""
    first, *others = (cal.recording for cal in calibrations.eyes.values())
    if first is not None and all(other is first for other in others):
        return Repair(calibrations, first, script.checked_reading_code(first))
    try:
        recording = read_source(calibrations)
    except BrilError:
        return Repair(calibrations)
    return Repair(calibrations, recording, script.reading_code(recording))


def _accepted_by(options: dict[str, Any], function: Callable[..., Any]) -> dict[str, Any]:
    return {k: v for k, v in options.items() if k in inspect.signature(function).parameters}


def _check_keywords(options: dict[str, Any], function: Callable[..., Any], *more: str) -> None:
    unknown = sorted(set(options) - {*inspect.signature(function).parameters, *more})
    if unknown:
        raise InputError(
            f"{function.__name__}() has no keyword {', '.join(unknown)}. A file or a folder takes "
            "the keywords of read_recording() and calibrate(), and samples those of bril()."
        )


def _refuse(options: dict[str, Any], why: str) -> None:
    if options:
        raise InputError(f"{why}, so leave out {', '.join(options)} and choose in the explorer.")
