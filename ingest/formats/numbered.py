"""Read DIMACS and Matrix Market: a header with counts, then one edge a line between nodes 1 to n."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from reachdb.errors import option
from reachdb.ingest.cells.keys import exact_integers
from reachdb.ingest.files import File, Lines, lines_of, with_plain_line_ends
from reachdb.ingest.formats.matrices import add_duplicates
from reachdb.ingest.layout.records import line_finder, split_regular
from reachdb.ingest.limits import numbered_nodes
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import RawTable, any_true
from reachdb.text import counted, quoted

DIMACS_HEADER = re.compile(
    rb"(?:\s++|c(?:[ \t][^\r\n]*+)?[\r\n])*+"
    rb"p[ \t]+([a-z]+)[ \t]+(\d{1,30})[ \t]+(\d{1,30})[ \t]*(?:[\r\n]|\Z)"
)
MTX_BANNER = re.compile(rb"\s*%%?MatrixMarket", re.IGNORECASE)
_MTX_HEADER = re.compile(
    rb"\s*%%?MatrixMarket +matrix +coordinate +(real|double|integer|pattern)"
    rb" +(general|symmetric|skew-symmetric)"
    rb"[ \t]*\n(?:\s++|%.*+)*+(\d{1,30})[ \t]+(\d{1,30})[ \t]+(\d{1,30})[ \t]*(?:\n|\Z)",
    re.IGNORECASE,
)
_DIMACS_COMMENT = re.compile(r"[cn](\s|$)")
_DIMACS_EDGE = re.compile(rb"^[ \t]*+([ae])[ \t]+\S+[ \t]+\S+([ \t]+\S)?", re.MULTILINE)


def read_dimacs(file: File, options: ReadOptions) -> RawTable:
    data = with_plain_line_ends(lines_of(file))
    header = DIMACS_HEADER.match(data)
    if header is None:
        raise file.error(
            'a DIMACS file has a line like "p sp 4 5" before its arcs. Check ' + option("format") + "."
        )
    first = _DIMACS_EDGE.search(data, header.end())
    tag, weighted = (first[1].decode(), bool(first[2])) if first else ("a", True)
    # Only comments may be passed over on the way to the first edge.
    comments = re.compile(rb"(?:c(?:[ \t].*)?\n|\n++)*+").match(data, header.end())
    assert comments is not None
    rows = _read_lines(file, data, comments.end(), tag, 3 if weighted else 2, _DIMACS_COMMENT)
    rows.two_way = tag == "e"
    # Files of "e" lines disagree on whether the header counts an edge once or twice.
    stated = int(header[3])
    halved = tag == "e" and stated == 2 * (len(rows) + len(rows.malformed))
    _check_counts(file, rows, int(header[2]), stated // 2 if halved else stated, options)
    return rows


def read_mtx(file: File, options: ReadOptions) -> RawTable:
    data = with_plain_line_ends(lines_of(file))
    header = _MTX_HEADER.match(data)
    if header is None:
        raise file.error(
            'only sparse real matrices can be loaded: a first line like "%%MatrixMarket matrix coordinate '
            'real general", and below the comments the numbers of rows, columns and entries.'
        )
    field, symmetry = header[1].lower(), header[2].lower()
    height, width, entries = map(int, header.groups()[2:])
    if height != width:
        raise file.error(f"an adjacency matrix must be square, but this one is {height:,} by {width:,}.")
    rows = _read_lines(file, data, header.end(), None, 2 if field == b"pattern" else 3, re.compile("%"))
    rows.two_way, rows.antisymmetric = symmetry != b"general", symmetry == b"skew-symmetric"
    _check_counts(file, rows, height, entries, options)
    add_duplicates(rows)
    return rows


def _read_lines(
    file: File, data: bytes, start: int, tag: str | None, width: int, comment: re.Pattern[str]
) -> RawTable:
    """The lines from byte `start`, each an optional tag and `width` cells."""
    rows = RawTable(
        origin=file.origin,
        names=["source", "target", "weight"][:width],
        columns=[],
        unit="line",
        untyped=True,
        is_graph=True,
    )
    lead = [tag] if tag else []
    columns = split_regular(memoryview(data)[start:], " ", len(lead) + width)
    # A gap, a tab, another tag or a comment calls for the careful way below.
    if (
        columns
        and not any(column.null_count for column in columns)
        and data.find(b"\t", start) < 0
        and not (any_true(pc.not_equal(columns[0], tag)) if tag else data.find(b"%", start) >= 0)
    ):
        rows.columns, rows.number = columns[len(lead) :], line_finder(data, start)
        return rows
    numbers, good = [], []
    for number, line in Lines(file, data, start=start):
        cells = line.split()
        if len(cells) == len(lead) + width and cells[: len(lead)] == lead and not comment.match(cells[0]):
            numbers.append(number)
            good.append(cells[len(lead) :])
        elif cells and not comment.match(cells[0]):
            rows.malformed.append(
                (number, f"{quoted(line.rstrip())} is not of the form {quoted(' '.join(lead + rows.names))}")
            )
    rows.columns = [pa.chunked_array([[cells[i] for cells in good]], pa.string()) for i in range(width)]
    rows.number = numbers.__getitem__
    return rows


def _check_counts(file: File, rows: RawTable, nodes: int, edges: int, options: ReadOptions) -> None:
    found = len(rows) + len(rows.malformed)
    file.allowance.check_cells(found * len(rows.columns))
    if found != edges and not rows.malformed:
        mismatch = f"the header declares {counted(edges, 'edge')}, but the file has {found:,}"
        if not options.skip_bad_rows:
            raise rows.error(
                f"{mismatch}. Get the whole file, or pass " + option("skip_bad_rows", True) + "."
            )
        rows.notes.append(f"Note that {mismatch}.")
    file.allowance.check_declared_nodes(nodes, found)
    rows.nodes = numbered_nodes(rows.origin, 1, nodes, found)
    outside = pc.or_(*(_outside(column, nodes) for column in rows.columns[:2]))
    if any_true(outside):
        file.allowance.check(len(file.data))
        for row in pc.indices_nonzero(outside).to_pylist():
            edge = quoted(" ".join(column[row].as_py() for column in rows.columns[:2]))
            rows.malformed.append(
                (rows.number(row), f"the nodes of {edge} are not both among 1 to {nodes:,}")
            )
        rows.malformed.sort()
        rows.keep(pc.invert(outside))


def _outside(text: pa.ChunkedArray, nodes: int) -> pa.ChunkedArray:
    keys = exact_integers(text)
    if keys is None:
        keys = pc.if_else(pc.match_substring_regex(text, r"^[1-9]\d{0,17}$"), text, "0").cast(pa.int64())
    return pc.or_(pc.less(keys, 1), pc.greater(keys, nodes))
