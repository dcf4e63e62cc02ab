"""Many recordings at once: `Study`, and the parts that the commands build on."""

import sys

from bril_core.calibration.options import METHODS
from bril_core.calibration.own_recording import belongs, require_belongs
from bril_core.calibration.saving import check_replaceable
from bril_core.study import parallel
from bril_core.study.fits.job import READING, Job
from bril_core.study.fits.refit import fits_for, redo, refit
from bril_core.study.fits.source import read_source, reading_of, source_of
from bril_core.study.model import FOLDER, Study
from bril_core.study.outputs import corrected_files as correcting
from bril_core.study.outputs import pairs as pairing
from bril_core.study.outputs import quality as measuring
from bril_core.study.outputs.writers import write_corrected, writer_for
from bril_core.study.results import summary
from bril_core.study.results.records import is_results
from bril_core.study.results.subject import Subject
from bril_core.study.runs.paths import expanded
from bril_core.study.runs.task import report

# These four were released as modules of this package, so `import` must still find them here.
for _name in ("correcting", "measuring", "pairing", "summary"):
    sys.modules[f"{__name__}.{_name}"] = globals()[_name]

__all__ = [
    "FOLDER",
    "METHODS",
    "READING",
    "Job",
    "Study",
    "Subject",
    "belongs",
    "check_replaceable",
    "correcting",
    "expanded",
    "fits_for",
    "is_results",
    "measuring",
    "pairing",
    "parallel",
    "read_source",
    "reading_of",
    "redo",
    "refit",
    "report",
    "require_belongs",
    "source_of",
    "summary",
    "write_corrected",
    "writer_for",
]
