"""MonkeyLogic's files, written here from the published description of each."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bril_core import BrilWarning, InputError, Screen, Source, read_recording
from bril_core.metrics import validate
from bril_plugins.readers.binary import bhv2

pytestmark = pytest.mark.filterwarnings("error::bril_core.BrilWarning")


@pytest.fixture
def read(rig, tmp_path):
    def run(variables, **options):
        rig.bhv2(tmp_path / "a.bhv2", variables)
        return read_recording(tmp_path / "a.bhv2", **options)

    return run


@pytest.fixture
def session(rig, trials):
    return rig.ml_session(trials.eye, trials.targets)


def between(trials, start, end):
    up = np.tile((trials.time >= start) & (trials.time < end), 10)
    return np.where(up[:, None], trials.shown, np.nan)


def test_the_bytes_of_the_published_example(rig, save):
    head = rig.counts(1) + b"A" + rig.counts(6) + b"double" + rig.counts(2, 2, 2)
    path = save(head + np.array([1.0, 3, 2, 4], "<f8").tobytes())
    assert bhv2.from_bhv2(Source(path), None)["A"].tolist() == [[1, 2], [3, 4]]
    with pytest.raises(InputError, match="no trial of MonkeyLogic's, only 'A'"):
        read_recording(path)


@pytest.mark.parametrize(
    "container", ["bhv2", "old", "old utf-8", "bhvz", "h5", "mat", "mat 7.3", "mlread"]
)
def test_every_container_gives_the_same_recording(rig, tmp_path, trials, session, container):
    def as_mlread_gives(path, variables):
        data = [variables.pop(f"Trial{number}") for number in range(1, 11)]
        rig.mat(path, {"data": data, **variables})

    {
        "bhv2": rig.bhv2,
        "old": partial(rig.bhv2, encoding="cp1252", indexed=False),
        "old utf-8": partial(rig.bhv2, indexed=False),
        "bhvz": partial(rig.bhv2, zipped=True),
        "h5": rig.ml_hdf5,
        "mat": lambda path, variables: rig.mat(path, dict(sorted(variables.items()))),
        "mat 7.3": partial(rig.mat, version="7.3"),
        "mlread": as_mlread_gives,
    }[container](tmp_path / "file", session)
    recording = read_recording(tmp_path / "file", keep_columns=True)
    assert (recording.format, recording.units, recording.origin) == ("monkeylogic", "deg", "center")
    assert recording.screen == Screen((1600, 1200), (400, 300), 570) and recording.rate == 500
    assert_array_equal(recording.eyes["gaze"], trials.gaze)
    assert_allclose(recording.time, (np.arange(10)[:, None] + trials.time / 1000).ravel())
    assert_array_equal(recording.targets, between(trials, 40, 240))
    assert_array_equal(recording.trials, np.repeat(np.arange(1, 11), 150))
    assert_array_equal(recording.extra["Condition"], recording.trials % 5)
    texts = {message.text for message in recording.messages if abs(message.time - 1.04) < 1e-9}
    assert texts == {"code 10", "Fix on"}


def scenes(rig, *chain, visual=(), objects=((5, 5),)):
    """A scene from 40 ms, and an empty one from 240 ms."""

    def linked(chain):
        settings = [
            rig.cell(*(x for pair in own.items() for x in pair), shape=(len(own), 2))
            if isinstance(own, dict)
            else rig.cell(*map(linked, own))
            for _, own in chain
        ]
        return {"AdapterList": rig.cell(*(n for n, _ in chain)), "AdapterArgs": rig.cell(*settings)}

    def scene(time, visual, chain):
        own = {
            "Time": time,
            "Visual": np.array(visual, float),
            "Position": np.array(objects, float),
        }
        return own | linked(chain)

    return {"SceneParam": [scene(40.0, visual, chain), scene(240.0, (), [("NullTracker", {})])]}


EYE, TOUCH = ("EyeTracker", {}), ("TouchTracker", {})
SCENES = {
    "one object": lambda at: {"visual": [2], "objects": [(5, 5), at]},
    "the watched object": lambda at: {
        "chain": [EYE, ("SingleTarget", {"Target": 2.0, "Threshold": 3.0})],
        "visual": [1, 2],
        "objects": [(5, 5), at],
    },
    "a watched place": lambda at: {"chain": [EYE, ("SingleTarget", {"Target": at})], "visual": [1]},
    "a graphic": lambda at: {"chain": [("NullTracker", {}), ("CircleGraphic", {"Position": at})]},
    "joined chains": lambda at: {
        "chain": [
            (
                "AllContinue",
                [
                    [TOUCH, ("SingleTarget", {"Target": 1.0})],
                    [EYE, ("SingleTarget", {"Target": at})],
                ],
            )
        ],
        "visual": [1],
    },
}


@pytest.mark.parametrize("kind", SCENES)
def test_targets_of_scenes(rig, read, trials, kind):
    def record(place):
        given = SCENES[kind](place)
        return scenes(rig, *given.pop("chain", [EYE]), **given)

    recording = read(rig.ml_session(trials.eye, trials.targets, record))
    assert_array_equal(recording.targets, between(trials, 40, 240))


@pytest.mark.parametrize("write", ["ml_hdf5", "mat"])
def test_scenes_in_the_other_containers(rig, tmp_path, trials, write):
    def record(place):
        return scenes(rig, *SCENES["joined chains"](place)["chain"], visual=[1])

    getattr(rig, write)(tmp_path / "a", rig.ml_session(trials.eye[:3], trials.targets[:3], record))
    assert_array_equal(read_recording(tmp_path / "a").targets, between(trials, 40, 240)[:450])


def test_no_target_where_there_is_no_one_place(rig, read, trials):
    moving = rig.toggles((1, 1)) | {"Info": [{"Position": rig.cell(np.ones((9, 2)))}] * 3}
    records = [
        scenes(rig, EYE, visual=[1, 2], objects=[(1, 1), (2, 2)]),
        scenes(rig, EYE, ("CurveTracer", {"Target": 1.0}), visual=[1]),
        moving,
    ]
    with pytest.warns(BrilWarning, match="3 of 3 trials have no target"):
        assert read(rig.ml_session(trials.eye[:3], records, lambda own: own)).targets is None


def test_the_last_target_ends_with_its_trial(rig, read, trials):
    def record(place):
        return rig.toggles(place) | {"Status": np.array([[1, 0]] * 3)}

    recording = read(rig.ml_session(trials.eye, trials.targets, record))
    assert_array_equal(recording.targets, between(trials, 40, 280))


def test_targets_from_named_variables_and_codes(read, trials, session):
    for number, (x, y) in enumerate(trials.targets, 1):
        session[f"Trial{number}"] |= {"UserVars": {"fx": x, "fy": y}, "ObjectStatusRecord": {}}
    columns = {"target_x": "UserVars.fx", "target_y": "UserVars.fy"}
    for onset, start in (("10", 40), ("code 100", 60), ("fix on", 40)):
        recording = read(session, columns=columns, onset=onset, target_end="20")
        assert_array_equal(recording.targets, between(trials, start, 240))
    with pytest.warns(BrilWarning, match="whole trial"):
        assert_array_equal(read(session, columns=columns).targets, between(trials, 0, 280))
    with pytest.raises(InputError, match="'1' names no event"):
        read(session, columns=columns, onset="1")
    with pytest.raises(InputError, match="nothing there is named 'gx'"):
        read(session, columns={"target_x": "UserVars.gx"})


def test_two_eyes_and_other_inputs(read, trials, session):
    for number, eye in enumerate(trials.eye, 1):
        general = {"Gen1": eye[:, :1] * 2, "Gen2": eye[:, 1:] * 2}
        session[f"Trial{number}"]["AnalogData"] |= {"Eye2": -eye, "General": general}
    with pytest.warns(BrilWarning, match="which eye is which"):
        assert_array_equal(read(session).eyes["right"], -trials.gaze)
    swapped = read(session, columns={"left_x": "AnalogData.Eye2", "right_x": "AnalogData.Eye"})
    assert_array_equal(swapped.eyes["left"], -trials.gaze)
    raw = read(session, columns={"x": "AnalogData.General.Gen1", "y": "AnalogData.General.Gen2"})
    assert_array_equal(raw.eyes["gaze"], trials.gaze * 2)
    assert (swapped.units, raw.units, raw.target_units) == ("deg", None, "deg")
    with pytest.raises(InputError, match="--column time has no effect"):
        read(session, columns={"time": "Trial"})


def test_a_session_without_an_eye(rig, read, trials):
    with pytest.raises(InputError, match="no trial has an eye signal"):
        read(rig.ml_session([np.empty((0, 0))], trials.targets[:1]))


def test_newer_types_are_stepped_over(rig, read, trials, session):
    text, fields = rig.block("", "@sin"), rig.counts(1) + rig.block("Format", "hh")
    session["Trial2"]["UserVars"] = {
        "f": ("function_handle", text),
        "when": ("datetime", fields),
        "map": ("containers.Map", text * 2),
        "table": ("table", text + fields + b"\1" + text),
        "note": "猴子 µ",
    }
    assert_array_equal(read(session).eyes["gaze"], trials.gaze)


def test_damage_costs_only_the_trials_that_it_hits(rig, tmp_path, trials, session):
    rig.bhv2(path := tmp_path / "a.bhv2", session)
    content = path.read_bytes()
    third, last = content.index(b"Trial3"), content.index(b"Trial10")
    path.write_bytes(content[: third + 200] + content[third + 900 : last + 500])
    with pytest.warns(BrilWarning, match="after 'Trial2', and 2 of its variables"):
        recording = read_recording(path)
    assert_array_equal(recording.eyes["gaze"], trials.eye[[0, 1, *range(3, 9)]].reshape(-1, 2))


def test_a_session_added_to_the_file_replaces_nothing(rig, tmp_path, trials, session):
    rig.bhv2(path := tmp_path / "a.bhv2", session, indexed=False)
    path.write_bytes(path.read_bytes() * 2)
    with pytest.warns(BrilWarning, match="clock goes back 1 time"):
        recording = read_recording(path)
    assert_array_equal(recording.targets, np.tile(between(trials, 40, 240), (2, 1)))
    assert np.all(np.diff(recording.time) > 0)


def test_the_first_monkeylogic_is_named(save):
    with pytest.raises(InputError, match="bhv_read"):
        read_recording(save(b"\r\0\0\0" + bytes(range(200)), "old.bhv"))


def test_recentring_is_reported(read, session):
    session["Trial2"]["VariableChanges"] = {"EyeOffset": np.zeros(2)}
    session["Trial3"]["VariableChanges"] = {"EyeOffset": np.array([0, 0.4])}
    with pytest.warns(BrilWarning, match="recentred the eye in 1 of 10 trials"):
        read(session)


def test_scenes_that_are_objects_are_reported(rig, read, trials):
    record = {"SceneParam": ("function_handle", rig.block("", "@sin"))}
    with pytest.warns(BrilWarning, match="stored as MATLAB objects"):
        assert read(rig.ml_session(trials.eye[:1], [record], lambda own: own)).targets is None


@pytest.mark.parametrize("saved", ["with settings", "alone", "by fields", "7.3"])
@pytest.mark.parametrize("by_scenes", [False, True])
def test_what_mlconcatenate_returns(rig, tmp_path, trials, saved, by_scenes):
    def record(place):
        return scenes(rig, EYE, visual=[1], objects=[place]) if by_scenes else rig.toggles(place)

    eyes = np.repeat(trials.eye, 2, axis=1)
    session = rig.ml_session(eyes, trials.targets, record)
    run = [session[f"Trial{number}"] for number in range(1, 11)]
    signal = np.full((9300, 2), np.nan)
    for trial, eye in zip(run, eyes, strict=True):
        start, record = trial["AbsoluteTrialStartTime"], trial["ObjectStatusRecord"]
        signal[int(start) : int(start) + 300] = eye
        trial["BehavioralCodes"]["CodeTimes"] += start
        for timed in record.get("SceneParam", [record]):
            timed["Time"] += start
    whole = {n: np.array([[t[n]] for t in run]) for n in ("Trial", "AbsoluteTrialStartTime")}
    whole |= {
        n: [t[n] for t in run] for n in ("BehavioralCodes", "ObjectStatusRecord", "TaskObject")
    }
    whole["AnalogData"] = {"SampleInterval": np.ones((10, 1)), "Eye": signal}
    variables = {
        "with settings": {"bhv": whole, "MLConfig": session["MLConfig"]},
        "by fields": whole,
    }
    rig.mat(
        tmp_path / "a.mat", variables.get(saved, {"bhv": whole}), "7.3" if saved == "7.3" else "7"
    )
    recording = read_recording(tmp_path / "a.mat")
    assert_array_equal(recording.eyes["gaze"], eyes.reshape(-1, 2))
    assert_array_equal(recording.targets[::2], between(trials, 40, 240))
    assert_array_equal(recording.trials, np.repeat(np.arange(1, 11), 300))
    assert [m.time for m in recording.messages if m.text == "code 10"][3] == pytest.approx(3.04)


def test_its_degrees_stay_its_own_and_are_measured_as_true_angles(rig, read, trials, bril):
    session = rig.ml_session(np.add(trials.eye * 0, (1, 0)), np.zeros((10, 2)))
    assert read(session).screen.px_per_degree == pytest.approx(42.23, abs=0.01)
    session["MLConfig"]["PixelsPerDegree"] = np.array([42.4, -42.4])
    recording = read(session)
    assert recording.eyes["gaze"][0].tolist() == [1, 0] and recording.screen.px_per_degree == 42.4
    (quality,) = validate(recording, groups=False).eyes["gaze"]
    assert quality.accuracy == pytest.approx(np.degrees(np.arctan(42.4 / 4 / 570)))
    rig.bhv2(
        Path("b.bhv2"),
        rig.ml_session(trials.eye, trials.targets) | {"MLConfig": session["MLConfig"]},
    )
    assert bril("calibrate", "b.bhv2", "--skip", 0, "-o", "b.json").status == 0
    assert bril("apply", "b.json", "b.bhv2", "-o", "b.csv").status == 0
    assert read_recording("b.csv").screen.px_per_degree == 42.4
