"""What a column holds, judged by its first cells."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from reachdb.ingest.cells.numbers import looks_like_amount, looks_numeric
from reachdb.ingest.cells.times import DATE
from reachdb.ingest.raw import RawTable, is_text

_SAMPLE = 200
# Seconds or milliseconds from 1989 to 2033, or a date.
_MOMENT = re.compile(r"([6-9]\d{8}|1\d{9})(\d{3}|\.\d+)?|\d{4}-\d\d-\d\d.*")
_CALENDAR = re.compile(
    r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)?|\d\d?/\d\d?/\d\d( .*)?|\d\d?[-. ][a-z]{3}[-. ]\d\d"
    r"|(19|20)\d\d([-/](0[1-9]|1[012])|[- ]?(q[1-4]|w\d\d))|(q[1-4]|fy)[- ]?(19|20)\d\d"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[- ](19|20)\d\d",
    re.IGNORECASE,
)
_NUMERIC_DATE = re.compile(r"(19|20)\d\d((0[1-9]|1[012])([0-3]\d)?)?(\.0)?|9999(1231)?")
_MEASURE = re.compile(r"-?0?[.,]\d*[1-9]\d*|.*[%$€£¥₹].*")
_MONTH_OR_NUMBERS = re.compile(
    r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|^[\d\W]+(t|$|[ap]m|utc|z)", re.IGNORECASE
)


def sample(column: pa.ChunkedArray) -> list[str]:
    head = column[:_SAMPLE].drop_null()
    if not len(head) and column.null_count < len(column):
        head = pc.drop_null(column)[:_SAMPLE]
    return [str(value).strip() for value in head.to_pylist()]


def holds_numbers(rows: RawTable, at: int, as_declared: bool = True) -> bool:
    column = rows.columns[at]
    if not is_text(column):
        return any(
            test(column.type) for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
        )
    cells = sample(column)
    return not (as_declared and at in rows.texts) and 2 * sum(map(looks_like_amount, cells)) >= len(cells) > 0


def holds_dates(column: pa.ChunkedArray) -> bool:
    """Dates, months or times of day, also with a few such as "unknown" among them."""
    cells = sample(column) if is_text(column) else []
    dates = sum(bool(_CALENDAR.fullmatch(cell) or _is_date(cell)) for cell in cells)
    return pa.types.is_temporal(column.type) or 2 * dates > len(cells)


def _is_date(cell: str) -> bool:
    """`DATE` alone would take "12 Oak 2000" for one."""
    return bool(DATE.match(cell) and _MONTH_OR_NUMBERS.search(cell))


def holds_moments(column: pa.ChunkedArray) -> bool:
    cells = sample(column)
    return bool(cells) and all(map(_MOMENT.fullmatch, cells))


def may_hold_times(column: pa.ChunkedArray) -> bool:
    """Also as years, as 20240201, or as seconds since 1970, all of which keys can resemble."""
    cells = sample(column)
    return (
        holds_dates(column)
        or holds_moments(column)
        or (bool(cells) and all(map(_NUMERIC_DATE.fullmatch, cells)))
    )


def holds_measures(column: pa.ChunkedArray) -> bool:
    """Shares, money or truth values. A key such as 250.01 or 1.2 is none of those."""
    cells = sample(column)
    if cells and {cell.lower() for cell in cells} <= {"true", "false"}:
        return True
    return all(map(looks_numeric, cells)) and any(map(_MEASURE.fullmatch, cells))
