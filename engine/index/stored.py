"""Take the index apart for storing, and put it together again without trusting what was stored.

The fingerprint says which edges an index describes; the checksum, that its parts are the ones that
were saved together. Both are part of the stored format. Whatever they say, nothing reaches a
kernel before its structure has been checked.
"""

import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from reachdb.engine.adjacency import Adjacency, Side, slots
from reachdb.engine.arrays import Bools, Bytes, Ints, Longs, ids_where, with_headroom
from reachdb.engine.index import arena, roaring
from reachdb.engine.index.model import (
    COMPLETE,
    PARTIAL,
    UNEXPLORED,
    Closures,
    Components,
    IndexedGraph,
    add_member,
    append_component,
    blank_components,
    new_closures,
    stand_alone,
)
from reachdb.engine.index.summary import summarize
from reachdb.engine.kernel import kernel
from reachdb.engine.prefetch import prefetch
from reachdb.engine.threads import beside, core_count, run_in_slices
from reachdb.settings import settings

_BYTES_AT_ONCE = 64 << 20
_MAX_ORDER = 1 << 62
_AHEAD = 32  # slots, for prefetching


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


def checksum(components: Components, closures: Closures, ids: int) -> int:
    label, size = components.label[:ids], components.size[:ids]
    every = np.arange(ids, dtype=np.int32)
    named: Ints | slice = slice(ids) if components.count == ids else ids_where(size > 0)
    alive: Ints | slice = slice(ids) if size.sum() == ids else ids_where(size[label] > 0)
    names, value = every[named], 0
    for column in (
        every[alive],
        label[alive],
        components.order[named],
        closures.state[named],
        closures.length[named],
    ):
        value = zlib.crc32(column.data, value)
    for piece in arena.in_pieces(closures, names):
        value = zlib.crc32(piece.data, value)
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
    label: Ints, rows: ComponentRows, expected_checksum: int, nodes: int, limit: int
) -> tuple[Components, Closures] | None:
    """An index from its stored parts, or None if they are not sound. It has yet to pass `fits_edges`.

    A negative label is that of a removed node. So are the ids from the last label up to `nodes`.
    `rows.bitmaps` becomes the arena, so it must be within the limit.
    """
    capacity = with_headroom(nodes)
    components, closures = blank_components(capacity), new_closures(capacity, 0)
    closures.arena, closures.limit = rows.bitmaps, limit
    closures.used = closures.live = int(rows.offsets[-1])
    ranking = np.argsort(rows.order, kind="stable")
    if not _assemble(components, closures, label, nodes, ranking, *rows[:2], *rows[3:5]):
        return None
    ids, runs, verdicts = len(label), np.empty((core_count(), capacity), np.int64), []
    with beside(lambda: checksum(components, closures, ids), ids >= settings.rows_worth_a_thread) as summing:
        run_in_slices(
            ids, lambda worker, *part: verdicts.append(_accept(closures, ids, runs[worker], *part)), 4096
        )
    return (components, closures) if all(verdicts) and summing.result() == expected_checksum else None


def fits_edges(graph: IndexedGraph) -> bool:
    """Whether every edge joins living nodes, and agrees with the order and the states of their components."""
    verdicts, standing = [], np.empty(graph.edges.nodes, np.int64)
    _rank_nodes(graph.components, graph.closures, standing)
    outgoing = graph.edges.outgoing
    run_in_slices(len(standing), lambda _, *part: verdicts.append(_fits(outgoing, standing, *part)), 1 << 16)
    return all(verdicts)


@kernel(nogil=True)
def _assemble(
    components: Components,
    closures: Closures,
    label: Ints,
    nodes: int,
    ranking: Longs,
    names: Ints,
    order: Longs,
    complete: Bools,
    offsets: Longs,
) -> bool:
    lowest = -_MAX_ORDER
    for place in range(len(ranking)):
        row = ranking[place]
        name, length = names[row] + 0, offsets[row + 1] - offsets[row]
        if not (0 <= name < len(label) and label[name] == name and lowest < order[row] < _MAX_ORDER):
            return False
        if components.size[name] or (complete[row] and not length):
            return False
        lowest = order[row]
        append_component(components, name, lowest)
        closures.offset[name], closures.length[name] = offsets[row], length
        closures.state[name] = COMPLETE if complete[row] else PARTIAL if length else UNEXPLORED
        closures.complete += complete[row]
    for node in range(nodes):
        name = label[node] + 0 if node < len(label) else -1
        if name < 0:
            stand_alone(components, node)
        elif name >= len(label) or not components.size[name]:
            return False
        elif name != node:
            add_member(components, name, node)
    return True


@kernel(nogil=True)
def _accept(closures: Closures, ids: int, runs: Longs, first: int, end: int) -> bool:
    """Check the form of these components' bitmaps, and summarize them."""
    for component in range(first, end):
        start, length = closures.offset[component], closures.length[component]
        if length:
            count = roaring.read_untrusted(closures.arena, start, start + length, ids, runs)
            if count < 0:
                return False
            if closures.state[component] == COMPLETE:
                summarize(closures.summaries, component, runs, count)
    return True


@kernel(nogil=True)
def _rank_nodes(components: Components, closures: Closures, standing: Longs) -> None:
    """For each node, its component's place in the order times four, plus its state. -1 for a removed one."""
    component, place = components.first, 0
    while component >= 0:
        standing[component] = place << 2 | closures.state[component]
        component, place = components.after[component] + 0, place + 1
    for node in range(len(standing)):
        name = components.label[node]
        standing[node] = standing[name] if components.size[name] else -1


@kernel(nogil=True)
def _fits(side: Side, standing: Longs, first: int, end: int) -> bool:
    fits = True
    for node in range(first, end):
        tail = standing[node]
        for slot in slots(side, node):
            prefetch(standing, side.node[min(slot + _AHEAD, len(side.node) - 1)])
            head = standing[side.node[slot]]
            fits &= (tail >= 0) & (tail <= head) & (tail & 3 <= head & 3)
    return fits
