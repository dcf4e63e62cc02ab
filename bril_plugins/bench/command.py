"""`bril bench`: choose experiments, run them, and print or save their tables."""

import argparse
import inspect
from collections.abc import Callable
from functools import partial
from pathlib import Path

from bril_core import Command, InputError, registry
from bril_core.cli import print_json
from bril_core.study import parallel
from bril_plugins.bench import (
    apply_cost,
    capuchin,
    comparison,
    cost,
    drift,
    infant_protocols,
    infants,
    method_times,
    rates,
    region_protocols,
    scenarios,
    scenes,
    speed,
    synthetic,
)
from bril_plugins.bench.plan import Plan
from bril_plugins.bench.tables import Table

EXPERIMENTS: dict[str, Callable[[Plan], Table]] = {
    "compare": comparison.compare,
    "close": synthetic.close,
    "tests": rates.rates,
    "medians": synthetic.medians,
    "synthetic": synthetic.protocol_a,
    "general": synthetic.general,
    "noise": synthetic.noise,
    "size": synthetic.size,
    "time": synthetic.timing,
    "capuchin": capuchin.protocol_b,
    "whole": capuchin.whole,
    "short": capuchin.protocol_c,
    "ignored": capuchin.protocol_d,
    "drift": drift.protocol_j,
    "five": infant_protocols.five,
    "nine": infant_protocols.nine,
    "corners": infant_protocols.corners,
    "line": infant_protocols.line,
    "pursuit": infant_protocols.pursuit,
    "unrelated": infant_protocols.unrelated,
    "untidy": infant_protocols.untidy,
    "effect": region_protocols.effect,
    "mouth": region_protocols.mouth,
    "several": region_protocols.several,
    "balls": region_protocols.balls,
    "mislisted": region_protocols.mislisted,
    "films": region_protocols.films,
    "scenarios": scenarios.scenarios,
    "layouts": scenarios.layouts,
    "paths": scenarios.paths,
    "shift": scenarios.shifts,
    "cost": cost.cost,
    "regions": cost.regions,
    "apply": apply_cost.apply_cost,
    "speed": speed.speed,
    "methods": method_times.method_times,
}
_CAPUCHINS = {"capuchin", "whole", "short", "ignored", "drift"}
_INFANTS = {"five", "nine", "corners", "line", "pursuit", "unrelated"}
_INFANTS |= {"several", "balls", "mislisted"}
_CHILDREN = {"effect", "mouth", "mislisted"}
_NEED_DATA = _CAPUCHINS | _INFANTS | _CHILDREN
#: These say nothing of a method entered by name, or take long, so they run only when asked for.
_DEFAULTS_ONLY = {
    "scenarios",
    "speed",
    "layouts",
    "paths",
    "shift",
    "cost",
    "films",
    "regions",
    "apply",
}


def _configure(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "experiments (* needs --data):\n" + "\n".join(
        f"  {name + '*' * (name in _NEED_DATA):<11}{inspect.getdoc(run)}".replace("%", " percent")
        for name, run in EXPERIMENTS.items()
    )
    add = parser.add_argument
    add("experiments", nargs="*", metavar="EXPERIMENT", help="by default all that can run")
    add("--quick", action="store_true", help="few repetitions and methods: a few minutes")
    add(
        "--method",
        action="append",
        default=[],
        metavar="NAME",
        help="enter a registered method beside the default; may be repeated",
    )
    add("--data", type=Path, metavar="FOLDER", help="the folder of the real recordings")
    add(
        "--infants",
        choices=infants.GROUPS,
        default="all",
        help="which infants and children take part (default all)",
    )
    add(
        "--repeats",
        type=int,
        metavar="N",
        help="repetitions of each condition, or recordings of each group of infants",
    )
    add("--seed", type=int, default=0, help="(default 0)")
    add("-o", "--output", type=Path, metavar="FOLDER", help="write each table as CSV and as a plot")
    parallel.add_arguments(parser)


def _chosen(args: argparse.Namespace, plan: Plan) -> list[str]:
    for name in args.experiments:
        if name not in EXPERIMENTS:
            raise registry.unknown("experiment", name, list(EXPERIMENTS), "`bril bench --help`")
    left_out: set[str] = set()
    for names, find in (
        (_CAPUCHINS, partial(capuchin.folder, plan)),
        (_INFANTS, partial(infants.folder, plan.data)),
        (_CHILDREN, partial(scenes.folder, plan.data)),
    ):
        try:
            find()
        except InputError:
            if names & set(args.experiments):
                raise
            left_out |= names
    if plan.data and left_out == _NEED_DATA:
        capuchin.folder(
            plan
        )  # A folder with none of them is a mistake, and this says what is needed.
    if plan.choices and all("mapping" in choice for choice in plan.choices):
        left_out.add("compare")
    left_out |= _DEFAULTS_ONLY if plan.choices else set()
    left_out |= {"methods", "speed", "cost", "regions", "apply"} if plan.quick else set()
    return args.experiments or [name for name in EXPERIMENTS if name not in left_out]


def _run(args: argparse.Namespace) -> int:
    if args.seed < 0 or (args.repeats is not None and args.repeats < 1):
        raise InputError("--seed must be 0 or more, and --repeats 1 or more.")
    runner = {"jobs": args.jobs, "scheduler": args.scheduler, "progress": args.progress}
    plan = Plan(
        args.quick, args.repeats, args.seed, args.data, tuple(args.method), runner, args.infants
    )
    tables = {}
    for name in _chosen(args, plan):
        table = EXPERIMENTS[name](plan)
        tables[name] = {"title": table.title, "rows": table.flat()}
        if args.output:
            table.save(args.output)
        if not args.json:
            print(table, end="\n\n", flush=True)
    if args.json:
        print_json({"seed": args.seed, "experiments": tables})
    else:
        print("Brackets hold 95% confidence intervals.")
        if not (plan.data or args.experiments):
            print("With --data FOLDER, the experiments on real recordings run too.")
    return 0


COMMAND = Command("Rerun the paper's experiments and BRIL's own benchmarks.", _configure, _run)
