"""`read_recording(regions=...)`: from a table to the recording's clock and screen."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

from bril_core import BrilWarning, InputError, read_recording
from bril_core.cli import main
from bril_core.reading import require_targets
from bril_core.recording import provenance_of, regions
from bril_core.recording.clock import continuous

pytestmark = pytest.mark.filterwarnings("error::bril_core.BrilWarning")
CAT = {"name": "cat", "start": 0, "end": 9, "x": 400, "y": 600, "width": 200, "height": 100}
DOG = CAT | {"name": "dog", "start": 1, "x": 1400}
SCREEN = {"units": "px", "origin": "top-left", "screen_px": (1680, 1050)}


def samples(*shown, restart=False):
    """Two seconds at 10 Hz of each stimulus."""
    count = 20 * len(shown)
    ticks = np.arange(count) % (20 if restart else count)
    x, y = np.random.default_rng(0).uniform(300, 900, (2, count))
    return pd.DataFrame({"time_s": ticks / 10, "stimulus": np.repeat(shown, 20), "x": x, "y": y})


def read(table, *shown, **options):
    return read_recording(samples(*shown or "a"), regions=table, **SCREEN | options)


def places(recording):
    return np.round(np.hstack([recording.regions.center, recording.regions.size]), 3).tolist()


@pytest.mark.parametrize("restart", [False, True])
def test_times_count_from_each_onset_and_names_stay_text(tmp_path, restart):
    samples("0049", "12345e67", "49", "0049", restart=restart).to_csv(tmp_path / "a.csv")
    rows = [CAT | {"stimulus": "0049"}, DOG | {"stimulus": "12345e67"}, DOG | {"stimulus": "7"}]
    pd.DataFrame(rows).to_csv(tmp_path / "regions.csv", index=False)
    recording = read_recording(tmp_path / "a.csv", regions=tmp_path / "regions.csv", **SCREEN)
    found = recording.regions
    assert found.stimuli == ("0049", "12345e67", "0049")
    assert np.allclose([found.onsets, found.start, found.end], [[0, 2, 6], [0, 3, 6], [2, 4, 8]])
    assert (recording.target_units, recording.y_down) == ("px", True)
    require_targets(recording)


def test_a_clock_that_a_reader_leaves_restarting_is_run_on(monkeypatch):
    from bril_plugins.readers.tables import timeline

    monkeypatch.setattr(timeline, "run_on", lambda time, edges, notes, places: (time, notes))
    table = samples("a", "b", "a", restart=True)
    recording = read_recording(table, regions=[DOG | {"stimulus": "a"}], **SCREEN)
    assert recording.time.max() < 2 and continuous(recording.time)[40] == pytest.approx(4)
    assert np.allclose([recording.regions.start, recording.regions.end], [[1, 5], [2, 6]])


def test_without_stimuli_times_are_the_recordings_own():
    assert read([DOG], regions_delay=0.25).regions.start.tolist() == [1.25]
    with pytest.raises(InputError, match=r"samples run from 0\.000 to 2\.000.*start_ms"):
        read([CAT | {"start": 500, "end": 900}])
    late_first = samples("a", "b").drop(columns="stimulus").iloc[np.r_[20:40, 0:20]]
    found = read_recording(late_first, regions=[CAT | {"end": 1}], **SCREEN).regions
    assert np.allclose([found.start, found.end], [[4], [5]])
    with pytest.warns(BrilWarning, match="clock restarts"):
        table = samples("a", "b", restart=True).drop(columns="stimulus")
        read_recording(table, regions=[CAT], **SCREEN)


def test_key_frames_end_within_their_own_stimulus():
    frame = CAT | {"stimulus": "a", "end": None}
    gone = dict.fromkeys(("x", "y", "width", "height"))
    rows = [frame, frame | {"start": 0.5}, frame | {"start": 1.5} | gone]
    found = read([*rows, frame | {"stimulus": "b", "start": 1}], "a", "b").regions
    assert np.allclose([found.start, found.end], [[0, 0.5, 3], [0.5, 1.5, 4]])


@pytest.mark.parametrize("shown", ["CAT", r"C:\pictures\cat.PNG", "cat.avi", "films/Cat"])
def test_names_of_files_match_forgivingly(shown):
    assert read([CAT | {"stimulus": "cat.png"}], "dog", shown).regions.onsets.tolist() == [2]


def test_names_that_fit_in_two_ways_are_not_guessed():
    rows = [CAT | {"stimulus": "cat"}, DOG | {"stimulus": "dog"}]
    with pytest.warns(BrilWarning, match="'cat.png', 'cat.avi' got no regions"):
        assert read(rows, "cat.png", "cat.avi", "dog").regions.stimuli == ("dog",)
    with pytest.raises(InputError, match=r"regions are of 'cat', 'dog'\. Its stimuli: 'cat\.1'"):
        read(rows, "cat.1")


def test_messages_and_a_named_onset_time_regions_too():
    table = samples("go", "cat.png", "stop x/cat.png").rename(columns={"stimulus": "message"})
    by_name = read_recording(table, regions=[CAT | {"stimulus": "cat"}], **SCREEN)
    assert by_name.regions.onsets.tolist() == [2]
    for option in ("onset", "regions_onset"):
        found = read_recording(table, regions=[DOG], **SCREEN, **{option: "stop"}).regions
        assert found.start.tolist() == [5]
    with pytest.warns(BrilWarning, match="--onset has no effect"):
        assert read([DOG | {"onset": 0}], onset="a").regions.start.tolist() == [1]


def test_each_file_of_a_folder_stands_for_the_stimulus_of_its_name(tmp_path):
    pd.DataFrame([CAT]).to_csv(tmp_path / "a.csv")
    pd.DataFrame([DOG]).to_csv(tmp_path / "B.png (AOIs).tsv", sep="\t")
    (tmp_path / "a.png").write_bytes(np.random.default_rng(0).bytes(999))
    (tmp_path / "notes.txt").write_text("These are the regions, as drawn in May.\n")
    for given in (tmp_path, [tmp_path / "a.csv", tmp_path / "B.png (AOIs).tsv"]):
        assert read(given, "b.png", "a.png").regions.start.tolist() == [1, 2]
    pd.DataFrame([CAT]).to_csv(tmp_path / "a.txt")
    with pytest.raises(InputError, match="two files of regions are named 'a'"):
        read(tmp_path)


@pytest.mark.parametrize(
    ("box", "expected"),
    [
        ("fit", [420, 525, 262.5, 131.25]),
        ("fill", [420, 525, 262.5, 145.833]),
        ("centre", [520, 525, 200, 100]),
        ((100, 50, 640, 360), [260, 230, 100, 50]),
    ],
)
def test_a_stimulus_is_placed_on_the_screen(box, expected):
    drawn = [CAT | {"x": 320, "y": 360}]
    assert places(read(drawn, stimulus_size=(1280, 720), stimulus_box=box)) == [expected]


def test_a_turned_region_keeps_its_outline_when_stretched_and_flipped():
    turned = [CAT | {"x": 500, "y": 300, "angle": 30, "shape": "ellipse"}]
    options = {"stimulus_size": (1000, 1000), "stimulus_box": (0, 0, 1600, 800)}
    found = read(turned, origin="center", **options).regions
    around = np.linspace(0, 6, 9)
    edge = (100 * np.cos(around) + 50j * np.sin(around)) * np.exp(1j * np.pi / 6) + (500 + 300j)
    on_screen = np.column_stack([1.6 * edge.real - 840, 525 - 0.8 * edge.imag])
    assert np.allclose(found.reach(np.zeros(9, int), on_screen), 1)


def test_pixels_become_the_units_of_the_gaze_or_of_the_targets(tmp_path):
    file = tmp_path / "regions.csv"
    file.write_text(
        "# units: px\n# origin: top-left\nname,start,end,x,y,w,h\na,0,1,1260,525,84,105"
    )
    table = samples("a").assign(x=lambda t: t.x / 2000, y=lambda t: t.y / 2000)
    centred = {"regions": file, "origin": "center", "screen_px": (1680, 1050)}
    assert places(read_recording(table, units="norm", **centred)) == [[0.5, 0, 0.1, 0.2]]
    raw = read_recording(table, units="volts", regions=file)
    assert (raw.target_units, raw.y_down, places(raw)[0][0]) == ("px", True, 1260)
    dots = table.assign(target_x=np.repeat([-5, 5], 10), target_y=0)
    with pytest.raises(InputError, match=r"must be in deg.*--distance-mm"):
        read_recording(dots, units="deg", **centred)
    both = read_recording(dots, units="deg", screen_mm=(480, 300), distance_mm=600, **centred)
    assert both.regions.center[0] == pytest.approx([np.degrees(np.arctan(0.2)), 0])


@pytest.mark.parametrize(
    ("rows", "options", "warning"),
    [
        ([CAT, DOG | {"x": 1000, "y": 200}], {}, "top left.*400 to 1000.*--stimulus-size"),
        ([CAT, DOG | {"x": 1800}], {}, "off the screen: 'dog'.*--stimulus-box"),
        ([CAT, DOG], {"stimulus_size": (1280, 720), "stimulus_box": "fit"}, "outside a stimulus"),
        ([CAT], {"stimulus_size": (1280, 720)}, "scaled to 1680x945.*--stimulus-box fit"),
        ([CAT], {"units": "deg", "target_units": "deg"}, "a lot for deg"),
        (None, {"stimulus_box": "fit"}, "--stimulus-box has no effect"),
    ],
)
def test_doubtful_places_get_a_warning(rows, options, warning):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        read(rows, **options)
    assert pd.Series([str(each.message) for each in caught]).str.contains(warning).any()


@pytest.mark.parametrize(
    ("rows", "options", "error"),
    [
        ([CAT], {"stimulus_box": "left"}, "must be fit, fill"),
        ([CAT], {"stimulus_box": (0, 0, 0, 5)}, "must be fit, fill"),
        ([CAT], {"stimulus_box": "fit"}, "--stimulus-size 1280x720"),
        ([CAT], {"stimulus_size": (800, 600), "screen_px": None}, "--screen-px"),
        ([CAT], {"regions_delay": "soon"}, "number of seconds"),
        ([CAT | {"stimulus": "a"}, DOG], {}, "'dog' names no stimulus"),
        ([CAT | {"stimulus": "a", "start": 5}], {}, "over before its first region"),
        ("embedded", {}, "holds no regions of its own"),
        (5, {}, "takes a file's path"),
    ],
)
def test_bad_input_names_its_remedy(rows, options, error):
    with pytest.raises(InputError, match=error):
        read(rows, **options)


def test_showings_that_multiply_a_table_past_the_limit_are_refused(monkeypatch):
    monkeypatch.setattr(regions, "MOST_ROWS", 5)
    with pytest.raises(InputError, match="at 3 showings, the regions make 6 rows"):
        read([CAT | {"stimulus": "a"}, DOG | {"stimulus": "a"}], *"ababa")


def test_provenance_keeps_the_regions_and_notices_a_change():
    def mark(*given, **options):
        return provenance_of(read(*given, **options)).targets_fingerprint

    rows = [CAT | {"stimulus": "a", "fit": False}, DOG | {"stimulus": "a", "end": np.inf}]
    for table in (rows, pd.DataFrame(rows), read(rows).regions):
        stored = json.loads(json.dumps(read(table).provenance.reading, allow_nan=False))
        again = read_recording(samples("a"), **stored)
        assert provenance_of(again).targets_fingerprint == mark(rows)
    changes = [{"x": 401}, {"name": "cow"}, {"fit": True}]
    marks = {mark([rows[0] | change, rows[1]]) for change in changes}
    assert len({*marks, mark(rows), mark(rows, regions_delay=0.01), mark(None)}) == 6


def test_inspect_lists_regions_or_advises_them(tmp_path, capsys):
    samples("a").to_csv(file := str(tmp_path / "a.csv"))
    pd.DataFrame([CAT]).to_csv(table := str(tmp_path / "regions.csv"))
    assert main(["inspect", file]) == 0 and "--regions FILE" in capsys.readouterr().out
    flags = ["--regions", table, "--stimulus-size", "800x800", "--stimulus-box", "10,0,400,400"]
    assert main(["inspect", file, *flags]) == 0
    out = capsys.readouterr().out
    assert "(210, 300)" in out and "none found" not in out


def test_a_real_visit(shared):
    scenes = shared / "scenes"
    found = read_recording(scenes / "listening/001.csv.gz", regions=scenes / "regions.csv").regions
    assert (len(found), len(found.onsets), found.names) == (96, 32, ("face", "left", "right"))
