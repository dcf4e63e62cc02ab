"""Each tracker's format: real files where there are some, and the traps in made-up ones."""

import gzip
import io
import json

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bril_core import BrilWarning, InputError, PluginError, Reader, Recording, read_recording

pytestmark = pytest.mark.filterwarnings("error::bril_core.BrilWarning")
NAN = [np.nan, np.nan]
BIDS = "bids/sub-EP10_ses-01_task-dots_run-01_recording-eye1_physio.tsv.gz"


@pytest.mark.parametrize(
    ("name", "format", "samples", "valid"),
    [
        (BIDS, "bids", 51, {"left": 51}),
        ("eyelink/bino1000.asc.gz", "eyelink", 3467, {"left": 3467, "right": 3467}),
        ("eyelink/eyelink_monocular_example.asc", "eyelink", 16, {"left": 16}),
        ("gazepoint/2017-04-27_17-18-43.tsv", "gazepoint", 312, {"left": 312, "right": 312}),
        ("pupil_core/gaze_positions.csv", "pupil-core", 2054, {"gaze": 1613}),
        (
            "validation/EyeLink_1000+_binocular_1000Hz.tsv",
            "etdqualitizer",
            20916,
            {"left": 20916, "right": 20916},
        ),
        ("validation/EyeLink_1000+_left_1000Hz.tsv", "etdqualitizer", 20767, {"left": 20767}),
        (
            "validation/Tobii_Spectrum_120Hz.tsv",
            "etdqualitizer",
            2510,
            {"left": 2510, "right": 2509},
        ),
        ("tobii/studio.tsv.gz", "tobii-studio", 693, {"left": 693, "right": 693}),
        ("tobii/pro_lab.tsv.gz", "tobii-pro-lab", 1106, {"left": 1086, "right": 1093}),
        ("smi/idf_converter.txt.gz", "smi", 4651, {"left": 1910, "right": 1910}),
        ("../capuchin/set3.csv.gz", "table", 150_000, {"gaze": 150_000}),
    ],
)
def test_real_files(shared, name, format, samples, valid):
    recording = read_recording(shared / "recordings" / name)
    assert (recording.format, len(recording)) == (format, samples)
    assert {eye: np.isfinite(gaze[:, 0]).sum() for eye, gaze in recording.eyes.items()} == valid


def test_real_geometry_and_trial_variables(shared):
    screen = read_recording(shared / "recordings" / BIDS).screen
    assert (screen.size_px, screen.size_mm, screen.distance_mm) == ((800, 600), (290, 180), 680)
    recording = read_recording(
        shared / "recordings/eyelink/bino1000.asc.gz",
        columns={"target_x": "t_x", "target_y": "t_y"},
        onset="Target_display",
    )
    assert recording.screen.size_px == (1024, 768)
    assert recording.time[recording.trials == 1][0] == pytest.approx(7427.926 + 0.014)
    for trial, x in enumerate([212, 812], 1):
        assert recording.targets[recording.trials == trial][-1].tolist() == [x, 384]
        assert abs(recording.eyes["left"][recording.trials == trial][-1, 0] - x) < 30


EXPORTS = {
    "smi": lambda s: s.smi(),
    "smi with commas": lambda s: s.smi(","),
    "smi with a stimulus column": lambda s: s.smi(",", stimulus=True),
    "tobii-studio": lambda s: s.studio(),
    "tobii-pro-lab": lambda s: s.pro_lab(),
    "tobii-pro-lab in ms": lambda s: s.pro_lab(1e3),
    "eyelink": lambda s: s.asc(),
    "gazepoint": lambda s: s.gazepoint(),
}
SAVED = {
    "as is": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "utf-16": lambda text: text.lstrip("\ufeff").encode("utf-16"),
    "cr": lambda text: text.replace("\r\n", "\n").replace("\n", "\r").rstrip("\r").encode(),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("export", EXPORTS)
def test_every_export_gives_the_same_session(save, session, export, saved):
    recording = read_recording(save(SAVED[saved](EXPORTS[export](session))))
    assert recording.format == export.split()[0]
    scale = (1680, 1050) if export == "gazepoint" else 1
    assert_allclose(recording.eyes["left"] * scale, session.left, atol=1e-3)
    assert_allclose(recording.eyes["right"] * scale, session.right, atol=1e-3)
    assert_allclose(recording.time, session.time, atol=6e-4, rtol=0)
    assert (recording.origin, recording.y_down) == ("top-left", True)
    assert recording.screen.size_px == (None if export == "gazepoint" else (1680, 1050))


@pytest.mark.parametrize("export", EXPORTS)
def test_every_export_survives_a_crash(save, session, export):
    text = EXPORTS[export](session).partition("\nEND")[0].rstrip()
    with pytest.warns(BrilWarning, match="cut short"):
        recording = read_recording(save(text[: text.rindex("\n") + 19]))
    assert len(recording) == len(session.time) - 1


@pytest.mark.parametrize("export", [name for name in EXPORTS if name != "eyelink"])
def test_every_export_takes_a_schedule(save, session, export):
    schedule = save(session.schedule_text(), "schedule.csv")
    recording = read_recording(save(EXPORTS[export](session)), schedule=schedule, onset="dots")
    assert_array_equal(recording.targets, session.targets)


def test_smi_header_and_messages(save, session):
    recording = read_recording(save(session.smi(",")))
    assert (recording.rate, recording.screen.size_mm, recording.screen.distance_mm) == (
        120,
        (474, 297),
        700,
    )
    messages = [(message.time, message.text) for message in recording.messages]
    assert messages == [(100, "intro, part 1.avi"), (101, "dots.avi")]


def test_smi_of_newer_begaze(save):
    path = save(
        "RecordingTime [ms]\tStimulus\tParticipant\tCategory Group\tAnnotation Name\t"
        "Point of Regard Right X [px]\tPoint of Regard Right Y [px]\n"
        "10.0\ta.avi\tP1\tInformation\tgo\t-\t-\n12.5\ta.avi\tP1\tEye\t-\t5.5\t6.5\n"
        "20.5\ta.avi\tP1\tEye\t-\t0.0000\t0.0000\n3.0\ta.avi\tP2\tEye\t-\t1\t2\n"
    )
    with pytest.raises(InputError, match=r"'P1', 'P2'.*--session"):
        read_recording(path)
    recording = read_recording(path, session="p1")
    assert_array_equal(recording.eyes["right"], [[5.5, 6.5], NAN])
    assert [(message.time, message.text) for message in recording.messages] == [(0.01, "go")]


def test_smi_without_a_point_of_regard_and_binary(save):
    path = save("Time\tType\tTrial\tL Raw X [px]\tL Raw Y [px]\n1000\tSMP\t1\t80.5\t60.25\n")
    assert read_recording(path).units == "camera px"
    with pytest.raises(InputError, match="IDF Converter"):
        read_recording(save(b"\x09\0\0\0\1", "a.idf"))


def test_tobii_as_a_workbook_or_dataframe(tmp_path, new_session):
    session = new_session(seconds=0.1)
    frame = pd.read_csv(io.StringIO(session.studio()), sep="\t")
    frame.to_excel(tmp_path / "a.xlsx", index=False)
    for source in (frame, tmp_path / "a.xlsx"):
        recording = read_recording(source)
        assert recording.format == "tobii-studio"
        assert_array_equal(recording.eyes["left"], session.left)
        assert [message.text for message in recording.messages] == ["MovieStart dots.avi"]


def test_tobii_studio_before_version_3(save):
    recording = read_recording(
        save(
            "Data properties:\n\nRecording resolution:\t1280 x 1024\n\n"
            "Timestamp\tGazePointXLeft\tGazePointYLeft\tValidityLeft\tEvent\tDescriptor\tStimuliName\n"
            "3\t\t\t\tImageStart\tcat.jpg\n5\t10.5\t20.5\t0\t\t\tcat.jpg\n22\t-1280\t-1024\t4\t\t\tcat.jpg\n"
        )
    )
    assert_array_equal(recording.eyes["left"], [[10.5, 20.5], NAN])
    assert (recording.screen.size_px, recording.stimuli[0].start) == ((1280, 1024), 0.003)


def test_an_unknown_validity_is_not_taken_for_loss(save, session):
    with pytest.raises(InputError, match="'Gültig' in column 'Validity left'"):
        read_recording(save(session.pro_lab().replace("\tValid\t", "\tGültig\t")))


def test_tobii_with_several_recordings(save, session, new_session):
    other = new_session(1)
    path = save(session.pro_lab() + other.pro_lab(name="Recording2").partition("\n")[2])
    with pytest.raises(InputError, match="--session"):
        read_recording(path)
    assert_array_equal(read_recording(path, session="Recording2").eyes["left"], other.left)


ASC = """** DATE:
MSG\t5 DISPLAY_COORDS 0 0 800 600
MSG\t10 TRIALID 1
START\t20 \tRIGHT\tSAMPLES\tEVENTS
SAMPLES\tGAZE\tRIGHT\tHTARGET\tRATE\t2000.00
20\t  1.5\t  2.5\t 900.0\t...
20\t  .\t  .\t   0.0\t...
MSG\t21 !CAL Cal coeff:
   7554.5  200.42  61.681  1.6336
>>>>>>> CALIBRATION (HV9,P-CR) FOR LEFT: <<<<<<<<<
3 points were redone
SFIX R   21
21\t -3.5\t  4.5\t 900.0\t...
END\t21 \tSAMPLES\tEVENTS
MSG\t30 !V TRIAL_VAR target_x 100
MSG\t30 !V TRIAL_VAR target_y 200
12  34  56  78
MSG\t40 TRIALID 2
START\t50 \tLEFT\tRIGHT\tSAMPLES\tEVENTS
50\t  .\t  .\t   0.0\t  7.5\t  8.5\t 900.0\t.....
MSG\t45 -5 shown
END\t50 \tSAMPLES\tEVENTS
MSG\t60 !V TRIAL_VAR target_y 400
MSG\t60 !V TRIAL_VAR target_x 300
"""


def test_eyelink_traps(save):
    recording = read_recording(save(ASC))
    assert_allclose(recording.time, [0.020, 0.0205, 0.021, 0.050])
    assert_array_equal(recording.eyes["right"], [[1.5, 2.5], NAN, [-3.5, 4.5], [7.5, 8.5]])
    assert np.isnan(recording.eyes["left"]).all()
    assert recording.targets.tolist() == [[100, 200]] * 3 + [[300, 400]]
    assert recording.screen.size_px == (800, 600)
    assert [message.time for message in recording.messages if message.text == "shown"] == [0.05]


def test_eyelink_with_decimal_commas(save):
    recording = read_recording(save(ASC.replace(".5", ",5")))
    assert recording.eyes["right"][0].tolist() == [1.5, 2.5]


def test_eyelink_with_samples_alone(save):
    recording = read_recording(save("100\t  1.5\t  2.5\t 900.0\t  3.5\t  4.5\t 900.0\t.....\n"))
    assert {eye: gaze.tolist() for eye, gaze in recording.eyes.items()} == {
        "left": [[1.5, 2.5]],
        "right": [[3.5, 4.5]],
    }


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("  4.5\t 900.0\t...", "", "line 13: the sample has 2 values"),
        ("-3.5", "-3.x", "line 13: '-3.x'"),
    ],
)
def test_eyelink_damage_is_named(save, old, new, message):
    with pytest.raises(InputError, match=message):
        read_recording(save(ASC.replace(old, new)))


def test_a_gazepoint_message_counts_once(save, session):
    assert [message.text for message in read_recording(save(session.gazepoint())).messages] == [
        "dots"
    ]


def test_pupil_confidence_and_annotations(save):
    save("index,timestamp,label,duration\n3,10.01,go,0\n", "annotations.csv")
    path = save(
        "gaze_timestamp,confidence,norm_pos_x,norm_pos_y\n10,0.9,0.1,0.2\n10.1,0.5,0.3,0.4\n"
    )
    recording = read_recording(path)
    assert_array_equal(recording.eyes["gaze"], [[0.1, 0.2], NAN])
    assert [(message.time, message.text) for message in recording.messages] == [(10.01, "go")]
    assert np.isfinite(read_recording(path, min_confidence=0.4).eyes["gaze"]).all()


def iohub(path, **tables):
    with h5py.File(path, "w") as file:
        for name, columns in tables.items():
            group = "experiment" if name == "MessageEvent" else "eyetracker"
            rows = np.rec.fromarrays(list(columns.values()), names=list(columns))
            file[f"data_collection/events/{group}/{name}"] = rows
    return path


@pytest.mark.parametrize(("status", "filler"), [([0, 20, 2, 22], 0.0), ([0, 40, 4, 44], -1.0)])
def test_iohub_goes_by_status(tmp_path, status, filler):
    gaze = {f"{eye}_gaze_{axis}": [filler] * 4 for eye in ("left", "right") for axis in "xy"}
    recording = read_recording(
        iohub(
            tmp_path / "a.hdf5",
            BinocularEyeSampleEvent={"time": [1.0, 2, 3, 4], "status": status, **gaze},
            MessageEvent={"time": [1.5], "msg_offset": [0.25], "text": ["bébé".encode()]},
        )
    )
    real = [filler, filler]
    assert_array_equal(recording.eyes["left"], [real, NAN, real, NAN])
    assert_array_equal(recording.eyes["right"], [real, real, NAN, NAN])
    assert [(message.time, message.text) for message in recording.messages] == [(1.75, "bébé")]
    assert (recording.origin, recording.y_down) == ("center", False)


def test_iohub_with_the_marks_of_brils_routine(tmp_path):
    samples = {"time": [0.0, 1, 2, 3], "gaze_x": [0.1] * 4, "gaze_y": [0.2] * 4}
    texts = [b"target -0.3 0.25", b"target 9 9", b"target off"]
    marks = {"time": [0.5, 1.5, 2.5], "text": texts, "category": [b"BRIL", b"", b"BRIL"]}
    path = iohub(tmp_path / "a.hdf5", MonocularEyeSampleEvent=samples, MessageEvent=marks)
    assert_array_equal(read_recording(path).targets, [NAN, [-0.3, 0.25], [-0.3, 0.25], NAN])


def test_iohub_monocular_mixed_and_in_sessions(tmp_path):
    both = {f"{eye}_gaze_{axis}": [9.0] for eye in ("left", "right") for axis in "xy"}
    one = {"time": [1.0, 3, 1], "session_id": [1, 1, 2], "eye": [22] * 3, "status": [0, 2, 0]}
    path = iohub(
        tmp_path / "a.hdf5",
        MonocularEyeSampleEvent={**one, "gaze_x": [1.0, 0, 5], "gaze_y": [2.0, 0, 6]},
        BinocularEyeSampleEvent={"time": [2.0], "session_id": [1], "status": [0], **both},
    )
    with pytest.raises(InputError, match="--session"):
        read_recording(path)
    eyes = read_recording(path, session="1").eyes
    assert_array_equal(eyes["right"], [[1, 2], [9, 9], NAN])
    assert_array_equal(eyes["left"], [NAN, [9, 9], NAN])
    with pytest.raises(InputError, match="no eye samples"):
        read_recording(iohub(tmp_path / "b.hdf5"))


def test_bids_with_two_eyes_and_inherited_sidecars(save):
    run = "sub-1/beh/sub-1_task-a"
    save("{}", "dataset_description.json")
    facts = {"Columns": ["timestamp", "x_coordinate", "y_coordinate"], "StartTime": -0.5}
    facts |= {"timestamp": {"Units": "ms"}, "x_coordinate": {"Units": "pixel"}}
    save("\ufeff" + json.dumps(facts), "task-a_physio.json")
    shown = {"ScreenOrigin": ["bottom", "left"], "ScreenDistance": [0, 0, 0.6]}
    save(json.dumps({"StimulusPresentation": shown}), "task-a_events.json")
    save("onset\tduration\ttrial_type\n1.0\t0\tgo\n", f"{run}_events.tsv")
    for number, (eye, rows) in enumerate([("right", "1\t2"), ("left", "n/a\tn/a")], 1):
        save(json.dumps({"RecordedEye": eye}), f"{run}_recording-eye{number}_physio.json")
        text = f"\ufeff7000\t{rows}\n7002\t3\t4\n".encode()
        path = save(gzip.compress(text), f"{run}_recording-eye{number}_physio.tsv.gz")
    recording = read_recording(path)
    assert_array_equal(recording.eyes["left"], [NAN, [3, 4]])
    assert_array_equal(recording.eyes["right"], [[1, 2], [3, 4]])
    assert (recording.units, recording.origin, recording.screen.distance_mm) == (
        "px",
        "bottom-left",
        600,
    )
    assert [(message.time, message.text) for message in recording.messages] == [(8.5, "go")]


def test_bids_without_its_sidecar(save):
    with pytest.raises(InputError, match=r"a_physio\.json"):
        read_recording(save(gzip.compress(b"0\t1\t2\n"), "a_physio.tsv.gz"))


def test_a_reader_from_a_plugin(save, clean_registry):
    def detect(source):
        return source.head.startswith(b"MINE")

    path = save("MINE\nx,y\n1,2\n")
    mine = Reader("Mine.", detect, lambda source, options: Recording({"left": np.ones((3, 2))}))
    clean_registry.register("readers", "mine", mine)
    assert (read_recording(path).format, len(read_recording(path))) == ("mine", 3)
    for read in (
        lambda *_: 1 / 0,
        lambda *_: Recording({"left": np.ones((3, 3))}),
        lambda *_: None,
    ):
        clean_registry.register("readers", "mine", Reader("Mine.", detect, read))
        with pytest.raises(PluginError, match="reader 'mine'"):
            read_recording(path)
