"""Turns a panel into a plotly.js figure.

Plain dicts, since plotly's Python classes take longer to validate a figure than a browser takes
to draw it. The tests run that validation instead.
"""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np

from bril_core.types import XY, Array
from bril_widgets.figures import style
from bril_widgets.figures.scene import Arrows, Cloud, Field, Labels, Lines, Markers, Panel, thinned

Spec = dict[str, Any]

#: Samples drawn in one panel. SVG needs no graphics card, and stays quick up to about this many.
BUDGET = 1500
_SYMBOLS = {
    "ring": "circle",
    "plus": "cross-thin",
    "cross": "x-thin",
    "triangle": "triangle-up",
}


def figure(panel: Panel, window: tuple[XY, XY] | None = None) -> Spec:
    """Plotly's `data` and `layout`, and the `legend`. Clouds are thinned to `window`, if given."""
    clouds = iter(thinned(panel, BUDGET, window))
    data, legend = [], []
    for mark in panel.marks:
        if isinstance(mark, Cloud):
            trace = _cloud(mark, next(clouds))
        elif isinstance(mark, Markers):
            trace = _markers(mark)
        elif isinstance(mark, Lines):
            trace = _lines(mark)
        elif isinstance(mark, Arrows):
            trace = _arrows(mark)
        elif isinstance(mark, Labels):
            trace = _labels(mark)
        else:
            trace = _field(mark)
        if trace["x"]:
            data.append({"type": "scatter"} | trace)
            if not isinstance(mark, Labels | Field) and mark.label:
                symbol = getattr(mark, "symbol", getattr(mark, "dash", type(mark).__name__.lower()))
                legend.append({"label": mark.label, "color": mark.color, "symbol": symbol})
    return {"data": data, "layout": _layout(panel), "legend": legend}


def _text(text: str) -> str:
    """Plotly reads tags in text, `%{...}` in templates and, with MathJax, dollar signs."""
    plain = escape(text, quote=False).replace("%{", "%&#123;").replace("$", "&#36;")
    return plain.replace("\n", "<br>")


def _numbers(values: Array) -> list[float | None]:
    # JSON has no NaN, and seven digits are finer than any zoom needs.
    return [float(f"{v:.7g}") if v - v == 0 else None for v in values.tolist()]


def _xy(xy: Array) -> Spec:
    return {"x": _numbers(xy[:, 0]), "y": _numbers(xy[:, 1])}


def _hover(name: str) -> Spec:
    lead = f"{_text(name)}<br>" if name else ""
    return {"hovertemplate": lead + "%{x:.5~g}, %{y:.5~g}<extra></extra>"}


def _cloud(mark: Cloud, xy: Array) -> Spec:
    marker = {"color": mark.color, "size": mark.size + 0.5, "opacity": min(mark.opacity + 0.2, 1)}
    return _xy(xy) | _hover(mark.name or mark.label) | {"mode": "markers", "marker": marker}


def _markers(mark: Markers) -> Spec:
    stroke, hollow = mark.symbol in ("plus", "cross"), mark.symbol == "ring"
    color: str | Sequence[str] = list(mark.fills) or mark.color
    edge = color if stroke or hollow else mark.color if mark.fills else "white"
    marker = {
        "symbol": _SYMBOLS.get(mark.symbol, mark.symbol),
        "size": mark.size * (0.85 if stroke else 1.15),
        "color": "rgba(255,255,255,0.55)" if hollow else color,
        "line": {"color": edge, "width": 2 if stroke else 1.4},
    }
    trace = _xy(mark.xy) | {"mode": "markers", "marker": marker}
    if mark.keys:
        trace["customdata"] = list(mark.keys)
    if mark.hover:
        return trace | {"hovertext": [_text(text) for text in mark.hover], "hoverinfo": "text"}
    return trace | _hover(mark.label)


def _lines(mark: Lines) -> Spec:
    line = {"color": mark.color, "width": mark.width, "dash": mark.dash}
    trace = _xy(mark.xy) | {"mode": "lines", "line": line}
    if mark.filled:
        trace |= {"fill": "toself", "hoveron": "points"}
    return trace | (_hover(mark.name) if mark.name else {"hoverinfo": "skip"})


def _arrows(mark: Arrows) -> Spec:
    path = np.stack([mark.start, mark.end, np.full_like(mark.end, np.nan)], axis=1)
    sizes = [0, 9, 0] * len(mark.start)
    heads = {"symbol": "arrow", "angleref": "previous", "size": sizes, "line": {"width": 0}}
    return _xy(path.reshape(-1, 2)) | {
        "mode": "lines+markers",
        "line": {"color": mark.color, "width": 2},
        "marker": heads | {"color": mark.color, "opacity": 1},
        "hoverinfo": "skip",
    }


def _labels(mark: Labels) -> Spec:
    return _xy(mark.xy) | {
        "mode": "markers+text",
        # An unseen marker sets how far above the point the text stands.
        "marker": {"size": 12, "opacity": 0},
        "text": [_text(text) for text in mark.texts],
        "textposition": "top center",
        "textfont": {"color": style.INK, "shadow": "0 0 2px white, 0 0 2px white, 0 0 3px white"},
        "hoverinfo": "skip",
    }


def _field(mark: Field) -> Spec:
    stops = np.linspace(0, 1, len(style.DEPTH)).tolist()
    return {
        "type": "contour",
        "x": _numbers(mark.x),
        "y": _numbers(mark.y),
        "z": [_numbers(row) for row in mark.z],
        "colorscale": [list(stop) for stop in zip(stops, style.DEPTH, strict=True)],
        "line": {"width": 0},
        "colorbar": {"thickness": 10, "title": {"text": _text(mark.title), "side": "right"}},
        "hovertemplate": "depth %{z:.3~g}<extra></extra>",
    }


def _axis(label: str, limits: XY | None, log: bool = False) -> Spec:
    axis: Spec = {
        "title": {"text": _text(label), "standoff": 6},
        "gridcolor": "#f3f3f3",
        "linecolor": style.GREY,
        "zeroline": False,
        "ticks": "outside",
        "ticklen": 3,
        "exponentformat": "power",
        "minexponent": 4 if log else 6,
        "type": "log" if log else "linear",
    }
    if limits:
        axis["range"] = (np.log10(limits) if log else np.asarray(limits)).tolist()
    return axis


def _layout(panel: Panel) -> Spec:
    x, y = _axis(panel.xlabel, panel.xlim), _axis(panel.ylabel, panel.ylim, panel.ylog)
    return {
        "xaxis": x | ({"tickvals": list(panel.xticks)} if panel.xticks else {}),
        "yaxis": y | ({"scaleanchor": "x"} if panel.equal else {}),
        "margin": {"l": 62, "r": 10, "t": 4, "b": 42},
        "font": {"size": 11, "color": style.INK, "family": "system-ui, sans-serif"},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "font": {"color": style.INK}, "align": "left"},
        # The page draws the legend: plotly's takes room from the axes, so panels would not align.
        "showlegend": False,
    }
