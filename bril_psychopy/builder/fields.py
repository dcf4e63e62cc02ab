"""The dialog's fields. Saved experiments hold these names and values, so they never change."""

from dataclasses import dataclass, field
from typing import Any

CALIBRATE, DRIFT, UNDO = "calibrate", "correct drift", "undo"
CHECK = "check the set-up"
COLLECT, COLLECTED = "collect from my target", "fit collected samples"
WINDOW_UNITS, DEFAULT, CUSTOM = "from exp settings", "default", "custom"
STIMULI = "collect from my stimuli"
PURSUIT, PICTURES = "pursuit", "pictures"
COLLECTS = (COLLECT, STIMULI)
_SHOWS = (CALIBRATE, DRIFT, COLLECTED)
_FITS = (CALIBRATE, *COLLECTS, COLLECTED)
_DRAWS = (*_SHOWS, CHECK)
_POINTS = ("1 point", "2 points", "3 points", "5 points", "9 points", "13 points")
_NAMED_LAYOUTS = (*_POINTS, PURSUIT, PICTURES)
_ALL = (*_DRAWS, *COLLECTS, UNDO)


@dataclass(frozen=True)
class Field:
    """One field of the dialog.

    Attributes:
        option: The keyword that it sets; None if the script writer deals with it by itself.
        kind: `text`, `file`, `color`, `code`, `bool` or `choice`.
        choices: Or the option of `calibrate` whose installed methods they are.
        actions: The actions that use it.
        needs: Another field, and the values of it under which this one is used.
        before: Its value in an experiment saved before it existed, if that is not the default.
        fold: The tick box that shows it, if labs seldom change it. Hidden, it still counts.
    """

    option: str | None
    kind: str
    default: Any
    label: str
    hint: str
    choices: tuple[str, ...] | str = ()
    actions: tuple[str, ...] = _SHOWS
    needs: tuple[str, tuple[Any, ...]] | None = field(default=None, kw_only=True)
    before: Any = field(default=None, kw_only=True)
    fold: str | None = field(default=None, kw_only=True)


def _method(option: str, label: str, hint: str) -> Field:
    listed = f"{hint} Installed plugins are listed too."
    return Field(option, "choice", DEFAULT, label, listed, option, _FITS, fold="moreMethod")


def _key(default: str, label: str, hint: str) -> Field:
    return Field(
        None, "text", default, label, f"{hint} Blank for no key.", (), _DRAWS, fold="moreOperator"
    )


def _fold(label: str) -> Field:
    hint = "Shows the fields that are seldom changed. What they hold counts while they are hidden."
    return Field(None, "bool", False, label, hint, actions=_ALL)


# fmt: off
TABS: dict[str, dict[str, Field]] = {
    "Basic": {
        "layout": Field(
            None, "choice", "9 points", "Target layout",
            "Where the targets go; 'pursuit' for one that moves; or 'pictures' for several at "
            "once. One to three points correct only what they can show.",
            (*_NAMED_LAYOUTS, CUSTOM), (CALIBRATE, COLLECTED)),
        "positions": Field(
            "layout", "code", "", "Positions",
            "A list such as [(0, 0), (-0.4, 0.3), (0.4, 0.3), (0.4, -0.3), (-0.4, -0.3)], in the "
            "spatial units of the Target tab.",
            actions=(CALIBRATE, COLLECTED), needs=("layout", (CUSTOM,))),
        "area": Field(
            "area", "code", "0.8", "Share of the screen",
            "How much of the screen's width and height the layout spans, up to 1.",
            actions=(CALIBRATE, COLLECTED),
            needs=("layout", _NAMED_LAYOUTS)),
        "speed": Field(
            "speed", "code", "12", "Speed (degrees/s)", "Of the moving target.",
            actions=(CALIBRATE, COLLECTED), needs=("layout", (PURSUIT,))),
        "atOnce": Field(
            "at_once", "code", "3", "Pictures at once",
            "Choose them on the Target tab: a folder of files, or a list of stimuli.",
            actions=(CALIBRATE, COLLECTED), needs=("layout", (PICTURES,))),
        "stimuli": Field(
            "stimuli", "code", "", "My stimuli",
            "The names of all the images, movies, shapes or regions of interest that may be "
            "looked at, such as: face, toy. Each counts while it is on the screen.",
            actions=(STIMULI,)),
        "regionsFile": Field(
            "regions", "file", "", "Regions file",
            "For one picture or movie: a file of the regions in it, in its own pixels. Start this "
            "component together with it.", actions=(STIMULI,)),
        "unfitted": Field(
            "unfitted", "code", "", "Listed, not fitted",
            "Stimuli within which you measure where gaze goes, such as a face. They explain gaze, "
            "and never move the map. Put the names of a file's regions in quotes.",
            actions=(STIMULI,)),
        "fixation": Field(
            None, "code", "", "My fixation target",
            "The name of a stimulus, which may move, or a position such as (x, y). Give this "
            "component the same start and stop as that stimulus.",
            actions=(COLLECT,)),
        "applyWhenTrusted": Field(
            "apply", "bool", True, "Apply once trusted",
            "Correct gaze as soon as the collected samples give a trusted calibration.",
            actions=COLLECTS),
        "followDrift": Field(
            "follow_drift", "bool", False, "Follow drift",
            "Keep the calibration centred on this target all through the visit. Gaze changes only "
            "as this routine begins, and every change is saved.", actions=(COLLECT,)),
        "position": Field(
            "position", "code", "(0, 0)", "Position", "Of the one target.", actions=(DRIFT,)),
        "maxDrift": Field(
            "max_drift", "code", "", "Largest drift",
            "A larger shift at once is refused. Blank for 15% of the screen's height.",
            actions=(DRIFT, COLLECT)),
        "accuracy": Field(
            "accuracy", "code", "4", "Accuracy needed (degrees)",
            "Targets are shown until nine in ten later looks should be this close, or until more "
            "of them no longer help.", actions=_FITS),
        "onFailure": Field(
            "on_failure", "choice", "retry", "If it fails",
            "Try again, wait for the operator's key, go on uncorrected, or end the experiment. "
            "The outcome is always in the data file, and in NAME.ok.",
            ("retry", "ask", "continue", "stop")),
        "attempts": Field(
            "attempts", "code", "2", "Attempts",
            "In all. After the last the experiment goes on uncorrected.",
            needs=("onFailure", ("retry",))),
        "ifWorse": Field(
            "if_worse", "choice", "keep", "If worse than the last",
            "Keep the calibration in use if it fits the new samples better, or replace it anyway.",
            ("keep", "replace"), (CALIBRATE, COLLECTED), before="replace"),
        "load": Field(
            "load", "file", "", "Load saved calibration",
            "A calibration to use in place of a new one. With * in its name, the newest match "
            "that stayed in use. If there is none, the subject is calibrated.",
            actions=(CALIBRATE,)),
    },
    "Timing": {
        "targetDur": Field("duration", "code", "2", "Target duration (s)", "Of a still target."),
        "timeLimit": Field(
            "time_limit", "code", "90", "Time limit (s)",
            "For one attempt. It ends sooner once the calibration can be trusted."),
        "moreTiming": _fold("Show gap, repeats and order"),
        "gap": Field(
            "gap", "code", "0.3", "Gap (s)", "The blank between two targets.", fold="moreTiming"),
        "repeats": Field(
            "repeats", "code", "1", "Repeats",
            "Showings of every target before the calibration may end. Weak targets get more.",
            actions=(CALIBRATE, COLLECTED), fold="moreTiming"),
        "randomize": Field(
            "randomize", "bool", True, "Random order", "Shuffle the targets in every round.",
            actions=(CALIBRATE, COLLECTED), fold="moreTiming"),
        "resultDur": Field(
            "result_duration", "code", "2", "Result screen (s)",
            "How long the verdict is shown. A failure is shown for at least 3 s.",
            fold="moreTiming"),
    },
    "Target": {
        "targetKind": Field(
            None, "choice", "shape", "Target", "What the subject is to look at.",
            ("shape", "image or movie", "my stimulus"), _DRAWS),
        "color": Field(
            "color", "color", "gold", "Color", "A name, a hex code or an rgb triplet.",
            actions=_DRAWS, needs=("targetKind", ("shape",))),
        "targetFile": Field(
            "target", "file", "", "File",
            "An image or a movie, with its interest in the middle. For 'pictures', a folder.",
            actions=_DRAWS, needs=("targetKind", ("image or movie",))),
        "targetStim": Field(
            "target", "code", "", "Stimulus",
            "The name of any visual component. For 'pictures', several names.",
            actions=_DRAWS, needs=("targetKind", ("my stimulus",))),
        "targetSize": Field(
            "size", "code", "", "Size",
            "The target's height at its largest. Blank for 10% of the screen's height, or for a "
            "stimulus its own size.", actions=_DRAWS),
        "units": Field(
            "units", "choice", WINDOW_UNITS, "Spatial units",
            "Of the positions and sizes typed here. Gaze stays in the window's units.",
            (WINDOW_UNITS, "height", "norm", "pix", "cm", "deg", "degFlat", "degFlatPos"),
            (*_DRAWS, *COLLECTS)),
        "animation": Field(
            "animation", "choice", "loom and spin", "Animation", "How the target moves in place.",
            ("loom and spin", "loom", "spin", "none"), _DRAWS),
        "targetSound": Field(
            "sound", "file", "", "Sound",
            "Played with each target: a file, a note such as A, or the word chime.",
            actions=_DRAWS),
        "attentionGetter": Field(
            None, "bool", True, "Attention getter",
            "Show something large in the centre when gaze has been lost for a second."),
        "attentionFile": Field(
            "attention_getter", "file", "", "Attention getter file",
            "An image or a movie. Blank for a spinning star.", needs=("attentionGetter", (True,))),
    },
    "Reward": {
        "reward": Field(
            "reward", "code", "", "Reward function",
            "The name of a function from a Code component, without brackets, such as one that "
            "opens a juice pump. It should return at once."),
        "rewardWhen": Field(
            "reward_when", "choice", "end", "Reward when",
            "At the end of each target, or while gaze is steady. Under 'pursuit' it is always "
            "while gaze follows.", ("end", "steady")),
        "rewardInterval": Field(
            "reward_interval", "code", "1", "Least interval (s)",
            "Between two rewards for steady or following gaze."),
    },
    "Operator": {
        "operatorScreen": Field(
            None, "code", "", "Operator's screen",
            "The number of the screen for a live view, counted from 1 as in Experiment Settings. "
            "Blank for none."),
        "moreOperator": _fold("Show keys and message"),
        "failureText": Field(
            "failure_text", "text", "Calibration failed", "Failure message",
            "The headline of the result screen after a failure.", fold="moreOperator"),
        "pauseKey": _key("space", "Pause key", "Pauses and resumes."),
        "skipKey": _key("n", "Skip key", "Goes to the next target."),
        "redoKey": _key("r", "Redo key", "Drops this showing and repeats the target."),
        "attentionKey": _key("g", "Attention key", "Shows the attention getter."),
        "rewardKey": _key("j", "Reward key", "Gives a reward."),
        "acceptKey": _key("return", "Accept key", "Ends now, with the samples so far."),
        "abortKey": _key("x", "Abort key", "Ends without a calibration."),
    },
    "Method": {
        "moreMethod": _fold("Show the methods"),
        "locator": _method("locator", "Depth or locator", "Finds a group's seed."),
        "unimodality": _method("unimodality", "Unimodality test", "Separates groups."),
        "scatter": _method("scatter", "Scatter", "Gives a group's shape."),
        "normality": _method("normality", "Normality test", "Trims a group."),
        "center": _method(
            "center", "Centre of a look", "Sets each target's point. The default is kernel-peak."),
        "mapping": _method(
            "mapping", "Mapping", "The default is the simplest that the data support."),
        "skip": Field(
            "skip", "code", "", "Ignore after onset (s)",
            "The time that gaze takes to reach a new target. Blank for the default.",
            actions=_FITS, fold="moreMethod"),
        "force": Field(
            "force", "bool", False, "Apply even if rejected",
            "Gaze may then be wrong. The data file says 'forced'.", actions=(CALIBRATE, COLLECTED),
            fold="moreMethod"),
    },
    "Data": {
        "signal": Field(
            "signal", "choice", "gaze", "Signal",
            "The tracker's gaze position, or its raw pupil position if it gives one.",
            ("gaze", "raw"), (*_FITS, CHECK)),
        "moreData": _fold("Show eyes, source and files"),
        "eyes": Field(
            "eyes", "choice", "both", "Eyes", "Which to calibrate. All are logged.",
            ("both", "left", "right"), (*_SHOWS, *COLLECTS), fold="moreData"),
        "source": Field(
            None, "code", "", "Other gaze source",
            "The name of a gaze source made in a Code component. Blank for the tracker in "
            "Experiment Settings.", actions=_ALL, fold="moreData"),
        "report": Field(
            "report", "bool", True, "Save a report", "An HTML page, beside the data.",
            actions=_FITS, fold="moreData"),
        "columns": Field(
            "columns", "choice", "relevant", "Data columns",
            "Only those that mean something for this action, or the same ones for every action.",
            ("relevant", "all"), (*_SHOWS, *COLLECTS, UNDO), before="all", fold="moreData"),
    },
}
# fmt: on
FIELDS = {name: each for tab in TABS.values() for name, each in tab.items()}
