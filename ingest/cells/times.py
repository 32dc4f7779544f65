"""Read dates and times. A time with an offset becomes UTC; one without stays as written.

A column has one order of day and month. Where every date fits both, as `01/02/2024` does, the user must
say which is meant. A year of two digits is never guessed.
"""

import re
from itertools import product

import duckdb
import pyarrow as pa
import pyarrow.compute as pc

from reachdb.errors import InputError, option
from reachdb.ingest.cells.numbers import AmbiguousError
from reachdb.ingest.cells.scratch import evaluate, literal
from reachdb.ingest.chunks import cast_all
from reachdb.ingest.raw import any_true, is_text

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
DATE = re.compile(
    rf"\d{{4}}[-/.]\d\d?[-/.]\d|([a-z]+,? )?(\d\d?[a-z]{{0,2}}|{_MONTH})[-/., ]+\w+[-/., ]+\d{{4}}\b",
    re.IGNORECASE,
)
# What adds nothing: a weekday, the "st" of 1st, the "t" of Sept, a zone that is UTC.
_TRIMMINGS = r"(?i)^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? |(\d)(?:st|nd|rd|th)\b|\b(sep)t\b| (?:GMT|UTC)$"
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p")
_WITH_MONTH_NAME = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")
# Brings 26/Feb/2026, 26.02.2026 and "Feb 26, 2026" to three parts with single spaces between them.
_SPACED = r"regexp_replace(cell, '^(\w+)[-/., ]+(\w+)[-/., ]+(\d{4}),?', '\1 \2 \3')"
_HAS_YEAR = r"regexp_matches(cell, '^\w+[-/., ]+\w+[-/., ]+\d{4}\b')"
_YEAR_FIRST = r"""CASE WHEN regexp_matches(cell, '^\d{4}[-/.]\d\d?[-/.]\d')
    AND NOT regexp_matches(cell, ':\d\d\.\d{6}\d*[1-9]') THEN
    coalesce(
        try(regexp_replace(cell, '^(\d{4})\.(\d+)\.', '\1-\2-')::TIMESTAMPTZ::TIMESTAMP),
        try_strptime(replace(cell, '/', '-'), ['%Y-%m-%d %I:%M %p', '%Y-%m-%d %I:%M:%S %p'])
    ) END"""


def parse_times(text: pa.ChunkedArray, date_format: str | None) -> pa.ChunkedArray:
    """Timestamps, with NULL where a cell is not a date."""
    table = pa.table({"cell": text})
    if date_format is not None:
        try:
            return evaluate(table, f"try_strptime(cell, {literal(date_format)})::TIMESTAMP")
        except duckdb.Error as error:
            raise InputError(option("date_format", date_format) + f" cannot be used: {error}") from None
    for unit, zone in product(("us", "ns"), (None, "UTC")):
        if (iso := cast_all(text, pa.timestamp(unit, zone))) is not None:
            return iso.cast(pa.timestamp(unit))
    year_first = evaluate(table, _YEAR_FIRST)
    if year_first.null_count == text.null_count:
        return year_first
    table = pa.table({"cell": pc.replace_substring_regex(text, _TRIMMINGS, r"\1\2")})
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


def has_offsets(cells: pa.ChunkedArray) -> bool:
    """Whether some text ends in a time of day with a zone."""
    return is_text(cells) and any_true(
        pc.match_substring_regex(cells, r":\d\d(\.\d+)? ?(Z|UTC|GMT|[+-]\d[\d:]*)\s*$")
    )


def compact_dates(times: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """Integers as timestamps, if each is a date like 20240201. As numbers, their differences would be wrong."""
    if not pa.types.is_integer(times.type) or times.null_count == len(times):
        return None
    bounds = pc.min_max(times).as_py()
    if bounds["min"] < 1900_01_01 or bounds["max"] > 2199_12_31:
        return None
    dates = parse_times(times.cast(pa.string()), "%Y%m%d")
    return dates if dates.null_count == times.null_count else None


def _strptime(dates: tuple[str, ...]) -> str:
    formats = ", ".join(literal(date + clock) for date in dates for clock in _CLOCKS)
    return f"CASE WHEN {_HAS_YEAR} THEN try_strptime({_SPACED}, [{formats}]) END"
