"""The methods of Graph that change one edge or node. A bad argument changes nothing."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any

from reachdb.live import edits
from reachdb.live.graph import LiveGraph
from reachdb.live.selection import Where
from reachdb.live.trial import trial
from reachdb.model.keys import Node


class Edits:
    _live: LiveGraph

    def transaction(self) -> AbstractContextManager[None]:
        """Group changes: queries see each at once, all are durable at the end, and an exception undoes them.

        Other threads wait until it ends. Statements on the graph's connection are part of it. An inner
        transaction joins the outer one, and an exception that leaves the inner one fails both.

        >>> with g.transaction():
        ...     g.set_weight("a", "b", 9)
        ...     g.distance("a", "d")
        4.0
        """
        live = self._live
        return trial(live, keep=True) if live.is_in_trial() else live.transaction()

    def what_if(self) -> AbstractContextManager[None]:
        """Try edits out: queries and views see them, and at the end they are always undone.

        Nothing is written, so it works on a read-only graph too. Other threads wait until it ends. It may be
        nested, or be inside a transaction, which an exception that is caught outside the block does not fail.

        >>> with g.what_if():
        ...     g.remove_node("b")
        ...     g.distance("a", "d")
        4.0
        >>> g.distance("a", "d")
        2.0
        """
        return trial(self._live)

    def add_edge(
        self,
        u: Node,
        v: Node,
        weight: float = 1.0,
        *,
        acyclic: bool = False,
        columns: Mapping[str, Any] | None = None,
    ) -> None:
        """Add a row from `u` to `v`, beside any that there are, and the nodes if they are new.

        With `acyclic`, an edge that would close a cycle is refused with a CycleError that holds it.
        `columns` gives the row's other columns by name, and the rest get their defaults.

        >>> g.add_edge("d", "e", 0.5)
        >>> g.distance("a", "e")
        2.5
        """
        self._live.write(edits.add_edge, u, v, weight, acyclic, columns)

    def set_weight(self, u: Node, v: Node, weight: float, *, where: Where | None = None) -> None:
        """Set the weight of every row from `u` to `v`. No bitmap or component is touched.

        `where` picks some of those rows. It maps columns to a value, a list of values, or None for NULL.

        >>> g.set_weight("a", "b", 9)
        >>> g.shortest_path("a", "d")
        ['a', 'c', 'd']
        """
        self._live.write(edits.set_weight, u, v, weight, where)

    def remove_edge(self, u: Node, v: Node, *, where: Where | None = None) -> None:
        """Remove every row from `u` to `v`, or those that `where` picks as in `set_weight`. The nodes stay.

        >>> g.remove_edge("a", "b")
        >>> g.has_path("a", "b")
        False
        """
        self._live.write(edits.remove_edge, u, v, where)

    def add_node(self, n: Node) -> None:
        """Add a node with no edges, unless it is there."""
        self._live.write(edits.add_node, n)

    def remove_node(self, n: Node) -> None:
        """Remove a node and all its edges."""
        self._live.write(edits.remove_node, n)
