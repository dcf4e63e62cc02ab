"""The form for a file's reading options, beside what the file holds."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as widgets

from bril_core import Recording
from bril_core.reading import ROLES, message_kinds
from bril_widgets.explorer import fields
from bril_widgets.explorer.reading import Reading
from bril_widgets.explorer.view import Host, View, checkbox, reveal, row
from bril_widgets.figures import wording
from bril_widgets.pages import markup

#: The most stimuli, kinds of message or lines that are listed, and their longest text.
_LISTED, _LONGEST = 12, 160
_WIDE = ("target_message", "onset", "regions", "regions_onset")
_NUMBER = r"[-+]?\d+(?:\.\d+)?"


class Form(View):
    """A box for each option. `read` is given the options, and whether they are the study's."""

    def __init__(self, host: Host, read: Callable[[dict[str, Any], bool], str | None]) -> None:
        super().__init__(host)
        self._reading: Reading | None = None
        self._groups = fields.groups()
        self._fields = [each for group in self._groups.values() for each in group]
        #: By the name of the option, or the role of the column. Built when first shown.
        self.boxes: dict[str, Any] = {}
        self.contents = widgets.HTML().add_class("bril")
        self.read = self.button("Read the file", lambda: read(self._typed(), False), "Reading")
        self.read.button_style = "primary"
        self.read_all = self.button(
            "Use for the whole study", lambda: read(self._typed(), True), "Calibrating"
        )
        self.controls.add_class("bril-form")

    def _build(self) -> None:
        for each in self._fields:
            self.boxes[each.name] = widgets.Combobox(
                description=each.label,
                placeholder=each.hint,
                style={"description_width": "105px"},
                layout={"width": "340px" if each.name in _WIDE else "250px"},
            )
        rows = [
            widgets.HBox(
                [
                    widgets.Label(heading).add_class("bril-heading"),
                    row(*(self.boxes[each.name] for each in group)),
                ]
            )
            for heading, group in self._groups.items()
        ]
        more = checkbox("More options")
        more.observe(lambda change: reveal(rows[-1], change["new"]), "value")
        reveal(rows[-1], False)
        self.controls.children = [self.contents, *rows, row(self.read, self.read_all, more)]

    def follow(self, reading: Reading | None, in_study: bool) -> None:
        """Show a file's options, or hide. What was typed stays until another attempt is shown."""
        reveal(self.controls, reading is not None)
        reveal(self.read_all, in_study)
        if reading is None or reading is self._reading:
            return
        if not self.boxes:
            self._build()
        self._reading = reading
        self.contents.value = _contents(reading)
        offered = _suggestions(reading)
        for each in self._fields:
            self.boxes[each.name].options = [*each.choices, *offered.get(each.name, ())]
            self.boxes[each.name].value = each.text(self._given().get(each.name))

    def _given(self) -> dict[str, Any]:
        options = self._reading.options if self._reading else {}
        return {**options, **(options.get("columns") or {})}

    def _typed(self) -> dict[str, Any]:
        given, values = self._given(), {}
        for each in self._fields:
            text, before = self.boxes[each.name].value, given.get(each.name)
            # A value that was not touched need not survive being typed: it may be a table.
            value = before if text == each.text(before) else each.value(text)
            if value is not None:
                values[each.name] = value
        columns = {role: values.pop(role) for role in ROLES if role in values}
        return values | ({"columns": columns} if columns else {})


def _suggestions(reading: Reading) -> dict[str, Sequence[str]]:
    offered: dict[str, Sequence[str]] = dict.fromkeys(ROLES, reading.columns)
    if reading.recording is None:
        return offered
    examples = [texts[0] for texts in message_kinds(reading.recording).values()][: 4 * _LISTED]
    stimuli = list(dict.fromkeys(span.name for span in reading.recording.stimuli))
    # In an EyeLink file, trial variables take the place of columns.
    variables = [m[1] for text in examples if (m := re.match(r"!V TRIAL_VAR (\S+)", text))]
    return offered | {
        **dict.fromkeys(("target_x", "target_y"), (*reading.columns, *variables)),
        **dict.fromkeys(("onset", "regions_onset"), (*stimuli, *examples, "first-sample")),
        "target_end": [re.sub(_NUMBER, "*", text) for text in examples],
        "target_message": [pattern for text in examples for pattern in _patterns(text)],
    }


def _patterns(message: str) -> list[str]:
    """The message with each pair of neighbouring numbers as the position, and the rest open."""
    words = re.split(_NUMBER, message)
    patterns = []
    for first in range(len(words) - 2):
        slots = ["*"] * first + ["{x}", "{y}"] + ["*"] * (len(words) - 3 - first) + [""]
        patterns.append("".join(word + slot for word, slot in zip(words, slots, strict=True)))
    return patterns[::-1][:3]


def _contents(reading: Reading) -> str:
    problem = markup.tag("p", reading.problem, "error") if reading.problem else ""
    if reading.recording is None:
        lines = "\n".join(line[:_LONGEST] for line in reading.lines[:_LISTED])
        start = markup.note("The file begins:") + markup.tag("pre", lines) if lines else ""
        return problem + start
    recording = reading.recording
    facts = f"{reading.path.name}: {recording.format}, {wording.count(len(recording), 'sample')}."
    if reading.columns:
        facts += f" Columns: {', '.join(reading.columns)}."
    return f'{problem}{markup.tag("p", facts)}<div class="bril-sides">{_events(recording)}</div>'


def _events(recording: Recording) -> str:
    stimuli: dict[str, list[str]] = {}
    for span in recording.stimuli:
        stimuli.setdefault(span.name, []).append(span.name)
    parts = []
    for heading, kinds in (("Message", message_kinds(recording)), ("Stimulus", stimuli)):
        body = [(texts[0][:_LONGEST], f"{len(texts):,}") for texts in kinds.values()]
        table = markup.note(f"It has no {'stimuli' if kinds is stimuli else 'messages'}.")
        if body:
            table = markup.table([heading, "Times"], body[:_LISTED], text=1)
        if rest := body[_LISTED:]:
            table += markup.folded(f"{len(rest):,} more", markup.table([], rest, text=1))
        parts.append(f"<div>{table}</div>")
    return "".join(parts)
