"""Targets that move: from columns, from a message at each frame, and from a schedule."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bril_core import BrilWarning, InputError, read_recording
from bril_core.reading import describe, moving_samples, require_targets, still_only

pytestmark = pytest.mark.filterwarnings("error::bril_core.BrilWarning")
TIME = np.arange(6000) / 500


def path(time):
    return np.stack([400 * np.sin(1.3 * time), 300 * np.cos(0.9 * time)], axis=-1)


def samples(**columns):
    return pd.DataFrame({"time_s": TIME, "x": 1.0, "y": 2.0, **columns})


def spans(recording):
    """When each trial starts and ends, to a tenth of a second."""
    shown = np.isfinite(recording.targets[:, 0])
    labels = dict.fromkeys(recording.trials[shown].tolist())
    times = (recording.time[shown & (recording.trials == label)] for label in labels)
    return [(round(own[0], 1), round(own[-1], 1)) for own in times]


def mixed():
    """Frames at 60 Hz in whole pixels, a blank, a dot, and more frames."""
    targets = path(np.floor(TIME * 60) / 60).round()
    targets[(TIME >= 4) & (TIME < 5)] = np.nan
    targets[(TIME >= 5) & (TIME < 7)] = -300, -200
    return targets


def test_from_columns():
    targets = mixed()
    recording = read_recording(samples(target_x=targets[:, 0], target_y=targets[:, 1]))
    assert spans(recording) == [(0, 4), (5, 7), (7, 12)]
    assert_array_equal(recording.targets, targets)
    assert np.isfinite(still_only(recording).targets[:, 0]).sum() == 1000
    facts = describe(recording)
    assert facts["targets"] == [{"target": [-300, -200], "samples": 1000, "trials": 1}]
    assert (facts["moving"]["trials"], facts["moving"]["samples"]) == (2, 4500)
    assert facts["moving"]["x"] == [-400, 400]


def test_trial_labels_outlast_a_silent_tracker():
    table = samples(target_x=path(TIME)[:, 0], target_y=0, trial=np.where(TIME < 6, "a", "b"))
    recording = read_recording(table[(TIME < 1) | (TIME == 2) | (TIME > 3.5)])
    assert spans(recording) == [(0, 6), (6, 12)] and set(recording.trials) == {"a", "b"}
    require_targets(recording)
    assert describe(recording)["target_count"] == 0


@pytest.mark.parametrize(("seconds", "side"), [(0.1, 3), (0.3, 12), (1, 12)])
def test_quick_or_close_dots_do_not_move(seconds, side):
    number = (TIME / seconds).astype(int) % side**2
    targets = np.stack([number % side * 16.0, number // side * 9.0], axis=1)
    assert not moving_samples(targets, TIME).any()


@pytest.mark.parametrize("every_frame", [False, True])
def test_from_a_message_at_each_frame(every_frame):
    targets, texts = mixed(), np.full(len(TIME), "", object)
    rows = np.flatnonzero(np.diff(np.floor(TIME * 60), prepend=-1))
    for row in rows[np.isfinite(targets[rows, 0])]:
        if every_frame or not 5 < TIME[row] < 7:
            texts[row] = "POS {:g} {:g}".format(*targets[row])
    recording = read_recording(samples(message=texts), target_message="POS {x} {y}")
    assert spans(recording) == [(0, 4), (5, 7), (7, 12)]
    assert_array_equal(recording.targets[:1990], targets[:1990])


@pytest.mark.parametrize(("name", "scale"), [("time", 1), ("t", 1000), ("onset", 1000)])
@pytest.mark.parametrize("rate", [25, 1000])
def test_from_positions_over_time(name, scale, rate):
    time = np.arange(8 * rate + 1) / rate
    schedule = pd.DataFrame({name: time * scale, "x": path(time)[:, 0], "y": path(time)[:, 1]})
    film = np.where(TIME >= 2, "film", "intro")
    recording = read_recording(samples(stimulus=film), schedule=schedule, onset="film", delay=0.2)
    assert spans(recording) == [(2.2, 10.2)]
    during = (TIME >= 2.2) & (TIME <= 10.2)
    assert_allclose(recording.targets[during], path(TIME[during] - 2.2), atol=0.2)


def test_a_character_that_leaves_and_a_cut_in_the_film():
    time = np.arange(0, 11, 0.04)
    points = np.column_stack([time, path(time)])
    points[time > 8.99, 1:] *= -1
    points[(time > 1.99) & (time < 2.99), 1:] = np.nan
    points = points[(time < 4.99) | (time > 6.99)]
    recording = read_recording(samples(), schedule=points, onset="clock")
    assert spans(recording) == [(0, 2), (3, 5), (7, 9), (9, 11)]


def test_a_path_for_each_film():
    time = np.arange(0, 2, 0.1)
    parts = [{"video": name, "time": time, "x": k * time, "y": 0} for k, name in enumerate("ab", 1)]
    table = samples(stimulus=np.where(TIME < 6, "b", "a"))
    recording = read_recording(table, schedule=pd.concat(map(pd.DataFrame, parts)))
    assert_allclose(recording.targets[[525, 3525], 0], [2.1, 1.05])


def test_a_row_for_each_frame_with_rounded_ends():
    start = np.arange(300) * 100 // 3
    x, y = path(start / 1000).T
    schedule = pd.DataFrame({"start": start, "end": start + 32, "x": x, "y": y})
    assert spans(read_recording(samples(), schedule=schedule, onset="clock")) == [(0, 10)]


def test_sparse_rows_say_how_they_were_read():
    corners = pd.DataFrame({"time": [0, 2, 4], "x": [0, 100, 100], "y": [0, 0, 100]})
    with pytest.warns(BrilWarning, match="--schedule-kind path"):
        assert read_recording(samples(), schedule=corners, onset="clock").targets[500, 0] == 0
    glides = read_recording(samples(), schedule=corners, onset="clock", schedule_kind="path")
    assert glides.targets[500].tolist() == [50, 0] and len(spans(glides)) == 1
    line = pd.DataFrame({"time": range(12), "x": range(12), "y": 0})
    with pytest.warns(BrilWarning, match="--schedule-kind steps"):
        assert read_recording(samples(), schedule=line, onset="clock").targets[250, 0] == 0.5
    steps = read_recording(samples(), schedule=line, onset="clock", schedule_kind="steps")
    assert len(spans(steps)) == 12


def test_a_path_out_of_order():
    with pytest.raises(InputError, match="order of time"):
        read_recording(samples(), schedule=[(1, 0, 0), (0, 1, 1)])


def test_real_infants_keep_their_trials(shared):
    for file in sorted((shared / "infants/pursuit").iterdir())[:2]:
        table, recording = pd.read_csv(file, comment="#"), read_recording(file)
        moving = moving_samples(recording.targets, recording.time, recording.trials)
        assert_array_equal(moving, table["task"] == "pursuit")
        assert describe(recording)["moving"]["trials"] == table["trial"][moving].nunique()


WIDE = {"screen_px": (2000, 500), "origin": "center"}


def a_path_and_two_far_dots(units):
    """Steps of 100 px upwards: small beside the 1800 px between the dots, but 0.4 in `norm`."""
    y = np.tile([-200, -100, 0, 100, 200, 100, 0, -100], 3)
    places = np.array([(-900, 0), (900, 0), *((0, each) for each in y)], float)
    starts = np.append([0, 1], 2 + np.arange(len(y)) / 10)
    return starts, places / ((1000, 250) if units == "norm" else 1)


@pytest.mark.parametrize("given", ["columns", "messages", "rows", "table"])
def test_motion_is_the_same_in_norm_as_in_pixels(given):
    time, found = np.arange(440) / 100, []
    for units in ("px", "norm"):
        starts, places = a_path_and_two_far_dots(units)
        table = pd.DataFrame({"time_s": time, "x": 0.1, "y": 0.2})
        options = {}
        if given == "columns":
            table[["target_x", "target_y"]] = places[np.searchsorted(starts, time + 1e-9) - 1]
        elif given == "messages":
            table["message"] = ""
            table.loc[np.rint(starts * 100), "message"] = [f"at {x} {y}" for x, y in places]
            options = {"target_message": "at {x} {y}"}
        else:
            rows = np.column_stack([starts, places])
            listed = pd.DataFrame(rows, columns=["time_s", "x", "y"])
            options = {"schedule": rows if given == "rows" else listed, "onset": "clock"}
        recording = read_recording(table, units=units, **WIDE, **options)
        moving = describe(recording)["moving"]
        speed = moving["speed"] * (250 if units == "norm" else 1)
        found.append((recording.trials.tolist(), moving["samples"], round(speed, 6)))
    assert found[0] == found[1] and found[0][1] >= 230
