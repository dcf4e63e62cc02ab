"""Which samples the columns of validity mark as lost."""

import numpy as np
import pandas as pd
import pytest

from bril_core import read_recording

X = [100.0, 110, 120, 130, 140]


@pytest.mark.parametrize(
    ("format", "names"),
    [
        ("table", ["time_ms", "left_x", "left_y", "left_validity"]),
        (
            "tobii-studio",
            ["RecordingTimestamp", "GazePointLeftX", "GazePointLeftY", "ValidityLeft"],
        ),
    ],
)
def test_tobiis_grades_from_2_up_are_lost_though_they_have_positions(format, names):
    table = pd.DataFrame(dict(zip(names, [np.arange(5) * 10, X, X, range(5)], strict=True)))
    recording = read_recording(table, format=format)
    assert np.isfinite(recording.eyes["left"][:, 0]).tolist() == [True, True, False, False, False]


def test_the_mean_of_two_eyes_is_lost_only_with_both():
    flags = {"left_valid": [1, 0, 1, 0, 1], "right_valid": [1, 1, 0, 0, 1]}
    recording = read_recording(pd.DataFrame({"x": X, "y": X, **flags}))
    assert np.isfinite(recording.eyes["gaze"][:, 0]).tolist() == [True, True, True, False, True]
