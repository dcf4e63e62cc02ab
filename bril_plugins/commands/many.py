"""What `calibrate`, `apply` and `validate` share when they are given a study."""

import argparse
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from bril_core.cli import print_json
from bril_core.reading import listing
from bril_core.study import expanded, parallel
from bril_plugins.commands import output

#: Characters shown of a recording's problems, so that its row fits on a line or two.
_WHY = 70


def add_arguments(parser: argparse.ArgumentParser) -> Any:
    """Add the flags for a study. Returns their group."""
    group = parser.add_argument_group("many recordings")
    parallel.add_arguments(group)
    group.add_argument("--pattern", metavar="GLOB", help="the files to take from a folder: '*.asc'")
    return group


def add_subject(add: Callable[..., Any]) -> None:
    """Add the flag that pairs recordings with calibrations by subject."""
    add(
        "--subject",
        metavar="PATTERN",
        help="a regular expression that finds the subject in a file's name, as in '(baby\\d+)'. "
        "Each recording gets its subject's calibration",
    )


def pool(args: argparse.Namespace, *more: str) -> dict[str, Any]:
    """Returns the keywords that say where the work runs, and those of the flags in `more`."""
    return {name: getattr(args, name) for name in ("jobs", "scheduler", "progress", *more)}


def is_study(texts: list[str], destination: str | None = None) -> bool:
    """Returns whether the arguments name many recordings, or ask for a folder of results."""
    paths = expanded(texts)
    # A wildcard may happen to fit one file, and the results must still go where they would.
    wild = paths != [Path(text).expanduser() for text in texts]
    to_folder = destination and (destination.endswith(("/", "\\")) or Path(destination).is_dir())
    return len(paths) > 1 or paths[0].is_dir() or wild or bool(to_folder)


def why(*sentences: Sequence[str]) -> str:
    """Returns the beginning of these sentences."""
    text = " ".join(sentence for each in sentences for sentence in each)
    return text if len(text) <= _WHY else f"{text[: _WHY - 3]}..."


def in_full(rows: list[dict[str, Any]]) -> str:
    """Returns the failures and warnings that `why` cut short, each once, under its recordings."""
    files: dict[str, list[str]] = {}
    for row in rows:
        texts = [*row["warnings"], *row["problems"] * (row["status"] != "rejected")]
        for text in texts if len(" ".join(texts)) > _WHY else ():
            files.setdefault(text, []).append(row["file"])
    return "".join(
        f"\n\n{output.printable(f'{listing(own)}: {text}')}" for text, own in files.items()
    )


def finish(
    args: argparse.Namespace, rows: list[dict[str, Any]], good: str, table: str, **more: Any
) -> int:
    """Print the rows as JSON, or the table with a tally.

    Returns:
        0 if every recording's status is `good`, 2 if all failed, and otherwise 1.
    """
    counts, last = Counter(row["status"] for row in rows), more.pop("last", "")
    ok = counts[good] == len(rows)
    if args.json:
        problems = [f"{row['file']}: {text}" for row in rows for text in row["problems"]]
        totals = {status: counts[status] for status in (good, "rejected", "failed")}
        print_json({"ok": ok, "problems": problems, **totals, **more, "files": rows})
    else:
        tally = ", ".join(f"{count} {status}" for status, count in sorted(counts.items()))
        print(table, end="\n\n")
        for line in f"{tally}. {last}".splitlines():
            print(output.printable(line).rstrip())
    return 0 if ok else 2 if counts["failed"] == len(rows) else 1
