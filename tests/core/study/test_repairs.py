"""A repair belongs to the study, and outlasts every kind of rerun."""

import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from bril_core import (
    BrilWarning,
    CalibrationSet,
    InputError,
    calibrate_recording,
    load_calibrations,
    read_recording,
)
from bril_core.study import Study
from bril_core.study.runs import planner

ANNA = "results/anna.csv.json"


def settings(path=ANNA, eye="gaze"):
    return load_calibrations(path)[eye].settings


def save_over(reading=(), **options):
    calibrations = calibrate_recording(read_recording("study/anna.csv", **dict(reading)), **options)
    calibrations.save(ANNA)
    return calibrations


def test_a_result_that_was_saved_over_is_kept_as_it_is(run):
    run()
    saved = save_over(exclude_trials=[3, 4, 5], exclude_targets=[(0, 0)])
    for restart in (False, True, False):
        assert run(restart=restart)["anna.csv"].repaired and load_calibrations(ANNA) == saved
    table = pd.read_csv("results/summary.csv").set_index("file")
    assert table.repaired.to_dict() == {"anna.csv": True, "b/ben.csv": False}
    assert table.repair["anna.csv"] == "left out target (0, 0); left out trials 3-5"


def test_a_repair_is_laid_over_new_settings_and_a_new_version(run, monkeypatch):
    run(exclude_trials=[1])
    save_over({"delay": 0.1}, exclude_trials=[1, 7], mapping="affine")
    monkeypatch.setattr(planner, "__version__", "9.0")
    study = run(exclude_trials=[2], skip=0.3, mapping="gain_offset")
    anna = study.calibrations("anna.csv")["gaze"]
    assert (anna.mapping, anna.settings["skip"]) == ("affine", 0.3)
    assert sorted(anna.settings["exclude_trials"]) == [2, 7]
    assert anna.provenance.reading == {"delay": 0.1} == study.reading_for("anna.csv")
    assert study.calibrations("b/ben.csv")["left"].mapping == "gain_offset"
    assert run().calibrations("anna.csv")["gaze"].settings["exclude_trials"] == [7]


def test_each_eye_keeps_its_own_repair(run):
    study = run()
    own = {"left": {"exclude_trials": [2]}}
    eyes = calibrate_recording(study.recording("b/ben.csv"), per_eye=own).eyes
    subject = study.repair(
        "b/ben.csv", CalibrationSet(eyes | {"left": eyes["left"].shifted((3, 0))})
    )
    assert subject.repair == "left out trial 2 (left eye); shifted by (3, 0) (left eye)"
    again = run(skip=0.1).calibrations("b/ben.csv")
    assert [own.settings["exclude_trials"] for own in again.eyes.values()] == [[2], []]
    assert (again["left"].drift, again["right"].settings["skip"]) == ((3, 0), 0.1)


def test_two_eyes_with_one_signal_are_repaired_and_corrected(run, new_visit):
    table = new_visit(3, eyes=("left_",))
    table.assign(right_x=table.left_x, right_y=table.left_y).to_csv("study/twins.csv", index=False)
    run(pattern="twins.csv").repair("twins.csv", exclude_trials=2)
    study = run(pattern="twins.csv", skip=0.1)
    assert study["twins.csv"].repair == "left out trial 2"
    assert study.apply("out", jobs=1, progress=False).right_corrected[0]


def test_repairs_by_keyword_add_up_and_can_be_withdrawn(run, quick_reports):
    study = run(reports=True)
    study.repair("anna.csv", exclude_trials="9-")
    assert (
        Study.open("results").repair("anna.csv", skip=0.1).repair
        == "skip 0.1; left out trials 9-10"
    )
    assert "left out trials 9-10" in Path("results/index.html").read_text(encoding="utf-8")
    os.remove(ANNA)
    assert run()["anna.csv"].repaired and settings()["exclude_trials"] == [9, 10]
    assert not study.withdraw("anna.csv").repaired
    assert not run(restart=True)["anna.csv"].repaired and settings()["exclude_trials"] == []
    assert list(Path("results/.bril").glob("anna.csv.withdrawn-*"))
    with pytest.raises(InputError, match="no repair"):
        study.withdraw("anna.csv")


def test_a_repair_by_keyword_keeps_what_the_study_leaves_out(run):
    assert run(exclude_trials=1).repair("anna.csv", exclude_trials=4).repair == "left out trial 4"
    assert settings()["exclude_trials"] == [1, 4]


def test_an_earlier_result_of_a_failed_recording_is_not_applied(run):
    run()
    study = run(exclude_trials=[99])
    assert "earlier run" in study["anna.csv"].warnings[0]
    assert set(study.apply("out", jobs=1, progress=False).status) == {"failed"}


def test_a_failed_recording_is_repaired_with_reading_options(run, new_visit):
    new_visit(3).rename(columns={"x": "p", "y": "q"}).to_csv("study/odd.csv", index=False)
    study = run()
    assert study.worst_first()[0].name == "odd.csv"
    study.repair("odd.csv", columns={"x": "p", "y": "q"})
    study = run(skip=0.1)
    assert study["odd.csv"].status == "accepted"
    assert set(study.apply("out", jobs=1, progress=False).status) == {"corrected"}


def test_an_edit_that_no_settings_give_is_kept_verbatim(run):
    study = run()
    edited = replace(study.calibrations("anna.csv")["gaze"], ok=False, problems=["Crying."])
    edited.save(ANNA)
    anna = run(skip=0.1)["anna.csv"]
    assert (anna.status, anna.repair) == ("rejected", "kept as it was saved")
    assert load_calibrations(ANNA)["gaze"] == edited and "do not apply" in anna.warnings[0]


def test_one_made_from_a_part_of_the_samples_is_kept_and_applied(run, new_visit):
    recording = run().recording("anna.csv")
    gaze = recording.eyes["gaze"].copy()
    gaze[:50] = float("nan")
    calibrate_recording(replace(recording, eyes={"gaze": gaze})).save(ANNA)
    study = run()
    assert study["anna.csv"].repair == "kept as it was saved"
    assert set(study.apply("out", jobs=1, progress=False).status) == {"corrected"}
    new_visit(5).to_csv("study/anna.csv")
    assert "has changed since" in run()["anna.csv"].problems[0]


def test_saving_the_same_again_or_copying_the_folder_is_no_repair(run, lab):
    run()
    Path(ANNA).write_text(json.dumps(json.loads(Path(ANNA).read_text()), sort_keys=True))
    assert all(each.resumed for each in run())
    shutil.rmtree("results/.bril")
    assert not any(each.repaired for each in run(skip=0.1))
    shutil.rmtree("results/.bril")
    assert not any(each.repaired for each in run(delay=0.1))


def test_another_subjects_calibration_is_neither_used_nor_lost(run, new_visit):
    study = run()
    new_visit(3).to_csv("other.csv")
    other = calibrate_recording(read_recording("other.csv"))
    with pytest.raises(InputError, match="made from"):
        study.repair("anna.csv", other)
    other.save(ANNA)
    assert study.apply("out", jobs=1, progress=False).status[0] == "failed"
    anna = run()["anna.csv"]
    assert anna.status == "failed" and "other.csv" in anna.problems[0]
    assert load_calibrations(ANNA) == other
    assert study.withdraw("anna.csv").status == "accepted"


def test_an_unreadable_result_is_set_aside(run):
    run()
    Path(ANNA).write_text(text := Path(ANNA).read_text().replace("true", "yes", 1))
    with pytest.warns(BrilWarning, match="moved to"):
        assert run()["anna.csv"].status == "accepted"
    assert Path("results/.bril/anna.csv.unreadable-1").read_text() == text


@pytest.mark.parametrize("carry", [shutil.move, shutil.copytree])
def test_a_repair_goes_along_with_its_folders(run, carry, monkeypatch):
    run().repair("anna.csv", exclude_trials=[2])
    for name in ("study", "results"):
        carry(name, f"elsewhere/{name}")
    monkeypatch.chdir("elsewhere")
    study = Study.open("results").run(jobs=1, progress=False)
    assert study["anna.csv"].source == Path("study/anna.csv").absolute()
    assert study["anna.csv"].repair == "left out trial 2" and settings()["exclude_trials"] == [2]


def test_a_repair_follows_its_recording_to_a_new_name(run):
    run("study/b").repair("ben.csv", exclude_trials=[2])
    assert run()["b/ben.csv"].repair == "left out trial 2"


def test_a_crash_between_the_record_and_the_result_makes_no_repair(run, monkeypatch):
    def crash(*_):
        raise KeyboardInterrupt

    run()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("bril_core.study.runs.task.save_document", crash)
        run(skip=0.1)
    assert not run(skip=0.1)["anna.csv"].repaired and settings()["skip"] == 0.1


def test_a_changed_recording_is_pointed_out(run, new_visit):
    run().repair("anna.csv", exclude_trials=[2])
    new_visit(5).to_csv("study/anna.csv")
    anna = run()["anna.csv"]
    assert anna.repaired and "changed since it was repaired" in anna.warnings[0]


@pytest.fixture
def released(tmp_path, monkeypatch):
    """A study's folder as the first release left it."""
    folder = tmp_path / "lab"
    shutil.copytree(Path(__file__).parents[2] / "promises" / "release-1", folder)
    for record in (folder / "results" / ".bril").iterdir():
        record.write_text(record.read_text().replace('"/lab', json.dumps(str(folder))[:-1]))
    monkeypatch.chdir(folder)


@pytest.mark.parametrize(
    ("old", "new", "repair"),
    [
        ("", "", ""),
        ('"exclude_trials": []', '"exclude_trials": [3]', "left out trial 3"),
        ('"drift": [0.0, 0.0]', '"drift": [2.0, 0.0]', "shifted by (2, 0)"),
        ("133.17", "143.17", "kept as it was saved"),
    ],
)
def test_a_repair_in_a_folder_of_the_first_release(released, old, new, repair):
    Path(ANNA).write_text(Path(ANNA).read_text().replace(old, new), newline="\n")
    assert [each.status for each in Study.open("results")] == ["accepted", "rejected"]
    for options in ({}, {"skip": 0.1}):
        study = Study("study", "results", **options).run(jobs=1, progress=False)
        assert [each.repair for each in study] == [repair, ""]
    assert settings()["exclude_trials"] == [3] * ("trial" in repair)
    assert ("143.17" in Path(ANNA).read_text()) == ("kept" in repair)


def test_the_first_releases_folder_is_repaired_and_applied_without_a_rerun(released):
    study = Study.open("results")
    assert list(study.apply("out", jobs=1, progress=False).status) == ["corrected", "rejected"]
    assert study.repair("anna.csv", exclude_trials=[3]).repair == "left out trial 3"
    with pytest.warns(BrilWarning, match="did not keep the reading options"):
        again = Study.open("results").run(jobs=1, progress=False)
    assert [each.repair for each in again] == ["left out trial 3", ""]


@pytest.mark.parametrize("by_file", [True, False], ids=["saved over", "by keyword"])
def test_a_repair_that_another_replaces_is_kept_as_a_backup(run, by_file):
    run()
    for trial in (3, 4, 5):
        if by_file:
            save_over(exclude_trials=[trial])
        else:
            run().repair("anna.csv", exclude_trials=[trial])
        assert run()["anna.csv"].repair == f"left out trial {trial}"
    backups = sorted(Path("results/.bril").glob("anna.csv.withdrawn-*"))
    kept = [json.loads(path.read_text())["saved"]["eyes"]["gaze"] for path in backups]
    assert [each["settings"]["exclude_trials"] for each in kept] == [[3], [4]]
