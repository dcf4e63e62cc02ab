"""The figures and words for few targets, many, moving ones, drift and two eyes."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import bril_widgets as bw
from bril_core import InputError, calibrate_recording, correct
from bril_plugins.simulation import simulate_recording
from bril_widgets.figures import gaze, timeline
from bril_widgets.figures.samples import samples_of
from bril_widgets.figures.scene import Arrows, Cloud, Labels, Lines


def mark(panel, label):
    (found,) = (each for each in panel.marks if getattr(each, "label", "") == label)
    return found


def inside(panel, xy):
    low, high = np.sort([panel.xlim, panel.ylim]).T
    return ((xy >= low) & (xy <= high)).all(axis=1).mean()


def test_rings_are_numbered_and_sized_by_their_share(accepted):
    panel = gaze.before(accepted, samples_of(accepted), 4)
    rings, point = mark(panel, "rejected group"), accepted.points[4]
    others = [j for j in range(len(point.candidates)) if j != point.chosen]
    numbers = next(each for each in panel.marks if isinstance(each, Labels) and each.minor)
    assert numbers.texts == [f"5.{j + 1}" for j in others] and len(others) > 1
    sizes = [point.candidates[j].size for j in others]
    assert np.argsort(rings.sizes).tolist() == np.argsort(sizes).tolist()


@pytest.mark.parametrize("layout", [1, 2, "line"])
def test_few_targets_are_framed_with_their_gaze(layout):
    simulation = simulate_recording(layout=layout, repeats=8, attention=0.9, rate=60, seed=1)
    recording = simulation.recording
    # A signal in screen units, a little off.
    fit = calibrate_recording(simulate_recording(attention=0.9, rate=60, seed=1).recording)["gaze"]
    on_screen = {"gaze": fit.apply(recording.eyes["gaze"]) + 30}
    cal = calibrate_recording(replace(recording, eyes=on_screen, units="px"))["gaze"]
    samples = samples_of(cal)
    assert inside(gaze.before(cal, samples), samples.gaze[samples.used]) > 0.95
    assert inside(gaze.after(cal, samples), samples.corrected[samples.used]) > 0.95
    for axis in (0, 1):
        panel = timeline.timeline(cal, samples, axis)
        assert inside(panel, mark(panel, "used").xy) > 0.95
    assert cal.left_alone and all(words in bw.methods_paragraph(cal) for words in cal.left_alone)
    assert cal.left_alone[0] in cal._repr_html_()


def test_many_targets_leave_the_gaze_in_sight():
    layout = np.random.default_rng(0).uniform(-500, 500, (60, 2)).round()
    recording = simulate_recording(layout=layout, repeats=1, duration=1, rate=60, seed=1).recording
    cal = calibrate_recording(recording)["gaze"]
    samples = samples_of(cal)
    for panel in (gaze.before(cal, samples), gaze.after(cal, samples)):
        assert not any(len(each.xy) for each in panel.marks if isinstance(each, Labels))
        assert sum(len(each.xy) for each in panel.marks if isinstance(each, Cloud)) == len(
            recording
        )
    assert "<summary>All 60 targets" in cal._repr_html_()


def test_a_moving_target(pursued, accepted):
    samples, recording = samples_of(pursued), pursued.recording
    panel = gaze.pursuit(pursued, samples)
    path, used = mark(panel, "target's path").xy, mark(panel, "followed (used)").xy
    np.testing.assert_allclose(np.nanmax(path, axis=0), np.nanmax(recording.targets, axis=0))
    assert len(used) == samples.used.sum() > 0.3 * len(recording)
    assert len(samples.trials) == 3 and samples.moving.all()
    delay = f"{pursued.pursuit.delay * 1000:.0f} ms"
    assert delay in timeline.timeline(pursued, samples, 0).caption
    assert delay in bw.methods_paragraph(pursued)
    assert "s of following a moving target" in bw.report(pursued)
    assert "samples are not at hand" in bw.report(replace(pursued, recording=None))
    assert bw.plot_pursuit(pursued, ax=Figure().subplots()).get_xlabel() == "screen x (px)"
    with pytest.raises(InputError, match="No target moves"):
        bw.plot_pursuit(accepted)


@pytest.mark.parametrize("clock", ["late", "restarting", "paused"])
def test_a_step_is_marked_where_it_happened(shifted, clock):
    time = {
        "late": shifted.time + 5000,
        "restarting": shifted.time % 2,
        "paused": shifted.time + 100 * (shifted.time >= 10),
    }[clock]
    cal = calibrate_recording(replace(shifted, time=time), track_drift=True)["gaze"]
    samples = samples_of(cal)
    panel = timeline.drift(cal, samples)
    for each in (panel, timeline.timeline(cal, samples, 0)):
        assert mark(each, "step").xy[0, 0] == pytest.approx(36, abs=4)
    line = mark(panel, "x offset")
    dots = next(each for each in panel.marks if isinstance(each, Cloud)).xy
    assert isinstance(line, Lines) and len(dots) > 20
    assert np.median(np.abs(np.interp(dots[:, 0], *line.xy.T) - dots[:, 1])) < 0.15 * np.ptp(
        line.xy[:, 1]
    )
    arrows = next(each for each in gaze.after(cal, samples).marks if isinstance(each, Arrows))
    lengths = np.hypot(*(arrows.end - arrows.start).T)
    np.testing.assert_allclose(lengths, [p.residual for p in cal.points if p.used], atol=1e-6)
    if clock == "late":
        assert "with 1 step" in bw.report(cal)
        assert bw.plot_drift(cal, ax=Figure().subplots()).get_title("left") == "Drift over time"


def test_two_eyes_are_shown_combined(two_eyes):
    combined = correct(two_eyes["left"].recording, two_eyes).combined
    ax = bw.plot_corrected(two_eyes, ax=Figure().subplots())
    drawn = np.vstack([line.get_xydata() for line in ax.lines if line.get_rasterized()])
    np.testing.assert_allclose(drawn.sum(axis=0), np.nansum(combined, axis=0))
    assert "Both eyes combined: accepted" in two_eyes._repr_html_()


@pytest.mark.parametrize("lift", [0, 5000])
def test_a_number_is_nearest_to_its_own_cross(accepted, lift):
    places = [(-700, 0), (-700, 110), (0, -400), (0, 0), (0, 400), (700, 0)]
    points = [replace(p, target=xy) for p, xy in zip(accepted.points, places, strict=False)]
    for labels in gaze._numbers(replace(accepted, points=points), lift):
        drawn = labels.xy + np.array([0, -90 if labels.below else 90])
        nearest = np.linalg.norm(drawn[:, None] - places, axis=2).argmin(axis=1)
        assert [str(k + 1) for k in nearest] == labels.texts
