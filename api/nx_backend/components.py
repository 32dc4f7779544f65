"""networkx's components. networkx itself refuses a graph of the wrong kind, directed or not."""

from collections.abc import Iterator
from typing import Any

import networkx as nx
import pyarrow.compute as pc

from reachdb.nx_backend.graphs import Graph, operand


def strongly_connected_components(G: Graph) -> Iterator[set[Any]]:
    """As networkx lists them, each after those that it leads to."""
    graph = operand(G)
    return (set(graph.nodes(keys)) for keys in reversed(list(graph.view.strongly_connected_components())))


def number_strongly_connected_components(G: Graph) -> int:
    return operand(G).view.stats()["components"]


def is_strongly_connected(G: Graph) -> bool:
    return _is_one(number_strongly_connected_components(G))


def weakly_connected_components(G: Graph) -> Iterator[set[Any]]:
    """In the order of their first nodes."""
    graph = operand(G)
    return (set(graph.nodes(keys)) for keys in sorted(graph.view.weakly_connected_components(), key=min))


def number_weakly_connected_components(G: Graph) -> int:
    return pc.count_distinct(operand(G).view.component_labels(weak=True)["component"]).as_py()


def is_weakly_connected(G: Graph) -> bool:
    return _is_one(number_weakly_connected_components(G))


# Where every edge goes both ways, strong and weak components are the same.
connected_components = weakly_connected_components
number_connected_components = number_strongly_connected_components
is_connected = is_strongly_connected


def node_connected_component(G: Graph, n: Any) -> set[Any]:
    graph = operand(G)
    if n not in graph:
        raise KeyError(n)
    return set(graph.nodes(graph.view.component(graph.key(n, ""))))


def _is_one(components: int) -> bool:
    if not components:
        raise nx.NetworkXPointlessConcept("Connectivity is undefined for the null graph.")
    return components == 1
