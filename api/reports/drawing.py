"""The report of a picture. It is text, so that only the asking side needs Graphviz."""

from typing import Any, TypedDict, Unpack

import pyarrow as pa

from reachdb.drawing import kinds
from reachdb.queries.context import Context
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


def draw(graph: Context, view: str, nodes: list[Key], **options: Unpack[Options]) -> pa.RecordBatchReader:
    given: dict[str, Any] = dict(options)
    drawing = kinds.draw(graph, view, tuple(nodes), given.pop("max_nodes", 25), given)
    return whole(pa.table({"dot": [drawing.to_dot()], "mermaid": [drawing.to_mermaid()]}), drawing.notes)
