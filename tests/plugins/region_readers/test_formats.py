"""Each format of files of regions, and the check for authors of such plugins."""

import json
import time

import numpy as np
import pandas as pd
import pytest

from bril_core import (
    BrilWarning,
    InputError,
    PluginError,
    RegionReader,
    RegionTable,
    read_recording,
    registry,
)
from bril_core.reading import require_targets
from bril_core.recording import regions
from bril_core.testing import check_region_reader
from bril_plugins.region_readers.outlines import polygon

pytestmark = pytest.mark.filterwarnings("error::bril_core.BrilWarning")
#: Ten seconds of `film.avi`, from 10 s on.
SAMPLES = pd.DataFrame(
    {"time_s": np.arange(200) / 10, "stimulus": np.repeat(["wait", "film.avi"], 100)}
).assign(x=lambda t: 500 + t.time_s, y=400.0)


@pytest.fixture
def read(tmp_path):
    def run(content, name="film.txt", encoding="utf-8", **options):
        (tmp_path / name).write_text(content, encoding)
        options = {"units": "px", "origin": "top-left"} | options
        return read_recording(SAMPLES, regions=tmp_path / name, **options).regions

    return run


def table(found):
    """Rows of name, start, end, x, y, width and height."""
    numbers = np.column_stack([found.start, found.end, found.center, found.size]).round(3)
    return [[found.names[i], *row] for i, row in zip(found.name, numbers.tolist(), strict=True)]


def points(*pairs):
    return f"<Points>{''.join(f'<Point><X>{x}</X><Y>{y}</Y></Point>' for x, y in pairs)}</Points>"


def frame(seconds, *pairs, visible=True, angle=0):
    return (
        f"<KeyFrame>{points(*pairs)}<Angle>{angle}</Angle><Visible>{str(visible).lower()}</Visible>"
        f"<Timestamp>{seconds * 1e6:.0f}</Timestamp></KeyFrame>"
    )


def begaze(*frames, kind="Ellipse"):
    return (
        '<?xml version="1.0"?>\n<ArrayOfDynamicAOI xmlns:xsd="http://www.w3.org/2001/XMLSchema">'
        f"<DynamicAOI>{points((1, 1), (2, 2))}<Type>{kind}</Type><Name>bébé</Name>"
        f"<Visible>false</Visible><KeyFrames>{''.join(frames)}</KeyFrames></DynamicAOI>"
        "</ArrayOfDynamicAOI>"
    )


def vertices(left, top, right, bottom):
    corners = (left, top), (right, top), (right, bottom), (left, bottom)
    return [{"X": x, "Y": y} for x, y in corners]


CAOI = f"<CAOI>{points((300, 100), (100, 200))}<Enabled>true</Enabled><Name>cat</Name></CAOI>"
FILES = {
    "table": "name,stimulus,start,end,x,y,width,height\ncat,film,0,10,200,150,200,100\n",
    "smi": f"<ArrayOfCAOI>{CAOI}{CAOI.replace('true', 'false')}</ArrayOfCAOI>",
    "eyelink": "# Drawn by hand\nRECTANGLE\t1\t100\t100\t300\t200\tcat\n",
    "tobii-pro-lab": json.dumps(
        {"Aois": [{"Name": "cat", "Vertices": vertices(100, 100, 300, 200)}]}
    ),
}
CAT = [["cat", 10, 20, 200, 150, 200, 100]]


@pytest.mark.parametrize("name", FILES)
def test_each_format_is_known_by_content_and_passes_the_check(name, read, tmp_path):
    assert table(read(FILES[name], encoding="utf-16")) == table(read(FILES[name])) == CAT
    check_region_reader(name, tmp_path / "film.txt")


@pytest.mark.parametrize(
    "content",
    [
        "AOI;Media;Start (ms);End (ms);Left;Top;Right;Bottom\ncat;film;0;10000;100,0;100;300;200",
        "label\tvideo\tonset\tduration\tleft\ttop\tw\th\ncat\tfilm\t0\t10\t100\t100\t200\t100",
        "Our regions\n\nname,x1,y1,x2,y2\ncat,100,100,300,200\n",
        "name,start_s,end_s,centre_x,centre_y,width,height\ncat,10,20,200,150,200,100\n",
    ],
)
def test_tables_as_labs_write_them(content, read):
    assert table(read(content)) == CAT


def test_a_workbook(tmp_path):
    row = {"name": "cat", "stimulus": "film", "xmin": 100, "xmax": 300, "ymin": 100, "ymax": 200}
    pd.DataFrame([row]).to_excel(tmp_path / "regions.xlsx")
    assert table(read_recording(SAMPLES, regions=tmp_path / "regions.xlsx").regions) == CAT


def test_a_top_edge_lies_above_the_centre_whichever_way_y_runs(read):
    content = "name,left,top,width,height\ncat,100,200,200,100\n"
    assert read(content, origin="center").center.tolist() == [[200, 150]]
    assert read(content).center.tolist() == [[200, 250]]


@pytest.mark.parametrize(
    ("content", "error"),
    [
        ("name,x,y,right,bottom\na,1,1,5,5\n", "centre or its corner"),
        ("name,left,y,width,height\na,1,1,5,5\n", "centre or its corner"),
        ("name,x,y,width,height\na,0,810,480,270\nb,1440,810,480,270\n", "`left` and `top`"),
        ("name,x,y\na,1,1\n", "needs the columns `x` and `width`"),
        ("x,y,width,height\n1,1,5,5\n", "no column `name`"),
        ("name,frame,x,y,w,h\na,1,500,500,5,5\n", "no column `start`"),
        ("name,stimulus,start,end,x,y,w,h\na,film,0,4000,500,500,5,5\n", "start_ms"),
        ("name,x,y,w,h\na,500,500,5,5\nb,500,500,-5,5\n", r"film\.txt: Row 2 .* width"),
        ("Dear colleague\n", "formats are: smi, eyelink"),
        ("RECTANGLE 1 1 1 5 5\nELLIPSE 2 1 1\n", "line 2: 'ELLIPSE 2 1 1' is no interest area"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><ArrayOfCAOI>&b;</ArrayOfCAOI>', "DOCTYPE"),
        (FILES["smi"][:-5], "XML is damaged"),
        (begaze(frame(0, (1, "up"), (5, 5))), "'bébé' has 'up' as its Y"),
        (begaze(frame(0, (1, 1), (5, 5), visible=False)), "ever visible"),
        ('{"Aois": [{"KeyFrames": [{"Vertices": [{"X": 1}]}]}]}', "'Y' is missing"),
    ],
)
def test_faults_are_named(content, error, read):
    with pytest.raises(InputError, match=error):
        read(content, screen_px=(1920, 1080))


def test_key_frames_are_interpolated_and_hidden(read):
    found = read(
        begaze(
            frame(1, (100, 100), (200, 300), angle=350),
            frame(3, (500, 100), (600, 300), angle=30),
            frame(4, visible=False),
            frame(6, (700, 100), (800, 300)),
        )
    )
    moments, rows = found.at(np.array([10.9, 12.001, 13.5, 15, 19.9]))
    assert moments.tolist() == [1, 2, 4] and found.names == ("bébé",) and found.ellipse.all()
    assert np.allclose(found.center[rows], [[350, 200], [550, 200], [750, 200]])
    assert np.allclose(found.angle[rows] % 360, [10, 30, 0]) and len(found) == 52


def test_a_polygon_keeps_its_centre_of_area_and_its_spread():
    assert polygon([(0, 0), (90, 0), (0, 30)])[:2] == pytest.approx((30, 10))
    ring = np.exp(2j * np.pi * np.arange(200) / 200)
    square = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
    for corners, height in ((ring, 20), (square, 20), (square, 50)):
        turned = (50 * corners.real + 1j * height * corners.imag) * np.exp(1j * np.pi / 6) + 7
        found = polygon([(z.real, z.imag) for z in turned])
        assert found == pytest.approx((7, 0, 100, 2 * height, 30, corners is ring), abs=0.02)
    assert polygon([(0, 0), (4, 2), (4, 0), (0, 2)])[:4] == (2, 1, 4, 2)


def test_a_polygon_that_turns_past_the_diagonal_keeps_its_length(read):
    bar = np.array([100 + 10j, -100 + 10j, -100 - 10j, 100 - 10j])
    turned = (bar * np.exp(1j * np.radians(angle)) + (500 + 500j) for angle in (30, 60))
    frames = [frame(i, *zip(z.real, z.imag, strict=True)) for i, z in enumerate(turned)]
    assert np.allclose(np.sort(read(begaze(*frames, kind="Polygon")).size), [20, 200])


def test_interpolation_past_the_limit_is_refused_before_it_is_done(read):
    began = time.process_time()
    with pytest.raises(InputError, match="between their key frames, the regions make 250,000,001"):
        read(begaze(frame(0, (0, 0), (5, 5)), frame(1e7, (1e9, 0), (1e9, 5))))
    assert time.process_time() - began < 5


@pytest.mark.parametrize("name", ["table", "eyelink"])
def test_a_long_file_is_refused_before_it_is_parsed(name, read, monkeypatch):
    monkeypatch.setattr(regions, "MOST_ROWS", 3)
    with pytest.raises(InputError, match="the limit is 3"):
        read(FILES[name] + FILES[name].splitlines(True)[1] * 4 + "RECTANGLE,,,oops\n")


def test_tobii_gives_the_size_of_its_medium(read):
    frames = [
        {"IsActive": active, "Seconds": seconds, "Vertices": vertices(100, 100, 300, 200)}
        for active, seconds in ((True, 1), (False, 2.5))
    ]
    content = {
        "Aois": [{"Name": "cat", "KeyFrames": frames}],
        "Media": {"Width": 960, "Height": 540},
    }
    # Pro Lab may write it all on one line, which is longer than any table's.
    content = json.dumps(content | {"Tags": ["x" * 2**20]})
    found = read(content, screen_px=(1920, 1200), stimulus_box="fit")
    assert table(found) == [["cat", 11, 12.5, 400, 360, 400, 200]]
    with pytest.warns(BrilWarning, match="pixel for pixel"):
        assert read(content).center.tolist() == [[200, 150]]


def test_one_file_under_another_name_needs_an_onset(read, tmp_path):
    with pytest.raises(InputError, match=r"'areas'.*'film\.avi'.*--regions-onset"):
        read(FILES["smi"], "areas.xml")
    assert table(read(FILES["smi"], "areas.xml", regions_onset="film")) == CAT
    with pytest.warns(BrilWarning, match=r"timed from 'film\.avi'"):
        found = read_recording(SAMPLES[100:], regions=tmp_path / "areas.xml").regions
    assert table(found) == CAT


@pytest.mark.parametrize("sign", ["-", ""])
def test_dynamic_interest_areas(read, sign):
    found = read(
        f"0 {sign}499 ELLIPSE 1 0 0 100 60 left eye\n"
        f"{sign}500 {sign}900 IAREA ELLIPSE 1 20 0 120 60 left eye\n"
        "-2000 FREEHAND 2 100,100 300,100 300,200 100,200\n"
    )
    assert table(found) == [
        ["left eye", 10, 10.5, 50, 30, 100, 60],
        ["left eye", 10.5, 10.9, 70, 30, 100, 60],
        ["2", 12, 20, 200, 150, 200, 100],
    ]


def test_a_line_that_is_no_interest_area_is_not_dropped_in_silence(read):
    with pytest.warns(BrilWarning, match="line 3 is no interest area"):
        assert table(read(FILES["eyelink"] + "RECT 2 0 0 5 5\n")) == CAT


def asc(folder, *trials):
    """Trials that are recorded from 1 to 3 s, 11 to 13 s and so on, with messages by time in ms."""
    lines = ["** CONVERTED FROM a.edf", "MSG\t1 DISPLAY_COORDS 0 0 1919 1079"]
    for number, messages in enumerate(trials):
        zero = 10_000 * number
        own = [(900, f"MSG\t{zero + 900} TRIALID {number}")]
        own += [(1000, f"START\t{zero + 1000} \tRIGHT\tSAMPLES\tEVENTS")]
        own += [(1000, "SAMPLES\tGAZE\tRIGHT\tRATE\t 100.00")]
        own += [
            (t, f"{zero + t}\t 500.0\t {400 + t % 70}\t 900.0\t...") for t in range(1000, 3000, 10)
        ]
        own += [(3000, f"END\t{zero + 3000} \tSAMPLES\tEVENTS")]
        own += [(t, f"MSG\t{zero + t} {text}") for t, text in messages.items()]
        lines += [line for _, line in sorted(own, key=lambda pair: pair[0])]
    (folder / "a.asc").write_text("\n".join(lines) + "\n")
    return folder / "a.asc"


def test_interest_areas_in_a_recording_are_used_only_when_asked(tmp_path):
    cat, dog = "!V IAREA RECTANGLE 1 100 100 300 200 cat", "!V IAREA ELLIPSE 2 1500 800 1700 900"
    (tmp_path / "aoi").mkdir()
    (tmp_path / "aoi/scene.ias").write_text("-500 -1000 " + FILES["eyelink"].split("\n")[1])
    file = asc(
        tmp_path,
        {950: cat, 1500: dog, 2000: cat.replace("100", "0")},
        {3100: cat, 3200: "TRIAL_RESULT 0"},
        {1200: r"!V IAREA FILE C:\lab\aoi\scene.ias"},
    )
    with pytest.raises(InputError, match="--regions embedded"):
        require_targets(read_recording(file))
    found = read_recording(file, regions="embedded").regions
    assert found.names == ("2", "cat") and found.name.tolist() == [1, 0, 1, 1, 1]
    assert np.allclose(found.start, [1, 1.5, 2, 11, 21.7])
    assert np.allclose(found.end, [2, 3, 3, 13, 22.2], atol=0.01)
    assert found.stimuli == ("", "", "scene") and found.center[2].tolist() == [150, 100]
    (tmp_path / "aoi").rename(tmp_path / "moved")
    with pytest.warns(BrilWarning, match=r"not beside it: .*scene\.ias"):
        assert len(read_recording(file, regions="embedded").regions) == 4
    assert read_recording(file, regions=tmp_path / "moved").regions.start == pytest.approx([21.7])


def test_real_interest_areas(shared):
    file = shared / "faults/eyelink_interest_areas.asc"
    assert read_recording(file, regions="embedded").regions.center[0].tolist() == [960, 540]
    pytest.importorskip("eyelinkio")
    found = read_recording(shared / "recordings/edf/example.edf", regions="embedded").regions
    assert (len(found), len(found.onsets), found.center[0].tolist()) == (20, 10, [770, 496])


def test_a_plugin_adds_a_format_and_is_named_when_it_fails(read, tmp_path):
    def spots(source, options):
        x, y = map(float, source.lines[1].split())
        row = {"name": "spot", "start": 0, "end": np.inf, "x": x, "y": y, "width": 9, "height": 9}
        return RegionTable([row], of_one_stimulus=True)

    reader = RegionReader("Spots.", lambda source: source.lines[:1] == ["SPOTS"], spots)
    registry.register("region_readers", "spots", reader)
    try:
        with pytest.raises(PluginError, match="reader of regions 'spots'"):
            read("SPOTS\nnone")
        assert table(read("SPOTS\n200 150")) == [["spot", 10, 20, 200, 150, 9, 9]]
    finally:
        registry.unregister("region_readers", "spots")
    with pytest.raises(AssertionError, match="the first 50%"):
        check_region_reader(reader, tmp_path / "film.txt")
    with pytest.raises(AssertionError, match="must return a RegionTable"):
        check_region_reader(
            RegionReader("No.", reader.detect, lambda *_: {}), tmp_path / "film.txt"
        )
