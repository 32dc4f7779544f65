"""Turn a column into finite weights."""

import pyarrow as pa
import pyarrow.compute as pc

from reachdb.errors import InputError, option
from reachdb.ingest.cells.numbers import AmbiguousError, parse_numbers
from reachdb.ingest.options import ReadOptions, either
from reachdb.ingest.raw import BadRows, RawTable, any_true, is_text
from reachdb.text import counted, quoted

_CHUNK = 2**20
_AMOUNT = r"[\s\pZ]*[$€£¥₹]?[.,]?\d[\d.,]*([eE]-\d+)?[\s\pZ]*[%$€£¥₹]?\s*$"
_UPPER_BOUND = r"(?i)^\s*(<=?|\x{2264}|&lt;|less than|under|below)" + _AMOUNT
_LOWER_BOUND = r"(?i)^\s*(>=?|\x{2265}|&gt;|more than|over|above)" + _AMOUNT


def equal_weights(count: int, weight: float) -> pa.ChunkedArray:
    """A constant column whose chunks all share one buffer."""
    chunk = pa.repeat(float(weight), min(count, _CHUNK))
    return pa.chunked_array([chunk[: count - start] for start in range(0, count, _CHUNK)], pa.float64())


def read_weights(
    rows: RawTable, bad: BadRows, column: int, options: ReadOptions, optional: bool = False
) -> pa.ChunkedArray:
    """If the weight is `optional`, an empty cell gives NULL and no bad row."""
    cells = rows.columns[column]
    if is_text(cells):
        weights = _from_text(rows, bad, column, options)
    elif pa.types.is_decimal(cells.type):
        weights = cells.cast(pa.string()).cast(pa.float64())  # Arrow's direct cast can be a digit off.
    elif pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type) or pa.types.is_null(cells.type):
        weights = cells.cast(pa.float64(), safe=False)
    else:
        raise rows.error(
            f"weights must be numbers, but column {quoted(rows.name(column))} holds {cells.type}. "
            "Name another column with " + option("weight") + ", or pass " + option("weight", False) + "."
        )
    weights = _scaled(weights, float(options.scale))
    if weights.null_count:
        unread = pc.and_(weights.is_null(), cells.is_valid()) if optional else weights.is_null()
        bad.add(unread, "weight", column, "is not a number")
    bad.add(pc.invert(pc.is_finite(weights)), "weight", column, "is not a finite number")
    return weights


def _from_text(rows: RawTable, bad: BadRows, column: int, options: ReadOptions) -> pa.ChunkedArray:
    cells, name = rows.columns[column], quoted(rows.name(column))
    decimal = options.decimal
    if float in rows.mixed.get(column, ()):
        # The true numbers among the cells are now text with points, which no comma may outvote.
        decimal = "."
        bad.add(pc.match_substring(cells, ","), "weight", column, "is text with a comma, among numbers")
    try:
        weights, percent = parse_numbers(cells, decimal, rows.doubt_points)
    except AmbiguousError as doubt:
        raise InputError(
            f"{rows.origin}, {rows.place(doubt.row)}: weight {quoted(cells[doubt.row])} in column {name} may "
            "have a decimal mark or a thousands separator.\nNothing was loaded. Pass "
            + either(option("decimal", "."), option("decimal", ","))
            + "."
        ) from None
    if weights.null_count > cells.null_count:
        weights = _with_bounds(rows, bad, column, weights, options)
    if percent is not None:
        if options.scale == 0.01:
            raise rows.error(
                f"column {name} has percent signs, so 40% is read as 0.4. Drop " + option("scale") + "."
            )
        bare = pc.and_not(pc.not_equal(weights, 0), percent)
        bad.add(bare, "weight", column, "has no percent sign, unlike others in its column")
    return weights


def _with_bounds(
    rows: RawTable, bad: BadRows, column: int, weights: pa.ChunkedArray, options: ReadOptions
) -> pa.ChunkedArray:
    """Reports print `<0.01%` for what rounds to nothing."""
    cells = rows.columns[column]
    small = pc.match_substring_regex(cells, _UPPER_BOUND).fill_null(False)
    large = pc.match_substring_regex(cells, _LOWER_BOUND)
    bad.add(
        large, "weight", column, "is only a lower bound", "Write the number that is to count in its place."
    )
    if not options.bounds_as_zero:
        cure = "To take such a bound as 0, pass " + option("bounds_as_zero", True) + "."
        bad.add(small, "weight", column, "is only an upper bound", cure)
        return weights
    note = f"Took the upper bound as 0 in {counted(pc.sum(small).as_py(), 'row')}."
    if any_true(small) and note not in rows.notes:
        rows.notes.append(note)
    return pc.if_else(small, 0.0, weights)


def _scaled(weights: pa.ChunkedArray, scale: float) -> pa.ChunkedArray:
    if scale == 1:
        return weights
    # 35 / 100 is 0.35, but 35 * 0.01 is 0.35000000000000003.
    return pc.divide(weights, 1 / scale) if (1 / scale).is_integer() else pc.multiply(weights, scale)
