"""Let SQL see the edits of a graph that cannot write them: its table is shadowed by one with the unwritten log."""

import numpy as np
import pyarrow as pa

from reachdb.live.follower import Follower
from reachdb.live.graph import LiveGraph
from reachdb.live.row_reading import RowReader
from reachdb.model.change import Change
from reachdb.storage import shadow
from reachdb.storage.shadow import Backlog, Shadow


def show_edits(graph: LiveGraph) -> None:
    """Call it before a statement runs beside a read-only graph or a trial. It is free unless the log has changed."""
    overlay = next((one for one in graph.followers if isinstance(one, _Overlay)), None)
    if (
        overlay is None
        and graph.is_loaded
        and (graph.sync.is_behind or (graph.journal and graph.journal.appended))
    ):
        graph.followers.append(overlay := _Overlay(graph))
    if overlay:
        overlay.show()


def shadow_of(graph: LiveGraph) -> Shadow | None:
    """None if the table is as memory has it."""
    replica, sync = graph.replica, graph.sync
    changes = replica.since(sync.written).rows()
    differs = ~np.isnan(changes.before) & (changes.before != changes.after)
    if not (differs.any() or len(changes.added)):
        return None
    changed = sync.as_stored(changes.rows[differs], changes.before[differs]).drop_columns("hint")
    changed = changed.append_column("new", pa.array(changes.after[differs]))
    added, given = RowReader(graph.table, replica, sync, None).as_given(changes.added)
    condition = graph.journal.condition if graph.journal and graph.journal.has_records else "true"
    return shadow.of_edits(graph.table, changed, sync.others, added, given, condition)


class _Overlay(Follower):
    def __init__(self, graph: LiveGraph) -> None:
        self._graph, self._database = graph, graph.session.database
        self._stale = True
        self._in_transaction = False  # when it was last shown
        self._backlog: Backlog | None = None  # of a journal that a trial keeps from being folded

    def show(self) -> None:
        if self._stale:
            graph = self._graph
            self._in_transaction = graph.session.transaction is not None
            if graph.trials:
                graph.after_trial.append(self._restore)
            with graph.lock.engine:
                found = shadow_of(graph)
            if found:
                found.cast(self._database, lasting=not (self._in_transaction or graph.trials))
            else:
                shadow.lift(self._database, graph.table.name)
            if graph.journal and not (graph.read_only or self._backlog):
                self._backlog = graph.journal.backlog()
                self._backlog.cast(self._database, lasting=False)
            self._stale = False

    def _restore(self) -> None:
        graph, self._stale = self._graph, True
        if graph.read_only:
            self.show()
        else:
            graph.followers = [one for one in graph.followers if one is not self]
            if self._backlog:
                self._backlog.lift(self._database)
            shadow.lift(self._database, graph.table.name)

    def follow(self, change: Change) -> None:
        self._stale = True

    def reset(self) -> None:
        self._stale = True

    def ended(self) -> None:
        if (
            self._in_transaction and self._graph.read_only
        ):  # the application may use the connection without us
            self._stale = True
            self.show()

    def close(self) -> None:
        if self._in_transaction:  # any other shows a journal, which lasts
            shadow.lift(self._database, self._graph.table.name)
