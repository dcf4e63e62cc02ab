"""A correction that changes over time: afterwards, and live."""

from dataclasses import replace

import numpy as np
import pytest

from bril_core import (
    BrilWarning,
    InputError,
    calibrate,
    calibrate_recording,
    correct,
    load_calibration,
)
from bril_core.calibration import DriftFollower
from bril_core.calibration.inference.drift_track import Tracked
from bril_core.calibration.looking.samples import prepare
from bril_plugins.simulation import Subject, simulate_recording

VISIT = {"repeats": 1, "fixations": 40, "attention": 0.7, "rate": 60}


@pytest.fixture(scope="module")
def drifting():
    simulation = simulate_recording(drift=1.0, steps={61.0: 3.0}, seed=1, **VISIT)
    return simulation, calibrate_recording(simulation.recording, track_drift=True)["gaze"]


def test_a_ramp_and_a_step_are_followed_from_a_central_point_alone(drifting):
    simulation, calibration = drifting
    who, times = simulation.subject, np.linspace(0, 98, 50)
    for target in simulation.targets:
        raw = np.array([who.to_raw(target, time) for time in times])
        errors = np.hypot(*(calibration.apply(raw, time=times) - target).T) / who.degree
        assert np.quantile(errors, 0.9) < 0.4
    assert calibration.ok and calibration.drift_track.steps == pytest.approx([61], abs=2.5)
    assert calibration.apply(raw[-1]) == pytest.approx(calibration.apply(raw[-1], time=1e3))
    with pytest.raises(InputError, match="one value for each"):
        calibration.apply(raw, time=times[:3])


def test_without_tracking_it_is_rejected_and_tracking_is_offered(drifting):
    plain = calibrate_recording(drifting[0].recording)
    assert plain.reasons == ("shifted",) and "--track-drift" in plain.problems[0]


def test_the_samples_that_were_used_come_from_before_and_after_the_step(drifting):
    r = drifting[0].recording
    used = drifting[1].used_samples(r.eyes["gaze"], r.targets, r.trials, r.time)
    assert min(used[r.time < 60].mean(), used[r.time > 62].mean()) > 0.35


def test_only_the_fitted_recording_is_corrected_by_its_times(drifting, tmp_path):
    simulation, calibration = drifting
    calibration.save(tmp_path / "c.json")
    loaded, r = load_calibration(tmp_path / "c.json"), simulation.recording
    assert loaded == calibration
    own = correct(r, loaded)
    assert own.followed_drift
    np.testing.assert_allclose(own.combined, loaded.apply(r.eyes["gaze"], r.time))
    np.testing.assert_allclose(
        correct(replace(r, time=r.time + 1000), loaded).combined, own.combined
    )
    other = simulate_recording(seed=2, **VISIT).recording
    with pytest.warns(BrilWarning, match="drift of another recording"):
        np.testing.assert_allclose(
            correct(other, loaded).combined, loaded.apply(other.eyes["gaze"])
        )
    assert correct(other, loaded, follow_drift=True).followed_drift
    with pytest.raises(InputError, match="needs the samples' times"):
        correct(replace(other, time=None), loaded, follow_drift=True)


def test_a_clock_that_restarts_in_each_trial(drifting):
    simulation, calibration = drifting
    r = simulation.recording
    gaze, time = r.eyes["gaze"], np.arange(len(r)) % 120 / 60
    restarted = calibrate(gaze, r.targets, r.trials, time=time, track_drift=True)
    assert np.nanmedian(np.abs(restarted.apply(gaze, time) - calibration.apply(gaze, r.time))) < 1


@pytest.mark.parametrize("seed", range(3))
def test_none_is_added_where_there_is_none(seed):
    r = simulate_recording(seed=seed, **VISIT).recording
    tracked = calibrate_recording(r, track_drift=True)["gaze"]
    assert tracked.drift_track is None and "none found" in tracked.summary()
    assert tracked.coefficients == calibrate_recording(r)["gaze"].coefficients


def test_a_track_through_unrelated_gaze_is_no_evidence(session):
    for seed in range(3):
        s = session(seed=seed)
        for target in np.repeat(s.rng.permutation(s.nine), 5, axis=0):
            if s.trials % 5 == 0:
                place = target + s.rng.normal(0, 130, 2)
            s.trial(target, (place, 30))
        gaze, targets, trials = s.arrays
        time = np.arange(len(gaze)) / 30
        plain, tracked = (
            calibrate(gaze, targets, trials, time=time, track_drift=t) for t in (0, 1)
        )
        assert tracked.evidence < max(plain.evidence, 0) + 3


def test_a_favourite_place_is_no_step_when_the_subject_stops_looking(session):
    s = session().each(session.nine)
    for i in range(40):
        looks = [((0, 0), 100)] if i < 25 else [(s.elsewhere(), 80), ((70, 50), 20)]
        s.trial((0, 0), *looks)
    gaze, targets, trials = s.arrays
    calibration = calibrate(gaze, targets, trials, time=np.arange(len(gaze)) / 60, track_drift=True)
    assert calibration.ok and s.error(calibration, s.nine) < 6


def follow(calibration, later_attention, seed=0, **options):
    """The live correction's error after each showing of a central point, in degrees."""
    who = Subject(attention=0.9, gain=(1, 1), offset=(0, 0), rate=60, seed=seed, **options)
    follower, errors = DriftFollower(calibration), []
    for showing in range(40):
        who.attention = 0.9 if showing < 10 else later_attention
        offset = follower.observe(who.look((0, 0), 90)[12:], (0, 0), who.time)
        errors.append(np.hypot(*(offset + who.drift_at(who.time))) / who.degree)
        who.look(None, 30)
    return np.array(errors)


def test_live_a_ramp_and_a_step_are_followed(drifting):
    assert follow(drifting[1], 0.9, drift=1.0).max() < 0.5
    errors = follow(drifting[1], 0.9, steps={40: 3})
    assert errors[:19].max() < 0.2 and errors[20] > 2.5 and errors[26:].max() < 0.3


def test_live_nothing_is_made_up_when_the_subject_stops_looking(drifting):
    assert np.median([follow(drifting[1], 0.0, seed).max() for seed in range(5)]) < 0.5


def test_live_a_showing_with_no_gaze_changes_nothing(drifting):
    follower = DriftFollower(drifting[1])
    assert follower.observe(np.full((50, 2), np.nan), (0, 0), 1.0) == (0, 0)
    with pytest.raises(InputError, match="must be finite"):
        follower.observe(np.zeros((50, 2)), (np.nan, 0), 2.0)


def test_drift_is_also_taken_out_of_where_gaze_was_at_each_onset():
    time = np.arange(400) / 100
    drift = np.outer(time, [10, -5])
    samples = prepare(drift + [3, 4], np.zeros((400, 2)), time // 1, time)
    tracked = Tracked(time, drift, np.zeros(0))
    assert tracked.removed_from(samples).opening == pytest.approx(np.tile([3, 4], (4, 1)), abs=2)
