"""A query's answer as Arrow, in the columns that it has declared."""

import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

import pyarrow as pa

from reachdb.model.keys import Keys
from reachdb.model.nodeset import NodeSet
from reachdb.queries.registry import EDGE_COLUMNS
from reachdb.text import distinct_names

HUGEINT_DIGITS = 38

_TYPES = {
    "BOOLEAN": pa.bool_(),
    "INTEGER": pa.int32(),
    "BIGINT": pa.int64(),
    "HUGEINT": pa.decimal128(HUGEINT_DIGITS),
    "DOUBLE": pa.float64(),
    "VARCHAR": pa.large_string(),
}
_ROWS_AT_ONCE = 65_536
_GATHERED_AT_ONCE = 1024
_SECONDS_OF_A_BATCH = 0.5


def array_of(keys: Keys, kind: str, values: Iterable[Any]) -> pa.Array:
    """Python's values as a column of a declared type."""
    if kind == "DOUBLE":  # Arrow itself would refuse an integer that it must round
        values = [value if value is None else float(value) for value in values]
    elif kind.startswith("KEY") and keys.key_type == "uuid":
        values = map(_as_text, values)
    return pa.array(list(values), _arrow_type(keys, kind))


def batch_of(keys: Keys, columns: dict[str, str], answer: NodeSet | Mapping[Any, Any]) -> pa.RecordBatch:
    if isinstance(answer, NodeSet):
        return pa.RecordBatch.from_arrays([answer.to_arrow()], list(columns))
    first, second = columns.values()
    sides = [array_of(keys, first, answer), array_of(keys, second, answer.values())]
    return pa.RecordBatch.from_arrays(sides, list(columns))


def rows_of(
    keys: Keys, columns: dict[str, str], answer: Any, limit: int | None = None
) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
    """The first `limit` rows of an answer in any of the shapes that `Table` allows. A lazy one stays so."""
    if isinstance(answer, NodeSet | Mapping):
        batch = batch_of(keys, columns, answer)[:limit]
        return batch.schema, iter(pa.Table.from_batches([batch]).to_batches(_ROWS_AT_ONCE))
    limit = None if limit is None else min(limit, sys.maxsize)
    if not isinstance(answer, pa.Table | pa.RecordBatchReader):
        schema = pa.schema({name: _arrow_type(keys, kind) for name, kind in columns.items()})
        return schema, _gathered(keys, columns, islice(answer if len(columns) > 1 else zip(answer), limit))
    batches = _limited(answer.to_batches(_ROWS_AT_ONCE) if isinstance(answer, pa.Table) else answer, limit)
    names = list(columns)
    if EDGE_COLUMNS in columns:
        names = distinct_names([*names[:-1], *answer.schema.names[len(names) - 1 :]])
    schema = pa.schema(zip(names, answer.schema.types, strict=True))
    return schema, (batch.rename_columns(schema.names) for batch in batches)


def _limited(batches: Iterable[pa.RecordBatch], limit: int | None) -> Iterator[pa.RecordBatch]:
    """No batch is asked for once the rows are there."""
    for batch in batches:
        yield batch[:limit]
        if limit is not None and (limit := limit - len(batch)) <= 0:
            return


def _gathered(keys: Keys, columns: dict[str, str], rows: Iterator[Any]) -> Iterator[pa.RecordBatch]:
    """A batch ends after a short while, so that slow rows show as they come."""
    for first in rows:
        held, deadline = [first], time.monotonic() + _SECONDS_OF_A_BATCH
        for row in islice(rows, _GATHERED_AT_ONCE - 1):
            held.append(row)
            if time.monotonic() > deadline:
                break
        cells = zip(columns.values(), zip(*held, strict=True), strict=True)
        yield pa.record_batch([array_of(keys, kind, column) for kind, column in cells], list(columns))


def _arrow_type(keys: Keys, kind: str) -> pa.DataType:
    if kind.endswith("[]"):
        return pa.list_(_arrow_type(keys, kind[:-2]))
    return keys.arrow_type if kind == "KEY" else _TYPES[kind]


def _as_text(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(_as_text, value))
    return None if value is None else str(value)
