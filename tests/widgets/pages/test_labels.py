"""Targets beside the centre are not called `left` and `right`, which would read as eyes."""

import re

import numpy as np
import pytest

from bril_core import calibrate
from bril_widgets import report


@pytest.fixture(scope="module")
def cross():
    targets = np.repeat([[-9.0, 0], [9, 0], [0, 0], [0, 9], [0, -9]], 60, axis=0)
    return calibrate(targets + np.random.default_rng(0).normal(0, 0.2, targets.shape), targets)


def test_the_stored_name_stays(cross):
    labels = {point.name: point.label for point in cross.points}
    same = {name: name for name in ("top", "centre", "bottom")}
    assert labels == {"left": "middle-left", "right": "middle-right", **same}


def test_the_summary_and_the_report_use_the_label(cross):
    assert re.search(r"^middle-left +-9, 0", cross.summary(), re.MULTILINE)
    assert re.search(r">\d middle-right<", report(cross))
