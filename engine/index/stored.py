"""Take the index apart for storing, and put it together again without trusting what was stored.

The fingerprint says which edges an index describes; the checksum, that its parts are the ones that
were saved together. Both are part of the stored format. Whatever they say, nothing reaches a
kernel before its structure has been checked.
"""

import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from reachdb.engine.adjacency import Adjacency, slots
from reachdb.engine.arrays import Bools, Bytes, Ints, Longs, ids_where
from reachdb.engine.index import arena, roaring
from reachdb.engine.index.model import COMPLETE, PARTIAL, IndexedGraph, new_closures, new_components
from reachdb.engine.index.summary import summarize
from reachdb.engine.kernel import kernel
from reachdb.engine.threads import core_count, run_in_slices

_BYTES_AT_ONCE = 64 << 20
_MAX_ORDER = 1 << 62


class ComponentRows(NamedTuple):
    ids: Ints
    order: Longs
    size: Ints
    complete: Bools
    offsets: Longs  # of each bitmap in `bitmaps`, and of the end; an unexplored component's is empty
    bitmaps: Bytes


def component_rows(graph: IndexedGraph, ids: Ints) -> Iterator[ComponentRows]:
    """The rows of those of the ids that name components, in pieces of bounded size."""
    components, closures = graph.components, graph.closures
    ids = ids[components.size[ids] > 0]
    piece_of = np.cumsum(closures.length[ids], dtype=np.int64) // _BYTES_AT_ONCE
    for piece in np.split(ids, np.flatnonzero(np.diff(piece_of)) + 1):
        complete = closures.state[piece] == COMPLETE
        yield ComponentRows(
            piece, components.order[piece], components.size[piece], complete, *arena.copy_out(closures, piece)
        )


def checksum(graph: IndexedGraph) -> int:
    components, closures = graph.components, graph.closures
    label = components.label[: graph.edges.nodes]
    alive, names = ids_where(components.size[label]), ids_where(components.size)
    value = 0
    for column in (
        alive,
        label[alive],
        components.order[names],
        closures.state[names],
        closures.length[names],
    ):
        value = zlib.crc32(column.data, value)
    for rows in component_rows(graph, names):
        value = zlib.crc32(rows.bitmaps.data, value)
    return value


@kernel(nogil=True)
def fingerprint(edges: Adjacency) -> int:
    """The sum, modulo 2⁶⁴, of the SplitMix64 hashes of `source << 32 | target` over all pairs of ids."""
    total = np.uint64(0)
    for source in range(edges.nodes):
        for slot in slots(edges.outgoing, source):
            bits = np.uint64(source << 32 | edges.outgoing.node[slot]) + np.uint64(0x9E3779B97F4A7C15)
            bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
            bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
            total += bits ^ bits >> np.uint64(31)
    return int(np.int64(total))


def restore(
    edges: Adjacency, alive: Bools, label: Ints, rows: ComponentRows, limit: int
) -> IndexedGraph | None:
    """The index of these edges from its stored parts, or None if they are not sound."""
    nodes, capacity = edges.nodes, len(edges.outgoing.room)
    if not (_are_ids(label, nodes) and _are_ids(rows.ids, nodes)):
        return None
    names = alive & (label == np.arange(nodes))
    if not np.array_equal(np.sort(rows.ids), np.flatnonzero(names)) or not names[label[alive]].all():
        return None
    ranking = np.argsort(rows.order)
    order = rows.order[ranking]
    if (order[1:] <= order[:-1]).any() or (order >= _MAX_ORDER).any() or (order <= -_MAX_ORDER).any():
        return None
    lengths = np.diff(rows.offsets)
    if (rows.complete & (lengths == 0)).any():
        return None

    closures = new_closures(capacity, limit)
    closures.arena = rows.bitmaps
    closures.used = closures.live = len(rows.bitmaps)
    closures.offset[rows.ids], closures.length[rows.ids] = rows.offsets[:-1], lengths
    closures.state[rows.ids] = np.where(rows.complete, COMPLETE, PARTIAL * (lengths > 0))
    closures.complete = int(rows.complete.sum())
    components = new_components(capacity, label, rows.ids[ranking], order)
    graph = IndexedGraph(edges=edges, components=components, closures=closures)
    runs, verdicts = np.empty((core_count(), capacity), np.int64), []
    run_in_slices(nodes, lambda worker, *part: verdicts.append(_accept(graph, runs[worker], *part)), 4096)
    return graph if all(verdicts) else None


def _are_ids(ids: Ints, nodes: int) -> bool:
    return bool(((ids >= 0) & (ids < nodes)).all())


@kernel(nogil=True)
def _accept(graph: IndexedGraph, runs: Longs, first_node: int, end: int) -> bool:
    """Check each bitmap's form and each edge's agreement with order and states; summarize the bitmaps."""
    edges, components, closures = graph.edges, graph.components, graph.closures
    for node in range(first_node, end):
        tail = components.label[node]
        for slot in slots(edges.outgoing, node):
            head = components.label[edges.outgoing.node[slot]]
            if components.order[tail] > components.order[head] or closures.state[tail] > closures.state[head]:
                return False
        start, length = closures.offset[node], closures.length[node]
        if length and not roaring.well_formed(closures.arena, start, start + length, edges.nodes):
            return False
        if closures.state[node] == COMPLETE:
            summarize(closures.summaries, node, runs, roaring.read_runs(closures.arena, start, runs, 0))
    return True
