"""A study's index."""

import base64
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from bril_core import CalibrationSet, registry

HOSTILE = '<img src=x onerror=alert(1)>"|'


def view(name):
    return registry.get("views", name).function


@pytest.fixture(scope="module")
def rows(accepted, rejected):
    """Subject k of the first ten has a bound of k degrees."""
    picture = view("thumbnail")(accepted)

    def row(name, cal, status="accepted", **more):
        own = {"calibrations": cal and CalibrationSet({"gaze": cal}), "thumbnail": cal and picture}
        return {"name": name, "status": status, "report": cal and f"{name}.html"} | own | more

    errors = {"error_before": 200.0, "error_after": 20.0}
    good = [replace(accepted, degree=40.0, error_bound=40.0 * k) for k in range(1, 11)]
    good[1] = replace(good[1], settings=accepted.settings | {"exclude_trials": [3]})
    unknown = replace(accepted, degree=None, error_bound=0.5)
    return [
        *(row(f"s{k}", cal, **errors, repaired=k == 2) for k, cal in enumerate(good, 1)),
        row("in pixels", unknown, error_after=0.2),
        row(HOSTILE, replace(rejected, reasons=("shifted",)), "rejected", problems=[HOSTILE]),
        row("javascript:caf\udce9", accepted, "not done", calibrations=None),
        row("broken", None, "failed", problems=["the file is empty"]),
    ]


def test_what_it_says(rows):
    html = view("index")(rows, title="Babies")
    html.encode()
    for words in (
        "14 recordings: 11 accepted",
        "error before 5.0°, error after 0.50°, error bound 5.5°",
        "in other units: 1 accepted recording",
        "Of 14 recordings, 11 (79%) passed",
        "1 did not (the signal shifted: 1)",
        "1 recording had been adjusted",
        "by leaving out trials, after which 1 passed",
        "the file is empty",
        'href="javascript%3Acaf%E9.html"',
    ):
        assert words in html
    assert "<img src=x" not in html and not re.search(r"https?:|url\(|@import|<link", html)


@pytest.mark.parametrize("part", [slice(0), slice(1), slice(-1, None), slice(-3, -2)])
def test_a_study_with_few_results_or_none(rows, part):
    html = view("index")(rows[part])
    assert html.count("data-groups=") == len(rows[part]) and "nan" not in re.findall(r"\w+", html)


def test_a_picture_has_the_used_gaze_on_the_targets(accepted, binocular):
    def dots(cal):
        paths = ElementTree.fromstring(view("thumbnail")(cal))
        return [np.array(re.findall(r"M(\d+) (\d+)", p.get("d")), float) for p in paths]

    _, used, targets = dots(accepted)
    assert len(targets) == 9 and np.abs(used[:, None] - targets).max(axis=2).min(axis=1).max() < 5
    assert not any(map(len, dots(binocular["right"])))
    assert len(base64.b64encode(view("thumbnail")(accepted).encode())) < 6000


@pytest.mark.notebook
@pytest.mark.slow
def test_sorting_filtering_and_the_limit_in_chromium(rows, page, tmp_path):
    (tmp_path / "index.html").write_text(view("index")(rows), encoding="utf-8")
    (tmp_path / "s3.html").write_text("<h1>The third</h1>")
    page.goto((tmp_path / "index.html").as_uri())

    def names():
        return page.locator("#subjects tbody tr:visible td:first-child").all_inner_texts()

    assert names()[:2] == ["broken", HOSTILE] and names()[2] == "s10"
    page.get_by_label("Limit", exact=True).fill("3")
    assert page.locator("#passing").inner_text() == "3 of 13 pass (23%)."
    page.get_by_label("Measure").select_option("after")
    assert page.locator("#passing").inner_text() == "10 of 13 pass (77%)."
    page.get_by_role("button", name="Error bound").click()
    assert names()[:10] == [f"s{k}" for k in range(1, 11)]
    page.get_by_role("button", name="Error bound").click()
    assert names()[0] == "s10"
    page.locator("#group").select_option("the signal shifted")
    assert names() == [HOSTILE]
    page.locator("#group").select_option("all")
    page.locator("#search").fill("S3")
    page.get_by_role("link", name="s3", exact=True).click()
    assert page.locator("h1").inner_text() == "The third"
    assert (page.errors, page.fetched) == ([], [])


def test_a_wide_bound_and_a_weighty_remark_show_without_a_click(rows):
    drifted = "left eye: The signal drifted by about 10.2°, which the error bound includes."
    problems = ["left eye: top was never looked at, so the map there rests on others.", drifted]
    problems.insert(0, drifted.replace("left", "right").replace("10.2", "2.1"))
    html = view("index")([rows[0] | {"problems": problems}, rows[1], rows[8]])
    wide, *narrow = re.findall(r"<tr class=.bril-used.*", html)
    assert "s9" in wide and "⚠" in wide and "✔" not in wide
    assert all("✔" in row and "⚠" not in row for row in narrow)
    assert "<summary>Left eye: The signal drifted by about 10.2°. 2 more remarks<" in narrow[1]


def test_without_degrees_a_bound_is_wide_beside_the_others(rows, accepted):
    bounds = [replace(accepted, degree=None, error_bound=bound) for bound in (50, 60, 400)]
    html = view("index")([rows[0] | {"calibrations": CalibrationSet({"gaze": c})} for c in bounds])
    assert html.count("⚠") == 1
