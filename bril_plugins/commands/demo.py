"""`bril demo`: calibrate a simulated subject, whose truth is known, or write a whole study."""

import argparse
from pathlib import Path

import numpy as np

from bril_core import Command, InputError, calibrate_recording, registry
from bril_core.cli import print_json
from bril_core.files import spare_others, write_text
from bril_core.text import number, table
from bril_plugins.commands import demo_study, output
from bril_plugins.simulation import simulate_recording

_ATTENTION, _SUBJECTS = 0.4, 12


def _configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--attention",
        type=float,
        help=f"share of time on the target (default {_ATTENTION}; in a study, each has its own)",
    )
    add("--targets", type=int, default=9, choices=(5, 9, 13, 25), help="(default 9)")
    add("--repeats", type=int, default=3, help="showings of each target (default 3)")
    add("--seed", type=int, default=0, help="another seed gives another subject and tracker")
    add("-o", "--output", metavar="OUT.json", help="save the calibration")
    add("--report", metavar="OUT.html", help="write the report")
    add = parser.add_argument_group("practice data").add_argument
    add("--study", metavar="FOLDER", help="write a simulated study to this folder, and fit nothing")
    add("--subjects", type=int, metavar="N", help=f"in the study (default {_SUBJECTS})")
    add("--film", action="store_true", help="its subjects watch a film with regions, and no dots")


def _run_study(args: argparse.Namespace) -> int:
    if args.output or args.report:
        raise InputError("--study only writes recordings. Then give them to `bril calibrate`.")
    subjects = _SUBJECTS if args.subjects is None else args.subjects
    if subjects < 1:
        raise InputError("--subjects must be 1 or more.")
    folder, regions = Path(args.study).expanduser(), ""
    if args.film:
        notes = demo_study.write_film(folder, subjects, args.seed, args.attention)
        regions = f" --regions {_quoted(str(Path(args.study, demo_study.REGIONS)))}"
    else:
        design = {"layout": args.targets, "repeats": args.repeats, "attention": args.attention}
        notes = demo_study.write(folder, subjects, args.seed, **design)
    if args.json:
        print_json({"ok": True, "study": args.study, "files": list(notes)})
        return 0
    print(output.printable(f"Wrote {subjects} simulated visits to {args.study}."))
    for path, note in notes.items():
        if note:
            print(f"  {path.name} {note}.")
    command = f"bril calibrate {_quoted(args.study)}{regions} -o results --report"
    print(output.printable(f"Next: {command}"))
    return 0


def _quoted(path: str) -> str:
    return f'"{path}"' if " " in path else path


def _run(args: argparse.Namespace) -> int:
    if args.repeats < 1 or args.seed < 0:
        raise InputError("--repeats must be 1 or more, and --seed 0 or more.")
    if args.study:
        return _run_study(args)
    if args.subjects is not None or args.film:
        flag = "--film" if args.film else "--subjects"
        raise InputError(f"{flag} needs --study FOLDER, to write them to.")
    if args.report:
        spare_others(args.report, b"<", "report")
    attention = _ATTENTION if args.attention is None else args.attention
    simulation = simulate_recording(
        layout=args.targets, repeats=args.repeats, seed=args.seed, attention=attention
    )
    recording, gain = simulation.recording, simulation.subject.gain
    calibrations = calibrate_recording(recording)
    errors: dict[str, list[float]] = {"bril": [], "mean": []}
    points = calibrations["gaze"].points
    for point in points:
        samples = recording.eyes["gaze"][
            (np.asarray(recording.targets) == point.target).all(axis=1)
        ]
        truth = simulation.subject.to_raw(point.target)
        for name, found in (("bril", point.raw), ("mean", np.nanmean(samples, axis=0))):
            errors[name].append(float(np.linalg.norm((found - truth) / gain)))
    means = {
        name: float(np.nanmean(values)) if np.isfinite(values).any() else None
        for name, values in errors.items()
    }

    if args.output:
        calibrations.save(args.output)
    if args.report:
        write_text(args.report, registry.get("views", "report").function(calibrations, recording))
    if args.json:
        print_json({**calibrations.to_dict(), "error_px": means})
    else:
        rows = [
            [p.label, *map(number, pair)] for p, *pair in zip(points, *errors.values(), strict=True)
        ]
        print(
            f"A simulated subject looks at the target about {attention:.0%} of the time, "
            "through a tracker\nwith an unknown gain and offset.",
            calibrations.summary(),
            "Distance from where each target was truly fixated, in pixels:",
            table(
                ["target", "BRIL", "plain mean"], [*rows, ["average", *map(number, means.values())]]
            ),
            sep="\n\n",
        )
    return 0 if calibrations.ok else 1


COMMAND = Command("Calibrate a simulated subject, or write a simulated study.", _configure, _run)
