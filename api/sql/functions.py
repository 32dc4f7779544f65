"""The functions of one graph on one connection, kept in place through rollbacks and changes of key type."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import pyarrow as pa

from reachdb.errors import ReachDBError
from reachdb.model.keys import Column
from reachdb.queries.registry import EDGE_COLUMNS, QUERIES, Query, Table
from reachdb.sql.callers import Caller
from reachdb.sql.columns import sql_default
from reachdb.sql.scalars import ScalarFunction
from reachdb.sql.tables import TableFunction
from reachdb.storage.database import Database
from reachdb.storage.sql.macros import KEY_TYPES, Macro, Macros
from reachdb.text import distinct_names


class Functions:
    def __init__(self, database: Database, caller: Caller, prefix: str) -> None:
        self._database = database
        self._caller = caller
        self._prefix = prefix
        self._defined_for: tuple[str, object] | None = None
        self._failure: BaseException | None = None
        self.macros = Macros(database)

    def define(self, key_type: str) -> None:
        """Define the functions unless they are sure to be there, for this type of key and the table's columns."""
        within, wanted = self.macros.transaction, (key_type, self._caller.graph.state.table.described)
        if wanted == self._defined_for and (within is None or within == self._database.open_transaction()):
            return
        self._defined_for = None
        self.macros.define([self._macro(query, KEY_TYPES[key_type]) for query in QUERIES.values()])
        self._defined_for = wanted

    @contextmanager
    def answered_by(self, caller: Caller) -> Iterator[None]:
        """Around statements in which they answer for another graph on the same table."""
        own, self._caller = self._caller, caller
        try:
            yield
        finally:
            self._caller = own

    @contextmanager
    def own_errors(self, continued: bool = False) -> Iterator[None]:
        """Around a statement: raise a function's error itself, not DuckDB's account of it.

        DuckDB works ahead of the reader of a stream, so the error of a `continued` statement may be there already.
        """
        if not continued:
            self._failure = None
        try:
            yield
        except ReachDBError:
            failure, self._failure = self._failure, None
            if failure:
                raise failure from None
            raise

    def _macro(self, query: Query, key: str) -> Macro:
        types = {name: kind.replace("KEY", key) for name, kind in query.columns.items()}
        if types.pop(EDGE_COLUMNS, None) is not None:
            columns = self._caller.graph.state.table.described.values()
            names = distinct_names([*types, *(column.name for column in columns)])
            types = dict(zip(names, [*types.values(), *(column.type for column in columns)], strict=True))
        result, parameters = query.result, query.sql_parameters.values()
        function = (
            TableFunction(query, result, list(types))
            if isinstance(result, Table)
            else ScalarFunction(query, result)
        )

        def compute(rows: int, columns: Sequence[Column]) -> pa.Array:
            try:
                return function(self._caller, rows, columns)
            except (ReachDBError, KeyboardInterrupt, MemoryError) as error:
                self._failure = self._failure or error
                raise

        return Macro(
            self._prefix + query.sql,
            [one.name for one in parameters if one.required],
            {one.name: sql_default(one) for one in parameters if not one.required},
            types if isinstance(result, Table) else types[query.name],
            compute,
        )
