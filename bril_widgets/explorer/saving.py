"""The controls that take a repaired calibration out of the explorer."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets as widgets
import traitlets

from bril_core import InputError, RejectedError, correct
from bril_core.files import SIDE_FILES, bare_name, paths_in, readable, spare_inputs, spare_others
from bril_core.study import check_replaceable, write_corrected
from bril_widgets.explorer.repair import Repair
from bril_widgets.explorer.script import read_again
from bril_widgets.explorer.scripted import feed, script
from bril_widgets.explorer.view import View, reveal, row, text_box
from bril_widgets.pages.markup import folded, tag
from bril_widgets.pages.reading import file_name
from bril_widgets.pages.report import save_report


class Handout(anywidget.AnyWidget):
    """A button that copies `text` or, given a `filename`, downloads it."""

    _esm = script("handout.js")
    label = traitlets.Unicode().tag(sync=True)
    text = feed()
    filename = feed()


class Saving:
    """Save, report, download, copy and export. `saved` is called once the calibration is safe."""

    def __init__(self, view: View, repair: Callable[[], Repair], saved: Callable[[], None]) -> None:
        self._repair, self._saved = repair, saved
        self._ours: set[Path] = set()
        self._warned: tuple[Path, Repair] | None = None
        self._named_for: str | None = None
        self.path, self.corrected = text_box("File"), text_box("Corrected gaze")
        self.path.observe(lambda _: self._hand_out(), "value")
        self.save = view.button("Save", self._save, "Saving", low=True)
        self.report = view.button("Save a report", self._report, "Writing the report", low=True)
        self.export = view.button("Export", self._export, "Correcting", low=True)
        self.download = Handout(label="Download")
        self.copy = Handout(label="Copy the Python")
        self.code = widgets.HTML().add_class("bril")
        self.rows = [
            self.code,
            row(self.path, self.save, self.report, self.download, self.copy),
            row(self.corrected, self.export),
        ]

    def sync(self, in_study: bool) -> None:
        """Follow the calibration. A study saves its own, so here it only gets a copy."""
        recording = self._repair().recording
        source = recording.source if recording else ""
        if source != self._named_for:
            self._named_for = source
            stem = readable(bare_name(file_name(source))).replace(" ", "_")
            self.path.value = f"{stem}.calibration.json".lstrip(".")
            self.corrected.value = f"{stem}_corrected.csv".lstrip("_")
        self.save.description = "Save a copy" if in_study else "Save"
        reveal(self.rows[-1], recording is not None)
        self._hand_out()

    def _hand_out(self) -> None:
        repair, path = self._repair(), self.path.value.strip() or "calibration.json"
        self.download.filename.value = Path(path).name or "calibration.json"
        self.download.text.value = json.dumps(repair.calibrations.to_dict(), indent=1)
        self.copy.text.value = repair.python(path)
        code = tag("pre", self.copy.text.value)
        self.code.value = folded("The Python that reproduces this calibration", code)

    def _write(self, path: Path, write: Callable[[Path], Any]) -> str:
        repair = self._repair()
        # Someone else's work takes a second press. Raw data has been refused before.
        if path.is_file() and path not in self._ours and self._warned != (path, repair):
            self._warned = path, repair
            raise InputError(
                f"{path} exists already. Press again to replace it, or type another name."
            )
        write(path)
        self._ours.add(path)
        rejected = [eye for eye, cal in repair.calibrations.eyes.items() if not cal.ok]
        return f"Saved {path}." + (
            f" Marked as rejected: {', '.join(rejected)}." if rejected else ""
        )

    def _save(self) -> str:
        path = _named(self.path)
        check_replaceable(path)
        said = self._write(path, self._repair().calibrations.save)
        if self.save.description == "Save":
            self._saved()
        return said

    def _report(self) -> str:
        repair, path = self._repair(), _named(self.path).with_suffix(".html")
        spare_others(path, b"<", "report")
        return self._write(
            path,
            lambda to: save_report(repair.calibrations, to, recording=repair.recording, force=True),
        )

    def _export(self) -> str:
        repair, path = self._repair(), _named(self.corrected)
        recording = repair.recording
        assert recording is not None
        if provenance := recording.provenance:
            inputs = [provenance.source, *map(provenance.reading.get, SIDE_FILES)]
            spare_inputs([path], [file for each in inputs if each for file in paths_in(each)])
        # The file's other columns go with the gaze, as they do in `bril apply`.
        recording = read_again(recording, keep_columns=True) or recording
        try:
            correction = correct(recording, repair.calibrations)
        except RejectedError:
            raise InputError("A rejected calibration corrects nothing. Repair it first.") from None
        return self._write(path, lambda to: write_corrected(correction, to))


def _named(box: Any) -> Path:
    path = Path(box.value.strip()).expanduser()
    if path.name in ("", ".."):
        raise InputError("Type a name for the file first.")
    return path
