"""Recordings that were renamed or moved since the last run. Their gaze tells which is which."""

import functools
import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from bril_core.calibration import CalibrationSet, belongs
from bril_core.errors import BrilError, warn
from bril_core.recording import Recording, provenance_of
from bril_core.study.fits.job import Job, read_any
from bril_core.study.repairs.repair import Repair, back_up_repair, set_aside
from bril_core.study.results.records import Item, recorded, state


def follow_repairs(items: list[Item], job: Job) -> None:
    """Give each repair whose file is gone, or holds other gaze, to the item that has its gaze."""
    changed = [item for item in items if _has_changed(item)]
    if not changed:
        return
    present = {item.stem: item for item in items}
    moves: dict[Item, tuple[Item, Repair]] = {}
    for old in recorded(items[0].folder):
        own = present.get(old.stem)
        if own not in changed and os.path.exists(old.file):
            continue
        with suppress(BrilError):
            if repair := Repair.load(old):
                is_it = functools.partial(_holds_gaze_of, _reader(job, repair), old, repair)
                if own and is_it(own):
                    continue
                others = (item for item in changed if item != own and item not in moves)
                if new := next(filter(is_it, others), None):
                    moves[new] = old, repair
    # Two recordings may have swapped names, so every repair leaves before any arrives.
    for old, _ in moves.values():
        back_up_repair(old)
    for new, (old, repair) in moves.items():
        back_up_repair(new)
        _at(new, repair).store(new)
        warn(f"{old.name} is now {new.name}, which has taken over its repair.")


def _has_changed(item: Item) -> bool:
    record = item.record()
    return [record.get("size"), record.get("changed")] != state(item.file)


def _reader(job: Job, repair: Repair) -> Callable[[Item], Recording]:
    return lambda item: read_any(
        item.file, repair.reading(job.reading_for(item.file, item.session))
    )


def _holds_gaze_of(read: Callable[[Item], Recording], old: Item, repair: Repair, new: Item) -> bool:
    try:
        with warnings.catch_warnings():
            # The run itself will read the file, and give these warnings.
            warnings.simplefilter("ignore")
            recording = read(new)
    except BrilError:
        return False
    if set(provenance_of(recording).fingerprints.values()) & set(old.record().get("gaze", ())):
        return True
    answer = belongs(repair.saved, recording)
    # The first release kept no fingerprints, so its repairs also need a file of the same size.
    return state(new.file)[:1] == [repair.size] if answer is None else answer


def _at(item: Item, repair: Repair) -> Repair:
    """The repair, naming its recording's new place."""
    eyes = {
        eye: replace(own, provenance=replace(own.provenance, source=str(item.file)))
        if own.provenance and own.provenance.source
        else own
        for eye, own in repair.saved.eyes.items()
    }
    size = state(item.file)[0]
    return replace(repair, saved=CalibrationSet(eyes), source=str(item.file), size=size)


def clear_away(items: list[Item], earlier: list[Item]) -> None:
    """Set aside the results left under a recording's old name, and name any repair that is lost.

    Args:
        items: Those of the run that has just ended.
        earlier: Those of the run before it.
    """
    stems = {item.stem for item in items}
    gone = [old for old in earlier if old.stem not in stems and not os.path.exists(old.file)]
    now = {each for item in items for each in item.record().get("gaze", ())} if gone else set()
    for old in gone:
        if old.kept("repair").exists():
            warn(f"{old.name} is gone, and no recording has its gaze. Its repair is kept, unused.")
        elif now & set(old.record().get("gaze", ())):
            for path in (old.calibration, old.report, old.kept("record")):
                if path.is_file():
                    with suppress(OSError):
                        set_aside(path, old, f"renamed{path.suffix}")
