"""Protocols K to N, and simulated films: BRIL with regions in place of targets."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bril_core import InputError
from bril_core.types import Array
from bril_plugins.bench import infants, scenes
from bril_plugins.bench.decoys import among_decoys
from bril_plugins.bench.films import CASES, film_case
from bril_plugins.bench.infant_protocols import (
    CREDIT,
    Outcome,
    by_group,
    calibrated,
    figures,
    protocol_files,
    with_bril,
)
from bril_plugins.bench.plan import Plan
from bril_plugins.bench.scenes import Scene
from bril_plugins.bench.tables import Table, mean, median, percent

_SCENES_CREDIT = "Data: Kyle MacDonald, MIT"
#: The groups of subjects, each with the stream of its seeds.
_STREAMS = {"development": 26, "held-out": 27}
#: A child's map is wrong if it leaves gaze over these degrees from where it was recorded, in the
#: median. An infant's is wrong if it does harm, or leaves an error of over these degrees.
_WRONG_FOR_CHILD, _WRONG_FOR_INFANT = 2.0, 3.0
#: The cases of protocol N on the children, each made from a spoilt visit and a seed.
WRONG_SCENES = {
    "K, at random places": scenes.at_random_places,
    "K, at new places each time": partial(scenes.at_random_places, anew=True),
    "K, without the face": lambda scene, _: scenes.face_left_off(scene),
}
#: Those on the infants, each with the protocol that it takes its samples from.
WRONG_INFANTS = {"M, without the dot": "F", "M, without the ball": "H"}

Run = tuple[Path, int]


def corrected(scene: Scene, **options: Any) -> tuple[bool, Array]:
    """Returns whether a visit was accepted, and the mean of its accepted eyes or else its gaze."""
    found = calibrated(scene.recording(), options)
    if found is None or not found.ok:
        return False, scene.gaze
    return True, infants.combine(c.apply(scene.eyes[eye]) for eye, c in found.eyes.items() if c.ok)


def effect_of(run: Run, **options: Any) -> dict[str, float]:
    """Returns protocol K's figures for one file and seed."""
    scene = scenes.load(run[0])
    fit = scenes.spoilt(scene, run[1])
    accepted, gaze = corrected(fit, **options)
    stages = {"recorded": scene.gaze, "spoilt": fit.gaze, "corrected": gaze}
    effects = {stage: scenes.effect(scene, each) for stage, each in stages.items()}
    return effects | {"accepted": accepted, "distance": scenes.distance(scene, gaze)}


def mouth_of(run: Run, **options: Any) -> dict[str, float]:
    """Returns protocol L's figures for one file."""
    scene = scenes.load(run[0])
    accepted, gaze = corrected(scenes.face_not_fitted(scene), **options)
    before, after = (scenes.mouth_share(scene, each) for each in (scene.gaze, gaze))
    return {"accepted": accepted, "recorded": before, "corrected": after}


def several_of(protocol: str, run: Run, true_target: bool = True, **options: Any) -> Outcome | None:
    """Returns protocol M's outcome on the samples of `F` or `H`; None if it cannot be scored."""
    fit, test = infants.split(infants.load(run[0]), protocol)
    if np.isnan(before := infants.score(test)):
        return None
    try:
        return with_bril(among_decoys(fit, run[1], true_target), test, **options)
    except InputError:
        return Outcome(before, before, False, combined=before)


def misled_by(case: str, run: Run, **options: Any) -> tuple[bool, bool] | None:
    """Returns whether a case of protocol N was accepted, and whether it was then wrong."""
    if case in WRONG_INFANTS:
        found = several_of(WRONG_INFANTS[case], run, true_target=False, **options)
        if found is None:
            return None
        accepted = bool(found.accepted)
        return accepted, accepted and found.error > min(
            _WRONG_FOR_INFANT, found.before + infants.HARM
        )
    scene = scenes.load(run[0])
    fit = WRONG_SCENES[case](scenes.spoilt(scene, run[1]), run[1])  # type: ignore[operator]
    accepted, gaze = corrected(fit, **options)
    return accepted, accepted and scenes.distance(scene, gaze) > _WRONG_FOR_CHILD


def film_of(case: str, seed: int, **options: Any) -> Outcome | None:
    """Returns the outcome for one simulated viewer; None if its later dots cannot be scored."""
    fit, test = film_case(case, seed)
    return None if np.isnan(infants.score(test)) else with_bril(fit, test, **options)


def _groups(plan: Plan) -> list[str]:
    return [group for group in _STREAMS if plan.infants in ("all", group)]


def runs(plan: Plan, protocol: str) -> dict[str, list[Run]]:
    """Returns each group's files with their seeds: the infants' for `F` or `H`, else children's."""
    if protocol in infants.PROTOCOLS:
        files = protocol_files(plan, protocol)
    else:
        every = {group: scenes.files(plan.data, infants.GROUPS[group]) for group in _groups(plan)}
        files = {g: infants.spread(paths, plan.count(len(paths), 2)) for g, paths in every.items()}
    return {group: plan.seeded(paths, _STREAMS[group]) for group, paths in files.items()}


def _results(
    plan: Plan, one: Any, groups: dict[str, list[Any]]
) -> list[tuple[str, str, list[Any]]]:
    """Each method's results for each group of subjects, for all together, and by tracker."""
    return [
        (method, group, results)
        for method, options in plan.calibrations.items()
        for group, results in by_group(plan, partial(one, **options), groups).items()
    ]


def _by_child(plan: Plan, one: Any) -> list[tuple[dict[str, Any], Any]]:
    """The first cells of each row, and a DataFrame of the children who have a recorded figure."""
    import pandas as pd

    found = []
    for method, group, results in _results(plan, one, runs(plan, "K")):
        table = pd.DataFrame(results).dropna(subset="recorded")
        cells = {"method": method, "children": group, "recordings": len(table)}
        found.append((cells | {"accepted %": percent(table["accepted"])}, table))
    return found


def effect(plan: Plan) -> Table:
    """Protocol K: a study's effect, once spoilt gaze is corrected from its own pictures."""
    rows = [
        cells
        | {f"effect {stage}": mean(table[stage]) for stage in ("recorded", "spoilt", "corrected")}
        | {"change": float((table["corrected"] - table["recorded"]).mean())}
        | {"deg from recorded": median(table["distance"].dropna())}
        for cells, table in _by_child(plan, effect_of)
    ]
    return Table("effect", f"Protocol K. {_SCENES_CREDIT}", rows, "children")


def mouth(plan: Plan) -> Table:
    """Protocol L: the mouth's share of looks at a face that is listed and not fitted."""
    rows = []
    for cells, table in _by_child(plan, mouth_of):
        change = (table["corrected"] - table["recorded"])[table["accepted"]]
        rows.append(
            cells
            | {f"share {stage}": mean(table[stage]) for stage in ("recorded", "corrected")}
            | {f"SD {stage}": float(table[stage].std()) for stage in ("recorded", "corrected")}
            | {"change if accepted": float(change.mean())}
            | {"its size in a child": median(change.abs().dropna())}
        )
    return Table("mouth", f"Protocol L. {_SCENES_CREDIT}", rows, "children")


def _several(plan: Plan, name: str, protocol: str) -> Table:
    told = partial(_told, protocol)
    rows = [
        {"method": f"{method}, {given}", "infants": group} | _cells(results)
        for given, one in (("among decoys", partial(several_of, protocol)), ("told", told))
        for method, group, results in _results(plan, one, runs(plan, protocol))
    ]
    return Table(name, f"Protocol M, beside {protocol}. {CREDIT}", rows, "infants")


def _told(protocol: str, run: Run, **options: Any) -> Outcome | None:
    fit, test = infants.split(infants.load(run[0]), protocol)
    return None if np.isnan(infants.score(test)) else with_bril(fit, test, **options)


def _cells(outcomes: list[Outcome]) -> dict[str, Any]:
    cells = {key: value for key, value in figures(outcomes).items() if key != "weak %"}
    return cells | {"uncorrected deg": median([each.before for each in outcomes])}


def several(plan: Plan) -> Table:
    """Protocol M: real infants, with each dot listed among two that were not shown."""
    return _several(plan, "several", "F")


def balls(plan: Plan) -> Table:
    """Protocol M: real infants, with the ball listed among two that were not shown."""
    return _several(plan, "balls", "H")


def mislisted(plan: Plan) -> Table:
    """Protocol N: real gaze under regions that are wrong, or that leave out what was looked at."""
    rows = [
        {
            "case": f"{case}, {method}",
            "subjects": group,
            "recordings": len(results),
            "accepted %": percent([accepted for accepted, _ in results]),
            "accepted and wrong %": percent([wrong for _, wrong in results]),
        }
        for case in (*WRONG_SCENES, *WRONG_INFANTS)
        for method, group, results in _results(
            plan, partial(misled_by, case), runs(plan, WRONG_INFANTS.get(case, "K"))
        )
    ]
    return Table("mislisted", f"Protocol N. {_SCENES_CREDIT}. {CREDIT}", rows, "subjects")


def films(plan: Plan) -> Table:
    """Simulated children calibrated on a film's regions, and scored on later dots."""
    seeds = {group: plan.seeds(plan.count(50, 1), _STREAMS[group]) for group in _groups(plan)}
    rows = [
        {"fitted on": f"{case}, {method}", "viewers": group} | _cells(results)
        for case in CASES
        for method, group, results in _results(plan, partial(film_of, case), seeds)
    ]
    return Table("films", "Simulated viewers of films", rows, "viewers")
