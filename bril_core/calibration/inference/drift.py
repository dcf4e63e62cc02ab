"""Whether the signal moved during a recording, slowly or in steps, and how.

Distances are in layout sizes, positions are complex numbers, and time runs from 0 to 1.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from bril_core.calibration.inference import tails
from bril_core.calibration.inference.beam import JUMP, Beam, Kinds
from bril_core.calibration.inference.likelihood import Maps, enlargement, on_screen
from bril_core.calibration.inference.shrinkage import terms
from bril_core.calibration.looking.looks import Looks
from bril_core.types import Array

#: The scatters of looks that are tried, in layout sizes: from a trained monkey's to an infant's.
SCATTERS = (0.008, 0.02, 0.05, 0.11)
#: Kinds of signal: how far it wanders over the recording, and how far a steady trend takes it, in
#: layout sizes; whether it may jump; and how common that kind is.
_HABITS = (
    (0.0, 0.0, False, 0.6),  # keeps still
    (0.0, 0.0, True, 0.15),  # keeps still between jumps
    (0.05, 0.2, True, 0.2),  # drifts slowly
    (0.3, 0.2, True, 0.05),  # wanders
)
#: Layout sizes by which a map may bend, each with the share of such maps. Without the large one a
#: bend would be taken for a step, and without the small one a step for a bend.
_BENDS = {0.008: 0.7, 0.07: 0.3}
#: Layout sizes by which the offset of the map that the search found may be off at first.
_OFFSET = 0.5
#: The share by which its slopes may be off, as it was fitted with the drift still in.
_SLOPE = 0.1
#: The range of the chance of a jump before each showing. Within it, a recording jumps about once.
_HAZARDS = (0.002, 0.1)
#: The share of a showing that a favourite place holds when no target is there.
_FAVOURITE = 0.18
#: The range of the share that a subject is taken to give a target, whatever was measured.
_USUAL_SHARES = (0.35, 0.9)
#: Separate fixations in a showing, each of which counts as one observation of that share.
_FIXATIONS = 2.5
#: The log odds from which a place is a target's, and no favourite: about a thousand to one.
HELD = 7.0
#: A stretch of so many showings is no run of luck, and needs only even odds.
_LONG = 8
#: Layout sizes within which gaze keeps its offset from a moving target, as it does in pursuit.
_IN_STEP = 0.06
#: The share of a second for which it must keep it. Gaze that stands still does so for less.
_MOST_OF_IT = 0.55
#: The scatters of looks, in layout sizes, that the smoothed track averages over.
_FINER_SCATTERS = np.geomspace(0.003, 0.2, 8)
#: The same for how far the signal wanders over the recording, from not at all to anywhere.
_WANDERS = (1e-4, 0.01, 0.03, 0.1, 0.3, 1.0)
#: The same for how far a steady trend takes it.
_TRENDS = (1e-4, 0.3)
#: Stray looks inflate the scatter, so once they have lost weight these shares of it are tried.
_NARROWER = np.array([0.7, 0.85, 1.0])
#: Looks at one instant are this share of the usual interval apart, which keeps the system solvable.
_AT_ONCE = 1e-3


@dataclass(frozen=True, eq=False)
class Story:
    """The likeliest account of which looks were at their targets, if the signal moves.

    Attributes:
        evidence: The log Bayes factor of all accounts, against gaze that is all elsewhere.
        moved: The log odds that the signal moved, against that it kept still.
        looks: The looks that were at their targets, in order; with their `time`, `misses`,
            `terms` and `slack`, and whether the signal `jumped` just before each.
    """

    evidence: float
    moved: float
    looks: Array
    time: Array
    misses: Array
    terms: Array
    slack: Array
    jumped: Array


@dataclass(frozen=True, eq=False)
class Course:
    """The offset at each look of a story, and the looks' `scatter` around it on one axis."""

    offsets: Array
    scatter: float


def _kinds(count: int) -> Kinds:
    kinds = product(_HABITS, _BENDS.items(), SCATTERS)
    rows = [(*habit, *bend, scatter) for habit, bend, scatter in kinds]
    wander, trend, jumps, share, bend, usual, scatter = np.transpose(rows)
    of_map = np.column_stack([np.tile([_OFFSET, _SLOPE, _SLOPE], (len(rows), 1)), bend, bend, bend])
    spreads = np.column_stack([of_map, scatter, trend])
    hazard = jumps * np.clip(1 / count, *_HAZARDS)
    return Kinds(scatter, wander**2, hazard, spreads, share * usual / len(SCATTERS))


def holding(shares: Array, usual: float) -> Array:
    """For each showing's share at a place: the log odds of a target there, against a favourite.

    Args:
        usual: The share that this subject gives to targets.
    """
    usual = float(np.clip(usual, *_USUAL_SHARES))
    there, away = np.log([usual / _FAVOURITE, (1 - usual) / (1 - _FAVOURITE)])
    return _FIXATIONS * (shares * there + (1 - shares) * away)


def _in_step(looks: Looks, misses: Array) -> Looks:
    """The looks, with each second of a moving target reduced to the offset that gaze kept longest.

    Gaze that stands still matches a moving target at some offset too, but only for a moment.
    """
    share, ends = looks.share.copy(), np.append(looks.firsts, len(misses))
    for t in np.flatnonzero(looks.target < 0):
        mine = slice(ends[t], ends[t + 1])
        near = np.abs(misses[mine, None] - misses[mine]) < _IN_STEP + np.sqrt(looks.slack[mine])
        kept = near @ share[mine]
        share[mine] = np.where(
            np.arange(len(kept)) == kept.argmax(), kept * (kept > _MOST_OF_IT), 0
        )
    return replace(looks, share=share)


def _confirmed(looks: Looks, used: Array, jumped: Array) -> Array:
    """Which of a story's looks to keep.

    While one target alone is shown, still or moving, a place that the subject likes would pass for
    a step. Such a stretch is kept only if its place holds gaze as the target does elsewhere.
    """
    showings, stretch = looks.showing[used], np.cumsum(jumped)
    shares = np.bincount(showings, looks.share[used], len(looks))
    during, varied = [], []
    for each in np.unique(stretch):
        mine = showings[stretch == each]
        within = (looks.time >= looks.time[mine[0]]) & (looks.time <= looks.time[mine[-1]])
        during.append(shares[within])
        varied.append(len(np.unique(looks.target[mine])) > 1)
    longest = int(np.argmax([each.sum() for each in during]))
    usual = during[longest].mean()
    sure = [holding(each, usual).sum() > HELD * (len(each) < _LONG) for each in during]
    kept = np.logical_or(varied, sure) | (np.arange(len(during)) == longest)
    return kept[stretch - stretch[0]]


def tell(looks: Looks, best: Maps) -> Story:
    """The story of these looks, measured from the affine map `best`."""
    aim = looks.aim[best.delay[0]]
    at = on_screen(best.theta, looks.signal)
    misses = at[0] - aim @ [1, 1j]
    looks = _in_step(looks, misses)
    odds = looks.share / (
        looks.background * enlargement(best.theta, looks.signal, best.scatter**2)[0]
    )
    time = (looks.time - looks.time.min()) / (np.ptp(looks.time) or 1.0)
    # Looks lie off any smooth map, each target in its own way. For a target that is shown again and
    # again that would pass for a step, so it has a term of its own.
    counts = np.bincount(looks.target + 1)[looks.target + 1] * (looks.target >= 0)
    again = counts > len(looks) / 2
    design = np.column_stack([terms(aim), again[looks.showing], time[looks.showing]])
    order, ends = np.argsort(time, kind="stable"), np.append(looks.firsts, len(misses))

    beam, history = Beam(_kinds(len(looks))), []
    for t, elapsed in zip(order, np.diff(time[order], prepend=0), strict=True):
        mine = slice(ends[t], ends[t + 1])
        parents, used = beam.step(
            elapsed, misses[mine], odds[mine], design[mine], looks.slack[mine], looks.seen[t]
        )
        history.append((parents.astype(np.int8), np.where(used < 0, -1, used + ends[t])))

    moves = beam.kinds.hazard > 0
    evidence = beam.evidence
    row = int(np.where(moves, evidence, -np.inf).argmax())
    story, path = int(beam.logs[row].argmax()), []
    for parents, used in reversed(history):
        if used[story] >= 0:
            path.append((used[story], Beam.jumps(story)))
        story = int(parents[row, story])
    used, jumped = np.array(path[::-1], dtype=int).reshape(-1, 2).T
    if len(used):
        kept = _confirmed(looks, used, jumped)
        used, jumped = used[kept], np.minimum(np.diff(np.cumsum(jumped)[kept], prepend=0), 1)
    return Story(
        float(np.logaddexp.reduce(evidence)),
        float(np.logaddexp.reduce(evidence[moves]) - np.logaddexp.reduce(evidence[~moves])),
        used,
        time[looks.showing[used]],
        misses[used],
        design[used],
        looks.slack[used],
        (jumped == 1) & (np.arange(len(used)) > 0),
    )


def _smooth(
    story: Story, weights: Array, wander: float, trend: float
) -> tuple[float, Array, Array]:
    """The log likelihood, the offsets and the residuals, by one banded system."""
    from scipy.linalg import cho_solve_banded, cholesky_banded

    links = 1 / (
        wander**2 * (np.diff(story.time) + _AT_ONCE / len(weights)) + JUMP**2 * story.jumped[1:]
    )
    bands = np.array(
        [np.append(0, -links), weights + np.append(_OFFSET**-2, links) + np.append(links, 0)]
    )
    root = cholesky_banded(bands, check_finite=False)
    spreads = [_SLOPE, _SLOPE, *[max(_BENDS) / 2] * 3, np.median(weights) ** -0.5, trend]
    design = story.terms[:, 1:] * spreads
    columns = np.column_stack([design, story.misses.real, story.misses.imag])
    walks = cho_solve_banded((root, False), weights[:, None] * columns, check_finite=False)
    products = (columns * weights[:, None]).T @ (columns - walks)
    among, pulls = products[:-2, :-2] + np.eye(design.shape[1]), products[:-2, -2:]
    fitted = np.linalg.solve(among, pulls)
    log = np.log(weights).sum() + np.log(links).sum() - 2 * np.log(root[1]).sum()
    log -= np.linalg.slogdet(among)[1] + (np.trace(products[-2:, -2:]) - (pulls * fitted).sum()) / 2
    walk, fitted = (walks[:, -2:] - walks[:, :-2] @ fitted) @ [1, 1j], fitted @ [1, 1j]
    return float(log), walk + design[:, -1] * fitted[-1], story.misses - walk - design @ fitted


def course_of(story: Story) -> Course:
    """The offset over time, from all of a story's looks. It needs two of them."""
    trust, scatters = np.ones(len(story.time)), _FINER_SCATTERS
    for _ in range(2):
        tried = list(product(scatters, _WANDERS, _TRENDS))
        fits = [_smooth(story, trust / (s**2 + story.slack), *rest) for s, *rest in tried]
        logs, offsets, residuals = map(np.array, zip(*fits, strict=True))
        chances = np.exp(logs - np.logaddexp.reduce(logs))
        scatter = float(chances @ [each[0] for each in tried])
        squared = np.abs(chances @ residuals) ** 2 / (scatter**2 + story.slack)
        trust = np.minimum(tails.trust(squared), 1)
        scatters = scatter * _NARROWER
    return Course(chances @ offsets, scatter)
