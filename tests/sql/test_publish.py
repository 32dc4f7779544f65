import shutil
import uuid

import duckdb
import networkx as nx
import pytest

import reachdb
from reachdb import InputError, StorageError
from reachdb.settings import settings
from reachdb.storage.sql import published
from support import graph_of, oracle_of, random_rows

QUESTIONS = [
    "SELECT has_path('a', 'd')",
    "SELECT has_path('nobody', NULL)",
    "SELECT count(*) FROM descendants('d')",
    "FROM descendants('a') WHERE node = 'nobody' LIMIT 1",
    "FROM (VALUES ('d'), ('nobody')) t(n), descendants(n)",
]


@pytest.mark.parametrize("index_memory", ["1MB", 300])
@pytest.mark.parametrize("as_key", [int, "n'{}".format])
def test_stock_duckdb_agrees_with_networkx(tmp_path, as_key, index_memory, monkeypatch):
    monkeypatch.setattr(settings, "runs_at_once", 30)
    edges = [(as_key(u), as_key(v), weight) for u, v, weight in random_rows(4, 60, 85)]
    oracle = oracle_of(edges)
    with graph_of(edges[:70], database=tmp_path / "g.duckdb", index_memory=index_memory) as graph:
        graph.add_edges(edges[70:])
        graph.add_node(as_key(998))
        graph.remove_node(edges[0][0])
        count = graph.publish()
    oracle.add_node(as_key(998))
    oracle.remove_node(edges[0][0])
    with duckdb.connect(
        shutil.move(tmp_path / "g.duckdb", tmp_path / "renamed.duckdb"), read_only=True
    ) as stock:
        assert stock.sql("SELECT count(*) FROM edges_index.published_ranges").fetchall() == [(count,)]
        # Its column has the name of one of ours, which must not capture it.
        stock.execute("CREATE TEMP TABLE t AS SELECT unnest(?) AS id", [[*oracle, as_key(999), None]])
        for u, v, joined in stock.sql("SELECT u.id, v.id, has_path(u.id, v.id) FROM t u, t v").fetchall():
            assert joined == (nx.has_path(oracle, u, v) if u in oracle and v in oracle else None)
        found = stock.sql("SELECT id, node FROM t, descendants(id)").fetchall()
        assert sorted(found) == sorted((u, v) for u in oracle for v in nx.descendants(oracle, u))


@pytest.mark.parametrize("other_version", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        "INSERT INTO edges VALUES ('d', 'a', 1)",
        "DELETE FROM edges WHERE target = 'b'",
        "UPDATE edges SET source = target, target = source",
        "INSERT INTO edges_index.nodes VALUES ('alone', 9, 9)",
    ],
)
def test_a_change_of_topology_makes_every_question_raise(diamond, change, other_version, monkeypatch):
    stock = diamond.connection.cursor()
    if other_version:  # of DuckDB, whose hash differs
        monkeypatch.setattr(published, "_PROBE", "(getvariable('hash') IS NULL)")
        stock.execute("SET VARIABLE hash = 1")
    diamond.publish()
    stock.execute("UPDATE edges SET weight = 7; INSERT INTO edges VALUES ('a', 'b', 3)")
    assert [stock.sql(query).fetchall() for query in QUESTIONS] == [[(True,)], [(None,)], [(0,)], [], []]
    stock.execute(change)
    for query in QUESTIONS:
        with pytest.raises(duckdb.Error, match="has changed since its closure was published"):
            stock.sql(query).fetchall()


def test_publishing_again_catches_up_and_our_own_functions_stay_live(diamond):
    diamond.publish()
    diamond.add_edge("d", "e")
    assert diamond.sql("SELECT has_path('a', 'e') AS x").to_pylist() == [{"x": True}]
    stock = diamond.connection.cursor()
    stock.execute("INSERT INTO edges VALUES ('e', 'f', 1)")
    diamond.publish()
    assert stock.sql("SELECT has_path('a', 'f')").fetchall() == [(True,)]
    diamond.load([(1, 2)], replace=True)
    diamond.publish()
    assert stock.sql("FROM descendants(1)").fetchall() == [(2,)]


def test_a_chain_takes_one_range_a_node():
    assert graph_of([(n, n + 1) for n in range(70_000)]).publish() == 70_001
    assert reachdb.connect().publish() == 0


def test_a_table_of_pairs_needs_little_memory():
    graph = graph_of([(n, n + 1) for n in range(20_000)])
    graph.publish()
    stock = graph.connection.cursor()
    stock.execute("SET memory_limit = '200MB'; SET max_temp_directory_size = '0B'")
    query = "SELECT count_if(has_path(n, 20000 - n)) FROM range(20000) t(n)"
    assert stock.sql(query).fetchall() == [(10_001,)]


def test_awkward_names_uuids_and_prefixes():
    connection = duckdb.connect()
    a, b = uuid.UUID(int=1), uuid.UUID(int=2)
    connection.execute('''CREATE TABLE "it's; {x}""" AS SELECT ?::UUID AS "a'""", ?::UUID AS "b;"''', [a, b])
    first = reachdb.connect(connection, "it's; {x}\"", "a'\"", "b;")
    first.publish()
    with pytest.raises(InputError, match="another macro called"):
        graph_of("1>2", database=connection).publish()
    reachdb.connect(connection, prefix="other_").publish()
    stock = connection.cursor()
    assert stock.sql("SELECT node, other_has_path(1, 2) FROM descendants(?)", params=[a]).fetchall() == [
        (b, True)
    ]


def test_an_attached_database_answers_once_it_is_in_use(tmp_path):
    with graph_of("1>2", database=tmp_path / "g.duckdb") as graph:
        graph.publish()
    with duckdb.connect() as stock:
        stock.execute(f"ATTACH '{tmp_path / 'g.duckdb'}' AS other (READ_ONLY); USE other")
        assert stock.sql("SELECT has_path(1, 2)").fetchall() == [(True,)]
    with (
        reachdb.connect(tmp_path / "g.duckdb", read_only=True) as graph,
        pytest.raises(StorageError, match="read_only"),
    ):
        graph.publish()
