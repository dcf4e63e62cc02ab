"""A whole simulated visit to a film: perhaps some dots, the film, and test dots afterwards."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bril_core import InputError, Recording
from bril_core.recording import Screen, Span
from bril_core.types import Array
from bril_plugins.simulation.film import STIMULUS, make_film, region_table
from bril_plugins.simulation.layouts import showing_order, still_targets
from bril_plugins.simulation.viewer import Viewer
from bril_plugins.simulation.visit import Simulation, record_targets

#: Half the screen's width and height in pixels. A film of this shape fills its width.
_EXTENT, _FILM_SHAPE = (840.0, 525.0), 16 / 9
#: The screen's width in millimetres, and a distance from which it is 40 degrees wide.
_WIDTH_MM, _DISTANCE_MM = 474.0, 679.0
#: Seconds for which each dot is shown, and how often each of the nine test dots is.
_DOT_SECONDS, _TEST_REPEATS = 2.0, 2
#: For a tracker that has a calibration of its own: by how much its gains may differ from 1, and
#: the range of its offset in degrees.
_OWN_CALIBRATION = {"fair": (0.06, (0.3, 2.0)), "poor": (0.2, (2.0, 6.0))}
#: The range of raw units that a pixel makes in a raw signal, and the most that its offset can be.
_RAW_GAIN, _RAW_OFFSET = (0.005, 0.02), 20.0


@dataclass(frozen=True, eq=False)
class Screening(Simulation):
    """A simulated film's recording. Its `targets` and `truth` are those of the test dots.

    Attributes:
        later: The test dots, shown after the film on the same clock. No fit should see them.
        gaze: (n, 2) where on the screen the viewer truly looked during the film; NaN before it.
    """

    later: Recording
    gaze: Array


def simulate_film(
    *,
    duration: float = 240.0,
    rate: float = 60.0,
    dots: int | str | ArrayLike | None = None,
    watching: float | None = None,
    tracker: str = "poor",
    eyes: int = 2,
    film_seed: int = 0,
    seed: int = 0,
    **subject: Any,
) -> Screening:
    """A child who watches a film of people with toys, and the regions that a lab drew on it.

    Args:
        duration: The film's seconds. A shorter film is the beginning of a longer one.
        rate: Samples per second.
        dots: A layout of `simulate_recording`, such as 5, that is shown once before the film.
        watching: The share of looks that go to the film; 0 ignores it. None draws about 0.8.
        tracker: `poor` is 2 to 6 degrees off, with gains of 0.8 to 1.2. `fair` is about 1.5 degrees
            off. `raw` has units of its own, and either axis may be mirrored.
        eyes: 1 gives `gaze`, and 2 gives `left` and `right`.
        film_seed: The same seed gives the same film, and the same places within its things that
            all viewers favour.
        seed: The same seed gives the same viewer and tracker.
        **subject: The other keywords of `Subject`, which is `untidy` here unless told otherwise.
            A `gain` or an `offset` goes before that of `tracker`.

    Returns:
        The recording and its truth. Places are in pixels from the screen's centre, with y up.
    """
    if eyes not in (1, 2):
        raise InputError(f"A simulated recording has 1 or 2 eyes, not {eyes!r}.")
    if not (0 < duration < np.inf and (watching is None or 0 <= watching <= 1)):
        raise InputError(
            f"A film's duration is above 0, and watching from 0 to 1; got {duration}, {watching}."
        )
    rng = np.random.default_rng([seed, 1])
    subject = {"extent": _EXTENT, "untidy": True} | subject
    degree = Viewer(extent=subject["extent"]).degree
    who = Viewer(watching, seed, rate=rate, **(_own_map(tracker, degree, rng) | subject))

    def show(targets: Array, repeats: int) -> Recording:
        order = showing_order(len(targets), repeats, "shuffled", rng)
        return record_targets(who, [(targets[k], round(_DOT_SECONDS * rate)) for k in order], eyes)

    first = None if dots is None else show(still_targets(dots, who.extent, rng), 1)
    onset = who.time
    shots = make_film(duration, who.extent[0] / degree / np.array([1, _FILM_SHAPE]), film_seed)
    gaze = who.watch(shots)
    visit = Recording(
        eyes=who.tracked(gaze, eyes),
        time=np.arange(round(who.time * rate)) / rate,
        screen=Screen(
            tuple((2 * who.extent).tolist()),
            tuple((who.extent / who.extent[0] * _WIDTH_MM).tolist()),
            _DISTANCE_MM,
        ),
        units="raw" if tracker == "raw" else "px",
        target_units="px",
        origin="center",
        rate=rate,
        format="simulated",
        source="simulated viewer",
        stimuli=(Span(onset, onset + duration, STIMULUS),),
        regions=region_table(shots, degree, onset),  # type: ignore[arg-type]
    )
    if first is not None:
        visit, gaze = _after(first, visit), np.vstack([np.full((len(first), 2), np.nan), gaze])
    tests, ended = still_targets(9, who.extent, rng), who.time
    later = show(tests, _TEST_REPEATS)
    later = replace(
        visit,
        eyes=later.eyes,
        time=ended + np.arange(len(later)) / rate,
        targets=later.targets,
        trials=later.trials,
        stimuli=(),
        regions=None,
    )
    return Screening(visit, tests, who.to_raw(tests), who, later, gaze)


def _own_map(tracker: str, degree: float, rng: np.random.Generator) -> dict[str, Array]:
    """The `gain` and `offset` of this kind of tracker."""
    if tracker == "raw":
        gain = rng.uniform(*_RAW_GAIN) * rng.uniform(0.8, 1.2, 2) * rng.choice([-1, 1], 2)
        return {"gain": gain, "offset": rng.uniform(-_RAW_OFFSET, _RAW_OFFSET, 2)}
    if tracker not in _OWN_CALIBRATION:
        raise InputError(f"A simulated tracker is 'fair', 'poor' or 'raw', not {tracker!r}.")
    spread, degrees = _OWN_CALIBRATION[tracker]
    offset = rng.uniform(*degrees) * degree * np.exp(2j * np.pi * rng.random())
    return {
        "gain": 1 + rng.uniform(-spread, spread, 2),
        "offset": np.array([offset.real, offset.imag]),
    }


def _after(dots: Recording, film: Recording) -> Recording:
    """The film's recording with the dots' samples in front. The film is one more trial."""
    assert dots.targets is not None
    assert dots.trials is not None
    return replace(
        film,
        eyes={eye: np.vstack([dots.eyes[eye], gaze]) for eye, gaze in film.eyes.items()},
        targets=np.vstack([dots.targets, np.full((len(film), 2), np.nan)]),
        trials=np.append(dots.trials, np.full(len(film), dots.trials[-1] + 1)),
    )
