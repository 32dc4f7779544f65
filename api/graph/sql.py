"""The SQL of a graph and its views, which loads on first use."""

import re
from typing import TYPE_CHECKING

from reachdb.errors import InputError
from reachdb.live.graph import LiveGraph

if TYPE_CHECKING:
    from reachdb.sql.runner import Runner


class Sql:
    def __init__(self, graph: LiveGraph, prefix: str) -> None:
        self._graph, self.prefix = graph, prefix
        self._runner: Runner | None = None

    def runner(self) -> "Runner":
        """The caller has the write lock."""
        self._graph.check_open()
        if self._runner is None:
            from reachdb.sql.runner import Runner

            self._runner = Runner(self._graph, self.prefix)
        return self._runner


def check_prefix(prefix: object) -> None:
    if not isinstance(prefix, str) or not re.fullmatch(r"([A-Za-z_][A-Za-z0-9_]*)?", prefix):
        raise InputError(f'prefix must be the start of a plain SQL name, such as "roads_", not {prefix!r}.')
