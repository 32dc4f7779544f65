"""Which edges are redundant, what two nodes share above them, and which nodes every path must pass."""

import pyarrow as pa

from reachdb.engine.arrays import ids_where
from reachdb.engine.network import as_bitmap
from reachdb.errors import call
from reachdb.live.lock import exclusive
from reachdb.model.keys import Node
from reachdb.model.nodeset import NodeSet
from reachdb.queries.path_base import PathMethods, columns_of
from reachdb.queries.registry import NODE_SET, SOURCE, Parameter, Table, query


class Dependencies(PathMethods):
    """Dependencies"""

    @query(Table("source KEY, target KEY", "List the edges that no longer path makes redundant."))
    @exclusive
    def transitive_reduction(self) -> pa.Table:
        """The fewest edges by which each node reaches what it does now, as a table of `source` and `target`.

        Raises CycleError on a cycle. It completes the index, and compares each node's successors by their bitmaps.

        >>> g.add_edge("a", "d")
        >>> sorted(zip(*g.transitive_reduction().to_pydict().values()))
        [('a', 'b'), ('a', 'c'), ('b', 'd'), ('c', 'd')]
        """
        from reachdb.engine.structure.reduction import transitive_reduction

        keys, network = self._state.replica.keys, self._state.replica.network
        if self._has_cycle():
            advice = call("condensation", "use condensation()")
            self._refuse_cycles(
                ids_where(keys.alive),
                "leaves no single reduction. Remove one of its edges, or " + advice + ".",
            )
        return pa.table(columns_of(keys, *transitive_reduction(network)), ["source", "target"])

    @query(
        Table(NODE_SET, "List the closest nodes that reach both ONE and OTHER."),
        u=Parameter("node", alias="one"),
        v=Parameter("node", alias="other"),
    )
    @exclusive
    def lowest_common_ancestors(self, u: Node, v: Node) -> NodeSet:
        """The nodes that reach both `u` and `v`, and lead to no other that does. A node reaches itself.

        Nodes on a common cycle count as one, and all of them are listed. Costs a pass over the ancestors
        of one that do not reach the other, and over the edges that leave the first ones that do.

        >>> sorted(g.lowest_common_ancestors("b", "c")), sorted(g.lowest_common_ancestors("b", "d"))
        (['a'], ['b'])
        """
        from reachdb.engine.structure.ancestors import lowest_common_ancestors

        keys, network = self._state.replica.keys, self._state.replica.network
        return NodeSet(as_bitmap(lowest_common_ancestors(network, *keys.ends_of(u, v))), keys)

    @query(
        Table(
            "node KEY, dominator KEY", "List for each node the last one that every path from SOURCE passes."
        ),
        u=SOURCE,
    )
    @exclusive
    def immediate_dominators(self, u: Node) -> dict[Node, Node]:
        """For each other node that `u` reaches, the last node before it that lies on every path from `u`.

        A node stands after its dominator. Costs a few passes over the nodes that `u` reaches.

        >>> g.add_edge("d", "e")
        >>> sorted(g.immediate_dominators("a").items())
        [('b', 'a'), ('c', 'a'), ('d', 'a'), ('e', 'd')]
        """
        from reachdb.engine.structure.dominators import immediate_dominators

        keys, network = self._state.replica.keys, self._state.replica.network
        nodes, dominators = immediate_dominators(network, keys.id_of(u))
        return dict(zip(keys.keys_of(nodes), keys.keys_of(dominators), strict=True))
