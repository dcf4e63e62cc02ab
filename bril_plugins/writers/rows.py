"""Turns columns into the lines of a delimited text, a few thousand rows at a time.

Numbers are spelled by looking up four digits at once, because Arrow's cast, the fastest that a
library offers, takes several times as long. Each cell is laid out in words of four bytes, padded
with a byte that UTF-8 never uses, and one pass then takes the padding out.
"""

import functools
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from bril_core.text import guarded
from bril_core.types import Array

_PAD = b"\xff"
#: A double holds any number of this many digits exactly.
_DIGITS = 15
#: Bytes. A longer text is put in afterwards, since every row would be padded to its length.
_LONG = 48
#: It stands for such a text until then. UTF-8 never uses it either.
_STAND_IN = b"\xfe"
#: Rows from which the decimals of a column are guessed. The guess is then checked on all.
_SAMPLE = 64


def cell(text: str, separator: str) -> str:
    """Returns text as one cell, which a spreadsheet will neither split nor run."""
    text = guarded(text)
    # Semicolons too, since a spreadsheet in many countries splits at them.
    if re.search(f'[{separator};"\n\r]', text):
        return '"{}"'.format(text.replace('"', '""'))
    return text


def lines(columns: Iterable[Array], separator: str, missing: str) -> bytes:
    """Returns a line for each row. Every number reads back as exactly the same double.

    >>> lines([np.array([-0.25, np.nan]), np.array([True, False])], ",", "n/a")
    b'-0.25,TRUE\\nn/a,FALSE\\n'
    """
    words: list[Array] = []
    long: list[tuple[Any, int, bytes]] = []
    for number, values in enumerate(columns):
        count, before = len(values), separator if number else ""
        if values.dtype == bool:
            words += _looked_up(
                [f"{before}FALSE".encode(), f"{before}TRUE".encode()], values.view(np.uint8)
            )
        elif values.dtype.kind in "iuf":
            words += _numbers(values, before, missing)
        else:
            texts, codes = _distinct(values)
            if re.search(f'[{separator};"\n\r=+@-]', "".join(texts)):
                texts = [cell(text, separator) for text in texts]
            spelled = [(before + (text or missing)).encode() for text in texts]
            is_long = np.array([len(text) > _LONG for text in spelled])
            if is_long.any():
                codes = np.broadcast_to(codes, count)
                long += [(i, number, spelled[codes[i]]) for i in np.flatnonzero(is_long[codes])]
            words += _looked_up([t if len(t) <= _LONG else _STAND_IN for t in spelled], codes)
    laid_out = np.empty((len(words) + 1, count), np.uint32)
    for row, word in zip(laid_out, [*words, _words([b"\n"])[0]], strict=True):
        row[:] = word
    text = laid_out.T.tobytes().translate(None, _PAD)
    if not long:
        return text
    inserts = [*(each[2] for each in sorted(long)), b""]
    return b"".join(map(bytes.__add__, text.split(_STAND_IN), inserts))


def _words(texts: list[bytes]) -> Array:
    """A row of words for each text, padded to the longest."""
    width = -(-max(map(len, texts)) // 4) * 4
    joined = b"".join(text.ljust(width, _PAD) for text in texts)
    return np.frombuffer(joined, np.uint32).reshape(len(texts), width // 4)


def _looked_up(texts: list[bytes], codes: Array) -> list[Array]:
    """The words of a column whose cells are among a few texts."""
    if codes.min() == codes.max():
        return list(_words([texts[codes[0]]])[0])
    return [word.take(codes) for word in _words(texts).T]


def _distinct(values: Array) -> tuple[list[str], Array]:
    """A column's different texts, and each cell's index among them; one index if all are alike."""
    if values.strides == (0,):
        return [str(values[0])], np.zeros(1, int)
    # Texts come in runs, so only the first of each needs looking up.
    starts = np.append(0, np.flatnonzero(values[1:] != values[:-1]) + 1)
    known: dict[str, int] = {}
    codes = [known.setdefault(text, len(known)) for text in values[starts].tolist()]
    texts = ["" if text is None else str(text) for text in known]
    return texts, np.repeat(codes, np.diff(starts, append=len(values)))


@functools.cache
def _digits() -> dict[str, Array]:
    """The word for each group of digits: first as written beside further digits, then alone."""

    def table(count: int, from_right: bool, kept: int = 0) -> Array:
        digits = np.arange(10**count)[:, None] // 10 ** np.arange(3, -1, -1) % 10
        text = (digits + ord("0")).astype(np.uint8)
        text[:, : 4 - count] = ord(".")
        order = slice(None, None, -1 if from_right else 1)
        idle = digits[:, order].cumsum(axis=1)[:, order] == 0
        idle[:, 4 - kept :] = False
        return np.vstack([text, np.where(idle, np.uint8(_PAD[0]), text)]).view(np.uint32)[:, 0]

    return {
        "high": table(4, from_right=False),
        "units": table(4, from_right=False, kept=1),
        "point": table(3, from_right=True),
        "low": table(4, from_right=True),
    }


def _scaled(size: Array) -> tuple[Array, int] | None:
    """Positive numbers as whole ones, and the decimals that they had; None if there are too many.

    The point and three decimals fill one word, and four more each further one.
    """
    sample, most = size[:: len(size) // _SAMPLE + 1], size.max()
    for decimals in (0, 3, 7, 11):
        unit = 10.0**decimals
        if most < 10.0**_DIGITS / unit and (np.rint(sample * unit) / unit == sample).all():
            whole = np.rint(size * unit) if decimals else np.rint(size)
            if ((whole / unit if decimals else whole) == size).all():
                return whole.astype(np.int32 if most * unit < 2**30 else np.int64), decimals
    return None


def _numbers(values: Array, before: str, missing: str) -> list[Array]:
    if len(values) > 1 and values[0] == values[-1] and (values == values[0]).all():
        text = b"".join(word.tobytes() for word in _numbers(values[:1], before, missing))
        return list(_words([text.replace(_PAD, b"")])[0])
    lost = np.flatnonzero(np.isnan(values))
    size = np.abs(values, dtype=float)
    size[lost] = 0
    if len(before + missing) > 4 or (scaled := _scaled(size)) is None:
        return _by_arrow(values, before, missing)
    whole, decimals = scaled
    if not decimals and whole.max() < 10 and not (values < 0).any():
        whole[lost] = 10
        return _looked_up([f"{before}{text}".encode() for text in (*range(10), missing)], whole)
    tables, words = _digits(), []
    # The groups are taken off from the right. Zeros that no other digit follows are left out.
    alone: Array | bool = True
    for name in ["low"] * (decimals // 4) + ["point"] * bool(decimals):
        base = len(tables[name]) // 2
        whole, group = _divided(whole, base)
        words.append(tables[name].take(group + base * alone))
        alone = name == "low" and alone & (group == 0)
    name = "units"
    while whole.max() >= 10_000:
        whole, group = _divided(whole, 10_000)
        words.append(tables[name].take(group + 10_000 * (whole == 0)))
        name = "high"
    words.append(tables[name][10_000:].take(whole))
    texts = before, f"{before}-", before + missing, ""
    plus, minus, gap, blank = _words([text.encode().ljust(4, _PAD) for text in texts])[:, 0]
    start = plus ^ (values < 0) * (plus ^ minus)
    start[lost] = gap
    for word in words:
        word[lost] = blank
    return [start, *reversed(words)]


def _divided(whole: Array, base: int) -> tuple[Array, Array]:
    """As `divmod`, which is several times slower."""
    above = whole // base
    return above, whole - above * base


def _by_arrow(values: Array, before: str, missing: str) -> list[Array]:
    """The words of numbers with any count of digits."""
    import pyarrow as pa

    plain = np.ascontiguousarray(values)
    texts = pa.Array.from_buffers(
        pa.from_numpy_dtype(plain.dtype), len(plain), [None, pa.py_buffer(plain)]
    ).cast(pa.string())
    offsets = np.frombuffer(texts.buffers()[1], np.int32, len(plain) + 1)
    lengths = np.diff(offsets)
    width = -(-max(lengths.max(), len(missing)) // 4) * 4
    padded = np.full((len(plain), width), _PAD[0], np.uint8)
    padded[np.arange(width) < lengths[:, None]] = np.frombuffer(
        texts.buffers()[2], np.uint8, offsets[-1]
    )
    padded[np.isnan(values)] = np.frombuffer(missing.encode().ljust(width, _PAD), np.uint8)
    return [*_words([before.encode()])[0], *padded.view(np.uint32).T]
