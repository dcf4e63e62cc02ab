"""One rule says which samples form a showing."""

import numpy as np
import pandas as pd
import pytest

from bril_core import Recording, reading, validate
from bril_core.calibration import showings
from bril_core.recording.showings import stretches

TIME = np.arange(300) / 100


def with_blank(samples):
    targets = np.ones((300, 2))
    targets[100 : 100 + samples] = np.nan
    return targets


@pytest.mark.parametrize(
    ("blank", "trials", "time", "count"),
    [
        (20, np.ones(300), TIME, 1),
        (80, np.ones(300), TIME, 2),
        (80, np.ones(300), None, 1),
        (20, None, TIME, 2),
        (20, np.arange(300) > 110, TIME, 2),
        (20, np.ones(300), np.arange(300) % 110 / 100, 3),
    ],
    ids=["flicker", "pause", "untimed", "unlabelled", "next trial", "restarts"],
)
def test_a_blank_means_the_same_everywhere(blank, trials, time, count):
    targets = with_blank(blank)
    shown = showings(targets, trials, time)
    assert len(shown.labels) == count and (shown.index[100 : 100 + blank] == -1).all()
    assert reading.showings(targets, time, trials).tolist() == (shown.index + 1).tolist()
    described = reading.describe(Recording({"gaze": targets}, time, targets, trials))
    assert described["targets"] == [{"target": [1, 1], "samples": 300 - blank, "trials": count}]


def test_validate_takes_a_flicker_for_neither_an_onset_nor_a_loss_nor_a_step():
    gaze = np.ones((300, 2)) + (TIME >= 1.1)[:, None]
    recording = Recording({"gaze": gaze}, TIME, with_blank(20), np.ones(300), units="deg", rate=100)
    (point,) = validate(recording, skip=0.3, groups=False).eyes["gaze"]
    assert (point.samples, point.data_loss, point.rms_s2s) == (250, 0, 0)


def test_a_showing_needs_no_target():
    index, first = stretches(np.array([-1, 4, 4, 9, 9, 9]), np.array([*"aaaabb"], object))
    assert index.tolist() == [-1, 0, 0, 1, 2, 2] and first.tolist() == [1, 3, 4]


@pytest.mark.parametrize("absent", [np.nan, None, pd.NA], ids=str)
def test_missing_labels_are_one_label(absent):
    labels = np.array(["a", "a", absent, absent], object)
    assert stretches(np.zeros(4, int), labels)[1].tolist() == [0, 2]


def test_a_motion_that_jumps_is_one_showing_only_within_a_trial():
    targets = np.column_stack([TIME % 1.5, TIME % 1.5])
    for trials, count in ((None, 2), (np.ones(300), 1)):
        assert showings(targets, trials, TIME).moves.tolist() == [True] * count
        assert reading.showings(targets, TIME, trials).max() == count
