"""How large the graph is, how much of it is indexed, and whether all is well with it."""

from reachdb.engine.network import Network
from reachdb.errors import ReachDBError, call
from reachdb.live.lock import exclusive
from reachdb.queries.base import Topic


class Inspection(Topic):
    @exclusive
    def stats(self) -> dict[str, int]:
        """The size of the graph, how much of it is indexed, and the work done since it was opened.

        >>> [g.stats()[name] for name in ("nodes", "edges", "components", "indexed_components")]
        [4, 4, 4, 4]
        """
        replica = self._state.replica
        graph, hierarchy = replica.network.graph, replica.network.hierarchy
        hierarchy.collect(graph)
        return {
            "nodes": len(replica.keys),
            "edges": graph.edges.rows,
            "components": graph.components.count,
            "indexed_components": graph.closures.complete,
            "index_bytes": graph.closures.live + hierarchy.bytes,
            "index_memory": self._state.index_memory,
            "hierarchy_bytes": hierarchy.bytes,
            **replica.network.work_done(),
            **hierarchy.counters,
        }

    @exclusive
    def check(self) -> None:
        """Verify the graph in memory against the table, and every invariant of the index. Raises if one fails."""
        from reachdb.engine.index.verify import first_fault  # imports scipy

        keys, network = self._state.replica.keys, self._state.replica.network
        network.reserve(keys.count)
        if fault := first_fault(network.graph, keys.alive) or _hierarchy_fault(network):
            advice = call("build_index", "build_index() starts afresh")
            raise ReachDBError(f"The index breaks its rule that {fault}. This is a bug; " + advice + ".")
        self._state.check_table()


def _hierarchy_fault(network: Network) -> str | None:
    if not (router := network.hierarchy.ready(network.graph)):
        return None
    from reachdb.engine.hierarchy.verify import first_fault

    return first_fault(router.hierarchy, network.graph.edges)
