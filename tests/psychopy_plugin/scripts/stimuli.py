"""Several things on the screen, for a subject who sees only its pixels and chooses among them."""

import csv
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from building import blank, compiled, routine, standalone
from checks import raises, run_all
from looking import make_movie
from PIL import Image, ImageGrab
from psychopy import core, visual
from scipy import ndimage

from bril_core import InputError, read_recording
from bril_psychopy import Calibrator, Collector, correction
from bril_psychopy.display.stimuli import Stimuli
from bril_psychopy.display.units import make_drawable

win = visual.Window(
    (640, 400), pos=(0, 0), units="height", color="black", useFBO=True, checkTiming=False
)


def blobs():
    """The x, y, width and height of each patch that is not black, in `height` units."""
    labels, _ = ndimage.label(np.array(ImageGrab.grab()).max(axis=2) > 60, np.ones((3, 3)))
    boxes = [(c.start, r.start, c.stop, r.stop) for r, c in ndimage.find_objects(labels)]
    found = [((a + c) / 2 - 320, 200 - (b + d) / 2, c - a, d - b) for a, b, c, d in boxes]
    return np.reshape(found, (-1, 4)) / 400


def on_screen(*stimuli):
    make_drawable(win)
    for _ in range(3):
        for stimulus in stimuli:
            stimulus.draw()
        win.flip()
        time.sleep(0.03)
    return blobs()


def things(given, unfitted=None, file=None, age=0):
    return Stimuli(win, given, unfitted, file, lambda _: True).at(age)


class Viewer:
    """A tracker that is off, on a subject who is told nothing."""

    units = "height"

    def __init__(self):
        self.rng, self.last = np.random.default_rng(0), core.getTime()
        self.place, self.until, self.seen = np.zeros(2), 0.0, np.empty((0, 4))

    def look(self):
        seen, now = blobs(), core.getTime()
        if len(seen) and (now > self.until or not len(self.seen)):
            chosen = seen[self.rng.integers(len(seen))]
            self.place = chosen[:2] + chosen[2:] * self.rng.normal(0, 0.1, 2)
            self.until = now + self.rng.uniform(0.4, 0.8)
        self.seen = seen

    def raw(self, place):
        return np.multiply(place, (1.15, 0.85)) + (0.08, -0.06)

    def read(self):
        count = int((core.getTime() - self.last) * 120)
        self.last += count / 120
        return None, self.raw(self.rng.normal(self.place, 0.003, (count, 2)))


def check_each_kind_of_stimulus_is_logged_where_it_is_seen():
    Image.new("RGB", (200, 100), "white").save("wide.png")
    white = {"fillColor": "white", "lineColor": None}
    for stimulus, shape in (
        (visual.ImageStim(win, "wide.png", units="norm", pos=(0.3, 0.2), size=0.5), "rectangle"),
        (visual.ImageStim(win, "wide.png", size=(0.4, 0.2), mask="circle"), "ellipse"),
        (visual.Rect(win, units="pix", size=(90, 40), anchor="top-left", **white), "rectangle"),
        (visual.Circle(win, pos=(-0.4, 0.1), size=(0.3, 0.2), **white), "ellipse"),
        (visual.ShapeStim(win, vertices="triangle", size=0.3, **white), "rectangle"),
        (visual.TextStim(win, "███", pos=(0.2, 0), height=0.1, anchorHoriz="left"), "rectangle"),
        (visual.TextStim(win, "██", height=0.1, alignText="left", anchorVert="top"), "rectangle"),
        (visual.TextBox2(win, "HHH", pos=(0.2, 0.1), letterHeight=0.1, size=(1, 0.5)), "rectangle"),
    ):
        ((thing,), seen) = things(stimulus), on_screen(stimulus)
        low, high = (seen[:, :2] - seen[:, 2:] / 2).min(0), (seen[:, :2] + seen[:, 2:] / 2).max(0)
        box = [*(low + high) / 2, *(high - low)]
        np.testing.assert_allclose(thing[1:5], box, atol=0.02, err_msg=type(stimulus).__name__)
        assert thing.shape == shape, stimulus
    bar = visual.Rect(win, pos=(0.2, 0.1), size=(0.4, 0.1), ori=90, **white)
    np.testing.assert_allclose(on_screen(bar)[0], (0.2, 0.1, 0.1, 0.4), atol=0.01)
    assert things({"bar": bar}, [bar]) == (("bar", 0.2, 0.1, 0.4, 0.1, "rectangle", -90, False),)


def check_a_files_regions_lie_where_the_picture_shows_them():
    picture = Image.new("RGB", (200, 100))
    picture.paste("white", (140, 10, 180, 30))
    picture.save("scene.png")
    Path("scene.csv").write_text("name,start,end,x,y,width,height\ncat,1,2,160,20,40,20\n")
    scene = visual.ImageStim(win, "scene.png", pos=(-0.1, 0.05), size=(1.2, 0.8))
    (cat,) = things(scene, ["cat"], "scene.csv", age=1.5)
    np.testing.assert_allclose(cat[1:5], on_screen(scene)[0], atol=0.01)
    assert cat.fit is False and not things(scene, None, "scene.csv", age=2.5)
    make_movie("clip.mp4")
    movie = visual.MovieStim(win, "clip.mp4", units="height", pos=(0.1, 0), size=(0.8, 0.4))
    Path("clip.csv").write_text("name,start,end,x,y,width,height\nsun,0,2,48,8,32,16\n")
    np.testing.assert_allclose(things(movie, None, "clip.csv")[0][1:5], (0.3, 0.1, 0.4, 0.2))
    movie.unload()
    for keywords, words in (
        ({"stimuli": ["scene"]}, "without quotes"),
        ({"stimuli": []}, "at least one"),
        ({"stimuli": [scene], "unfitted": "dog", "regions": "scene.csv"}, "Choose from: cat"),
        ({"stimuli": [scene, scene], "regions": "scene.csv"}, "the one picture"),
        ({"stimuli": [visual.Rect(win)], "regions": "scene.csv"}, "picture or a movie"),
        ({"fixation": (0, 0), "stimuli": [scene]}, "either"),
    ):
        with raises(InputError, words):
            Collector(win, Viewer()).start(**keywords)


def check_a_folder_of_pictures_calibrates_and_the_log_says_what_was_seen():
    Path("toys").mkdir()
    for name, size in {
        "red": (60, 60),
        "lime": (90, 45),
        "cyan": (40, 80),
        "white": (9, 9),
    }.items():
        Image.new("RGB", size, name).save(f"toys/{name}.png")
    viewer, seen = Viewer(), []
    calibrator = Calibrator(win, viewer)
    quick = {"duration": 1.5, "gap": 0.2, "result_duration": 0, "report": False, "seed": 0}
    calibrator.start(layout="pictures", target="toys", animation="none", attempts=1, **quick)
    while calibrator.update():
        win.flip()
        viewer.look()
        seen += [(core.getTime(), viewer.seen)] * (len(viewer.seen) == 3)
        time.sleep(0.02)
    outcome = calibrator.outcome
    assert outcome.ok, outcome
    found = correction(viewer).apply(viewer.raw((0.5, -0.3)))
    np.testing.assert_allclose(found, (0.5, -0.3), atol=0.03)
    regions = read_recording(outcome.samples_file, regions=outcome.regions_file).regions
    assert set(regions.names) == {"red", "lime", "cyan", "white"}
    misses = []
    for moment, boxes in seen:
        logged = regions.center[regions.at(np.array([moment]))[1]]
        misses += [np.abs(boxes[:, :2] - place).max(axis=1).min() for place in logged]
        np.testing.assert_allclose(boxes[:, 2:].max(axis=1), 0.1, atol=0.006)
    assert np.quantile(misses, 0.9) < 0.005


def check_a_builder_study_collects_each_stimulus_while_it_is_up():
    win.close()
    exp = blank(expName="looks")
    common = {"size": "(0.1, 0.1)", "stopVal": "2"}
    collect = {"action": "collect from my stimuli", "startVal": "0.5", "stopVal": "2"}
    made = routine(
        exp,
        "trial",
        # It begins on the frame on which the other ends, and is asked first.
        ("BrilInTrial", "own", {**collect, "stimuli": "toy, late, area", "unfitted": "area"}),
        ("BrilInTrial", "dot", {"action": "collect from my target", "fixation": "0, 0"}),
        ("Polygon", "toy", {"pos": "(t / 5, 0.2)", "startVal": "0.5", **common}),
        ("Polygon", "late", {"pos": "(-0.4, 0)", **common, "startVal": "1.5", "stopVal": "1"}),
        ("RegionOfInterest", "area", {"pos": "(0, -0.3)", "startVal": "0.5", **common}),
    )
    made.getComponentFromName("toy").params["pos"].updates = "set every frame"
    made.getComponentFromName("dot").params["stopVal"].val = "0.5"
    standalone(exp, "verdict", action="fit collected samples", onFailure="continue", report=False)
    compiled(exp, "looks")
    subprocess.run([sys.executable, "looks.py"], check=True)
    (table,) = Path("data").glob("*looks*_regions.csv")
    with open(table, newline="") as file:
        rows = list(csv.DictReader(file))
    toy, late, area = ([r for r in rows if r["name"] == name] for name in ("toy", "late", "area"))
    assert len(late) == len(area) == 1 and area[0]["fit"] == "False", rows
    assert 0.7 < float(late[0]["start"]) - float(late[0]["onset"]) < 1.4
    assert len(toy) > 5 and float(toy[-1]["x"]) - float(toy[0]["x"]) > 0.3
    samples = read_recording(str(table).replace("_regions", "_samples"), regions=table)
    assert np.isfinite(samples.targets).any() and np.ptp(samples.time) > 2


run_all(globals())
