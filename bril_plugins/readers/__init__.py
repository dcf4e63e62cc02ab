"""The built-in file formats."""

from bril_core import hookimpl
from bril_core.reading import Reader
from bril_plugins.readers import plain


@hookimpl
def bril_readers() -> dict[str, Reader]:
    return {"table": plain.READER}
