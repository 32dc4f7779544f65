"""Read CSV and its relatives: any delimiter, SNAP and KONECT edge lists, exports with titles and footers."""

import functools
import itertools
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reachdb.ingest.chunks import find_words, holds_any, in_threads
from reachdb.ingest.files import File, holds, lines_of
from reachdb.ingest.layout.delimiters import find_delimiter
from reachdb.ingest.layout.headers import is_remark, is_rule
from reachdb.ingest.layout.records import (
    SAMPLE_RECORDS,
    Record,
    line_finder,
    pieces_of,
    split_records,
    split_regular,
    trimmed,
)
from reachdb.ingest.layout.sections import header_words
from reachdb.ingest.layout.table import Layout, find_layout, gather, settle_header
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import RawTable, any_true

_BIPARTITE = re.compile(r"bip [\w-]+$")  # KONECT
_UNDIRECTED = re.compile(r"sym \w+$|undirected graph", re.IGNORECASE)  # KONECT, SNAP
_DICTIONARY = re.compile(rb"(?m) \{(?:'weight': (?:np\.\w+\()?([-+.\w]+)\)?)?\}(?=\r|$)")


def read_delimited(file: File, options: ReadOptions) -> RawTable:
    data, delimiter = lines_of(file), options.delimiter
    if hint := re.match(rb'"?sep=([ -~\t])"?(?=[\r\n])', data):
        data, delimiter = data[hint.end() :], delimiter or hint[1].decode()
    data = _without_dictionaries(file, data)
    delimiter = delimiter or find_delimiter(file, data)
    rows = RawTable(origin=file.origin, names=[], columns=[], unit="line", untyped=True)
    rows.is_ascii = file.is_ascii
    rows.doubt_points, rows.continues = delimiter == ";", file.continues
    records = split_records(file, data, delimiter)
    sample, with_cells = [], 0
    for record in records:
        sample.append(record)
        with_cells += bool(record.cells)
        if with_cells == SAMPLE_RECORDS:
            break
    rows.called_undirected = any(_UNDIRECTED.match(record.comment or "") for record in sample)
    rows.called_bipartite = any(_BIPARTITE.match(record.comment or "") for record in sample)
    if layout := find_layout(sample, options, file.allowance):
        is_long = with_cells == SAMPLE_RECORDS and not any(map(is_rule, sample))
        if not (is_long and _read_regular(rows, data, delimiter, layout)):
            return gather(rows, itertools.chain(sample, records), layout, options, file.allowance)
        file.allowance.check_cells(len(rows) * layout.width)
        settle_header(rows, layout, options)
    return rows


def _without_dictionaries(file: File, data: bytes) -> bytes:
    """networkx's `write_edgelist` ends each line with `{}` or `{'weight': 3}`."""
    if not _DICTIONARY.search(data, 0, data.find(b"\n") + 1):
        return data
    file.allowance.check(len(data))
    absent = b" 1" if b" {'weight': " in data else b""
    return _DICTIONARY.sub(lambda found: b" " + found[1] if found[1] else absent, data)


def _read_regular(rows: RawTable, data: bytes, delimiter: str, layout: Layout) -> bool:
    """Fill `rows` at Arrow's speed, unless anything in the text needs the care of `gather`."""
    start = _start_of_line(data, layout.first_line)
    has = functools.partial(holds, data, start=start)
    if delimiter == " " and (has(b"\t") or has(b" #")):
        return False
    columns = split_regular(memoryview(data)[start:], delimiter, layout.width)
    if columns is None or len(columns[0]) == 0:
        return False
    if has(b'"') and (_spans_lines(columns) or not _quotes_are_plain(data, start, delimiter)):
        return False
    if any(has(space) for space in (b" ", b"\t") if space != delimiter.encode()) or not rows.is_ascii:
        written, columns = columns, list(map(trimmed, columns))
        if has(b'"') and columns != written and _may_quote_spaces(data, start):
            return False
    elif delimiter in " \t" and has(b'"') and _may_quote_spaces(data, start):
        return False
    if any(has(mark[:1]) and any_true(pc.starts_with(columns[0], mark)) for mark in (b"#", b"%", b"//")):
        return False
    if _has_odd_rows(columns, delimiter, layout):
        return False
    rows.columns, rows.number = columns, line_finder(data, start)
    return True


def _start_of_line(data: bytes, line: int) -> int:
    found = re.match(rb"(?:[^\r\n]*+(?:\r\n?+|\n)){%d}+" % (line - 1), data)
    return found.end() if found else len(data)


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

    return all(in_threads(is_plain, list(pieces_of(data, start))))


def _may_quote_spaces(data: bytes, start: int) -> bool:
    """Whether a space, or what may be one, stands just inside a quotation mark. Arrow forgets the marks."""

    def may(lines: np.ndarray) -> bool:
        marks = np.flatnonzero(lines == ord('"'))
        inside = np.concatenate([marks[::2] + 1, marks[1::2] - 1])
        return bool((lines.view(np.int8).take(inside, mode="clip") <= ord(" ")).any())

    return any(in_threads(may, list(pieces_of(data, start))))


def _spans_lines(columns: list[pa.ChunkedArray]) -> bool:
    return any(holds_any(chunk, b"\r\n") for column in columns for chunk in column.chunks)


def _has_odd_rows(columns: list[pa.ChunkedArray], delimiter: str, layout: Layout) -> bool:
    """Whether there are rows of empty cells, runs of spaces, later titles or headers, or a footer."""
    gaps = [column.null_count for column in columns]
    if delimiter == " " and any(gaps[: layout.least_width]):
        return True
    if all(gaps) and any_true(_all_null(columns)):
        return True
    if layout.header:
        words, at = header_words(layout.header), next(i for i, name in enumerate(layout.header) if name)
        if len(find_words(columns[at], words)) and _has_header(columns, pa.array(words, pa.string())):
            return True
    if layout.header and len(columns) > 1 and all(gaps[1:]) and any_true(_all_null(columns[1:])):
        return True  # a title
    last = Record(0, [column[-1].as_py() or "" for column in columns])
    return is_remark(last, layout.least_width, layout.numeric, True)


def _all_null(columns: list[pa.ChunkedArray]) -> pa.ChunkedArray:
    return functools.reduce(pc.and_, (column.is_null() for column in columns))


def _has_header(columns: list[pa.ChunkedArray], words: pa.Array) -> bool:
    """One word such as "parent" is a key. Two in a row may be a header."""
    counts = functools.reduce(pc.add, (pc.is_in(column, words).cast(pa.int32()) for column in columns))
    return pc.max(counts).as_py() >= min(2, len(columns))
