"""What opening a graph does about journals: one that a killed writer left, one that is in use, and a new one.

A database has one journal at most, which belongs to the only opening of that file in its process. Another could
change rows that the records depend on, and only their fold would tell, long after they were acknowledged.
"""

import os
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from typing import cast
from weakref import WeakValueDictionary

from reachdb.errors import InputError, StorageError
from reachdb.live.follower import Follower
from reachdb.live.graph import LiveGraph
from reachdb.live.journal import ANOTHER_MOMENT, Journal, check_table
from reachdb.live.overlay import shadow_of, show_edits
from reachdb.live.session import Session, open_sessions
from reachdb.storage import shadow
from reachdb.storage.catalog import Stored, find_indexed
from reachdb.storage.database import Database, unquote
from reachdb.storage.edge_table import EdgeTable
from reachdb.storage.journal_file import JournalFile
from reachdb.storage.journal_store import JournalStore

Opener = Callable[[Stored, Journal | None], LiveGraph]

_openings = WeakValueDictionary[str, threading.RLock]()  # each lets one thread at a time open its file
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_openings.clear)


def open_with_journals(
    session: Session, stored: Stored, read_only: bool, wanted: bool, opener: Opener
) -> LiveGraph:
    """The graph, with every record that the database's journal holds, and with a journal of its own if `wanted`."""
    if wanted:
        check_table(stored.table)
    if not stored.path:
        return opener(stored, None)
    file = JournalFile(os.path.realpath(stored.path) + ".journal")
    with _openings.setdefault(file.path, threading.RLock()):
        return _open(session, stored, file, read_only, wanted, opener)


def _open(
    session: Session, stored: Stored, file: JournalFile, read_only: bool, wanted: bool, opener: Opener
) -> LiveGraph:
    others = _graphs_in(file.path.removesuffix(".journal"))
    for other in others:
        _stop_journal(other)
    owner, left = _left_behind(session.database, file, stored) or (stored, None)
    if left and not _is_same_graph(owner, stored):
        with closing(opener(owner, left)) as graph:
            _recover(graph, lasting=True)
        stored, left = _through_shadow(stored), None
    graph = opener(stored, left)
    try:
        if left:
            _recover(graph, lasting=False)
        if session.database.shadows:
            graph.followers.append(_ShadowKeeper(session))
        if not read_only:
            assert stored.store
            store = JournalStore(session.database, stored.store.schema)
            if os.path.lexists(file.path):  # with nothing to recover
                file.remove()
            if wanted and not others:
                graph.journal = Journal.start(file, store, stored.table)
            elif store.position().id:  # its file is gone, and must not count if it comes back
                store.forget()
    except BaseException:
        with suppress(StorageError):
            graph.close()
        raise
    return graph


def _graphs_in(path: str) -> list[LiveGraph]:
    sessions = [session for session in open_sessions() if not session.inherited]
    graphs = cast(list[LiveGraph], [graph for session in sessions for graph in list(session.graphs)])
    return [graph for graph in graphs if graph.path and os.path.realpath(graph.path) == path]


def _stop_journal(graph: LiveGraph) -> None:
    if graph.journal and not graph.read_only:
        with graph.lock.held():
            if graph.session.transaction and graph.journal:
                raise StorageError(
                    f"{graph.path} is open with a journal, inside a transaction of this thread. "
                    "Open the second graph before that transaction or after it."
                )
            graph.stop_journal()


def _left_behind(database: Database, file: JournalFile, stored: Stored) -> tuple[Stored, Journal] | None:
    """The journal's graph and the journal, if that has records to fold."""
    if (header := file.header()) is None:
        return None
    catalog = unquote(stored.table.name)[0]
    if owner := find_indexed(database, catalog, header.schema, header.table):
        assert owner.store
        store = JournalStore(database, owner.store.schema)
        if store.exists() and (position := store.position()).id == header.id:
            if file.last_number() <= position.folded:
                return None
            return owner, Journal(file, store, owner.table, header.id)
    if file.last_number():
        raise file.refusal(ANOTHER_MOMENT)
    return None


def _is_same_graph(owner: Stored, stored: Stored) -> bool:
    return (
        owner.table.name == stored.table.name
        and owner.table.quoted_columns() == stored.table.quoted_columns()
    )


def _recover(graph: LiveGraph, lasting: bool) -> None:
    """Fold the records or, if that cannot be, show them to SQL: for good if `lasting`, else while the graph is open."""
    database, journal = graph.session.database, graph.journal
    if not graph.read_only:
        shadow.lift_all(database)
        graph.stop_journal()
        return
    assert journal
    journal.backlog().cast(database)
    if not lasting:
        show_edits(graph)
    elif found := shadow_of(graph):
        found.cast(database)


class _ShadowKeeper(Follower):
    """Leaves the application's connection as it was found, once its last graph is closed."""

    def __init__(self, session: Session) -> None:
        self._session = session

    def close(self) -> None:
        if not self._session.graphs:
            shadow.lift_all(self._session.database)


def _through_shadow(stored: Stored) -> Stored:
    """A graph in other columns of a shadowed table is one on that view."""
    table = stored.table
    if not (found := table.database.shadows.get(table.name)):
        return stored
    view = EdgeTable(table.database, found.name, table.title, table.columns, owned=False, is_view=True)
    view.describe()
    return Stored(view, None, stored.path)


def check_wanted(wanted: bool, borrowed: bool) -> None:
    if not isinstance(wanted, bool):
        raise InputError(f"journal must be True or False, not {wanted!r}.")
    if wanted and borrowed:
        raise InputError(
            "A graph on the application's connection cannot have a journal, since the application's statements "
            "would miss its records. Give connect the path, or leave out journal=True."
        )
