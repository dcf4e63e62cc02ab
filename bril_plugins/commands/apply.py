"""`bril apply`: corrects a recording with a saved calibration, or each of a study with its own."""

import argparse
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from bril_core import Command, Correction, InputError, belongs, load_calibrations
from bril_core.cli import print_json
from bril_core.files import bare_name, paths_in, spare_inputs
from bril_core.study import (
    Job,
    correcting,
    expanded,
    is_results,
    pairing,
    write_corrected,
    writer_for,
)
from bril_plugins.commands import flags, many, output

_FOLDER = "bril-corrected"
_DRIFT = {
    "followed": "The drift was followed by the samples' times.",
    "last offset": "The drift was not followed: all samples got the offset at which it ended.",
}


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments."""
    parser.usage = (
        "bril apply CALIBRATION FILE [-o OUT] [options]\n"
        "       bril apply RESULTS [STUDY...] [-o FOLDER] [--subject PATTERN] [options]\n"
        "       bril apply DATA [-o FOLDER] [options]"
    )
    add = parser.add_argument
    add(
        "paths",
        nargs="+",
        metavar="CALIBRATION FILE",
        help="a saved calibration and a recording; a study's results and its recordings; or "
        "PsychoPy's data folder",
    )
    add("-c", "--calibration", metavar="JSON", help="another way to name the calibration")
    add(
        "-o",
        "--output",
        metavar="OUT",
        help="a .csv, .tsv (also .gz), .xlsx or .parquet table, or a BIDS *_physio.tsv.gz "
        f"(default: NAME_corrected.csv); for many recordings, a folder (default: {_FOLDER})",
    )
    add("--writer", metavar="NAME", help="the format, from `bril plugins` (default: by the ending)")
    add(
        "--bids",
        dest="writer",
        action="store_const",
        const="bids",
        help="write a BIDS dataset in the folder OUT",
    )
    add("--force", action="store_true", help="apply the calibration even if it was rejected")
    add("--eye", metavar="NAME", help="use only this eye's calibration")
    add(
        "--follow-drift",
        action=argparse.BooleanOptionalAction,
        help="follow its drift by the samples' times (default: if it was fitted to them)",
    )
    flags.add_reading(parser)
    add = many.add_arguments(parser).add_argument
    many.add_subject(add)
    add("--ending", metavar="ENDING", help="of the corrected files, as in .parquet (default: .csv)")


def _inputs(args: argparse.Namespace) -> tuple[str, list[str]]:
    """The calibration or the results, and the recordings, which may have been given first."""

    def is_saved(text: str) -> bool:
        return text.lower().endswith(".json") or is_results(text)

    paths = [args.calibration, *args.paths] if args.calibration else args.paths
    if not args.calibration and is_saved(paths[-1]) and not is_saved(paths[0]):
        paths = [paths[-1], *paths[:-1]]
    alone = is_results(paths[0]) or pairing.has_visits(Path(paths[0]).expanduser())
    if len(paths) == 1 and not alone:
        raise InputError(
            "Give one calibration and one recording: bril apply CALIBRATION FILE. For a study: "
            "bril apply RESULTS STUDY. For visits in PsychoPy, give its data folder alone."
        )
    return paths[0], paths[1:]


def run(args: argparse.Namespace) -> int:
    """Returns 0, or raises `RejectedError`; for a study, as `many.finish` does."""
    saved, files = _inputs(args)
    dataset = bool(args.writer) and writer_for("", args.writer).function.folder
    folder = os.path.isdir(os.path.expanduser(saved))
    if folder or many.is_study(files, None if dataset else args.output):
        return _run_study(args, saved, files)
    (file,) = files
    ending = "" if dataset else args.ending or writer_for(".csv", args.writer).function.endings[0]
    destination = Path(args.output or f"{bare_name(file)}_corrected{ending}")
    inputs = [file, saved, args.schedule, *paths_in(args.regions)]
    spare_inputs([destination], inputs)
    writer = writer_for(destination, args.writer).name
    calibrations = load_calibrations(saved)
    recording = pairing.read_one(
        file, calibrations, flags.reading(args) | {"keep_columns": "numbers"}
    )
    correction = correcting.corrected(
        recording, calibrations, eye=args.eye, force=args.force, follow_drift=args.follow_drift
    )
    if args.subject:
        correction = replace(correction, subject=pairing.subject_in(Path(file), args.subject))
    written = write_corrected(correction, destination, writer=writer, spare=inputs)
    facts = correcting.counts(correction)
    if args.json:
        print_json({"ok": True, "source": file, "written": written, **facts})
    else:
        print(output.printable(f"Wrote {len(recording):,} rows to {destination}."))
        for line in _lines(facts, correction, writer == "table"):
            print(f"  {output.printable(line)}")
    return 0


def _lines(facts: dict[str, Any], correction: Correction, is_table: bool) -> list[str]:
    lines = []
    for name, eye in facts["eyes"].items():
        share = eye["outside"] / max(eye["valid"], 1)
        lines.append(
            f"{name}: {eye['valid']:,} samples corrected, {eye['outside']:,} of them "
            f"({share:.1%}) outside the calibrated area; {eye['saturated']:,} saturated readings "
            "made missing"
            if eye["corrected"]
            else f"{name}: not corrected; its raw values are kept"
        )
    first = next(iter(correction.calibrations.values()))
    if len(correction.calibrations) > 1:
        lines.append("Both eyes together are in combined_x and combined_y." * is_table)
    if facts["error_bound"] is not None:
        own = first.provenance and first.provenance.source and belongs(first, correction.raw)
        whose = "" if own else ", if nothing has moved since calibrating"
        lines.append(f"Error bound: {first.distance_text(facts['error_bound'])}{whose}.")
    if facts["excluded"]:
        lines.append(
            f"{facts['excluded']:,} samples are marked as excluded: the calibration does not vouch "
            "for them, and they have no bound."
        )
    if facts["drift"]:
        lines.append(_DRIFT[facts["drift"]])
    return [line for line in lines if line]


def _run_study(args: argparse.Namespace, saved: str, files: list[str]) -> int:
    paths = expanded(files) if files else []
    given = Job.of(**flags.reading(args))
    results = Path(saved).expanduser()
    pairs = pairing.pairs_of(results, paths, args.pattern, given, args.subject)
    folder = args.output or _FOLDER
    options = many.pool(args, "ending", "writer", "eye", "force", "follow_drift")
    rows = correcting.apply_all(pairs, folder, results=results, **options)
    done = any(row["status"] == "corrected" for row in rows)
    last = f"The corrected files are in {folder}." * done
    return many.finish(args, rows, "corrected", _as_text(rows), last=last, output=folder)


def _as_text(rows: list[dict[str, Any]]) -> str:
    """The table of recordings, with the pairing wherever one got another's calibration."""
    paired = any(row["calibrated_on"] not in (None, row["file"]) for row in rows)
    partner = {"subject": "subject", "calibrated_on": "calibration"} if paired else {}
    table = [["file", *partner.values(), "status", "samples", "excluded", "why"]] + [
        [
            row["file"],
            *(row[name] or "-" for name in partner),
            row["status"],
            *(f"{row[name]:,}" if name in row else "" for name in ("samples", "excluded")),
            many.why(row["warnings"], row["problems"]),
        ]
        for row in rows
    ]
    return output.table(table, "<" * (2 + len(partner)) + ">><") + many.in_full(rows)


COMMAND = Command("Correct a recording, or a whole study, with what was saved.", configure, run)
