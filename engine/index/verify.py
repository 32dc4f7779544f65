"""Every invariant of the adjacency and the index, checked by plain means: numpy, scipy and pyroaring."""

from collections.abc import Iterator

import numpy as np
from pyroaring import BitMap
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from reachdb.engine.adjacency import Adjacency
from reachdb.engine.arrays import Bools, Ints, ids_where
from reachdb.engine.index.arena import bitmap_of
from reachdb.engine.index.model import COMPLETE, UNEXPLORED, Components, IndexedGraph, members_of
from reachdb.engine.index.summary import MASK, RUN
from reachdb.engine.packing import all_pairs, degrees
from reachdb.engine.pairs import every_pair

Claims = Iterator[tuple[object, str]]


def first_fault(graph: IndexedGraph, alive: Bools) -> str | None:
    """The first invariant that does not hold. Each check relies on those before it."""
    return next((claim for holds, claim in _claims(graph, alive) if not holds), None)


def _claims(graph: IndexedGraph, alive: Bools) -> Claims:
    yield len(alive) == graph.edges.nodes, "each id has a key"
    yield from _adjacency(graph.edges)
    sources, slots = all_pairs(graph.edges)
    targets = graph.edges.outgoing.node[slots]
    yield alive[sources].all() and alive[targets].all(), "removed nodes have no edges"
    yield from _components(graph.components, alive, sources, targets)
    yield from _closures(graph, graph.components.label[sources], graph.components.label[targets])


def _adjacency(edges: Adjacency) -> Claims:
    outgoing, incoming, pairs = edges.outgoing, edges.incoming, every_pair(edges)
    slots = all_pairs(edges)[1]
    twins = outgoing.twin[slots]
    yield (
        degrees(incoming).sum() == len(slots)
        and (incoming.twin[twins] == slots).all()
        and (incoming.node[twins] == pairs.sources).all()
        and (incoming.bounds[::2][pairs.targets] <= twins).all()
        and (twins < incoming.bounds[1::2][pairs.targets]).all()
        and (incoming.weight[twins] == pairs.least).all()
        and (incoming.bundle[twins] == outgoing.bundle[slots]).all(),
        "incoming edges mirror outgoing ones",
    )
    counted = len(slots), pairs.rows.sum(), (pairs.sources == pairs.targets).sum(), (pairs.least < 0).sum()
    yield (
        counted == (edges.pairs, edges.rows, edges.self_loops, edges.negative_pairs),
        "edge counts are right",
    )


def _ranked(components: Components) -> list[int]:
    ranked: list[int] = []
    after, component = components.after.tolist(), components.first
    while component >= 0 and len(ranked) <= len(after):
        ranked.append(component)
        component = after[component]
    return ranked


def _components(components: Components, alive: Bools, sources: Ints, targets: Ints) -> Claims:
    nodes = len(alive)
    label, names = components.label[:nodes], ids_where(components.size)
    matrix = csr_array((np.ones(len(sources), np.bool_), (sources, targets)), shape=(nodes, nodes))
    count, truth = connected_components(matrix, connection="strong") if nodes else (0, label)
    yield (
        (truth[label] == truth).all() and len(np.unique(label)) == count,
        "components are strongly connected",
    )
    sizes = np.bincount(label[alive], minlength=len(components.size))
    yield (sizes == components.size).all() and (label[names] == names).all(), "component sizes are right"
    following = components.next_member[:nodes]
    yield (
        (label[following] == label).all()
        and (components.previous_member[following] == np.arange(nodes)).all()
        and all(
            len(members_of(components, name)) == sizes[name] for name in np.flatnonzero(sizes > 1).tolist()
        ),
        "a ring links the members of each component",
    )
    ranked = _ranked(components)
    yield (
        sorted(ranked) == names.tolist()
        and components.count == len(ranked)
        and [*components.before[ranked].tolist(), components.last] == [-1, *ranked]
        and (np.diff(components.order[ranked]) > 0).all(),
        "the list of components is in order",
    )
    order = components.order[label]
    yield (order[sources] <= order[targets]).all(), "every edge follows the order"


def _closures(graph: IndexedGraph, tails: Ints, heads: Ints) -> Claims:
    components, closures = graph.components, graph.closures
    state, length = closures.state, closures.length
    yield (state[tails] <= state[heads]).all(), "no component is explored further than its successors"
    yield ((length > 0) == (state != UNEXPLORED)).all(), "explored components, and no others, have bitmaps"
    yield not state[components.size == 0].any(), "only components have closures"
    yield not closures.shortcut[state == UNEXPLORED].any(), "only explored components have shortcuts"
    runs, masks = closures.summaries[RUN::2], closures.summaries[MASK::2]
    yield not runs[state == UNEXPLORED].any(), "only explored components confirm by a run"
    yield not masks[state != COMPLETE].any(), "only complete closures reject by mask"
    yield (
        (length.sum(), (state == COMPLETE).sum()) == (closures.live, closures.complete),
        "bitmap counts are right",
    )
    yield (
        closures.live <= closures.used <= len(closures.arena) <= closures.limit,
        "bitmaps keep to their limit",
    )

    successors = csr_array((np.ones(len(tails), np.bool_), (tails, heads)), shape=(len(state), len(state)))
    starts, reached = successors.indptr.tolist(), successors.indices.tolist()
    truths: dict[int, BitMap] = {}
    for component in reversed(_ranked(components)):
        if state[component] == UNEXPLORED:
            continue
        truth = BitMap(members_of(components, component).tolist())
        for successor in reached[starts[component] : starts[component + 1]]:
            if successor != component:
                truth |= truths[successor]
        truths[component] = truth
        stored = bitmap_of(closures, component)
        yield (
            stored == truth if state[component] == COMPLETE else stored <= truth,
            "bitmaps hold what is reached",
        )
        start, count = divmod(runs.item(component), 1 << 32)
        yield truth.range_cardinality(start, start + count) == count, "runs hold only what is reached"
        yield _admits(masks.item(component), truth, start, start + count), "masks admit what is reached"
        shortcut = closures.shortcut.item(component)
        yield not shortcut or shortcut - 1 in truth, "shortcuts lead to what is reached"


def _admits(mask: int, reached: BitMap, start: int, stop: int) -> bool:
    if not mask:
        return True
    outside = BitMap(reached)
    outside.remove_range(start, stop)
    if len(outside) < 64:
        return not any(mask >> node % 64 & 1 for node in outside)
    return not (np.int64(mask) >> np.asarray(outside.to_array()) % 64 & 1).any()
