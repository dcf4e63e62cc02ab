"""NWB files, as pynwb writes them."""

import datetime
import importlib.util

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bril_core import BrilWarning, InputError, read_recording
from bril_core.errors import PooledError

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::bril_core.BrilWarning")]

STARTS = 10 + np.arange(10) * 0.3
TIME = 10 + np.arange(1500) / 500


@pytest.fixture
def write(need, tmp_path):
    """`write(series, columns)`, with the series' keywords by name, and the trials' columns."""
    need(importlib.util.find_spec("pynwb"), "needs pynwb")
    from pynwb import NWBHDF5IO, NWBFile, TimeSeries
    from pynwb.behavior import EyeTracking, SpatialSeries

    def run(series, columns=None, loose=None, ragged=()):
        file = NWBFile("dots", "1", datetime.datetime(2020, 1, 1, tzinfo=datetime.timezone.utc))
        made = []
        for name, given in series.items():
            # Later series link to the first one's time stamps.
            clock = {} if "rate" in given else {"timestamps": made[0] if made else TIME}
            usual = {"unit": "degrees", "reference_frame": "(0, 0) is the screen's center"}
            made.append(SpatialSeries(name=name, **(usual | clock | given)))
        if made:
            file.create_processing_module("behavior", "").add(EyeTracking(spatial_series=made))
        for name, given in (loose or {}).items():
            file.add_acquisition(
                TimeSeries(name=name, **({"unit": "V", "timestamps": TIME} | given))
            )
        for name in columns or ():
            file.add_trial_column(name, "", index=name in ragged)
        for row, start in enumerate(STARTS if columns else ()):
            file.add_trial(start, start + 0.3, **{name: own[row] for name, own in columns.items()})
        with NWBHDF5IO(tmp_path / "a.nwb", "w") as io:
            io.write(file)
        return tmp_path / "a.nwb"

    return run


def between(trials, start, end):
    up = np.tile((trials.time >= start) & (trials.time < end), 10)
    return np.where(up[:, None], trials.shown, np.nan)


def test_eye_position_and_the_trials_targets(write, trials):
    x, y = trials.targets.T
    path = write({"eye_position": {"data": trials.gaze}}, {"target_x": x, "target_y": y})
    recording = read_recording(path)
    assert (recording.format, recording.units, recording.origin) == ("nwb", "deg", "center")
    assert_array_equal(recording.eyes["gaze"], trials.gaze)
    assert_array_equal(recording.time, TIME)
    assert_array_equal(recording.targets, trials.shown)


def test_rate_conversion_and_offset(write, trials):
    stored = (trials.gaze * 100).astype(np.int16)
    given = {
        "data": stored,
        "rate": 500.0,
        "starting_time": 10.0,
        "conversion": 0.01,
        "offset": 2.0,
    }
    recording = read_recording(write({"SpatialSeries": given | {"unit": "pixels"}}))
    assert_allclose(recording.eyes["gaze"], stored / 100 + 2)
    assert_allclose(recording.time, TIME)
    assert (recording.rate, recording.units) == (500, "px")


def test_two_eyes_with_a_series_for_each_axis(write, trials):
    series = {
        f"{side}Eye{axis}": {"data": trials.gaze[:, place] * sign}
        for side, sign in (("Left", 1), ("Right", -1))
        for place, axis in enumerate("XY")
    }
    recording = read_recording(write(series | {"eye_velocity": {"data": trials.gaze * 0}}))
    assert_array_equal(recording.eyes["left"], trials.gaze)
    assert_array_equal(recording.eyes["right"], -trials.gaze)


def test_eyes_on_different_clocks_are_not_paired(write, trials):
    right = {"data": trials.gaze, "rate": 250.0}
    path = write({"left_eye": {"data": trials.gaze}, "right_eye": right})
    with pytest.raises(InputError, match="differ in their times"):
        read_recording(path)
    assert read_recording(path, columns={"x": "right_eye"}).rate == 250


def test_rival_series_wait_for_a_choice(write, trials):
    path = write({"raw": {"data": trials.gaze}, "smoothed": {"data": trials.gaze / 2}})
    with pytest.raises(PooledError) as several:
        read_recording(path)
    for choice in ({"session": several.value.sessions[1]}, {"columns": {"x": "smoothed"}}):
        assert_array_equal(read_recording(path, **choice).eyes["gaze"], trials.gaze / 2)


def test_channels_of_any_series_can_be_named(write, trials):
    path = write({}, loose={"analog": {"data": np.c_[TIME, trials.gaze]}})
    with pytest.raises(InputError, match="'acquisition/analog': 1500x3"):
        read_recording(path)
    recording = read_recording(path, columns={"x": "analog(:,2)", "y": "acquisition/analog(:,3)"})
    assert_array_equal(recording.eyes["gaze"], trials.gaze)
    with pytest.warns(BrilWarning, match="first two were taken"):
        read_recording(path, columns={"x": "analog"})


def test_ragged_targets_and_their_events(write, trials):
    places = [[place] for place in trials.targets.tolist()]
    places[9] *= 2
    columns = {"target_pos": places, "target_on_time": STARTS + 0.04, "go_time": STARTS + 0.1}
    columns |= {"target_off_time": STARTS + 0.24, "reaction_time": STARTS * 0 + 0.2}
    path = write({"eye": {"data": trials.gaze}}, columns, ragged=["target_pos"])
    for options, start in (({}, 40), ({"onset": "go_time"}, 100)):
        with pytest.warns(BrilWarning, match="1 of 10 trials have no target, or several"):
            recording = read_recording(path, **options)
        assert_array_equal(recording.targets[:1350], between(trials, start, 240)[:1350])
        assert np.isnan(recording.targets[1350:]).all()
    assert "reaction_time" not in {message.text for message in recording.messages}


def test_onsets_from_the_trials_start_are_not_taken_for_the_clocks(write, trials):
    columns = {
        "fixation_position": trials.targets,
        "fix_on": STARTS * 0 + 0.04,
        "a": trials.targets,
    }
    path = write({"eye": {"data": trials.gaze}}, columns)
    with pytest.warns(BrilWarning, match="'fix_on' was not used"):
        assert_array_equal(read_recording(path).targets, trials.shown)
    assert_array_equal(read_recording(path, columns={"target_x": "a"}).targets, trials.shown)
    with pytest.raises(InputError, match="no table or time series has 'b'"):
        read_recording(path, columns={"target_x": "b"})


def test_a_target_that_is_a_time_series(write, trials):
    loose = {"target_position": {"data": trials.targets, "timestamps": STARTS, "unit": "degrees"}}
    recording = read_recording(write({"eye": {"data": trials.gaze}}, loose=loose))
    assert_array_equal(recording.targets, trials.shown)


def test_time_along_the_rows(write, trials):
    path = write({}, loose={"EyePos": {"data": trials.gaze.T, "timestamps": None, "rate": 500.0}})
    assert_array_equal(read_recording(path).eyes["gaze"], trials.gaze)


@pytest.mark.parametrize("form", ["table", "extension", "labelled", "series"])
def test_events_become_messages(write, trials, form):
    path = write({"eye": {"data": trials.gaze}})
    texts = np.array([f"TARGET {x} {y}" for x, y in trials.targets], "S")
    place, kind, datasets = {
        "table": ("events", "EventsTable", {"timestamp": STARTS, "annotation": texts}),
        "extension": ("processing/behavior", "EventsTable", {"timestamp": STARTS, "own": texts}),
        "labelled": ("acquisition", "LabeledEvents", {"timestamps": STARTS, "data": range(10)}),
        "series": ("acquisition", "TimeSeries", {"timestamps": STARTS, "data": texts}),
    }[form]
    with h5py.File(path, "a") as file:
        group = file.require_group(f"{place}/task")
        group.attrs["neurodata_type"] = kind
        group.update({name: np.array(values) for name, values in datasets.items()})
        if form == "labelled":
            group["data"].attrs["labels"] = texts
    assert_array_equal(read_recording(path, target_message="TARGET {x} {y}").targets, trials.shown)


@pytest.mark.parametrize("of_series", [False, True])
def test_the_files_own_invalid_times(write, trials, of_series):
    from pynwb import NWBHDF5IO

    path = write({"eye": {"data": trials.gaze}}, loose={"lfp": {"data": TIME}})
    with NWBHDF5IO(path, "a") as io:
        file = io.read()
        eye, lfp = file.processing["behavior"]["EyeTracking"]["eye"], file.acquisition["lfp"]
        for start, series in ((10.999, eye), (11.999, lfp)):
            file.add_invalid_time_interval(
                start, start + 0.1, timeseries=[series] if of_series else None
            )
        io.write(file)
    with pytest.warns(BrilWarning, match="invalid_times.*--column valid=none"):
        lost = np.flatnonzero(np.isnan(read_recording(path).eyes["gaze"][:, 0]))
    assert lost.tolist() == [*range(500, 550), *(() if of_series else range(1000, 1050))]
    assert_array_equal(read_recording(path, columns={"valid": "none"}).eyes["gaze"], trials.gaze)


def test_an_origin_whose_description_names_two_places(write, trials):
    said = "The top left is (-20, 15), and (0, 0) is the centre. Down is negative."
    path = write({"eye": {"data": trials.gaze, "reference_frame": said}})
    assert read_recording(path).origin == "center"


def test_the_trials_stimuli(write, trials):
    path = write({"eye": {"data": trials.gaze}}, {"stimulus_name": ["a.png", "b.png"] * 5})
    recording = read_recording(path, schedule=[(0, 9, 1, 2)], onset="b")
    assert np.isfinite(recording.targets[75::150, 0]).tolist() == [False, True] * 5


def test_a_series_with_one_channel(write, trials):
    x = trials.gaze[:, 0]
    path = write({"eye_horizontal": {"data": x}}, {"place": trials.targets[:, 0]})
    with pytest.warns(BrilWarning, match="one axis"):
        assert_array_equal(read_recording(path).eyes["gaze"][:, 0], x)
    recording = read_recording(path, columns={"y": "none", "target_x": "place", "target_y": "none"})
    assert_array_equal(recording.eyes["gaze"], np.c_[x, 0 * x])
    assert_array_equal(recording.targets, trials.shown * (1, 0))
