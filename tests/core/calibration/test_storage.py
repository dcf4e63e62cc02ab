import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bril_core import (
    CalibrationSet,
    InputError,
    Mapping,
    calibrate,
    calibrate_recording,
    load_calibration,
    load_calibrations,
)
from bril_core.calibration.saving import VERSION
from bril_plugins.simulation import simulate_recording

SAMPLES = Path(__file__).parent / "samples"
TEXT = (SAMPLES / "version-1.json").read_text()
TEXT_2 = (SAMPLES / "version-2.json").read_text()


def test_a_calibration_round_trips_exactly(session, tmp_path):
    gaze, targets, trials = session().each(session.nine).arrays
    first = calibrate(gaze, targets, trials, exclude_targets=[(0, 0)], units='"ü"\n[1,\n2]')
    second = calibrate(gaze, targets, trials, previous=first).shifted((0.1, 1 / 3))
    for calibration in (first, second):
        calibration.save(tmp_path / "c.json")
        loaded = load_calibration(tmp_path / "c.json")
        assert loaded == calibration
        assert np.array_equal(loaded.apply(gaze), calibration.apply(gaze))


def test_there_is_a_sample_of_every_format_version():
    versions = [json.loads(path.read_text())["version"] for path in SAMPLES.glob("*.json")]
    assert sorted(versions) == list(range(1, VERSION + 1))


def test_version_1_opens_whole():
    eyes = load_calibration(SAMPLES / "version-1.json")
    assert isinstance(eyes, CalibrationSet)
    now = eyes.to_dict()["eyes"]
    for eye, stored in json.loads(TEXT)["eyes"].items():
        assert {name: now[eye][name] for name in stored} == stored
    assert (eyes["left"].ok, eyes["right"].ok, eyes["right"].mapping) == (True, False, None)
    left = load_calibration(SAMPLES / "version-1.json", "left")
    used = [p for p in left.points if p.used]
    misses = left.apply([p.raw for p in used]) - [p.target for p in used]
    assert np.linalg.norm(misses, axis=1) == pytest.approx([p.residual for p in used])


def test_version_3_opens_whole():
    stored = json.loads((SAMPLES / "version-3.json").read_text())["eyes"]["gaze"]
    calibration = load_calibration(SAMPLES / "version-3.json")
    assert {name: calibration.to_dict()[name] for name in stored} == stored
    assert calibration.viewing.used == ["left", "right"] and calibration.aspect == 1
    assert calibration.apply([15, -9]) == pytest.approx([12, -7], abs=0.5)


def test_version_2_opens_whole():
    eyes = load_calibrations(SAMPLES / "version-2.json")
    now = eyes.to_dict()["eyes"]
    for eye, stored in json.loads(TEXT_2)["eyes"].items():
        assert {name: now[eye][name] for name in stored} == stored
    left = eyes["left"]
    assert left.pursuit and left.drift_track.steps and left.provenance.name == "visit.csv"


def test_a_moving_target_alone_round_trips(tmp_path):
    recording = simulate_recording(layout=None, path="cover", rate=60, attention=0.9).recording
    calibrations = calibrate_recording(recording)
    calibrations.save(tmp_path / "c.json")
    assert calibrations.ok and not calibrations["gaze"].points
    assert load_calibrations(tmp_path / "c.json") == calibrations


@pytest.mark.parametrize(
    ("key", "change"), [("times", reversed), ("offsets", lambda offsets: offsets[1:])]
)
def test_a_damaged_drift_is_refused(tmp_path, key, change):
    document = json.loads(TEXT_2)
    track = document["eyes"]["left"]["drift_track"]
    track[key] = list(change(track[key]))
    (tmp_path / "c.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="its drift"):
        load_calibrations(tmp_path / "c.json")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT[: len(TEXT) // 2], "cut off"),
        ("", "cut off"),
        ("[1]", "not a BRIL calibration"),
        (TEXT.replace('"version": 1', '"version": 99'), "newer.*Upgrade BRIL"),
        (TEXT.replace('"mapping": "affine"', '"mapping": "spline"'), "'spline'.*Install"),
        (TEXT.replace('"mapping": "affine"', '"mapping": "cubic"'), "coefficients do not suit"),
        (TEXT.replace('"used": true', '"used": "yes"'), r"points\[0\].used cannot be"),
        (TEXT.replace('"pins": []', '"pins": [[1, 2]]'), "settings.pins cannot be"),
        (TEXT.replace('"skip": null', '"skip": "soon"'), "settings.skip cannot be"),
        (TEXT.replace('"locator": "projection"', '"locator": 3'), "settings.locator cannot be"),
        (TEXT.replace('"skip"', '"skap"'), "unknown setting 'skap'"),
        (TEXT.replace('"drift": [0.0, 0.0]', '"drift": [NaN, 0]'), "drift"),
    ],
    ids=range(12),
)
def test_a_bad_file_gets_a_clear_error(tmp_path, text, message):
    (tmp_path / "c.json").write_text(text)
    with pytest.raises(InputError, match=message):
        load_calibration(tmp_path / "c.json")


@given(st.data())
def test_any_damage_gives_a_calibration_or_a_clear_error(tmp_path_factory, data):
    node = document = json.loads(data.draw(st.sampled_from([TEXT, TEXT_2])))
    while True:
        key = data.draw(st.sampled_from(list(node if isinstance(node, dict) else range(len(node)))))
        if not (isinstance(node[key], dict | list) and node[key] and data.draw(st.integers(0, 5))):
            break
        node = node[key]
    node[key] = data.draw(st.sampled_from([None, "x", -1, 10**400, [], {}, [[1]], True]))
    path = tmp_path_factory.mktemp("damaged") / "c.json"
    path.write_text(json.dumps(document))
    try:
        assert "Verdict" in load_calibrations(path).summary()
    except InputError as error:
        assert str(path) in str(error)


@pytest.mark.parametrize("content", [b"x,y\n1,2\n", b'{"gaze": [[1, 2]]}', b"\x89HDF\0", b"\0" * 9])
def test_saving_replaces_no_file_of_another_kind(tmp_path, content):
    eyes, path = load_calibrations(SAMPLES / "version-1.json"), tmp_path / "visit.json"
    path.write_bytes(content)
    for calibration in (eyes, eyes["left"]):
        with pytest.raises(InputError, match="is no calibration"):
            calibration.save(path)
    assert path.read_bytes() == content


@pytest.mark.parametrize(
    "content", [b"", TEXT.encode(), TEXT.encode("utf-16"), TEXT[:99].encode()], ids=range(4)
)
def test_saving_replaces_a_calibration_or_an_empty_file(tmp_path, content):
    eyes, path = load_calibrations(SAMPLES / "version-1.json"), tmp_path / "visit.json"
    path.write_bytes(content)
    eyes.save(path)
    assert load_calibrations(path) == eyes


def test_a_plugins_mapping_is_used_saved_and_missed(session, clean_registry, tmp_path):
    def fit(raw, targets, weights):
        return np.array([(raw * targets).sum() / (raw**2).sum()])

    clean_registry.register(
        "mappings", "zoom", Mapping("One gain.", 1, fit, lambda c, raw: c * raw)
    )
    s = session(lambda screen: 2 * screen).each(session.five)
    calibrate(*s.arrays, mapping="zoom").save(tmp_path / "c.json")
    assert s.error(load_calibration(tmp_path / "c.json"), s.five) < 3
    clean_registry.unregister("mappings", "zoom")
    with pytest.raises(InputError, match="'zoom', which no installed plugin provides"):
        load_calibration(tmp_path / "c.json")
