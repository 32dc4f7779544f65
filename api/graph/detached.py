"""Internal: a View of edges that are given as arrays, for front ends that bring a graph of their own."""

import numpy as np
import pyarrow as pa

from reachdb.engine import packing
from reachdb.engine.arrays import Floats, Longs
from reachdb.engine.network import Network
from reachdb.graph.view import View
from reachdb.live.detached import Detached
from reachdb.model.keys import new_keys

_INDEX_MEMORY = 2 * 10**9  # as `connect` has it


def detached_view(nodes: int, sources: Longs, targets: Longs, weights: Floats) -> View:
    """Its keys are the integers below `nodes`. It has no SQL, and is indexed as queries ask for it."""
    edges = packing.from_rows(nodes, sources.astype(np.int32), targets.astype(np.int32), weights)
    network, keys = Network.build(edges, np.ones(nodes, np.bool_), _INDEX_MEMORY)
    return View(Detached(new_keys("integer", pa.array(keys, pa.int64())), network))
