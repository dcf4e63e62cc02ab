"""What differs on Windows. On Linux, `bash .ci/windows` runs these under wine."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from bril_core import BrilWarning, InputError, Study
from bril_core.cli import main
from bril_core.files import write_text
from bril_plugins.simulation import simulate_recording

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows: bash .ci/windows")
QUIET = ["--no-progress"]


def python(*arguments, program=sys.executable, **environment):
    done = subprocess.run(
        [program, *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        env={**os.environ, **environment},
        timeout=200,
    )
    assert done.returncode == 0, (done.stdout + done.stderr).decode(errors="replace")
    return done.stdout


def record(path, seed):
    seen = simulate_recording(seed=seed, rate=60).recording
    columns = {"time_s": seen.time, "trial": seen.trials}
    columns |= dict(zip(("target_x", "target_y"), seen.targets.T, strict=True))
    columns |= dict(zip("xy", seen.eyes["gaze"].T, strict=True))
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(columns).to_csv(path, index=False)


@pytest.fixture
def lab(tmp_path, monkeypatch):
    record(tmp_path / "Zoë 眼" / "study" / "anna.csv", 1)
    record(tmp_path / "Zoë 眼" / "study" / "día 2" / "眼.csv", 2)
    monkeypatch.chdir(tmp_path / "Zoë 眼")


def test_a_study_with_workers_gives_a_summary_that_excel_can_read(lab):
    # The code page of a console whose output is redirected.
    command = ["-m", "bril_core", "calibrate", "study", "-o", "results", "-j", "2", *QUIET]
    python(*command, PYTHONIOENCODING="cp1252")
    summary = Path("results/summary.csv").read_bytes()
    assert summary.startswith(b"\xef\xbb\xbf") and "día 2/眼.csv".encode() in summary
    assert b"\\" not in summary and b"\r\r" not in summary
    assert main(["apply", "results", "-o", "corrected", "--no-progress"]) == 0
    assert len(pd.read_csv("corrected/día 2/眼_corrected.csv")) > 500


def test_the_console_gets_wildcards_and_a_code_page_without_our_letters(lab):
    command = ["-m", "bril_core", "calibrate", "study\\d*\\*.csv", "--json"]
    assert json.loads(python(*command, PYTHONIOENCODING="cp437"))


def test_a_summary_that_is_open_in_another_program_stops_no_rerun(lab):
    assert main(["calibrate", "study", "-o", "results", "-j", "1", *QUIET]) == 0
    record(Path("study/cleo.csv"), 3)
    with open("results/summary.csv", "rb"), pytest.warns(BrilWarning, match="Excel"):
        assert len(Study("study", "results").run(reports=False, jobs=1)) == 3
    assert "cleo" in Path("results/summary-new.csv").read_text("utf-8")


def test_a_file_that_is_open_is_named_and_left_whole(tmp_path):
    write_text(tmp_path / "a.csv", "old")
    with open(tmp_path / "a.csv"), pytest.raises(InputError, match="another program"):
        write_text(tmp_path / "a.csv", "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_path_of_over_260_characters_works_or_is_named_as_the_cause(lab, capsys):
    results = Path(*["a folder with a long name, as synced drives have"] * 6)
    status = main(["calibrate", "study", "-o", str(results), "-j", "1", *QUIET])
    if status == 0:
        # Not `Study.open`: under wine, Python cannot resolve a path this long.
        assert len(pd.read_csv(results / "summary.csv")) == 2
    else:
        assert "260 characters" in capsys.readouterr().err


def test_a_long_path_that_is_refused_is_named_as_the_cause(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="260 characters"):
        write_text(tmp_path / "file" / ("a" * 240), "text")


@pytest.mark.parametrize(
    "name", ["nul", "NUL.json", "con.json", "aux/a.json", "a:b.json", "a?.json"]
)
def test_a_name_that_windows_reserves_is_refused_and_named(tmp_path, name):
    with pytest.raises(InputError, match="Windows"):
        write_text(f"{tmp_path}\\{name}", "text")
    assert not list(tmp_path.iterdir())


def test_the_fitter_needs_no_console(tmp_path):
    code = (
        "import os, pathlib, sys; from bril_psychopy.fitting import jobs, worker; "
        "fits = worker.Worker(); fits.submit(jobs.warm_up).result(); "
        "pathlib.Path(sys.argv[1]).write_text(str(fits.submit(os.getpid).result() != os.getpid()))"
    )
    python("-c", code, tmp_path / "said", program=Path(sys.executable).with_name("pythonw.exe"))
    assert (tmp_path / "said").read_text() == "True"


def test_a_calibration_in_a_window_is_loaded_by_the_next_visit(lab):
    python(Path(__file__).with_name("visit.py"))
    said = json.loads(Path("said.json").read_text())
    assert said["statuses"] == ["accepted", "loaded"] and not said["warnings"], said
    assert said["error"] < 0.02
    assert "<html" in Path("data/Zoë_1_cal_001.html").read_text("utf-8")
    assert "\\" not in json.loads(Path("data/Zoë_1_in_use.json").read_bytes())["to_load"][0]
