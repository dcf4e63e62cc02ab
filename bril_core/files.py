"""Files: writing them so that a crash leaves the old content or the new, and naming them."""

import math
import os
import re
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from bril_core.errors import InputError

__all__ = [
    "SIDE_FILES",
    "PathLike",
    "atomic_path",
    "bare_name",
    "each_path",
    "jsonable",
    "paths_in",
    "readable",
    "spare_inputs",
    "spare_others",
    "write_text",
    "writing_remedy",
]

PathLike = str | os.PathLike[str]
#: The reading options that may name a file beside the recording.
SIDE_FILES = ("schedule", "regions")
_ON_WINDOWS = os.name == "nt"
#: A device's name, with any ending, or a forbidden character. A colon would hide the content.
_NOT_ON_WINDOWS = re.compile(r'(?i)^(con|prn|aux|nul|com[1-9]|lpt[1-9]) *(\.|$)|[<>:"|?*]')
#: The characters from which Windows may refuse a path: that of a folder must leave room for a name.
_LONG_PATH = 248


class HeldOpen(InputError):
    """A file cannot be replaced though its folder can be written to, as when Excel has it open."""


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which replaces `path` if the block succeeds."""
    final = Path(path)
    if os.path.isdir(final):
        raise InputError(f"Cannot write {final}: it is a folder. Give a file name.")
    if _ON_WINDOWS and (name := _refused_by_windows(final)):
        raise InputError(
            f"Cannot write {final}: Windows does not allow the name {name}. Choose one that is no "
            'device, as CON, AUX and NUL are, and has none of < > : " | ? *.'
        )
    temporary = final.with_name(f".{uuid.uuid4().hex[:12]}{''.join(final.suffixes[-2:])}")
    try:
        final.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with open(temporary, "rb+") as written:
            os.fsync(written.fileno())
        try:
            os.replace(temporary, final)
        except PermissionError as error:
            raise HeldOpen(
                f"Cannot replace {final}: it is open in another program, such as Excel, or is "
                "read-only. Close it there, and try again."
            ) from error
    except OSError as error:
        remedy = writing_remedy(final, temporary)
        raise InputError(f"Cannot write {final}: {error.strerror or error}. {remedy}") from error
    finally:
        if os.path.exists(temporary):
            temporary.unlink()


def _refused_by_windows(path: Path) -> str | None:
    names = path.parts[1:] if path.anchor else path.parts
    return next((name for name in names if _NOT_ON_WINDOWS.search(name)), None)


def writing_remedy(*paths: PathLike) -> str:
    """Returns what to do when one of these paths could not be written."""
    if _ON_WINDOWS and any(len(os.path.abspath(path)) >= _LONG_PATH for path in paths):
        return (
            "Windows allows a path only 260 characters, unless long paths are switched on. Choose "
            "a shorter name, or a folder nearer the top of the drive."
        )
    return "Choose a folder that you may write to and that has room."


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically. A file's name in it that is not UTF-8 is made readable."""
    with atomic_path(path) as temporary:
        temporary.write_text(readable(text), encoding="utf-8", newline="\n")


def readable(text: str) -> str:
    """Returns text that can be encoded, though it holds a file's name that is not UTF-8.

    Python keeps such a name's bytes as lone surrogates. They are taken for Windows-1252.

    >>> readable("b\\udce9b\\udce9.csv")
    'bébé.csv'
    """

    def letter(match: re.Match[str]) -> str:
        code = ord(match[0]) - 0xDC00
        return bytes([code]).decode("cp1252", "replace") if 0x80 <= code <= 0xFF else "\ufffd"

    return re.sub("[\ud800-\udfff]", letter, text)


def jsonable(value: Any) -> Any:
    """Returns plain lists, dicts and numbers, with None for NaN and infinity."""
    if isinstance(value, dict):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return jsonable(value.tolist())
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _is_foreign(path: PathLike) -> bool:
    """Whether it is an absolute path of another system, as in results from a colleague's Mac."""
    return bool(PureWindowsPath(path).root) and not Path(path).is_absolute()


def relative(path: PathLike, folder: PathLike) -> str:
    """Returns the way from a folder to a path, with forward slashes."""
    if _is_foreign(path):
        return os.fspath(path)
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:
        # On Windows, no relative path leads to another drive.
        return Path(path).absolute().as_posix()


def followed(way: str, folder: PathLike) -> str:
    """Returns the absolute path that `relative` stood for. An absolute one stays as it is."""
    if PureWindowsPath(way).root:
        return way if _is_foreign(way) else os.path.normpath(way)
    # The folder may be reached through a link now, and not have been then.
    places = [os.path.abspath(Path(base, way)) for base in (folder, os.path.realpath(folder))]
    return next(filter(os.path.exists, places), places[0])


def with_paths(document: Any, change: Callable[[str, PathLike], str], folder: PathLike) -> Any:
    """Returns plain values with `relative` or `followed` applied to every path among them.

    >>> with_paths({"reading": {"schedule": "/lab/dots.csv"}}, relative, "/lab/results")
    {'reading': {'schedule': '../dots.csv'}}
    """
    if not isinstance(document, dict):
        return document
    return {
        key: each_path(value, lambda path: _unless_own(change, path, folder))
        if key in ("source", *SIDE_FILES) and paths_in(value)
        else with_paths(value, change, folder)
        for key, value in document.items()
    }


def _unless_own(change: Callable[[str, PathLike], str], path: str, folder: PathLike) -> str:
    """A path that begins with each recording's own folder names no one place, and is left alone."""
    return path if path.startswith("{folder}") else change(path, folder)


def paths_in(value: Any) -> list[str]:
    """Returns the paths in a stored option: none for a table, or for regions that are embedded."""
    values = value if isinstance(value, list) else [value]
    return [each for each in values if isinstance(each, str) and each not in ("", "embedded")]


def each_path(value: Any, change: Callable[[str], str]) -> Any:
    """Returns a stored option with each of its paths changed."""
    changed = [change(path) for path in paths_in(value)]
    return value if not changed else changed if isinstance(value, list) else changed[0]


def bare_name(path: Any) -> str:
    """Returns a file's name without its ending, which may be two: `.csv.gz`."""
    return re.sub(r"(?i)(\.\w+)?(\.gz)?$", "", Path(path).name, count=1)


def spare_inputs(outputs: Iterable[Any], inputs: Iterable[Any]) -> None:
    """Refuse to write over an input, under any of its names."""
    sources = [Path(path).expanduser() for path in inputs if path is not None]
    for output in (Path(path) for path in outputs if path is not None):
        # Resolved first: a path through a folder that is not there yet can still lead to it.
        real = output.resolve()
        if real.exists() and any(source.exists() and real.samefile(source) for source in sources):
            raise InputError(
                f"{output} is an input, and is never overwritten. Choose another name."
            )


def spare_others(output: Any, opening: bytes, kind: str) -> None:
    """Refuse to replace a file of another kind, as a slip with a wildcard would have it."""
    path = Path(output)
    if path.is_file() and path.stat().st_size:
        with open(path, "rb") as file:
            if not file.read(64).lstrip(b"\xef\xbb\xbf \r\n\t").startswith(opening):
                raise InputError(f"{path} exists and is no {kind}. Choose another name.")
