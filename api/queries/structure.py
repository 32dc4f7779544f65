"""Components and their order. The strong ones and the order are kept up to date by every edit."""

from collections.abc import Iterator
from itertools import chain, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reachdb.engine.arrays import Ints, ids_where
from reachdb.engine.network import as_bitmap
from reachdb.errors import call
from reachdb.live.lock import exclusive
from reachdb.model.keys import Node
from reachdb.model.nodeset import NodeSet, node_sets
from reachdb.queries.path_base import PathMethods
from reachdb.queries.registry import (
    NODE,
    Parameter,
    Scalar,
    Table,
    query,
)

if TYPE_CHECKING:
    from reachdb.engine.structure.components import Groups

_LABELS = "node KEY, component BIGINT"


def _least_members(graph: Any, nodes: Ints) -> pa.Array:
    """Unlike its id or its place in the order, a component's least key outlasts edits elsewhere."""
    from reachdb.engine.structure.representatives import representatives

    keys = graph.state.replica.keys

    def least(ids: Ints) -> int:
        column = keys.column_of(ids)
        return ids.item(pc.index(column, pc.min(column)).as_py())

    return keys.column_of(representatives(graph.state.replica.network, nodes, least))


def _order_rows(graph: Any) -> pa.Table:
    nodes = graph.state.replica.keys.column(graph.topological_sort(), "nodes")
    return pa.table({"position": np.arange(len(nodes)), "node": nodes})


def _generation_rows(graph: Any) -> pa.Table:
    """By generation and then by key, so that the order depends on the edges alone."""
    generations = graph.topological_generations()
    numbers = np.repeat(np.arange(len(generations)), list(map(len, generations)) or 0)
    nodes = graph.state.replica.keys.column(chain.from_iterable(map(sorted, generations)), "nodes")
    return pa.table({"generation": numbers, "node": nodes})


class Structure(PathMethods):
    """Components and order"""

    @query(
        Table(
            _LABELS,
            "Each node with the number of its strongly connected component.",
            command="components",
            answer=lambda graph: graph.component_labels(),
        )
    )
    @exclusive
    def strongly_connected_components(self) -> Iterator[NodeSet]:
        """The largest sets of nodes that all reach each other, in topological order. Linear in the nodes.

        >>> g.add_edge("d", "b")
        >>> [sorted(nodes) for nodes in g.strongly_connected_components()]
        [['a'], ['c'], ['b', 'd']]
        """
        return node_sets(*self._components(weak=False), self._state.replica.keys)

    @query(
        Table(
            _LABELS,
            "Each node with the number of its weakly connected component.",
            command="components",
            answer=lambda graph: graph.component_labels(weak=True),
        )
    )
    @exclusive
    def weakly_connected_components(self) -> Iterator[NodeSet]:
        """The largest sets of nodes joined by edges in either direction. Linear in the graph.

        >>> g.add_node("z")
        >>> sorted(map(sorted, g.weakly_connected_components()))
        [['a', 'b', 'c', 'd'], ['z']]
        """
        return node_sets(*self._components(weak=True), self._state.replica.keys)

    @query(
        Table(_LABELS, "Each node with the number of its component.", command="components"),
        weak=Parameter("flag", "Join nodes by edges in either direction."),
    )
    @exclusive
    def component_labels(self, *, weak: bool = False) -> pa.Table:
        """A table of each `node` and its `component`: the place of that among the strong, or `weak`, ones.

        The numbers hold until the next edit. Costs less than listing the components.

        >>> g.component_labels(weak=True)["component"].to_pylist()
        [0, 0, 0, 0]
        """
        groups = self._components(weak)
        return pa.table(
            {"node": self._state.replica.keys.column_of(groups.ids), "component": groups.numbers()}
        )

    @query(
        Scalar(
            "KEY",
            "The least node of its strongly connected component.",
            command="components",
            answer=lambda graph, n: min(graph.component(n)),
            batch=_least_members,
        ),
        n=NODE,
    )
    @exclusive
    def component(self, n: Node) -> NodeSet:
        """The strongly connected component of `n`, with `n`. Linear in its size.

        >>> g.add_edge("d", "b")
        >>> sorted(g.component("b"))
        ['b', 'd']
        """
        from reachdb.engine.structure.components import members

        keys, components = self._state.replica.keys, self._state.replica.network.graph.components
        return NodeSet(as_bitmap(members(components, components.label[[keys.id_of(n)]]).ids), keys)

    @query(
        Table(
            "source BIGINT, target BIGINT",
            "List the edges between strongly connected components.\n\nThey are numbered as by `components`.",
        )
    )
    @exclusive
    def condensation(self) -> pa.Table:
        """The distinct edges between strongly connected components, as a table of `source` and `target`.

        Components are numbered as in `component_labels`, so each source is less than its target. Linear
        in the graph.

        >>> g.add_edge("d", "b")
        >>> sorted(zip(*g.condensation().to_pydict().values()))
        [(0, 1), (0, 2), (1, 2)]
        """
        from reachdb.engine.structure.components import condensation

        ends = condensation(self._state.replica.network.graph)
        return pa.table([end.astype(np.int64) for end in ends], ["source", "target"])

    @query(Scalar("BOOLEAN", "Tell whether the graph has a cycle."))
    @exclusive
    def has_cycle(self) -> bool:
        """Whether the graph has a cycle, which may be a self-loop. Constant time.

        >>> g.has_cycle()
        False
        """
        return self._has_cycle()

    @query(Scalar("KEY[]", "Show some cycle of any length, if there is one."))
    @exclusive
    def find_cycle(self) -> list[Node] | None:
        """The nodes of some cycle, from its least key, which is not repeated. None, at once, if there is none.

        >>> g.add_edge("d", "b")
        >>> g.find_cycle()
        ['b', 'd']
        """
        return self._cycle_among(ids_where(self._state.replica.keys.alive)) if self.has_cycle() else None

    @query(
        Table(
            "position BIGINT, node KEY",
            "All nodes in a topological order.",
            command="toposort",
            answer=_order_rows,
        )
    )
    @exclusive
    def topological_sort(self) -> list[Node]:
        """All nodes, each before those that it leads to. Raises CycleError. Linear in the nodes.

        >>> order = g.topological_sort()
        >>> order[0], order[-1]
        ('a', 'd')
        """
        return self._state.replica.keys.keys_of(self._sorted_ids())

    @query(
        Table(
            "generation BIGINT, node KEY",
            "List all nodes in topological order.\n\n"
            "A node's generation is the most edges on a path that ends at it. A cycle is an error, which shows it.",
            command="toposort",
            answer=_generation_rows,
        )
    )
    @exclusive
    def topological_generations(self) -> list[list[Node]]:
        """The nodes by the most edges on a path that ends at them. Raises CycleError. Linear in the graph.

        >>> [sorted(generation) for generation in g.topological_generations()]
        [['a'], ['b', 'c'], ['d']]
        """
        from reachdb.engine.paths.sweep import depths
        from reachdb.engine.structure.components import grouped

        replica, ids = self._state.replica, self._sorted_ids()
        generation = depths(replica.network, ids)
        ids, bounds = grouped(ids, generation, generation.max(initial=-1) + 1)
        return [replica.keys.keys_of(ids[start:stop]) for start, stop in pairwise(bounds.data)]

    def _components(self, weak: bool) -> "Groups":
        from reachdb.engine.structure.components import strong_components, weak_components

        replica = self._state.replica
        graph = replica.network.graph
        if weak:
            return weak_components(graph, replica.keys.alive)
        return strong_components(graph.components, len(replica.keys))

    def _sorted_ids(self) -> Ints:
        from reachdb.engine.structure.components import in_order

        ids = in_order(self._state.replica.network.graph.components)
        if self.has_cycle():
            self._refuse_cycles(
                ids,
                "leaves no topological order. Remove one of its edges, or "
                + call("condensation", "use condensation()")
                + ".",
            )
        return ids
