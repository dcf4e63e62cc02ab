"""Writes a corrected recording, in one of the formats of the hook `bril_writers`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bril_core import registry
from bril_core.correction import Correction
from bril_core.errors import BrilError, InputError, PluginError
from bril_core.files import PathLike, spare_inputs


def writer_for(destination: PathLike, name: str | None = None) -> registry.Method:
    """Returns the writer of this name, or else the one with the longest ending that fits."""
    if name is not None:
        return registry.get("writers", name)
    file = Path(destination).name
    known = [(end, each) for each in registry.methods("writers") for end in each.function.endings]
    fitting = [(ending, each) for ending, each in known if file.lower().endswith(ending.lower())]
    if not fitting:
        endings = ", ".join(dict.fromkeys(ending for ending, _ in known))
        raise InputError(
            f"The name {file!r} does not say what to write. End it in {endings}, or add --bids."
        )
    return max(fitting, key=lambda pair: len(pair[0]))[1]


def write_corrected(
    correction: Correction,
    destination: PathLike,
    *,
    writer: str | None = None,
    spare: Iterable[Any] = (),
) -> list[Path]:
    """Write corrected gaze beside the raw, atomically and never over the recording.

    Args:
        correction: As from `correct`.
        destination: A file, whose ending chooses the format; or a folder, for a dataset.
        writer: The format's registered name, such as `bids`.
        spare: Further files that must not be replaced.

    Returns:
        The files written.
    """
    method, path = writer_for(destination, writer), Path(destination).expanduser()
    inputs = [correction.raw.source or None, *spare]
    spare_inputs([path], inputs)
    try:
        return [Path(each) for each in method.function.write(correction, path, inputs)]
    except (BrilError, OSError, MemoryError, Warning):
        raise
    except Exception as error:
        raise PluginError(
            f"The {method} failed ({type(error).__name__}: {error}). Choose another format."
        ) from error
