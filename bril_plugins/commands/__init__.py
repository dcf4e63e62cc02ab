"""The built-in subcommands of `bril`."""

from bril_core import Command, hookimpl


@hookimpl
def bril_commands() -> dict[str, Command]:
    return {}
