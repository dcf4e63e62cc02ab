"""What a reader is handed: a file, unpacked and decoded in this one place, or a DataFrame."""

import codecs
import gzip
import os
import re
import unicodedata
import warnings
import zlib
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from bril_core.errors import BrilWarning, InputError
from bril_core.reading import limits

_CHUNK = 2**20
_HEAD = 2**18
#: A packed file up to this size is kept after it is measured, and not unpacked twice.
_KEPT = 2**25
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
#: The zero byte with which C ends a text, where a logger wrote it out. One after a digit is kept,
#: since it may stand where the rest of a number was.
_TERMINATOR = re.compile(rb'(?<=[^\d.\0])\0(?=["\t,;\n]|\Z)')
#: Bytes that make no Western word in Windows-1252: four accented letters in a row, three with no
#: plain letter beside them, or the pairs with which Shift JIS and GBK spell a character.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{4,}|(?<![A-Za-z\x80-\xff])[\x80-\xff]{3}(?![A-Za-z\x80-\xff])"
    rb"|(?:[\x81-\x9f][@-~\x80-\xfc]){3,}"
)
# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Source:
    """A file or a DataFrame that is about to be read.

    A `side_file`, such as a sidecar or a schedule, is held to a smaller limit on its size.

    Attributes:
        path: The file, or None for a DataFrame.
        frame: The DataFrame, as a pandas one, or None for a file.
        name: What to call it in a message.
        head: Its first 256 KiB, unpacked.
        packed: Whether it is a gzip file.
        cut: Whether it is known to end early, once `blocks` has run.
        cache: For readers, to share what `detect` worked out with `read`.
        used: For a strict reader, to note the keywords of the options that it heeded; and
            `time_column`, if its clock is one that `--column` can name.
    """

    def __init__(self, what: Any, *, encoding: str | None = None, side_file: bool = False) -> None:
        self.path: Path | None = None
        self.frame: Any = None
        self.head, self.packed, self.cut, self.size = b"", False, False, 0
        self.cache: dict[str, Any] = {}
        self.used: set[str] = set()
        self._encoding, self._consumed, self._doubted = encoding, 0, False
        if (frame := _as_pandas(what)) is not None:
            self.frame, self.name = frame, "The DataFrame"
            return
        if not isinstance(what, str | os.PathLike):
            raise InputError(f"Give a file's path or a DataFrame, not {type(what).__name__}.")
        self.path = Path(os.path.expanduser(what))
        self.name = str(what)
        if not self.path.is_file():
            state = "does not exist" if not self.path.exists() else "is not a regular file"
            raise InputError(f"{self.name} {state}. Give the path of a file.")
        try:
            self.size = self.path.stat().st_size
            limits.check_size(self.name, self.size, limits.SIDE_FILE_BYTES if side_file else None)
            with open(self.path, "rb") as file:
                self.packed = file.read(2) == b"\x1f\x8b"
        except OSError as error:
            raise InputError(
                f"Cannot open {self.name}: {error.strerror}. Check its permissions, and close "
                "any program that holds it."
            ) from error
        self.head = next(self._chunks(_HEAD), b"")

    def warn(self, text: str) -> None:
        """Give a warning that names the source. Returns nothing."""
        warnings.warn(f"{self.name}: {text}", BrilWarning, stacklevel=2)

    def error(self, text: str, line: int | None = None) -> InputError:
        """Returns an error that names the source, to be raised."""
        return InputError(f"{self.name}{'' if line is None else f', line {line}'}: {text}")

    @cached_property
    def encoding(self) -> str | None:
        """Returns the encoding, if it is marked or was given; None for UTF-8 or Windows-1252."""
        if self._encoding:
            try:
                b"text".decode(self._encoding, "replace")
            except (LookupError, ValueError):
                raise InputError(
                    f"Unknown encoding {self._encoding!r}. Try utf-8, utf-16, cp1252 or shift_jis."
                ) from None
            return self._encoding
        for mark, name in _MARKS:
            if self.head.startswith(mark):
                return name
        # Without a mark, UTF-16 shows in the zero byte that each digit and letter carries.
        even, odd = self.head[:400:2], self.head[1:400:2]
        for high, low, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
            if high.count(0) > 0.7 * len(high) and 0 not in low:
                return name
        return None

    @cached_property
    def lines(self) -> list[str]:
        """Returns the lines in `head`, without their ends; none if it is not text."""
        head = self.head.decode(self.encoding, "replace").encode() if self.encoding else self.head
        head = head.rstrip(b"\0")
        top = head[:4096]
        # Text may hold a stray zero byte. Binary data has many, or other control characters too.
        if b"\0" in top and (top.count(0) > top.count(b"\n") or _CONTROL.search(top)):
            return []
        text = _as_utf8(_unix(head)).decode().lstrip("\ufeff")
        return text.split("\n") if text else []

    def blocks(self) -> Iterator[bytes]:
        """Returns the whole text as UTF-8 with `\\n` line ends, a megabyte of lines at a time.

        Only the last block can lack a final line end.
        """
        self.used.add("encoding")
        pending, line, first = b"", 1, True
        for chunk in self._decoded():
            text = pending + chunk
            # A carriage return at the end may be half of a Windows line end.
            held = b"\r" if text.endswith(b"\r") else b""
            text = _unix(text[: len(text) - len(held)])
            if first:
                text, first = text.removeprefix(codecs.BOM_UTF8), False
            end = text.rfind(b"\n") + 1
            if (text.find(b"\n") if end else len(text)) > limits.LINE_BYTES:
                raise self.error(
                    f"the line is longer than the limit of {limits.LINE_BYTES:,} bytes. "
                    "Check that this is a text export with a line for each sample.",
                    line,
                )
            pending = text[end:] + held
            if end:
                yield self._checked(text[:end])
                line += count(text, b"\n")
        # A crash often leaves zero bytes where the rest of the file was to go.
        self.cut |= pending.endswith(b"\0")
        if last := pending.rstrip(b"\0\x1a"):
            yield self._checked(_unix(last))

    def text(self) -> str:
        """Returns the whole text with `\\n` line ends, for a format whose lines may be long."""
        self.used.add("encoding")
        whole = bytearray()
        for chunk in self._decoded():
            whole += chunk
            limits.check_size(self.name, len(whole), limits.WHOLE_TEXT_BYTES)
        return self._checked(_unix(bytes(whole)).rstrip(b"\0\x1a")).decode().lstrip("\ufeff")

    def _checked(self, text: bytes) -> bytes:
        if b"\0" in text:
            text = _TERMINATOR.sub(b"", text)
        if not text.isascii() and not self._doubted:
            runs = _NOT_WESTERN.findall(text)[:100]
            if any(b"\xef\xbf\xbd" in run.decode(errors="replace").encode() for run in runs):
                self._doubted = True
                self.warn(
                    "some text is not UTF-8 and looks wrong as Windows-1252. The numbers are not "
                    "affected. Name the encoding with --encoding, such as cp1251 or shift_jis."
                )
        return _as_utf8(text)

    def _decoded(self) -> Iterator[bytes]:
        if not self.encoding:
            yield from self._measured()
            return
        decoder = codecs.getincrementaldecoder(self.encoding)()
        try:
            for chunk in self._measured():
                yield decoder.decode(chunk).encode()
        except UnicodeError as error:
            raise self.error(
                f"it is not valid {self.encoding} text. Name its encoding with --encoding."
            ) from error
        self.cut |= bool(decoder.getstate()[0])

    def _measured(self) -> Iterator[bytes]:
        """The chunks, after a pass that checks the limits in constant memory."""
        if not self.packed and self.size <= limits.ROWS:
            return self._chunks(_CHUNK)
        kept: list[bytes] = []
        size = feeds = returns = endless = 0
        for chunk in self._chunks(_CHUNK):
            size += len(chunk)
            ends = count(chunk, b"\n"), count(chunk, b"\r")
            endless = 0 if any(ends) else endless + len(chunk)
            if endless > 4 * limits.LINE_BYTES:
                # `blocks` refuses the line, with its number, when it gets here.
                return self._chunks(_CHUNK)
            feeds, returns = feeds + ends[0], returns + ends[1]
            limits.check_rows(self.name, max(feeds, returns))
            if self.packed:
                limits.check_unpacked(self.name, size, self._consumed)
            kept = [*kept, chunk] if size <= _KEPT else []
        if self.cut:
            self.warn("the gzip file ends early. What comes before the break was read.")
        return iter(kept) if kept else self._chunks(_CHUNK)

    def _chunks(self, size: int) -> Iterator[bytes]:
        assert self.path is not None
        chunk = bytearray()
        try:
            with open(self.path, "rb") as raw:
                if not self.packed:
                    yield from iter(lambda: raw.read(size), b"")
                    return
                file = gzip.GzipFile(fileobj=raw)
                # Unlike read, read1 hands over what it has before it meets a break in the file.
                while piece := file.read1(size - len(chunk)):
                    chunk += piece
                    if len(chunk) == size:
                        self._consumed = raw.tell()
                        yield bytes(chunk)
                        chunk.clear()
        except EOFError:
            self.cut = True
        except (OSError, zlib.error) as error:
            raise self.error(f"the file is damaged ({error}). Copy or export it again.") from error
        if chunk:
            yield bytes(chunk)


def _as_pandas(what: Any) -> Any:
    """A pandas or polars table as a pandas one, and None for anything else."""
    if type(what).__module__.partition(".")[0] == "polars":
        eager = what.collect() if hasattr(what, "collect") else what
        return eager.to_pandas() if hasattr(eager, "columns") else None
    return what if hasattr(what, "columns") and hasattr(what, "iloc") else None


def is_source(what: Any) -> bool:
    """Returns whether this is a path, or a pandas or polars DataFrame."""
    if type(what).__module__.partition(".")[0] == "polars":
        return hasattr(what, "collect_schema")
    return isinstance(what, str | os.PathLike) or _as_pandas(what) is not None


def count(text: bytes, byte: bytes) -> int:
    """Returns `text.count(byte)`, ten times as fast."""
    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord(byte))) if byte in text else 0


def _unix(text: bytes) -> bytes:
    if b"\r" not in text:
        return text
    # Python's csv module on Windows writes \r\r\n unless it is told otherwise.
    return text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _as_utf8(text: bytes) -> bytes:
    """Only the bytes that are no UTF-8 are taken for Windows-1252, since a file may mix the two."""
    if text.isascii():
        return text
    decoded = text.decode(errors="surrogateescape")
    decoded = re.sub("[\udc80-\udcff]+", _western, decoded)
    # macOS spells an accented letter as two characters, and Windows as one.
    return unicodedata.normalize("NFC", decoded).encode()


def _western(match: re.Match[str]) -> str:
    return match[0].encode(errors="surrogateescape").decode("cp1252", "replace")
