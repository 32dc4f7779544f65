"""Keep the edge table and a replica's rows equal, in both directions, at the cost of what has changed.

The table lags behind memory. It has the rows as they were at the mark `written`, and `flush` brings it up
to date by their hints. Where a hint or a value turns out wrong, all of the table is read and matched with
the rows that it should have. That renews the hints, and shows what others have written.

Rows that agree in their ends, their weight and all columns in memory are interchangeable: no edit can
tell them apart, so it does not matter which of them is matched with which.
"""

from collections import defaultdict
from collections.abc import Mapping
from copy import copy
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from reachdb.engine.arrays import Floats, Ints, Longs, ids_where, packed, unpacked
from reachdb.engine.matching import Items, matches
from reachdb.engine.rows import ABSENT, rows_of_pairs
from reachdb.errors import StorageError, call
from reachdb.live.hints import Extent, Hints
from reachdb.model.change import Mark, RowChanges
from reachdb.model.keys import Node
from reachdb.model.replica import Replica
from reachdb.model.values import ColumnValues
from reachdb.storage import row_access
from reachdb.storage.columns import Plain, TableColumn
from reachdb.storage.edge_table import EdgeTable
from reachdb.storage.fitting import Fitted
from reachdb.storage.row_access import NO_HINT, PLAIN_TYPES
from reachdb.text import listed

_ODD = 0x2545F4914F6CDD1D  # mixes the digests of several columns


class ConflictError(StorageError):
    """Another writer has changed rows that edits depend on. Nothing of those edits has been written."""


class Difference(NamedTuple):
    """Between some rows of the table and those that memory expects there."""

    found: pa.Table
    rows: Ints  # for each row found, its number, or -1 if memory lacks it
    missing: Ints  # expected but not found

    @property
    def is_empty(self) -> bool:
        return not len(self.missing) and self.rows.min(initial=0) >= 0


class TableSync:
    """Its caller holds the lock and, around what writes, a DuckDB transaction."""

    def __init__(self, table: EdgeTable, replica: Replica, hints: Hints) -> None:
        self._table, self._replica = table, replica
        self.written = Mark()
        # What the added rows were given, until they are committed.
        self.new_values: dict[int, Mapping[str, Plain]] = {}
        self._hints = hints
        self._end = self._committed_end = 0  # the rowid that the next committed row gets, as far as we know
        self._inserted = 0  # by the open transaction, which has deleted all but
        self._surviving = 0
        self.tentative: list[str] = []  # columns in memory whose values are those of the open transaction
        self._all_rows_may_be_new = hints.extent_at_first.surviving > 0
        # Whether the open transaction has written values that the log and `new_values` do not tell.
        self.has_unlogged_values = self._all_rows_may_be_new
        self._note(hints.extent_at_first)
        self._committed_end = self._end

    @property
    def others(self) -> list[TableColumn]:
        """The columns that are in memory."""
        return [values.column for values in self._replica.columns.values()]

    @property
    def is_behind(self) -> bool:
        return self.written.rows < self._replica.rows.logged

    @property
    def is_uncommitted(self) -> bool:
        """Whether the table has rows that another connection cannot see."""
        return self.written.rows > 0 or self.has_unlogged_values

    def frozen(self, table: EdgeTable, replica: Replica, as_committed: bool) -> "TableSync":
        """For a frozen copy of the replica, from which `as_committed` takes the open transaction's columns."""
        twin = copy(self)
        twin._table, twin._replica, twin._hints = table, replica, self._hints.copy()
        twin.new_values, twin.tentative = dict(self.new_values), list(self.tentative)
        if as_committed:
            given = twin.new_values
            twin.rolled_back()
            twin.new_values = given
        return twin

    # From memory to the table

    def flush(self, in_doubt: bool = False) -> Difference | None:
        """Write the edits. `in_doubt` tells that the application may have written between them.

        Returns what others have written, if the whole table had to be read.
        """
        table, others = self._table, self.others
        changes = self._replica.since(self.written).rows()
        existed, exists = ~np.isnan(changes.before), ~np.isnan(changes.after)
        outside = None
        if in_doubt or (
            existed.any() and not self._hints_hold(changes.rows[existed], changes.before[existed])
        ):
            outside = self.compare(strict=False)
            self._refuse_conflict(outside, changes, in_doubt)
        gone, altered = existed & ~exists, existed & exists
        hit = 0
        if gone.any():
            hit += row_access.delete(table, self.as_stored(changes.rows[gone], changes.before[gone]), others)
            self._surviving -= int((self._hints[changes.rows[gone]] < NO_HINT).sum())
        if altered.any():
            rows = self.as_stored(changes.rows[altered], changes.before[altered])
            hit += row_access.update(table, rows, others, changes.after[altered])
        if hit != existed.sum():
            raise StorageError(f"Table {table.title} changed while it was written, as by a trigger.")
        if (exists & ~existed).any():
            self._insert(changes.added)
        self.written = self._replica.mark()
        return outside

    def insert_batch(self, rows: pa.Table, other: list[Fitted]) -> None:
        """Add rows to the table, which must be up to date, and then to memory."""
        self.adopt_inserted(row_access.insert_batch(self._table, rows, other, self.others))

    def adopt_inserted(self, found: pa.Table) -> None:
        self._hint_as_inserted(self._add(found))
        self.written, self.has_unlogged_values = self._replica.mark(), True

    def _insert(self, rows: Ints) -> None:
        self.has_unlogged_values |= any(
            column.has_varying_default for column in self._table.described.values()
        )
        groups: dict[tuple[str, ...], Any] = {(): rows}
        if self.new_values:
            groups = defaultdict(list)
            for row in rows.tolist():
                groups[tuple(self.new_values.get(row, ()))].append(row)
        for names, group in groups.items():
            some, others = np.asarray(group, np.int32), [self._table.column(name) for name in names]
            data = {**self._replica.ends_of(some), "weight": self._replica.rows.weight[some]}
            for place, (name, column) in enumerate(zip(names, others, strict=True)):
                data[f"other_{place}"] = pa.array(
                    [self.new_values[row][name] for row in group], PLAIN_TYPES[column.form]
                )
            row_access.insert(self._table, pa.table(data), others)
            self._hint_as_inserted(some)

    def as_stored(self, rows: Ints, weights: Floats) -> pa.Table:
        """These rows as `row_access` finds them, given the weights that the table has."""
        hints = self._hints[rows]
        if (
            len(rows) > 1 and not np.diff(np.sort(hints)).all()
        ):  # two equal rows must not pass for found as one
            hints[:] = NO_HINT
        others = {
            f"other_{place}": values.to_arrow(rows)
            for place, values in enumerate(self._replica.columns.values())
        }
        return pa.table({"hint": hints, **self._replica.ends_of(rows), "weight": weights, **others})

    def _hints_hold(self, rows: Ints, weights: Floats) -> bool:
        """Whether these rows are where we think, and no one else has added any."""
        return self._table.has_rowid and (len(rows), self._surviving) == row_access.count(
            self._table, self.as_stored(rows, weights), self.others, self._end
        )

    def _refuse_conflict(self, outside: Difference, changes: RowChanges, in_doubt: bool) -> None:
        store, keys = self._replica.rows, self._replica.keys
        edited = changes.rows[~np.isnan(changes.before)]
        # A statement that altered or deleted rows might have hit those that we had yet to insert.
        lost = outside.missing if in_doubt and len(changes.added) else np.intersect1d(outside.missing, edited)
        new = outside.found.filter(outside.rows < 0)
        new_pairs = packed(keys.find_all(new["source"]), keys.find_all(new["target"]))
        rows = np.union1d(
            lost, edited[np.isin(packed(store.source[edited], store.target[edited]), new_pairs)]
        )
        if len(rows):
            raise ConflictError(
                f"Another statement has changed rows of table {self._table.title} that this transaction depends on, "
                f"as at {listed(self.pairs_of(rows))}. Write the table through g.sql. Or call "
                + call("refresh", "refresh()")
                + " before and after such a statement, and try again."
            )

    # From the table to memory

    def compare(self, *, strict: bool = True) -> Difference:
        """Read all of the table, and renew the hints."""
        found = row_access.read(self._table, self.others, strict=strict)
        difference = self.locate(found, self.written)
        self._note(Extent.of(found["hint"].to_numpy()))
        return difference

    def locate(self, found: pa.Table, mark: Mark) -> Difference:
        """Match all rows of the table with those that memory had at the mark, and take their hints."""
        store = self._replica.rows
        weights, changes = store.weight[: store.used].copy(), self._replica.since(mark).rows()
        weights[changes.rows] = changes.before
        expected = ids_where(~np.isnan(weights))
        difference = self.match(found, expected, weights[expected])
        self._hints[difference.rows[difference.rows >= 0]] = found["hint"].to_numpy()[difference.rows >= 0]
        return difference

    def match(self, found: pa.Table, expected: Ints, weights: Floats | None) -> Difference:
        """Pair off the rows found with equal ones of those expected. Without `weights`, those do not count."""
        store, keys = self._replica.rows, self._replica.keys
        ours, theirs = np.zeros(len(expected), np.int64), np.zeros(len(found), np.int64)
        for place, values in enumerate(self._replica.columns.values()):
            ours = _mixed(ours, values.digests(expected))
            theirs = _mixed(
                theirs, ColumnValues.of(values.column, found[f"other_{place}"]).digests(slice(None))
            )
        our_pairs = packed(store.source[expected], store.target[expected])
        their_pairs = packed(keys.find_all(found["source"]), keys.find_all(found["target"]))
        places = matches(
            Items(our_pairs, ours, ours if weights is None else _bits(weights)),
            Items(their_pairs, theirs, theirs if weights is None else _bits(found["weight"].to_numpy())),
        )
        unseen = np.ones(len(expected) + 1, np.bool_)
        unseen[places] = False
        return Difference(found, np.append(expected, np.int32(-1))[places], expected[unseen[:-1]])

    def adopt(self, difference: Difference) -> None:
        """Write to memory what others wrote to the table, which must otherwise be up to date."""
        if not difference.is_empty:
            found, rows, missing = self.match(
                difference.found.filter(difference.rows < 0), difference.missing, None
            )
            altered = rows >= 0
            self._replica.put_rows(rows[altered], found["weight"].to_numpy()[altered])
            self._replica.put_rows(missing, ABSENT)
            rows[~altered] = self._add(found.filter(~altered))
            if "hint" in found.column_names:
                self._hints[rows] = found["hint"].to_numpy()
        self.written, self.has_unlogged_values = self._replica.mark(), True

    def adopt_rewritten(self, returned: pa.Table, deleted: bool) -> bool:
        """Follow a statement that deleted these rows, or altered all but their ends.

        False, with nothing done, if their pairs are not as memory expects.
        """
        replica = self._replica
        sources, targets = (
            replica.keys.find_all(returned["source"]),
            replica.keys.find_all(returned["target"]),
        )
        if min(sources.min(), targets.min()) < 0:
            return False
        pairs = np.unique(packed(sources, targets))
        rows, counts = rows_of_pairs(replica.rows, *unpacked(pairs))
        if not counts.all():
            return False
        if len(rows) == len(returned) and deleted:
            replica.put_rows(rows, ABSENT)
            self._surviving -= int((self._hints[rows] < NO_HINT).sum())
        elif len(rows) == len(returned) == len(pairs) and not replica.columns:
            replica.put_rows(
                rows[pairs.searchsorted(packed(sources, targets))], returned["weight"].to_numpy()
            )
        else:
            # Neither the old values nor the rowid can be returned, so parallel rows are read again.
            weights = replica.rows.weight[rows]
            found = (
                row_access.read_at(self._table, self.as_stored(rows, weights), self.others)
                if self._table.has_rowid
                else None
            )
            if found is None or len(found) != len(rows) - deleted * len(returned):
                return False
            difference, hints = self.match(found, rows, weights), found["hint"].to_numpy()
            self._surviving += int((hints < NO_HINT).sum() - (self._hints[rows] < NO_HINT).sum())
            self._hints[difference.rows[difference.rows >= 0]] = hints[difference.rows >= 0]
            self.adopt(difference)
        self.written, self.has_unlogged_values = replica.mark(), True
        return True

    def _add(self, found: pa.Table) -> Ints:
        replica = self._replica
        if len(found) == 1 and not replica.columns:
            u, v, weight = (found[role][0].as_py() for role in ("source", "target", "weight"))
            source, target = (replica.add_node(replica.keys.checked(key)) for key in (u, v))
            return np.array([replica.add_row(source, target, weight, {})], np.int32)
        sources, targets = replica.add_nodes(found["source"], found["target"])
        rows = replica.add_rows(sources, targets, found["weight"].to_numpy())
        for place, values in enumerate(replica.columns.values()):
            values.copy_from(rows, ColumnValues.of(values.column, found[f"other_{place}"]), slice(None))
        return rows

    def pairs_of(self, rows: Ints) -> list[tuple[Node, Node]]:
        """A few, for a message."""
        store, keys = self._replica.rows, self._replica.keys
        return list(
            zip(keys.keys_of(store.source[rows[:4]]), keys.keys_of(store.target[rows[:4]]), strict=True)
        )

    # Hints

    def committed(self) -> None:
        """DuckDB has appended the transaction's rows in their order. The caller clears the log next."""
        replica = self._replica
        if self._inserted and (replica.mark().rows or not self._hints.commit_all(self._end)):
            rows = (
                np.arange(replica.rows.used, dtype=np.int32)
                if self._all_rows_may_be_new
                else replica.since(Mark()).rows().added
            )
            rows = rows[(self._hints[rows] < NO_HINT) & ~np.isnan(replica.rows.weight[rows])]
            rows = rows[np.argsort(-self._hints[rows], kind="stable")]
            self._hints[rows] = np.minimum(self._end + np.arange(len(rows)), 2**31 - 1)
        self._end += self._surviving
        self._committed_end, self._all_rows_may_be_new = self._end, False
        self.tentative.clear()
        self.rolled_back()

    def rolled_back(self) -> None:
        """The caller has undone the log, and clears it next."""
        while self.tentative:
            self._replica.columns.pop(self.tentative.pop(), None)
        self.written, self.new_values, self.has_unlogged_values = Mark(), {}, False
        self._end, self._inserted, self._surviving = self._committed_end, 0, 0

    def _hint_as_inserted(self, rows: Ints) -> None:
        self._hints[rows] = NO_HINT - 1 - self._inserted - np.arange(len(rows))
        self._inserted += len(rows)
        self._surviving += len(rows)

    def _note(self, extent: Extent) -> None:
        self._end, self._surviving = extent.end, extent.surviving
        self._inserted = max(self._inserted, extent.inserted)


def _bits(weights: Floats) -> Longs:
    return (weights + 0.0).view(np.int64)


def _mixed(digests: Longs, more: Longs) -> Longs:
    return (digests ^ digests >> 31) * _ODD + more
