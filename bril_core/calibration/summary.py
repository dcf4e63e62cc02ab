"""A calibration as text."""

from bril_core.calibration.model import Calibration, Point
from bril_core.text import number, table


def _row(point: Point) -> list[str]:
    return [
        point.name,
        "{:g}, {:g}".format(*point.target),
        "{:.6g}, {:.6g}".format(*point.raw) if point.used else "-",
        f"{point.trials_looked}/{point.trials}",
        f"{point.looking:.0%}",
        *map(number, (point.precision, point.uncertainty, point.error)),
        point.status.replace("_", " "),
    ]


def summary(calibration: Calibration) -> str:
    """The table of targets, the count of samples, the verdict and its reasons."""
    c = calibration
    units = c.target_units or "target units"
    header = ["target", "position", "raw", "trials", "looking", "precision", "uncertainty", "error"]
    lines = [
        table([*header, "status"], [_row(point) for point in c.points], text_columns=(0, 8)),
        "",
        f"Samples: {c.samples} in all, {c.missing} missing, {c.saturated} saturated and dropped.",
    ]
    if c.mapping:
        accuracy = "unknown" if c.accuracy is None else f"{number(c.accuracy)} {units}"
        lines.append(f"Mapping: {c.mapping}. Error at a target left out of the fit: {accuracy}.")
    if c.comparison and c.comparison.verdict != "unknown":
        verdict = c.comparison.verdict
        lines.append(f"Against the earlier calibration: {verdict.replace('same', 'the same')}.")
    lines.append(f"Verdict: {'OK' if c.ok else 'REJECTED'}")
    return "\n".join(lines + [f"  - {problem}" for problem in c.problems])
