"""What is left of a graph for a query that avoids nodes, as a network of its own.

It holds only the nodes that the query concerns, so any algorithm can run on it unchanged, and a
cycle that is cut off by the avoided nodes is gone. It costs a few passes over those nodes' edges.
"""

import numpy as np

from reachdb.engine import packing
from reachdb.engine.arrays import Ints
from reachdb.engine.network import Network
from reachdb.engine.pairs import pairs_at
from reachdb.engine.paths.outward import reached
from reachdb.engine.paths.subgraph import copy_of, near_ends


def remainder(network: Network, sources: Ints, targets: Ints | None, avoided: Ints) -> tuple[Network, Ints]:
    """The nodes on a way from a source to a target, or to anywhere, and the old id of each.

    Sources and targets that are on no such way are there too, with no edges.
    """
    ids = reached(network, sources, avoided, True).copy()
    if targets is not None:
        ids = np.intersect1d(ids, reached(network, targets, avoided, False), assume_unique=True)
    edges = network.graph.edges
    among = copy_of(edges.outgoing, network.scratch, ids)
    pairs = pairs_at(edges, near_ends(among), among.node, among.origin)
    # One more row carries the greatest weight of parallel ones. Their number and their sum are not kept.
    parallel = pairs.where(pairs.greatest > pairs.least)
    ends = sources if targets is None else np.concatenate([sources, targets])
    ids = np.concatenate([ids, np.unique(ends[~np.isin(ends, ids)])])
    rows = packing.from_rows(
        len(ids),
        np.concatenate([pairs.sources, parallel.sources]),
        np.concatenate([pairs.targets, parallel.targets]),
        np.concatenate([pairs.least, parallel.greatest]),
    )
    left, places = Network.build(rows, np.ones(len(ids), np.bool_), 0)
    return left, ids[places]
