"""Statements on a snapshot. They run on a connection of their own, where a copy stands for the edge table.

The transaction that holds the table still would not do for them: DuckDB ends it at the first error.
"""

from contextlib import suppress
from typing import Any

import pyarrow as pa

from reachdb.errors import StorageError
from reachdb.live.views.derived import Derived
from reachdb.live.views.frozen import Frozen
from reachdb.sql.callers import Caller
from reachdb.sql.functions import Functions
from reachdb.sql.guests import Guests
from reachdb.sql.runner import checked_script
from reachdb.storage.sql import reading, statements


class SnapshotRunner:
    """Its callers have the snapshot's write lock, as `Runner`'s have the graph's."""

    def __init__(self, frozen: Frozen, prefix: str) -> None:
        self._frozen, held = frozen, frozen.table.database
        self._database = reading.cursor_beside(frozen.table)
        if frozen.backlog:
            # A log may have been dropped since, after the fold that wrote all of them.
            with suppress(StorageError):
                frozen.backlog.cast(self._database, lasting=False)
        self._functions = Functions(self._database, Caller(frozen, held), prefix)
        self.guests = Guests(self._database, held, self._functions)
        self._has_copy = False

    def define_functions(self) -> None:
        self._functions.define(self._frozen.table.key_type)

    def run(self, query: str, parameters: Any, view: Derived | None = None) -> pa.Table:
        assert view
        self.define_functions()
        with self.guests.reading(view, checked_script(query, parameters)) as script, self.guests.own_errors():
            table = self._frozen.table
            if not self._has_copy and reading.may_read(self._database, script, table.name):
                with self._frozen.lock.engine:
                    reading.stand_in(self._database, table, self._frozen.all_rows())
                self._has_copy = True
            for statement in script[:-1]:
                statements.execute(self._database, statement, None)
            return statements.execute(self._database, script[-1], parameters)

    def close(self) -> None:
        self.guests.close()
        self._functions.macros.drop()
        self._database.close()
