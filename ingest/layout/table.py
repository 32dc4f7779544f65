"""Find the table among the records of a text file or a sheet, and note what is left out around it."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pyarrow as pa

from reachdb.ingest.layout.headers import (
    find_header,
    first_row_is_header,
    is_comment,
    is_remark,
    mostly_numbers,
    names_columns,
)
from reachdb.ingest.layout.records import Record
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import RawTable
from reachdb.text import counted, quoted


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
    if not records:
        return None
    unmarked = [record for record in records if not record.cells[0].startswith(("#", "%"))] or records
    widths = Counter(len(record.cells) for record in unmarked if len(record.cells) > 1)
    width = max(widths, key=lambda width: (widths[width], width), default=1)
    fitting = [record for record in unmarked if len(record.cells) == width]
    numeric = mostly_numbers(next(filter(None, record.cells)) for record in fitting[1:] or fitting)

    at = None if options.header is False else find_header(records, width, options)
    if at is not None:
        line, (first, *others), _ = records[at]
        header = [first.lstrip("#") or first, *others]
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
    cells = re.split(r"\s*[,;|\t]\s*" if re.search(r"[,;|\t]", comment) else " +", comment)
    return cells if len(cells) == width and names_columns(cells, options) else None


def header_spellings(layout: Layout) -> list[list[str]]:
    """Files that were joined repeat the header, not always in one letter case."""
    header = layout.header
    return [list(map(case, header)) for case in (str, str.lower, str.upper, str.title)] if header else []


def gather(rows: RawTable, records: Iterable[Record], layout: Layout) -> None:
    """Fill `rows` from the records that begin at the layout's first line."""
    body, comments = [], 0
    spellings = header_spellings(layout)
    for record in records:
        if record.line >= layout.first_line and record.cells not in spellings:
            if is_comment(record, layout.width, layout.numeric):
                comments += 1
            else:
                body.append(record)
    if comments:
        rows.notes.append(f"Left out {counted(comments, 'comment')} among the rows.")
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
    return width if any(len(cells) > last and not cells[last] for _, cells, _ in body) else math.inf


def _end_of_table(body: list[Record], layout: Layout) -> int:
    end = len(body)
    for at in range(len(body) - 1, 0, -1):
        if not is_remark(body[at], layout.least_width, layout.numeric, True):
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
        first, number = [column[0].as_py() or "" for column in rows.columns], rows.number
        if first_row_is_header(rows, first, options):
            rows.names, rows.columns = first, [column[1:] for column in rows.columns]
            rows.number = lambda row: number(row + 1)
