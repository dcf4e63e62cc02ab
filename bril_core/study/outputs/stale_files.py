"""Corrected files that no longer hold. They are moved to where an analysis will not find them."""

import glob
import os
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from bril_core.errors import BrilError, warn
from bril_core.files import followed, relative
from bril_core.reading import listing, read_recording
from bril_core.recording import Recording
from bril_core.study.results import manifest
from bril_core.study.results.records import RECORDS, digest, read_json, write_json
from bril_core.study.results.subject import Row

#: R's `list.files` and BIDS pass over a folder with a dot, and a search by ending over `.stale`.
ASIDE, _ENDING = ".set-aside", ".stale"
#: What is known of each corrected file, by its path within its folder.
#: - `source`, `session`, `gaze`: its recording, and that one's fingerprint.
#: - `result`, `digest`: the stem and the content of the result that corrected it.
Ledger = dict[str, dict[str, Any]]
_KEPT = ("source", "session", "gaze", "result", "digest")


def is_corrected(recording: Recording) -> bool:
    """Returns whether a recording is BRIL's own output."""
    names = set(recording.columns)
    return bool(
        names & {"raw_x", "left_raw_x", "right_raw_x"} and names & {"units", "x_coordinate"}
    )


def ledger_name(results: Path, output: Path) -> str:
    """Returns the name, among a study's records, of what it knows of one folder of output."""
    return f"output-{digest(relative(output, results))[:12]}"


def _load(path: Path, results: Path) -> tuple[str, Ledger]:
    content = read_json(path, results)
    files = content.get("files") if isinstance(content.get("files"), dict) else {}
    sound = {k: v for k, v in dict(files or {}).items() if isinstance(v, dict) and "source" in v}
    return followed(str(content.get("folder")), results), sound


def set_aside(
    output: Path, rows: list[Row], usual: dict[str, list[str]], results: Path | None, force: bool
) -> None:
    """Move the stale files out of a folder of corrected ones, and note those just written.

    Args:
        output: The folder.
        rows: Of the run that has just ended, with the keys of a `Ledger`'s entries.
        usual: For each row's `file`, patterns for the files that any earlier run made of it.
        results: The study, which remembers what it wrote there; None if there is none.
        force: Whether rejected recordings are wanted too.
    """
    path = results / RECORDS / f"{ledger_name(results, output)}.json" if results else None
    earlier = _load(path, results)[1] if path and results else {}
    fresh = {
        relative(file, output): {key: row[key] for key in _KEPT}
        for row in rows
        for file in row.get("written", ())
    }
    kept = {name: own for name, own in earlier.items() if name not in fresh}
    kept = {name: own for name, own in kept.items() if os.path.isfile(output / name)}
    stale = _stale(kept, fresh, rows, results, force) if results else []
    for row in rows:
        patterns = usual.get(row["file"], ()) if row["status"] != "corrected" else ()
        found = (relative(file, output) for each in patterns for file in output.glob(each))
        stale += [n for n in found if n not in {*kept, *fresh} and _is_ours(output / n)]
    moved = [name for name in dict.fromkeys(stale) if _moved(output, name)]
    if moved:
        warn(f"No longer valid, and moved to {output / ASIDE}: {listing(moved)}.", stacklevel=3)
    if path and results:
        files = {name: own for name, own in kept.items() if name not in moved} | fresh
        # Results that may only be read can still correct.
        with suppress(BrilError):
            write_json(path, {"folder": relative(output, results), "files": files}, results)


def _stale(kept: Ledger, fresh: Ledger, rows: list[Row], results: Path, force: bool) -> list[str]:
    """The files whose recording now fails, is rejected, has left the study, or has a new name."""
    undone = {(str(r["source"]), r["session"]) for r in rows if r["status"] != "corrected"}
    items = {item.stem: item for item in manifest.last_run(results).items}
    again = {(own["gaze"], Path(name).suffix): str(own["source"]) for name, own in fresh.items()}
    wanted = ("accepted", "rejected") if force else ("accepted",)
    stale = []
    for name, own in kept.items():
        gone, item = not os.path.exists(own["source"]), items.get(str(own.get("result")))
        out = item.record().get("row", {}).get("status") not in wanted if item else gone
        twin = again.get((own.get("gaze"), Path(name).suffix))
        renamed = twin is not None and (gone or twin == own["source"])
        if name != "dataset_description.json" and (
            out or renamed or (own["source"], own.get("session")) in undone
        ):
            stale.append(name)
    return stale


def _is_ours(path: Path) -> bool:
    if "_task-gaze_" in path.name:
        # BRIL gives this name to the parts of a BIDS run, most of which are no recordings.
        return True
    with warnings.catch_warnings(), suppress(BrilError):
        warnings.simplefilter("ignore")
        return is_corrected(read_recording(path))
    return False


def _moved(output: Path, name: str) -> bool:
    if ".." in Path(name).parts or os.path.isabs(name):
        return False
    place = output / ASIDE / f"{name}{_ENDING}"
    try:
        place.parent.mkdir(parents=True, exist_ok=True)
        (output / name).replace(place)
    except OSError as error:
        warn(f"{output / name} is no longer valid, and cannot be moved ({error}). Delete it.")
        return False
    return True


def patterns_for(name: str, endings: tuple[str, ...], dataset: bool) -> list[str]:
    """Returns the patterns for the files of a recording, by what they are called without ending."""
    name = glob.escape(name)
    if dataset:
        return [f"sub-{name}/beh/sub-{name}_task-gaze_*"]
    return [f"{name}{ending}" for ending in endings]


def warn_if_out_of_date(results: Path) -> None:
    """Name each folder of corrected files that were made with a result that has changed since."""
    paths = sorted((results / RECORDS).glob("output-*.json"))
    now = {i.stem: i.result_digest() for i in manifest.last_run(results).items} if paths else {}
    for path in paths:
        folder, files = _load(path, results)
        old = {
            own["source"]
            for name, own in files.items()
            if own.get("digest") != now.get(str(own.get("result"))) and Path(folder, name).is_file()
        }
        if old:
            warn(
                f"{folder} is out of date for {listing(sorted(Path(s).name for s in old))}. Run "
                "`bril apply` again before you analyse it.",
                stacklevel=3,
            )
