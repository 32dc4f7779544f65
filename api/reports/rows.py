"""The shape of every report's answer: a stream of Arrow batches, with notes for the user in its schema."""

import json
from collections.abc import Iterable

import pyarrow as pa

_NOTES = b"reachdb.notes"
ROWS_AT_ONCE = 65_536


def whole(table: pa.Table, notes: Iterable[str] = ()) -> pa.RecordBatchReader:
    return streamed(table.schema, table.to_batches(ROWS_AT_ONCE), notes)


def streamed(
    schema: pa.Schema, batches: Iterable[pa.RecordBatch], notes: Iterable[str] = ()
) -> pa.RecordBatchReader:
    metadata = {_NOTES: json.dumps(list(notes))}
    return pa.RecordBatchReader.from_batches(
        schema.with_metadata(metadata), (batch.replace_schema_metadata(metadata) for batch in batches)
    )


def notes_of(schema: pa.Schema) -> list[str]:
    return list(json.loads((schema.metadata or {}).get(_NOTES, "[]")))
