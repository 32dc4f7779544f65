import random

import duckdb
import pytest
from pyroaring import BitMap

import reachdb
from support import assert_reach_matches, graph_of, random_rows, run_sql

ROWS = random_rows(1, 60, 90)


@pytest.fixture
def path(tmp_path):
    graph_of(ROWS, database=tmp_path / "g.duckdb").close()
    return tmp_path / "g.duckdb"


@pytest.mark.parametrize("read_only", [False, True])
def test_reopening_reuses_the_stored_bitmaps(path, read_only):
    with reachdb.connect(path, read_only=read_only) as graph:
        assert_reach_matches(graph, ROWS)
        assert graph.stats()["bitmaps_computed"] == graph.stats()["components_recomputed"] == 0
        graph.check()


def test_any_roaring_library_reads_the_stored_bitmaps(path):
    key_of = dict(run_sql(path, "SELECT id, key FROM edges_index.nodes"))
    stored = run_sql(path, "SELECT node, bitmap FROM edges_index.reachability")
    assert len(stored) == len(key_of)
    with reachdb.connect(path) as graph:
        for node, bitmap in stored:
            assert {key_of[i] for i in BitMap.deserialize(bitmap)} == {node, *graph.descendants(node)}


def test_the_edge_table_is_plain(path):
    assert [row[:3] for row in run_sql(path, "DESCRIBE edges")] == [
        ("source", "BIGINT", "YES"),
        ("target", "BIGINT", "YES"),
        ("weight", "DOUBLE", "YES"),
    ]
    assert run_sql(path, "FROM duckdb_constraints()") == run_sql(path, "FROM duckdb_indexes()") == []


def test_an_outside_change_of_weights_keeps_the_bitmaps(path):
    run_sql(path, "UPDATE edges SET weight = 100")
    u, v, _ = next(row for row in ROWS if row[0] != row[1])
    with reachdb.connect(path) as graph:
        assert graph.distance(u, v) == 100
        assert graph.stats()["bitmaps_computed"] == 0


@pytest.mark.parametrize("read_only", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        "DELETE FROM edges WHERE source % 3 = 0",
        "INSERT INTO edges SELECT target, source, 1 FROM edges LIMIT 5",
        "INSERT INTO edges SELECT source, -source, 1 FROM edges LIMIT 5",
        "UPDATE edges SET source = target, target = source",
        "CREATE OR REPLACE TABLE edges AS SELECT source + 1 AS source, target, weight FROM edges",
        "CREATE OR REPLACE TABLE edges AS SELECT 'n' || source AS source, 'n' || target AS target, weight FROM edges",
        "DROP SCHEMA edges_index CASCADE",
    ],
)
def test_an_outside_change_of_topology_is_noticed(path, change, read_only):
    rows = run_sql(path, f"{change}; FROM edges")
    with reachdb.connect(path, read_only=read_only) as graph:
        assert_reach_matches(graph, rows)
        graph.check()
    with reachdb.connect(path) as graph:
        assert_reach_matches(graph, rows)
    with reachdb.connect(path) as graph:
        assert graph.stats()["bitmaps_computed"] == graph.stats()["components_recomputed"] == 0


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE edges_index.components SET bitmap = bitmap[:-2] WHERE id % 5 = 0",
        "UPDATE edges_index.components SET bitmap = NULL WHERE id % 5 = 0",
        "UPDATE edges_index.components SET bitmap = '\\x3B\\x30\\xFF\\xFF'::BLOB",
        "UPDATE edges_index.components SET bitmap = (SELECT min(bitmap) FROM edges_index.components)",
        'UPDATE edges_index.components SET "order" = -"order"',
        "UPDATE edges_index.components SET id = id + 1000000",
        "DELETE FROM edges_index.components WHERE id % 5 = 0",
        "INSERT INTO edges_index.components FROM edges_index.components LIMIT 1",
        "UPDATE edges_index.nodes SET component = 0",
        "UPDATE edges_index.nodes SET component = -7 WHERE id = 3",
        "UPDATE edges_index.nodes SET id = 2000000000 WHERE id = 3",
        "UPDATE edges_index.nodes SET id = 4 WHERE id = 3",
        "UPDATE edges_index.nodes SET id = NULL, component = NULL",
        "DELETE FROM edges_index.nodes WHERE id = 3",
        "UPDATE edges_index.meta SET checksum = NULL",
        "UPDATE edges_index.meta SET bitmap_bytes = bitmap_bytes - 1",
        "UPDATE edges_index.meta SET bitmap_bytes = -1",
        "INSERT INTO edges_index.components (id) FROM range(9999)",
    ],
)
def test_a_damaged_index_is_rebuilt(path, damage):
    run_sql(path, damage)
    with reachdb.connect(path) as graph:
        assert graph.stats()["bitmaps_computed"] > 0
        assert_reach_matches(graph, ROWS)
        graph.check()


def test_a_flipped_bit_in_any_bitmap_is_detected():
    rng = random.Random(0)
    with duckdb.connect() as connection:
        graph_of(ROWS, database=connection).close()
        for _ in range(25):
            component, bitmap = rng.choice(
                connection.sql("SELECT id, bitmap FROM edges_index.components ORDER BY id").fetchall()
            )
            damaged = bytearray(bitmap)
            damaged[rng.randrange(len(damaged))] ^= 1 << rng.randrange(8)
            connection.execute(
                "UPDATE edges_index.components SET bitmap = ? WHERE id = ?", [bytes(damaged), component]
            )
            with reachdb.connect(connection) as graph:
                assert graph.stats()["bitmaps_computed"] > 0


def test_closing_saves_the_repairs_and_nodes_without_edges(path):
    with reachdb.connect(path) as graph:
        graph.add_edge(-1, ROWS[0][0])
        graph.add_node(-2)
        graph.remove_node(ROWS[5][1])
        expected = {node: set(graph.descendants(node)) for node in graph}
    with reachdb.connect(path) as graph:
        assert {node: set(graph.descendants(node)) for node in graph} == expected
        assert graph.stats()["bitmaps_computed"] == 0


def test_a_lazy_index_stays_lazy_and_keeps_what_queries_added(tmp_path):
    with graph_of("a>b b>c x>y", lazy=True, database=tmp_path / "g") as graph:
        before = graph.stats()["indexed_components"]
        graph.descendants("a")
        after = graph.stats()["indexed_components"]
    with reachdb.connect(tmp_path / "g") as graph:
        assert before < graph.stats()["indexed_components"] == after < 5
        assert graph.has_path("x", "y")


def test_a_smaller_memory_limit_holds_after_reopening(path):
    with reachdb.connect(path, index_memory=200) as graph:
        assert_reach_matches(graph, ROWS)
        assert 0 < graph.stats()["index_bytes"] <= 200


@pytest.mark.parametrize(
    "keys", [(2**53, 2**53 + 1), (-(2**63), 2**63 - 1), ("", " "), ("a", "A"), ("é\0'", "007")]
)
def test_keys_come_back_as_given(tmp_path, keys):
    with reachdb.connect(tmp_path / "g") as graph:
        graph.add_edge(*keys, 0.5)
    with reachdb.connect(tmp_path / "g") as graph:
        assert graph.shortest_path(*keys) == list(keys)
        assert graph.stats()["nodes"] == 2
        assert graph.stats()["index_bytes"] < 100
