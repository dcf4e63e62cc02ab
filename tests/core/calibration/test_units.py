"""A recording gives one calibration, whatever its units."""

from dataclasses import replace

import numpy as np
import pytest

from bril_core import Screen, calibrate_recording
from bril_core.calibration import DriftFollower
from bril_plugins.simulation import simulate_recording

WIDE = Screen((2400, 1000), (600, 250), 600)
HALF = np.array([1200.0, 500.0])
VISITS = {
    "dots": {"repeats": 1},
    "two corners": {"layout": 2, "repeats": 4},
    "a path": {"layout": None, "path": "cover"},
}


def both(raw=False, track_drift=False, **visit):
    in_px = simulate_recording(gain=1.1, offset=(40, -30), rate=60, seed=3, **visit).recording
    in_px = replace(in_px, screen=WIDE, units="raw" if raw else "px", target_units="px")
    in_norm = replace(in_px, targets=in_px.targets / HALF, target_units="norm")
    if not raw:
        in_norm = replace(in_norm, eyes={"gaze": in_px.eyes["gaze"] / HALF}, units="norm")
    return [calibrate_recording(each, track_drift=track_drift)["gaze"] for each in (in_px, in_norm)]


def corrected(calibration):
    return calibration.apply(calibration.recording.eyes["gaze"], calibration.recording.time)


@pytest.mark.parametrize("raw", [False, True])
@pytest.mark.parametrize("visit", VISITS)
def test_norm_on_a_wide_screen_gives_the_map_and_the_figures_of_pixels(visit, raw):
    px, norm = both(raw, untidy=True, **VISITS[visit])
    assert np.nanmax(np.abs(corrected(norm) * HALF - corrected(px))) < 0.1
    assert norm.aspect == 2.4 and px.aspect == 1 and norm.ok == px.ok
    assert norm.error_bound / norm.degree == pytest.approx(px.error_bound / px.degree, rel=1e-3)
    for one, other in zip(px.points, norm.points, strict=True):
        if one.used:
            assert other.residual * HALF[1] == pytest.approx(one.residual, abs=0.1)


def test_drift_is_followed_alike_in_norm():
    px, norm = both(track_drift=True, repeats=1, fixations=20, attention=0.8, steps={35.0: 3.0})
    assert px.drift_track and np.nanmax(np.abs(corrected(norm) * HALF - corrected(px))) < 0.1
    looks = np.random.default_rng(0).normal((90, 20), 8, (8, 60, 2))
    live_px, live_norm = DriftFollower(px), DriftFollower(norm)
    for second, look in enumerate(looks):
        offsets = (
            live_px.observe(look, (0, 0), second),
            live_norm.observe(look / HALF, (0, 0), second),
        )
    assert offsets[0] == pytest.approx((-90, -20), abs=3)
    assert offsets[1] * HALF == pytest.approx(offsets[0])
