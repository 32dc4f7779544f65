"""A transaction as a record of the journal, and records as edits of a replica. docs/format.md has the fields.

A record names a row by its ends, its weight and the columns that were in memory, since row numbers and rowids
do not last. That is enough: the transaction's edits could tell no two rows apart that agree in all those.
"""

import base64
import json
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from reachdb.engine.arrays import Ints, packed, unpacked
from reachdb.engine.packing import degrees
from reachdb.engine.rows import copy_writes, rows_of_pairs
from reachdb.errors import InputError
from reachdb.live.row_reading import RowReader
from reachdb.live.table_sync import TableSync
from reachdb.model.change import Mark
from reachdb.model.keys import Node
from reachdb.model.replica import Replica, interned
from reachdb.storage import row_access
from reachdb.storage.columns import Plain
from reachdb.storage.edge_table import EdgeTable

Fields = dict[str, Any]

_PLAIN_ROW = np.dtype([("source", "<i8"), ("target", "<i8"), ("before", "<f8"), ("after", "<f8")])
_PLAIN = bytes(8)  # what a record of such rows begins with, in place of JSON
_MOST_PLAIN_ROWS = 256  # since they are compared each with each

_as_json = json.JSONEncoder(check_circular=False, separators=(",", ":"), default=str).encode


class Appended(NamedTuple):
    """Rows for another table of the database."""

    schema: str
    table: str
    rows: pa.Table


def encode(replica: Replica, sync: TableSync, start: Mark, appended: Sequence[Appended]) -> bytes:
    """The record of the log from `start` on. It is empty if there is nothing to record."""
    store, keys, end = replica.rows, replica.keys, replica.mark()
    if end == start and not appended:
        return b""
    has_more = appended or replica.columns or sync.new_values or end.nodes > start.nodes
    if not has_more and keys.key_type == "integer" and end.rows - start.rows <= _MOST_PLAIN_ROWS:
        words = np.zeros(1 + 4 * (end.rows - start.rows), np.int64)
        if copy_writes.unchecked(store, start.rows, keys.by_id, words, words.view(np.float64)):
            return words.tobytes()
    change = replica.since(start)
    rows, before, after = change.rows()
    fields: Fields = {
        "source": keys.keys_of(store.source[rows]),
        "target": keys.keys_of(store.target[rows]),
        "before": before.tolist(),
        "after": after.tolist(),
    }
    if replica.columns:
        fields["columns"] = {
            name: list(map(kept.get, rows.tolist())) for name, kept in replica.columns.items()
        }
    if sync.new_values and any(given := list(map(sync.new_values.get, rows.tolist()))):
        fields["given"] = given
    if len(nodes := change.nodes()):
        fields["nodes"], fields["alive"] = keys.keys_of(nodes), keys.alive[nodes].tolist()
    if appended:
        fields["appended"] = [(schema, table, _as_text(rows)) for schema, table, rows in appended]
    return _as_json(fields).encode()


def replay(table: EdgeTable, replica: Replica, sync: TableSync, bodies: Iterable[bytes]) -> list[Appended]:
    """Write the net of these records to a replica that equals its table. An InputError tells that they do not fit."""
    records = list(map(_decoded, bodies))
    for name in dict.fromkeys(chain.from_iterable(record.get("columns", ()) for record in records)):
        column = table.column(name)
        RowReader(table, replica, sync, None).columns([column])
    sources, targets, nodes = (_ids(replica, records, field) for field in ("source", "target", "nodes"))
    rows = _Rows(table, replica, packed(sources, targets))
    pairs = iter(packed(sources, targets).tolist())
    for record in records:
        rows.write(record, list(islice(pairs, len(record["before"]))))

    alive = dict(zip(nodes.tolist(), _joined(records, "alive"), strict=True))
    came = np.array([node for node in alive if alive[node]], np.int32)
    gone = replica.keys.column_of([node for node in alive if not alive[node]])
    rows.put_in_replica(sync, came)
    if len(gone):
        ids, edges = replica.keys.find_all(gone), replica.network.graph.edges
        ids = ids[(ids >= 0) & replica.keys.alive[ids]]
        replica.toggle_nodes(ids[(degrees(edges.outgoing) + degrees(edges.incoming))[ids] == 0])
        replica.apply()
    return [Appended(schema, name, _from_text(text)) for schema, name, text in _joined(records, "appended")]


@dataclass(slots=True)
class _Row:
    pair: int
    weight: float
    values: dict[str, Plain]
    number: int = -1  # in the replica


class _Rows:
    """The rows of the pairs that some records write, as one record after another leaves them."""

    def __init__(self, table: EdgeTable, replica: Replica, pairs: np.ndarray) -> None:
        self._replica, columns = replica, replica.columns
        self._defaults = {
            name: row_access.defaults(kept.column, 1, table.database)[0] for name, kept in columns.items()
        }
        self._table = table
        pairs = np.unique(pairs)
        numbers, counts = rows_of_pairs(replica.rows, *unpacked(pairs))
        found = zip(
            pairs.repeat(counts).tolist(),
            replica.rows.weight[numbers].tolist(),
            numbers.tolist(),
            strict=True,
        )
        self._stored = [
            _Row(pair, weight, {name: kept.get(number) for name, kept in columns.items()}, number)
            for pair, weight, number in found
        ]
        self._added: list[_Row] = []
        self._by_pair: dict[int, list[_Row]] = defaultdict(list)
        for row in self._stored:
            self._by_pair[row.pair].append(row)

    def write(self, record: Fields, pairs: list[int]) -> None:
        columns, given = record.get("columns", {}), record.get("given")
        weights = record["before"]
        by_values: dict[tuple[Any, ...], list[_Row]] = defaultdict(list)
        for pair in {pair for pair, before in zip(pairs, weights, strict=True) if not math.isnan(before)}:
            self._by_pair[pair] = [row for row in self._by_pair[pair] if not math.isnan(row.weight)]
            for row in self._by_pair[pair]:
                by_values[pair, row.weight, *(_comparable(row.values[name]) for name in columns)].append(row)
        for at, (pair, before, after) in enumerate(zip(pairs, weights, record["after"], strict=True)):
            if not math.isnan(before):
                equal = by_values[pair, before, *(_comparable(values[at]) for values in columns.values())]
                if not equal:
                    u, v = record["source"][at], record["target"][at]
                    raise InputError(f"Table {self._table.title} lacks a row from {u!r} to {v!r}.")
                equal.pop().weight = after
            elif not math.isnan(after):
                self._added.append(_Row(pair, after, self._defaults | ((given and given[at]) or {})))
                self._by_pair[pair].append(self._added[-1])

    def put_in_replica(self, sync: TableSync, nodes: Ints) -> None:
        replica = self._replica
        added = [row for row in self._added if not math.isnan(row.weight)]
        for name in set(chain.from_iterable(row.values for row in added)):
            self._table.column(name)
        sources, targets = unpacked(np.array([row.pair for row in added], np.int64))
        nodes = np.unique(np.concatenate([nodes, sources, targets]))
        replica.toggle_nodes(nodes[~replica.keys.alive[nodes]])
        stored = np.array([row.number for row in self._stored], np.int32)
        weights = np.array([row.weight for row in self._stored])
        differs = weights != replica.rows.weight[stored]
        replica.put_rows(stored[differs], weights[differs])
        numbers = replica.add_rows(sources, targets, np.array([row.weight for row in added], np.float64))
        for number, row in zip(numbers.tolist(), added, strict=True):
            if row.values:
                sync.new_values[number] = row.values
            for name, kept in replica.columns.items():
                kept.put(number, row.values[name])
        replica.apply()


def _decoded(body: bytes) -> Fields:
    if not body.startswith(_PLAIN):
        return json.loads(body)
    rows = np.frombuffer(body, _PLAIN_ROW, offset=len(_PLAIN))
    return {field: rows[field].tolist() for field in _PLAIN_ROW.names or ()}


def _joined(records: list[Fields], field: str) -> list[Any]:
    return list(chain.from_iterable(record.get(field, ()) for record in records))


def _ids(replica: Replica, records: list[Fields], field: str) -> Ints:
    nodes: list[Node] = _joined(records, field)
    return interned(replica.keys, replica.keys.column(nodes, field))


def _comparable(value: Plain) -> Plain:
    return value if value == value else "NaN"


def _as_text(rows: pa.Table) -> str:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, rows.schema) as stream:
        stream.write_table(rows)
    return base64.b64encode(sink.getvalue()).decode()


def _from_text(text: str) -> pa.Table:
    return pa.ipc.open_stream(base64.b64decode(text)).read_all()
