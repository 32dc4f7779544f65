"""What a server's readers may run: queries over the database's own tables, and nothing else.

DuckDB's switches for files and extensions hold for a whole database, so they would bind the
application too. Instead each query's syntax tree is checked against lists of what is known to be
harmless, before DuckDB binds it, and so are the views and macros that it names. What the lists do
not know is refused.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from difflib import get_close_matches
from functools import cache
from typing import NamedTuple, NoReturn

from reachdb.errors import InputError
from reachdb.storage.database import Database, bare_connection
from reachdb.storage.sql.statements import (
    READING_NODES,
    Statement,
    Tree,
    node_type,
    nodes_of,
    syntax_tree,
    without_explain,
)

_TABLE_FUNCTIONS = {
    *("generate_series", "json_each", "json_tree", "range", "repeat", "repeat_row", "unnest"),
    *("duckdb_columns", "duckdb_constraints", "duckdb_databases", "duckdb_dependencies", "duckdb_functions"),
    *("duckdb_indexes", "duckdb_keywords", "duckdb_schemas", "duckdb_sequences", "duckdb_tables"),
    *("duckdb_triggers", "duckdb_types", "duckdb_views", "pg_timezone_names"),
    *("pragma_database_size", "pragma_table_info", "pragma_version"),
}
_HARMLESS_SIDE_EFFECTS = {"error", "gen_random_uuid", "random", "uuid", "uuidv4", "uuidv7"}
# These take a query, a setting or a type as text, where no check sees it. Naming one can install an extension.
_HIDE_NAMES = {
    *("current_setting", "getenv", "json_serialize_plan", "make_type"),
    *("from_json", "from_json_strict", "json_transform", "json_transform_strict"),
}
_NAME_AN_AGGREGATE = {"aggregate", "array_aggr", "array_aggregate", "list_aggr", "list_aggregate"}
_SOURCES = {
    "BASE_TABLE",
    "EMPTY",
    "EXPRESSION_LIST",
    "JOIN",
    "PIVOT",
    "SHOW_REF",
    "SUBQUERY",
    "TABLE_FUNCTION",
}
_VIEW_HEAD = re.compile(r'CREATE (?:"[^"]*"|[^"])*? AS (.*)', re.DOTALL)
_MACROS = """SELECT lower(function_name), if(function_type = 'macro', 'SELECT ', '') || macro_definition
             FROM duckdb_functions() WHERE macro_definition IS NOT NULL"""


class _BuiltIn(NamedTuple):
    functions: set[str]  # the harmless ones
    macros: dict[str, list[str]]
    types: set[str]


def check_query(database: Database, statement: Statement, own: Mapping[str, bool]) -> None:
    """Raise unless a reader may run the statement. `own` tells which of the graph's macros are tables."""
    tree = syntax_tree(without_explain(statement.text)) if statement.kind in ("SELECT", "EXPLAIN") else None
    if tree is None:
        _refuse("A PIVOT without IN" if statement.kind == "MULTI" else f"This {statement.kind} statement")
    _Guard(database, own).check(tree)


def _refuse(what: str) -> NoReturn:
    raise InputError(
        f"{what} is refused: the server is read-only, and only answers queries on the database's own tables. "
        "Run it in the process that has the database open, or stop the server."
    )


class _Guard:
    def __init__(self, database: Database, own: Mapping[str, bool]) -> None:
        self._database = database
        self._own = {(name.lower(), is_table) for name, is_table in own.items()}
        self._built_in = _built_in()
        self._seen: set[str] = set()
        self._listed: dict[str, list[tuple[str, ...]]] = {}

    def check(self, tree: Tree) -> None:
        tables = set()
        for node in nodes_of(tree):
            kind = node_type(node)
            if kind.endswith("_NODE") and kind not in READING_NODES:
                _refuse(kind.removesuffix("_QUERY_NODE"))
            for source in node.get("from_table"), *(node.get(side) for side in _sides(kind)):
                if source and node_type(source) not in _SOURCES:
                    _refuse(f"Reading from {node_type(source)}")
            if kind == "BASE_TABLE":
                self._check_table(_path(node))
            elif kind == "TABLE_FUNCTION":
                tables.add(id(node["function"]))
            elif "function_name" in node:
                self._check_function(node, id(node) in tables)
            elif node.get("class") == "TYPE":
                self._check_type(node["type_name"])

    def _check_table(self, path: list[str]) -> None:
        """DuckDB takes a name that it cannot find for a file's if there is a dot in it, or between its parts."""
        listed = self._list(
            """SELECT database_name, schema_name, table_name, '' FROM duckdb_tables() UNION ALL
               SELECT database_name, schema_name, view_name, sql FROM duckdb_views()"""
        )
        found = [row for row in listed if _lower(row[2]) == path[-1]]
        if len(path) > 1 or not re.fullmatch(r"[^./\\:]*", path[0]):
            ((catalog, schema),) = self._list("SELECT current_database(), current_schema()")
            spellings = [way for row in found for way in _spellings(row, catalog, schema)]
            if path not in spellings:
                _refuse(f"Reading {'.'.join(path)!r}, which is no table of the database,")
        for *_, definition in found:
            if definition:
                head = _VIEW_HEAD.fullmatch(definition)
                self._check_definition(head[1] if head else "", f"view {path[-1]}")

    def _check_function(self, node: Tree, is_table: bool) -> None:
        *qualifiers, name = _path(node)
        if (name, is_table) in self._own and not qualifiers:
            return
        built_in = self._built_in
        known = name in (_TABLE_FUNCTIONS if is_table else built_in.functions)
        definitions = built_in.macros.get(name, [])
        if qualifiers not in ([], ["system", "main"]) or not (known or definitions):
            stored = self._list(f"{_MACROS} AND NOT internal AND database_name <> 'temp'")
            definitions = definitions + [body for other, body in stored if other == name]
        # A macro must not lend its name to a function that is refused.
        if not known and (name, is_table) in _refused_names():
            _refuse(f"The function {name}")
        if not known and not definitions:
            self._refuse_unknown(name, is_table)
        if name in _NAME_AN_AGGREGATE:
            self._check_aggregate(node, name)
        for definition in definitions:
            self._check_definition(definition, f"macro {name}")

    def _refuse_unknown(self, name: str, is_table: bool) -> NoReturn:
        """It is more often a slip of the pen than a function of the application's or an extension's."""
        own = {other for other, gives_table in self._own if gives_table == is_table}
        close = get_close_matches(name, own | (_TABLE_FUNCTIONS if is_table else self._built_in.functions), 1)
        raise InputError(
            f"The server has no {'table' if is_table else 'scalar'} function {name}. "
            + (f"Did you mean {close[0]}? " if close else "")
            + "Those of extensions and of the application work only in the process that has the database open."
        )

    def _check_aggregate(self, node: Tree, name: str) -> None:
        # Called as a method, the list is not among the arguments.
        arguments = node.get("arguments", [])
        place = 0 if _path(node)[:-1] not in ([], ["main"], ["system", "main"]) else 1
        literal = arguments[place]["expression"].get("literal", {}) if len(arguments) > place else {}
        if literal.get("text", "").lower() not in self._built_in.functions:
            _refuse(f"{name} with anything but the name of a built-in aggregate")

    def _check_type(self, name: str) -> None:
        if name.lower() not in self._built_in.types and (name.lower(),) not in self._list(
            "SELECT lower(type_name) FROM duckdb_types()"
        ):
            _refuse(f"The unknown type {name}")

    def _check_definition(self, select: str, title: str) -> None:
        if select not in self._seen:
            self._seen.add(select)
            tree = syntax_tree(select)
            if tree is None:
                _refuse(f"The {title}, which cannot be checked,")
            self.check(tree)

    def _list(self, statement: str) -> list[tuple[str, ...]]:
        if statement not in self._listed:
            self._listed[statement] = self._database.rows(statement)
        return self._listed[statement]


def _sides(kind: str) -> tuple[str, ...]:
    return {"JOIN": ("left", "right"), "PIVOT": ("source",)}.get(kind, ())


def _lower(name: str) -> str:
    """As DuckDB compares names: only ASCII letters have a case."""
    return name.encode().lower().decode()


def _path(node: Tree) -> list[str]:
    return [_lower(part) for part in node["qualified_name"]["path"]]


def _spellings(table: tuple[str, ...], catalog: str, schema: str) -> list[list[str]]:
    """The ways of naming a table by which DuckDB is sure to find it."""
    its_catalog, its_schema, name = map(_lower, table[:3])
    ways = [[its_catalog, its_schema, name]]
    if its_catalog in (_lower(catalog), "system"):
        ways += [[its_schema, name], *([[name]] if its_schema == _lower(schema) else [])]
    if its_schema == (_lower(schema) if its_catalog == _lower(catalog) else "main"):
        ways.append([its_catalog, name])
    return ways


@cache
def _listing() -> list[tuple[str, bool, bool]]:
    with bare_connection() as bare:
        return bare.execute(
            """SELECT lower(function_name), function_type = 'table', bool_or(has_side_effects)
               FROM duckdb_functions() WHERE function_type NOT IN ('macro', 'table_macro', 'pragma') GROUP BY ALL"""
        ).fetchall()


@cache
def _refused_names() -> set[tuple[str, bool]]:
    return {
        (name, is_table)
        for name, is_table, side_effects in _listing()
        if (name not in _TABLE_FUNCTIONS if is_table else name in _HIDE_NAMES)
        or (side_effects and name not in _HARMLESS_SIDE_EFFECTS)
    }


@cache
def _built_in() -> _BuiltIn:
    functions = {
        name for name, is_table, _ in _listing() if not is_table and (name, False) not in _refused_names()
    }
    macros = defaultdict(list)
    with bare_connection() as bare:
        for name, body in bare.execute(_MACROS).fetchall():
            macros[name].append(body)
        types = {name for (name,) in bare.execute("SELECT lower(type_name) FROM duckdb_types()").fetchall()}
    return _BuiltIn(functions | {"unnest", "unlist"}, dict(macros), types)
