"""The report of a picture. It is text, so that only the asking side needs Graphviz."""

from collections.abc import Iterable
from typing import Any

import pyarrow as pa

from reachdb.model.keys import Node
from reachdb.queries.context import Context
from reachdb.queries.registry import Parameter
from reachdb.reports.catalog import report
from reachdb.reports.rows import whole


@report(
    "draw",
    view=Parameter("text"),
    nodes=Parameter("nodes"),
    max_nodes=Parameter("whole", "Cut a larger answer to this. [25]", least=2),
    k=Parameter("whole", "path: the N shortest paths. [1]", flag="-k", least=1),
    hops=Parameter("whole", "around: how far to go. [1]"),
    direction=Parameter("text", "around: which way to go. [both]", choices=("both", "out", "in")),
    amount=Parameter("number", "look-through: how much of the source is held. [1]"),
    stop_at=Parameter("nodes", "look-through: a node not to open. Repeatable."),
    integrated=Parameter("flag", "look-through: drop what passes through the source again."),
    normalize=Parameter("flag", "look-through: divide each node's weights by their total."),
    max_length=Parameter("whole", "cycles: the most edges. Required.", least=1),
    min_length=Parameter("whole", "cycles: the fewest edges. [1]", least=1),
    min_weight=Parameter("number", "cycles: use no edge that weighs less."),
)
def draw(
    graph: Context, view: str = "graph", nodes: Iterable[Node] = (), **options: Any
) -> pa.RecordBatchReader:
    from reachdb.drawing import kinds

    drawing = kinds.draw(graph, view, tuple(nodes), options.pop("max_nodes", 25), options)
    return whole(pa.table({"dot": [drawing.to_dot()], "mermaid": [drawing.to_mermaid()]}), drawing.notes)
