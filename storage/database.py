"""The DuckDB connection: opening it, running statements, transactions, and errors in our words."""

import ctypes
import os
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from types import SimpleNamespace
from typing import Any, TypeVar

import duckdb
import pyarrow as pa

from reachdb.descriptors import is_open_here
from reachdb.errors import InputError, LockedError, StorageError, call

T = TypeVar("T")

INPUT = "reachdb_input"  # the name under which a statement sees the Arrow table that comes with it

# DuckDB looks for a missing table among the variables of its caller, which is our code.
_OUR_VARIABLE = re.compile(r'Invalid Input Error: Python Object "(\w+)" of type')
_INTERRUPTED = re.compile(r"^Query interrupted$|: KeyboardInterrupt: ")
_PLAIN_TYPES = {
    "string_view": pa.large_string(),
    "binary_view": pa.large_binary(),
    "extension<arrow.bool8>": pa.bool_(),
}
_ROWS_AT_ONCE = 1 << 15
_parsing = threading.Lock()
_opening = threading.Lock()


def quote(*names: str) -> str:
    """A dotted SQL identifier."""
    return ".".join('"' + name.replace('"', '""') + '"' for name in names)


def unquote(identifier: str) -> list[str]:
    """The names that `quote` was given."""
    return [name.replace('""', '"') for name in re.findall(r'"((?:[^"]|"")*)"', identifier)]


class Database:
    """A connection. It is `shared` once the application may run statements of its own on it."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, shared: bool = False) -> None:
        self.connection = connection
        self.shared = shared
        self.registered: set[str] = set()
        self.shadows: dict[str, Any] = {}  # by the name of their table; see shadow.py
        self.for_cursors: dict[str, Callable[[Database], None]] = {}  # what each new cursor is set up with
        self._transaction: int | None = None
        # Rises whenever the catalog or the rows may have changed behind our back, as by another connection.
        self.epoch = 0
        self._has_failed = False  # some statement of the open transaction
        self._last_query = 0  # DuckDB numbers them, and we count ours

    def rows(self, statement: str, parameters: list[Any] | None = None) -> list[tuple[Any, ...]]:
        try:
            return self.run_query(lambda connection: connection.execute(statement, parameters).fetchall())
        except (duckdb.Error, RuntimeError) as error:
            raise translated(error) from error

    def arrow(self, statement: str, parameters: list[Any] | None = None) -> pa.Table:
        try:
            return _plain(
                self.run_query(
                    lambda connection: connection.sql(statement, params=parameters).to_arrow_table()
                )
            )
        except (duckdb.Error, RuntimeError, OSError) as error:
            raise translated(error) from error

    def stream(self, statement: str, take: Callable[[pa.Table], None]) -> None:
        """Pass the result on in pieces, whose memory is used again. `take` must run no statement."""

        def query(connection: duckdb.DuckDBPyConnection) -> None:
            with connection.sql(statement).to_arrow_reader(_ROWS_AT_ONCE) as reader:
                for batch in reader:
                    take(_plain(pa.Table.from_batches([batch])))

        try:
            self.run_query(query)
        except (duckdb.Error, RuntimeError, OSError) as error:
            raise translated(error) from error

    def run_query(self, query: Callable[[duckdb.DuckDBPyConnection], T]) -> T:
        """Run one statement and fetch its result, with DuckDB's own errors.

        A connection has one result at a time. If the application has left rows of its own unread, as it
        mostly means to, its next fetch must fail rather than seem to be the last.
        """
        connection, discarding = self.connection, False
        try:
            if discarding := self.shared and self._has_unread_rows():
                connection.execute("")  # which leaves no result at all
            found = query(connection)
            self._last_query += 1
            return found
        except BaseException as error:
            self._has_failed = True
            if isinstance(error, Exception) and isinstance(
                interruption := translated(error), KeyboardInterrupt
            ):
                raise interruption from None
            raise
        finally:
            if discarding:
                connection.execute("")

    def _has_unread_rows(self) -> bool:
        try:
            return self.connection.fetchone() is not None
        except duckdb.Error:  # it has no result, or one that has failed
            return True

    @contextmanager
    def reading(self, data: pa.Table | SimpleNamespace, name: str = INPUT) -> Iterator[None]:
        """Around statements that read `data` as a table."""
        try:
            self.registered.add(name)
            self.run_query(lambda connection: connection.register(name, data))
            yield
        except (duckdb.Error, RuntimeError) as error:
            raise translated(error) from error
        finally:
            self.registered.discard(name)
            with suppress(duckdb.Error):  # in a failed transaction, whose rollback drops the view
                self.run_query(lambda connection: connection.unregister(name))

    def run(self, statement: str, data: pa.Table | SimpleNamespace) -> list[tuple[Any, ...]]:
        with self.reading(data):
            return self.rows(statement)

    def insert(self, into: str, data: pa.Table, returning: str = "", order: str = "") -> pa.Table:
        """Append rows. `into` is what stands between INSERT INTO and FROM."""
        # DuckDB holds on to whatever was registered until the transaction ends, so it gets a shell that we empty.
        loan = SimpleNamespace(
            __arrow_c_schema__=data.schema.__arrow_c_schema__, __arrow_c_stream__=data.__arrow_c_stream__
        )
        try:
            with self.reading(loan):
                clauses = f"{order and 'ORDER BY'} {order} {returning and 'RETURNING'} {returning}"
                return self.arrow(f"INSERT INTO {into} FROM {INPUT} {clauses}")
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
            other = Database(self.connection.cursor())
        except duckdb.Error as error:
            raise translated(error) from error
        _hide_progress_bar(other.connection)
        for set_up in list(self.for_cursors.values()):
            set_up(other)
        return other

    def configure(self, setting: str, value: str) -> None:
        """Give this connection a setting, from a SQL constant. A locked configuration must have it already."""
        try:
            self.rows(f"SET SESSION {setting} = {value}")
        except StorageError as error:
            if "locked" not in str(error):
                raise
            if self.rows(f"SELECT current_setting('{setting}') = {value}") != [(True,)]:
                raise StorageError(
                    f"This needs a connection of its own with {setting} = {value}, but the configuration is "
                    f"locked. Before locking it, run SET allowed_configs = ['{setting}']."
                ) from error

    def check_no_transaction(self) -> None:
        if self.open_transaction() is not None:
            raise StorageError(
                "The connection is inside a transaction that reachdb did not open, and whose outcome it could not "
                "follow. Commit or roll back first. To change the graph and other tables together, run your "
                "statements inside `with graph.transaction():`."
            )

    def begin(self, mode: str = "") -> None:
        self.rows(f"BEGIN TRANSACTION {mode}")
        self._transaction, self._has_failed = self._transaction_id(), False

    def check_transaction(self) -> None:
        """Raise unless our transaction is still open. COMMIT would roll back a failed one without a word."""
        if (self.shared or self._has_failed) and self._transaction_id() != self._transaction:
            raise StorageError(
                "A statement on the connection ended the graph's transaction. Leave that to the graph."
            )

    def commit(self) -> None:
        self._transaction = None
        self.rows("COMMIT")

    def rollback(self) -> bool:
        """False if something had ended our transaction already, and so may have committed a part of it."""
        ours, self._transaction, undone = self._transaction, None, True
        self.epoch += 1  # the catalog may be as it was before
        with suppress(StorageError):  # a failed transaction answers no query
            undone = ours is None or self._transaction_id() == ours
        with suppress(StorageError):  # a failed COMMIT has ended the transaction already
            self.rows("ROLLBACK")
        return undone

    def current_epoch(self) -> int:
        """`epoch`, which is otherwise as old as the last check of the transaction."""
        self._transaction_id()
        return self.epoch

    def close(self) -> None:
        self.connection.close()

    def abandon(self) -> None:
        """Keep the connection from ever being closed, which would write to its file."""
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(self.connection))

    def _transaction_id(self) -> int:
        ((transaction, query),) = self.rows("SELECT current_transaction_id(), current_query_id()")
        self.epoch += query != self._last_query
        self._last_query = query
        return int(transaction)


def _hide_progress_bar(connection: duckdb.DuckDBPyConnection) -> None:
    with suppress(duckdb.InvalidInputException):  # the application has locked the configuration
        connection.execute("SET enable_progress_bar = false")


def _plain(table: pa.Table) -> pa.Table:
    """Without the views and extension types that the connection's settings for Arrow may ask for."""
    for place, field in enumerate(table.schema):
        if kind := _PLAIN_TYPES.get(str(field.type)):
            table = table.set_column(place, field.name, table.column(place).cast(kind))
    return table


def translated(error: BaseException) -> BaseException:
    """Our error for one of DuckDB's, which reports Ctrl-C in several ways."""
    cause: BaseException | None = error
    while cause and not isinstance(cause, KeyboardInterrupt):
        cause = cause.__cause__
    if cause:
        return cause
    if _INTERRUPTED.search(str(error)):
        return KeyboardInterrupt()
    reason = str(error).split("\n\nLINE ")[0]
    return StorageError(f"DuckDB failed: {reason}")


@contextmanager
def users_errors() -> Iterator[None]:
    """Unlike a failure of a statement of ours, most here are the user's, who wants to see the line."""
    try:
        yield
    except (duckdb.ProgrammingError, duckdb.DataError, duckdb.IntegrityError) as error:
        if found := _OUR_VARIABLE.match(str(error)):
            raise InputError(f"Catalog Error: Table with name {found[1]} does not exist!") from error
        raise InputError(str(error)) from error
    except (duckdb.Error, RuntimeError, OSError, pa.ArrowException) as error:
        failure = translated(error)
        raise (StorageError(str(error)) if isinstance(failure, StorageError) else failure) from error


@contextmanager
def bare_connection() -> Iterator[duckdb.DuckDBPyConnection]:
    """An empty database that can touch no file, for parsing and for asking what DuckDB has built in."""
    with _parsing, users_errors():
        yield _bare()


@cache
def _bare() -> duckdb.DuckDBPyConnection:
    return duckdb.connect(config={"threads": 1, "enable_external_access": False})


def open_database(path: str, read_only: bool) -> Database:
    if path in ("", ":memory:") or path.startswith(":memory:"):
        if read_only:
            raise InputError("An in-memory database starts empty, so it cannot be read_only. Give a path.")
        connection = duckdb.connect(path)
    else:
        with _opening:
            connection = _open_file(path, read_only)
    _hide_progress_bar(connection)
    return Database(connection)


def _open_file(path: str, read_only: bool) -> duckdb.DuckDBPyConnection:
    # An absolute path keeps DuckDB from taking a prefix such as "md:" for the name of an extension.
    absolute = os.path.abspath(os.path.expanduser(path))
    try:
        # DuckDB would open a CSV or Parquet file as a view in a database that is never saved.
        if (read_only or os.path.exists(absolute)) and not is_open_here(absolute):
            with open(absolute, "rb") as file:
                if file.read(12)[8:] != b"DUCK":
                    raise StorageError(
                        f"{path} is not a DuckDB database, or is damaged. It was left as it is."
                    )
        return duckdb.connect(absolute, read_only=read_only)
    except FileNotFoundError:
        advice = call("load", "Create it by loading edges into it.")
        raise StorageError(f"There is no database at {path}. " + advice) from None
    except (duckdb.Error, OSError, UnicodeError) as error:
        if "lock" in str(error).lower().split():
            advice = call(
                "serve",
                "Close it there, or start a server there with g.serve() or `reachdb serve`, through which "
                "`reachdb sql` and the other commands can read it.",
            )
            raise LockedError(f"{path} is locked: another process has it open. " + advice) from error
        if "different configuration" in str(error):
            raise StorageError(
                f"This process already has {path} open with another read_only or other settings, and DuckDB "
                "allows only one kind. Share that graph, or pass its connection to connect."
            ) from error
        raise StorageError(f"Cannot open {path}: {error}") from error
