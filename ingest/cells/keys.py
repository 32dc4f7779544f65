"""Check and convert node keys. Text becomes an integer only if the integer prints as that very text."""

import uuid

import pyarrow as pa
import pyarrow.compute as pc

from reachdb.errors import option
from reachdb.ingest.chunks import cast_all, holds_any, in_threads
from reachdb.ingest.limits import MAX_KEY_BYTES
from reachdb.ingest.options import KeyType, ReadOptions
from reachdb.ingest.raw import BadRows, RawTable, any_true, describe_kinds, is_text
from reachdb.text import quoted

ARROW_TYPES = {"integer": pa.int64(), "text": pa.large_string()}
SPREADSHEET_ERRORS = (
    *("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"),
    *("#SPILL!", "#CALC!", "#FIELD!", "#BLOCKED!", "#CONNECT!", "#BUSY!", "#UNKNOWN!", "#ERROR!"),
)
_INT64_MAX = 2**63 - 1


def plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """The column without dictionary encoding or views, and with UUIDs as text."""
    if pa.types.is_dictionary(column.type):
        values = (
            pa.large_string() if pa.types.is_string_view(column.type.value_type) else column.type.value_type
        )
        return column.cast(pa.dictionary(column.type.index_type, values)).cast(values)
    if pa.types.is_string_view(column.type):
        return column.cast(pa.large_string())
    if column.type == pa.uuid():
        cells = [str(cell) if isinstance(cell, uuid.UUID) else None for cell in column.to_pylist()]
        return pa.chunked_array([cells], pa.large_string())
    return column


def exact_integers(text: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """The column as int64, or None if that would change any cell, as it would `007`, `-0` or `0x1F`."""
    integers = cast_all(text, pa.int64())
    return None if integers is None or any(in_threads(_has_padding, text.chunks)) else integers


def _has_padding(integers: pa.Array) -> bool:
    low = integers.filter(pc.less(integers, pa.scalar("1", integers.type)))  # those that begin with 0 or -
    return any_true(pc.not_equal(low.cast(pa.int64()).cast(low.type), low))


def whole_numbers(floats: pa.ChunkedArray) -> pa.ChunkedArray:
    """As int64, if each is a whole number that no other could have been rounded to. NaN is a missing one."""
    exact_below = 2.0 ** {16: 11, 32: 24, 64: 53}[floats.type.bit_width]
    floats = floats.cast(pa.float64())
    floats = pc.if_else(pc.is_nan(floats), None, floats)
    is_exact = pc.and_(pc.equal(floats, pc.trunc(floats)), pc.less(pc.abs(floats), exact_below))
    return floats if any_true(pc.invert(is_exact)) else floats.cast(pa.int64())


def not_integers(text: pa.ChunkedArray) -> pa.ChunkedArray:
    """Which cells keep `exact_integers` from succeeding."""
    fits = pc.match_substring_regex(text, r"^(0|-?[1-9]\d{0,18})$")
    wide = pc.if_else(fits, text, None).cast(pa.decimal128(20))
    low, high = (
        pa.scalar(bound, pa.int64()).cast(pa.decimal128(20)) for bound in (-_INT64_MAX - 1, _INT64_MAX)
    )
    return pc.or_(pc.less(wide, low), pc.greater(wide, high)).fill_null(True)


def check_keys(
    rows: RawTable, bad: BadRows, role: str, column: int, options: ReadOptions, key_type: KeyType | None
) -> None:
    """Mark the rows whose cell in this column cannot be a key."""
    keys, kinds = rows.columns[column], rows.mixed.get(column)
    may_convert = rows.from_file or options.key_type
    if kinds and not (may_convert and kinds <= {int, str}):
        way_out = ", or pass " + option("key_type", "text") if kinds <= {int, str} else ""
        raise rows.error(
            f"column {quoted(rows.name(column))} holds {describe_kinds(kinds)}. "
            f"Keys must be all 64-bit integers or all text. Convert them" + way_out + "."
        )
    if pa.types.is_floating(keys.type):
        rows.columns[column] = keys = whole_numbers(keys)
        if keys.null_count < len(keys) and pa.types.is_integer(keys.type):
            rows.notes.append(f"Read the whole numbers in column {quoted(rows.name(column))} as integers.")
    if keys.null_count:
        bad.add(keys.is_null(), role, column, "is missing")
    if is_text(keys):
        lengths = pc.binary_length(keys)
        extremes = pc.min_max(lengths).as_py()
        if extremes["min"] == 0:
            bad.add(pc.equal(lengths, 0), role, column, "is missing")
        if rows.has_quotes:
            bad.add(pc.utf8_is_space(keys), role, column, "is blank")
        if (extremes["max"] or 0) > MAX_KEY_BYTES:
            fault = f"is longer than the limit of {MAX_KEY_BYTES:,} bytes"
            bad.add(pc.greater(lengths, MAX_KEY_BYTES), role, column, fault)
        for fault in set(rows.spoilt.values()):
            spoilt = pa.array([cell for cell, own in rows.spoilt.items() if own == fault], keys.type)
            bad.add(pc.is_in(keys, spoilt), role, column, fault)
        if rows.dates and options.key_type != "text":
            is_date = pc.is_in(keys, pa.array(rows.dates, keys.type))
            if 2 * pc.sum(is_date, min_count=0).as_py() <= len(keys):
                fault = "is a date among other keys, such as a workbook makes of SEPT2 or 1-2"
                bad.add(is_date, role, column, fault, "Store the key as text, as it was meant.")
        # As a key, one failed look-up after another would become a hub that joins unrelated nodes.
        if rows.untyped and options.key_type != "text" and any(holds_any(part, b"#") for part in keys.chunks):
            fault = "is a spreadsheet's error, and a key only with " + option("key_type", "text")
            bad.add(pc.is_in(keys, pa.array(SPREADSHEET_ERRORS, keys.type)), role, column, fault)
        if may_convert and key_type == "integer" and exact_integers(keys) is None:
            bad.add(
                not_integers(keys), role, column, "is not a plain integer, and the graph has integer keys"
            )
    elif keys.type == pa.uint64() and key_type != "text":
        too_large = pc.greater(keys, pa.scalar(_INT64_MAX, pa.uint64()))
        bad.add(too_large, role, column, "needs more than 64 bits, or " + option("key_type", "text"))


def declared_nodes(rows: RawTable) -> pa.ChunkedArray:
    nodes = plain(pa.chunked_array([rows.nodes]))
    if pa.types.is_floating(nodes.type) and not any_true(pc.is_nan(nodes)):
        nodes = whole_numbers(nodes)
    if is_text(nodes) and len(nodes):
        lengths = pc.min_max(pc.binary_length(nodes)).as_py()
        if lengths["min"] == 0 or lengths["max"] > MAX_KEY_BYTES:
            raise rows.error(
                f"a key in the list of nodes is empty or longer than {MAX_KEY_BYTES:,} bytes. Correct it."
            )
    return nodes


def convert_keys(
    rows: RawTable, columns: dict[str, pa.ChunkedArray], options: ReadOptions, key_type: KeyType | None
) -> tuple[list[pa.ChunkedArray], KeyType | None]:
    """Bring checked columns, given by their descriptions, to one key type."""
    found = {label: _type_of(rows, label, keys) for label, keys in columns.items() if len(keys)}
    if not (rows.from_file or options.key_type):
        _refuse_other_types(rows, found, key_type)
    if key_type is None and rows.untyped and found:
        integers = [exact_integers(keys) if is_text(keys) else keys for keys in columns.values()]
        if all(keys is not None for keys in integers):
            return [_cast(keys, "integer") for keys in integers], "integer"
    if key_type is None and found:
        key_type = "text" if "text" in found.values() else "integer"
    if key_type == "integer":
        columns = {label: _integers(rows, label, keys) for label, keys in columns.items()}
    return [_cast(keys, key_type or "integer") for keys in columns.values()], key_type


def _cast(keys: pa.ChunkedArray, key_type: KeyType) -> pa.ChunkedArray:
    return keys.cast(ARROW_TYPES[key_type]) if len(keys) else pa.chunked_array([], ARROW_TYPES[key_type])


def _type_of(rows: RawTable, label: str, keys: pa.ChunkedArray) -> KeyType:
    if is_text(keys):
        return "text"
    if pa.types.is_integer(keys.type):
        return "integer"
    if pa.types.is_decimal(keys.type) and exact_integers(keys.cast(pa.large_string())) is not None:
        return "integer"
    example = keys[0]
    if pa.types.is_floating(keys.type):
        example = keys[max(0, pc.index(pc.not_equal(keys, pc.trunc(keys)), True).as_py())]
    raise rows.error(
        "keys must be 64-bit integers or text, but in " + label + f" they are {keys.type}, "
        f"such as {quoted(example.as_py())}. Convert them first."
    )


def _refuse_other_types(rows: RawTable, found: dict[str, KeyType], key_type: KeyType | None) -> None:
    other = "the graph"
    for label, own in found.items():
        if key_type is None:
            key_type, other = own, label
        if own != key_type:
            raise rows.error(
                label
                + f" has {own} keys, but "
                + other
                + f" has {key_type} keys, and a graph has keys of one type. "
                "Convert them, or pass "
                + option("key_type", key_type if other == "the graph" else "text")
                + "."
            )


def _integers(rows: RawTable, label: str, keys: pa.ChunkedArray) -> pa.ChunkedArray:
    integers = exact_integers(keys) if is_text(keys) else keys
    if integers is None:
        key = keys.filter(not_integers(keys))[0].as_py()
        raise rows.error(
            f"{quoted(key)} in " + label + " is not a plain integer, and the graph has integer keys."
        )
    return integers
