"""How much input is accepted. An hour of binocular data at 2 kHz is 7.2 million lines, 0.5 GB."""

from bril_core.errors import InputError

FILE_BYTES = 8 * 2**30
UNPACKED_BYTES = 8 * 2**30
#: Recordings pack 3 to 50 times. The ratio is checked only past `PACKING_FROM` unpacked bytes.
PACKING_RATIO = 200
PACKING_FROM = 2**27
LINE_BYTES = 2**20
ROWS = 50_000_000
COLUMNS = 16_384
TARGETS = 1_000
#: Of a JSON sidecar or a schedule.
SIDE_FILE_BYTES = 2**26
#: Of a file that is held in memory at once. It allows for the longest table of regions.
WHOLE_TEXT_BYTES = 2**28


def _size(count: float) -> str:
    return f"{count / 2**30:.3g} GiB" if count >= 2**30 else f"{count / 2**20:.3g} MiB"


def check_size(name: str, size: int, limit: int | None = None) -> None:
    """Refuse a file that is too large on disk. Returns nothing."""
    limit = FILE_BYTES if limit is None else limit
    if size > limit:
        raise InputError(
            f"{name} is too large: {_size(size)}, and the limit is {_size(limit)}. "
            "Export fewer columns, or split it."
        )


def check_unpacked(name: str, unpacked: int, packed: int) -> None:
    """Refuse a file that unpacks to too much. Returns nothing."""
    if unpacked > UNPACKED_BYTES:
        raise InputError(
            f"{name} is too large: it unpacks to more than the limit of {_size(UNPACKED_BYTES)}. "
            "Export fewer columns, or split it."
        )
    if unpacked > max(PACKING_FROM, PACKING_RATIO * packed):
        raise InputError(
            f"{name} unpacks to more than the limit of {PACKING_RATIO} times its size, which no "
            "recording does. If you trust it, unpack it first."
        )


def check_rows(name: str, rows: int) -> None:
    """Refuse a file with too many lines or samples. Returns nothing."""
    if rows > ROWS:
        raise InputError(f"{name} has more than the limit of {ROWS:,} rows. Split it.")
