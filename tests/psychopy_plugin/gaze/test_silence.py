"""A tracker that stops sending."""

import itertools

import pytest

from bril_psychopy.gaze.silence import Silence


def reported(pulses, quiet=False, step=0.25):
    """The time at which it is first reported, with a look after each step."""
    pulse = None
    silence = Silence(lambda: pulse, quiet)
    for count, pulse in enumerate(pulses):  # noqa: B007
        silence.look(count * step)
        if silence.since is not None:
            return count * step
    return None


@pytest.mark.parametrize(("quiet", "seconds"), [(False, 1.5), (True, 10)])
def test_a_last_sample_that_stays_is_reported(quiet, seconds):
    assert reported([1] * 99, quiet) == seconds


def test_a_tracker_that_sends_or_was_stopped_is_not():
    assert reported([*range(1, 50), *[None] * 50, 0, 0, *range(50, 99)]) is None


def test_slow_frames_are_no_silence():
    assert reported([1, 1, 2, 2, 3], step=5) is None


def test_recordings_that_are_each_too_short_add_up():
    assert reported(itertools.islice(itertools.cycle([0, 0, None]), 30)) is not None
