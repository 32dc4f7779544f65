"""A view's own replica, and how its rows and nodes stand to those of the graph.

Changes are only noted as they happen. Catching up compares the present state of what was noted with the view's
own, so an undo needs nothing special, and a row that was written many times costs as much as one.
"""

from array import array

import numpy as np

from reachdb.engine import rows as row_store
from reachdb.engine.arrays import Floats, Ints, grown
from reachdb.engine.rows import ABSENT
from reachdb.live.views.binding import Binding
from reachdb.live.views.definition import Definition
from reachdb.model.change import Change
from reachdb.model.keys import Node
from reachdb.model.replica import Replica
from reachdb.model.values import ColumnValues
from reachdb.settings import settings

_WRITTEN, _VACATED = 1, 2  # a row that was absent in between may be another row under the same number


class Projection:
    """A row of the graph has one row here or, if the view is undirected and the row no loop, one each way."""

    def __init__(self, definition: Definition, binding: Binding, weights: Floats, memory: int) -> None:
        """`weights` are those of all the graph's rows in the view."""
        self._binding, self._base = binding, binding.replica
        self._ways = (False, True) if definition.undirected else (definition.reverse,)  # whether it is turned
        capacity = len(self._base.rows.source)
        self._own = [np.zeros(capacity, np.int32) for _ in self._ways]  # by row of the graph: 1 + ours, or 0
        self._notes = np.zeros(capacity, np.uint8)  # by row of the graph
        self._noted = array("i")
        self._nodes: set[Node] = set()  # that came or went
        self._sources: dict[str, ColumnValues] = {}  # the graph's, of the columns that the replica has

        admitted = np.flatnonzero(~np.isnan(weights)).astype(np.int32)
        parts = [self._ends(admitted, way) for way in range(len(self._ways))]
        rows, sources, targets = map(np.concatenate, zip(*parts, strict=True))
        store, used = row_store.new_store(len(rows)), slice(len(rows))
        store.source[used], store.target[used], store.weight[used] = sources, targets, weights[rows]
        self.origins = grown(rows, len(store.source))  # by our row: the graph's
        first = 1
        for own, (some, _, _) in zip(self._own, parts, strict=True):
            own[some] = np.arange(first, first + len(some))
            first += len(some)
        self.replica = Replica.build(self._base.keys, store, memory)

    @property
    def is_far_behind(self) -> bool:
        """Whether so many nodes have come and gone unread that their notes outweigh the graph."""
        return len(self._nodes) > 2 * len(self._base.keys) + settings.few_edits

    def note(self, change: Change) -> None:
        store = self._base.rows
        if len(self._notes) < len(store.source):
            self._notes = grown(self._notes, len(store.source))
            self._own = [grown(own, len(store.source)) for own in self._own]
        notes = self._notes
        if (row := change.only_row()) >= 0:
            weight, note = store.weight.item(row), notes.item(row)
            notes[row] = _VACATED if weight != weight else note or _WRITTEN
            if not note:
                self._noted.append(row)
            return
        rows = change.written_rows()
        new = np.unique(rows[notes[rows] == 0])
        self._noted.frombytes(new.tobytes())
        notes[new] = _WRITTEN
        notes[rows[np.isnan(store.weight[rows])]] = _VACATED
        self._nodes.update(self._base.keys.keys_of(change.nodes()))

    def wanted(self) -> list[float] | Floats:
        """The weights that the noted rows should have. It changes nothing, and raises if one has none."""
        if len(self._noted) == 1:
            return [self._binding.weight(self._noted[0])]
        return self._binding.weights(np.array(self._noted, np.int32))

    def catch_up(self, weights: list[float] | Floats) -> None:
        """Write those. If it fails, the projection is of no more use."""
        replica, going = self.replica, []
        if self._nodes:
            coming = [key for key in self._nodes if self._base.keys.has(key)]
            going = list(self._nodes.difference(coming))
            self._nodes.clear()
            if coming:
                replica.add_nodes(replica.keys.column(coming, "nodes"))
        if len(weights) <= settings.few_writes:
            for row, weight in zip(self._noted, weights, strict=True):
                self._write_row(row, weight)
        else:
            self._write_rows(np.array(self._noted, np.int32), np.asarray(weights))
        del self._noted[:]
        replica.apply()
        if going and (ids := [replica.keys.id_of(key) for key in going if replica.keys.has(key)]):
            replica.toggle_nodes(np.array(ids, np.int32))
            replica.apply()

    def column(self, source: ColumnValues, keep: bool) -> ColumnValues:
        """One of the graph's under our row numbers."""
        name, columns = source.column.name, self.replica.columns
        if self._sources.get(name) is source:
            return columns[name]
        values = ColumnValues(source.column, len(self.replica.rows.source))
        rows = row_store.present(self.replica.rows)
        values.copy_from(rows, source, self.origins[rows])
        if keep:
            self._sources[name], columns[name] = source, values
        return values

    def forget_lost_columns(self) -> None:
        for name in [name for name, one in self._sources.items() if self._base.columns.get(name) is not one]:
            del self._sources[name], self.replica.columns[name]

    def matches_graph(self) -> bool:
        """Whether it has the rows and nodes that it would get if it were made now."""
        base, replica = self._base, self.replica
        weights = self._binding.weights(np.arange(base.rows.used, dtype=np.int32))
        admitted, count = np.flatnonzero(~np.isnan(weights)).astype(np.int32), 0
        for way, own in enumerate(self._own):
            rows, sources, targets = self._ends(admitted, way)
            ours, count = own[rows] - 1, count + len(rows)
            ends = [base.keys.column_of(sources), base.keys.column_of(targets)]
            if ours.min(initial=0) < 0 or ends != list(replica.ends_of(ours).values()):
                return False
            if (replica.rows.weight[ours] != weights[rows]).any() or (self.origins[ours] != rows).any():
                return False
        same_nodes = len(base.keys) == len(replica.keys) and all(
            map(replica.keys.has, base.keys.keys_of(np.flatnonzero(base.keys.alive)))
        )
        return same_nodes and count == len(row_store.present(replica.rows)) and replica.edges_match_rows()

    def _ends(self, rows: Ints, way: int) -> tuple[Ints, Ints, Ints]:
        """Those of these rows that lead this way, and the graph's ids of their sources and targets."""
        sources, targets = self._base.rows.source[rows], self._base.rows.target[rows]
        if way:
            proper = sources != targets
            rows, sources, targets = rows[proper], sources[proper], targets[proper]
        return (rows, targets, sources) if self._ways[way] else (rows, sources, targets)

    def _write_row(self, row: int, weight: float) -> None:
        replica, vacated, way = self.replica, self._notes.item(row) == _VACATED, -1
        self._notes[row] = 0
        for own in self._own:
            ours, way = own.item(row) - 1, way + 1
            if ours >= 0:
                if weight == weight and not vacated:
                    if weight != replica.rows.weight.item(ours):
                        replica.put_row(ours, weight)
                    continue
                replica.put_row(ours, ABSENT)
                own[row] = 0
            if weight == weight:
                self._add_row(row, weight, way)

    def _add_row(self, row: int, weight: float, way: int) -> None:
        replica, store, key_of = self.replica, self._base.rows, self._base.keys.key_of
        source, target = replica.keys.ends_of(key_of(store.source.item(row)), key_of(store.target.item(row)))
        if way and source == target:
            return
        if self._ways[way]:
            source, target = target, source
        values = {name: one.get(row) for name, one in self._sources.items()} if self._sources else {}
        ours = replica.add_row(source, target, weight, values)
        if ours >= len(self.origins):
            self.origins = grown(self.origins, len(replica.rows.source))
        self.origins[ours], self._own[way][row] = row, ours + 1

    def _write_rows(self, noted: Ints, weights: Floats) -> None:
        replica, wanted = self.replica, ~np.isnan(weights)
        lasting = wanted & (self._notes[noted] != _VACATED)
        self._notes[noted] = 0
        for way, own in enumerate(self._own):
            ours = own[noted] - 1
            had, new = ours >= 0, np.where(lasting, weights, ABSENT)
            differs = had & (replica.rows.weight[ours] != new)
            replica.put_rows(ours[differs], new[differs])
            own[noted[~lasting]] = 0
            places = np.flatnonzero(wanted & ~(had & lasting))
            if way:
                places = places[
                    self._base.rows.source[noted[places]] != self._base.rows.target[noted[places]]
                ]
            rows, *ends = self._ends(noted[places], way)
            sources, targets = (replica.keys.find_all(self._base.keys.column_of(ids)) for ids in ends)
            added = replica.add_rows(sources, targets, weights[places])
            if len(self.origins) < len(replica.rows.source):
                self.origins = grown(self.origins, len(replica.rows.source))
            self.origins[added], own[rows] = rows, added + 1
            for name, source in self._sources.items():
                replica.columns[name].copy_from(added, source, rows)
