"""Split text into cells, in two ways: fast with Arrow where it is regular, and line by line where not.

Arrow reads every cell as text, so that nothing is converted before its column's role is known.
"""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from reachdb.ingest.chunks import by_chunk
from reachdb.ingest.files import File
from reachdb.ingest.limits import MAX_LINE_BYTES

SAMPLE_RECORDS = 300
_COMMENT = re.compile(r"\s*(#|%|//)[#%/!=-]*(\s|$)")


class Record(NamedTuple):
    """A row of trimmed cells. A comment has none, but its text."""

    line: int
    cells: list[str]
    comment: str | None = None

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def extent(self) -> int:
        """The number of cells up to the last that is filled."""
        return max((i + 1 for i, cell in enumerate(self.cells) if cell), default=0)

    def follows_gap(self, previous: "Record") -> bool:
        return self.line > previous.line + 1


def split_records(file: File, data: bytes, delimiter: str, strict: bool = True) -> Iterator[Record]:
    """Every record that is not empty. The delimiter " " stands for any run of spaces and tabs."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))
    lines = enumerate(io.TextIOWrapper(io.BytesIO(data), "utf-8"), 1)
    for number, line in lines:
        if _COMMENT.match(line):
            yield Record(number, [], line.strip().lstrip("#%/").strip())
            continue
        if '"' in line:
            try:
                cells = _split_quoted(line, (more for _, more in lines) if strict else iter(()), delimiter)
            except csv.Error:
                if strict:
                    raise file.error(
                        "a quotation mark is not closed. Close it, or double it.", number
                    ) from None
                cells = line.split(delimiter)
        elif delimiter == " ":
            cells = re.split(r"[ \t]+", line.partition(" # ")[0].strip())
        else:
            cells = line.split(delimiter)
        cells = [cell.strip() for cell in cells]
        if any(cells):
            yield Record(number, cells)


def _split_quoted(line: str, following: Iterator[str], delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.replace("\t", " ").strip() + "\n"
    # Strict parsing keeps a stray quotation mark from swallowing the rows below, but allows no padding.
    padded = re.compile(rf'"[ ]+(?={re.escape(delimiter)}|$)' if delimiter != " " else "(?!)")
    lines = (
        padded.sub('"', text) if text.count('"') % 2 == 0 else text
        for text in itertools.chain([line], following)
    )
    return next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))


def split_regular(body: memoryview, delimiter: str, width: int, trim: bool) -> list[pa.ChunkedArray] | None:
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
    return [by_chunk(_trimmed, column) for column in table.columns] if trim else table.columns


def _trimmed(cells: pa.Array) -> pa.Array:
    """Most cells that hold a space do not begin or end with one, and their outer bytes show it."""
    _, offsets, text = cells.buffers()
    if not (text and len(cells)):
        return cells
    bounds = np.frombuffer(offsets, np.int32, len(cells) + 1)
    signed = np.frombuffer(text, np.int8)  # in which what is not ASCII is below the space too
    if min(signed.take(at, mode="clip").min() for at in (bounds[:-1], bounds[1:] - 1)) > ord(" "):
        return cells
    trimmed = pc.utf8_trim_whitespace(cells)
    return pc.if_else(pc.equal(trimmed, ""), None, trimmed) if trimmed != cells else cells
