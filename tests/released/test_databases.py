"""Databases that the release wrote open whole, for writing and read-only."""

import math

import duckdb
import networkx as nx
import pytest

import reachdb
from released.databases import BY_NAME, PAYMENTS, SAMPLES
from support import oracle_of, run_sql

every_sample = pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample.name)


def assert_holds(graph, sample, rows, nodes):
    stored = graph.connection.execute(f"SELECT {sample.columns} FROM {sample.table}").fetchall()
    assert sorted(stored) == sorted(rows)
    assert (len(graph), graph.stats()["edges"]) == (len(nodes), len(rows))
    oracle = oracle_of(rows)
    oracle.add_nodes_from(nodes)
    for u in nodes:
        distances = nx.single_source_dijkstra_path_length(oracle, u)
        assert set(graph.descendants(u)) == nx.descendants(oracle, u)
        assert set(graph.ancestors(u)) == nx.ancestors(oracle, u)
        assert [graph.has_path(u, v) for v in nodes] == [v in distances for v in nodes]
        assert [graph.distance(u, v) for v in nodes] == [distances.get(v, math.inf) for v in nodes]
    components = set(map(frozenset, graph.strongly_connected_components()))
    assert components == set(map(frozenset, nx.strongly_connected_components(oracle)))
    assert graph.sql("SELECT distance(?, ?) AS d", [nodes[0], nodes[4]]).to_pylist() == [
        {"d": nx.dijkstra_path_length(oracle, nodes[0], nodes[4])}
    ]
    graph.check()


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@every_sample
def test_it_opens_read_only_and_is_left_as_it_was(sample, tmp_path):
    path = sample.unpack(tmp_path)
    before = contents(tmp_path)
    with sample.connect(path, read_only=True) as graph:
        assert_holds(graph, sample, sample.rows, sample.nodes)
    assert [name for name, _ in contents(tmp_path).items() ^ before.items()] == []


@every_sample
def test_it_opens_for_writing_and_keeps_edits(sample, tmp_path):
    path, keys = sample.unpack(tmp_path), sample.keys
    added = [(keys[4], keys[5], 0.5), (keys[6], keys[8], 2.0)]
    rows = [
        (keys[0], keys[1], 7.0),
        *(row for row in sample.rows[1:] if row[:2] != (keys[3], keys[1])),
        *added,
    ]
    with sample.connect(path) as graph:
        assert_holds(graph, sample, sample.rows, sample.nodes)
        graph.set_weight(*rows[0])
        graph.remove_edge(keys[3], keys[1])
        for row in added:
            graph.add_edge(*row)
        assert_holds(graph, sample, rows, [*sample.nodes, keys[8]])
    for read_only in True, False:
        with sample.connect(path, read_only=read_only) as graph:
            assert_holds(graph, sample, rows, [*sample.nodes, keys[8]])


def test_the_killed_writer_left_commits_in_its_log_alone(tmp_path):
    path = BY_NAME["killed"].unpack(tmp_path)
    (tmp_path / "killed.duckdb.wal").unlink()
    assert run_sql(path, "SELECT count(*) FROM edges") == [(1,)]


def test_the_application_keeps_its_other_columns_and_tables(tmp_path):
    path = BY_NAME["payments"].unpack(tmp_path)
    with reachdb.connect(path, "payments", "payer", "payee", "amount due") as graph:
        graph.add_edge(6, 0, 1.25)
    assert run_sql(path, "FROM payments ORDER BY id") == [(1, "none", 0, 6, 1.25), *PAYMENTS]
    assert run_sql(path, "FROM customers") == [(1, "Acme")]


def assert_published(path, rows, nodes):
    oracle = oracle_of(rows)
    oracle.add_nodes_from(nodes)
    with duckdb.connect(path, read_only=True) as client:
        pairs = "SELECT u, v FROM unnest($1) a(u), unnest($1) b(v) WHERE has_path(u, v)"
        joined = {(u, v) for u in nodes for v in nodes if nx.has_path(oracle, u, v)}
        assert set(client.execute(pairs, [nodes]).fetchall()) == joined
        reached = client.execute("SELECT node FROM descendants(?)", [nodes[0]]).fetchall()
        assert {node for (node,) in reached} == nx.descendants(oracle, nodes[0])


def test_a_published_closure_answers_any_client_until_an_edge_comes(tmp_path):
    sample = BY_NAME["published"]
    path, keys = sample.unpack(tmp_path), sample.keys
    assert_published(path, sample.rows, sample.nodes)
    with sample.connect(path) as graph:
        graph.set_weight(keys[0], keys[1], 7.0)
    assert_published(path, sample.rows, sample.nodes)

    with sample.connect(path) as graph:
        graph.add_edge(keys[4], keys[5])
    for query in "SELECT has_path('a', 'A')", "FROM descendants('a')":
        with pytest.raises(duckdb.Error, match="publish"):
            run_sql(path, query)

    with sample.connect(path) as graph:
        graph.publish()
    assert_published(path, [*sample.rows, (keys[4], keys[5], 1.0)], sample.nodes)
