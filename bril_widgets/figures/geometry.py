"""Shapes and limits that several figures need."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from bril_core.types import XY, Array
from bril_widgets.figures.scene import evenly

#: The Mahalanobis radius within which 97.5% of a bivariate normal lies, as in the paper's figures.
_RADIUS = float(np.sqrt(-2 * np.log(0.025)))


def rows(points: ArrayLike) -> Array:
    """Returns points as a (k, 2) array, even if there are none."""
    return np.asarray(points, float).reshape(-1, 2)


def finite(xy: Array) -> Array:
    """Returns the rows that can be drawn."""
    return xy[np.isfinite(xy[:, 0]) & np.isfinite(xy[:, 1])]


def ellipse(center: ArrayLike, scatter: ArrayLike) -> Array:
    """Returns the outline that holds 97.5% of a normal cloud; empty if the scatter is unknown."""
    matrix = np.asarray(scatter, float)
    if matrix.shape != (2, 2) or not np.isfinite(matrix).all():
        return rows([])
    variances, axes = np.linalg.eigh(matrix)
    angles = np.linspace(0, 2 * np.pi, 49)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    return np.asarray(center) + _RADIUS * (circle * np.sqrt(variances.clip(0))) @ axes.T


def joined(lines: Iterable[Array]) -> Array:
    """Returns polylines as one array, separated by rows of NaN."""
    gap = np.full((1, 2), np.nan)
    return np.vstack([rows([]), *(part for line in lines for part in (line, gap))])


def frame(
    *, show: ArrayLike = (), bulk: Array | None = None, tail: float = 0.0, margin: float = 0.08
) -> tuple[XY, XY]:
    """Returns limits around all of `show`, and all of `bulk` but the share `tail` on each side."""
    corners = finite(rows(show))
    if bulk is not None and len(bulk := finite(evenly(bulk, 20_000))):
        corners = np.vstack([corners, np.quantile(bulk, [tail, 1 - tail], axis=0)])
    if not len(corners):
        return (-1.0, 1.0), (-1.0, 1.0)
    low, high = corners.min(axis=0), corners.max(axis=0)
    span = high - low
    span = np.where(span > 0, span, span.max() or np.abs(high).max() or 1.0)
    low, high = low - margin * span, high + margin * span
    return (float(low[0]), float(high[0])), (float(low[1]), float(high[1]))


def grown(points: Array, factor: float) -> Array:
    """Returns the corners of the points' bounding box, enlarged about its middle."""
    points = finite(points)
    if not len(points):
        return points
    box = np.array([points.min(axis=0), points.max(axis=0)])
    return box.mean(axis=0) + factor * (box - box.mean(axis=0))


def roomy(points: Array, least: float = 0.0) -> Array:
    """Returns the corners of the points' bounding box, widened where they are one point or a line.

    No side is shorter than `least`, nor than half of the other.
    """
    box = grown(points, 1.0)
    if not len(box):
        return box
    sides = box[1] - box[0]
    sides = np.maximum(sides, max(sides.max() / 2, least))
    return box.mean(axis=0) + np.array([[-0.5], [0.5]]) * sides


def shaped(xlim: XY, ylim: XY) -> tuple[XY, XY]:
    """Returns limits widened to 4:3, so that panels with equal axes come out the same size."""
    width = max(xlim[1] - xlim[0], (ylim[1] - ylim[0]) * 4 / 3)
    x, y = sum(xlim) / 2, sum(ylim) / 2
    return (x - width / 2, x + width / 2), (y - width * 3 / 8, y + width * 3 / 8)


def crowns(centers: Array, outlines: Iterable[Array], down: bool = False) -> Array:
    """Returns where to label groups: at the top of each outline, clear of its samples.

    Where that would put a label by another group's centre, it goes at its own.
    """
    tops = []
    for center, outline in zip(centers, map(finite, outlines), strict=True):
        heights = -outline[:, 1] if down else outline[:, 1]
        top = outline[heights.argmax()] if len(outline) else center
        # The text stands above the top, so a centre that lies further up counts as near too.
        beyond = center + 1.5 * (top - center)
        nearest = centers[np.linalg.norm(centers - beyond, axis=1).argmin()]
        tops.append(top if np.array_equal(nearest, center) else center)
    return rows(tops)


def apart(points: Array, order: Iterable[int], limits: tuple[XY, XY]) -> list[int]:
    """Returns those points, in order of importance, whose labels would not cover an earlier one."""
    room = np.ptp(limits, axis=1) * (0.12, 0.06)
    kept: list[int] = []
    for k in order:
        if (np.abs(points[kept] - points[k]) > room).any(axis=1).all():
            kept.append(k)
    return kept


def turned(limits: XY, reverse: bool) -> XY:
    """Returns the limits, descending if `reverse`."""
    return (limits[1], limits[0]) if reverse else limits
