"""Simulated calibrations of the kinds that the monkey recordings do not cover."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bril_core import Recording, calibrate_recording
from bril_core.types import Array
from bril_plugins.bench.capuchin import verdicts
from bril_plugins.bench.plan import Plan
from bril_plugins.bench.tables import Table, mean
from bril_plugins.simulation import simulate_recording

#: An infant at a remote tracker that gives screen pixels, somewhat off.
_USUAL = {"layout": 9, "repeats": 2, "duration": 2.0, "rate": 120.0, "noise": 0.3, "attention": 0.4}


@dataclass(frozen=True)
class Scenario:
    """Changes to the usual simulation.

    Attributes:
        raw: Whether the tracker gives raw units, with any gain, flip or swap of the axes.
        corner: Whether lost samples come as a dense cluster at a corner of the screen.
        shift: Degrees by which the signal jumps half-way. The truth is the later one.
    """

    options: dict[str, Any] = field(default_factory=dict)
    raw: bool = False
    corner: bool = False
    shift: float = 0.0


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
}


def simulate(scenario: Scenario, seed: int) -> tuple[Recording, Array, Array, float]:
    """The recording, its targets, their true raw positions, and the size of a degree."""
    rng = np.random.default_rng([seed, 2])
    tracker = {"gain": rng.uniform(0.85, 1.15, 2), "offset": rng.normal(0, 60, 2)}
    simulation = simulate_recording(seed=seed, **(_USUAL | tracker | scenario.options))
    gaze, truth, subject = simulation.recording.eyes["gaze"], simulation.truth, simulation.subject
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
    return (
        replace(simulation.recording, eyes={"gaze": gaze}),
        simulation.targets,
        truth,
        subject.degree,
    )


def _one(run: tuple[str, int]) -> tuple[bool, bool, float]:
    recording, targets, truth, degree = simulate(SCENARIOS[run[0]], run[1])
    calibration = calibrate_recording(recording)["gaze"]
    if calibration.mapping is None:
        return False, calibration.ok, np.nan
    errors = np.linalg.norm(calibration.apply(truth) - targets, axis=1) / degree
    return bool(errors.max() < 1), calibration.ok, float(errors.mean())


def scenarios(plan: Plan) -> Table:
    """Simulated infants: slow trackers, lost samples, curved maps, a head that moves."""
    repeats = plan.count(50, 1)
    names = [name for name in SCENARIOS for _ in range(repeats)]
    results = plan.map(_one, list(zip(names, plan.seeds(len(names), 10), strict=True)))
    rows = []
    for i, name in enumerate(SCENARIOS):
        mine = results[i * repeats : (i + 1) * repeats]
        error = mean([error for _, accepted, error in mine if accepted])
        rows.append(
            {"scenario": name, **verdicts([r[:2] for r in mine]), "error if accepted deg": error}
        )
    title = (
        f"Simulated subjects, {repeats} runs for each row; right is within 1 degree at every target"
    )
    return Table("scenarios", title, rows)
