"""Which cycles are found, against brute force, known cases and published answers."""

import itertools
import random
import uuid
from collections import Counter

import duckdb
import hypothesis
import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import reachdb
from reachdb.settings import settings
from support import counting, graph_of, oracle_of, public_data, random_rows


def rotated(cycle):
    least = cycle.index(min(cycle))
    return cycle[least:] + cycle[:least]


def edges_of(cycle):
    return list(itertools.pairwise([*cycle, cycle[0]]))


def brute_force(rows, max_length, min_length=1):
    after = {u: sorted({v for source, v, _ in rows if source == u}) for row in rows for u in row[:2]}
    cycles, paths = [], [[node] for node in after]
    while paths:
        path = paths.pop()
        if path[0] in after[path[-1]] and len(path) >= min_length:
            cycles.append(path)
        if len(path) < max_length:
            paths += [[*path, node] for node in after[path[-1]] if node > path[0] and node not in path]
    return sorted(cycles)


def clique(nodes):
    return [(u, v, 1.0) for u, v in itertools.permutations(range(nodes), 2)]


def diamonds_in_a_ring(count):
    rows = [(3 * count, 0, 1.0)]
    for top in range(0, 3 * count, 3):
        rows += [(top + u, top + v, 1.0) for u, v in [(0, 1), (0, 2), (1, 3), (2, 3)]]
    return rows


@pytest.fixture
def cramped(monkeypatch):
    """Limits so small that every search overflows its tree, fills its output and shares out its work."""
    monkeypatch.setattr(settings, "max_half_paths", 0)
    monkeypatch.setattr(settings, "cycle_output_nodes", 40)
    for name, value in {"alone": 5, "of_a_step": 300, "of_a_range": 200}.items():
        monkeypatch.setattr(settings, f"cycle_work_{name}", value)
    monkeypatch.setattr(settings, "cycle_nodes_held", 60)


@pytest.mark.parametrize(
    ("edges", "cycles"),
    [
        ("A>C B>A B>D C>B C>D D>A D>C", ["ACB", "ACBD", "ACD", "BDC", "CD"]),
        ("x>z y>z z>y", ["yz"]),
        ("b>c c>a a>b a>b", ["abc"]),
        ("a>a a>b b>b b>c", ["a", "b"]),
        ("a>b b>c", []),
    ],
)
def test_known_cases(edges, cycles):
    assert sorted("".join(cycle) for cycle in graph_of(edges).simple_cycles(9)) == cycles


def check_against_brute_force(rows, max_length, min_length):
    graph, expected = graph_of(rows), brute_force(rows, max_length, min_length)
    bounds = max_length, min_length
    assert sorted(graph.simple_cycles(*bounds)) == expected
    lengths = Counter(map(len, expected))
    assert graph.count_cycles(*bounds) == {n: lengths[n] for n in range(min_length, max_length + 1)}
    assert graph.count_cycles_by_node(*bounds) == Counter(itertools.chain(*expected))
    heaviest = oracle_of(rows, max).edges
    assert sorted(graph.cycle_batches(*bounds).read_all().to_pylist(), key=lambda row: row["nodes"]) == [
        {"length": len(c), "nodes": c, "min_weight": min(heaviest[edge]["weight"] for edge in edges_of(c))}
        for c in expected
    ]
    for u, v, _ in rows[:6]:
        assert sorted(graph.simple_cycles(*bounds, through=u)) == [c for c in expected if u in c]
        assert sorted(graph.simple_cycles(*bounds, (u, v))) == [c for c in expected if (u, v) in edges_of(c)]


@hypothesis.settings(max_examples=50)
@given(st.integers(0, 10**6), st.integers(1, 14), st.integers(1, 40), st.integers(1, 9), st.integers(1, 4))
def test_random_graphs_agree_with_brute_force(seed, nodes, edges, max_length, min_length):
    check_against_brute_force(random_rows(seed, nodes, edges), max_length, min(min_length, max_length))


@pytest.mark.parametrize("seed", range(8))
def test_searches_that_overflow_and_pause_agree_with_brute_force(cramped, seed):
    check_against_brute_force(random_rows(seed, 10, 38), 3 + seed, 1)


def test_long_cycles_of_a_sparse_graph_agree_with_networkx():
    rows = random_rows(5, 300, 440)
    expected = sorted(rotated(cycle) for cycle in nx.simple_cycles(oracle_of(rows), 24))
    assert len(expected) > 100
    assert sorted(graph_of(rows).simple_cycles(24)) == expected


def test_order_depends_on_neither_history_nor_threads(monkeypatch):
    rows = random_rows(1, 60, 500)
    expected = list(graph_of(rows).simple_cycles(6))
    edited = graph_of([(1000, 1001, 1.0)])
    with edited.transaction():
        for row in random.Random(0).sample(rows, len(rows)):
            edited.add_edge(*row)
    monkeypatch.setattr(settings, "cycle_work_of_a_range", 1000)
    for threads in 1, 5:
        monkeypatch.setattr(settings, "cores", threads)
        assert list(edited.simple_cycles(6)) == expected


@pytest.mark.parametrize("count", [40, 200])
def test_diamonds_one_edge_too_long_end_at_once(count):
    graph = graph_of(diamonds_in_a_ring(count))
    assert list(graph.simple_cycles(2 * count)) == list(graph.simple_cycles(2 * count, through=4)) == []
    assert len(next(graph.simple_cycles(2 * count + 1))) == 2 * count + 1


def test_thirteen_nodes_all_joined_are_streamed():
    sizes = [len(batch) for batch in graph_of(clique(13)).cycle_batches(7, 3)]
    assert sum(sizes) == 1_477_190
    assert max(sizes) < 100_000


@pytest.mark.parametrize("name", ["std", "3738", "77409"])
def test_codecraft_answers(name):
    count, *lines = public_data(f"codecraft/{name}-cycles.txt").read_text().split()
    graph = reachdb.connect()
    graph.load(public_data(f"codecraft/{name}-edges.txt"))
    found = sorted(graph.simple_cycles(7, 3), key=lambda cycle: (len(cycle), cycle))
    assert len(found) == int(count)
    assert [",".join(map(str, cycle)) for cycle in found] == lines


def test_amlsim_counts():
    graph = reachdb.connect()
    graph.load(public_data("amlsim-transactions.csv.gz"))
    assert graph.count_cycles(4) == {1: 14, 2: 222, 3: 571, 4: 3422}


def test_text_and_uuid_cycles_start_at_their_least_key():
    assert list(graph_of("é>z z>Z Z>😀 😀>é").simple_cycles(4)) == [["Z", "😀", "é", "z"]]
    low, high = uuid.UUID(int=5), uuid.UUID(int=2**127)
    connection = duckdb.connect()
    connection.execute("CREATE TABLE edges (source UUID, target UUID, day INTEGER)")
    connection.execute("INSERT INTO edges VALUES ($1, $2, 1), ($2, $1, 2)", [high, low])
    assert list(reachdb.connect(connection).simple_cycles(2, time="day")) == [[low, high]]


def test_an_edge_between_components_closes_nothing_without_a_search():
    graph = graph_of("a>b b>a b>c c>d d>c d>e")
    with counting(graph) as risen:
        assert list(graph.simple_cycles(6, through=("b", "c"))) == []
        assert graph.count_cycles(2, through="e") == {1: 0, 2: 0}
    assert risen["searches"] == 0
    with counting(graph) as risen:
        assert list(graph.simple_cycles(6, through=("c", "d"))) == [["c", "d"]]
    assert risen["searches"] == 1


def test_a_live_loop_reports_each_cycle_when_its_last_edge_arrives():
    rows = list({row[:2]: row for row in random_rows(3, 60, 240)}.values())
    graph, found = reachdb.connect(), []
    with graph.transaction():
        for u, v, weight in rows:
            graph.add_edge(u, v, weight)
            found += graph.simple_cycles(5, through=(u, v))
    assert sorted(found) == brute_force(rows, 5)
    graph.remove_node(gone := found[-1][0])
    assert sorted(graph.simple_cycles(5)) == sorted(cycle for cycle in found if gone not in cycle)
