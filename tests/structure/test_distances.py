import itertools
import math
import pickle

import networkx as nx
import numpy as np
import pytest

import reachdb
from reachdb.engine.paths import many
from reachdb.engine.scratch import new_scratch
from reachdb.settings import settings
from support import counting, graph_of, random_rows


def rows_of(table):
    return list(zip(*table.to_pydict().values(), strict=True))


def test_hops_agree_with_networkx(edited):
    for graph, oracle in edited(25, 45, weights=(-3, 0, 7)):
        hops = dict(nx.all_pairs_shortest_path_length(oracle))
        pairs = list(itertools.product(oracle, oracle))
        expected = [hops[u].get(v, math.inf) for u, v in pairs]
        assert [graph.distance(u, v, weighted=False) for u, v in pairs] == expected
        assert graph.distances(*zip(*pairs, strict=True), weighted=False).tolist() == expected
        for u in oracle:
            for v, count in hops[u].items():
                path = graph.shortest_path(u, v, weighted=False)
                assert (path[0], path[-1], len(path), nx.is_path(oracle, path)) == (u, v, count + 1, True)
            for most in (0, 1, 3, 10**30):
                assert graph.descendants(u, max_hops=most) == {v for v in hops[u] if 0 < hops[u][v] <= most}
                assert graph.ancestors(u, max_hops=most) == {
                    v for v in oracle if 0 < hops[v].get(u, 0) <= most
                }


@pytest.mark.parametrize("weighted", [True, False])
def test_matrices_agree_with_floyd_and_warshall(edited, weighted, monkeypatch):
    for (graph, oracle), budget in zip(edited(25, 50), [None, 0, 2], strict=True):
        monkeypatch.setattr(settings, "matrix_work_per_pair", budget)
        nodes = np.array(oracle)
        expected = nx.floyd_warshall_numpy(oracle, weight="weight" if weighted else None)
        for rows, columns in itertools.product([slice(None), [3], [5, 1, 5], []], repeat=2):
            found = graph.distance_matrix(nodes[rows], nodes[columns], weighted=weighted)
            np.testing.assert_array_equal(found, expected[rows][:, columns], strict=True)


def test_a_matrix_fails_only_for_a_negative_cycle_between_its_nodes():
    graph = graph_of("a>b:-1 b>c:2 a>x:1 x>y:-2 y>x:1")
    assert graph.distance_matrix(["a", "b", "c"], ["b", "c"]).tolist() == [[-1, 1], [0, 2], [math.inf, 0]]
    for call in (
        lambda: graph.distance_matrix(["a"], ["b", "y"]),
        lambda: graph.distances_from_many(["b", "a"]),
    ):
        with pytest.raises(reachdb.NegativeCycleError) as error:
            call()
        assert sorted(error.value.cycle) == ["x", "y"]


def test_a_matrix_takes_one_search_for_each_node_of_the_shorter_list():
    graph = graph_of([(n, n + 1, 1) for n in range(200)])
    for sources, targets in [([0, 1], range(100, 200)), (range(100), [199, 200])]:
        with counting(graph) as work:
            graph.distance_matrix(sources, targets)
        assert work["searches"] == 2 + 2  # and as many for the sample


@pytest.mark.parametrize("weights", [(0, 1, 2, 5.5), (-1, 0, 4)], ids=["positive", "negative"])
def test_distances_from_many_are_those_from_each(edited, weights, monkeypatch):
    monkeypatch.setattr(settings, "distances_at_once", 7)
    for graph, oracle in edited(25, 50, weights, acyclic=min(weights) < 0):
        sources = [*oracle, min(oracle)]
        for cutoff, weighted in itertools.product([None, -1, 0, 2.5], [True, False]):
            lengths = dict(nx.all_pairs_bellman_ford_path_length(oracle, "weight" if weighted else "none"))
            expected = [
                (u, v, length)
                for u in sources
                for v, length in sorted(lengths[u].items(), key=lambda item: item[1])
                if cutoff is None or length <= cutoff
            ]
            found = rows_of(graph.distances_from_many(sources, cutoff, weighted=weighted))
            assert sorted(found) == sorted(expected)
            assert [(u, length) for u, _, length in found] == [(u, length) for u, _, length in expected]


def test_shares_of_the_sources_run_on_a_pickled_graph():
    network = graph_of(random_rows(3, 300, 900))._state.replica.network
    sources = np.arange(network.graph.edges.nodes, dtype=np.int32)
    copy, scratch = pickle.loads(pickle.dumps(network.graph)), new_scratch(len(sources))
    shares = [
        many.joined(many.search_in_turn(copy, scratch, share, 12.0, True))
        for share in np.array_split(sources, 3)
    ]
    whole = many.distances_from_each(network.graph, sources, 12.0, True, network.scratch_of)
    assert len(whole.nodes) > len(sources)
    np.testing.assert_equal(many.joined(pickle.loads(pickle.dumps(shares))), whole)


def test_a_matrix_too_large_for_memory_is_refused():
    nodes = np.zeros(5_000_000, np.int64)
    with pytest.raises(reachdb.InputError, match="5,000,000 by 5,000,000"):
        graph_of("0>1").distance_matrix(nodes, nodes)
