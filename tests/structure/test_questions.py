"""Several sources, `avoid`, nearest nodes, ties, capacities and dependencies, as users ask for them."""

import math
import random
from itertools import islice

import networkx as nx
import numpy as np
import pytest

import reachdb
from questions import assert_questions_match, rows_of, twin_of
from reachdb.settings import settings
from support import counting, graph_of, public_data, random_rows

BETWEEN = ["has_path", "distance", "shortest_path", "all_shortest_paths", "widest_path", "count_paths"]
BETWEEN += ["shortest_simple_paths", "all_simple_paths", "longest_path"]


@pytest.mark.parametrize("seed", range(8))
def test_answers_agree_with_brute_force(seed):
    rng, rows = random.Random(seed), random_rows(seed, 8, 18, (0, 1, 1, 2), acyclic=seed % 3 == 0)
    if seed % 2:  # negative weights, but no negative cycle
        rows = [(str(u), str(v), weight + u % 4 - v % 4) for u, v, weight in rows]
    with graph_of(rows, **[{}, {"lazy": True}, {"index_memory": 0}, {}][seed // 2]) as graph:
        for _ in range(20):
            assert_questions_match(graph, twin_of(rows), rng)


@pytest.mark.parametrize("reverse", [False, True])
def test_a_view_answers_for_its_own_rows_as_they_change(reverse):
    rng, rows = random.Random(0), random_rows(1, 8, 24, range(4), acyclic=reverse)
    with graph_of(rows[:12]) as graph, graph.view("weight > 0", reverse=reverse) as view:
        for count in range(13, len(rows)):
            graph.add_edge(*rows[count - 1])
            seen = [(v, u, w) if reverse else (u, v, w) for u, v, w in rows[:count] if w > 0]
            assert_questions_match(view, twin_of(seen, graph), rng)


@pytest.mark.parametrize("name", BETWEEN)
def test_unknown_nodes_are_refused_by_name(diamond, name):
    with pytest.raises(reachdb.NodeNotFoundError, match=r"'z' \(avoid\[1\]\)"):
        getattr(diamond, name)("d", "a", avoid=["b", "z"])
    with pytest.raises(reachdb.NodeNotFoundError, match="'z'"):
        getattr(diamond, name)("a", "z", avoid=["b"])
    with pytest.raises(reachdb.InputError, match="cannot be a node"):
        getattr(diamond, name)("a", "d", avoid=[1.5])


@pytest.mark.parametrize(
    "ask",
    [
        lambda g: g.descendants(["a", "z"]),
        lambda g: g.nearest("z", []),
        lambda g: g.nearest("a", ["z"]),
        lambda g: g.nearest_source(["z"]),
        lambda g: g.lowest_common_ancestors("a", "z"),
        lambda g: g.immediate_dominators("z"),
    ],
)
def test_an_unknown_node_is_refused(diamond, ask):
    with pytest.raises(reachdb.NodeNotFoundError, match="'z'"):
        ask(diamond)


def test_nodes_come_in_any_container(diamond):
    for nodes in (
        "b",
        ("b",),
        {"b"},
        iter(["b"]),
        np.array(["b"]),
        diamond.nodes_between("b", "b"),
        ["b"] * 99,
    ):
        assert diamond.shortest_path("a", "d", avoid=nodes) == ["a", "c", "d"]
    assert diamond.ancestors(diamond.descendants("a")) == {"a"}
    assert diamond.descendants(node for node in "bc") == {"d"}


def test_empty_lists_and_graphs_have_empty_answers(diamond):
    assert diamond.descendants([]) == diamond.ancestors([]) == set()
    assert (
        diamond.nearest("a", [])
        == diamond.nearest("a", ["d"], k=0)
        == diamond.immediate_dominators("d")
        == {}
    )
    assert diamond.nearest_source([]).to_pydict() == {"node": [], "source": [], "distance": []}
    with reachdb.connect() as empty:
        assert empty.transitive_reduction().to_pydict() == {"source": [], "target": []}
        assert empty.nearest_source([]).num_rows == len(empty.descendants([], avoid=[])) == 0
        assert empty.longest_path(avoid=[]) == []


def test_no_path_ends_at_an_avoided_node(diamond):
    assert not diamond.has_path("a", "a", avoid="a")
    assert diamond.distance("a", "d", avoid="d") == math.inf
    assert diamond.distances_from("a", avoid="a") == {}
    with pytest.raises(reachdb.NoPathError, match="'d' itself is to be avoided"):
        diamond.shortest_path("a", "d", avoid="d")
    with pytest.raises(reachdb.NoPathError, match="that avoids those nodes"):
        diamond.widest_path("a", "d", avoid=["b", "c"])
    with pytest.raises(reachdb.NoPathError, match="'a', which is to be avoided"):
        diamond.longest_path("a", avoid="a")


def test_the_longest_path_with_open_ends_avoids_nodes(diamond):
    assert diamond.longest_path(avoid="c") == diamond.longest_path("a", avoid="c") == ["a", "b", "d"]
    assert diamond.longest_path(v="d", avoid="a") == ["c", "d"]
    assert diamond.longest_path(avoid=list(diamond)) == []


def test_a_cycle_that_avoided_nodes_cut_off_does_no_harm():
    graph = graph_of("s>t:5 s>p:1 p>q:-3 q>p:1 q>x:1 x>t:1")
    assert graph.distance("s", "t", avoid="x") == 5
    assert graph.count_paths("s", "t", avoid="x") == 1
    assert graph.nearest("s", "t", avoid="x") == {"t": 5}
    for ask in graph.distance, graph.all_shortest_paths, graph.nearest:
        for avoid in None, []:
            with pytest.raises(reachdb.NegativeCycleError) as caught:
                ask("s", "t", avoid=avoid)
            assert sorted(caught.value.cycle) == ["p", "q"]
    with pytest.raises(reachdb.NegativeCycleError):
        graph.nearest_source(["s"], avoid="x")


def test_a_negative_cycle_off_the_way_does_not_stop_nearest():
    assert graph_of("s>t:5 s>p:1 p>q:-3 q>p:1").nearest("s", ["t"]) == {"t": 5}


def test_reduction_names_the_cycle():
    with pytest.raises(reachdb.CycleError, match="'b' -> 'b' leaves no single reduction") as caught:
        graph_of("a>b b>b").transitive_reduction()
    assert caught.value.cycle == ["b"]


@pytest.mark.parametrize("k", [-1, 1.5, None])
def test_k_is_a_whole_number(diamond, k):
    with pytest.raises(reachdb.InputError, match="k must be a whole number"):
        diamond.nearest("a", ["d"], k)


def test_a_hierarchy_does_not_lead_through_avoided_nodes():
    rows = [(u, v, 1.0 + (u * v) % 3) for u, v in nx.DiGraph(nx.ladder_graph(4)).edges]
    with graph_of(rows) as graph:
        graph.build_hierarchy()
        for seed in range(10):
            assert_questions_match(graph, twin_of(rows), random.Random(seed))


def test_the_index_answers_without_a_search(diamond):
    diamond.add_edge("x", "d")
    diamond.build_index()
    with counting(diamond) as work:
        assert diamond.has_path("a", "d", avoid="x")
        assert not diamond.has_path("b", "c", avoid="d")
        assert diamond.descendants(["b", "x"], avoid="c") == {"d"}
        assert diamond.nearest("b", ["a", "x"]) == {}
        assert diamond.lowest_common_ancestors("b", "c") == {"a"}
        assert diamond.transitive_reduction().num_rows == 5
    assert work["searches"] == 0


def test_many_sources_take_one_search(diamond, monkeypatch):
    monkeypatch.setattr(settings, "closures_worth_a_union", 1)
    with counting(diamond) as work:
        assert diamond.descendants(["b", "c"]) == {"d"}
        assert diamond.nearest_source(["a", "b", "c"]).num_rows == 4
    assert work["searches"] == 2


def test_ties_are_listed_lazily_and_as_of_the_call():
    ladder = [(n, 2 * (n // 2 + 1) + side) for n in range(200) for side in (0, 1)]
    with graph_of(ladder) as graph:
        paths = graph.all_shortest_paths(0, 200)  # 2**99 of them
        graph.remove_node(100)
    assert len({tuple(path) for path in islice(paths, 5000) if len(path) == 101}) == 5000


def test_sums_tie_only_if_they_are_equal():
    graph = graph_of("a>b:0.1 b>c:0.2 a>c:0.3 a>x:0.15 x>c:0.15")
    assert sorted(graph.all_shortest_paths("a", "c")) == [["a", "c"], ["a", "x", "c"]]


def test_long_chains_need_no_recursion():
    graph = graph_of([(n, n + 1) for n in range(20_000)] + [(20_000, 1)], lazy=True)
    assert graph.immediate_dominators(0) == {n + 1: n for n in range(20_000)}


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        (
            "SELECT has_path('a', 'd', avoid := ['b']), has_path('a', 'd', avoid := ['b', 'c'])",
            [(True, False)],
        ),
        (
            "SELECT has_path('a', 'd', avoid := n) FROM unnest(['a', 'b', 'z', NULL]) t(n)",
            [(False,), *[(True,)] * 3],
        ),
        ("SELECT distance('a', 'd', avoid := (SELECT list(n) FROM unnest(['b', 'z']) t(n)))", [(4,)]),
        (
            "SELECT shortest_path('a', n, avoid := 'b') FROM unnest(['b', 'd']) t(n)",
            [(None,), (["a", "c", "d"],)],
        ),
        (
            "SELECT count_paths('a', 'd', avoid := 'b'), widest_path('a', 'd', avoid := 'c')",
            [(1, ["a", "b", "d"])],
        ),
        ("FROM descendants(['b', 'c', 'z'])", [("d",)]),
        ("FROM ancestors(['b', 'd'], avoid := 'a')", [("c",)]),
        ("FROM nearest('a', ['d', 'b'], k := 2, avoid := 'b')", [("d", 4)]),
        ("FROM nearest_source(['b', 'c']) WHERE node = 'd'", [("d", "b", 1)]),
        ("SELECT len(nodes) FROM all_shortest_paths('a', 'd', weighted := false)", [(3,), (3,)]),
        ("FROM immediate_dominators('b')", [("d", "b")]),
    ],
)
def test_in_sql(diamond, query, expected):
    assert rows_of(diamond.sql(query)) == expected


def test_the_reduction_of_arxiv_joins_the_same_pairs():
    with reachdb.connect() as graph, reachdb.connect() as reduced:
        graph.load(public_data("arxiv-citations.csv.gz"))
        reduced.load(graph.transitive_reduction())
        assert sum(len(reduced.descendants(node)) for node in reduced) == 5_566_205
        assert reduced.transitive_reduction().num_rows == reduced.stats()["edges"] < graph.stats()["edges"]
