"""Reports on what nodes hold in the end, and on who holds them."""

from collections.abc import Iterator
from typing import Any, TypedDict, Unpack

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reachdb.model.keys import Column, Node
from reachdb.queries.context import Context
from reachdb.reports.arguments import Key
from reachdb.reports.rows import gathered, key_column, key_type, node_rows, whole
from reachdb.reports.sources import chosen, for_each

_STAGE = "Looking through"
_MOST_NOTES = 10  # sources whose remainder is told unasked
_NAMED_IN_A_NOTE = 3


class Walks(TypedDict, total=False):
    """The options of `Graph.look_through` that say which walks count."""

    amount: float
    via: Key | None
    stop_at: list[Key]
    integrated: bool
    normalize: bool


def look_through(
    graph: Context,
    sources: list[Key] | None,
    intermediate: bool = False,
    top: int | None = None,
    **walks: Unpack[Walks],
) -> pa.RecordBatchReader:
    def holdings(some: Column) -> pa.Table:
        return _first_of_each(graph.look_through_many(some, leaves_only=not intermediate, **walks), top)

    nodes = chosen(graph, sources)
    if len(nodes) > _MOST_NOTES:
        return for_each(nodes, holdings, _STAGE)
    with graph.state.lock.held():  # or a commit in between would make the notes belie the rows
        notes = [_remainder(node, graph.unexplained(node, **walks), walks) for node in nodes.to_pylist()]
        return whole(holdings(nodes), filter(None, notes))


def unexplained(
    graph: Context, sources: list[Key] | None, top: int | None = None, **walks: Unpack[Walks]
) -> pa.RecordBatchReader:
    def losses(some: Column) -> pa.Table:
        found = [graph.unexplained(source, **walks) for source in some.to_pylist()]
        columns = {
            "source": some.take(np.repeat(np.arange(len(some)), list(map(len, found)) or 0)),
            "node": key_column(graph, (node for lost in found for node in lost)),
            "weight": pa.array([weight for lost in found for weight in lost.values()], pa.float64()),
        }
        return _first_of_each(pa.table(columns), top)

    return for_each(chosen(graph, sources), losses, _STAGE)


def look_through_paths(
    graph: Context,
    sources: list[Key] | None,
    target: Key | None = None,
    top: int | None = None,
    amount: float = 1.0,
    stop_at: list[Key] | None = None,
    integrated: bool = False,
    normalize: bool = False,
) -> pa.RecordBatchReader:
    def rows(nodes: list[Node]) -> Iterator[tuple[Any, ...]]:
        for source in nodes:
            for path in graph.look_through_paths(
                source,
                target,
                top,
                amount=amount,
                stop_at=stop_at,
                integrated=integrated,
                normalize=normalize,
            ):
                yield path.weight, path.nodes, [step.entry for step in path.steps if step.members]

    keys = pa.list_(key_type(graph))
    schema = pa.schema({"weight": pa.float64(), "nodes": keys, "cycles_at": keys})
    return gathered(schema, rows(chosen(graph, sources).to_pylist()))


def owners(
    graph: Context, node: Key, threshold: float = 0.0, intermediate: bool = False, integrated: bool = True
) -> pa.RecordBatchReader:
    stakes = graph.owners(node, threshold, not intermediate, integrated)
    columns = {"node": key_column(graph, stakes), "weight": pa.array(stakes.values(), pa.float64())}
    hint = "No ultimate owner was found. --intermediate also lists owners that are themselves owned."
    return whole(pa.table(columns), [] if stakes or intermediate else [hint])


def controlled_by(
    graph: Context, nodes: list[Key], threshold: float = 0.5, inclusive: bool = False, count: bool = False
) -> pa.RecordBatchReader:
    return node_rows(graph.controlled_by(chosen(graph, nodes), threshold, inclusive), count)


def _first_of_each(rows: pa.Table, top: int | None) -> pa.Table:
    """The first `top` rows of each source, whose rows are adjacent."""
    if top is None or not len(rows):
        return rows
    ends = pc.run_end_encode(rows["source"].combine_chunks()).run_ends.to_numpy()
    sizes = np.diff(ends, prepend=0)
    return rows.filter(np.arange(len(rows)) - np.repeat(ends - sizes, sizes) < top)


def _remainder(source: Node, lost: dict[Node, float], walks: Walks) -> str | None:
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
