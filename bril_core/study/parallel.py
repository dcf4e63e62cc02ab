"""Runs one function over many items: in local processes, or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from bril_core.errors import BrilError, InputError

_DIED = "The process that worked on it died, perhaps out of memory. Try it alone, or fewer --jobs."
_CONNECT_SECONDS = 10
#: Items handed out for each process at a time, so that none waits for its next.
_AHEAD = 2
#: These limit each process to its share of the cores. NumPy would start a thread on every core.
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
#: Whether to draw a bar, or a function to call with the items done and their total.
Progress = bool | Callable[[int, int], Any]
_turn = threading.Lock()


@dataclass(frozen=True)
class Outcome:
    """What became of one item.

    Attributes:
        index: The item's position among the items.
        value: What the function returned; None if it failed.
        error: Why it failed; None if it did not.
        warnings: The text of each warning that it gave.
    """

    index: int
    value: Any = None
    error: str | None = None
    warnings: tuple[str, ...] = ()


def add_arguments(parser: Any) -> None:
    """Add `--jobs`, `--scheduler` and `--no-progress` to a command's parser or argument group."""
    parser.add_argument(
        "-j", "--jobs", type=int, metavar="N", help="local processes (default: one for each core)"
    )
    parser.add_argument(
        "--scheduler",
        "--dask",
        metavar="ADDRESS",
        help="use the Dask cluster at this address, such as tcp://host:8786",
    )
    parser.add_argument(
        "--no-progress", dest="progress", action="store_false", help="show no progress bar"
    )


def run(
    function: Callable[[Any], Any],
    items: Iterable[Any],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = True,
    unit: str = "item",
) -> Iterator[Outcome]:
    """Yield an outcome for every item, in the order in which they finish.

    An item that raises, or that kills its process, fails alone.

    Args:
        function: Takes one item. It and the items must be picklable.
        items: What to work on.
        jobs: Local processes; None or -1 for one a core, and 1 to stay in this process.
        scheduler: The address of a running Dask scheduler, to use in place of local processes.
        progress: Whether to draw a progress bar on standard error; or a function to call with
            `(done, total)` in its place.
        unit: What the bar calls an item.

    >>> [outcome.value for outcome in run(abs, [-1, -2], jobs=1, progress=False)]
    [1, 2]
    """
    from tqdm import tqdm

    if jobs is not None and jobs < 1 and jobs != -1:
        raise InputError(f"--jobs must be at least 1, not {jobs}.")
    todo = dict(enumerate(items))
    if not todo:
        return
    outcomes = _on_dask(function, todo, scheduler) if scheduler else _locally(function, todo, jobs)
    # A log file gets a line now and then, not ten a second.
    pace = 0.1 if sys.stderr.isatty() else 10
    hidden = callable(progress) or not progress
    bar = tqdm(total=len(todo), unit=unit, disable=hidden, mininterval=pace, file=sys.stderr)
    with bar, closing(outcomes):  # type: ignore[type-var]
        for done, outcome in enumerate(outcomes, 1):
            bar.update()
            if callable(progress):
                progress(done, len(todo))
            yield outcome


def attempt(function: Callable[[Any], Any], index: int, item: Any) -> Outcome:
    """Returns the function's result or its error, with its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            outcome = Outcome(index, function(item))
        except (BrilError, OSError) as error:
            outcome = Outcome(index, error=str(error))
        except Exception as error:
            outcome = Outcome(index, error=f"{type(error).__name__}: {error}")
    return replace(outcome, warnings=tuple(dict.fromkeys(str(each.message) for each in caught)))


def _in_turn(function: Callable[[Any], Any], index: int, item: Any) -> Outcome:
    # Warnings are caught for a whole process, so a Dask worker's threads would mix theirs up.
    with _turn:
        return attempt(function, index, item)


def _locally(
    function: Callable[[Any], Any], items: dict[int, Any], jobs: int | None
) -> Iterator[Outcome]:
    import joblib
    from joblib.externals.loky.process_executor import BrokenProcessPool

    count = min(len(items), joblib.cpu_count() if jobs in (None, -1) else jobs or 1)
    if count == 1:
        yield from (attempt(function, index, item) for index, item in items.items())
        return
    left = dict(items)
    while left:
        try:
            yield from _in_processes(function, left, list(left), count)
        except BrokenProcessPool:
            # The item that killed a process is among those that had been handed out. Each of them
            # is tried in a process of its own, so that only that one fails.
            for index in list(left)[: _AHEAD * count]:
                try:
                    yield from _in_processes(function, left, [index], 1)
                except BrokenProcessPool:
                    del left[index]
                    yield Outcome(index, error=_DIED)


def _in_processes(
    function: Callable[[Any], Any], left: dict[int, Any], indices: list[int], count: int
) -> Iterator[Outcome]:
    """Work on these items, and take each that is done out of `left`."""
    from concurrent.futures import FIRST_COMPLETED, wait

    import joblib
    from joblib.externals.loky import ProcessPoolExecutor

    threads = str(max(joblib.cpu_count() // count, 1))
    limits = {name: os.environ.get(name, threads) for name in _THREAD_LIMITS}
    lifeline, held = multiprocessing.Pipe(duplex=False)
    pool = ProcessPoolExecutor(count, initializer=_end_with, initargs=(lifeline,), env=limits)
    waiting = iter(indices)
    running: set[Any] = set()
    try:
        while True:
            for index in islice(waiting, _AHEAD * count - len(running)):
                running.add(pool.submit(attempt, function, index, left[index]))
            if not running:
                return
            done, running = wait(running, return_when=FIRST_COMPLETED)
            for outcome in (future.result() for future in done):
                del left[outcome.index]
                yield outcome
    finally:
        pool.shutdown(kill_workers=bool(running))
        held.close()
        lifeline.close()


def _end_with(lifeline: Any) -> None:
    """End this worker when the process that started it ends, even if that is killed outright."""

    def watch() -> None:
        # Nothing is ever sent: this returns when the system closes the other end.
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    # Ctrl+C reaches every process of the terminal, and is the parent's to answer.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _on_dask(
    function: Callable[[Any], Any], items: dict[int, Any], address: str
) -> Iterator[Outcome]:
    try:
        import distributed
    except ImportError as error:
        raise InputError("--scheduler needs Dask. Install it: pip install 'bril[dask]'") from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "or leave --scheduler out to work on this computer."
        ) from error
    with client:
        if not client.nthreads():
            print(f"Waiting for a worker to join {address}.", file=sys.stderr)
        killed = []
        for outcome in _submitted(client, function, items, address):
            if outcome.error == _DIED:
                killed.append(outcome)
            else:
                yield outcome
        if len(killed) == 1:
            yield killed.pop()
        # Dask blames every item that a dying worker held. Alone, only the culprit fails again.
        for outcome in killed:
            yield from _submitted(client, function, {outcome.index: items[outcome.index]}, address)


def _submitted(
    client: Any, function: Callable[[Any], Any], items: dict[int, Any], address: str
) -> Iterator[Outcome]:
    import distributed

    futures = {
        client.submit(_in_turn, function, index, item, pure=False): index
        for index, item in items.items()
    }
    for future in distributed.as_completed(list(futures), loop=client.loop):
        index = futures.pop(future)
        try:
            outcome = future.result()
        except distributed.KilledWorker:
            outcome = Outcome(index, error=_DIED)
        except Exception as error:
            if client.status != "running":
                # Dask would log its attempt to reconnect as a page of traceback.
                logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
                raise InputError(
                    f"The Dask scheduler at {address} was lost. Start it, and run this again."
                ) from error
            outcome = Outcome(index, error=f"On the cluster: {type(error).__name__}: {error}")
        yield outcome
