import itertools
import math

import networkx as nx
import numpy as np
import pytest

import reachdb
from support import counting, graph_of, oracle_of, public_data, random_rows


def assert_is_path(oracle, path, u, v, length):
    assert (path[0], path[-1]) == (u, v)
    assert len(set(path)) == len(path)
    assert nx.path_weight(oracle, path, "weight") == pytest.approx(length)


@pytest.mark.parametrize("index", [{}, {"lazy": True}, {"index_memory": 150}, {"index_memory": 0}], ids=str)
@pytest.mark.parametrize("seed", range(6))
def test_every_query_agrees_with_networkx(seed, index):
    rows = random_rows(seed, 40, 30 + 15 * seed, weights=[0, 0, 1, 2, 5.5], acyclic=seed % 3 == 0)
    graph, oracle = graph_of(rows, **index), oracle_of(rows)
    lengths = dict(nx.all_pairs_dijkstra_path_length(oracle))
    pairs = list(itertools.product(oracle, oracle))
    for u, v in pairs:
        assert graph.has_path(u, v) == (v in lengths[u])
        assert graph.distance(u, v) == lengths[u].get(v, math.inf)
        if v in lengths[u]:
            assert_is_path(oracle, graph.shortest_path(u, v), u, v, lengths[u][v])
    for u in oracle:
        assert graph.descendants(u) == nx.descendants(oracle, u)
        assert graph.ancestors(u) == nx.ancestors(oracle, u)
        assert graph.distances_from(u) == lengths[u]
        assert graph.distances_from(u, cutoff=3) == nx.single_source_dijkstra_path_length(oracle, u, 3)
        assert graph.distances_from(u, 2, weighted=False) == nx.single_source_shortest_path_length(
            oracle, u, 2
        )
    fresh = graph_of(rows, **index)
    assert fresh.has_paths(*zip(*pairs, strict=True)).tolist() == [v in lengths[u] for u, v in pairs]
    assert fresh.distances(*zip(*pairs, strict=True)).tolist() == [
        lengths[u].get(v, math.inf) for u, v in pairs
    ]
    graph.check()


@pytest.mark.parametrize("index_memory", ["1MB", 0])
@pytest.mark.parametrize("seed", range(12))
def test_negative_weights_agree_with_bellman_ford_on_the_nodes_between(seed, index_memory):
    rows = random_rows(seed, 18, 30, weights=range(-3, 9))
    graph, oracle = graph_of(rows, index_memory=index_memory), oracle_of(rows)
    for u in oracle:
        reached = nx.descendants(oracle, u) | {u}
        for v in reached:
            between = oracle.subgraph(reached & (nx.ancestors(oracle, v) | {v}))
            if nx.negative_edge_cycle(between.copy()):
                with pytest.raises(reachdb.NegativeCycleError) as error:
                    graph.distance(u, v)
                assert nx.path_weight(between, error.value.cycle + error.value.cycle[:1], "weight") < 0
            else:
                length = nx.bellman_ford_path_length(between, u, v)
                assert graph.distance(u, v) == graph.distances([u], [v])[0] == length
                assert_is_path(oracle, graph.shortest_path(u, v), u, v, length)
        if nx.negative_edge_cycle(oracle.subgraph(reached).copy()):
            with pytest.raises(reachdb.NegativeCycleError):
                graph.distances_from(u)
        else:
            assert graph.distances_from(u) == nx.single_source_bellman_ford_path_length(oracle, u)


def test_no_search_runs_where_there_is_no_path():
    graph = graph_of("0>1:2 0>2:3 2>3:10 3>4:1 3>5:7")
    assert graph.distance(0, 5) == 20
    with counting(graph) as work:
        assert graph.distance(1, 2) == math.inf
        with pytest.raises(reachdb.NoPathError, match="from 1 to 2"):
            graph.shortest_path(1, 2)
    assert work["searches"] == 0


def test_zero_is_an_edge():
    assert graph_of("0>1:0 1>2:1 0>2:5").distance(0, 2) == 1


def test_parallel_rows_count_with_their_least_weight():
    assert graph_of("a>b:2 a>b:1").distance("a", "b") == 1


def test_negative_weights_choose_the_lower_path():
    graph = graph_of("1>2:-1 1>3:-1 2>5:-1 3>5:-2")
    assert (graph.shortest_path(1, 5), graph.distance(1, 5)) == ([1, 3, 5], -3)


def test_rounding_invents_no_negative_cycle():
    graph = graph_of("0>1:0.1 1>2:0.7 2>0:-0.8")
    for u in range(3):
        assert graph.distances_from(u)[u] == 0


def test_a_tiny_negative_cycle_is_still_one():
    with pytest.raises(reachdb.NegativeCycleError):
        graph_of("0>1:1e-30 1>0:-2e-30").distance(0, 1)


def test_a_path_whose_length_overflows_is_still_a_path():
    graph = graph_of("0>1:1e308 1>2:1e308")
    assert (graph.distance(0, 2), graph.shortest_path(0, 2)) == (math.inf, [0, 1, 2])


def test_weight_change_leaves_the_index_alone(diamond):
    with counting(diamond) as work:
        diamond.set_weight("a", "b", 9.0)
        assert diamond.shortest_path("a", "d") == ["a", "c", "d"]
        diamond.set_weights(["a", "a"], ["b", "b"], [7, 0])
        assert diamond.distance("a", "d") == 1
    assert work["bitmaps_computed"] == work["components_recomputed"] == 0


def test_a_lazy_query_explores_only_its_own_reach_and_later_ones_reuse_it():
    graph = graph_of("a>m b>m m>x m>y p>q q>r", lazy=True)
    assert graph.stats()["bitmaps_computed"] == 0
    assert graph.has_path("a", "y")
    assert graph.stats()["bitmaps_computed"] == 4
    assert graph.has_path("b", "x")
    assert graph.has_path("m", "x")
    assert graph.stats()["bitmaps_computed"] == 5
    graph.build_index()
    assert graph.stats()["indexed_components"] == 8


def test_a_large_batch_is_answered_like_single_queries():
    rows = random_rows(1, 3000, 5000)
    graph = graph_of(rows, index_memory=0)
    sources, targets = np.random.default_rng(1).choice(list(graph), (2, 20_000))
    singles = [graph.distance(u, v) for u, v in zip(sources.tolist(), targets.tolist(), strict=True)]
    assert graph.distances(sources, targets).tolist() == singles
    assert graph.has_paths(sources, targets).tolist() == np.isfinite(singles).tolist()


def test_ldbc_shortest_paths():
    graph = graph_of(public_data("ldbc/example-directed.e"))
    published = dict(np.loadtxt(public_data("ldbc/example-directed-SSSP")))
    assert {v: graph.distance(1, v) for v in graph} == pytest.approx(published)


@pytest.mark.parametrize(
    ("name", "components", "pairs"),
    [("firefox-callgraph.csv.gz", 64_325, 290_748_673), ("arxiv-citations.csv.gz", 6_000, 5_566_205)],
)
def test_closure_sizes_of_public_graphs(name, components, pairs):
    graph = graph_of(public_data(name))
    assert graph.stats()["components"] == components
    assert sum(len(graph.descendants(n)) for n in graph) == pairs
