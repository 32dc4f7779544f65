"""Which table a name means, as it does to DuckDB, and which schema holds that table's index."""

import re
from itertools import count
from typing import NamedTuple

from reachdb.storage.database import Database, quote
from reachdb.storage.edge_table import folded

_PART = r'(?:"(?:[^"]|"")*"|[^".,]+)'
_INDEX_TABLES = {"components", "meta", "migrations", "nodes"}
_OWNER = "The index of "  # starts the comment on its table `migrations`


class Place(NamedTuple):
    catalog: str
    schema: str
    name: str
    kind: str | None = None  # as in information_schema.tables; None for a table that does not exist

    @property
    def qualified(self) -> str:
        return quote(self.catalog, self.schema, self.name)

    @property
    def usual_index_schema(self) -> str:
        return f"{self.name}_index" if self.schema == "main" else f"{self.schema}_{self.name}_index"

    @property
    def ownership(self) -> str:
        return _OWNER + quote(self.schema, self.name)


class IndexSchema(NamedTuple):
    name: str
    exists: bool


class Catalog:
    """The tables that a connection sees at one moment. Names are compared here, whatever its collation."""

    def __init__(self, database: Database) -> None:
        self._database = database
        listed = database.rows(
            """SELECT database_name, schema_name, table_name, if(temporary, 'LOCAL TEMPORARY', 'BASE TABLE'), comment
               FROM duckdb_tables() UNION ALL
               SELECT database_name, schema_name, view_name, 'VIEW', NULL FROM duckdb_views() WHERE NOT internal
               UNION ALL SELECT database_name, schema_name, NULL, NULL, NULL FROM duckdb_schemas()"""
        )
        shadows = {("temp", "main", shadow.view) for shadow in database.shadows.values()}
        self._tables = {
            _key(*row[:3]): Place(*row[:4]) for row in listed if row[3] and row[:3] not in shadows
        }
        self._comments = {_key(*row[:3]): row[4] for row in listed if row[4]}
        self._schemas = {_key(*row[:2]): row[:2] for row in listed if not row[3]}
        ((catalog, schema, setting),) = database.rows(
            "SELECT current_database(), current_schema(), current_setting('search_path')"
        )
        entries = map(_parts, re.findall(rf"{_PART}(?:\.{_PART})?", setting))
        self._path = [("temp", "main"), *((catalog, *entry)[-2:] for entry in entries), (catalog, "main")]
        self._default = catalog, schema

    def find(self, name: str) -> Place:
        """The table of just that name, or else one that it qualifies. If there is none, where it would be made."""
        parts = _parts(name) if re.fullmatch(rf"{_PART}(?:\.{_PART}){{1,2}}", name) else []
        qualified = self._places(parts) if parts else []
        for place in self._places([name]) + qualified:
            if found := self._tables.get(_key(*place)):
                return found
        for catalog, schema, table in qualified:
            if catalog != "temp" and (home := self._schemas.get(_key(catalog, schema))):
                return Place(home[0], home[1], table)
        return Place(*self._default, name)

    def index_schema(self, place: Place) -> IndexSchema:
        """`sales.edges` and `sales_edges` have the same usual one. The second to come gets one with a number."""
        free = None
        for number in count(1):
            name = place.usual_index_schema + (f"_{number}" if number > 1 else "")
            within = _key(place.catalog, name)
            tables = {key[2] for key in self._tables if key[:2] == within}
            if tables >= {"meta", "migrations"} and self._owns(place, name):
                return IndexSchema(name, exists=True)
            if not tables & _INDEX_TABLES:
                free = free or name
                if number > 1:
                    return IndexSchema(free, exists=False)
        raise AssertionError

    def _places(self, parts: list[str]) -> list[tuple[str, ...]]:
        *qualifiers, name = parts
        if not qualifiers:
            return [(*entry, name) for entry in self._path]
        if len(qualifiers) == 2:
            return [tuple(parts)]
        (qualifier,) = qualifiers
        in_schema = [(catalog, qualifier, name) for catalog, _ in self._path]
        schemas = [schema for catalog, schema in self._path if folded(catalog) == folded(qualifier)]
        return in_schema + [(qualifier, schema, name) for schema in [*schemas, "main"]]

    def _owns(self, place: Place, schema: str) -> bool:
        comment = self._comments.get(_key(place.catalog, schema, "migrations"), "")
        if comment.startswith(_OWNER):
            return folded(comment) == folded(place.ownership)
        # Format 1 does not say. So the nodes must tell, where another table could claim the schema too.
        usual = _key(place.catalog, place.usual_index_schema)
        rivals = [
            other
            for other in self._tables.values()
            if other != place and _key(other.catalog, other.usual_index_schema) == usual
        ]
        return not any(self._fits(other, schema) for other in rivals) or self._fits(place, schema)

    def _fits(self, place: Place, schema: str) -> bool:
        """Whether the table has the columns that are indexed, and no key that the index lacks."""
        index = quote(place.catalog, schema)
        ends = self._database.rows(f"SELECT source_column, target_column FROM {index}.meta")
        columns = (
            {folded(row[0]) for row in self._database.rows(f"DESCRIBE {place.qualified}")}
            if place.kind
            else set()
        )
        if len(ends) != 1 or not columns.issuperset(folded(name or "") for name in ends[0]):
            return False
        unknown = " OR ".join(
            f"{quote(name)}::VARCHAR NOT IN (SELECT key::VARCHAR FROM {index}.nodes)" for name in ends[0]
        )
        return not self._database.rows(f"SELECT 1 FROM {place.qualified} WHERE {unknown} LIMIT 1")


def claim(database: Database, place: Place, schema: str) -> None:
    """Record whose index a schema holds, inside the caller's transaction."""
    comment = place.ownership.replace("'", "''")
    database.rows(f"COMMENT ON TABLE {quote(place.catalog, schema)}.migrations IS '{comment}'")


def _key(*names: str) -> tuple[str, ...]:
    return tuple(map(folded, names))


def _parts(dotted: str) -> list[str]:
    parts = re.findall(_PART, dotted)
    return [part[1:-1].replace('""', '"') if part.startswith('"') else part for part in parts]
