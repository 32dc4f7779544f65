"""What a graph with a hierarchy answers, and the work that it avoids."""

import math
from contextlib import suppress

import networkx as nx
import pytest

import reachdb
from reachdb.settings import settings
from support import counting, graph_of, oracle_of, random_rows, rows_in, streets


def assert_exact(graph, sources=(0, 210)):
    oracle, nodes = graph.to_networkx(), sorted(graph)
    for source in sources:
        lengths = nx.single_source_bellman_ford_path_length(oracle, source)
        assert [graph.distance(source, node) for node in nodes] == [lengths.get(n, math.inf) for n in nodes]
    graph.check()


def test_no_call_that_it_serves_searches(town):
    oracle = oracle_of(streets(20))
    length = nx.dijkstra_path_length(oracle, 0, 399)
    with counting(town) as risen:
        assert town.distance(0, 399) == length
        assert town.distances([0, 5], [399, 5]).tolist() == [length, 0]
        assert nx.path_weight(oracle, town.shortest_path(0, 399), "weight") == length
        assert sum(town.shortest_path_rows(0, 399)["weight"].to_pylist()) == length
        assert town.distance_matrix([7, 0], [3, 399, 3])[1, 1] == length
        assert town.distance_matrix([7, 0, 7], [399])[1, 0] == length
        row = town.sql("SELECT distance(0, 399) AS km, shortest_path(0, 399) AS path").to_pylist()[0]
        assert row["km"] == nx.path_weight(oracle, row["path"], "weight") == length
    assert risen["searches"] == 0
    assert town.distance(0, 399, weighted=False) == 38


def test_change_of_weight_repairs_a_few_shortcuts(town):
    with counting(town) as risen:
        town.set_weight(0, 1, 0)
        assert town.distance(0, 1) == 0
    assert 0 < risen["shortcuts_repaired"] < 200
    assert risen["customizations"] == risen["bitmaps_computed"] == risen["searches"] == 0


def test_change_of_all_weights_is_one_customization(town):
    sources, targets, weights = zip(*streets(20), strict=True)
    with counting(town) as risen:
        town.set_weights(sources, targets, weights[::-1])
        assert_exact(town)
    assert (risen["customizations"], risen["hierarchies_ordered"], risen["searches"]) == (1, 0, 0)


def test_parallel_rows_count_with_their_least_weight(town):
    town.add_edge(0, 1, 0.5)
    town.add_edge(0, 1, 200)
    assert town.distance(0, 1) == 0.5
    town.sql("DELETE FROM edges WHERE weight = 0.5")
    assert_exact(town)


def test_roadworks_need_no_new_order(town):
    with counting(town) as risen:
        for n in range(10):
            town.remove_edge(21 * n, 21 * n + 1)
            town.add_edges([(n, 399 - 20 * n, 30), (399 - n, 1000 + n, 1), (1000 + n, 20 * n, 1)])
            assert_exact(town, [n])
    assert risen["hierarchies_ordered"] == risen["customizations"] == 0


def test_order_outlasts_renumbering(town):
    with counting(town) as risen:
        town.remove_node(21)
        town.add_edge(-1, 0, 3)
        town.build_index()
        assert_exact(town)
    assert risen["hierarchies_ordered"] == risen["hierarchy_bytes"] == risen["searches"] == 0


@pytest.mark.parametrize("roads", [3, 300])
def test_rollback_is_followed(town, roads):
    before = town.distances([0] * 400, range(400)).tolist()
    with suppress(KeyError), town.transaction():
        town.set_weight(0, 1, 0)
        town.remove_node(20)
        assert town.distance(0, 1) == 0
        for n in range(roads):
            town.add_edge(n + 30, 399 - n, 1)
        raise KeyError
    with counting(town) as risen:
        assert town.distances([0] * 400, range(400)).tolist() == before
    assert risen["searches"] == 0
    assert town.stats()["hierarchies_ordered"] == 1


def test_too_many_new_edges_drop_it_until_the_next_build(town):
    town.add_edges([(n, 1000 + n, 1) for n in range(60)])
    assert_exact(town)
    assert town.stats()["hierarchy_bytes"] == 0
    assert town.build_hierarchy()
    assert_exact(town)


def test_build_renews_the_order_only_if_there_are_links(town):
    assert town.build_hierarchy()
    assert town.stats()["hierarchies_ordered"] == 1
    town.add_edge(0, 1000, 1)
    assert town.build_hierarchy()
    assert town.stats()["hierarchies_ordered"] == 2


def test_negative_weights_are_left_to_the_search(town):
    town.set_weight(0, 1, -1)
    assert_exact(town, [0])
    assert town.distance_matrix([0], [1]).item() == -1
    town.set_weight(1, 0, 0)
    with pytest.raises(reachdb.NegativeCycleError):
        town.shortest_path(0, 399)
    town.set_weight(0, 1, 1)
    with counting(town) as risen:
        assert_exact(town)
    assert risen["searches"] == 0


def test_routes_cross_components():
    rows = [(u + 100 * n, v + 100 * n, w) for n in range(3) for u, v, w in streets(8, 0.3, seed=n)]
    with graph_of([*rows, (63, 100, 5), (7, 120, 90), (163, 200, 5)]) as graph:
        assert graph.build_hierarchy()
        assert_exact(graph, [0, 130, 210])
        assert graph.distance_matrix([210, 0], [0, 263]).tolist()[0][0] == math.inf


def test_it_counts_toward_index_memory(town):
    stats = town.stats()
    assert 0 < stats["hierarchy_bytes"] < stats["index_bytes"]
    with graph_of(streets(20), index_memory=stats["index_bytes"] - 1) as graph:
        assert not graph.build_hierarchy()
        assert_exact(graph)
    with graph_of(streets(20), index_memory=stats["index_bytes"] + 100) as graph:
        assert graph.build_hierarchy()
        graph.add_edges([(-n - 1, -n, 1) for n in range(30)])
        graph.build_index()
        assert graph.stats()["indexed_components"] < graph.stats()["components"]
        assert (
            graph.stats()["hierarchy_bytes"] < graph.stats()["index_bytes"] <= graph.stats()["index_memory"]
        )
        assert_exact(graph, [-30])


def test_graph_without_small_separators_gets_none():
    with graph_of(random_rows(0, 2000, 16000)) as graph:
        assert not graph.build_hierarchy()
        assert graph.stats()["hierarchy_bytes"] == 0


def test_empty_graph_takes_one_and_grows():
    with reachdb.connect(key_type="text") as graph:
        assert graph.build_hierarchy()
        graph.check()
        graph.add_edge("a", "b", 2)
        graph.add_edge("b", "c", 3)
        assert (graph.shortest_path("a", "c"), graph.shortest_path("a", "a")) == (["a", "b", "c"], ["a"])


def test_one_source_with_very_many_targets_is_one_search(monkeypatch):
    monkeypatch.setattr(settings, "matrix_work_per_pair", 10**6)
    with graph_of(streets(40)) as graph, counting(graph) as risen:
        assert graph.build_hierarchy()
        assert graph.distance_matrix([0], range(1600))[0, -1] == graph.distance(0, 1599)
    assert risen["searches"] == 1


def test_check_finds_a_wrong_shortcut(town):
    town._state.replica.network.hierarchy.router.hierarchy.metric.weight[0] += 1
    with pytest.raises(reachdb.ReachDBError, match="shortcuts have their weights"):
        town.check()


def test_option_must_be_a_truth_value():
    with pytest.raises(reachdb.InputError, match="hierarchy must be True or False"):
        reachdb.connect(hierarchy="no")


@pytest.mark.parametrize("order", [list, lambda rows: rows[::-1], lambda rows: sorted(rows * 2)])
def test_weights_of_a_batch_reach_all_rows_of_each_pair_in_any_order(order):
    rows = streets(12)
    rows += rows[::7] + rows[:1] * 600
    with graph_of(rows) as graph:
        assert graph.build_hierarchy()
        sources, targets, _ = zip(*order(rows), strict=True)
        graph.set_weights(sources, targets, range(len(sources)))
        last = {pair: place for place, pair in enumerate(zip(sources, targets, strict=True))}
        assert rows_in(graph.connection) == sorted((u, v, last[u, v]) for u, v, _ in rows)
        assert_exact(graph, [0])


def test_view_has_a_hierarchy_of_its_own(town):
    view = town.view("weight < 80", reverse=True)
    assert view.build_hierarchy()
    with counting(view) as risen:
        with suppress(KeyError), town.transaction():
            town.set_weight(0, 1, 90)
            town.add_edge(399, 0, 1)
            assert view.distance(0, 399) == 1
            raise KeyError
        town.set_weight(210, 211, 0)
        assert_exact(view)
    assert risen["hierarchies_ordered"] == 0
    assert risen["shortcuts_repaired"]
    assert_exact(town)
