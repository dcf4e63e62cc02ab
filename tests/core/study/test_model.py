"""A study in Python."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bril_core import InputError, read_recording
from bril_core.study import Study

HERE = {"jobs": 1, "progress": False}
SCREEN = {"screen_px": (1920, 1080), "screen_mm": (528, 297), "distance_mm": 650}


def test_the_results_are_a_table_and_open_again(run, new_visit):
    new_visit(3, attentive=False).to_csv("study/asleep.csv", index=False)
    study = run(delay=0.1, mapping="Affine")
    table = study.table().set_index("file")
    assert list(table.status) == ["accepted", "rejected", "accepted"]
    assert list(table.error_bound.isna()) == [False, True, False]
    assert table.error_after["anna.csv"] < 5 < 30 < table.error_before["anna.csv"]
    assert study.worst_first()[0].name == "asleep.csv"
    again = Study.open("results")
    assert again.table().equals(study.table())
    assert (again.reading, again.options) == ({"delay": 0.1}, {"mapping": "affine"})
    assert all(each.resumed for each in again.run(**HERE))
    assert {each.status for each in Study("study", "results")} == {"not done"}


def test_the_error_before_is_that_of_each_look_s_own_time(run, new_visit):
    first = new_visit(3)
    central = first[(first.target_x == 0) & (first.target_y == 0)]
    table = pd.concat([first, *[central] * 10], ignore_index=True)
    table["time_s"], table["trial"] = table.index / 40, table.index // 40 + 1
    table.to_csv("study/steady.csv", index=False)
    table.assign(x=table.x + 150 * (table.trial > 22)).to_csv("study/moved.csv", index=False)
    study = run(["study/steady.csv", "study/moved.csv"], track_drift=True)
    assert study.calibrations("moved.csv")["gaze"].drift_track.steps
    assert study["moved.csv"].error_before == pytest.approx(
        study["steady.csv"].error_before, abs=12
    )


def test_a_raw_signal_has_no_error_before(run, new_visit):
    table = new_visit(3)
    table.assign(x=table.x * -20, y=table.y * 20).to_csv("study/volts.csv", index=False)
    volts = run()["volts.csv"]
    assert volts.status == "accepted" and volts.error_before is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dely": 1}, "Did you mean 'delay'"),
        ({"locator": np.median}, "locator must be a name"),
        ({"skip": -1}, "skip must be .* not -1"),
        ({"max_error": float("nan")}, "max_error must be"),
        ({"results": "all.json"}, "go in a folder"),
    ],
)
def test_what_would_fail_for_all_fails_at_once(lab, options, message):
    with pytest.raises(InputError, match=message):
        Study("study", **options)


def test_each_recording_of_a_pooled_file_is_one_of_the_study(run, new_visit):
    parts = [new_visit(seed).assign(participant=name) for seed, name in ((3, "a/1"), (4, "a 1"))]
    pd.concat(parts).to_csv("study/all.csv", index=False)
    study = run(pattern="all.csv")
    assert [each.name for each in study] == ["all.csv (a/1)", "all.csv (a 1)"]
    study.repair("all.csv (a 1)", exclude_trials=[1])
    assert [each.resumed for each in run(pattern="all.csv")] == [True, True]
    study = run(pattern="all.csv", restart=True)
    assert [each.repair for each in study] == ["", "left out trial 1"]
    for part, output in zip(parts, study.apply("out", **HERE).output, strict=True):
        np.testing.assert_allclose(pd.read_csv(output).raw_x, part.x)
    study.calibrations("all.csv (a 1)").save(study["all.csv (a/1)"].calibration)
    assert "made from all.csv (a 1)" in run(pattern="all.csv").subjects[0].problems[0]
    assert len(study.validate(**SCREEN, origin="center", groups=False, **HERE)) == 2


def test_a_name_that_is_not_utf8_stops_nothing(run, new_visit, quick_reports):
    try:
        new_visit(3).to_csv(os.fsdecode(b"study/b\xe9b\xe9.csv"), index=False)
    except (OSError, UnicodeError):
        pytest.skip("this file system takes no such name")
    study = run(reports=True)
    assert study["bébé.csv"].report.is_file() and not study["bébé.csv"].warnings
    assert "bébé" in Path("results/index.html").read_text(encoding="utf-8")
    assert set(Study.open("results").apply("out", **HERE).status) == {"corrected"}
    assert "bébé.csv" in list(study.table().file)


def test_reports_and_the_index_never_go_stale(run, quick_reports):
    run(reports=True)
    pages = [Path("results", name) for name in ("index.html", "b/ben.csv.html")]
    before = [page.read_bytes() for page in pages]
    run(mapping="affine")
    assert all(page.read_bytes() != old for page, old in zip(pages, before, strict=True))
    pages[0].write_text("<h1>Our lab</h1>")
    with pytest.raises(InputError, match="no page of BRIL's"):
        run(reports=True)
    assert run(skip=0.1) and pages[0].read_text() == "<h1>Our lab</h1>"


def test_a_report_that_fails_does_not_cost_the_calibration(run, clean_registry):
    clean_registry.unregister("views", "report")
    anna = run(reports=True)["anna.csv"]
    assert anna.status == "accepted" and "report could not be made" in anna.warnings[0]


def test_corrected_files_mirror_the_folders_and_are_no_new_recordings(run, new_visit):
    new_visit(3).to_csv("study/anna.tsv", sep="\t", index=False)
    study = run()
    outputs = [Path(path) for path in study.apply("study/out", **HERE).output]
    names = [path.relative_to(Path("study/out").absolute()).as_posix() for path in outputs]
    assert names == ["anna.csv_corrected.csv", "anna.tsv_corrected.csv", "b/ben_corrected.csv"]
    back = read_recording(outputs[0])
    assert np.abs(np.median(back.eyes["gaze"] - back.targets, axis=0)).max() < 2
    assert len(run()) == 3


def test_equal_names_stay_apart_in_a_dataset(run, new_visit):
    new_visit(3).to_csv("study/b/anna.csv", index=False)
    table = run().apply("dataset", writer="bids", **HERE)
    assert set(table.status) == {"corrected"} and table.output.nunique() == 3


def test_quality_before_and_after(run):
    study = run(**SCREEN, origin="center")
    after, before = (study.validate(corrected=c, groups=False, **HERE) for c in (True, False))
    assert list(after.eye) == ["gaze", "combined", "left", "right"] and after.in_sample.all()
    assert (after.accuracy < 0.1).all() and (before.accuracy > 0.5).all()
