"""The controls that go through a study: choose a subject, save a repair, go to the next."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from bril_core import InputError
from bril_core.calibration import REASONS
from bril_core.text import listed
from bril_widgets.explorer import opening
from bril_widgets.explorer.opening import Content
from bril_widgets.explorer.review import Review
from bril_widgets.explorer.view import Host, View, choose, dropdown, reveal, row, text_box
from bril_widgets.pages import markup
from bril_widgets.pages.subjects import DEGREES, is_wide, with_units


class StudyBar(View):
    """Above the views. `current` gives what is shown with its changes, and `load` replaces it."""

    def __init__(
        self, host: Host, current: Callable[[], Content], load: Callable[[Content], None]
    ) -> None:
        super().__init__(host)
        self._current, self._load = current, load
        self.tally, self.where = (widgets.HTML().add_class("bril") for _ in range(2))
        self.subject = self.watch(dropdown("Subject"), self._go, "Reading")
        self.previous = self.button("◀ Previous", lambda: self._step(-1), "Reading")
        self.next = self.button("Next ▶", lambda: self._step(1), "Reading")
        self.save = self.button("Save", self._save, "Saving")
        self.save_next = self.button("Save and next ▶", self._save_and_go, "Saving")
        self.save_next.button_style = "primary"
        self.withdraw = self.button("Withdraw the repair", self._withdraw, "Calibrating")
        moving = (self.previous, self.subject, self.next)
        self.controls.children = [
            row(*moving, self.save, self.save_next, self.withdraw, self.tally)
        ]
        self.controls.add_class("bril-study")
        self.folder = text_box("The whole study, to the folder", "corrected")
        self.export = self.button("Export all corrected gaze", self._export, "Correcting", low=True)
        self.reports = self.button("Write the index and reports", self._report, "Writing", low=True)
        self.footer.children = [row(self.folder, self.export, self.reports, self.where)]

    @property
    def _review(self) -> Review:
        review = self._current().review
        assert review is not None
        return review

    def _go(self, name: str) -> None:
        self._load(opening.of_review(self._review.moved(name, self._current().repair)))

    def _step(self, by: int) -> None:
        order = self._review.order
        self._go(order[min(max(order.index(self._review.name) + by, 0), len(order) - 1)])

    def _save(self) -> str:
        content, review = self._current(), self._review
        if content.repair is None or not content.repair.unsaved:
            return f"{review.name} has no changes to save."
        subject = review.study.repair(review.name, content.repair.calibrations)
        saved = replace(content.repair, saved=content.repair.calibrations)
        self._load(replace(content, repair=saved, review=review.moved(review.name, None)))
        return f"Saved {review.name} in the study: {subject.status}."

    def _save_and_go(self) -> str:
        said = self._save()
        last = self._review.name == self._review.order[-1]
        self._step(1)
        return said + " It was the last." * last

    def _withdraw(self) -> str:
        review = self._review
        review.study.withdraw(review.name)
        self._load(opening.of_review(review.moved(review.name, None)))
        return f"{review.name} has the study's own settings again."

    def unsaved(self) -> list[str]:
        """Returns the subjects with changes that are not saved."""
        review = self._review
        return list(review.moved(review.name, self._current().repair).unsaved)

    def require_saved(self) -> None:
        """Raise an `InputError` if work on the whole study would pass over some changes."""
        if names := self.unsaved():
            raise InputError(f"Save or undo the changes to {listed(names)} first.")

    def _export(self) -> str:
        self.require_saved()
        if not self.folder.value.strip():
            raise InputError("Type a name for the folder first.")
        folder = Path(self.folder.value.strip()).expanduser()
        table = self._review.study.apply(
            folder, jobs=self._review.jobs, progress=self.host.progress
        )
        counts = Counter(table["status"])
        return f"In {folder}: {listed([f'{n:,} {status}' for status, n in counts.items()])}."

    def _report(self) -> str:
        self.require_saved()
        study = self._review.study.run(
            reports=True, jobs=self._review.jobs, progress=self.host.progress
        )
        return f"Open {study.results / 'index.html'} in a browser."

    def follow(self, content: Content) -> None:
        """Show where the user is in the study, or hide."""
        review = content.review
        for part in (self.controls, self.footer):
            reveal(part, review is not None)
        if review is None:
            return
        unsaved, place = self.unsaved(), review.order.index(review.name)
        subjects = {subject.name: subject for subject in review.study.subjects}
        choices = [(_label(subjects[n], n in unsaved), n) for n in review.order if n in subjects]
        choose(self.subject, choices, review.name)
        counts = Counter(subject.status for subject in subjects.values())
        counts += Counter(repaired=sum(s.repaired for s in subjects.values()), unsaved=len(unsaved))
        self.tally.value = markup.tag(
            "p",
            f"Subject {place + 1:,} of {len(review.order):,}, worst first. "
            f"{', '.join(f'{n:,} {status}' for status, n in counts.items())}.",
        )
        self.where.value = markup.note(f"Results are in {_short(review.study.results)}.")
        self.previous.disabled, self.next.disabled = place == 0, place == len(review.order) - 1
        self.save.disabled = self.save_next.disabled = review.name not in unsaved
        reveal(self.withdraw, subjects[review.name].repaired)


def _short(folder: Path) -> Path:
    return folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder


def _label(subject: Any, unsaved: bool) -> str:
    sign = "✔" if subject.status == "accepted" else "✘"
    if subject.status != "accepted":
        facts = [REASONS.get(code, code) for code in subject.reasons[:1]] or [subject.status]
    elif subject.error_bound is None:
        facts = ["accepted"]
    else:
        units = DEGREES if subject.degree else subject.target_units or "target units"
        bound = subject.error_bound / (subject.degree or 1)
        facts, sign = [f"bound {with_units(bound, units)}"], "⚠" if is_wide(bound, units) else sign
    facts += ["unsaved"] if unsaved else ["repaired"] * subject.repaired
    return f"{sign} {subject.name}: {', '.join(facts)}"
