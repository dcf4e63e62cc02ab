"""Every setting of a calibration, checked before the subject sees anything."""

import difflib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

from bril_core import InputError
from bril_core.calibration import METHODS, OPTIONS
from bril_core.files import PathLike
from bril_psychopy import layouts

#: The operator's commands, and the key for each.
KEYS = {
    "pause": "space",
    "skip": "n",
    "redo": "r",
    "attention": "g",
    "reward": "j",
    "accept": "return",
    "abort": "x",
    "quit": "escape",
}
CHOICES = {
    "action": ("calibrate", "drift", "undo", "collected"),
    "animation": ("loom", "spin", "loom and spin", "none"),
    "reward_when": ("end", "steady"),
    "on_failure": ("retry", "ask", "continue", "stop"),
    "if_worse": ("replace", "keep"),
    "signal": ("gaze", "raw"),
    "eyes": ("both", "left", "right"),
    "columns": ("all", "relevant"),
}
_POSITIVE = (
    "area",
    "duration",
    "time_limit",
    "reward_interval",
    "size",
    "max_drift",
    "speed",
    "accuracy",
)
_NOT_NEGATIVE = ("gap", "result_duration")
_OPTIONAL = ("size", "max_drift")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `run_calibration`. Times are in seconds.

    Attributes:
        action: `calibrate`; `drift`, to shift the calibration in use by one target; `undo`, to
            go back to the one before; or `collected`, to fit what a `Collector` gathered.
        load: A saved calibration to use in place of a new one. With `*` in its name, the newest
            match that stayed in use as a full calibration; if there is none, a new one is made.
        layout: 1, 2, 3, 5, 9 or 13; `pursuit`, for a moving target; `pictures`, for several
            at once; or a list of positions in `units`.
        area: The fraction of the screen's width and height that a named layout spans.
        speed: Of the moving target, in degrees a second.
        at_once: How many pictures each showing has.
        accuracy: The error bound that the lab needs, in degrees. Targets are shown until it is
            reached, or more of them no longer help.
        units: Of `layout`, `position`, `size` and `max_drift`. None for the window's.
        repeats: Showings of every target before the calibration may end.
        randomize: Whether to shuffle the targets.
        duration: Of one showing of a still target.
        gap: The blank between two showings.
        time_limit: For one attempt, pauses apart.
        position: Of the drift correction's target.
        max_drift: The largest drift to correct at once. None for 15% of the screen's height.
        target: None for the built-in shape, an image or movie file, or a PsychoPy stimulus. For
            `pictures`, also a list of those, or a folder of files.
        size: The target's height at its largest. None for 10% of the screen's height, or for a
            stimulus its own size.
        color: Of the built-in shape, as a name, a hex code or `rgb`.
        animation: `loom`, `spin`, `loom and spin` or `none`.
        sound: Played with each target: `chime`, a file, a note's name or a PsychoPy sound.
        attention_getter: What to show when gaze is lost: True for the built-in one, False for
            none, an image or movie file, or a stimulus.
        reward: Called without arguments for each reward. It should return at once.
        reward_when: `end` of each target, or while gaze is `steady`. A moving target is
            always rewarded while gaze follows it.
        reward_interval: The least time between two rewards for steady or following gaze.
        keys: Changes to the operator's keys, such as `{"pause": "p", "quit": None}`.
        operator: A screen's number or a window, for the operator's live view.
        result_duration: Of the result screen. A failure is shown for at least 3 s.
        on_failure: `retry`, `ask`, `continue` uncorrected, or `stop`.
        attempts: In all, under `retry`. After the last the experiment goes on uncorrected.
        if_worse: Whether to `replace` a calibration in use by a worse one, or `keep` it.
        force: Apply a rejected calibration, if it has a map.
        failure_text: The headline of the result screen after a failure.
        signal: ioHub's `gaze` position, or its `raw` pupil position.
        eyes: `both`, `left` or `right`. Every eye is logged in any case.
        locator: As in `bril_core.calibrate`; None for its default.
        unimodality: Likewise.
        scatter: Likewise.
        normality: Likewise.
        center: Likewise: the locator that finds the centre of each look.
        mapping: Likewise.
        skip: Likewise: the time left out after each target's onset.
        seed: For the order of the targets. None for a new order every time.
        save_to: The start of the files' paths. None for beside the experiment's data.
        report: Whether to write an HTML report.
        columns: Whether the data file gets `all` columns, or those `relevant` to the action.
    """

    action: str = "calibrate"
    load: PathLike | None = None
    layout: Any = 9
    area: float = 0.8
    units: str | None = None
    repeats: int = 1
    randomize: bool = True
    duration: float = 2.0
    gap: float = 0.3
    time_limit: float = 90.0
    position: Any = (0.0, 0.0)
    max_drift: float | None = None
    target: Any = None
    size: float | None = None
    color: Any = "gold"
    animation: str = "loom and spin"
    sound: Any = None
    attention_getter: Any = True
    reward: Callable[[], Any] | None = None
    reward_when: str = "end"
    reward_interval: float = 1.0
    keys: Mapping[str, str | None] = field(default_factory=dict)
    operator: Any = None
    result_duration: float = 2.0
    on_failure: str = "retry"
    attempts: int = 2
    force: bool = False
    failure_text: str = "Calibration failed"
    signal: str = "gaze"
    eyes: str = "both"
    locator: Any = None
    unimodality: Any = None
    scatter: Any = None
    normality: Any = None
    mapping: Any = None
    skip: float | None = None
    seed: int | None = None
    save_to: PathLike | None = None
    report: bool = True
    accuracy: float = 4.0
    speed: float = 12.0
    if_worse: str = "replace"
    center: Any = None
    columns: str = "all"
    at_once: int = 3

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> "Options":
        """Returns the options for these keywords; a misspelt one gets its nearest match."""
        known = [each.name for each in fields(cls)]
        for name in keywords:
            if name not in known:
                hint = "".join(
                    f" Did you mean {m}?" for m in difflib.get_close_matches(name, known, 1)
                )
                raise InputError(f"Unknown option {name!r}.{hint} `Options` lists all.")
        return cls(**keywords)

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            self._require(name, getattr(self, name) in choices, f"one of: {', '.join(choices)}")
        self._check_numbers()
        self._check_keys()
        self._require("reward", self.reward is None or callable(self.reward), "a function")
        if isinstance(self.layout, Real | str):
            layouts.grid(self.layout, self.area)
        else:
            layouts.positions(self.layout, "layout")
        self._require("position", len(layouts.positions(self.position, "position")) == 1, "one")
        for name, value in self.fit_settings.items():
            OPTIONS[name].saved(value)
        self._require("skip", (self.skip or 0) < self.duration, "shorter than a target's duration")

    def _require(self, name: str, holds: bool, what: str) -> None:
        if not holds:
            raise InputError(f"The option {name} must be {what}. It is {getattr(self, name)!r}.")

    def _check_numbers(self) -> None:
        for name in (*_POSITIVE, *_NOT_NEGATIVE, "repeats", "attempts", "at_once"):
            value = getattr(self, name)
            if value is None and name in _OPTIONAL:
                continue
            self._require(name, isinstance(value, Real) and math.isfinite(value), "a number")
            if name in _POSITIVE:
                self._require(name, value > 0, "above 0")
            elif name in _NOT_NEGATIVE:
                self._require(name, value >= 0, "0 or more")
            else:
                self._require(name, value >= 1 and value == int(value), "a whole number from 1")
        self._require("area", self.area <= 1, "at most 1, the whole screen")

    def _check_keys(self) -> None:
        known = isinstance(self.keys, Mapping) and set(self.keys) <= set(KEYS)
        self._require("keys", known, f"a dict with some of: {', '.join(KEYS)}")
        used = [key for key in {**KEYS, **self.keys}.values() if key]
        self._require("keys", len(used) == len(set(used)), "a different key for each command")

    def columns_for(self, action: str) -> str | None:
        """Returns the action by which `Outcome.add_to` is to choose the columns; None for all."""
        return action if self.columns == "relevant" else None

    @property
    def pursues(self) -> bool:
        """Whether the target moves."""
        return self._has_layout(layouts.PURSUIT)

    @property
    def shows_pictures(self) -> bool:
        """Whether several pictures are shown at once."""
        return self._has_layout(layouts.PICTURES)

    def _has_layout(self, name: str) -> bool:
        return isinstance(self.layout, str) and self.layout == name and self.action != "drift"

    @property
    def key_for(self) -> dict[str, str]:
        """Each command that has a key, and that key."""
        return {command: str(key) for command, key in {**KEYS, **self.keys}.items() if key}

    @property
    def fit_settings(self) -> dict[str, Any]:
        """The keywords to hand on to `calibrate`."""
        chosen = {name: getattr(self, name) for name in (*METHODS, "skip")}
        return {name: value for name, value in chosen.items() if value is not None}
