"""Give types to the columns kept beside the edges. A column stays text unless every cell converts."""

import contextlib

import pyarrow as pa
import pyarrow.compute as pc

from reachdb.errors import InputError, option
from reachdb.ingest.cells.keys import exact_integers
from reachdb.ingest.cells.numbers import AmbiguousError, looks_numeric, parse_numbers
from reachdb.ingest.cells.times import DATE, compact_dates, parse_times
from reachdb.ingest.names import words
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import BadRows, RawTable, any_true, is_text
from reachdb.text import quoted

# What a number would damage: 007, +4412, 12E3, (020), 555 123, 10.0.0.1, a card number, 18 digits.
_CODE = (
    r"^-?0\d|^\+|^\d+[eE]\d+$|^\(\d+\)$|^\d+( \d+)+$|^\d+-$|^\d+(\.\d+){3}$|[a-df-zA-DF-Z]"
    r"|^-?\d{16,}$|[1-9](\.?\d){17}"
)
_LABELS = {"version", "ver", "revision", "release", "section", "chapter", "wbs", "code", "id"}


def typed(rows: RawTable, column: int, options: ReadOptions) -> pa.ChunkedArray:
    cells = rows.columns[column]
    if pa.types.is_null(cells.type):
        return cells.cast(pa.string())
    if not (rows.untyped and is_text(cells)) or column in rows.texts:
        return cells
    cells = rows.bare(column)
    if cells.null_count == len(cells):
        return rows.columns[column]
    first = cells[pc.index(cells.is_valid(), True).as_py()].as_py()
    with contextlib.suppress(AmbiguousError):
        if DATE.match(first):
            times = parse_times(cells, None)
            if times.null_count == cells.null_count:
                return times
        elif looks_numeric(first) and (numbers := _numbers(rows, cells, options)) is not None:
            is_label = not _LABELS.isdisjoint(words(rows.names[column])[-1:])  # Version 1.10 is not 1.1.
            if pa.types.is_integer(numbers.type) or not is_label:
                return numbers
    return rows.columns[column]


def _numbers(rows: RawTable, cells: pa.ChunkedArray, options: ReadOptions) -> pa.ChunkedArray | None:
    if (integers := exact_integers(cells)) is not None:
        return integers
    if any_true(pc.match_substring_regex(cells, _CODE)):
        return None
    numbers, percent = parse_numbers(cells, options.decimal, rows.doubt_points)
    if numbers.null_count > cells.null_count or (percent is not None and not pc.all(percent).as_py()):
        return None
    return numbers


def read_times(rows: RawTable, bad: BadRows, column: int, options: ReadOptions) -> pa.ChunkedArray:
    """The column that `time` names: timestamps or numbers, in every row."""
    cells, name = rows.bare(column), quoted(rows.name(column))
    if options.date_format and pa.types.is_integer(cells.type):
        cells = cells.cast(pa.string())
    times = cells
    if is_text(cells):
        sample = cells.drop_null()[:100].to_pylist()
        numeric = 2 * sum(looks_numeric(cell) and not DATE.match(cell) for cell in sample) > len(sample)
        try:
            if options.date_format or not numeric:
                times = parse_times(cells, options.date_format)
            elif (times := exact_integers(cells)) is None:
                times = parse_numbers(cells, options.decimal, rows.doubt_points).values
        except AmbiguousError as doubt:
            ways = (
                option("date_format", "%d/%m/%Y") + ", " + option("date_format", "%m/%d/%Y") + " or the like"
            )
            raise InputError(
                f"{rows.origin}, {rows.place(doubt.row)}: time {quoted(cells[doubt.row])} in column {name} "
                "can be read in two ways.\nNothing was loaded. Pass "
                + (option("decimal") if numeric else ways)
                + "."
            ) from None
    if (dates := compact_dates(times)) is not None:
        times = dates
        rows.notes.append(f"Read the numbers in column {name} as dates: year, month, day.")
    fault: str = "is not a date in a spelling known without " + option("date_format")
    if options.date_format:
        fault = f"does not fit the format {quoted(options.date_format)}"
    bad.add(times.is_null(nan_is_null=True), "time", column, fault)
    return times


def unique_names(wanted: list[str]) -> list[str]:
    """The names, numbered where one would collide with another or with a column of the edge table."""
    taken, names = {"source", "target", "weight", "rowid"}, []
    for name in wanted:
        name = candidate = name.replace("\0", " ")
        number = 1
        while candidate.casefold() in taken:
            number += 1
            candidate = f"{name}_{number}"
        taken.add(candidate.casefold())
        names.append(candidate)
    return names
