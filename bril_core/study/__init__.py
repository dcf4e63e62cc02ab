"""Many recordings at once: `Study`, and the parts that the commands build on."""

from bril_core.calibration.options import METHODS
from bril_core.calibration.own_recording import belongs, require_belongs
from bril_core.calibration.saving import check_replaceable
from bril_core.study import correcting, measuring, pairing, parallel, summary
from bril_core.study.finding import expanded
from bril_core.study.job import Job
from bril_core.study.model import FOLDER, Study
from bril_core.study.records import is_results
from bril_core.study.redoing import read_source, reading_of, redo, source_of
from bril_core.study.runner import report
from bril_core.study.subject import Subject
from bril_core.study.writing import write_corrected, writer_for

__all__ = [
    "FOLDER",
    "METHODS",
    "Job",
    "Study",
    "Subject",
    "belongs",
    "check_replaceable",
    "correcting",
    "expanded",
    "is_results",
    "measuring",
    "pairing",
    "parallel",
    "read_source",
    "reading_of",
    "redo",
    "report",
    "require_belongs",
    "source_of",
    "summary",
    "write_corrected",
    "writer_for",
]
