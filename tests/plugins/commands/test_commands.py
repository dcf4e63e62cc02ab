"""`bril inspect`, and `bril calibrate` on one file."""

import inspect
import json
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from bril_core import calibrate, load_calibrations
from bril_core.cli import main


def test_inspect(bril, save, session):
    path = save(session.smi())
    facts = bril("inspect", path, "--json").json
    assert (facts["format"], facts["samples"], facts["rate"]) == ("smi", 1320, 120)
    assert facts["eyes"]["left"]["valid"] == np.isfinite(session.left[:, 0]).sum()
    assert facts["messages"][1] == {"time": 101, "text": "dots.avi"}
    text = bril("inspect", path).out
    assert all(part in text for part in ("smi", "120 Hz", "1680x1050 px", "dots.avi", "--schedule"))
    text = bril(
        "inspect", path, "--schedule", save(session.schedule_text(), "s.csv"), "--onset", "dots"
    ).out
    assert "Targets: 5, in px" in text and "(240, 150)" in text


def test_a_files_text_cannot_steer_the_terminal(bril, save):
    assert (
        "\x1b" not in bril("inspect", save("time,x,y,message\n0,1,2,\x1b[2J\n"), "--messages").out
    )


def test_one_command_takes_an_smi_export_and_a_schedule_to_a_report(bril, save, session, tmp_path):
    schedule = save(session.schedule_text(), "schedule.csv")
    flags = ["--schedule", schedule, "--onset", "dots.avi", "--delay", "300ms"]
    run = bril(
        "calibrate",
        save(session.smi(), "a&b.txt"),
        *flags,
        "-o",
        "cal.json",
        "--report",
        "r.html",
        "--json",
    )
    assert (run.status, run.err) == (0, "")
    assert run.json == json.loads((tmp_path / "cal.json").read_text())
    assert run.json["ok"] and list(run.json["eyes"]) == ["left", "right"]
    for point in run.json["eyes"]["left"]["points"]:
        assert point["used"]
        assert point["raw"] == pytest.approx(
            np.multiply(point["target"], (1.08, 0.94)) + np.array([60, -40]), abs=3
        )
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "a&amp;b.txt" in page and "top-left" in page


def test_the_monkeys_need_no_flags(shared, bril):
    run = bril("calibrate", shared / "capuchin/set3.csv.gz", "--json")
    truth = pd.read_csv(shared / "capuchin/ground_truth.csv").query("recording == 'set3'")
    found = {tuple(point["target"]): point["raw"] for point in run.json["eyes"]["gaze"]["points"]}
    errors = [
        np.hypot(*np.subtract(found[r.target_x, r.target_y], (r.x, r.y))) * r.px_per_unit
        for r in truth.itertuples()
    ]
    assert run.status == 0 and np.mean(errors) < 1.1


def test_a_rejected_calibration_exits_1_and_is_still_written(bril, save, new_session, tmp_path):
    run = bril(
        "calibrate",
        save(new_session(attentive=False).table()),
        "--eye",
        "left",
        "-o",
        "c.json",
        "--report",
    )
    assert run.status == 1 and not load_calibrations(tmp_path / "c.json").ok
    assert (tmp_path / "recording.txt.html").stat().st_size


def test_every_option_of_calibrate_has_a_flag(bril, save, session):
    path = save(session.table())
    bril("calibrate", path, "--eye", "left", "--mapping", "offset", "-o", "old.json")
    run = bril(
        *("calibrate", path, "--json", "--eye", "left", "--mapping", "Affine", "--skip", "250ms"),
        *(
            "--locator",
            "spatial",
            "--unimodality",
            "folding",
            "--scatter",
            "ogk",
            "--normality",
            "chisq",
        ),
        *("--max-iterations", 4, "--no-consolidate", "--seed", 3, "--max-error", 40),
        *("--exclude-target", "840,525", "--exclude-trial", 2, "--pin", "240,150=-320,100"),
        *("--previous", "old.json", "--center", "median", "--track-drift"),
        *("--fit-region", "face=no"),
    )
    assert run.json["eyes"]["left"]["comparison"] is not None
    settings = run.json["eyes"]["left"]["settings"]
    assert settings == {
        **{"center": "median", "track_drift": True, "fit_regions": {"face": False}},
        **{"mapping": "affine", "skip": 0.25, "max_error": 40, "locator": "spatial"},
        **{"unimodality": "folding", "scatter": "ogk", "normality": "chisq", "max_iterations": 4},
        **{"consolidate": False, "random_state": 3, "exclude_targets": [[840, 525]]},
        **{"exclude_trials": [2], "pins": [[[240, 150], [-320, 100]]]},
    }
    from_the_file = {"gaze", "targets", "trials", "time", "eye", "units", "target_units", "y_down"}
    from_the_file |= {"screen", "regions"}
    assert set(inspect.signature(calibrate).parameters) - from_the_file == {*settings, "previous"}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--locator", "tukee"], "Did you mean 'tukey'"),
        (["--delay", "300"], "300ms or 300s"),
        (["--screen-px", "big"], "1920x1080"),
        (["--column", "x"], "ROLE=NAME"),
        (["--exclude-trial", "99"], "no trial '99'"),
        (["-o", "recording.txt"], "never overwritten"),
        (["--report", "sub/../recording.txt"], "never overwritten"),
        (["-o", "other.csv"], "is no calibration"),
        (["--report", "other.csv"], "is no report"),
        (["-o", "same", "--report", "same"], "same file"),
    ],
)
def test_bad_arguments_exit_2_and_harm_nothing(bril, save, session, flags, message):
    files = [save(session.table()), save(session.table(), "other.csv")]
    run = bril("calibrate", files[0], "--json", *flags)
    assert run.status == 2 and message in run.err and run.json["ok"] is False
    assert all(file.read_text() == session.table() for file in files)


def test_no_targets_exits_2_with_what_the_file_holds(shared, bril):
    run = bril("calibrate", shared / "recordings/eyelink/bino1000.asc.gz")
    assert run.status == 2
    assert "--column target_x=t_x --column target_y=t_y" in run.err and "Target_display" in run.err


@pytest.mark.slow
def test_reading_text_does_not_wait_for_pandas(save, session):
    paths = [
        str(save(text, f"{i}.txt"))
        for i, text in enumerate([session.table(), session.asc(), session.smi()])
    ]
    code = (
        f"import sys, bril_core\nfor p in {paths}: bril_core.read_recording(p)\nprint(*sys.modules)"
    )
    modules = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, check=True
    ).stdout.split()
    assert not {b"pandas", b"h5py", b"joblib", b"openpyxl"} & set(modules)


def test_the_help_of_calibrate_begins_with_an_example_and_the_usual_flags(capsys):
    with pytest.raises(SystemExit):
        main(["calibrate", "--help"])
    text = capsys.readouterr().out
    flags = re.findall(r"^  (?:-\w[^-]*)?(--[\w-]+)", text, re.MULTILINE)
    assert flags[:6] == [
        "--output",
        "--report",
        "--schedule",
        "--onset",
        "--regions",
        "--max-error",
    ]
    assert len(flags) == len(set(flags)) > 50
    assert text.index("bril calibrate study -o results") < text.index("--output")
