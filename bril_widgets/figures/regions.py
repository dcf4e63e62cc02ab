"""Gaze over the regions that were up at one moment, before and after correction."""

from dataclasses import replace

import numpy as np

from bril_core import Calibration
from bril_core.recording import Regions
from bril_core.types import Array
from bril_widgets.figures import gaze, style, wording
from bril_widgets.figures.geometry import apart, finite, frame, grown, joined, shaped, turned
from bril_widgets.figures.moments import Moment
from bril_widgets.figures.samples import Samples
from bril_widgets.figures.scene import Cloud, Labels, Lines, Mark, Markers, Panel, evenly

#: At how many times in a moment a moving region is outlined.
_GLIMPSES = 7
#: With more regions up than this, their names would hide the gaze.
_NAMED = 12
#: The most characters drawn of a name.
_LONGEST_NAME = 24
_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 33))
_SQUARE = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j, 1 + 1j])


def rows_during(cal: Calibration, samples: Samples, moment: Moment) -> slice:
    """Returns the samples that answer to a moment, given that gaze trails what is shown."""
    delay = cal.viewing.delay if cal.viewing else 0.0
    return slice(*np.searchsorted(samples.clock, [moment.start + delay, moment.end + delay]))


def fullest(cal: Calibration, samples: Samples, count: int) -> list[int]:
    """Returns the indices of up to `count` moments: from each part of a visit, that with most gaze.

    How well the gaze fits plays no part, so they flatter no map.
    """
    valid = np.append(0, np.isfinite(samples.gaze).all(axis=1).cumsum())
    spans = (rows_during(cal, samples, moment) for moment in samples.moments)
    amounts = np.array([valid[span.stop] - valid[span.start] for span in spans])
    seen = np.flatnonzero(amounts) if amounts.any() else np.arange(len(amounts))[:1]
    parts = np.array_split(seen, count)
    return [int(part[amounts[part].argmax()]) for part in parts if len(part)]


def over_regions(cal: Calibration, samples: Samples, moment: Moment) -> tuple[Panel, Panel]:
    """Returns panels of one moment's gaze over its regions: as recorded, and corrected."""
    assert samples.regions is not None
    rows, shapes = rows_during(cal, samples, moment), _shapes(cal, samples.regions, moment)
    raw, corrected = (
        Cloud(xy[rows], color, "gaze", size=4)
        for xy, color in ((samples.gaze, style.ORANGE), (samples.corrected, style.BLUE))
    )
    on_screen = _is_on_screen(cal, samples)
    outlines = np.vstack([mark.xy for mark in shapes if isinstance(mark, Lines)])
    # Both panels have one frame: around the regions and most gaze, but for looks far off screen.
    seen = finite(np.vstack([corrected.xy, raw.xy]) if on_screen else corrected.xy)
    box = grown(outlines, 1.15)
    if len(seen):
        screen = grown(gaze.screen_box(cal, samples), 1.5)
        box = np.vstack([box, np.quantile(seen, [0.03, 0.97], axis=0).clip(*screen)])
    caption = "Nobody looks at a region's very centre, but with a good map most gaze is on regions."
    if cal.mapping is None:
        caption = "No map could be fitted, so there is no corrected gaze: only the regions."
    title = f"After: {moment}" + " (rejected)" * (cal.mapping is not None and not cal.ok)
    after = gaze.on_screen(cal, title, [shapes[0], corrected, *shapes[1:]], caption, box)
    before = replace(
        after,
        title=f"Before: {moment}",
        marks=[shapes[0], raw, *shapes[1:]],
        caption="Gaze as recorded, over the regions that were up.",
    )
    if on_screen:
        return replace(before, link="regions"), replace(after, link="regions")
    xlim, ylim = frame(bulk=samples.gaze, tail=0.01)
    flip_x, flip_y = gaze.flips(cal, samples)
    x, y = (style.axis(f"raw {name}", cal.units, "tracker units") for name in "xy")
    caption = "This signal is not in the screen's units, so regions cannot be drawn over it."
    return Panel(
        before.title, x, y, [raw], caption, turned(xlim, flip_x), turned(ylim, flip_y)
    ), after


def _is_on_screen(cal: Calibration, samples: Samples) -> bool:
    """Whether the raw signal has the regions' units: as named, or else as it seems."""
    if cal.units and cal.target_units:
        return cal.units == cal.target_units
    raw, box = finite(evenly(samples.gaze, 5000)), gaze.screen_box(cal, samples)
    if not len(raw):
        return True
    (low, high), (first, last) = np.quantile(raw, [0.05, 0.95], axis=0), grown(box, 2.0)
    return bool(((low >= first) & (high <= last) & (high - low > (last - first) / 12)).all())


def _outline(regions: Regions, row: int, aspect: float) -> Array:
    unit, (width, height) = _CIRCLE if regions.ellipse[row] else _SQUARE, regions.size[row] / 2
    edge = (unit.real * width * aspect + 1j * unit.imag * height) * np.exp(
        1j * np.radians(regions.angle[row])
    )
    return regions.center[row] + np.column_stack([edge.real / aspect, edge.imag])


def _shapes(cal: Calibration, regions: Regions, moment: Moment) -> list[Mark]:
    """The regions in the middle of a moment with their names, after faint ones of other times."""
    times = moment.start + (np.arange(_GLIMPSES) + 0.5) / _GLIMPSES * (moment.end - moment.start)
    glimpse, rows = regions.at(times)
    main = rows[glimpse == _GLIMPSES // 2]
    uses = {use.name: use for use in cal.viewing.regions} if cal.viewing else {}
    names = [regions.names[k] for k in regions.name[main]]
    used = np.isin(names, wording.regions_used(cal))
    outlines = [_outline(regions, row, cal.aspect) for row in main]
    others = joined(_outline(regions, row, cal.aspect) for row in np.setdiff1d(rows, main))
    marks: list[Mark] = [
        Lines(others, style.PALE, "earlier or later", width=0.7),
        Lines(joined(outlines[k] for k in np.flatnonzero(used)), style.INK, "set the map", 1.4),
        Lines(
            joined(outlines[k] for k in np.flatnonzero(~used)),
            style.INK,
            "did not set it" if used.any() else "region",
            width=1,
            dash="dash",
        ),
        Markers(
            regions.center[main],
            style.INK,
            "plus",
            size=5,
            hover=[f"{n}\n{wording.region_role(cal, uses[n]) if n in uses else ''}" for n in names],
            keys=[f"region {k}" for k in regions.name[main]],
        ),
    ]
    if 0 < len(main) <= _NAMED:
        tops = np.array([xy[(xy[:, 1] * (-1 if cal.y_down else 1)).argmax()] for xy in outlines])
        tops[:, 0] = regions.center[main, 0]
        clear = apart(tops, np.argsort(~used, kind="stable"), shaped(*frame(show=regions.center)))
        marks.append(Labels(tops[clear], [wording.clipped(names[k], _LONGEST_NAME) for k in clear]))
    return marks
