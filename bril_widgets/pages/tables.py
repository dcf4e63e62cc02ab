"""The tables of targets and of groups."""

import numpy as np

from bril_core import Calibration, Result
from bril_widgets.figures import gaze, style, wording
from bril_widgets.pages import markup

_GROUPS = 10
#: A table of more regions than this is folded away.
_REGIONS = 12
_REGIONS_KEY = (
    "Looking: the share of gaze that was at it while it was up. Mean look: from its centre, once "
    "corrected. Where gaze goes within a region that set the map cannot be measured afterwards."
)
KEY = (
    "Looking: the share of a target's valid samples in its chosen group. Precision: their RMS "
    "distance from its centre. Uncertainty: the centre's standard error. Residual: from the "
    "corrected centre to the target. Held-out error: the same, with the map fitted without "
    "that target."
)


def quality(cal: Calibration, selected: int | None = None) -> str:
    """Returns HTML with a row for each target; folded away if there are many."""
    if not cal.points:
        return ""
    # On one line, "target units" would make the table wider than a page.
    units = wording.target_units(cal).replace(" ", "\n")
    distances = ("Precision", "Uncertainty", "Residual", "Held-out\nerror")
    header = ["Target", "Status", f"Position\n({units})", "Trials\nlooked", "Valid\nsamples"]
    header += ["Looking", *(f"{name}\n({units})" for name in distances)]
    body = [
        [
            f"{i} {p.label}",
            wording.STATUS.get(p.status, p.status),
            wording.position(p.target),
            f"{p.trials_looked} of {p.trials}",
            f"{p.valid:,}",
            f"{p.looking:.0%}",
            *(wording.number(v, 2) for v in (p.precision, p.uncertainty, p.residual, p.error)),
        ]
        for i, p in enumerate(cal.points, 1)
    ]
    kinds = [
        ("used" if p.used else "unused") + (" bril-selected" if i == selected else "")
        for i, p in enumerate(cal.points)
    ]
    swatches = [style.series(i) for i in range(len(body))]
    table = markup.table(header, body, text=2, kinds=kinds, swatches=swatches)
    return markup.folded(f"All {len(body):,} targets", table) if len(body) > gaze.CROWD else table


def regions(cal: Calibration, selected: str = "") -> str:
    """Returns HTML with a row for each name of a region; folded away if there are many."""
    if cal.viewing is None:
        return ""
    uses = sorted(cal.viewing.regions, key=lambda use: wording.natural(use.name))
    header = ["Region", "In the map", "Looked at\n(s)", "Looking"]
    header.append(f"Mean look, x and y\n({wording.target_units(cal)})")
    body = [
        [
            use.name,
            wording.region_role(cal, use),
            f"{use.seconds:.1f}",
            f"{use.share:.0%}",
            wording.position(use.offset, 2) if use.seconds >= 0.05 else wording.number(None),
        ]
        for use in uses
    ]
    kinds = ["used" + " bril-selected" * (use.name == selected) for use in uses]
    table = markup.table(header, body, text=2, kinds=kinds) + markup.note(_REGIONS_KEY)
    return markup.folded(f"All {len(body):,} regions", table) if len(body) > _REGIONS else table


def usable(result: Result) -> int:
    """Returns how many samples are finite."""
    return int(np.isfinite(result.data).all(axis=1).sum())


def groups(result: Result, units: str | None = None) -> str:
    """Returns HTML with a row for each of the largest groups."""
    order = sorted(range(len(result.groups)), key=lambda k: -result.groups[k].size)
    shown, total = order[:_GROUPS], usable(result)
    body = [
        [
            f"{k}{' (the mode)' if np.array_equal(group.center, result.mode) else ''}",
            f"{group.size:,}",
            f"{group.size / total:.0%}",
            wording.position(group.center[:8]) + (", …" if len(group.center) > 8 else ""),
            ", ".join(str(i + 1) for i in group.iterations) or "–",
        ]
        for k, group in ((k, result.groups[k]) for k in shown)
    ]
    header = ["Label", "Samples", "Share", style.axis("Centre", units), "Found in iteration"]
    rest = (
        f"{int((result.labels < 0).sum()) - len(result.labels) + total:,} samples are unassigned."
    )
    if len(order) > _GROUPS:
        rest += f" Not listed: {wording.count(len(order) - _GROUPS, 'smaller group')}."
    swatches = [style.series(k) for k in shown]
    return markup.table(header, body, text=1, swatches=swatches) + markup.note(rest)
