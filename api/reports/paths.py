"""Reports on the paths between nodes."""

import numpy as np
import pyarrow as pa

from reachdb.graph import Graph
from reachdb.reports.arguments import Key
from reachdb.reports.rows import whole


def path(graph: Graph, source: Key, target: Key) -> pa.RecordBatchReader:
    with graph._session.lock.taking_turn():
        replica = graph._session.replica
        ids = replica.keys.ids_of(graph.shortest_path(source, target), "path")
        weights = replica.network.pairs(ids[:-1], ids[1:]).least
    steps = {
        "step": np.arange(len(ids)),
        "node": replica.keys.column_of(ids),
        "weight": pa.array([None, *weights.tolist()], pa.float64()),
        "distance": np.cumsum([0.0, *weights]),
    }
    return whole(pa.table(steps))
