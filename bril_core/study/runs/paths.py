"""The paths of a study: which files are recordings, and what their results are called."""

import fnmatch
import glob
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from bril_core import registry
from bril_core.errors import InputError, warn
from bril_core.files import PathLike, bare_name
from bril_core.reading import NoGaze, Source, listing
from bril_core.study.results.records import Item, is_results
from bril_core.study.results.summary import SPARE, SUMMARY

_RECORDING = re.compile(
    r"\.((asc|csv|tsv|txt|dat|gazedata)(\.gz)?|xlsx?|parquet|hdf5|h5|edf|idf|mat|bhv2|nwb)$"
)
#: What lies beside recordings in the folders of BIDS, Pupil Core and Neon, and in any other.
_COMPANION = re.compile(
    r"(^|_)(events|physioevents|participants|scans|sessions|channels|electrodes|eeg)\.\w+(\.gz)?$"
    r"|^(annotations|export_info|pupil_positions|world_timestamps)\.csv$"
    r"|^(imu|blinks|fixations|saccades|3d_eye_states|sections)\.csv$|^(readme|license)|^~\$"
)
#: The usual names of what a lab writes down about its study.
_PAPERWORK = re.compile(
    r"(^|[\W_])(notes?|notizen|comments?|remarks|todo|info|protocol|codebook|changelog|overview"
    r"|demographics?|participants|subjects|exclusions|regions|aois?)([\W_]|$)"
)
#: Lines with two numbers or more. Any recording has more than this, and paperwork seldom has.
_FEWEST_SAMPLES = 100
#: What follows a recording's name in that of its corrected file.
CORRECTED = "_corrected"


def expanded(given: PathLike | Iterable[PathLike]) -> list[Path]:
    """Returns the paths with wildcards expanded, which Windows' shells leave to the program."""
    texts = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not texts or not all(isinstance(text, str | os.PathLike) for text in texts):
        raise InputError("A study is made of files. Give a folder's path, or a list of paths.")
    paths = []
    for text in texts:
        path = Path(text).expanduser()
        wild = not os.path.exists(path) and re.search(r"[*?]", str(text))
        paths += [Path(match) for match in sorted(glob.glob(str(path))) if wild] or [path]
    return paths


def as_folder(given: PathLike) -> Path:
    """Returns a folder to write to. A file's name is refused."""
    path = Path(given).expanduser()
    named = path.suffix.lower() in (".json", ".html", ".csv", ".tsv", ".xlsx", ".parquet", ".gz")
    if path.is_file() or (named and not path.is_dir()):
        raise InputError(f"For several recordings, results go in a folder, not in {given}.")
    return path


def recordings(paths: list[Path], pattern: str | None) -> list[Path]:
    """Returns the files that were named, and the recordings in the folders, each once."""
    found: dict[str, Path] = {}
    for path in paths:
        for file in _raw(list(_walk(path, pattern))) if path.is_dir() else [path]:
            file = Path(os.path.abspath(file))
            # BIDS has a file for each eye. Reading one reads both, so only the first is taken.
            twins = _twins(file) if file.is_file() else []
            if not any(os.path.realpath(twin) in found for twin in twins):
                found.setdefault(os.path.realpath(file), file)
    if not found:
        kinds = f"named {pattern}" if pattern else "such as .csv, .tsv, .txt, .asc or .hdf5"
        raise InputError(
            f"No files {kinds} are in {', '.join(map(str, paths))}. Check the folder, or choose "
            "the files with --pattern."
        )
    return list(found.values())


def optional_files(files: list[Path], paths: list[Path], pattern: str | None) -> set[Path]:
    """Returns the files that nobody asked for by name, and that may well be no recordings.

    Those are paperwork, and two kinds among files of other kinds: MAT-files, in which experiments
    save their settings, and text files with no subject's number in their names.
    """
    mixed = len({file.suffix.casefold() for file in files}) > 1

    def doubtful(name: str) -> bool:
        unnumbered = name.endswith(".txt") and not re.search(r"\d", name)
        return bool(_PAPERWORK.search(name)) or (mixed and (name.endswith(".mat") or unnumbered))

    found = {file for file in files if not pattern and doubtful(file.name.casefold())}
    return found - {Path(os.path.abspath(path)) for path in paths}


def is_stray(item: Item, error: InputError) -> bool:
    """Returns whether a file that could not be read is no recording, rather than a damaged one."""
    if not item.optional or isinstance(error, NoGaze):
        return item.optional
    try:
        source = Source(item.file)
    except InputError:
        return False
    if not source.lines and not _PAPERWORK.search(item.file.name.casefold()):
        return False
    numeric = [line for line in source.lines if re.search(r"\d[\s,;]+-?\d", line)]
    return len(numeric) < _FEWEST_SAMPLES and source.size <= len(source.head)


def warn_passed_over(names: list[str]) -> None:
    """Name the optional files in which no gaze was found. Returns nothing."""
    if names:
        warn(
            f"Passed over, since no gaze was found: {listing(names)}. If one is a recording, give "
            "its path or a --pattern that takes it, and name its gaze with --column.",
            stacklevel=3,
        )


def _raw(files: list[Path]) -> list[Path]:
    """The files, less those that `bril apply` has written beside their own recording."""
    names = {name for file in files for name in (file.name, bare_name(file))}
    made = (re.fullmatch(rf"(.+?)(@[^@]*)?{CORRECTED}", bare_name(file)) for file in files)
    return [file for file, own in zip(files, made, strict=True) if not (own and own[1] in names)]


def _twins(file: Path) -> list[Path]:
    finders = (getattr(each.function, "twins", None) for each in registry.methods("readers"))
    return [twin for find in finders if find for twin in find(file)]


def _walk(folder: Path, pattern: str | None) -> Iterator[Path]:
    def unreadable(error: OSError) -> None:
        failed.append(Path(error.filename))

    failed: list[Path] = []
    readers = (each.function for each in registry.methods("readers"))
    endings = tuple(end.casefold() for each in readers for end in getattr(each, "endings", ()))
    for parent, folders, names in os.walk(folder, onerror=unreadable):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        results = is_results(parent)
        present = {name.casefold() for name in names}
        for name in sorted(names):
            plain = name.casefold()
            converted = plain.endswith(".edf") and f"{plain[:-4]}.asc" in present
            known = _RECORDING.search(plain) or plain.endswith(endings)
            usual = known and not _COMPANION.search(plain) and not converted
            wanted = fnmatch.fnmatchcase(plain, pattern.casefold()) if pattern else usual
            if wanted and not name.startswith(".") and not (results and plain in (SUMMARY, SPARE)):
                yield Path(parent, name)
    # A folder that cannot be listed is yielded too, so that the summary shows it as failed.
    yield from failed


def relative_names(files: list[Path], paths: list[Path]) -> list[str]:
    """Returns each file's path below the folder that all arguments share, so equal names differ."""
    folders = [os.path.abspath(path if path.is_dir() else path.parent) for path in paths]
    try:
        root = os.path.commonpath(folders)
    except ValueError:
        # On Windows, they are on different drives.
        return [re.sub(r"^/+|:", "", file.as_posix()) for file in files]
    return [file.relative_to(root).as_posix() for file in files]
