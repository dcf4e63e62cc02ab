"""The geometry of the targets: their scale, their names, and the area that they cover."""

from collections import Counter

import numpy as np

from bril_core.types import Array

#: Cells along the longer side of a moving target's path: enough to show a bend of the map.
_CELLS = 6
#: Targets lie on a line if they spread across it by less than this share of its length.
FLAT = 0.15
#: How far later gaze ranges across such a line, in the line's own half lengths. It is over 1
#: because a line of targets seldom reaches the edges of the screen.
_BEYOND = 1.5
#: A target is named for the middle of an axis if within this share of the way to its end.
_MIDDLE = 0.25
#: Layout sizes beyond the targets within which gaze is not yet outside, since looks scatter.
_MARGIN = 0.1
#: Layout sizes within which a mirror image is the layout itself, since looks scatter by as much.
_MIRRORED = 0.15
#: Directions in which that is tested. With steps of 5 degrees the outline is as good as convex.
_DIRECTIONS = 72
#: Positions that are tested in all those directions at once, which bounds the memory.
_AT_ONCE = 1000


def size(layout: Array) -> float:
    """The targets' root mean square distance from their centre: the unit of all tolerances."""
    return float(np.sqrt(layout.var(axis=0).sum())) if len(layout) else 0.0


def region(extent: Array, count: int = 3) -> Array:
    """The centres of a grid's cells over the box around (k, 2) positions in layout sizes.

    Later gaze is taken to range over that box, and across a flat one further than along it.
    """
    middle, half = (extent.max(axis=0) + extent.min(axis=0)) / 2, np.ptp(extent, axis=0) / 2
    half = np.where(half > FLAT * half.max(), half, _BEYOND * (half.max() or 1.0))
    steps = (2 * np.arange(count) + 1) / count - 1
    return middle + np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2) * half


def outline(path: Array) -> Array:
    """A few positions that stand for a moving target's (p, 2) path: one in each cell it crosses."""
    cells, cell = np.unique(cell_of(path, path), return_inverse=True)
    sums = np.column_stack([np.bincount(cell, axis, len(cells)) for axis in path.T])
    return sums / np.bincount(cell)[:, None]


def cell_of(positions: Array, path: Array) -> Array:
    """The number of each position's cell, in a grid over the path."""
    low, width = path.min(axis=0), np.ptp(path, axis=0).max() or 1.0
    columns = np.clip((positions - low) / width * _CELLS, 0, _CELLS - 1).astype(int)
    return columns @ [1, _CELLS]


def names(layout: Array, y_down: bool) -> list[str]:
    """A name for each target, with its position where the name alone would not tell it apart.

    >>> names(np.array([[-5, 5], [0, 0], [5, -5]]), y_down=False)
    ['top-left', 'centre', 'bottom-right']
    """
    if len(layout) == 0:
        return []
    half = np.ptp(layout, axis=0) / 2
    relative = (layout - layout.min(axis=0) - half) / np.where(half > 0, half, 1)
    sides = np.where(np.abs(relative) < _MIDDLE, 0, np.sign(relative)).astype(int)
    words = []
    for x, y in sides:
        parts = [("", "top", "bottom")[-y if y_down else y], ("", "right", "left")[x]]
        words.append("-".join(filter(None, parts)) or "centre")
    counts = Counter(words)
    return [
        word if counts[word] == 1 else f"{word} ({x:g}, {y:g})"
        for word, (x, y) in zip(words, layout, strict=True)
    ]


def mirrored_axes(layout: Array) -> list[str]:
    """The directions in which (k, 2) positions, in layout sizes, are their own mirror image.

    >>> mirrored_axes(np.array([[-1, 0], [1, 0], [0, 1]]))
    ['left from right']
    """
    centred, found = layout - (layout.max(axis=0) + layout.min(axis=0)) / 2, []
    for words, flip in (("left from right", (-1, 1)), ("up from down", (1, -1))):
        apart = np.linalg.norm(centred[:, None] - centred * flip, axis=2)
        if apart.diagonal().max() > _MIRRORED >= apart.min(axis=1).max():
            found.append(words)
    return found


def outside(used: Array, positions: Array) -> Array:
    """Which (n, 2) positions lie beyond the hull of the used targets, by a tenth of their size."""
    angles = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
    normals = np.array([np.cos(angles), np.sin(angles)])
    limits = (used @ normals).max(axis=0) + _MARGIN * size(used)
    # Most gaze is within the largest box that fits inside those limits, and needs no more tests.
    middle, half = used.mean(axis=0), np.ptp(used, axis=0) / 2 + (_MARGIN * size(used) or 1.0)
    half = half * ((limits - middle @ normals) / (half @ np.abs(normals))).min()
    x, y = (np.abs(positions[:, k] - middle[k]) >= half[k] for k in (0, 1))
    beyond = x | y
    doubtful = np.flatnonzero(beyond)
    # Gaze that is far out is beyond the limit to the right, the top, the left or the bottom.
    four = slice(None, None, _DIRECTIONS // 4)
    doubtful = doubtful[(normals.T[four] @ positions[doubtful].T <= limits[four, None]).all(axis=0)]
    for rows in np.array_split(doubtful, len(doubtful) // _AT_ONCE + 1):
        beyond[rows] = (limits[:, None] < normals.T @ positions[rows].T).any(axis=0)
    return beyond
