"""The usual names of columns, whatever their letter case, spacing and unit."""

import re
import unicodedata
from functools import cache, lru_cache
from itertools import permutations, product

#: The roles of each eye's columns, of all gaze columns, and of the target's.
EYES = {"left": ("left_x", "left_y"), "right": ("right_x", "right_y"), "gaze": ("x", "y")}
GAZE = tuple(role for pair in EYES.values() for role in pair)
TARGET = ("target_x", "target_y")
_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), "ms"),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microsecond", "microseconds"), "us"),
    **dict.fromkeys(("ns", "nanosecond", "nanoseconds"), "ns"),
    **dict.fromkeys(("px", "pix", "pixel", "pixels", "adcspx", "dacspx"), "px"),
    **dict.fromkeys(("deg", "degree", "degrees", "dva", "°"), "deg"),
    **dict.fromkeys(("mm", "adcsmm", "dacsmm"), "mm"),
    "cm": "cm",
}
#: A bare `frequency` is as often a stimulus's.
_RATE = re.compile(
    r"(eye|gaze|et|tracker|eyetracker)?(fs|sr|hz|rate|fsamp(le)?|analoginputfrequency"
    r"|(s|samp|sample|samples|sampling|acq|acquisition)(rate|freq|frequency|hz|persec(ond)?))(hz)?"
    r"|(eye|gaze|tracker|eyetracker)freq(uency)?(hz)?"
)
_SIDES = {"left": ("left", "l", "lefteye"), "right": ("right", "r", "righteye"), "": ("",)}
_AXES = {"x": ("x", "h", "horizontal"), "y": ("y", "v", "vertical")}
#: From the most to the least preferred, when a table has several.
_GAZE = (("gaze", "gazepoint", "gazepos", "gazeposition", "por", "eye", "eyepos"), ("",))
_LESSER = (("pos", "position", "coordinate", "pixel"), ("raw", "rawgaze", "gazeraw", "pupil"))
_TARGET = ("target", "tar", "targ", "tgt", "true", "targetpos", "targetposition")
_LESSER_TARGET = ("stim", "stimulus", "dot", "calib", "calibration", "cal", "t", "ref")
_OTHERS = {
    "time": (
        *("time", "timestamp", "t", "timestamps", "times", "sampletime", "recordingtimestamp"),
        *("gazetimestamp", "trackertime", "systemtimestamp", "devicetimestamp", "trialtime"),
        *("devicetime", "systemtime", "gazetime", "elapsedtime", "elapsed", "clock", "ts"),
        *("seconds", "sec", "secs", "ms", "msec", "millis", "milliseconds"),
    ),
    "trial": ("trial", "trialid", "trialnumber", "trialnum", "trialno", "trialnr", "trialindex"),
    "message": ("message", "msg", "messages", "samplemessage", "marker", "event"),
    "stimulus": ("stimulus", "stimulusname", "medianame", "media", "video"),
}


def unit_of(text: str) -> str | None:
    """Returns the unit that this text spells, if any."""
    return _UNITS.get(re.sub(r"[\s()\[\]]", "", unicodedata.normalize("NFKC", text).casefold()))


@lru_cache(maxsize=4096)
def parse(name: str) -> tuple[str, str | None]:
    """Returns a column's name in lower-case letters and digits alone, and the unit that it gives.

    >>> parse("Gaze point left X [DACS px]"), parse("timeMs"), parse("Target-X")
    (('gazepointleftx', 'px'), ('time', 'ms'), ('targetx', None))
    """
    text = unicodedata.normalize("NFKC", name).strip()
    unit = None
    if (match := re.search(r"[(\[]([^()\[\]]*)[)\]]$", text)) and unit_of(match[1]):
        text, unit = text[: match.start()], unit_of(match[1])
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())
    if len(words) > 1 and words[-1] in _UNITS:
        unit = _UNITS[words.pop()]
    return "".join(words), unit


def is_rate(name: str) -> bool:
    """Returns whether a name says that its value is the samples' rate.

    >>> is_rate("sampFreq"), is_rate("Sampling rate (Hz)"), is_rate("frequency")
    (True, True, False)
    """
    return bool(_RATE.fullmatch(key(name)))


def key(name: str) -> str:
    """Returns a column's name without its case, spacing and unit."""
    return parse(name)[0]


@cache
def usual() -> dict[str, tuple[str, int]]:
    """Returns, by key, the role of a column of that name and its rank; the lowest is chosen."""
    table: dict[str, tuple[str, int]] = {}
    for role, spellings in _OTHERS.items():
        table.update({spelling: (role, rank) for rank, spelling in enumerate(spellings)})
    for axis, letters in _AXES.items():
        for rank, words in enumerate((_TARGET, _LESSER_TARGET)):
            for word, suffix in product(words, ("", "pos")):
                for order in permutations((word, axis + suffix)):
                    table.setdefault("".join(order), (f"target_{axis}", rank))
        for (side, sides), (rank, words) in product(_SIDES.items(), enumerate(_GAZE + _LESSER)):
            for parts in product(sides, words, letters):
                # Alone, h and v are as often a height and a velocity.
                if len("".join(parts)) > 2 or parts[2] == axis:
                    for order in permutations(parts):
                        table.setdefault("".join(order), (f"{side}_{axis}".lstrip("_"), rank))
    return table
