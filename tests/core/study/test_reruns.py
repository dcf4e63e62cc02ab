"""A rerun loses nothing and leaves nothing: renamed files, changed settings, locks and paths."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from bril_core import BrilWarning, InputError, Study, load_calibrations, redo
from bril_core.cli import main
from bril_core.study.results import lock
from bril_core.study.results.records import recorded

RELEASE = Path(__file__).parents[2] / "promises" / "release-2"
QUIET = ["-j", "1", "--no-progress"]


def repairs(study):
    return {each.name: each.repair for each in study if each.repaired}


@pytest.mark.parametrize("name", ["b/anne.csv", "anna.parquet"])
def test_a_repair_follows_its_recording_to_another_name(run, name):
    run().repair("anna.csv", exclude_trials=[2])
    if name.endswith(".csv"):
        os.rename("study/anna.csv", f"study/{name}")
    else:
        pd.read_csv("study/anna.csv").to_parquet(f"study/{name}")
        os.remove("study/anna.csv")
    with pytest.warns(BrilWarning, match=f"anna.csv is now {name}"):
        assert repairs(run()) == {name: "left out trial 2"}
    assert not os.path.exists("results/anna.csv.json")
    assert redo(f"results/{name}.json")["gaze"].settings["exclude_trials"] == [2]


def test_two_recordings_that_swap_names_keep_their_own_repairs(run, new_visit):
    new_visit(3).to_csv("study/cleo.csv", index=False)
    study = run()
    study.repair("anna.csv", exclude_trials=[2])
    study.repair("cleo.csv", exclude_trials=[5])
    for old, new in (("anna", "x"), ("cleo", "anna"), ("x", "cleo")):
        os.rename(f"study/{old}.csv", f"study/{new}.csv")
    assert repairs(run()) == {"anna.csv": "left out trial 5", "cleo.csv": "left out trial 2"}


def test_a_new_recording_does_not_get_the_repair_of_one_that_is_gone(run, new_visit):
    run().repair("anna.csv", exclude_trials=[2])
    os.rename("study/anna.csv", "anna.csv")
    new_visit(3).to_csv("study/cleo.csv", index=False)
    with pytest.warns(BrilWarning, match="anna.csv is gone"):
        assert repairs(run()) == {}
    os.rename("anna.csv", "study/back.csv")
    assert repairs(run()) == {"back.csv": "left out trial 2"}


def test_a_flag_that_is_left_out_is_named_and_can_be_had_back(lab, capsys):
    def statuses(*arguments):
        main(["calibrate", *arguments, *QUIET])
        return set(pd.read_csv("results/summary.csv").status), capsys.readouterr().err

    assert statuses("study", "-o", "results", "--max-error", "0.01") == ({"rejected"}, "")
    for arguments in (["results"], ["study", "-o", "results", "--settings", "saved"]):
        found, said = statuses(*arguments)
        assert found == {"rejected"} and "2 of 2 were done" in said and "differ" not in said
    found, said = statuses("study", "-o", "results")
    assert found == {"accepted"} and "max_error was 0.01, and is not set" in said
    assert "Now accepted, and rejected in the last run: 'anna.csv'" in said
    offered = re.search(r'bril calibrate "(.*)" (.*)', said)
    assert statuses(offered[1], *offered[2].split())[0] == {"rejected"}


def test_paperwork_is_no_recording_but_a_damaged_recording_fails(run, lab):
    Path("study/notes.txt").write_text("Baby 3 cried at 10:30, and slept.\n")
    Path("study/who came.txt").write_text("anna\nben\n")
    Path("study/demographics.csv").write_text("id,age\n1,4\n2,5\n")
    Path("study/baby07.txt").write_text("not what was exported\n")
    Path("study/other names.txt").write_text("a,b,c\n" + "1,2,3\n" * 500)
    with pytest.warns(BrilWarning, match="Passed over.*demographics.*notes.*who came"):
        study = run()
    assert [s.name for s in study if s.status != "accepted"] == ["baby07.txt", "other names.txt"]
    assert len(Study.open("results")) == 4


def files_naming(folder, text):
    spellings = [str(text), str(text).replace("\\", "\\\\"), Path(text).as_posix()]
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return [p for p in files if any(each in p.read_text("utf-8") for each in spellings)]


def test_results_hold_no_absolute_path_and_work_after_a_move(lab, new_visit):
    first = new_visit(1).groupby("trial").first()
    order = {"start_s": first.time_s, "end_s": first.time_s + 1}
    pd.DataFrame(order | {"x": first.target_x, "y": first.target_y}).to_csv(
        "order.csv", index=False
    )
    new_visit(1)[["time_s", "x", "y"]].to_csv("study/anna.csv", index=False)
    shutil.rmtree("study/b")
    Path("study/broken.csv").write_text("x,y\n1,oops\n")
    Path("study/cut.csv").write_text(Path("study/anna.csv").read_text() + "10.0")
    options = {"schedule": lab / "order.csv", "onset": "clock"}
    for skip in (0.1, 0.2):
        study = Study(lab / "study", lab / "results", skip=skip, **options)
        study.run(jobs=1, progress=False, reports=skip > 0.1)
    study.repair("anna.csv", exclude_trials=[2])
    study.apply(lab / "corrected", jobs=1, progress=False)
    assert "cut short" in study["cut.csv"].warnings[0]
    assert files_naming("results", lab) == []
    summary = pd.read_csv("results/summary.csv")
    assert (summary.source[0], summary.calibration[0]) == (
        "study/anna.csv",
        "results/anna.csv.json",
    )
    moved = lab / "elsewhere"
    moved.mkdir()
    for name in ("study", "results", "order.csv"):
        shutil.move(name, moved)
    saved = load_calibrations(moved / "results/anna.csv.json")["gaze"].provenance
    assert saved.source == str(moved / "study/anna.csv")
    assert saved.reading["schedule"] == str(moved / "order.csv")
    again = Study.open(moved / "results").run(jobs=1, progress=False)
    assert repairs(again) == {"anna.csv": "left out trial 2"} and again["anna.csv"].calibration


def test_a_rerun_takes_the_absolute_paths_out_of_the_second_releases_results(tmp_path):
    lab = shutil.copytree(RELEASE, tmp_path / "lab")
    items = recorded(lab / "results")
    for path in (lab / "results").rglob("*"):
        if path.is_file():
            path.write_text(path.read_text("utf-8").replace("/babylab", lab.as_posix()), "utf-8")
    for item in items:
        # As if the release had written its results in this folder.
        record = json.loads(item.kept("record").read_text()) | {"results": [item.result_digest()]}
        item.kept("record").write_text(json.dumps(record))
    assert len(files_naming(lab / "results", lab)) > 10
    assert len(repairs(Study.open(lab / "results").run(jobs=1, progress=False))) == 3
    assert [path.name for path in files_naming(lab / "results", lab)] == ["anna.csv.withdrawn-1"]


def test_a_summary_that_is_held_open_stops_nothing(run, monkeypatch):
    def replace(old, new):
        if Path(new).name == "summary.csv":
            raise PermissionError(13, "Access is denied")
        return real(old, new)

    run()
    real = os.replace
    with monkeypatch.context() as patch, pytest.warns(BrilWarning, match="Excel.*summary-new"):
        patch.setattr(os, "replace", replace)
        run(max_error=0.01)
    assert set(pd.read_csv("results/summary-new.csv").status) == {"rejected"}
    run(max_error=0.01)
    assert not os.path.exists("results/summary-new.csv")
    assert Path("results/summary.csv").read_bytes().startswith(b"\xef\xbb\xbffile,status,")


@pytest.mark.slow
def test_a_second_run_is_refused_until_the_first_has_ended_even_by_a_crash(run, monkeypatch):
    study = run()
    monkeypatch.setattr(lock, "_PATIENCE", 0.1)
    script = (
        "from bril_core import Study\n"
        "def wait(*_): print('running', flush=True); input()\n"
        "Study.open('results').run(jobs=1, restart=True, progress=wait)"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as other:
        try:
            assert other.stdout.readline().strip() == b"running"
            for step in (run, lambda: study.repair("anna.csv", skip=0.1)):
                with pytest.raises(InputError, match="Another run"):
                    step()
        finally:
            other.kill()
    monkeypatch.setattr(lock, "_PATIENCE", 10)
    assert run()["anna.csv"].status == "accepted"
