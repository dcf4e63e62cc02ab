"""EyeLink's trials, and the variables that are logged once each is over."""

import math
import re
from dataclasses import replace

from bril_core import Message, ReadOptions, Recording, Source, Span
from bril_core.reading import announced, listing, painted
from bril_plugins.readers import marks

_VARIABLE = re.compile(r"!V TRIAL_VAR\s+(\S+)")


def with_trials(
    messages: list[Message], after: list[int], blocks: list[Span]
) -> tuple[Message, ...]:
    """Returns the messages, each variable tied to the last TRIALID or else recording block."""
    opens = [index for index, message in enumerate(messages) if message.text.startswith("TRIALID")]
    ends = dict(zip(opens, [messages[i].time for i in opens[1:]] + [math.inf], strict=False))
    tied, trial = [], None
    for index, message in enumerate(messages):
        if index in ends:
            trial = Span(message.time, ends[index])
            # TRIALID usually comes just before the tracker starts, but may come during a block.
            running = after[index] > 0 and blocks[after[index] - 1].end > message.time
            if not running and after[index] < len(blocks):
                trial = Span(min(blocks[after[index]].start, trial.end), trial.end)
        elif not opens and after[index]:
            trial = blocks[after[index] - 1]
        tied.append(replace(message, about=trial) if _VARIABLE.match(message.text) else message)
    return tuple(tied)


def with_targets(
    recording: Recording, options: ReadOptions, source: Source, prefix: str = "!V TRIAL_VAR"
) -> Recording:
    """Returns the recording with the targets that BRIL marked, or those of two trial variables.

    These are the ones that the user names, or else target_x and target_y.
    """
    if options.brings_targets:
        return recording
    if "target_x" not in options.columns:
        own = [m for m in recording.messages if m.text.startswith("BRIL ")]
        ours = tuple(replace(m, text=m.text.removeprefix("BRIL ")) for m in own)
        if (marked := marks.with_targets(recording, ours, options, source)) is not recording:
            return replace(marked, target_units="px")
    matches = (re.match(rf"{prefix}\s+(\S+)", message.text) for message in recording.messages)
    variables = {match[1].casefold(): match[1] for match in matches if match}
    names = {axis: options.columns.get(f"target_{axis}", f"target_{axis}") for axis in "xy"}
    if absent := [name for name in names.values() if name.casefold() not in variables]:
        if not options.named("target_x", "target_y"):
            return recording
        raise source.error(
            f"no trial variable is named {absent[0]!r}. It has: "
            f"{listing(variables.values(), 40) or 'none'}. Name two with --column target_x=NAME "
            "--column target_y=NAME."
        )
    patterns = [f"{prefix} {name} {{{axis}}}" for axis, name in names.items()]
    rows = announced(recording, replace(options, target_message=patterns), source)
    source.used.update(("onset", "occurrence", "target_end", "target_duration"))
    return painted(recording, rows, 0.0, source)
