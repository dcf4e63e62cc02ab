"""The check of a reader of regions."""

import contextlib
import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from bril_core import registry
from bril_core.errors import InputError
from bril_core.reading import Source, check_options
from bril_core.reading.region_files import checked_table
from bril_core.recording.regions import Rows
from bril_core.testing._probe import STRANGERS, Probe


def check_region_reader(reader: Any, path: str | os.PathLike[str], **options: Any) -> None:
    """Check a `RegionReader`, or the name of one, on a small file in its format.

    It must claim the file more strongly than any other installed reader of regions, and decline
    other files; return a well-formed `RegionTable`, the same each time; and meet a copy that is
    cut short with what is left of it or with `source.error(...)`.

    Args:
        reader: A registered name or the `RegionReader`.
        path: The sample file.
        options: Those of `read_recording`.
    """
    probe, path, settings = Probe("region_readers", reader), Path(path), check_options(options)
    reader = probe.function
    probe.require(reader.summary, "needs a summary for `bril plugins`.")

    def score(judge: Any, file: Path) -> float:
        return float(judge.detect(Source(file, encoding=settings.encoding)))

    def read(file: Path) -> Rows:
        source = Source(file, encoding=settings.encoding)
        return dict(checked_table(lambda: reader.read(source, settings), probe.method, source).rows)

    with probe.guarded(path.name):
        own = score(reader, path)
        probe.require(own > 0, f"does not recognise {path.name}.")
        first, second = read(path), read(path)
    for other in registry.methods("region_readers"):
        probe.require(
            other.function == reader or score(other.function, path) < own,
            f"loses {path.name} to the {other}. Return a higher score from `detect`.",
        )
    probe.require(
        all(np.array_equal(first[key].astype(str), second[key].astype(str)) for key in first),
        f"reads {path.name} in two ways.",
    )
    with tempfile.TemporaryDirectory() as folder:
        copy, content = Path(folder, path.name), path.read_bytes()
        for situation, stranger in STRANGERS.items():
            copy.write_bytes(stranger)
            with probe.guarded(situation), contextlib.suppress(InputError):
                probe.require(score(reader, copy) <= 0, f"claims {situation}.")
        for share in (0.05, 0.5, 0.97):
            copy.write_bytes(content[: int(share * len(content)) + 1])
            situation = f"the first {share:.0%} of {path.name}"
            with probe.guarded(situation), contextlib.suppress(InputError):
                if score(reader, copy) > 0:
                    read(copy)
