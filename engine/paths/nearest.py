"""The nearest of some targets, and each node's nearest source, whatever the signs of the weights.

One search outward answers either. A negative weight may bring any node closer, so then all
distances from each source are computed, and NegativeCycle may be raised.
"""

import math

import numpy as np

from reachdb.engine.arrays import Floats, Ints, ids_where
from reachdb.engine.network import Network
from reachdb.engine.paths import outward, shortest
from reachdb.engine.paths.matrix import distance_matrix


def nearest(
    network: Network, source: int, among: Ints, count: int, avoided: Ints, weighted: bool
) -> tuple[Ints, Floats]:
    """Up to `count` ids and their distances, nearest first. With negative weights none may be avoided."""
    if not (weighted and network.graph.edges.negative_pairs):
        return outward.nearest(network, source, among, count, avoided, weighted)
    among = np.unique(among)
    ids = among[network.has_paths(np.full_like(among, source), among)]
    lengths = distance_matrix(network, np.array([source], np.int32), ids, True)[0]
    places = np.argsort(lengths, kind="stable")[:count]
    return ids[places], lengths[places]


def nearest_source(
    network: Network, sources: Ints, avoided: Ints, weighted: bool, cutoff: float
) -> tuple[Ints, Ints, Floats]:
    """Ids, their sources and their distances, nearest first. With negative weights none may be avoided."""
    if not (weighted and network.graph.edges.negative_pairs):
        ids, lengths = outward.distances(network, sources, avoided, weighted, cutoff)
        return ids, outward.origins(network, ids), lengths
    nodes = network.graph.edges.nodes
    origin, least = np.full(nodes, -1, np.int32), np.full(nodes, math.inf)
    for source in np.unique(sources).tolist():
        ids, lengths = shortest.distances_from(network.graph, network.scratch, source, cutoff, True)
        nearer = (lengths < least[ids]) | (origin[ids] < 0) | ((ids == source) & (lengths == least[ids]))
        origin[ids[nearer]], least[ids[nearer]] = source, lengths[nearer]
    ids = ids_where(origin >= 0)
    ids = ids[np.argsort(least[ids], kind="stable")]
    return ids, origin[ids], least[ids]
