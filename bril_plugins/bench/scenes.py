"""Real children's visits to a study of word recognition, what is fitted of them, and the scores.

The recordings are Kyle MacDonald's (MIT). Two pictures are in the lower corners, and a woman at the
top names one. Reading and scoring use pandas and NumPy alone, so that a fault in BRIL cannot
flatter it.
"""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from bril_core import InputError, Recording
from bril_core.recording import Screen
from bril_core.types import Array
from bril_plugins.bench.infants import combine

#: Pixels in a degree, and the screen's nominal geometry.
DEGREE, _SCREEN = 58.5, Screen((1920.0, 1080.0), (344.0, 194.0), 600.0)
#: To spoil a recording, each axis gets a gain from this range, and gaze an offset of these degrees.
_SPOILT_GAIN, _SPOILT_OFFSET = (0.8, 1.2), (2.0, 6.0)
#: The seconds after the noun in which looks at the pictures make the study's effect.
_WINDOW = (0.3, 2.0)
#: From these seconds of a showing on, samples on the face below this y are on the mouth.
_FACE_SETTLED, _MOUTH_Y = 2.5, 260.0


@dataclass(frozen=True, eq=False)
class Scene:
    """One child's visit, in pixels from the screen's top left.

    Attributes:
        eyes: `left` and `right` -> (n, 2) gaze.
        raw: (n, 2) the left pupil less its reflections.
        regions: A DataFrame with a row for each region of each showing, on the samples' clock.
        nouns: A DataFrame with the `onset` of each showing, the picture `named`, and `noun_s`.
            Only the score may read it.
    """

    name: str
    eyes: dict[str, Array]
    raw: Array
    time: Array
    regions: Any
    nouns: Any

    @property
    def gaze(self) -> Array:
        """The (n, 2) mean of the eyes."""
        return combine(self.eyes.values())

    def recording(self) -> Recording:
        """Returns the samples and the regions as BRIL takes them."""
        return Recording(
            self.eyes,
            self.time,
            screen=_SCREEN,
            units="px",
            target_units="px",
            y_down=True,
            origin="top-left",
            source=self.name,
            regions=self.regions,
        )


def folder(data: Path | None) -> Path:
    """Returns the folder that holds `listening/`: `data`, or `scenes` in it."""
    for each in (data, data / "scenes") if data else ():
        if any((each / "listening").glob("*.csv.gz")):
            return each.resolve()
    raise InputError(
        "This benchmark needs the children's recordings: give --data FOLDER, a folder with "
        "listening/, regions.csv and named.csv, or with scenes/ that holds them."
    )


def is_held_out(path: Path) -> bool:
    """Returns whether this child was kept from every choice made in developing BRIL."""
    number = path.name.partition(".")[0]
    if not number.isdecimal():
        raise InputError(f"{path} must be named by the child's number, as 012.csv.gz is.")
    return int(number) % 2 == 0


def files(data: Path | None, held_out: bool | None = None) -> list[Path]:
    """Returns the files of held-out children, of those for development, or of all."""
    paths = sorted((folder(data) / "listening").glob("*.csv.gz"))
    return [path for path in paths if held_out in (None, is_held_out(path))]


def _read(path: Path) -> Any:
    import pandas as pd

    return pd.read_csv(path, comment="#", dtype={"stimulus": str})


_read_once = cache(_read)


def load(path: Path) -> Scene:
    """Returns one visit as it was recorded. Its regions end when their stimulus does."""
    try:
        table = _read(path)
        time = table["time_s"].to_numpy(float)
        shown = table.loc[table["stimulus"] != table["stimulus"].shift(), ["stimulus", "time_s"]]
        shown = shown.rename(columns={"time_s": "onset"})
        shown["over"] = np.append(shown["onset"].iloc[1:], 2 * time[-1] - time[-2])
        regions, nouns = (
            shown.merge(_read_once(path.parents[1] / name)) for name in ("regions.csv", "named.csv")
        )
        regions["start"] = regions["onset"] + regions.pop("start_s")
        regions["end"] = np.minimum(regions["onset"] + regions.pop("end_s"), regions.pop("over"))
        return Scene(
            path.name,
            {eye: table[[f"{eye}_x", f"{eye}_y"]].to_numpy(float) for eye in ("left", "right")},
            table[["pupil_cr_h", "pupil_cr_v"]].to_numpy(float),
            time,
            regions[regions["start"] < regions["end"]].reset_index(drop=True),
            nouns,
        )
    except (KeyError, ValueError, IndexError, OSError, EOFError) as error:
        raise InputError(
            f"{path} is not one of the children's tables ({error}). They have the columns time_s, "
            "stimulus, and x and y of left and right, with regions.csv and named.csv a folder up."
        ) from error


def spoilt(scene: Scene, seed: int) -> Scene:
    """Returns protocol K's visit: both eyes under one wrong gain and offset."""
    rng, middle = np.random.default_rng(seed), np.divide(_SCREEN.size_px, 2)  # type: ignore[arg-type]
    gain = rng.uniform(*_SPOILT_GAIN, 2)
    offset = rng.uniform(*_SPOILT_OFFSET) * DEGREE * np.exp(2j * np.pi * rng.random())
    moved = middle + np.array([offset.real, offset.imag])
    return replace(
        scene, eyes={e: (gaze - middle) * gain + moved for e, gaze in scene.eyes.items()}
    )


def face_not_fitted(scene: Scene) -> Scene:
    """Returns protocol L's visit, whose face is listed with `fit` false."""
    return replace(scene, regions=scene.regions.assign(fit=scene.regions["name"] != "face"))


def face_left_off(scene: Scene) -> Scene:
    """Returns the visit with the face missing from its regions."""
    return replace(scene, regions=scene.regions[scene.regions["name"] != "face"])


def at_random_places(scene: Scene, seed: int, anew: bool = False) -> Scene:
    """Returns the visit with each region anywhere on the screen, throughout or `anew` each time."""
    regions, rng = scene.regions.copy(), np.random.default_rng([seed, 1])
    which = np.arange(len(regions)) if anew else regions["name"].factorize()[0]
    size = regions[["width", "height"]].to_numpy(float)
    regions[["x", "y"]] = size / 2 + rng.random(size.shape)[which] * (_SCREEN.size_px - size)
    return replace(scene, regions=regions)


def _on(region: Any, time: Array, gaze: Array) -> Array:
    within = np.abs(gaze - (region.x, region.y)) <= (region.width / 2, region.height / 2)
    return within.all(axis=1) & (time >= region.start) & (time < region.end)


def effect(scene: Scene, gaze: Array) -> float:
    """Returns the share of valid samples on the named picture, less the share on the other one.

    It is taken shortly after each noun, and is NaN if no sample is valid then.
    """
    valid = lead = 0
    for picture in scene.regions[scene.regions["name"] != "face"].merge(scene.nouns).itertuples():
        since = scene.time - picture.onset - picture.noun_s
        rows = (since >= _WINDOW[0]) & (since < _WINDOW[1]) & (scene.time < picture.over)
        on = _on(picture, scene.time[rows], gaze[rows]).sum()
        if picture.name == picture.named:
            valid, lead = valid + np.isfinite(gaze[rows]).all(axis=1).sum(), lead + on
        else:
            lead -= on
    return float(lead / valid) if valid else np.nan


def mouth_share(scene: Scene, gaze: Array) -> float:
    """Returns the share of the samples on the face that are on the mouth; NaN if there are none."""
    on = np.zeros(len(gaze), bool)
    for face in scene.regions[scene.regions["name"] == "face"].itertuples():
        on |= _on(face, scene.time, gaze) & (scene.time >= face.onset + _FACE_SETTLED)
    return float(np.mean(gaze[on, 1] > _MOUTH_Y)) if on.any() else np.nan


def distance(scene: Scene, gaze: Array) -> float:
    """Returns the median degrees between this gaze and the visit's own; NaN if they never meet."""
    apart = np.linalg.norm(gaze - scene.gaze, axis=1) / DEGREE
    return float(np.nanmedian(apart)) if np.isfinite(apart).any() else np.nan
