"""The edits, as `LiveGraph.write` runs them. Each validates first, and then writes rows and nodes of the replica."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from reachdb.arguments import finite_number
from reachdb.engine.arrays import Floats, Ints, packed
from reachdb.engine.pairs import pairs_of_node
from reachdb.engine.paths.shortest import fewest_hops
from reachdb.engine.rows import ABSENT, rows_of_pairs
from reachdb.errors import CycleError, EdgeNotFoundError, InputError
from reachdb.live.graph import LiveGraph
from reachdb.live.loading import start_over
from reachdb.live.selection import Where, rows_where
from reachdb.model.keys import Column, Node, new_keys
from reachdb.storage import row_access
from reachdb.storage.columns import Plain
from reachdb.storage.database import quote
from reachdb.text import as_ring

_NO_VALUES: dict[str, Plain] = {}


def add_edge(
    graph: LiveGraph, u: Node, v: Node, weight: float, acyclic: bool, columns: Mapping[str, Any] | None
) -> None:
    weight = stored_weight(graph, weight)
    values = _NO_VALUES if columns is None else _given_values(graph, columns)
    if graph.trials:
        values = dict.fromkeys(graph.table.numbered) | values
    u, v = _new_keys(graph, u, v)
    if acyclic:
        _refuse_cycle(graph, u, v)
    replica = graph.replica
    if replica.columns:
        values = _with_defaults(graph, values)
    row = replica.add_row(replica.add_node(u), replica.add_node(v), weight, values)
    if values:
        graph.sync.new_values[row] = values


def set_weight(graph: LiveGraph, u: Node, v: Node, weight: float, where: Where | None) -> None:
    _put(graph, u, v, stored_weight(graph, weight), where)


def remove_edge(graph: LiveGraph, u: Node, v: Node, where: Where | None) -> None:
    _put(graph, u, v, ABSENT, where)


def add_node(graph: LiveGraph, n: Node) -> None:
    (key,) = _new_keys(graph, n)
    graph.replica.add_node(key)


def remove_node(graph: LiveGraph, n: Node) -> None:
    replica = graph.replica
    pairs = pairs_of_node(replica.network.graph.edges, replica.keys.id_of(n))
    replica.put_rows(rows_of_pairs(replica.rows, pairs.sources, pairs.targets)[0], ABSENT)
    replica.apply()
    replica.toggle_nodes(np.array([replica.keys.id_of(n)], np.int32))


def put_pairs(graph: LiveGraph, sources: Column, targets: Column, weights: Floats | None) -> None:
    """Give each pair its weight, of which the later of two counts, or without `weights` remove them all."""
    replica = graph.replica
    ends = replica.keys.pair_ids(sources, targets)
    if weights is not None and len(weights) != len(sources):
        raise InputError(
            f"There are {len(sources):,} pairs but {len(weights):,} weights. Give one weight for each pair."
        )
    if weights is not None:
        if replica.reweigh_pairs(*ends, graph.table.as_stored(weights)):
            return
    else:
        last = _last_of_each(*ends)
        rows, counts = rows_of_pairs(replica.rows, ends[0][last], ends[1][last])
        if counts.all():
            replica.put_rows(rows, ABSENT)
            return
    place = int(replica.network.pairs(*ends).rows.argmin())
    u, v = replica.keys.keys_of([ids[place] for ids in ends])
    raise EdgeNotFoundError(f"There is no edge from {u!r} to {v!r} (pair {place}). Nothing was changed.")


def stored_weight(graph: LiveGraph, weight: Any) -> float:
    table = graph.table
    if type(weight) is float and weight - weight == 0 and table.weight_type == "DOUBLE":
        return weight
    weight = finite_number(weight, "A weight")
    return weight if table.weight_type == "DOUBLE" else table.as_stored(np.array([weight])).item()


def _put(graph: LiveGraph, u: Node, v: Node, weight: float, where: Where | None) -> None:
    replica = graph.replica
    source, target = replica.keys.ends_of(u, v)
    if where is None:
        if not replica.put_pair(source, target, weight):
            raise EdgeNotFoundError(f"There is no edge from {u!r} to {v!r}.")
    elif len(rows := rows_where(graph, where, replica.rows_of(source, target))):
        replica.put_rows(rows, weight)
    else:
        raise EdgeNotFoundError(f"There is no edge from {u!r} to {v!r} where {where!r}.")


def _last_of_each(sources: Ints, targets: Ints) -> Ints | slice:
    ends = packed(sources, targets)
    if np.diff(np.sort(ends)).all():
        return slice(None)
    return (len(ends) - 1 - np.unique(ends[::-1], return_index=True)[1]).astype(np.int32)


def _given_values(graph: LiveGraph, columns: Mapping[str, Any]) -> dict[str, Plain]:
    if not isinstance(columns, Mapping):
        raise InputError(f"columns must be a dict from names to values, not {type(columns).__name__}.")
    table, values = graph.table, {}
    for name, value in columns.items():
        column = graph.table_column(name)
        if role := table.role_of(column):
            raise InputError(f"Column {quote(column.name)} is the edge's {role}. Give that as an argument.")
        if column.name in values:
            raise InputError(f"columns has two values for column {quote(column.name)}.")
        if column.name in table.generated():
            raise InputError(f"Column {quote(column.name)} is generated, and takes no value.")
        values[column.name] = column.plain(value)
        if values[column.name] is None and not column.nullable:
            raise InputError(f"Column {quote(column.name)} is NOT NULL, and cannot hold None.")
    return values


def _with_defaults(graph: LiveGraph, values: dict[str, Plain]) -> dict[str, Plain]:
    """Memory must know what a new row has in each of its columns, so the table is not left to choose."""
    return values | {
        name: row_access.defaults(kept.column, 1, graph.session.database)[0]
        for name, kept in graph.replica.columns.items()
        if name not in values
    }


def _new_keys(graph: LiveGraph, *keys: Node) -> list[Node]:
    """Keys that may be new, checked. The first keys of a graph settle their type."""
    first = keys[0]
    if (
        type(first) is not int
        and graph.key_type_is_open
        and not (first is None or isinstance(first, int | np.integer))
    ):
        for key in keys:
            new_keys("text").checked(key)
        if graph.trials:
            raise InputError(
                "A new edge table has integer keys, and what_if cannot alter it. Load some rows first, or pass "
                'key_type="text" to connect.'
            )
        start_over(graph, "text", only_if_empty=True)
    checked = graph.replica.keys.checked
    return [checked(key) for key in keys]


def _refuse_cycle(graph: LiveGraph, u: Node, v: Node) -> None:
    keys, network = graph.replica.keys, graph.replica.network
    if u == v:
        cycle = [u]
    elif keys.has(u) and keys.has(v) and network.has_path(keys.id_of(v), keys.id_of(u)):
        cycle = [u, *keys.keys_of(fewest_hops(network, keys.id_of(v), keys.id_of(u))[:-1])]
    else:
        return
    raise CycleError(f"An edge from {u!r} to {v!r} would close the cycle {as_ring(cycle)}.", cycle)
