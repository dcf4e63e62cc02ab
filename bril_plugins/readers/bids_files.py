"""BIDS's rules for which files apply to a recording, and what its sidecars say of columns."""

import glob
import json
import re
from pathlib import Path
from typing import Any

from bril_core import Source
from bril_plugins.readers.tables import delimited, names
from bril_plugins.readers.tables.table import Header

#: The datatype's folder, the session's, the subject's and the dataset's, and one to spare.
_LEVELS = 5


def stem_of(path: Path) -> str:
    """Returns a table's name without its endings."""
    return re.sub(r"(?i)(\.tsv)?(\.gz)?$", "", path.name, count=1)


def applicable(folder: Path, stem: str, endings: tuple[str, ...]) -> list[Path]:
    """Returns the files that apply to `stem` in a folder by inheritance, the most specific last."""
    *entities, suffix = stem.split("_")
    folders = [folder.absolute(), *folder.absolute().parents][:_LEVELS]
    roots = [i for i, each in enumerate(folders) if (each / "dataset_description.json").exists()]
    found = []
    for each in reversed(folders[: roots[0] + 1 if roots else 1]):
        files = [file for file in sorted(each.glob(f"*{glob.escape(suffix)}.*")) if file.is_file()]
        for file in sorted(files, key=lambda file: file.name.count("_")):
            name, _, ending = file.name.rpartition(f"{suffix}.")
            *own, rest = name.split("_")
            if not rest and ending.lower() in endings and set(own) <= set(entities):
                found.append(file)
    return found


def sidecar(folder: Path, stem: str) -> dict[str, Any]:
    """Returns the JSON that applies to the file `stem` in a folder, with what it inherits."""
    merged: dict[str, Any] = {}
    for file in applicable(folder, stem, ("json",)):
        merged |= _json(file)
    return merged


def _json(path: Path) -> dict[str, Any]:
    source = Source(path, side_file=True)
    try:
        document = json.loads(b"".join(source.blocks()))
    except (json.JSONDecodeError, RecursionError) as error:
        raise source.error(f"the sidecar is not valid JSON ({error}). Correct it.") from None
    if not isinstance(document, dict):
        raise source.error("the sidecar must be a JSON object. Correct it.")
    return document


def units_of(facts: dict[str, Any], column: str) -> str | None:
    """Returns the units that a sidecar gives a column, if any."""
    described = facts.get(column)
    units = described.get("Units") if isinstance(described, dict) else None
    return units if isinstance(units, str) and units not in ("n/a", "arbitrary") else None


def time_unit(facts: dict[str, Any], column: str) -> str | None:
    """Returns the unit of time that a sidecar gives a column, in BRIL's spelling."""
    return names.unit_of(units_of(facts, column) or "")


def named_columns(source: Source, facts: dict[str, Any]) -> Header:
    """Returns the header of a table whose sidecar names its columns."""
    listed = facts.get("Columns")
    if not isinstance(listed, list) or len(listed) < 2:
        assert source.path is not None
        raise source.error(
            f"its columns are not named. Put {stem_of(source.path)}.json beside it, with a list "
            "under Columns."
        )
    labels = [str(name) for name in listed]
    first = [cell.strip() for cell in source.lines[0].split("\t")] if source.lines else []
    return delimited.headless(source, labels, "\t", skip=int(first == labels))
