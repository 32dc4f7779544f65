"""The index schema: which nodes exist, which is part of the truth, and their bitmaps, which are a cache."""

from typing import NamedTuple

import pyarrow as pa

from reachdb.errors import StorageError
from reachdb.storage.database import INPUT, Database
from reachdb.storage.edge_table import SQL_KEY_TYPES, Columns


class Seal(NamedTuple):
    """What was true when the index was last saved."""

    fingerprint: int
    checksum: int
    edits: int


class IndexStore:
    """Writes run inside the caller's transaction.

    They find the current format. Reads may find an older one, since a read-only opening migrates nothing.
    """

    def __init__(self, database: Database, schema: str) -> None:
        self._database = database
        self.schema = schema  # quoted and qualified

    def version(self) -> int:
        return self._database.rows(f"SELECT max(version) FROM {self.schema}.migrations")[0][0] or 0

    def description(self) -> tuple[Columns, bool]:
        """The columns that are indexed, and whether reachdb created their table."""
        rows = self._database.rows(
            f"SELECT source_column, target_column, weight_column, owns_table FROM {self.schema}.meta"
        )
        if len(rows) != 1 or None in rows[0][:2]:
            raise StorageError(
                f"{self.schema}.meta is damaged. Drop the schema {self.schema} to have it rebuilt."
            )
        return Columns(*rows[0][:3]), rows[0][3]

    def describe(self, columns: Columns, owned: bool) -> None:
        self._database.rows(
            f"INSERT INTO {self.schema}.meta VALUES (?, ?, ?, ?, NULL, NULL, NULL)", [*columns, owned]
        )

    def key_type(self) -> str:
        return "integer" if self._database.rows(f"DESCRIBE {self.schema}.nodes")[0][1] == "BIGINT" else "text"

    def seal(self) -> Seal | None:
        rows = self._database.rows(f"SELECT fingerprint, checksum, edits FROM {self.schema}.meta")
        return Seal(*rows[0]) if rows and None not in rows[0] else None

    def read_nodes(self, key_type: str) -> pa.Table:
        """(key, id, component), with -1 for NULL. Keys that the edge table's type cannot hold are left out."""
        return self._database.arrow(
            f"""SELECT * FROM (SELECT try_cast(key AS {key_type if key_type == "uuid" else SQL_KEY_TYPES[key_type]})
                                      ::{SQL_KEY_TYPES[key_type]} AS key,
                                      coalesce(id, -1) AS id, coalesce(component, -1) AS component
                               FROM {self.schema}.nodes) WHERE key IS NOT NULL"""
        )

    def read_components(self, most_bytes: int) -> pa.Table | None:
        """(id, order, size, bitmap, complete) with no NULLs, or None if the bitmaps are larger than allowed."""
        size = self._database.rows(f"SELECT sum(octet_length(bitmap)) FROM {self.schema}.components")[0][0]
        if (size or 0) > most_bytes:
            return None
        return self._database.arrow(
            f"""SELECT coalesce(id, -1) AS id, coalesce("order", 0) AS "order", coalesce(size, 0) AS size,
                       coalesce(bitmap, ''::BLOB) AS bitmap, coalesce(complete, false) AS complete
                FROM {self.schema}.components"""
        )

    def clear(self, key_type: str) -> None:
        self._database.rows(f"DELETE FROM {self.schema}.nodes; DELETE FROM {self.schema}.components")
        if SQL_KEY_TYPES[self.key_type()] != SQL_KEY_TYPES[key_type]:
            self._database.rows(
                f"ALTER TABLE {self.schema}.nodes ALTER key TYPE {SQL_KEY_TYPES[key_type]} USING NULL"
            )

    def delete_components(self, ids: pa.Array) -> None:
        self._database.run(
            f"DELETE FROM {self.schema}.components WHERE id IN (FROM {INPUT})", pa.table({"id": ids})
        )

    # A node's row is known by its key, since another graph on the table has other ids.

    def delete_nodes(self, keys: pa.Array) -> None:
        self._database.run(
            f"DELETE FROM {self.schema}.nodes WHERE {_exact('key', keys)} IN (FROM {INPUT})",
            pa.table({"key": keys}),
        )

    def update_nodes(self, rows: pa.Table) -> None:
        self._database.run(
            f"""UPDATE {self.schema}.nodes n SET id = i.id, component = i.component FROM {INPUT} i
                WHERE {_exact("n.key", rows["key"])} = i.key""",
            rows,
        )

    def insert(self, table: str, rows: pa.Table) -> None:
        self._database.insert(f"{self.schema}.{table} BY NAME", rows)

    def set_seal(self, seal: Seal) -> None:
        self._database.rows(
            f"UPDATE {self.schema}.meta SET fingerprint = ?, checksum = ?, edits = ?", list(seal)
        )


def _exact(key: str, keys: pa.Array) -> str:
    """The connection's default collation may take two keys for one."""
    return key if pa.types.is_integer(keys.type) else f'{key} COLLATE "binary"'
