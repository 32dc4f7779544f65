"""The views that requests ask about, with the limits of served SQL.

Each rests on a snapshot. So the application waits only while its rows are copied, however long a reader's condition
takes, and all of an answer is of one commit. A snapshot holds up DuckDB's checkpoints, so a view is kept for the
next request only briefly, and never past a commit.
"""

import time
from dataclasses import dataclass

from reachdb.live.graph import LiveGraph
from reachdb.live.lock import GraphLock
from reachdb.live.views.definition import Definition
from reachdb.live.views.derived import Derived
from reachdb.live.views.frozen import Frozen
from reachdb.settings import settings
from reachdb.storage.sql import reading, statements
from reachdb.storage.sql.expression import check_condition, new_evaluator
from reachdb.storage.sql.guard import check_query

_MOST_KEPT = 2


@dataclass
class _Kept:
    view: Derived
    version: int  # the graph's, from before the snapshot
    deadline: float = 0.0


class ServedViews:
    """Those of one connection, for one request at a time. `lock` is its way to wait for the graph."""

    def __init__(self, graph: LiveGraph, lock: GraphLock) -> None:
        self._graph, self._lock = graph, lock
        self._evaluator = new_evaluator()
        self._kept: dict[str, _Kept] = {}  # by their definitions, from the least recently used

    def __len__(self) -> int:
        return len(self._kept)

    def open(self, definition: Definition) -> Derived:
        self.expire()
        name, version = repr(definition), self._graph.version
        kept = self._kept.pop(name, None)
        if len(self._kept) == _MOST_KEPT:
            self._kept.pop(next(iter(self._kept))).view.close()
        kept = self._kept[name] = kept or _Kept(self._make(definition), version)
        return kept.view

    def release(self, view: Derived | None, keep: bool) -> None:
        """At the end of a request, whose view this was."""
        for kept in self._kept.values():
            if kept.view is view:
                kept.deadline = time.monotonic() + settings.served_view_seconds if keep else 0.0
        self.expire()

    def expire(self) -> None:
        for name, kept in list(self._kept.items()):
            if kept.version != self._graph.version or kept.deadline < time.monotonic():
                self._kept.pop(name).view.close()

    def interrupt(self) -> None:
        """From any thread."""
        reading.interrupt(self._evaluator)

    def close(self) -> None:
        while self._kept:
            self._kept.popitem()[1].view.close()
        self._evaluator.close()

    def _make(self, definition: Definition) -> Derived:
        frozen = Frozen(self._graph, self._lock)
        try:
            frozen.describe()
            for condition in definition.filters:
                if isinstance(condition, str):
                    check_condition(condition, frozen.table)
                    (select,) = statements.split(f"SELECT (\n{condition}\n)")
                    check_query(frozen.table.database, select, {})
            return Derived(frozen, definition, lazy=True, evaluator=self._evaluator)
        except BaseException:
            frozen.close()
            raise
