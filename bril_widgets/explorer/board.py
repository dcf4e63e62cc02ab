"""The widget that shows panels, with zoom, pan, hover and clicks."""

import functools
import json
from collections.abc import Callable
from typing import Any

import anywidget
import ipywidgets as widgets

from bril_core.types import XY
from bril_widgets.explorer.scripted import feed, script
from bril_widgets.figures import interactive
from bril_widgets.figures.scene import Panel

# plotly.js comes from plotly's wheel, so nothing is fetched. It runs out of sight of any module
# loader, and leaves a Plotly that the user has loaded in place.
_MODULE = """const theirs = window.Plotly, module = { exports: {} }, exports = {};
const define = undefined;
%s
export default window.Plotly ?? module.exports;
window.Plotly = theirs;
"""


@functools.cache
def _library() -> Any:
    """The feed of plotly.js. It is 5 MB, so all the boards of a kernel share one."""
    from plotly.offline import get_plotlyjs

    return widgets.Label(_MODULE % get_plotlyjs())


class Board(anywidget.AnyWidget):
    """Shows panels by name. A panel that keeps its name and limits keeps its zoom."""

    _esm = script("dots.js", "board.js")
    library = feed()
    panels = feed()

    def __init__(self, on_click: Callable[[Any], None]) -> None:
        if _library().comm is None:
            _library.cache_clear()
        super().__init__(library=_library(), panels=widgets.Label("[]"))
        self.shown: dict[str, Panel] = {}
        self._on_click = on_click
        self._windows: dict[str, tuple[str, tuple[XY, XY] | None]] = {}
        self._specs: dict[str, tuple[Panel, str]] = {}
        self.on_msg(self._receive)

    def show(self, panels: dict[str, Panel]) -> None:
        """Replace what is on the board."""
        self.panels.value = f"[{','.join(self._spec(*each) for each in panels.items())}]"
        self.shown = panels

    def _spec(self, name: str, panel: Panel) -> str:
        if name in self._specs and self._specs[name][0] is panel:
            return self._specs[name][1]
        limits = _limits(panel)
        zoomed_at, window = self._windows.get(name, ("", None))
        if zoomed_at != limits:
            self._windows.pop(name, None)
            window = _widened(panel)
        spec = interactive.figure(panel, window)
        spec |= {key: getattr(panel, key) for key in ("title", "caption", "wide", "link")}
        self._specs[name] = panel, json.dumps(spec | {"id": name}, separators=(",", ":"))
        return self._specs[name][1]

    def _receive(self, _widget: Any, message: dict[str, Any], _buffers: Any = None) -> None:
        if message["event"] == "click":
            self._on_click(message["key"])
        elif (panel := self.shown.get(message["id"])) is not None:
            self._windows[message["id"]] = _limits(panel), message["window"]
            self._specs.pop(message["id"], None)
            self.show(self.shown)


def _limits(panel: Panel) -> str:
    return repr((panel.xlim, panel.ylim))


def _widened(panel: Panel) -> tuple[XY, XY]:
    """Equal axes fill their box, so more is in sight than a panel's limits ask for."""
    (left, right), (bottom, top) = panel.xlim, panel.ylim
    dx, dy = (right - left) / 2 * panel.equal, (top - bottom) / 2 * panel.equal
    return (left - dx, right + dx), (bottom - dy, top + dy)
