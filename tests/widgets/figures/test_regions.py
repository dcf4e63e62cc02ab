"""Gaze over regions, and every other figure and page of a calibration that has no targets."""

import re
from dataclasses import replace
from html import unescape

import numpy as np
import pytest
from matplotlib.figure import Figure

import bril_widgets as bw
from bril_core import CalibrationSet, InputError, calibrate_recording, registry
from bril_core.recording.regions import Regions
from bril_plugins.simulation import simulate_film
from bril_plugins.simulation.film import make_film, region_table
from bril_widgets.figures import regions
from bril_widgets.figures.moments import moments_of
from bril_widgets.figures.samples import samples_of
from bril_widgets.figures.scene import Cloud, Lines


def view(name):
    return registry.get("views", name).function


def marks(panel, kind):
    return {mark.label: mark.xy for mark in panel.marks if isinstance(mark, kind)}


def test_moments_cover_a_film_and_begin_at_its_cuts():
    shots = make_film(120, np.array([20, 11]), 0)
    moments = moments_of(Regions.of(region_table(shots, 42, 0.0)))
    starts, ends = np.array([(moment.start, moment.end) for moment in moments]).T
    assert (starts[0], ends[-1]) == (0, 120)
    assert np.array_equal(starts[1:], ends[:-1])
    assert np.mean([np.abs(starts - shot.start).min() < 0.15 for shot in shots]) > 0.85


def test_gaze_comes_onto_the_region_that_was_looked_at(viewed, pictures):
    cal, samples, misses = viewed["left"], samples_of(viewed["left"]), []
    for k, moment in enumerate(samples.moments):
        before, after = regions.over_regions(cal, samples, moment)
        gazes = [np.nanmedian(marks(panel, Cloud)["gaze"], axis=0) for panel in (before, after)]
        misses.append(np.linalg.norm(gazes - pictures.regions.center[3 * k], axis=1))
        assert (before.xlim, before.ylim) == (after.xlim, after.ylim)
        dog = pictures.regions.center[3 * k + 1] + (80, 60)
        assert (marks(before, Lines)["did not set it"] == dog).all(axis=1).any()
    recorded, corrected = np.nanmedian(misses, axis=0)
    assert recorded > 100 and corrected < 40


def test_a_turned_ellipse_is_drawn_where_the_fit_has_it():
    row = {"name": "a", "start": 0, "end": 1, "x": 3, "y": 2, "width": 4, "height": 1}
    table = Regions.of([row | {"shape": "ellipse", "angle": 30}])
    outline = regions._outline(table, 0, 1.6)
    np.testing.assert_allclose(table.reach(np.zeros(len(outline), int), outline, 1.6), 1)


def test_regions_are_not_drawn_over_a_raw_signal(viewed):
    cal = replace(viewed["left"], units="volts")
    samples = samples_of(cal)
    before, after = regions.over_regions(cal, samples, samples.moments[0])
    assert not marks(before, Lines) and marks(after, Lines)


def test_every_plot_draws_without_targets(viewed, accepted):
    cal = viewed["left"]
    for name in ("raw", "corrected", "map", "errors", "timeline", "drift", "regions"):
        getattr(bw, f"plot_{name}")(cal, ax=Figure().subplots()).figure.draw_without_rendering()
    ax = bw.plot_regions(cal, stimulus='<b>"4', time=1, corrected=False, ax=Figure().subplots())
    assert ax.get_title("left") == 'Before: <b>"4 (5), 0.0 to 2.0 s'
    ax.figure.draw_without_rendering()
    for shown, asked in ((cal, {"stimulus": "none"}), (cal, {"time": 900}), (accepted, {})):
        with pytest.raises(InputError):
            bw.plot_regions(shown, **asked)


def test_the_pages_say_which_regions_set_the_map_and_keep_names_as_text(viewed):
    row = {"name": "a", "status": "accepted", "calibrations": viewed, "problems": []}
    one = replace(viewed["left"], recording=None)
    pages = bw.report(viewed["left"]), bw.report(one), view("index")([row])
    for html in pages:
        assert re.search("set the map were [^;]*“cat”[^.]*; [^.]*“dog” did not", unescape(html))
        assert "cannot be measured" in html
        assert not re.search("0 of 0|moving target|following the targets", html)
    assert pages[0].count('type="radio"') == 6
    for html in (*pages, view("cell")(viewed)):
        assert "<img src=x" not in html and "<b>" not in html
    assert view("thumbnail")(viewed).count("M") > 30


@pytest.mark.parametrize("lost", [False, True])
def test_a_rejected_film_has_pages_too(lost):
    visit = simulate_film(duration=15, watching=0, eyes=1).recording
    visit = replace(visit, eyes={"gaze": visit.eyes["gaze"] * np.nan}) if lost else visit
    found = calibrate_recording(visit)
    assert not found.ok
    assert "Rejected" in bw.report(found) and "Rejected" in view("cell")(found)
    assert "set the map" not in bw.methods_paragraph(found)
    assert view("thumbnail")(found).startswith("<svg")


@pytest.mark.notebook
@pytest.mark.slow
def test_a_reports_moments_change_at_a_click(viewed, page):
    page.set_content(bw.report(viewed["left"]))
    figures = page.locator(".bril-tabs > div")
    page.locator(".bril-tabs label").nth(2).click()
    assert [figure.is_visible() for figure in figures.all()] == [k == 2 for k in range(6)]


def test_drawing_both_eyes_does_not_warn_of_close_regions(viewed, recwarn):
    wide = CalibrationSet({e: replace(c, error_bound=900.0) for e, c in viewed.eyes.items()})
    assert bw.plot_corrected(wide, ax=Figure().subplots()).get_title("left") == "Both eyes combined"
    assert not recwarn.list
