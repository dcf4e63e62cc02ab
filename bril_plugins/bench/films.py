"""Simulated viewers of films, with what each case fits on and the later dots that score it."""

from dataclasses import replace
from typing import Any

import numpy as np

from bril_core import Recording
from bril_plugins.bench.infants import Visit
from bril_plugins.simulation import simulate_film

#: The keywords of `simulate_film` for each case. Unless the tracker is spoilt, it is about 1.5
#: degrees off, so that a poor fit does harm.
CASES: dict[str, dict[str, Any]] = {
    "The film": {},
    "The film, spoilt": {"tracker": "poor"},
    "Its first 30 s": {"duration": 30},
    "Its faces alone": {},
    "The film and five dots": {"dots": 5},
    "Five dots alone": {"dots": 5},
    "A viewer who ignores it": {"watching": 0},
}


def film_case(case: str, seed: int) -> tuple[Recording, Visit]:
    """Returns the recording to fit on and the dots to score on, in degrees.

    Each seed has a viewer and a film of its own, which are the same in every case.
    """
    made = simulate_film(seed=seed, film_seed=seed, **({"tracker": "fair"} | CASES[case]))
    visit, later, degree = made.recording, made.later, made.subject.degree
    assert visit.regions is not None
    table = visit.regions.to_dict()
    table |= {key: table[key] / degree for key in ("x", "y", "width", "height")}
    if case == "Its faces alone":
        faces = np.char.startswith(table["name"].astype(str), "face")
        table = {key: column[faces] for key, column in table.items()}
    fit = replace(
        visit,
        eyes={eye: gaze / degree for eye, gaze in visit.eyes.items()},
        targets=None if visit.targets is None else visit.targets / degree,
        units="deg",
        target_units="deg",
        regions=None if case == "Five dots alone" else table,  # type: ignore[arg-type]
    )
    time, targets, trials = map(np.asarray, (later.time, later.targets, later.trials))
    eyes = {eye: gaze / degree for eye, gaze in later.eyes.items()}
    return fit, Visit(f"viewer {seed}", eyes, time, targets / degree, trials, np.ones(len(time)))
