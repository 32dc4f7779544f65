"""Changes of one edge or node. Each validates first, so that a bad argument changes nothing."""

from contextlib import AbstractContextManager
from functools import wraps
from threading import get_ident
from typing import Any, cast

import numpy as np

from reachdb.arguments import finite_number
from reachdb.engine.adjacency import NO_EDGE, Pair
from reachdb.engine.paths.shortest import fewest_hops
from reachdb.errors import CycleError, EdgeNotFoundError
from reachdb.live.lock import Method
from reachdb.live.session import Session
from reachdb.model.keys import Node, new_keys
from reachdb.queries.base import Topic
from reachdb.text import as_ring

_EDITS_BETWEEN_UPKEEP = 256


def editing(method: Method) -> Method:
    """Run a method in the open transaction, or else in one of its own."""

    @wraps(method)
    def edit(*args: Any, **kwargs: Any) -> Any:
        session = args[0]._session
        if not (get_ident() in session.lock.queue and session.depth) or session.failed:
            with session.transaction():
                return edit(*args, **kwargs)
        with session.lock.engine:
            try:
                result = method(*args, **kwargs)
            except BaseException:
                if session.torn:
                    session.roll_back()
                raise
            session.edits += 1
            if session.edits % _EDITS_BETWEEN_UPKEEP == 0:
                session.maintain()
            return result

    return cast(Method, edit)


class Edits(Topic):
    _session: Session

    def transaction(self) -> AbstractContextManager[None]:
        """Group changes: queries see each at once, all are durable at the end, and an exception undoes them.

        Other threads wait until it ends. Statements on the graph's connection are part of it. An inner
        transaction joins the outer one, and an exception that leaves the inner one fails both.

        >>> with g.transaction():
        ...     g.set_weight("a", "b", 9)
        ...     g.distance("a", "d")
        4.0
        """
        return self._session.transaction()

    @editing
    def add_edge(self, u: Node, v: Node, weight: float = 1.0, *, acyclic: bool = False) -> None:
        """Add a row from `u` to `v`, beside any that there are, and the nodes if they are new.

        With `acyclic`, an edge that would close a cycle is refused with a CycleError that holds it.

        >>> g.add_edge("d", "e", 0.5)
        >>> g.distance("a", "e")
        2.5
        """
        weight = self._stored_weight(weight)
        u, v = self._new_keys(u, v)
        if acyclic:
            self._refuse_cycle(u, v)
        session = self._session
        session.torn = True
        self._add_row(session.replica.add_node(u), session.replica.add_node(v), weight)
        session.torn = False

    @editing
    def set_weight(self, u: Node, v: Node, weight: float) -> None:
        """Set the weight of every row from `u` to `v`. No bitmap or component is touched.

        >>> g.set_weight("a", "b", 9)
        >>> g.shortest_path("a", "d")
        ['a', 'c', 'd']
        """
        session, weight = self._session, self._stored_weight(weight)
        replica = session.replica
        source, target = replica.keys.ends_of(u, v)
        session.torn = True
        if rows := replica.reweigh(source, target, weight):
            session.journal.set(source << 32 | target, rows, weight)
        session.torn = False
        if not rows:
            raise _no_edge(u, v)

    @editing
    def remove_edge(self, u: Node, v: Node) -> None:
        """Remove every row from `u` to `v`. The nodes stay.

        >>> g.remove_edge("a", "b")
        >>> g.has_path("a", "b")
        False
        """
        session = self._session
        source, target = session.replica.keys.ends_of(u, v)
        old = session.replica.network.pair(source, target)
        if not old[0]:
            raise _no_edge(u, v)
        session.torn = True
        self._remove_rows(source, target, old)
        session.torn = False

    @editing
    def add_node(self, n: Node) -> None:
        """Add a node with no edges, unless it is there."""
        (key,) = self._new_keys(n)
        with self._session.changing() as replica:
            replica.add_node(key)

    def _add_row(self, source: int, target: int, weight: float) -> None:
        replica = self._session.replica
        rows, least, greatest, total = old = replica.network.pair(source, target)
        new = (
            (rows + 1, min(least, weight), max(greatest, weight), total + weight)
            if rows
            else (1, weight, weight, weight)
        )
        self._session.journal.add(source << 32 | target, weight)
        replica.put(source, target, old, new)

    def _remove_rows(self, source: int, target: int, old: Pair) -> None:
        self._session.journal.remove(source << 32 | target, old[0])
        self._session.replica.put(source, target, old, NO_EDGE)

    def _stored_weight(self, weight: Any) -> float:
        table = self._session.table
        if type(weight) is float and weight - weight == 0 and table.weight_type == "DOUBLE":
            return weight
        weight = finite_number(weight, "A weight")
        return weight if table.weight_type == "DOUBLE" else table.as_stored(np.array([weight])).item()

    def _new_keys(self, *keys: Node) -> list[Node]:
        """Keys that may be new, checked. The first keys of a graph settle their type."""
        session = self._session
        if not session.key_type_is_open or isinstance(keys[0], int | np.integer) or keys[0] is None:
            return [session.replica.keys.checked(key) for key in keys]
        checked = [new_keys("text").checked(key) for key in keys]
        session.start_over("text")
        return checked

    def _refuse_cycle(self, u: Node, v: Node) -> None:
        keys, network = self._session.replica.keys, self._session.replica.network
        if u == v:
            cycle = [u]
        elif keys.has(u) and keys.has(v) and network.has_path(keys.id_of(v), keys.id_of(u)):
            cycle = [u, *keys.keys_of(fewest_hops(network, keys.id_of(v), keys.id_of(u))[:-1])]
        else:
            return
        raise CycleError(f"An edge from {u!r} to {v!r} would close the cycle {as_ring(cycle)}.", cycle)


def _no_edge(u: Node, v: Node) -> EdgeNotFoundError:
    return EdgeNotFoundError(f"There is no edge from {u!r} to {v!r}.")
