"""An experiment that runs with the simulated tracker: `python -m bril_psychopy.example`."""

from pathlib import Path

#: Copy it before opening it, since PsychoPy writes the script and the data beside it.
PATH = Path(__file__).with_name("bril_example.psyexp")
