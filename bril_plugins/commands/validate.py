"""`bril validate`: data quality in degrees."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import Any

from bril_core import Command, Validation, load_calibrations, validate
from bril_core.cli import print_json
from bril_core.files import spare_others
from bril_core.study import Job, expanded, is_results, measuring, pairing, summary
from bril_plugins.commands import flags, many, output

_METRICS = {"accuracy": "accuracy", "rms_s2s": "RMS-S2S", "std": "STD", "bcea": "BCEA"}
_UNITS = "In degrees; BCEA in square degrees."
_IN_SAMPLE = "These are the samples that were fitted, so later gaze will be less accurate."


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments."""
    add = parser.add_argument
    add("paths", nargs="+", metavar="FILE", help="a recording with targets; or several, or folders")
    add(
        "-c",
        "--calibration",
        metavar="JSON",
        help="apply this calibration first; or a study's results, for each recording's own",
    )
    add("--force", action="store_true", help="apply it even if it was rejected")
    add("--eye", metavar="NAME", help="measure only this eye")
    add("--skip", type=flags.seconds, default=0.0, metavar="TIME", help="left out after each onset")
    add(
        "--no-groups",
        dest="groups",
        action="store_false",
        help="leave out the metrics over the samples on each target",
    )
    flags.add_reading(parser)
    add = many.add_arguments(parser).add_argument
    many.add_subject(add)
    add("-o", "--output", metavar="OUT.csv", help="save the means of each recording and eye")


def run(args: argparse.Namespace) -> int:
    """Returns 0, or raises `RejectedError`; for a study, as `many.finish` does."""
    options = {name: getattr(args, name) for name in ("eye", "force", "skip", "groups")}
    file = args.paths[0]
    if not args.calibration and len(args.paths) > 1 and is_results(file):
        # As `bril apply` takes them.
        args.calibration, *args.paths = args.paths
    from_folder = args.calibration and Path(args.calibration).expanduser().is_dir()
    if many.is_study(args.paths) or from_folder or args.output:
        return _run_study(args, options)
    calibration = load_calibrations(args.calibration) if args.calibration else None
    recording = pairing.read_one(file, calibration, flags.reading(args))
    validation = validate(recording, calibration, **options)
    in_sample = measuring.is_in_sample(calibration, recording)
    if args.json:
        print_json({"source": file, "in_sample": in_sample, **validation.to_dict()})
        return 0
    state = f"corrected with {args.calibration}" if calibration else "as recorded"
    print(output.printable(f"{file}, {state}. {_UNITS}"))
    if in_sample:
        print(_IN_SAMPLE)
    print(_headline(validation, args.groups))
    for eye in validation.signals:
        if args.groups:
            print(f"\n{eye}: the group on each target\n{_table(validation, eye, group=True)}")
        print(f"\n{eye}: all samples\n{_table(validation, eye, group=False)}")
    return 0


def _headline(validation: Validation, groups: bool) -> str:
    """The accuracy of the gaze that is analysed, first without the looks away."""
    eye = next(iter(validation.signals))
    looks, whole = (output.number(validation.mean(eye, group=g)["accuracy"]) for g in (True, False))
    start = f"Accuracy ({eye}): " + f"{looks}° while looking at the targets; " * groups
    return f"{start}{whole}° over all samples, looks away included."


def _run_study(args: argparse.Namespace, options: dict[str, Any]) -> int:
    saved = Path(args.calibration).expanduser() if args.calibration else None
    paths = expanded(args.paths)
    if saved is None and len(paths) == 1 and pairing.holds_only_results(paths[0]):
        saved, paths = paths[0], []
    if args.output:
        spare_others(args.output, b"file,status,eye,", "table of BRIL's")
    given = Job.of(**flags.reading(args))
    pairs = pairing.pairs_of(saved, paths, args.pattern, given, args.subject)
    rows = measuring.validate_all(pairs, **options, **many.pool(args))
    flat = measuring.as_rows(rows)
    if args.output:
        summary.save_csv(Path(args.output), flat, Path(args.output).parent)
    # The figures over the looks at the targets come first, since these subjects also look away.
    looks = {f"group_{name}": label for name, label in _METRICS.items()}
    columns = (looks if args.groups else _METRICS) | {"data_loss": "loss %"}
    columns |= {"accuracy": "accuracy, all samples"} if args.groups else {}
    table = [["file", "eye", *columns.values(), "why"]] + [
        [
            row["file"],
            row["eye"] or "-",
            *(output.number(row.get(name), 1 if name == "data_loss" else 2) for name in columns),
            many.why(
                [f"{row['status'].capitalize()}:"] * (not row["eye"]),
                row["problems"],
                row["warnings"],
            ),
        ]
        for row in flat
    ]
    over = "the looks at each target" if args.groups else "all samples, looks away included"
    last = [f"Means over the targets, of {over}. {_UNITS}"]
    last += [_IN_SAMPLE] * any(row.get("in_sample") for row in rows)
    last += [f"Saved every figure as {args.output}."] * bool(args.output)
    text = output.table(table, "<<" + ">" * len(columns) + "<")
    return many.finish(args, rows, "measured", text, last="\n".join(last))


def _table(validation: Validation, eye: str, *, group: bool) -> str:
    def figures(values: dict[str, Any]) -> list[str]:
        return [output.number(values.get(name), 3) for name in _METRICS]

    rows = [["target", *_METRICS.values(), "looking %" if group else "loss %", "samples"]]
    for point in validation.signals[eye]:
        own = point.group if group else point
        share = 100 * own.valid / point.valid if group and own else None
        last = output.number(share if group else point.data_loss, 1)
        count = f"{own.valid if own else 0:,}"
        rows.append(
            [output.position(point.target), *figures(asdict(own) if own else {}), last, count]
        )
    mean = validation.mean(eye, group=group)
    rows.append(["mean", *figures(mean), "" if group else output.number(mean["data_loss"], 1), ""])
    return output.table(rows, "<>>>>>>")


COMMAND = Command("Measure accuracy, precision and data loss in degrees.", configure, run)
