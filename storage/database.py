"""The DuckDB connection: opening it, running statements, transactions, and errors in our words."""

import os
import re
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

import duckdb
import pyarrow as pa

from reachdb.errors import InputError, StorageError

INPUT = "reachdb_input"  # the name under which a statement sees the Arrow table that comes with it


class LockedError(StorageError):
    """Another process has the file open."""


def quote(*names: str) -> str:
    """A dotted SQL identifier."""
    return ".".join('"' + name.replace('"', '""') + '"' for name in names)


def unquote(identifier: str) -> list[str]:
    """The names that `quote` was given."""
    return [name.replace('""', '"') for name in re.findall(r'"((?:[^"]|"")*)"', identifier)]


class Database:
    """A connection that we opened and will close, or the application's, which we only borrow."""

    def __init__(self, database: object, read_only: bool) -> None:
        self.borrowed = isinstance(database, duckdb.DuckDBPyConnection)
        if isinstance(database, duckdb.DuckDBPyConnection):
            self.connection = database
        elif isinstance(database, str | os.PathLike):
            self.connection = _open(os.fsdecode(database), read_only)
        else:
            raise InputError(
                f"database must be a path or a DuckDB connection, not {type(database).__name__}."
            )
        self._transaction: int | None = None

    def rows(self, statement: str, parameters: list[Any] | None = None) -> list[tuple[Any, ...]]:
        try:
            return self.connection.execute(statement, parameters).fetchall()
        except (duckdb.Error, RuntimeError) as error:
            raise translated(error) from error

    def arrow(self, statement: str) -> pa.Table:
        try:
            return self.connection.sql(statement).to_arrow_table()
        except (duckdb.Error, RuntimeError, OSError) as error:
            raise translated(error) from error

    def run(self, statement: str, data: pa.Table | SimpleNamespace) -> list[tuple[Any, ...]]:
        """Run a statement that reads `data` as the table INPUT."""
        try:
            self.connection.register(INPUT, data)
            return self.rows(statement)
        except duckdb.Error as error:
            raise translated(error) from error
        finally:
            with suppress(duckdb.Error):  # in a failed transaction, whose rollback drops the view
                self.connection.unregister(INPUT)

    def insert(self, into: str, data: pa.Table) -> None:
        """Append rows. `into` is what stands between INSERT INTO and FROM."""
        # DuckDB holds on to whatever was registered until the transaction ends, so it gets a shell that we empty.
        loan = SimpleNamespace(
            __arrow_c_schema__=data.schema.__arrow_c_schema__, __arrow_c_stream__=data.__arrow_c_stream__
        )
        try:
            self.run(f"INSERT INTO {into} FROM {INPUT}", loan)
        finally:
            vars(loan).clear()

    def open_transaction(self) -> int | None:
        """The id of the transaction that the connection is in, be it ours or the application's."""
        # A BEGIN that fails would abort the application's transaction, so ask without one.
        first = self._transaction_id()
        return first if first == self._transaction_id() else None

    def cursor(self) -> "Database":
        """Another connection to the same database, which sees only what is committed."""
        try:
            other = Database(self.connection.cursor(), read_only=True)
        except duckdb.Error as error:
            raise translated(error) from error
        other.borrowed = False
        other.rows("SET enable_progress_bar = false")
        return other

    def check_no_transaction(self) -> None:
        if self.open_transaction() is not None:
            raise StorageError(
                "The connection is inside a transaction that reachdb did not open, and whose outcome it could not "
                "follow. Commit or roll back first. To change the graph and other tables together, run your "
                "statements inside `with graph.transaction():`."
            )

    def begin(self) -> None:
        self.rows("BEGIN")
        self._transaction = self._transaction_id()

    def check_transaction(self) -> None:
        """Raise unless our transaction is still open. COMMIT would roll back a failed one without a word."""
        if self._transaction_id() != self._transaction:
            raise StorageError(
                "A statement on the connection ended the graph's transaction. Leave that to the graph."
            )

    def commit(self) -> None:
        self._transaction = None
        self.rows("COMMIT")

    def rollback(self) -> bool:
        """False if something had ended our transaction already, and so may have committed a part of it."""
        ours, self._transaction, undone = self._transaction, None, True
        with suppress(StorageError):  # a failed transaction answers no query
            undone = ours is None or self._transaction_id() == ours
        with suppress(StorageError):  # a failed COMMIT has ended the transaction already
            self.rows("ROLLBACK")
        return undone

    def close(self) -> None:
        if not self.borrowed:
            self.connection.close()

    def _transaction_id(self) -> int:
        return int(self.rows("SELECT current_transaction_id()")[0][0])


def translated(error: Exception) -> BaseException:
    """Our error for one of DuckDB's."""
    if isinstance(error.__cause__, KeyboardInterrupt) or str(error) == "Query interrupted":
        return KeyboardInterrupt()
    reason = str(error).split("\n\nLINE ")[0]
    return StorageError(f"DuckDB failed: {reason}")


def _open(path: str, read_only: bool) -> duckdb.DuckDBPyConnection:
    if path in ("", ":memory:") or path.startswith(":memory:"):
        if read_only:
            raise InputError("An in-memory database starts empty, so it cannot be read_only. Give a path.")
        connection = duckdb.connect(path)
    else:
        connection = _open_file(path, read_only)
    connection.execute("SET enable_progress_bar = false")
    return connection


def _open_file(path: str, read_only: bool) -> duckdb.DuckDBPyConnection:
    # An absolute path keeps DuckDB from taking a prefix such as "md:" for the name of an extension.
    absolute = os.path.abspath(os.path.expanduser(path))
    try:
        if read_only or os.path.exists(absolute):
            # DuckDB would open a CSV or Parquet file as a view in a database that is never saved.
            with open(absolute, "rb") as file:
                if file.read(12)[8:] != b"DUCK":
                    raise StorageError(
                        f"{path} is not a DuckDB database, or is damaged. It was left as it is."
                    )
        return duckdb.connect(absolute, read_only=read_only)
    except FileNotFoundError:
        raise StorageError(f"There is no database at {path}. Create it by loading edges into it.") from None
    except (duckdb.Error, OSError, UnicodeError) as error:
        if "lock" in str(error).lower().split():
            raise LockedError(
                f"{path} is locked: another process has it open. Close it there, or start a server there with "
                "g.serve() or `reachdb serve`, through which `reachdb sql` and the other commands can read it."
            ) from error
        raise StorageError(f"Cannot open {path}: {error}") from error
