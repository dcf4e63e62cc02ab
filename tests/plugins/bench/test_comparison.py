import numpy as np
import pytest

from bril_core import InputError, registry
from bril_plugins.bench import comparison, rates, synthetic
from bril_plugins.bench.plan import Plan

ALONE = {"jobs": 1, "progress": False}


def compare(**options):
    return registry.get("simulations", "comparison").function(**options)


def test_a_random_depth_and_the_control_come_out_worse():
    rng, steps = np.random.default_rng(0), []
    registry.register("depths", "dice", lambda points, data: rng.random(len(points)))
    try:
        scores = compare(methods=["dice"], repeats=10, progress=lambda *at: steps.append(at))
    finally:
        registry.unregister("depths", "dice")
    verdicts = {(score.contest, score.role): score.versus for score in scores}
    assert verdicts["as the centre", "entered"] == "worse"
    assert [score.versus for score in scores if score.role == "control"] == ["worse"] * 3
    assert steps[-1] == (30, 30)


@pytest.mark.slow
def test_real_gaze_joins_when_its_folder_is_given(shared):
    scores = compare(methods=["median"], data=shared, repeats=2)
    real = {score.contest: score for score in scores if score.role == "control" and not score.hits}
    assert real["as the centre, monkeys"].error > 5
    assert real["as the centre, infants"].unit == "deg"


@pytest.mark.slow
def test_a_scatter_decides_calibrations_of_real_subjects(shared):
    scores = compare(methods=["ogk"], data=shared, repeats=1)
    for subjects in ("monkeys", "infants"):
        mine = [s for s in scores if s.contest == f"calibrating as published, {subjects}"]
        assert [score.role for score in mine] == ["default", "entered", "control"]
        assert mine[0].error != mine[2].error


def test_a_locator_is_also_entered_as_the_centre_of_a_calibration():
    assert {"center": "tukey"} in Plan(entered=("tukey",)).calibrations.values()


def test_bad_arguments(tmp_path):
    with pytest.raises(InputError, match="'tukey'"):
        compare(methods=["tuky"])
    with pytest.raises(InputError, match="repeats"):
        compare(repeats=0)
    with pytest.raises(InputError, match="ground_truth"):
        compare(data=tmp_path)
    with pytest.raises(InputError, match="not a mapping"):
        comparison.compare(Plan(entered=("affine",), runner=ALONE))


def test_the_tables_are_made_and_saved(tmp_path):
    plan = Plan(repeats=1, entered=("folding",), runner=ALONE)
    comparison.compare(plan).save(tmp_path)
    assert "always passes" in (tmp_path / "compare.csv").read_text()
    assert synthetic.close(plan).rows[5]["within 0.5 %"].value == 100
    assert [row["test"] for row in rates.rates(plan).rows] == ["dip", "folding"]
