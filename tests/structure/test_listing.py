import itertools

import hypothesis
import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import reachdb
from reachdb.settings import settings
from support import counting, graph_of


def clique(nodes):
    return [(u, v, 1.0) for u, v in itertools.permutations(nodes, 2)]


def test_all_simple_paths_agree_with_networkx(edited):
    for graph, oracle in edited(11, 30):
        for u, v in itertools.product(list(oracle)[:4], oracle):
            paths = sorted(nx.all_simple_paths(oracle, u, v))
            assert sorted(graph.all_simple_paths(u, v)) == paths
            for cutoff in (0, 1, 3, 4, 5, 6, 10**30):
                assert sorted(graph.all_simple_paths(u, v, cutoff)) == [
                    p for p in paths if len(p) <= cutoff + 1
                ]


@pytest.mark.parametrize("weights", [(0, 0, 1, 2, 5.5), (-2, 0, 3, 4, 5, 6)], ids=["ties", "negative"])
def test_shortest_simple_paths_are_all_paths_in_order(edited, weights):
    for graph, oracle in edited(10, 24, weights):
        for u, v in itertools.product(list(oracle)[:4], oracle):
            paths = sorted(nx.all_simple_paths(oracle, u, v))
            if not paths:
                with pytest.raises(reachdb.NoPathError):
                    graph.shortest_simple_paths(u, v)
                continue
            by_hops = list(graph.shortest_simple_paths(u, v, weighted=False))
            assert sorted(by_hops) == paths
            assert list(map(len, by_hops)) == sorted(map(len, paths))
            if nx.negative_edge_cycle(oracle.subgraph(graph.nodes_between(u, v)).copy()):
                with pytest.raises(reachdb.NegativeCycleError):
                    graph.shortest_simple_paths(u, v)
                continue
            found = list(graph.shortest_simple_paths(u, v))
            lengths = [nx.path_weight(oracle, path, "weight") for path in found]
            assert (sorted(found), lengths) == (paths, sorted(lengths))


def test_listing_ends_at_once_where_the_target_is_out_of_reach():
    graph = graph_of(clique(range(15)))
    graph.add_node(99)
    with counting(graph) as work:
        assert list(graph.all_simple_paths(0, 99)) == list(graph.all_simple_paths(0, 99, 14)) == []
    assert work["searches"] == 0


@pytest.mark.parametrize("cutoff", [None, 25])
def test_a_clique_that_leads_on_only_through_the_path_is_no_trap(cutoff):
    graph = graph_of([*clique(range(40)), (-1, 0, 1), (0, 99, 1)])
    assert list(graph.all_simple_paths(-1, 99, cutoff)) == [[-1, 0, 99]]
    assert list(graph.shortest_simple_paths(-1, 99)) == [[-1, 0, 99]]


def test_the_first_of_countless_paths_come_at_once():
    graph = graph_of(clique(range(40)))
    assert len(set(map(tuple, itertools.islice(graph.all_simple_paths(0, 1), 20_000)))) == 20_000
    shortest = itertools.islice(graph.shortest_simple_paths(0, 1), 50)
    assert list(map(len, shortest)) == [2] + [3] * 38 + [4] * 11


def test_paths_whose_lengths_overflow_are_still_in_order():
    graph = graph_of("0>1:1.7e308 1>3:1.7e308 0>2:1e308 2>3:1e308 0>3:5")
    assert list(graph.shortest_simple_paths(0, 3)) == [[0, 3], [0, 2, 3], [0, 1, 3]]


@pytest.mark.parametrize(
    "listing",
    [
        lambda graph: graph.all_simple_paths(0, 6),
        lambda graph: graph.all_simple_paths(0, 6, 4),
        lambda graph: graph.shortest_simple_paths(0, 6),
        lambda graph: graph.strongly_connected_components(),
        lambda graph: graph.weakly_connected_components(),
        lambda graph: graph.descendants(0),
        lambda graph: graph,
        lambda graph: graph.transitive_closure(),
    ],
)
@pytest.mark.parametrize("index_memory", ["1MB", 0])
def test_an_iterator_keeps_to_the_graph_of_its_call(listing, index_memory, monkeypatch):
    monkeypatch.setattr(settings, "closure_pairs_at_once", 5)
    graph = graph_of([*clique(range(7)), (8, 9, 1), (10, 11, 1)], index_memory=index_memory)
    expected = list(listing(graph))
    unread, begun = iter(listing(graph)), iter(listing(graph))
    found = [next(begun)]
    graph.remove_node(3)
    graph.add_edges([(6, n) for n in range(20, 60)])
    found.append(next(begun))
    graph.build_index()
    graph.load([("a", "b")], replace=True)
    graph.close()
    assert [*found, *begun] == list(unread) == expected


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda g: g.all_simple_paths("a", "z"), reachdb.NodeNotFoundError, "'z'"),
        (lambda g: g.shortest_simple_paths("z", "a"), reachdb.NodeNotFoundError, "'z'"),
        (lambda g: g.longest_path(v="z"), reachdb.NodeNotFoundError, "'z'"),
        (lambda g: g.count_paths("a", "z"), reachdb.NodeNotFoundError, "'z'"),
        (lambda g: g.component("z"), reachdb.NodeNotFoundError, "'z'"),
        (lambda g: g.edges(["a", "z"]), reachdb.NodeNotFoundError, r"nodes\[1\]"),
        (lambda g: g.distance_matrix(["a"], ["z"]), reachdb.NodeNotFoundError, r"targets\[0\]"),
        (lambda g: g.all_simple_paths("a", "d", -1), reachdb.InputError, "cutoff"),
        (lambda g: g.all_simple_paths("a", "d", 1.5), reachdb.InputError, "cutoff"),
        (lambda g: g.count_walks("d", "a", "2"), reachdb.InputError, "length"),
        (lambda g: g.descendants("a", max_hops=-1), reachdb.InputError, "max_hops"),
        (lambda g: g.distances_from_many("ab"), reachdb.InputError, "sequence"),
        (lambda g: g.distances_from_many(["a"], float("nan")), reachdb.InputError, "cutoff"),
        (lambda g: g.to_scipy(parallel="mean"), reachdb.InputError, "parallel"),
    ],
)
def test_a_bad_argument_is_an_error_at_the_call(diamond, call, error, message):
    with pytest.raises(error, match=message):
        call(diamond)


@hypothesis.settings(max_examples=40)
@given(st.dictionaries(st.tuples(st.integers(0, 6), st.integers(0, 6)), st.integers(0, 3), min_size=12))
def test_listing_agrees_with_trying_every_sequence(weights):
    graph = graph_of([(u, v, weight) for (u, v), weight in weights.items()] + [(0, 0, 1), (6, 6, 1)])
    sequences = ([0, *middle, 6] for size in range(6) for middle in itertools.permutations(range(1, 6), size))
    paths = [path for path in sequences if all(edge in weights for edge in itertools.pairwise(path))]
    for cutoff in range(7):
        assert sorted(graph.all_simple_paths(0, 6, cutoff)) == sorted(
            p for p in paths if len(p) <= cutoff + 1
        )
    ranked = list(graph.shortest_simple_paths(0, 6)) if paths else []
    lengths = [sum(map(weights.get, itertools.pairwise(path))) for path in ranked]
    assert (sorted(ranked), lengths) == (sorted(paths), sorted(lengths))
