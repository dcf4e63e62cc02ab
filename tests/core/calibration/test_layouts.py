"""Whatever targets the lab has: what they determine is corrected, and the rest is left alone."""

import numpy as np
import pytest

from bril_core import calibrate
from bril_plugins.simulation import simulate_recording

CORNERS, LINE = np.array([(-300.0, 200), (300, -200)]), np.array([(-300.0, 0), (0, 0), (300, 0)])
THREE = np.array([(0.0, 200), (300, -200), (-300, -200)])


def upright(screen):
    return screen * [-31.0, 27] + [9000, -2000]


def off(screen):
    return screen * [1.25, 0.8] + [40, -25]


@pytest.mark.parametrize("tracker", [upright, off])
def test_two_corners_give_both_gains(session, tracker):
    s = session(tracker).each(CORNERS, 4)
    calibration = calibrate(*s.arrays)
    assert calibration.ok and calibration.left_alone == ("rotation", "shear")
    assert "were left alone" in calibration.problems[0]
    assert s.error(calibration, s.nine) < 10


def test_a_line_leaves_the_gain_across_it_alone_and_says_so(session):
    s = session(off).each(LINE, 3)
    calibration = calibrate(*s.arrays)
    assert calibration.ok and "the vertical gain" in calibration.left_alone
    assert s.error(calibration, LINE) < 4
    assert calibration.apply(off(np.array([0, 200]))) == pytest.approx([0, 160], abs=4)
    assert calibration.error_bound > s.error(calibration, s.nine) > 30


def test_a_raw_line_warns_that_the_other_axis_is_unknown(session):
    s = session(upright).each(LINE, 3)
    calibration = calibrate(*s.arrays)
    assert calibration.ok and s.error(calibration, LINE) < 4
    assert "along the line only. The error bound is for those." in calibration.problems[1]
    assert s.error(calibration, LINE) < calibration.error_bound < 20


def test_one_target_gives_the_offset_of_a_signal_in_screen_units(session):
    s = session(lambda screen: screen + [40, -25]).each([(0, 0)], 5)
    calibration = calibrate(*s.arrays, units="px", target_units="px")
    assert (calibration.ok, calibration.mapping) == (True, "offset")
    assert calibration.left_alone[:2] == ("the horizontal gain", "the vertical gain")
    assert s.error(calibration, s.nine) < 4


def test_one_target_cannot_calibrate_a_raw_signal(session):
    assert calibrate(*session().each([(0, 0)], 5).arrays).reasons == ("too_few_targets",)
    near = session(lambda screen: screen / 50 + 1).each([(0, 0)], 5).arrays
    assert calibrate(*near, units="volts", target_units="px").reasons == ("too_few_targets",)


def test_a_favourite_place_is_not_taken_for_a_lone_target(session):
    s = session(lambda screen: screen)
    for _ in range(8):
        s.trial((0, 0), (s.elsewhere(), 40), ((60, 40), 20), (s.elsewhere(), 40))
    assert not calibrate(*s.arrays).ok


def test_two_favourite_places_are_not_taken_for_two_raw_targets():
    for seed in range(30):
        r = simulate_recording(layout=2, repeats=3, attention=0, rate=60, seed=seed).recording
        assert not calibrate(upright(r.eyes["gaze"]), r.targets, r.trials, time=r.time).ok


def test_repeats_supply_the_check_that_two_positions_cannot(session):
    once, often = (calibrate(*session(upright).each(CORNERS, n).arrays) for n in (1, 4))
    assert (once.ok, often.ok) == (False, True)


@pytest.mark.parametrize("mapping", ["auto", "affine"])
def test_three_targets(session, mapping):
    s = session().each(THREE, 3)
    calibration = calibrate(*s.arrays, mapping=mapping)
    assert calibration.ok and not calibration.left_alone
    assert s.error(calibration, THREE) < 8


@pytest.mark.parametrize("order", ["shuffled", "blocks"])
def test_random_targets_close_together(order):
    options = {"repeats": 4, "duration": 1.0, "attention": 0.5, "rate": 60}
    simulation = simulate_recording(layout="random", order=order, **options)
    r = simulation.recording
    calibration = calibrate(upright(r.eyes["gaze"]), r.targets, r.trials, time=r.time)
    errors = calibration.apply(upright(simulation.truth)) - simulation.targets
    assert calibration.ok and np.hypot(*errors.T).max() < 0.3 * simulation.subject.degree
    assert not calibrate(np.roll(r.eyes["gaze"], len(r) // 2, axis=0), r.targets, r.trials).ok


def test_a_new_position_in_every_trial(session):
    s = session()
    for _ in range(220):
        target = s.elsewhere()
        s.trial(target, (s.elsewhere(), 10), (target, 20))
    calibration = calibrate(*s.arrays, max_iterations=1)
    assert calibration.ok and s.error(calibration, s.nine) < 2
