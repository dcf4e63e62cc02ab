"""Draws a panel with matplotlib."""

import base64
import io
from typing import Any

import numpy as np
from matplotlib import patheffects, style
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from bril_core.types import Array
from bril_widgets.figures import style as colors
from bril_widgets.figures.scene import (
    TINT,
    Arrows,
    Cloud,
    Field,
    Labels,
    Lines,
    Markers,
    Panel,
    thinned,
)

_SYMBOLS = {
    "circle": "o",
    "ring": "o",
    "plus": "+",
    "cross": "x",
    "diamond": "D",
    "square": "s",
    "halo": "o",
    "triangle": "^",
}
_DASHES = {"solid": "-", "dash": "--", "dot": ":"}
#: Marks are sized in CSS pixels, matplotlib in points.
_PT = 0.75
_SAMPLES = 20_000
#: A picture's margins in inches, for tick labels of six characters and a legend of two lines.
_LEFT, _RIGHT, _TOP, _BELOW, _BETWEEN = 0.78, 0.15, 0.26, 0.8, 0.52


def draw(panel: Panel, ax: Axes, *, legend: bool = True) -> Axes:
    """Draw on `ax`, and return it. Fonts are left to the caller's style."""
    drawn = thinned(panel, _SAMPLES)
    clouds, scale = iter(drawn), _PT * (0.8 if sum(map(len, drawn)) > 3000 else 1.1)
    handles: list[Any] = []
    for order, mark in enumerate(panel.marks):
        # Later marks cover earlier ones, whatever their kind, and all stay below the legend.
        z = 2 + order / len(panel.marks)
        handle = None
        if isinstance(mark, Cloud):
            handle = _cloud(ax, mark, next(clouds), scale, z)
        elif isinstance(mark, Markers):
            handle = _markers(ax, mark, z)
        elif isinstance(mark, Lines):
            handle = _lines(ax, mark, z)
        elif isinstance(mark, Arrows):
            handle = _arrows(ax, mark, z)
        elif isinstance(mark, Labels):
            _labels(ax, mark, z)
        else:
            _field(ax, mark)
        if handle is not None and (label := getattr(mark, "label", "")):
            handles.append((handle, label))
    _axes(ax, panel)
    if legend and handles:
        box = ax.legend(
            *zip(*handles, strict=True),
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            # In font sizes, so that it clears the axis label on a figure of any height.
            borderaxespad=4.2,
            ncols=5 if panel.wide else 3 if len(handles) != 4 else 2,
            frameon=False,
            fontsize="small",
            handletextpad=0.4,
            columnspacing=1.1,
            handlelength=1.5,
        )
        for text in box.get_texts():
            text.set_parse_math(False)
    return ax


def _axes(ax: Axes, panel: Panel) -> None:
    # Units and names come from users, whose dollar signs are no formulas.
    ax.set_title(panel.title, loc="left", parse_math=False)
    ax.set_xlabel(panel.xlabel, parse_math=False)
    ax.set_ylabel(panel.ylabel, parse_math=False)
    ax.xaxis.set_major_locator(MaxNLocator(10 if panel.wide else 5, steps=[1, 2, 5, 10]))
    if panel.xticks:
        ax.set_xticks(list(panel.xticks))
    if panel.ylog:
        ax.set_yscale("log")
    else:
        ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.set(xlim=panel.xlim, ylim=panel.ylim)
    if panel.equal:
        ax.set_aspect("equal", adjustable="box")
    if panel.notice:
        middle: dict[str, Any] = {"ha": "center", "va": "center", "transform": ax.transAxes}
        ax.text(0.5, 0.5, panel.notice, color=colors.GREY, **middle)
        ax.set(xticks=[], yticks=[])
    ax.spines[["top", "right"]].set_visible(False)


def _cloud(ax: Axes, mark: Cloud, xy: Array, scale: float, z: float) -> Line2D | None:
    dots: dict[str, Any] = {"ls": "", "marker": "o", "mew": 0, "color": mark.color}
    # Rasterised, or a PDF of one recording would hold thousands of circles.
    ax.plot(*xy.T, ms=mark.size * scale, alpha=mark.opacity, rasterized=True, zorder=z, **dots)
    return Line2D([], [], ms=4, **dots) if len(xy) else None


def _markers(ax: Axes, mark: Markers, z: float) -> Line2D | None:
    if not len(mark.xy):
        return None
    stroke = mark.symbol in ("plus", "cross")
    hollow = mark.symbol in ("ring", "halo")
    look: dict[str, Any] = {
        "ls": "",
        "marker": _SYMBOLS[mark.symbol],
        "ms": mark.size * _PT,
        "mew": 1.4 if stroke or hollow else 1.0,
        "mec": mark.color if stroke or hollow or mark.fills else "white",
        "mfc": to_rgba("white", 0.55 * (mark.symbol == "ring")) if hollow else mark.color,
        "zorder": z,
    }
    if stroke:
        look["path_effects"] = [patheffects.withStroke(linewidth=2.8, foreground="white")]
    count = len(mark.xy)
    alike: dict[tuple[str, float], list[int]] = {}
    fills, sizes = mark.fills or [""] * count, mark.sizes or [mark.size] * count
    for k, kind in enumerate(zip(fills, sizes, strict=True)):
        alike.setdefault(kind, []).append(k)
    for (fill, size), members in alike.items():
        each = {"mec" if stroke or hollow else "mfc": fill} if fill else {}
        ax.plot(*mark.xy[members].T, **(look | each | {"ms": size * _PT}))
    return Line2D([], [], **(look | {"ms": min(look["ms"], 7)}))


def _lines(ax: Axes, mark: Lines, z: float) -> Line2D | None:
    if not len(mark.xy):
        return None
    if mark.filled:
        ax.fill(*mark.xy.T, color=mark.color, alpha=TINT, lw=0, zorder=z)
    width, dash = mark.width * _PT, _DASHES[mark.dash]
    return ax.plot(*mark.xy.T, color=mark.color, lw=width, ls=dash, zorder=z)[0]


def _arrows(ax: Axes, mark: Arrows, z: float) -> Line2D | None:
    if not len(mark.start):
        return None
    ax.quiver(
        *mark.start.T,
        *(mark.end - mark.start).T,
        color=mark.color,
        angles="xy",
        scale_units="xy",
        scale=1,
        units="inches",
        width=0.018,
        headwidth=4,
        minlength=0,
        zorder=z,
    )
    return Line2D([], [], color=mark.color, marker=">", ms=4, lw=1.3)


def _labels(ax: Axes, mark: Labels, z: float) -> None:
    halo = [patheffects.withStroke(linewidth=2.5, foreground="white")]
    look: dict[str, Any] = {
        "xytext": (0, -6 if mark.below else 5),
        "ha": "center",
        "va": "top" if mark.below else "bottom",
        "fontsize": "small",
        "fontweight": "bold",
    }
    if mark.minor:
        look = {"xytext": (7.5, 0), "ha": "left", "va": "center", "fontsize": "x-small"}
    for xy, text in zip(mark.xy, mark.texts, strict=True):
        if np.isfinite(xy).all():
            ax.annotate(
                text,
                xy,
                textcoords="offset points",
                color=colors.INK,
                path_effects=halo,
                parse_math=False,
                zorder=z,
                **look,
            ).set_in_layout(False)


def _field(ax: Axes, mark: Field) -> None:
    palette = LinearSegmentedColormap.from_list("depth", colors.DEPTH)
    contours = ax.contourf(mark.x, mark.y, mark.z, levels=12, cmap=palette, zorder=1)
    bar = ax.figure.colorbar(contours, cax=ax.inset_axes((1.03, 0, 0.035, 1)))
    bar.set_label(mark.title, parse_math=False)
    bar.locator = MaxNLocator(4)


def picture(
    rows: list[list[Panel]], size: tuple[float, float], *, kind: str = "png", dpi: int = 130
) -> str:
    """Returns rows of panels as a data URI, in one look whatever the user's matplotlib style."""
    with style.context(["default", {"font.size": 8.5, "svg.hashsalt": "bril"}]):
        # No pyplot: it would need a display, and show the figure a second time in a notebook.
        figure = Figure(figsize=size)
        grid = figure.subplots(len(rows), len(rows[0]), squeeze=False)
        _place(figure, len(rows), len(rows[0]))
        for number, (panels, axes) in enumerate(zip(rows, grid, strict=True), 1):
            for panel, ax in zip(panels, axes, strict=True):
                stacked = panel.wide and number < len(rows)
                draw(panel, ax, legend=not stacked)
                # At a set height, a title is not measured against all else at each drawing.
                ax.set_title(panel.title, loc="left", parse_math=False, y=1.0)
                if not (panel.wide or panel.equal):
                    ax.set_box_aspect(0.75)
                if stacked:
                    ax.set_xlabel("")
        stream = io.BytesIO()
        metadata = {"Date": None, "Creator": None} if kind == "svg" else {"Software": None}
        figure.savefig(stream, format=kind, dpi=dpi, metadata=metadata)
    mime = "svg+xml" if kind == "svg" else kind
    return f"data:image/{mime};base64,{base64.b64encode(stream.getvalue()).decode()}"


def _place(figure: Figure, rows: int, columns: int) -> None:
    """Set fixed margins. Measured ones take two more drawings, and a study has many reports."""
    width, height = figure.get_size_inches()
    across = (width - _RIGHT) / columns - _LEFT
    up = (height - _TOP - _BELOW - (rows - 1) * _BETWEEN) / rows
    figure.subplots_adjust(
        left=_LEFT / width,
        right=1 - _RIGHT / width,
        bottom=_BELOW / height,
        top=1 - _TOP / height,
        wspace=_LEFT / across,
        hspace=_BETWEEN / up,
    )
