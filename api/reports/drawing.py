"""The report of a picture. It is text, so that only the asking side needs Graphviz."""

from typing import TypedDict, Unpack

import pyarrow as pa

from reachdb.graph import Graph
from reachdb.reports.arguments import Key
from reachdb.reports.rows import whole


class Options(TypedDict, total=False):
    """Those of `Graph.draw`, for all views."""

    max_nodes: int
    k: int
    hops: int
    direction: str
    amount: float
    stop_at: list[Key]
    integrated: bool
    normalize: bool
    max_length: int
    min_length: int
    min_weight: float


def draw(graph: Graph, view: str, nodes: list[Key], **options: Unpack[Options]) -> pa.RecordBatchReader:
    drawing = graph.draw(view, *nodes, **options)
    return whole(pa.table({"dot": [drawing.to_dot()], "mermaid": [drawing.to_mermaid()]}), drawing.notes)
