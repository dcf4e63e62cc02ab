"""What reaches the analysis: each file with its own subject's calibration, marked, never stale."""

import json
import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bril_core import BrilWarning, InputError, correct, read_recording
from bril_core.cli import main
from bril_core.correction import model
from bril_core.correction.areas import gaps
from bril_core.recording import Regions

HERE = {"jobs": 1, "progress": False}
QUIET = ["-j", "1", "--no-progress"]
#: A box around the target at the top right, for the first five seconds and again for the rest.
BOX = {"name": "toy", "x": 400, "y": 300, "width": 200, "height": 200}
REGIONS = [BOX | {"start": 0, "end": 4}, BOX | {"start": 5, "end": 10}]


def found(folder="corrected"):
    return sorted(path.name for path in Path(folder).rglob("*") if path.suffix in (".csv", ".gz"))


def with_blanks(table, shift_from=99):
    """The visit with no target in the last quarter of each trial, and a shift of the head."""
    table.loc[table.trial >= shift_from, "x"] += 250
    table.loc[table.index % 40 >= 30, ["target_x", "target_y"]] = np.nan
    table.to_csv("study/anna.csv", index=False)
    return table


def test_gaze_after_a_shift_that_was_left_out_stands_under_no_bound(run, new_visit, capsys):
    with_blanks(new_visit(1), shift_from=8)
    study = run()
    bound = study.repair("anna.csv", exclude_trials="8-").error_bound
    study.apply("corrected", **HERE)
    table = pd.read_csv("corrected/anna_corrected.csv")
    assert table.excluded.tolist() == (table.index >= 7 * 40 - 10).tolist()
    assert table.error_bound[table.excluded].isna().all() and table.x.notna().all()
    assert table.error_bound[~table.excluded].to_numpy() == pytest.approx(bound, abs=0.01)
    # The shift lasts into a later file of the same visit.
    new_visit(4)[["time_s", "x", "y"]].to_csv("task.csv", index=False)
    assert main(["apply", "results/anna.csv.json", "task.csv", "-o", "later.csv"]) == 0
    assert pd.read_csv("later.csv").excluded.all() and "--track-drift" in capsys.readouterr().err
    with pytest.warns(BrilWarning, match="leaves out trials 8-10"):
        correct("task.csv", "results/anna.csv.json")


def test_trials_left_out_without_a_shift_cost_no_other_sample(run, new_visit):
    shown = with_blanks(new_visit(1)).target_x.notna()
    run(exclude_trials="9-").apply("corrected", **HERE)
    table = pd.read_csv("corrected/anna_corrected.csv")
    assert table.excluded.tolist() == (shown & (table.trial >= 9)).tolist()
    new_visit(4)[["time_s", "x", "y"]].to_csv("task.csv", index=False)
    assert main(["apply", "results/anna.csv.json", "task.csv", "-o", "later.csv"]) == 0
    assert not pd.read_csv("later.csv").excluded.any()


def test_a_forced_calibration_vouches_for_nothing(run):
    run(max_error=0.01).apply("corrected", force=True, **HERE)
    table = pd.read_csv("corrected/anna_corrected.csv")
    assert table.excluded.all() and table.error_bound.isna().all()


@pytest.mark.parametrize("writer", [None, "bids"])
@pytest.mark.parametrize("remembered", [True, False], ids=["", "written by a release"])
def test_the_file_of_one_that_is_now_rejected_is_moved_aside(run, writer, remembered):
    study = run()
    study.apply("corrected", writer=writer, **HERE)
    before = found()
    if remembered:
        with pytest.warns(BrilWarning, match="corrected is out of date for 'anna.csv'"):
            study.repair("anna.csv", max_error=0.01)
    else:
        next(Path("results/.bril").glob("output-*.json")).unlink()
        study.repair("anna.csv", max_error=0.01)
    with pytest.warns(BrilWarning, match="moved to .*set-aside.*anna"):
        study.apply("corrected", writer=writer, **HERE)
    assert found() == [name for name in before if "anna" not in name] != []
    assert list(Path("corrected/.set-aside").rglob("*anna*.stale"))


def test_a_renamed_or_removed_recording_leaves_no_file_behind(run):
    run().apply("corrected", **HERE)
    Path("corrected/mine.csv").write_text("a\n1\n")
    os.rename("study/anna.csv", "study/anne.csv")
    run().apply("corrected", **HERE)
    assert found() == ["anne_corrected.csv", "ben_corrected.csv", "mine.csv"]
    os.remove("study/b/ben.csv")
    run().apply("corrected", **HERE)
    assert found() == ["anne_corrected.csv", "mine.csv"]


def test_somebody_elses_file_of_that_name_stays(run, new_visit):
    os.mkdir("corrected")
    new_visit(1).to_csv("corrected/anna_corrected.csv")
    run(max_error=0.01).apply("corrected", **HERE)
    assert found() == ["anna_corrected.csv"]


@pytest.fixture
def two_files(lab, new_visit):
    for folder in ("dots", "task"):
        os.mkdir(folder)
    for number, name in enumerate(["baby01", "baby02", "baby03_a", "baby03_b", "baby05"]):
        new_visit(number).to_csv(f"dots/{name}_dots.csv", index=False)
    for number, name in enumerate(["Baby01", "baby02", "baby03", "baby04", "pilot"]):
        # The same subject's gaze, in the other order and with no targets.
        table = new_visit(number)
        task = table[["x", "y"]][::-1].assign(time_s=table.time_s.to_numpy())
        task.to_csv(f"task/{name}_task.csv", index=False)
    Path("task/notes.txt").write_text("All went well.")
    pd.DataFrame(REGIONS).to_csv("task/boxes.csv", index=False)
    assert main(["calibrate", "dots", "-o", "results", *QUIET]) == 0


def test_each_task_gets_its_subjects_calibration_and_the_rest_a_remedy(
    two_files, new_visit, capsys
):
    command = ["apply", "results", "task", "-o", "corrected", "--regions", "task/boxes.csv", *QUIET]
    assert main(command) == 2 and "--subject" in capsys.readouterr().out
    assert main([*command, "--subject", r"(baby\d+)"]) == 1
    said = capsys.readouterr()
    assert ["baby02_task.csv", "baby02", "baby02_dots.csv", "corrected"] in [
        line.split()[:4] for line in said.out.splitlines()
    ]
    for remedy in ("baby03 has several", "baby04 has no calibration. Add", "finds nothing in its"):
        assert remedy in said.out
    assert "notes" not in said.out and "baby05_dots.csv" in said.err
    assert found() == ["Baby01_task_corrected.csv", "baby02_task_corrected.csv"]
    table, truth = pd.read_csv("corrected/baby02_task_corrected.csv"), new_visit(1)[::-1]
    assert set(table.subject) == {"baby02"}
    assert np.abs(table.x - truth.target_x.to_numpy()).mean() < 10
    on_toy = (truth.target_x == 400) & (truth.target_y == 300)
    assert table.in_toy.tolist() == (on_toy.to_numpy() & table.showing.notna()).tolist()
    assert main([*command, "--subject", "(baby", "--json"]) == 2
    assert "regular expression" in json.loads(capsys.readouterr().out)["error"]


def test_the_columns_for_an_analysis(run, new_visit, monkeypatch):
    table = new_visit(2, eyes=("left_", "right_"))
    table.loc[100:109, ["left_x", "left_y"]] = table.loc[105:114, ["right_x", "right_y"]] = np.nan
    table.to_csv("study/b/ben.csv", index=False)
    pd.DataFrame(REGIONS).to_csv("study/regions.csv", index=False)
    study = run(regions="study/regions.csv")
    study.apply("corrected", **HERE)
    assert len(study) == 2
    out = pd.read_csv("corrected/b/ben_corrected.csv")
    assert [out[name].dtype for name in ("trackloss", "excluded", "in_toy")] == [bool] * 3
    assert set(out.subject) == {"b/ben"} and np.flatnonzero(out.trackloss).tolist() == [
        *range(105, 110)
    ]
    assert out.showing.fillna(0).tolist() == [1] * 160 + [0] * 40 + [2] * 200
    assert out.time_in_showing_s[[0, 1, 200, 399]].tolist() == [0, 0.025, 0, 4.975]
    assert out.in_toy.sum() >= 35 and not out.in_toy[out.trackloss].any()
    # One file alone remembers its regions too, and the rows do not depend on how they are cut up.
    monkeypatch.setattr(model, "_PIECE", 7)
    assert main(["apply", "results/b/ben.csv.json", "study/b/ben.csv", "-o", "one.csv"]) == 0
    assert pd.read_csv("one.csv").drop(columns="subject").equals(out.drop(columns="subject"))
    pd.DataFrame(REGIONS[:1]).to_csv("study/regions.csv", index=False)
    assert not any(each.resumed for each in run(regions="study/regions.csv"))


def test_the_inputs_own_columns_keep_their_names_and_values(run, new_visit):
    own = {"subject": "S1", "Excluded": "no", "excluded": 1, "code": "007", "size": 3.25}
    new_visit(1).assign(**own, stamp=1234567890123456789).to_csv("study/anna.csv", index=False)
    done = run().apply("corrected", **HERE)
    row = pd.read_csv("corrected/anna_corrected.csv", dtype=str).iloc[-1]
    names = ["subject", "Excluded", "source_excluded", "excluded", "code", "size", "stamp"]
    assert row[names].tolist() == ["S1", "no", "1", "FALSE", "007", "3.25", "1234567890123456789"]
    assert "source_excluded" in done.warnings[0]


def test_regions_that_are_closer_than_the_bound_are_named(run):
    bound = run()["anna.csv"].error_bound

    def corrected(gap):
        rows = [REGIONS[0], REGIONS[0] | {"name": "ball", "x": 200 - gap}]
        return correct(read_recording("study/anna.csv", regions=rows), "results/anna.csv.json")

    with pytest.warns(BrilWarning, match="closer than the error bound: ball and toy"):
        corrected(0.9 * bound)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        corrected(1.1 * bound)


def test_the_gap_is_between_the_edges_of_regions_that_are_up_together():
    def region(name, x, y, size, start=0, **more):
        sizes = {"width": size, "height": size, "start": start, "end": start + 1}
        return {"name": name, "x": x, "y": y, **sizes, "shape": "rectangle"} | more

    rows = [region("face", 0, 0, 10), region("eyes", 0, 2, 2), region("later", 6, 0, 1, start=2)]
    rows.append(region("ball", 8, 9, 2, shape="ellipse"))
    expected = {("ball", "face"): 4, ("ball", "eyes"): np.hypot(7, 6) - 1}
    assert gaps(Regions.of(rows), 1.0) == pytest.approx(expected, rel=0.01)


def test_regions_in_other_units_than_the_corrected_gaze_are_refused(run):
    run(target_units="px")
    recording = read_recording("study/anna.csv", regions=REGIONS, target_units="mm")
    with pytest.raises(InputError, match="regions are in mm"):
        correct(recording, "results/anna.csv.json")
