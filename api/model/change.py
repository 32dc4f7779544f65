"""What a write did to the graph. Undo, the table and every follower learn of it in this one form."""

from array import array
from typing import NamedTuple

import numpy as np

from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.rows import RowStore


class Mark(NamedTuple):
    """A moment in a replica's log, as the numbers of entries up to then."""

    rows: int = 0
    nodes: int = 0


class RowChanges(NamedTuple):
    """Each row once, in the order in which they were first written. A weight is NaN where the row is absent."""

    rows: Ints
    before: Floats
    after: Floats

    @property
    def added(self) -> Ints:
        return self.rows[np.isnan(self.before) & ~np.isnan(self.after)]

    @property
    def new(self) -> Ints:
        """The rows that were added, and perhaps removed again."""
        return self.rows[np.isnan(self.before)]

    @property
    def removed(self) -> Ints:
        return self.rows[~np.isnan(self.before) & np.isnan(self.after)]

    @property
    def altered(self) -> Ints:
        """The rows that were given a weight, be it the one that they had."""
        return self.rows[~np.isnan(self.before) & ~np.isnan(self.after)]


class Change:
    """All writes since a mark: rows added, removed and altered, and nodes added and removed.

    It is a window on the replica's log, so it costs nothing until it is read, and must be read before the
    next write. Only a row's weight is ever altered: a new value in another column makes a new row.
    """

    __slots__ = ("_nodes", "_rows", "_start")

    def __init__(self, rows: RowStore, nodes: "array[int]", start: Mark) -> None:
        self._rows, self._nodes, self._start = rows, nodes, start

    def __bool__(self) -> bool:
        return self._start != (self._rows.logged, len(self._nodes))

    def only_row(self) -> int:
        """The row, if all of the change is one write to it, and else -1."""
        store, (rows, nodes) = self._rows, self._start
        return store.logged_row.item(rows) if store.logged == rows + 1 and len(self._nodes) == nodes else -1

    def written_rows(self) -> Ints:
        """The row of every write, in order. Quicker than `rows`, for those who need only the present state."""
        return self._rows.logged_row[self._start.rows : self._rows.logged]

    def written_nodes(self) -> "array[int]":
        """Likewise, the id of a node for every time that it came or went."""
        return self._nodes[self._start.nodes :]

    def rows(self) -> RowChanges:
        store, written = self._rows, self.written_rows()
        first: Ints | slice = slice(None)
        if len(written) > 1 and not np.diff(np.sort(written)).all():
            first = np.sort(np.unique(written, return_index=True)[1]).astype(np.int32)
        before = store.logged_weight[self._start.rows : store.logged][first]
        return RowChanges(written[first].copy(), before.copy(), store.weight[written[first]])

    def nodes(self) -> Ints:
        """The ids of the nodes that came or went. Those that are alive came."""
        toggled = np.array(self.written_nodes(), np.int32)
        if len(toggled) < 2:
            return toggled
        ids, times = np.unique(toggled, return_counts=True)
        return ids[times % 2 == 1]
