"""A study's index: one HTML file with every subject, which needs no network."""

import base64
import math
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from html import escape
from statistics import median
from typing import Any
from urllib.parse import quote

from bril_core.text import listed
from bril_widgets.figures import wording
from bril_widgets.pages import markup, methods, remarks, thumbnail
from bril_widgets.pages.curves import NAMES, curves
from bril_widgets.pages.markup import section, tag
from bril_widgets.pages.subjects import (
    WIDE_AMONG_OTHERS,
    WIDE_BOUND,
    Subject,
    accepted_errors,
    common_units,
    is_wide,
    with_units,
)

_WIDE = "wide bound"
_KEY = (
    "Error before: the mean distance of the looks from their targets, as recorded; a raw signal "
    "has none. Error after: the same once corrected, each by a map fitted without that target. "
    "Error bound: what the error of later gaze stays under in about nine cases of ten. It is "
    f"called wide from {WIDE_BOUND:g}°, or {WIDE_AMONG_OTHERS:g} times the study's median. "
    "Pictures show the better eye's corrected gaze, with the samples that were used in colour."
)
_NO_TARGETS = " Without targets, errors are from regions' centres, at which nobody looks exactly."


def index(rows: Sequence[Mapping[str, Any]], title: str | None = None) -> str:
    """Returns a whole page: errors, reasons, a table of the subjects, and a methods paragraph.

    Args:
        rows: One for each recording, with its `name`, `status`, `problems`, `warnings`, `repaired`,
            `repair`, `report`, `thumbnail`, `calibrations`, `error_before` and `error_after`.
        title: The page's heading.
    """
    subjects = sorted(map(Subject.of, rows), key=lambda subject: subject.urgency)
    units = common_units(subjects)
    usual = median(accepted_errors(subjects, units, "bound") or [math.inf])
    wide = [
        s.ok and is_wide(s.bound, s.units, usual if s.units == units else math.inf)
        for s in subjects
    ]
    groups = [_groups(*each) for each in zip(subjects, wide, strict=True)]
    table = (
        _filters(groups)
        + markup.note(_KEY + _NO_TARGETS * any(map(_lacks_targets, subjects)))
        + _table(subjects, groups, units)
    )
    overview = section("Error", _errors(subjects, units))
    overview += f"<div>{_limit(subjects, units)}{_reasons(subjects)}</div>"
    parts = [
        tag("p", _tally(subjects, sum(wide)), "tally"),
        f'<div class="bril-columns">{overview}</div>',
        section("Recordings", table),
        methods.section(methods.study_paragraph(subjects)),
    ]
    return markup.document(title or "Study", parts, ("report.css", "index.css"), "index.js")


def _lacks_targets(subject: Subject) -> bool:
    eyes = subject.calibrations.eyes.values() if subject.calibrations else ()
    return any(cal.viewing and not cal.points for cal in eyes)


def _tally(subjects: list[Subject], wide: int) -> str:
    counts = Counter(sorted(subject.status for subject in subjects))
    text = wording.count(len(subjects), "recording")
    text += f": {listed([f'{n:,} {status}' for status, n in counts.items()])}." if counts else "."
    text += f" {wide:,} of the accepted with a wide error bound." if wide else ""
    repaired = sum(subject.repaired for subject in subjects)
    return text + (f" {repaired:,} repaired by hand." if repaired else "")


def _errors(subjects: list[Subject], units: str) -> str:
    errors = {key: accepted_errors(subjects, units, key) for key in NAMES}
    medians = [f"{NAMES[k]} {with_units(median(v), units)}" for k, v in errors.items() if v]
    if not medians:
        return tag("p", "No accepted recording has an error to show.")
    text = (
        "The share of the recordings done that were accepted with at most each error. "
        f"Medians of the accepted: {', '.join(medians)}."
    )
    if apart := sum(s.ok and s.units != units for s in subjects):
        text += (
            f" Left out here and under the limit, since their errors are in other units: "
            f"{wording.count(apart, 'accepted recording')}."
        )
    return curves(errors, sum(s.status != "not done" for s in subjects), units) + markup.note(text)


def _limit(subjects: list[Subject], units: str) -> str:
    kinds = [key for key in ("bound", "after") if accepted_errors(subjects, units, key)]
    if not kinds:
        return ""
    options = "".join(f'<option value="{key}">{NAMES[key]}</option>' for key in kinds)
    return section(
        "Your lab's limit",
        f'<p><select id="measure" aria-label="Measure">{options}</select> <label>at most '
        f'<input id="limit" type="number" min="0" step="any" placeholder="any" '
        f'aria-label="Limit"> {escape(units)}</label></p>'
        '<input id="slider" type="range" min="0" max="1" step="any" aria-label="Slide the limit">'
        '<p id="passing" aria-live="polite"></p>',
        "scripted",
    )


def _reasons(subjects: list[Subject]) -> str:
    counts = Counter(reason for subject in subjects for reason in subject.reasons)
    if not counts:
        return section("Reasons for rejection", tag("p", "No recording was rejected."))
    table = markup.table(["Reason", "Recordings"], counts.most_common(), text=1)
    several = any(len(subject.reasons) > 1 for subject in subjects)
    more = markup.note("A recording can have more than one.") if several else ""
    return section("Reasons for rejection", table + more)


def _filters(of_each: list[list[str]]) -> str:
    groups = dict.fromkeys(group for own in of_each for group in own)
    options = "".join(tag("option", group) for group in ("all", *groups, "over your limit"))
    return (
        f'<p class="bril-scripted"><label>Show <select id="group">{options}</select></label> '
        '<label>Name has <input id="search" type="search"></label> <span id="showing"></span></p>'
    )


def _groups(subject: Subject, wide: bool) -> list[str]:
    return [subject.status, *[_WIDE] * wide, *["repaired"] * subject.repaired, *subject.reasons]


def _table(subjects: list[Subject], groups: list[list[str]], units: str) -> str:
    names = ("Recording", "Gaze", "Verdict", *map(str.capitalize, NAMES.values()), "Used", "Notes")
    head = "".join(
        f'<th class="{"" if 3 <= k <= 5 else "bril-text"}">'
        f"{name if name == 'Gaze' else tag('button', name)}</th>"
        for k, name in enumerate(names)
    )
    body = "\n".join(
        _row(subject, rank, groups[rank], units) for rank, subject in enumerate(subjects)
    )
    return (
        f'<table id="subjects" class="bril-table"><thead><tr>{head}</tr></thead>'
        f"<tbody>\n{body}\n</tbody></table>"
    )


def _row(subject: Subject, rank: int, groups: list[str], units: str) -> str:
    def linked(content: str) -> str:
        if not subject.report:
            return content
        # From the name's bytes, which need not be UTF-8; and quoted, it cannot name a scheme.
        return f'<a href="{quote(os.fsencode(subject.report))}">{content}</a>'

    picture = ""
    if subject.thumbnail:
        source = base64.b64encode(subject.thumbnail.encode()).decode()
        picture = linked(
            f'<img src="data:image/svg+xml;base64,{source}" width="{thumbnail.WIDTH}" '
            f'height="{thumbnail.HEIGHT}" loading="lazy" alt="Gaze of {escape(subject.name)}">'
        )
    sign = {"accepted": "✔", "not done": "…"}.get(subject.status, "✘")
    verdict = f"⚠ accepted,\n{_WIDE}" if _WIDE in groups else f"{sign} {subject.status}"
    verdict += "\nrepaired" * subject.repaired
    used, share = _used(subject)
    repair = tag("p", f"By hand: {subject.repair}") if subject.repair else ""
    cells = [
        f'<td class="bril-text bril-name">{linked(escape(subject.name))}</td>',
        f"<td>{picture}</td>",
        f'<td class="bril-text bril-lines" data-sort="{rank}">{escape(verdict)}</td>',
        *(_error(subject, key, units) for key in NAMES),
        f'<td class="bril-text bril-lines" data-sort="{share:.3f}">{escape(used)}</td>',
        f'<td class="bril-text bril-notes">{_notes(subject)}{repair}</td>',
    ]
    kind = {"accepted": "used", "not done": "waiting"}.get(subject.status, "unused")
    kind += " bril-doubtful" * (_WIDE in groups)
    return f'<tr class="bril-{kind}" data-groups="{escape("|".join(groups))}">{"".join(cells)}</tr>'


def _error(subject: Subject, key: str, units: str) -> str:
    value = getattr(subject, key)
    order = repr(float(value)) if value is not None and subject.units == units else ""
    text = escape(with_units(value, subject.units))
    return f'<td data-measure="{key}" data-sort="{order}">{text}</td>'


def _used(subject: Subject) -> tuple[str, float]:
    """What each eye's map rests on, and the largest share of the targets or of the gaze in it."""
    eyes = subject.calibrations.eyes if subject.calibrations else {}
    lines, shares = [], [0.0]
    for eye, cal in eyes.items():
        used = sum(point.used for point in cal.points)
        parts = [f"{used} of {wording.count(len(cal.points), 'target')}"] if cal.points else []
        parts += [f"{cal.pursuit.seconds:.0f} s of pursuit"] if cal.pursuit else []
        parts += [wording.count(len(wording.regions_used(cal)), "region")] if cal.viewing else []
        text = "rejected" if subject.ok and not cal.ok else ", ".join(parts)
        lines.append(f"{eye}: {text}" if len(eyes) > 1 else text)
        shares.append(cal.pursuit.followed if cal.pursuit else used / max(len(cal.points), 1))
        shares.append(cal.viewing.explained if cal.viewing else 0.0)
    return "\n".join(lines), max(shares)


def _notes(subject: Subject) -> str:
    details = "".join(tag("p", problem) for problem in subject.problems)
    if subject.status == "failed":
        return details
    head = "; ".join(subject.reasons) or remarks.summary(subject.problems)
    if not details:
        return escape("; ".join(subject.reasons))
    return markup.folded(head, details)
