"""Which plugin recognises a file."""

from bril_core import registry
from bril_core.errors import BrilError
from bril_core.reading.source import Source


def best_reader(kind: str, source: Source) -> registry.Method | None:
    """Returns the reader of this kind that scores the source highest; None if all decline it."""
    best, top = None, 0.0
    for reader in registry.methods(kind):
        try:
            score = float(reader.function.detect(source))
        except (BrilError, MemoryError):
            raise
        except Exception as error:
            source.warn(f"the {reader} failed to look at it ({type(error).__name__}: {error}).")
            continue
        if score > top:
            best, top = reader, score
    return best
