"""Signals and targets that have an x and no y."""

import numpy as np
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_array_equal

from bril_core import BrilWarning, InputError, read_recording

pytestmark = pytest.mark.filterwarnings("error::bril_core.BrilWarning")

TARGET = np.repeat([-10.0, 0, 10], 20)
X = np.where(np.arange(60) == 7, np.nan, 3 * TARGET + np.arange(60) / 64)
TIME = np.arange(60) / 100


def along(x):
    return np.c_[x, np.where(np.isnan(x), np.nan, 0)]


@pytest.fixture
def table(tmp_path):
    def write(name="a.csv", **columns):
        pd.DataFrame({"time_s": TIME} | columns).to_csv(tmp_path / name, index=False)
        return tmp_path / name

    return write


@pytest.mark.parametrize("rest", [{}, {"y": np.nan}, {"target_y": 0}, {"target_y": np.nan}])
@pytest.mark.parametrize("keep", [False, True])
def test_a_table_without_a_y_or_with_an_empty_one(table, rest, keep):
    recording = read_recording(table(target_x=TARGET, x=X, **rest), keep_columns=keep)
    assert_array_equal(recording.eyes["gaze"], along(X))
    assert_array_equal(recording.targets, along(TARGET))


def test_each_eye_and_not_their_average(table):
    recording = read_recording(table(left_x=X, right_x=-X, x=0.5))
    assert list(recording.eyes) == ["left", "right"]
    assert_array_equal(recording.eyes["right"], along(-X))


def test_an_eyes_x_does_not_silently_displace_a_whole_position(table):
    with pytest.raises(InputError, match="'left_x' has no partner"):
        read_recording(table(left_x=X, x=X, y=X, left_up=X))
    with pytest.warns(BrilWarning, match="'left_x' .* though 'y' varies"):
        read_recording(table(left_x=X, x=X, y=X))


def test_a_file_without_a_header(tmp_path):
    np.savetxt(tmp_path / "a.txt", np.c_[TIME, X, TIME])
    recording = read_recording(tmp_path / "a.txt", columns={"time": 1, "x": 2, "y": "none"})
    assert_array_equal(recording.eyes["gaze"], along(X))


def test_an_eye_without_any_value_stays_missing(table):
    recording = read_recording(table(left_x=X, left_y=X, right_x=np.nan, right_y=np.nan))
    assert np.isnan(recording.eyes["right"]).all()


def test_a_column_that_may_be_the_y_is_named_in_a_warning(table):
    path = table(heog=X, veog=-X)
    with pytest.warns(BrilWarning, match="'heog' .* one axis, without 'veog'.* y=none"):
        read_recording(path, columns={"x": "heog"})
    silent = read_recording(path, columns={"x": "heog", "y": "none"})
    assert_array_equal(silent.eyes["gaze"], along(X))


def test_targets_that_move_up_and_down_are_a_sign_of_a_lost_y(table):
    with pytest.warns(BrilWarning, match="though 'target_y' varies"):
        read_recording(table(target_x=TARGET, target_y=TARGET, x=X))
    with pytest.raises(InputError, match=r"'x' has no partner.* 'ypsilon'"):
        read_recording(table(target_x=TARGET, target_y=TARGET, x=X, ypsilon=X))


def test_a_y_can_be_ignored_and_cannot_stand_alone(table):
    recording = read_recording(table(x=X, y=X), columns={"y": "none"})
    assert_array_equal(recording.eyes["gaze"], along(X))
    with pytest.raises(InputError, match="'y' has no partner"):
        read_recording(table(y=X))


def test_zero_as_the_code_for_a_lost_sample_spares_the_rest(table):
    recording = read_recording(table(x=np.nan_to_num(X)), missing=0)
    assert_array_equal(recording.eyes["gaze"], along(X))


def test_a_code_for_lost_samples_is_noticed(table):
    with pytest.warns(BrilWarning, match="--missing -999"):
        read_recording(table(x=np.where(np.arange(60) < 10, -999, X)))


def test_a_schedule_with_only_x(table, tmp_path):
    schedule = tmp_path / "schedule.csv"
    schedule.write_text("start_s,end_s,x\n0,0.2,-10\n0.2,0.4,0\n0.4,0.6,10\n")
    options = {"schedule": schedule, "onset": "clock"}
    with pytest.warns(BrilWarning, match="schedule_y=none"):
        read_recording(table(x=X), **options)
    recording = read_recording(table(x=X), columns={"schedule_y": "none"}, **options)
    assert_array_equal(recording.targets, along(TARGET))


def test_a_mat_file_with_one_channel(tmp_path):
    path = tmp_path / "a.mat"
    scipy.io.savemat(path, {"eye_x": X, "target_x": TARGET, "time_s": TIME})
    with pytest.warns(BrilWarning, match="one axis") as caught:
        recording = read_recording(path)
    assert len(caught) == 2
    assert_array_equal(recording.eyes["gaze"], along(X))
    assert_array_equal(recording.targets, along(TARGET))
    scipy.io.savemat(path, {"eog": X.reshape(3, 20), "at": [-10, 0, 10], "fs": 100.0})
    columns = {"x": "eog", "y": "none", "target_x": "at", "target_y": "none"}
    recording = read_recording(path, columns=columns)
    assert_array_equal(recording.eyes["gaze"], along(X))
    assert_array_equal(recording.targets, along(TARGET))
