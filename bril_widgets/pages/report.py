"""The report: one HTML file that needs no network and prints well."""

import os
from urllib.parse import quote

from bril_core import Calibration, CalibrationSet, Recording
from bril_core.calibration import as_set
from bril_core.files import PathLike, spare_others, write_text
from bril_widgets.figures import gaze, regions, timeline, wording
from bril_widgets.figures.samples import Samples, combined_gaze, mismatch, samples_of
from bril_widgets.figures.scene import Panel
from bril_widgets.figures.static import picture
from bril_widgets.pages import markup, methods, reading, tables, verdicts
from bril_widgets.pages.markup import section, tag

#: Inches: the page's width, and the height of a row of square panels and of a wide one.
_WIDTH, _SQUARE, _WIDE = 8.0, 3.45, 1.75
#: The most moments of regions to choose from. Each takes as long to draw as any other figure.
_MOMENTS = 6


def report(
    calibration: Calibration | CalibrationSet,
    recording: Recording | None = None,
    title: str | None = None,
    *,
    force: bool = False,
    index: str | None = None,
) -> str:
    """The verdict, figures, evidence, tables, settings and a methods paragraph, as a page.

    Args:
        calibration: One eye's or several, accepted or not.
        recording: The samples, for a calibration that was loaded from a file. Without them the
            figures show the groups and the map only.
        title: The page's heading. By default it names the recording's file.
        force: Show the calibration with a recording that it was not made from. The page says so.
        index: The relative path of a study's index, to link back to.

    Returns:
        The HTML of a whole page.

    Raises:
        InputError: If `recording` is not the one that was calibrated, and `force` is not set.
    """
    calibrations = as_set(calibration)
    eyes = list(calibrations.eyes.values())
    samples = [samples_of(cal, recording, force) for cal in eyes]
    name = _subject(eyes, recording)
    parts = (
        [f'<nav><a href="{quote(os.fsencode(index))}">All recordings</a></nav>'] if index else []
    )
    if warning := mismatch(calibrations, recording):
        parts.append(markup.banner(False, "Take care", warning))
    parts += [verdicts.verdicts(calibrations), _key(eyes, name)]
    best, own = min(
        zip(eyes, samples, strict=True), key=lambda eye: (not eye[0].ok, eye[0].missing)
    )
    if own and own.moments:
        whose = f": {wording.eye_name(best.eye).lower()}" * (len(eyes) > 1)
        parts.append(section(f"Gaze over the regions{whose}", _moments(best, own)))
    if (both := combined_gaze(calibrations, recording)) is not None and samples[0]:
        panel = gaze.combined(eyes[0], samples[0], both)
        parts.append(section("Both eyes", _figure([[panel]], _SQUARE, _WIDTH / 2)))
    for cal, own in zip(eyes, samples, strict=True):
        parts.append(_eye(cal, own, f"{wording.eye_name(cal.eye)}: " if len(eyes) > 1 else ""))
    parts += [
        section("Settings", verdicts.settings(calibrations)),
        methods.section(methods.methods_paragraph(calibrations)),
    ]
    title = title or (f"Calibration of {name}" if name else "Calibration report")
    return markup.document(title, parts, ["report.css"])


def save_report(
    calibration: Calibration | CalibrationSet,
    path: PathLike,
    *,
    recording: Recording | None = None,
    title: str | None = None,
    force: bool = False,
) -> None:
    """Write `report` to a file, atomically. It replaces only HTML, and returns nothing."""
    spare_others(path, b"<", "report")
    write_text(path, report(calibration, recording, title, force=force))


def _subject(eyes: list[Calibration], recording: Recording | None) -> str:
    """The name of the file that was calibrated, without its folder."""
    names = [cal.provenance.name for cal in eyes if cal.provenance]
    recordings = (*(cal.recording for cal in eyes), recording)
    names += [reading.file_name(each.source) for each in recordings if each is not None]
    return next(filter(None, names), "")


def _key(eyes: list[Calibration], name: str) -> str:
    said = [f"Recording: {name}, {wording.count(eyes[0].samples, 'sample')}."] if name else []
    if any(cal.ok and cal.error_bound is not None for cal in eyes):
        said.append(verdicts.BOUND)
    return markup.note(" ".join(said))


def _figure(rows: list[list[Panel]], height: float, width: float = _WIDTH) -> str:
    captions = dict.fromkeys(panel.caption for panels in rows for panel in panels)
    figure = markup.figure(picture(rows, (width, height), kind="svg"), " ".join(captions))
    return figure if width == _WIDTH else f'<div class="bril-half">{figure}</div>'


def _moments(cal: Calibration, samples: Samples) -> str:
    chosen = [samples.moments[k] for k in regions.fullest(cal, samples, _MOMENTS)]
    figures = [_figure([list(regions.over_regions(cal, samples, m))], _SQUARE) for m in chosen]
    html = markup.tabs("moment", list(zip(map(str, chosen), figures, strict=True)))
    if len(chosen) < len(samples.moments):
        html += markup.note(
            f"Of {len(samples.moments):,} moments, these have the most gaze in each part of the "
            "visit, however well it fits. The explorer shows any of them."
        )
    return html


def _figures(cal: Calibration, samples: Samples | None) -> list[str]:
    samples = samples if samples and samples.any_valid else None
    figures = []
    if any(point.candidates for point in cal.points) or samples:
        figures.append(_figure([[gaze.before(cal, samples), gaze.after(cal, samples)]], _SQUARE))
    if cal.mapping is not None and cal.points:
        figures.append(_figure([[gaze.the_map(cal, samples), gaze.errors(cal)]], _SQUARE))
        if samples and samples.moving.any():
            figures.append(_figure([[gaze.pursuit(cal, samples)]], _SQUARE, _WIDTH / 2))
    if samples and samples.trials:
        figures.append(_figure([[timeline.timeline(cal, samples, k)] for k in (0, 1)], 2 * _WIDE))
    if cal.drift_track:
        figures.append(_figure([[timeline.drift(cal, samples)]], 1.4 * _WIDE))
    lacking = "There are no usable samples to draw."
    if cal.viewing and samples is None and cal.recording is None:
        lacking = "The samples are not at hand. Give the recording too, to see the gaze."
    if cal.pursuit and cal.mapping:
        lacking = "The samples are not at hand. Give the recording too, to see the path."
    return figures or [tag("p", lacking)]


def _eye(cal: Calibration, samples: Samples | None, lead: str) -> str:
    first, *rest = _figures(cal, samples)
    parts = [section(f"{lead}figures".capitalize(), first), *rest]
    parts.append(section(f"{lead}evidence".capitalize(), verdicts.evidence(cal)))
    if cal.points:
        table = tables.quality(cal) + markup.note(tables.KEY)
        parts.append(section(f"{lead}targets".capitalize(), table))
    if cal.viewing:
        parts.append(section(f"{lead}regions".capitalize(), tables.regions(cal)))
    return "".join(parts)
