"""The report, the methods paragraph and a cell's output."""

import re
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import pytest

from bril_core import InputError, calibrate_recording, load_calibrations, read_recording, registry
from bril_core.calibration import Check
from bril_core.cli import main
from bril_widgets import methods_paragraph, plot_raw, report, save_report
from bril_widgets.pages import verdicts

HOSTILE = '<script>alert("$x^$")</script><img src=x onerror=alert(1)>'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(re.sub(r"<style>.*?</style>", "", html, flags=re.S))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data + "|"

    def count(self, name):
        return sum(tag == name for tag, _ in self.tags)


@pytest.fixture(scope="module")
def html(binocular):
    return registry.get("views", "report").function(binocular, title="Visit 12")


def test_verdict_first_then_figures_tables_settings_and_methods(html):
    order = [
        "Visit 12",
        "Left eye: accepted",
        "Right eye: rejected",
        "Left eye: figures",
        "Left eye: targets",
        "Right eye: targets",
        "Settings",
        "Methods paragraph",
    ]
    places = [Page(html).text.index(words) for words in order]
    assert places == sorted(places)


def test_it_has_every_target_and_problem(html, binocular):
    page = Page(html)
    assert sum(tag == "span" for tag, _ in page.tags) == 2 * 9
    assert all(problem in page.text for problem in binocular["right"].problems)
    for number, point in enumerate(binocular["left"].points, 1):
        assert re.search(rf"{number} {point.label}\|used[^.]*\|{point.valid:,}\|", page.text)


def test_it_needs_no_network(html):
    page = Page(html)
    images = [attributes for tag, attributes in page.tags if tag == "img"]
    assert len(images) == 3 and all(i["src"].startswith("data:") and i["alt"] for i in images)
    assert not re.search(r"https?:|url\(|@import|<script|<link", html)


def test_users_text_stays_text(accepted):
    recording = replace(accepted.recording, eyes={HOSTILE: accepted.recording.eyes["gaze"]})
    cal = replace(
        accepted,
        eye=HOSTILE,
        units=HOSTILE,
        target_units=HOSTILE,
        problems=[HOSTILE],
        points=[replace(point, name=HOSTILE) for point in accepted.points],
        settings=accepted.settings | {"locator": HOSTILE, HOSTILE: HOSTILE},
        versions={HOSTILE: HOSTILE},
        recording=replace(recording, source="<b>file"),
    )
    for html, images in ((report(cal, title=HOSTILE), 3), (cal._repr_html_(), 1)):
        page = Page(html)
        assert (page.count("script"), page.count("b"), page.count("img")) == (0, 0, images)
        assert not any("onerror" in attributes for _, attributes in page.tags)
        assert HOSTILE in page.text


def test_a_saved_calibration_is_reported_without_its_samples(rejected, tmp_path):
    rejected.save(tmp_path / "cal.json")
    save_report(load_calibrations(tmp_path / "cal.json"), tmp_path / "out.html")
    page = Page((tmp_path / "out.html").read_text(encoding="utf-8"))
    assert "Rejected" in page.text and "samples are not at hand" in page.text
    assert "failed the package's checks" in page.text


def test_the_command_writes_it_and_names_no_folder(recording_file, tmp_path):
    out = tmp_path / "out.html"
    arguments = ["calibrate", str(recording_file), "-o", str(tmp_path / "cal.json")]
    assert main([*arguments, "--report", str(out)]) == 0
    text = Page(out.read_text(encoding="utf-8")).text
    assert "Accepted" in text and "visit.csv" in text and str(recording_file.parent) not in text


def test_the_thresholds_stand_beside_the_evidence(accepted):
    checks = (Check("evidence", 14.25, 2, True), Check("shift", 80, 40, False))
    cal = replace(accepted, checks=checks, error_bound=20.0, degree=40.0)
    text = Page(verdicts.verdict(cal) + verdicts.evidence(cal)).text
    assert "Bayes factor)|✔ passed|14.2|at least 2.00|" in text
    assert "Shift|✘ failed|2.0° (80 px)|at most 1.0° (40 px)|" in text
    assert "Error bound: 0.50° (20 px)" in text


def test_it_names_its_subject_and_how_that_was_read(study_folder):
    recording = read_recording(study_folder / "good.csv", missing=-999, screen_px=(1920, 1080))
    calibrate_recording(recording).save("cal.json")
    text = Page(report(load_calibrations("cal.json"))).text
    assert "Calibration of good.csv" in text and "screen_px|1920 × 1080" in text
    assert "the value -999 were treated as missing" in text and "auto, saved as" in text
    assert str(study_folder) not in text


def test_another_recording_is_refused_unless_asked_for(study_folder):
    cal = calibrate_recording(study_folder / "good.csv")
    other = read_recording(study_folder / "shifted.csv")
    for show in (report, plot_raw):
        with pytest.raises(InputError, match="force=True"):
            show(cal, other)
    text = Page(report(cal, other, force=True)).text
    assert text.index("from another recording") < text.index("Accepted")
    with pytest.raises(InputError, match="is no report"):
        save_report(cal, study_folder / "shifted.csv")


def test_methods_paragraph_tells_what_was_done(recording, binocular):
    cal = calibrate_recording(
        recording,
        mapping="affine",
        center="median",
        skip=0.3,
        exclude_targets=[(0, 0)],
        exclude_trials=[2],
    )["gaze"]
    text = methods_paragraph(cal.shifted((1, 2)))
    for words in (
        "9 targets shown 3 times",
        "first 300 ms",
        "projection depth",
        "affine mapping was fitted by weighted least squares",
        "rested on 8 of 9 targets",
        "found as the coordinate-wise median",
        "only seeded the groups",
        "target centre was dropped and trial 2 was dropped",
        "drift correction of (1, 2) px",
    ):
        assert words in text
    assert "Bayesian average" not in text and "kernel" not in text
    assert "kernel density" in methods_paragraph(binocular)
    assert "For the right eye, no map could be fitted" in methods_paragraph(binocular)


def test_an_old_file_is_not_credited_with_the_present_model():
    samples = Path(__file__).parents[2] / "core" / "calibration" / "samples"
    old = load_calibrations(min(samples.glob("*.json")))
    text = methods_paragraph(old)
    assert "agreed with one map" in text and "mixture" not in text and "bound" not in text
    assert "Error bound" not in report(old)


def test_identical_eyes_are_reported_once(recording):
    gaze = recording.eyes["gaze"]
    twins = calibrate_recording(replace(recording, eyes={"left": gaze, "right": gaze}))
    assert Page(twins._repr_html_()).text.count("accepted") == 1
    assert "Both eyes (one signal)" in twins._repr_html_()
    assert "shared one map" in methods_paragraph(twins)


def test_cell_outputs(result, binocular):
    page = Page(result._repr_html_())
    assert page.count("img") == 1 and f"0 (the mode)|{result.groups[0].size}|" in page.text
    page = Page(binocular._repr_html_())
    assert page.count("table") == 2 and "Right eye: rejected" in page.text


@pytest.mark.notebook
@pytest.mark.slow
@pytest.mark.timeout(900)
def test_it_shows_and_prints_in_chromium(html, page):
    page.set_viewport_size({"width": 688, "height": 1000})  # A4 within the margins
    page.set_content(html)
    page.emulate_media(media="print")
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 688
    assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 4
    assert (page.errors, page.fetched) == ([], [])


def test_a_rejected_map_is_not_said_to_leave_anything_alone(accepted, rejected):
    for cal in (accepted, rejected):
        html = report(replace(cal, left_alone=("shear",), recording=None))
        assert ("left alone" in html.lower()) == cal.ok
