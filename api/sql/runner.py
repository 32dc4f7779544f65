"""Statements on the graph's own connection. Those that write run in a transaction that ends with the graph current."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any

import pyarrow as pa

from reachdb.errors import InputError, ReachDBError, StorageError
from reachdb.live.session import Session
from reachdb.sql.callers import Caller
from reachdb.sql.functions import Functions
from reachdb.storage.sql import statements
from reachdb.storage.sql.statements import Effect, Statement


class Runner:
    """Its callers have the write lock, but must leave the engine free for the functions."""

    def __init__(self, session: Session, prefix: str) -> None:
        self._session = session
        self._spare = session.database.cursor()
        self._functions = Functions(session.database, Caller(session, self._spare), prefix)
        self._columns_in_doubt = False  # a rollback could change the edge table's columns back
        session.listeners.append(self._follow)

    def define_functions(self) -> None:
        # Asking the replica also reads it again if a rollback has lost it, which no function could do.
        self._functions.define(self._session.replica.keys.key_type)

    def prepare(self) -> None:
        """Make the connection show the graph as it is."""
        session = self._session
        self.define_functions()
        if len(session.journal):
            with session.transaction(), session.lock.engine:
                session.flush()

    def run(self, query: str, parameters: Any) -> pa.Table:
        script = statements.split(query)
        _check(script, parameters)
        self.prepare()
        with self._all_or_nothing(script):
            for statement in script[:-1]:
                self._execute(statement, None)
            return self._execute(script[-1], parameters)

    def _all_or_nothing(self, script: list[Statement]) -> AbstractContextManager[None]:
        session = self._session
        if all(statement.effect is not Effect.WRITES for statement in script):
            return nullcontext()
        if session.read_only:
            return statements.read_only_transaction(session.database)
        return session.transaction()

    def _execute(self, statement: Statement, parameters: Any) -> pa.Table:
        session = self._session
        try:
            with self._functions.own_errors():
                result = statements.execute(session.database, statement, parameters)
        except BaseException as error:
            if session.depth:  # DuckDB has given the transaction up
                session.roll_back()
            if isinstance(error, ReachDBError) and (advice := self._advice(statement, str(error))):
                raise type(error)(f"{error}\n{advice}") from error.__cause__
            raise
        if (
            statement.effect is Effect.WRITES
            and not session.read_only
            and statements.may_write_to(session.database, statement, session.table.name)
        ):
            self._catch_up()
        return result

    def _catch_up(self) -> None:
        session, self._columns_in_doubt = self._session, True
        try:
            with session.lock.engine:
                session.sync()
        except ReachDBError as error:
            session.roll_back()
            undone = "transaction" if session.depth > 1 else "statement"
            raise InputError(
                f"The {undone} was rolled back, since it would leave no valid graph. {error}"
            ) from error

    def _advice(self, statement: Statement, message: str) -> str | None:
        session = self._session
        if session.read_only and "read-only mode" in message:
            return "The graph was opened with read_only=True. Open it without, to change the database."
        if statement.effect is Effect.WRITES and "convert string" in message and session.key_type_is_open:
            return 'A new edge table has integer keys. To fill it with text, pass key_type="text" to connect.'
        return None

    def _follow(self) -> None:
        session = self._session
        if not session.closed:
            with suppress(ReachDBError):  # the next statement tries again, and raises
                if self._columns_in_doubt and not session.depth:
                    session.table.describe()
                    self._columns_in_doubt = False
                self.define_functions()
            return
        if session.database.borrowed:
            self._functions.macros.drop()
        with suppress(StorageError):
            self._spare.close()


def _check(script: list[Statement], parameters: Any) -> None:
    if not script:
        raise InputError("The query holds no statement.")
    if any(statement.effect is Effect.TRANSACTION for statement in script):
        raise InputError(
            "The graph could not follow BEGIN, COMMIT or ROLLBACK. The statements of one query are one "
            "transaction already; in Python, `with g.transaction():` groups several queries."
        )
    if parameters is not None and (
        isinstance(parameters, str | bytes) or not isinstance(parameters, Sequence | Mapping)
    ):
        raise InputError(f"parameters must be a list or a dict, not {type(parameters).__name__}.")
