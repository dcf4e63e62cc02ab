"""One rule says where a clock restarts, for reading and for calibration."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bril_core import calibrate, read_recording, reading
from bril_core.calibration import continuous, showings
from bril_core.calibration.findings import DriftTrack
from bril_core.recording.clock import end_to_end, mended, restarts, stray_times

TIME = np.arange(300) / 100
DOT = np.zeros((300, 2))


@pytest.mark.parametrize("rows", [slice(150, 151), slice(150, None)], ids=["late", "adjusted"])
def test_a_step_back_of_a_tenth_of_a_second_divides_nothing(rows):
    time = TIME.copy()
    time[rows] -= 0.11
    assert not len(restarts(time)) and not len(reading.restarts(time))
    assert continuous(time)[-1] == time[-1] and np.all(np.diff(continuous(time)) >= 0)
    assert showings(DOT, time=time).labels == [1] and reading.showings(DOT, time).max() == 1


@pytest.mark.parametrize("samples", [4, 11, 100])
def test_a_return_to_the_beginning_is_a_restart_however_brief_the_trial(samples):
    time = np.arange(300) % samples / 100
    edges = list(range(samples, 300, samples))
    assert restarts(time).tolist() == reading.restarts(time).tolist() == edges
    assert continuous(time) == pytest.approx(TIME)
    assert len(showings(DOT, time=time).labels) == len(edges) + 1


def test_blocks_out_of_order_are_two_stretches_of_one_clock():
    time = np.roll(TIME, 100)
    assert restarts(time).tolist() == [100] and not len(reading.restarts(time))
    assert continuous(time) == pytest.approx(TIME + 2)
    assert showings(DOT, time=time).labels == [1, 2] and reading.showings(DOT, time).max() == 2
    table = pd.DataFrame({"time_s": time, "x": TIME, "y": TIME, "message": ""})
    table.loc[[50, 150], "message"] = "dot 2 2", "dot 1 1"
    recording = read_recording(table, target_message="dot {x} {y}")
    assert recording.time.tolist() == time.tolist()
    assert recording.targets[[60, 160], 0].tolist() == [2, 1]


def test_a_restart_is_found_across_samples_with_no_time():
    time = np.array([np.nan, 0, 1, 2, np.nan, 0, 1])
    assert restarts(time).tolist() == reading.restarts(time).tolist() == [5]
    assert continuous(time).tolist() == [0, 0, 1, 2, 2.5, 3, 4]
    assert continuous([np.nan, np.nan]).tolist() == [0, 0] and not len(continuous([]))


def test_the_clock_of_a_stored_drift_track_closes_a_small_step_back_too():
    time = TIME - 0.11 * (TIME >= 1.5)
    assert end_to_end(time) == pytest.approx(TIME)
    assert continuous(np.tile(time, 2)) == pytest.approx(np.arange(600) / 100)
    places = np.repeat([(0.0, 0), (9, 0), (0, 9)], 100, axis=0)
    gaze = places + np.random.default_rng(0).normal(0, 0.1, places.shape)
    plain = calibrate(gaze, places)
    stored = replace(plain, drift_track=DriftTrack((0, 3), ((0, 0), (3, 0)), restarts=True))
    assert (stored.apply(gaze, time) - plain.apply(gaze))[:, 0] == pytest.approx(TIME)


@pytest.mark.parametrize(("rate", "tick"), [(200, 4), (220, 4), (170, 4), (60, 15.625), (90, 10)])
def test_the_rate_of_a_clock_that_skips_ticks(rate, tick):
    rng = np.random.default_rng(0)
    time = np.arange(3000) * 1000 / rate // tick * tick + rng.normal(0, 0.1, 3000)
    time[1000:] += 5000
    assert 1000 / reading.sample_step(np.delete(time, [77, 500, 501])) == pytest.approx(rate, 0.005)


@pytest.mark.parametrize("share", [0.02, 0.1, 0.25, 0.4])
def test_samples_lost_at_random_keep_no_rhythm(share):
    for seed in range(20):
        kept = np.random.default_rng(seed).random(300) > share
        assert 1 / reading.sample_step(TIME[kept]) == pytest.approx(100)


@pytest.mark.parametrize(
    ("rows", "value"),
    [([150], 0), ([150], 9e3), ([7, 9, 200], -1), (range(100, 140), 0), ([0], 0), ([299], 0)],
)
def test_stray_times(rows, value):
    time = TIME + 1000
    time[list(rows)] = value
    assert stray_times(time).tolist() == list(rows)
    assert mended(time) == pytest.approx(TIME + 1000, abs=0.011)


def test_pauses_restarts_and_lone_samples_are_not_stray():
    lone = np.concatenate([[-20], TIME, [10], TIME + 20, [50]])
    brief = np.concatenate([TIME[:2], TIME, TIME[:1], TIME, TIME[:2]])
    for time in (lone, brief, np.roll(TIME, 100), TIME // 1, TIME * 100, TIME[::-1], TIME[:0]):
        assert not len(stray_times(time))


def test_a_run_of_shifted_times_behind_which_the_clock_runs_on():
    time = TIME + 1000 * ((TIME >= 1) & (TIME < 1.1))
    assert stray_times(time).tolist() == list(range(100, 110))


@pytest.mark.parametrize("steps", [(4, 4, 4, 8), (4, 4, 4, 12), (2, 2, 2, 2, 12)])
def test_steps_that_repeat_give_their_mean(steps):
    assert reading.sample_step(np.cumsum(np.tile(steps, 20))) == pytest.approx(np.mean(steps))
