"""The shape of every report's answer: a stream of Arrow batches, with notes for the user in its schema."""

import json
import time
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING, Any
from uuid import UUID

import pyarrow as pa

if TYPE_CHECKING:
    from reachdb.model.nodeset import NodeSet
    from reachdb.queries.context import Context

_NOTES = b"reachdb.notes"
ROWS_AT_ONCE = 65_536
_GATHERED_AT_ONCE = 1024
_SECONDS_OF_A_BATCH = 0.5


def whole(table: pa.Table, notes: Iterable[str] = ()) -> pa.RecordBatchReader:
    return streamed(table.schema, table.to_batches(ROWS_AT_ONCE), notes)


def streamed(
    schema: pa.Schema, batches: Iterable[pa.RecordBatch], notes: Iterable[str] = ()
) -> pa.RecordBatchReader:
    metadata = {_NOTES: json.dumps(list(notes))}
    return pa.RecordBatchReader.from_batches(
        schema.with_metadata(metadata), (batch.replace_schema_metadata(metadata) for batch in batches)
    )


def gathered(schema: pa.Schema, rows: Iterator[tuple[Any, ...]]) -> pa.RecordBatchReader:
    """Rows that are found one by one. A batch ends after a short while, so that slow ones show as they come."""

    def batches() -> Iterator[pa.RecordBatch]:
        for first in rows:
            held, deadline = [first], time.monotonic() + _SECONDS_OF_A_BATCH
            for row in islice(rows, _GATHERED_AT_ONCE - 1):
                held.append(row)
                if time.monotonic() > deadline:
                    break
            yield pa.record_batch([_plain(column) for column in zip(*held, strict=True)], schema=schema)

    return streamed(schema, batches())


def _plain(value: Any) -> Any:
    """With text for UUIDs, as in every column of keys."""
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return str(value) if isinstance(value, UUID) else value


def notes_of(schema: pa.Schema) -> list[str]:
    return list(json.loads((schema.metadata or {}).get(_NOTES, "[]")))


def key_column(graph: "Context", nodes: Iterable[Any]) -> pa.Array:
    """Nodes as a column of the graph's type, even if there are none."""
    return graph.state.replica.keys.column(list(nodes), "nodes")


def key_type(graph: "Context") -> pa.DataType:
    return graph.state.replica.keys.arrow_type


def node_rows(nodes: "NodeSet", count: bool) -> pa.RecordBatchReader:
    return whole(pa.table({"count": [len(nodes)]} if count else {"node": nodes.to_arrow().sort()}))


def limited(batches: Iterable[pa.RecordBatch], limit: int | None) -> Iterator[pa.RecordBatch]:
    """The first `limit` rows. No batch is asked for once they are there."""
    for batch in batches:
        yield batch[:limit]
        if limit is not None and (limit := limit - len(batch)) <= 0:
            return
