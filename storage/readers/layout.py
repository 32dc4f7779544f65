"""Find the table among the records of a text file or a sheet: titles, header, rows, footers.

A line is left out only on evidence that it is no row, and the report lists it. Any other line that
does not fit is a bad row.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from reachdb.storage.readers import names
from reachdb.storage.readers.numbers import looks_numeric
from reachdb.storage.readers.options import ReadOptions, option
from reachdb.storage.readers.records import Record
from reachdb.storage.readers.rows import Rows, any_true, counted, quoted

_MAX_TITLES = 50
_REMARK = re.compile(
    r"[*©#%]|[-=_`]{3}|\(?\d+ (rows?|records?|edges?)\b|.*\w:( |$)|(\S+ ){6}|(grand )?totals?:?$"
    r"|(end of|generated|exported|printed|copyright|confidential|page \d)\b",
    re.IGNORECASE,
)
_NO_VALUE = re.compile(r"#?n/?a|nan|null|none|[-+]?inf(inity)?|[-?]+|#.*[!?]", re.IGNORECASE)


@dataclass
class Layout:
    first_line: int
    """Where the rows begin, below any header."""
    width: int
    least_width: int
    """A row may lack cells past this one: no name and no value was seen there."""
    header: list[str] | None
    """None where there is none, or where only the whole table can tell: see `settle_header`."""
    numeric: bool
    """Whether rows begin with a number."""
    titles: list[Record]


def find_layout(sample: list[Record], options: ReadOptions) -> Layout | None:
    """None where the sample has no cells at all."""
    records = [record for record in sample if record.cells]
    unmarked = [record for record in records if not record.cells[0].startswith(("#", "%"))] or records
    if not records:
        return None
    widths = Counter(len(record.cells) for record in unmarked if record.filled > 1 or len(record.cells) > 1)
    width = max(widths, key=lambda width: (widths[width], width), default=1)
    fitting = [record for record in unmarked if len(record.cells) == width] or unmarked
    numeric = _mostly_numbers(next(filter(None, record.cells)) for record in fitting[1:] or fitting)

    at = None if options.header is False else _find_header(records, width, options)
    if at is not None:
        header = [records[at].cells[0].lstrip("#") or records[at].cells[0], *records[at].cells[1:]]
        return Layout(records[at].line + 1, len(header), _extent(header), header, numeric, records[:at])

    least = max(_extent(record.cells) for record in fitting)
    at = 0
    while at < len(records) - 1 and (
        is_remark(records[at], least, numeric, _gap_after(records, at))
        or is_comment(records[at], width, numeric)
    ):
        at += 1
    layout = Layout(records[at].line, width, least, None, numeric, records[:at])
    comments = [record.comment for record in sample if record.comment and record.line < layout.first_line]
    if comments and options.header is None:
        cells = re.split(r"\s*[,;|\t]\s*" if re.search(r"[,;|\t]", comments[-1]) else " +", comments[-1])
        if len(cells) == width and _names_columns(cells, options):
            layout.header = cells
    return layout


def _extent(cells: list[str]) -> int:
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def _gap_after(records: list[Record], at: int) -> bool:
    return records[at + 1].line > records[at].line + 1


def _mostly_numbers(cells: Iterable[str]) -> bool:
    votes = [looks_numeric(cell) for cell in cells if cell]
    return 2 * sum(votes) > len(votes)


def _names_columns(cells: list[str], options: ReadOptions) -> bool:
    if (wanted := options.column_names) and all(names.matching(cells, name) for name in wanted):
        return True
    return names.names_both_ends(cells) and not any(map(looks_numeric, cells[:3]))


def _find_header(records: list[Record], width: int, options: ReadOptions) -> int | None:
    """The first record that is surely a header, if all above it can be titles."""
    for at, record in enumerate(records[:_MAX_TITLES]):
        below = [other.cells for other in records[at + 1 :] if len(other.cells) >= _extent(record.cells)]
        if _names_columns(record.cells, options):
            # "parent,child" above "child,grandchild" may be an edge.
            if options.column_names or _heads_numbers(record, below, False) or not _recurs(record, below):
                return at
        elif len(record.cells) >= width and _heads_numbers(record, below, True):
            following = records[at + 1].cells
            if not _names_columns(following, options) and not (
                width == 2 and _gap_after(records, at) and _heads_later(records, at, options)
            ):
                return at
        if record.filled > 1 and all(map(looks_numeric, record.cells[:2])):
            break
        if record.filled >= width and any(map(looks_numeric, record.cells[2:])):
            break
        if record.filled >= width and not _heads_later(records, at, options):
            break
    return None


def _heads_later(records: list[Record], at: int, options: ReadOptions) -> bool:
    """Whether names of columns follow a gap, or follow at once a line that is not like a row."""
    for later in range(at + 1, min(len(records), _MAX_TITLES)):
        if _names_columns(records[later].cells, options):
            remark = _REMARK.match(" ".join(records[at].cells))
            return _gap_after(records, later - 1) or remark is not None or later == 1
    return False


def _heads_numbers(record: Record, below: list[list[str]], alone: bool) -> bool:
    """Whether the record is all words, one of them above a column of numbers."""
    cells = record.cells
    if any(looks_numeric(cell) or _NO_VALUE.fullmatch(cell) for cell in cells):
        return False
    if alone:
        fullest = max((len(row) - row.count("") for row in below), default=0)
        if record.filled < max(fullest - 1, min(fullest, 2)) or _recurs(record, below):
            return False
        if cells[-1] == "" and record.filled < fullest:
            return False
    return any(cell and _mostly_numbers(row[i] for row in below) for i, cell in enumerate(cells))


def _recurs(record: Record, below: list[list[str]]) -> bool:
    ends = set(filter(None, record.cells[:2]))
    return any(not ends.isdisjoint(row[:2]) for row in below if row != record.cells)


def is_comment(record: Record, width: int, numeric: bool) -> bool:
    """`#1,2` among numbers is a row put out of use, but `#python,#numpy` among words is an edge."""
    if not record.cells:
        return True
    return record.cells[0].startswith(("#", "%")) and (numeric or len(record.cells) != width)


def is_remark(record: Record, width: int, numeric: bool, set_apart: bool) -> bool:
    """Whether a record at either end of the table is a title or a footer rather than a damaged row."""
    first = next(filter(None, record.cells))
    if record.filled >= width and len(record.cells) <= width:
        return False
    if looks_numeric(first):
        return False
    if len(record.cells) > width and record.filled > width:
        prose = _REMARK.match(" ".join(record.cells)) is not None
        return (prose or numeric) and not any(map(looks_numeric, record.cells[1:2]))
    if record.filled == 1:
        return numeric or set_apart or _REMARK.match(first) is not None
    return _REMARK.match(first) is not None and (set_apart or numeric or _extent(record.cells) < width)


def gather(rows: Rows, records: Iterable[Record], layout: Layout) -> None:
    """Fill `rows` from the records that begin at the layout's first line."""
    body, comments = [], 0
    for record in records:
        if record.line >= layout.first_line and record.cells != layout.header:
            if is_comment(record, layout.width, layout.numeric):
                comments += 1
            else:
                body.append(record)
    if comments:
        rows.notes.append(f"Left out {counted(comments, 'comment')} among the rows.")
    end = _end_of_table(body, layout)
    note_left_out(rows, "below", body[end:])
    good = []
    for record in body[:end]:
        cells = record.cells
        if len(cells) < layout.least_width or any(cells[layout.width :]):
            fault = f"{quoted(' | '.join(cells))} has {counted(len(cells), 'cell')}, not {layout.width}"
            rows.malformed.append((record.line, fault))
        else:
            cells += [""] * (layout.width - len(cells))
            good.append(record)
    rows.columns = [
        pa.chunked_array([pa.array([record.cells[i] or None for record in good], pa.large_string())])
        for i in range(layout.width)
    ]
    rows.number = [record.line for record in good].__getitem__


def _end_of_table(body: list[Record], layout: Layout) -> int:
    end = len(body)
    for at in range(len(body) - 1, 0, -1):
        if not is_remark(body[at], layout.least_width, layout.numeric, True):
            break
        if _gap_after(body, at - 1) or (
            end == at + 1 and is_remark(body[at], layout.least_width, layout.numeric, False)
        ):
            end = at
    return end


def note_left_out(rows: Rows, side: str, records: Sequence[Record]) -> None:
    if records:
        first = quoted(" ".join(filter(None, records[0].cells)))
        count = counted(len(records), rows.unit)
        rows.notes.append(f"Left out {count} {side} the table, from {rows.unit} {records[0].line}: {first}.")


def settle_header(rows: Rows, layout: Layout, options: ReadOptions) -> None:
    """Name the columns. A first row of words is an edge if one of its keys is seen again."""
    note_left_out(rows, "above", layout.titles)
    rows.names = layout.header or [""] * layout.width
    if layout.header is not None or options.header is False or len(rows) == 0:
        return
    first = [column[0].as_py() or "" for column in rows.columns]
    wanted = [name for name in options.column_names if not re.fullmatch(r"column\d+", name)]
    if not (options.header or wanted):
        if any(looks_numeric(cell) or _NO_VALUE.fullmatch(cell) for cell in first):
            return
        named = names.names_both_ends(first)
        ends = [i for i, cell in enumerate(first) if cell][:2]
        keys = pa.array([first[i] for i in ends], rows.columns[0].type)
        if not named and any(any_true(pc.is_in(rows.columns[i][1:], keys)) for i in ends):
            return
        raise rows.error(
            f"cannot tell whether {rows.place(0)}, {quoted(', '.join(first))}, is a header or an edge. "
            f"Pass {option('header', True)} or {option('header', False)}."
        )
    number = rows.number
    rows.names, rows.columns = first, [column[1:] for column in rows.columns]
    rows.number = lambda row: number(row + 1)
