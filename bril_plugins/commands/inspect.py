"""`bril inspect`: what a file holds."""

import argparse
from typing import Any

from bril_core import Command, Recording, read_recording
from bril_core.cli import print_json
from bril_core.reading import describe, has_embedded_regions, listing, message_kinds, target_flags
from bril_plugins.commands import flags, output

_MOST = 20
_WITH_VARIABLES = ("matlab", "monkeylogic", "nwb")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments. Returns nothing."""
    parser.add_argument("file", metavar="FILE", help="a recording")
    parser.add_argument("--messages", action="store_true", help="list every message and stimulus")
    flags.add_reading(parser)


def run(args: argparse.Namespace) -> int:
    """Print what the file holds. Returns the exit status."""
    recording = read_recording(args.file, **flags.reading(args))
    facts = describe(recording)
    if args.json:
        print_json(facts)
        return 0
    sections = [output.printable(args.file), _overview(facts), _targets(recording, facts)]
    if recording.columns:
        kind = "Variables" if recording.format in _WITH_VARIABLES else "Columns"
        sections.append(f"{kind}: {output.printable(listing(recording.columns, 80))}")
    if recording.stimuli:
        rows = [
            (output.number(span.start, 3), output.number(span.end - span.start, 3), span.name)
            for span in recording.stimuli
        ]
        head = ("start (s)", "lasts (s)", "name")
        sections.append(_section(f"Stimuli: {len(rows)}", head, rows, args.messages))
    title = f"Messages: {len(recording.messages)}"
    if args.messages and recording.messages:
        lines = [(output.number(message.time, 4), message.text) for message in recording.messages]
        sections.append(_section(title, ("time (s)", "text"), lines, True))
    elif recording.messages:
        kinds = [(len(texts), texts[0][:80]) for texts in message_kinds(recording).values()]
        sections.append(_section(title, ("count", "first of its kind"), kinds, False))
    else:
        sections.append("Messages: none")
    print(sections[0], "\n\n".join(sections[1:]), sep="\n")
    return 0


def _overview(facts: dict[str, Any]) -> str:
    count, screen = facts["samples"], facts["screen"]
    duration = "" if facts["duration"] is None else f" in {facts['duration']:.1f} s"
    rate = f"{facts['rate']:.4g} Hz" if facts["rate"] else "unknown"
    if facts["measured_rate"] and abs(facts["measured_rate"] / facts["rate"] - 1) > 0.02:
        rate += f" as stated, {facts['measured_rate']:.4g} Hz as measured"
    sizes = {"px": screen["size_px"], "mm": screen["size_mm"]}
    geometry = [f"{size[0]:g}x{size[1]:g} {unit}" for unit, size in sizes.items() if size]
    geometry += [f"{screen['distance_mm']:g} mm away"] if screen["distance_mm"] else []
    if per_degree := screen.get("px_per_degree"):
        geometry.append(f"{per_degree:.4g} px to each of its degrees")
    origin = f"; origin {facts['origin']}" if facts["origin"] else ""
    if origin and facts["target_count"] and facts["target_units"] != facts["units"]:
        origin = f"; the targets' origin is {facts['origin']}"
    rows = [
        ("format", facts["format"]),
        ("samples", f"{count:,}{duration}"),
        ("rate", rate),
        ("units", f"{facts['units'] or 'not stated'}{origin}"),
        ("screen", ", ".join(geometry) or "not stated"),
    ]
    for name, eye in facts["eyes"].items():
        rails = f", {eye['saturated']:,} of them saturated" if eye["saturated"] else ""
        rows.append((name, f"{eye['valid']:,} valid ({eye['valid'] / count:.1%}){rails}"))
    return output.table(rows, "<<")


def _targets(recording: Recording, facts: dict[str, Any]) -> str:
    parts = [_still(facts)] if facts["targets"] else []
    if moving := facts["moving"]:
        units = facts["target_units"] or "units"
        rows = [
            ("samples", f"{moving['samples']:,} in {moving['seconds']:.1f} s"),
            *((axis, f"{moving[axis][0]:.4g} to {moving[axis][1]:.4g} {units}") for axis in "xy"),
            ("mean speed", f"{moving['speed'] or 0:.4g} {units}/s"),
        ]
        trials = f"{moving['trials']:,} trial{'s' * (moving['trials'] > 1)}"
        parts.append(f"Moving target: {trials}\n{output.table(rows, '<<')}")
    if "regions" in facts:
        parts.append(_regions(facts))
    elif parts and has_embedded_regions(recording):
        parts.append("It also holds interest areas, which --regions embedded would use.")
    return "\n\n".join(parts) or f"Targets: none found. {target_flags(recording)}"


def _regions(facts: dict[str, Any]) -> str:
    regions = facts["regions"]
    rows = [
        (
            each["name"],
            each["showings"],
            f"{each['seconds']:.1f}",
            output.position(each["center"]),
            "{:.4g}x{:.4g}".format(*each["size"]),
        )
        for each in regions["names"][: 2 * _MOST]
    ]
    head = ("name", "showings", "seconds", "median centre", "median size")
    units = f", in {facts['target_units']}" if facts["target_units"] else ""
    left = len(regions["names"]) - len(rows)
    return f"Regions: {len(regions['names']):,}{units}\n{output.table([head, *rows], '<>><<')}" + (
        f"\n  and {left:,} more" if left else ""
    )


def _still(facts: dict[str, Any]) -> str:
    rows = [
        (output.position(each["target"]), each["trials"], f"{each['samples']:,}")
        for each in facts["targets"][: 2 * _MOST]
    ]
    units = f", in {facts['target_units']}" if facts["target_units"] else ""
    listed = output.table([("position", "trials", "samples"), *rows], "<>>")
    left = facts["target_count"] - len(rows)
    more = f"\n  and {left:,} more" if left else ""
    return f"Targets: {facts['target_count']:,}{units}\n{listed}{more}"


def _section(title: str, head: tuple[str, ...], rows: list[Any], whole: bool) -> str:
    shown = rows if whole else rows[:_MOST]
    text = output.table([head, *shown], ">" * (len(head) - 1) + "<")
    left = len(rows) - len(shown)
    return f"{title}\n{text}" + (f"\n  and {left} more: --messages lists all" if left else "")


COMMAND = Command("Show a recording's format, rate, eyes, targets and messages.", configure, run)
