"""BRIL's speed beside that of libraries, in one process and by turns, so that load cancels out."""

import csv
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bril_core import bril, calibrate
from bril_core.types import Array
from bril_plugins.bench import baselines, capuchin
from bril_plugins.bench.cost import peak_megabytes
from bril_plugins.bench.plan import Plan
from bril_plugins.bench.tables import Table, mean
from bril_plugins.scatter.mcd import mcd, mcd_subset
from bril_plugins.simulation import simulate_mixture, simulate_recording

Work = Sequence[Callable[[], Any]]
Row = dict[str, Any]


def _seconds(work: Work) -> float:
    start = time.perf_counter()
    for each in work:
        each()
    return (time.perf_counter() - start) / len(work)


def _cells(name: str, ratios: ArrayLike, first: float | None, second: float | None) -> Row:
    return {"first / second": name, "ratio": mean(ratios), "first": first, "second": second}


def _row(name: str, ours: Work, theirs: Work, rounds: int) -> Row:
    _seconds([ours[0], theirs[0]])
    times = np.array([(_seconds(ours), _seconds(theirs)) for _ in range(rounds)])
    return _cells(name, times[:, 0] / times[:, 1], *(1000 * np.median(times, axis=0)))


def _draws(plan: Plan) -> tuple[str, list[Array]]:
    """Draws of 1000 gaze samples: the reference's, or else from a simulated subject."""
    reference = Path("reference", "gaze_draws.csv")
    if capuchin.is_in(plan) and (path := capuchin.folder(plan).parent / reference).is_file():
        cases: dict[str, list[list[float]]] = {}
        with open(path, encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file):
                cases.setdefault(row["case"], []).append([float(row["x"]), float(row["y"])])
        return "capuchin draws", [np.array(rows) for rows in cases.values()]
    simulation = simulate_recording(layout=5, repeats=10, rate=60, loss=0, seed=plan.seed)
    gaze, targets = simulation.recording.eyes["gaze"], simulation.recording.targets
    return "simulated gaze", [gaze[(targets == t).all(axis=1)][:1000] for t in simulation.targets]


def _whole(data: Array) -> object:
    result = bril(data)
    return result.groups, result.labels


def _mcd_rows(plan: Plan, draws: list[Array], rounds: int) -> list[Row]:
    from sklearn.covariance import MinCovDet

    rng = np.random.default_rng(plan.seed)
    draws = draws[:: 7 if plan.quick else 1]
    library = [partial(MinCovDet(random_state=plan.seed).fit, draw) for draw in draws]
    ratios = []
    for draw, fit in zip(draws, library, strict=True):
        theirs = fit().raw_support_
        ours = mcd_subset(draw, int(theirs.sum()), rng)
        ratios.append(np.linalg.det(np.cov(draw[ours].T)) / np.linalg.det(np.cov(draw[theirs].T)))
    own = [partial(mcd, draw, rng) for draw in draws]
    return [
        _row("MinCovDet / our MCD, ms", library, own, min(rounds, 3)),
        _cells("our MCD's determinant / MinCovDet's", ratios, None, None),
    ]


def speed(plan: Plan) -> Table:
    """The default path against HDBSCAN, pandas, MinCovDet and import time."""
    import pandas

    rounds = plan.count(9, 2)
    source, draws = _draws(plan)
    ours, theirs = ([partial(f, draw) for draw in draws] for f in (_whole, baselines.hdbscan))
    rows = [_row(f"bril, groups and labels read / HDBSCAN on {source}, ms", ours, theirs, rounds)]
    if capuchin.is_in(plan):
        where = capuchin.folder(plan)
        s = capuchin.load(where, "set3")
        fit = partial(calibrate, s.gaze, s.targets, s.trials, time=s.time)
        read = partial(pandas.read_csv, where / "set3.csv.gz")
        rows.append(_row("calibrate set3 / pandas reading it, ms", [fit], [read], rounds))

    large, small = (
        [partial(bril, simulate_mixture(n=n, seed=seed).data) for seed in plan.seeds(3, 11)]
        for n in (40_000, 4_000)
    )
    rows.append(_row("bril on 40,000 / 4,000 samples, ms", large, small, rounds))
    most, least = peak_megabytes(large[0]), peak_megabytes(small[0])
    rows.append(_cells("the same, peak MB", [most / least], most, least))
    rows += _mcd_rows(plan, draws, rounds)

    command, imports = (
        partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)
        for arguments in (["-m", "bril_core", "--help"], ["-c", "import numpy, scipy.stats"])
    )
    rows.append(
        _row("bril --help / importing NumPy and scipy.stats, ms", [command], [imports], rounds)
    )
    return Table("speed", "Speed, side by side", rows)
