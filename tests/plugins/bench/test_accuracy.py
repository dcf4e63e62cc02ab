"""The benchmarks of accuracy: that they count what they say, whatever BRIL's own figures are."""

from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from bril_plugins.bench import (
    capuchin,
    cost,
    drift,
    infant_protocols,
    infants,
    scenarios,
    tables,
)
from bril_plugins.bench.baselines import bisquare
from bril_plugins.bench.infant_protocols import Outcome
from bril_plugins.bench.plan import Plan
from bril_plugins.bench.untidy import simulated_visit

plan = partial(Plan, quick=True, repeats=1, runner={"jobs": 1, "progress": False})


def test_the_medians_interval_is_scipys():
    values = np.random.default_rng(0).gamma(2, size=41)
    estimate = tables.median(values)
    assert (estimate.low, estimate.high) == tuple(np.sort(values)[[13, 27]])
    if hasattr(stats, "quantile_test"):  # from SciPy 1.12
        assert (estimate.low, estimate.high) == stats.quantile_test(values).confidence_interval()
    assert tables.median([]) is tables.percent([]) is None


def test_rejected_recordings_count_in_the_error_but_not_against_the_bound():
    cells = infant_protocols.figures(
        [
            Outcome(9, 1, True, 3, (True, False), combined=2),
            Outcome(1, 3, True, 2, (False, False)),
            Outcome(8, 8, False, combined=8),
            Outcome(7, 7, False),
        ]
    )
    values = [getattr(cell, "value", cell) for cell in cells.values()]
    assert values == [4, 50, 5, 25, 50, 1.25, 25, 5]


def test_a_rejected_eye_is_left_out_and_a_rejected_recording_left_as_it_was(monkeypatch):
    def outcome(left_ok):
        eyes = {
            "left": SimpleNamespace(ok=left_ok, points=(), apply=lambda _: test.targets + 0.5**0.5),
            "right": SimpleNamespace(ok=False, points=(), apply=lambda gaze: gaze + 100),
        }
        found = SimpleNamespace(ok=left_ok, eyes=eyes, error_bound=2.0)
        monkeypatch.setattr(infant_protocols, "calibrate_recording", lambda _: found)
        exact = SimpleNamespace(combined=test.targets)
        monkeypatch.setattr(infant_protocols, "correct", lambda *_: exact)
        return infant_protocols.with_bril(fit, test)

    fit, test = infants.split(simulated_visit(2), "F")
    assert (outcome(True).error, outcome(True).combined) == pytest.approx((1, 0))
    assert outcome(False).error == infants.score(test) > 5


def test_blocks_keep_every_samples_target():
    fit = infants.split(simulated_visit(1), "F")[0]
    blocks = infants.in_blocks(fit)
    assert len(np.unique(blocks.trials)) == 45
    assert len(np.unique(np.column_stack([blocks.trials, blocks.targets]), axis=0)) == 45


@pytest.mark.slow
def test_regression_gives_an_offset_where_targets_do_not_vary():
    targets = np.repeat([[-10.0, 0], [10, 0]], 50, axis=0)
    gaze = targets * 2 + (3, 4) + np.random.default_rng(0).normal(0, 0.1, targets.shape)
    assert bisquare(gaze, targets)(np.array([13, 9])) == pytest.approx([5, 5], abs=0.1)
    assert bisquare(gaze * np.nan, targets) is None


@pytest.mark.slow
def test_development_runs_open_no_held_out_file(shared, monkeypatch):
    opened, load = [], infants.load
    monkeypatch.setattr(infants, "load", lambda path: opened.append(path) or load(path))
    rows = infant_protocols.five(plan(data=shared, repeats=2, infants="development")).rows
    assert [infants.is_held_out(path) for path in opened] == [False, False]
    assert [row["method"] for row in rows] == ["BRIL", "Robust regression", "Uncorrected"] * 3
    counts = {row["infants"]: row["recordings"] for row in rows}
    assert counts == {"development": 2, "development, SMI": 1, "development, Tobii": 1}
    assert rows[0]["error deg"].value < rows[2]["error deg"].value


def test_each_tracker_gets_rows_of_its_own_from_the_same_runs():
    made = []
    runs = {
        "development": [("F", Path(name)) for name in ("0_04m_tob.csv.gz", "1_04m_smi.csv.gz")],
        "held-out": [(Path(name), 7) for name in ("2_04m_smi.csv.gz", "3_1.csv", "6_tob.csv")],
    }

    def number(run):
        made.append(run)
        return len(made) if len(made) < 5 else None

    assert infant_protocols.by_group(plan(), number, runs) == {
        "development": [1, 2],
        "development, SMI": [2],
        "development, Tobii": [1],
        "held-out": [3, 4],
        "held-out, SMI": [3],
        "all": [1, 2, 3, 4],
        "all, SMI": [2, 3],
        "all, Tobii": [1],
    }


@pytest.mark.slow
def test_the_balls_track_gets_the_gaze_of_the_dots(shared):
    visit = infants.load(infants.files(shared, "H")[0])
    (ball, dots), made = infants.split(visit, "H"), infants.unrelated(visit, "H", 0)
    np.testing.assert_equal(made.targets, ball.targets)
    np.testing.assert_equal(made.eyes["left"][: len(dots.time)], dots.eyes["left"])


def test_protocol_j_adds_a_ramp_of_2_degrees_and_a_step_of_3():
    moves = np.linalg.norm(np.diff(drift.added_drift(np.arange(2001.0), 0), axis=0), axis=1)
    assert moves.max() == pytest.approx(3, abs=0.01)
    assert np.sort(moves)[:-1] == pytest.approx(0.001)


@pytest.mark.slow
def test_protocol_j_tells_a_map_that_follows_the_drift_from_one_that_does_not(shared, monkeypatch):
    session = capuchin.load(shared / "capuchin", "set1")
    theta = np.linalg.lstsq(np.c_[np.ones(5), session.truth], session.layout, rcond=None)[0]

    def knowing(gaze, targets, trials, time, track_drift=False):
        added = (gaze - session.gaze)[session.valid] * track_drift
        at = time[session.valid]

        def apply(raw, time):
            offset = np.column_stack([np.interp(time, at, axis) for axis in added.T])
            return theta[0] + (raw - offset) @ theta[1:]

        return SimpleNamespace(ok=True, mapping="affine", apply=apply)

    monkeypatch.setattr(drift, "calibrate", knowing)
    monkeypatch.setattr(drift, "SETS", ("set1",))
    rows = drift.protocol_j(plan(data=shared)).rows
    within = {(r["method"], r["drift"]): r["accepted and within %"].value for r in rows}
    assert within["BRIL, track_drift", "added"] == within["BRIL", "none"] == 100
    assert within["BRIL", "added"] == within["Robust regression", "added"] == 0


@pytest.mark.parametrize("listed", [scenarios.LAYOUTS, scenarios.PATHS, scenarios.SHIFTS])
def test_every_scenario_has_gaze_and_a_truth(listed):
    for scenario in listed.values():
        recording, targets, truth, _ = scenarios.simulate(scenario, seed=2)
        assert np.isfinite(recording.eyes["gaze"]).any()
        assert truth.shape == targets.shape and len(truth) and np.isfinite(truth).all()


def test_the_truth_of_a_drifting_scenario_is_where_gaze_ends():
    options = {"attention": 1, "fixations": 20, "drift": 2, "steps": {50: 3}}
    recording, _, truth, degree = scenarios.simulate(scenarios.Scenario(options), seed=0)
    last = np.nanmedian(recording.eyes["gaze"][-240:], axis=0)
    assert np.linalg.norm(last - truth[0]) < 0.5 * degree


@pytest.mark.slow
def test_drift_is_followed_only_in_the_scenario_that_asks_for_it():
    name = "drift and a step, 50 central points"
    plain, tracked = (
        scenarios._one((scenarios.SHIFTS[name + end], 1)) for end in ("", ", track_drift")
    )
    assert tracked.right and tracked.accepted and not plain.right


@pytest.mark.slow
def test_the_cost_is_that_of_finished_work(tmp_path):
    row = cost._measure(cost._simulate(20, central=False, seed=0), tmp_path / "gaze.csv")
    assert row["minutes"] == pytest.approx(1.2)
    assert row["accepted"] and row["error deg"] < 0.5 and row["peak MB"] > 0
