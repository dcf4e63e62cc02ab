"""Checks of mappings, readers, commands, simulations and views, and of a whole package."""

import argparse
import contextlib
import dataclasses
import io
import json
import os
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bril_core import registry
from bril_core.errors import BrilError, InputError
from bril_core.reading import ReadOptions, Source
from bril_core.reading.dispatch import _checked, check_options
from bril_core.recording.model import Recording
from bril_core.testing._probe import STRANGERS, Probe
from bril_core.types import Array


def check_installed(package: str) -> None:
    """Check that an installed package's plugins all load, and that each method has its line.

    Args:
        package: The name under `[project]` in its `pyproject.toml`.
    """

    def is_ours(name: str) -> bool:
        return re.sub(r"[-_.]+", "-", name.lower()) == re.sub(r"[-_.]+", "-", package.lower())

    problems = [str(failure) for failure in registry.failures() if is_ours(failure.package)]
    methods = [m for kind in registry.KINDS for m in registry.methods(kind) if is_ours(m.package)]
    problems += [f"The {m} has no docstring for `bril plugins`." for m in methods if not m.summary]
    if not methods and not problems:
        problems.append(
            f"No installed package {package!r} adds anything. Name its module under "
            "[project.entry-points.bril] in pyproject.toml, and install it again."
        )
    if problems:
        raise AssertionError("\n".join(problems))


def check_mapping(mapping: Any) -> None:
    """Check a `Mapping`, or the name of one.

    Its fit must be finite and repeatable, survive the trip through JSON, reproduce a signal that
    is already right, ignore a target of no weight, and meet too few targets with a `ValueError`
    or with finite coefficients. Applying it must keep the shape and leave NaN as NaN.
    """
    probe = Probe("mappings", mapping)
    mapping = probe.function
    probe.require(mapping.summary and mapping.parameters >= 0, "needs a summary and parameters.")
    grid = np.stack(np.meshgrid(*[np.linspace(-1, 1, 5)] * 2), axis=2).reshape(-1, 2)
    targets, ones = grid * (800, 450), np.ones(len(grid))
    bent = targets * (1.1, 0.9) + (30, -20) + 15 * grid[:, ::-1] ** 2

    def mapped(situation: str, raw: Array, goals: Array, weights: Array) -> Array:
        with probe.guarded(situation):
            fitted = np.asarray(mapping.fit(raw.copy(), goals.copy(), weights.copy()), dtype=float)
            probe.require(np.isfinite(fitted).all(), f"fits NaN or infinity to {situation}.")
            stored = np.array(json.loads(json.dumps(fitted.tolist())), dtype=float)
            gaze = np.vstack([raw[: len(grid)], [np.nan, np.nan]])
            before = gaze.copy()
            screen = np.asarray(mapping.apply(stored, gaze))
            empty = np.shape(mapping.apply(stored, np.empty((0, 2))))
        probe.require(
            (screen.shape, empty) == (gaze.shape, (0, 2)), "must map (n, 2) to (n, 2), for any n."
        )
        probe.require(np.array_equal(gaze, before, equal_nan=True), "changes the gaze it is given.")
        probe.require(np.isnan(screen[-1]).all(), "must leave a missing sample as NaN.")
        probe.require(np.isfinite(screen[:-1]).all(), f"maps {situation} to NaN or infinity.")
        return screen[:-1]

    error = np.abs(mapped("a perfect signal", targets, targets, ones) - targets).max()
    probe.require(error < 1, f"moves a signal that is already right by {error:.3g} px.")
    first, second = (mapped("a distorted signal", bent, targets, ones) for _ in range(2))
    probe.require(np.allclose(first, second), "gave two fits for the same input.")
    stray = np.vstack([bent, [100, 100]]), np.vstack([targets, [-700, 400]]), np.append(ones, 1e-12)
    probe.require(
        np.abs(mapped("a target of no weight", *stray) - first).max() < 1,
        "is pulled by a target of no weight.",
    )
    for situation, rows in [("one target", [0]), ("targets in a row", range(5))]:
        with probe.guarded(situation), contextlib.suppress(ValueError):
            fitted = mapping.fit(bent[list(rows)], targets[list(rows)], ones[list(rows)])
            probe.require(
                np.isfinite(fitted).all(), f"fits NaN to {situation}. Raise ValueError instead."
            )


def check_reader(reader: Any, path: str | os.PathLike[str], **options: Any) -> None:
    """Check a `Reader`, or the name of one, on a small file in its format.

    It must claim the file more strongly than any other installed reader, and decline files that
    are no recordings; return a well-formed `Recording`, the same each time; and meet a copy that
    is cut short with what is left of it or with `source.error(...)`.

    Args:
        reader: A registered name or the `Reader`.
        path: The sample file. Files that it needs beside it must be there.
        options: Those of `read_recording`.
    """
    probe, path, settings = Probe("readers", reader), Path(path), check_options(options)
    reader = probe.function
    probe.require(reader.summary, "needs a summary for `bril plugins`.")

    def score(judge: Any, file: Path) -> float:
        return float(judge.detect(Source(file, encoding=settings.encoding)))

    with probe.guarded(path.name):
        own = score(reader, path)
        first, second = (_read(probe, path, settings) for _ in range(2))
    probe.require(own > 0, f"does not recognise {path.name}.")
    for other in registry.methods("readers"):
        if other.function != reader:
            probe.require(
                score(other.function, path) < own,
                f"loses {path.name} to the {other}. Return a higher score from `detect`.",
            )
    probe.require(_same(_arrays(first), _arrays(second)), f"reads {path.name} in two ways.")
    probe.require(
        any(np.isfinite(gaze).any() for gaze in first.eyes.values()),
        f"finds no gaze in {path.name}.",
    )
    with tempfile.TemporaryDirectory() as folder:
        copy, content = Path(folder, path.name), path.read_bytes()
        for situation, stranger in STRANGERS.items():
            other_file = Path(folder, "stranger")
            other_file.write_bytes(stranger)
            with probe.guarded(situation), contextlib.suppress(InputError):
                claim = score(reader, other_file)
                # A last resort may bid low on anything, to explain what the file lacks.
                if 0 < claim < 1:
                    _read(probe, other_file, settings)
                probe.require(claim <= 0, f"claims {situation}.")
        # The format may keep its settings in small files beside this one.
        for beside in sorted(path.parent.iterdir())[:50]:
            if beside.is_file() and beside.stat().st_size < 2**20:
                Path(folder, beside.name).write_bytes(beside.read_bytes())
        for share in (0.05, 0.5, 0.97):
            copy.write_bytes(content[: int(share * len(content)) + 1])
            situation = f"the first {share:.0%} of {path.name}"
            with probe.guarded(situation), contextlib.suppress(InputError):
                _read(probe, copy, settings)


def _read(probe: Probe, path: Path, settings: ReadOptions) -> Recording:
    source = Source(path, encoding=settings.encoding)
    return _checked(probe.function.read(source, settings), probe.method, source, settings)


def check_command(command: Any, arguments: Sequence[str] = (), *, status: int = 0) -> None:
    """Check a `Command`, or the name of one, by running it with and without `--json`.

    It must have a summary and a help text, return `status`, and under `--json` print one valid
    JSON document and nothing else.

    Args:
        command: A registered name or the `Command`.
        arguments: What follows the command's name on the command line.
        status: The exit status expected.
    """
    probe = Probe("commands", command)
    probe.require(probe.function.summary, "needs a summary for `bril --help`.")
    parser = argparse.ArgumentParser(prog=f"bril {probe.method.name}")
    parser.add_argument("--json", action="store_true")
    with probe.guarded("setting up its arguments"):
        probe.function.configure(parser)
        parser.format_help()
    for line in ([*map(str, arguments)], [*map(str, arguments), "--json"]):
        output = io.StringIO()
        with probe.guarded(f"the arguments {line}"), contextlib.redirect_stdout(output):
            try:
                returned = probe.function.run(parser.parse_args(line))
            except (BrilError, OSError):
                if status != 2:
                    raise
                continue
        probe.require(returned == status, f"returned {returned!r} for {line}, not {status}.")
        if "--json" in line:
            probe.require(
                _is_json(output.getvalue()),
                "must print one JSON document under --json, and nothing else. "
                "`bril_core.cli.print_json` does; progress goes to standard error.",
            )


def _is_json(text: str) -> bool:
    try:
        # Python reads NaN and Infinity, but they are not JSON.
        json.loads(text, parse_constant=int)
    except ValueError:
        return False
    return True


def check_simulation(simulation: Any, **options: Any) -> None:
    """Check a `(**options) -> simulated data` function, or the name of one.

    It must take a `seed`, and give the same arrays for the same seed and others for another.
    """
    probe = Probe("simulations", simulation)
    with probe.guarded(f"the options {options} and a seed"):
        first, again, other = (_arrays(probe.function(**{**options, "seed": s})) for s in (0, 0, 1))
    probe.require(first, "returned no array, alone or in a dataclass, dict or tuple.")
    probe.require(_same(first, again), "gave different data for the same seed.")
    probe.require(not _same(first, other), "gave the same data for another seed.")


def _arrays(value: Any) -> list[Array]:
    if isinstance(value, np.ndarray):
        return [value]
    if dataclasses.is_dataclass(value):
        value = [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, dict):
        value = list(value.values())
    return [a for each in value for a in _arrays(each)] if isinstance(value, list | tuple) else []


def _same(first: list[Array], second: list[Array]) -> bool:
    return len(first) == len(second) and all(
        np.array_equal(a, b, equal_nan=a.dtype.kind == b.dtype.kind == "f")
        for a, b in zip(first, second, strict=True)
    )


def check_view(view: Any, subject: Any = None, **options: Any) -> None:
    """Check a `(result, **options) -> HTML` function, or the name of one.

    It must return HTML that loads nothing from the network, and keep a user's text as text.

    Args:
        view: A registered name or the function.
        subject: What to show. By default, a calibration with markup in its eye's name and units;
            for the view named `index`, a study's rows with that calibration.
        options: Passed on to the view.
    """
    probe, markup = Probe("views", view), "<img src=x onerror=alert(1)>"
    if subject is None:
        from bril_core import CalibrationSet, calibrate

        places = np.array([(0, 0), (-400, -300), (400, -300), (-400, 300), (400, 300)], dtype=float)
        targets = np.repeat(np.tile(places, (3, 1)), 100, axis=0)
        gaze = 0.9 * targets + np.random.default_rng(0).normal(20, 5, targets.shape)
        trials = np.arange(len(gaze)) // 100
        subject = calibrate(gaze, targets, trials, eye=markup, units=markup, target_units=markup)
        if view == "index":
            row = {"name": markup, "problems": [markup], "warnings": [markup], "repair": markup}
            fitted = {"calibrations": CalibrationSet({markup: subject}), "repaired": True}
            subject = [row | fitted | {"status": "accepted"}, row | {"status": "failed"}]
    with probe.guarded(f"a {type(subject).__name__}"):
        page = probe.function(subject, **options)
    probe.require(
        isinstance(page, str) and re.search(r"<\w", page), "must return HTML as a string."
    )
    probe.require(markup not in page, "lets a user's text become markup. Use `html.escape`.")
    probe.require(
        not re.search(r"""(\ssrc=|<link[^>]*\shref=|url\()["']?(https?:)?//""", page),
        "loads something from the network, which a lab's computer may not have. Embed it.",
    )
