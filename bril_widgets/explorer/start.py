"""The controls that open a file, a folder or the demo."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from bril_core import CalibrationSet, InputError, load_calibrations
from bril_core.study import READING
from bril_widgets.explorer import opening, script, uploads
from bril_widgets.explorer.opening import Content
from bril_widgets.explorer.reading import Reading
from bril_widgets.explorer.view import Host, View, checkbox, reveal, row
from bril_widgets.pages import markup


class Start(View):
    """An upload button, a box for a path, and the demo."""

    def __init__(
        self, host: Host, options: dict[str, Any], load: Callable[[Content], None]
    ) -> None:
        super().__init__(host)
        self._options, self._load = options, load
        #: A saved calibration that is open without its samples.
        self._waiting: CalibrationSet | None = None
        #: Uploads stay for as long as the explorer does, so that they can be read again.
        self._folders: list[tempfile.TemporaryDirectory[str]] = []
        self.prompt = widgets.HTML().add_class("bril")
        self.upload = widgets.FileUpload(multiple=True, layout={"width": "auto"})
        self.watch(self.upload, self._uploaded, "Reading")
        self.path = widgets.Text(placeholder="or type a path", layout={"width": "300px"})
        self.open = self.button("Open", self._typed, "Reading")
        self.demo = self.button("Try the demo", self._simulate, "Simulating")
        self.pair = checkbox("It is this calibration's recording")
        self.controls.children = [
            self.prompt,
            row(self.upload, self.path, self.open, self.pair, self.demo),
        ]

    def follow(self, content: Content, asked: bool, unsaved: bool) -> bool:
        """Show if `asked`, or if there is something left to open. Returns whether there is."""
        repair = None if content.review else content.repair
        waiting = repair.calibrations if repair and repair.recording is None else None
        if waiting is not self._waiting:
            self._waiting, self.pair.value = waiting, waiting is not None
        text = "Open a recording, a saved calibration or a study's folder, or try a simulated "
        text += "subject. Several recordings uploaded together are a study."
        if waiting:
            text = "A saved calibration holds no samples. Open its recording to see and repair it."
        self.prompt.value = markup.tag("p", text) + markup.note(
            "Jupyter drops uploads over about 10 MB in all: open those by path."
        )
        if unsaved:
            warning = "You have changes that are not saved. Opening something else discards them."
            self.prompt.value += markup.tag("p", warning, "error")
        reveal(self.pair, waiting is not None)
        needed = waiting is not None or not (content.repair or content.datasets or content.reading)
        reveal(self.controls, asked or needed)
        return needed

    def _simulate(self) -> None:
        self._load(opening.demo(self._options))

    def _typed(self) -> None:
        typed = self.path.value.strip().strip('"')
        if not typed:
            raise InputError("Type the path of a file or a folder first.")
        path = Path(typed).expanduser()
        if path.is_dir():
            self._study(path, self._options)
        elif opening.is_calibration(path):
            self._load(opening.content_of(path, None, {}))
        else:
            self._open(path, self._waiting if self.pair.value else None, {})

    def _uploaded(self, files: tuple[Any, ...]) -> str | None:
        if not files:
            return None
        # Emptied, so that the same file can be chosen again after an error.
        self.upload.value = ()
        self._folders.append(tempfile.TemporaryDirectory(prefix="bril-"))
        folder = Path(self._folders[-1].name)
        paths = uploads.written(files, folder)
        regions = uploads.of_regions(paths)
        data, schedules, saved = uploads.sorted_out([p for p in paths if p not in regions])
        if not (data or saved):
            raise InputError("These files hold only regions. Upload a recording with them.")
        if len(data) > 1:
            folder = uploads.kept(folder)
        sides: dict[str, Any] = {}
        if len(schedules) == 1:
            sides["schedule"] = folder / schedules[0].name
        if regions := [folder / path.name for path in regions]:
            sides["regions"] = regions if len(regions) > 1 else regions[0]
        if len(data) > 1:
            self._study(folder, self._options | sides | {"results": folder.parent / "results"})
            return f"The files and their results are kept in {folder.parent.resolve()}."
        calibrations = self._waiting if self.pair.value else None
        calibrations = load_calibrations(saved[0]) if saved else calibrations
        if data:
            self._open(data[0], calibrations, sides, uploaded=True)
        else:
            self._load(opening.content_of(calibrations, None, {}))
        return None

    def _study(self, folder: Path, options: dict[str, Any]) -> None:
        self._load(opening.content_of(folder, None, options, progress=self.host.progress))

    def _open(
        self,
        path: Path,
        calibrations: CalibrationSet | None,
        more: dict[str, Any],
        uploaded: bool = False,
    ) -> None:
        # The user's script cannot read the temporary copy of an upload.
        called = path.name if uploaded else None
        options = {k: v for k, v in self._options.items() if k not in opening.OF_STUDY} | more
        reading = {name: options.pop(name) for name in READING if name in options}
        if calibrations is None:
            return self._load(opening.of_reading(Reading.of(path, reading, called), options))
        content = opening.content_of(calibrations, path, reading)
        assert content.repair is not None and content.repair.recording is not None
        code = script.reading_code(content.repair.recording, called)
        return self._load(Content(replace(content.repair, reading=code)))
