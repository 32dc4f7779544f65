"""Internal: the graph in memory, as keys and a network, with what it takes to undo changes to it."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pyarrow as pa

from reachdb.engine import packing
from reachdb.engine.adjacency import Adjacency, Pair
from reachdb.engine.arrays import Bools, Ints, ids_where
from reachdb.engine.keytable import MISSING
from reachdb.engine.network import Network
from reachdb.engine.pairs import Pairs, difference
from reachdb.model.keys import Column, Keys, Node

_MAX_UNDO_STEPS = 1_000_000
_ROWS_AT_ONCE = 1 << 23


class Replica:
    """Has one numbering for life. Where the nodes must be numbered anew, a new Replica takes its place."""

    def __init__(self, keys: Keys, network: Network, stored: bool) -> None:
        self.keys = keys
        self.network = network
        self.stored = stored  # the index schema has these ids
        self.changed_nodes: set[int] = set()  # added or removed since the last commit
        # What reverses each change since the last commit, or None once only reading the table can.
        self.undo: list[tuple[int, int, Pair] | Callable[[], object]] | None = [] if stored else None

    @classmethod
    def build(cls, keys: Keys, edges: Adjacency, alive: Bools, memory: int) -> "Replica":
        network, old_ids = Network.build(edges, alive, memory)
        return cls(keys.renumbered(old_ids), network, stored=False)

    @classmethod
    def empty(cls, keys: Keys, memory: int) -> "Replica":
        none = np.empty(0, np.int32)
        return cls.build(keys, packing.from_rows(0, none, none, np.empty(0)), keys.alive, memory)

    def put(self, source: int, target: int, old: Pair, new: Pair) -> None:
        if self.undo is not None:
            self.undo.append((source, target, old))
        self.network.put(source, target, old, new)

    def reweigh(self, source: int, target: int, weight: float) -> int:
        """Give all rows of a pair this weight. Returns how many there are."""
        old = self.network.reweigh(source, target, weight)
        if self.undo is not None:
            self.undo.append((source, target, old))
        return old[0]

    def put_all(self, old: Pairs, new: Pairs) -> bool:
        """False if the index was left behind, so that a new Replica must be built from these edges."""
        if self.undo is not None:
            self.undo.append(partial(self.network.put_all, old))
        return self.network.put_all(new)

    def add_node(self, key: Node) -> int:
        """The id of a checked key, whose node is added if need be."""
        node = self.keys.find(key)
        node = self.keys.add(key) if node == MISSING else node
        self.set_alive(node, True)
        return node

    def add_nodes(self, column: Column) -> Ints:
        ids = self.keys.intern(column)
        for node in np.unique(ids[~self.keys.alive[ids]]).tolist():
            self.set_alive(node, True)
        return ids

    def set_alive(self, node: int, alive: bool) -> None:
        """Add a node, or remove one that has no edges."""
        if self.keys.alive[node] != alive:
            if self.undo is not None:
                self.undo.append(partial(self.set_alive, node, not alive))
            self.changed_nodes.add(node)
            self.keys.set_alive(node, alive)
            self.network.reserve(self.keys.count)
            (self.network.add_node if alive else self.network.remove_node)(node)

    def catch_up(self, edges: Adjacency, alive: Bools) -> bool:
        """Apply the difference to these edges and nodes. False if it is too large."""
        network = self.network
        present = network.graph.edges
        added = ids_where(alive & ~self.keys.alive)
        if network.is_large(len(added) + abs(edges.pairs - present.pairs)):
            return False
        network.reserve(self.keys.count)
        new = difference(present, edges)
        old = network.pairs(new.sources, new.targets)
        if network.is_large(int(((old.rows == 0) | (new.rows == 0)).sum())):
            return False
        for node in added.tolist():
            self.set_alive(node, True)
        return not len(new.rows) or self.put_all(old, new)

    def limit_undo(self) -> None:
        if self.undo and len(self.undo) > _MAX_UNDO_STEPS:
            self.undo = None

    def roll_back(self) -> bool:
        """Reverse all changes since the last commit, if that is possible."""
        steps, self.undo = self.undo, None
        if steps is None:
            return False
        self.network.reserve(self.keys.count)
        for step in reversed(steps):
            if isinstance(step, tuple):
                source, target, old = step
                self.network.put(source, target, self.network.pair(source, target), old)
            else:
                step()
        self.committed()
        return not self.network.outdated

    def committed(self) -> None:
        self.undo, self.changed_nodes = [], set()


def gather(
    keys: Keys, read_rows: Callable[[], pa.Table], nodes: Column | None = None
) -> tuple[Adjacency, Bools]:
    """The table's rows as edges between ids, and which ids are alive given those and these further nodes."""
    release_memory = pa.default_memory_pool().release_unused  # Arrow keeps what it frees; numpy needs it
    columns = read_rows().columns
    sources, targets = _intern(keys, columns.pop(0)), _intern(keys, columns.pop(0))
    weights = np.require(columns.pop().to_numpy(), requirements="W")
    declared = sources[:0] if nodes is None else _intern(keys, nodes)
    release_memory()
    alive = keys.alive.copy()
    if keys.removed:
        alive[sources] = alive[targets] = alive[declared] = True
    edges = packing.from_rows(keys.count, sources, targets, weights)
    del weights
    release_memory()
    return edges, alive


def _intern(keys: Keys, column: Column) -> Ints:
    ids = np.empty(len(column), np.int32)
    for start in range(0, len(column), _ROWS_AT_ONCE):
        ids[start : start + _ROWS_AT_ONCE] = keys.intern(column[start : start + _ROWS_AT_ONCE])
    return ids
