"""A calibration's remarks in one line, in which the weighty ones are never hidden."""

import re
from collections.abc import Sequence

from bril_widgets.figures import wording

#: Remarks that most sound calibrations have. Any other is weighty, a plugin's or a new one too.
_ROUTINE = re.compile(
    r"never looked at|little or unsteady looking|(has|have) no usable samples"
    r"|regions set the map|did not move the map"
)
#: The eye that a remark is about, and then what it says before it explains or advises.
_CLAUSE = re.compile(r"(\w+ eye: )?(.*?)(, which |, so |[.:;] |\.?$)", re.DOTALL)
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
#: The most characters shown of one remark.
_LONGEST = 140


def summary(remarks: Sequence[str]) -> str:
    """Returns the first clause of each weighty remark, and a count of the rest.

    >>> summary(["The signal drifted by 1.5°, which is much.", "top was never looked at"])
    'The signal drifted by 1.5°. 1 more remark'
    """
    weighty = [remark for remark in remarks if not _ROUTINE.search(remark)]
    # Both eyes often have one remark but for its figures. The larger first figure speaks for both.
    alike: dict[str, list[tuple[str, str]]] = {}
    for found in filter(None, map(_CLAUSE.match, weighty)):
        alike.setdefault(_NUMBER.sub("", found[2]), []).append((found[1] or "", found[2]))
    parts = []
    for group in alike.values():
        eye, said = max(group, key=lambda each: [*map(float, _NUMBER.findall(each[1]))])
        shared = len(group) > 1 and len({text for _, text in group}) == 1
        parts.append(wording.capital(eye * (not shared) + wording.clipped(said, _LONGEST)))
    if rest := len(remarks) - len(parts):
        parts.append(wording.count(rest, "more remark" if parts else "remark"))
    return ". ".join(parts)
