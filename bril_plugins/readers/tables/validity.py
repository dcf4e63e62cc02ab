"""Columns that say whether a sample can be used: validity, status and confidence."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from bril_core import InputError, Recording
from bril_core.reading import LOST_CODES, listing
from bril_core.types import Array
from bril_plugins.readers.tables import cells, names
from bril_plugins.readers.tables.table import Header, Table

#: The role of each eye's flag; that of `gaze` holds for every eye.
ROLES = {"left": "left_valid", "right": "right_valid", "gaze": "valid"}
_KINDS = {
    "loss": "invalid|trackloss|loss|lost|missing|blink|blinking",
    "valid": "valid|tracked|detected|found|worn|(?<=gaze)ok|(?<=eye)ok|(?<=sample)ok",
    "validity": "validity",
    "status": "status|quality|(?:tracking|tracker|eye|gaze)state",
    "confidence": "confidence|conf|likelihood",
}
_FILLER = "left|right|l|r|gaze|eye|point|pos|sample|is|in|data|tracking|tracker|flag|code"
_NAME = re.compile(
    f"(?:{_FILLER})*?(?:{'|'.join(f'(?P<{k}>{v})' for k, v in _KINDS.items())})(?:{_FILLER})*"
)
_YES, _NO = {"1", "true", "yes", "y", "t"}, {"0", "false", "no", "n", "f"}
_GOOD = {"valid", "ok", "good", "tracked", "tracking", "found"}
_BAD = {"invalid", "bad", "lost", "missing", "blink", "closed", "untracked", "not tracked"}
#: Tobii's older trackers grade an eye from 0 (sure) to 4 (not found); these are its lost ones.
_POOR_GRADES = {"2", "3", "4"}


def _kind(key: str) -> str | None:
    match = _NAME.fullmatch(key)
    return match.lastgroup if match else None


def flags(header: Header) -> dict[int, str]:
    """Returns the eye, or `gaze`, of each column whose name says that it judges the samples."""
    found = {}
    for index, key in enumerate(header.keys):
        if (match := _NAME.fullmatch(key)) and match.lastgroup:
            around = key[: match.start(match.lastgroup)] + key[match.end(match.lastgroup) :]
            sides = {word[0] for word in re.findall(_FILLER, around)} & {"l", "r"}
            found[index] = "left" if sides == {"l"} else "right" if sides == {"r"} else "gaze"
    return found


def is_blank(gaze: Array, others: Array) -> bool:
    """Returns whether these rows hold no positions: nothing, or one code where the others vary."""
    gaze, others = (rows[np.isfinite(rows).all(1)] for rows in (gaze, others))
    if not len(gaze):
        return True
    if np.ptp(gaze, axis=0).any():
        return False
    coded = gaze[0, 0] == gaze[0, 1] and gaze[0, 0] in LOST_CODES
    return bool(coded or (len(gaze) > 2 and len(others) > 2 and np.ptp(others, axis=0).any()))


def _spelled(table: Table, index: int) -> tuple[list[str], Array]:
    texts, codes = table.coded(index)
    texts = [re.sub(r"[.,]0+$", "", text.casefold()) for text in texts]
    return ["" if text in cells.MISSING - _BAD else text for text in texts], codes


def _confidence(table: Table, index: int) -> Array | None:
    try:
        values = table.numbers(index)
    except InputError:
        return None
    if np.any(np.abs(values) > 1):
        return None
    table.source.used.add("min_confidence")
    return np.asarray(values < table.options.min_confidence)


def lost(table: Table, index: int, gaze: Array, *, graded: bool = False) -> Array | None:
    """Returns the rows that a column marks as lost, or None if its values are not understood.

    A validity of 0 is the best grade in some files and means no in others. The positions beside
    it decide, and `graded` where they cannot.
    """
    kind = _kind(names.key(table.names[index]))
    if kind == "confidence":
        return _confidence(table, index)
    texts, codes = _spelled(table, index)
    seen = set(texts) - {""}

    def rows(values: set[str]) -> Array:
        return np.array([text in values for text in texts], bool)[codes]

    if kind == "loss":
        return rows(_YES) if seen <= _YES | _NO else None
    if kind == "status" and not seen <= _GOOD | _BAD:
        # Codes mean what their maker chose, so each is judged by the positions beside it.
        if len(seen) > 16:
            return None
        blank = {code for code in seen if is_blank(gaze[rows({code})], gaze[~rows({code})])}
        return rows(blank) if len(seen - blank) <= 1 else None
    if not seen <= _YES | _NO | _GOOD | _BAD | (_POOR_GRADES if kind != "valid" else set()):
        return None
    if seen & _POOR_GRADES:
        return rows(_POOR_GRADES)
    if kind == "validity" and "0" in seen:
        zero, one = gaze[rows({"0"})], gaze[rows({"1"})]
        if not is_blank(zero, one) and (graded or is_blank(one, zero)):
            return rows({"1"} if is_blank(one, zero) else set())
    return rows(_NO | _BAD)


def _eyes(recording: Recording, eye: str) -> list[Array]:
    if eye == "gaze":
        return list(recording.eyes.values())
    return [gaze for name, gaze in recording.eyes.items() if name in (eye, "gaze")]


def _drop(recording: Recording, table: Table, marks: list[tuple[int, str, Array]]) -> None:
    sided = [mask for _, eye, mask in marks if eye != "gaze"]
    for index, eye, mask in marks:
        for gaze in _eyes(recording, eye):
            # The mean of two eyes is lost only with both.
            mean = eye != "gaze" and eye not in recording.eyes
            own = np.all(sided, axis=0) if mean else mask
            if len(own) > 2 and own.all() and not is_blank(gaze, gaze[:0]):
                table.source.warn(
                    f"column {table.names[index]!r} marks every sample as lost, though it has "
                    "positions. To keep them, add --column valid=none."
                )
            gaze[own] = np.nan


def apply(recording: Recording, table: Table, roles: Mapping[str, int], *, graded: bool) -> None:
    """Make the samples missing that the format's flags, or the user's, mark. Returns nothing."""
    marks = []
    for eye, role in ROLES.items():
        if role in roles and (eyes := _eyes(recording, eye)):
            index = roles[role]
            mask = lost(table, index, eyes[0], graded=graded)
            if mask is None and (mask := _confidence(table, index)) is None:
                texts, codes = _spelled(table, index)
                known = {"", *_YES, *_NO, *_GOOD, *_BAD}
                odd = min(range(len(texts)), key=lambda i: (texts[i] in known, texts[i].isdigit()))
                raise table.source.error(
                    f"{table.coded(index)[0][odd][:40]!r} in column {table.names[index]!r} is not "
                    "a validity, such as 1, 0, True, Valid or Tobii's 0 to 4. Correct it, or add "
                    "--column valid=none.",
                    int(table.lines[np.argmax(codes == odd)]),
                )
            marks.append((index, eye, mask))
    _drop(recording, table, marks)


def apply_found(recording: Recording, table: Table, found: dict[int, str]) -> None:
    """Apply the columns that `flags` found, and warn of any not understood. Returns nothing."""
    _drop(recording, table, list(_understood(recording, table, found)))


def _understood(
    recording: Recording, table: Table, found: dict[int, str]
) -> Iterator[tuple[int, str, Array]]:
    for index, eye in found.items():
        if not (eyes := _eyes(recording, eye)):
            continue
        mask = lost(table, index, eyes[0])
        if mask is not None and not _describes_trials(recording, table, index, mask):
            yield index, eye, mask
        elif len(texts := [text for text in table.coded(index)[0] if text]) > 1:
            table.source.warn(
                f"column {table.names[index]!r} ({listing(texts, 5)}) was not understood as a "
                "validity, so every sample with a position was kept. Mark lost ones in a column "
                "`valid`, or add --column valid=none."
            )


def _describes_trials(recording: Recording, table: Table, index: int, mask: Array) -> bool:
    """In a cueing task, `validity` is that of the cue."""
    trials, gaze = recording.trials, next(iter(recording.eyes.values()))
    if trials is None or names.key(table.names[index]) != "validity":
        return False
    within = (mask[1:] != mask[:-1]) & (trials[1:] == trials[:-1])
    return not within.any() and not is_blank(gaze[mask], gaze[~mask])
