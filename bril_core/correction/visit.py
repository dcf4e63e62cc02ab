"""A visit in PsychoPy, corrected by each calibration for as long as that was in use."""

import glob
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from bril_core.calibration import CalibrationSet, load_calibrations
from bril_core.calibration.in_use import ENDING, InUse
from bril_core.correction.model import Correction, Period, RejectedError
from bril_core.correction.samples import applied_to, check_regions, corrected_eye, with_gaze
from bril_core.errors import InputError, warn
from bril_core.files import PathLike
from bril_core.reading import read_recording
from bril_core.recording.model import Recording

#: How the procedure ends the name of a calibration: the attempt's number, and what kind it is.
_SAVED = re.compile(r"_\d{3,}(_fit\d+|_drift\d*)?\.json")


def correct_visit(
    record: InUse | PathLike, *, eye: str | None = None, force: bool = False, **reading: Any
) -> Correction:
    """Correct a visit's samples just as they were corrected live.

    Gaze from before the first calibration stays the tracker's own. It is marked as `excluded`, and
    so is gaze under a rejected calibration that the operator used all the same.

    Args:
        record: The visit's `*_in_use.json`.
        eye: Use only this eye's calibrations.
        force: Correct it even if every calibration in use was a rejected one.
        **reading: Keywords of `read_recording`, such as `regions`.
    """
    record = record if isinstance(record, InUse) else InUse.load(record)
    used = record.calibrations()
    if not used:
        raise RejectedError(
            "No calibration was in use during this visit. Try to fit one with `bril calibrate`."
        )
    if not force and not any(each.ok for each in used.values()):
        raise RejectedError(
            "Only a rejected calibration was in use. To apply it all the same, add --force."
        )
    names = list(used)
    signals = {change.calibration: change.signal for change in record.changes}
    raw = read_visit(record, **reading | {"signal": signals[names[-1]]})
    read = {signals[names[-1]]: raw}
    for signal in {signals[name] for name in names} - read.keys():
        read[signal] = read_visit(record, **reading | {"signal": signal})
    assert raw.time is not None
    if not all(np.array_equal(raw.time, np.asarray(own.time), True) for own in read.values()):
        raise InputError("Its gaze and its raw signal have other samples. Apply each by its name.")
    # The extra entries are for the samples before the first change, whose index is -1.
    change = record.at(raw.time)
    numbers = [names.index(c.calibration) if c.calibration else -1 for c in record.changes]
    period = np.array([*numbers, -1])[change]
    offsets = np.array([*(c.offset for c in record.changes), (0, 0)])[change]
    # A raw signal is not on the screen, so without a calibration there is no gaze.
    as_seen = (period < 0)[:, None] & (raw.units != "raw")
    eyes = {name: np.where(as_seen, gaze, np.nan) for name, gaze in raw.eyes.items()}
    saturated, outside = ({name: np.zeros(len(raw), bool) for name in eyes} for _ in "so")
    periods = []
    for number, name in enumerate(names):
        rows, source = period == number, read[signals[name]]
        applied = applied_to(source, used[name], eye, force=True)
        for side, own in applied.items():
            if side not in eyes:
                raise InputError(f"{name} is for other eyes than the rest. Apply each by its name.")
            gaze, *masks = corrected_eye(own, source.eyes[side][rows], None)
            eyes[side][rows] = gaze + offsets[rows]
            saturated[side][rows], outside[side][rows] = masks
        periods.append(Period(name, CalibrationSet(applied)))
    last = {side: own for each in periods for side, own in each.calibrations.eyes.items()}
    vouches = np.array([*(each.calibrations.ok for each in periods), False])
    if not vouches[:-1].all():
        warn("A rejected calibration was in use for a time. Its samples are marked as excluded.")
    correction = Correction(
        with_gaze(raw, eyes, next(iter(last.values()))),
        raw,
        last,
        saturated,
        outside,
        followed_drift=bool(offsets.any()),
        excluded=~vouches[period],
        subject=record.participant or record.data_file,
        periods=tuple(periods),
        period=period,
    )
    check_regions(correction)
    return correction


def read_visit(record: InUse, **reading: Any) -> Recording:
    """Returns all the samples of a visit, from ioHub's file."""
    if record.recording is None:
        raise InputError(
            "Its samples were not saved, so there is nothing to correct. For later visits, tick "
            "Save hdf5 file in the experiment's settings, under Data."
        )
    session = {} if record.session is None else {"session": str(record.session)}
    return read_recording(record.file(record.recording), **reading | session)


def records_of(file: PathLike) -> list[InUse]:
    """Returns the record of each visit in an HDF5 file. A damaged one is left out."""
    found = []
    for path in sorted(Path(file).parent.glob(f"{glob.escape(Path(file).stem)}*{ENDING}")):
        with suppress(InputError):
            record = InUse.load(path)
            if record.recording and record.file(record.recording) == Path(os.path.abspath(file)):
                found.append(record)
    return found


def saved_beside(file: PathLike) -> dict[Path, CalibrationSet]:
    """Returns the accepted calibrations that a visit saved beside its HDF5 file, each only once.

    The first two releases kept no record of which were in use, so these files are all there is.
    One with the drift that was followed stands for the calibration that it was followed on.
    """
    own = Path(file)
    # PsychoPy names a second visit `s01_1` if `s01` is taken, and its files are not those of `s01`.
    others = tuple(f"{p.stem}_" for p in own.parent.glob(f"{glob.escape(own.stem)}_*{own.suffix}"))
    found: dict[Path, CalibrationSet] = {}
    for path in sorted(own.parent.glob(f"{glob.escape(own.stem)}_*.json")):
        if _SAVED.search(path.name) and not path.name.startswith(others):
            with suppress(InputError):
                if (saved := load_calibrations(path)).ok and saved not in found.values():
                    found[path] = saved
    followed = [_maps(saved) for path, saved in found.items() if "_drift" in path.stem[-9:]]
    return {p: s for p, s in found.items() if "_drift" in p.stem[-9:] or _maps(s) not in followed}


def _maps(saved: CalibrationSet) -> list[Any]:
    return [own.coefficients for own in saved.eyes.values()]


def warn_if_one_of_several(recording: Recording, follows_drift: bool) -> None:
    """Warn that one calibration is applied to all of a visit whose live gaze had several."""
    file = recording.provenance.source if recording.provenance else ""
    if recording.format != "iohub" or not file:
        return
    records = records_of(file)
    states = [
        {(c.calibration, None if follows_drift else c.offset) for c in own.changes if c.calibration}
        for own in records
    ]
    if any(len(own) > 1 for own in states):
        warn(
            "The calibration or its offset changed during this visit, and this one holds for only "
            "a part of it. To correct it as it was live: "
            f'bril apply "{Path(recording.source).parent}"'
        )
    elif not records and len(saved := saved_beside(file)) > 1:
        warn(
            f"This visit saved several calibrations, and this one may hold for only a part of it: "
            f"{when_made(saved)}."
        )


def when_made(saved: dict[Path, CalibrationSet]) -> str:
    """Returns the names of a visit's calibrations, each with the time of its last sample."""
    firsts = {path.name: next(iter(each.eyes.values())).provenance for path, each in saved.items()}
    return ", ".join(
        f"{name} (made at {own.clock[1]:.1f} s)" if own and own.clock else name
        for name, own in firsts.items()
    )
