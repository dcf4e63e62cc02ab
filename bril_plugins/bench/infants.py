"""Real infants' recordings, what each protocol fits and scores on, and the score.

The recordings are Matúš Šimkovic and Birgit Träuble's (CC BY-NC 4.0). Reading and scoring use
pandas and NumPy alone, so that a fault in BRIL cannot flatter it.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bril_core import InputError, Recording
from bril_core.types import Array

#: Seconds dropped from the start of a test showing, while gaze is on its way.
_ONSET = 0.2
#: A showing counts if this many samples are left, and a recording if this many showings count.
_FEWEST_SAMPLES, _FEWEST_SHOWINGS = 15, 3
#: A recording is harmed if its error grows by more than these degrees.
HARM = 1.0
#: The `held_out` of `files`, for each choice of `--infants`.
GROUPS = {"development": False, "held-out": True, "all": None}
#: The tracker that the end of a file's name stands for. The recordings of pursuit name none.
_TRACKERS = {"smi": "SMI", "tob": "Tobii"}


@dataclass(frozen=True, eq=False)
class Visit:
    """Samples of one recording, in degrees from the screen's centre.

    Attributes:
        eyes: `left` and `right` -> (n, 2) gaze.
        part: (n,) block of a `dots` recording, or task of a `pursuit` one.
    """

    name: str
    eyes: dict[str, Array]
    time: Array
    targets: Array
    trials: Array
    part: Array

    def __getitem__(self, rows: Array) -> "Visit":
        eyes = {eye: gaze[rows] for eye, gaze in self.eyes.items()}
        columns = self.time, self.targets, self.trials, self.part
        return Visit(self.name, eyes, *(column[rows] for column in columns))

    def since_onset(self) -> Array:
        """Returns each sample's seconds since the first sample of its showing."""
        _, first, showing = np.unique(self.trials, return_index=True, return_inverse=True)
        return self.time - self.time[first][showing]

    def settled(self) -> Array:
        """Returns which samples come after gaze has had time to reach their target."""
        return self.since_onset() >= _ONSET

    def recording(self) -> Recording:
        """Returns the samples as BRIL takes them."""
        return Recording(
            self.eyes,
            self.time,
            self.targets,
            self.trials,
            units="deg",
            target_units="deg",
            origin="center",
            source=self.name,
        )


def folder(data: Path | None) -> Path:
    """Returns the folder that holds `dots/` and `pursuit/`: `data`, or `infants` in it."""
    for each in (data, data / "infants") if data else ():
        if all(any((each / kind).glob("*.csv.gz")) for kind in ("dots", "pursuit")):
            return each.resolve()
    raise InputError(
        "This benchmark needs the infants' recordings: give --data FOLDER, a folder with "
        "dots/ and pursuit/, or with infants/ that holds them."
    )


def is_held_out(path: Path) -> bool:
    """Returns whether this infant was kept from every choice made in developing BRIL."""
    number = path.name.partition("_")[0]
    if not number.isdecimal():
        raise InputError(f"{path} must begin with the infant's number, as 012_07m.csv.gz does.")
    return int(number) // 2 % 2 == 1


def tracker(path: Path) -> str | None:
    """Returns the tracker that made a recording, if its name says so.

    >>> tracker(Path("012_07m_tob.csv.gz")), tracker(Path("012_1.csv.gz"))
    ('Tobii', None)
    """
    return _TRACKERS.get(path.name.partition(".")[0].rpartition("_")[2])


def files(data: Path | None, protocol: str, held_out: bool | None = None) -> list[Path]:
    """Returns a protocol's files: of held-out infants, of those for development, or of all."""
    paths = sorted((folder(data) / ("pursuit" if protocol == "H" else "dots")).glob("*.csv.gz"))
    return [path for path in paths if held_out in (None, is_held_out(path))]


def spread(paths: list[Path], most: int) -> list[Path]:
    """Returns up to so many of the files, spread evenly."""
    count = min(most, len(paths))
    return [paths[i * len(paths) // count] for i in range(count)]


def load(path: Path) -> Visit:
    """Returns the whole of one recording."""
    import pandas as pd

    def pair(name: str) -> Array:
        return table[[f"{name}_x", f"{name}_y"]].to_numpy(float)

    try:
        table = pd.read_csv(path, comment="#")
        eyes = {eye: pair(eye) for eye in ("left", "right")}
        time, trials = table["time_s"].to_numpy(float), table["trial"].to_numpy()
        part = table["task" if "task" in table else "block"].to_numpy()
        return Visit(path.name, eyes, time, pair("target"), trials, part)
    except (KeyError, ValueError, OSError, EOFError) as error:
        raise InputError(
            f"{path} is not one of the infants' tables ({error}). They have the columns time_s, "
            "block or task, trial, and x and y of target, left and right."
        ) from error


def _five(visit: Visit) -> tuple[Array, Array]:
    first = visit.trials <= 5
    return first, (visit.part == 1) & ~first


def _rest(fit: Array) -> tuple[Array, Array]:
    return fit, ~fit


def _corners(visit: Visit) -> tuple[Array, Array]:
    x, y = visit.targets.T
    return _rest(x * y < 0)


#: For each protocol, the rows to fit on and the rows to score on.
PROTOCOLS: dict[str, Callable[[Visit], tuple[Array, Array]]] = {
    "E": _five,
    "F": lambda visit: _rest(visit.part == 1),
    "G corners": _corners,
    "G line": lambda visit: _rest(visit.targets[:, 1] == 0),
    "H": lambda visit: (visit.part == "pursuit", visit.part == "dots"),
}


def split(visit: Visit, protocol: str) -> tuple[Visit, Visit]:
    """Returns the samples to fit on and the samples to score on."""
    fit, test = PROTOCOLS[protocol](visit)
    return visit[fit], visit[test]


def unrelated(visit: Visit, protocol: str, seed: int) -> Visit:
    """Returns protocol I's samples to fit on, whose gaze has nothing to do with their targets.

    For still targets each showing gets another showing's target. For `H`, the gaze that was
    recorded during the dots is put under the ball's track, and repeated until that ends.
    """
    fit, test = split(visit, protocol)
    if protocol == "H":
        if not len(test.time):
            raise InputError(f"{visit.name} has no dots to take gaze from.")
        return replace(fit, eyes=test[np.arange(len(fit.time)) % len(test.time)].eyes)
    _, first, showing = np.unique(fit.trials, return_index=True, return_inverse=True)
    if len(first) < 2:
        raise InputError(f"{visit.name} has too few showings to exchange their targets.")
    rng = np.random.default_rng(seed)
    order: Array = np.arange(len(first))
    while (order == np.arange(len(first))).any():
        order = rng.permutation(len(first))
    return replace(fit, targets=fit.targets[first][order][showing])


def in_blocks(visit: Visit) -> Visit:
    """Returns the same samples as trials of a second, so that each target comes as a block."""
    parts = np.column_stack([visit.trials, visit.since_onset() // 1])
    return replace(visit, trials=np.unique(parts, axis=0, return_inverse=True)[1].ravel() + 1)


def combine(eyes: Iterable[Array]) -> Array:
    """Returns the (n, 2) mean of the eyes that are there at each sample, and NaN if none is."""
    gaze = np.array(list(eyes))
    there = np.isfinite(gaze).all(axis=2, keepdims=True)
    with np.errstate(invalid="ignore"):
        return np.where(there, gaze, 0).sum(axis=0) / there.sum(axis=0)


def score(test: Visit, gaze: Array | None = None) -> float:
    """Returns the error in degrees of (n, 2) corrected gaze, by default of gaze as recorded.

    It is the median over the showings of the distance from the target to the median gaze, and NaN
    if the recording cannot be scored.
    """
    gaze = combine(test.eyes.values()) if gaze is None else gaze
    counts, distances = np.isfinite(gaze).all(axis=1) & test.settled(), []
    for trial in np.unique(test.trials):
        rows = np.flatnonzero(counts & (test.trials == trial))
        if len(rows) >= _FEWEST_SAMPLES:
            distances.append(np.linalg.norm(np.median(gaze[rows], axis=0) - test.targets[rows[0]]))
    return float(np.median(distances)) if len(distances) >= _FEWEST_SHOWINGS else np.nan
