"""Distances are the same along both axes, whatever the units."""

from dataclasses import replace

import pytest

from bril_core import Screen, validate
from bril_core.recording import aspect_of
from bril_plugins.simulation import simulate_recording

SCREEN = Screen((2000, 500), (800, 200), 600)


def test_only_norm_and_fraction_on_a_known_screen_are_uneven():
    units = ["norm", "Fractions", "height", "px", None]
    assert [aspect_of(each, SCREEN) for each in units] == [4, 4, 1, 1, 1]
    assert aspect_of("norm", Screen(size_mm=(400, 200))) == 2 and aspect_of("norm", Screen()) == 1


def test_validate_finds_the_same_groups_in_norm_as_in_pixels():
    made = simulate_recording(extent=(1000, 250), gain=(1, 1), offset=(0, 0), repeats=2).recording
    pixels = replace(made, units="px", origin="center", screen=SCREEN)
    eyes, targets = {"gaze": made.eyes["gaze"] / (1000, 250)}, made.targets / (1000, 250)
    norm = replace(pixels, eyes=eyes, targets=targets, units="norm", target_units="norm")
    expected = validate(pixels).mean("gaze", group=True)
    assert validate(norm).mean("gaze", group=True) == pytest.approx(expected)
