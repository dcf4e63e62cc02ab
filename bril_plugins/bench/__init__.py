"""The benchmarks behind `bril bench`."""

from bril_core import Command, hookimpl


@hookimpl
def bril_commands() -> dict[str, Command]:
    from bril_plugins.bench.command import COMMAND

    return {"bench": COMMAND}
