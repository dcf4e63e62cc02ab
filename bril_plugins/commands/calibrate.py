"""`bril calibrate`: one recording, or a whole study."""

import argparse
import os
import sys
from pathlib import Path

from bril_core import Command, InputError, read_recording
from bril_core.cli import print_json
from bril_core.files import spare_inputs, spare_others, write_text
from bril_core.study import (
    FOLDER,
    Job,
    Study,
    Subject,
    check_replaceable,
    expanded,
    is_results,
    pairing,
    report,
    summary,
)
from bril_core.text import number
from bril_plugins.commands import flags, job, many, output

#: The flags that most studies need, which the help shows before the rest.
_USUAL = ("--output", "--report", "--schedule", "--onset", "--regions", "--max-error")
_EXAMPLES = """
examples:
  bril calibrate baby.csv -o baby.json --report
  bril calibrate study -o results --report --schedule dots.csv --onset dots.avi
  bril calibrate study -o results --regions regions.csv
  bril calibrate results      (again, with the settings saved there)"""


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments."""
    parser.usage = "bril calibrate FILE... [-o OUT] [--report [OUT]] [options]"
    add = parser.add_argument
    add("paths", nargs="+", metavar="FILE", help="a recording; or several, or folders of them")
    add(
        "-o",
        "--output",
        metavar="OUT",
        help="save the calibration as this JSON file; for many recordings, the folder for all "
        f"results (default: {FOLDER})",
    )
    add(
        "--report",
        nargs="?",
        const="",
        metavar="OUT",
        help="write a report as this HTML file; for many recordings, one beside each result, "
        "and index.html",
    )
    job.add_arguments(parser)
    flags.add_reading(parser)
    add = many.add_arguments(parser).add_argument
    add("--restart", action="store_true", help="redo the files that are done; repairs are kept")
    add(
        "--settings",
        choices=("saved", "earlier"),
        help="use the settings saved in the results, or those from before they last changed; "
        "other flags are laid over them",
    )
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.description = f"{parser.description}\n{_EXAMPLES}"
    flags.show_first(parser, "the usual flags (the rest are seldom needed)", _USUAL)


def run(args: argparse.Namespace) -> int:
    """Returns 0 if the calibration is accepted, and for a study as `many.finish` does."""
    if args.settings or many.is_study(args.paths, args.output):
        return _run_study(args)
    work, file = Job.of(**job.options(args)), args.paths[0]
    page = f"{Path(file).name}.html" if args.report == "" else args.report
    # Replacing the previous calibration would lose it just when the new one turns out worse.
    spare_inputs([args.output, page], [file, *work.side_files(Path(file)), args.previous])
    if args.output and page and Path(args.output).resolve() == Path(page).resolve():
        raise InputError("--output and --report name the same file. Give each its own.")
    if args.output:
        check_replaceable(args.output)
    if page:
        spare_others(page, b"<", "report")
    recording = read_recording(file, **work.reading_for(Path(file).expanduser()))
    calibrations = work.calibrate(recording)
    if args.output:
        calibrations.save(args.output)
    if page:
        write_text(page, report(calibrations, recording))
    if args.json:
        print_json(calibrations.to_dict())
    else:
        print(calibrations.summary())
        for what, path in (("calibration", args.output), ("report", page)):
            if path:
                print(output.printable(f"Saved the {what} as {path}."))
    return 0 if calibrations.ok else 1


def _study(args: argparse.Namespace) -> Study:
    """The study that the arguments name: by its recordings, or by its results alone."""
    options = job.options(args) | ({"pattern": args.pattern} if args.pattern else {})
    earlier, first = args.settings == "earlier", Path(args.paths[0]).expanduser()
    alone = len(args.paths) == 1 and not args.output and is_results(first)
    if alone and (args.settings or pairing.holds_only_results(first)):
        return Study.open(first, earlier=earlier, **options)
    if not args.settings:
        return Study(args.paths, args.output, **options)
    study = Study.open(args.output or FOLDER, earlier=earlier, **options)
    study.paths = [Path(os.path.abspath(path)) for path in expanded(args.paths)]
    return study


def _run_study(args: argparse.Namespace) -> int:
    study = _study(args)
    reports = False if args.report is None else args.report or True
    subjects = study.run(reports=reports, **many.pool(args, "restart")).subjects
    if resumed := sum(each.resumed for each in subjects):
        text = f"{resumed} of {len(subjects)} were done already (--restart redoes them)."
        print(text, file=sys.stderr)
    table = study.results / summary.SUMMARY
    index = study.results / summary.INDEX if summary.has_index(study.results) else None
    last = f"The reasons in full, and every figure: {table}"
    if repaired := sum(each.repaired for each in subjects):
        last = f"{repaired} repaired by hand. {last}"
    if index:
        last += f"\nEvery subject at a glance: {index}"
    rows = [output.as_json(each) for each in subjects]
    return many.finish(
        args, rows, "accepted", _as_text(subjects), last=last, summary=table, index=index
    )


def _as_text(subjects: list[Subject]) -> str:
    rows = [("file", "status", "accuracy", "bound", "why")]
    for each in subjects:
        units = each.target_units or ""
        accuracies = [own["accuracy"] for own in each.eyes.values() if own["ok"]]
        figures = " / ".join(number(value) for value in accuracies if value is not None)
        repair = [f"Repaired: {each.repair}."] * each.repaired
        why = many.why(repair, each.problems, each.warnings)
        rows.append(
            (each.name, each.status, figures and f"{figures} {units}", output.bound(each), why)
        )
    return output.table(rows, "<<<<<")


COMMAND = Command("Calibrate a recording, or every recording of a study.", configure, run)
