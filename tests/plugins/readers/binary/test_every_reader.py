"""What holds for all readers at once. A new reader fails here until it has a file."""

import dataclasses
import importlib.util
import json
import warnings

import h5py
import numpy as np
import pytest

from bril_core import BrilWarning, InputError, ReadOptions, read_recording, registry
from bril_core.reading import ROLES

ROWS = np.arange(60)
TIME = 10 + ROWS / 100
GAZE = np.random.default_rng(0).uniform(0.2, 0.8, (60, 2)).round(4)
#: A value of each option that a reader cannot heed without a difference in what it gives.
OPTIONS = {
    "time_unit": "ns",
    "decimal": ",",
    "encoding": "cp037",
    "sheet": "Nowhere",
    "session": "nobody",
    "min_confidence": 0.99,
    "signal": "raw",
    "units": "volts",
    "target_units": "volts",
    "origin": "center-y-down",
    "target_origin": "bottom-left",
    "screen_px": (801, 601),
    "screen_mm": (401, 301),
    "distance_mm": 601,
    "schedule": [(0, 0.1, 1, 2)],
    "schedule_unit": "ms",
    "schedule_kind": "path",
    "onset": "never",
    "occurrence": 2,
    "delay": 0.05,
    "target_message": "never {x} {y}",
    "target_end": "never",
    "target_duration": 0.02,
    "regions": "nowhere.csv",
    "regions_onset": "never",
    "regions_delay": 0.1,
    "stimulus_size": (800, 600),
    "stimulus_box": (0, 0, 800, 600),
}
#: `keep_columns` has nothing to do in a file without other columns. The rest are tested apart.
APART = {"format", "keep_columns", "columns", "missing"}


def rows(header, *columns, separator=","):
    lines = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([*filter(None, [header]), *lines, ""])


def write_iohub(path, time):
    names = ["time", "gaze_x", "gaze_y", "status"]
    with h5py.File(path, "w") as file:
        table = np.rec.fromarrays([time, *GAZE.T, 0 * ROWS], names=names)
        file["data_collection/events/eyetracker/MonocularEyeSampleEvent"] = table


def write_nwb(path, time):
    with h5py.File(path, "w") as file:
        file["session_start_time"] = file["identifier"] = "1"
        file["acquisition/eye/data"], file["acquisition/eye/timestamps"] = GAZE, time


def write_bids(path, time):
    path.write_text(rows("", time, *GAZE.T, separator="\t"))
    facts = {"Columns": ["timestamp", "x_coordinate", "y_coordinate"]}
    path.with_suffix(".json").write_text(json.dumps(facts))


def write_titta(rig, path, time):
    gaze = {
        f"left_gaze_point_on_display_area_{a}": own for a, own in zip("xy", GAZE.T, strict=True)
    }
    rig.titta_hdf5(path, {"system_time_stamp": time * 1e6, **gaze}, [(10_100_000, "go")])


@pytest.fixture
def file_of(rig, trials, new_session, tmp_path, need, request):
    """`file_of(name)` writes a small file for that reader. With `stray`, one time is far off."""

    def write(name, stray=False):
        session, time = new_session(seconds=0.1), TIME.copy()
        if stray:
            session.time[30], time[30] = 2.0, 2.0
        ones = ROWS * 0 + 1
        texts = {
            "eyelink": session.asc,
            "tobii-studio": session.studio,
            "tobii-pro-lab": session.pro_lab,
            "tobii-sdk": session.sdk,
            "eprime": session.eprime,
            "psychopy-tobii": session.psychopy_tobii,
            "pygaze": session.pygaze,
            "data-viewer": session.dataviewer,
            "neon": session.neon,
            "smi": session.smi,
            "gazepoint": session.gazepoint,
            "table": session.table,
            "pupil-core": lambda: rows(
                "gaze_timestamp,norm_pos_x,norm_pos_y,confidence", time, *GAZE.T, ones * 0.9
            ),
            "etdqualitizer": lambda: rows(
                "timestamp,left_x,left_y,target_id,tar_x,tar_y",
                *(time * 1000, *GAZE.T * 100, ROWS // 30, ROWS // 30 * 90, ones),
            ),
        }
        writers = {
            "iohub": write_iohub,
            "nwb": write_nwb,
            "bids": write_bids,
            "titta": lambda path, time: write_titta(rig, path, time),
            "matlab": lambda path, time: rig.mat(path, {"t": time, "eye": GAZE}),
            "monkeylogic": lambda path, _: rig.bhv2(
                path, rig.ml_session(trials.eye, trials.targets)
            ),
        }
        path = tmp_path / ("a_physio.tsv" if name == "bids" else "file")
        if name == "eyelink-edf":
            need(importlib.util.find_spec("eyelinkio"), "needs the edf extra")
            folder = request.getfixturevalue("shared") / "recordings/edf"
            return folder / ("stray_time.edf" if stray else "example.edf")
        if name in texts:
            path.write_text(texts[name](), encoding="utf-8", newline="")
        else:
            writers[name](path, time)
        return path

    return write


def outcome(path, **options):
    """All that reading gives, and its warnings; or the error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BrilWarning)
        try:
            found = read_recording(path, **options)
        except InputError as error:
            return error
    arrays = [*found.eyes.values(), found.time, found.targets, found.trials]
    facts = found.screen, found.units, found.target_units, found.origin, found.messages
    return [np.asarray(each, float).tobytes() for each in arrays], facts, len(caught)


def test_each_option_is_tried():
    assert OPTIONS.keys() | APART == {field.name for field in dataclasses.fields(ReadOptions)}


@pytest.mark.slow
@pytest.mark.parametrize("name", registry.names("readers"))
def test_an_option_is_used_or_is_said_to_have_no_effect(file_of, name):
    path = file_of(name)
    plain, recording = outcome(path), read_recording(path)
    assert recording.format == name and plain[2] == 0
    gaze = next(iter(recording.eyes.values()))
    tried = [{option: value} for option, value in OPTIONS.items()]
    tried += [{"columns": {role: "nothing"}} for role in ROLES]
    # Two formats already have what the other values say.
    own = {"tobii-pro-lab": {"decimal": "."}, "neon": {"time_unit": "s"}}.get(name, {})
    tried = [{option: own.get(option, value) for option, value in each.items()} for each in tried]
    tried += [{"missing": float(gaze[np.isfinite(gaze)][0])}]
    ignored = [options for options in tried if outcome(path, format=name, **options) == plain]
    assert not ignored


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name == "eyelink-edf"))
        for name in sorted(set(registry.names("readers")) - {"monkeylogic"})
    ],
)
def test_a_stray_time_costs_its_own_sample_and_is_named(file_of, name):
    """MonkeyLogic's samples have no times of their own."""
    with pytest.warns(BrilWarning) as caught:
        recording = read_recording(file_of(name, stray=True))
    said = [str(each.message) for each in caught]
    assert sum("1 sample has a stray time" in text for text in said) == 1
    assert np.all(np.diff(recording.time) > 0) and not any("restarts" in text for text in said)
    if name == "eyelink-edf":
        assert len(recording) == 178_859
        return
    whole = read_recording(file_of(name))
    assert recording.time.tolist() == np.delete(whole.time, 30).tolist()
    assert (recording.messages, recording.stimuli) == (whole.messages, whole.stimuli)
