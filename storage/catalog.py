"""Find the edge table and its index schema in a database, creating and migrating them if need be."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import NamedTuple

from reachdb.errors import InputError, StorageError, call
from reachdb.storage import migrate
from reachdb.storage.database import Database, open_database, quote
from reachdb.storage.edge_table import SQL_KEY_TYPES, Columns, EdgeTable
from reachdb.storage.index_store import IndexStore
from reachdb.storage.names import Catalog, Place, claim

DEFAULT_COLUMNS = Columns("source", "target", "weight")


class Stored(NamedTuple):
    table: EdgeTable
    store: IndexStore | None  # None only when reading a table that has no index of ours
    path: str | None  # of the database file


def find_graph(
    database: Database, name: str, columns: Columns, key_type: str | None, read_only: bool
) -> Stored:
    catalog = Catalog(database)
    place = catalog.find(name)
    schema = catalog.index_schema(place)
    index = IndexStore(database, quote(place.catalog, schema.name))
    version = index.version() if schema.exists else 0
    migrations = migrate.pending(version, f"The index of table {quote(name)}")
    recorded, owned = index.description() if version else (None, place.kind is None)
    if recorded and columns == DEFAULT_COLUMNS:
        columns = recorded
    path, locked = database.rows(
        "SELECT path, readonly FROM duckdb_databases() WHERE database_name = ?", [place.catalog]
    )[0]
    _check_usable(place, read_only, locked)

    table = EdgeTable(database, place.qualified, quote(name), columns, owned, is_view=place.kind == "VIEW")
    if place.kind:
        table.describe()
    describes_others = recorded is not None and not table.has_endpoints(recorded)
    if read_only:
        return Stored(table, index if version and not describes_others else None, path)
    if recorded and describes_others:
        raise InputError(
            f"Table {quote(name)} is indexed from column {quote(recorded.source)} to {quote(recorded.target)}. "
            f"Pass read_only=True to use other columns, or drop the schema {quote(schema.name)} first."
        )

    if place.kind is None:
        with _transaction(database):
            table.create(key_type or (index.key_type() if version else "integer"))
            if not version:
                _migrate(migrations.pop(0), table, index)
                claim(database, place, schema.name)
    for migration in migrations:
        with _transaction(database):
            _migrate(migration, table, index)
            claim(database, place, schema.name)
    return Stored(table, index, path)


def find_indexed(database: Database, catalog: str, schema: str, name: str) -> Stored | None:
    """The graph in exactly this table, as it was last opened for writing, or None. Nothing is changed."""
    found = Catalog(database).index_schema(Place(catalog, schema, name))
    index = IndexStore(database, quote(catalog, found.name))
    if not (found.exists and (version := index.version())):
        return None
    migrate.pending(version, f"The index of table {quote(name)}")
    table = EdgeTable(
        database, quote(catalog, schema, name), quote(name), *index.description(), is_view=False
    )
    if not table.exists():
        return None
    table.describe()
    return Stored(table, index, None)


def require_table(path: str, name: str) -> None:
    """Raise unless the file exists and has this table, for work that must create neither."""
    with closing(open_database(path, read_only=True)) as database:
        _check_usable(Catalog(database).find(name), read_only=True, locked=True)


def _migrate(migration: migrate.Migration, table: EdgeTable, index: IndexStore) -> None:
    migrate.apply(table.database, migration, index.schema, SQL_KEY_TYPES[table.key_type])
    if migration.version == 1:
        index.describe(table.columns, table.owned)


@contextmanager
def _transaction(database: Database) -> Iterator[None]:
    database.check_no_transaction()
    database.begin()
    try:
        yield
        database.commit()
    except BaseException:
        database.rollback()
        raise


def _check_usable(place: Place, read_only: bool, locked: bool) -> None:
    name = quote(place.name)
    if read_only and place.kind is None:
        raise InputError(
            f"The database has no table {name}. " + call("name_table", "Name the table that holds the edges.")
        )
    if not read_only and locked:
        raise StorageError("The connection is read-only. Pass read_only=True.")
    if not read_only and place.kind not in (None, "BASE TABLE"):
        raise InputError(
            f"{name} is a view or a temporary table, which reachdb can only read. Pass read_only=True."
        )
