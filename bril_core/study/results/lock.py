"""The lock that keeps two runs from writing to one folder at once."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from bril_core.errors import InputError, warn
from bril_core.study.results.records import RECORDS

#: Seconds that a run waits for another, which is enough for one that is about to end.
_PATIENCE = 2.0


@contextmanager
def locked(results: Path, name: str = "study", *, needed: bool = True) -> Iterator[None]:
    """Hold a lock among the records. The system frees it when this process ends, even by a crash.

    Args:
        results: The folder of results.
        name: Of the lock.
        needed: Whether to warn if the folder allows no lock. One that is only read needs none.
    """
    import filelock

    path = results / RECORDS / f"{name}.lock"
    with ExitStack() as stack:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(filelock.FileLock(path, timeout=_PATIENCE))
        except filelock.Timeout:
            raise InputError(
                f"Another run of BRIL is at work in {results}. Wait until it ends, or stop it, "
                "and try again."
            ) from None
        except (OSError, NotImplementedError) as error:
            if needed:
                warn(f"{results} cannot be locked ({error}). Start only one run there at a time.")
        yield
