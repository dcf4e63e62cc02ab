"""A plain table of regions, with a row for each region or key frame."""

import re
from dataclasses import replace

import numpy as np

from bril_core import InputError, ReadOptions, RegionReader, RegionTable, Source
from bril_core.reading import TIME_UNITS, check_row_count, count, listing
from bril_core.recording import ORIGINS, PIXELS_FROM
from bril_core.types import Array
from bril_plugins.readers.tables import cells, containers, timeline
from bril_plugins.readers.tables.table import Header, Request, Table

#: The usual names of each column of text, without case, spacing and unit, from the most preferred.
_TEXTS = {
    "name": (
        *("name", "region", "aoi", "roi", "regionname", "aoiname", "roiname", "label", "ialabel"),
        *("object", "interestarea"),
    ),
    "stimulus": (
        *("stimulus", "stimulusname", "stim", "medianame", "media", "video", "movie", "film"),
        *("image", "picture"),
    ),
    "shape": ("shape",),
    "fit": ("fit",),
}
_TIMES = {
    "start": (
        *("start", "starttime", "timestart", "tstart", "begin", "from", "onset", "onsettime"),
        *("time", "t", "timestamp"),
    ),
    "end": ("end", "endtime", "timeend", "tend", "stop", "stoptime", "to", "offset", "offsettime"),
    "duration": ("duration", "dur"),
    "onset": ("onset",),
}
#: For each axis, the names of the size, and of the edges at its low and its high end.
_AXES = {"x": ("width", "left", "right"), "y": ("height", "top", "bottom")}


def _place_names(axis: str, size: str, low: str, high: str) -> dict[str, tuple[str, ...]]:
    def beside(*words: str) -> tuple[str, ...]:
        return tuple(name for word in words for name in (word + axis, axis + word))

    return {
        axis: (*beside("center", "centre", "c", "mid"), axis, *beside("pos")),
        size: (size, size[0], *beside("size")),
        low: (low, f"ia{low}", *beside(low, "topleft", "min")),
        high: (high, f"ia{high}", *beside(high, "bottomright", "max")),
    }


_PLACES = _place_names("x", *_AXES["x"]) | _place_names("y", *_AXES["y"])
_SHAPES = {"rect": "rectangle", "square": "rectangle", "circle": "ellipse", "oval": "ellipse"}
#: Seconds. No stimulus lasts three hours, so times beyond this are not seconds from its onset.
_LONGEST_STIMULUS = 10_000
#: Seconds. Regions that mostly stay for longer than this were probably timed in milliseconds.
_LONGEST_USUAL = 900
#: A share of a region's size. A centre this near to the edge leaves a quarter of it off the screen.
_HANGING = 0.25
#: A share of the rows. Fewer hang over the edge whenever things enter a film.
_OFTEN = 0.2

Roles = dict[str, int]


def _roles(header: Header) -> Roles:
    usual = _TEXTS | _TIMES | _PLACES | {"angle": ("angle", "rotation")}
    found = {role: header.find(*spellings) for role, spellings in usual.items()}
    roles = {role: index for role, index in found.items() if index is not None}
    for axis, (size, low, high) in _AXES.items():
        # Numbered coordinates are two corners only where they come in a pair.
        for first, second in ("01", "12"):
            one, other = header.find(axis + first), header.find(axis + second)
            more = header.find(f"{axis}{int(second) + 1}") is not None
            if one is not None and other is not None and not more and size not in roles:
                roles = {low: one, high: other} | roles
    if roles.get("onset") == roles.get("start"):
        roles.pop("onset", None)
    return roles


def _header(source: Source) -> Header | None:
    """The row near the top that names the most columns of a table of regions."""
    headers = containers.headers(source) if containers.is_table(source) else []
    return max(headers, key=lambda header: len(_roles(header)), default=None)


def detect(source: Source) -> float:
    """Returns a low score for a table that has names, or sizes, beside its places."""
    if source.frame is not None:
        return 0.5
    try:
        header = _header(source)
    except InputError:
        # A folder of regions may hold other files that are zip archives, as workbooks are.
        if source.path and source.path.suffix.casefold() in (".xlsx", ".xlsm", ".parquet"):
            raise
        return 0.0
    roles = _roles(header).keys() if header else set()
    places = len(roles & _PLACES.keys())
    return 0.5 if places + ("name" in roles) >= 3 else 0.0


def read(source: Source, options: ReadOptions) -> RegionTable:
    """Returns the table's regions, as centres and sizes, with their times in seconds."""
    header = _header(source)
    assert header is not None
    roles = _roles(header)
    _check_columns(roles, header, source)
    if source.frame is not None:
        check_row_count(len(source.frame), "The regions")
    elif source.lines:
        lines = sum(count(block, b"\n") for block in source.blocks())
        check_row_count(lines - len(header.above) - 1, f"{source.name}: the regions")
    numeric = [index for role, index in roles.items() if role not in _TEXTS]
    own = replace(options, time_unit=None, decimal=None)
    table = header.load(Request(list(roles.values()), numeric, own))
    if not len(table):
        raise source.error("it lists no region. Give a row for each, below the header.")
    try:
        rows = _times(table, roles, header) | _places(table, roles)
    except InputError:
        # --decimal is meant for the recording, unless the regions cannot do without it.
        if not options.decimal:
            raise
        table = replace(table, options=replace(own, decimal=options.decimal))
        rows = _times(table, roles, header) | _places(table, roles)
    for role in roles.keys() & _TEXTS.keys():
        texts, codes = table.coded(roles[role])
        if role == "shape":
            texts = [_SHAPES.get(text.casefold(), text) for text in texts]
        rows[role] = np.array([cells.unguarded(text) for text in texts], object)[codes]
    units = {header.unit(roles[role]) for role in roles.keys() & _PLACES.keys()} - {None}
    if len(units) > 1:
        raise source.error("its places and sizes are in different units. Give them all in one.")
    facts = dict(re.findall(r"(?im)^#\s*(units|origin)\s*:\s*([\w-]+)", "\n".join(header.above)))
    origin = facts.get("origin", "").casefold().replace("centre", "center") or None
    if origin not in (None, *ORIGINS):
        raise source.error(f"its origin {origin!r} is unknown. Choose from: {' '.join(ORIGINS)}")
    if "onset" not in roles and all(header.keys[roles[a]] == a for a in "xy" if a in roles):
        _refuse_corners(rows, origin, options, source)
    # Regions that were drawn on a stimulus count from its top left, whatever the screen does.
    drawn = options.stimulus_size is not None or options.stimulus_box is not None
    usual = "top-left" if drawn else options.target_origin or options.origin
    return RegionTable(
        _centred(rows, origin or usual, source),
        of_one_stimulus="start" not in roles and "stimulus" not in roles,
        units=next(iter(units), facts.get("units")),
        origin=origin,
    )


def _check_columns(roles: Roles, header: Header, source: Source) -> None:
    def refuse(text: str) -> InputError:
        return source.error(f"{text} Its columns: {listing(header.names, 40)}.")

    if "name" not in roles:
        raise refuse("it has no column `name`, for each region's name.")
    if "start" not in roles and (roles.keys() & _TIMES.keys() or "frame" in header.keys):
        raise refuse("it has no column `start`, for the second at which each region appears.")
    for axis, (size, low, high) in _AXES.items():
        own = roles.keys() & {axis, size, low, high}
        if own in ({axis, low}, {axis, high}):
            raise refuse(
                f"its {axis} may be each region's centre or its corner. Give the centre with "
                f"`{size}`, or call the edges `{low}` and `{high}`."
            )
        if len(own) < 2:
            raise refuse(
                f"it needs the columns `{axis}` and `{size}`, for each region's centre and size, "
                f"or `{low}` and `{high}`, for its edges."
            )
    named = {axis: bool(roles.keys() & set(words[1:])) for axis, words in _AXES.items()}
    for axis, other in ("xy", "yx"):
        if (
            not named[axis]
            and named[other]
            and other not in roles
            and header.keys[roles[axis]] == axis
        ):
            raise refuse(
                f"its {axis} may be each region's centre or its corner, since it gives an edge for "
                f"{other}. Call it `center_{axis}` or `{_AXES[axis][1]}`."
            )


def _times(table: Table, roles: Roles, header: Header) -> dict[str, Array]:
    """The start and the end in seconds. A table without times is of whole showings."""
    if "start" not in roles:
        return {"start": np.zeros(len(table)), "end": np.full(len(table), np.inf)}
    timed = [role for role in _TIMES if role in roles]
    stated = {role: header.unit(roles[role]) for role in timed}
    unit = next((own for own in stated.values() if own in TIME_UNITS), None)
    times = {role: timeline.seconds(table, roles[role], unit or "s") for role in timed}
    length = times.pop("duration", np.nan)
    times.setdefault("end", times["start"] + length)
    if unit is None:
        lasts = times["end"] - times["start"]
        lasts = lasts[lasts > 0]
        from_onset = "stimulus" in roles and "onset" not in roles
        latest = np.fmax.reduce(np.fmax(times["start"], times["end"]))
        usual = np.median(lasts) if len(lasts) else 0.0
        if from_onset and (latest > _LONGEST_STIMULUS or usual > _LONGEST_USUAL):
            raise table.source.error(
                f"its times reach {latest:g}, which is long for seconds from a stimulus's onset. "
                "Name their unit in the header, as in start_ms and end_ms, or start_s and end_s."
            )
    return times


def _places(table: Table, roles: Roles) -> dict[str, Array]:
    return {role: table.numbers(roles[role]) for role in roles.keys() & {*_PLACES, "angle"}}


def _refuse_corners(
    rows: dict[str, Array], origin: str | None, options: ReadOptions, source: Source
) -> None:
    """Refuse an x and y that hang regions over the edge as centres, and fit exactly as corners."""
    drawn, keys = options.stimulus_size, ("x", "y", "width", "height")
    origin = origin or (
        "top-left" if drawn is not None else options.target_origin or options.origin
    )
    field = options.screen_px if drawn is None else drawn
    if origin != "top-left" or field is None or not rows.keys() >= set(keys):
        return
    table = np.column_stack([rows[key] for key in keys])
    place, size = np.hsplit(table[np.isfinite(table).all(axis=1)], 2)
    hanging = np.any(place < _HANGING * size, axis=1)
    fitting = np.all((place >= 0) & (place + size <= field))
    if fitting and hanging.sum() > _OFTEN * len(hanging) and size.max() > PIXELS_FROM:
        raise source.error(
            "its x and y may be each region's top-left corner: as centres, they put regions partly "
            "off the screen. Call the columns `left` and `top`, or `center_x` and `center_y`."
        )


def _centred(rows: dict[str, Array], origin: str | None, source: Source) -> dict[str, Array]:
    """The rows with a centre and a size on each axis, from whichever two columns they have."""
    for axis, (size, *edges) in _AXES.items():
        low, high = (rows.pop(edge, None) for edge in edges)
        if low is not None and high is not None:
            rows[axis], rows[size] = (low + high) / 2, np.abs(high - low)
        elif axis not in rows:
            edge, side = (high, -1) if low is None else (low, 1)
            assert edge is not None
            if axis == "y" and origin is None and np.any(edge < 0):
                raise source.error(
                    "it gives one edge and the height, and y may run up or down. Give the other "
                    "edge too, or say where (0, 0) is with --target-origin."
                )
            upwards = axis == "y" and not ORIGINS[origin or "top-left"]
            rows[axis] = edge + (-side if upwards else side) * rows[size] / 2
    return rows


READER = RegionReader("A table of name, start, end, x, y, width and height.", detect, read)
