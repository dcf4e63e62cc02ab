"""What is worth knowing about a calibration, yet no reason to reject it."""

import numpy as np

from bril_core.calibration.inference.solution import Solution
from bril_core.calibration.looking.layout import FLAT
from bril_core.calibration.model import Calibration
from bril_core.calibration.point import Point
from bril_core.calibration.verdict.reasons import Case
from bril_core.calibration.verdict.regions import region_notes
from bril_core.text import listed

#: The most targets named in one note.
_NAMED = 6
#: The chance of a movement from which it is mentioned.
_LIKELY = 0.95
#: The share of the error bound below which a movement is not worth correcting.
_MATTERS = 0.3


def left_alone(solution: Solution) -> tuple[str, ...]:
    """The parts of the map that the targets which were looked at do not determine."""
    seen, spanned = solution.observed, solution.shrunk.spanned
    axes = zip(("horizontal", "vertical"), spanned, strict=True)
    parts = [f"the {axis} gain" for axis, known in axes if not known]
    aim = seen.sure
    lengths = np.append(np.linalg.svd(aim - aim.mean(axis=0), compute_uv=False), 0)
    return (*parts, "rotation", "shear") if lengths[1] <= FLAT * lengths[0] else tuple(parts)


def _about(points: list[Point], status: str, one: str, several: str) -> list[str]:
    names = [point.label for point in points if point.status == status]
    who = f"{len(names)} of the {len(points)} targets" if len(names) > _NAMED else listed(names)
    return [f"{who} {one if len(names) == 1 else several}"] if names else []


def _of_targets(c: Calibration) -> list[str]:
    empty = _about(c.points, "no_data", "has no usable samples.", "have no usable samples.")
    # Beside a path that was followed, the still targets are mostly just the places where it rested.
    if c.pursuit and len(c.area) > sum(point.used for point in c.points):
        return empty
    return [
        *empty,
        *_about(
            c.points,
            "not_looked_at",
            "was never looked at, so the map there rests on the other targets.",
            "were never looked at, so the map there rests on the other targets.",
        ),
        *_about(
            c.points,
            "weak",
            "rests on little or unsteady looking: check its place in the explorer.",
            "rest on little or unsteady looking: check their places in the explorer.",
        ),
    ]


def notes(case: Case) -> list[str]:
    """The notes on an accepted calibration."""
    c, moved = case.calibration, case.movement
    scene, solution = case.fitted.scene, case.fitted.solution
    assert scene and solution
    found = []
    if c.one_axis:
        found.append(
            "The signal has one axis, so corrected gaze lies on a line through the targets. Its "
            "position across that line is unknown, and the error bound is for the one along it."
        )
    elif c.left_alone:
        what = "regions" if scene.samples.of_regions.all() else "targets"
        found.append(
            f"These {what} do not determine {listed(list(c.left_alone))}, which were left alone."
        )
        if not (solution.shrunk.screens or solution.shrunk.spanned.all()):
            found.append(
                "Across the line of the targets, the signal is given the gain that it has along "
                "it. Its true size and direction there are unknown: use positions along the line "
                "only. The error bound is for those."
            )
    if scene.positions == 1:
        found.append(
            "With one target, a steady look at something else would pass for an offset. Check "
            "that the correction is of a size that this tracker can be off."
        )
    distance = moved.distance * scene.frame.unit if moved and moved.chance > _LIKELY else 0.0
    if distance > _MATTERS * (c.error_bound or np.inf) and not case.asked.track_drift:
        found.append(
            f"The signal drifted by about {c.distance_text(distance)}, which the error bound "
            "includes. Correct it with track_drift=True (--track-drift)."
        )
    return found + region_notes(c, case.fitted) + _of_targets(c)
