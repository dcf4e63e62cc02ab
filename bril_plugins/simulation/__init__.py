"""Simulated data whose truth is known."""

from bril_core import hookimpl
from bril_core.hookspecs import Functions
from bril_plugins.simulation.mixture import Mixture, simulate_mixture
from bril_plugins.simulation.screening import Screening, simulate_film
from bril_plugins.simulation.subject import Subject
from bril_plugins.simulation.visit import Simulation, simulate_recording

__all__ = [
    "Mixture",
    "Screening",
    "Simulation",
    "Subject",
    "simulate_film",
    "simulate_mixture",
    "simulate_recording",
]


@hookimpl
def bril_simulations() -> Functions:
    return {"subject": simulate_recording, "mixture": simulate_mixture, "film": simulate_film}
