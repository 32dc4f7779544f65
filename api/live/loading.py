"""The edits that begin at the table: batches of new rows, and catching up with what others wrote."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from reachdb import progress
from reachdb.engine.arrays import ids_where
from reachdb.engine.packing import degrees
from reachdb.live.graph import LiveGraph
from reachdb.model.change import Mark
from reachdb.settings import settings
from reachdb.storage import row_access

if TYPE_CHECKING:
    from reachdb.ingest import EdgeBatch, LoadReport


def load(
    graph: LiveGraph,
    data: Any,
    options: dict[str, Any],
    *,
    replace: bool = False,
    lazy: bool = False,
    index: bool = False,
) -> "LoadReport":
    """Read anything that `ingest` can, and add its rows. With `index`, complete and save the bitmaps too."""
    from reachdb.ingest import ReadOptions, read_edges  # which no query needs

    graph.check_writable()
    # The engine stays free while the data is read, since a query behind it may call the graph's functions.
    with graph.lock.held():
        table = graph.table
        may_choose = graph.key_type_is_open or (replace and table.owned)
        progress.report("Reading")
        key_type: Any = None if may_choose else "integer" if table.key_type == "integer" else "text"
        batches = [read_edges(data, ReadOptions.from_keywords(**options), key_type)]
        report = batches[0].report
        graph.write(_add_batch, batches, may_choose, replace, lazy, index)
    return report


def _add_batch(
    graph: LiveGraph, batches: list["EdgeBatch"], may_choose: bool, replace: bool, lazy: bool, index: bool
) -> None:
    """The one batch comes in a list, so that its memory can be freed before a large graph is built."""
    (batch,) = batches
    rows, nodes, table = _rows_of(graph, batch), batch.nodes, graph.table
    if replace or (may_choose and batch.key_type not in (None, table.key_type)):
        start_over(graph, batch.key_type if may_choose else None, only_if_empty=not replace)
    replica = graph.replica
    if len(nodes) or len(rows):
        nodes = replica.keys.column(nodes, "nodes")
        replica.keys.column(rows["source"][:1], "source")  # another graph may have settled the type first
    progress.report("Writing")
    if not (len(rows) or len(nodes)):
        pass
    elif not len(replica.keys) and not replica.since(Mark()):
        graph.begin_writing()
        row_access.insert_batch(table, rows, table.fit_other_columns(batch.other), ())
        batches.clear()
        del rows, batch
        graph.load(not lazy, nodes)
    else:
        if batch.other or replica.columns or len(rows) > settings.rows_worth_a_statement:
            graph.begin_writing()
            other = table.fit_other_columns(batch.other)
            graph.forget_altered_columns()
            graph.sync.insert_batch(rows, other)
        else:
            sources, targets = replica.add_nodes(rows["source"], rows["target"])
            replica.add_rows(sources, targets, rows["weight"].to_numpy())
        replica.add_nodes(nodes)
        replica.apply(lazy)
    if index:
        graph.save_at_commit()
        if not lazy:
            graph.replica.network.complete_index()


def _rows_of(graph: LiveGraph, batch: "EdgeBatch") -> pa.Table:
    table, keys = graph.table, graph.replica.keys
    sources, targets, weights = batch.source, batch.target, batch.weight
    if table.key_type == "uuid":
        sources, targets = keys.column(sources, "source"), keys.column(targets, "target")
    if table.weight_type != "DOUBLE":
        weights = table.as_stored(weights.to_numpy())
    return pa.table({"source": sources, "target": targets, "weight": weights})


def start_over(graph: LiveGraph, key_type: str | None, only_if_empty: bool) -> None:
    """Remove all nodes and edges, and give the table this type of key."""
    if only_if_empty:
        refresh(graph)  # what another graph has added is not ours to remove
        if not graph.key_type_is_open:
            return
    graph.begin_writing()
    graph.table.clear()
    if key_type and key_type != graph.table.key_type:
        graph.table.change_key_type(key_type)
    graph.saved.clear()
    graph.load(complete=False)


def catch_up(graph: LiveGraph) -> None:
    """Read the edge table, and apply the difference."""
    graph.begin_writing()
    graph.describe()
    replica = graph.replica
    if graph.table.key_type != replica.keys.key_type:
        if not graph.read_only:
            graph.saved.clear()
        graph.load(complete=True)
    elif (not len(replica.keys) and not replica.since(Mark())) or (graph.read_only and graph.journal):
        graph.load(complete=True)
    else:
        graph.sync.adopt(graph.sync.compare())
        replica.apply()


def follow_statement(graph: LiveGraph, kind: str, returned: pa.Table) -> None:
    """Catch up with an INSERT, an UPDATE or a DELETE that has returned all rows that it wrote."""
    if not len(returned):
        return
    if kind != "DELETE":
        row_access.checked(graph.table, returned)
    if kind == "INSERT":
        graph.sync.adopt_inserted(returned)
    elif (
        returned["source"].null_count
        or returned["target"].null_count
        or not graph.sync.adopt_rewritten(returned, deleted=kind == "DELETE")
    ):
        catch_up(graph)


def refresh(graph: LiveGraph) -> None:
    """`catch_up`, and with the nodes that other graphs on the table have added or removed."""
    catch_up(graph)
    replica = graph.replica
    if (recorded := graph.saved.recorded_nodes(replica)) is not None:
        edges, count = replica.network.graph.edges, replica.keys.count
        replica.network.reserve(count)
        has_edges = (degrees(edges.outgoing) + degrees(edges.incoming))[:count] > 0
        replica.toggle_nodes(ids_where(np.not_equal(recorded | has_edges, replica.keys.alive)))


def build_index(graph: LiveGraph) -> None:
    graph.replica.renumber(complete=True)
    graph.save_at_commit()
