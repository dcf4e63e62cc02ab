"""A result or a calibration as a notebook cell's output. It needs no widgets."""

from bril_core import Calibration, CalibrationSet, Result
from bril_core.calibration import as_set
from bril_widgets.figures import gaze, regions, steps, timeline, wording
from bril_widgets.figures.plane import Plane
from bril_widgets.figures.samples import samples_of
from bril_widgets.figures.static import picture
from bril_widgets.pages import markup, tables, verdicts


def cell(shown: Result | Calibration | CalibrationSet) -> str:
    """Returns a fragment of HTML: the main finding, a figure and a table."""
    if isinstance(shown, Result):
        body = _result(shown)
    else:
        eyes = as_set(shown).eyes
        body = verdicts.together(as_set(shown))
        body += "".join(_calibration(cal, len(eyes) > 1) for cal in eyes.values())
    return f'{markup.stylesheet("common.css")}<div class="bril">{body}</div>'


def _result(result: Result) -> str:
    panel = steps.groups(Plane(result.data), result)
    methods = ", ".join(f"{k} {method.name}" for k, method in result.settings.methods.items())
    found = f"{wording.count(len(result.groups), 'group')} among {tables.usable(result):,} samples"
    return (
        f"<p>{markup.tag('strong', f'Mode: {wording.position(result.mode)}')}</p>"
        + markup.note(f"{found}; {methods}.")
        + markup.figure(picture([[panel]], (4.4, 3.7), dpi=100), panel.caption, caption=False)
        + tables.groups(result)
    )


def _calibration(cal: Calibration, name_eye: bool) -> str:
    samples = samples_of(cal)
    panels = [gaze.before(cal, samples), gaze.after(cal, samples) if samples else gaze.the_map(cal)]
    figures = [(panels, 3.4)] if cal.points or samples else []
    if samples and samples.moments:
        moment = samples.moments[regions.fullest(cal, samples, 1)[0]]
        over = (list(regions.over_regions(cal, samples, moment)), 3.4)
        figures = [*figures, over] if cal.points or cal.pursuit else [over]
    figures += [([timeline.drift(cal, samples)], 2.2)] if cal.drift_track else []
    pictures = (
        markup.figure(
            picture([row], (8.0, height), dpi=100), " ".join(p.caption for p in row), caption=False
        )
        for row, height in figures
    )
    return (
        verdicts.verdict(cal, name_eye)
        + "".join(pictures)
        + tables.quality(cal)
        + tables.regions(cal)
    )
