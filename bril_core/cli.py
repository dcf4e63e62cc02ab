"""The `bril` command. It only dispatches: every subcommand is a plugin."""

import argparse
import json
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from bril_core import registry
from bril_core.correction import RejectedError
from bril_core.errors import BrilError, InputError
from bril_core.files import jsonable, readable
from bril_core.version import __version__

__all__ = ["main", "print_json"]


def print_json(document: Any) -> None:
    """Print the one document that a command gives under `--json`."""
    print(json.dumps(jsonable(document), indent=2, allow_nan=False))


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def _parser(wanted: str | None) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="bril",
        description="Eye-tracker calibration for subjects who cannot be told where to look.",
        epilog="Exit status: 0 success, 1 rejected calibration, 2 unusable input or arguments.",
    )
    parser.add_argument("--version", action="version", version=f"bril {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in registry.methods("commands"):
        subparser = subparsers.add_parser(
            command.name, help=command.summary.replace("%", "%%"), description=command.summary
        )
        # Only the command asked for is set up, so that a faulty one cannot break the others.
        if command.name == wanted:
            subparser.add_argument("--json", action="store_true", help="print one JSON document")
            command.function.configure(subparser)
            subparser.set_defaults(run=command.function.run)
    return parser


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"bril: warning: {readable(str(message))}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line. Returns its exit status."""
    arguments = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    for stream in (sys.stdout, sys.stderr):
        # A Windows console may lack a character of a file name or a message.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            args = _parser(arguments[0]).parse_args(arguments)
            return int(args.run(args))
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except (BrilError, OSError, MemoryError) as error:
            message = str(error) or "Out of memory. Close other programs, or split the recording."
            print(f"bril: error: {readable(message)}", file=sys.stderr)
            if "--json" in arguments:
                print_json({"ok": False, "error": message, "problems": [message]})
            return 1 if isinstance(error, RejectedError) else 2
        except KeyboardInterrupt:
            print("bril: interrupted", file=sys.stderr)
            return 130
