"""Protocol J: the capuchin recordings, with drift added to them."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bril_core import calibrate
from bril_core.types import Array
from bril_plugins.bench import capuchin
from bril_plugins.bench.baselines import bisquare
from bril_plugins.bench.capuchin import SETS, Session
from bril_plugins.bench.plan import Plan
from bril_plugins.bench.tables import Table, median, percent

_PX_PER_DEGREE = 25.0
#: Seconds from one trial's start to the next one's.
_APART = 4.0
#: Degrees of the ramp over the whole recording, and of the step.
_RAMP, _STEP = 2.0, 3.0
#: The step comes in this part of the recording, so that the time on either side of it counts.
_STEP_BETWEEN = (0.2, 0.8)
#: The degrees that a run must stay within, with drift added and without.
_GOAL = {True: 0.25, False: 0.1}
#: The score and the regression take one sample in this many; the camera gave a new one in four.
_THINNING = 10


def visit_time(session: Session) -> Array:
    """Returns each sample's seconds, once the trials start 4 s apart."""
    return _APART * np.unique(session.trials, return_inverse=True)[1] + session.time


def added_drift(time: Array, seed: int) -> Array:
    """Returns the (n, 2) degrees of a ramp and one step, each in a random direction."""
    rng = np.random.default_rng(seed)
    angles = rng.uniform(0, 2 * np.pi, 2)
    ramp, step = np.column_stack([np.cos(angles), np.sin(angles)])
    progress = ((time - time.min()) / np.ptp(time))[:, None]
    return _RAMP * ramp * progress + _STEP * step * (progress >= rng.uniform(*_STEP_BETWEEN))


def _one(
    where: Path, methods: dict[str, Any], regression: bool, run: tuple[str, int | None]
) -> dict[str, tuple[float, bool | None]]:
    session = capuchin.load(where, run[0])
    time, few = visit_time(session), slice(None, None, _THINNING)
    drift = np.zeros_like(session.gaze) if run[1] is None else added_drift(time, run[1])
    drift *= _PX_PER_DEGREE / session.px_per_unit
    # A saturated reading stays at the converter's limit.
    gaze = session.gaze + drift * session.valid[:, None]
    shown = (session.targets[few, None] == session.layout).all(axis=2).argmax(axis=1)
    truth = session.truth[shown] + drift[few]

    def error(apply: Callable[[Array], Array] | None) -> float:
        if apply is None:
            return np.inf
        distances = np.linalg.norm(apply(truth) - session.targets[few], axis=1)
        return float(np.median(distances)) / _PX_PER_DEGREE

    results: dict[str, tuple[float, bool | None]] = {}
    for name, options in methods.items():
        c = calibrate(gaze, session.targets, session.trials, time=time, **options)
        results[name] = error(partial(c.apply, time=time[few]) if c.mapping else None), c.ok
    if regression:
        valid = np.where(session.valid[:, None], gaze, np.nan)
        results["Robust regression"] = error(bisquare(valid[few], session.targets[few])), None
    first = np.linalg.lstsq(np.insert(session.truth, 0, 1, axis=1), session.layout, rcond=None)[0]
    results["True map, drift left in"] = error(lambda raw: first[0] + raw @ first[1:]), None
    return results


def protocol_j(plan: Plan) -> Table:
    """Protocol J: capuchin recordings with a ramp and a step added, and with none."""
    tracking = {
        f"{name}, track_drift": options | {"track_drift": True}
        for name, options in plan.calibrations.items()
    }
    runs: dict[bool, list[Any]] = {
        True: plan.seeded(SETS * plan.count(20, 1), 26),
        False: [(name, None) for name in SETS],
    }
    one = partial(_one, capuchin.folder(plan), tracking | {"BRIL": {}}, True)
    rows = []
    for added, mine in plan.grouped(one, runs).items():
        for method in mine[0]:
            errors, verdicts = zip(*(result[method] for result in mine), strict=True)
            good = np.less_equal(errors, _GOAL[added]) & [v is not False for v in verdicts]
            rows.append(
                {
                    "method": method,
                    "drift": "added" if added else "none",
                    "runs": len(mine),
                    "accepted %": percent([v for v in verdicts if v is not None]),
                    "accepted and within %": percent(good),
                    "error deg": median(errors),
                    "worst": max(errors),
                }
            )
    title = f"Protocol J; within is {_GOAL[True]} degrees with drift, and {_GOAL[False]} without"
    return Table("drift", title, rows, "drift")
