"""Tell from a user's statement whether RETURNING would name all rows of the edge table that it writes.

DuckDB parses only SELECT for us, so this reads the text. Whatever it does not fully understand is
uncertain, and the caller then compares the whole table.
"""

import re
from typing import Any, NamedTuple

import pyarrow as pa

from reachdb.storage import row_access
from reachdb.storage.database import Database, unquote, users_errors
from reachdb.storage.edge_table import EdgeTable, folded
from reachdb.storage.row_access import Others
from reachdb.storage.sql.statements import Statement
from reachdb.storage.sql.variables import fetch_numpy

_FLAGS = re.IGNORECASE | re.DOTALL | re.ASCII
_PIECE = re.compile(r'''\'[^']*'|--[^\r\n]*|/\*(?:(?!/\*).)*?\*/|"(?P<name>(?:[^"]|"")*)"''', _FLAGS)
_NAME = r"\w+(?:\s*\.\s*\w+){0,2}"
_HEAD = re.compile(rf"\s*(?:INSERT\s+INTO|UPDATE|DELETE\s+FROM)\s+({_NAME})(?=[\s(;]|$)(?!\s*\.)", _FLAGS)
_HIDING = re.compile(r"\\|\$\w*\$|U&", _FLAGS)  # ways to quote that `_PIECE` does not know
_UNCERTAIN = re.compile(
    r"/\*|\b(?:RETURNING|CONFLICT|INSERT|UPDATE|DELETE|MERGE|COPY|query|json_execute\w*)\b", _FLAGS
)
_ASSIGNMENTS = re.compile(r"\bSET\b(?:(.*)\bWHERE\b|(.*))", _FLAGS)


class RowWrite(NamedTuple):
    kind: str  # INSERT, DELETE, or an UPDATE that leaves the ends of its rows alone
    text: str  # the same statement, which returns those rows
    schema: pa.Schema

    def run(self, database: Database, parameters: Any) -> pa.Table:
        """The rows written, as `row_access` would read them. By way of Arrow, a write takes three times as long."""
        with users_errors():
            columns = database.run_query(lambda connection: fetch_numpy(connection, self.text, parameters))
        return pa.table(list(columns.values()), schema=self.schema)


class RowWrites:
    """For one edge table. What it learns of the catalog holds until another statement could have changed that."""

    def __init__(self, table: EdgeTable) -> None:
        self._table = table
        self._epoch: int | None = None
        self._certain: dict[str, bool] = {}  # by the name that a statement gave
        self._last: tuple[object, RowWrite | None] = (
            None,
            None,
        )  # an answer of `of`, and all that it depends on

    def of(self, statement: Statement, others: Others) -> RowWrite | None:
        """None if it is uncertain. Call it inside a transaction that has just been checked."""
        asked = statement, list(others), self._table.database.epoch, self._table.described
        if asked != self._last[0]:
            self._last = asked, self._of(statement, others)
        return self._last[1]

    def _of(self, statement: Statement, others: Others) -> RowWrite | None:
        table, text = self._table, statement.text
        if statement.kind not in ("INSERT", "UPDATE", "DELETE") or _HIDING.search(text):
            return None
        bare = _PIECE.sub(_blanked, text)
        head = _HEAD.match(bare)
        if not head or _UNCERTAIN.search(bare, head.end()) or not self._names_the_table(head[1]):
            return None
        if statement.kind == "UPDATE" and self._may_move_rows(bare):
            return None
        end = len(bare.rstrip("; \t\r\n"))
        returning = f"{text[:end]}\nRETURNING {row_access.values(table, others)}"
        return RowWrite(statement.kind, returning, row_access.schema_of(table, others))

    def _may_move_rows(self, bare: str) -> bool:
        found, ends = _ASSIGNMENTS.search(bare), self._table.columns[:2]
        if (
            not found
            or self._table.generated()
            or not all(re.fullmatch(r"\w+", name, _FLAGS) for name in ends)
        ):
            return True
        return bool(re.search(rf"\b(?:{'|'.join(ends)})\s*[=,)]", found[1] or found[2] or "", _FLAGS))

    def _names_the_table(self, name: str) -> bool:
        database = self._table.database
        if self._epoch != database.epoch:
            self._epoch, self._certain = database.epoch, {}
        if name not in self._certain:
            *qualifiers, last = re.findall(r"\w+", folded(name))
            found = database.rows(
                """SELECT table_catalog, table_schema, table_name, table_schema IN current_schemas(true)
                   FROM information_schema.tables WHERE lower(table_name) = ?
                   UNION ALL SELECT '', '', 'a trigger', true FROM duckdb_triggers()""",
                [last],
            )
            meant = [
                list(map(folded, place))
                for *place, on_path in found
                if not place[0] or (set(qualifiers) <= set(map(folded, place)) if qualifiers else on_path)
            ]
            self._certain[name] = meant == [list(map(folded, unquote(self._table.name)))]
        return self._certain[name]


def _blanked(found: re.Match[str]) -> str:
    """A piece of the same length: a plain name without its quotes, a comment as blanks, and other text as 0s."""
    piece, name = found[0], found["name"]
    if name is not None:
        return f" {name} " if re.fullmatch(r"\w+", name, _FLAGS) else "0" * len(piece)
    return ("0" if piece[0] == "'" else " ") * len(piece)
