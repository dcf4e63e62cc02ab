"""The logs that labs' own programs write, and tables that other tools export."""

import gzip
import io
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bril_core import BrilWarning, InputError, read_recording
from bril_core.reading import limits, list_sessions

pytestmark = pytest.mark.filterwarnings("error::bril_core.BrilWarning")
NAN = [np.nan, np.nan]
NUMBERED = {"time": 1, "left_x": 2, "left_y": 3, "right_x": 4, "right_y": 5}
#: The text, the format, its units and its origin.
LOGS = {
    "sdk": (lambda s: s.sdk(), "tobii-sdk", "fraction", "top-left"),
    "sdk in pairs": (lambda s: s.sdk(pairs=True), "tobii-sdk", "fraction", "top-left"),
    "eprime": (lambda s: s.eprime(), "eprime", "fraction", "top-left"),
    "eprime 3": (lambda s: s.eprime(new=True), "eprime", "fraction", "top-left"),
    "pygaze": (lambda s: s.pygaze(), "pygaze", "px", "top-left"),
    "eyetribe": (lambda s: s.eyetribe(), "pygaze", "px", "top-left"),
    "controller": (lambda s: s.psychopy_tobii(), "psychopy-tobii", None, "center"),
    "infant": (lambda s: s.psychopy_tobii(infant=True), "psychopy-tobii", "px", "center"),
    "data viewer": (lambda s: s.dataviewer(), "data-viewer", "px", "top-left"),
    "no header": (lambda s: s.log(), "table", None, None),
}


def padded(text):
    """As a spreadsheet saves it."""
    lines = text.splitlines()
    width = max(line.count("\t") for line in lines)
    return "".join(line + "\t" * (width - line.count("\t")) + "\r\n" for line in lines).encode()


SAVED = {
    "as is": str.encode,
    "packed utf-16": lambda text: gzip.compress(text.rstrip("\n").encode("utf-16")),
    "padded": padded,
    "trailing tabs": lambda text: text.replace("\n", "\t\n").encode(),
    "grouped digits": lambda text: re.sub(r"(?m)^(1\d\d)(\d{3}\.)", r"\1,\2", text).encode(),
}


def options_for(name):
    return {"columns": NUMBERED} if name == "no header" else {}


def said(recording):
    return [(round(message.time, 4), message.text) for message in recording.messages]


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", LOGS)
def test_every_log_gives_the_same_session(save, session, name, saved):
    write, *facts = LOGS[name]
    path = save(SAVED[saved](write(session)))
    rows = np.array(session.schedule, float)
    targets = session.targets
    if facts[2] == "center":
        rows[:, 2:], targets = ((own - (840, 525)) * (1, -1) for own in (rows[:, 2:], targets))
    recording = read_recording(path, schedule=rows, onset="dots", **options_for(name))
    assert [recording.format, recording.units, recording.origin] == facts
    for eye in ("left", "right"):
        gaze = recording.eyes[eye] * ((1680, 1050) if recording.units == "fraction" else 1)
        gaze = gaze * (1, -1) + (840, 525) if recording.origin == "center" else gaze
        assert_allclose(gaze, getattr(session, eye), atol=1e-3)
    assert_allclose(recording.time, session.time, atol=6e-4, rtol=0)
    assert_array_equal(recording.targets, targets)


@pytest.mark.parametrize("name", [*LOGS, "neon"])
def test_every_log_survives_a_crash_and_keeps_the_limits(save, session, name, monkeypatch):
    lines = (session.neon() if name == "neon" else LOGS[name][0](session)).splitlines()
    whole = len(read_recording(save("\n".join([*lines[:200], ""])), **options_for(name)))
    path = save("\n".join([*lines[:200], lines[200][:12]]))
    with pytest.warns(BrilWarning, match="cut short"):
        assert len(read_recording(path, **options_for(name))) == whole > 190
    monkeypatch.setattr(limits, "ROWS", 100)
    with pytest.raises(InputError, match="limit of 100 rows"):
        read_recording(path, **options_for(name))


def test_tittas_messages_and_the_sdks_tuples(save, session):
    frame = pd.read_csv(io.StringIO(session.sdk()), sep="\t").drop(columns="msg")
    save("\tsystem_time_stamp\tmsg\n0\t101000000\tonset_dots\n", "baby_msg.tsv")
    assert said(read_recording(save(frame.to_csv(sep="\t"), "baby.tsv"))) == [(101, "onset_dots")]
    rows = [{"left_gaze_point_on_display_area": pair} for pair in [(0.25, 0.5), (np.nan, np.nan)]]
    assert_array_equal(read_recording(pd.DataFrame(rows)).eyes["left"], [[0.25, 0.5], NAN])
    with pytest.raises(InputError, match=r"line 2: '0\.5' .* not a pair"):
        read_recording(save("time\tleft_gaze_point_on_display_area\n1\t0.5\n"))


def test_eprime_whose_clock_a_spreadsheet_rounded():
    micro = np.arange(100) * 20_000
    frame = pd.DataFrame({"TETTime": 1.35e12, "TimestampSec": 1_352_751_691 + micro // 10**6})
    frame = frame.assign(TimestampMicrosec=micro % 10**6, XGazePosLeftEye=0.5, YGazePosLeftEye=0.4)
    assert_allclose(np.diff(read_recording(frame).time), 0.02, atol=1e-6)


def test_opensesames_variables_give_the_targets(save):
    head = "TimeStamp\tEvent\tGazePointXLeft\tGazePointYLeft\tValidityLeft\n"
    trial = "{0}0\tstart_trial\n{0}1\t\t5\t6\t1\n{0}2\tvar dot_x {0}\n{0}2\tvar dot_y -7\n"
    trial += "{0}3\tstop_trial\n{0}4\t\t5\t6\t1\n"
    path = save(head + trial.format(1) + trial.format(2))
    columns = {"target_x": "dot_x", "target_y": "dot_y"}
    recording = read_recording(path, columns=columns, target_origin="center-y-down")
    assert_array_equal(recording.targets, [[1, -7], NAN, [2, -7], NAN])


def test_pygazes_screen_and_its_older_validity(save, session):
    screen = read_recording(save(session.pygaze())).screen
    assert (screen.size_px, screen.size_mm) == ((1680, 1050), (474, 297))
    path = save(
        "display resolution: 800x600\nTimeStamp\tGazePointXLeft\tGazePointYLeft\tValidityLeft\t"
        "Event\n0\t5\t6\t0\n8\t7\t8\t3\n4\t\t\t\tgo\n"
    )
    recording = read_recording(path)
    assert_array_equal(recording.eyes["left"], [[5, 6], NAN])
    assert said(recording) == [(0.004, "go")]


def test_an_eyetribe_that_lost_the_gaze(save):
    path = save("time\tstate\trawx\trawy\tavgx\tavgy\n0\t7\t1\t2\t1\t2\n33\t8\t1\t2\t1\t2\n")
    assert_array_equal(read_recording(path).eyes["gaze"], [[1, 2], NAN])


def test_psychopy_tobiis_sessions_follow_each_other(save):
    names = "TimeStamp\tGazePointXLeft\tGazePointYLeft\tValidityLeft"
    samples = "".join(f"{10 * row}.0\t0.{row}\t0.1\t1\n" for row in range(4))
    block = f"Session Start\n{names}\n{samples}5.0\t{{}}\nSession End\n\n"
    recording = read_recording(
        save("PsychoPy units:\tnorm\n" + block.format("a") + block.format(7))
    )
    assert_allclose(recording.time, np.arange(8) / 100)
    starts = [(0, "Session Start"), (0.04, "Session Start")]
    assert said(recording) == sorted([*starts, (0.005, "a"), (0.045, "7")])


def test_an_embedded_event_is_no_sample(save):
    rows = ["0\t1\t1\t1\tfirst", "10\t2\t2\t1\t", "14\t2.4\t2.4\t1\tgo", "20\t3\t3\t1\t"]
    rows += ["30\t4\t4\t1\t", "45\tnan\tnan\t0\tend", "Session End"]
    names = "TimeStamp\tGazePointXLeft\tGazePointYLeft\tValidityLeft\tEvent"
    recording = read_recording(save("\n".join(["Session Start", names, *rows])))
    assert recording.eyes["left"][:, 0].tolist() == [1, 2, 3, 4]
    assert said(recording) == [(0, "first"), (0.014, "go"), (0.045, "end")]


def test_a_sample_report_of_two_people_with_one_eye(save, new_session):
    first, second = new_session(seconds=0.1), new_session(1, seconds=0.1)
    second.left[:] = np.nan
    path = save(first.dataviewer() + second.dataviewer("a02").partition("\n")[2])
    assert list_sessions(path) == ("a01", "a02")
    recording = read_recording(path, session="a02")
    assert list(recording.eyes) == ["right"] and len(recording) == len(second.time)
    assert said(recording) == [(101, "SYNCTIME"), (101, "dots")]


def test_neon(save, session):
    save("recording id,timestamp [ns],name\nr1,100500000000,a\nr2,101000000000,b\n", "events.csv")
    path = save(session.neon() + session.neon("r2").partition("\n")[2], "gaze.csv")
    with pytest.raises(InputError, match=r"'r1', 'r2'.*--session"):
        read_recording(path)
    recording = read_recording(path, session="r2")
    assert_allclose(recording.eyes["gaze"], session.left)
    assert (recording.format, recording.units, said(recording)) == (
        "neon",
        "scene px",
        [(101, "b")],
    )


def test_gaze_on_a_surface(save):
    names = ",".join(f"gaze position on surface {axis} [normalized]" for axis in "xy")
    neon = read_recording(save(f"timestamp [ns],{names}\n5,0.1,0.2\n9,,\n"))
    core = read_recording(
        save("gaze_timestamp,x_norm,y_norm,on_surf,confidence\n1,0.1,0.2,True,1\n2,3,4,False,0\n")
    )
    for recording, origin in ((neon, "top-left"), (core, "bottom-left")):
        assert_array_equal(recording.eyes["gaze"], [[0.1, 0.2], NAN])
        assert (recording.units, recording.origin) == ("fraction", origin)


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("0 1 2\n4 TARGET 5 6\n4 3 4\n", 1),
        ("0,1,2\n4,TARGET 5 6\n4,3,4\n", 1),
        ("# rig 2\n0\t1\t2\nMSG\t4 TARGET 5 6\n4\t3\t4\n", 1),
        ("0;1,0;2,0\nTARGET 5 6\n4;3,0;4,0\n", 1),
        ("0   1.0  2.0\nMSG 4 TARGET 5 6\n4   3.0  4.0", 1),
        ("S,0,1,2\nM,4,TARGET 5 6,\nS,4,3,4\n", 2),
    ],
)
def test_logs_with_no_header(save, text, first):
    with pytest.raises(InputError, match=r"no header.*--column x=2"):
        read_recording(save(text))
    columns = {role: str(first + place) for place, role in enumerate(("time", "x", "y"))}
    recording = read_recording(save(text), columns=columns)
    assert recording.eyes["gaze"].tolist() == [[1, 2], [3, 4]]
    assert said(recording) == [(0.004, "TARGET 5 6")]


def test_numbers_name_columns_under_a_header_too(save):
    path = save("a,b,c\n0,1,2\n")
    assert read_recording(path, columns={"x": 3, "y": 2}).eyes["gaze"].tolist() == [[2, 1]]
    for number, message in ((0, "from 1"), (9, "no line near its top")):
        with pytest.raises(InputError, match=message):
            read_recording(path, columns={"x": number, "y": 2})
    with pytest.raises(InputError, match=r"line 2: '3\.x'"):
        read_recording(save("0,1,2\n4,3.x,4\n"), columns={"x": 2, "y": 3})
