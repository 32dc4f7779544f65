"""Find the table among the records of a text file or a sheet, and note what is left out around it."""

import dataclasses
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pyarrow as pa

from reachdb.ingest.edges.stacking import share_role_names, stack
from reachdb.ingest.layout.headers import (
    find_header,
    first_row_is_header,
    is_comment,
    is_remark,
    is_stock_phrase,
    mostly_numbers,
    names_columns,
)
from reachdb.ingest.layout.records import Record
from reachdb.ingest.layout.sections import Section, split_sections
from reachdb.ingest.limits import Allowance
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import RawTable
from reachdb.text import counted, quoted

_MAX_SECTIONS = 10_000
_SECTIONS_SHOWN = 10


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


def find_layout(sample: list[Record], options: ReadOptions, allowance: Allowance) -> Layout | None:
    """None where the sample has no cells at all."""
    records = [record for record in sample if record.cells]
    if not records:
        return None
    unmarked = [record for record in records if not record.cells[0].startswith(("#", "%"))] or records
    widths = Counter(len(record.cells) for record in unmarked if len(record.cells) > 1)
    width = max(widths, key=lambda width: (widths[width], width), default=1)
    fitting = [record for record in unmarked if len(record.cells) == width]
    numeric = mostly_numbers(next(filter(None, record.cells)) for record in fitting[1:] or fitting)

    allowance.check_columns(width)
    at = None if options.header is False else find_header(records, width, options)
    if at is not None:
        line, (first, *others) = records[at].line, records[at].names
        header = [first.lstrip("#") or first, *others]
        allowance.check_columns(len(header))
        return Layout(line + 1, len(header), records[at].extent, header, numeric, records[:at])

    least = max(record.extent for record in fitting)
    at = 0
    while at < len(records) - 1 and (
        is_remark(records[at], least, numeric, records[at + 1].follows_gap(records[at]))
        or is_comment(records[at], width, numeric)
    ):
        at += 1
    line = records[at].line
    comments = [record.comment for record in sample if record.comment and record.line < line]
    commented = _header_in(comments[-1], width, options) if comments and options.header is None else None
    return Layout(line, width, least, commented, numeric, records[:at])


def _header_in(comment: str, width: int, options: ReadOptions) -> list[str] | None:
    """SNAP and numpy write the header as the last comment."""
    cells = [
        cell.strip() for cell in re.split(r"[,;|\t]" if re.search(r"[,;|\t]", comment) else " +", comment)
    ]
    return cells if len(cells) == width and names_columns(cells, options) else None


def gather(
    blank: RawTable, records: Iterable[Record], layout: Layout, options: ReadOptions, allowance: Allowance
) -> RawTable:
    """The table of the records that begin at the layout's first line. `blank` says what the format is like."""
    body, comments = [], 0
    for record in records:
        if record.line >= layout.first_line:
            if is_comment(record, layout.width, layout.numeric):
                comments += 1
            else:
                body.append(record)
    rows = dataclasses.replace(blank, notes=[], malformed=[])
    if comments:
        rows.notes.append(f"Left out {counted(comments, 'comment')} among the rows.")
    later: list[Section] = []
    if layout.header:
        (first, *later), repeats = split_sections(Record(0, layout.header), body, options)
        body = first.body
        if repeats:
            rows.notes.append(f"Left out {counted(repeats, 'repeated header')}.")
    _fill(rows, body, layout, allowance)
    settle_header(rows, layout, options)
    if not later:
        return rows
    allowance.check_count(1 + len(later), "section", _MAX_SECTIONS)
    allowance.check_columns(len({name.casefold() for section in later for name in section.header.cells}))
    tables = [rows, *(_section(blank, section, layout, allowance) for section in later)]
    share_role_names(tables, options)
    rows = stack(tables, dataclasses.replace(allowance, origin=blank.origin))
    rows.notes.append(_note_on_sections(rows, later))
    return rows


def _section(blank: RawTable, section: Section, first: Layout, allowance: Allowance) -> RawTable:
    header = section.header
    allowance.check_columns(len(header.cells))
    rows = dataclasses.replace(blank, names=header.cells, notes=[], malformed=[])
    layout = Layout(header.line + 1, len(header.cells), header.extent, header.cells, first.numeric, [])
    _fill(rows, section.body, layout, allowance)
    return rows


def _note_on_sections(rows: RawTable, later: list[Section]) -> str:
    shown = [
        f"{rows.unit} {header.line}"
        + "".join(f" below {quoted(''.join(title.cells))}" for title in titles[:1])
        for titles, header, _ in later[:_SECTIONS_SHOWN]
    ]
    more = ", ..." if len(later) > len(shown) else "."
    return f"Read {1 + len(later):,} sections, each by its own header. Later ones: {', '.join(shown)}{more}"


def _fill(rows: RawTable, body: list[Record], layout: Layout, allowance: Allowance) -> None:
    allowance.check_cells(len(body) * (layout.width - layout.least_width))
    rows.has_quotes = any(record.has_quotes for record in body)
    end = _end_of_table(body, layout)
    _note_left_out(rows, "below", body[end:])
    good, most_cells = [], _most_cells(body[:end], layout)
    for record in body[:end]:
        cells = record.cells
        if not layout.least_width <= len(cells) <= most_cells or any(cells[layout.width :]):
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


def _most_cells(body: list[Record], layout: Layout) -> float:
    """Spare delimiters at a row's end are harmless, unless the last named column may be empty.

    Then `a,b,1,234,` may be the weight 1,234 and an empty cell, pushed one column to the right.
    """
    usual = Counter(len(record.cells) for record in body).most_common(1)
    width = max(layout.width, usual[0][0] if usual else 0)
    last = layout.least_width - 1
    return width if any(len(cells) > last and not cells[last] for _, cells, *_ in body) else math.inf


def _end_of_table(body: list[Record], layout: Layout) -> int:
    """Where the footer begins. A line that has a key of the table is a row, however long its first cell."""
    top = end = len(body)
    while top > 1 and is_remark(body[top - 1], layout.least_width, layout.numeric, True):
        top -= 1
    keys = {key for row in body[:top] for key in row.cells[:2] if key} if top < end else set()
    for at in range(len(body) - 1, top - 1, -1):
        if not (is_stock_phrase(body[at]) or keys.isdisjoint(body[at].cells[:2])):
            break
        if body[at].follows_gap(body[at - 1]) or (
            end == at + 1 and is_remark(body[at], layout.least_width, layout.numeric, False)
        ):
            end = at
    return end


def _note_left_out(rows: RawTable, side: str, records: Sequence[Record]) -> None:
    if records:
        first = quoted(" ".join(filter(None, records[0].cells)))
        count = counted(len(records), rows.unit)
        rows.notes.append(f"Left out {count} {side} the table, from {rows.unit} {records[0].line}: {first}.")


def settle_header(rows: RawTable, layout: Layout, options: ReadOptions) -> None:
    """Name the columns, now that the whole table can tell what its first row is."""
    _note_left_out(rows, "above", layout.titles)
    rows.names = layout.header or [""] * layout.width
    if layout.header is None and len(rows):
        first, number = [(column[0].as_py() or "") for column in rows.columns], rows.number
        if first_row_is_header(rows, first, options):
            rows.names = [name.strip() for name in first]
            rows.columns = [column[1:] for column in rows.columns]
            rows.number = lambda row: number(row + 1)
