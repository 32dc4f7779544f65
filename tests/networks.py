"""Helpers for tests that work on the engine's Network, below keys and tables."""

import numpy as np

from reachdb.engine import packing
from reachdb.engine.index.verify import first_fault
from reachdb.engine.network import Network

ONE_ROW = (1, 1.0, 1.0, 1.0)


def network_of(edges, memory=1 << 26):
    """A fully indexed network, and the id of each of the nodes 0, 1, ..."""
    sources, targets = np.array(edges, np.int32).T.copy()
    nodes = int(max(sources.max(), targets.max())) + 1
    adjacency = packing.from_rows(nodes, sources, targets, np.ones(len(sources)))
    network, old_ids = Network.build(adjacency, np.ones(nodes, bool), memory)
    network.complete_index()
    return network, np.argsort(old_ids).tolist()


def fault_of(network):
    return first_fault(network.graph, np.ones(network.graph.edges.nodes, bool))


def put(network, source, target, pair):
    network.put(source, target, network.pair(source, target), pair)
