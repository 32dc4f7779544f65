"""The closure as plain tables, with macros in pure SQL that any DuckDB client can call.

Nothing tells a database who has changed a table, so every query that uses a macro first compares a
digest of the edges and nodes with the one that was published.
"""

from collections.abc import Iterable

import pyarrow as pa

from reachdb.errors import InputError
from reachdb.storage.database import INPUT, quote, unquote
from reachdb.storage.edge_table import SQL_KEY_TYPES, EdgeTable
from reachdb.storage.index_store import IndexStore
from reachdb.storage.sql.macros import KEY_TYPES, PUBLISHED

_STALE = (
    "The graph has changed since its closure was published. Publish it again, with reachdb publish or "
    "g.publish()."
)
# hash() is quick but may change between versions of DuckDB. A client that fails this probe uses MD5.
_PROBE = "hash(hash(1::BIGINT, 'the text of a long key'))"

# A macro's arguments are pasted into its body, where any name of ours would capture a column of the
# caller's. Hence the odd names. Each end has its own subquery, or DuckDB would first pair all nodes.
_HAS_PATH = """(u, v) AS CASE WHEN (FROM {current}) THEN (
    SELECT bool_or(reachdb_to BETWEEN reachdb_first AND reachdb_last)
    FROM (SELECT (SELECT reachdb_u_component FROM {nodes} reachdb_u(reachdb_u_key, reachdb_u_id, reachdb_u_component)
                  WHERE reachdb_u_key = u{cast}) AS reachdb_from,
                 (SELECT reachdb_v_id FROM {nodes} reachdb_v(reachdb_v_key, reachdb_v_id, reachdb_v_component)
                  WHERE reachdb_v_key = v{cast}) AS reachdb_to) reachdb_ends
    JOIN {ranges} reachdb_r(reachdb_owner, reachdb_first, reachdb_last) ON reachdb_owner = reachdb_from
    ) ELSE error('{stale}') END"""
# One list, unnested, since a check in a join or a filter is skipped when another part has no rows.
_DESCENDANTS = """(n) AS TABLE SELECT unnest(CASE WHEN (FROM {current}) THEN (
    SELECT list(reachdb_v_key)
    FROM (SELECT reachdb_u_id, unnest(range(reachdb_first, reachdb_last + 1)) AS reachdb_reached
          FROM {nodes} reachdb_u(reachdb_u_key, reachdb_u_id, reachdb_from),
               {ranges} reachdb_r(reachdb_owner, reachdb_first, reachdb_last)
          WHERE reachdb_u_key = n{cast} AND reachdb_owner = reachdb_from) reachdb_ids,
         {nodes} reachdb_v(reachdb_v_key, reachdb_to, reachdb_v_component)
    WHERE reachdb_to = reachdb_reached AND reachdb_to <> reachdb_u_id) ELSE error('{stale}') END) AS node"""


class Publisher:
    """Writes inside the caller's transaction."""

    def __init__(self, table: EdgeTable, index: IndexStore, prefix: str) -> None:
        self._table, self._database, self._index = table, table.database, index.schema
        self._catalog, self._schema, name = unquote(table.name)
        self._macros = {f"{prefix}has_path": _HAS_PATH, f"{prefix}descendants": _DESCENDANTS}
        # What is stored must not name the catalog, which is called after the file.
        self._edges, self._inner = quote(self._schema, name), quote(unquote(index.schema)[1])
        self._comment = f"{PUBLISHED} from {self._inner}"

    def check_names(self) -> None:
        taken = self._database.rows(
            """SELECT function_name FROM duckdb_functions() WHERE database_name = ? AND schema_name = ?
               AND lower(function_name) IN ? AND comment IS DISTINCT FROM ?""",
            [self._catalog, self._schema, [name.lower() for name in self._macros], self._comment],
        )
        if taken:
            raise InputError(
                f"The database has another macro called {taken[0][0]}. Drop it, or open the graph with a prefix."
            )

    def write(self, nodes: pa.Table, ranges: Iterable[pa.Table]) -> int:
        """Replace what is published. Returns the number of ranges."""
        database, index, count = self._database, self._index, 0
        database.run(
            f"""CREATE OR REPLACE TABLE {index}.published_nodes AS
                SELECT key::{KEY_TYPES[self._table.key_type]} AS node, id, component FROM {INPUT}""",
            nodes,
        )
        database.rows(
            f"CREATE OR REPLACE TABLE {index}.published_ranges (component INTEGER, first_id INTEGER, last_id INTEGER)"
        )
        for part in ranges:
            database.insert(f"{index}.published_ranges", part)
            count += len(part)
        self._seal()
        self._create_macros()
        return count

    def _seal(self) -> None:
        # The index's own nodes are written at the commit, and will then be these.
        key = SQL_KEY_TYPES[self._table.key_type]
        published = f"(SELECT node::{key} AS key FROM {self._index}.published_nodes)"
        ((probe, quick, portable),) = self._database.rows(
            f"SELECT {_PROBE}, ({self._digest(published, True)}), ({self._digest(published, False)})"
        )
        present = f"{self._inner}.nodes"
        self._database.rows(
            f"""CREATE OR REPLACE VIEW {self._index}.published_is_current AS
                SELECT bool_or(same) AS is_current FROM (
                    SELECT digest = '{quick}' AS same FROM ({self._digest(present, True)}) WHERE {_PROBE} = {probe}
                    UNION ALL
                    SELECT digest = '{portable}' FROM ({self._digest(present, False)}) WHERE {_PROBE} <> {probe})"""
        )

    def _digest(self, nodes: str, quick: bool) -> str:
        """A query for one text that stands for the sets of pairs and of nodes."""
        source, target = map(quote, self._table.columns[:2])
        key = "key"
        if self._table.key_type == "text":  # whatever the column's or the client's collation
            source, target, key = (f'({name}::VARCHAR COLLATE "binary")' for name in (source, target, key))
        if quick:
            pair, node = f"hash(hash({source}, {target}))", f"hash({key})"
        else:
            pair = f"md5_number_lower(concat(md5({source}::VARCHAR), '>', md5({target}::VARCHAR)))"
            node = f"md5_number_lower({key}::VARCHAR)"
        return f"""SELECT concat((SELECT sum(DISTINCT {pair}) FROM {self._edges}), ' ',
                                 (SELECT sum(DISTINCT {node}) FROM {nodes})) AS digest"""

    def _create_macros(self) -> None:
        names = {name: f"{self._inner}.published_{name}" for name in ("nodes", "ranges")}
        cast = '::VARCHAR COLLATE "binary"' if self._table.key_type == "text" else ""
        comment = self._comment.replace("'", "''")
        for name, template in self._macros.items():
            macro = quote(self._catalog, self._schema, name)
            body = template.format(
                **names, current=f"{self._inner}.published_is_current", cast=cast, stale=_STALE
            )
            self._database.rows(f"CREATE OR REPLACE MACRO {macro}{body}")
            kind = "MACRO TABLE" if template is _DESCENDANTS else "MACRO"
            self._database.rows(f"COMMENT ON {kind} {macro} IS '{comment}'")
