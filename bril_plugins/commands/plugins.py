"""`bril plugins`: every registered method, and the plugins that were left out."""

import argparse
from dataclasses import asdict

from bril_core import Command, registry
from bril_core.cli import print_json
from bril_core.text import table


def _configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kind", nargs="?", choices=list(registry.KINDS), help="list one kind only")


def _run(args: argparse.Namespace) -> int:
    listing = {
        kind: [
            {"name": m.name, "package": m.package, "version": m.version, "summary": m.summary}
            for m in registry.methods(kind)
        ]
        for kind in ([args.kind] if args.kind else registry.KINDS)
    }
    if args.json:
        print_json({**listing, "failures": [asdict(each) for each in registry.failures()]})
        return 0
    for kind, methods in listing.items():
        rows = [[f"  {m['name']}", m["package"], m["summary"]] for m in methods]
        print(table([kind.replace("_", " ").capitalize(), "", ""], rows, range(3)), end="\n\n")
    for failure in registry.failures():
        print(f"Error, left out: {failure}")
    return 0


COMMAND = Command("List the registered methods, readers and mappings.", _configure, _run)
