"""Files that were uploaded together: one recording with its sidecars, or a study."""

import itertools
import re
import shutil
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from bril_core import BrilError, ReadOptions
from bril_core.reading import load_regions, load_schedule
from bril_core.study import Study
from bril_widgets.explorer.opening import is_calibration
from bril_widgets.explorer.reading import Reading

_STUDY = "uploaded-study"
#: A schedule is less than this share of its recording in size.
_SMALL = 0.1


def written(files: Sequence[Any], folder: Path) -> list[Path]:
    """Write an upload widget's files to a folder. Returns their paths, the largest first."""
    paths = []
    for file in sorted(files, key=lambda file: -len(file["content"])):
        paths.append(folder / Path(file["name"]).name)
        paths[-1].write_bytes(file["content"])
    return paths


def of_regions(paths: list[Path]) -> list[Path]:
    """Returns those of several files that hold regions. A lone file is meant for a recording."""
    found = []
    for path in paths if len(paths) > 1 else ():
        with suppress(BrilError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            load_regions(ReadOptions(regions=path))
            found.append(path)
    return found


def sorted_out(paths: list[Path]) -> tuple[list[Path], list[Path], list[Path]]:
    """Returns which of a folder's files are recordings, schedules and saved calibrations."""
    saved = [path for path in paths if is_calibration(path) and b"bril" in path.read_bytes()[:200]]
    rest = [path for path in paths if path not in saved]
    if len(rest) < 2:
        return rest, [], saved
    try:
        usual = {
            subject.source.name for subject in Study(paths[0].parent, paths[0].parent / "results")
        }
    except BrilError:
        usual = {rest[0].name}
    schedules = [path for path in rest[1:] if path.name in usual and _is_schedule(path, rest[0])]
    return [p for p in rest if p.name in usual and p not in schedules], schedules, saved


def _is_schedule(path: Path, largest: Path) -> bool:
    # A table of time, x and y could be either, so it takes a name or a size to tell.
    small = path.stat().st_size < _SMALL * largest.stat().st_size
    if not (small or re.search("(?i)schedule|target", path.name)):
        return False
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            load_schedule(ReadOptions(schedule=path, schedule_unit="s"))
        except BrilError:
            return False
        recording = Reading.of(path, {}).recording
    return recording is None or recording.targets is None


def kept(folder: Path) -> Path:
    """Returns a copy of the folder in the working directory, where repairs outlast the kernel."""
    names = (Path(_STUDY + (f"-{n}" if n > 1 else "")) for n in itertools.count(1))
    home = next(name for name in names if not name.exists())
    shutil.copytree(folder, home / "recordings")
    return home / "recordings"
