"""Get at a file's content: open it, decompress it, and bring its text to UTF-8."""

import codecs
import os
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from reachdb import progress
from reachdb.descriptors import is_open_database
from reachdb.errors import InputError, option
from reachdb.ingest import compression
from reachdb.ingest.limits import BULK_BYTES, MAX_LINE_BYTES, PARSED_BYTES, Allowance
from reachdb.ingest.options import ReadOptions, is_encoding
from reachdb.settings import settings
from reachdb.text import visible

PARQUET_MAGIC = b"PAR1\x15"
# UTF-32 comes first because its mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


@dataclass
class File:
    origin: str
    data: bytes
    encoding: str | None = None
    """Known for certain: the file was handed over as text."""
    path: str | None = None
    """Set for Parquet on disk, which is read from there; `data` is then only its first bytes."""
    notes: list[str] = field(default_factory=list)
    is_ascii: bool = False
    """Known once it is decoded. It spares later searches for other characters."""
    continues: list[str] | None = None
    """The names of the columns, if this is a later part of a table."""
    allowance: Allowance = field(init=False)

    @property
    def suffix(self) -> str:
        """The last of the name's endings, compression aside."""
        return os.path.splitext(compression.SUFFIX.sub("", self.origin.lower()))[1]

    def check_content(self, base: int = PARSED_BYTES) -> None:
        """For a reader that parses all of it but the spaces."""
        if len(self.data) > self.allowance.most(base):
            self.allowance.check(len(self.data) - sum(map(self.data.count, b" \t\r\n")), base)

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.origin}{f', line {line}' if line else ''}: " + message)


def is_file(data: object) -> bool:
    # A data frame has its columns as attributes, and one may be called "read".
    return isinstance(data, str | os.PathLike) or callable(getattr(data, "read", None))


def open_file(data: Any, options: ReadOptions, parts: int = 1) -> File:
    """Read a path, "-" for standard input, or an open file."""
    if isinstance(data, str) and data == "-":
        file = _read_stream("standard input", getattr(sys.stdin, "buffer", sys.stdin))
    elif isinstance(data, str | os.PathLike):
        file = _read_path(os.fsdecode(data))
    else:
        name = getattr(data, "name", None)
        file = _read_stream(visible(name) if isinstance(name, str) and name else "the file", data)
    stored = os.path.getsize(file.path) if file.path else len(file.data)
    file.allowance = Allowance(file.origin, stored, options.size_limits, parts)
    try:
        file.data = compression.expanded(file.data, limit := file.allowance.most(BULK_BYTES))
    except compression.DAMAGE as error:
        raise file.error(f"the compressed file is damaged or cut short ({error}). Get it anew.") from None
    if len(file.data) > limit:
        if not re.match(rb"\s*+[\[{<]", file.data):
            _check_line_lengths(file, file.data)  # a fault that lifting the limit would not cure
        raise file.allowance.exceeded(limit)
    return file


def shown(path: str) -> str:
    return visible(path if len(path) <= 300 else path[:300] + "...")


def refuse_open_database(path: str) -> None:
    if is_open_database(path):
        raise InputError(
            f"Cannot read {shown(path)}: it is a database that this process has open, and reading it would "
            "release its lock. Pass a query on it, or a file that was exported from it."
        )


def _read_path(path: str) -> File:
    origin = shown(path)
    refuse_open_database(path)
    try:
        with open(path, "rb", buffering=0) as stream:
            if stream.seekable():
                if stream.read(len(PARQUET_MAGIC)) == PARQUET_MAGIC:
                    return File(origin, PARQUET_MAGIC, path=path)
                stream.seek(0)
            return File(origin, stream.readall())
    except (OSError, ValueError) as error:
        advice = "Download it first." if re.match(r"\w+://", path) else "Check the path."
        raise InputError(f"Cannot read {origin}: {getattr(error, 'strerror', error)}. {advice}") from None


def _read_stream(origin: str, stream: Any) -> File:
    try:
        content = stream.read()
        if isinstance(content, str):
            return File(origin, content.encode(), encoding="utf-8")
        return File(origin, bytes(content))
    except UnicodeError as error:
        raise InputError(f"Cannot decode {origin}: {error}. Pass its path, or open it as binary.") from None
    except (OSError, EOFError, ValueError) as error:
        raise InputError(f"Cannot read {origin}: {error}.") from None


def decode(file: File, encoding: str | None) -> None:
    """Bring the content to UTF-8 without a byte-order mark."""
    data = file.data
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    encoding = file.encoding or marked or encoding or _unmarked_utf16(data[:4096]) or _declared(data)
    if encoding is None and b"\0" in data[:4096] and data[:4096].count(0) > 2:
        raise file.error(
            "this is not text, nor another format that can be loaded. Check " + option("format") + "."
        )
    if encoding in (None, "utf-8") and data.isascii():
        file.is_ascii = True
        return
    if encoding in (None, "utf-8") and _is_utf8(data):
        data = data.removeprefix(codecs.BOM_UTF8)
        # Files that were joined have a mark at each seam.
        file.data = re.sub(rb"(?m)^(\xef\xbb\xbf)+", b"", data) if holds(data, codecs.BOM_UTF8) else data
        return
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding is None and _looks_western(data):
            text = data.decode("cp1252")
            file.notes.append("Read as Windows-1252. If letters look wrong, pass " + option("encoding") + ".")
        else:
            before = data[: getattr(error, "start", 0)].decode(encoding or "utf-8", "replace")
            raise file.error(
                f"the text is not valid {(encoding or 'utf-8').upper()}. "
                "Fix the line, or name the encoding, as in " + option("encoding", "cp1251") + ".",
                before.count("\n") + 1,
            ) from None
    file.data = text.replace("\n\ufeff", "\n").lstrip("\ufeff").encode()


def holds(data: bytes, text: bytes, start: int = 0) -> bool:
    # The search for one byte is many times faster, and mostly fails.
    return data.find(text[-1:], start) >= 0 and data.find(text, start) >= 0


def _is_utf8(data: bytes) -> bool:
    offsets = pa.array([0, len(data)], pa.int64()).buffers()[1]
    try:
        pa.Array.from_buffers(pa.large_string(), 1, [None, offsets, pa.py_buffer(data)]).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _declared(data: bytes) -> str | None:
    declaration = re.match(rb"<\?xml[^>]* encoding=[\"']([\w-]+)", data)
    name = declaration[1].decode() if declaration else ""
    # The declaration was just read as ASCII, so a claim of UTF-16 is stale.
    return name if name and is_encoding(name) and not name.lower().startswith("utf") else None


def _looks_western(data: bytes) -> bool:
    """Accented letters stand among plain ones. Runs of them are another script, or UTF-8 with a fault."""
    foreign = rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{3}|[\xc2-\xc5][\x80-\xbf]|[A-Za-z][\xa3\xa5\xb3\xb9][a-z]"
    return re.search(foreign, data) is None


def with_plain_line_ends(data: bytes) -> bytes:
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def count_lines(data: bytes, start: int, end: int) -> int:
    """The number of line ends, of any kind, between two offsets."""
    returns = data.count(b"\r", start, end)
    return data.count(b"\n", start, end) + (returns and returns - data.count(b"\r\n", start, end))


def lines_of(file: File) -> bytes:
    """The decoded content, once no line is found too long. Its line ends are of any kind."""
    data = file.data.rstrip(b"\x1a")
    _check_line_lengths(file, data)
    if (at := data.find(0)) >= 0:
        fault = "there is a NUL byte in the text. Remove it, or check " + option("encoding") + "."
        raise file.error(fault, count_lines(data, 0, at) + 1)
    return data


def _check_line_lengths(file: File, data: bytes) -> None:
    start = 0
    while len(data) - start > MAX_LINE_BYTES:
        stop = start + MAX_LINE_BYTES + 1
        if (end := data.rfind(b"\n", start, stop)) < 0 and (end := data.rfind(b"\r", start, stop)) < 0:
            fault = f"the line is longer than the limit of {MAX_LINE_BYTES:,} bytes. Shorten it."
            raise file.error(fault, count_lines(data, 0, start) + 1)
        start = end + 1


class Lines:
    """The lines that hold more than spaces and delimiters, each with its number and its line end.

    Runs of the others are passed over in bulk. The rest count against the file's allowance.
    """

    _LINE = rb"([^\r\n]*+(?:\r\n?|\n)?)"
    _ANY = re.compile(_LINE)
    _OVERHEAD = 8  # what a line costs, however short, in bytes

    def __init__(self, file: File, data: bytes, delimiter: str = " ", start: int = 0) -> None:
        blank = rb" \t" + re.escape(delimiter.encode())
        empty_lines = rb'(?:[%b\r\n]*[\r\n]|(?:[%b]*+""(?!"))++[%b]*+[\r\n]++)*+' % (blank, blank, blank)
        self._next = re.compile(empty_lines + self._LINE)
        self._data, self._at, self._number = data, start, count_lines(data, 0, start)
        self._allowance, self._room = file.allowance, file.allowance.most(PARSED_BYTES)
        self._next_report = start + settings.bytes_between_reports

    def __iter__(self) -> Iterator[tuple[int, str]]:
        while line := self._advance(self._next):
            yield self._number, line

    def take(self) -> str:
        """The very next line, whatever it holds; or "" at the end."""
        return self._advance(self._ANY)

    def charge(self, size: int) -> None:
        self._room -= size
        if self._room < 0:
            raise self._allowance.exceeded(self._allowance.most(PARSED_BYTES))

    def _advance(self, pattern: re.Pattern[bytes]) -> str:
        found = pattern.match(self._data, self._at)
        assert found is not None
        start, end = found.span(1)
        self._number += 1 + (start > self._at and count_lines(self._data, self._at, start))
        self._at = end
        if end > self._next_report:
            self._next_report = end + settings.bytes_between_reports
            progress.report("Reading lines", end, len(self._data))
        self.charge(end - start + self._OVERHEAD)
        return found[1].decode()
