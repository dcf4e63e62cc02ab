"""Titta's files, in the layouts that its source shows."""

import importlib.util
import os

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bril_core import BrilWarning, InputError, Screen, read_recording

pytestmark = pytest.mark.filterwarnings("error::bril_core.BrilWarning")

STAMPS = 5_000_000 + np.arange(400) * 10_000
GAZE = np.random.default_rng(0).uniform(0.2, 0.8, (400, 2))
VALID = np.arange(400) % 4 > 0
COLUMNS = {
    "device_time_stamp": STAMPS * 7,
    "system_time_stamp": STAMPS,
    **{
        f"{side}_gaze_point_on_display_area_{axis}": GAZE[:, place] + shift
        for side, shift in (("left", 0), ("right", 0.01))
        for place, axis in enumerate("xy")
    },
    "left_gaze_point_valid": VALID,
    "right_gaze_point_valid": VALID | True,
}
AGAIN = "onset é.png"
MESSAGES = [(5_500_000, AGAIN), (6_000_000, "offset"), (7_000_000, AGAIN)]


def check(recording):
    assert (recording.format, recording.units, recording.origin) == (
        "titta",
        "fraction",
        "top-left",
    )
    assert_array_equal(recording.eyes["left"], np.where(VALID[:, None], GAZE, np.nan))
    assert_array_equal(recording.eyes["right"], GAZE + 0.01)
    assert_allclose(recording.time, 5 + np.arange(400) / 100)
    assert [(m.time * 1e6, m.text) for m in recording.messages] == MESSAGES


def test_hdf5(rig, tmp_path):
    rig.titta_hdf5(tmp_path / "a.h5", COLUMNS, MESSAGES)
    check(read_recording(tmp_path / "a.h5"))


@pytest.mark.slow
def test_hdf5_as_pandas_writes_it(need, tmp_path):
    need(importlib.util.find_spec("tables"), "needs PyTables")
    import pandas as pd

    for name, notes in (("a.h5", MESSAGES), ("silent.h5", [])):
        pd.DataFrame(COLUMNS).to_hdf(tmp_path / name, key="gaze")
        pd.DataFrame(notes, columns=["system_time_stamp", "msg"]).to_hdf(tmp_path / name, key="msg")
    check(read_recording(tmp_path / "a.h5"))
    assert read_recording(tmp_path / "silent.h5").messages == ()


def test_a_pickle_runs_nothing(rig, tmp_path):
    class Maker:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    rig.titta_hdf5(tmp_path / "a.h5", COLUMNS, [(5_500_000, Maker())])
    assert len(read_recording(tmp_path / "a.h5")) == 400 and not (tmp_path / "made").exists()


def test_a_look_alike_is_not_told_to_start_psychopy(rig, tmp_path):
    rig.titta_hdf5(tmp_path / "a.h5", COLUMNS | {"system_time_stamp": GAZE[:, 0]}, MESSAGES)
    rig.titta_hdf5(tmp_path / "b.h5", {"x": GAZE[:, 0]}, MESSAGES)
    for name, cause in (("a.h5", "do not count up"), ("b.h5", "lacks Titta's columns")):
        with pytest.raises(InputError, match=f"not an ioHub file.*{cause}"):
            read_recording(tmp_path / name)


def test_the_targets_of_the_last_validation(rig, tmp_path):
    texts = [
        *("Validation_start", "validation point 0 at position 0.0 0.0", "Validation_end"),
        *("Calibration_start", "calibration point 0 at position 9.0 9.0", "Calibration_stop"),
        *("Validation_start", "validation point 0 at position -576.0 324.0"),
        *("validation point 1 at position 576.0 0.0", "Validation_end"),
    ]
    rig.titta_hdf5(path := tmp_path / "a.h5", COLUMNS, list(zip(STAMPS[::40], texts, strict=True)))
    with pytest.warns(BrilWarning, match="give --screen-px"):
        assert read_recording(path).targets is None
    with pytest.warns(BrilWarning, match="the last was taken"):
        targets = read_recording(path, screen_px=(1920, 1080)).targets
    assert_allclose(targets[[280, 359]], [[0.2, 0.2], [0.8, 0.5]])
    assert np.isfinite(targets[:, 0]).sum() == 80
    first = read_recording(path, screen_px=(1920, 1080), occurrence=1).targets
    assert first[40].tolist() == [0.5, 0.5] and np.isfinite(first[:, 0]).sum() == 40


def session(rig, messages):
    def eye(shift, valid):
        return {"gazePoint": {"onDisplayArea": GAZE.T + shift, "valid": valid}}

    gaze = {"systemTimeStamp": STAMPS, "left": eye(0, VALID), "right": eye(0.01, VALID | True)}
    return {
        "data": {"gaze": gaze},
        "messages": rig.cell(*(x for row in messages for x in row), shape=(len(messages), 2)),
        "systemInfo": {"frequency": 100.0},
        "geometry": {"displayArea": {"width": 528.0, "height": 297.0}},
        "expt": {"winRect": np.array([0, 0, 1920, 1080.0])},
    }


@pytest.mark.parametrize(("version", "whole"), [("7", False), ("7", True), ("7.3", False)])
def test_mat(rig, tmp_path, version, whole):
    variables = session(rig, MESSAGES)
    rig.mat(tmp_path / "a.mat", {"dat": variables} if whole else variables, version)
    check(recording := read_recording(tmp_path / "a.mat"))
    assert recording.screen == Screen((1920, 1080), (528, 297)) and recording.rate == 100


def test_mat_validation(rig, tmp_path):
    texts = ["START VALIDATION (both eyes)", "POINT ON 1 (480 270)", "POINT OFF 1", "FIX ON"]
    rig.mat(tmp_path / "a.mat", session(rig, list(zip(STAMPS[::100], texts, strict=True))))
    targets = read_recording(tmp_path / "a.mat").targets
    assert targets[100].tolist() == [0.25, 0.25] and np.isfinite(targets[:, 0]).sum() == 100


def test_the_validation_of_the_routine_for_infants(rig, tmp_path):
    texts = [
        *("ENTER CALIBRATION MODE (both eyes), calibration no. 1", "POINT ON 1 (960 540)"),
        *("ENTER VALIDATION MODE (both eyes), calibration no. 1", "POINT ON 1 (480 270)"),
        *("POINT OFF 1 (480 270)", "POINT ON 2 (1440 270)", "ENTER CALIBRATION MODE (both eyes)"),
        "POINT ON 1 (960 540)",
    ]
    rig.mat(tmp_path / "a.mat", session(rig, list(zip(STAMPS[::50], texts, strict=True))))
    targets = read_recording(tmp_path / "a.mat").targets
    assert targets[[150, 299]].tolist() == [[0.25, 0.25], [0.75, 0.25]]
    assert np.isfinite(targets[:, 0]).sum() == 100


def test_points_in_degrees_are_not_taken_for_pixels(rig, tmp_path):
    points = [f"validation point 0 at position {place}" for place in ("-13.2 -0.0", "0.0 7.5")]
    texts = ["Validation_start", *points, "Validation_end"]
    rig.titta_hdf5(path := tmp_path / "a.h5", COLUMNS, list(zip(STAMPS[::100], texts, strict=True)))
    with pytest.warns(BrilWarning, match="are in degrees"):
        assert read_recording(path, screen_px=(1920, 1080)).targets is None
    targets = read_recording(path, screen_mm=(528, 297), distance_mm=688).targets
    assert_allclose(targets[[100, 200]], [[0.2, 0.5], [0.5, 0.2]], atol=0.004)
