"""Statements on the graph's own connection. Those that write run in a transaction that ends with the graph current."""

import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any, cast

import pyarrow as pa
from duckdb import DuckDBPyConnection

from reachdb.errors import InputError, ReachDBError, StorageError, call, message_of
from reachdb.live.follower import Follower
from reachdb.live.graph import LiveGraph
from reachdb.live.loading import catch_up, follow_statement
from reachdb.live.overlay import show_edits
from reachdb.live.row_reading import COPY
from reachdb.live.views.derived import Derived
from reachdb.sql.callers import Caller
from reachdb.sql.functions import Functions
from reachdb.sql.guests import Guests
from reachdb.storage import row_access
from reachdb.storage.edge_table import folded
from reachdb.storage.sql import statements
from reachdb.storage.sql.row_writes import RowWrite, RowWrites
from reachdb.storage.sql.statements import Effect, Statement


class Runner(Follower):
    """Its callers have the write lock, but must leave the engine free for the functions."""

    follows_writes = False

    def __init__(self, graph: LiveGraph, prefix: str) -> None:
        self._graph, self._session = graph, graph.session
        self._spare = graph.session.database.cursor()
        self._functions = Functions(graph.session.database, Caller(graph, self._spare), prefix)
        self._row_writes = RowWrites(graph.table)
        self._described_at: int | None = None  # the database's epoch
        self.guests = Guests(graph.session.database, self._spare, self._functions)
        self._may_write_apart = False  # a view or macro that was made here
        self._unseen = False  # a statement may have committed writes on a connection of its own
        graph.followers.append(self)

    def define_functions(self) -> None:
        # Asking the replica also reads it again if a rollback has lost it, which no function could do.
        self._functions.define(self._graph.replica.keys.key_type)
        self.guests.define(self._graph.replica.keys.key_type)

    def hand_out(self) -> DuckDBPyConnection:
        graph = self._graph
        if graph.trials and graph.journal and not graph.read_only:
            raise InputError(
                "The connection would end the journal, which what_if must leave alone. Use g.sql."
            )
        self._show_edits()
        if not (self._session.transaction or graph.trials):
            self._graph.stop_journal()
        self._session.share()
        return self._session.database.connection

    def run(self, query: str, parameters: Any, view: Derived | None = None) -> pa.Table:
        script = checked_script(query, parameters)
        with self.guests.reading(view, script) if view else nullcontext(script) as script:
            return self._run(script, parameters)

    def _run(self, script: list[Statement], parameters: Any) -> pa.Table:
        if not self._graph.read_only and any(statement.effect is not Effect.READS for statement in script):
            self._session.check_own()
        if any(graph.trials for graph in self._graphs) and any(one.effect is Effect.WRITES for one in script):
            raise InputError(
                "SQL cannot write inside what_if, which leaves the database alone. Use the graph's own edits."
            )
        self._show_edits()
        self._may_write_apart |= any(
            statements.may_write_apart(one) and one.kind == "CREATE" for one in script
        )
        self._unseen |= (
            self._may_write_apart
            or self._functions.macros.may_write_apart
            or any(map(statements.may_write_apart, script))
        )
        try:
            with self._all_or_nothing(script):
                for statement in script[:-1]:
                    self._execute(statement, None)
                return self._execute(script[-1], parameters)
        finally:
            self._see_unseen()

    def _see_unseen(self) -> None:
        """A transaction cannot see what another has committed since it began, so that is read after its end."""
        if self._unseen and not self._session.transaction:
            self._unseen = False
            with suppress(
                StorageError
            ):  # inside the application's own transaction, after which it must refresh
                for graph in self._graphs:
                    graph.update(catch_up)

    @property
    def _graphs(self) -> list[LiveGraph]:
        """All on the connection, since a statement may read or write the table of any."""
        return cast(list[LiveGraph], list(self._session.graphs))

    def _show_edits(self) -> None:
        self.define_functions()
        for graph in self._graphs:
            if graph.trials and self._session.transaction and not graph.read_only:
                self._session.begin()  # or its rollback would bring the overlay back
            if graph.read_only or graph.trials:
                show_edits(graph)
            else:
                graph.flush()

    def _all_or_nothing(self, script: list[Statement]) -> AbstractContextManager[Any]:
        if all(statement.effect is not Effect.WRITES for statement in script):
            return nullcontext()
        if self._graph.read_only:
            return statements.read_only_transaction(self._session.database)
        return self._session.transacting(self._graph)

    def _execute(self, statement: Statement, parameters: Any) -> pa.Table:
        session, write = self._session, None
        try:
            if session.transaction and not self._graph.read_only:
                write = self._begin(statement)
            if not write and statement.effect is not Effect.READS:
                session.database.epoch += 1  # it may change what a name means
            with self._showing_uncommitted(statement, parameters), self.guests.own_errors():
                if write:
                    result = write.run(session.database, parameters)
                else:
                    result = statements.execute(session.database, statement, parameters)
        except BaseException as error:
            if session.transaction:  # DuckDB has given it up
                session.roll_back()
            if isinstance(error, ReachDBError) and (advice := self._advice(statement, str(error))):
                raise type(error)(message_of(error) + "\n" + advice) from error.__cause__
            raise
        if statement.effect is Effect.WRITES and not self._graph.read_only:
            for graph in self._graphs:
                if graph is self._graph and write:
                    self._follow(follow_statement, write.kind, result)
                elif statements.may_write_to(session.database, statement, graph.table.name):
                    self._catch_up(graph)
            if not write:
                self.define_functions()  # some of which give the table's columns
        return pa.table([[len(result)]], ["Count"]) if write else result

    def _begin(self, statement: Statement) -> RowWrite | None:
        """Have DuckDB's transaction begin. Returns the statement's form that tells what it writes, if it has one."""
        graph, session = self._graph, self._session
        assert session.transaction
        began = session.transaction.began
        session.begin()
        if statement.effect is not Effect.WRITES or not len(
            graph.replica.keys
        ):  # an empty graph is best built whole
            return None
        epoch = (
            session.database.current_epoch()
            if began and session.transaction.explicit
            else session.database.epoch
        )
        if epoch != self._described_at and graph.table.exists():
            with suppress(InputError), graph.lock.engine:  # the comparison of the whole table will say why
                graph.describe()
                self._described_at = epoch
        is_known = epoch == self._described_at and graph.table.key_type == graph.replica.keys.key_type
        return self._row_writes.of(statement, graph.sync.others) if is_known else None

    @contextmanager
    def _showing_uncommitted(self, statement: Statement, parameters: Any) -> Iterator[None]:
        """Read ahead what the statement's functions may ask for, where their spare connection would miss it."""
        graph = self._graph
        if not (graph.is_loaded and graph.sync.has_unlogged_values):
            yield
            return
        for name in statements.named_arguments(statement, parameters):
            if folded(name) in graph.table.described:
                with graph.lock.engine:
                    graph.column(name)
        wants_rows = re.search(r'rows"?\s*\(', statement.text, re.IGNORECASE)
        with self._spare.reading(row_access.copy(graph.table), COPY) if wants_rows else nullcontext():
            yield

    def _catch_up(self, graph: LiveGraph) -> None:
        if graph is self._graph:
            self._follow(catch_up)
        elif graph.table.exists():
            with suppress(InputError):  # it is no graph any more, which its own next use will say
                graph.update(catch_up)

    def _follow(self, edit: Callable[..., None], *arguments: Any) -> None:
        try:
            self._graph.update(edit, *arguments)
        except ReachDBError as error:
            assert self._session.transaction
            undone = "transaction" if self._session.transaction.explicit else "statement"
            raise InputError(
                f"The {undone} was rolled back, since it would leave no valid graph. " + message_of(error)
            ) from error

    def _advice(self, statement: Statement, message: str) -> str | None:
        if self._graph.read_only and "read-only mode" in message:
            return call(
                "open_writable",
                "The graph was opened with read_only=True. Open it without, to change the database.",
            )
        if statement.effect is Effect.WRITES and "convert string" in message and self._graph.key_type_is_open:
            advice = call("key_type", 'To fill it with text, pass key_type="text" to connect.')
            return "A new edge table has integer keys. " + advice
        return None

    # As a follower: a rollback takes the functions with it, and they depend on the type of the keys.

    def reset(self) -> None:
        if self._graph.is_loaded:
            with suppress(ReachDBError):
                self.define_functions()

    def ended(self) -> None:
        with suppress(ReachDBError):  # the next statement tries again, and raises
            self.define_functions()
            self._see_unseen()

    def close(self) -> None:
        if self._session.database.shared:
            self._functions.macros.drop()
            self.guests.close()
        with suppress(StorageError):
            self._spare.close()


def checked_script(query: str, parameters: Any) -> list[Statement]:
    script = statements.split(query)
    if not script:
        raise InputError("The query holds no statement.")
    if any(statement.effect is Effect.TRANSACTION for statement in script):
        raise InputError(
            "The graph could not follow BEGIN, COMMIT or ROLLBACK. The statements of one query are one "
            "transaction already; in Python, `with g.transaction():` groups several queries."
        )
    statements.check_parameters(parameters)
    return script
