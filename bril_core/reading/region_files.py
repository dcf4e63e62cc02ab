"""The files that `regions=` names: finds them, chooses a reader for each, and checks its table."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bril_core import registry
from bril_core.errors import BrilError, InputError, PluginError
from bril_core.reading import limits
from bril_core.reading.contracts import ReadOptions
from bril_core.reading.detection import best_reader
from bril_core.reading.region_contracts import RegionTable
from bril_core.reading.source import Source, is_source
from bril_core.recording.clock import restarts
from bril_core.recording.model import ORIGINS, Recording
from bril_core.recording.regions import (
    EMBEDDED,
    Regions,
    check_row_count,
    listed_rows,
    region_paths,
)

_KIND = "region_readers"


def region_files(given: Any) -> list[Path]:
    """Returns the files that a value of `regions=` names, with each folder's files in its place."""
    files = []
    for path in map(Path, region_paths(given)):
        files += _files_in(path) if path.is_dir() else [path]
    return files


def _files_in(folder: Path) -> list[Path]:
    try:
        return sorted(p for p in folder.iterdir() if p.is_file() and p.name[0] not in ".~")
    except OSError as error:
        raise InputError(f"Cannot open {folder}: {error.strerror}. Check its rights.") from error


def load_regions(options: ReadOptions) -> list[RegionTable]:
    """Returns the checked table of each file that the options name, or of their own table.

    The `rows` of each are those of `listed_rows`. A table that is timed from a stimulus's onset
    has that stimulus's name in every row.
    """
    given = options.regions
    if isinstance(given, str) and given == EMBEDDED:
        return []
    if not (paths := region_paths(given)):
        source = Source(_as_frame(given))
        source.name = "The table of regions"
        return [_read(source, _reader_for(source), options)]
    several = not isinstance(given, str | os.PathLike) or os.path.isdir(paths[0])
    tables, count = [], 0
    for path in paths:
        for source, reader in _recognised(Path(path), options):
            tables.append(_read(source, reader, options, one_of_several=several))
            check_row_count(count := count + len(tables[-1].rows["name"]), "The files of regions")
    return tables


def _as_frame(given: Any) -> Any:
    import pandas as pd

    if is_source(given):
        return given
    given = given.to_dict() if isinstance(given, Regions) else given
    rows = isinstance(given, list | tuple) and all(isinstance(row, Mapping) for row in given)
    if not (rows or isinstance(given, Mapping)):
        raise InputError(
            "regions= takes a file's path, a folder's, a list of paths, or a table such as a "
            f"DataFrame, and not this {type(given).__name__}."
        )
    try:
        one_row = not rows and all(np.ndim(value) == 0 for value in given.values())
        return pd.DataFrame([given] if one_row else given)
    except ValueError as error:
        raise InputError(f"The regions make no table ({error}). Check its columns.") from error


def _recognised(path: Path, options: ReadOptions) -> list[tuple[Source, registry.Method]]:
    """A file with its reader; or a folder's files of regions, among its pictures and films."""
    if not path.is_dir():
        source = Source(path, encoding=options.encoding)
        return [(source, _reader_for(source))]
    files = (file for file in _files_in(path) if file.stat().st_size <= limits.FILE_BYTES)
    sources = (Source(file, encoding=options.encoding) for file in files)
    if found := [(source, reader) for source in sources if (reader := best_reader(_KIND, source))]:
        return found
    raise InputError(f"The folder {path} holds no file of regions. {_formats()}")


def _formats() -> str:
    return (
        "A table needs the columns name, start, end, x, y, width and height. The formats are: "
        f"{', '.join(registry.names(_KIND))}."
    )


def _reader_for(source: Source) -> registry.Method:
    if reader := best_reader(_KIND, source):
        return reader
    raise source.error(f"it holds no regions in a format that is recognised. {_formats()}")


def _read(
    source: Source, reader: registry.Method, options: ReadOptions, *, one_of_several: bool = False
) -> RegionTable:
    limits.check_size(source.name, source.size, limits.WHOLE_TEXT_BYTES)
    table = checked_table(lambda: reader.function.read(source, options), reader, source)
    if source.path and (table.of_one_stimulus or one_of_several) and _is_unnamed(table.rows):
        name = Path(source.path.name.removesuffix(".gz")).stem
        names = np.full(len(table.rows["name"]), name, object)
        return replace(table, rows=table.rows | {"stimulus": names}, of_one_stimulus=True)
    return table


def _is_unnamed(rows: dict[str, Any]) -> bool:
    return "onset" not in rows and not np.any(rows["stimulus"] != "")


def checked_table(read: Callable[[], Any], reader: object, source: Source) -> RegionTable:
    """Returns what a reader's function gives, with checked rows. Errors name the one at fault."""
    try:
        table = read()
    except (BrilError, MemoryError, Warning):
        raise
    except Exception as error:
        raise PluginError(
            f"{source.name}: the {reader} failed ({type(error).__name__}: {error})."
        ) from error
    if not isinstance(table, RegionTable) or table.origin not in (None, *ORIGINS):
        raise PluginError(
            f"The {reader} must return a RegionTable, whose origin is None or one of "
            f"{', '.join(ORIGINS)}."
        )
    try:
        return replace(table, rows=listed_rows(table.rows))
    except InputError as error:
        raise (source.error(str(error)) if source.path else error) from None


def _embedding(recording: Recording) -> registry.Method | None:
    for reader in registry.methods(_KIND):
        if (holds := getattr(reader.function, "is_embedded", None)) and holds(recording):
            return reader
    return None


def has_embedded_regions(recording: Recording) -> bool:
    """Returns whether `regions="embedded"` would find regions in this recording's messages."""
    return _embedding(recording) is not None


def embedded_regions(recording: Recording, source: Source) -> RegionTable:
    """Returns the checked table of the regions that a recording's own messages describe."""
    if (reader := _embedding(recording)) is None:
        raise source.error(
            "it holds no regions of its own, such as EyeLink's interest areas. "
            "Give a file of them, with --regions FILE."
        )
    if recording.time is not None and len(restarts(recording.time)):
        raise source.error(
            "its clock restarts, so its own regions cannot be timed. Split it into its recordings."
        )
    read = reader.function.read_embedded
    return checked_table(lambda: read(recording, source), reader, source)
