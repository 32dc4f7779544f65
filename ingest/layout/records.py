"""Split text into cells, in two ways: fast with Arrow where it is regular, and line by line where not.

Both read every cell as text, so that nothing is converted before its column's role is known. Spaces around a
cell are dropped, and what is inside quotation marks stays as written.
"""

import functools
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from reachdb.ingest.chunks import by_chunk
from reachdb.ingest.files import File, Lines, with_plain_line_ends
from reachdb.ingest.limits import MAX_LINE_BYTES

SAMPLE_RECORDS = 300
_COMMENT = re.compile(r"\s*(#|%|//)[#%/!=-]*(\s|$)")
_INSIDE_QUOTES = re.compile(r'(?:[^"]++|"")*+')
_PIECE_BYTES = 2**20
_COMMENT_BYTES = 32  # Comments compress far better than rows do, and take as long to read.


class Record(NamedTuple):
    """A row of cells. A comment has none, but its text."""

    line: int
    cells: list[str]
    comment: str | None = None
    has_quotes: bool = False
    literal: bool = False
    """The first cell was in quotation marks, so a `#` at its start is text."""

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def extent(self) -> int:
        """The number of cells up to the last that is filled."""
        return next((i for i in range(len(self.cells), 0, -1) if self.cells[i - 1]), 0)

    @property
    def names(self) -> list[str]:
        """The cells, if they are a header."""
        return [cell.strip() for cell in self.cells] if self.has_quotes else self.cells

    def follows_gap(self, previous: "Record") -> bool:
        return self.line > previous.line + 1


def split_records(file: File, data: bytes, delimiter: str, strict: bool = True) -> Iterator[Record]:
    """Every record that is not empty. The delimiter " " stands for any run of spaces and tabs."""
    lines = Lines(file, data, delimiter)
    for number, line in lines:
        if _COMMENT.match(line):
            lines.charge(_COMMENT_BYTES)
            yield Record(number, [], line.strip().lstrip("#%/").strip())
            continue
        if '"' in line:
            if (cells := _split_quoted(line, lines.take if strict else str, delimiter)) is not None:
                if any(map(str.strip, cells)):
                    yield Record(number, cells, None, True, line.lstrip().startswith('"'))
                continue
            if strict:
                raise file.error("a quotation mark is not closed. Close it, or double it.", number)
        cells = (
            re.split(r"[ \t]+", line.partition(" # ")[0].strip())
            if delimiter == " "
            else line.split(delimiter)
        )
        cells = [cell.strip() for cell in cells]
        if any(cells):
            yield Record(number, cells)


@functools.cache
def _grammar(delimiter: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    """A cell's opening mark or else its whole text; and what ends a cell, in a group if another follows."""
    if delimiter == " ":
        return re.compile(r'[ \t]*+(?:"|([^ \t\r\n]*+))'), re.compile(r"\s*+\Z|([ \t])")
    mark, pad = re.escape(delimiter), " " if delimiter == "\t" else r" \t"
    return re.compile(rf'[{pad}]*+(?:"|([^{mark}\r\n]*+))'), re.compile(rf"[{pad}]*+(?:({mark})|[\r\n]*+\Z)")


def _split_quoted(line: str, next_line: Callable[[], str], delimiter: str) -> list[str] | None:
    """None if text follows a closing mark. That keeps a stray mark from swallowing the rows below."""
    opening, ending = _grammar(delimiter)
    cells, at = [], 0
    while cell := opening.match(line, at):
        at = cell.end()
        if cell[1] is not None:
            cells.append(cell[1].strip())
        else:
            pieces, size = [], 0
            while (inside := _INSIDE_QUOTES.match(line, at)) and inside.end() == len(line):
                pieces.append(inside[0])
                line, at, size = next_line(), 0, size + len(line)
                if not line or size > MAX_LINE_BYTES:
                    return None
            assert inside is not None
            cells.append("".join([*pieces, inside[0]]).replace('""', '"'))
            at = inside.end() + 1
        if (end := ending.match(line, at)) is None:
            return None
        if end[1] is None:
            break
        at = end.end()
    return cells


def split_regular(body: memoryview, delimiter: str, width: int) -> list[pa.ChunkedArray] | None:
    """The columns, if every line has `width` cells."""
    names = [str(i) for i in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(body),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    return table.columns


def trimmed(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return by_chunk(_trimmed, column)


def _trimmed(cells: pa.Array) -> pa.Array:
    """Most cells that hold a space do not begin or end with one, and their outer bytes show it."""
    _, offsets, text = cells.buffers()
    if not (text and len(cells)):
        return cells
    bounds = np.frombuffer(offsets, np.int32, len(cells) + 1)
    signed = np.frombuffer(text, np.int8)  # in which what is not ASCII is below the space too
    if min(signed.take(at, mode="clip").min() for at in (bounds[:-1], bounds[1:] - 1)) > ord(" "):
        return cells
    bare = pc.utf8_trim_whitespace(cells)
    return pc.if_else(pc.equal(bare, ""), None, bare) if bare != cells else cells


def pieces_of(data: bytes, start: int) -> Iterator[np.ndarray]:
    """The bytes from `start`, in pieces of whole lines."""
    while start < len(data):
        end = data.find(b"\n", start + _PIECE_BYTES) + 1 or len(data)
        yield np.frombuffer(data, np.uint8, end - start, start)
        start = end


def line_finder(data: bytes, start: int) -> Callable[[int], int]:
    """Maps a row to its line, where the rows are the lines from byte `start` that are not empty."""

    @functools.cache
    def lines() -> np.ndarray:
        found, first = [], with_plain_line_ends(data[:start]).count(b"\n") + 1
        for piece in pieces_of(with_plain_line_ends(data[start:]), 0):
            ends = np.flatnonzero(piece == ord("\n"))
            found.append(np.flatnonzero(np.diff(ends, prepend=-1, append=len(piece)) > 1) + first)
            first += len(ends)
        return np.concatenate(found)

    return lambda row: int(lines()[row])
