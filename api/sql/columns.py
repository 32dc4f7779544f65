"""From the columns that DuckDB passes, which may be of any type, to nodes and options; and back."""

import re
from collections.abc import Sequence
from datetime import timedelta
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from reachdb.engine.arrays import Ints
from reachdb.engine.keytable import MISSING
from reachdb.errors import InputError
from reachdb.model.keys import Column, Keys, Node

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")


def node_of(keys: Keys, value: Any) -> Node | None:
    """The node that a SQL value names, if any. The number 7 and the text '7' name the same; '07' does not."""
    if isinstance(value, float | Decimal):
        if value % 1 != 0:
            return None
        value = int(value)
    if value is not None and type(value) not in (int, str):
        value = keys.checked(value)
    elif keys.key_type != "integer":
        value = None if value is None else str(value)
    elif isinstance(value, str) and _INTEGER.fullmatch(value):
        value = int(value)
    return keys.checked(value) if keys.has(value) else None


def ids_of(keys: Keys, column: Column) -> Ints:
    """`node_of` for a column, as ids, with MISSING where there is no node."""
    if pa.types.is_dictionary(column.type):  # an ENUM
        column = column.cast(column.type.value_type)
    kind = column.type
    if keys.key_type == "integer" and pa.types.is_integer(kind) and kind != pa.uint64():
        column = column if kind == pa.int64() else column.cast(pa.int64())
        ids = keys.find_all(column.fill_null(0) if column.null_count else column)
        if column.null_count:
            ids[np.asarray(column.is_null())] = MISSING
    elif keys.key_type == "text" and kind in (pa.string(), pa.large_string()):
        ids = keys.find_all(column)
    else:
        return np.array([keys.find(node_of(keys, value)) for value in column.to_pylist()], np.int32)
    if keys.removed:
        ids[~keys.alive[ids]] = MISSING
    return ids


def option_of(name: str, value: Any, default: Any) -> Any:
    """A SQL value as the Python methods take it. They check the rest."""
    if isinstance(default, bool) and not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    if name == "window" and isinstance(value, str):
        raise InputError(f"window must be a number, or an interval such as INTERVAL 7 DAYS, not {value!r}.")
    if isinstance(value, Decimal):
        return int(value) if value.as_tuple().exponent == 0 else float(value)
    if isinstance(value, pa.MonthDayNano):
        if value.months:
            raise InputError(f"{name} cannot be in months or years, whose lengths vary. Give it in days.")
        return timedelta(days=value.days, microseconds=value.nanoseconds // 1000)
    return value


def key_array(keys: Keys, nodes: Sequence[Node]) -> pa.Array:
    return pa.array([str(node) for node in nodes] if keys.key_type == "uuid" else nodes, keys.arrow_type)


def path_array(keys: Keys, paths: Sequence[Sequence[Node] | None]) -> pa.Array:
    ends = np.cumsum([0, *(len(path or ()) for path in paths)])
    nodes = key_array(keys, [node for path in paths for node in path or ()])
    return pa.LargeListArray.from_arrays(
        ends, nodes, mask=pa.array([path is None for path in paths], pa.bool_())
    )


def lists_of_rows(parts: list[list[pa.RecordBatch]]) -> pa.Array:
    """For each input row, its output rows as a list of structs."""
    batches = [batch for part in parts for batch in part]
    if not batches:
        return pa.nulls(len(parts))
    ends = np.cumsum([0, *(sum(map(len, part)) for part in parts)])
    return pa.LargeListArray.from_arrays(ends, pa.concat_batches(batches).to_struct_array())
