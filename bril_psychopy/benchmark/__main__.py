"""Measures the PsychoPy procedure, with the simulated subject and with real infants replayed."""

import argparse
import json
import os
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bril_core import InputError
from bril_core.study import parallel
from bril_plugins.bench import infants
from bril_psychopy import layouts
from bril_psychopy.benchmark import headless, replay, window
from bril_psychopy.options import Options

#: An accepted calibration is wrong if it is this many degrees off at any target.
WRONG = 1.0
_SESSIONS = "Attention | Targets | Visits | Accepted | Wrong | Median s | 90% s | Error, deg"
_REPLAYS = (
    "Showing, s | Recordings | Finished, % | Accepted, % | Error, deg | Protocol F, deg | "
    "Finished: error, deg | Finished: protocol F, deg | Finished: harmed, %"
)


def _visits(job: Any, inputs: list[Any], arguments: argparse.Namespace) -> list[Any]:
    where = {"jobs": arguments.jobs, "scheduler": arguments.scheduler}
    visits = []
    for each in parallel.run(job, inputs, **where, progress=arguments.progress, unit="visit"):
        if each.error:
            raise SystemExit(f"Visit {inputs[each.index]} failed: {each.error}")
        visits.append(each.value)
    return visits


def _replays(arguments: argparse.Namespace) -> list[dict[str, Any]]:
    paths = infants.files(arguments.data, "F", infants.GROUPS[arguments.infants])[: arguments.most]
    rows = []
    for duration in arguments.duration:
        job = partial(replay.visit, duration=duration, accuracy=arguments.accuracy)
        rows.append({"duration_s": duration, **replay.summary(_visits(job, paths, arguments))})
    return rows


def _sessions(attention: float, layout: str, arguments: argparse.Namespace) -> dict[str, Any]:
    seeds = list(range(arguments.seed, arguments.seed + arguments.runs))
    named = int(layout) if layout.isdecimal() else layout
    job = partial(headless.visit, attention, named, accuracy=arguments.accuracy)
    visits = _visits(job, seeds, arguments)
    accepted = [visit for visit in visits if visit.accepted]
    seconds = [visit.seconds for visit in accepted]
    return {
        "attention": attention,
        "layout": named,
        "runs": len(visits),
        "accepted": len(accepted),
        "wrong": sum(bool(visit.errors.max() >= WRONG) for visit in accepted),
        "median_s": float(np.median(seconds)) if accepted else None,
        "p90_s": float(np.quantile(seconds, 0.9)) if accepted else None,
        "error_deg": float(np.mean([v.errors.mean() for v in accepted])) if accepted else None,
    }


def _print_table(headings: str, rows: list[dict[str, Any]]) -> None:
    print(f"| {headings} |")
    print("|---" * len(rows[0]) + "|")
    for row in rows:
        cells = [
            f"{v:.3g}" if isinstance(v, float) else "-" if v is None else v for v in row.values()
        ]
        print(f"| {' | '.join(map(str, cells))} |")


def _print_window(result: dict[str, Any]) -> None:
    print("\nReal window ({}x{}) and ioHub, both eyes at 1 kHz:".format(*result["window"]))
    for run in result["runs"]:
        verdict = "trusted" if run["accepted"] else "rejected"
        print(
            f"Attention {run['attention']}: {verdict} after {run['seconds']:.1f} s; "
            f"{run['samples']} samples, {run['lost']} lost"
        )
        for when in window.FRAMES:
            print(
                "  {when}: {frames} frames, median {median_ms:.1f} ms, 99% {p99_ms:.1f} ms, "
                "longest {longest_ms:.1f} ms".format(when=when, **run[when])
            )


def main(argv: list[str] | None = None) -> None:
    """Run the parts asked for."""
    parser = argparse.ArgumentParser(prog="python -m bril_psychopy.benchmark", description=__doc__)
    parser.add_argument(
        "part",
        nargs="?",
        choices=("all", "headless", "window", "infants"),
        default="all",
        help="headless: verdicts and times over many visits; window: samples and frames, which "
        "needs PsychoPy and a screen; infants: real showings replayed, which needs --data",
    )
    parser.add_argument("--runs", type=int, default=50, help="visits for each row (default: 50)")
    parser.add_argument("--seed", type=int, default=0, help="of the first visit")
    parser.add_argument("--attention", type=float, nargs="+", default=[0.9, 0.4, 0.2, 0.0])
    named = [*map(str, layouts.LAYOUTS), layouts.PURSUIT, layouts.PICTURES]
    parser.add_argument("--layout", nargs="+", default=["9", "5", *named[-2:]], choices=named)
    parser.add_argument("--accuracy", type=float, default=Options.accuracy, help="needed, degrees")
    parser.add_argument("--data", type=Path, help="the folder of the infants' recordings")
    parser.add_argument("--infants", choices=infants.GROUPS, default="held-out")
    parser.add_argument("--most", type=int, help="replay only the first so many recordings")
    parser.add_argument(
        "--duration", type=float, nargs="+", default=[5.0, 2.0], help="seconds replayed a showing"
    )
    parser.add_argument("--operator", action="store_true", help="with the operator's window")
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    parallel.add_arguments(parser)
    arguments = parser.parse_args(argv)
    results: dict[str, Any] = {"cores": os.cpu_count()}
    if hasattr(os, "getloadavg"):
        results["load_at_start"] = round(os.getloadavg()[0], 2)
    if not arguments.json:
        print(", ".join(f"{name}: {value}" for name, value in results.items()))
    if arguments.part == "infants" or (arguments.part == "all" and arguments.data):
        try:
            results["infants"] = _replays(arguments)
        except InputError as error:
            parser.error(str(error))
        if not arguments.json:
            _print_table(_REPLAYS, results["infants"])
    if arguments.part in ("all", "window"):
        results["window"] = window.measure(arguments.operator)
        if not arguments.json:
            _print_window(results["window"])
    if arguments.part in ("all", "headless"):
        rows = [
            (attention, layout) for layout in arguments.layout for attention in arguments.attention
        ]
        results["headless"] = [_sessions(*row, arguments) for row in rows]
        if not arguments.json:
            _print_table(_SESSIONS, results["headless"])
    if arguments.json:
        print(json.dumps(results, indent=2))


if __name__ == "__main__":
    main()
