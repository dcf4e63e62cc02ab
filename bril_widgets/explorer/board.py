"""The widget that shows panels, with zoom, pan, hover and clicks."""

import functools
import hashlib
import json
from collections.abc import Callable
from importlib import resources
from typing import Any

import anywidget
import traitlets

from bril_core.types import XY
from bril_widgets.figures import interactive
from bril_widgets.figures.scene import Panel

# plotly.js comes from plotly's wheel, so nothing is fetched. It is run once for a page, out of
# sight of any module loader, and leaves a Plotly that the user has loaded in place.
_LOADER = """function loadPlotly() {
  if (!globalThis.brilPlotly) {
    const theirs = window.Plotly, module = { exports: {} }, exports = {}, define = undefined;
    %s
    globalThis.brilPlotly = window.Plotly ?? module.exports;
    window.Plotly = theirs;
  }
  return globalThis.brilPlotly;
}
"""


def asset(name: str) -> str:
    """The text of a file beside this module."""
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


@functools.cache
def _script() -> str:
    from plotly.offline import get_plotlyjs

    return _LOADER % get_plotlyjs() + asset("board.js")


class Board(anywidget.AnyWidget):
    """Shows panels by name. A panel that keeps its name and limits keeps its zoom."""

    _esm = _script()
    panels: Any = traitlets.List().tag(sync=True)

    def __init__(self, on_click: Callable[[Any], None]) -> None:
        super().__init__()
        self.shown: dict[str, Panel] = {}
        self._on_click = on_click
        self._windows: dict[str, tuple[str, tuple[XY, XY] | None]] = {}
        self._specs: dict[str, tuple[Panel, dict[str, Any]]] = {}
        self.on_msg(self._receive)

    def show(self, panels: dict[str, Panel]) -> None:
        """Replace what is on the board."""
        self.panels = [self._spec(name, panel) for name, panel in panels.items()]
        self.shown = panels

    def _spec(self, name: str, panel: Panel) -> dict[str, Any]:
        if name in self._specs and self._specs[name][0] is panel:
            return self._specs[name][1]
        limits = _limits(panel)
        zoomed_at, window = self._windows.get(name, ("", None))
        if zoomed_at != limits:
            self._windows.pop(name, None)
            window = (panel.xlim, panel.ylim) if panel.xlim and panel.ylim else None
            window = window and _widened(window)
        spec = interactive.figure(panel, window)
        spec["layout"]["uirevision"] = limits
        spec |= {key: getattr(panel, key) for key in ("title", "caption", "wide", "link")}
        version = hashlib.sha256(json.dumps(spec).encode()).hexdigest()[:16]
        self._specs[name] = panel, spec | {"id": name, "version": version}
        return self._specs[name][1]

    def _receive(self, _widget: Any, message: dict[str, Any], _buffers: Any = None) -> None:
        if message["event"] == "click":
            self._on_click(message["key"])
        elif (panel := self.shown.get(message["id"])) is not None:
            self._windows[message["id"]] = _limits(panel), message["window"]
            del self._specs[message["id"]]
            self.show(self.shown)


def _limits(panel: Panel) -> str:
    return repr((panel.xlim, panel.ylim))


def _widened(window: tuple[XY, XY]) -> tuple[XY, XY]:
    """Equal axes fill their box, so more is in sight than a panel's limits ask for."""
    (left, right), (bottom, top) = window
    dx, dy = (right - left) / 2, (top - bottom) / 2
    return (left - dx, right + dx), (bottom - dy, top + dy)
