"""The shape of every report's answer: a stream of Arrow batches, with notes for the user in its schema."""

import json
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import pyarrow as pa

if TYPE_CHECKING:
    from reachdb.graph import Graph

_NOTES = b"reachdb.notes"
_ROWS_AT_ONCE = 65_536


def whole(table: pa.Table, notes: Iterable[str] = ()) -> pa.RecordBatchReader:
    return streamed(table.schema, table.to_batches(_ROWS_AT_ONCE), notes)


def streamed(
    schema: pa.Schema, batches: Iterable[pa.RecordBatch], notes: Iterable[str] = ()
) -> pa.RecordBatchReader:
    metadata = {_NOTES: json.dumps(list(notes))}
    return pa.RecordBatchReader.from_batches(
        schema.with_metadata(metadata), (batch.replace_schema_metadata(metadata) for batch in batches)
    )


def notes_of(schema: pa.Schema) -> list[str]:
    return list(json.loads((schema.metadata or {}).get(_NOTES, "[]")))


def key_column(graph: "Graph", nodes: Iterable[Any]) -> pa.Array:
    """Nodes as a column of the graph's type, even if there are none."""
    return graph._session.replica.keys.column(list(nodes), "nodes")


def limited(batches: Iterable[pa.RecordBatch], limit: int | None) -> Iterator[pa.RecordBatch]:
    """The first `limit` rows. No batch is asked for once they are there."""
    for batch in batches:
        yield batch[:limit]
        if limit is not None and (limit := limit - len(batch)) <= 0:
            return
