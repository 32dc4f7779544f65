"""Read dates and times. A time with an offset becomes UTC; one without stays as written.

A column has one order of day and month. Where every date fits both, as `01/02/2024` does, the user must
say which is meant. A year of two digits is never guessed.
"""

import duckdb
import pyarrow as pa
import pyarrow.compute as pc

from reachdb.errors import InputError
from reachdb.storage.readers.numbers import AmbiguousError
from reachdb.storage.readers.options import option
from reachdb.storage.readers.rows import any_true
from reachdb.storage.readers.scratch import evaluate, literal

_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p")
_WITH_MONTH_NAME = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")
# Brings 26/Feb/2026, 26.02.2026 and "Feb 26, 2026" to three parts with single spaces between them.
_SPACED = r"regexp_replace(cell, '^(\w+)[-/., ]+(\w+)[-/., ]+(\d{4}),?', '\1 \2 \3')"
_HAS_YEAR = r"regexp_matches(cell, '^\w+[-/., ]+\w+[-/., ]+\d{4}\b')"
_YEAR_FIRST = r"""CASE WHEN regexp_matches(cell, '^\d{4}[-/.]\d\d?[-/.]\d') THEN
    try(regexp_replace(cell, '^(\d{4})\.(\d+)\.', '\1-\2-')::TIMESTAMPTZ::TIMESTAMP) END"""


def parse_times(text: pa.ChunkedArray, date_format: str | None) -> pa.ChunkedArray:
    """Timestamps, with NULL where a cell is not a date."""
    table = pa.table({"cell": text})
    if date_format is not None:
        try:
            return evaluate(table, f"try_strptime(cell, {literal(date_format)})::TIMESTAMP")
        except duckdb.Error as error:
            raise InputError(f"{option('date_format', date_format)} cannot be used: {error}") from None
    year_first = evaluate(table, _YEAR_FIRST)
    if year_first.null_count == text.null_count:
        return year_first
    named, day_first, month_first = (
        evaluate(table, _strptime(dates)) for dates in (_WITH_MONTH_NAME, ("%d %m %Y",), ("%m %d %Y",))
    )
    if day_first.null_count == month_first.null_count:
        doubtful = pc.not_equal(day_first, month_first)
        # Nobody writes the month first with points.
        doubtful = pc.and_not(doubtful, pc.match_substring_regex(text, r"^\d+\.\d+\."))
        if any_true(doubtful):
            raise AmbiguousError(pc.index(doubtful, True).as_py())
    return pc.coalesce(year_first, named, min(day_first, month_first, key=lambda times: times.null_count))


def _strptime(dates: tuple[str, ...]) -> str:
    formats = ", ".join(literal(date + clock) for date in dates for clock in _CLOCKS)
    return f"CASE WHEN {_HAS_YEAR} THEN try_strptime({_SPACED}, [{formats}]) END"
