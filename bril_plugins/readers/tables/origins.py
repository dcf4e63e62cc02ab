"""Reads where (0, 0) is from the words in which a file says it."""

import re

from bril_core import ReadOptions, Source
from bril_core.recording import ORIGINS

_PLACES = {
    "top-left": r"(top|upper)\W*left|left\W*(top|upper)",
    "bottom-left": r"(bottom|lower)\W*left|left\W*(bottom|lower)",
    "center": r"cent(er|re)|middle|straight ahead",
    # BRIL has no such origin, so naming one is a reason to ask.
    "": r"(top|upper|bottom|lower)\W*right|right\W*(top|upper|bottom|lower)",
}
#: Words that tie a place to the origin, where a text names several.
_ZERO = r"\bzero\b|origin|relative to|\bfrom\b"
_PAIR = r"[(\[]?\s*(?<![\d.])0(\.0+)?\s*[,; ]\s*0(\.0+)?(?![\d]|\.\d)\s*[)\]]?"
_BREAK = r"[;,\n]|\.(?!\d)|\b(?:while|whereas|with|but)\b"
_DIRECTION = r"\b(?:(up)(?:wards?)?|(above)|down(?:wards?)?|below)\b"
_NEGATIVE = r"negative|decreas|minus|(?<!\w)-\s*(y|ve)\b"
_POSITIVE = r"positive|increas|grow|plus|\+"


def origin_in(words: str, source: Source, options: ReadOptions) -> str | None:
    """Returns the origin that a text names. If it leaves a doubt, that is None, with a warning."""
    origin = _understood(words)
    if (
        origin is None
        and not options.origin
        and re.search("|".join(_PLACES.values()), words.lower())
    ):
        source.warn(
            f"it describes its origin as {words.strip()[:120]!r}, which was not understood for "
            f"certain. Say which it is with --origin: {', '.join(ORIGINS)}."
        )
    return origin


def grows_down(words: str) -> bool:
    """Returns whether a text says that y grows downwards, and nowhere the opposite."""
    return {down for own in re.split(_BREAK, words.lower()) for down in _y_down(own)} == {True}


def _understood(words: str) -> str | None:
    """The origin, if the text names one place for it, and no direction that contradicts it.

    >>> _understood("Top left is (-1, 1), and (0, 0) the centre. Down is negative")
    'center'
    >>> _understood("Screen centre, y down"), _understood("upper left, y up")
    ('center-y-down', None)
    """
    text = re.sub(_PAIR, " zero ", words.lower().replace("_", " "))
    text = re.sub(r"[(\[][-+\d\s.,]+[)\]]", " elsewhere ", text)
    clauses = re.split(_BREAK, text)

    def places(texts: list[str]) -> set[str]:
        return {name for name, said in _PLACES.items() for own in texts if re.search(said, own)}

    parts = [part for own in clauses for part in re.split(r"\band\b", own)]
    found = places([part for part in parts if "elsewhere" not in part or "zero" in part])
    if len(found) > 1:
        found = places([part for part in parts if re.search(_ZERO, part)])
    downs = {down for own in clauses for down in _y_down(own)}
    if len(found) != 1 or len(downs) > 1:
        return None
    origin = found.pop()
    origin = "center-y-down" if origin == "center" and True in downs else origin
    return origin if origin and downs <= {ORIGINS[origin]} else None


def _y_down(clause: str) -> list[bool]:
    """For each direction that a clause names, whether y then grows downwards."""
    both = re.search(_NEGATIVE, clause) and re.search(_POSITIVE, clause)
    parts = re.split(r"\band\b", clause) if both else [clause]
    return [
        any(up) == bool(re.search(_NEGATIVE, part))
        for part in parts
        if not both or re.search(f"{_NEGATIVE}|{_POSITIVE}", part)
        for up in re.findall(_DIRECTION, part)
    ]
