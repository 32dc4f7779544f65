"""The SQL of a graph and its views, which loads on first use."""

import re
import weakref
from typing import TYPE_CHECKING

from reachdb.errors import InputError
from reachdb.live.graph import LiveGraph
from reachdb.live.views.frozen import Frozen

if TYPE_CHECKING:
    from reachdb.sql.runner import Runner
    from reachdb.sql.snapshots import SnapshotRunner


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


class SnapshotSql:
    """DuckDB holds on to a function's graph, so the functions go when the last view that has this does."""

    def __init__(self, frozen: Frozen, prefix: str) -> None:
        self._frozen, self.prefix = frozen, prefix
        self._runner: SnapshotRunner | None = None

    def runner(self) -> "SnapshotRunner":
        self._frozen.check_open()
        if self._runner is None:
            from reachdb.sql.snapshots import SnapshotRunner

            self._runner = SnapshotRunner(self._frozen, self.prefix)
            closing = weakref.finalize(self, self._runner.close)
            closing.atexit = False
            self._frozen.closing.callback(closing)
        return self._runner


def check_prefix(prefix: object) -> None:
    if not isinstance(prefix, str) or not re.fullmatch(r"([A-Za-z_][A-Za-z0-9_]*)?", prefix):
        raise InputError(f'prefix must be the start of a plain SQL name, such as "roads_", not {prefix!r}.')
