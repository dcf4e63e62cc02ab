"""The eyes check each other, and give one gaze."""

from dataclasses import replace

import numpy as np
import pytest

from bril_core import (
    BrilWarning,
    CalibrationSet,
    InputError,
    Recording,
    calibrate,
    calibrate_recording,
    correct,
    load_calibrations,
)
from bril_core.calibration import EyeCombiner
from bril_plugins.simulation import simulate_recording


@pytest.fixture(scope="module")
def both():
    recording = simulate_recording(eyes=2, repeats=2, attention=0.8, rate=60).recording
    return recording, calibrate_recording(recording)


@pytest.fixture(scope="module")
def alike(both):
    """The pair with one bound for both eyes, which then count alike."""
    bound = both[1].error_bound
    return CalibrationSet({eye: replace(c, error_bound=bound) for eye, c in both[1].eyes.items()})


def test_combined_gaze_is_the_weighted_mean_and_loses_no_sample(both):
    correction = correct(*both)
    left, right = correction.recording.eyes.values()
    together = np.isfinite(left + right)
    precisions = [each.error_bound**-2 for each in both[1].eyes.values()]
    mean = np.average([left, right], axis=0, weights=precisions)
    np.testing.assert_allclose(correction.combined[together], mean[together])
    assert (np.isnan(correction.combined) == (np.isnan(left) & np.isnan(right))).all()
    assert both[1].error_bound < max(each.error_bound for each in both[1].eyes.values())


@pytest.mark.parametrize("apart", [10, 100])
@pytest.mark.parametrize("lost", ["left", "right"])
def test_no_jump_when_one_eye_is_lost_or_comes_back(alike, lost, apart):
    eyes = {"left": np.full((300, 2), 50.0 - apart), "right": np.full((300, 2), 50.0 + apart)}
    eyes[lost][100:200] = np.nan
    np.testing.assert_allclose(EyeCombiner(alike).push(eyes), 50)


def test_an_eye_seen_only_in_wild_flashes_does_not_drag_the_other(alike):
    left, right = np.zeros((300, 2)), np.full((300, 2), np.nan)
    right[::20] = 300
    assert np.median(np.abs(EyeCombiner(alike).push({"left": left, "right": right}))) < 3


@pytest.mark.parametrize("rate", [30, 120, 1000])
def test_a_closing_lid_drags_nothing_at_any_rate(alike, rate):
    time = np.arange(3 * rate) / rate
    left, right = np.zeros((len(time), 2)), np.full((len(time), 2), 4.0)
    right[time > 1.8], right[time > 2] = 80, np.nan
    combined = EyeCombiner(alike).push({"left": left, "right": right}, time)
    np.testing.assert_allclose(combined[time > 2], 2)


def test_a_great_difference_of_an_eye_that_comes_and_goes_is_cut_down(alike):
    left, right = np.zeros((100, 2)), np.full((100, 2), 1000.0)
    right[1::2] = np.nan
    last = EyeCombiner(alike).push({"left": left, "right": right})[-1]
    assert np.hypot(*last) < alike.error_bound + 15


def test_a_clock_that_restarts_or_has_holes_causes_no_jump(alike):
    eyes, time = {"left": np.zeros((300, 2)), "right": np.full((300, 2), 4.0)}, np.arange(300) / 60
    eyes["right"][200:], time[190:], time[180] = np.nan, time[:110].copy(), np.nan
    np.testing.assert_allclose(EyeCombiner(alike).push(eyes, time), 2)
    with pytest.raises(InputError, match="one value for each"):
        EyeCombiner(alike).push(eyes, time[1:])


def test_sample_by_sample_gives_the_same(both):
    eyes, combiner = correct(*both).recording.eyes, EyeCombiner(both[1])
    time, rows = both[0].time, np.arange(900)[:, None]
    live = [combiner.push({eye: g[row] for eye, g in eyes.items()}, time[row]) for row in rows]
    np.testing.assert_allclose(np.vstack(live), correct(*both).combined[:900], atol=1e-9)
    with pytest.raises(InputError, match="as many samples"):
        combiner.push({"left": np.zeros((2, 2)), "right": np.zeros((3, 2))})


def test_identical_eyes_are_reported_once_and_both_are_corrected(session, tmp_path):
    gaze, targets, trials = session().each(session.five).arrays
    recording = Recording({"left": gaze, "right": gaze.copy()}, None, targets, trials)
    calibrate_recording(recording).save(tmp_path / "c.json")
    calibrations = load_calibrations(tmp_path / "c.json")
    assert list(calibrations.eyes) == ["left"] and calibrations.summary().count("Verdict") == 1
    assert calibrations["right"] is calibrations.eyes["right"] is calibrations["left"]
    assert np.abs(correct(recording, calibrations).recording.eyes["right"] - targets).mean() < 4
    assert (
        calibrate_recording(recording, previous=calibrations)["right"].comparison.verdict == "same"
    )


def test_an_eye_with_too_little_evidence_alone_is_carried_by_the_other(session):
    s = session(lambda screen: screen + [30, -20]).each(session.nine)
    left, targets, trials = s.arrays
    seen = (targets[:, 0] == -1.5 * targets[:, 1]) & (targets[:, 0] != 0)
    right = np.where(seen[:, None], left * 1.7 + [260, 90], np.nan)
    assert calibrate(right, targets, trials).reasons == ("too_little_looking",)
    calibrations = calibrate_recording(
        Recording({"left": left, "right": right}, None, targets, trials)
    )
    assert calibrations["right"].ok
    assert np.nanmean(np.abs(calibrations["right"].apply(right) - targets)) < 15


def test_an_eye_that_contradicts_the_other_is_left_out(session):
    """The right eye is at the targets only while the left is away."""
    s, other = session(), session(seed=1)
    for target in np.tile(s.nine, (2, 1)):
        s.trial(target, (s.elsewhere(), 30), (target, 70))
        other.trial(target, (target, 30), (other.elsewhere(), 70))
    left, targets, trials = s.arrays
    recording = Recording({"left": left, "right": other.arrays[0]}, None, targets, trials)
    assert calibrate(other.arrays[0], targets, trials).ok
    calibrations = calibrate_recording(recording)
    assert calibrations["left"].ok and calibrations["right"].reasons == ("eyes_disagree",)
    with pytest.warns(BrilWarning, match="right eye was not corrected"):
        np.testing.assert_allclose(
            correct(recording, calibrations).combined, calibrations["left"].apply(left)
        )


def test_keywords_for_one_eye_alone(both):
    calibrations = calibrate_recording(both[0], per_eye={"right": {"mapping": "affine"}})
    assert [each.settings["mapping"] for each in calibrations.eyes.values()] == ["auto", "affine"]
    with pytest.raises(InputError, match="per_eye has"):
        calibrate_recording(both[0], per_eye={"middle": {}})


def test_the_better_known_eye_counts_for_more(both):
    calibrations = both[1]
    bounds = {"left": 1.0, "right": 3.0}
    pair = CalibrationSet({e: replace(calibrations[e], error_bound=b) for e, b in bounds.items()})
    assert pair.weights == pytest.approx({"left": 0.9, "right": 0.1}) and pair.error_bound < 1.15
    eyes = {"left": [[0, 0]] * 40, "right": [[0.5, 0]] * 39 + [[np.nan, np.nan]]}
    assert EyeCombiner(pair).push(eyes)[-2:, 0] == pytest.approx([0.05, 0.05])


def drifting_pair(left, right):
    visit = simulate_recording(eyes=2, repeats=5, attention=0.8, rate=30, seed=2).recording
    late = (visit.time > visit.time[-1] / 2)[:, None]
    eyes = {"left": visit.eyes["left"] + late * left, "right": visit.eyes["right"] + late * right}
    return calibrate_recording(replace(visit, eyes=eyes), track_drift=True)


def test_a_head_that_moves_gives_both_eyes_one_track():
    pair = drifting_pair((150, 0), (150, 0))
    left, right = (each.drift_track for each in pair.eyes.values())
    assert left.times == right.times and len(left.steps) == 1
    assert np.array(left.offsets) == pytest.approx(np.array(right.offsets), rel=0.1, abs=2)


def test_an_eye_that_drifts_on_its_own_keeps_its_own_track():
    pair = drifting_pair((250, 0), (0, 0))
    assert pair["left"].ok and pair["left"].drift_track and pair["right"].drift_track is None
