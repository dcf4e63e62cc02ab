"""The geometry of the targets: their scale, their names, and the area that they cover."""

from collections import Counter

import numpy as np

from bril_core.types import Array


def size(layout: Array) -> float:
    """The targets' root mean square distance from their centre: the unit of all tolerances."""
    return float(np.sqrt(layout.var(axis=0).sum())) if len(layout) else 0.0


def spacing(layout: Array) -> float:
    """The usual distance from a target to its nearest neighbour."""
    apart = np.linalg.norm(layout[:, None] - layout, axis=2)
    np.fill_diagonal(apart, np.inf)
    return float(np.median(apart.min(axis=1)))


def spans_plane(points: Array) -> bool:
    """Whether the points are well off any one line."""
    if len(points) < 3:
        return False
    variances = np.linalg.eigvalsh(np.cov(points.T))
    return bool(variances[0] > 0.003 * variances[1])


def leverage(used: Array, at: Array) -> Array:
    """The variance of an affine fit at each place, in units of one point's own."""
    center, unit = used.mean(axis=0), size(used) or 1.0
    design, rows = (np.column_stack([np.ones(len(x)), (x - center) / unit]) for x in (used, at))
    inverse = np.linalg.inv(design.T @ design + 1e-9 * np.eye(3))
    return np.einsum("ij,jk,ik->i", rows, inverse, rows)


def names(layout: Array, y_down: bool) -> list[str]:
    """A name for each target, with its position where the name alone would not tell it apart.

    >>> names(np.array([[-5, 5], [0, 0], [5, -5]]), y_down=False)
    ['top-left', 'centre', 'bottom-right']
    """
    if len(layout) == 0:
        return []
    half = np.ptp(layout, axis=0) / 2
    relative = (layout - layout.min(axis=0) - half) / np.where(half > 0, half, 1)
    sides = np.where(np.abs(relative) < 0.25, 0, np.sign(relative)).astype(int)
    words = []
    for x, y in sides:
        parts = [("", "top", "bottom")[-y if y_down else y], ("", "right", "left")[x]]
        words.append("-".join(filter(None, parts)) or "centre")
    counts = Counter(words)
    return [
        word if counts[word] == 1 else f"{word} ({x:g}, {y:g})"
        for word, (x, y) in zip(words, layout, strict=True)
    ]


def outside(used: Array, positions: Array) -> Array:
    """Which (n, 2) positions lie beyond the hull of the used targets, by a tenth of their size."""
    angles = np.linspace(0, 2 * np.pi, 72, endpoint=False)
    beyond = np.zeros(len(positions), dtype=bool)
    for normal in np.column_stack([np.cos(angles), np.sin(angles)]):
        beyond |= positions @ normal > (used @ normal).max() + 0.1 * size(used)
    return beyond
