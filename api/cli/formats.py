"""Arrow batches as text, one piece for each batch, so that any number of rows needs little memory."""

import json
import math
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from reachdb.text import visible

Batches = Iterable[pa.RecordBatch]

_TEXT = pa.large_string()
_DIGITS_ON_A_TERMINAL = 12  # enough to hide the rounding errors of sums
_FORMULA = r"^(\s*[=+\-@]|[\t\r\n])"
_json_string = json.JSONEncoder(ensure_ascii=False).encode


def as_csv(schema: pa.Schema, batches: Batches, spreadsheet: bool) -> Iterator[str]:
    """RFC 4180, but with plain line ends. NULL is an empty field, and empty text a quoted one."""
    # Without a byte-order mark, Excel would not read UTF-8.
    start = "\ufeff" if spreadsheet else ""
    yield start + ",".join(_csv_fields(pa.array(schema.names, _TEXT), spreadsheet).to_pylist()) + "\n"
    for batch in batches:
        yield _lines(_joined(*(_csv_fields(column, spreadsheet) for column in batch.columns), between=","))


def as_json_lines(batches: Batches) -> Iterator[str]:
    return (_lines(_json_rows(batch)) for batch in batches)


def as_json(batches: Batches) -> Iterator[str]:
    before = "["
    for batch in batches:
        yield before + ",\n ".join(_json_rows(batch).to_pylist())
        before = ",\n "
    yield "[]\n" if before == "[" else "]\n"


def as_table(schema: pa.Schema, batches: Batches, rounded: bool) -> Iterator[str]:
    """Aligned columns, in which no cell is cut. A later batch may widen them."""
    names = [visible(name) for name in schema.names]
    to_right = [is_number(kind) for kind in schema.types]
    widths = [_width(name) for name in names]

    def line(cells: Iterable[str]) -> str:
        gaps = ((cell, " " * (width - _width(cell))) for cell, width in zip(cells, widths, strict=True))
        padded = (
            gap + cell if right else cell + gap for (cell, gap), right in zip(gaps, to_right, strict=True)
        )
        return "  ".join(padded).rstrip(" ") + "\n"

    def heading() -> str:
        return line(names) + line("-" * width for width in widths)

    started = False
    for batch in batches:
        columns = [_cells(column, rounded) for column in batch.columns]
        widths = [max([width, *map(_width, cells)]) for width, cells in zip(widths, columns, strict=True)]
        yield ("" if started else heading()) + "".join(map(line, zip(*columns, strict=True)))
        started = True
    if not started:
        yield heading()


def as_upright(batches: Batches) -> Iterator[str]:
    """A line for each column, which suits a single wide row."""
    for batch in batches:
        width = max(map(len, batch.schema.names))
        for row in batch.to_pylist():
            for name, value in row.items():
                shown = visible(value) if isinstance(value, str) else f"{value:,}"
                yield f"{name.replace('_', ' '):{width}}  {shown}\n"


def as_plan(batches: Batches) -> Iterator[str]:
    """The result of EXPLAIN, whose last column holds drawings of many lines."""
    for batch in batches:
        for plan in batch.columns[-1].to_pylist():
            yield "".join(f"{visible(line)}\n" for line in str(plan).splitlines())


def _cells(column: pa.Array, rounded: bool) -> list[str]:
    if rounded and pa.types.is_float64(column.type):
        return ["" if number is None else _rounded(number) for number in column.to_pylist()]
    return [visible(text or "") for text in as_texts(column).to_pylist()]


def _rounded(number: float) -> str:
    digits = _DIGITS_ON_A_TERMINAL if abs(number) < 1e9 else 16
    return f"{number:.{digits}g}"


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _csv_fields(column: pa.Array, spreadsheet: bool) -> pa.Array:
    texts = as_texts(column)
    if not is_number(column.type):
        if spreadsheet:
            texts = pc.replace_substring_regex(texts, _FORMULA, r"'\1", max_replacements=1)
        # Some readers split at semicolons and tabs too, or trim spaces.
        needs_quotes = pc.match_substring_regex(texts, r'[",;\t\r\n]|^$|^ | $')
        texts = pc.if_else(needs_quotes, _joined('"', pc.replace_substring(texts, '"', '""'), '"'), texts)
    return texts.fill_null("")


def _json_rows(batch: pa.RecordBatch) -> pa.Array:
    return _json_objects(batch.schema.names, batch.columns)


def _json_objects(names: list[str], columns: list[pa.Array]) -> pa.Array:
    members = (
        _joined(f"{_json_string(name)}: ", _json_values(column).fill_null("null"))
        for name, column in zip(names, columns, strict=True)
    )
    return _joined("{", _joined(*members, between=", "), "}")


def as_texts(column: pa.Array) -> pa.Array:
    """Each value as exact text, and a nested one as JSON."""
    kind = column.type
    if pa.types.is_nested(kind):
        return _json_values(column)
    if is_number(kind) or kind in (pa.string(), _TEXT, pa.bool_()):
        return column.cast(_TEXT)
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind) or pa.types.is_time(kind):
        return _times(column)
    return pa.array([None if value is None else _text(value) for value in column.to_pylist()], _TEXT)


def _times(column: pa.Array) -> pa.Array:
    """DuckDB marks an infinite date or timestamp by the greatest integer, which Arrow takes at its word."""
    texts = pc.replace_substring_regex(column.cast(_TEXT), r"\.0+($|[Z+-])", r"\1")
    bits = column.type.bit_width
    ticks, greatest = column.view(pa.int32() if bits == 32 else pa.int64()), 2 ** (bits - 1) - 1
    for mark, word in (greatest, "infinity"), (-greatest, "-infinity"):
        texts = pc.if_else(pc.equal(ticks, mark), word, texts)
    return texts


def _json_values(column: pa.Array) -> pa.Array:
    kind = column.type
    if pa.types.is_floating(kind):
        return pc.if_else(pc.is_finite(column), as_texts(column), _joined('"', as_texts(column), '"'))
    if is_number(kind) or pa.types.is_boolean(kind):
        return as_texts(column)
    if pa.types.is_struct(kind) and kind.num_fields:
        return pc.if_else(column.is_valid(), _json_objects(kind.names, column.flatten()), None)
    if pa.types.is_fixed_size_list(kind):
        return _json_values(column.cast(pa.large_list(kind.value_type)))
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        first, end = column.offsets[0], column.offsets[-1]
        items = _json_values(column.values[first.as_py() : end.as_py()]).fill_null("null")
        lists = pa.LargeListArray.from_arrays(
            pc.subtract(column.offsets, first), items, mask=column.is_null()
        )
        return _joined("[", pc.binary_join(lists, pa.scalar(", ", _TEXT)), "]")
    values = (column if pa.types.is_nested(kind) else as_texts(column)).to_pylist()
    return pa.array([None if value is None else _json(value) for value in values], _TEXT)


def _json(value: Any) -> str:
    if isinstance(value, str):
        return _json_string(value)
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_json_string(name)}: {_json(item)}" for name, item in value.items()) + "}"
    if type(value) in (list, tuple):
        return "[" + ", ".join(map(_json, value)) + "]"
    if value is None or isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return json.dumps(value)
    return str(value) if isinstance(value, Decimal) else _json_string(_text(value))


def _text(value: Any) -> str:
    if isinstance(value, pa.MonthDayNano):
        return f"{value.months} months {value.days} days {Decimal(value.nanoseconds) / 10**9:f} seconds"
    return "\\x" + value.hex() if isinstance(value, bytes) else str(value)


def is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))


def _joined(*parts: pa.Array | str, between: str = "") -> pa.Array:
    columns = (pa.scalar(part, _TEXT) if isinstance(part, str) else part for part in (*parts, between))
    return pc.binary_join_element_wise(*columns)


def _lines(texts: pa.Array) -> str:
    return "\n".join([*texts.to_pylist(), ""])
