"""Measure paths between two nodes by the weights of one moment, whatever becomes of the graph."""

from reachdb.engine.arrays import Ints, packed
from reachdb.engine.network import Network
from reachdb.engine.paths.between import nodes_between
from reachdb.engine.paths.subgraph import copy_of, near_ends


class PathLengths:
    """Copies the edges between the two nodes. A step then costs a binary search."""

    def __init__(self, network: Network, source: int, target: int) -> None:
        ids = nodes_between(network, source, target)
        edges = copy_of(network.graph.edges.outgoing, network.scratch, ids)
        pairs = packed(ids[near_ends(edges)], ids[edges.node])
        order = pairs.argsort()
        self._pairs, self._weights = pairs[order], edges.weight[order]

    def of(self, path: Ints) -> float:
        return float(sum(self._weights[self._pairs.searchsorted(packed(path[:-1], path[1:]))].tolist()))
