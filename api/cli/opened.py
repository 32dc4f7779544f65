"""The Graph that a command opens."""

from reachdb.graph.graph import Graph
from reachdb.live.graph import LiveGraph


class OpenedGraph(Graph):
    """Keeps what it wraps in reach, for the reports and for what the public methods do not tell."""

    def __init__(self, live: LiveGraph, prefix: str) -> None:
        self.live = live
        try:
            super().__init__(live, prefix)
        except BaseException:
            live.close()
            raise
