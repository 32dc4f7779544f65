"""From the columns that DuckDB passes, which may be of any type, to nodes and options."""

import re
from collections.abc import Iterable
from datetime import timedelta
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from reachdb.engine.arrays import Ints
from reachdb.engine.keytable import MISSING
from reachdb.errors import InputError
from reachdb.model.keys import Column, Keys, Node
from reachdb.queries.registry import Parameter

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")
_SINGLE = ("node", "through", "edge")
_LISTS = ("nodes", "sources")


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


def sql_default(parameter: Parameter) -> Any:
    """That of a node is an empty list. NULL would not do, since a NULL node must give no answer."""
    if parameter.kind in _SINGLE:
        return ()
    return None if parameter.kind in _LISTS else parameter.default


def given_by(keys: Keys, parameters: Iterable[Parameter], values: Iterable[Any]) -> dict[str, Any] | None:
    """One row's values as the Python method takes them, or None if a NULL or unknown node leaves no answer."""
    given = {}
    for parameter, value in zip(parameters, values, strict=True):
        if value == [] and parameter.kind in _SINGLE and not parameter.required:
            continue
        if value is not None:
            value = _converted(keys, parameter, value)
        if value is not None:
            given[parameter.name] = value
        elif parameter.required or sql_default(parameter) is not None:
            return None
    return given


def _converted(keys: Keys, parameter: Parameter, value: Any) -> Any:
    """The methods check the rest."""
    kind, name = parameter.kind, parameter.name
    if kind in _LISTS:
        nodes = (node_of(keys, item) for item in (value if isinstance(value, list) else [value]))
        return [node for node in nodes if node is not None]
    if kind in ("through", "edge") and isinstance(value, list):
        ends = tuple(node_of(keys, item) for item in value)
        return None if None in ends else ends
    if kind == "through" and isinstance(value, dict):
        return value
    if kind in _SINGLE:
        return node_of(keys, value)
    if kind == "flag" and not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    if kind == "span" and isinstance(value, str):
        raise InputError(f"{name} must be a number, or an interval such as INTERVAL 7 DAYS, not {value!r}.")
    if isinstance(value, Decimal):
        return int(value) if value.as_tuple().exponent == 0 else float(value)
    if isinstance(value, pa.MonthDayNano):
        if value.months:
            raise InputError(f"{name} cannot be in months or years, whose lengths vary. Give it in days.")
        return timedelta(days=value.days, microseconds=value.nanoseconds // 1000)
    return value
