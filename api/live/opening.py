"""From the arguments of `connect` to an open graph."""

import os
from typing import Any

import duckdb

from reachdb.arguments import byte_count
from reachdb.errors import InputError, LockedError
from reachdb.live.graph import LiveGraph
from reachdb.live.journal import Journal
from reachdb.live.recovery import check_wanted, open_with_journals
from reachdb.live.session import Session, open_sessions
from reachdb.storage.catalog import Stored, find_graph
from reachdb.storage.database import open_database
from reachdb.storage.edge_table import Columns


def open_graph(
    database: Any,
    table: str = "edges",
    source: str = "source",
    target: str = "target",
    weight: str | None = "weight",
    read_only: bool = False,
    index_memory: int | str = "2GB",
    *,
    key_type: str | None = None,
    hierarchy: bool = True,
    journal: bool = False,
) -> LiveGraph:
    for name, value in {"table": table, "source": source, "target": target, "weight": weight or "-"}.items():
        if not isinstance(value, str) or not value or "\0" in value:
            raise InputError(f"{name} must be a name, not {value!r}.")
    if len({name.lower() for name in (source, target, weight or "")}) < 3:
        raise InputError("source, target and weight must name different columns.")
    if key_type not in (None, "integer", "text"):
        raise InputError(f'key_type must be "integer" or "text", not {key_type!r}.')
    if not isinstance(hierarchy, bool):
        raise InputError(f"hierarchy must be True or False, not {hierarchy!r}.")
    memory = byte_count(index_memory, "index_memory")
    borrowed = isinstance(database, duckdb.DuckDBPyConnection)
    check_wanted(journal, borrowed)
    session = Session.of(database) if borrowed else _open_session(database, read_only)

    def opener(stored: Stored, left: Journal | None) -> LiveGraph:
        return LiveGraph(
            session,
            stored,
            read_only=read_only,
            index_memory=memory,
            key_type=key_type,
            hierarchy=hierarchy,
            journal=left,
        )

    try:
        if not read_only:
            session.check_own()
        with session.lock.held():
            stored = find_graph(session.database, table, Columns(source, target, weight), key_type, read_only)
            if stored.path:
                session.files[_identity(stored.path)] = os.path.realpath(stored.path)
            graph = open_with_journals(session, stored, read_only, journal and not read_only, opener)
            graph.owns_connection = not borrowed
            return graph
    except BaseException:
        if not borrowed:
            session.close()
        raise


def _open_session(database: Any, read_only: bool) -> Session:
    if not isinstance(database, str | os.PathLike):
        raise InputError(f"database must be a path or a DuckDB connection, not {type(database).__name__}.")
    path = os.fsdecode(database)
    file = os.path.expanduser(path)
    for session in open_sessions():
        # In either case DuckDB would let two writers at one file, since it knows a file by its name.
        if (name := session.files.get(_identity(file))) and session.inherited and not read_only:
            raise LockedError(f"{path} is locked: the process that this one was forked from has it open.")
        if name and name != os.path.realpath(file) and os.path.exists(name):
            raise LockedError(f"{path} is open already, under the name {name}. Use that one.")
    return Session(open_database(path, read_only))


def _identity(path: str) -> tuple[int, int] | str:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return path
    return status.st_dev, status.st_ino
