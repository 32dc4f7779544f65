"""Split users' SQL into statements, tell what each may do, and run them with errors in our words."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import Enum, auto
from functools import lru_cache
from typing import Any, NamedTuple

import pyarrow as pa

from reachdb.errors import InputError
from reachdb.storage.database import Database, bare_connection, quote, unquote, users_errors
from reachdb.storage.shadow import redirected
from reachdb.storage.sql.variables import fetch_arrow

Tree = dict[str, Any]  # a node of DuckDB's syntax tree

READING_NODES = frozenset({"SELECT_NODE", "SET_OPERATION_NODE", "RECURSIVE_CTE_NODE", "CTE_NODE"})

_LONGEST_REMEMBERED = 2000  # characters of a query
_BLANK = r"(?:\s|--[^\n]*\n|/\*.*?\*/)*+"
_FLAGS = re.IGNORECASE | re.DOTALL
_EXPLAIN = re.compile(rf"{_BLANK}EXPLAIN\b{_BLANK}(?:ANALY[SZ]E\b)?", _FLAGS)
_PIVOT = re.compile(rf"{_BLANK}(?:\(|(?:PIVOT|PIVOT_WIDER|SELECT|FROM|WITH)\b)", _FLAGS)
_COPY_OUT = re.compile(rf'{_BLANK}COPY\s*(?:\(|(?:[\w.]|"[^"]*")+\s+TO\b)', _FLAGS)
_QUERY_HEAD = re.compile(
    rf"{_BLANK}(?:(?:EXPLAIN(?:\s+ANALY[SZ]E)?|DESCRIBE|SUMMARIZE)\b|COPY\s*\()?{_BLANK}"
    rf"(?P<with>WITH\b{_BLANK}(?:RECURSIVE\b)?)?",
    _FLAGS,
)
_OF_A_TABLE = re.compile(
    rf'{_BLANK}(?P<verb>DESCRIBE|SUMMARIZE)\s+(?:TABLE\s+)?(?P<table>\w+|"[^"]+"){_BLANK};?{_BLANK}', _FLAGS
)
_NAMED_ARGUMENT = re.compile(r"""(?::=|=>|\btime"?\s*=)\s*(?:'((?:[^']|'')*)')?""", _FLAGS)
# These run SQL that is given as text. The first does so on a connection of its own, and commits by itself.
RUNS_APART = "json_execute_serialized_sql"
_RUNS_TEXT = re.compile(rf'{RUNS_APART}|\bquery"?{_BLANK}\(', _FLAGS)
_IMPORT = re.compile(r"\b(?:IMPORT|import_database|copy_database)\b", _FLAGS)
_WRITING_WORD = re.compile(r"\b(?:INSERT|UPDATE|DELETE|TRUNCATE|MERGE|COPY)\b", _FLAGS)
_NAME_THEIR_TABLE = {"INSERT", "UPDATE", "DELETE", "MERGE_INTO", "COPY", "CREATE", "ALTER", "SELECT"}
_WRITE_NO_TABLE = {
    *("ANALYZE", "ATTACH", "CALL", "DETACH", "EXPORT", "EXTENSION", "LOAD"),
    *("PRAGMA", "PREPARE", "SET", "VACUUM", "VARIABLE_SET"),
}


class Effect(Enum):
    READS = auto()
    WRITES = auto()  # rows or the catalog, perhaps
    OTHER = auto()  # settings, files and the like, which no transaction undoes
    TRANSACTION = auto()


class Statement(NamedTuple):
    text: str
    kind: str  # DuckDB's name for it
    effect: Effect


def split(query: str) -> list[Statement]:
    if not isinstance(query, str):
        raise InputError(f"The query must be text, not {type(query).__name__}.")
    if "\0" in query or re.search("[\ud800-\udfff]", query):
        raise InputError("The query holds a NUL or invalid Unicode. Pass such text as a parameter.")
    return list((_split if len(query) < _LONGEST_REMEMBERED else _split.__wrapped__)(query))


@lru_cache(256)
def _split(query: str) -> tuple[Statement, ...]:
    with bare_connection() as parser:
        found = [(statement.query, statement.type.name) for statement in parser.extract_statements(query)]
    return tuple(Statement(text, kind, _effect(text, kind)) for text, kind in found)


def check_parameters(parameters: Any) -> None:
    if parameters is not None and (
        isinstance(parameters, str | bytes) or not isinstance(parameters, Sequence | Mapping)
    ):
        raise InputError(f"parameters must be a list or a dict, not {type(parameters).__name__}.")


def only_reads(query: str) -> bool:
    """Whether every statement is a query, which a read-only database can answer. Raises on bad syntax."""
    return all(statement.effect is Effect.READS for statement in split(query))


def may_write_apart(statement: Statement) -> bool:
    """Whether it could write outside the transaction that it runs in, or define something that does."""
    return bool(_RUNS_TEXT.search(statement.text))


def without_explain(text: str) -> str:
    found = _EXPLAIN.match(text)
    return text[found.end() :] if found else text


def syntax_tree(select: str) -> Tree | None:
    """None unless the text is one SELECT statement."""
    with bare_connection() as parser:
        statement = "SELECT json_serialize_sql(?, skip_null := true, skip_empty := true)"
        serialized = parser.execute(statement, [select]).fetchall()[0][0]
    try:
        statements = json.loads(serialized).get("statements", ())
    except RecursionError:
        raise InputError("The query is nested too deeply.") from None
    return statements[0] if len(statements) == 1 else None


def nodes_of(tree: Tree) -> Iterator[Tree]:
    pending: list[Any] = [tree]
    while pending:
        if isinstance(item := pending.pop(), dict):
            yield item
            pending.extend(item.values())
        elif isinstance(item, list):
            pending.extend(item)


def node_type(node: Tree) -> str:
    return kind if isinstance(kind := node.get("type"), str) else ""


def may_write_to(database: Database, statement: Statement, table: str) -> bool:
    """False only if a writing statement cannot touch the table of this quoted and qualified name."""
    return (
        statement.kind not in _NAME_THEIR_TABLE
        or names(statement, table)
        or bool(database.rows("SELECT 1 FROM duckdb_triggers() LIMIT 1"))
    )


def names(statement: Statement, table: str) -> bool:
    """False only if the text cannot name the table of this quoted and qualified name."""
    name = unquote(table)[-1]
    return (
        not re.fullmatch(r"\w+", name, re.ASCII)  # other names have several spellings
        or bool(re.search(rf"\b{name}\b|U&", statement.text, re.IGNORECASE))
    )


def narrowed(statement: Statement, table: str, condition: str) -> Statement:
    """A query in which the table's plain name stands for the rows that meet the condition."""
    if not names(statement, table) or statement.kind not in ("SELECT", "EXPLAIN", "MULTI", "COPY"):
        return statement
    name, text = quote(unquote(table)[-1]), statement.text
    if (whole := _OF_A_TABLE.fullmatch(text)) and whole["table"].lower() in (
        name.lower(),
        name[1:-1].lower(),
    ):
        text = f"{whole['verb']} FROM {name}"
    head = _QUERY_HEAD.match(text)
    assert head
    rows = f"{name} AS NOT MATERIALIZED (FROM {name} WHERE {condition})"
    rest = text[head.end() :]
    try:
        (found,) = split(f"{head[0]} {rows}, {rest}" if head["with"] else f"{head[0]} WITH {rows} {rest}")
    except InputError:
        raise InputError(
            f"This statement would see all of table {name}, and not the rows of the view. Read the table in a query, "
            f"as in COPY (FROM {name}) TO ..., and give no WITH clause its name."
        ) from None
    return found


def named_arguments(statement: Statement, parameters: Any) -> list[str]:
    """The texts that a statement may pass to a function by name, as in `time := 'day'`."""
    if not (found := _NAMED_ARGUMENT.findall(statement.text)):
        return []
    given = parameters.values() if isinstance(parameters, Mapping) else parameters or ()
    return [text.replace("''", "'") for text in found] + [value for value in given if isinstance(value, str)]


def execute(database: Database, statement: Statement, parameters: Any) -> pa.Table:
    text = redirected(database, statement.text)
    with users_errors():
        return database.run_query(lambda connection: fetch_arrow(connection, text, parameters))


@contextmanager
def read_only_transaction(database: Database) -> Iterator[None]:
    """In which temporary tables alone can be written."""
    database.check_no_transaction()
    database.begin("READ ONLY")
    try:
        yield
        database.commit()
    except BaseException:
        database.rollback()
        raise


def _effect(text: str, kind: str) -> Effect:
    if kind == "TRANSACTION":
        return Effect.TRANSACTION
    if _RUNS_TEXT.search(text):
        return Effect.WRITES
    if kind in ("SELECT", "EXPLAIN"):
        # A WITH clause may insert or copy, and EXPLAIN ANALYZE runs what it explains.
        if kind == "SELECT" and not _WRITING_WORD.search(text):
            return Effect.READS
        tree = syntax_tree(without_explain(text))
        return Effect.READS if tree and not any(map(_writes, nodes_of(tree))) else Effect.WRITES
    if kind == "MULTI" and _PIVOT.match(text) and not _WRITING_WORD.search(text):
        return Effect.READS
    if kind == "COPY" and (out := _COPY_OUT.match(text)) and not _WRITING_WORD.search(text, out.end()):
        return Effect.OTHER
    if kind in _WRITE_NO_TABLE and not (kind == "PRAGMA" and _IMPORT.search(text)):
        return Effect.OTHER
    return Effect.WRITES


def _writes(node: Tree) -> bool:
    kind = node_type(node)
    return kind.endswith("_NODE") and kind not in READING_NODES
