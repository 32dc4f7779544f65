import sys
import uuid

import duckdb
import networkx as nx
import pytest
from scipy.sparse.csgraph import dijkstra

import reachdb
from reachdb.settings import settings
from support import graph_of, public_data


def rows_of(table):
    return sorted(zip(*table.to_pydict().values(), strict=True))


def test_edges_agree_with_networkx(edited):
    for graph, oracle in edited(15, 60):
        some = list(oracle)[::2]
        for parallel, name in [("min", "weight"), ("max", "greatest"), ("sum", "total")]:
            assert rows_of(graph.edges(parallel=parallel)) == sorted(oracle.edges(data=name))
            among = sorted(oracle.subgraph(some).edges(data=name))
            assert rows_of(graph.edges(some + some, parallel=parallel)) == among
        below = graph.descendants(some[0])
        assert rows_of(graph.edges(below)) == sorted(oracle.subgraph(below).edges(data="weight"))


def test_the_closure_agrees_with_networkx(edited, monkeypatch):
    monkeypatch.setattr(settings, "closure_pairs_at_once", 16)
    for graph, oracle in edited(30, 45):
        assert rows_of(graph.transitive_closure().read_all()) == sorted(nx.transitive_closure(oracle).edges)


def test_the_closure_of_arxiv_streams_in_bounded_batches():
    sizes = list(map(len, graph_of(public_data("arxiv-citations.csv.gz")).transitive_closure()))
    assert sum(sizes) == 5_566_205
    assert max(sizes) < 300_000


@pytest.mark.parametrize("export", ["to_scipy", "to_networkx"])
@pytest.mark.parametrize("keys", [[7, -2, 2**62, 0, 5], ["b", "01", "a", "1", "é"]], ids=["integer", "text"])
def test_zero_weights_and_isolated_nodes_come_back(export, keys):
    a, b, c, alone, gone = keys
    graph = graph_of([(a, b, 0), (b, c, -1.5), (c, c, 0), (a, gone, 1)])
    graph.add_node(alone)
    graph.remove_node(gone)
    copy = reachdb.connect()
    copy.load(getattr(graph, export)())
    assert set(copy) == {a, b, c, alone}
    assert rows_of(copy.edges()) == sorted([(a, b, 0), (b, c, -1.5), (c, c, 0)])


@pytest.mark.parametrize("export", ["to_scipy", "to_networkx"])
@pytest.mark.parametrize("nodes", [[], [3, 1], ["x"]])
def test_a_graph_without_edges_comes_back(export, nodes):
    graph, copy = reachdb.connect(), reachdb.connect()
    for node in nodes:
        graph.add_node(node)
    copy.load(getattr(graph, export)())
    assert set(copy) == set(nodes)


def test_scipy_finds_the_same_distances_in_the_matrix(edited):
    for graph, oracle in edited(20, 50):
        matrix, nodes = graph.to_scipy()
        assert nodes == sorted(oracle)
        assert (dijkstra(matrix) == graph.distance_matrix(nodes, nodes)).all()


def test_a_missing_networkx_is_named(diamond, monkeypatch):
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(reachdb.ReachDBError, match="pip install networkx"):
        diamond.to_networkx()


@pytest.mark.parametrize("kind", ["VARCHAR", "UUID"])
def test_exports_of_a_reopened_graph_with_a_removed_node(kind):
    a, b, c = (uuid.UUID(int=n) if kind == "UUID" else str(n) for n in (1, 2, 3))
    connection = duckdb.connect()
    connection.execute(f"CREATE TABLE edges (source {kind}, target {kind})")
    connection.execute("INSERT INTO edges VALUES (?, ?), (?, ?)", [a, b, b, c])
    with reachdb.connect(connection) as graph:
        graph.remove_node(c)
    graph = reachdb.connect(connection)
    assert rows_of(graph.transitive_closure().read_all()) == [(str(a), str(b))]
    assert rows_of(graph.edges(graph.nodes_between(a, b))) == [(str(a), str(b), 1)]
    assert graph.distances_from_many([a, b, a])["node"].to_pylist() == list(map(str, [a, b, b, a, b]))
    assert graph.to_scipy()[1] == list(graph.to_networkx()) == graph.topological_sort() == [a, b]
