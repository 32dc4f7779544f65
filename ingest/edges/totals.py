"""Drop the last rows of a table or a section that have the shape of an edge, but are totals or a signature."""

import itertools
import math
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reachdb.ingest.cells.numbers import AmbiguousError, parse_numbers
from reachdb.ingest.edges.roles import Roles
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import RawTable, any_true, is_text
from reachdb.text import quoted

TOTAL = re.compile(r"(grand |sub[- ]?)?(totals?|sum):?", re.IGNORECASE)
_TOTAL_OF = re.compile(r"(sub[- ]?)?total .*|.* (sub[- ]?)?total:?", re.IGNORECASE)
_SIGNATURE = (
    r"(?i)^((generated|exported|printed|downloaded) (on|at|by|from) |(sources?|notes?): |©|copyright \d)"
)


def drop_signature(rows: RawTable) -> None:
    """Drop a footer such as "Exported on March 3, 2024", which its comma makes a row of a narrow table."""
    first = rows.columns[0]
    if len(rows.columns) != 2 or len(rows) < 2 or not re.match(_SIGNATURE, first[-1].as_py() or ""):
        return
    if not any(any_true(pc.match_substring_regex(column[:-1], _SIGNATURE)) for column in rows.columns):
        rows.notes.append(f"Left out the footer on {rows.place(len(rows) - 1)}: {quoted(first[-1])}.")
        rows.columns = [column[:-1] for column in rows.columns]


def drop_totals(rows: RawTable, roles: Roles, options: ReadOptions) -> None:
    """A row "Total" goes if it lacks a key, or adds up or counts the rest. Otherwise Total is a company."""
    sections = [
        (start, end) for start, end in itertools.pairwise([0, *rows.breaks, len(rows)]) if end > start + 1
    ]
    last_rows = [(start, row) for start, end in sections for row in (end - 2, end - 1) if row > start]
    labels = {row: _label(rows, row) for _, row in last_rows}
    candidates = [
        (start, row)
        for start, row in last_rows
        if TOTAL.fullmatch(labels[row]) or _TOTAL_OF.fullmatch(labels[row])
    ]
    if not candidates:
        return
    weights, keep = _weights(rows, roles, options), np.ones(len(rows), bool)
    rows_named = {row for _, row in candidates}
    ends = {end for _, end in sections}
    closes_each = len(sections) > 1 and all(end - 1 in rows_named for end in ends)
    for start, row in candidates:
        if row + 1 not in ends | rows_named:
            continue
        lacks_key = any(not rows.columns[end][row].is_valid for end in roles[:2] if end is not None)
        # The grand total stands below the last section.
        spans = [slice(first, row) for first in ({start, 0} if row == len(rows) - 1 else {start})]
        adds_up = weights is not None and any(
            math.isclose(weights[row], np.nansum(weights[span][keep[span]]), rel_tol=0.005) for span in spans
        )
        if TOTAL.fullmatch(labels[row]):
            counts = roles.weight is None and [column[row].as_py() for column in rows.columns[1:]] == [
                str(row - start)
            ]
            keep[row] = not (lacks_key or adds_up or counts)
        else:
            keep[row] = not (adds_up and (lacks_key or closes_each))
    if dropped := np.flatnonzero(~keep).tolist():
        more = f", and {len(dropped) - 1:,} more" if dropped[1:] else ""
        rows.notes.append(f"Left out the total on {rows.place(dropped[0])}{more}.")
        rows.keep(pa.chunked_array([keep]))


def _label(rows: RawTable, row: int) -> str:
    return str(next(filter(None, (column[row].as_py() for column in rows.columns)), "")).strip()


def _weights(rows: RawTable, roles: Roles, options: ReadOptions) -> np.ndarray | None:
    if roles.weight is None or not is_text(rows.columns[roles.weight]):
        return None
    try:
        return parse_numbers(rows.columns[roles.weight], options.decimal, rows.doubt_points).values.to_numpy()
    except AmbiguousError:
        return None
