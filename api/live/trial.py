"""A `what_if` block: edits that memory alone gets, and that are always undone.

DuckDB has no savepoints, so a trial is no transaction of the session. It holds the write lock and a mark in the
log, and while it lasts nothing is flushed. At its end the log is undone and cut back to the mark, so neither the
table, nor the journal, nor a transaction around it ever learns of it.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from threading import get_ident

import pyarrow as pa

from reachdb.engine.arrays import ids_where
from reachdb.engine.rows import ABSENT, present
from reachdb.live.resident import Resident
from reachdb.live.transaction import Transaction
from reachdb.model.keys import Column
from reachdb.model.values import ColumnValues
from reachdb.storage import row_access
from reachdb.storage.columns import Plain
from reachdb.storage.edge_table import folded


@contextmanager
def trial(graph: Resident, keep: bool = False) -> Iterator[None]:
    """With `keep`, it stands for a transaction inside a trial: only an exception undoes its edits."""
    thread, lock, trials = get_ident(), graph.lock, graph.trials
    takes_lock, block = thread not in lock.queue, Transaction(explicit=True)
    try:
        try:
            try:
                if takes_lock:
                    lock.acquire(thread)
                _begin_trial(graph, block)
                yield
                if keep and block in trials:
                    del trials[block]
            finally:
                end_trial(graph, block)
        finally:
            if takes_lock and block not in trials:
                lock.release(thread)
    except BaseException:
        # Ctrl-C may have struck the clauses above.
        end_trial(graph, block)
        if takes_lock:
            lock.release(thread)
        raise
    finally:
        if takes_lock:
            lock.run_deferred(thread)  # for what another graph of the connection has committed meanwhile


def _begin_trial(graph: Resident, block: Transaction) -> None:
    """The caller has the write lock."""
    if around := next(reversed(graph.trials)) if graph.trials else graph.session.transaction:
        around.admit(bool(graph.trials) or around.has_caller(), writing=False)
        block.failed = around.failed
    with graph.lock.engine:
        for follower in graph.followers:
            follower.settle()
        graph.trials[block] = graph.replica.mark()


def end_trial(graph: Resident, block: Transaction) -> None:
    """Undo it, with any that began inside it. It does nothing the second time."""
    if (mark := graph.trials.get(block)) is None:
        return
    with graph.lock.engine:
        if not block.failed:
            graph.take_back(mark)
        for follower in graph.followers:
            follower.settle()
        while (inner := graph.trials.popitem()[0]) is not block:
            inner.failed = True
    if callbacks := graph.after_trial:
        graph.after_trial = []
        for callback in callbacks:
            callback()


def imagine_batch(
    graph: Resident, rows: pa.Table, nodes: Column, other: Mapping[str, Column], replace: bool
) -> None:
    """The edit that loads rows inside a trial. Columns that the table lacks are left out."""
    replica, table = graph.replica, graph.table
    ends = [replica.keys.column(rows[role], role) for role in ("source", "target")]
    nodes = replica.keys.column(nodes, "nodes")
    given: dict[str, list[Plain]] = {name: [None] * len(rows) for name in table.numbered}
    for name, values in other.items():
        column = table.described.get(folded(name))
        if column and not table.role_of(column) and column.name not in table.generated():
            given[column.name] = [column.plain(value) for value in values.to_pylist()]
    for name in replica.columns.keys() - given.keys():
        given[name] = row_access.defaults(table.column(name), len(rows), table.database)
    if replace:
        replica.put_rows(present(replica.rows), ABSENT)
        replica.apply(lazy=True)
        replica.toggle_nodes(ids_where(replica.keys.alive))
    sources, targets, _ = replica.add_nodes(*ends, nodes)
    added = replica.add_rows(sources, targets, rows["weight"].to_numpy())
    for name, kept in replica.columns.items():
        plain = pa.array(given[name], row_access.PLAIN_TYPES[kept.column.form])
        kept.copy_from(added, ColumnValues.of(kept.column, plain), slice(None))
    for row, *plain in zip(added.tolist(), *given.values(), strict=True) if given else ():
        graph.sync.new_values[row] = dict(zip(given, plain, strict=True))
    replica.apply(lazy=True)
