"""Simulated calibrations of every kind, Chromium, and a JupyterLab on loopback."""

import contextlib
import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from importlib.util import find_spec
from types import SimpleNamespace

import numpy as np
import pytest

from bril_core import bril, calibrate_recording
from bril_plugins.simulation import simulate_mixture, simulate_recording

#: Seconds. Tests wait for a condition, never for a time, so this only bounds a failure.
PATIENCE = 180


@pytest.fixture(scope="session")
def recording():
    return simulate_recording(attention=0.6, rate=120, seed=1).recording


@pytest.fixture(scope="session")
def accepted(recording):
    cal = calibrate_recording(recording)["gaze"]
    assert cal.ok
    return cal


@pytest.fixture(scope="session")
def rejected():
    """A subject who ignores the targets."""
    cal = calibrate_recording(simulate_recording(attention=0, rate=60, seed=2).recording)["gaze"]
    assert not cal.ok
    return cal


@pytest.fixture(scope="session")
def binocular(recording):
    """The left eye stands, and the right was never seen, so it has no map."""
    gaze = recording.eyes["gaze"]
    both = calibrate_recording(replace(recording, eyes={"left": gaze, "right": gaze * np.nan}))
    assert both["left"].ok and both["right"].mapping is None
    return both


@pytest.fixture(scope="session")
def mixture():
    return simulate_mixture(share=0.5, seed=3)


@pytest.fixture(scope="session")
def result(mixture):
    return bril(mixture.data)


@pytest.fixture(scope="session")
def two_eyes():
    both = calibrate_recording(simulate_recording(eyes=2, attention=0.7, rate=60, seed=1).recording)
    assert all(cal.ok for cal in both.eyes.values())
    return both


@pytest.fixture(scope="session")
def pursued():
    recording = simulate_recording(layout=None, path="cover", attention=0.8, rate=60, seed=1)
    cal = calibrate_recording(recording.recording)["gaze"]
    assert cal.ok and cal.pursuit
    return cal


@pytest.fixture(scope="session")
def shifted():
    """36 trials of 2 s, with a shift of the head before the 19th."""
    return simulate_recording(repeats=4, attention=0.8, steps={36: 5}, rate=60, seed=1).recording


def _write(recording, path):
    columns = [recording.time, recording.trials, recording.targets, recording.eyes["gaze"]]
    header = "time_s,trial,target_x,target_y,x,y"
    np.savetxt(path, np.column_stack(columns), "%.7g", ",", header=header, comments="")
    return path


@pytest.fixture(scope="session")
def recording_file(recording, tmp_path_factory):
    return _write(recording, tmp_path_factory.mktemp("data") / "visit.csv")


@pytest.fixture
def study_folder(recording, shifted, tmp_path, monkeypatch):
    """Two subjects, one of whom needs a repair. The working directory is its parent."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study").mkdir()
    _write(recording, tmp_path / "study" / "good.csv")
    _write(shifted, tmp_path / "study" / "shifted.csv")
    return tmp_path / "study"


@pytest.fixture(scope="session")
def explore(need):
    need(all(map(find_spec, ("ipywidgets", "anywidget", "plotly"))), "needs the notebook extra")
    from bril_widgets import explore

    return explore


@pytest.fixture(scope="module")
def browser(need):
    names = (os.environ.get("BRIL_CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    need(program and find_spec("playwright"), "needs Playwright, and Chromium on PATH")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE * 1000)
    flags = [
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=program, args=flags, timeout=PATIENCE * 1000
        )
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    """A page that lists its script errors in `errors`, and in `fetched` the addresses beyond
    this computer that it wanted, none of which is contacted."""
    context = browser.new_context(viewport={"width": 1400, "height": 1700})
    context.set_default_timeout(PATIENCE * 1000)
    page = context.new_page()
    page.errors, page.fetched = [], []
    page.on("pageerror", lambda error: page.errors.append(str(error)))

    def refuse(route):
        page.fetched.append(route.request.url)
        route.abort()

    context.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), refuse)
    yield page
    context.close()


def _private_jupyter(home):
    """Environment variables that keep Jupyter away from the user's own settings and kernels."""
    names = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    names += ("JUPYTERLAB_SETTINGS_DIR", "JUPYTERLAB_WORKSPACES_DIR")
    kernel = home / "JUPYTER_DATA_DIR" / "kernels" / "python3"
    kernel.mkdir(parents=True)
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = {"argv": argv, "display_name": "Python 3", "language": "python"}
    (kernel / "kernel.json").write_text(json.dumps(spec))
    return {name: str(home / name) for name in names} | {"JUPYTER_PREFER_ENV_PATH": "0"}


@pytest.fixture
def private_jupyter(tmp_path_factory, monkeypatch):
    for name, value in _private_jupyter(tmp_path_factory.mktemp("jupyter")).items():
        monkeypatch.setenv(name, value)
    # Left to itself, the kernel picks the backend that shows figures inline.
    monkeypatch.delenv("MPLBACKEND", raising=False)


@pytest.fixture(scope="module")
def lab(need, explore, tmp_path_factory):
    """A JupyterLab's `url`, `token` and `folder`."""
    need(find_spec("jupyterlab"), "needs JupyterLab")
    home, folder = tmp_path_factory.mktemp("jupyter"), tmp_path_factory.mktemp("notebooks")
    token = secrets.token_hex(16)
    environment = os.environ | _private_jupyter(home) | {"JUPYTER_TOKEN": token}
    settings = {
        "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
        "notebook-extension/tracker": {"windowingMode": "none"},
    }
    for name, values in settings.items():
        path = home / "JUPYTERLAB_SETTINGS_DIR" / "@jupyterlab" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values))
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"),
        *("--ip=127.0.0.1", "--port=0", f"--ServerApp.root_dir={folder}"),
        "--ServerApp.terminals_enabled=False",
        "--LabApp.news_url=",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
        "--LabApp.expose_app_in_browser=True",
    ]
    with open(home / "log", "w") as log:
        server = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
    try:
        deadline, port = time.monotonic() + PATIENCE, None
        while not port:
            assert server.poll() is None and time.monotonic() < deadline, (home / "log").read_text()
            time.sleep(0.2)
            for info in (home / "JUPYTER_RUNTIME_DIR").glob("jpserver-*.json"):
                with contextlib.suppress(ValueError):
                    port = json.loads(info.read_text())["port"]
        yield SimpleNamespace(url=f"http://127.0.0.1:{port}", token=token, folder=folder)
    finally:
        server.terminate()
        try:
            server.wait(60)
        except subprocess.TimeoutExpired:
            server.kill()


@pytest.fixture
def notebook(lab, page):
    """`notebook(*cells)` opens a new notebook in JupyterLab and runs its first cell. It returns a
    function that runs the cell of a given index."""

    def run(index):
        page.evaluate(
            """async (index) => {
                window.jupyterapp.shell.currentWidget.content.activeCellIndex = index;
                await window.jupyterapp.commands.execute("notebook:run-cell");
            }""",
            index,
        )

    def start(*sources):
        import nbformat.v4

        name = f"{secrets.token_hex(4)}.ipynb"
        document = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(s) for s in sources])
        document.metadata["kernelspec"] = {"name": "python3", "display_name": "Python 3"}
        nbformat.write(document, lab.folder / name)
        page.goto(f"{lab.url}/doc/tree/{name}?reset&token={lab.token}")
        page.wait_for_function(
            """() => {
                const context = window.jupyterapp?.shell.currentWidget?.sessionContext;
                const kernel = context?.session?.kernel;
                return kernel?.connectionStatus === "connected" && kernel.status === "idle";
            }"""
        )
        page.evaluate("window.jupyterapp.restored.then(() => jupyterapp.shell.collapseLeft())")
        run(0)
        return run

    return start


@pytest.fixture(scope="session")
def pictures():
    """Three pictures at changing places and no targets. The one looked at has a hostile name."""
    visit = simulate_recording(
        attention=0.85, rate=60, eyes=2, gain=(1, 1), offset=(150, 90), seed=1
    )
    rng, rows = np.random.default_rng(0), []
    for k, target in enumerate(visit.recording.targets[::120]):
        others = rng.choice(visit.targets[(visit.targets != target).any(axis=1)], 2, replace=False)
        names = ("cat" if k % 2 else "<img src=x>$\\x$", "dog", "cup")
        shared = {"start": 2 * k, "end": 2 * k + 2, "width": 160, "height": 120}
        shared["stimulus"] = f'<b>"{k}'
        places = zip(names, (target, *others), strict=True)
        rows += [shared | {"name": name, "x": x, "y": y} for name, (x, y) in places]
    return replace(visit.recording, targets=None, trials=None, units="px", regions=rows)


@pytest.fixture(scope="session")
def viewed(pictures):
    both = calibrate_recording(pictures, fit_regions={"dog": False})
    assert both.ok and "cat" in both["left"].viewing.used
    return both
