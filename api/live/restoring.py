"""Make a replica of the edge table with the index that was saved, and repair that where the table has moved on.

Edges and weights always come from the table. The saved index describes a graph of ids, and `nodes` says
which keys have those ids. The two graphs are compared pair by pair, so a wrong id in `nodes` costs no more
than a larger difference.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reachdb.engine import packing
from reachdb.engine.adjacency import Adjacency
from reachdb.engine.arrays import Bools, Ints, Longs, ids_where, unpacked, with_headroom
from reachdb.engine.index import stored, topology
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.index.stored import ComponentRows
from reachdb.engine.index.topology import NO_COMPONENT
from reachdb.engine.index.writes import write_edges
from reachdb.engine.network import Network, largest_batch
from reachdb.engine.pairs import Pairs, read_pairs
from reachdb.engine.rows import RowStore
from reachdb.engine.threads import beside
from reachdb.model.keys import Keys, new_keys
from reachdb.model.replica import edges_of, enliven
from reachdb.settings import settings
from reachdb.storage.index_store import IndexStore, Seal

TOPOLOGY = "topology"  # its name among the stored arrays


class SavedNodes(NamedTuple):
    keys: Keys  # all that `nodes` has
    label: Ints | None  # by saved id, with NO_COMPONENT where no key has it. None if the ids are of no use


def saved_nodes(key_type: str, nodes: pa.Table, seal: Seal | None) -> SavedNodes:
    """Give the keys their saved ids, if possible, and those that came later the next ones."""
    ids = nodes["id"].to_numpy()
    highest = int(ids.max(initial=-1))
    count = highest + 1 if seal is None or seal.ids is None else seal.ids
    # Removed nodes leave gaps, but renumbering keeps those few.
    if seal and highest < count <= 4 * len(ids) + 65536:
        row_of = np.full(count + 1, -1, np.int32)
        row_of[np.maximum(ids, -1)] = np.arange(len(ids), dtype=np.int32)
        row_of = row_of[:count]
        numbered = row_of >= 0
        if numbered.any() or not count:
            keys = new_keys(key_type, nodes["key"].combine_chunks().take(np.maximum(row_of, 0)), numbered)
            if len(keys) == keys.distinct:
                if len(keys) < len(ids):
                    later = np.ones(len(ids), np.bool_)
                    later[row_of[numbered]] = False
                    enliven(keys, nodes["key"].filter(later))
                label = np.where(numbered, nodes["component"].to_numpy()[row_of], np.int32(NO_COMPONENT))
                return SavedNodes(keys, label)
    return SavedNodes(new_keys(key_type, pc.unique(nodes["key"])), None)


def restored(
    store: IndexStore, seal: Seal, nodes: SavedNodes, gather: Callable[[], RowStore], memory: int
) -> tuple[RowStore, Network | None]:
    """The rows that `gather` makes, and their network, or None if the saved index does not lead there cheaply."""
    keys, label = nodes
    assert label is not None

    def index_edges() -> tuple[RowStore, Adjacency, int]:
        rows = gather()
        edges = edges_of(rows, keys.count)
        return rows, edges, stored.fingerprint(edges)

    with beside(index_edges, len(label) >= settings.rows_worth_a_thread) as indexing:
        saved = _read_components(store, seal, len(label), memory)
    rows, edges, fingerprint = indexing.result()
    if saved is None or (keys.count and not len(label)):  # the index of an empty graph saves no work
        return rows, None
    return rows, _network(store, seal, keys.alive, label, saved, edges, fingerprint, memory)


def _network(
    store: IndexStore,
    seal: Seal,
    alive: Bools,
    label: Ints,
    saved: ComponentRows,
    edges: Adjacency,
    fingerprint: int,
    memory: int,
) -> Network | None:
    most, changed = largest_batch(edges), np.empty(0, np.int64)
    with beside(lambda: packing.mirror(edges), edges.rows >= settings.rows_worth_a_thread) as mirroring:
        if fingerprint != seal.fingerprint or saved.size.sum() != np.count_nonzero(label != NO_COMPONENT):
            former = _topology(store, len(label))
            if former is None or (found := topology.changed_pairs(former, edges, most)) is None:
                return None
            # Nodes that have gone are no longer in `nodes`.
            label, changed = np.where(label == NO_COMPONENT, former.label, label), found
        if (index := stored.restore(label, saved, seal.checksum, len(alive), memory)) is None:
            return None
    graph = IndexedGraph(edges=mirroring.result(), components=index[0], closures=index[1])
    was_alive = np.zeros(len(alive), np.bool_)
    was_alive[: len(label)] = label != NO_COMPONENT
    if np.count_nonzero(was_alive != alive) > most:
        return None
    present = _turn_back(graph, changed)
    if len(changed):
        fingerprint = stored.fingerprint(graph.edges)
    if fingerprint != seal.fingerprint or not stored.fits_edges(graph):
        return None
    return _caught_up(Network(graph, seal.edits), present, was_alive, alive)


def _topology(store: IndexStore, ids: int) -> topology.Topology | None:
    blocks = store.read_array(TOPOLOGY)
    return None if blocks is None else topology.from_blocks(blocks, ids)


def _turn_back(graph: IndexedGraph, changed: Longs) -> Pairs:
    """Remove those of the pairs that the graph has, and add the others. Returns them as they were."""
    sources, targets = unpacked(changed)
    if not len(changed):  # so that a clean opening loads no kernel for edits
        return Pairs(sources, targets, changed, *np.empty((3, 0)))
    present = read_pairs(graph.edges, sources, targets)
    opposite = (present.rows == 0).astype(np.int64)
    write_edges(graph, Pairs(sources, targets, opposite, *np.zeros((3, len(changed)))))
    return present


def _caught_up(network: Network, pairs: Pairs, was_alive: Bools, alive: Bools) -> Network | None:
    for node in ids_where(alive & ~was_alive).tolist():
        network.add_node(node)
    if len(pairs.rows) and not network.put_all(pairs):
        return None
    for node in ids_where(was_alive & ~alive).tolist():
        network.remove_node(node)
    return network


def _read_components(store: IndexStore, seal: Seal, ids: int, memory: int) -> ComponentRows | None:
    """None if there are more than the seal says, or if they exceed the memory. The bitmaps have room behind them."""
    if not 0 <= (size := store.bitmap_bytes(seal)) <= memory:
        return None
    columns: list[Any] = [np.empty(ids, kind) for kind in (np.int32, np.int64, np.int32, np.bool_)]
    offsets, bitmaps = np.zeros(ids + 1, np.int64), np.zeros(min(with_headroom(size), memory), np.uint8)
    count, fits = 0, True

    def take(table: pa.Table) -> None:
        nonlocal count, fits
        (chunk,), start, end = table["bitmap"].chunks, offsets[count], count + len(table)
        _, ends, content = chunk.buffers()
        kind = np.int64 if chunk.type == pa.large_binary() else np.int32
        own = np.frombuffer(ends, kind, chunk.offset + len(chunk) + 1)[chunk.offset :]
        if fits := fits and end <= ids and start + (own[-1] - own[0]) <= size:
            np.add(own, start - own[0], out=offsets[count : end + 1], dtype=np.int64)
            bitmaps[start : offsets[end]] = np.frombuffer(content, np.uint8, own[-1])[own[0] :]
            for column, values in zip(columns, table.columns, strict=False):
                column[count:end] = values.to_numpy()
            count = end

    store.read_components(take)
    names, order, members, complete = (column[:count] for column in columns)
    return ComponentRows(names, order, members, complete, offsets[: count + 1], bitmaps) if fits else None
