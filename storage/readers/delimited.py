"""Read CSV and its relatives: any delimiter, SNAP and KONECT edge lists, exports with titles and footers."""

import functools
import itertools
import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reachdb.storage.readers.delimiters import find_delimiter
from reachdb.storage.readers.files import File, lines_of
from reachdb.storage.readers.headers import RULE, is_remark
from reachdb.storage.readers.layout import Layout, find_layout, gather, settle_header
from reachdb.storage.readers.options import ReadOptions
from reachdb.storage.readers.records import (
    SAMPLE_RECORDS,
    Record,
    split_records,
    split_regular,
)
from reachdb.storage.readers.rows import Rows, any_true

_UNDIRECTED = re.compile(r"sym \w+$|undirected graph", re.IGNORECASE)  # KONECT, SNAP
_DICTIONARY = re.compile(rb"(?m) \{(?:'weight': (?:np\.\w+\()?([-+.\w]+)\)?)?\}$")


def read_delimited(file: File, options: ReadOptions) -> Rows:
    data, delimiter = lines_of(file), options.delimiter
    if hint := re.match(rb'"?sep=([ -~\t])"?\n', data):
        data, delimiter = data[hint.end() - 1 :], delimiter or hint[1].decode()
    data = _without_dictionaries(data)
    delimiter = delimiter or find_delimiter(file, data)
    rows = Rows(origin=file.origin, names=[], columns=[], unit="line", untyped=True)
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
        if not (with_cells == SAMPLE_RECORDS and _read_regular(rows, data, delimiter, layout)):
            gather(rows, itertools.chain(sample, records), layout)
        settle_header(rows, layout, options)
    return rows


def _without_dictionaries(data: bytes) -> bytes:
    """networkx's `write_edgelist` ends each line with `{}` or `{'weight': 3}`."""
    if not _DICTIONARY.search(data, 0, data.find(b"\n") + 1):
        return data
    absent = b" 1" if b" {'weight': " in data else b""
    return _DICTIONARY.sub(lambda found: b" " + found[1] if found[1] else absent, data)


def _read_regular(rows: Rows, data: bytes, delimiter: str, layout: Layout) -> bool:
    """Fill `rows` at Arrow's speed, unless anything in the text needs the care of `gather`."""
    start = 0
    for _ in range(layout.first_line - 1):
        start = data.index(b"\n", start) + 1

    def holds(text: bytes) -> bool:
        # The search for one byte is many times faster, and mostly fails.
        return data.find(text[-1:], start) >= 0 and data.find(text, start) >= 0

    if delimiter == " " and (holds(b"\t") or holds(b" #")):
        return False
    padded = any(holds(space) for space in (b" ", b"\t") if space != delimiter.encode()) or not data.isascii()
    columns = split_regular(memoryview(data)[start:], delimiter, layout.width, padded)
    if columns is None or len(columns[0]) == 0:
        return False
    if holds(b'"') and not _quotes_are_plain(data, start, delimiter):
        return False
    if any(holds(mark[:1]) and any_true(pc.starts_with(columns[0], mark)) for mark in (b"#", b"%", b"//")):
        return False
    if holds(b"--") and any(any_true(pc.match_substring_regex(cells, RULE.pattern)) for cells in columns[:2]):
        return False
    if _has_odd_rows(columns, delimiter, layout):
        return False
    rows.columns, rows.number = columns, line_finder(data, start)
    return True


def _quotes_are_plain(data: bytes, start: int, delimiter: str) -> bool:
    """Whether each line holds whole cells, with nothing between a quotation mark and its delimiter."""
    mark = f"\\x{ord(delimiter):02x}"
    cell = rf'("([^"\n]|"")*"|[^"\n{mark}]*)'
    body = pa.array([data[start:]], pa.large_binary())
    return pc.match_substring_regex(body, rf"\A({cell}[{mark}\n])*{cell}\z")[0].as_py()


def _has_odd_rows(columns: list[pa.ChunkedArray], delimiter: str, layout: Layout) -> bool:
    """Whether there are rows of empty cells, runs of spaces, repeated headers or a footer."""
    gaps = [column.null_count for column in columns]
    if delimiter == " " and any(gaps[: layout.least_width]):
        return True
    if all(gaps) and any_true(functools.reduce(pc.and_, (column.is_null() for column in columns))):
        return True
    if layout.header:
        column, name = next(pair for pair in zip(columns, layout.header, strict=True) if pair[1])
        if any_true(pc.equal(column, name)):
            return True
    last = Record(0, [column[-1].as_py() or "" for column in columns])
    return is_remark(last, layout.least_width, layout.numeric, True)


def line_finder(data: bytes, start: int) -> Callable[[int], int]:
    """Maps a row to its line, where the rows are the lines from byte `start` that are not empty."""

    @functools.cache
    def lines() -> np.ndarray:
        ends = np.flatnonzero(np.frombuffer(data, np.uint8, offset=start) == ord("\n"))
        lengths = np.diff(ends, prepend=-1, append=len(data) - start) - 1
        return np.flatnonzero(lengths) + data.count(b"\n", 0, start) + 1

    return lambda row: int(lines()[row])
