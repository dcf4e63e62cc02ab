"""The figures of a calibration. Each can be drawn without the samples, and without a map."""

from dataclasses import replace

import numpy as np

from bril_core import Calibration, Point
from bril_core.types import Array
from bril_widgets.figures import style, wording
from bril_widgets.figures.geometry import (
    apart,
    crowns,
    ellipse,
    finite,
    frame,
    grown,
    joined,
    roomy,
    rows,
    shaped,
    turned,
)
from bril_widgets.figures.samples import NONE, Samples
from bril_widgets.figures.scene import Arrows, Cloud, Labels, Lines, Mark, Markers, Panel, evenly

#: Rejected groups shown for each target when all targets share the axes.
_RIVALS = 2
#: With more targets than this, only a large rejected group is shown for each.
_DENSE = 13
#: With more targets than this, numbers, ellipses and rejected groups would hide the gaze.
CROWD = 25
#: A ring's width in pixels for a group with no samples, and what it gains with all of them.
_RING, _RING_GAIN = 5.0, 17.0
#: A rejected group with less of its target's samples is not worth zooming out for.
_LARGE = 0.15
#: A lone target is framed by this many times the spread of its gaze.
_SPREADS = 12
#: The most vertices drawn of a moving target's path.
_PATH = 6000
#: About how far the middle of a number is drawn from its place, as a share of the layout's size.
_NUMBER_OFFSET = 0.07


def before(cal: Calibration, samples: Samples | None, focus: int | None = None) -> Panel:
    """Returns a panel of raw gaze by target, with the chosen and the rejected groups; or those of
    one target.
    """
    shown = [i for i in range(len(cal.points)) if focus in (None, i)]
    crowded = len(shown) > CROWD
    chosen, rejected = [], []
    for i in shown:
        point = cal.points[i]
        mine = point.chosen if point.used else None
        others = [j for j in range(len(point.candidates)) if j != mine]
        chosen += [] if mine is None else [(i, mine)]
        if len(shown) > _DENSE:
            others = [j for j in others[:1] if not crowded and _share(cal, i, j) >= _LARGE]
        rejected += [(i, j) for j in others[: _RIVALS if focus is None else None]]

    marks: list[Mark] = [] if samples is None else _clouds(cal, samples, samples.gaze, focus)
    kept, rivals = (
        [ellipse(c.raw, c.scatter) for c in (cal.points[i].candidates[j] for i, j in groups)]
        for groups in ([] if crowded else chosen, [] if focus is None else rejected)
    )
    flip_x, flip_y = flips(cal, samples)
    marks += [
        Lines(joined(rivals), style.GREY, width=1, dash="dot"),
        Lines(joined(kept), style.INK, width=1),
        _groups(cal, rejected, False),
        _groups(cal, chosen, True),
    ]
    if not crowded:
        marks.append(
            Labels(crowns(_raw(cal, chosen), kept, flip_y), [str(i + 1) for i, _ in chosen])
        )
    anchors = _raw_box(cal, samples)
    cloud = None
    if samples is not None:
        cloud = samples.gaze[samples.target != NONE if focus is None else samples.target == focus]
    if focus is None and cal.ok and len(anchors):
        xlim, ylim = frame(show=_surroundings(anchors, cloud))
    else:
        # The points may be wrong, or the user is looking for another: show all on offer.
        large = [(i, j) for i, j in rejected if focus is not None or _share(cal, i, j) >= _LARGE]
        show = np.vstack([grown(anchors, 1.2), _raw(cal, large), joined(kept)])
        xlim, ylim = frame(show=show, bulk=cloud, tail=0.05)
    equal = cal.units is not None and cal.units == cal.target_units
    xlim, ylim = shaped(xlim, ylim) if equal else (xlim, ylim)
    # A ring has the number by which the explorer offers its group. Of close ones, the largest has.
    order = sorted(range(len(rejected)), key=lambda k: -_share(cal, *rejected[k]))
    numbered = sorted(
        order if focus is not None else apart(_raw(cal, rejected), order, (xlim, ylim))
    )
    names = [f"{i + 1}.{j + 1}" for i, j in (rejected[k] for k in numbered)]
    marks.append(Labels(_raw(cal, rejected)[numbered], names, minor=True))
    title = "Before: raw gaze by target"
    if focus is not None:
        title = f"Before: raw gaze during target {focus + 1}"
    caption = "Colour and number tell which target was up. Ellipses hold 97.5% of a group."
    if rejected:
        caption += f" Ring {names[0]} is target {names[0].replace('.', '’s group ')}, "
        caption += "sized by its share."
    if crowded:
        caption = "Colour tells which target was up; the colours repeat."
    if not cal.points:
        title, caption = "Before: raw gaze", ""
    if samples is None:
        title, caption = "Raw groups by target", f"{caption} The samples are not at hand."
    if cal.drift_track and cal.points:
        caption += " The groups are where the drifting signal had them at the end."
    if flip_x or flip_y != cal.y_down:
        caption += " The axes are turned to match the screen."
    return Panel(
        title,
        style.axis("raw x", cal.units, "tracker units"),
        style.axis("raw y", cal.units, "tracker units"),
        marks,
        caption.strip(),
        turned(xlim, flip_x),
        turned(ylim, flip_y),
        equal=equal,
        notice="" if chosen or rejected or (samples and samples.any_valid) else "No usable samples",
    )


def after(cal: Calibration, samples: Samples | None, focus: int | None = None) -> Panel:
    """Returns a panel of corrected gaze by target, with an arrow from each target to its corrected
    point.
    """
    marks: list[Mark] = []
    corrected = None
    caption = "With a good map, each cloud lies on the cross of its target."
    only_regions = not (cal.points or cal.pursuit) and wording.of_regions(cal)
    if only_regions:
        caption = "All gaze while regions were up. In colour, it was on one that set the map."
    elif not cal.points:
        caption = "With a good map, the gaze that followed lies along the target's path."
    if cal.mapping is None:
        caption = "No map could be fitted, so there is no corrected gaze"
        caption += "." if only_regions else ": only the targets."
    elif samples is not None:
        corrected = samples.corrected[samples.target != NONE]
        marks += _clouds(cal, samples, samples.corrected, focus)
    if samples is not None and not cal.points:
        marks.append(_path(samples))
    if cal.mapping is not None:
        marks.append(Arrows(*_residuals(cal), style.RED, "residual"))
    # Clear of the cloud, whose radius is about twice the precision.
    spreads = [p.precision for p in cal.points if p.precision is not None and samples]
    marks += [*_targets(cal), *_numbers(cal, 1.5 * float(np.median(spreads or [0])))]
    title = "After: corrected gaze" if cal.mapping else "After: no map"
    if cal.mapping and not cal.ok:
        title += " (rejected)"
    show = _surroundings(screen_box(cal, samples), corrected)
    panel = on_screen(cal, title, marks, caption, show)
    return replace(panel, notice="No map") if only_regions and cal.mapping is None else panel


def combined(cal: Calibration, samples: Samples, gaze: Array, focus: int | None = None) -> Panel:
    """Returns `after`, of `gaze`: both eyes together. `cal` and `samples` are those of either."""
    panel = after(cal, replace(samples, corrected=gaze), focus)
    return replace(
        panel,
        title="Both eyes combined",
        marks=[mark for mark in panel.marks if not isinstance(mark, Arrows)],
        caption="The combined gaze of the corrected file. The eyes' errors partly cancel.",
    )


def pursuit(cal: Calibration, samples: Samples) -> Panel:
    """Returns a panel of the moving target's path, with the corrected gaze that followed it."""
    marks = [*_followed(samples, samples.corrected, samples.moving), _path(samples)]
    caption = "With a good map, the gaze that followed lies along the target's path."
    show = _surroundings(screen_box(cal, samples), samples.corrected[samples.moving])
    return on_screen(cal, "The moving target", marks, caption, show)


def the_map(cal: Calibration, samples: Samples | None = None) -> Panel:
    """Returns a panel of where the map sends a square grid of raw values, and the residuals,
    magnified.
    """
    screen = screen_box(cal, samples)
    if cal.mapping is None:
        return on_screen(
            cal, "No map", _targets(cal) + _numbers(cal), "No map could be fitted.", screen
        )
    box = grown(_raw_box(cal, samples), 1.25)
    grid = joined(map(cal.apply, _grid(box))) if len(box) else rows([])
    start, end = _residuals(cal)
    extent = float(cal.lengths(np.diag(np.ptp(screen, axis=0))).max()) if len(screen) else 0.0
    gain = _magnification(cal.lengths(end - start), extent)
    label = "residual" if gain == 1 else f"residual × {gain:g}"
    end = start + gain * (end - start)
    marks = [
        Lines(grid, style.PALE, "raw grid, mapped", width=1),
        *_targets(cal),
        # In a dense layout, a number below its target would seem to be the next one's.
        *_numbers(cal, dodge=len(cal.points) <= _DENSE),
        Arrows(start, end, style.RED, label),
    ]
    caption = "The grid is upright and even in the raw signal, so any slant or curve is the map's."
    if cal.points:
        caption += " Arrows run from each target towards its corrected point."
    show = np.vstack([grown(screen, 1.4), end])
    title = f"The map: {wording.mapping_name(cal.mapping)}" + " (rejected)" * (not cal.ok)
    panel = on_screen(cal, title, marks, caption, show)
    return panel if len(box) else replace(panel, notice="The samples are not at hand")


def screen_box(cal: Calibration, samples: Samples | None) -> Array:
    """Returns the corners of a box around the targets, still and moving, and the regions.

    It has room around a lone target.
    """
    targets = rows([*(p.target for p in cal.points), *cal.area])
    if samples is not None:
        targets = np.vstack([targets, samples.positions[samples.moving]])
    if samples is not None and (regions := samples.regions) is not None:
        edges = np.vstack([regions.center - regions.size / 2, regions.center + regions.size / 2])
        # The few key frames of something that leaves the screen should not shrink the rest.
        targets = np.vstack([targets, np.quantile(edges, [0.005, 0.995], axis=0, method="nearest")])
    spread = max((p.precision or 0.0 for p in cal.points), default=0.0)
    return roomy(targets, _SPREADS * spread if len(targets) == 1 else 0.0)


def _raw_box(cal: Calibration, samples: Samples | None) -> Array:
    """The same in the raw signal, around what the map rests on."""
    used = [p for p in cal.points if p.used]
    raw = rows([p.raw for p in used])
    if samples is not None:
        raw = np.vstack([raw, samples.gaze[samples.roaming & samples.used]])
    spread = 0.0
    if len(raw) == len(used) == 1 and used[0].chosen is not None:
        spread = float(np.sqrt(np.trace(used[0].candidates[used[0].chosen].scatter)))
    return roomy(raw, _SPREADS * spread)


def errors(cal: Calibration) -> Panel:
    """Returns a panel of each target's residual and held-out error."""

    def values(name: str) -> Array:
        found = [(i, getattr(p, name)) for i, p in enumerate(cal.points, 1) if p.used]
        return finite(rows([pair for pair in found if pair[1] is not None]))

    fitted, held_out = values("residual"), values("error")
    xlim = (0.5, max(len(cal.points), 1) + 0.5)
    marks: list[Mark] = [
        Markers(fitted, style.RED, "triangle", "residual"),
        Markers(held_out, style.BLUE, "circle", "held-out error"),
    ]
    if cal.accuracy is not None:
        level = np.column_stack([xlim, [cal.accuracy] * 2])
        marks.insert(0, Lines(level, style.BLUE, "accuracy", width=1, dash="dash"))
    top = max(np.r_[fitted[:, 1], held_out[:, 1], cal.accuracy or 0]) or 1.0
    return Panel(
        "Error at each target",
        "target (number)",
        style.axis("distance", wording.target_units(cal)),
        marks,
        "A held-out error comes from a map fitted without that target.",
        xlim,
        (-0.04 * top, 1.12 * top),
        xticks=range(1, len(cal.points) + 1, 1 + len(cal.points) // 14),
        notice="" if cal.points else "No still targets were shown",
    )


def on_screen(cal: Calibration, title: str, marks: list[Mark], caption: str, show: Array) -> Panel:
    """Returns a panel in the screen's units and direction, framed around the points `show`."""
    xlim, ylim = shaped(*frame(show=show))
    x, y = (style.axis(f"screen {name}", wording.target_units(cal)) for name in "xy")
    return Panel(title, x, y, marks, caption, xlim, turned(ylim, cal.y_down), equal=True)


def _surroundings(points: Array, cloud: Array | None) -> Array:
    """The points, and the gaze near them. Far-flung gaze would shrink them to specks."""
    near = grown(points, 1.3)
    if cloud is None or not len(near) or not len(cloud := finite(evenly(cloud, 5000))):
        return near
    return np.vstack([near, np.quantile(cloud, [0.03, 0.97], axis=0).clip(*grown(points, 1.8))])


def _clouds(cal: Calibration, samples: Samples, xy: Array, focus: int | None) -> list[Mark]:
    if not cal.points:
        return _followed(samples, xy, samples.roaming)
    if focus is None and len(cal.points) > CROWD:
        colors = np.where(samples.target >= 0, samples.target % style.COLORS, NONE)
        return [Cloud(xy[colors == k], style.series(k), opacity=0.4) for k in range(style.COLORS)]
    return [
        Cloud(xy[samples.target == i], style.series(i), name=_title(i, point), opacity=0.4)
        for i, point in enumerate(cal.points)
        if focus in (None, i)
    ]


def _followed(samples: Samples, xy: Array, shown: Array) -> list[Mark]:
    label = "followed (used)" if samples.moving.any() else "on a region (used)"
    return [
        Cloud(xy[shown & ~samples.used], style.PALE, "other gaze"),
        Cloud(xy[shown & samples.used], style.BLUE, label, opacity=0.6),
    ]


def _path(samples: Samples) -> Lines:
    line = joined(samples.positions[part] for part in path_rows(samples))
    return Lines(line, style.INK, "target's path", width=0.6)


def path_rows(samples: Samples) -> list[Array]:
    """Returns the rows to draw of each showing of a moving target, thinned to a few thousand in
    all.
    """
    step = 1 + int(samples.moving.sum()) // _PATH
    showings = [t for t in samples.trials if samples.moving[t.start]]
    return [np.r_[t.start : t.stop : step, t.stop - 1] for t in showings]


def _title(index: int, point: Point) -> str:
    return f"Target {index + 1}, {wording.target_name(point)}"


def _raw(cal: Calibration, groups: list[tuple[int, int]]) -> Array:
    return rows([cal.points[i].candidates[j].raw for i, j in groups])


def describe_group(point: Point, index: int) -> str:
    """Returns how much looking one of a target's groups holds."""
    group = point.candidates[index]
    share = f"{group.size / point.valid:.0%} of the samples" if point.valid else "no samples"
    return f"{share}, {group.trials} of {wording.count(point.trials, 'trial')}"


def _share(cal: Calibration, target: int, group: int) -> float:
    point = cal.points[target]
    return min(point.candidates[group].size / max(point.valid, 1), 1.0)


def _groups(cal: Calibration, groups: list[tuple[int, int]], chosen: bool) -> Markers:
    kind = "chosen" if chosen else "rejected"
    return Markers(
        _raw(cal, groups),
        style.INK,
        "diamond" if chosen else "ring",
        f"{kind} group",
        size=(7 if len(groups) <= CROWD else 4) if chosen else 9,
        sizes=[] if chosen else [_RING + _RING_GAIN * _share(cal, *g) ** 0.5 for g in groups],
        fills=[style.series(i) for i, _ in groups],
        hover=[
            f"{_title(i, cal.points[i])}\n{kind.capitalize()}: group {j + 1}\n"
            + describe_group(cal.points[i], j).replace(", ", "\n")
            + "\n"
            f"at {wording.position(cal.points[i].candidates[j].raw)}"
            for i, j in groups
        ],
        keys=[f"group {i} {j}" for i, j in groups],
    )


def _targets(cal: Calibration) -> list[Mark]:
    marks: list[Mark] = []
    for used in (True, False):
        points = [(i, p) for i, p in enumerate(cal.points) if p.used == used]
        marks.append(
            Markers(
                rows([p.target for _, p in points]),
                style.INK if used else style.RED,
                "plus" if used else "cross",
                "target" if used else "target not used",
                size=6 if len(cal.points) > CROWD else 11 if used else 9,
                hover=[
                    f"{_title(i, p)}\n{wording.STATUS.get(p.status, p.status)}\n"
                    f"residual {wording.number(p.residual)} {wording.target_units(cal)}"
                    for i, p in points
                ],
                keys=[f"target {i}" for i, _ in points],
            )
        )
    return marks


def _numbers(cal: Calibration, lift: float = 0.0, dodge: bool = False) -> list[Mark]:
    """Each target's number, up to `lift` above it, and always nearest to its own cross.

    It goes below if another target is close above or, with `dodge`, if its arrow points up.
    """
    if not 0 < len(cal.points) <= CROWD:
        return []
    targets = rows([p.target for p in cal.points])
    up = np.array([0, -1 if cal.y_down else 1])
    below = np.zeros(len(targets), bool)
    if dodge:
        start, end = _residuals(cal)
        below[np.flatnonzero([p.used for p in cal.points])] = (end - start) @ up > 0

    def clearance(places: Array) -> Array:
        apart = np.linalg.norm(places[:, None] - targets, axis=2)
        return np.where(np.eye(len(targets)), np.inf, apart).min(axis=1)

    text = _NUMBER_OFFSET * float(np.ptp(targets, axis=0).max())
    over, under = (clearance(targets + side * text * up) for side in (1, -1))
    below = np.where(np.minimum(over, under) < text, under > over, below)
    lifts = np.clip(clearance(targets) / 3 - text, 0, lift)
    places = targets + np.outer(np.where(below, -lifts, lifts), up)
    numbers = np.arange(1, len(targets) + 1).astype(str)
    return [
        Labels(places[below == side], numbers[below == side].tolist(), side)
        for side in (False, True)
    ]


def _residuals(cal: Calibration) -> tuple[Array, Array]:
    used = [p for p in cal.points if p.used]
    return rows([p.target for p in used]), cal.apply(rows([p.raw for p in used]))


def _magnification(lengths: Array, extent: float) -> int:
    """The round factor that makes the longest arrow up to a fifth of the layout."""
    longest = float(lengths.max(initial=0))
    if not longest > 1e-6 * extent:
        return 1
    return max(f for f in (1, 2, 5, 10, 20, 50, 100) if f == 1 or f * longest <= extent / 5)


def _grid(box: Array) -> list[Array]:
    across, along = np.linspace(0, 1, 11), np.linspace(0, 1, 21)
    lines = [np.column_stack([np.full_like(along, at), along]) for at in across]
    lines += [line[:, ::-1] for line in lines]
    return [box[0] + line * (box[1] - box[0]) for line in lines]


def flips(cal: Calibration, samples: Samples | None) -> tuple[bool, bool]:
    """Returns whether each raw axis must descend for the raw layout to look like the screen's."""
    used = [p for p in cal.points if p.used]
    raw, targets = rows([p.raw for p in used]), rows([p.target for p in used])
    if samples is not None and not cal.points:
        raw, targets = samples.gaze[samples.used], samples.corrected[samples.used]
    if len(raw) < 2:
        return False, cal.y_down
    raw, targets = raw - raw.mean(axis=0), targets - targets.mean(axis=0)
    scale = np.linalg.norm(raw, axis=0) * np.linalg.norm(targets, axis=0)
    against = (raw * targets).sum(axis=0) < -0.7 * scale
    return bool(against[0]), bool(against[1]) != cal.y_down
