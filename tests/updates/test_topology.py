import math
import random
from collections import Counter, deque

import networkx as nx
import pytest

import reachdb
from reachdb.settings import settings
from support import counting, graph_of, oracle_of, public_data, random_rows


@pytest.mark.parametrize("index_memory", ["1MB", 400, 0])
@pytest.mark.parametrize(("nodes", "edges"), [(6, 7), (15, 20), (40, 50), (40, 75)])
def test_random_edits_keep_every_answer_exact(nodes, edges, index_memory):
    rng = random.Random(nodes + edges)
    rows = random_rows(edges, nodes, edges)
    graph, oracle = graph_of(rows, index_memory=index_memory), oracle_of(rows)
    keys = list(oracle)
    with graph.transaction():
        for step in range(1200):
            if rng.random() * 2 * edges < len(oracle.edges):
                u, v = rng.choice(list(oracle.edges))
                graph.remove_edge(u, v)
                oracle.remove_edge(u, v)
            else:
                u, v = rng.choices(keys, k=2)
                graph.add_edge(u, v)
                oracle.add_edge(u, v)
            u, v = rng.choices(keys, k=2)
            assert graph.has_path(u, v) == nx.has_path(oracle, u, v)
            assert graph.stats()["components"] == nx.number_strongly_connected_components(oracle)
            if step % 3 == 0:
                assert graph.descendants(v) == nx.descendants(oracle, v)
            if step % 40 == 0:
                graph.check()


def test_an_edge_set_to_zero_and_removed_leaves_its_nodes():
    graph = graph_of("0>1:1")
    graph.set_weight(0, 1, 0)
    assert graph.distance(0, 1) == 0
    graph.remove_edge(0, 1)
    assert graph.distance(0, 1) == math.inf
    assert sorted(graph) == [0, 1]


def test_nodes_without_edges_reach_only_themselves():
    graph = reachdb.connect()
    for n in 1, 2, 3:
        graph.add_node(n)
    assert graph.has_paths([1, 1, 2], [1, 2, 3]).tolist() == [True, False, False]
    assert (graph.shortest_path(2, 2), graph.distances_from(3)) == ([2], {3: 0})
    assert not graph.descendants(1) | graph.ancestors(1)


def test_a_long_chain_closes_and_opens_again():
    count = 200_000
    graph = graph_of([(n, n + 1) for n in range(count - 1)])
    assert graph.stats()["components"] == count
    graph.add_edge(count - 1, 0)
    assert graph.stats()["components"] == 1
    assert graph.distance(5, 4) == count - 1
    graph.remove_edge(count - 1, 0)
    assert graph.stats()["components"] == count
    assert (len(graph.descendants(0)), graph.has_path(5, 4)) == (count - 1, False)


def test_edits_that_change_no_reach_touch_no_bitmap(diamond):
    with counting(diamond) as work:
        diamond.add_edge("a", "d", 1.5)
        assert diamond.distance("a", "d") == 1.5
        diamond.remove_edge("a", "d")
        assert diamond.descendants("a") == {"b", "c", "d"}
    assert work["bitmaps_computed"] == work["components_recomputed"] == work["indexed_components"] == 0


def test_new_reach_keeps_old_answers_and_repairs_only_ancestors():
    graph = graph_of("a>b b>c x>y p>q")
    with counting(graph) as work:
        graph.add_edge("b", "x")
        assert graph.has_path("a", "c")
    assert work["bitmaps_computed"] == work["searches"] == 0
    with counting(graph) as work:
        assert graph.has_path("a", "y")
    assert work["bitmaps_computed"] == 2


def test_lost_reach_repairs_only_ancestors():
    graph = graph_of("a>b b>c c>d p>q")
    with counting(graph) as work:
        graph.remove_edge("b", "c")
        assert [graph.descendants(n) for n in "acp"] == [{"b"}, {"d"}, {"q"}]
    assert work["bitmaps_computed"] == 2


def test_a_split_recomputes_only_what_falls_off():
    core = [(u, v) for u in range(30) for v in range(30) if u != v]
    graph = graph_of([*core, (0, 100), (100, 101), (101, 102), (102, 1), (200, 201), (201, 200)])
    with counting(graph) as work:
        graph.remove_edge(100, 101)
    assert (work["components"], work["components_recomputed"]) == (3, 3)
    with counting(graph) as work:
        graph.add_edge(100, 101)
    assert (work["components"], work["components_recomputed"]) == (-3, 1)
    graph.check()


def test_many_insertions_at_one_place_in_the_order():
    graph = graph_of("0>1 1>2")
    with graph.transaction():
        for n in range(3, 600):
            graph.add_edge(n, 2)
            graph.add_edge(n, n - 1 if n > 3 else 1)
    graph.check()
    assert len(graph.descendants(599)) == 598


def test_a_removed_node_takes_its_edges_and_may_return(diamond):
    before = diamond.descendants("a")
    diamond.remove_node("b")
    assert ("b" in diamond, len(diamond), diamond.distance("a", "d")) == (False, 3, 4)
    with pytest.raises(reachdb.NodeNotFoundError):
        diamond.has_paths(["a"], ["b"])
    diamond.add_edge("d", "b")
    assert (diamond.has_edge("a", "b"), diamond.distance("a", "b")) == (False, 5)
    diamond.remove_node("b")
    diamond.build_index()
    assert before == {"b", "c", "d"}


def test_removing_a_hub_and_large_batches_rebuild_at_most_once():
    graph = graph_of([(0, n) for n in range(1, 2000)] + [(1, 2)])
    with counting(graph) as work:
        graph.remove_node(0)
        graph.add_edges([(n, n + 1) for n in range(2, 1999)])
        graph.remove_edges(range(500, 1500), range(501, 1501))
    assert work["components_recomputed"] <= 3 * 2000
    assert (len(graph), len(graph.descendants(1))) == (1999, 499)
    graph.check()


def test_an_acyclic_edge_is_refused_with_its_cycle(diamond):
    diamond.add_edge("d", "e", acyclic=True)
    for u, v, cycle in [("d", "b", ["d", "b"]), ("e", "c", ["e", "c", "d"]), ("z", "z", ["z"])]:
        with pytest.raises(reachdb.CycleError) as error:
            diamond.add_edge(u, v, acyclic=True)
        assert error.value.cycle == cycle
    assert (len(diamond), diamond.stats()["edges"]) == (5, 5)


def test_the_memory_limit_holds_and_shows():
    rows = random_rows(3, 500, 1500, acyclic=True)
    graph, oracle = graph_of(rows, index_memory="4KB"), oracle_of(rows)
    assert all(graph.descendants(n) == nx.descendants(oracle, n) for n in oracle)
    stats = graph.stats()
    assert 3000 < stats["index_bytes"] <= stats["index_memory"] == 4000
    assert 0 < stats["indexed_components"] < stats["components"]


def test_a_long_loop_reclaims_ids_slots_and_bitmaps(monkeypatch):
    monkeypatch.setattr(settings, "few_edits", 200)
    graph = graph_of([(n, n + 1) for n in range(50)])
    for first in range(51, 3000, 250):
        with graph.transaction():  # which keeps the ids of its removed nodes, to undo it
            for n in range(first, first + 250):
                graph.add_edge(n - 1, n)
                graph.remove_node(n - 51)
                assert len(graph.descendants(n - 50)) == 50
    inner = graph._state.replica.network.graph
    assert max(inner.edges.nodes, len(inner.edges.outgoing.node)) < 600
    assert len(inner.closures.arena) < 20_000
    graph.check()


def test_queries_heal_an_index_that_edits_have_outdated():
    graph = graph_of([(n, n + 1) for n in range(20_000)])
    graph.remove_edge(19_999, 20_000)
    assert graph.stats()["indexed_components"] == 1
    assert all(graph.has_path(0, 19_999) for _ in range(100))
    with counting(graph) as work:
        assert graph.has_path(1, 19_998)
    assert work["searches"] == work["bitmaps_computed"] == 0


def test_replay_of_bitcoin_ratings_with_a_sliding_window():
    lines = public_data("soc-sign-bitcoinotc.csv").read_text().split()
    ratings = sorted((float(time), int(u), int(v)) for u, v, _, time in (line.split(",") for line in lines))
    graph, oracle, window, rng = reachdb.connect(), nx.DiGraph(), deque(), random.Random(0)
    assert Counter(rating[1:] for rating in ratings).most_common(1)[0][1] == 1
    with graph.transaction():
        for step, (time, u, v) in enumerate(ratings):
            graph.add_edge(u, v)
            oracle.add_edge(u, v)
            window.append((time, u, v))
            while window[0][0] < time - 90 * 86400:
                _, *expired = window.popleft()
                graph.remove_edge(*expired)
                oracle.remove_edge(*expired)
            other = rng.choice(window)[1]
            assert graph.has_path(v, other) == nx.has_path(oracle, v, other)
            if step % 5000 == 0:
                graph.check()
    assert graph.stats()["components"] == nx.number_strongly_connected_components(oracle)
    graph.load([rating[1:] for rating in ratings], replace=True)
    assert graph.stats()["components"] == 1144
