import random

import networkx as nx
import pytest

from support import graph_of, random_rows

INDEXES = [{}, {"lazy": True}, {"index_memory": 150}, {"index_memory": 0}]


def _edit(graph, oracle, rng, weights, acyclic):
    u, v = rng.choices(sorted(oracle), k=2)
    kind, weight = rng.random(), float(rng.choice(weights))
    if kind < 0.45:
        if not (acyclic and nx.has_path(oracle, v, u)):
            graph.add_edge(u, v, weight)
            oracle.add_edge(u, v, weight=weight)
    elif kind < 0.8 and oracle.edges:
        u, v, _ = rng.choice(sorted(oracle.edges))
        graph.remove_edge(u, v)
        oracle.remove_edges_from([(u, v)] * oracle.number_of_edges(u, v))
    elif kind < 0.9 and len(oracle) > 3:
        graph.remove_node(u)
        oracle.remove_node(u)
    else:
        graph.add_node(new := max(oracle) + 1)
        oracle.add_node(new)


def _merged(rows):
    oracle = nx.DiGraph()
    oracle.add_nodes_from(rows)
    for u, v in rows.edges():
        weights = [row["weight"] for row in rows[u][v].values()]
        oracle.add_edge(u, v, weight=min(weights), greatest=max(weights), total=sum(weights))
    return oracle


@pytest.fixture(params=range(5))
def edited(request):
    """Yields a random graph and its networkx twin, as loaded and after each of some rounds of edits.

    The twin's edges have the `weight`, `greatest` and `total` of their parallel rows.
    """
    seed = request.param

    def rounds(nodes, edges, weights=(0, 0, 1, 2, 5.5), acyclic=seed % 3 == 0):
        rng, rows = random.Random(seed), random_rows(seed, nodes, edges, weights, acyclic)
        oracle = nx.MultiDiGraph()
        oracle.add_weighted_edges_from(rows)
        with graph_of(rows, **INDEXES[seed % 4]) as graph:
            for _ in range(3):
                yield graph, _merged(oracle)
                with graph.transaction():
                    for _ in range(nodes // 2):
                        _edit(graph, oracle, rng, weights, acyclic)
            graph.check()

    return rounds
