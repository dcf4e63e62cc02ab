"""`bril demo --study`: a folder of simulated visits to practise on."""

from pathlib import Path
from typing import Any

import numpy as np

from bril_core import InputError, Recording
from bril_core.files import write_text
from bril_core.recording import REGION_COLUMNS, Screen
from bril_plugins.simulation import simulate_film, simulate_recording

#: The file in which a film's regions are written.
REGIONS = "regions.csv"
#: The simulated subject takes the screen to be 40° wide, which this geometry makes it.
_SCREEN = Screen((1920, 1080), (528, 297), 725)
_HEADER = """\
# units: px
# target_units: px
# origin: center
# screen_px: {0.size_px[0]:.0f}x{0.size_px[1]:.0f}
# screen_mm: {0.size_mm[0]:.0f}x{0.size_mm[1]:.0f}
# distance_mm: {0.distance_mm:.0f}
"""
_RATE, _SECONDS = 60, 2.0
#: Seconds of the film, which are enough for most viewers and quick to fit.
_FILM_SECONDS = 120.0
#: The share of time that its viewers are lost: little, so that only the one who ignores it fails.
_FILM_LOSS = 0.04
#: Two visits in every so many go wrong: the third, and the fifth.
_CYCLE, _INATTENTIVE, _SHIFTED = 12, 3, 5
#: The head shifts by this many degrees, after this share of the trials.
_SHIFT, _BEFORE_SHIFT = 6.0, 2 / 3


def write(folder: Path, subjects: int, seed: int, **design: Any) -> dict[Path, str]:
    """Write the visits, over no file but the same ones.

    Args:
        folder: Where they go.
        subjects: How many.
        seed: Another gives other subjects.
        **design: `layout`, `repeats` and `attention`, as for `simulate_recording`.

    Returns:
        Each file, with what went wrong in that visit, if anything.
    """
    trials = design["layout"] * design["repeats"]
    last_good = round(_BEFORE_SHIFT * trials)
    troubles: dict[int, tuple[str, dict[str, Any]]] = {
        _INATTENTIVE: ("never looks at the targets", {"attention": 0.0}),
        _SHIFTED: (
            f"shifts its head after trial {last_good} of {trials}",
            {"steps": {last_good * _SECONDS: _SHIFT}},
        ),
    }
    visits = {}
    for number in range(1, subjects + 1):
        note, trouble = troubles.get(number % _CYCLE, ("", {}))
        own = {"seed": _own_seed(seed, number)} | design | trouble
        made = simulate_recording(duration=_SECONDS, rate=_RATE, eyes=2, untidy=True, **own)
        visits[_name(number, subjects)] = _as_csv(made.recording, _SCREEN), note
    return _written(folder, visits)


def write_film(folder: Path, subjects: int, seed: int, watching: float | None) -> dict[Path, str]:
    """Write visits to one film with no dots, and its `REGIONS`. Returns what `write` does."""
    import pandas as pd

    files = {}
    for number in range(1, subjects + 1):
        ignores = number % _CYCLE == _INATTENTIVE
        visit = simulate_film(
            duration=_FILM_SECONDS,
            rate=_RATE,
            watching=0.0 if ignores else watching,
            loss=_FILM_LOSS,
            film_seed=seed,
            seed=_own_seed(seed, number),
        ).recording
        files[_name(number, subjects)] = _as_csv(visit, visit.screen), "ignores the film" * ignores
    assert visit.regions is not None
    table = pd.DataFrame(visit.regions.to_dict()).sort_values(["start", "name"]).round(2)
    columns = ["stimulus", *REGION_COLUMNS, "shape", "angle"]
    text = table[columns].to_csv(index=False, lineterminator="\n")
    return _written(folder, files | {REGIONS: (text, "lists what the film shows, where and when")})


def _own_seed(seed: int, number: int) -> int:
    return int(np.random.default_rng([seed, number]).integers(2**31))


def _name(number: int, subjects: int) -> str:
    return f"baby{number:0{max(len(str(subjects)), 2)}}.csv"


def _written(folder: Path, files: dict[str, tuple[str, str]]) -> dict[Path, str]:
    """Write each name's text, unless another file is in the way. Returns each path's note."""
    for name, (text, _) in files.items():
        path = folder / name
        if path.exists() and (not path.is_file() or path.read_bytes() != text.encode()):
            raise InputError(f"{path} exists, and is not this simulated visit. Name a new folder.")
    for name, (text, _) in files.items():
        write_text(folder / name, text)
    return {folder / name: note for name, (_, note) in files.items()}


def _as_csv(recording: Recording, screen: Screen) -> str:
    import pandas as pd

    assert recording.time is not None
    table: dict[str, Any] = {"time_s": recording.time.round(4)}
    places = recording.eyes
    if recording.targets is None:
        table["stimulus"] = recording.stimuli[0].name
    else:
        table["trial"], places = recording.trials, {"target": recording.targets, **places}
    for name, pairs in places.items():
        table[f"{name}_x"], table[f"{name}_y"] = pairs.round(1).T
    header = _HEADER.format(screen)
    return header + str(pd.DataFrame(table).to_csv(index=False, lineterminator="\n"))
