"""The explorer: the choice of view, the busy sign, and errors that cost no state."""

import threading
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import ipywidgets as widgets
from IPython.core.getipython import get_ipython

from bril_core import BrilError, BrilWarning, Calibration, CalibrationSet, InputError, Result
from bril_core.study import Study
from bril_widgets.explorer import opening, playground
from bril_widgets.explorer.algorithm import AlgorithmView
from bril_widgets.explorer.board import Board
from bril_widgets.explorer.calibration import CalibrationView
from bril_widgets.explorer.comparison import ComparisonView
from bril_widgets.explorer.datasets import Datasets
from bril_widgets.explorer.form import Form
from bril_widgets.explorer.opening import Content
from bril_widgets.explorer.reading import Reading
from bril_widgets.explorer.start import Start
from bril_widgets.explorer.study import StudyBar
from bril_widgets.explorer.view import Drawing, View, choose, reveal, row, toggle
from bril_widgets.pages.markup import stylesheet, tag


class Explorer(widgets.VBox):
    """What `explore` returns."""

    def __init__(self, content: Content, options: dict[str, Any] | None = None) -> None:
        super().__init__()
        self.syncing = False
        self.datasets = Datasets()
        self.views: dict[str, View] = {}
        self._shown = ""
        # JupyterLab may deliver a widget's messages on another thread than that of the cells.
        self._lock = threading.RLock()
        self._acting = False
        self._doing = ""
        self._content = Content()
        self._playground = playground.PlaygroundView(self)
        always = (AlgorithmView(self), ComparisonView(self), self._playground)
        #: Built once each, since a browser takes long to build controls anew.
        self._built: dict[str, View] = {view.name: view for view in always}

        self.tabs = widgets.ToggleButtons()
        self.busy, self.message, self.above, self.below = (
            widgets.HTML().add_class("bril") for _ in range(4)
        )
        self.board = Board(lambda key: self.act("Working", lambda: self._view.click(key)))
        self.start = Start(self, options or {}, self._load)
        self.start.watch(self.tabs, lambda name: setattr(self, "_shown", name), "Drawing")
        self.form = Form(self, self._read_again)
        self.subjects = StudyBar(self, self._current, self._load)
        self.another, self.options = toggle("Open another…"), toggle("Reading options…")
        for button in (self.another, self.options):
            button.observe(lambda _: None if self.syncing else self._after_cell(), "value")
        self._controls, self._footer = widgets.VBox(), widgets.VBox()
        self._said_high, self._said_low = widgets.VBox(), widgets.VBox()
        style = stylesheet("common.css") + stylesheet("explorer.css", "explorer")
        self.children = [
            widgets.HTML(style, layout={"display": "none"}),
            self.subjects.controls,
            row(self.tabs, self.options, self.another, self.busy),
            self.start.controls,
            self.form.controls,
            self._controls,
            self._said_high,
            self.above,
            self.board,
            self.below,
            self._footer,
            self.subjects.footer,
            self._said_low,
        ]
        self.add_class("bril-explorer")
        self._load(content)
        self._draw()
        self._sync()
        # A cell may register a method, which the dropdowns must then offer.
        self._shell = get_ipython()
        if self._shell is not None:
            self._shell.events.register("post_run_cell", self._after_cell)

    @property
    def view(self) -> str:
        """`Calibration`, `Algorithm`, `Comparison` or `Playground`. Set it to change the view."""
        return self._shown

    @view.setter
    def view(self, name: str) -> None:
        if str(name).capitalize() not in self.views:
            raise BrilError(
                f"There is no view {name!r} here. Choose from: {', '.join(self.views)}."
            )
        self.tabs.value = name.capitalize()

    @property
    def study(self) -> Study | None:
        """The study that is open, with the repairs saved so far; None for a single recording."""
        return self._content.review.study if self._content.review else None

    @property
    def subject(self) -> str | None:
        """The name of the study's subject that is shown. Set it to go to another."""
        return self._content.review.name if self._content.review else None

    @subject.setter
    def subject(self, name: str) -> None:
        if self.study is None:
            raise BrilError("No study is open. Give explore() a folder.")
        self.subjects.subject.value = self.study[name].name

    @property
    def calibration(self) -> Calibration | None:
        """The eye shown, with the repairs made so far; None without a calibration."""
        view = self.views.get(CalibrationView.name)
        return view.calibration if isinstance(view, CalibrationView) else None

    @property
    def calibrations(self) -> CalibrationSet | None:
        """Every eye, with the repairs made so far; None without a calibration."""
        view = self.views.get(CalibrationView.name)
        return view.calibrations if isinstance(view, CalibrationView) else None

    @property
    def result(self) -> Result | None:
        """What the algorithm view last showed."""
        return getattr(self._built[AlgorithmView.name], "result", None)

    @property
    def _view(self) -> View:
        return self.views[self._shown]

    def _current(self) -> Content:
        view = self.views.get(CalibrationView.name)
        return replace(self._content, repair=view.state.repair) if view else self._content

    def _load(self, content: Content) -> None:
        self.datasets = Datasets()
        views = dict(self._built)
        calibration = views.pop(CalibrationView.name, None)
        if content.repair is not None:
            calibration = calibration or CalibrationView(self)
            assert isinstance(calibration, CalibrationView)
            calibration.open(content.repair, in_study=content.review is not None)
            self._built[calibration.name] = calibration
            views = {calibration.name: calibration} | views
        for name, dataset in content.datasets.items():
            self.datasets.offer(name, lambda dataset=dataset: dataset)  # type: ignore[misc]
        self.datasets.offer(playground.DATASET, self._playground.dataset)
        self.views, self._content = views, content
        has_data = content.repair or content.datasets
        self._shown = next(iter(views)) if has_data else self._playground.name
        self._opened = True

    def _read_again(self, options: dict[str, Any], whole_study: bool) -> str | None:
        content, review = self._current(), self._content.review
        assert content.reading is not None
        if review and whole_study:
            self.subjects.require_saved()
            self._load(opening.of_review(review.read_all(options, self.progress)))
            return None
        if content.repair and content.repair.unsaved:
            raise InputError(
                "Reading the file again would discard your changes. Save or undo them."
            )
        reading = Reading.of(content.reading.path, options, content.reading.called)
        if review is None:
            self._load(opening.of_reading(reading, content.options))
        elif reading.problem:
            self._load(Content(reading=reading, review=review))
        else:
            review.read(options, self.progress)
            self._load(opening.of_review(review))
            return f"The study keeps these options for {review.name}."
        return None

    @property
    def _unread(self) -> bool:
        """Whether a file is open of which nothing can be drawn, so that only its form shows."""
        content = self._content
        return content.reading is not None and not (content.repair or content.datasets)

    def progress(self, done: int, total: int) -> None:
        """Show under the busy sign how far an action has come."""
        self.busy.value = tag("span", f"{self._doing}: {done:,} of {total:,}…", "busy")

    def act(self, doing: str, action: Callable[[], str | None], low: bool = False) -> None:
        """Run an action under the busy sign, then draw. If either fails, nothing changes."""
        with self._lock:
            if self._acting:
                return
            self._acting, self._doing = True, doing
            self.busy.value = tag("span", f"{doing}…", "busy")
            self.add_class("bril-waiting")
            restore = self._snapshot()
            try:
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always", BrilWarning)
                    said = [action() or ""]
                    self._draw()
                said += [str(w.message) for w in caught if issubclass(w.category, BrilWarning)]
                text = " ".join(filter(None, dict.fromkeys(said)))
                self._say(text, "done", low)
            except (Exception, KeyboardInterrupt) as error:
                restore()
                self._say(_sentence(error), "error", low)
            finally:
                self._acting = False
                self._sync()
                self.busy.value = ""
                self.remove_class("bril-waiting")

    def _snapshot(self) -> Callable[[], None]:
        whole = (self.views, self.datasets, self._shown, self._content)
        states = [(view, view.state) for view in self._built.values()]
        chosen = self.datasets.current, self.datasets.drawn

        def restore() -> None:
            self.views, self.datasets, self._shown, self._content = whole
            self.datasets.current, self.datasets.drawn = chosen
            self._opened = False
            for view, state in states:
                view.state = state

        return restore

    def _say(self, text: str, kind: str, low: bool) -> None:
        self.message.value = tag("p", text, kind) if text else ""
        self._said_high.children, self._said_low.children = (
            [self.message] * (bool(text) and here) for here in (not low, low)
        )

    def _draw(self) -> None:
        drawing = Drawing() if self._unread else self._view.draw()
        self.board.show(drawing.panels)
        self.above.value, self.below.value = drawing.above, drawing.below

    def _sync(self) -> None:
        self.syncing = True
        try:
            choose(self.tabs, list(self.views), self._shown)
            self._sync_opening()
            self._view.sync()
            self._controls.children = [view.controls for view in self._built.values()]
            self._footer.children = [view.footer for view in self._built.values()]
            for view in self._built.values():
                reveal(view.controls, view is self._view and not self._unread)
                reveal(view.footer, view is self._view and not self._unread)
        finally:
            self.syncing = False

    def _sync_opening(self) -> None:
        content = self._current()
        if self._opened:
            self._opened = self.another.value = self.options.value = False
        self.subjects.follow(content)
        unsaved = (
            self.subjects.unsaved() if content.review else content.repair and content.repair.unsaved
        )
        needed = self.start.follow(content, self.another.value, bool(unsaved))
        reveal(self.another, not needed)
        stuck = content.reading is not None and bool(content.reading.problem)
        asked = stuck or self.options.value
        self.form.follow(content.reading if asked else None, content.review is not None)
        reveal(self.options, content.reading is not None and not stuck)
        reveal(self.tabs, not self._unread)

    def _after_cell(self, *_: Any) -> None:
        with self._lock:
            self._sync()

    def close(self) -> None:
        """Remove the widget."""
        if (shell := getattr(self, "_shell", None)) is not None:
            shell.events.unregister("post_run_cell", self._after_cell)
            self._shell = None
        super().close()

    def __repr__(self) -> str:
        return f"<BRIL explorer: {', '.join(self.views)}>"


def _sentence(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt):
        return "Interrupted. Nothing was changed."
    if isinstance(error, BrilError):
        return str(error)
    return f"That failed, and nothing was changed ({type(error).__name__}: {error})."
