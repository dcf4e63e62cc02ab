"""What a text file's units, clock and rows are not taken for unchecked. Remedies are followed."""

import gzip
import json
import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bril_core import BrilWarning, InputError, calibrate_recording, read_recording
from bril_core.reading import describe, require_targets, target_flags

pytestmark = pytest.mark.filterwarnings("error::bril_core.BrilWarning")
FIVE = np.array([(960.0, 540), (384, 216), (1536, 216), (384, 864), (1536, 864)])
SCHEDULE = [(k / 5, (k + 1) / 5, *place) for k, place in enumerate(FIVE)]
CENTRED = (FIVE - (960, 540)) * (1, -1)
SCREEN = {"screen_px": (1920, 1080)}
ROWS = np.arange(250)
LOOKS = np.repeat(FIVE, 50, axis=0) + np.random.default_rng(0).normal(0, 5, (250, 2))


def asc(messages=(), time=50_000 + 4 * ROWS, gaze=LOOKS):
    """A second of gaze at five places. `messages` are milliseconds from its start, and texts."""
    lines = ["** CONVERTED FROM a.edf", "MSG\t49000 DISPLAY_COORDS 0 0 1919 1079"]
    lines += ["START\t50000 \tRIGHT\tSAMPLES", "SAMPLES\tGAZE\tRIGHT\tRATE\t 250.00"]
    lines += [f"MSG\t{50_000 + when} {text}" for when, text in messages]
    lines += [f"{t}\t{x:.1f}\t{y:.1f}\t900.0\t..." for t, (x, y) in zip(time, gaze, strict=True)]
    return "\n".join([*lines, f"END\t{time[-1] + 1}", ""])


def announcing(places, text="TARGET {:g} {:g}"):
    return asc([(200 * k, text.format(*place)) for k, place in enumerate(places)])


def table(places=None, gaze=LOOKS, **columns):
    frame = pd.DataFrame({"time_ms": 4 * ROWS, "x": gaze[:, 0], "y": gaze[:, 1], **columns})
    if places is not None:
        frame[["target_x", "target_y"]] = np.repeat(places, 250 // len(places), axis=0)
    return frame


def remedy(text):
    """The last flag in a message with its value, as arguments."""
    return shlex.split(re.findall(r"--[a-z-]+ (?:'[^']+'|[\w=-]+)", text)[-1])


@pytest.fixture
def bril(bril):
    """The command prints its warnings, which this file would otherwise raise."""

    def run(*arguments):
        with warnings.catch_warnings():
            warnings.simplefilter("always")
            return bril(*arguments)

    return run


def follow(bril, path, *flags):
    """Inspects a file, adds the remedy that its warning names, and returns what is then found."""
    said = bril("inspect", path, *flags).err
    again = bril("inspect", path, *flags, *remedy(said), "--json")
    assert (again.status, again.err) == (0, "")
    return again.json


def places_in(facts):
    return [each["target"] for each in facts["targets"]]


# Units and origins


@pytest.mark.parametrize("units", ["px", "fraction"])
def test_degrees_that_are_called_pixels_give_no_calibration(units):
    scale = (1920, 1080) if units == "fraction" else 1
    frame = table((CENTRED / 44 + (960, 540)) / scale, LOOKS / scale, units=units)
    with pytest.warns(BrilWarning, match="span only 1.4% of the screen, and the gaze"):
        recording = read_recording(frame, **SCREEN)
    with pytest.raises(InputError, match=r"--target-units deg.*--target-units own"):
        calibrate_recording(recording)
    require_targets(read_recording(frame, target_units="own", **SCREEN))


def test_a_speck_of_targets_needs_gaze_that_keeps_to_it():
    frame = table(CENTRED / 44, target_units="px", screen_px="1920x1080")
    with pytest.warns(BrilWarning, match="span only"), pytest.raises(InputError, match="span only"):
        require_targets(read_recording(frame))
    require_targets(read_recording(frame, target_units="deg"))
    with pytest.warns(BrilWarning, match="span only"):
        require_targets(
            read_recording(table(CENTRED / 88, LOOKS / 88), units="px", target_units="px")
        )


def test_targets_that_do_not_fit_their_units(save, bril):
    with pytest.warns(BrilWarning, match="as deg, its targets cannot reach 1536"):
        read_recording(table(FIVE, target_units="deg"))
    frame = table(FIVE / (1920, 1080), LOOKS / 44, units="deg")
    with pytest.warns(BrilWarning, match="both taken to be in deg, but the gaze moves 3"):
        read_recording(frame)
    assert calibrate_recording(read_recording(frame, target_units="fraction"), skip=0)["gaze"].ok
    assert follow(bril, save(frame.to_csv()))["units"] == "raw"
    in_norm = table(CENTRED / (960, 540), LOOKS / (1920, 1080), units="fraction")
    assert read_recording(in_norm).target_units is None


@pytest.mark.parametrize("places", [FIVE[:1], [(960, 540), (970, 540)], FIVE / 16 + 900], ids=len)
@pytest.mark.parametrize("attentive", [True, False])
def test_few_targets_or_a_small_layout_are_no_fault(places, attentive):
    frame = table(np.array(places, float), units="px", origin="top-left")
    frame[["x", "y"]] = frame[["target_x", "target_y"]] + LOOKS % 7
    if not attentive:
        frame.loc[:99, ["x", "y"]] = LOOKS[50:150]
    require_targets(read_recording(frame, **SCREEN))


@pytest.mark.parametrize(("sign", "origin"), [(1, "center"), (-1, "center-y-down")])
@pytest.mark.parametrize("per_unit", [1, 44])
def test_centred_targets_are_not_said_to_count_from_a_corner(save, bril, sign, origin, per_unit):
    path = save(announcing(CENTRED * (1, sign) / per_unit))
    with pytest.warns(BrilWarning, match=f"as the gaze shows.*--target-origin {origin}\\."):
        recording = read_recording(path, target_message="TARGET {x} {y}")
    assert recording.origin == origin
    points = calibrate_recording(recording, skip=0)["right"].points
    assert min(points, key=lambda point: sum(point.raw)).name == "top-left"
    facts = follow(bril, path, "--target-message", "TARGET {x} {y}")
    if per_unit == 1:
        assert (places_in(facts), facts["origin"]) == (FIVE.tolist(), "top-left")
    else:
        assert facts["origin"] == origin


def test_a_target_that_comes_in_over_the_edge_keeps_its_corner(save):
    path = save(announcing([(-100, 540), *FIVE[1:]]))
    assert read_recording(path, target_message="TARGET {x} {y}").origin == "top-left"


def test_targets_upside_down_or_off_the_screen(save, bril):
    flipped = save(announcing(FIVE * (1, -1) + (0, 1080)))
    assert places_in(follow(bril, flipped, "--target-message", "TARGET {x} {y}")) == FIVE.tolist()
    centred = table(FIVE, (LOOKS - (960, 540)) * (1, -1), units="pix", screen_px="1920x1080")
    assert places_in(follow(bril, save(centred.to_csv(index=False)))) == CENTRED.tolist()


def test_a_tables_own_units_are_checked_too():
    with pytest.warns(BrilWarning, match="is in px, but it is typically 0.79"):
        read_recording(table(gaze=LOOKS / (1920, 1080), units="px"))


@pytest.mark.parametrize(
    ("words", "origin"),
    [
        ("Top Left", "top-left"),
        ("(0,0) is the lower-left corner, y increases upwards", "bottom-left"),
        ("screen centre", "center"),
        ("center-y-down", "center-y-down"),
        ("0, 0 is the center; positive is right and down", "center-y-down"),
        ("center of screen; up and right are positive, down and left are negative", "center"),
        ("centre, with up positive and down negative", "center"),
        ("centre (negative y is up)", "center-y-down"),
        ("Top left is (-1, 1), and (0, 0) the centre", "center"),
        ("origin at top-left and the screen's centre is at (960, 540)", "top-left"),
        ("unknown", None),
    ],
)
def test_an_origin_in_words(save, words, origin):
    assert read_recording(save(f"# origin: {words}\nx,y\n1,2\n")).origin == origin


@pytest.mark.parametrize("words", ["top right", "centre or top left", "upper left, y up"])
def test_an_origin_in_doubt_is_asked_for(save, words):
    path = save(f"# origin: {words}\nx,y\n1,2\n")
    with pytest.warns(BrilWarning, match="Say which it is with --origin"):
        assert read_recording(path).origin is None
    assert read_recording(path, origin="center").origin == "center"


def titta_table(save, points):
    frame = pd.DataFrame({"system_time_stamp": 5_000_000 + 4000 * ROWS})
    names = [f"left_gaze_point_on_display_area_{axis}" for axis in "xy"]
    frame[names] = LOOKS / (1920, 1080)
    texts = [f"validation point {k} at position {x} {y}" for k, (x, y) in enumerate(points)]
    stamps = [4_999_990, *range(5_000_000, 6_000_001, 200_000)]
    notes = {"system_time_stamp": stamps, "msg": ["Validation_start", *texts, "Validation_end"]}
    save(pd.DataFrame(notes).to_csv(sep="\t"), "a_msg.tsv")
    return save(frame.to_csv(sep="\t"), "a.tsv")


def test_tittas_points_in_pixels_and_in_degrees(save, bril):
    fractions = np.repeat(FIVE / (1920, 1080), 50, axis=0)
    assert_allclose(read_recording(titta_table(save, CENTRED), **SCREEN).targets, fractions)
    degrees = np.degrees(CENTRED * 528 / 1920 / 650)
    path = titta_table(save, degrees)
    run = bril("calibrate", path, "--screen-px", "1920x1080")
    assert run.status == 2 and "are in degrees" in run.err
    geometry = re.search("as in (.*);", run.err)[1].split()
    assert_allclose(places_in(bril("inspect", path, *geometry, "--json").json), fractions[::50])
    kept = follow(bril, path)
    assert (kept["target_units"], kept["origin"]) == ("deg", "center")
    assert_allclose(places_in(kept), degrees)


def test_targets_in_degrees_from_the_centre_beside_gaze_from_a_corner(save, bril):
    path = titta_table(save, CENTRED / 44)
    pattern = "validation point * at position {x} {y}"
    flags = ["--target-message", pattern, "--target-units", "deg", "--target-origin", "center"]
    assert bril("calibrate", path, *flags, "--skip", 0, "-o", "a.json").status == 0
    assert bril("apply", "a.json", path, *flags, "-o", "out.csv").status == 0
    corrected = read_recording("out.csv")
    assert (corrected.units, corrected.origin) == ("deg", "center")
    assert_allclose(corrected.eyes["left"][50:100].mean(0), CENTRED[1] / 44, atol=0.1)


def test_moving_an_origin_asks_for_the_size_that_it_lacks(save, bril):
    path = save(
        table(CENTRED / 4, LOOKS / 4, units="mm", target_units="mm", origin="top-left").to_csv()
    )
    flags = "--target-origin", "center", "--screen-px", "1920x1080"
    assert "Give --screen-mm, such as 528x297" in bril("inspect", path, *flags).err
    facts = bril("inspect", path, *flags, "--screen-mm", "528x297", "--json").json
    assert places_in(facts)[0] == [264, 148.5]


@pytest.mark.parametrize(("ending", "units"), [("MCSnorm", "fraction"), ("MCS px", "px")])
def test_tobiis_gaze_in_the_medias_coordinates(save, bril, ending, units):
    frame = pd.DataFrame({"Recording timestamp": 4000 * ROWS, "Validity left": "Valid"})
    names = [f"Gaze point left {axis} ({ending})" for axis in "XY"]
    frame[names] = LOOKS / (1920 if units == "fraction" else 1)
    with pytest.warns(BrilWarning, match="corner of the picture or film"):
        assert read_recording(frame).units == f"media {units}"
    facts = follow(bril, save(frame.to_csv(sep="\t", index=False)))
    assert (facts["format"], facts["units"]) == ("tobii-pro-lab", units)


# Clocks


def as_bids(bril, path):
    flags = "--target-message", "TARGET {x} {y}"
    assert bril("calibrate", path, *flags, "--skip", 0, "-o", "a.json").status == 0
    assert bril("apply", "a.json", path, *flags, "-o", "a_physio.tsv.gz").status == 0
    with gzip.open("a_physio.tsv.gz", "rt") as file, open("a_physio.json") as sidecar:
        return file.read().splitlines(), json.load(sidecar)["SamplingFrequency"]


def test_an_uneven_clock_gives_bids_its_mean_rate_and_no_empty_row(save, bril):
    texts = np.where(ROWS % 50, "", [f"TARGET {x} {y}" for x, y in np.repeat(FIVE, 50, axis=0)])
    frame = table(time_ms=ROWS * 5 // 4 * 4, message=texts)
    lines, rate = as_bids(bril, save(frame.to_csv(index=False)))
    assert (len(lines), rate) == (250, 200)


def test_a_pause_has_empty_rows_in_bids(save, bril):
    time = 50_000 + 4 * ROWS + 2000 * (ROWS >= 125)
    messages = [(time[50 * k] - 50_000, f"TARGET {x} {y}") for k, (x, y) in enumerate(FIVE)]
    lines, rate = as_bids(bril, save(asc(messages, time)))
    assert (len(lines), rate) == (750, 250) and lines[125].split("\t")[1:3] == ["n/a", "n/a"]
    back = read_recording("a_physio.tsv.gz")
    assert_allclose(np.diff(back.time), 0.004)
    assert_allclose(back.time[np.isfinite(back.eyes["right"][:, 0])], time / 1000)
    assert [each["trials"] for each in describe(back)["targets"]] == [1] * 5


@pytest.mark.parametrize("stray", [20_000, 49_500, 90_000])
def test_targets_are_timed_in_spite_of_a_stray_time(save, stray):
    time = np.where(ROWS == 130, stray, 50_000 + 4 * ROWS)
    with pytest.warns(BrilWarning, match="1 sample has a stray time"):
        recording = read_recording(save(asc([(0, "go")], time)), schedule=SCHEDULE, onset="go")
    assert_array_equal(recording.targets, np.delete(np.repeat(FIVE, 50, axis=0), 130, 0))


def test_a_code_for_no_time():
    frame = table(time_ms=np.where(ROWS % 50 == 9, -1, 4 * ROWS))
    assert np.isnan(read_recording(frame, missing=-1).time).sum() == 5


def test_a_clock_is_named_only_where_it_can_be(save):
    with pytest.raises(InputError, match=r"restarts once.*Split the file\.$"):
        path = save(asc([(0, "go")], 50_000 + 4 * (ROWS % 125)))
        read_recording(path, schedule=SCHEDULE, onset="go")
    frame = table(time_ms=ROWS // 50 * 200, ticks=4 * ROWS)
    with pytest.raises(InputError, match="--column time=NAME"):
        read_recording(frame, schedule=SCHEDULE, onset="clock")
    recording = read_recording(frame, schedule=SCHEDULE, onset="clock", columns={"time": "ticks"})
    assert recording.trials.max() == 5


# What the file or the user says


@pytest.mark.parametrize("role", ["time", "trial", "message", "stimulus", "valid", "session"])
def test_a_named_column_that_is_empty(role):
    with pytest.warns(BrilWarning, match=f"'mine' gives no {role}, since it is empty"):
        read_recording(table(mine=np.nan), columns={role: "mine"})


def test_a_named_column_that_nothing_can_use():
    with pytest.warns(BrilWarning, match="gives no message, since the samples have no times"):
        read_recording(table(note="go").drop(columns="time_ms"), columns={"message": "note"})
    frame = table(seen=1).rename(columns={"x": "left_x", "y": "left_y"})
    with pytest.warns(BrilWarning, match="there is no right eye"):
        read_recording(frame, columns={"right_valid": "seen"})
    with pytest.warns(BrilWarning, match="--column target_x has no effect"):
        columns = {"target_x": "target_x", "target_y": "target_y"}
        read_recording(table(FIVE), columns=columns, schedule=SCHEDULE, onset="clock")


@pytest.mark.parametrize("name", ["sampFreq", "Sampling rate (Hz)", "rate_hz"])
def test_a_stated_rate_times_the_targets(save, name):
    frame = table().drop(columns="time_ms")
    for source in (frame.assign(**{name: 250}), save(f"# {name}: 250\n{frame.to_csv()}")):
        recording = read_recording(source, schedule=SCHEDULE, onset="first-sample")
        assert_array_equal(recording.targets, np.repeat(FIVE, 50, axis=0))
    assert read_recording(frame.assign(**{name: ROWS + 1})).rate is None


def test_a_stated_rate_that_the_times_belie():
    with pytest.warns(BrilWarning, match="states 1000 Hz, and its times give 250 Hz"):
        read_recording(table(rate_hz=1000))


def test_naming_one_of_two_pairs_by_its_x_takes_its_y(save):
    frame = table(raw_x=ROWS, raw_y=-ROWS)
    with pytest.warns(BrilWarning, match="Choose with --column x=NAME"):
        read_recording(frame)
    assert read_recording(frame, columns={"x": "raw_x"}).eyes["gaze"][7].tolist() == [7, -7]


# Rows that are no samples


@pytest.mark.parametrize("sample", ["prediction", "webcam"])
@pytest.mark.parametrize("code", [0, np.nan])
def test_rows_of_another_type(save, bril, sample, code):
    others = pd.DataFrame({"time_ms": [-40, -40, -40, 402], "type": "zone", "x": code, "y": code})
    frame = pd.concat([table(type=sample), others]).sort_values("time_ms")
    with pytest.warns(BrilWarning, match="4 rows are no samples by their column 'type'"):
        assert_allclose(read_recording(frame).eyes["gaze"], LOOKS)
    assert len(read_recording(frame, columns={"valid": "none"})) == 254


@pytest.mark.parametrize("name", ["type", "event", "Category"])
def test_a_run_of_other_rows_at_a_code(name):
    other = (ROWS >= 10) & (ROWS < 20)
    frame = table(gaze=LOOKS * ~other[:, None], **{name: np.where(other, "screen", "sample")})
    with pytest.warns(BrilWarning, match=f"10 rows are no samples by their column '{name}'"):
        assert len(read_recording(frame)) == 240


def test_the_mouse_is_no_gaze_and_a_blink_is_a_lost_sample():
    frame = table(type=np.where(ROWS % 50 < 5, "blink", "gaze"))
    frame.loc[frame["type"] == "blink", ["x", "y"]] = np.nan
    mouse = pd.DataFrame({"time_ms": [41, 402], "type": "mouse", "x": [3, 4], "y": [5, 6]})
    with pytest.warns(BrilWarning, match=r"2 rows .*\('mouse'\)"):
        assert len(read_recording(pd.concat([frame, mouse]).sort_values("time_ms"))) == 250


@pytest.mark.parametrize("other", ["catch", "prediction", "gaze"])
def test_a_type_of_trial_costs_no_sample(other):
    frame = table(type=np.where(ROWS < 50, "neutral", other))
    assert len(read_recording(frame)) == 250
    frame.loc[:49, ["x", "y"]] = np.nan
    assert len(read_recording(frame)) == 250


def test_lost_samples_stay_whatever_their_type_is_called():
    lost = ROWS % 10 == 3
    frame = table(gaze=np.where(lost[:, None], np.nan, LOOKS), type=np.where(lost, "off", "sample"))
    assert len(read_recording(frame)) == 250


def test_a_code_for_lost_samples_in_any_format(save, bril):
    path = save(asc(gaze=np.where(ROWS[:, None] % 10, LOOKS, 0)))
    assert follow(bril, path)["eyes"]["right"]["valid"] == 225


@pytest.mark.parametrize(
    "names", [["start", "end"], ["time", "dur"], ["timestamp"], ["onset", "offset"], ["fixation"]]
)
def test_fixations_under_plain_names(names):
    rng = np.random.default_rng(0)
    lasts = rng.integers(120, 600, 250)
    starts = np.cumsum(lasts + 40) - lasts
    frame = table(gaze=rng.uniform(0, 1000, (250, 2))).drop(columns="time_ms")
    for name, values in zip(
        names, [starts, lasts if "dur" in names else starts + lasts], strict=False
    ):
        frame[name] = values
    with pytest.warns(BrilWarning, match="look like fixations"):
        read_recording(frame)


def test_samples_with_a_column_that_only_sounds_like_an_events():
    assert len(read_recording(table(duration=4 + ROWS % 2 / 10, offset=ROWS, fixation=ROWS // 50)))


@pytest.mark.parametrize("columns", [{"time": 1, "x": 2, "y": 3}, {"x": 2, "y": 3}])
def test_titles_above_a_log_with_no_header(save, columns):
    text = "screen 800 600\ndistance 0.6 width 0.4\n" + table(seen=1).to_csv(
        None, sep=" ", header=False, index=False
    )
    recording = read_recording(save(text), columns=columns)
    assert_allclose(recording.eyes["gaze"], LOOKS)
    assert not recording.messages


# Events


@pytest.mark.parametrize(
    "text", ["!V VFRAME {} 0 0 films/dots.avi", "dots.avi frame {}", "Frame: {}, movie=dots.avi"]
)
@pytest.mark.parametrize("numbers", [[1, 2, 3, 11], range(1, 26), range(3, 26)], ids=len)
def test_a_film_begins_at_its_first_frame(save, text, numbers):
    path = save(asc([(40 * (number - 1), text.format(number)) for number in numbers]))
    recording = read_recording(path, schedule=SCHEDULE, onset="dots.avi")
    (film,) = recording.stimuli
    assert (film.start, film.end) == pytest.approx((50, 51), abs=0.003)
    assert_array_equal(recording.targets, np.repeat(FIVE, 50, axis=0))


def test_each_showing_of_a_film_ends_with_its_last_frame(save):
    shown = {0: "a.avi", 300: "b c.avi", 700: "a.avi"}
    frames = [(t + 10 * k, f"!V VFRAME {k + 1} 0 0 {shown[t]}") for t in shown for k in range(25)]
    stimuli = read_recording(save(asc(frames))).stimuli
    assert [span.name for span in stimuli] == list(shown.values())
    assert_allclose(
        [(s.start - 50, s.end - s.start) for s in stimuli], [(0, 0.25), (0.3, 0.25), (0.7, 0.25)]
    )


def test_frames_that_name_no_film_are_one_onset(save):
    path = save(asc([(40 * k, f"flip {k}") for k in range(25)]))
    assert read_recording(path, schedule=SCHEDULE, onset="flip").trials.max() == 5


def test_two_corners_give_their_centre_and_are_never_suggested(save):
    corners = np.hstack([FIVE - 40, FIVE + 40])
    path = save(announcing(corners, "!V IAREA RECTANGLE 1 {:g} {:g} {:g} {:g} target"))
    recording = read_recording(path, target_message="!V IAREA RECTANGLE * {x} {y} {x} {y}")
    assert_array_equal(recording.targets[::50], FIVE)
    assert "--target-message" not in target_flags(read_recording(path))


@pytest.mark.parametrize(
    "text",
    [
        "TARGET {:g} {:g}",
        "dot 7 {:g} {:g}",
        "!V TARGET_POS TARG1 ({:g}, {:g}) 1 0",
        "pos={:g},{:g}",
    ],
)
def test_the_pattern_that_inspect_suggests_finds_the_targets(save, bril, text):
    path = save(announcing(FIVE, text))
    flag = re.search("in messages: (.*)", bril("inspect", path).out)[1]
    assert places_in(bril("inspect", path, *shlex.split(flag), "--json").json) == FIVE.tolist()


# Text


@pytest.mark.parametrize("word", ["Zoë Dôbö-Ìeçvüdü", "“Ação” – çà", "väitöskirjaäö"])
def test_western_accents_bring_no_warning(save, word):
    path = save(f"time_ms,x,y,message\n0,1,2,{word}\n20,1,2,\n".encode("cp1252"))
    assert read_recording(path).messages[0].text == word


@pytest.mark.parametrize(
    ("word", "encoding"), [("кот", "cp1251"), ("テスト", "shift_jis"), ("开始", "gbk")]
)
def test_other_scripts_do_and_their_encoding_mends_it(save, word, encoding):
    path = save(f"time_ms,x,y,message\n0,1,2,{word}\n20,1,2,\n".encode(encoding))
    with pytest.warns(BrilWarning, match="--encoding"):
        read_recording(path)
    assert read_recording(path, encoding=encoding).messages[0].text == word


def test_a_zero_byte_ends_a_message_and_spoils_a_number(save):
    assert read_recording(save("t,x,y,message\n0,1,2,go\0\n20,1,2,\n")).messages[0].text == "go"
    with pytest.raises(InputError, match=r"line 2: '1\\x00' in column 'x'"):
        read_recording(save("t,x,y\n0,1\0,2\n20,1,2\n"))


# Real files


@pytest.mark.parametrize(
    ("name", "samples", "rate"),
    [("pupil_invisible/gaze.csv", 3385, 199.8), ("eprime/listening.gazedata", 8851, 60.05)],
)
def test_the_rate_of_a_real_file(shared, name, samples, rate):
    facts = describe(read_recording(shared / "recordings" / name))
    assert (facts["samples"], facts["rate"]) == (samples, pytest.approx(rate, abs=0.05))
