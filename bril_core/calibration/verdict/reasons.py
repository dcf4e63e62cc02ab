"""The reasons to reject a calibration: a function for each, listed in `_REASONS`.

Each gives its `Check`, if it rests on a figure, and a `Fault` if the calibration fails it. The
advice is for a finished recording, since a visit cannot be repeated.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from bril_core.calibration.findings import Check
from bril_core.calibration.inference.eye import Fitted, Request
from bril_core.calibration.inference.search import LEAST_EVIDENCE
from bril_core.calibration.looking.layout import mirrored_axes
from bril_core.calibration.model import Calibration
from bril_core.calibration.verdict.movement import Movement
from bril_core.calibration.verdict.regions import clock_advice, places_beside_regions
from bril_core.text import label_text

#: Evidence below this power of ten, which is 3 to 1 against, shows that gaze is unrelated.
_UNRELATED = -0.5
#: With less than this share of the samples usable, it shows only that the recording does not tell.
_WELL_RECORDED = 0.3
#: Noise, in layout sizes, from which it may be what hides the targets: a quarter of the way from
#: one of nine to the next, and about 2 degrees.
_BLURRED = 0.2
#: The most probability that quite different maps may have: with more, no bound could hold for nine
#: cases in ten. Less of it widens the bound.
_RIVALS = 0.1
#: The odds, as a power of ten, from which a step may reject. A doubtful one widens the bound.
_SURE_STEP = 2.0
#: Layout sizes below which a step only widens the bound, since the calibration is still of use.
_STEP_SIZES = 0.1
#: The same in degrees, which decides for a small layout.
_STEP_DEGREES = 1.0
#: The same in scatters of a look, which decides for a sloppy subject.
_STEP_SCATTERS = 5.0
#: Unless it is known that the subject followed, so many targets on each side must show a step:
#: with fewer, any gaze that goes from place to place would.
_VARIETY = 3
#: A mapping that was asked for is wrong if it errs by this many times the bound of `auto`.
_WORSE = 2.0
#: Layout sizes of error below which it only widens the bound, however well `auto` would do.
_PLAINLY = 0.15


@dataclass(frozen=True)
class Fault:
    """A key of `REASONS`, and the same in a lab's words with the remedy."""

    code: str
    text: str


@dataclass(frozen=True, eq=False)
class Case:
    """What a verdict is passed on.

    Attributes:
        calibration: Complete but for its verdict.
        rivals: The chance that a quite different map is the right one.
        bias: How far the saved mapping is from the shrunk map, and `doubt` that map's own error
            bound if a mapping was asked for; both in layout sizes.
    """

    calibration: Calibration
    fitted: Fitted
    asked: Request
    rivals: float = 0.0
    movement: Movement | None = None
    bias: float = 0.0
    doubt: float = 0.0


Findings = Iterator[Check | Fault]


def _what_and_advice(case: Case) -> tuple[str, str]:
    """What was shown, and what to try when gaze does not go with it."""
    if case.fitted.samples.of_regions.all():
        return "regions", " ".join(
            [
                *places_beside_regions(case.fitted.scene),
                "Check that the table lists all that was shown, on the recording's clock and where "
                "it lay on the screen (--stimulus-box). Failing that, use another calibration of "
                "this subject.",
            ]
        )
    return "targets", (
        "Check that the targets' positions and times are right; then look at it in the explorer, "
        "and pin any place that is plainly a target's. Failing that, use another calibration of "
        "this subject."
    )


def _has_samples(case: Case) -> Findings:
    samples = case.fitted.samples
    if len(samples.trial_targets) == 0 and samples.regions:
        yield Fault(
            "wrong_clock",
            f"No sample falls between {samples.regions.start.min():g} and "
            f"{samples.regions.end.max():g} s with a region up. Give the regions' times in seconds "
            "on the recording's clock, or from the onset of a stimulus that a column names.",
        )
    elif len(samples.trial_targets) == 0:
        text = "No sample has a target. Give the position of the target shown at each sample."
        yield Fault("no_targets", text)
    elif (
        len(samples.gaze) == 0
        and samples.excluded.all()
        and samples.path is None
        and not samples.regions
    ):
        yield Fault("no_samples", "Every trial is left out. Take some back in.")
    elif len(samples.gaze) == 0:
        yield Fault(
            "no_samples",
            f"There are no usable samples: of {samples.total}, {samples.missing} are missing and "
            f"{samples.saturated} saturated, and any others come with no target or just after its "
            "onset. Check that the right columns and times were read.",
        )
    elif case.fitted.scene is None:
        most = max(map(len, samples.of_target), default=0)
        yield Fault(
            "too_few_samples",
            f"No target has more than {most} usable samples, and "
            f"{case.asked.settings.smallest(2)} are needed. Give every sample of the recording, "
            "and not one row for each showing or fixation.",
        )


def _has_enough_targets(case: Case) -> Findings:
    scene = case.fitted.scene
    if scene and scene.looks.of_targets is None and not scene.samples.fitted.any():
        yield Fault(
            "too_few_targets",
            "No region may move the map: each has `fit` off, or has parts listed inside it, or is "
            "such a part. Fit those within which you measure nothing, with --fit-region NAME=yes.",
        )
    if scene and not scene.frame.on_screen and scene.positions == 1:
        yield Fault(
            "too_few_targets",
            "Only one target has usable samples. That corrects a signal in the targets' units, "
            "which this does not seem to be. Name its units if it is; if not, two targets are "
            "needed.",
        )


def _level(case: Case) -> Findings:
    if case.fitted.needs_baseline:
        yield Fault(
            "drifting",
            "The subject followed the targets, but the signal's baseline drifts so far that it "
            "hides them. Correct it with track_drift=True (--track-drift).",
        )


def _not_symmetric(case: Case) -> Findings:
    scene = case.fitted.scene
    if not scene or scene.frame.on_screen or not scene.looks.steady.all():
        return
    if unknown := mirrored_axes(scene.frame.extent):
        yield Fault(
            "ambiguous",
            "The regions never change their places, and are their own mirror image, so a raw "
            f"signal cannot tell {' or '.join(unknown)}. Add targets or regions that break the "
            "symmetry, or use the tracker's gaze on the screen.",
        )


def _followed(case: Case) -> Findings:
    c, samples = case.calibration, case.fitted.samples
    if c.evidence is not None and c.evidence >= LEAST_EVIDENCE:
        return
    if case.fitted.clock_offset is not None:
        yield Fault("wrong_clock", clock_advice(case.fitted.clock_offset))
    frame = case.fitted.scene.frame if case.fitted.scene else None
    if frame and frame.blur > _BLURRED:
        yield Fault(
            "too_noisy",
            f"The signal scatters by {c.distance_text(frame.blur * frame.unit)} within a look, "
            "which is too much to tell from these showings whether the subject followed. More "
            "showings, or targets further apart, would be needed.",
        )
    usable = len(samples.gaze) / samples.lengths.sum()
    what, advice = _what_and_advice(case)
    if usable >= _WELL_RECORDED and (c.evidence is None or c.evidence < _UNRELATED):
        yield Fault(
            "not_followed",
            f"Gaze did not follow the {what}: it is better explained without them than by any "
            f"likely map. {advice}",
        )
    else:
        yield Fault(
            "too_little_looking",
            f"There was too little looking at the {what} to rule out chance ({usable:.0%} of "
            f"the samples are usable, in {np.count_nonzero(samples.per_trial)} of "
            f"{len(samples.per_trial)} trials). {advice}",
        )


def _unambiguous(case: Case) -> Findings:
    yield Check("chance of a quite different map", case.rivals, _RIVALS, case.rivals <= _RIVALS)
    if case.rivals > _RIVALS:
        remedy = "In the explorer, pin the right place of one or two targets."
        if case.fitted.samples.of_regions.all():
            remedy = "List more of what was shown, or add targets."
        yield Fault(
            "ambiguous",
            f"Quite different maps fit the gaze too, and have {case.rivals:.0%} of the "
            f"probability. {remedy}",
        )


def _kept_still(case: Case) -> Findings:
    moved, scene, c = case.movement, case.fitted.scene, case.calibration
    if not (moved and scene and moved.step and moved.odds / np.log(10) > _SURE_STEP):
        return
    if moved.variety < _VARIETY and (c.evidence or 0) < LEAST_EVIDENCE:
        return
    unit = scene.frame.unit
    limit = max(
        _STEP_SIZES * unit, _STEP_DEGREES * (c.degree or 0), _STEP_SCATTERS * moved.scatter * unit
    )
    yield Check("shift", moved.step * unit, limit, moved.step * unit <= limit)
    if moved.step * unit > limit:
        trial = label_text(scene.samples.trial_labels[moved.trial])
        remedy = (
            "Leave"
            if case.asked.track_drift
            else "Correct it with track_drift=True (--track-drift), or leave"
        )
        yield Fault(
            "shifted",
            f"The signal shifted by about {c.distance_text(moved.step * unit)} around trial "
            f"{trial}, as when the head moves. {remedy} out the trials before or after it.",
        )


def _mapping_suits(case: Case) -> Findings:
    c, scene = case.calibration, case.fitted.scene
    assert scene is not None
    if c.mapping is None:
        yield Fault(
            "undetermined",
            f"The targets that were looked at do not determine the {c.settings['mapping']} map. "
            "Use a simpler mapping, or auto.",
        )
    elif case.asked.family and case.bias > max(_WORSE * case.doubt, _PLAINLY):
        yield Fault(
            "wrong_mapping",
            f"The map ({c.mapping}) is about {c.distance_text(case.bias * scene.frame.unit)} from "
            "the one that the looks support. Use another mapping, or auto.",
        )


#: In order. The first to find a fault ends the verdict, as those after it would presume too much.
#: A shift comes early because it also hides that the subject followed.
_REASONS: tuple[Callable[[Case], Findings], ...] = (
    _has_samples,
    _has_enough_targets,
    _not_symmetric,
    _level,
    _kept_still,
    _followed,
    _unambiguous,
    _mapping_suits,
)


def examine(case: Case) -> tuple[list[Check], Fault | None]:
    """The checks that were made, and the reason to reject if there is one."""
    evidence = case.calibration.evidence
    checks = (
        []
        if evidence is None
        else [Check("evidence", evidence, LEAST_EVIDENCE, evidence >= LEAST_EVIDENCE)]
    )
    for reason in _REASONS:
        for finding in reason(case):
            if isinstance(finding, Fault):
                return checks, finding
            checks.append(finding)
    return checks, None
