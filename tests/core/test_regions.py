"""The table of regions."""

import numpy as np
import pandas as pd
import pytest

from bril_core import InputError, Recording, Regions

CAT = {"name": "cat", "start": 0, "end": 2, "x": 5, "y": 0, "width": 4, "height": 2}


def test_a_recording_takes_any_table_and_gives_it_back():
    rows = [CAT, CAT | {"name": "dog", "x": -5, "shape": "Ellipse", "fit": False, "angle": 30}]
    for table in (rows, pd.DataFrame(rows), pd.DataFrame(rows).to_dict("list")):
        regions = Recording({"gaze": np.zeros((1, 2))}, regions=table).regions
        for each in (regions, Regions.of(pd.DataFrame(regions.to_dict()))):
            assert each.names == ("cat", "dog") and each.ellipse.tolist() == [False, True]
            assert np.isnan(each.fit[0]) and each.fit[1] == 0 and each.angle.tolist() == [0, 30]


def test_a_region_is_up_from_its_start_until_just_before_its_end():
    regions = Regions.of([CAT, CAT | {"start": 1, "end": 3}, CAT | {"start": 5, "end": 6}])
    time = np.array([-1, 0, 1, 2, 4, 5.0])
    assert np.transpose(regions.at(time)).tolist() == [[1, 0], [2, 0], [2, 1], [3, 1], [5, 2]]
    assert regions.showing_at(time).tolist() == [-1, 0, 0, 0, -1, 1]


@pytest.mark.parametrize("ends", [lambda t: t + 0.04, lambda t: t, lambda t: np.nan])
def test_key_frames_follow_each_other_within_one_showing(ends):
    regions = Regions.of([CAT | {"start": t, "end": ends(t), "x": t} for t in np.arange(50) / 25])
    assert regions.at(np.array([0.01, 0.5, 1.01]))[1].tolist() == [0, 12, 25]
    assert regions.onsets.tolist() == [0]


def test_reach_follows_the_shape_and_the_angle():
    regions = Regions.of([CAT, CAT | {"shape": "ellipse"}, CAT | {"angle": 45}])
    corner, along = np.tile([6.9, 0.9], (3, 1)), np.tile([6.2, 1.2], (3, 1))
    assert (regions.reach(np.arange(3), corner) < 1).tolist() == [True, False, True]
    assert (regions.reach(np.arange(3), along) < 1).tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("regions.csv", "give its path to read_recording"),
        ([], "has 0 rows"),
        ([{"name": "cat"}], "no column 'start'"),
        ([CAT, CAT | {"width": -1}], "Row 2 .* width"),
        ([CAT | {"x": "left"}], "'x' must hold numbers"),
        ([CAT | {"y": None}], "Row 1 .* y"),
        ([CAT | {"name": " "}], "each region a name"),
        ([CAT | {"start": 3}], "not a duration"),
        ([CAT | {"end": None}], "the time at which it went"),
        ([CAT | {"shape": "star"}], "rectangle or ellipse"),
        ([CAT | {"fit": "maybe"}], "true or false"),
        ([CAT] * 201, "201 regions are on the screen at 0 s"),
        (CAT | {"start": np.zeros(2_000_001)}, "2,000,001 rows"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(table, message):
    with pytest.raises(InputError, match=message):
        Regions.of(table)
