"""Whether nodes lie on cycles, which the components tell, and a cycle to show for it."""

import numpy as np

from reachdb.engine.adjacency import find_slot
from reachdb.engine.arrays import Ints
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.kernel import kernel
from reachdb.engine.network import Network
from reachdb.engine.paths.shortest import fewest_hops


@kernel
def on_cycle(graph: IndexedGraph, node: int) -> bool:
    if graph.components.size[graph.components.label[node]] > 1:
        return True
    return graph.edges.self_loops > 0 and find_slot(graph.edges, node, node) >= 0


def cycle_among(network: Network, ids: Ints) -> Ints | None:
    """A cycle through one of these nodes, if there is any."""
    node = _first_on_cycle(network.graph, ids)
    if node < 0:
        return None
    outgoing, label = network.graph.edges.outgoing, network.graph.components.label
    successors = outgoing.node[slice(*outgoing.bounds[2 * node : 2 * node + 2])]
    inside = successors[label[successors] == label[node]]
    return np.copy(fewest_hops(network, inside.item(0), node))


@kernel
def _first_on_cycle(graph: IndexedGraph, ids: Ints) -> int:
    for place in range(len(ids)):
        if on_cycle(graph, ids[place]):
            return ids[place]
    return -1
