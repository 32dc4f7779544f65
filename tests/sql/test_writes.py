import duckdb
import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reachdb
from reachdb import InputError, StorageError
from reachdb.sql import only_reads
from reachdb.storage import row_access
from support import counting, graph_of, oracle_of


@pytest.mark.parametrize(
    ("statement", "distance"),
    [
        ("INSERT INTO edges VALUES ('a', 'x', 0.25), ('x', 'd', 0.25)", 0.5),
        ("UPDATE Edges SET weight = 7 WHERE source = 'b'", 4),
        ("DELETE FROM main.edges WHERE distance('a', target) = 1", 4),
        ("TRUNCATE edges", float("inf")),
        (
            """MERGE INTO edges USING (VALUES ('a', 'b', 9), ('a', 'd', 3)) n(source, target, weight)
               USING (source, target) WHEN MATCHED THEN UPDATE WHEN NOT MATCHED THEN INSERT""",
            3,
        ),
        ("COPY edges FROM 'more.csv'", 1.5),
        ("WITH gone AS (DELETE FROM edges WHERE target = 'b' RETURNING *) FROM gone", 4),
        ("EXPLAIN ANALYZE DELETE FROM edges WHERE target = 'b'", 4),
        ("PREPARE p AS DELETE FROM edges WHERE target = 'b'; EXECUTE p", 4),
        ("CREATE OR REPLACE TABLE edges AS SELECT source, target, 3 * weight AS weight FROM edges", 6),
    ],
)
def test_the_graph_is_current_after_a_write(diamond, statement, distance, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "more.csv").write_text("source,target,weight\na,d,1.5\n")
    diamond.sql(statement)
    assert diamond.distance("a", "d") == distance
    diamond.check()


def test_a_write_by_a_trigger_is_followed(diamond):
    diamond.sql("CREATE TABLE log (n INTEGER)")
    diamond.sql(
        "CREATE TRIGGER cut AFTER INSERT ON log FOR EACH STATEMENT DELETE FROM edges WHERE target = 'd'"
    )
    diamond.sql("INSERT INTO log VALUES (1)")
    assert not diamond.has_path("a", "d")


def test_a_change_of_weights_recomputes_no_bitmap():
    graph = graph_of([(n, n + 1) for n in range(2000)])
    with counting(graph) as risen:
        graph.sql("UPDATE edges SET weight = 2")
        assert graph.distance(0, 2000) == 4000
    assert risen["bitmaps_computed"] == risen["components_recomputed"] == 0


def test_a_write_to_another_table_does_not_read_the_edges(diamond, monkeypatch):
    monkeypatch.setattr(row_access, "read", lambda *_, **__: pytest.fail("read"))
    assert diamond.sql("CREATE TABLE t (n INTEGER); INSERT INTO t VALUES (1); FROM t").num_rows == 1


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("INSERT INTO edges VALUES ('d', 'e', 1), ('e', NULL, 1)", r"rolled back.*\('e', NULL, 1.0\)"),
        ("UPDATE edges SET weight = 'nan' WHERE source = 'c'", r"rolled back.*\('c', 'd', nan\)"),
        ("UPDATE edges SET weight = NULL", "rolled back.*finite weight"),
        ("DROP TABLE edges", "rolled back"),
        ("ALTER TABLE edges DROP COLUMN target", 'rolled back.*no column "target"'),
        ("DELETE FROM edges; SELECT error('stop')", "stop"),
    ],
)
def test_a_bad_write_changes_nothing(diamond, statement, message):
    before = diamond.sql("FROM edges")
    with pytest.raises(InputError, match=message):
        diamond.sql(statement)
    assert diamond.sql("FROM edges") == before
    assert (len(diamond), diamond.distance("a", "d")) == (4, 2)
    diamond.add_edge("d", "e", 2)
    diamond.check()


def test_writes_join_a_transaction_and_its_rollback(diamond):
    with pytest.raises(ZeroDivisionError), diamond.transaction():  # noqa: PT012
        diamond.add_edge("d", "e", 1)
        diamond.sql("UPDATE edges SET weight = 5 WHERE target = 'e'")
        assert diamond.distance("a", "e") == 7
        raise ZeroDivisionError
    assert "e" not in diamond
    diamond.check()


def test_a_rolled_back_change_of_columns_is_forgotten(diamond):
    with pytest.raises(InputError):
        diamond.sql("ALTER TABLE edges ALTER weight TYPE INTEGER; FROM nowhere")
    diamond.add_edge("d", "e", 0.5)
    diamond.check()


def test_a_failed_statement_fails_its_transaction_aloud(diamond):
    with pytest.raises(StorageError, match="rolled this transaction back"), diamond.transaction():  # noqa: PT012
        diamond.add_edge("d", "e")
        with pytest.raises(InputError):
            diamond.sql("FROM nowhere")
        assert diamond.sql("SELECT has_path('a', 'e') AS x").to_pylist() == [{"x": None}]
    diamond.check()


@pytest.mark.parametrize("borrowed", [False, True])
def test_a_read_only_graph_answers_but_takes_no_write(tmp_path, borrowed):
    path = tmp_path / "g.duckdb"
    graph_of("1>2:3", database=path).close()
    with reachdb.connect(duckdb.connect(path) if borrowed else path, read_only=True) as graph:
        with pytest.raises(reachdb.ReachDBError, match="read_only=True"):
            graph.sql("DELETE FROM edges")
        graph.sql("CREATE TEMP TABLE t AS SELECT distance(source, target) AS d FROM edges")
        graph.sql(f"COPY t TO '{tmp_path / 't.csv'}'")
    assert (tmp_path / "t.csv").read_text().split() == ["d", "3.0"]


def test_writes_are_durable_and_a_checkpoint_runs(tmp_path):
    path = tmp_path / "g.duckdb"
    with reachdb.connect(path) as graph, pytest.raises(InputError, match='key_type="text"'):
        graph.sql("INSERT INTO edges VALUES ('a', 'b', 1)")
    with reachdb.connect(path) as graph:
        graph.sql("INSERT INTO edges VALUES (1, 2, 4)")
        graph.sql("CHECKPOINT")
    with reachdb.connect(path, read_only=True) as graph:
        assert graph.distance(1, 2) == 4


node = st.integers(0, 5)
writes = st.one_of(
    st.builds("INSERT INTO edges VALUES ({}, {}, {})".format, node, node, node),
    st.builds("UPDATE edges SET target = {} WHERE source = {}".format, node, node),
    st.builds("UPDATE edges SET weight = weight + 1 WHERE has_path({}, source)".format, node),
    st.builds("DELETE FROM edges WHERE source = {} OR weight = {}".format, node, node),
)


@settings(max_examples=10)
@given(st.lists(writes, min_size=4, max_size=10))
def test_distances_follow_any_run_of_writes(statements):
    with graph_of("0>1 1>2 2>0 3>4") as graph:
        for statement in statements:
            graph.sql(statement)
            oracle = oracle_of(graph.connection.sql("FROM edges").fetchall())
            for u in oracle:
                assert graph.distances_from(u) == nx.single_source_dijkstra_path_length(oracle, u)
        graph.check()


def test_only_reads():
    reading = [
        "FROM t; SELECT 'delete'",
        "DESCRIBE t",
        "SHOW TABLES",
        "/* a */ EXPLAIN FROM t",
        "PIVOT t ON a",
    ]
    others = [
        "FROM t; DELETE FROM t",
        "WITH x AS (INSERT INTO t VALUES (1) RETURNING *) FROM x",
        "WITH x AS (COPY t TO 'f.csv') SELECT 1",
        "EXPLAIN ANALYZE DELETE FROM t",
        "COPY t TO 'f.csv'",
        "SET threads = 1",
    ]
    assert [query for query in reading + others if only_reads(query)] == reading
