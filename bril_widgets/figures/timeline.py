"""Gaze and drift over time."""

from collections.abc import Sequence

import numpy as np

from bril_core import Calibration
from bril_core.calibration import label_text
from bril_core.types import XY, Array
from bril_widgets.figures import gaze as on_screen
from bril_widgets.figures import style, wording
from bril_widgets.figures.geometry import frame, grown, joined, rows, turned
from bril_widgets.figures.samples import Samples
from bril_widgets.figures.scene import Cloud, Labels, Lines, Mark, Markers, Panel

#: The most rows of a table of regions that are drawn over time.
_KEY_FRAMES = 2000


def timeline(
    cal: Calibration,
    samples: Samples,
    axis: int,
    *,
    selected: range = range(0),
    keys: bool = False,
) -> Panel:
    """Returns a panel of one coordinate over time, with the used samples marked.

    `selected` holds the indices of trials to highlight, and `keys` adds a handle to click for each.
    """
    name, mapped = "xy"[axis], cal.mapping is not None
    gaze = samples.corrected if mapped else samples.gaze
    xy = np.column_stack([samples.time, gaze[:, axis]])
    if mapped:
        ylim = frame(show=grown(on_screen.screen_box(cal, samples), 2.0), margin=0.05)[axis]
        ylabel = style.axis(name, wording.target_units(cal))
    else:
        ylim = frame(bulk=gaze, tail=0.02)[axis]
        ylabel = style.axis(name, cal.units, "tracker units")
    ylim = turned(ylim, axis == 1 and cal.y_down)
    spans = rows([samples.time[[t.start, t.stop - 1]] for t in samples.trials])

    marks: list[Mark] = []
    if selected:
        span = np.array([spans[selected[0], 0], spans[selected[-1], 1]])
        marks.append(Lines(_band(span, ylim), style.INK, "selected", 1, "dash"))
    dropped = [span for span, t in zip(spans, samples.trials, strict=True) if t.dropped]
    bands = joined(_band(span, ylim) for span in dropped)
    marks += [
        Lines(bands, style.ORANGE, "dropped trial", width=0.5, filled=True),
        Cloud(xy[~samples.used], style.PALE, "not used", opacity=0.8),
        Cloud(xy[samples.used], style.BLUE, "used", size=4.5, opacity=0.8),
    ]
    if mapped:
        still = [np.r_[t.start, t.stop - 1] for t in samples.trials if t.target >= 0]
        track = np.column_stack([samples.time, samples.positions[:, axis]])
        line = joined(track[part] for part in (*still, *on_screen.path_rows(samples)))
        marks.insert(len(marks) if cal.pursuit else -2, Lines(line, style.INK, "target", width=1))
        marks.append(_centers(cal, samples, axis))
    marks += _jumps(cal, samples, ylim)
    caption = "Used samples are those in the chosen group of the target that was up."
    if cal.pursuit:
        following = "in which gaze followed the moving target"
        caption = f"{caption[:-1]}, and those {following}."
        caption = caption if cal.points else f"Used samples are those {following}."
        caption += f" Gaze trails it by {cal.pursuit.delay * 1000:.0f} ms."
    if samples.regions is not None:
        on_one = "those on a region that set the map"
        caption = (
            f"{caption} So are {on_one}."
            if cal.points or cal.pursuit
            else f"Used samples are {on_one}."
        )
    if keys:
        marks.append(_handles(cal, samples, spans, ylim[0] + 0.95 * (ylim[1] - ylim[0])))
    return Panel(
        f"{'Corrected' if mapped else 'Raw'} {name} over time",
        samples.time_label,
        ylabel,
        marks,
        caption,
        _whole(samples.time),
        ylim,
        wide=True,
        link="time",
        notice="" if samples.any_valid else "No usable samples",
    )


def _centers(cal: Calibration, samples: Samples, axis: int) -> Lines:
    """A level line for each row of the regions that set the map; of a film's, the longest."""
    if (regions := samples.regions) is None:
        return Lines(rows([]), style.INK)
    used = np.flatnonzero(np.isin(regions.names, wording.regions_used(cal))[regions.name])
    used = used[np.argsort((regions.start - regions.end)[used], kind="stable")[:_KEY_FRAMES]]
    times = samples.drawn_at(np.column_stack([regions.start, regions.end, regions.end])[used])
    places = regions.center[used, axis, None] * [1, 1, np.nan]
    return Lines(
        np.column_stack([times.ravel(), places.ravel()]), style.INK, "region's centre", 0.7
    )


def drift(cal: Calibration, samples: Samples | None) -> Panel:
    """Returns a panel of the offset that follows drift, with its steps, and what each showing
    called for.
    """
    track = cal.drift_track
    times = _placed(track.times if track else (), samples)
    offsets = rows(track.offsets if track else ())
    wanted = _offsets_wanted(cal, samples) if samples and cal.mapping else np.empty((0, 3))
    xlim = _whole(samples.time if samples else times)
    if track:
        times, offsets = np.r_[xlim[0], times, xlim[1]], offsets[np.r_[0, : len(offsets), -1]]
    values = np.r_[0.0, offsets.ravel(), np.quantile(np.r_[0, wanted[:, 1:].ravel()], [0.02, 0.98])]
    ylim = frame(show=np.repeat(values, 2), margin=0.15)[1]
    marks: list[Mark] = []
    for axis, color in enumerate((style.BLUE, style.ORANGE)):
        line = np.column_stack([times, offsets[:, axis]])
        marks += [
            Cloud(wanted[:, [0, 1 + axis]], color, name="one showing", size=5, opacity=0.55),
            Lines(line, color, f"{'xy'[axis]} offset", 2, "dash" if axis else "solid"),
        ]
    caption = "The lines are added to the mapped gaze." if track else "No drift was followed."
    if len(wanted):
        caption += " A dot is the offset that would put one showing's used gaze on its target."
    return Panel(
        "Drift over time",
        samples.time_label if samples else "time (s)",
        style.axis("offset", wording.target_units(cal)),
        marks + _jumps(cal, samples, ylim),
        caption,
        xlim,
        ylim,
        wide=True,
        link="time",
    )


def _offsets_wanted(cal: Calibration, samples: Samples) -> Array:
    """(k, 3): the time of each still showing that was used, and its miss without the drift."""
    found = []
    for trial in samples.trials:
        used = trial.start + np.flatnonzero(samples.used[trial.start : trial.stop])
        if trial.target >= 0 and len(used):
            middle = used[len(used) // 2]
            miss = np.median(samples.positions[used] - samples.corrected[used], axis=0)
            added = cal.drift_track.at(samples.clock[middle]) if cal.drift_track else 0.0
            found.append([samples.time[middle], *(miss + added)])
    return np.array(found).reshape(-1, 3)


def _jumps(cal: Calibration, samples: Samples | None, ylim: XY) -> list[Mark]:
    """Upright lines at the steps that the drift follows, or at a shift that nothing follows."""
    name, times = "shift", []
    if cal.drift_track:
        name, times = "step", _placed(cal.drift_track.steps, samples).tolist()
    elif samples:
        first = (t for t in samples.trials if label_text(t.label) == cal.shifted_at)
        times = [float(samples.time[t.start]) for t in first][:1]
    lines = joined(np.column_stack([[time, time], ylim]) for time in times)
    feet = rows([(time, ylim[0] + 0.07 * (ylim[1] - ylim[0])) for time in times])
    text = name if cal.drift_track else f"shift before trial {cal.shifted_at}"
    return [Lines(lines, style.RED, name, 2, "dash"), Labels(feet, [text] * len(feet), minor=True)]


def _placed(times: Sequence[float], samples: Samples | None) -> Array:
    return samples.drawn_at(times) if samples else np.array(times)


def _whole(time: Array) -> XY:
    return frame(show=np.repeat(np.r_[time[:1], time[-1:]], 2), margin=0.005)[0]


def _band(span: Array, ylim: tuple[float, float]) -> Array:
    return np.column_stack([span[[0, 1, 1, 0, 0]], np.array(ylim)[[0, 0, 1, 1, 0]]])


def _handles(cal: Calibration, samples: Samples, spans: Array, height: float) -> Markers:
    return Markers(
        np.column_stack([spans.mean(axis=1), np.full(len(spans), height)]),
        style.GREY,
        "square",
        "trial (click to select)",
        size=7,
        fills=[style.PALE if t.target < 0 else style.series(t.target) for t in samples.trials],
        hover=[samples.describe(cal, i) for i in range(len(samples.trials))],
        keys=[f"trial {i}" for i in range(len(samples.trials))],
    )
