"""Read CSV and its relatives: any delimiter, SNAP and KONECT edge lists, exports with titles and footers."""

import functools
import itertools
import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reachdb.ingest.chunks import holds_any, in_threads
from reachdb.ingest.files import File, holds, lines_of, with_plain_line_ends
from reachdb.ingest.layout.delimiters import find_delimiter
from reachdb.ingest.layout.headers import is_remark, is_rule
from reachdb.ingest.layout.records import (
    SAMPLE_RECORDS,
    Record,
    split_records,
    split_regular,
)
from reachdb.ingest.layout.table import Layout, find_layout, gather, header_spellings, settle_header
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import RawTable, any_true

_UNDIRECTED = re.compile(r"sym \w+$|undirected graph", re.IGNORECASE)  # KONECT, SNAP
_DICTIONARY = re.compile(rb"(?m) \{(?:'weight': (?:np\.\w+\()?([-+.\w]+)\)?)?\}(?=\r|$)")
_LINE_END = re.compile(rb"\r\n?|\n")
_PIECE_BYTES = 2**20


def read_delimited(file: File, options: ReadOptions) -> RawTable:
    data, delimiter = lines_of(file), options.delimiter
    if hint := re.match(rb'"?sep=([ -~\t])"?(?=[\r\n])', data):
        data, delimiter = data[hint.end() :], delimiter or hint[1].decode()
    data = _without_dictionaries(data)
    delimiter = delimiter or find_delimiter(file, data)
    rows = RawTable(origin=file.origin, names=[], columns=[], unit="line", untyped=True)
    rows.doubt_points = delimiter == ";"
    records = split_records(file, data, delimiter)
    sample, with_cells = [], 0
    for record in records:
        sample.append(record)
        with_cells += bool(record.cells)
        if with_cells == SAMPLE_RECORDS:
            break
    rows.called_undirected = any(_UNDIRECTED.match(record.comment or "") for record in sample)
    if layout := find_layout(sample, options):
        is_long = with_cells == SAMPLE_RECORDS and not any(map(is_rule, sample))
        if not (is_long and _read_regular(rows, data, delimiter, layout)):
            gather(rows, itertools.chain(sample, records), layout)
        settle_header(rows, layout, options)
    return rows


def _without_dictionaries(data: bytes) -> bytes:
    """networkx's `write_edgelist` ends each line with `{}` or `{'weight': 3}`."""
    if not _DICTIONARY.search(data, 0, data.find(b"\n") + 1):
        return data
    absent = b" 1" if b" {'weight': " in data else b""
    return _DICTIONARY.sub(lambda found: b" " + found[1] if found[1] else absent, data)


def _read_regular(rows: RawTable, data: bytes, delimiter: str, layout: Layout) -> bool:
    """Fill `rows` at Arrow's speed, unless anything in the text needs the care of `gather`."""
    start = 0
    for line_end in itertools.islice(_LINE_END.finditer(data), layout.first_line - 1):
        start = line_end.end()
    has = functools.partial(holds, data, start=start)
    if delimiter == " " and (has(b"\t") or has(b" #")):
        return False
    padded = any(has(space) for space in (b" ", b"\t") if space != delimiter.encode()) or not data.isascii()
    columns = split_regular(memoryview(data)[start:], delimiter, layout.width, padded)
    if columns is None or len(columns[0]) == 0:
        return False
    if has(b'"') and (_spans_lines(columns) or not _quotes_are_plain(data, start, delimiter)):
        return False
    if any(has(mark[:1]) and any_true(pc.starts_with(columns[0], mark)) for mark in (b"#", b"%", b"//")):
        return False
    if _has_odd_rows(columns, delimiter, layout):
        return False
    rows.columns, rows.number = columns, line_finder(data, start)
    return True


def _quotes_are_plain(data: bytes, start: int, delimiter: str) -> bool:
    """Whether quotation marks come in pairs, with nothing between one and its delimiter."""
    may_adjoin = np.zeros(256, bool)
    may_adjoin[list(f'{delimiter}"\r\n'.encode())] = True

    def is_plain(lines: np.ndarray) -> bool:
        marks = np.flatnonzero(lines == ord('"'))
        outside = (marks[::2] - 1, marks[1::2] + 1)
        return len(marks) % 2 == 0 and all(
            may_adjoin.take(lines.take(at, mode="clip")).all() for at in outside
        )

    pieces = []
    while start < len(data):
        end = data.find(b"\n", start + _PIECE_BYTES) + 1 or len(data)
        pieces.append(np.frombuffer(data, np.uint8, end - start, start))
        start = end
    return all(in_threads(is_plain, pieces))


def _spans_lines(columns: list[pa.ChunkedArray]) -> bool:
    return any(holds_any(chunk, b"\r\n") for column in columns for chunk in column.chunks)


def _has_odd_rows(columns: list[pa.ChunkedArray], delimiter: str, layout: Layout) -> bool:
    """Whether there are rows of empty cells, runs of spaces, repeated headers or a footer."""
    gaps = [column.null_count for column in columns]
    if delimiter == " " and any(gaps[: layout.least_width]):
        return True
    if all(gaps) and any_true(functools.reduce(pc.and_, (column.is_null() for column in columns))):
        return True
    if layout.header:
        at = next(i for i, name in enumerate(layout.header) if name)
        names = {header[at] for header in header_spellings(layout)}
        if any(in_threads(lambda chunk: _holds_name(chunk, names), columns[at].chunks)):
            return True
    last = Record(0, [column[-1].as_py() or "" for column in columns])
    return is_remark(last, layout.least_width, layout.numeric, True)


def _holds_name(cells: pa.Array, names: set[str]) -> bool:
    # The search for a name's first byte is much the faster, and fails for numbers.
    return holds_any(cells, bytes(name.encode()[0] for name in names)) and any(
        any_true(pc.equal(cells, name)) for name in names
    )


def line_finder(data: bytes, start: int) -> Callable[[int], int]:
    """Maps a row to its line, where the rows are the lines from byte `start` that are not empty."""

    @functools.cache
    def lines() -> np.ndarray:
        above, body = with_plain_line_ends(data[:start]), with_plain_line_ends(data[start:])
        ends = np.flatnonzero(np.frombuffer(body, np.uint8) == ord("\n"))
        lengths = np.diff(ends, prepend=-1, append=len(body)) - 1
        return np.flatnonzero(lengths) + above.count(b"\n") + 1

    return lambda row: int(lines()[row])
