"""A calibration knows its recording, and can be made again from its own file."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bril_core import (
    BrilWarning,
    InputError,
    belongs,
    calibrate,
    calibrate_recording,
    load_calibrations,
    read_recording,
    require_belongs,
)
from bril_core.calibration.own_recording import fitted_times
from bril_core.study import read_source, redo

RELEASE = Path(__file__).parents[2] / "promises" / "release-1"


def schedule_of(table):
    first = table.groupby("trial").first()
    return np.column_stack([first.time_s, first.time_s + 1, first.target_x, first.target_y])


def test_a_calibration_belongs_to_its_samples_under_any_name(lab, new_visit):
    calibrations = calibrate_recording(read_recording("study/anna.csv", delay=0.1))
    new_visit(1).to_parquet("copy.parquet")
    assert belongs(calibrations, read_recording("copy.parquet")) is True
    new_visit(3).to_csv("study/anna.csv")
    with pytest.raises(InputError, match=r"made from .*anna\.csv"):
        require_belongs(calibrations, read_recording("study/anna.csv"))


def test_one_without_a_file_is_known_by_its_points(new_visit):
    own, other = read_recording(new_visit(1)), read_recording(new_visit(3))
    live = calibrate(own.eyes["gaze"] + 0.001, own.targets, own.trials)
    assert (belongs(live, own), belongs(live, other)) == (None, False)
    old = load_calibrations(RELEASE / "results" / "anna.csv.json")
    answers = [belongs(old, read_recording(RELEASE / f"study/{n}.csv")) for n in ("anna", "ben")]
    assert answers == [None, False]


@pytest.mark.parametrize("kind", ["file", "rows", "frame"])
def test_it_is_redone_exactly_from_its_own_file(lab, new_visit, kind):
    table = new_visit(2, eyes=("left_", "right_"))
    rows = schedule_of(table)
    frame = pd.DataFrame(rows, columns=["start_s", "end_s", "x", "y"])
    frame.to_csv("study/order.csv", index=False)
    table.drop(columns=["target_x", "target_y", "trial"]).to_csv("study/bare.csv", index=False)
    schedule = {"file": "study/order.csv", "rows": rows, "frame": frame}[kind]
    recording = read_recording("study/bare.csv", schedule=schedule, onset="clock", delay=0.1)
    first = calibrate_recording(recording, exclude_trials=[3], mapping="affine", random_state=4)
    first.eyes["left"] = first["left"].shifted((1, 2))
    first.save("study/cal.json")
    assert load_calibrations("study/cal.json")["left"].provenance.reading["delay"] == 0.1
    assert redo("study/cal.json") == first
    shutil.move("study", "moved")
    assert redo("moved/cal.json")["left"].coefficients == first["left"].coefficients
    assert redo("moved/cal.json", mapping="gain_offset")["right"].mapping == "gain_offset"


def test_what_cannot_be_redone_says_why(lab, new_visit):
    recording = read_recording("study/anna.csv")
    calibration = calibrate_recording(recording)["gaze"]
    with pytest.raises(InputError, match="are not those"):
        redo(calibration, read_recording("study/anna.csv", delay=0.2))
    with pytest.warns(BrilWarning, match="came out otherwise"):
        redo(replace(calibration, ok=False))
    with pytest.raises(InputError, match="names no file"):
        read_source(calibrate_recording(read_recording(new_visit(1))))
    Path("study/anna.csv").unlink()
    with pytest.raises(InputError, match="no longer there"):
        redo(calibration)


@pytest.mark.parametrize(("zero", "unit"), [(1000, 1), (0, 0.001)])
def test_the_same_gaze_on_another_clock_is_put_on_the_fitted_one(lab, zero, unit):
    recording = read_recording("study/anna.csv")
    calibrate_recording(recording).save("anna.json")
    saved, time = load_calibrations("anna.json"), zero + unit * recording.time
    assert np.allclose(fitted_times(saved, replace(recording, time=time)), recording.time)
    other = replace(recording, time=time, eyes={"gaze": recording.eyes["gaze"] + 1})
    assert np.array_equal(fitted_times(saved, other), time)
