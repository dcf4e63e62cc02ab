"""A study's recordings as its index shows them, with all errors in one unit."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bril_core import CalibrationSet
from bril_widgets.figures import wording

DEGREES = "°"
#: The order in which statuses need a look.
_URGENCY = {"failed": 0, "rejected": 1, "accepted": 2, "not done": 3}
#: Degrees from which an error bound is wide: a look at a face may be measured beside it.
WIDE_BOUND = 4.0
#: In any units, a bound is also wide from this many times its study's median.
WIDE_AMONG_OTHERS = 3.0


@dataclass(frozen=True)
class Subject:
    """One recording of a study.

    Attributes:
        status: `accepted`, `rejected`, `failed` or `not done`.
        repair: What was changed by hand, as a phrase.
        report: The path of its report from the index, with `/`.
        thumbnail: The text of an SVG picture.
        units: Of its three errors: degrees wherever the geometry is known.
        before: The error of the gaze as recorded; None for a raw signal.
        after: The error of the corrected gaze.
        bound: The `error_bound`.
    """

    name: str
    status: str
    problems: Sequence[str]
    repaired: bool
    repair: str
    report: str | None
    thumbnail: str | None
    calibrations: CalibrationSet | None
    units: str
    before: float | None
    after: float | None
    bound: float | None

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> "Subject":
        """Returns the subject that a row given to the `index` view describes."""
        cals: CalibrationSet | None = row.get("calibrations")
        degree = wording.one_degree(cals) if cals else None
        units = wording.target_units(next(iter(cals.eyes.values()))) if cals else ""
        bound = cals.error_bound if cals and wording.has_bound(cals) else None
        errors = row.get("error_before"), row.get("error_after"), bound
        before, after, bound = (None if e is None or e != e else e / (degree or 1) for e in errors)
        return cls(
            name=row["name"],
            status=row["status"],
            problems=[*row.get("problems", ()), *row.get("warnings", ())],
            repaired=bool(row.get("repaired")),
            repair=row.get("repair") or "",
            report=row.get("report"),
            thumbnail=row.get("thumbnail"),
            calibrations=cals,
            units=DEGREES if degree else units,
            before=before,
            after=after,
            bound=bound,
        )

    @property
    def ok(self) -> bool:
        """Whether it was accepted."""
        return self.status == "accepted"

    @property
    def reasons(self) -> list[str]:
        """Why it cannot be used, each in a few words; none if it can."""
        if self.status == "rejected":
            codes = self.calibrations.reasons if self.calibrations else ()
            eyes = self.calibrations.eyes.values() if self.calibrations else ()
            return [wording.reason(code, *eyes) for code in codes] or ["no reason was stored"]
        return {"failed": ["could not be read or calibrated"]}.get(self.status, [])

    @property
    def urgency(self) -> tuple[int, float]:
        """A key that sorts the worst first."""
        return _URGENCY.get(self.status, 0), -(self.bound or 0.0)


def common_units(subjects: Sequence[Subject]) -> str:
    """Returns the unit that most of the subjects' errors are in."""
    counts = Counter(subject.units for subject in subjects if subject.units)
    return counts.most_common(1)[0][0] if counts else ""


def accepted_errors(subjects: Sequence[Subject], units: str, key: str) -> list[float]:
    """Returns the known errors `before`, `after` or `bound` of those accepted, in these units."""
    values = (getattr(s, key) for s in subjects if s.ok and s.units == units)
    return [value for value in values if value is not None]


def is_wide(bound: float | None, units: str, usual: float = math.inf) -> bool:
    """Returns whether an accepted recording's bound deserves a warning. `usual` is its study's."""
    return (bound or 0.0) > min(
        WIDE_AMONG_OTHERS * usual, WIDE_BOUND if units == DEGREES else math.inf
    )


def with_units(value: float | None, units: str) -> str:
    """Returns an error as text, such as `0.62°` or `25 px`."""
    if value is None:
        return wording.number(None)
    return wording.number(value, 2) + (units if units == DEGREES else f" {units}")
