"""The settings of a study's last run, from which its folder of results can be opened again."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bril_core.calibration import load_calibrations
from bril_core.calibration.loading import from_document
from bril_core.calibration.options import defaults
from bril_core.errors import InputError
from bril_core.files import followed, relative
from bril_core.study.fits.job import Job
from bril_core.study.fits.source import restored
from bril_core.study.results.first_release import is_untouched, usual_settings
from bril_core.study.results.records import (
    RECORDS,
    Item,
    is_results,
    located,
    read_json,
    recorded,
    write_json,
)

_NAME = "study.settings"
#: The same as it was before the settings last changed.
_EARLIER = "study.earlier-settings"


@dataclass(frozen=True)
class Manifest:
    """What a study was given.

    Attributes:
        options: Its keywords, of both kinds.
        root: The folder to which the recordings' names are relative, if `paths` do not give it.
        reports: The folder of the reports, if it is not that of the results.
        guessed: Whether it was inferred from the first release's results, which lack the reading
            options.
    """

    paths: list[Path] = field(default_factory=list)
    pattern: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    items: list[Item] = field(default_factory=list)
    root: Path | None = None
    reports: Path | None = None
    guessed: bool = False


def save(folder: Path, manifest: Manifest, job: Job, *, earlier: bool = False) -> None:
    """Write it. Its paths are relative, so that they name nobody and the folders can be moved.

    With `earlier`, it is kept beside the present one, as the settings to go back to.
    """

    def way(path: Path | None) -> str | None:
        return relative(path, folder) if path else None

    content = {
        "paths": [way(path) for path in manifest.paths],
        "pattern": manifest.pattern,
        "root": way(manifest.root),
        "reports": way(manifest.reports),
        "reading": job.reading,
        "options": job.options,
        "previous": job.previous and job.previous.to_dict(),
        "visits": {item.stem: way(item.visit) for item in manifest.items if item.visit},
        "items": [[way(i.file), i.session, i.name, i.stem, i.stamp] for i in manifest.items],
    }
    write_json(folder / RECORDS / (_EARLIER if earlier else _NAME), content, folder)


def load(folder: Path, *, earlier: bool = False) -> Manifest:
    """Returns what the study was last given, or with `earlier`, before its settings changed."""
    if not is_results(folder):
        raise InputError(
            f"{folder} holds no results of a study. Give the folder that `bril calibrate -o` "
            "wrote, or start a study from its recordings."
        )
    path = folder / RECORDS / (_EARLIER if earlier else _NAME)
    if earlier and not path.exists():
        raise InputError(f"The settings in {folder} have never changed. Use the saved ones.")
    if not path.exists():
        return _guessed(folder)
    content = read_json(path, folder)

    def found(way: Any) -> Any:
        if isinstance(way, list):
            return located(way[0], way[1], folder)
        return way and Path(followed(way, folder))

    try:
        options = restored(content["reading"]) | content["options"]
        if content.get("schedule"):
            options["schedule"] = found(content["schedule"])
        if content["previous"]:
            options["previous"] = from_document(content["previous"], path)
        reports, visits = found(content["reports"]), content.get("visits", {})
        items = [
            Item(
                found(file),
                session,
                name,
                folder,
                stem,
                stamp,
                reports,
                visit=found(visits.get(stem)),
            )
            for file, session, name, stem, stamp in content["items"]
        ]
        paths = [found(way) for way in content["paths"]]
        return Manifest(paths, content["pattern"], options, items, found(content["root"]), reports)
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(
            f"{path} is damaged. Run the study again from its recordings; its repairs are kept."
        ) from error


def last_run(folder: Path) -> Manifest:
    """Returns a folder's manifest, or an empty one if that is absent or damaged."""
    try:
        return load(folder) if (folder / RECORDS / _NAME).exists() else Manifest()
    except InputError:
        return Manifest()


def _guessed(folder: Path) -> Manifest:
    """The first release wrote no manifest, so one is inferred from its unedited results."""
    items = recorded(folder)
    if not items:
        raise InputError(f"No recording of the study in {folder} was done. Run it again.")
    untouched = []
    for item in items:
        try:
            saved = load_calibrations(item.calibration)
        except InputError:
            continue
        untouched += [saved] * is_untouched(item.record(), item, saved)
    usual = usual_settings(untouched)
    options = {name: usual[name] for name, value in defaults().items() if usual[name] != value}
    roots = {str(i.file.as_posix()).removesuffix(i.stem) for i in items}
    root = Path(roots.pop()) if len(roots) == 1 else None
    return Manifest([item.file for item in items], None, options, items, root, guessed=True)
