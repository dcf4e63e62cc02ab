"""A data folder that the procedure wrote: `bril apply` gives the gaze that was seen live."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

from bril_core import BrilWarning, Study, correct, correct_visit
from bril_core.calibration.in_use import InUse
from bril_core.cli import main
from bril_plugins.simulation.subject import Subject
from bril_psychopy import correction
from bril_psychopy.benchmark.headless import SimulatedSource, build, play

QUIET = ["-j", "1", "--no-progress"]


def visit(folder, name, calibrations):
    """Returns the live gaze of a second after each change, and saves it raw as ioHub would."""
    source = SimulatedSource(Subject(attention=1, rate=60, seed=1))
    rng, raw, live, times = np.random.default_rng(0), [], [], []

    def look():
        for _ in range(60):
            source.time += 1 / 60
            raw.append(rng.normal(0, 200, 2))
            live.append(correction(source).apply(raw[-1]))
            times.append(source.time)
        source.time += 1

    look()
    for number in range(calibrations):
        source.subject.offset = np.add(source.subject.offset, 150 * number)
        play(build(source, folder / name, layout=5), source)
        look()
        correction(source).set_offset((10.0, -20.0))
        look()
    correction(source).log.flush()
    columns = {"time": times, "eye": [21] * len(times), "session_id": [1] * len(times)}
    columns["gaze_x"], columns["gaze_y"] = np.transpose(raw)
    with h5py.File(folder / f"{name}.hdf5", "w") as file:
        rows = np.rec.fromarrays(list(columns.values()), names=list(columns))
        file["data_collection/events/eyetracker/MonocularEyeSampleEvent"] = rows
    (folder / f"{name}.csv").write_text("trial,rt\n1,0.5\n")
    return np.array(live)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("visits")
    return folder, {"anna": visit(folder, "anna", 2), "ben": visit(folder, "ben", 1)}


@pytest.fixture
def live(recorded, tmp_path, monkeypatch):
    shutil.copytree(recorded[0], tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    for name in recorded[1]:
        # Without PsychoPy, the procedure knows of neither its data file nor ioHub's.
        facts = {"recording": f"{name}.hdf5", "session": 1, "data_file": name, "participant": name}
        replace(InUse.load(f"data/{name}_in_use.json"), **facts).save()
    return recorded[1]


def assert_as_live(folder, live):
    for name, gaze in live.items():
        table = pd.read_csv(f"{folder}/{name}_corrected.csv")
        np.testing.assert_allclose(table[["left_x", "left_y"]], gaze, rtol=0, atol=0.00501)
        assert table.excluded.tolist() == (table.index < 60).tolist()
        assert set(table.subject) == {name} and table.error_bound[:60].isna().all()


def test_one_command_corrects_every_visit_as_it_was_live(live):
    assert main(["apply", "data", "-o", "corrected", *QUIET]) == 0
    assert_as_live("corrected", live)
    table = pd.read_csv("corrected/anna_corrected.csv")
    bounds = table.groupby("calibration").error_bound.first()
    for name, bound in bounds.items():
        assert bound == pytest.approx(
            json.loads(Path("data", name).read_text())["error_bound"], 1e-3
        )
    assert len(bounds) == 2 and not Path("data/.bril").exists()


def test_the_folder_opens_as_a_study_of_its_visits(live):
    study = Study.open("data")
    assert {each.name: each.status for each in study} == {f"{n}.hdf5": "accepted" for n in live}
    assert study["anna.hdf5"].error_bound == correct_visit("data/anna_in_use.json").error_bound
    study.apply("corrected", jobs=1, progress=False)
    assert_as_live("corrected", live)
    assert main(["calibrate", "data", "-o", "results", *QUIET]) == 0
    assert main(["apply", "results", "data", "-o", "again", *QUIET]) == 0
    assert_as_live("again", live)
    limit = 0.99 * study["anna.hdf5"].error_bound
    assert Study.open("data", max_error=limit)["anna.hdf5"].reasons == ["over_limit"]


def test_one_calibration_of_several_comes_with_a_warning(live):
    with pytest.warns(BrilWarning, match='only a part of it.*bril apply "data"'):
        correct("data/anna.hdf5", "data/anna_001.json")


def test_a_folder_of_an_earlier_release_is_corrected_only_where_nothing_is_guessed(live, capsys):
    for record in InUse.find("data"):
        record.unlink()
    assert main(["apply", "data", "-o", "corrected", *QUIET]) == 1
    said = capsys.readouterr().out
    assert "anna_002.json (made at" in said and "The only one that it saved" in said
    assert [path.name for path in Path("corrected").iterdir()] == ["ben_corrected.csv"]
    table = pd.read_csv("corrected/ben_corrected.csv")[60:120]
    np.testing.assert_allclose(table[["left_x", "left_y"]], live["ben"][60:120], 0, 0.00501)
    with pytest.warns(BrilWarning, match="saved several calibrations"):
        correct("data/anna.hdf5", "data/anna_001.json")


def test_a_visit_that_cannot_be_corrected_stops_no_other(live, capsys):
    anna = InUse.load("data/anna_in_use.json")
    replace(anna, recording=None).save()
    Path("data/anna.hdf5").unlink()
    Path("data/cleo_in_use.json").write_text("{")
    replace(anna, path=Path("data/dev_in_use.json"), changes=()).save()
    assert main(["apply", "data", "-o", "corrected", "--json", *QUIET]) == 1
    rows = json.loads(capsys.readouterr().out)["files"]
    assert [row["status"] for row in rows] == ["failed", "corrected", "failed", "rejected"]
    assert "Save hdf5 file" in rows[0]["problems"][0]
