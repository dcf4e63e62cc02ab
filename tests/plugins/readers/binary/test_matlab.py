"""A lab's own MAT-files, written by SciPy, hdf5storage, mat-io, GNU Octave and MATLAB."""

import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

from bril_core import BrilWarning, InputError, Source, calibrate_recording, read_recording
from bril_plugins.readers.binary import matfile, values

pytestmark = pytest.mark.filterwarnings("error::bril_core.BrilWarning")


@pytest.fixture
def read(rig, tmp_path):
    def run(variables, columns=None, version="7", **options):
        rig.mat(tmp_path / "a.mat", variables, version)
        return read_recording(tmp_path / "a.mat", columns=columns, **options)

    return run


def layouts(t, cell):
    """Each as its variables, and the names that it needs."""
    x, y, (tx, ty) = t.eye[..., 0], t.eye[..., 1], t.targets.T
    clock = np.tile(t.time, 10)
    trial = np.repeat(np.arange(1, 11), len(t.time))
    each = list(zip(t.eye, t.targets, strict=True))
    flat = {"eye_x": x.ravel(), "eye_y": y.ravel(), "t": clock, "trial": trial}
    return {
        "vectors": (flat | {"tgtX": t.shown[:, :1], "tgtY": t.shown[:, 1:]}, None),
        "by trial number": (flat | {"targetPos": t.targets}, None),
        "struct": ({"d": {"eye": {"x": x, "y": y}, "target": {"x": tx, "y": ty}, "Fs": 500}}, None),
        "rows": ({"eyeX": x, "eyeY": y, "time": t.time, "targetX": tx, "targetY": ty}, None),
        "columns": ({"eyeH": x.T, "eyeV": y.T, "time_ms": t.time, "target": t.targets}, None),
        "cube": ({"gaze": t.eye, "time": t.time, "target_xy": t.targets.T}, None),
        "cells": ({"eyepos": cell(*t.eye), "targets": cell(*t.targets), "fs": 500.0}, None),
        "structs": ({"tr": [{"eye": e.T, "target": p, "time": t.time} for e, p in each]}, None),
        "cells of channels": (
            {"ft": {"trial": cell(*(e.T for e in t.eye)), "fsample": 500.0}, "target": t.targets},
            {"x": "ft.trial{:}(1,:)", "y": "ft.trial{:}(2,:)"},
        ),
        "bhv_read": (
            {
                "BHV": {
                    "AnalogData": cell(*({"EyeSignal": e} for e in t.eye)),
                    "AnalogInputFrequency": 500.0,
                },
                "calibration": {"target": t.targets},
                "spikes": {"time": clock * 3},
            },
            None,
        ),
        "one matrix": (
            {"m": np.column_stack([clock, t.gaze, t.shown])},
            {"time": "m(:,1)", "x": "m(:,2)", "y": "m(:, 3)", "target_x": "m(:,4:end)"},
        ),
        "named in structs": (
            {"s": [{"ai": np.column_stack([t.time, e]), "fp": {"at": p}} for e, p in each]},
            {"time": "s.ai(:,1)", "x": "s(:).ai(:,2)", "y": "S.ai(:,3)"}
            | {"target_x": "s.fp.at(1)", "target_y": "s.fp.at(2)"},
        ),
    }


@pytest.mark.parametrize("version", ["6", "7.3"])
@pytest.mark.parametrize("layout", range(12))
def test_every_layout_gives_the_same_samples(read, rig, trials, layout, version):
    recording = read(*list(layouts(trials, rig.cell).values())[layout], version)
    assert recording.format == "matlab" and list(recording.eyes) == ["gaze"]
    assert_array_equal(recording.eyes["gaze"], trials.gaze)
    assert_array_equal(recording.targets, trials.shown)
    assert_allclose(recording.time, np.tile(trials.time, 10) / 1000)
    assert_array_equal(recording.trials, np.repeat(np.arange(1, 11), 150))


def test_version_4_and_a_calibration(read, rig, trials):
    recording = read(*layouts(trials, rig.cell)["rows"], "4")
    calibration = calibrate_recording(recording, skip=0, mapping="gain_offset")
    assert_allclose(calibration.apply([1 + 8.8, -2 + 5.4]), [8, 6], atol=0.1)


def test_trials_of_unequal_length_and_empty_ones(read, trials):
    eyes = [trials.eye[0], np.empty((0, 0)), trials.eye[2][:2]]
    each = [{"eye": e, "target": p} for e, p in zip(eyes, trials.targets, strict=False)]
    recording = read({"trials": each})
    assert_array_equal(recording.eyes["gaze"], np.vstack([eyes[0], eyes[2]]))
    assert recording.trials[-3:].tolist() == [1, 3, 3]
    assert_array_equal(recording.targets[-1], trials.targets[2])


def test_padding_is_no_sample(read, trials):
    eye, time = trials.eye.copy(), np.tile(trials.time, (10, 1))
    eye[0, 100:], time[0, 100:], eye[1, 5] = np.nan, np.nan, np.nan
    recording = read({"eye": eye, "time": time, "target": trials.targets})
    assert len(recording) == 1450 and np.isnan(recording.eyes["gaze"][:, 0]).sum() == 1


def test_two_eyes_validity_units_and_other_columns(read, trials):
    x, y = trials.gaze.T
    valid = np.arange(len(x)) % 3 > 0
    data = {"left_x_deg": x, "left_y_deg": y, "right_x_deg": -x, "right_y_deg": y}
    data |= {"left_valid": valid, "pupil": x * 2, "hand": {"x": y, "y": y}}
    recording = read({"data": data}, keep_columns=True)
    assert recording.units == "deg" and list(recording.eyes) == ["left", "right"]
    assert_array_equal(np.isfinite(recording.eyes["left"][:, 0]), valid)
    assert_array_equal(recording.extra["pupil"], x * 2)


@pytest.mark.parametrize("turned", [False, True])
def test_a_matrix_that_nothing_orients_is_judged_by_its_steps(read, trials, turned):
    eye = np.tile(trials.eye[:, :20], (3, 1, 1))
    x, y = (own.T if turned else own for own in (eye[..., 0], eye[..., 1]))
    with pytest.warns(BrilWarning, match="30 trials of 20 samples"):
        assert_array_equal(read({"eyeX": x, "eyeY": y}).eyes["gaze"], eye.reshape(-1, 2))


def test_a_continuous_signal_with_a_list_of_targets(read, trials):
    onsets = np.arange(10) * 300.0 + 20
    data = {"eye": trials.gaze, "time": np.arange(1500) * 2.0, "target": trials.targets}
    data |= {"on": onsets, "off": onsets + 200, "in_seconds": onsets / 1000}
    with pytest.warns(BrilWarning, match="--column schedule_start=NAME"):
        assert read(data).targets is None
    recording = read(data, {"schedule_start": "on", "schedule_end": "off"})
    up = np.tile((trials.time >= 20) & (trials.time < 220), 10)
    assert_array_equal(recording.targets, np.where(up[:, None], trials.shown, np.nan))
    with pytest.raises(InputError, match="must be on the samples' clock"):
        read(data, {"schedule_start": "in_seconds"})


def test_an_onset_in_each_trial(read, trials):
    data = {"eye": trials.eye, "t": trials.time, "target": trials.targets, "on": np.arange(10) * 2}
    shown = np.isfinite(read(data, {"schedule_start": "on"}).targets[:, 0]).reshape(10, -1)
    assert shown.sum(1).tolist() == list(range(150, 140, -1))


V = np.arange(50.0)


@pytest.mark.parametrize(
    ("variables", "columns", "message"),
    [
        ({"hand": {"x": V, "y": V}}, None, "no variable has a usual name"),
        ({"screen": {"x": 1920, "y": 1080}}, None, "no variable has a usual name"),
        ({"a": {"eye_x": V, "eye_y": V}, "b": {"eye_x": V, "eye_y": V}}, None, "any of 'a.eye_x'"),
        ({"eyeX": np.c_[V, V], "eyeY": np.c_[V, V], "t": V}, None, "trials or channels"),
        ({"eyeX": V, "eyeY": V[1:]}, None, "'eyeY' does not fit 'eyeX'"),
        ({"m": np.c_[V, V, V]}, {"x": "m"}, "no dimension of two"),
        ({"m": np.c_[V, V]}, {"x": "m(:,0)", "y": "m(:,1)"}, "not within 1 to 2"),
        ({"m": np.c_[V, V]}, {"x": "n"}, "nothing there is named 'n'"),
        ({"m": np.c_[V, V]}, {"x": "m[0]"}, "not written as"),
        ({"eye": np.c_[V, V], "c": V[:7]}, {"time": "c"}, "'c' does not fit 'eye'"),
    ],
)
def test_what_could_be_misread_is_refused(read, variables, columns, message):
    with pytest.raises(InputError, match=message):
        read(variables, columns)


def test_inspect_lists_the_variables(rig, bril, tmp_path, trials):
    each = [{"ch": eye[: 100 + n]} for n, eye in enumerate(trials.eye)]
    rig.mat(tmp_path / "a.mat", {"tr": each, "grid": np.ones((3, 5)), "monkey": "Ju"})
    refused = bril("inspect", "a.mat")
    assert refused.status == 2
    assert "tr.ch: 10 of ?x2\n  grid: 3x5\n  monkey: text" in refused.err
    found = bril("inspect", "a.mat", "--column", "x=tr.ch", "--json").json
    assert found["samples"] == 1045 and found["columns"] == ["tr.ch", "grid", "monkey"]


def test_the_variables_before_a_cut_are_read(rig, tmp_path, trials):
    rig.mat(path := tmp_path / "a.mat", {"eye": trials.gaze, "lfp": trials.gaze})
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.warns(BrilWarning, match="cut short"):
        assert_array_equal(read_recording(path).eyes["gaze"], trials.gaze)
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(InputError, match="cut short"):
        read_recording(path)


def test_files_that_matlab_itself_wrote(need):
    folder = Path(scipy.io.matlab.__file__).parent / "tests/data"
    need(folder.is_dir(), "needs SciPy's test files")

    def leaves(name):
        with matfile.variables(Source(folder / name)) as found:
            return {
                path: [p if isinstance(p, str) else values.numbers(p).tolist() for p in pieces]
                for path, pieces in values.leaves([found]).items()
            }

    row = {"testdouble": [[(np.arange(9) * np.pi / 4).tolist()]]}
    for name in ("double_4.2c_SOL2", "double_6.1_SOL2", "double_7.4_GLNX86", "hdf5_7.4_GLNX86"):
        assert leaves(f"test{name}.mat") == row
    assert leaves("teststructarr_7.4_GLNX86.mat") == {
        "teststructarr.one": [[[1]], "number 1"],
        "teststructarr.two": [[[2]], "number 2"],
    }


@pytest.mark.slow
def test_files_that_octave_wrote(need, tmp_path):
    need(shutil.which("octave-cli"), "needs GNU Octave")
    script = (
        "for k = 1:3, trial(k).eye = int16([k*(1:k+4); -(1:k+4)]'); trial(k).target = [k -k]; end; "
        "save -v7 a.mat trial; save -text b.mat trial"
    )
    subprocess.run(["octave-cli", "--norc", "--eval", script], cwd=tmp_path, check=True)
    recording = read_recording(tmp_path / "a.mat")
    assert len(recording) == 18 and recording.eyes["gaze"][-1].tolist() == [21, -7]
    assert recording.targets[5].tolist() == [2, -2]
    with pytest.raises(InputError, match="save -v7"):
        read_recording(tmp_path / "b.mat")


@pytest.mark.slow
@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_tables_need_the_extra(need, tmp_path, trials, version, monkeypatch):
    need(importlib.util.find_spec("matio"), "needs the matlab extra")
    import pandas as pd
    from matio import save_to_mat

    table = pd.DataFrame(np.c_[trials.gaze, trials.shown], columns=["x", "y", "tar_x", "tar_y"])
    save_to_mat(str(path := tmp_path / "a.mat"), {"T": table, "fs": np.array([[500.0]])}, version)
    recording = read_recording(path)
    assert_array_equal(recording.eyes["gaze"], trials.gaze)
    assert_array_equal(recording.targets, trials.shown)
    assert recording.rate == 500
    monkeypatch.setitem(sys.modules, "matio", None)
    with pytest.raises(InputError, match=r"bril\[matlab\]"):
        read_recording(path)


def test_a_clock_that_counts_samples(read, trials):
    data = {"eye": trials.gaze, "t": np.arange(1500.0), "fs": 500.0}
    with pytest.warns(BrilWarning, match="states 500 Hz, and 't' gives 1000 Hz"):
        assert read(data).rate is None
    assert read(data, {"time": "none"}).time[500] == 1


@pytest.mark.parametrize("name", ["sampFreq", "SamplingRateHz", "eyeFs", "sample_freq"])
def test_an_empty_clock_gives_way_to_the_stated_rate(rig, tmp_path, trials, name):
    samples = np.column_stack([np.full(1500, np.nan), trials.gaze])
    rig.mat(tmp_path / "a.mat", {"rec": {"pos": samples, name: 250.0}})
    columns = {role: f"rec.pos(:,{place})" for place, role in enumerate(("time", "x", "y"), 1)}
    with pytest.warns(BrilWarning, match="gives no time, since it is empty"):
        recording = read_recording(tmp_path / "a.mat", columns=columns)
    assert recording.rate == 250 and recording.time[250] == 1


@pytest.mark.parametrize("layout", ["edf2mat", "structs", "cell", "loose", "named"])
@pytest.mark.parametrize("per_second", [1, 1000])
def test_messages_with_times_of_their_own(rig, tmp_path, trials, layout, per_second):
    time = (5 + np.arange(1500) / 500) * per_second
    texts = [f"TARGET {x} {y}" for x, y in trials.targets]
    pairs = list(zip(time[::150], texts, strict=True))
    variables = {
        "edf2mat": {"events": {"Messages": {"time": time[::150], "info": rig.cell(*texts)}}},
        "structs": {"FEVENT": [{"sttime": when, "message": text} for when, text in pairs]},
        "cell": {"msgs": rig.cell(*(x for pair in pairs for x in pair), shape=(10, 2))},
        "loose": {"messages": rig.cell(*texts), "messageTimes": time[::150]},
        "named": {"log": {"onset": time[::150], "what": rig.cell(*texts)}},
    }[layout]
    rig.mat(tmp_path / "a.mat", {"samples": {"time": time, "eye": trials.gaze}, **variables})
    columns = {"message": "log.what"} if layout == "named" else {}
    recording = read_recording(tmp_path / "a.mat", columns=columns, target_message="TARGET {x} {y}")
    assert_array_equal(recording.targets, trials.shown)


def test_the_messages_of_a_real_file(shared):
    recording = read_recording(shared / "recordings/edf2mat/eyedata.mat")
    assert len(recording.messages) == 7 and recording.messages[0].time == 1090
