"""The experiments on the paper's three monkey recordings: protocols B, C and D."""

import csv
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from bril_core import InputError, bril, calibrate, read_recording, registry
from bril_core.recording import at_rails, find_rails
from bril_core.types import Array
from bril_plugins.bench import baselines
from bril_plugins.bench.plan import Estimators, Plan, measure, mode_of
from bril_plugins.bench.tables import Table, mean, percent

SETS = ("set1", "set2", "set3")
#: A calibration is right if within this many pixels, one degree, of the truth at every target.
_RIGHT = 25.0
#: The settings of the paper's table of real data.
_PUBLISHED = {"normality": "chisq", "max_iterations": 5}
#: The samples in each of its draws.
_DRAW = 1000

Map = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Session:
    """A recording, its (5, 2) targets, and their raw positions as labelled by the authors."""

    gaze: Array
    targets: Array
    trials: Array
    time: Array
    valid: Array
    layout: Array
    truth: Array
    px_per_unit: float

    def showing(self, k: int) -> Array:
        """Which samples had target `k` up."""
        return (self.targets == self.layout[k]).all(axis=1)


def _folders(plan: Plan) -> list[Path]:
    tried = (plan.data, plan.data / "capuchin") if plan.data else ()
    return [each.resolve() for each in tried if (each / "ground_truth.csv").is_file()]


def is_in(plan: Plan) -> bool:
    """Returns whether the plan's data hold the recordings."""
    return bool(_folders(plan))


def folder(plan: Plan) -> Path:
    """Returns the folder with the recordings and their ground truth."""
    if found := _folders(plan):
        return found[0]
    raise InputError(
        "This benchmark needs the capuchin recordings: give --data FOLDER, a folder with "
        "set1.csv.gz to set3.csv.gz and ground_truth.csv."
    )


@lru_cache(maxsize=3)
def load(where: Path, name: str) -> Session:
    """One session, kept for the next run in the same process."""
    recording = read_recording(where / f"{name}.csv.gz")
    with open(where / "ground_truth.csv", encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["recording"] == name]
    table = np.array([[row[k] for k in ("target_x", "target_y", "x", "y")] for row in rows], float)
    (gaze,) = recording.eyes.values()
    valid = np.isfinite(gaze).all(axis=1) & ~at_rails(gaze, find_rails(gaze))
    targets, trials, time = map(np.asarray, (recording.targets, recording.trials, recording.time))
    scale = float(rows[0]["px_per_unit"])
    return Session(gaze, targets, trials, time, valid, table[:, :2], table[:, 2:], scale)


def draw(session: Session, k: int, seed: int) -> Array:
    """Returns a random draw of target `k`'s valid samples, as large as the paper's."""
    pooled = session.gaze[session.showing(k) & session.valid]
    return pooled[np.random.default_rng(seed).choice(len(pooled), _DRAW, replace=False)]


def _draw(where: Path, estimators: Estimators, run: tuple[Any, int]) -> dict[str, float]:
    (name, k), seed = run
    session = load(where, name)
    results = measure(estimators, draw(session, k, seed), session.truth[k])
    return {method: error * session.px_per_unit for method, (error, _) in results.items()}


def protocol_b(plan: Plan) -> Table:
    """The paper's capuchin table: random draws of 1000 samples from each target."""
    estimators = plan.variants(plan.locators(every=True), **_PUBLISHED) | plan.baselines
    cases = [(name, k) for name in SETS for k in range(5)] * plan.count(25, 1)
    results = plan.map(partial(_draw, folder(plan), estimators), plan.seeded(cases, 7))
    sets = np.array([name for name, _ in cases])
    rows = []
    for method in estimators:
        errors = np.array([result[method] for result in results])
        row = {"method": method, "error px": mean(errors), "worst": float(errors.max())}
        rows.append(row | {name: float(errors[sets == name].mean()) for name in SETS})
    rows.sort(key=lambda row: row["error px"].value)  # type: ignore[attr-defined]
    return Table("capuchin", f"Protocol B, {len(cases)} draws of 1000 samples", rows)


def _whole(where: Path, run: tuple[str, dict[str, str]]) -> list[float]:
    session = load(where, run[0])
    options: dict[str, Any] = {"time": session.time, **run[1]}
    points = calibrate(session.gaze, session.targets, session.trials, **options).points
    found = {point.target: point.raw for point in points}
    raw = np.array([found[x, y] for x, y in session.layout.tolist()])
    return (np.linalg.norm(raw - session.truth, axis=1) * session.px_per_unit).tolist()


def whole(plan: Plan) -> Table:
    """Each whole recording calibrated: the distance of its points from the ground truth."""
    methods = plan.calibrations
    runs = [(name, options) for options in methods.values() for name in SETS]
    errors = np.reshape(plan.map(partial(_whole, folder(plan)), runs), (len(methods), -1))
    rows = [
        {
            "method": method,
            "error px": mean(row),
            "worst": float(row.max()),
            "found": int(np.isfinite(row).sum()),
        }
        for method, row in zip(methods, errors, strict=True)
    ]
    return Table("whole", "Whole capuchin recordings, 15 targets", rows)


def _affine(raw: Array, targets: Array) -> Map:
    affine = registry.get("mappings", "affine").function
    return partial(affine.apply, affine.fit(raw, targets, np.ones(len(raw))))


def _per_target(locator: Callable[[Array], Array], gaze: Array, targets: Array) -> Map:
    layout = np.unique(targets, axis=0)
    return _affine(np.array([locator(gaze[(targets == t).all(axis=1)]) for t in layout]), layout)


_RIVALS: dict[str, Callable[[Array, Array], Map]] = {
    "BRIL on each target": partial(_per_target, partial(mode_of, bril)),
    "Median of each target": partial(_per_target, partial(np.median, axis=0)),
    "Robust regression": baselines.robust_regression,
}


def short_rows(session: Session, trials: int, seed: int) -> Array:
    """Which samples belong to a random choice of that many trials of each target."""
    rng = np.random.default_rng(seed)
    shown = [np.unique(session.trials[session.showing(k)]) for k in range(len(session.layout))]
    return np.isin(session.trials, [rng.choice(each, trials, replace=False) for each in shown])


def misses(session: Session, apply: Map) -> Array:
    """Returns the pixels between a map and the ground truth's own affine map, at each target."""
    expected = _affine(session.truth, session.layout)(session.truth)
    return np.linalg.norm(apply(session.truth) - expected, axis=1)


def is_right(session: Session, apply: Map) -> bool:
    """Whether a map agrees with the ground truth's own affine map at every target."""
    return bool((misses(session, apply) < _RIGHT).all())


def _short(
    where: Path, methods: dict[str, Any], run: tuple[tuple[str, int], int]
) -> dict[str, tuple[bool, bool | None]]:
    (name, trials), seed = run
    session = load(where, name)
    rows = short_rows(session, trials, seed)
    results: dict[str, tuple[bool, bool | None]] = {}
    for method, options in methods.items():
        samples = session.gaze[rows], session.targets[rows], session.trials[rows]
        c = calibrate(*samples, time=session.time[rows], **options)
        results[method] = c.mapping is not None and is_right(session, c.apply), c.ok
    rows &= session.valid
    for method, fit in _RIVALS.items():
        try:
            right = is_right(session, fit(session.gaze[rows], session.targets[rows]))
        except ValueError:  # its points give no map at all
            right = False
        results[method] = right, None
    return results


def verdicts(outcomes: list[tuple[bool, bool | None]]) -> dict[str, Any]:
    """The rates of a method's (right, accepted) runs; accepted is None if it gives no verdict."""
    judged = [(right, accepted) for right, accepted in outcomes if accepted is not None]
    return {
        "right %": percent([right for right, _ in outcomes]),
        "accepted %": percent([accepted for _, accepted in judged]),
        "accepted but wrong %": percent([accepted and not right for right, accepted in judged]),
    }


def protocol_c(plan: Plan) -> Table:
    """Short calibrations, from one or two trials of each target."""
    cases = [(name, trials) for trials in (1, 2) for name in SETS] * plan.count(100, 3)
    results = plan.map(partial(_short, folder(plan), plan.calibrations), plan.seeded(cases, 8))
    rows = [
        {"method": method, "trials": trials}
        | verdicts([r[method] for r, case in zip(results, cases, strict=True) if case[1] == trials])
        for trials in (1, 2)
        for method in results[0]
    ]
    return Table("short", f"Protocol C, {len(cases) // 2} runs for each row", rows, "trials")


def shuffled_targets(session: Session, seed: int) -> Array:
    """Each sample's target, once the targets are dealt to the trials at random."""
    _, first, trial = np.unique(session.trials, return_index=True, return_inverse=True)
    return np.random.default_rng(seed).permutation(session.targets[first])[trial]


def _ignored(where: Path, methods: dict[str, Any], run: tuple[str, int]) -> dict[str, bool]:
    session = load(where, run[0])
    samples = session.gaze, shuffled_targets(session, run[1]), session.trials
    return {m: calibrate(*samples, time=session.time, **o).ok for m, o in methods.items()}


def protocol_d(plan: Plan) -> Table:
    """A subject who ignores the targets: whole recordings with their labels shuffled."""
    runs = plan.seeded(SETS * plan.count(60, 2), 9)
    results = plan.map(partial(_ignored, folder(plan), plan.calibrations), runs)
    rows = [{"method": m, "accepted %": percent([r[m] for r in results])} for m in results[0]]
    return Table("ignored", f"Protocol D, {len(runs)} runs", rows)
