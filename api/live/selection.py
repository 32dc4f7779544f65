"""Choose rows by a dict from columns to values, in memory."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from reachdb.engine.arrays import Ints
from reachdb.errors import InputError
from reachdb.live.state import GraphState
from reachdb.storage.database import quote

Where = Mapping[str, Any]  # a value, a list of values, or None for NULL


def values_in(wanted: Any) -> tuple[Any, ...]:
    """Those that a `where` gives for one column."""
    if isinstance(wanted, pa.Array | pa.ChunkedArray):
        return tuple(wanted.to_pylist())
    if isinstance(wanted, np.ndarray):
        return tuple(np.atleast_1d(wanted))
    several = isinstance(wanted, Collection) and not isinstance(wanted, str | bytes | bytearray | Mapping)
    return tuple(wanted) if several else (wanted,)


def rows_where(state: GraphState, where: Where, rows: Ints) -> Ints:
    """Those of these rows that have one of the wanted values in every column named."""
    if not isinstance(where, Mapping):
        raise InputError(f"where must be a dict from columns to values, not {type(where).__name__}.")
    for name, wanted in where.items():
        column = state.table_column(name)
        values = [column.plain(value) for value in values_in(wanted)]
        store, keys = state.replica.rows, state.replica.keys
        if (role := state.table.role_of(column)) == "weight":
            rows = rows[np.isin(store.weight[rows], [float(value) for value in values if value is not None])]
        elif role:
            nodes = [
                int(value) if keys.key_type == "integer" else value for value in values if value is not None
            ]
            rows = rows[np.isin(getattr(store, role)[rows], list(map(keys.find, nodes)))]
        else:
            kept = state.column(column.name)
            if column.name not in state.replica.columns:
                raise InputError(
                    f"Column {quote(column.name)} is generated. Choose rows by the columns that it is made of."
                )
            rows = rows[kept.among(rows, values)]
    return rows
