"""Internal: save a replica's nodes and index in the index schema, and read them back if they still hold."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reachdb import progress
from reachdb.engine import packing
from reachdb.engine.adjacency import Adjacency
from reachdb.engine.arrays import Ints, ids_where
from reachdb.engine.index import stored
from reachdb.engine.index.stored import ComponentRows
from reachdb.engine.network import Network
from reachdb.model.keys import Keys, new_keys
from reachdb.model.replica import Replica, gather
from reachdb.storage.edge_table import EdgeTable
from reachdb.storage.index_store import IndexStore, Seal


def read_replica(table: EdgeTable, index: IndexStore | None, memory: int) -> Replica:
    """The graph as the database has it. Unless the result is `stored`, it has no closures yet."""
    progress.report("Reading the graph")
    nodes = index.read_nodes(table.key_type) if index else None
    keys = None if nodes is None else _keys_under_stored_ids(table.key_type, nodes)
    if index is None or nodes is None or keys is None:
        keys = new_keys(table.key_type, None if nodes is None else pc.unique(nodes["key"]))
        return Replica.build(keys, *gather(keys, table.read), memory)
    known = keys.count
    edges, alive = gather(keys, table.read)
    network = _stored_network(index, keys, edges, nodes, memory) if keys.count == known else None
    return Replica(keys, network, stored=True) if network else Replica.build(keys, edges, alive, memory)


def save_nodes(replica: Replica, index: IndexStore) -> None:
    """Record the nodes that were added or removed."""
    if replica.changed_nodes:
        _replace_nodes(replica, index, np.fromiter(replica.changed_nodes, np.int32))


def save_index(replica: Replica, index: IndexStore) -> None:
    """Write whatever differs from the index schema. Call `mark_saved` once that is committed."""
    progress.report("Saving the index")
    graph = replica.network.graph
    if replica.stored:
        ids = ids_where(graph.components.unsaved)
        _replace_nodes(replica, index, ids)
        index.delete("components", pa.array(ids))
    else:
        ids = ids_where(replica.keys.alive)
        index.clear(replica.keys.key_type)
        _insert_nodes(replica, index, ids)
    for rows in stored.component_rows(graph, ids):
        index.insert("components", _to_arrow(rows))
    index.set_seal(Seal(stored.fingerprint(graph.edges), stored.checksum(graph), replica.network.edits))


def mark_saved(replica: Replica) -> None:
    replica.network.graph.components.unsaved[:] = False
    replica.network.saved_edits = replica.network.edits
    replica.stored = True


def is_saved(replica: Replica) -> bool:
    network = replica.network
    return (
        replica.stored and network.edits == network.saved_edits and not network.graph.components.unsaved.any()
    )


def _replace_nodes(replica: Replica, index: IndexStore, ids: Ints) -> None:
    index.delete("nodes", pa.array(ids))
    _insert_nodes(replica, index, ids[replica.keys.alive[ids]])


def _insert_nodes(replica: Replica, index: IndexStore, ids: Ints) -> None:
    labels = replica.network.graph.components.label[ids]
    index.insert("nodes", pa.table({"key": replica.keys.column_of(ids), "id": ids, "component": labels}))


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


def _stored_network(
    index: IndexStore, keys: Keys, edges: Adjacency, nodes: pa.Table, memory: int
) -> Network | None:
    seal = index.seal()
    if seal is None or seal.fingerprint != stored.fingerprint(edges):
        return None
    components = index.read_components(memory)
    if components is None:
        return None
    label = np.arange(keys.count, dtype=np.int32)
    label[nodes["id"].to_numpy()] = nodes["component"].to_numpy()
    graph = stored.restore(packing.mirror(edges), keys.alive, label, _from_arrow(components), memory)
    return Network(graph, seal.edits) if graph and stored.checksum(graph) == seal.checksum else None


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
