"""The graph in memory: its keys, its rows, and the network that those rows make.

Every write takes one route. It goes to the rows and the nodes, which log it, and `apply` then has the
network follow the log. `since` reads the log as a Change, and `undo` writes one back.
"""

from array import array
from collections.abc import Collection, Mapping

import numpy as np
import pyarrow as pa

from reachdb.engine import packing
from reachdb.engine import rows as row_store
from reachdb.engine.adjacency import Adjacency
from reachdb.engine.arrays import Floats, Ints, ids_where, packed, unpacked
from reachdb.engine.keytable import MISSING
from reachdb.engine.network import Network
from reachdb.engine.pairs import difference, find_slots
from reachdb.engine.rows import NO_ROOM, RowStore
from reachdb.model.change import Change, Mark
from reachdb.model.keys import Column, Keys, Node, new_keys
from reachdb.model.successor import Successor
from reachdb.model.values import ColumnValues
from reachdb.settings import settings
from reachdb.storage.columns import Plain, TableColumn

_KEYS_AT_ONCE = 1 << 23
_BEGINNING = Mark()


class Replica:
    """Row numbers last as long as it does. Ids do not: renumbering gives it new `keys` and a new `network`."""

    def __init__(self, keys: Keys, rows: RowStore, network: Network) -> None:
        self.keys = keys
        self.rows = rows
        self.network = network
        self.columns: dict[str, ColumnValues] = {}  # those that something has asked about, by their names
        self._toggled = array("i")  # the log of nodes: the id of each that came or went
        self._successor: Successor | None = None
        self._noted = Mark()  # up to where that knows the log

    @classmethod
    def build(cls, keys: Keys, rows: RowStore, memory: int) -> "Replica":
        """Of these rows and the living nodes, under new ids, with no closures yet."""
        network, old_ids = Network.build(edges_of(rows, keys.count), keys.alive, memory)
        row_store.rename_nodes(rows, _new_ids(old_ids, keys.count))
        return cls(keys.renumbered(old_ids), rows, network)

    # Reading

    def mark(self) -> Mark:
        return tuple.__new__(Mark, (self.rows.logged, len(self._toggled)))  # in half the time of Mark(...)

    def since(self, mark: Mark) -> Change:
        return Change(self.rows, self._toggled, mark)

    @property
    def is_settled(self) -> bool:
        """Whether the network has followed the whole log."""
        return self.rows.applied == self.rows.logged and not self.network.outdated

    def edges_match_rows(self) -> bool:
        rows, present = self.rows, row_store.present(self.rows)
        self.network.reserve(self.keys.count)
        edges = packing.from_rows(
            self.keys.count, rows.source[present], rows.target[present], rows.weight[present]
        )
        return not len(difference(self.network.graph.edges, edges).rows)

    def rows_of(self, source: int, target: int) -> Ints:
        return row_store.rows_of_pairs(self.rows, np.array([source], np.int32), np.array([target], np.int32))[
            0
        ]

    def ends_of(self, rows: Ints) -> dict[str, pa.Array]:
        """The keys of these rows, as the columns `source` and `target`."""
        store, keys = self.rows, self.keys
        return {"source": keys.column_of(store.source[rows]), "target": keys.column_of(store.target[rows])}

    # Writing rows. The network lags behind until `apply`.

    def add_row(self, source: int, target: int, weight: float, values: Mapping[str, Plain]) -> int:
        """`values` has one for each of `columns`."""
        while (row := row_store.add_row.unchecked(self.rows, source, target, weight)) == NO_ROOM:
            self._make_room(1, 1)
        if self.columns:
            for name, column in self.columns.items():
                column.put(row, values[name])
        return row

    def add_rows(self, sources: Ints, targets: Ints, weights: Floats) -> Ints:
        """The caller fills in `columns`."""
        self._make_room(len(sources), len(sources))
        rows = np.empty(len(sources), np.int32)
        row_store.add_each(self.rows, sources, targets, np.require(weights, requirements=["C", "W"]), rows)
        return rows

    def put_pair(self, source: int, target: int, weight: float) -> int:
        """Give all rows of a pair this weight, or remove them for ABSENT. Returns how many there are."""
        while (count := row_store.put_pair.unchecked(self.rows, source, target, weight)) == NO_ROOM:
            row_store.index_pairs(self.rows)
            self._make_room(0, self.network.pair(source, target)[0])
        return count

    def put_row(self, row: int, weight: float) -> None:
        while not row_store.put_row.unchecked(self.rows, row, weight):
            self._make_room(0, 1)

    def put_rows(self, rows: Ints, weights: Floats | float) -> None:
        self._make_room(0, len(rows))
        row_store.put_each(self.rows, rows, np.full(len(rows), weights, np.float64))

    def reweigh_pairs(self, sources: Ints, targets: Ints, weights: Floats) -> bool:
        """`put_pair` in turn and `apply`, with one look-up a pair. False, with nothing done, if one has no edge.

        The network must have followed the log.
        """
        rows, edges = self.rows, self.network.graph.edges
        found = find_slots(edges, sources, targets)
        if found.min(initial=0) < 0:
            return False
        weights, done = np.require(weights, requirements=["C", "W"]), 0
        self._make_room(0, len(found))
        while True:
            rest = slice(done, None)
            done += row_store.reweigh_pairs(
                rows, edges, sources[rest], targets[rest], found[rest], weights[rest]
            )
            if done == len(found):
                break
            row_store.index_pairs(rows)
            self._make_room(0, self.network.pair(sources.item(done), targets.item(done))[0])
        self.network.reweigh_all(sources, targets, found, weights)
        rows.applied = rows.logged
        return True

    def apply(self, lazy: bool = False) -> None:
        """Have the network follow the log: by repairs, or else anew, and then with closures unless `lazy`."""
        network = self.network
        if not network.follow(self.rows):
            self._apply_batch()
        if network.outdated:
            self.renumber(complete=not lazy)

    def _apply_batch(self) -> None:
        rows = self.rows
        written = rows.logged_row[rows.applied : rows.logged]
        sources, targets = rows.source[written], rows.target[written]
        if not np.diff(ordered := np.sort(packed(sources, targets))).all():
            sources, targets = unpacked(ordered[np.diff(ordered, prepend=-1) > 0])
        self.network.put_all(row_store.summed_up(rows, sources, targets))
        rows.applied = rows.logged

    def _make_room(self, new_rows: int, writes: int) -> None:
        row_store.make_room(self.rows, new_rows, writes)
        for column in self.columns.values():
            column.reserve(len(self.rows.source))

    # Writing nodes

    def add_node(self, key: Node) -> int:
        """The id of a checked key, whose node is added if need be."""
        keys = self.keys
        node = keys.find(key)
        if node == MISSING or (keys.removed and not keys.alive[node]):
            node = keys.add(key) if node == MISSING else node
            self._toggle(node)
        return node

    def add_nodes(self, *columns: Column) -> list[Ints]:
        """The ids of the keys in these columns, whose nodes are added if need be."""
        ids = [interned(self.keys, column) for column in columns]
        self.toggle_nodes(np.unique(np.concatenate([some[~self.keys.alive[some]] for some in ids])))
        return ids

    def toggle_nodes(self, ids: Ints) -> None:
        """Add those that are not alive. Remove the others, which must have no edges in the network."""
        self.network.reserve(self.keys.count)
        if self.network.is_large(len(ids)):
            self.network.outdated = True
            self._toggled.frombytes(ids.tobytes())
            self.keys.toggle_all(ids)
        else:
            for node in ids.tolist():
                self._toggle(node)

    def _toggle(self, node: int) -> None:
        alive = not self.keys.alive[node]
        self._toggled.append(node)
        self.keys.set_alive(node, alive)
        self.network.reserve(self.keys.count)
        (self.network.add_node if alive else self.network.remove_node)(node)

    # The whole

    def undo(self, mark: Mark) -> None:
        """Write back what has changed since the mark. That is a write like any other, and is logged."""
        if len(self._toggled) == mark.nodes and row_store.write_back.unchecked(
            self.rows, mark.rows, settings.few_writes // 2
        ):
            self.apply()
            return
        change = self.since(mark)
        rows, nodes = change.rows(), change.nodes()
        came = self.keys.alive[nodes]
        going = self.keys.column_of(nodes[came])
        self.toggle_nodes(nodes[~came])
        self.put_rows(rows.rows, rows.before)
        self.apply()
        if len(going):
            self.toggle_nodes(self.keys.find_all(going))
            self.apply()

    def clear_log(self, start: Mark = _BEGINNING) -> None:
        """Unless it is the beginning, all since `start` must have been undone. No later mark means anything now."""
        if self._successor:
            self._tell_successor(self._successor)
        row_store.clear_log(self.rows, start.rows)
        del self._toggled[start.nodes :]
        self._noted = start

    def frozen(self, mark: Mark) -> "Replica":
        """A copy of the keys, rows and columns as they were at the mark. It has no edges, and takes no write."""
        keys = self.keys.frozen()
        keys.toggle_all(self.since(mark).nodes())
        nothing = Replica.build(new_keys(keys.key_type), row_store.new_store(0), 0).network
        twin = Replica(keys, row_store.copy_at(self.rows, mark.rows), nothing)
        twin.columns = {name: values.copy(self.rows.used) for name, values in self.columns.items()}
        return twin

    def keep_columns(self, described: Collection[TableColumn]) -> None:
        """Forget the others, whose type or name has changed."""
        for name in [name for name, values in self.columns.items() if values.column not in described]:
            del self.columns[name]

    # Numbering the nodes anew

    def renumber(self, complete: bool) -> None:
        """Do it now, and compute all closures or none."""
        self.stop_renumbering()
        keys, network = self.keys, self.network
        network.reserve(keys.count)
        successor, old_ids = Network.build(network.graph.edges, keys.alive, network.graph.closures.limit)
        self._take_up(keys.renumbered(old_ids), successor, old_ids)
        del network
        if complete:
            successor.complete_index()

    def upkeep(self, at_once: bool = False) -> int:
        """Renumber a fragmented network, in steps unless `at_once`. Returns after how many writes to call again."""
        network, successor = self.network, self._successor
        if successor and not (at_once or successor.is_lost):
            self._tell_successor(successor)
            if successor.advance():
                self._successor = None
                # The loop that earned it is the same.
                successor.network.graph.closures.credit = network.graph.closures.credit
                self._take_up(successor.keys, successor.network, successor.old_ids())
        elif network.fragmented:
            # An index that the edits have mostly outdated would only be outdated again.
            complete = 2 * network.graph.closures.complete > network.graph.components.count
            if at_once:
                self.renumber(complete)
            else:
                network.reserve(self.keys.count)
                self._successor, self._noted = Successor(self.keys, network, complete), self.mark()
                if self.rows.used + self.keys.count >= settings.rows_worth_a_thread:
                    self._successor.start_thread()
        return settings.edits_between_steps if self._successor else settings.edits_between_upkeep

    def stop_renumbering(self) -> None:
        """Give up what `upkeep` has begun, and wait for its thread."""
        successor, self._successor = self._successor, None
        if successor:
            successor.stop()

    def _tell_successor(self, successor: Successor) -> None:
        if change := self.since(self._noted):
            rows = change.written_rows()
            successor.note(self.rows.source[rows], self.rows.target[rows], change.nodes())
            self._noted = self.mark()

    def _take_up(self, keys: Keys, network: Network, old_ids: Ints) -> None:
        """Go on with an equal network, in which node `old_ids[i]` has the id i."""
        new_ids, logged = _new_ids(old_ids, self.keys.count), np.array(self._toggled, np.int32)
        if len(gone := np.unique(logged[~self.keys.alive[logged]])):  # which an undo would bring back
            new_ids[gone] = keys.intern(self.keys.column_of(gone))
            network.reserve(keys.count)
        row_store.rename_nodes(self.rows, new_ids)
        self._toggled[:] = array("i", new_ids[logged].tobytes())
        network.take_hierarchy(self.network, old_ids)
        network.counters = self.network.work_done()
        self.keys, self.network = keys, network


def _new_ids(old_ids: Ints, count: int) -> Ints:
    new_ids = np.zeros(count, np.int32)
    new_ids[old_ids] = np.arange(len(old_ids), dtype=np.int32)
    return new_ids


def edges_of(rows: RowStore, nodes: int) -> Adjacency:
    """The outgoing side of the edges that a store makes, all of whose rows exist."""
    used = slice(rows.used)
    return packing.from_rows(nodes, rows.source[used], rows.target[used], rows.weight[used])


def gather(keys: Keys, columns: list[Column]) -> RowStore:
    """A store of these sources, targets and weights. Their nodes are made alive, and the list is emptied."""
    release_memory = pa.default_memory_pool().release_unused  # Arrow keeps what it frees; numpy needs it
    rows = row_store.new_store(len(columns[0]))
    for ids in rows.source, rows.target:
        interned(keys, columns.pop(0), ids[: rows.used])
    rows.weight[: rows.used] = columns.pop()
    release_memory()
    if keys.removed:
        used = np.zeros(keys.count, np.bool_)
        used[rows.source[: rows.used]] = used[rows.target[: rows.used]] = True
        keys.toggle_all(ids_where(used & ~keys.alive))
    return rows


def interned(keys: Keys, column: Column, ids: Ints | None = None) -> Ints:
    ids = np.empty(len(column), np.int32) if ids is None else ids
    for start in range(0, len(column), _KEYS_AT_ONCE):
        ids[start : start + _KEYS_AT_ONCE] = keys.intern(column[start : start + _KEYS_AT_ONCE])
    return ids


def enliven(keys: Keys, column: Column) -> None:
    """Make these keys nodes, before there is a replica that would have to log it."""
    ids = np.unique(interned(keys, column))
    keys.toggle_all(ids[~keys.alive[ids]])
