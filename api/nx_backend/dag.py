"""networkx's functions on acyclic graphs, and its dominators."""

from collections.abc import Iterator
from itertools import chain, pairwise
from typing import Any

import networkx as nx

from reachdb.errors import CycleError
from reachdb.nx_backend.graphs import Converted, Graph, Operand, operand

_CYCLE = "Graph contains a cycle or graph changed during iteration"


class _GraphChanged(nx.NetworkXUnfeasible, RuntimeError):
    """networkx raises one or the other of these, depending on the change."""


def is_directed_acyclic_graph(G: Graph) -> bool:
    return G.is_directed() and not operand(G).view.has_cycle()


def topological_generations(G: Graph) -> Iterator[list[Any]]:
    if not G.is_directed():
        raise nx.NetworkXError("Topological sort not defined on undirected graphs.")
    graph = operand(G)
    try:
        generations = graph.view.topological_generations()
    except CycleError:
        raise nx.NetworkXUnfeasible(_CYCLE) from None
    for keys in generations:
        nodes = graph.in_order(keys)
        if isinstance(G, Converted) and len(G.original) != len(graph.view):
            _check_unchanged(G.original, graph, nodes)
        yield nodes


def _check_unchanged(original: nx.DiGraph, graph: Operand, nodes: list[Any]) -> None:
    """Nodes that have been yielded may go. Those to come must still be there, and lead to no new one."""
    if not all(node in original and all(child in graph for child in original[node]) for node in nodes):
        raise _GraphChanged("Graph changed during iteration")


def topological_sort(G: Graph) -> Iterator[Any]:
    return chain.from_iterable(topological_generations(G))


def dag_longest_path(
    G: Graph, weight: Any = "weight", default_weight: Any = 1, topo_order: None = None
) -> list[Any]:
    graph, path = _longest(G, weight, default_weight)
    return list(graph.nodes(path))


def dag_longest_path_length(G: Graph, weight: Any = "weight", default_weight: Any = 1) -> float:
    graph, path = _longest(G, weight, default_weight)
    if weight is None:
        return max(len(path) - 1, 0)
    *ends, weights = graph.view.edges(path, parallel="max").columns
    steps = dict(zip(zip(*map(graph.keys_in, ends), strict=True), weights.to_pylist(), strict=True))
    return graph.length(sum(map(steps.__getitem__, pairwise(path))), True)


def _longest(G: Graph, weight: Any, default: Any) -> tuple[Operand, list[Any]]:
    graph = operand(G, weight, default)
    try:
        return graph, graph.view.longest_path(weighted=weight is not None)
    except CycleError:
        raise nx.NetworkXUnfeasible(_CYCLE) from None


def transitive_reduction(G: Graph) -> nx.DiGraph:
    graph, reduced = operand(G), nx.DiGraph()
    try:
        kept = graph.view.transitive_reduction()
    except CycleError:
        raise nx.NetworkXError("Directed Acyclic Graph required for transitive_reduction") from None
    reduced.add_nodes_from(graph.in_order(graph.view))
    reduced.add_edges_from(zip(*(graph.nodes(graph.keys_in(ends)) for ends in kept.columns), strict=True))
    return reduced


def lowest_common_ancestor(G: Graph, node1: Any, node2: Any, default: Any = None) -> Any:
    graph = operand(G)
    if graph.view.has_cycle():
        raise nx.NetworkXError("LCA only defined on directed acyclic graphs.")
    if not len(graph.view):
        raise nx.NetworkXPointlessConcept("LCA meaningless on null graphs.")
    if absent := {node for node in (node1, node2) if node not in graph}:
        raise nx.NodeNotFound(f"Node(s) {absent} from pair {(node1, node2)} not in G.")
    lowest = graph.view.lowest_common_ancestors(graph.key(node1, ""), graph.key(node2, ""))
    return graph.in_order(lowest)[0] if lowest else default


def immediate_dominators(G: Graph, start: Any) -> dict[Any, Any]:
    graph = operand(G)
    found = graph.view.immediate_dominators(graph.key(start, "start is not in G", nx.NetworkXError))
    return dict(zip(graph.nodes(found), graph.nodes(found.values()), strict=True))
