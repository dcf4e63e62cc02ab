"""The oldest PsychoPy that is supported, that of 2025, and the newest."""

from pathlib import Path

import pytest

SCRIPT = Path(__file__).with_name("versions") / "builder_run.py"
BOTH = [
    "the_plugin_loads_and_offers_its_tracker_once",
    "one_command_tries_the_examples_set_up",
    "a_file_without_a_later_field_keeps_its_meaning",
]
pytestmark = [
    pytest.mark.psychopy,
    pytest.mark.slow,
    pytest.mark.xdist_group("versions"),
    pytest.mark.timeout(600),
]


@pytest.mark.parametrize("check", [*BOTH, "the_routine_and_the_component_run"])
def test_oldest(isolated_lab, oldest_psychopy, check):
    isolated_lab.assert_passes(f"check_{check}", SCRIPT, "oldest", python=oldest_psychopy)


@pytest.mark.parametrize("check", [BOTH[0], BOTH[2], "the_routine_and_the_component_run"])
def test_2025(isolated_lab, psychopy_2025, check):
    isolated_lab.assert_passes(f"check_{check}", SCRIPT, "2025", python=psychopy_2025)


@pytest.mark.parametrize("check", BOTH)
def test_newest(isolated_lab, check):
    isolated_lab.assert_passes(f"check_{check}", SCRIPT, "newest")
