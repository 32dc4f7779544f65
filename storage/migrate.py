"""Bring an index schema to the current format: each numbered SQL file in one transaction with its record."""

import re
from importlib import resources
from typing import NamedTuple

from reachdb.errors import StorageError
from reachdb.storage.database import Database, quote, unquote


class Migration(NamedTuple):
    version: int
    name: str
    sql: str


def known_migrations() -> list[Migration]:
    files = [file for file in resources.files("reachdb.migrations").iterdir() if file.name.endswith(".sql")]
    return sorted(
        Migration(int(file.name[:3]), file.name, file.read_text(encoding="utf-8")) for file in files
    )


def pending(stored_version: int, schema: str) -> list[Migration]:
    """The migrations that a schema of this version lacks. Raises if the version is from the future."""
    known = known_migrations()
    if stored_version > known[-1].version:
        raise StorageError(
            f"{schema} has format version {stored_version}, and this reachdb reads up to {known[-1].version}. "
            "Upgrade reachdb. The database was left as it is."
        )
    return [migration for migration in known if migration.version > stored_version]


def apply(database: Database, migration: Migration, index: str, key_type: str) -> None:
    """Run one migration and record it, inside the caller's transaction."""
    values = {"index": index, "schema": quote(unquote(index)[-1]), "key_type": key_type}
    database.rows(f"CREATE SCHEMA IF NOT EXISTS {index}")
    database.rows(
        f"CREATE TABLE IF NOT EXISTS {index}.migrations (version INTEGER, name VARCHAR, applied_at TIMESTAMPTZ)"
    )
    statements = re.sub(r"^--.*$", "", migration.sql, flags=re.MULTILINE)
    database.rows(re.sub(r"\{(\w+)\}", lambda found: values[found[1]], statements))
    database.rows(f"INSERT INTO {index}.migrations VALUES (?, ?, now())", [migration.version, migration.name])
