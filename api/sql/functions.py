"""The functions of one graph on one connection, kept in place through rollbacks and changes of key type."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import pyarrow as pa

from reachdb.errors import ReachDBError
from reachdb.model.keys import Column
from reachdb.sql.callers import Caller
from reachdb.sql.scalars import SCALARS
from reachdb.sql.tables import TABLES
from reachdb.storage.database import Database
from reachdb.storage.sql.macros import Macro, Macros


class Functions:
    def __init__(self, database: Database, caller: Caller, prefix: str) -> None:
        self._database = database
        self._caller = caller
        self._prefix = prefix
        self._key_type: str | None = None
        self._failure: BaseException | None = None
        self.macros = Macros(database)

    def define(self, key_type: str) -> None:
        """Define the functions unless they are sure to be there, for this type of key."""
        within = self.macros.transaction
        if key_type == self._key_type and (within is None or within == self._database.open_transaction()):
            return
        self._key_type, prefix = None, self._prefix
        scalars = [
            Macro(prefix + one.name, one.arguments, {}, one.returns, False, self._calling(one.compute))
            for one in SCALARS
        ]
        tables = [
            Macro(
                prefix + one.name, one.arguments, one.options, one.returns, True, self._calling(one.compute)
            )
            for one in TABLES
        ]
        self.macros.define(scalars + tables, key_type)
        self._key_type = key_type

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

    def _calling(self, compute: Callable[..., pa.Array]) -> Callable[..., pa.Array]:
        def call(*columns: Column) -> pa.Array:
            try:
                return compute(self._caller, *columns)
            except (ReachDBError, KeyboardInterrupt, MemoryError) as error:
                self._failure = self._failure or error
                raise

        return call
