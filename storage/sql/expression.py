"""SQL expressions of one row of the edge table: check a user's condition, and evaluate any on rows in memory.

They run in an empty database, with the columns' types and collations and the application's time zone. So they
wait for no statement of the graph's connection, and reach no table, file or extension.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NoReturn

import pyarrow as pa

from reachdb.errors import InputError, argument
from reachdb.storage.columns import Plain, TableColumn
from reachdb.storage.database import INPUT, Database, bare_connection, quote, unquote, users_errors
from reachdb.storage.edge_table import EdgeTable, folded
from reachdb.storage.sql.statements import Tree, nodes_of, split, syntax_tree
from reachdb.text import quoted

# DuckDB files these with the functions that depend on the time zone alone, such as `year`.
_OF_THE_MOMENT = re.compile(
    r"(get_)?current_\w+|now|today|localtime(stamp)?|transaction_timestamp|txid_current|(session_)?user"
    r"|getvariable|getenv|in_search_path"
)
_NOT_OF_ONE_ROW = {
    "SUBQUERY": "a subquery",
    "WINDOW": "a window function",
    "PARAMETER": "a parameter",
    "STAR": "* or COLUMNS",
    "POSITIONAL_REFERENCE": "a column's position",
}
_BARE_SELECT = {"type", "cte_map", "select_list", "from_table", "aggregate_handling"}
_TOKEN = re.compile(r""" "(?:[^"]|"")*" | '(?:[^']|'')*' | [\w.]+ | \S """, re.VERBOSE)


def new_evaluator() -> Database:
    """A connection on which expressions can run."""
    with bare_connection() as bare:
        return Database(bare).cursor()


def time_zone(database: Database) -> str:
    return str(database.rows("SELECT current_setting('TimeZone')")[0][0])


def set_time_zone(database: Database, zone: str) -> None:
    database.configure("TimeZone", literal(zone))


def literal(value: Plain) -> str:
    if isinstance(value, str):
        return (
            "("
            + " || chr(0) || ".join("'" + part.replace("'", "''") + "'" for part in value.split("\0"))
            + ")"
        )
    return "NULL" if value is None else f"'{value!r}'::{'DOUBLE' if isinstance(value, float) else 'HUGEINT'}"


def declared_types(table: EdgeTable, database: Database) -> dict[str, str]:
    """Each column's type with its collation, which DuckDB tells only in the table's definition."""
    ((definition, default),) = database.rows(
        """SELECT any_value(sql), current_setting('default_collation') FROM duckdb_tables()
           WHERE database_name = ? AND schema_name = ? AND table_name = ?""",
        unquote(table.name),
    )
    own = dict(_collations(definition or ""))
    return {
        column.name: column.type
        + (f" COLLATE {how}" if column.type == "VARCHAR" and (how := own.get(column.name, default)) else "")
        for column in table.described.values()
    }


class Expression:
    """Of the table's columns, as they are described now. `database` is read once, for their definitions."""

    def __init__(self, sql: str, table: EdgeTable, database: Database, evaluator: Database) -> None:
        self._sql, self._evaluator = f"(\n{sql}\n)", evaluator
        generated, types = table.generated(database), declared_types(table, database)
        named = list(dict.fromkeys(columns_in(sql, table, generated)))
        self.columns = [column for column in named if column.name not in generated]  # that `evaluate` needs
        values = [
            f"{column.from_plain(f'c{place}')}{types[column.name].removeprefix(column.type)} AS {quote(column.name)}"
            for place, column in enumerate(self.columns)
        ]
        rows = f"SELECT {', '.join(values) or 'NULL'} FROM {INPUT}"
        for name in (column.name for column in named if column.name in generated):
            rows = f"SELECT *, {generated[name]} AS {quote(name)} FROM ({rows})"
        self._rows = f"({rows}) AS {quote(unquote(table.name)[-1])}"

    def evaluate(self, count: int, plain: Sequence[pa.Array]) -> pa.ChunkedArray:
        """Its value for so many rows, given each of `columns` in its plain form."""
        return self._run(f"SELECT {self._sql} FROM {self._rows}", count, plain).column(0)

    def check_boolean(self) -> None:
        nothing = [pa.nulls(0)] * len(self.columns)
        # As a WHERE clause, in which DuckDB refuses aggregates and `unnest`.
        described = self._run(
            f"DESCRIBE SELECT {self._sql} FROM {self._rows} WHERE {self._sql} IS NULL", 0, nothing
        )
        if (kind := described["column_type"][0].as_py()) != "BOOLEAN":
            _refuse(self._sql[2:-2], f"it is {kind}, and not true or false")

    def _run(self, statement: str, count: int, plain: Sequence[pa.Array]) -> pa.Table:
        data = pa.table({f"c{place}": column for place, column in enumerate(plain or [pa.nulls(count)])})
        try:
            with self._evaluator.reading(data), users_errors():
                return self._evaluator.connection.sql(statement).to_arrow_table()
        except InputError as error:
            reason = str(error).split("\n\nLINE ")[0]
            raise InputError(f"Cannot evaluate {quoted(self._sql[2:-2])}. {reason}") from None


def check_condition(text: str, table: EdgeTable) -> None:
    """Raise unless it is one expression whose value depends on the row alone. Its type is not checked."""
    try:
        statements = split(f"SELECT {text}\n")
    except InputError as error:
        _refuse(text, "it cannot be parsed", str(error).split("\n\nLINE ")[0])
    tree = syntax_tree(statements[0].text) if len(statements) == 1 else None
    select = tree["node"] if tree else {}
    if (
        select.keys() != _BARE_SELECT
        or select["from_table"]["type"] != "EMPTY"
        or len(select["select_list"]) != 1
        or "alias" in select["select_list"][0]
        or not _parses(f"SELECT (\n{text}\n)")
    ):
        _refuse(text, "it is not one expression")
    nodes = list(nodes_of(select))
    variables = {
        folded(name)
        for node in nodes
        if node.get("class") == "LAMBDA"
        for inner in nodes_of(node["lhs"])
        for name in inner.get("column_names", ())
    }
    for node in nodes:
        if what := _NOT_OF_ONE_ROW.get(node.get("class", "")):
            _refuse(text, f"it has {what}")
        if "function_name" in node and not _is_steady(node):
            _refuse(
                text, f"{node['function_name']}() does not depend on the row alone", "Write out its value."
            )
        path = node.get("column_names")
        if path and folded(path[0]) not in variables and folded(path[0]) not in table.described:
            if _OF_THE_MOMENT.fullmatch(path[0].lower()):
                _refuse(text, f"{path[0]} does not depend on the row alone", "Write out its value.")
            table.column(
                path[1] if path[1:] and folded(path[0]) == folded(unquote(table.name)[-1]) else path[0]
            )


def _refuse(text: str, reason: str, more: str = "") -> NoReturn:
    raise InputError(
        argument("where")
        + f" must be a condition on one row, such as \"kind = 'wire'\". {quoted(text)} is not: {reason}."
        + (more and f" {more}")
    ) from None


def _parses(select: str) -> bool:
    return syntax_tree(select) is not None


def _is_steady(call: Tree) -> bool:
    name = call["function_name"].lower()
    volatile, macros = _built_in()
    if name in volatile or _OF_THE_MOMENT.fullmatch(name):
        return False
    if name == "age" and len(call.get("arguments", ())) < 2:  # since today
        return False
    return name not in macros or _is_steady_macro(name)


@cache
def _is_steady_macro(name: str) -> bool:
    nodes = [node for body in _built_in()[1][name] for node in nodes_of(syntax_tree(f"SELECT {body}") or {})]
    return all(
        node.get("type") not in ("BASE_TABLE", "TABLE_FUNCTION")
        and not _OF_THE_MOMENT.fullmatch(node.get("column_names", [""])[0].lower())
        and (node.get("function_name", name) in (name, "error") or _is_steady(node))
        for node in nodes
    )


@cache
def _built_in() -> tuple[set[str], dict[str, list[str]]]:
    """The volatile functions, and the definitions of each macro."""
    listing = """SELECT lower(function_name), bool_or(stability = 'VOLATILE'),
                        list(macro_definition) FILTER (function_type = 'macro')
                 FROM duckdb_functions() GROUP BY ALL"""
    with bare_connection() as bare:
        found = bare.execute(listing).fetchall()
    return {name for name, volatile, _ in found if volatile}, {name: some for name, _, some in found if some}


def columns_in(sql: str, table: EdgeTable, generated: dict[str, str]) -> Iterator[TableColumn]:
    """Those that it may name, each after those that it is generated from."""
    for node in nodes_of(syntax_tree(f"SELECT (\n{sql}\n)") or {}):
        # A function that is called as a method has the column in its name.
        for name in node.get("column_names") or node.get("qualified_name", {}).get("path", [])[:-1]:
            if column := table.described.get(folded(name)):
                if column.name in generated:
                    yield from columns_in(generated[column.name], table, generated)
                yield column


def _collations(definition: str) -> Iterator[tuple[str, str]]:
    """The columns to which a CREATE TABLE statement gives a collation, and that."""
    tokens, depth, name = _TOKEN.findall(definition), 0, ""
    for token, following in pairwise(tokens):
        depth += (token in "([{") - (token in ")]}")
        if depth == 1 and token in ("(", ","):
            name = (unquote(following) or [following])[0]
        elif depth == 1 and token == "COLLATE":
            yield name, following
