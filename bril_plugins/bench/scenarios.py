"""Simulated calibrations of the kinds that the monkey recordings do not cover."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from bril_core import Recording, calibrate_recording
from bril_core.types import Array
from bril_plugins.bench.capuchin import verdicts
from bril_plugins.bench.plan import Plan
from bril_plugins.bench.tables import Table, mean, percent
from bril_plugins.simulation import simulate_recording

#: An infant at a remote tracker that gives screen pixels, somewhat off.
_USUAL = {"layout": 9, "repeats": 2, "duration": 2.0, "rate": 120.0, "noise": 0.3, "attention": 0.4}
_UNTIDY = {"untidy": True, "attention": None, "noise": None}
_IGNORING = {"attention": 0.0}
#: Where a calibration from a moving target alone is judged, as fractions of half the screen.
_GRID = 0.75 * np.array([(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1)])


@dataclass(frozen=True)
class Scenario:
    """Changes to the usual simulation.

    Attributes:
        raw: Whether the tracker gives raw units, with any gain, flip or swap of the axes.
        corner: Whether lost samples come as a dense cluster at a corner of the screen.
        shift: Degrees by which the signal jumps half-way. The truth is the later one.
        track_drift: Whether the calibration is asked to follow drift.
    """

    options: dict[str, Any] = field(default_factory=dict)
    raw: bool = False
    corner: bool = False
    shift: float = 0.0
    track_drift: bool = False


SCENARIOS = {
    "120 Hz, 9 targets twice": Scenario(),
    "60 Hz": Scenario({"rate": 60.0}),
    "9 targets once": Scenario({"repeats": 1}),
    "5 targets twice": Scenario({"layout": 5}),
    "5 targets once, attention 80%": Scenario({"layout": 5, "repeats": 1, "attention": 0.8}),
    "25 targets once": Scenario({"layout": 25, "repeats": 1}),
    "60 Hz, half the samples lost": Scenario({"rate": 60.0, "loss": 0.5}),
    "false cluster at a corner": Scenario({"loss": 0.4}, corner=True),
    "raw units, flipped or swapped": Scenario(raw=True),
    "9 targets, curved map": Scenario({"curvature": 0.1}, raw=True),
    "13 targets, curved map": Scenario({"layout": 13, "curvature": 0.1}, raw=True),
    "noise of 1 degree": Scenario({"noise": 1.0}),
    "head shifts 3 degrees": Scenario(shift=3.0),
    "head shifts 3 degrees, 9 targets once": Scenario({"repeats": 1}, shift=3.0),
    "head shifts 1.5 degrees": Scenario(shift=1.5),
    "attention 20%": Scenario({"attention": 0.2}),
    "attention 10%": Scenario({"attention": 0.1}),
    "ignores 9 targets": Scenario({"attention": 0.0}),
    "ignores 5 targets shown once": Scenario({"attention": 0.0, "layout": 5, "repeats": 1}),
    "untidy, 9 targets twice": Scenario(_UNTIDY),
    "untidy, 9 targets once": Scenario(_UNTIDY | {"repeats": 1}),
    "untidy, 5 targets twice": Scenario(_UNTIDY | {"layout": 5}),
    "untidy, raw units": Scenario(_UNTIDY, raw=True),
    "untidy, ignores 9 targets": Scenario(_UNTIDY | _IGNORING),
}

_BLOCKS = {"order": "blocks", "repeats": 5}
LAYOUTS = {
    "1 target 6 times": Scenario({"layout": 1, "repeats": 6}),
    "2 targets 6 times, raw units": Scenario({"layout": 2, "repeats": 6}, raw=True),
    "a line 4 times": Scenario({"layout": "line", "repeats": 4}),
    "3 targets 4 times": Scenario({"layout": 3, "repeats": 4}),
    "18 random close targets": Scenario({"layout": "random"}),
    "18 random close targets, untidy": Scenario(_UNTIDY | {"layout": "random"}),
    "18 random close targets in blocks, raw units": Scenario(
        _BLOCKS | {"layout": "random"}, raw=True
    ),
    "ignores 2 targets": Scenario(_IGNORING | {"layout": 2, "repeats": 6}),
    "ignores 18 random close targets": Scenario(_IGNORING | {"layout": "random"}),
    "ignores 9 targets in blocks": Scenario(_IGNORING | _BLOCKS),
    # Favourite places that wander go with whichever target is up for a while.
    "ignores 9 targets in blocks, gaze wanders": Scenario(_IGNORING | _BLOCKS | {"drift": 10.0}),
}

_MOVING = {"layout": None, "path": "cover", "path_duration": 36.0}
PATHS = {
    "covers the screen": Scenario(_MOVING),
    "covers the screen, untidy": Scenario(_MOVING | _UNTIDY),
    "an ellipse, raw units": Scenario(_MOVING | {"path": "periodic"}, raw=True),
    "one axis in each trial": Scenario(_MOVING | {"path": "axes"}),
    "5 still targets, then a path": Scenario({"layout": 5, "repeats": 1, "path": "cover"}),
    "ignores the path": Scenario(_MOVING | _IGNORING),
    "ignores an ellipse": Scenario(_MOVING | _IGNORING | {"path": "periodic"}),
}

_ONCE = {"repeats": 1}
_FIXATIONS = {"repeats": 1, "fixations": 50, "drift": 1.0, "steps": {70.0: 3.0}}
SHIFTS = {
    name + ", track_drift" * tracked: replace(scenario, track_drift=tracked)
    for name, scenario in {
        "3 degrees, 9 targets once": Scenario(_ONCE, shift=3.0),
        "3 degrees, 9 targets once, untidy": Scenario(_ONCE | _UNTIDY, shift=3.0),
        "drift and a step, 50 central points": Scenario(_FIXATIONS),
        "no shift, 9 targets once": Scenario(_ONCE),
    }.items()
    for tracked in (False, True)
}


def simulate(scenario: Scenario, seed: int) -> tuple[Recording, Array, Array, float]:
    """Returns the recording, its targets, their last true raw positions, and a degree's size."""
    rng = np.random.default_rng([seed, 2])
    tracker = {"gain": rng.uniform(0.85, 1.15, 2), "offset": rng.normal(0, 60, 2)}
    simulation = simulate_recording(seed=seed, **(_USUAL | tracker | scenario.options))
    gaze, subject = simulation.recording.eyes["gaze"], simulation.subject
    targets = simulation.targets if len(simulation.targets) else _GRID * subject.extent
    truth = subject.to_raw(targets, subject.time)
    if scenario.corner:
        lost = np.isnan(gaze[:, 0])
        gaze[lost] = subject.extent * (-1, 1) + rng.normal(0, 2, (lost.sum(), 2))
    if scenario.shift:
        angle = rng.uniform(0, 2 * np.pi)
        jump = scenario.shift * subject.degree * np.array([np.cos(angle), np.sin(angle)])
        gaze[len(gaze) // 2 :] += jump
        truth = truth + jump
    if scenario.raw:
        axes = rng.permutation(np.diag(rng.choice([-1, 1], 2) * np.exp(rng.normal(2, 0.7, 2))))
        offset = rng.normal(0, 5000, 2)
        gaze, truth = gaze @ axes + offset, truth @ axes + offset
    return replace(simulation.recording, eyes={"gaze": gaze}), targets, truth, subject.degree


class _Outcome(NamedTuple):
    right: bool
    accepted: bool
    error: float = np.nan
    bound: float = np.nan


def _one(run: tuple[Scenario, int]) -> _Outcome:
    recording, targets, truth, degree = simulate(*run)
    calibration = calibrate_recording(recording, track_drift=run[0].track_drift)["gaze"]
    if calibration.mapping is None:
        return _Outcome(False, calibration.ok)
    errors = np.linalg.norm(calibration.apply(truth) - targets, axis=1) / degree
    bound = (calibration.error_bound or 0.0) / degree
    return _Outcome(bool(errors.max() < 1), calibration.ok, float(errors.mean()), bound)


def _table(plan: Plan, name: str, listed: dict[str, Scenario], seeds: list[int]) -> Table:
    repeats = len(seeds) // len(listed)
    cases = [scenario for scenario in listed.values() for _ in range(repeats)]
    results = plan.map(_one, list(zip(cases, seeds, strict=True)))
    rows = []
    for i, label in enumerate(listed):
        mine = results[i * repeats : (i + 1) * repeats]
        rows.append(
            {
                "scenario": label,
                **verdicts([(r.right, r.accepted) for r in mine]),
                "accepted beyond bound %": percent(
                    [r.accepted and r.error > r.bound for r in mine]
                ),
                "error if accepted deg": mean([r.error for r in mine if r.accepted]),
                "bound deg": mean([r.bound for r in mine if r.accepted]).value,
            }
        )
    title = (
        f"Simulated subjects, {repeats} runs for each row; right is within 1 degree at every target"
    )
    return Table(name, title, rows)


def scenarios(plan: Plan) -> Table:
    """Simulated infants: slow trackers, lost samples, curved maps, a head that moves."""
    return _table(plan, "scenarios", SCENARIOS, plan.seeds(plan.count(50, 1) * len(SCENARIOS), 10))


def layouts(plan: Plan) -> Table:
    """Simulated subjects shown few targets, random close ones, or targets in blocks."""
    return _table(plan, "layouts", LAYOUTS, plan.seeds(plan.count(50, 1) * len(LAYOUTS), 20))


def paths(plan: Plan) -> Table:
    """Simulated subjects shown a moving target."""
    return _table(plan, "paths", PATHS, plan.seeds(plan.count(50, 1) * len(PATHS), 21))


def shifts(plan: Plan) -> Table:
    """A simulated head that shifts, with and without track_drift on the same subjects."""
    return _table(plan, "shift", SHIFTS, plan.seeds(plan.count(100, 1), 22) * len(SHIFTS))
