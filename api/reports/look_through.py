"""Reports on what any number of nodes hold in the end, and on who holds them."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reachdb.model.keys import Column, Node
from reachdb.queries.context import Context
from reachdb.queries.look_through import TOP
from reachdb.queries.registry import QUERIES, SOURCES
from reachdb.reports.catalog import report, rows_in
from reachdb.reports.rows import whole
from reachdb.reports.sources import chosen, for_each

_STAGE = "Looking through"
_MOST_NOTES = 10  # sources whose remainder is told unasked
_NAMED_IN_A_NOTE = 3


@report("look-through", **QUERIES["look_through_many"].parameters, top=TOP)
def look_through(
    graph: Context, sources: list[Node] | None, leaves_only: bool = True, top: int | None = None, **walks: Any
) -> pa.RecordBatchReader:
    def holdings(some: Column) -> pa.Table:
        return _first_of_each(graph.look_through_many(some, leaves_only=leaves_only, **walks), top)

    nodes = chosen(graph, sources)
    if len(nodes) > _MOST_NOTES:
        return for_each(nodes, holdings, _STAGE)
    with graph.state.lock.held():  # or a commit in between would make the notes belie the rows
        notes = [_remainder(node, graph.unexplained(node, **walks), walks) for node in nodes.to_pylist()]
        return whole(holdings(nodes), filter(None, notes))


@report("unexplained", sources=SOURCES, **QUERIES["unexplained"].options, top=TOP)
def unexplained(
    graph: Context, sources: list[Node] | None, top: int | None = None, **walks: Any
) -> pa.RecordBatchReader:
    def losses(some: Column) -> pa.Table:
        found = [graph.unexplained(source, **walks) for source in some.to_pylist()]
        columns = {
            "source": some.take(np.repeat(np.arange(len(some)), list(map(len, found)) or 0)),
            "node": graph.state.replica.keys.column([node for lost in found for node in lost], "nodes"),
            "weight": pa.array([weight for lost in found for weight in lost.values()], pa.float64()),
        }
        return _first_of_each(pa.table(columns), top)

    return for_each(chosen(graph, sources), losses, _STAGE)


@report("look-through-paths", sources=SOURCES, **QUERIES["look_through_paths"].options)
def look_through_paths(graph: Context, sources: list[Node] | None, **options: Any) -> pa.RecordBatchReader:
    rows = (
        (path.weight, path.nodes, [step.entry for step in path.steps if step.members])
        for source in chosen(graph, sources).to_pylist()
        for path in graph.look_through_paths(source, **options)
    )
    return rows_in(graph, {"weight": "DOUBLE", "nodes": "KEY[]", "cycles_at": "KEY[]"}, rows)


@report("owners", QUERIES["owners"].result.help, **QUERIES["owners"].parameters)
def owners(graph: Context, roots_only: bool = True, **given: Any) -> pa.RecordBatchReader:
    stakes = graph.owners(roots_only=roots_only, **given)
    hint = "No ultimate owner was found. --intermediate also lists owners that are themselves owned."
    return rows_in(
        graph, QUERIES["owners"].columns, stakes, notes=[hint] if roots_only and not stakes else []
    )


def _first_of_each(rows: pa.Table, top: int | None) -> pa.Table:
    """The first `top` rows of each source, whose rows are adjacent."""
    if top is None or not len(rows):
        return rows
    ends = pc.run_end_encode(rows["source"].combine_chunks()).run_ends.to_numpy()
    sizes = np.diff(ends, prepend=0)
    return rows.filter(np.arange(len(rows)) - np.repeat(ends - sizes, sizes) < top)


def _remainder(source: Node, lost: dict[Node, float], walks: dict[str, Any]) -> str | None:
    """Totals above 1 are ordinary for quantities, so they are told only beside a shortfall."""
    amount = walks.get("amount", 1.0)
    short = {node: weight for node, weight in lost.items() if weight * amount > 0}
    if not short:
        return None
    total, excess = sum(short.values()), sum(weight for node, weight in lost.items() if node not in short)
    places = [f"{node!r} ({weight:,.10g})" for node, weight in list(short.items())[:_NAMED_IN_A_NOTE]]
    if len(short) > _NAMED_IN_A_NOTE:
        places.append(f"and {len(short) - _NAMED_IN_A_NOTE:,} more, which --unexplained lists")
    note = (
        f"Unexplained remainder of {source!r}: {total:,.10g} ({100 * total / amount:.4g}%). "
        f"The weights total less than 1 at {', '.join(places)}."
    )
    return note + (f" Elsewhere they total more, which adds {-excess:,.10g}." if excess else "")
