"""What drift and regions cost in a long recording, against reading that recording."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bril_core import Recording, calibrate_recording, read_recording
from bril_plugins.bench.plan import Plan
from bril_plugins.bench.tables import Table
from bril_plugins.simulation import Simulation, simulate_film, simulate_recording

#: A thousand showings of this many seconds make an hour.
_SHOWING, _SHOWINGS = 3.6, 1000
_TARGETS = 9
#: The shorter recording, which shows how time and memory grow, is this many times shorter.
_SHORTER = 4
#: Degrees across a picture.
_PICTURE = 4.0


def _simulate(showings: int, central: bool, seed: int) -> Simulation:
    repeats = 2 if central else showings // _TARGETS
    return simulate_recording(
        layout=_TARGETS,
        repeats=repeats,
        fixations=showings - _TARGETS * repeats,
        duration=_SHOWING,
        rate=1000,
        drift=0.5,
        steps={showings * _SHOWING / 2: 3.0},
        seed=seed,
    )


def _write(recording: Recording, path: Path) -> None:
    # pandas would take half a minute over an hour's rows.
    import pyarrow
    import pyarrow.csv

    x, y = recording.eyes["gaze"].round(2).T
    columns = {"time_ms": np.arange(len(x)), "trial": recording.trials}
    if recording.targets is not None:
        columns |= {"target_x": recording.targets[:, 0], "target_y": recording.targets[:, 1]}
    pyarrow.csv.write_csv(pyarrow.table(columns | {"x": x, "y": y}), path)


def _timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def peak_megabytes(work: Callable[[], Any]) -> float:
    """Returns the most memory that the work has allocated at any one time."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def _measure(made: Simulation, path: Path) -> dict[str, Any]:
    import pandas as pd

    _write(made.recording, path)
    by_pandas = _timed(partial(pd.read_csv, path))[1]
    recording, by_bril = _timed(partial(read_recording, path))
    fit = partial(calibrate_recording, recording, track_drift=True)
    # Tracing slows the fit, so it has a run of its own. That run also pays for the imports.
    memory = peak_megabytes(fit)
    found, seconds = _timed(fit)
    calibration, error = found["gaze"], None
    if calibration.mapping is not None:
        # One sample a second, and every target at each: the map is judged beyond the centre too.
        times = np.repeat(np.arange(made.subject.time), len(made.targets))
        targets = np.resize(made.targets, (len(times), 2))
        corrected = calibration.apply(made.subject.to_raw(targets, times), time=times)
        error = float(np.median(np.linalg.norm(corrected - targets, axis=1))) / made.subject.degree
    return {
        "minutes": made.subject.time / 60,
        "fit s": seconds,
        "/ pandas.read_csv": seconds / by_pandas if by_pandas else None,
        "/ read_recording": seconds / by_bril if by_bril else None,
        "peak MB": memory,
        "accepted": calibration.ok,
        "error deg": error,
    }


def cost(plan: Plan) -> Table:
    """Time and memory of track_drift on an hour at 1 kHz, against reading its CSV."""
    longest = _SHOWINGS // 10 if plan.quick else _SHOWINGS
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            {"targets": "nine, then the centre" if central else "nine throughout"}
            | _measure(_simulate(showings, central, plan.seed), Path(folder, "gaze.csv"))
            for central in (False, True)
            for showings in (longest // _SHORTER, longest)
        ]
    return Table("cost", "Processor time and memory of track_drift", rows, "minutes")


def with_pictures(showings: int, seed: int) -> Simulation:
    """Returns a subject at 1 kHz who looks at one of three pictures, which change places."""
    made = simulate_recording(
        repeats=-(-showings // _TARGETS), duration=_SHOWING, rate=1000, attention=0.7, seed=seed
    )
    rng, size = np.random.default_rng(seed), _PICTURE * made.subject.degree
    rows = []
    for k, target in enumerate(np.asarray(made.recording.targets)[:: round(1000 * _SHOWING)]):
        others = rng.choice(made.targets[(made.targets != target).any(axis=1)], 2, replace=False)
        shared = {"start": k * _SHOWING, "end": (k + 1) * _SHOWING, "width": size, "height": size}
        rows += [shared | {"name": "picture", "x": x, "y": y} for x, y in (target, *others)]
    return replace(made, recording=replace(made.recording, targets=None, regions=rows))  # type: ignore[arg-type]


def with_film(showings: int, seed: int) -> Simulation:
    """Returns a viewer at 1 kHz, whose film is cut into this many showings."""
    made = simulate_film(duration=showings * _SHOWING, rate=1000, eyes=1, seed=seed)
    visit = made.recording
    assert visit.regions is not None
    assert visit.time is not None
    table = visit.regions.to_dict()
    table["onset"] = np.minimum(table["start"] // _SHOWING * _SHOWING, table["start"])
    visit = replace(visit, regions=table, trials=(visit.time // _SHOWING).astype(int), stimuli=())  # type: ignore[arg-type]
    return replace(made, recording=visit)


def _measure_regions(made: Simulation, path: Path) -> dict[str, Any]:
    import pandas as pd

    _write(made.recording, path)
    read, fit = partial(pd.read_csv, path), partial(calibrate_recording, made.recording)
    by_pandas, memory = _timed(read)[1], peak_megabytes(fit)
    found, seconds = _timed(fit)
    miss = found["gaze"].apply(made.truth) - made.targets if found.ok else np.full((1, 2), np.nan)
    return {
        "minutes": round(len(made.recording) / made.subject.rate / 60, 1),
        "rows of regions": len(made.recording.regions or ()),
        "fit s": seconds,
        "/ pandas.read_csv": seconds / by_pandas if by_pandas else None,
        "peak MB": memory,
        "/ pandas' peak": memory / peak_megabytes(read),
        "accepted": found.ok,
        "error deg": float(np.median(np.linalg.norm(miss, axis=1))) / made.subject.degree,
    }


def regions(plan: Plan) -> Table:
    """Time and memory of a fit to an hour of regions at 1 kHz, against reading its CSV."""
    longest = _SHOWINGS // 10 if plan.quick else _SHOWINGS
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            {"regions": name}
            | _measure_regions(make(showings, plan.seed), Path(folder, "gaze.csv"))
            for name, make in (("three pictures", with_pictures), ("a film's", with_film))
            for showings in (longest // _SHORTER, longest)
        ]
    return Table("regions", "Processor time and memory of a fit to regions", rows, "minutes")
