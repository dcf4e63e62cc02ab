"""`bril apply`: what it writes, what it refuses, and that it reads back."""

import csv
import gzip
import json
import os
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bril_core import CalibrationSet, calibrate_recording, correct, read_recording
from bril_core.calibration import DriftTrack
from bril_plugins.writers.columns import as_numbers

#: Corrected gaze is written to a hundredth of a pixel, or finer.
ROUNDING = 0.00501


@pytest.fixture(scope="module")
def fitted(session, tmp_path_factory):
    path = tmp_path_factory.mktemp("apply") / "smi.txt"
    path.write_bytes(session.smi().encode())
    return calibrate_recording(read_recording(path, schedule=session.schedule, onset="dots"))


@pytest.fixture
def saved(fitted, tmp_path):
    """`saved(left={...})` writes the calibration with some fields of an eye changed."""

    def write(**changes):
        eyes = {eye: replace(own, **changes.get(eye, {})) for eye, own in fitted.eyes.items()}
        CalibrationSet(eyes).save(tmp_path / "cal.json")
        return "cal.json"

    return write


@pytest.mark.parametrize("export", ["smi", "studio", "asc", "table"])
def test_every_row_and_raw_value_is_kept(bril, save, saved, fitted, session, export):
    run = bril("apply", saved(), save(getattr(session, export)()), "-o", "out.csv", "--json")
    table = pd.read_csv("out.csv")
    assert run.status == 0 and len(table) == run.json["samples"] == len(session.time)
    for eye in ("left", "right"):
        raw = getattr(session, eye)
        assert_allclose(table[[f"{eye}_raw_x", f"{eye}_raw_y"]], raw)
        assert_allclose(table[[f"{eye}_x", f"{eye}_y"]], fitted.apply(raw, eye), 0, ROUNDING)
        assert (
            run.json["eyes"][eye]["outside"]
            == table[f"{eye}_outside"].sum()
            == fitted[eye].outside(raw).sum()
        )
    kept = {
        "smi": "L POR Y [px]",
        "studio": "GazePointLeftX (ADCSmm)",
        "asc": "left_pupil",
        "table": "time_ms",
    }
    assert table[kept[export]].dtype.kind in "if" and table[kept[export]].notna().all()


@pytest.mark.parametrize(
    "name",
    ["o.csv", "o.tsv.gz", "o.parquet", "o.xlsx", "sub-1_task-a_recording-eye1_physio.tsv.gz"],
)
def test_what_it_writes_reads_back(bril, save, saved, fitted, session, name):
    flags = ["--schedule", save(session.schedule_text(), "s.csv"), "--onset", "dots"]
    path = save(session.smi())
    assert bril("apply", path, "--calibration", saved(), "-o", name, *flags).status == 0
    source, back = read_recording(path), read_recording(name)
    for eye in ("left", "right"):
        assert_allclose(back.eyes[eye], fitted.apply(getattr(session, eye), eye), 0, ROUNDING)
    assert_allclose(back.time, source.time)
    assert_array_equal(back.targets, session.targets)
    assert back.messages == source.messages
    assert (back.units, back.origin, back.screen, back.rate) == (
        "px",
        "top-left",
        source.screen,
        120,
    )


def test_the_eyes_are_combined_and_read_back_apart(bril, save, saved, fitted, session):
    path = save(session.smi())
    run = bril("apply", saved(), path, "-o", "o.csv")
    assert "combined_x" in run.out and "Error bound" in run.out
    table = pd.read_csv("o.csv")
    assert_allclose(
        table[["combined_x", "combined_y"]], correct(path, fitted).combined, 0, ROUNDING
    )
    assert table.combined_x.notna().sum() > table.left_x.notna().sum()
    assert list(read_recording("o.csv").eyes) == ["left", "right"]


def test_drift_is_followed_only_through_the_recording_that_was_fitted(
    bril, save, saved, session, new_session
):
    track = {"drift_track": DriftTrack((100.0, 111.0), ((-110.0, 0.0), (0.0, 0.0)))}
    moved = {}
    for drift, export in (("followed", session.smi()), ("last offset", new_session(1).smi())):
        bril("apply", saved(), save(export), "-o", "plain.csv")
        run = bril("apply", saved(left=track, right=track), save(export), "-o", "o.csv", "--json")
        assert run.json["drift"] == drift and bool(run.err) == (drift == "last offset")
        moved[drift] = (pd.read_csv("o.csv").left_x - pd.read_csv("plain.csv").left_x).dropna()
    assert_allclose(
        moved["followed"], 10 * (session.time[moved["followed"].index] - 111), atol=2 * ROUNDING
    )
    assert_allclose(moved["last offset"], 0)
    run = bril("apply", "cal.json", "recording.txt", "--follow-drift")
    assert "drift was followed" in run.out and not run.err


def test_a_bids_dataset(bril, save, saved, session, tmp_path):
    arguments = "apply", saved(), save(session.smi(), "baby 1.txt"), "--bids", "-o", "study"
    assert bril(*arguments).status == bril(*arguments).status == 0
    run = tmp_path / "study/sub-baby1/beh/sub-baby1_task-gaze"
    sidecar = json.loads(run.with_name(f"{run.name}_recording-eye2_physio.json").read_text())
    assert sidecar["Columns"][:3] == ["timestamp", "x_coordinate", "y_coordinate"]
    assert (sidecar["RecordedEye"], sidecar["SampleCoordinateSystem"]) == (
        "right",
        "gaze-on-screen",
    )
    rows = gzip.decompress(
        run.with_name(f"{run.name}_recording-eye2_physio.tsv.gz").read_bytes()
    ).splitlines()
    assert len(rows) == len(session.time) and any(b"\tn/a\tn/a" in row for row in rows)
    assert {row.count(b"\t") + 1 for row in rows} == {len(sidecar["Columns"])}
    both = run.with_name(f"{run.name}_recording-eye3_physio.tsv.gz")
    assert "cyclopean" in run.with_name(f"{run.name}_recording-eye3_physio.json").read_text()
    expected = correct("baby 1.txt", "cal.json").combined
    assert_allclose(read_recording(both).eyes.pop("gaze"), expected, 0, ROUNDING)
    first = read_recording(run.with_name(f"{run.name}_recording-eye1_physio.tsv.gz"))
    assert list(first.eyes) == ["left", "right"]
    events = run.with_name(f"{run.name}_events.json")
    assert json.loads(events.read_text())["StimulusPresentation"]["ScreenSize"] == [0.474, 0.297]
    assert (tmp_path / "study/dataset_description.json").exists()
    events.write_text("{}")
    assert "BRIL did not write it" in bril(*arguments).err and events.read_text() == "{}"


def test_text_stays_text(bril, save, saved):
    texts = ['=HYPERLINK("x")', "+1+1", "@a", "-2+3", "a;=1", "-2.5", "007"]
    table = pd.DataFrame(
        {"time_s": np.arange(7) / 100, "left_x": 500, "left_y": 500, "message": texts, "=id": "007"}
    )
    path = save(table.to_csv(index=False))
    for name in ("o.csv", "o.xlsx"):
        assert bril("apply", saved(), path, "-o", name).status == 0
        assert [message.text for message in read_recording(name).messages] == texts
    with open("o.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["message"] for row in rows] == [f"'{text}" for text in texts[:4]] + texts[4:]
    assert rows[0]["'=id"] == "007"
    cells = [cell for row in openpyxl.load_workbook("o.xlsx").active.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value in [*texts, "=id"]} == {"s"}


def test_a_decimal_mark_that_is_named_is_heeded(bril, save, saved):
    run = bril("apply", saved(), save("left_x,left_y\n800.5,500\n"), "--decimal", ".")
    assert run.status == 0 and "--decimal" not in run.err


def test_saturated_readings_become_missing(bril, save, saved):
    path = save("left_x,left_y\n32767,5\n800,500\n9000,500\n")
    run = bril("apply", saved(left={"rails": ((32767.0,), ())}), path)
    table = pd.read_csv("recording_corrected.csv")
    assert table.left_x.isna().tolist() == [True, False, False] and table.left_raw_x[0] == 32767
    assert "1 of them (50.0%) outside" in run.out and "1 saturated" in run.out


def test_a_rejected_calibration_needs_force(bril, save, saved, session):
    rejected = {"ok": False, "problems": ["Too few looks."]}
    arguments = "apply", saved(left=rejected, right=rejected), save(session.smi()), "-o", "o.csv"
    run = bril(*arguments, "--json")
    assert (
        (run.status, run.json["ok"]) == (1, False) and "--force" in run.err and "Too few" in run.err
    )
    assert not os.path.exists("o.csv")
    assert (
        bril(
            "validate",
            arguments[2],
            "-c",
            "cal.json",
            "--schedule",
            save(session.schedule_text(), "s"),
            "--onset",
            "dots",
        ).status
        == 1
    )
    assert bril(*arguments, "--force").status == 0 and pd.read_csv("o.csv").left_x.notna().any()


def test_one_rejected_eye_keeps_only_its_raw_values(bril, save, saved, session):
    run = bril("apply", saved(left={"ok": False}), save(session.smi()), "-o", "o.csv")
    table = pd.read_csv("o.csv")
    assert run.status == 0 and "left eye was not corrected" in run.err
    assert (
        table.left_x.isna().all() and table.left_raw_x.notna().any() and table.right_x.notna().any()
    )


def test_other_units_are_refused(bril, save, saved, session):
    run = bril("apply", saved(), save(session.gazepoint()), "--force")
    assert run.status == 2 and "px" in run.err and "fraction" in run.err
    for scale in (1e-3, 30):
        table = pd.DataFrame(session.left * scale, columns=["left_x", "left_y"])
        run = bril("apply", saved(), save(table.to_csv()))
        assert run.status == 2 and "other units" in run.err


def test_correcting_twice_is_pointed_out(bril, save, saved, session):
    assert bril("apply", saved(), save(session.smi()), "-o", "once.csv").err == ""
    assert "corrected already" in bril("apply", saved(), "once.csv", "-o", "twice.csv").err
    assert_allclose(pd.read_csv("twice.csv").source_left_raw_x, session.left[:, 0])


def test_an_unnamed_eye_needs_choosing(bril, save, saved, fitted):
    path = save("x_px,y_px\n800,500\n")
    assert "--eye" in bril("apply", saved(), path).err
    bril("apply", saved(), path, "--eye", "right", "-o", "o.csv")
    assert_allclose(
        pd.read_csv("o.csv")[["x", "y"]], fitted.apply([[800, 500]], "right"), 0, ROUNDING
    )


@pytest.mark.parametrize("name", ["other.csv", "other.parquet", "other.xlsx"])
def test_another_recording_is_not_overwritten_but_earlier_output_is(bril, save, saved, name):
    arguments = "apply", saved(), save("left_x,left_y\n800,500\n"), "-o", name
    assert bril(*arguments).status == bril(*arguments).status == 0
    raw = pd.DataFrame({"x": [1, 2], "y": [3, 4]})
    {"csv": raw.to_csv, "parquet": raw.to_parquet, "xlsx": raw.to_excel}[name[6:]](name)
    assert "holds no gaze that BRIL corrected" in bril(*arguments).err
    assert read_recording(name).eyes["gaze"].tolist() == [[1, 3], [2, 4]]


def test_its_own_recording_is_read_as_it_was_calibrated(bril, save, session):
    path = save(session.table().replace("left_", "p_").replace("right_", "q_"))
    bril("calibrate", path, "--column", "x=p_x", "--column", "y=p_y", "-o", "cal.json")
    run = bril("apply", "cal.json", path)
    assert run.status == 0 and "with the same columns" in run.err


def test_the_input_is_never_overwritten(bril, save, saved, session, tmp_path):
    path = save(session.table(), "in.csv")
    os.link(path, tmp_path / "link.csv")
    for name in ("in.csv", "./new/../in.csv", "link.csv", "cal.json"):
        run = bril("apply", saved(), path, "-o", name, "--force")
        assert run.status == 2 and "never overwritten" in run.err
    assert path.read_text() == session.table()
    assert "End it in .csv" in bril("apply", saved(), path, "-o", "out.mat").err


@pytest.mark.parametrize("export", ["smi", "studio", "table", "gazepoint", "pygaze", "neon"])
def test_columns_kept_as_numbers_give_the_same_recording(save, session, export):
    path = save(getattr(session, export)())
    text, numbers = (read_recording(path, keep_columns=how) for how in (True, "numbers"))
    assert text.extra.keys() == numbers.extra.keys() and text.messages == numbers.messages
    for name in ("time", "targets", "trials"):
        assert_array_equal(getattr(text, name), getattr(numbers, name))
    for eye in text.eyes:
        assert_array_equal(text.eyes[eye], numbers.eyes[eye])
    for name, values in numbers.extra.items():
        assert_array_equal(as_numbers(text.extra[name]), as_numbers(values))


def test_long_numbers_and_late_untidy_rows_survive_being_kept_as_numbers(save, tmp_path):
    rows = "".join(f"{10**18 + 10**6 * i},{i % 97}.5,7,0{i % 9}\n" for i in range(3))
    assert read_recording(save(f"time_ns,x,y,code\n{rows}"), keep_columns="numbers").extra[
        "time_ns"
    ].tolist() == [str(10**18 + 10**6 * i) for i in range(3)]
    rows = "".join(f"{i},{i % 97}.5,{i % 89}\n" for i in range(200_000))
    for last, packed in (("200000,NA,NA\n", False), ("200000,,\n", True)):
        content = f"time_ms,x,y\n{rows}{last}".encode()
        path = tmp_path / ("long.csv.gz" if packed else "long.csv")
        path.write_bytes(gzip.compress(content, 1) if packed else content)
        gaze = read_recording(path, keep_columns="numbers").eyes["gaze"]
        assert_array_equal(gaze[:, 0], [*(np.arange(200_000) % 97 + 0.5), np.nan])
