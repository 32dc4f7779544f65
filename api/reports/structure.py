"""Reports on the graph as a whole, and on its components."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reachdb.model.keys import Node
from reachdb.queries.context import Context
from reachdb.queries.registry import QUERIES, Parameter
from reachdb.reports.catalog import COUNT, report
from reachdb.reports.rows import whole
from reachdb.reports.sources import chosen


@report("info")
def info(graph: Context) -> pa.RecordBatchReader:
    stats = graph.stats()
    indexed, components = stats["indexed_components"], stats["components"]
    row = {
        "nodes": stats["nodes"],
        "edges": stats["edges"],
        "key_type": graph.state.table.key_type,
        "components": components,
        "indexed_components": indexed,
        # Rounded down, so that 100 means all.
        "indexed_percent": 1000 * indexed // components / 10 if components else 100.0,
        "index_bytes": stats["index_bytes"],
        "index_memory": stats["index_memory"],
    }
    partial = "Where the index is incomplete, queries search instead. Their answers are exact all the same."
    return whole(pa.Table.from_pylist([row]), [partial] if indexed < components else [])


@report("check")
def check(graph: Context) -> pa.RecordBatchReader:
    with graph.state.lock.held():
        graph.check()
        stats = graph.stats()
    sizes = {name: stats[name] for name in ("nodes", "edges", "components", "indexed_components")}
    return whole(pa.Table.from_pylist([{"status": "ok"} | sizes]))


@report(
    "components",
    **QUERIES["component_labels"].options,
    node=Parameter("node", "Only the component of this node.", flag="--of"),
    min_size=Parameter("whole", "Only those of N nodes or more.", least=1),
    count=COUNT,
)
def components(
    graph: Context, weak: bool = False, node: Node | None = None, min_size: int = 1, count: bool = False
) -> pa.RecordBatchReader:
    with graph.state.lock.held():
        wanted = None if node is None else chosen(graph, [node])[0]
        nodes, labels = graph.component_labels(weak=weak).columns
    numbers = labels.to_numpy()
    sizes = np.bincount(numbers)
    if count:
        return whole(pa.table({"count": [np.count_nonzero(sizes >= min_size)]}))
    kept = sizes[numbers] >= min_size
    if wanted is not None:
        kept &= numbers == numbers[pc.index(nodes, wanted).as_py()]
    rows = pa.table({"component": labels, "size": sizes[numbers], "node": nodes}).filter(kept)
    return whole(rows.sort_by([("component", "ascending"), ("node", "ascending")]))


@report("identity")
def identity(graph: Context) -> pa.RecordBatchReader:
    """Which table the graph is that of. Unlike other reports, it never waits for a transaction."""
    return whole(pa.table({"table": [graph.state.table.title]}))
