"""networkx's functions on which nodes reach which. As in every module here, the errors are networkx's."""

from typing import Any

import networkx as nx

from reachdb.errors import InputError, NodeNotFoundError
from reachdb.nx_backend.graphs import Graph, operand


def has_path(G: Graph, source: Any, target: Any) -> bool:
    graph = operand(G)
    if graph.view is G:
        try:
            return graph.view.has_path(source, target)
        except (NodeNotFoundError, InputError):
            pass  # asking about each node first would take longer than the answer
    return graph.view.has_path(
        graph.key(source, "Source {} is not in G"), graph.key(target, "Target {} is not in G")
    )


def descendants(G: Graph, source: Any) -> set[Any]:
    graph = operand(G)
    return set(graph.nodes(graph.view.descendants(graph.key(source, _absent(G), nx.NetworkXError))))


def ancestors(G: Graph, source: Any) -> set[Any]:
    graph = operand(G)
    return set(graph.nodes(graph.view.ancestors(graph.key(source, _absent(G), nx.NetworkXError))))


def descendants_at_distance(G: Graph, source: Any, distance: int) -> set[Any]:
    graph = operand(G)
    key = graph.key(source, "The node {} is not in the graph.", nx.NetworkXError)
    hops = graph.view.distances_from(key, distance, weighted=False)
    return set(graph.nodes(key for key, count in hops.items() if count == distance))


def _absent(G: Graph) -> str:
    return f"The node {{}} is not in the {'digraph' if G.is_directed() else 'graph'}."
