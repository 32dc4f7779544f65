"""Python functions under SQL names. Each is an Arrow function behind a temporary macro.

The macro gives it named options and a name that belongs to one connection, where DuckDB's own
registry has neither. A table function's macro unnests the list of rows that its function returns.
"""

import secrets
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import duckdb
import pyarrow as pa

from reachdb.errors import InputError, StorageError
from reachdb.storage.database import Database, quote, translated

KEY_TYPES = {"integer": "BIGINT", "text": "VARCHAR", "uuid": "UUID"}
PUBLISHED = "Published by reachdb"  # starts the comment on the macros that `publish` stores

_HIDDEN = "reachdb_function_"


class Macro(NamedTuple):
    name: str
    arguments: tuple[str, ...]
    options: dict[str, Any]  # with defaults: None, a bool, a number or ()
    returns: str  # a SQL type, or the columns of a table, with {key} for the type of the keys
    is_table: bool
    compute: Callable[..., pa.Array]  # from a column for each argument and option


class Macros:
    """The macros of one graph on one connection. A rollback undoes their creation, as it does a table's."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._stem = f"{_HIDDEN}{secrets.token_hex(6)}_"
        self._functions: list[str] = []
        self._created = 0
        self.defined: dict[str, bool] = {}  # by name: whether it is a table
        self.transaction: int | None = None  # in which they were defined, if it could still be rolled back

    def define(self, macros: list[Macro], key_type: str) -> None:
        """Create or replace these macros. One whose name the application uses is left out."""
        taken = self._taken([macro.name for macro in macros])
        self.transaction = self._database.open_transaction()
        outdated, self.defined = list(self._functions), {}
        for macro in macros:
            if macro.name.lower() not in taken:
                self._create(macro, KEY_TYPES[key_type])
        if self.transaction is None:
            self._remove_functions(outdated)

    def drop(self) -> None:
        with suppress(StorageError):  # the application has closed its connection, or failed its transaction
            for name, is_table in self.defined.items():
                kind = "MACRO TABLE" if is_table else "MACRO"
                self._database.rows(f"DROP {kind} IF EXISTS temp.main.{quote(name)}")
            # A rollback would bring a removed function back without its code.
            if self._database.open_transaction() is None:
                self._remove_functions(list(self._functions))
        self.defined = {}

    def _taken(self, names: list[str]) -> set[str]:
        found = self._database.rows(
            """SELECT lower(function_name), coalesce(macro_definition, '') FROM duckdb_functions()
               WHERE lower(function_name) IN ? AND NOT starts_with(coalesce(comment, ''), ?)
                 AND (database_name IN ('temp', 'system')
                      OR database_name = current_database() AND schema_name = current_schema())""",
            [[name.lower() for name in names], PUBLISHED],
        )
        for name, definition in found:
            if _HIDDEN in definition and self._stem not in definition:
                raise InputError(
                    f"Another graph on this connection has the SQL function {name}. "
                    'Give this one\'s a prefix, as in connect(..., prefix="roads_").'
                )
        return {name for name, definition in found if self._stem not in definition}

    def _create(self, macro: Macro, key: str) -> None:
        self._created += 1
        function = f"{self._stem}{self._created}"
        returns = macro.returns.format(key=key)
        connection: Any = self._database.connection
        try:
            # With side effects, so that a prepared statement keeps no answer in its plan.
            connection.create_function(
                function,
                macro.compute,
                None,
                f"STRUCT({returns})[]" if macro.is_table else returns,
                type="arrow",
                null_handling="special",
                side_effects=True,
            )
        except duckdb.Error as error:
            raise translated(error) from error
        self._functions.append(function)
        options = [f"{quote(name)} := {_literal(value)}" for name, value in macro.options.items()]
        call = f"{function}({', '.join(map(quote, [*macro.arguments, *macro.options]))})"
        self._database.rows(
            f"CREATE OR REPLACE TEMP MACRO {quote(macro.name)}"
            f"({', '.join([*map(quote, macro.arguments), *options])}) AS "
            + (f"TABLE SELECT unnest({call}, max_depth := 2)" if macro.is_table else call)
        )
        self.defined[macro.name] = macro.is_table

    def _remove_functions(self, functions: Iterable[str]) -> None:
        for function in functions:
            self._functions.remove(function)
            with suppress(duckdb.Error):  # a rollback has removed it
                self._database.connection.remove_function(function)


def _literal(value: Any) -> str:
    return "NULL" if value is None else "[]" if value == () else repr(value)
