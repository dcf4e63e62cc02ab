"""Each way in which a file could be misread without a word."""

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bril_core import BrilWarning, InputError, Reader, Recording, read_recording
from bril_core.reading import NoEffect, describe, list_sessions, sample_step

pytestmark = pytest.mark.filterwarnings("error::bril_core.BrilWarning")
ROWS = np.arange(40)
LOST = ROWS % 4 == 3


def table(**columns):
    return pd.DataFrame({"time_ms": ROWS * 20, "x": 500.0 + ROWS, "y": 300.0 - ROWS, **columns})


def missing(source, **options):
    return np.isnan(next(iter(read_recording(source, **options).eyes.values()))[:, 0])


# A format claimed on its column names alone


@pytest.mark.parametrize("flags", [(1, 0), (0, 4), (0, 1)])
@pytest.mark.parametrize("clock", ["TimeStamp", "RecordingTimestamp"])
def test_tobiis_names_do_not_settle_what_validity_means(flags, clock):
    gaze = {f"GazePoint{axis}Left": np.where(LOST, -1, 500 + ROWS) for axis in "XY"}
    frame = pd.DataFrame({clock: ROWS * 20, **gaze, "ValidityLeft": np.where(LOST, *flags[::-1])})
    assert_array_equal(missing(frame), LOST)
    assert read_recording(frame).origin == (None if clock == "TimeStamp" else "top-left")


def test_units_and_origin_are_checked_against_the_values():
    frame = pd.DataFrame({"RecordingTimestamp": ROWS * 20})
    frame["GazePointXLeft"] = frame["GazePointYLeft"] = ROWS / 40
    with pytest.warns(BrilWarning, match="is in px, but.*--units"):
        read_recording(frame)
    frame["GazePointXLeft"] = frame["GazePointYLeft"] = ROWS * 20 - 400
    with pytest.warns(BrilWarning, match="--origin center"):
        read_recording(frame)
    assert read_recording(frame, origin="center").origin == "center"
    with pytest.warns(BrilWarning, match="is in fraction, but"):
        read_recording(table().rename(columns={"x": "BPOGX", "y": "BPOGY"}))


# Validity, status or confidence ignored


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("isValid", True, False),
        ("gaze_validity", "Valid", "Invalid"),
        ("validity", 0, 3),
        ("tracking status", "OK", "Lost"),
        ("Trackloss", "FALSE", "TRUE"),
        ("invalid", 0, 1),
        ("in_blink", 0.0, 1.0),
        ("confidence", 0.9, 0.2),
        ("left_valid", 1, 0),
        ("gaze_ok", 1, 0),
    ],
)
def test_a_flag_is_used(name, good, bad):
    frame = table(**{name: np.where(LOST, bad, good)})
    assert_array_equal(missing(frame), LOST)
    assert not missing(frame, columns={"valid": "none"}).any()


def test_a_status_code_is_judged_by_the_positions_beside_it():
    frame = table(status=np.where(LOST, 9, 5))
    with pytest.warns(BrilWarning, match="'status' .*not understood"):
        assert not missing(frame).any()
    frame.loc[LOST, ["x", "y"]] = 0
    assert_array_equal(missing(frame), LOST)


def test_flags_that_mean_something_else():
    cued = table(trial=ROWS // 10, validity=np.where(ROWS < 10, "invalid", "valid"))
    for frame in (cued, table(confidence=ROWS % 7)):
        with pytest.warns(BrilWarning, match="not understood"):
            assert not missing(frame).any()
    with pytest.warns(BrilWarning, match="every sample as lost"):
        assert missing(table(valid=0)).all()


def test_a_named_flag_and_a_threshold():
    frame = table(q=np.where(LOST, 0.7, 0.9))
    assert_array_equal(missing(frame, columns={"valid": "q"}, min_confidence=0.8), LOST)


def test_a_code_for_lost_samples_is_pointed_out():
    frame = table()
    frame.loc[LOST, ["x", "y"]] = -1
    with pytest.warns(BrilWarning, match="25% .*--missing -1"):
        read_recording(frame)
    assert_array_equal(missing(frame, missing=-1), LOST)


@pytest.mark.parametrize(
    "options",
    [
        {"session": "a"},
        {"min_confidence": 0.9},
        {"signal": "raw"},
        {"target_end": "off", "schedule": [(0, 1, 2, 3)]},
        {"target_duration": 1, "schedule": [(0, 1, 2, 3)]},
        {"occurrence": 1, "target_message": "T {x} {y}"},
    ],
    ids=lambda options: next(iter(options)),
)
def test_a_flag_that_has_no_effect_is_an_error(options):
    with pytest.raises(NoEffect, match="has no effect") as caught:
        read_recording(table(), **options)
    assert caught.value.option == next(iter(options))


@pytest.mark.parametrize("options", [{"time_unit": "s"}, {"columns": {"x": "a", "y": "b"}}])
def test_flags_for_tables_have_no_effect_on_eyelink(save, session, options):
    with pytest.raises(NoEffect):
        read_recording(save(session.asc()), **options)


@pytest.mark.parametrize(
    "options",
    [{"sheet": "a"}, {"onset": "go"}, {"target_end": "off"}, {"schedule_unit": "ms"}],
    ids=lambda options: next(iter(options)),
)
def test_a_flag_that_is_only_needless_gets_a_warning(options):
    with pytest.warns(BrilWarning, match="has no effect"):
        recording = read_recording(table(), **options)
    assert np.array_equal(recording.eyes["gaze"], read_recording(table()).eyes["gaze"])


def test_a_format_s_own_time_unit_may_be_given(save, session):
    path = save(session.asc())
    assert np.array_equal(read_recording(path, time_unit="ms").time, read_recording(path).time)


def test_a_plugin_that_is_not_strict_keeps_its_options(clean_registry):
    mine = Reader("Mine.", lambda source: 9, lambda *_: Recording({"left": np.ones((3, 2))}))
    clean_registry.register("readers", "mine", mine)
    assert len(read_recording(table(), session="a")) == 3


# The wrong clock


def media(*names, gazepoint=True):
    frame = table(time_ms=ROWS % (40 // len(names)) * 20, media=np.repeat(names, 40 // len(names)))
    if not gazepoint:
        return frame
    columns = {"TIME": frame["time_ms"] / 1000, "BPOGX": ROWS / 40, "BPOGY": 0.5}
    return pd.DataFrame({"MEDIA_NAME": frame["media"], **columns})


@pytest.mark.parametrize("gazepoint", [True, False])
@pytest.mark.parametrize("names", [("film", "dots"), ("dots", "film"), ("dots", "dots", "a", "b")])
def test_a_clock_that_restarts_with_each_medium(names, gazepoint):
    recording = read_recording(
        media(*names, gazepoint=gazepoint), schedule=[(0, 0.1, 1, 1)], onset="dots"
    )
    each = 40 // len(names)
    expected = (np.repeat(names, each) == "dots") & (ROWS % each < 5)
    assert_array_equal(np.isfinite(recording.targets[:, 0]), expected)
    assert_allclose(recording.time, ROWS * 0.02)


def test_a_target_for_each_medium():
    schedule = pd.DataFrame({"stimulus": list("abcd"), "x": [0.1, 0.2, 0.3, 0.4], "y": 0.5})
    targets = read_recording(media(*"abcd"), schedule=schedule).targets
    assert_array_equal(targets[:, 0], np.repeat(schedule["x"], 10))


def test_restarts_that_nothing_explains(save, clean_registry):
    with pytest.warns(BrilWarning, match="restarts once, and the schedule is laid down anew"):
        read_recording(table(time_ms=ROWS % 20 * 20), schedule=[(0, 0.1, 1, 1)], onset="clock")
    rows = "0,1,2\n200,1,2\n400,1,2\n"
    path = save(f"time_ms,x,y\n{rows}MSG,410,end\nMSG,0,T 1 1\n{rows}")
    with pytest.warns(BrilWarning, match="restarts at line 7, and was made to run on"):
        recording = read_recording(path, target_message="T {x} {y}")
    assert_allclose([message.time for message in recording.messages], [0.41, 0.6])
    assert np.isfinite(recording.targets[:, 0]).tolist() == [False] * 3 + [True] * 3
    again = Recording(recording.eyes, np.tile([0, 0.2, 0.4], 2), messages=recording.messages)
    clean_registry.register("readers", "mine", Reader("Mine.", lambda _: 9, lambda *_: again))
    with pytest.raises(InputError, match="a message's time fits several samples"):
        read_recording(path, target_message="T {x} {y}")


def test_whole_seconds():
    frame = table().drop(columns="time_ms").assign(time_s=ROWS // 20)
    with pytest.warns(BrilWarning, match="coarse: about 20 samples"):
        read_recording(frame)
    with pytest.raises(InputError, match="coarse"):
        read_recording(frame, schedule=[(0, 1, 1, 1)], onset="clock")
    assert_allclose(read_recording(frame.assign(cpu_time=ROWS * 50)).time, ROWS / 20)


@pytest.mark.parametrize("name", ["device_time", "EyeTrackerTime"])
def test_a_clock_of_another_name(name):
    frame = table(reaction_time=ROWS // 10).drop(columns="time_ms")
    assert read_recording(frame).time is None
    assert describe(read_recording(frame.assign(**{name: ROWS * 0.008})))["rate"] == pytest.approx(
        125
    )


@pytest.mark.parametrize("when", [-5e5, 5e5])
def test_messages_on_another_clock(save, when):
    with pytest.warns(BrilWarning, match="lie outside its samples"):
        read_recording(save(table().to_csv(index=False) + f"MSG,{when},go\n"))


@pytest.mark.parametrize("lag", [0, 0.0005, 0.0015, 1 / 480, 0.003, 0.004])
def test_the_rate_of_two_cameras_in_turn(lag):
    time = (np.arange(60)[:, None] / 120 + [0, lag]).ravel()
    assert 1 / sample_step(time) == pytest.approx(240, rel=0.01)


def test_samples_that_were_dropped_leave_the_rate():
    time = np.arange(2000) / 100
    for kept in (np.arange(2000) % 40 > 9, np.random.default_rng(0).random(2000) > 0.3):
        assert 1 / sample_step(time[kept]) == pytest.approx(100)


# Several recordings pooled


def test_a_subjects_sessions_are_recordings_too():
    frame = table(Subject=np.repeat(["a", "b"], 20), Session=np.repeat([1, 2, 1, 1], 10))
    assert list_sessions(frame) == ("a_1", "a_2", "b_1")
    assert len(read_recording(frame, session="A_2")) == 10
    assert len(read_recording(frame, columns={"session": "none"})) == 40
    assert len(read_recording(frame[20:], session="b")) == 20
    assert list_sessions(table(who=ROWS // 20), columns={"session": "who"}) == ("0", "1")


def test_files_that_were_joined(save):
    with pytest.warns(BrilWarning) as caught:
        assert len(read_recording(save(table().to_csv(index=False) * 2))) == 80
    repeated, restarted = (str(each.message) for each in caught)
    assert "header is repeated" in repeated and "restarts once, with no new trial" in restarted


@pytest.mark.parametrize("name", ["subject_nr", "ParticipantCode", "pid", "child_id", "visit"])
def test_other_names_for_whose_rows_they_are(name):
    assert list_sessions(table(**{name: ROWS // 20}, animal=ROWS % 3)) == ("0", "1")


# Rows or columns that are not screen gaze


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("TIME,FPOGX,FPOGY,FPOGID", "fixations.*all_gaze"),
        ("CNT,BPOGX,BPOGY,TIME", "fixations.*all_gaze"),
        ("fixation id,duration [ms],fixation x [px],fixation y [px]", "fixations"),
        ("TRIAL_INDEX,CURRENT_FIX_X,CURRENT_FIX_Y,CURRENT_FIX_START", "fixations"),
        ("id,duration,norm_pos_x,norm_pos_y", "fixations"),
        ("eye_id,confidence,norm_pos_x,norm_pos_y", "eye camera"),
        ("timestamp [ns],optical axis left x,optical axis left y,pupil", "directions"),
    ],
)
def test_exports_that_hold_no_samples(save, names, message):
    rows = "".join(f"{20 * row},0.5,0.5,{row}\n" for row in range(5))
    with pytest.raises(InputError, match=message):
        read_recording(save(f"{names}\n{rows}"))


def test_plain_rows_that_look_like_something_else():
    turned = ROWS / 100
    for frame, message in (
        (table(duration=200 + ROWS).drop(columns="time_ms"), "fixations"),
        (table(time_ms=ROWS * 300), "fixations"),
        (table(x=np.sin(turned), y=0.0, z=np.cos(turned)), "direction in space"),
    ):
        with pytest.warns(BrilWarning, match=message):
            read_recording(frame)


def iohub(path, **tables):
    with h5py.File(path, "w") as file:
        for name, columns in tables.items():
            group = "experiment" if name == "Message" else "eyetracker"
            rows = np.rec.fromarrays(np.broadcast_arrays(*columns.values()), names=list(columns))
            file[f"data_collection/events/{group}/{name}Event"] = rows
    return path


def sides(signal, left, right):
    return {f"{e}_{signal}_{a}": v for e, v in (("left", left), ("right", right)) for a in "xy"}


def test_neons_optical_axes_in_iohub(tmp_path):
    axes = {"time": ROWS / 50, **sides("gaze", 0.1, -0.1)}
    gaze = {"time": ROWS / 50, "eye": 28, "gaze_x": ROWS / 100, "gaze_y": 0.2}
    path = iohub(tmp_path / "a.hdf5", BinocularEyeSample=axes, MonocularEyeSample=gaze)
    with pytest.warns(BrilWarning, match="optical axes"):
        recording = read_recording(path)
    assert (list(recording.eyes), len(recording)) == (["gaze"], 40)
    with pytest.raises(InputError, match="optical axes"):
        read_recording(iohub(path, BinocularEyeSample=axes | {"left_gaze_z": 0.98**0.5}))


def test_pupil_cores_one_signal_in_iohub(tmp_path):
    both = {"time": [0.0, 0.02], **sides("gaze", [5.0, 7], [5.0, 7])}
    one = {"time": [0.01], "eye": 22, "gaze_x": 6.0, "gaze_y": 6.0}
    path = iohub(tmp_path / "a.hdf5", BinocularEyeSample=both, MonocularEyeSample=one)
    assert {eye: gaze[:, 0].tolist() for eye, gaze in read_recording(path).eyes.items()} == {
        "gaze": [5, 6, 7]
    }


def test_an_iohub_status_that_is_not_defined(tmp_path):
    samples = {"time": ROWS / 50, "status": np.where(LOST, 22, 255), **sides("gaze", 5.0, 6.0)}
    with pytest.warns(BrilWarning, match="30 samples have the status 255"):
        assert_array_equal(missing(iohub(tmp_path / "a.hdf5", BinocularEyeSample=samples)), LOST)


def test_iohubs_raw_signal_and_brils_marks(tmp_path):
    samples = {"time": np.arange(5.0), "status": 22, **sides("gaze", 0.0, 0.0)}
    marks = {
        "time": [0.0, 2],
        "text": [b"units height", b"tracker calibrated"],
        "category": b"BRIL",
    }
    raw = sides("raw", [7.0, 0, -32768, 8, 8], 9999999)
    path = iohub(tmp_path / "a.hdf5", GazepointSample=samples | raw, Message=marks)
    recording = read_recording(path, signal="raw")
    assert_array_equal(recording.eyes["left"][:, 0], [7, np.nan, np.nan, 8, np.nan])
    assert (recording.units, recording.target_units) == ("raw", "height")
    with pytest.warns(BrilWarning, match="own calibration ran at 2.0 s"):
        assert read_recording(path).units == "height"
    with pytest.raises(InputError, match="no raw signal"):
        read_recording(iohub(path, BinocularEyeSample=samples), signal="raw")


def test_brils_marks_in_an_eyelink_file(save, session):
    recording = read_recording(save(session.asc().replace("TARGET", "BRIL target")))
    assert_array_equal(recording.targets, session.targets)
    assert recording.target_units == "px"


# Ordinary rows refused


@pytest.mark.parametrize(
    "row",
    ["MSG,6,dots on,", "MSG,6,dots on", "6,dots on", "6,dots on,,", "6,,,dots on", "MSG 6 dots on"],
)
@pytest.mark.parametrize("place", [2, 3])
def test_a_message_among_the_samples(save, row, place):
    lines = ["0,1,2,", "4,3,4,", "8,5,6,"]
    row = row.replace("6", "9") if place == 3 else row
    lines.insert(place, row)
    recording = read_recording(save("\n".join(["time,x,y,event", *lines])))
    assert recording.eyes["gaze"].tolist() == [[1, 2], [3, 4], [5, 6]]
    assert [(m.time, m.text) for m in recording.messages] == [(place * 3 / 1000, "dots on")]


def test_a_message_on_a_lost_sample_leaves_it_a_sample():
    frame = table(event=np.where(ROWS % 10 == 3, "blink", ""))
    frame.loc[ROWS % 10 == 3, ["x", "y"]] = np.nan
    assert_array_equal(missing(frame), ROWS % 10 == 3)


def test_rows_that_say_that_they_are_messages(save):
    recording = read_recording(save("type,time,x,y,text\nSMP,0,1,2,\nMSG,3,,,go\nSMP,4,,,\n"))
    assert recording.time.tolist() == [0, 0.004]
    assert [(m.time, m.text) for m in recording.messages] == [(0.003, "go")]


def test_lines_keep_their_numbers_among_messages(save):
    with pytest.raises(InputError, match="line 4: 'oops'"):
        read_recording(save("time,x,y\n0,1,2\nMSG,1,go\n4,oops,2\n"))


def test_pairs_in_a_column_of_any_name(save):
    path = save('time,pos\n0,"[1.5, -2]"\n4,\n')
    with pytest.raises(InputError, match="cells hold pairs"):
        read_recording(path)
    gaze = read_recording(path, columns={"x": "pos", "y": "pos"}).eyes["gaze"]
    assert_array_equal(gaze, [[1.5, -2], [np.nan] * 2])


# A message that misses the cause


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('[{"trial":0,"gaze":[{"x":1,"y":2}]}]', "JSON"),
        ('trial,webgazer_data\n0,"[{""x"": 1, ""y"": 2, ""t"": 0}]"\n', "nested"),
        ("<!DOCTYPE html>\n<p>Not found, sorry</p>", "web page"),
        ("version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        (b"\x80\x04\x95\0\0", "pickle"),
        (b"\0\0\0\x18ftypmp42", "video"),
    ],
)
def test_a_file_is_named_for_what_it_is(save, content, message):
    with pytest.raises(InputError, match=message):
        read_recording(save(content))


def test_an_hdf5_file_of_another_kind(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["spikes/label"] = [b"a"]
    with pytest.raises(InputError, match=r"not an ioHub file.*'spikes'"):
        read_recording(tmp_path / "a.h5")


def test_a_header_with_a_confidence_and_no_rows(save):
    with pytest.raises(InputError, match="no samples"):
        read_recording(save("gaze_timestamp,confidence,norm_pos_x,norm_pos_y\n"))
