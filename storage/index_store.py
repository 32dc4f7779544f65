"""The index schema: which nodes exist, which is part of the truth, and their bitmaps, which are a cache."""

import zlib
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from reachdb.errors import StorageError
from reachdb.storage.database import INPUT, Database
from reachdb.storage.edge_table import SQL_KEY_TYPES, Columns

_ARRAY_ROWS = pa.schema(
    {"name": pa.string(), "part": pa.int32(), "checksum": pa.int64(), "data": pa.large_binary()}
)


class Seal(NamedTuple):
    """What was true when the index was last saved."""

    fingerprint: int
    checksum: int
    edits: int
    ids: int | None = None  # how many there were. Format 1 has neither this nor the next
    bitmap_bytes: int | None = None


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
            f"""INSERT INTO {self.schema}.meta (source_column, target_column, weight_column, owns_table)
                VALUES (?, ?, ?, ?)""",
            [*columns, owned],
        )

    def key_type(self) -> str:
        return "integer" if self._database.rows(f"DESCRIBE {self.schema}.nodes")[0][1] == "BIGINT" else "text"

    def holds(self, key_type: str) -> bool:
        """False once another client has given the edge table the other type of key."""
        return SQL_KEY_TYPES[self.key_type()] == SQL_KEY_TYPES[key_type]

    def seal(self) -> Seal | None:
        rows = self._database.arrow(f"FROM {self.schema}.meta").to_pylist()
        values: list[Any] = [rows[0].get(name) for name in Seal._fields] if rows else [None]
        return None if None in values[:3] else Seal(*values)

    def set_seal(self, seal: Seal) -> None:
        changes = ", ".join(f"{name} = ?" for name in Seal._fields)
        self._database.rows(f"UPDATE {self.schema}.meta SET {changes}", list(seal))

    def clear(self, key_type: str) -> None:
        self._database.rows(f"DELETE FROM {self.schema}.nodes; DELETE FROM {self.schema}.components")
        if not self.holds(key_type):
            self._database.rows(
                f"ALTER TABLE {self.schema}.nodes ALTER key TYPE {SQL_KEY_TYPES[key_type]} USING NULL"
            )

    def insert(self, table: str, rows: pa.Table) -> None:
        self._database.insert(f"{self.schema}.{table} BY NAME", rows)

    # Nodes. A row is known by its key, since another graph on the table has other ids.

    def read_nodes(self, key_type: str) -> pa.Table:
        """(key, id, component), with -1 for NULL. Keys that the edge table's type cannot hold are left out."""
        return self._nodes(key_type, ", coalesce(id, -1) AS id, coalesce(component, -1) AS component")

    def read_keys(self, key_type: str) -> pa.ChunkedArray:
        return self._nodes(key_type, "")["key"]

    def _nodes(self, key_type: str, further_columns: str) -> pa.Table:
        stored = SQL_KEY_TYPES[key_type]
        key = f"try_cast(key AS {key_type if key_type == 'uuid' else stored})::{stored}"
        return self._database.arrow(
            f"SELECT * FROM (SELECT {key} AS key{further_columns} FROM {self.schema}.nodes) WHERE key IS NOT NULL"
        )

    def add_keys(self, keys: pa.Array) -> None:
        """Add nodes that have no ids yet."""
        if len(keys) == 1:
            self._database.rows(f"INSERT INTO {self.schema}.nodes (key) VALUES (?)", keys.to_pylist())
        else:
            self._database.insert(f"{self.schema}.nodes (key)", pa.table({"key": keys}))

    def delete_keys(self, keys: pa.Array) -> None:
        delete = f"DELETE FROM {self.schema}.nodes WHERE {_exact('key', keys)}"
        if len(keys) == 1:
            self._database.rows(f"{delete} = ?", keys.to_pylist())
        else:
            self._database.run(f"{delete} IN (FROM {INPUT})", pa.table({"key": keys}))

    def insert_nodes(self, rows: pa.Table) -> None:
        """In the order of their keys, so that DuckDB's zone maps spare `delete_keys` all but one row group."""
        self._database.insert(f"{self.schema}.nodes BY NAME", rows, order="key")

    def update_nodes(self, rows: pa.Table) -> None:
        self._database.run(
            f"""UPDATE {self.schema}.nodes n SET id = i.id, component = i.component FROM {INPUT} i
                WHERE {_exact("n.key", rows["key"])} = i.key""",
            rows,
        )

    # Components

    def bitmap_bytes(self, seal: Seal) -> int:
        if seal.bitmap_bytes is not None:
            return seal.bitmap_bytes
        return (
            self._database.rows(f"SELECT sum(octet_length(bitmap)) FROM {self.schema}.components")[0][0] or 0
        )

    def read_components(self, take: Callable[[pa.Table], None]) -> None:
        """Pass on pieces of (id, order, size, complete, bitmap), with no NULLs."""
        self._database.stream(
            f"""SELECT coalesce(id, -1) AS id, coalesce("order", 0) AS "order", coalesce(size, 0) AS size,
                       coalesce(complete, false) AS complete, coalesce(bitmap, ''::BLOB) AS bitmap
                FROM {self.schema}.components""",
            take,
        )

    def delete_components(self, ids: pa.Array) -> None:
        self._database.run(
            f"DELETE FROM {self.schema}.components WHERE id IN (FROM {INPUT})", pa.table({"id": ids})
        )

    # Arrays

    def read_array(self, name: str) -> list[NDArray[np.uint8]] | None:
        """Its parts, or None if one is missing or damaged, or if the format has no arrays."""
        if self.version() < 2:
            return None
        table = self._database.arrow(
            f"SELECT part, checksum, coalesce(data, ''::BLOB) AS data FROM {self.schema}.arrays WHERE name = ?",
            [name],
        )
        sound = {
            part.as_py(): np.frombuffer(data.as_buffer(), np.uint8)
            for part, checksum, data in zip(*table.columns, strict=True)
            if zlib.crc32(data.as_buffer()) == checksum.as_py()
        }
        return [sound[part] for part in range(len(table))] if set(sound) == set(range(len(table))) else None

    def write_array(self, name: str, parts: Iterable[NDArray[np.uint8]]) -> None:
        """Replace an array, by writing the parts that have changed."""
        database, arrays = self._database, f"{self.schema}.arrays"
        before = database.rows(f"SELECT part, checksum FROM {arrays} WHERE name = ?", [name])
        checksums = dict(before) if len(dict(before)) == len(before) else {}
        kept, changed = [], []
        for part, data in enumerate(parts):
            if checksums.get(part) == (checksum := zlib.crc32(data.data)):
                kept.append(part)
            else:
                changed.append({"name": name, "part": part, "checksum": checksum, "data": data.tobytes()})
        if len(kept) < len(before):
            database.rows(
                f"DELETE FROM {arrays} WHERE name = ? AND list_contains(?, part) IS NOT TRUE", [name, kept]
            )
        if changed:
            self.insert("arrays", pa.Table.from_pylist(changed, _ARRAY_ROWS))


def _exact(key: str, keys: pa.Array) -> str:
    """The connection's default collation may take two keys for one."""
    return key if pa.types.is_integer(keys.type) else f'{key} COLLATE "binary"'
