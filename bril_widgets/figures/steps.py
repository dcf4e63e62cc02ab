"""The figures of the algorithm's steps, after those of the paper."""

import numpy as np

from bril_core import InputError, Iteration, Result
from bril_core.calls import call
from bril_core.registry import Method
from bril_core.types import XY, Array
from bril_widgets.figures import style, wording
from bril_widgets.figures.geometry import apart, crowns, finite, frame, joined
from bril_widgets.figures.plane import Plane
from bril_widgets.figures.scene import (
    Cloud,
    Field,
    Labels,
    Lines,
    Mark,
    Markers,
    Panel,
    Symbol,
    evenly,
)

#: A depth map is a drawing, so it is thinned like one: exact depths cost up to n² for each cell.
_DEPTH_SAMPLES, _DEPTH_CELLS = 400, 28
_CURVE_POINTS = 80
_SMALLEST_P = 1e-6
#: From the first round of trimming to the last.
_ROUNDS = (style.PALE, "#9ecae1", "#4292c6", "#08519c", style.ORANGE, style.RED)


def depth_map(plane: Plane, depth: Method, left: Array) -> Panel:
    """Returns a panel of the depth of every location, with respect to the samples `left`."""
    data = evenly(finite(plane.xy[left]), _DEPTH_SAMPLES)
    if not len(data):
        raise InputError("X has no usable sample. Check that the right columns were given.")
    x, y = (_lines(limits, values) for limits, values in zip(plane.limits, data.T, strict=True))
    cells = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    if plane.flat:
        data, cells = data[:, :1], cells[:, :1]
    # Methods are promised centred data of moderate size.
    origin, scale = np.median(data, axis=0), data.std(axis=0).max() or 1.0
    z = call(depth, (len(cells),), (cells - origin) / scale, (data - origin) / scale)
    marks: list[Mark] = [
        Field(x, y, z.reshape(len(y), len(x)), "depth"),
        Cloud(plane.xy[left], style.INK, "samples", size=2.5, opacity=0.35),
    ]
    caption = "The darker, the deeper. The deepest spot may lie between clusters."
    if plane.data.shape[1] > 2:
        caption += " The map is of these two columns alone."
    return plane.panel(f"Depth map: {depth.function_name}", marks, caption)


def _lines(limits: XY, values: Array) -> Array:
    """Grid lines across the limits, and more where the samples are dense."""
    dense = np.quantile(values, np.linspace(0.05, 0.95, _DEPTH_CELLS // 2)).clip(*limits)
    steps = np.r_[np.linspace(0, 1, _DEPTH_CELLS), (dense - limits[0]) / np.ptp(limits)]
    return limits[0] + np.unique(steps.round(3)) * np.ptp(limits)


def bootstrap(plane: Plane, step: Iteration) -> tuple[Panel, Panel]:
    """Returns panels of the samples left after each round of trimming, and the seed: whole, and
    close up.
    """
    rounds = step.bootstrap_steps() or [step.indices]
    shown = rounds[: len(_ROUNDS)]
    marks: list[Mark] = []
    for k, kept in enumerate(shown):
        ring = np.setdiff1d(kept, shown[k + 1]) if k + 1 < len(shown) else kept
        label = f"deepest {len(kept):,}" if k else f"all {len(kept):,}"
        marks.append(Cloud(plane.xy[ring], _ROUNDS[k], label, size=4, opacity=0.85))
    marks.append(_seed(plane, step))
    caption = "This locator gives its estimate, the seed, in one go."
    if len(rounds) > 1:
        caption = (
            f"Each of {wording.count(len(rounds) - 1, 'round')} works out depth anew and keeps the "
            f"deepest samples. The mean of the last {len(rounds[-1])} is the seed."
        )
    near = np.vstack([_nearest(plane, step.indices, step.seed, 0.2), plane.at(step.seed)])
    return plane.panel("Bootstrap", marks, caption), plane.panel("Close-up", marks, around=near)


def _nearest(plane: Plane, subset: Array, center: Array, share: float) -> Array:
    """Where the given share of a subset, nearest the centre, is drawn."""
    apart = np.linalg.norm(plane.data[subset] - center, axis=1)
    return plane.xy[subset[apart <= np.quantile(apart, share)]]


def _seed(plane: Plane, step: Iteration) -> Markers:
    return Markers(plane.at(step.seed), style.INK, "cross", "seed", size=11)


def _split(plane: Plane, given: Array, kept: Array) -> list[Mark]:
    removed = np.setdiff1d(given, kept)
    return [
        Cloud(plane.xy[removed], style.ORANGE, f"removed ({len(removed):,})", size=4, opacity=0.6),
        Cloud(plane.xy[kept], style.BLUE, f"kept ({len(kept):,})", size=4, opacity=0.6),
    ]


def unimodal_subset(plane: Plane, step: Iteration) -> Panel:
    """Returns a panel of what the first filter kept."""
    marks = [*_split(plane, step.indices, step.unimodal), _seed(plane, step)]
    caption = "The sample farthest from the seed is removed until the distances have one mode."
    return plane.panel("Unimodality filter", marks, caption)


def distances(plane: Plane, step: Iteration) -> Panel:
    """Returns a panel of the histogram that the first filter tests."""
    every, kept = (
        np.linalg.norm(plane.data[subset] - step.seed, axis=1)
        for subset in (step.indices, step.unimodal)
    )
    edges = np.linspace(0, max(np.quantile(every, 0.98), kept.max()) or 1.0, 61)
    counts = [np.histogram(values, edges)[0] for values in (every, kept)]
    marks = [
        Lines(
            np.column_stack([np.repeat(edges, 2), np.r_[0, np.repeat(heights, 2), 0]]),
            color,
            label,
            width=1,
            filled=True,
            name=label,
        )
        for heights, color, label in (
            (counts[0] - counts[1], style.ORANGE, "removed"),
            (counts[1], style.BLUE, "kept"),
        )
    ]
    return Panel(
        "Distances to the seed",
        style.axis("distance", plane.units),
        "samples (count)",
        marks,
        "Other clusters show as further modes.",
        (0.0, float(edges[-1])),
        (0.0, float(counts[0].max()) * 1.05),
    )


def normal_subset(plane: Plane, step: Iteration) -> tuple[Panel, Panel]:
    """Returns panels of what the second filter kept, with the robust ellipse that orders it: whole,
    and close up.
    """
    subset = plane.data[step.unimodal]
    centred = subset - subset.mean(axis=0)
    classical = plane.outline(subset.mean(axis=0), centred.T @ centred / len(subset))
    robust = plane.outline(step.center, step.scatter)
    marks = [
        *_split(plane, step.unimodal, step.normal),
        Lines(classical, style.GREY, "classical ellipse", dash="dash"),
        Lines(robust, style.INK, "robust ellipse"),
        Markers(plane.at(step.mean), style.INK, "plus", "mean of those kept", size=11),
    ]
    caption = (
        "Samples are removed in order of robust distance until the rest look normal. "
        "Ellipses hold 97.5% of a normal cloud; outliers inflate the classical one."
    )
    bulk = np.array(frame(bulk=plane.xy[step.unimodal], tail=0.02, margin=0)).T
    whole = plane.panel("Normality filter", marks, caption, np.vstack([robust, classical, bulk]))
    near = np.vstack([robust, plane.xy[step.normal]])
    return whole, plane.panel("Close-up", marks, around=near)


def p_curve(result: Result, step: Iteration, test: str) -> Panel:
    """Returns a panel of the p-value of the `unimodality` or `normality` test as its filter removes
    samples.
    """
    sizes, p = getattr(step, f"{test}_curve")(_CURVE_POINTS)
    alpha = getattr(result.settings, f"alpha_{test}")
    xy = np.column_stack([sizes[0] - sizes, p.clip(_SMALLEST_P, 1)])
    right = max(float(xy[-1, 0]), 1.0)
    xlim = (-0.04 * right, 1.06 * right)
    stop = f"stop: {wording.p_value(p[-1])}"
    marks: list[Mark] = [
        Lines(np.column_stack([xlim, [alpha] * 2]), style.RED, f"level {alpha:g}", dash="dash"),
        Lines(xy, style.BLUE, "p-value", width=2, name="samples removed, p-value"),
        Markers(xy[-1:], style.INK, "circle", stop, size=8),
    ]
    caption = "The filter stops when the p-value first exceeds the level."
    if p[-1] <= alpha:
        caption = "The test never passed, so the filter stopped at the smallest group allowed."
    if p.min() < _SMALLEST_P:
        caption += " The curve is cut off at one in a million."
    return Panel(
        f"Test of {test}: {getattr(result.settings, test).name}",
        "samples removed (count)",
        "p-value",
        marks,
        caption,
        xlim,
        (min(float(xy[:, 1].min()), alpha / 10) / 2, 1.5),
        ylog=True,
    )


def iterations(plane: Plane, result: Result, upto: int | None = None) -> Panel:
    """Returns a panel of what each iteration took out, up to and including the index `upto`."""
    steps = result.iterations[: None if upto is None else upto + 1]
    free = np.zeros(len(plane.xy), bool)
    free[steps[0].indices] = True
    for step in steps:
        free[step.normal] = False
    centers = plane.at(*(step.mean for step in steps))
    numbered = apart(centers, range(len(steps)), plane.limits)
    names = [f"iteration {k}: {len(step.normal):,} samples" for k, step in enumerate(steps, 1)]
    marks: list[Mark] = [
        Cloud(plane.xy[free], style.PALE, "not taken", size=4, opacity=0.7),
        *(
            Cloud(plane.xy[step.normal], style.series(k), name=names[k], size=4, opacity=0.7)
            for k, step in enumerate(steps)
        ),
        Markers(centers, style.INK, "plus", "mean of an iteration's group", hover=names),
        Labels(centers[numbered], [str(k + 1) for k in numbered]),
    ]
    caption = "Each iteration takes its group out, and the next starts again on the rest."
    return plane.panel(f"After {wording.count(len(steps), 'iteration')}", marks, caption)


def groups(plane: Plane, result: Result, truth: Array | None = None) -> Panel:
    """Returns a panel of the final groups and the mode."""
    found = result.groups
    centers = plane.at(*(group.center for group in found))
    names = [f"label {k}: {group.size:,} samples" for k, group in enumerate(found)]
    outlines = [plane.outline(group.center, group.scatter) for group in found]
    tops = centers if plane.flat else crowns(centers, outlines)
    largest = apart(tops, sorted(range(len(found)), key=lambda k: -found[k].size), plane.limits)[:9]
    marks: list[Mark] = [
        Cloud(plane.xy[result.labels < 0], style.PALE, "unassigned", size=4, opacity=0.7),
        *(
            Cloud(plane.xy[result.labels == k], style.series(k), name=name, size=4, opacity=0.6)
            for k, name in enumerate(names)
        ),
        Lines(joined(outlines), style.INK, width=0.8),
        *true_mode(plane, truth),
        Markers(plane.at(result.mode), style.INK, "cross", "mode", size=11),
        Labels(tops[largest], [f"{found[k].size:,}" for k in largest]),
    ]
    caption = "Numbers are group sizes. The centre of the largest group is the mode."
    if result.settings.consolidate:
        caption = f"Fragments of one cloud are joined and counted again. {caption}"
    title = "Consolidated groups" if result.settings.consolidate else "Groups"
    return plane.panel(title, marks, caption)


def true_mode(plane: Plane, truth: Array | None) -> list[Mark]:
    """Returns the mark of the truth, where it is known."""
    if truth is None:
        return []
    return [Markers(plane.at(truth), style.RED, "halo", "true mode", size=22)]


def estimates(plane: Plane, found: dict[str, Array], truth: Array | None = None) -> Panel:
    """Returns a panel of several estimates of one location."""
    symbols: tuple[Symbol, ...] = ("cross", "plus", "diamond", "triangle", "square", "circle")
    colors = (style.INK, style.BLUE, style.GREEN, style.ORANGE)
    marks: list[Mark] = [
        Cloud(plane.xy, style.PALE, name="sample", size=4, opacity=0.7),
        *true_mode(plane, truth),
        *(
            Markers(plane.at(at), colors[k % 4], symbols[k % 6], name, 12)
            for k, (name, at) in enumerate(found.items())
        ),
    ]
    return plane.panel("Estimates", marks)
