"""Keep the index schema in step with a replica: its nodes at every commit, and its index when asked.

Which nodes there are is part of the truth, and other graphs on the table record theirs in the same place.
So a commit adds and removes only the nodes that its own transaction did, by key. Looking for a key first
would cost a scan, so one may stand there twice. Ids and bitmaps are a cache, which only a save touches.
"""

import weakref

import numpy as np
import pyarrow as pa

from reachdb import progress
from reachdb.engine.arrays import Bools, Ints, ids_where
from reachdb.engine.index import stored, topology
from reachdb.engine.index.stored import ComponentRows
from reachdb.engine.rows import RowStore
from reachdb.engine.threads import beside
from reachdb.live.hints import Hints
from reachdb.live.restoring import TOPOLOGY, SavedNodes, restored, saved_nodes
from reachdb.model.change import Mark
from reachdb.model.keys import Column, Keys, new_keys
from reachdb.model.replica import Replica, enliven, gather, interned
from reachdb.settings import settings
from reachdb.storage import row_access
from reachdb.storage.edge_table import EdgeTable
from reachdb.storage.index_store import IndexStore, Seal


class SavedIndex:
    """What the index schema has of one graph. `store` is None for a table that has no index of ours."""

    def __init__(self, table: EdgeTable, store: IndexStore | None, memory: int) -> None:
        self._table, self.store, self._memory = table, store, memory
        self.wanted = False  # the index is to be saved at the next commit
        self._built = False  # likewise, since the replica was read without it
        self._numbering: weakref.ref[Keys] | None = None  # whose ids it has, while it has this seal:
        self._seal: Seal | None = None
        self._written_seal: Seal | None = None  # by the open transaction
        self._unrecorded: Column | None = None  # nodes that it lacks, although no edit has added them

    def read(self, nodes: Column | None = None) -> tuple[Replica, Hints]:
        """The graph as the database has it, with these further nodes, and the hints of its rows.

        Unless the schema `has_ids_of` the result, that has no closures yet.
        """
        progress.report("Reading the graph")
        store, key_type, self._numbering = self.store, self._table.key_type, None
        seal = self._seal = store.seal() if store and store.holds(key_type) else None
        recorded = store.read_nodes(key_type) if store else None

        def number() -> SavedNodes:
            if recorded is None:
                return SavedNodes(new_keys(key_type), None)
            return saved_nodes(key_type, recorded, seal)

        with beside(number, len(recorded or ()) >= settings.rows_worth_a_thread) as numbering:
            columns = row_access.read(self._table).columns
        saved, recorded = numbering.result(), None
        keys, known = saved.keys, saved.keys.count
        hints = Hints(columns.pop(0).to_numpy())

        def gather_rows() -> RowStore:
            rows = gather(keys, columns)
            if nodes is not None and len(nodes):
                enliven(keys, nodes)
            return rows

        if store and seal and saved.label is not None:
            rows, network = restored(store, seal, saved, gather_rows, self._memory)
        else:
            rows, network = gather_rows(), None
        self._unrecorded = keys.column_of(slice(known, keys.count)) if keys.count > known else None
        self._built = network is None
        if network is None:
            return Replica.build(keys, rows, self._memory), hints
        self._numbering = weakref.ref(keys)
        return Replica(keys, rows, network), hints

    def has_ids_of(self, replica: Replica) -> bool:
        return self._numbering is not None and self._numbering() is replica.keys

    def is_current(self, replica: Replica) -> bool:
        network = replica.network
        unsaved = network.edits != network.saved_edits or network.graph.components.unsaved.any()
        return self.has_ids_of(replica) and not unsaved and not self._lacks_topology

    def is_behind(self, replica: Replica) -> bool:
        """Whether a commit has anything to `write`."""
        return self._saves_index or self._unrecorded is not None or replica.mark().nodes > 0

    def recorded_nodes(self, replica: Replica) -> Bools | None:
        """By id, which nodes the schema will have after the commit. New keys get ids."""
        if self.store is None:
            return None
        keys = replica.keys
        columns = [self.store.read_keys(keys.key_type), self._unrecorded]
        found = [interned(keys, column) for column in columns if column is not None]
        replica.network.reserve(keys.count)
        recorded, toggled = np.zeros(keys.count, np.bool_), replica.since(Mark()).nodes()
        for ids in found:
            recorded[ids] = True
        recorded[toggled] = keys.alive[toggled]
        return recorded

    def record(self, nodes: pa.Array) -> None:
        """Have the next commit add nodes that the schema has lost, although they have edges."""
        if len(nodes):
            earlier = [] if self._unrecorded is None else [self._unrecorded]
            self._unrecorded = pa.concat_arrays([*earlier, nodes])

    def write(self, replica: Replica) -> None:
        """Call `committed` once that is so."""
        assert self.store
        if not self._saves_index:
            self._write_nodes(replica)
            return
        progress.report("Saving the index")
        keys, graph = replica.keys, replica.network.graph
        if self.has_ids_of(replica) and self.store.seal() == self._seal:
            self._write_nodes(replica)
            ids = ids_where(graph.components.unsaved)
            self.store.update_nodes(_node_rows(replica, ids[keys.alive[ids]]))
            self.store.delete_components(pa.array(ids))
        else:
            self._rewrite_nodes(replica)
            self.store.write_array(TOPOLOGY, ())  # which may be damaged
            ids = ids_where(keys.alive)
        for rows in stored.component_rows(graph, ids):
            self.store.insert("components", _to_arrow(rows))
        self.store.write_array(TOPOLOGY, topology.to_blocks(graph))
        self._written_seal = Seal(
            fingerprint=stored.fingerprint(graph.edges),
            checksum=stored.checksum(graph.components, graph.closures, graph.edges.nodes),
            edits=replica.network.edits,
            ids=graph.edges.nodes,
            bitmap_bytes=graph.closures.live,
        )
        self.store.set_seal(self._written_seal)

    def committed(self, replica: Replica, written: bool) -> None:
        if written and self._saves_index:
            replica.network.graph.components.unsaved[:] = False
            replica.network.saved_edits = replica.network.edits
            self._numbering, self._seal = weakref.ref(replica.keys), self._written_seal
        if written:
            self._built, self._unrecorded = False, None
        self.wanted = False

    def clear(self) -> None:
        """Forget all nodes, and take the table's type of key."""
        assert self.store
        self.store.clear(self._table.key_type)

    @property
    def _saves_index(self) -> bool:
        return self.wanted or self._built

    @property
    def _lacks_topology(self) -> bool:
        """Whether the index was saved in format 1."""
        return self._seal is not None and self._seal.ids is None

    def _write_nodes(self, replica: Replica) -> None:
        assert self.store
        keys, toggled = replica.keys, replica.since(Mark()).nodes()
        if self._unrecorded is not None:
            self.store.add_keys(self._unrecorded)
        if len(gone := toggled[~keys.alive[toggled]]):
            self.store.delete_keys(keys.column_of(gone))
        if len(came := toggled[keys.alive[toggled]]):
            self.store.add_keys(keys.column_of(came))

    def _rewrite_nodes(self, replica: Replica) -> None:
        keys, recorded = replica.keys, self.recorded_nodes(replica)
        assert self.store
        assert recorded is not None
        self.store.clear(keys.key_type)
        self.store.insert_nodes(_node_rows(replica, ids_where(recorded & keys.alive)))
        if len(of_others := ids_where(recorded & ~keys.alive)):
            self.store.add_keys(keys.column_of(of_others))


def _node_rows(replica: Replica, ids: Ints) -> pa.Table:
    labels = replica.network.graph.components.label[ids]
    return pa.table({"key": replica.keys.column_of(ids), "id": ids, "component": labels})


def _to_arrow(rows: ComponentRows) -> pa.Table:
    explored = np.packbits(np.diff(rows.offsets) > 0, bitorder="little")
    buffers = [pa.py_buffer(part) for part in (explored, rows.offsets, rows.bitmaps)]
    bitmaps = pa.Array.from_buffers(pa.large_binary(), len(rows.ids), buffers)
    return pa.table(
        {"id": rows.ids, "order": rows.order, "size": rows.size, "bitmap": bitmaps, "complete": rows.complete}
    )
