"""A repair: what was changed by hand for one recording, kept so that it outlasts a rerun."""

from __future__ import annotations

import os
from dataclasses import dataclass
from itertools import starmap
from pathlib import Path
from typing import Any

from bril_core.calibration import CalibrationSet, label_text
from bril_core.calibration.loading import from_document
from bril_core.calibration.options import OPTIONS, defaults, usual_center
from bril_core.errors import InputError
from bril_core.files import SIDE_FILES, jsonable, paths_in
from bril_core.study.fits.job import Options
from bril_core.study.fits.source import source_of
from bril_core.study.results.records import Item, read_json, write_json
from bril_core.text import listed, ranges

#: Reading options that state facts of the set-up. If a repair was made without one of them, the
#: study's value still applies, whereas any other absent option counts as removed on purpose.
_FACTS = ("screen_px", "screen_mm", "distance_mm", "session")
WITHDRAW = "Save another over it, or withdraw it: bril repair RESULTS NAME --withdraw"


@dataclass(frozen=True)
class Repair:
    """A calibration that the user saved, and the study's settings at that time.

    Their difference is the repair. When the study's settings change, it is laid over the new ones.

    Attributes:
        baseline: The study's `settings` and `reading` for this recording, and its `eyes`.
        source: The recording's path, and `size` its bytes, at that time.
        stamp: The `Item.stamp` at that time. While that is unchanged, `saved` is the result.
        verbatim: Whether `saved` can only be kept as it is, because a refit does not reproduce
            it, as after an edit of the file. None until `examined` has found that out.
        partial: Whether it was made from a part of the recording's samples, or from edited ones.
    """

    saved: CalibrationSet
    baseline: dict[str, Any]
    source: str
    size: int | None = None
    stamp: str = ""
    verbatim: bool | None = None
    partial: bool = False

    @classmethod
    def load(cls, item: Item) -> Repair | None:
        """Returns a recording's repair, or None if it has none."""
        path = item.kept("repair")
        if not path.exists():
            return None
        content = read_json(path, item.folder)
        try:
            repair = cls(**content | {"saved": from_document(content["saved"], path)})
            repair.describe()
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(f"Its repair, {path}, is damaged. {WITHDRAW}") from error
        return repair

    def store(self, item: Item) -> None:
        """Write it to the folder of records."""
        write_json(item.kept("repair"), vars(self) | {"saved": self.saved.to_dict()}, item.folder)

    def changes(self, eye: str) -> Options:
        """Returns the settings in which one eye differs from the study."""
        before, own = self._settings_before(), self.saved[eye].settings
        # A calibration names the centre that the default stood for.
        before["center"] = before["center"] or usual_center(own)
        return {
            name: value
            for name, value in own.items()
            if _comparable(name, value) != _comparable(name, before[name])
        }

    def _settings_before(self) -> Options:
        # A baseline from an earlier release lacks the options that were added since.
        return defaults() | self.baseline["settings"]

    def reading_changes(self) -> Options:
        """Returns the reading options that differ from the study's, with None for one left out."""
        provenance, before = source_of(self.saved), self.baseline["reading"]
        if provenance is None:
            return {}
        absent = before.keys() - provenance.reading.keys() - {*_FACTS, *provenance.unsaved}
        changed = {k: v for k, v in provenance.reading.items() if v != before.get(k)}
        # A study that was moved or copied has the same schedule under another path.
        for side in SIDE_FILES:
            new, old = (paths_in(each.get(side)) for each in (changed, before))
            alike = [*map(os.path.basename, new)] == [*map(os.path.basename, old)]
            if new and alike and not os.path.exists(old[0]):
                del changed[side]
        return dict.fromkeys(sorted(absent)) | changed

    def reading(self, study: Options) -> Options:
        """Returns the study's reading options with the repair's laid over them."""
        provenance = source_of(self.saved)
        reading = (
            provenance.reading if self.verbatim and provenance else study | self.reading_changes()
        )
        # The session says which recording of a pooled file this is, so no repair may change it.
        session = {"session": study["session"]} if "session" in study else {}
        return {name: value for name, value in (reading | session).items() if value is not None}

    def settings(self, eye: str, study: Options) -> Options:
        """Returns the study's settings with one eye's repair laid over them."""
        before = self._settings_before()
        return study | {
            name: laid_over(name, study[name], value, before[name])
            for name, value in self.changes(eye).items()
        }

    def describe(self) -> str:
        """Returns what was changed, in a few words; empty if nothing was."""
        by_eye = {eye: self._phrases(eye) for eye in self.saved.eyes}
        first, *others = by_eye.values()
        shared = [phrase for phrase in first if all(phrase in own for own in others)]
        apart = [f"{p} ({eye} eye)" for eye, own in by_eye.items() for p in own if p not in shared]
        phrases = [*shared, *apart, *starmap(_reading_phrase, self.reading_changes().items())]
        if self.dropped_eyes():
            phrases.append(f"only the {listed(list(self.saved.eyes))} eye")
        return "; ".join(phrases + ["kept as it was saved"] * bool(self.verbatim))

    def dropped_eyes(self) -> set[str]:
        """Returns the eyes that the study calibrates and the repair left out."""
        eyes = set(self.baseline.get("eyes", ()))
        return eyes - set(self.saved.eyes) if eyes & set(self.saved.eyes) else set()

    def _phrases(self, eye: str) -> list[str]:
        before = self._settings_before()
        phrases = [_phrase(name, v, before[name]) for name, v in self.changes(eye).items()]
        drift = self.saved[eye].drift
        return phrases + ["shifted by ({:.3g}, {:.3g})".format(*drift)] * any(drift)


def _phrase(name: str, value: Any, before: Any) -> str:
    if isinstance(value, bool):
        return f"{name} {'on' if value else 'off'}"
    if not OPTIONS[name].collection:
        return f"{name} {'default' if value is None else value}"
    added = _added(name, value, before)
    plural = "s" * (len(added) > 1)
    if not added:
        return f"fewer {name.removeprefix('exclude_')} set by hand than in the study"
    if OPTIONS[name].collection is dict:
        return f"{name} {listed([_phrase(key, on, None) for key, on in added])}"
    if name == "exclude_trials":
        return f"left out trial{plural} {ranges(added)}"
    places = ["({:g}, {:g})".format(*(each[0] if name == "pins" else each)) for each in added]
    return f"{'pinned' if name == 'pins' else 'left out'} target{plural} {listed(places)}"


def _reading_phrase(name: str, value: Any) -> str:
    if value is None:
        return f"read without {name}"
    if name in SIDE_FILES:
        files = listed([os.path.basename(path) for path in paths_in(value)])
        return f"read with {files or f'its own {name}'}"
    if isinstance(value, dict):
        value = ", ".join(f"{role}={column}" for role, column in value.items())
    return f"read with {name} {value}"


def laid_over(name: str, study: Any, own: Any, before: Any = ()) -> Any:
    """Returns a setting with a repair's value, `own`, laid over the study's.

    A single value replaces the study's. Of a list or a dict, the study's entries stay, except for
    those that the repair took out of `before`, which is the study's value when it was repaired.
    """
    collection = OPTIONS[name].collection
    if not collection:
        return own
    removed = _entries(name, before).keys() - _entries(name, own).keys()
    kept = [entry for key, entry in _entries(name, study).items() if key not in removed]
    return collection(_entries(name, kept + _added(name, own, before)).values())


def _added(name: str, value: Any, before: Any) -> list[Any]:
    old = _entries(name, before)
    return [entry for key, entry in _entries(name, value).items() if key not in old]


def _entries(name: str, value: Any) -> dict[Any, Any]:
    """The entries of a list or a dict, under keys by which 3 equals 3.0, and as a label "3"."""
    if OPTIONS[name].collection is dict:
        return {pair: pair for pair in (value.items() if isinstance(value, dict) else value)}
    if OPTIONS[name].kind == "trials":
        return {label_text(label): label for label in value}
    return {repr(_floats(jsonable(entry))): entry for entry in value}


def _comparable(name: str, value: Any) -> Any:
    """A setting in a form in which the order of its entries does not count."""
    return _entries(name, value).keys() if OPTIONS[name].collection else value


def _floats(value: Any) -> Any:
    return [_floats(each) for each in value] if isinstance(value, list) else float(value) + 0.0


def back_up_repair(item: Item) -> None:
    """Take a recording's repair out of use, if it has one, and keep it as a backup."""
    if item.kept("repair").exists():
        set_aside(item.kept("repair"), item, "withdrawn")


def set_aside(path: Path, item: Item, ending: str) -> Path:
    """Move a file to a numbered backup in the folder of records. Returns its new path."""
    number = 1
    while (place := item.kept(f"{ending}-{number}")).exists():
        number += 1
    place.parent.mkdir(parents=True, exist_ok=True)
    return path.replace(place)
