"""Counting and listing the paths between two nodes, and the longest one."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from reachdb.arguments import whole_number
from reachdb.engine.arrays import Ints, ids_where
from reachdb.engine.paths.shortest import NegativeCycle
from reachdb.errors import InputError, NoPathError, call
from reachdb.live.lock import exclusive
from reachdb.model.keys import Node
from reachdb.queries.avoiding import AVOID, Nodes, avoided_ids, remainder, remainder_between
from reachdb.queries.path_base import PathMethods, as_lists, negative_cycle, where_joined
from reachdb.queries.registry import (
    SOURCE,
    TARGET,
    WEIGHTED,
    Parameter,
    Scalar,
    Table,
    query,
)
from reachdb.queries.results import HUGEINT_DIGITS


def _path_counts(graph: Any, sources: Ints, targets: Ints, *, avoid: Nodes | None = None) -> list[int]:
    def count(u: Node, v: Node) -> int:
        return _fit_for_sql(graph.count_paths(u, v, avoid=avoid), "paths", u, v)

    return where_joined(graph.state.replica, sources, targets, count, 0)


def _walk_count(graph: Any, u: Node, v: Node, **options: Any) -> int:
    return _fit_for_sql(graph.count_walks(u, v, **options), "walks", u, v)


def _fit_for_sql(count: int, things: str, u: Node, v: Node) -> int:
    if count >= 10**HUGEINT_DIGITS:
        raise InputError(
            f"The number of {things} from {u!r} to {v!r} has more than the {HUGEINT_DIGITS} digits that SQL can "
            "hold. " + call("count_paths", f"count_{things} in Python") + " gives it exactly."
        )
    return count


def _measured_paths(graph: Any, u: Node, v: Node, **options: Any) -> Iterator[tuple[float, int, list[Node]]]:
    from reachdb.engine.paths.lengths import PathLengths

    paths, keys = graph.shortest_simple_paths(u, v, **options), graph.state.replica.keys
    lengths = PathLengths(graph.state.replica.network, *keys.ends_of(u, v))
    return ((lengths.of(np.fromiter(map(keys.find, path), np.int32)), len(path) - 1, path) for path in paths)


class Paths(PathMethods):
    """Counting and listing paths"""

    @query(
        Scalar("HUGEINT", "The number of paths. More than 38 digits are an error.", batch=_path_counts),
        u=SOURCE,
        v=TARGET,
        avoid=AVOID,
    )
    @exclusive
    def count_paths(self, u: Node, v: Node, *, avoid: Nodes | None = None) -> int:
        """The exact number of paths from `u` to `v`. Raises CycleError if a cycle lies between them.

        Parallel rows count once, and `u == v` has one path. Costs a pass over the nodes between them.

        >>> g.count_paths("a", "d"), g.count_paths("d", "a")
        (2, 0)
        """
        from reachdb.engine.paths.between import components_on_the_way
        from reachdb.engine.paths.counts import count_paths

        if avoid is not None:
            return rest.count_paths(u, v) if (rest := self._remainder_if_joined(u, v, avoid)) else 0
        keys, network = self._state.replica.keys, self._state.replica.network
        ids = components_on_the_way(network, keys.id_of(u), keys.id_of(v))
        self._refuse_cycles(
            ids,
            f"lies between {u!r} and {v!r}, so walks have no end. "
            + call("count_walks", "Use count_walks or all_simple_paths."),
        )
        return count_paths(network, ids) if len(ids) else 0

    @query(
        Scalar("HUGEINT", "The number of walks of one length.", command="count-paths", answer=_walk_count),
        u=SOURCE,
        v=TARGET,
        length=Parameter("whole"),
        avoid=AVOID,
    )
    @exclusive
    def count_walks(self, u: Node, v: Node, length: int, *, avoid: Nodes | None = None) -> int:
        """The exact number of walks of `length` edges from `u` to `v`. A walk may repeat nodes and edges.

        Parallel rows count once. Costs at most `length` passes over the nodes between them.

        >>> g.add_edge("d", "a")
        >>> g.count_walks("a", "d", 5)
        4
        """
        from reachdb.engine.paths.counts import count_walks

        keys, network = self._state.replica.keys, self._state.replica.network
        source, target = keys.id_of(u), keys.id_of(v)
        length = whole_number(length, "length")
        if avoid is not None:
            return rest.count_walks(u, v, length) if (rest := self._remainder_if_joined(u, v, avoid)) else 0
        try:
            return count_walks(network, source, target, length)
        except OverflowError:
            raise InputError(
                f"The numbers of walks of length {length:,} have billions of digits. Choose a shorter length."
            ) from None

    @query(
        Scalar("KEY[]", "The nodes of the critical path."), u=SOURCE, v=TARGET, weighted=WEIGHTED, avoid=AVOID
    )
    @exclusive
    def longest_path(
        self,
        u: Node | None = None,
        v: Node | None = None,
        *,
        weighted: bool = True,
        avoid: Nodes | None = None,
    ) -> list[Node]:
        """The critical path: one of greatest total weight or, if not `weighted`, of most edges.

        It starts at `u` and ends at `v`, or anywhere for one that is None. Raises CycleError if a cycle
        lies on the way, and NoPathError. Costs a pass over the nodes on the way.

        >>> g.longest_path(), g.longest_path(v="b")
        (['a', 'c', 'd'], ['a', 'b'])
        """
        from reachdb.engine.paths.between import components_on_the_way
        from reachdb.engine.paths.sweep import longest_path
        from reachdb.engine.structure.components import in_order

        if avoid is not None:
            return self._remainder_for_ends(u, v, avoid).longest_path(u, v, weighted=weighted)
        keys, network = self._state.replica.keys, self._state.replica.network
        ends = [end for end in (u, v) if end is not None]
        forward = u is not None or v is None
        if len(ends) == 2:
            ids = components_on_the_way(network, *self._joined_ids(u, v))
        elif ends:
            ids = components_on_the_way(network, keys.id_of(ends[0]), forward=forward)
        else:
            ids = in_order(network.graph.components)
        self._refuse_cycles(ids, "lies on the way, so no path is the longest. Remove one of its edges.")
        return keys.keys_of(longest_path(network, ids, weighted, forward, len(ends))) if len(ids) else []

    @query(
        Table(
            "distance DOUBLE, hops BIGINT, nodes KEY[]",
            "The paths that repeat no node, shortest first.",
            command="shortest-paths",
            answer=_measured_paths,
            lazy=True,
        ),
        u=SOURCE,
        v=TARGET,
        weighted=WEIGHTED,
        avoid=AVOID,
    )
    @exclusive
    def shortest_simple_paths(
        self, u: Node, v: Node, *, weighted: bool = True, avoid: Nodes | None = None
    ) -> Iterator[list[Node]]:
        """Each path from `u` to `v` that repeats no node, shortest first. Raises NoPathError if there is none.

        The paths are those of the graph at the call, which copies and searches the nodes between the two.
        Each further path is found as it is read.

        >>> list(g.shortest_simple_paths("a", "d"))
        [['a', 'b', 'd'], ['a', 'c', 'd']]
        """
        from reachdb.engine.paths.ranked import shortest_first

        replica = self._state.replica
        if avoid is not None:
            return Paths(remainder_between(replica, u, v, avoid)).shortest_simple_paths(
                u, v, weighted=weighted
            )
        try:
            return map(
                replica.keys.keys_of, shortest_first(replica.network, *self._joined_ids(u, v), weighted)
            )
        except NegativeCycle as cycle:
            raise negative_cycle(self._state.replica.keys, cycle) from None

    @query(
        Table("nodes KEY[]", "List the paths from SOURCE to TARGET that repeat no node.", lazy=True),
        u=SOURCE,
        v=TARGET,
        cutoff=Parameter("whole", "Only those of at most N edges."),
        avoid=AVOID,
    )
    @exclusive
    def all_simple_paths(
        self, u: Node, v: Node, cutoff: int | None = None, *, avoid: Nodes | None = None
    ) -> Iterator[list[Node]]:
        """Each path from `u` to `v` that repeats no node and has at most `cutoff` edges, in no set order.

        The paths are those of the graph at the call, which copies the nodes between the two. They are
        found as they are read, in bounded memory.

        >>> sorted(g.all_simple_paths("a", "d"))
        [['a', 'b', 'd'], ['a', 'c', 'd']]
        """
        from reachdb.engine.paths.simple import simple_paths

        keys, network = self._state.replica.keys, self._state.replica.network
        most_hops = None if cutoff is None else whole_number(cutoff, "cutoff")
        if avoid is not None:
            rest = self._remainder_if_joined(u, v, avoid)
            return rest.all_simple_paths(u, v, cutoff) if rest else iter([])
        return as_lists(simple_paths(network, keys.id_of(u), keys.id_of(v), most_hops), keys)

    def _remainder_if_joined(self, u: Node, v: Node, avoid: Nodes) -> "Paths | None":
        try:
            return Paths(remainder_between(self._state.replica, u, v, avoid))
        except NoPathError:
            return None

    def _remainder_for_ends(self, u: Node | None, v: Node | None, avoid: Nodes) -> "Paths":
        """An end of None may be any node."""
        replica = self._state.replica
        if u is not None and v is not None:
            return Paths(remainder_between(replica, u, v, avoid))
        keys, avoided = replica.keys, avoided_ids(replica.keys, avoid)
        for end in u, v:
            if end is not None and keys.id_of(end) in avoided:
                raise NoPathError(f"No path starts or ends at {end!r}, which is to be avoided.")
        sources = (
            np.setdiff1d(ids_where(keys.alive), avoided) if u is None else np.array([keys.id_of(u)], np.int32)
        )
        return Paths(remainder(replica, sources, None, avoided))
