"""Read columns that memory lacks, for rows as memory has them, and without writing the table first.

The table has the rows of some earlier mark. On its own connection that is the last flush; on a spare one, the
last commit. Rows that existed then are read there, and later ones are made of the values that they were given.
"""

from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa

from reachdb.engine.arrays import Ints
from reachdb.errors import InputError, ReachDBError, call
from reachdb.live.table_sync import Difference, TableSync
from reachdb.model.change import Mark
from reachdb.model.replica import Replica
from reachdb.model.values import ColumnValues
from reachdb.storage import row_access
from reachdb.storage.columns import Plain, TableColumn
from reachdb.storage.database import Database
from reachdb.storage.edge_table import EdgeTable
from reachdb.storage.row_access import PLAIN_TYPES, Origin
from reachdb.text import listed

COPY = "reachdb_copy"  # the name under which a spare connection may be given the table as it is now


class RowReader:
    def __init__(self, table: EdgeTable, replica: Replica, sync: TableSync, spare: Database | None) -> None:
        self._table, self._replica, self._sync = table, replica, sync
        self._origin, self._mark = Origin(spare or table.database, table.name), sync.written
        if spare and COPY in spare.registered:
            self._origin = Origin(spare, COPY)
        elif spare and sync.has_unlogged_values:
            raise InputError(
                "A SQL function cannot see all that its own transaction has written to the edge table. "
                "Call it through g.sql, by its own name and with constant options, or commit first."
            )
        elif spare:
            self._mark = Mark()

    def columns(self, lacking: list[TableColumn]) -> list[ColumnValues]:
        """Their values for all rows, also for those that an undo may bring back, from one reading of the table.

        Memory keeps them, unless they are generated, which lets any write change them.
        """
        found, rows, _ = self._compare(lacking, strict=False)
        read = [
            self._by_row(column, plain, rows)
            for column, plain in zip(lacking, found.columns[-len(lacking) :], strict=True)
        ]
        for values in read:
            if (name := values.column.name) not in self._table.generated(self._origin.database):
                self._replica.columns[name] = values
                if self._sync.is_uncommitted:
                    self._sync.tentative.append(name)
        return read

    def _by_row(self, column: TableColumn, stored: pa.ChunkedArray, rows: Ints) -> ColumnValues:
        values = ColumnValues(column, len(self._replica.rows.source))
        known = slice(None) if rows.min(initial=0) >= 0 else rows >= 0
        values.copy_from(rows[known], ColumnValues.of(column, stored), known)
        changes = self._replica.since(self._mark).rows()
        added = changes.rows[np.isnan(changes.before)]
        if column.name in self._table.generated(self._origin.database):
            added = changes.rows[~np.isnan(changes.after)]
            plain = [column.plain(value) for value in self.fetch(added)[column.name].to_pylist()]
        else:
            plain = self._given(column, added)
        for row, value in zip(added.tolist(), plain, strict=True):
            values.put(row, value)
        return values

    def fetch(self, rows: Ints) -> pa.Table:
        """All columns of these rows, which exist."""
        rows, places = np.unique(rows, return_inverse=True)
        changes, before = self._replica.since(self._mark).rows(), self._replica.rows.weight[rows]
        _, ours, theirs = np.intersect1d(rows, changes.rows, assume_unique=True, return_indices=True)
        before[ours] = changes.before[theirs]
        old = ~np.isnan(before)
        parts = [self._stored(rows[old], before[old])] if old.any() else []
        parts += [self._added(rows[~old])] if not (len(rows) and old.all()) else []
        return pa.concat_tables(parts).take(np.argsort(np.argsort(~old, kind="stable"))[places])

    def check(self) -> None:
        found, rows, missing = difference = self._compare([], strict=True)
        if not difference.is_empty:
            new = found.filter(rows < 0)[:4]
            raise _stale(
                self._sync.pairs_of(missing)
                + list(zip(*new.select([1, 2]).to_pydict().values(), strict=True))
            )

    def _compare(self, more: list[TableColumn], strict: bool) -> Difference:
        found = row_access.read(self._table, self._sync.others + more, self._origin, strict=strict)
        return self._sync.locate(found, self._mark)

    def _stored(self, rows: Ints, weights: np.ndarray) -> pa.Table:
        for last_try in False, True:
            wanted = self._sync.as_stored(rows, weights)
            found = row_access.select(
                self._table, self._origin, wanted, self._sync.others, self._replica.rows.weight[rows]
            )
            places = found.column(0).to_numpy()
            if len(absent := np.setdiff1d(np.arange(len(rows)), places)) == 0:
                break
            if last_try:
                raise _stale(self._sync.pairs_of(rows[absent]))
            self._compare([], strict=False)
        order = np.argsort(places, kind="stable")
        if len(places) > len(rows):  # with no rowid to go by, equal rows each find all of them
            order = order[places[order].searchsorted(np.arange(len(rows))) + _ranks_among_equals(wanted)]
        return found.remove_column(0).take(order)

    def _added(self, rows: Ints) -> pa.Table:
        found = row_access.as_inserted(self._table, self._origin.database, *self.as_given(rows))
        return found.remove_column(0).take(np.argsort(found.column(0).to_numpy()))

    def as_given(self, rows: Ints) -> tuple[pa.Table, list[TableColumn]]:
        """Rows that the table has not got, with all further columns that are not generated, and those columns."""
        table = self._table
        generated = table.generated(self._origin.database)
        others = [
            one for one in table.described.values() if not table.role_of(one) and one.name not in generated
        ]
        data = {**self._replica.ends_of(rows), "weight": self._replica.rows.weight[rows]}
        for place, column in enumerate(others):
            data[f"other_{place}"] = pa.array(self._given(column, rows), PLAIN_TYPES[column.form])
        return pa.table(data), others

    def _given(self, column: TableColumn, rows: Ints) -> list[Plain]:
        """What these added rows have in a column. A default is worked out once, and then given to the table."""
        given, name = self._sync.new_values, column.name
        if column.default is not None:
            lacking = [row for row in rows.tolist() if name not in given.get(row, ())]
            for row, value in zip(
                lacking, row_access.defaults(column, len(lacking), self._origin.database), strict=True
            ):
                given[row] = {**given.get(row, {}), name: value}
        return [given[row].get(name) if row in given else None for row in rows.tolist()]


def _ranks_among_equals(rows: pa.Table) -> list[int]:
    seen: Counter[tuple[object, ...]] = Counter()
    ranks = []
    for row in zip(*rows.to_pydict().values(), strict=True):
        ranks.append(seen[row])
        seen[row] += 1
    return ranks


def _stale(pairs: list[Any]) -> ReachDBError:
    return ReachDBError(
        f"The table differs from the graph in memory, as at {listed(list(dict.fromkeys(pairs)))}. "
        + call("refresh", "Call refresh().")
    )
