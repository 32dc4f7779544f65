import itertools
import math

import networkx as nx
import numpy as np
import pytest

import reachdb
from reachdb.settings import settings
from support import counting, graph_of, oracle_of, random_rows


def reach(oracle, u):
    return set(oracle) if u is None else nx.descendants(oracle, u) | {u}


def between(oracle, u, v):
    return oracle.subgraph(reach(oracle, u) & reach(oracle.reverse(copy=False), v))


def diamonds(count):
    return [(3 * i + u, 3 * i + v, 1.0) for i in range(count) for u, v in [(0, 1), (0, 2), (1, 3), (2, 3)]]


@pytest.fixture(params=["as shipped", "transfers from the start"])
def _thresholds(request, monkeypatch):
    if request.param != "as shipped":
        monkeypatch.setattr(settings, "bits_worth_a_transfer", 1)
        monkeypatch.setattr(settings, "counted_nodes_at_once", 5)
        monkeypatch.setattr(settings, "counted_steps_at_once", 3)
        monkeypatch.setattr(settings, "counted_slots_at_once", 1)


def test_paths_are_counted_unless_a_cycle_lies_between(edited):
    for graph, oracle in edited(12, 20):
        for u, v in itertools.product(oracle, oracle):
            part = between(oracle, u, v)
            assert graph.nodes_between(u, v) == set(part)
            if nx.is_directed_acyclic_graph(part):
                assert graph.count_paths(u, v) == len(list(nx.all_simple_paths(oracle, u, v)))
                continue
            with pytest.raises(reachdb.CycleError) as error:
                graph.count_paths(u, v)
            assert nx.is_path(part, error.value.cycle + error.value.cycle[:1])


def test_no_path_is_longer_than_the_longest(edited):
    for graph, oracle in edited(9, 13, weights=(-4, -1, 0, 0, 2, 5.5)):
        ends = [None, *oracle]
        for u, v in itertools.product(ends, ends):
            part = between(oracle, u, v).copy()
            if not (part and nx.is_directed_acyclic_graph(part)):
                with pytest.raises(reachdb.CycleError if part else reachdb.NoPathError):
                    graph.longest_path(u, v)
                continue
            starts, stops = (list(part) if end is None else [end] for end in (u, v))
            paths = [path for start in starts for path in nx.all_simple_paths(part, start, stops)]
            heaviest, deepest = graph.longest_path(u, v), graph.longest_path(u, v, weighted=False)
            assert heaviest in paths
            assert deepest in paths
            assert len(deepest) == max(map(len, paths))
            weights = [nx.path_weight(part, path, "greatest") for path in paths]
            assert weights[paths.index(heaviest)] == max(weights)


@pytest.mark.usefixtures("_thresholds")
def test_walks_agree_with_powers_of_the_matrix(edited):
    for graph, oracle in edited(9, 24):
        nodes = list(oracle)
        matrix = nx.to_numpy_array(oracle, nodes, weight=None).astype(int).astype(object)
        for length in (0, 1, 2, 3, 7, 90, 1001):
            power = np.linalg.matrix_power(matrix, length)
            assert [graph.count_walks(nodes[1], v, length) for v in nodes] == power[1].tolist()


@pytest.mark.usefixtures("_thresholds")
@pytest.mark.parametrize("seed", range(4))
def test_huge_counts_agree_with_plain_sums(seed):
    rng = np.random.default_rng(seed)
    rows = [
        (u, u + step, 1.0) for u in range(400) for step in (1, *rng.integers(2, 4 + 3 * seed, 2).tolist())
    ]
    graph, oracle = graph_of(rows), oracle_of(rows)
    paths, walks = {0: 1}, {0: 1}
    for v in range(1, 401):
        paths[v] = sum(paths[u] for u in oracle.pred[v])
    for _ in range(200):
        walks = {v: sum(walks.get(u, 0) for u in oracle.pred[v]) for v in oracle}
    assert graph.count_paths(0, 400) == paths[400] > 2**64
    assert graph.count_walks(0, 400, 200) == walks[400] > 2**64


@pytest.mark.parametrize("count", [52, 53, 54, 130, 5000])
def test_diamonds_in_series_are_counted_exactly(count):
    graph = graph_of([*diamonds(count), (0, 3 * count, 1.0)])
    assert graph.count_paths(0, 3 * count) == 2**count + 1
    assert graph.count_walks(0, 3 * count, 2 * count) == 2**count


def test_walks_of_any_length():
    ring = graph_of("0>1 1>2 2>0 2>3 3>3")
    assert [ring.count_walks(0, v, 10**30) for v in range(4)] == [0, 1, 0, 10**30 // 3]
    assert graph_of([*random_rows(1, 50, 200, acyclic=True), (-1, -2, 1)]).count_walks(-1, -2, 10**30) == 0
    with pytest.raises(reachdb.InputError, match="billions of digits"):
        graph_of("0>0 0>1 1>0").count_walks(0, 1, 10**18)


def test_parallel_rows_are_one_path_and_the_heaviest_counts_for_length():
    graph = graph_of("a>b:9 a>b:1 a>c:2 c>b:2")
    assert (graph.count_paths("a", "b"), graph.count_walks("a", "b", 1)) == (2, 1)
    assert graph.longest_path() == ["a", "b"]


def test_a_critical_path_keeps_its_steps_of_no_weight():
    graph = graph_of("start>work:0 work>done:3 done>end:0")
    whole = ["start", "work", "done", "end"]
    assert graph.longest_path() == graph.longest_path("start") == graph.longest_path(v="end") == whole


@pytest.mark.parametrize("weight", [1e308, -1e308])
def test_a_longest_path_whose_length_overflows_is_still_found(weight):
    graph = graph_of([(0, 1, weight), (1, 2, weight), (2, 3, weight)])
    assert math.isinf(3 * weight)
    assert graph.longest_path(0, 3) == [0, 1, 2, 3]


def test_nothing_is_searched_where_there_is_no_path(diamond):
    with counting(diamond) as work:
        assert diamond.count_paths("b", "c") == diamond.count_walks("b", "c", 2) == 0
        assert not diamond.nodes_between("b", "c")
    assert work["searches"] == 0


def test_a_long_chain_has_no_depth_limit():
    last = 200_000
    graph, chain = graph_of(np.c_[:last, 1 : last + 1]), list(range(last + 1))
    assert graph.topological_sort() == graph.longest_path() == chain
    assert list(graph.all_simple_paths(0, last)) == list(graph.shortest_simple_paths(0, last)) == [chain]
    assert graph.count_paths(0, last) == graph.count_walks(0, last, last) == 1
    assert len(graph.topological_generations()) == last + 1
    graph.add_edge(last, 0)
    assert graph.find_cycle() == chain
