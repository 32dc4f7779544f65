"""Deltas as rows of a log table, written in the commit that they tell of."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from reachdb.errors import ReachDBError, StorageError, message_of
from reachdb.live.graph import LiveGraph
from reachdb.standing.answers import Subscription
from reachdb.standing.delta import Delta
from reachdb.storage.log_table import LogTable


def open_log(graph: LiveGraph, name: str) -> tuple[LogTable, int]:
    """An edit. Returns the table, and the number of the last commit in it."""
    graph.begin_writing()
    table = LogTable(graph.table, name)
    return table, table.last_commit()


def has_commit(graph: LiveGraph, table: LogTable, commit: int) -> bool:
    """Inside a transaction."""
    return open_log(graph, table.given_name)[1] >= commit


def write_log(graph: LiveGraph, table: LogTable, news: list[tuple[Subscription, Delta]]) -> LogTable:
    """Returns the table as it is once the transaction has committed."""
    try:
        if not table.has_text_keys and graph.table.key_type != "integer":  # as the first keys have decided
            graph.begin_writing()
            graph.session.database.epoch += 1  # the table gets other types
            table = table.with_text_keys()
        key = str if table.has_text_keys else int
        columns = zip(*(row for one, delta in news for row in _rows(one, delta, key)), strict=True)
        schema = table.schema
        arrays = [pa.array(values, kind) for values, kind in zip(columns, schema.types, strict=True)]
        graph.append_rows(table.name, pa.Table.from_arrays(arrays, schema=schema))
    except ReachDBError as error:
        raise StorageError(
            f"The log {table.title} cannot be written, so the transaction was rolled back. Restore the table, or "
            "close the watches that write to it. " + message_of(error)
        ) from error
    return table


def _rows(subscription: Subscription, delta: Delta, key: Any) -> Iterator[tuple[Any, ...]]:
    """To be called before the subscription has taken its step."""
    shape, head = subscription.question.kind.shape, (delta.commit, delta.watch)
    if subscription.answer.error and not delta.error:
        yield *head, "defined", None, None, None, None
    for change, rows in ("removed", delta.removed), ("added", delta.added):
        for row in rows:
            node = key(row[0]) if shape in ("nodes", "values") else None
            value = float(row[-1]) if shape in ("value", "values") else None
            yield *head, change, node, value, list(map(key, row[0])) if shape == "cycles" else None, None
    if delta.error:
        yield *head, "undefined", None, None, None, str(delta.error)
