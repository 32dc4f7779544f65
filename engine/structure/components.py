"""Read the components out of the index, and find the weak ones by union and find. All in linear time."""

import numpy as np

from reachdb.engine.adjacency import Side, slots
from reachdb.engine.arrays import Bools, Ints, ids_where
from reachdb.engine.index.members import Groups, members
from reachdb.engine.index.model import Components, IndexedGraph
from reachdb.engine.kernel import kernel


def in_order(components: Components) -> Ints:
    """All components, each before those that it leads to."""
    names = np.empty(components.count, np.int32)
    _list_components(components, names)
    return names


def strong_components(components: Components, nodes: int) -> Groups:
    """In order. `nodes` is the number of living nodes."""
    names = in_order(components)
    return (
        Groups(names, np.arange(nodes + 1, dtype=np.int32))
        if len(names) == nodes
        else members(components, names)
    )


def weak_components(graph: IndexedGraph, alive: Bools) -> Groups:
    ids = ids_where(alive)
    labels = np.arange(graph.edges.nodes, dtype=np.int32)
    count = _label_weakly(graph.edges.outgoing, ids, labels)
    return grouped(ids, labels[ids], count)


def grouped(ids: Ints, labels: Ints, count: int) -> Groups:
    """The ids by their labels, which are below `count`."""
    groups = Groups(np.empty_like(ids), np.zeros(count + 1, np.int32))
    _sort_by_label(ids, labels, *groups)
    return groups


def condensation(graph: IndexedGraph) -> tuple[Ints, Ints]:
    """The distinct edges between components, which are numbered in order."""
    names = in_order(graph.components)
    number = np.empty(graph.edges.nodes, np.int32)
    number[names] = np.arange(len(names), dtype=np.int32)
    sources, targets = np.empty((2, graph.edges.pairs), np.int32)
    count = _link_components(graph, names, number, np.full(len(names), -1, np.int32), sources, targets)
    return sources[:count], targets[:count]


@kernel(nogil=True)
def _list_components(components: Components, names: Ints) -> None:
    component = components.first
    for place in range(len(names)):
        names[place] = component
        component = components.after[component]


@kernel
def _root(parent: Ints, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@kernel(nogil=True)
def _label_weakly(outgoing: Side, ids: Ints, parent: Ints) -> int:
    """Turn `parent`, at first each id itself, into labels from 0 up. Returns their number."""
    for place in range(len(ids)):
        root = _root(parent, ids[place])
        for slot in slots(outgoing, ids[place]):
            other = _root(parent, outgoing.node[slot])
            parent[max(root, other)] = min(root, other)
            root = min(root, other)
    # A parent is less than its child, so it has its label by the time the child asks.
    count = 0
    for place in range(len(ids)):
        node = ids[place]
        if parent[node] == node:
            parent[node] = count
            count += 1
        else:
            parent[node] = parent[parent[node]]
    return count


@kernel(nogil=True)
def _sort_by_label(ids: Ints, labels: Ints, ordered: Ints, bounds: Ints) -> None:
    for place in range(len(ids)):
        bounds[labels[place]] += 1
    for label in range(1, len(bounds)):
        bounds[label] += bounds[label - 1]
    for place in range(len(ids) - 1, -1, -1):
        bounds[labels[place]] -= 1
        ordered[bounds[labels[place]]] = ids[place]


@kernel(nogil=True)
def _link_components(
    graph: IndexedGraph, names: Ints, number: Ints, linked_from: Ints, sources: Ints, targets: Ints
) -> int:
    outgoing, components = graph.edges.outgoing, graph.components
    count = 0
    for source in range(len(names)):
        node = names[source]
        for _ in range(components.size[node]):
            for slot in slots(outgoing, node):
                target = number[components.label[outgoing.node[slot]]]
                if target != source and linked_from[target] != source:
                    linked_from[target] = sources[count] = source
                    targets[count] = target
                    count += 1
            node = components.next_member[node]
    return count
