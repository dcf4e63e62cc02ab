"""`redo`, a study and the explorer fit a stored calibration again in one way."""

import importlib
from dataclasses import replace

import pytest

from bril_core import CalibrationSet, Screen, calibrate, calibrate_recording, read_recording, redo
from bril_core.study.fits.refit import same_maps
from bril_widgets.explorer import repair


def one_of_two(recording):
    return {"left": calibrate_recording(recording)["left"]}


def fitted_apart(recording):
    left, right = ({"eyes": "left", "exclude_trials": [2]}, {"eyes": "right", "mapping": "affine"})
    return (
        calibrate_recording(recording, **left).eyes | calibrate_recording(recording, **right).eyes
    )


def shifted(recording):
    eyes = calibrate_recording(recording, per_eye={"left": {"exclude_trials": [2]}}).eyes
    return eyes | {"right": eyes["right"].shifted((3, 0))}


def renamed(recording):
    arrays = recording.eyes["gaze"], recording.targets, recording.trials
    return {"left": calibrate(*arrays, time=recording.time, eye="left")}


def facts(calibrations):
    return {
        eye: (own.eye, own.settings, own.drift, [check.name for check in own.checks])
        for eye, own in calibrations.eyes.items()
    }


@pytest.mark.parametrize("make", [one_of_two, fitted_apart, shifted, renamed])
def test_redo_the_explorer_its_script_and_a_study_agree(run, make):
    name = "anna.csv" if make is renamed else "b/ben.csv"
    recording = read_recording(f"study/{name}")
    stored = CalibrationSet(make(recording))
    again = redo(stored, recording, skip=0.1)
    assert facts(redo(stored, recording)) == facts(stored) != facts(again)

    explored = repair.Repair(stored, recording).refit(stored.eyes, repair.setting("skip", 0.1))
    scope = {"recording": recording}
    exec(explored.python("scripted.json"), scope)
    results = [explored.calibrations, scope["calibration"]]
    if make is not renamed:
        run().repair(name, stored)
        results.append(run(skip=0.1).calibrations(name))
    for result in results:
        assert facts(result) == facts(again) and same_maps(result, again)


def test_a_refit_keeps_the_shape_of_a_screen_that_was_only_a_keyword(lab):
    read = read_recording("study/anna.csv")
    eyes, targets = {"gaze": read.eyes["gaze"] / (960, 540)}, read.targets / (960, 540)
    recording = replace(read, eyes=eyes, targets=targets, units="norm", target_units="norm")
    stored = calibrate_recording(recording, screen=Screen((1920, 1080), (528, 297), 650))["gaze"]
    again = redo(stored, recording, mapping="auto")["gaze"]
    assert (again.aspect, again.degree) == pytest.approx((16 / 9, stored.degree))
    assert (again.accuracy, again.error_bound) == pytest.approx(
        (stored.accuracy, stored.error_bound)
    )


def test_a_script_is_offered_also_beside_a_recording_of_other_eyes(lab):
    stored = calibrate_recording("study/b/ben.csv")
    assert "calibrate_recording" in repair.Repair(stored, read_recording("study/anna.csv")).python(
        ""
    )


@pytest.mark.parametrize(
    "name", ["correcting.apply_all", "measuring.validate_all", "pairing.pairs_of", "summary.as_csv"]
)
def test_the_modules_that_were_released_can_still_be_imported(name):
    module, function = name.split(".")
    assert callable(getattr(importlib.import_module(f"bril_core.study.{module}"), function))
