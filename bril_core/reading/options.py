"""A file that holds several recordings, and options that have no effect on a file."""

from collections.abc import Iterable, Sequence

from bril_core.errors import InputError, PooledError
from bril_core.reading.contracts import ReadOptions
from bril_core.reading.onsets import listing
from bril_core.reading.source import Source

#: The options that only a reader can heed, and why one may not.
_FOR_READERS = {
    "session": "the file names no recordings",
    "min_confidence": "the file has no confidence between 0 and 1",
    "time_unit": "the file has no clock, or one whose unit is fixed",
    "columns": "the format has no such columns",
}


class NoEffect(InputError):
    """An option has no effect on this file. `option` is its keyword."""

    option: str = ""


class NoGaze(InputError):
    """A sound file, of a format that labs keep anything in, holds nothing that is called gaze."""


def one_session(source: Source, sessions: Sequence[str], wanted: str | None) -> str:
    """Returns the name of the recording to read, of those that a file holds.

    Raises:
        PooledError: If there are several and `wanted` is None.
        InputError: If `wanted` is none of them.
    """
    source.used.add("session")
    if wanted is None and len(sessions) == 1:
        return sessions[0]
    if wanted is None:
        raise PooledError(
            f"{source.name}: it holds {len(sessions)} recordings: {listing(sessions, 40)}. "
            "Choose one with --session NAME.",
            tuple(sessions),
        )
    alike = [name for name in sessions if name.casefold() == str(wanted).casefold()]
    if not alike:
        raise source.error(
            f"no recording is named {wanted!r}. It holds {listing(sessions, 40)}. "
            "Choose one with --session NAME."
        )
    return wanted if wanted in alike else alike[0]


def no_effect(source: Source, option: str, reason: str, role: str = "") -> NoEffect:
    """Returns the error for an option that would be ignored, or for one `role` of `columns`."""
    error = NoEffect(f"{source.name}: {_idle(option, reason, role)} Leave it out.")
    error.option = option
    return error


def warn_needless(source: Source, option: str, reason: str, role: str = "") -> None:
    """Warn of an option without which the result is still the one asked for. Returns nothing."""
    source.warn(_idle(option, reason, role))


def fixed_time_unit(source: Source, options: ReadOptions, unit: str) -> None:
    """Let `time_unit` name the unit that a format's clock always has. Returns nothing."""
    if options.time_unit == unit:
        source.used.add("time_unit")


def heed_roles(source: Source, options: ReadOptions, roles: Iterable[str]) -> None:
    """Refuse `--column` for any role but these, in a format that has no others. Returns nothing."""
    if idle := sorted(options.own_columns.keys() - set(roles)):
        reason = "the format has no such column"
        own = ". For a log of your own, add --format table" if source.lines else ""
        raise no_effect(source, "columns", reason + own, idle[0])
    source.used.add("columns")


def advice_on_time(source: Source, opening: str, otherwise: str) -> str:
    """Returns advice to name a column of times where the reader allows that, and else the other."""
    return f"{opening} --column time=NAME." if "time_column" in source.used else otherwise


def _idle(option: str, reason: str, role: str = "") -> str:
    flag = f"--column {role}".strip() if option == "columns" else f"--{option.replace('_', '-')}"
    return f"{flag} has no effect, since {reason}."


def refuse_unused(source: Source, options: ReadOptions) -> None:
    """Raise if an option was given that the reader did not heed. Returns nothing."""
    defaults = ReadOptions()
    if options.sheet is not None and "sheet" not in source.used:
        warn_needless(source, "sheet", "the file is no workbook")
    for option in ("encoding", "decimal"):
        # These serve a schedule's file too.
        if getattr(options, option) and option not in source.used and options.schedule is None:
            warn_needless(source, option, "the format settles that itself")
    for option, reason in _FOR_READERS.items():
        given = options.own_columns if option == "columns" else getattr(options, option)
        if given != getattr(defaults, option) and option not in source.used:
            raise no_effect(source, option, reason)
