import networkx as nx
import numpy as np
import pytest

import reachdb
from reachdb.engine.structure.representatives import representatives
from support import counting, graph_of, public_data


def assert_is_cycle(oracle, cycle):
    assert len(set(cycle)) == len(cycle)
    assert cycle[0] == min(cycle)
    assert nx.is_path(oracle, cycle + cycle[:1])


def labelled(table):
    return dict(zip(*table.to_pydict().values(), strict=True))


def test_components_agree_with_networkx(edited):
    for graph, oracle in edited(30, 40):
        for weak, name in enumerate(["strongly_connected_components", "weakly_connected_components"]):
            found = list(getattr(graph, name)())
            assert sorted(map(sorted, found)) == sorted(map(sorted, getattr(nx, name)(oracle)))
            places = {n: place for place, nodes in enumerate(found) for n in nodes}
            assert labelled(graph.component_labels(weak=weak)) == places
        for nodes in nx.strongly_connected_components(oracle):
            assert all(graph.component(n) == nodes for n in nodes)


def test_the_condensation_has_each_edge_between_components_once_and_in_order(edited):
    for graph, oracle in edited(30, 50):
        label = labelled(graph.component_labels())
        edges = sorted(zip(*graph.condensation().to_pydict().values(), strict=True))
        assert edges == sorted({(label[u], label[v]) for u, v in oracle.edges if label[u] != label[v]})
        assert all(source < target for source, target in edges)


def test_order_and_cycles_agree_with_networkx(edited):
    for graph, oracle in edited(20, 22):
        assert graph.has_cycle() != nx.is_directed_acyclic_graph(oracle)
        if graph.has_cycle():
            assert_is_cycle(oracle, graph.find_cycle())
            for call in (graph.topological_sort, graph.topological_generations):
                with pytest.raises(reachdb.CycleError, match="no topological order") as error:
                    call()
                assert_is_cycle(oracle, error.value.cycle)
            continue
        assert graph.find_cycle() is None
        order = graph.topological_sort()
        assert sorted(order) == sorted(oracle)
        assert all(order.index(u) < order.index(v) for u, v in oracle.edges)
        generations = graph.topological_generations()
        assert list(map(sorted, generations)) == list(map(sorted, nx.topological_generations(oracle)))


def test_a_self_loop_is_a_cycle(diamond):
    diamond.add_edge("c", "c")
    assert (diamond.has_cycle(), diamond.find_cycle()) == (True, ["c"])
    with pytest.raises(reachdb.CycleError, match="'c'"):
        diamond.topological_sort()
    diamond.remove_edge("c", "c")
    assert not diamond.has_cycle()


def test_structure_is_read_from_the_index_after_an_edit(diamond):
    diamond.add_edge("d", "e")
    with counting(diamond) as work:
        assert not diamond.has_cycle()
        assert diamond.topological_sort()[-1] == "e"
        assert len(list(diamond.strongly_connected_components())) == 5
        assert diamond.condensation().num_rows == 5
    assert work["searches"] == work["components_recomputed"] == work["bitmaps_computed"] == 0


def test_an_isolated_node_is_a_component():
    graph = graph_of("a>b")
    graph.add_node("c")
    assert sorted(map(sorted, graph.weakly_connected_components())) == [["a", "b"], ["c"]]
    assert graph.component("c") == {"c"}


def test_an_empty_graph_answers():
    graph = reachdb.connect()
    assert [*graph.strongly_connected_components(), *graph.weakly_connected_components()] == []
    assert graph.topological_sort() == graph.topological_generations() == graph.longest_path() == []
    assert (graph.has_cycle(), graph.find_cycle()) == (False, None)
    tables = [graph.condensation(), graph.component_labels(), graph.edges(), graph.edges([])]
    tables += [graph.transitive_closure().read_all(), graph.distances_from_many([])]
    assert not any(table.num_rows for table in tables)
    assert graph.distance_matrix([], []).shape == graph.to_scipy()[0].shape == (0, 0)
    assert len(graph.to_networkx()) == 0


def test_nodes_of_a_rolled_back_transaction_are_in_no_answer(diamond):
    def abandon():
        with diamond.transaction():
            diamond.add_edges([("d", f"n{number}") for number in range(100)])
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        abandon()
    assert [sorted(nodes) for nodes in diamond.weakly_connected_components()] == [list("abcd")]
    assert len(diamond.topological_sort()) == diamond.edges().num_rows == 4
    assert diamond.transitive_closure().read_all().num_rows == 5


def test_ldbc_weak_components_and_hops():
    graph = graph_of(public_data("ldbc/example-directed.e"))
    published = np.loadtxt(public_data("ldbc/example-directed-WCC"), np.int64)
    labels = {n: min(nodes) for nodes in graph.weakly_connected_components() for n in nodes}
    assert labels == dict(published.tolist())
    published = np.loadtxt(public_data("ldbc/example-directed-BFS"), np.int64).tolist()
    hops = {n: np.inf if count == 2**63 - 1 else count for n, count in published}
    assert {n: graph.distance(1, n, weighted=False) for n in graph} == hops


def test_components_of_wiki_vote():
    sizes = list(map(len, graph_of(public_data("wiki-Vote.txt"), lazy=True).strongly_connected_components()))
    assert (len(sizes), max(sizes)) == (5816, 1300)


def test_a_representative_is_chosen_again_only_if_its_component_is_revised():
    graph, asked = graph_of("1>2 2>1 3>4 4>3 4>5"), []
    keys, network = graph._state.replica.keys, graph._state.replica.network

    def least(ids):
        asked.append(sorted(keys.keys_of(ids)))
        return keys.id_of(asked[-1][0])

    def named():
        return keys.keys_of(representatives(network, keys.ids_of([2, 4, 5], "nodes"), least))

    assert named() == [1, 3, 5]
    graph.add_edge(5, 3)
    assert named() == [1, 3, 3]
    assert asked == [[1, 2], [3, 4], [3, 4, 5]]
