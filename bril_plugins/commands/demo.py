"""`bril demo`: calibrate a simulated subject, whose truth is known."""

import argparse

import numpy as np

from bril_core import Command, InputError, calibrate_recording, registry
from bril_core.cli import print_json
from bril_core.files import write_text
from bril_core.text import number, table
from bril_plugins.simulation import simulate_recording


def _configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--attention", type=float, default=0.4, help="share of time on the target (default 0.4)")
    add("--targets", type=int, default=9, choices=(5, 9, 13, 25), help="(default 9)")
    add("--repeats", type=int, default=3, help="showings of each target (default 3)")
    add("--seed", type=int, default=0, help="another seed gives another subject and tracker")
    add("-o", "--output", metavar="OUT.json", help="save the calibration")
    add("--report", metavar="OUT.html", help="write the report")


def _run(args: argparse.Namespace) -> int:
    if args.repeats < 1 or args.seed < 0:
        raise InputError("--repeats must be 1 or more, and --seed 0 or more.")
    simulation = simulate_recording(
        layout=args.targets, repeats=args.repeats, seed=args.seed, attention=args.attention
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
            [p.name, *map(number, pair)] for p, *pair in zip(points, *errors.values(), strict=True)
        ]
        print(
            f"A simulated subject looks at the target about {args.attention:.0%} of the time, "
            "through a tracker\nwith an unknown gain and offset.",
            calibrations.summary(),
            "Distance from where each target was truly fixated, in pixels:",
            table(
                ["target", "BRIL", "plain mean"], [*rows, ["average", *map(number, means.values())]]
            ),
            sep="\n\n",
        )
    return 0 if calibrations.ok else 1


COMMAND = Command("Calibrate a simulated distracted subject; needs no file.", _configure, _run)
