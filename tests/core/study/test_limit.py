"""`max_error` is held against the summary's bound, and decides only who is in the study."""

from dataclasses import replace

from bril_core import CalibrationSet

BEN = "b/ben.csv"


def test_a_limit_just_over_the_bound_changes_nothing_and_one_just_under_rejects(run):
    free = run()[BEN]
    assert max(own["error_bound"] for own in free.eyes.values()) > 1.01 * free.error_bound
    within = run(max_error=1.01 * free.error_bound)[BEN]
    assert (within.status, within.error_bound, within.eyes) == (
        "accepted",
        free.error_bound,
        free.eyes,
    )
    assert run(max_error=0.99 * free.error_bound)[BEN].reasons == ["over_limit"]


def test_the_limit_holds_for_a_repair_that_is_kept_as_it_was_saved(run):
    study = run()
    eyes = study.calibrations(BEN).eyes
    edited = CalibrationSet({eye: replace(own, error_bound=50.0) for eye, own in eyes.items()})
    edited.eyes["left"] = replace(edited["left"], coefficients=eyes["right"].coefficients)
    kept = study.repair(BEN, edited)
    assert kept.repair == "kept as it was saved"
    assert run(max_error=0.99 * kept.error_bound)[BEN].reasons == ["over_limit"]
    assert run(max_error=1.01 * kept.error_bound)[BEN].status == run()[BEN].status == "accepted"
