"""Reports on the graph as a whole, and on sets of its nodes."""

import pyarrow as pa

from reachdb.graph import Graph
from reachdb.reports.arguments import Key
from reachdb.reports.rows import node_rows, whole


def info(graph: Graph) -> pa.RecordBatchReader:
    stats = graph.stats()
    indexed, components = stats["indexed_components"], stats["components"]
    row = {
        "nodes": stats["nodes"],
        "edges": stats["edges"],
        "key_type": graph._session.table.key_type,
        "components": components,
        "indexed_components": indexed,
        # Rounded down, so that 100 means all.
        "indexed_percent": 1000 * indexed // components / 10 if components else 100.0,
        "index_bytes": stats["index_bytes"],
        "index_memory": stats["index_memory"],
    }
    partial = "Where the index is incomplete, queries search instead. Their answers are exact all the same."
    return whole(pa.Table.from_pylist([row]), [partial] if indexed < components else [])


def check(graph: Graph) -> pa.RecordBatchReader:
    with graph._session.lock.taking_turn():
        graph.check()
        stats = graph.stats()
    sizes = {name: stats[name] for name in ("nodes", "edges", "components", "indexed_components")}
    return whole(pa.Table.from_pylist([{"status": "ok"} | sizes]))


def descendants(graph: Graph, node: Key, count: bool = False) -> pa.RecordBatchReader:
    return node_rows(graph.descendants(node), count)


def ancestors(graph: Graph, node: Key, count: bool = False) -> pa.RecordBatchReader:
    return node_rows(graph.ancestors(node), count)
