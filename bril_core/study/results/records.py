"""The record that a folder of results keeps for each recording, and where its files are."""

import filecmp
import hashlib
import json
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bril_core.files import PathLike, followed, jsonable, relative, with_paths, write_text

#: The folder of records that marks a folder of results.
RECORDS = ".bril"
Record = dict[str, Any]
#: What a record holds. The first release wrote only `source`, `stamp`, `written` and `row`.
#: - `source`, `session`: which recording it is. The second release also wrote `relative`.
#: - `size`, `changed`: its file's bytes and time. `gaze`: the fingerprints of its eyes.
#: - `stamp`: the `Item.stamp` under which the result was made.
#: - `row`: its line in the summary. `baseline`: the study's own settings for it.
#: - `results`: digests of the result as the study wrote it. Any other content is a user's edit.
#: - `written`: the size and time of its report; in the first release, of its result before that.
#: - `visit`: the `source` of the record of calibrations in use, if its result is the live one.
#: - `sessions`: in place of a result, the recordings that its file pools; none if it has no gaze.
_TYPES = {
    **dict.fromkeys(("source", "relative", "session", "stamp"), str),
    **dict.fromkeys(("written", "results", "sessions", "gaze"), list),
    **dict.fromkeys(("row", "baseline", "visit"), dict),
    **dict.fromkeys(("size", "changed"), int),
}


@dataclass(frozen=True)
class Item:
    """One recording of a study, and where its results go.

    Attributes:
        name: What the summary calls it.
        stem: The path of its results within `folder`, without their endings.
        stamp: A digest of all that its result depends on: its file, the settings and the versions.
        optional: Whether it may be no recording, and is to be passed over if it has no gaze.
        visit: For a visit in PsychoPy, its record of the calibrations that were in use.
    """

    file: Path
    session: str | None
    name: str
    folder: Path
    stem: str
    stamp: str = ""
    reports: Path | None = None
    optional: bool = field(default=False, compare=False)
    visit: Path | None = field(default=None, compare=False)

    @property
    def calibration(self) -> Path:
        """The path of its result."""
        return self.folder / f"{self.stem}.json"

    @property
    def report(self) -> Path:
        """Where its report is, if it has one."""
        return (self.reports or self.folder) / f"{self.stem}.html"

    def kept(self, ending: str) -> Path:
        """Returns the path of one of its files among the records."""
        return self.folder / RECORDS / f"{self.stem}.{ending}"

    def record(self) -> Record:
        """Returns its record, less any part that is damaged; empty if it has none."""
        return _record_in(self.kept("record"), self.folder)

    def current_record(self) -> Record:
        """Returns its record, or an empty one if its file or the settings have changed since."""
        record = self.record()
        return record if record.get("stamp") == self.stamp else {}

    def result_digest(self) -> str:
        """Returns a digest of its result as that is now, to compare with the record's `results`."""
        return digest(read_json(self.calibration))

    def passed_over(self) -> bool:
        """Returns whether the last run found that it is no recording."""
        return self.optional and self.record().get("sessions") == []

    def remember(self, record: Record) -> None:
        """Write its record."""
        where = {"source": self.file, "session": self.session}
        write_json(self.kept("record"), record | where, self.folder)


def is_results(folder: PathLike) -> bool:
    """Returns whether a study has written its results to this folder."""
    return Path(folder, RECORDS).expanduser().is_dir()


def digest(value: Any) -> str:
    """Returns a text that changes with the value, and not with how its JSON is laid out."""
    return hashlib.sha256(json.dumps(jsonable(value), sort_keys=True).encode()).hexdigest()


def state(path: Path | None) -> list[int]:
    """Returns a file's size and time of change, or nothing if there is no file."""
    if path is None or not os.path.isfile(path):
        return []
    return [path.stat().st_size, path.stat().st_mtime_ns]


def read_json(path: Path, folder: Path | None = None) -> dict[str, Any]:
    """Returns the object in a JSON file, or an empty one if it is absent or damaged.

    Given the `folder` that its paths count from, it makes them absolute.
    """
    try:
        content = json.loads(path.read_bytes())
        content = with_paths(content, followed, folder) if folder else content
    except (OSError, ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) else {}


def write_json(path: Path, content: dict[str, Any], folder: Path) -> None:
    """Write one of the files that only BRIL reads, with its paths relative to the results."""
    write_text(path, json.dumps(with_paths(jsonable(content), relative, folder)))


def _record_in(path: Path, folder: Path) -> Record:
    stored = read_json(path, folder).items()
    record: Record = {k: v for k, v in stored if k in _TYPES and isinstance(v, _TYPES[k])}
    if (way := record.pop("relative", None)) and "source" in record:
        record["source"] = str(located(record["source"], way, folder))
    return record


def located(source: str, way: str, folder: Path) -> Path:
    """Returns a file that the second release stored both ways: as `source`, and as a `way`."""
    along = followed(way, folder)
    return Path(along if os.path.exists(along) else source)


def without_folders(text: str, item: Item) -> str:
    """Returns a message with the absolute paths in it made relative to the results."""
    results = Path(os.path.abspath(item.folder))
    folders = {*item.file.parents, results, *results.parents}
    for folder in sorted(folders, key=lambda each: -len(each.parts)):
        if folder.name:
            start = r"(?<![\w./\\])" + re.escape(f"{folder}{os.sep}")
            way = f"{relative(folder, results)}/".removeprefix("./")
            text = re.sub(start, way, text)
    return text


def recorded(folder: Path) -> list[Item]:
    """Returns an item for each record in a folder of results, from any run."""
    items = []
    for path in sorted((folder / RECORDS).rglob("*.record")):
        record = _record_in(path, folder)
        if "source" in record and "sessions" not in record:
            stem = path.relative_to(folder / RECORDS).as_posix().removesuffix(".record")
            file = Path(record["source"])
            items.append(
                Item(file, record.get("session"), stem, folder, stem, record.get("stamp", ""))
            )
    return items


def same_file(first: Path, second: Path) -> bool:
    """Returns whether two paths lead to one file, or to copies of one."""
    try:
        return first == second or filecmp.cmp(first, second, shallow=False)
    except OSError:
        return False
