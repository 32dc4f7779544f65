"""Python functions under SQL names. Each is a temporary macro over an Arrow function.

The macro gives it named options and a name that belongs to one connection, where DuckDB's own
registry has neither. A table function's macro unnests the list of rows that its function returns.
Macros with one type of result share a function, whose first argument tells them apart.
"""

import secrets
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from operator import methodcaller
from typing import Any, NamedTuple, cast

import duckdb
import pyarrow as pa

from reachdb.errors import InputError, StorageError, call
from reachdb.storage.database import Database, quote, translated
from reachdb.storage.sql.statements import RUNS_APART

KEY_TYPES = {"integer": "BIGINT", "text": "VARCHAR", "uuid": "UUID"}
PUBLISHED = "Published by reachdb"  # starts the comment on the macros that `publish` stores

_HIDDEN = "reachdb_function_"


class Macro(NamedTuple):
    name: str
    arguments: list[str]
    options: dict[str, Any]  # with defaults: None, a bool, a number, a word or ()
    returns: str | dict[str, str]  # a SQL type, or that of each column of a table
    compute: Callable[
        [int, Sequence[Any]], pa.Array
    ]  # from the number of rows and a column for each parameter


class Macros:
    """The macros of one graph on one connection. A rollback undoes their creation, as it does a table's."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._stem = f"{_HIDDEN}{secrets.token_hex(6)}_"
        self._functions: list[str] = []
        self._created = 0
        self.defined: dict[str, bool] = {}  # by name: whether it is a table
        self.may_write_apart = False  # some view or macro of the application's, when these were defined
        self.transaction: int | None = None  # in which they were defined, if it could still be rolled back

    def define(self, macros: list[Macro]) -> None:
        """Create or replace these macros. One whose name the application uses is left out."""
        taken = self._taken([macro.name for macro in macros])
        self.transaction = self._database.open_transaction()
        outdated = list(self._functions)
        macros = [macro for macro in macros if macro.name.lower() not in taken]
        functions = {kind: self._create_function(kind, macros) for kind in set(map(_result_type, macros))}
        script = [_definition(one, functions[_result_type(one)], place) for place, one in enumerate(macros)]
        self.defined = {macro.name: isinstance(macro.returns, dict) for macro in macros}
        self._database.rows(";".join(script))
        if self.transaction is None:
            self._remove_functions(outdated)

    def drop(self) -> None:
        with suppress(StorageError):  # the application has closed its connection, or failed its transaction
            if script := [
                f"DROP MACRO {'TABLE' if is_table else ''} IF EXISTS temp.main.{quote(name)}"
                for name, is_table in self.defined.items()
            ]:
                self._database.rows(";".join(script))
            # A rollback would bring a removed function back without its code.
            if self._database.open_transaction() is None:
                self._remove_functions(list(self._functions))
        self.defined = {}

    def _taken(self, names: list[str]) -> set[str]:
        found = self._database.rows(
            """SELECT lower(function_name), coalesce(macro_definition, '') FROM duckdb_functions()
               WHERE lower(function_name) IN $1 AND NOT starts_with(coalesce(comment, ''), $2)
                 AND (database_name IN ('temp', 'system') OR schema_name IN current_schemas(true))
                  OR contains(lower(macro_definition), $3)
               UNION ALL SELECT '', sql FROM duckdb_views() WHERE contains(lower(sql), $3)""",
            [[name.lower() for name in names], PUBLISHED, RUNS_APART],
        )
        self.may_write_apart = any(RUNS_APART in definition.lower() for _, definition in found)
        for name, definition in found:
            if _HIDDEN in definition and self._stem not in definition:
                raise InputError(
                    f"Another graph on this connection has the SQL function {name}. "
                    + call("prefix", 'Give this one\'s a prefix, as in connect(..., prefix="roads_").')
                )
        return {name for name, definition in found if self._stem not in definition}

    def _create_function(self, returns: str, macros: list[Macro]) -> str:
        def dispatch(*columns: Any) -> pa.Array:
            return macros[columns[0][0].as_py()].compute(len(columns[0]), columns[1:])

        self._created += 1
        function = f"{self._stem}{self._created}"
        try:
            # With side effects, so that a prepared statement keeps no answer in its plan.
            options: dict[str, Any] = {"type": "arrow", "null_handling": "special", "side_effects": True}
            self._database.run_query(
                lambda connection: connection.create_function(
                    function, dispatch, None, cast(Any, returns), **options
                )
            )
        except duckdb.Error as error:
            raise translated(error) from error
        self._functions.append(function)
        return function

    def _remove_functions(self, functions: Iterable[str]) -> None:
        for function in functions:
            self._functions.remove(function)
            with suppress(duckdb.Error):  # a rollback has removed it
                self._database.run_query(methodcaller("remove_function", function))


def _result_type(macro: Macro) -> str:
    if isinstance(macro.returns, str):
        return macro.returns
    return f"STRUCT({', '.join(f'{quote(name)} {kind}' for name, kind in macro.returns.items())})[]"


def _definition(macro: Macro, function: str, place: int) -> str:
    options = [f"{quote(name)} := {_literal(value)}" for name, value in macro.options.items()]
    value = f"{function}({', '.join([str(place), *map(quote, [*macro.arguments, *macro.options])])})"
    body = value if isinstance(macro.returns, str) else f"TABLE SELECT unnest({value}, max_depth := 2)"
    parameters = ", ".join([*map(quote, macro.arguments), *options])
    return f"CREATE OR REPLACE TEMP MACRO {quote(macro.name)}({parameters}) AS {body}"


def _literal(value: Any) -> str:
    return "NULL" if value is None else "[]" if value == () else repr(value)
