"""From what the model found to a calibration with its verdict."""

from dataclasses import replace
from typing import Any

import numpy as np

from bril_core.algorithm.settings import generator
from bril_core.calibration.inference import mapping
from bril_core.calibration.inference.eye import Fitted, Request
from bril_core.calibration.inference.shrinkage import SURE_ENOUGH
from bril_core.calibration.looking import layout as geometry
from bril_core.calibration.model import Calibration
from bril_core.calibration.verdict import figures
from bril_core.calibration.verdict.bound import bound_of, rivals_of
from bril_core.calibration.verdict.evidence import evidence_of, permutation_p
from bril_core.calibration.verdict.movement import movement_in
from bril_core.calibration.verdict.notes import left_alone, notes
from bril_core.calibration.verdict.reasons import Case, examine
from bril_core.calibration.verdict.regions import viewing_of
from bril_core.recording.clock import restarts
from bril_core.text import label_text


def _tuples(values: Any) -> Any:
    return tuple(map(_tuples, values)) if isinstance(values, list) else values


def _case(blank: Calibration, fitted: Fitted, asked: Request) -> Case:
    scene, solution = fitted.scene, fitted.solution
    if not (scene and solution):
        return Case(
            replace(blank, points=figures.points_of(fitted, None, blank.y_down)), fitted, asked
        )
    frame, seen = scene.frame, solution.observed
    if asked.family:
        fit = mapping.named(asked.family, seen, frame)
    else:
        fit = mapping.automatic(
            solution.shrunk, seen, frame, bool(fitted.tracked and fitted.tracked.steep)
        )
    c = replace(
        blank,
        points=figures.points_of(fitted, fit, blank.y_down),
        evidence=evidence_of(fitted) / float(np.log(10)),
        p_value=permutation_p(scene, generator(asked.seed)),
    )
    used = seen.weight >= SURE_ENOUGH
    if scene.moments and solution.following:
        c = replace(c, pursuit=figures.pursuit_of(scene.moments, solution.following, frame.unit))
    if solution.following or solution.shares:
        c = replace(
            c,
            viewing=viewing_of(scene, solution),
            area=tuple(map(figures.xy, frame.targets(seen.aim[used]))),
        )
    rivals, movement = rivals_of(solution, frame), movement_in(scene, solution)
    if fit is None or not used.any():
        return Case(c, fitted, asked, rivals[0], movement)

    region = geometry.region(frame.extent)
    mapped = mapping.apply_mapping(
        fit.method, fit.coefficients, frame.raw(solution.shrunk.signal(region))
    )
    bias = np.hypot(*(frame.aim(mapped) - region).T)
    bias = np.where(np.isfinite(bias), bias, 1.0)
    # Only a mapping that was asked for is held against the bound that `auto` would have.
    doubt = bound_of(solution, scene, rivals, movement, 0 * bias) if asked.family else 0.0
    method = fit.method
    c = replace(
        c,
        mapping=method.name,
        coefficients=_tuples(fit.coefficients.tolist()),
        accuracy=fit.accuracy,
        error_bound=bound_of(solution, scene, rivals, movement, bias) * frame.unit,
        left_alone=() if asked.family else left_alone(solution),
        versions=c.versions | ({method.package: method.version} if method.version else {}),
    )
    if fitted.tracked and c.recording and c.recording.time is not None:
        restarted = len(restarts(c.recording.time)) > 0
        c = replace(c, drift_track=figures.track_of(fitted.tracked, fit, frame.middle, restarted))
    return Case(c, fitted, asked, rivals[0], movement, float(np.sqrt(np.mean(bias**2))), doubt)


def judge(blank: Calibration, fitted: Fitted, asked: Request) -> Calibration:
    """`blank`, which holds what was given, with the map, the figures and the verdict."""
    case = _case(blank, fitted, asked)
    checks, fault = examine(case)
    c = replace(case.calibration, checks=tuple(checks))
    if fault is None:
        return replace(c, ok=True, problems=notes(case))
    if fault.code == "shifted" and case.movement:
        c = replace(c, shifted_at=label_text(fitted.samples.trial_labels[case.movement.trial]))
    return replace(c, problems=[fault.text], reasons=(fault.code,))
