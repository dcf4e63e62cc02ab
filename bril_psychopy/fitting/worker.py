"""Other processes for fits and reports, so that the animation never waits.

A thread will not do: every OpenGL call gives up the interpreter lock, and has to win it back from
the fit. Nor will `multiprocessing`, which on Windows and macOS runs the experiment's script again.
This process ends when its pipe closes, so a killed experiment leaves nothing behind.
"""

import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, ClassVar

from bril_psychopy import notices

_Job = Callable[[], Any]
_Warn = Callable[[str], None]
_IN_A_THREAD = "so the fit ran inside the experiment, where it can make frames late."
#: Seconds that the fit's thread may keep the interpreter from the drawing, in place of 5 ms.
_SWITCH_INTERVAL = 1e-5
#: By whether a worker is urgent. The drawing goes before a fit, and a fit before a report.
_NICENESS = {True: 3, False: 12}
#: The queues, each with a process of its own: a calibration's fits, for which a subject waits;
#: those of collected samples; and reports and other files.
FITS, COLLECTED, FILES = "fits", "collected", "files"


class _NoProcess(Exception):
    """The second process could not be started, or is gone."""


class Worker:
    """Runs jobs one after another. A job that fails over there is run again in a thread here.

    That covers methods that only the experiment's own script defines, and brings a real error
    back with its traceback. If it succeeds here, a warning says why it had to run here.
    """

    def __init__(self, urgent: bool = True) -> None:
        self._urgent = urgent
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="bril-fit")
        self._process: subprocess.Popen[bytes] | None = None
        self._abandoned = False

    def submit(self, job: _Job, warn: _Warn = notices.warn) -> "Future[Any]":
        """Queue a job and return its future. The interpreter finishes the queue before it exits."""
        return self._thread.submit(self._run, job, warn)

    def abandon(self) -> None:
        """Give up on what is running and queued."""
        self._abandoned = True
        self._thread.shutdown(wait=False, cancel_futures=True)
        self._end_process()

    def _run(self, job: _Job, warn: _Warn) -> Any:
        why = (
            f"A method is unknown to the second process, {_IN_A_THREAD} Install it as a plugin, "
            "instead of defining it in the experiment's script."
        )
        try:
            done, result = self._run_there(pickle.dumps(job, pickle.HIGHEST_PROTOCOL))
            if done:
                return result
        except _NoProcess as error:
            why = (
                f"The second process did not start, or ended ({error}), {_IN_A_THREAD} Check "
                f"that {sys.executable} may run, and can import bril_psychopy."
            )
        except Exception:
            pass  # The job or its result cannot travel.
        if self._abandoned:
            return None
        interval = sys.getswitchinterval()
        sys.setswitchinterval(_SWITCH_INTERVAL)
        try:
            result = job()
        finally:
            sys.setswitchinterval(interval)
        warn(why)
        return result

    def _run_there(self, job: bytes) -> tuple[bool, Any]:
        try:
            process = self._process = self._process or _launch(self._urgent)
            assert process.stdin and process.stdout
            pickle.dump(job, process.stdin)
            process.stdin.flush()
            answer = pickle.load(process.stdout)
        except Exception as error:
            self._end_process()
            gone = isinstance(error, EOFError | BrokenPipeError)
            raise _NoProcess("no answer" if gone else error) from error
        return pickle.loads(answer)

    def _end_process(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.kill()
            process.wait()


def _launch(urgent: bool) -> "subprocess.Popen[bytes]":
    # PsychoPy adds its plugin folders to sys.path at run time.
    paths = os.pathsep.join(os.path.abspath(path) for path in sys.path)
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    flags = ("CREATE_NO_WINDOW", "BELOW_NORMAL_PRIORITY_CLASS" if urgent else "IDLE_PRIORITY_CLASS")
    return subprocess.Popen(
        [sys.executable, "-c", f"from {__name__} import serve; serve({_NICENESS[urgent]})"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, **threads, "PYTHONPATH": paths, "MPLBACKEND": "Agg"},
        creationflags=sum(getattr(subprocess, flag, 0) for flag in flags),
    )


def serve(niceness: int) -> None:
    """The second process: answer jobs until the pipe closes."""
    answers = os.fdopen(os.dup(1), "wb")
    # A plugin that prints must not write into the answers.
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    if hasattr(os, "nice"):
        os.nice(niceness)
    with contextlib.suppress(EOFError, OSError, KeyboardInterrupt, pickle.UnpicklingError):
        while True:
            job = pickle.load(sys.stdin.buffer)
            try:
                answer = pickle.dumps((True, pickle.loads(job)()), pickle.HIGHEST_PROTOCOL)
            except Exception:
                answer = pickle.dumps((False, None))
            pickle.dump(answer, answers)
            answers.flush()


class SharedWorker:
    """This experiment's worker for one queue, which is started when first needed and then kept."""

    _workers: ClassVar[dict[str, Worker]] = {}

    def __init__(self, queue: str, warn: _Warn = notices.warn) -> None:
        self._queue, self._warn = queue, warn

    def submit(self, job: _Job) -> "Future[Any]":
        """Queue a job and return its future."""
        if self._queue not in self._workers:
            self._workers[self._queue] = Worker(urgent=self._queue != FILES)
        return self._workers[self._queue].submit(job, self._warn)

    def abandon(self) -> None:
        """Give up on a job that hangs; the next one gets a new process."""
        if self._queue in self._workers:
            self._workers.pop(self._queue).abandon()


class Inline:
    """Runs each job at once, for simulated time."""

    def submit(self, job: _Job) -> "Future[Any]":
        """Run a job and return its finished future."""
        future: Future[Any] = Future()
        try:
            future.set_result(job())
        except Exception as error:
            future.set_exception(error)
        return future

    def abandon(self) -> None:
        """Nothing is ever left running."""
