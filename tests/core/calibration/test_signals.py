"""Signals that are no eye tracker's: one axis, a steep drift, and a webcam's noise."""

import numpy as np
import pytest

from bril_core import Recording, calibrate, calibrate_recording, correct, load_calibration

GRID = np.array([(x, y) for x in (-12, 0, 12) for y in (-7, 0, 7)], dtype=float)


def eog(drift=0.0, attention=0.85, count=48, seed=0):
    """Returns microvolts, targets, times, and the microvolts of gaze that is on the target."""
    rng = np.random.default_rng(seed)
    shown = rng.choice([-15, -7.5, 0, 7.5, 15], count)
    looked = np.where(rng.random(count) < attention, shown, rng.uniform(-20, 20, count))
    time, x = np.arange(count * 75) / 50, np.repeat(shown, 75)
    baseline = drift * (time / time[-1] + 0.2 * np.sin(time / 20))
    signal = np.repeat(looked + rng.normal(0, 0.4, count), 75) + rng.normal(0, 0.6, len(x))
    targets = np.column_stack([x, 0 * x])
    return 300 - 12 * (signal + baseline), targets, time, 300 - 12 * (x + baseline)


def test_a_signal_with_one_axis_is_calibrated_in_any_of_its_shapes(tmp_path):
    signal, targets, time, true = eog()
    calibration = calibrate(signal, targets, time=time)
    assert calibration.ok and calibration.one_axis and "one axis" in calibration.problems[0]
    assert np.abs(calibration.apply(true) - targets).max() < 0.5 < calibration.error_bound < 3
    for gaze in (signal[:, None], np.column_stack([signal, np.nan * signal])):
        assert calibrate(gaze, targets, time=time).coefficients == calibration.coefficients
        assert np.array_equal(calibration.apply(gaze), calibration.apply(signal))
    calibration.save(tmp_path / "c.json")
    corrected = correct(Recording({"gaze": true}, time), load_calibration(tmp_path / "c.json"))
    assert np.abs(corrected.combined - targets).max() < 0.5


def test_a_horizontal_signal_is_calibrated_from_a_grid(session):
    s = session(lambda screen: 3 * screen).each(session.nine, 2)
    gaze, targets, trials = s.arrays
    calibration = calibrate(gaze[:, 0], targets, trials)
    assert calibration.ok and len(calibration.points) == 3
    assert calibration.apply([[900.0]]) == pytest.approx(np.array([[300, 0]]), abs=3)


@pytest.mark.parametrize("seed", range(4))
def test_one_axis_gets_no_credit_for_the_other(seed):
    signal, targets, time, _ = eog(attention=0, count=24, seed=seed)
    assert calibrate(signal, targets, time=time).evidence < 0


def test_a_baseline_beyond_the_signals_range_is_named_and_followed():
    signal, targets, time, true = eog(drift=150)
    plain = calibrate(signal, targets, time=time)
    assert plain.reasons == ("drifting",) and "--track-drift" in plain.problems[0]
    tracked = calibrate(signal, targets, time=time, track_drift=True)
    assert tracked.ok and np.median(np.abs(tracked.apply(true, time) - targets)[:, 0]) < 0.8


def test_a_baseline_puts_no_targets_into_gaze_that_ignored_them():
    signal, targets, time, _ = eog(drift=150, attention=0)
    assert not calibrate(signal, targets, time=time, track_drift=True).ok


def webcam(noise, repeats, attention=1.0):
    rng = np.random.default_rng(0)
    shown = np.concatenate([rng.permutation(GRID) for _ in range(repeats)])
    looks = attention * (0.7 * shown + (2, -3)) + rng.normal(0, noise / 1.5, shown.shape)
    gaze = np.repeat(looks, 30, axis=0) + rng.normal(0, noise, (30 * len(shown), 2))
    given = Recording(
        {"gaze": gaze}, None, np.repeat(shown, 30, 0), units="deg", target_units="deg"
    )
    return calibrate_recording(given)["gaze"]


def test_a_noisy_signal_is_corrected_or_told_that_noise_is_the_cause():
    noisy = webcam(3.5, 5)
    assert noisy.ok and np.hypot(*(noisy.apply(0.7 * GRID + (2, -3)) - GRID).T).mean() < 2
    assert webcam(9, 1).reasons == ("too_noisy",)
    assert not webcam(3.5, 5, attention=0).ok
