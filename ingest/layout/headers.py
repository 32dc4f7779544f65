"""Tell a header from an edge, and a title or a footer from a damaged row.

A line is left out only on evidence that it is no row. Any other line that does not fit is a bad row.
"""

import re
from collections import Counter
from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

from reachdb.errors import option
from reachdb.ingest import names
from reachdb.ingest.cells.keys import SPREADSHEET_ERRORS
from reachdb.ingest.cells.numbers import looks_like_amount, looks_numeric
from reachdb.ingest.layout.records import Record
from reachdb.ingest.options import ReadOptions, either
from reachdb.ingest.raw import RawTable, any_true
from reachdb.text import quoted

_RULE = re.compile(r"[+:| ]*--[-+:| ]*")
_ARROW = re.compile(r"<?[-=]+>|<-+|--")
_MAX_TITLES = 50
_FIRST_NAMES = 20
_STOCK_PHRASE = (
    r"[*©#%]|[-=_`]{3}|\(?\d+ (rows?|records?|edges?)\b|.*\w:$|(grand )?totals?:?( \d|$)"
    r"|(end of|generated|exported|printed|copyright|confidential|page \d)\b|(sources?|notes?): "
)
_SURE_PROSE = re.compile(_STOCK_PHRASE, re.IGNORECASE)
# A key, too, can have a colon or seven words.
_PROSE = re.compile(_STOCK_PHRASE + r"|.*\w: |(\S+ ){6}", re.IGNORECASE)
_YEAR = re.compile(r"(19|20)\d\d\.?")
_NO_VALUE = re.compile(r"#?n/?a|nan|null|none|[-+]?inf(inity)?|[-?]+|#.*[!?]", re.IGNORECASE)


def mostly_numbers(cells: Iterable[str]) -> bool:
    votes = [looks_like_amount(cell) for cell in cells if cell]
    return 2 * sum(votes) > len(votes)


def all_words(cells: list[str]) -> bool:
    return not any(looks_like_amount(cell) or _NO_VALUE.fullmatch(cell.strip()) for cell in cells)


def names_columns(cells: list[str], options: ReadOptions) -> bool:
    """Whether the cells hold the names that the user asked for, or usual names of both ends."""
    if (wanted := options.column_names) and all(names.matching(cells, name) for name in wanted):
        return True
    return (names.names_both_ends(cells) or names.has_twin_ends(cells)) and not any(
        map(looks_numeric, cells[:3])
    )


def find_header(records: list[Record], width: int, options: ReadOptions) -> int | None:
    """The position of a record that is surely the header: by its names, or else as words above numbers."""
    unnamed: list[int] = []
    rows_above = False
    for at, record in enumerate(records[:_MAX_TITLES]):
        section, extent = _section_below(records, at), record.extent
        below = [other.cells for other in section if len(other.cells) >= extent]
        if at + 1 + len(section) < len(records):
            width = Counter(len(other.cells) for other in section).most_common(1)[0][0]
        # "parent,child" above "child,grandchild" may be an edge.
        recurs = any(
            set(filter(None, record.cells[:2])) & set(row[:2]) for row in below if row != record.cells
        )
        if names_columns(record.cells, options):
            may_follow = not rows_above or at == 1 or record.follows_gap(records[at - 1])
            if may_follow and (options.column_names or not recurs or _heads_numbers(record, below)):
                return at
        elif not (rows_above or recurs) and _spans(record, below, width) and _heads_numbers(record, below):
            unnamed.append(at)
        is_full = record.filled >= width
        if record.filled > 1 and all(map(looks_numeric, record.cells[:2])):
            break
        if is_full and any(map(looks_numeric, record.cells[2:])):
            break
        rows_above |= is_full and not _PROSE.match(" ".join(record.cells))
    return unnamed[0] if unnamed else None


def _section_below(records: list[Record], at: int) -> list[Record]:
    """The records below one, up to a later header that has some of its names."""
    own = {cell.casefold() for cell in records[at].cells[:_FIRST_NAMES] if cell}
    for i in range(at + 2, len(records) if records[at].filled > 1 else 0):
        cells = records[i].cells
        is_titled = i > at + 2 and records[i - 1].filled == 1
        shared = len(own.intersection(map(str.casefold, cells[:_FIRST_NAMES])))
        if shared >= 2 - is_titled and (is_titled or cells != records[at].cells) and all_words(cells):
            return records[at + 1 : i - is_titled]
    return records[at + 1 :]


def _spans(record: Record, below: list[list[str]], width: int) -> bool:
    """Whether the record has a name for every column, save perhaps an index at the left."""
    fullest = max((len(row) - row.count("") for row in below if len(row) <= len(record.cells)), default=0)
    return len(record.cells) >= width and record.filled >= max(2, fullest - (record.cells[0] == ""))


def _heads_numbers(record: Record, below: list[list[str]]) -> bool:
    columns = ([row[i] for row in below] for i, cell in enumerate(record.cells) if cell)
    return all_words(record.cells) and any(map(mostly_numbers, columns))


def first_row_is_header(rows: RawTable, first: list[str], options: ReadOptions) -> bool:
    """For a first row that `find_header` passed over. It is an edge if one of its keys is seen again."""
    if options.header is not None:
        return options.header
    if rows.continues is not None:
        return {cell.strip().casefold() for cell in first} == set(map(str.casefold, rows.continues))
    if any(not re.fullmatch(r"column\d+", name) for name in options.column_names):
        return True
    if (
        not all_words(first)
        or any(map(_ARROW.fullmatch, first))
        or (first[-1] == "" and rows.columns[-1].null_count < len(rows))
    ):
        return False
    ends = [i for i, cell in enumerate(first) if cell][:2]
    keys = pa.array([first[i] for i in ends], rows.columns[0].type)
    if not names.names_both_ends(first) and any(any_true(pc.is_in(rows.columns[i][1:], keys)) for i in ends):
        return False
    raise rows.error(
        f"cannot tell whether {rows.place(0)}, {quoted(', '.join(first))}, is a header or an edge. Pass "
        + either(option("header", True), option("header", False))
        + "."
    )


def is_comment(record: Record, width: int, numeric: bool) -> bool:
    """`#1,2` among numbers is a row put out of use, but `#python,#numpy` among words is an edge."""
    if not record.cells:
        return True
    first = record.cells[0]
    if first.startswith(("#", "%")):
        is_out_of_use = len(record.cells) != width or (numeric and not record.literal)
        return is_out_of_use and first not in SPREADSHEET_ERRORS
    return first[:1] in "-+:|" and is_rule(record)


def is_rule(record: Record) -> bool:
    """Whether this is the line that Markdown and SQL shells draw below a header."""
    return _RULE.fullmatch("".join(record.cells)) is not None


def is_stock_phrase(record: Record) -> bool:
    return _SURE_PROSE.match(next(filter(None, record.names))) is not None


def is_remark(record: Record, width: int, numeric: bool, set_apart: bool) -> bool:
    """Whether a record at either end of a table, whose rows may be `numeric`, is a title or a footer."""
    cells = list(filter(None, record.names))
    is_prose = _PROSE.match(" ".join(cells) if len(cells) >= width else cells[0]) is not None
    if cells[0] in SPREADSHEET_ERRORS or (looks_numeric(cells[0]) and not cells[0].startswith("(")):
        return False
    has_amount = any(looks_numeric(cell) and not _YEAR.fullmatch(cell) for cell in cells[1:])
    if has_amount and not (numeric or is_stock_phrase(record)):
        is_prose = False
    if len(cells) == width:
        # With a third cell, prose would show up as a bad weight. With two it would pass for an edge.
        return width == 2 and is_prose and (numeric or cells[0].endswith(":"))
    if len(cells) > width:
        return (is_prose or numeric) and not looks_numeric(cells[1])
    if len(cells) == 1:
        return is_prose or numeric or set_apart
    return is_prose and (numeric or set_apart or record.extent < width)
