"""The edits that begin at the table: batches of new rows, and catching up with what others wrote."""

import dataclasses
import inspect
import traceback
import warnings
from itertools import takewhile
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from reachdb import progress
from reachdb.engine.arrays import ids_where, packed, unpacked
from reachdb.engine.matching import Items, matches
from reachdb.engine.packing import degrees
from reachdb.engine.rows import rows_of_pairs
from reachdb.errors import InputError, argument, option
from reachdb.live.graph import LiveGraph
from reachdb.live.trial import imagine_batch
from reachdb.model.change import Mark
from reachdb.settings import settings
from reachdb.storage import fitting, row_access
from reachdb.storage.database import quote

if TYPE_CHECKING:
    from reachdb.ingest import EdgeBatch, LoadReport


class _Load(NamedTuple):
    may_choose: bool  # the type of the keys
    new_columns: bool
    replace: bool
    lazy: bool
    saves_index: bool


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
    from reachdb.ingest import Destination, ReadOptions, read_edges  # which no query needs

    graph.check_writable()
    # The engine stays free while the data is read, since a query behind it may call the graph's functions.
    with graph.lock.held():
        table = graph.table
        may_choose = graph.key_type_is_open or (replace and table.owned and not graph.trials)
        progress.report("Reading")
        key_type: Any = None if may_choose else "integer" if table.key_type == "integer" else "text"
        new_columns = options.pop("new_columns", True)
        if not isinstance(new_columns, bool):
            raise InputError(argument("new_columns") + f" must be True or False, not {new_columns!r}.")
        columns = table.described.values()
        home = Destination(
            {one.name for one in columns if one.type == "VARCHAR"},
            {one.name for one in columns if one.has_zone},
        )
        batches = [read_edges(data, ReadOptions.from_keywords(**options), key_type, home)]
        report = batches[0].report
        notes = graph.write(_add_batch, batches, _Load(may_choose, new_columns, replace, lazy, index))
    return dataclasses.replace(report, notes=(*report.notes, *notes))


def _add_batch(graph: LiveGraph, batches: list["EdgeBatch"], how: _Load) -> list[str]:
    """Returns notes for the report. The one batch comes in a list, so that it can be freed before a graph is built."""
    (batch,), (may_choose, new_columns, replace, lazy, index) = batches, how
    rows, nodes, table, notes = _rows_of(graph, batch), batch.nodes, graph.table, []
    if graph.trials:
        imagine_batch(graph, rows, nodes, batch.other, replace)
        return []
    if batch.other:
        graph.begin_writing()
        graph.describe()
    other = fitting.fit(table, batch.other, new_columns, replace)
    if (new := [quote(column.name) for column in other if column.is_new]) and not table.owned:
        notes.append(f"Table {table.title} gets the new column{'s' * (len(new) > 1)} {', '.join(new)}.")
        _warn(f"{notes[0]} Pass new_columns=False to refuse that.")
    if index and not replace and _has_all(graph, rows):
        notes.append(
            "The graph had all of these rows already, and now has them twice, so sums over them will be too large. "
            + "To load a file anew, pass "
            + option("replace", True)
            + "."
        )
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
        fitting.alter(table, other)
        row_access.insert_batch(table, rows, other, ())
        batches.clear()
        del rows, batch, other
        graph.load(not lazy, nodes)
    else:
        if batch.other or replica.columns or len(rows) > settings.rows_worth_a_statement:
            graph.begin_writing()
            fitting.alter(table, other)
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
    return notes


def _has_all(graph: LiveGraph, rows: pa.Table) -> bool:
    """Whether the graph has a row with the same ends and weight for each of these."""
    replica = graph.replica
    store, keys = replica.rows, replica.keys
    if not 0 < len(rows) <= replica.network.graph.edges.rows or not keys.has(rows["source"][0].as_py()):
        return False
    sources, targets = keys.find_all(rows["source"]), keys.find_all(rows["target"])
    if min(sources.min(), targets.min()) < 0 or not replica.network.pairs(sources, targets).rows.all():
        return False
    pairs = np.unique(packed(sources, targets))
    ours = rows_of_pairs(store, *unpacked(pairs))[0]
    sides = (
        (store.source[ours], store.target[ours], store.weight[ours]),
        (sources, targets, rows["weight"].to_numpy()),
    )
    items = [Items(packed(u, v), bits := (weights + 0.0).view(np.int64), bits) for u, v, weights in sides]
    return bool(matches(*items).min() >= 0)


def _warn(message: str) -> None:
    """At the line of the application that has called us."""
    frames = (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
    ours = takewhile(lambda frame: frame.f_globals.get("__name__", "").startswith("reachdb."), frames)
    warnings.warn(message, stacklevel=1 + sum(1 for _ in ours))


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
        graph.saved.record(replica.keys.column_of(ids_where(has_edges & ~recorded)))
        replica.toggle_nodes(ids_where(np.not_equal(recorded | has_edges, replica.keys.alive)))


def build_index(graph: LiveGraph) -> None:
    graph.replica.renumber(complete=True)
    graph.save_at_commit()
