"""Save a replica's nodes and index in the index schema, and read them back if they still hold.

Which nodes there are is part of the truth, and other graphs on the table record theirs in the same place.
So a commit adds and removes only the nodes that its own transaction did. Ids and bitmaps are a cache.
"""

import weakref

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reachdb import progress
from reachdb.engine import packing
from reachdb.engine.adjacency import Adjacency
from reachdb.engine.arrays import Bools, Ints, ids_where
from reachdb.engine.index import stored
from reachdb.engine.index.stored import ComponentRows
from reachdb.engine.network import Network
from reachdb.model.change import Mark
from reachdb.model.keys import Column, Keys, new_keys
from reachdb.model.replica import Replica, edges_of, gather, interned
from reachdb.storage import row_access
from reachdb.storage.edge_table import EdgeTable
from reachdb.storage.index_store import IndexStore, Seal


class SavedIndex:
    """What the index schema has of one graph. `store` is None for a table that has no index of ours."""

    def __init__(self, table: EdgeTable, store: IndexStore | None, memory: int) -> None:
        self._table, self.store, self._memory = table, store, memory
        self.wanted = False  # the bitmaps are to be saved at the next commit
        self._numbering: weakref.ref[Keys] | None = None  # whose ids it has
        self._unrecorded = False  # the replica was read with nodes that it lacks

    def read(self, nodes: Column | None = None) -> tuple[Replica, Ints]:
        """The graph as the database has it, with these further nodes, and the hints of its rows.

        Unless the schema `has_ids_of` the result, that has no closures yet.
        """
        progress.report("Reading the graph")
        key_type, self._numbering = self._table.key_type, None
        recorded = self.store.read_nodes(key_type) if self.store else None
        keys = None if recorded is None else _keys_under_stored_ids(key_type, recorded)
        numbered = keys is not None
        if keys is None:
            keys = new_keys(key_type, None if recorded is None else pc.unique(recorded["key"]))
        known = len(keys)
        columns = row_access.read(self._table).columns
        hints = columns.pop(0).to_numpy()
        rows = gather(keys, columns)
        if nodes is not None and len(nodes):
            declared = np.unique(interned(keys, nodes))
            keys.toggle_all(declared[~keys.alive[declared]])
        self._unrecorded = len(keys) > known
        edges = edges_of(rows, keys.count)
        if numbered and not self._unrecorded and (network := self._network(keys, edges, recorded)):
            self._numbering = weakref.ref(keys)
            return Replica(keys, rows, network), hints
        return Replica.build(keys, rows, self._memory, edges), hints

    def has_ids_of(self, replica: Replica) -> bool:
        return self._numbering is not None and self._numbering() is replica.keys

    def is_current(self, replica: Replica) -> bool:
        network = replica.network
        unsaved = network.edits != network.saved_edits or network.graph.components.unsaved.any()
        return self.has_ids_of(replica) and not unsaved

    def is_behind(self, replica: Replica) -> bool:
        """Whether a commit has anything to `write`."""
        return self._saves_bitmaps(replica) or replica.mark().nodes > 0

    def recorded_nodes(self, replica: Replica) -> Bools | None:
        """By id, which nodes the schema will have after the commit. New keys get ids."""
        if self.store is None or self._unrecorded:
            return None
        ids = interned(replica.keys, self.store.read_nodes(replica.keys.key_type)["key"])
        replica.network.reserve(replica.keys.count)
        recorded, toggled = np.zeros(replica.keys.count, np.bool_), replica.since(Mark()).nodes()
        recorded[ids] = True
        recorded[toggled] = replica.keys.alive[toggled]
        return recorded

    def write(self, replica: Replica) -> None:
        """Call `committed` once that is so."""
        assert self.store
        keys, graph = replica.keys, replica.network.graph
        if not self.has_ids_of(replica):
            progress.report("Saving the index")
            self._rewrite_nodes(replica)
            ids = ids_where(keys.alive)
        else:
            toggled = replica.since(Mark()).nodes()
            if len(gone := toggled[~keys.alive[toggled]]):
                self.store.delete_nodes(keys.column_of(gone))
            if len(came := toggled[keys.alive[toggled]]):
                self.store.insert("nodes", _node_rows(replica, came))
            if not self.wanted:
                return
            progress.report("Saving the index")
            ids = ids_where(graph.components.unsaved)
            self.store.update_nodes(_node_rows(replica, ids[keys.alive[ids]]))
            self.store.delete_components(pa.array(ids))
        for rows in stored.component_rows(graph, ids):
            self.store.insert("components", _to_arrow(rows))
        self.store.set_seal(
            Seal(stored.fingerprint(graph.edges), stored.checksum(graph), replica.network.edits)
        )

    def committed(self, replica: Replica, written: bool) -> None:
        if written and self._saves_bitmaps(replica):
            replica.network.graph.components.unsaved[:] = False
            replica.network.saved_edits = replica.network.edits
            self._numbering, self._unrecorded = weakref.ref(replica.keys), False
        self.wanted = False

    def clear(self) -> None:
        """Forget all nodes, and take the table's type of key."""
        assert self.store
        self.store.clear(self._table.key_type)

    def _saves_bitmaps(self, replica: Replica) -> bool:
        return self.wanted or not self.has_ids_of(replica)

    def _rewrite_nodes(self, replica: Replica) -> None:
        assert self.store
        keys, recorded = replica.keys, self.recorded_nodes(replica)
        ids = ids_where(keys.alive if recorded is None else recorded)
        self.store.clear(keys.key_type)
        self.store.insert("nodes", _node_rows(replica, ids))

    def _network(self, keys: Keys, edges: Adjacency, nodes: pa.Table) -> Network | None:
        assert self.store
        seal = self.store.seal()
        if seal is None or seal.fingerprint != stored.fingerprint(edges):
            return None
        components = self.store.read_components(self._memory)
        if components is None:
            return None
        label = np.arange(keys.count, dtype=np.int32)
        label[nodes["id"].to_numpy()] = nodes["component"].to_numpy()
        graph = stored.restore(
            packing.mirror(edges), keys.alive, label, _from_arrow(components), self._memory
        )
        return Network(graph, seal.edits) if graph and stored.checksum(graph) == seal.checksum else None


def _node_rows(replica: Replica, ids: Ints) -> pa.Table:
    labels = replica.network.graph.components.label[ids]
    return pa.table({"key": replica.keys.column_of(ids), "id": ids, "component": labels})


def _keys_under_stored_ids(key_type: str, nodes: pa.Table) -> Keys | None:
    ids = nodes["id"].to_numpy()
    count = int(ids.max(initial=-1)) + 1
    # Removed nodes leave gaps, but renumbering keeps those few.
    if ids.min(initial=0) < 0 or count > 4 * len(ids) + 65536:
        return None
    row_of, alive = np.zeros(count, np.int32), np.zeros(count, np.bool_)
    row_of[ids], alive[ids] = np.arange(len(ids)), True
    keys = new_keys(key_type, nodes["key"].take(row_of), alive)
    return keys if len(keys) == keys.distinct == len(ids) else None


def _to_arrow(rows: ComponentRows) -> pa.Table:
    explored = np.packbits(np.diff(rows.offsets) > 0, bitorder="little")
    buffers = [pa.py_buffer(part) for part in (explored, rows.offsets, rows.bitmaps)]
    bitmaps = pa.Array.from_buffers(pa.large_binary(), len(rows.ids), buffers)
    return pa.table(
        {"id": rows.ids, "order": rows.order, "size": rows.size, "bitmap": bitmaps, "complete": rows.complete}
    )


def _from_arrow(table: pa.Table) -> ComponentRows:
    bitmaps = table["bitmap"]
    offsets = np.concatenate([[0], np.cumsum(pc.binary_length(bitmaps).to_numpy(), dtype=np.int64)])
    content = np.empty(offsets[-1], np.uint8)
    row = 0
    for chunk in bitmaps.cast(pa.large_binary()).chunks:
        start, stop = offsets[row], offsets[row + len(chunk)]
        if stop > start:
            content[start:stop] = np.frombuffer(chunk.buffers()[2], np.uint8, stop - start)
        row += len(chunk)
    ids, order, size, complete = (table[name].to_numpy() for name in ("id", "order", "size", "complete"))
    return ComponentRows(ids, order, size, complete, offsets, content)
