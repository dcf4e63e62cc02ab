"""The table of options, and what follows from it."""

import argparse
import inspect
from dataclasses import fields

import numpy as np
import pytest

from bril_core import InputError, calibrate, calibrate_recording
from bril_core.calibration import OPTIONS, Option, pipeline
from bril_core.calibration.arguments import Inputs
from bril_core.calibration.options import defaults
from bril_core.study import Job
from bril_core.study.repairs.repair import laid_over
from bril_plugins.commands import job
from bril_plugins.simulation import simulate_recording

PARAMETERS = inspect.signature(calibrate).parameters
INPUTS = {each.name for each in fields(Inputs)}


def test_the_signature_has_the_inputs_and_the_options_with_their_defaults():
    declared = {name: each.default for name, each in PARAMETERS.items() if name not in INPUTS}
    assert declared == {name: option.default for name, option in OPTIONS.items()}
    assert set(PARAMETERS) >= INPUTS
    assert all(f"\n    {name}: " in inspect.getdoc(calibrate) for name in PARAMETERS)


def test_calibrate_hands_on_every_argument_under_its_own_name(monkeypatch):
    def stop(inputs, options):
        raise StopIteration(inputs | options)

    monkeypatch.setattr(pipeline, "Inputs", dict)
    monkeypatch.setattr(pipeline, "job_of", stop)
    given = {name: object() for name in PARAMETERS}
    with pytest.raises(StopIteration) as stopped:
        calibrate(**given)
    assert stopped.value.value == given


def test_every_option_is_saved_and_has_a_flag():
    settings = calibrate_recording(simulate_recording(seed=1).recording)["gaze"].settings
    assert settings == defaults() | {"center": "kernel-peak"}
    parser = argparse.ArgumentParser()
    job.add_arguments(parser)
    assert set(OPTIONS) <= set(vars(parser.parse_args([])))


@pytest.mark.parametrize(
    "wrong",
    [
        {"skip": -1},
        {"max_error": np.inf},
        {"max_iterations": 0},
        {"random_state": -1},
        {"mapping": len},
        {"exclude_targets": [(1, 2, 3)]},
        {"exclude_targets": 3},
        {"exclude_trials": [[1]]},
        {"pins": [((0, 0), (np.nan, 0))]},
    ],
    ids=str,
)
def test_a_recording_and_a_study_refuse_a_value_in_the_same_words(wrong):
    with pytest.raises(InputError, match=f"{next(iter(wrong))} must be") as alone:
        calibrate_recording(simulate_recording(seed=1).recording, **wrong)
    with pytest.raises(InputError) as study:
        Job.of(**wrong)
    assert str(alone.value) == str(study.value)


def test_a_misspelt_option_is_refused():
    with pytest.raises(TypeError, match="skipp"):
        calibrate_recording(simulate_recording(seed=1).recording, skipp=0.1)


def test_one_row_gives_an_option_its_check_its_flag_and_its_place_in_a_repair(monkeypatch):
    option = Option("lamps", "switches", None, "which lamps are lit")
    monkeypatch.setitem(OPTIONS, "lamps", option)
    parser = argparse.ArgumentParser()
    job.add_arguments(parser)
    given = job.options(parser.parse_args(["--lamps", "a=no", "--lamps", "b=yes"]))
    assert Job.of(**given).options == {"lamps": {"a": False, "b": True}}
    assert option.saved(None) == {} and not option.accepts({"a": 1}) and not option.accepts(None)
    study, own, before = {"a": True, "b": True, "c": True}, {"a": False}, {"b": True}
    assert laid_over("lamps", study, own, before) == {"a": False, "c": True}
