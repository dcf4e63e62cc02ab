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
#: The most characters shown of one remark.
_LONGEST = 140


def summary(remarks: Sequence[str]) -> str:
    """Returns the first clause of each weighty remark, and a count of the routine ones.

    >>> summary(["The signal drifted by 1.5°, which is much.", "top was never looked at"])
    'The signal drifted by 1.5°. 1 more remark'
    """
    weighty = [remark for remark in remarks if not _ROUTINE.search(remark)]
    eyes: dict[str, list[str]] = {}
    for found in filter(None, map(_CLAUSE.match, weighty)):
        clause = wording.clipped(found[2], _LONGEST)
        eyes.setdefault(clause, []).append(found[1] or "")
    parts = [wording.capital(who[0] * (len(set(who)) == 1) + said) for said, who in eyes.items()]
    if routine := len(remarks) - len(weighty):
        parts.append(wording.count(routine, "more remark" if parts else "remark"))
    return ". ".join(parts)
