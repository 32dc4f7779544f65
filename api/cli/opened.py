"""The Graph that a command opens."""

from typing import Any

import pyarrow as pa

from reachdb.graph.graph import Graph
from reachdb.live.graph import LiveGraph
from reachdb.live.views.definition import definition_in
from reachdb.live.views.derived import Derived
from reachdb.queries.context import Context


class OpenedGraph(Graph):
    """Keeps what it wraps in reach, for the reports and for what the public methods do not tell."""

    def __init__(self, live: LiveGraph, prefix: str) -> None:
        self.live = live
        try:
            super().__init__(live, prefix)
        except BaseException:
            live.close()
            raise
        self._view: Derived | None = None

    def choose_view(self, options: dict[str, Any]) -> None:
        """Have that answer from now on, if there are any. A command has few questions, so its index is lazy."""
        self._view = Derived(self.live, definition_in(options), lazy=True) if options else None

    @property
    def asked(self) -> Context:
        return Context(self._view or self.live)

    def ask_sql(self, query: str) -> pa.Table:
        with self.live.lock.held():
            return self._sql.runner().run(query, None, self._view)
