"""The table to which watches write their deltas. It is the application's to read and to prune."""

from copy import copy

import pyarrow as pa

from reachdb.errors import InputError
from reachdb.storage.database import Database, quote, unquote
from reachdb.storage.edge_table import SQL_KEY_TYPES, EdgeTable
from reachdb.storage.names import Catalog


def _columns(key: str) -> dict[str, str]:
    texts = {"watch": "VARCHAR", "change": "VARCHAR"}
    return {
        "commit": "BIGINT",
        **texts,
        "node": key,
        "value": "DOUBLE",
        "nodes": f"{key}[]",
        "error": "VARCHAR",
    }


class LogTable:
    """Its caller has a transaction open."""

    def __init__(self, edges: EdgeTable, name: str) -> None:
        """Find it, or else create it."""
        self._database: Database = edges.database
        self.given_name, self.title = name, quote(name)
        place = Catalog(self._database).find(name)
        self.name = place.qualified
        if place.catalog != unquote(edges.name)[0]:
            raise InputError(
                f"The log {self.title} must be in the database of table {edges.title}, to commit with it."
            )
        if place.kind is None:
            columns = _columns(SQL_KEY_TYPES[edges.key_type])
            listed = ", ".join(f"{quote(column)} {kind}" for column, kind in columns.items())
            self._database.rows(f"CREATE TABLE {self.name} ({listed})")
        found = {row[0]: row[1] for row in self._database.rows(f"DESCRIBE {self.name}")}
        self.has_text_keys = found.get("node") == "VARCHAR"
        wanted = _columns("VARCHAR" if self.has_text_keys else "BIGINT")
        if place.kind == "VIEW" or not wanted.items() <= found.items():
            wanted = _columns(SQL_KEY_TYPES[edges.key_type])
            raise InputError(
                f"{self.title} exists, and is no log: that is a table with the columns "
                f"{', '.join(map(' '.join, wanted.items()))}. Name a new table."
            )

    @property
    def schema(self) -> pa.Schema:
        key, text = pa.string() if self.has_text_keys else pa.int64(), pa.string()
        kinds = pa.int64(), text, text, key, pa.float64(), pa.list_(key), text
        return pa.schema(zip(_columns(""), kinds, strict=True))

    def last_commit(self) -> int:
        return int(self._database.rows(f'SELECT coalesce(max("commit"), 0) FROM {self.name}')[0][0])

    def with_text_keys(self) -> "LogTable":
        """Alter it. This object stays as it is, in case of a rollback."""
        for column, kind in ("node", "VARCHAR"), ("nodes", "VARCHAR[]"):
            self._database.rows(f"ALTER TABLE {self.name} ALTER {column} TYPE {kind}")
        altered = copy(self)
        altered.has_text_keys = True
        return altered
