"""A place to run real PsychoPy: its own home folder, screen, network and process tree."""

import contextlib
import importlib.util
import json
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import pytest

SCRIPTS = Path(__file__).parent / "scripts"
#: Filled by `.ci/psychopy`.
EXTRA = Path(__file__).resolve().parents[2] / ".venv-psychopy"
collect_ignore = ["scripts", "standins", "versions"]
PREFERENCES = """\
[connections]
allowUsageStats = False
checkForUpdates = False
autoProxy = False
"""


@cache
def _isolation():
    """ioHub listens on every interface, on one fixed port, and outlives a killed parent."""
    inside = ["sh", "-c", 'ip link set lo up && { "$@"; exit $?; }', "sh"]
    for user in ([], ["--user", "--map-root-user"]):
        command = ["unshare", *user, "--net", "--pid", "--fork", "--mount-proc", "--kill-child"]
        if (
            shutil.which("unshare")
            and not subprocess.run([*command, *inside, "true"], capture_output=True).returncode
        ):
            return [*command, *inside]
    return []


@dataclass
class Lab:
    folder: Path
    environment: dict
    done: dict = field(default_factory=dict)

    def run(self, script, *arguments, path=(), python=sys.executable):
        """Run a script, once, in a folder of its own. Returns its results and its output."""
        file = script if isinstance(script, Path) else SCRIPTS / f"{script}.py"
        name = "-".join((file.stem, *arguments))
        if name not in self.done:
            paths = [*map(str, path), str(SCRIPTS), *filter(None, [os.environ.get("PYTHONPATH")])]
            environment = {**self.environment, "PYTHONPATH": os.pathsep.join(paths)}
            command = [*_isolation(), str(python), str(file), *arguments]
            self.done[name] = self._run(command, environment, self.folder / name)
        return self.done[name]

    def assert_passes(self, check, *script, **how):
        results, output = self.run(*script, **how)
        failure = results.get(check, "The script did not get this far.")
        assert failure is None, f"{failure}\n{output[-3000:]}"

    def _run(self, command, environment, folder, seconds=540):
        folder.mkdir()
        log, results = folder / "output.txt", folder / "results.json"
        results.write_text("{}")
        # To a file: a pipe would stay open for as long as ioHub does.
        with open(log, "w") as output:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
            try:
                status = process.wait(seconds)
            except subprocess.TimeoutExpired:
                status = "no end"
            finally:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()
        output = f"{log.read_text(errors='replace')}\nExit status: {status}"
        return json.loads(results.read_text()), output


@pytest.fixture(scope="module")
def lab(tmp_path_factory, need):
    need(importlib.util.find_spec("psychopy"), "needs PsychoPy: pip install bril[psychopy]")
    need(shutil.which("Xvfb") and shutil.which("xdotool"), "needs Xvfb and xdotool")
    folder = tmp_path_factory.mktemp("lab")
    (folder / "home" / ".psychopy3").mkdir(parents=True)
    (folder / "home" / ".psychopy3" / "userPrefs.cfg").write_text(PREFERENCES)
    options = ["-displayfd", "1", "-screen", "0", "640x400x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(
        ["Xvfb", *options], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as screen:
        try:
            display = f":{int(screen.stdout.readline())}"
            own = {"HOME": str(folder / "home"), "DISPLAY": display, "LP_NUM_THREADS": "0"}
            yield Lab(folder, {**os.environ, **own, "SDL_AUDIODRIVER": "dummy"})
        finally:
            screen.terminate()


@pytest.fixture
def isolated_lab(lab, need):
    """For tests that run beside the others, and so cannot share ioHub's port with them."""
    need(_isolation(), "needs a network namespace of its own: Linux, and unshare")
    return lab


@pytest.fixture
def makers_plugins(need):
    need((EXTRA / "makers").is_dir(), "needs the makers' plugins: bash .ci/psychopy")
    return EXTRA / "makers"


@pytest.fixture
def psychopy_2025(need):
    python = EXTRA / "2025" / "bin" / "python"
    need(python.exists(), "needs PsychoPy 2025: bash .ci/psychopy")
    return python


@pytest.fixture
def oldest_psychopy(need):
    """A Python with the oldest PsychoPy that is supported."""
    python = EXTRA / "oldest" / "bin" / "python"
    need(python.exists(), "needs PsychoPy 2024.2 on Python 3.10: bash .ci/psychopy")
    return python
