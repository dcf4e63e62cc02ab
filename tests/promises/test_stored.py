"""What a release stored opens whole. `scripts/released.py` of the PsychoPy tests has the rest."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bril_core import calibrate_recording, correct, load_calibrations, read_recording
from bril_core.cli import main
from bril_core.study import Study

HERE = Path(__file__).parent
CALIBRATIONS = [
    (release.name, path.relative_to(release).as_posix())
    for release in sorted(HERE.glob("release-*"))
    for path in sorted(release.rglob("*.json"))
    if path.name != "surface.json"
]
#: Each release's corrected tables, with the recording and the calibration that they were made from.
CORRECTED = [
    ("release-1", "corrected.csv", "study/anna.csv", "results/anna.csv.json"),
    ("release-2", "corrected.csv", "drifting.csv", "drifting.json"),
    ("release-2", "corrected_eyes.csv", "study/ben.csv", "results/ben.csv.json"),
]
REPAIRS = {
    "anna.csv": "mapping affine; left out trial 3",
    "ben.csv": "left out trial 2 (left eye); shifted by (3, 0) (left eye)",
    "cleo.csv": "kept as it was saved",
    "dev.csv": "",
}
#: Corrected gaze is now written to a hundredth of a pixel, or finer.
ROUNDING = 0.00501
first_release = pytest.mark.parametrize("release", ["release-1"])
second_release = pytest.mark.parametrize("release", ["release-2"])


@pytest.fixture
def stored(release, tmp_path, monkeypatch):
    folder = shutil.copytree(HERE / release, tmp_path / "lab")
    if release == "release-1":
        # Its records hold only absolute paths. Later ones find their recordings after a move.
        for record in (folder / "results" / ".bril").iterdir():
            record.write_text(record.read_text().replace('"/lab', json.dumps(str(folder))[:-1]))
    monkeypatch.chdir(folder)
    return folder


def holds(new, old):
    """Whether every value of `old` is in `new`, which may have more keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def assert_same_gaze(recording, table, within=1e-9):
    eyes = ["gaze"] if "x" in table else ["left", "right"]
    assert list(recording.eyes) == eyes
    for eye in eyes:
        columns = ["x", "y"] if eye == "gaze" else [f"{eye}_x", f"{eye}_y"]
        np.testing.assert_allclose(recording.eyes[eye], table[columns], rtol=1e-9, atol=within)


@pytest.mark.parametrize(("release", "name"), CALIBRATIONS)
def test_a_calibration_keeps_every_value_also_when_saved_again(stored, name):
    old = json.loads((stored / name).read_text())
    load_calibrations(name).save("again.json")
    again = load_calibrations("again.json")
    assert again.ok == old["ok"]
    assert holds(again.to_dict()["eyes"], old["eyes"])


@pytest.mark.parametrize(("release", "table", "source", "calibration"), CORRECTED)
def test_a_calibration_corrects_as_it_did(stored, table, source, calibration):
    corrected = correct(read_recording(source), load_calibrations(calibration))
    assert_same_gaze(corrected.recording, pd.read_csv(table, comment="#"))


@second_release
def test_the_command_still_follows_a_stored_drift_track(stored):
    before = pd.read_csv("corrected.csv")
    assert main(["apply", "drifting.json", "drifting.csv", "-o", "again.csv"]) == 0
    pd.testing.assert_frame_equal(
        pd.read_csv("again.csv")[before.columns], before, rtol=0, atol=ROUNDING
    )
    assert main(["apply", "drifting.json", "drifting.csv", "-o", "a.csv", "--no-follow-drift"]) == 0
    assert (pd.read_csv("a.csv").y - before.y).abs().max() > 30


@pytest.mark.parametrize(("release", "name"), [each[:2] for each in CORRECTED])
def test_a_corrected_table_reads_whole(stored, name):
    table, recording = pd.read_csv(name, comment="#"), read_recording(name)
    assert_same_gaze(recording, table)
    np.testing.assert_allclose(recording.targets, table[["target_x", "target_y"]])
    np.testing.assert_allclose(recording.time, table["time_s"])


@first_release
def test_a_samples_log_reads_whole_and_calibrates(stored):
    table = pd.read_csv("data/visit_001_samples.csv", comment="#")
    recording = read_recording("data/visit_001_samples.csv")
    np.testing.assert_allclose(recording.eyes["gaze"], table[["x", "y"]])
    np.testing.assert_allclose(recording.targets, table[["target_x", "target_y"]])
    assert recording.units == recording.target_units == "px"
    assert calibrate_recording(recording).ok


@pytest.mark.parametrize(
    ("release", "flags"), [("release-1", []), ("release-2", ["--skip", "100ms"])]
)
def test_a_study_runs_again_in_its_folder_with_the_same_files_and_columns(stored, flags):
    before = pd.read_csv("results/summary.csv")
    assert main(["calibrate", "study", "-o", "results", "-j", "1", "--no-progress", *flags]) == 1
    after = pd.read_csv("results/summary.csv")
    assert set(before.columns) <= set(after.columns)
    for column in ("file", "status", "calibration", "samples"):
        assert list(after[column]) == list(before[column])


@second_release
def test_a_moved_study_opens_with_its_figures_and_corrects_with_its_repairs(stored):
    study, before = Study.open("results"), pd.read_csv("results/summary.csv")
    assert {each.name: each.repair for each in study} == REPAIRS
    assert [each.source for each in study] == [stored / "study" / name for name in REPAIRS]
    assert [each.status for each in study] == list(before.status)
    done = study.apply("out", jobs=1, progress=False)
    assert list(done.status) == ["corrected", "corrected", "rejected", "corrected"]
    (table,) = Path("out").glob("ben*.csv")
    assert_same_gaze(read_recording(table), pd.read_csv("corrected_eyes.csv"), ROUNDING)


@second_release
@pytest.mark.parametrize("skip", [None, 0.2], ids=["its own settings", "new settings"])
def test_repairs_are_still_in_use_after_a_rerun(stored, skip):
    withdrawn = Path("results/.bril/anna.csv.withdrawn-1")
    backup, edited = withdrawn.read_bytes(), load_calibrations("results/cleo.csv.json")
    study = Study("study", "results", skip=skip) if skip else Study.open("results")
    study = study.run(jobs=1, progress=False, restart=True)
    assert {each.name: each.repair for each in study} == REPAIRS
    anna, ben, cleo, dev = map(study.calibrations, REPAIRS)
    assert (anna["gaze"].mapping, anna["gaze"].settings["exclude_trials"]) == ("affine", [3])
    assert [(own.settings["exclude_trials"], own.drift) for own in ben.eyes.values()] == [
        ([2], (3, 0)),
        ([], (0, 0)),
    ]
    assert cleo == edited and cleo["gaze"].problems == ["Crying."]
    for own in (anna["gaze"], ben["left"], dev["gaze"]):
        assert own.ok and own.settings["skip"] == (skip or 0.1)
    assert withdrawn.read_bytes() == backup


@second_release
def test_a_stored_repair_can_be_added_to_and_withdrawn(stored):
    study = Study.open("results")
    repair = study.repair("anna.csv", skip=0.3).repair
    assert set(repair.split("; ")) == {"skip 0.3", *REPAIRS["anna.csv"].split("; ")}
    assert not study.withdraw("ben.csv").repaired
    assert study.calibrations("ben.csv")["left"].drift == (0, 0)
