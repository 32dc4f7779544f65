"""Opening repairs the saved index where the table has moved on, and commits share `nodes` with other graphs."""

import random
import zlib

import duckdb
import numpy as np
import pytest

import reachdb
from reachdb.live.hints import Hints
from reachdb.settings import settings
from support import assert_reach_matches, graph_of, random_rows

ROWS = random_rows(3, 60, 100)
FAR = [(n, n + 1, 1.0) for n in range(1000, 1200)]  # which no edit touches


@pytest.fixture
def connection(monkeypatch):
    monkeypatch.setattr(settings, "ids_in_a_block", 16)
    monkeypatch.setattr(settings, "rows_worth_a_thread", 1)
    with duckdb.connect() as connection:
        graph_of(ROWS + FAR, database=connection).close()
        yield connection


def rows(connection, query="FROM edges"):
    return connection.sql(query).fetchall()


def was_rebuilt(graph):
    return graph.stats()["components_recomputed"] >= len(FAR)


def assert_right(graph, connection):
    graph.check()
    near = [row for row in rows(connection) if row not in FAR]
    assert_reach_matches(graph, near)


def edit_at_random(graph, connection, rng):
    for _ in range(12):
        u, v, _ = rng.choice(sorted(set(rows(connection)) - set(FAR)))
        edit, *arguments = rng.choice(
            [
                (graph.add_edge, v, u),
                (graph.add_edge, u, rng.randrange(200)),
                (graph.remove_edge, u, v),
                (graph.set_weight, u, v, 50),
                (graph.remove_node, u),
                (graph.add_node, rng.randrange(200)),
            ]
        )
        edit(*arguments)


@pytest.mark.parametrize("seed", range(4))
def test_edits_of_a_graph_that_was_never_closed_are_applied_to_the_saved_index(connection, seed):
    rng, abandoned = random.Random(seed), reachdb.connect(connection)
    for turn in range(3):
        edit_at_random(abandoned, connection, rng)
        with reachdb.connect(connection, read_only=turn != 1) as graph:
            assert not was_rebuilt(graph)
            assert graph.stats()["bitmaps_computed"] < 100
            assert set(graph) == set(abandoned)
            assert_right(graph, connection)


def test_another_clients_rows_are_applied_and_their_nodes_recorded(connection):
    u, v, _ = ROWS[0]
    connection.execute(
        f"INSERT INTO edges VALUES (-1, {u}, 1), ({v}, -2, 1); DELETE FROM edges WHERE source = {v} - 1"
    )
    abandoned = reachdb.connect(connection)
    assert not was_rebuilt(abandoned)
    assert abandoned.has_path(-1, -2)
    assert rows(connection, "SELECT key FROM edges_index.nodes WHERE key < 0 ORDER BY key") == [(-2,), (-1,)]
    abandoned.close()
    with reachdb.connect(connection) as graph:
        assert graph.stats()["bitmaps_computed"] == graph.stats()["components_recomputed"] == 0
        assert_right(graph, connection)


def test_a_large_difference_rebuilds(connection, monkeypatch):
    monkeypatch.setattr(settings, "small_batch", 4)
    connection.execute("INSERT INTO edges SELECT target, source, 1 FROM edges WHERE source < 1000")
    with reachdb.connect(connection) as graph:
        assert was_rebuilt(graph)
        assert_right(graph, connection)


@pytest.mark.parametrize(
    "damage",
    [
        "DELETE FROM edges_index.arrays",
        "DELETE FROM edges_index.arrays WHERE part = 2",
        "INSERT INTO edges_index.arrays FROM edges_index.arrays LIMIT 1",
        "UPDATE edges_index.arrays SET data = data[:-2]",
        "UPDATE edges_index.arrays SET data = NULL, part = NULL WHERE part = 1",
        "UPDATE edges_index.arrays SET part = 1 - part WHERE part < 2",
        "UPDATE edges_index.meta SET ids = ids + 1",
        "UPDATE edges_index.meta SET ids = -5",
        "UPDATE edges_index.meta SET ids = 1e15",
    ],
)
def test_a_damaged_topology_rebuilds_and_is_saved_anew(connection, damage):
    connection.execute(damage)
    for rebuilds in True, False:
        connection.execute("INSERT INTO edges SELECT min(source) - 1, min(source), 1 FROM edges")
        with reachdb.connect(connection) as graph:
            assert was_rebuilt(graph) == rebuilds
            assert_right(graph, connection)


def test_a_wrong_topology_with_the_right_checksum_gives_no_wrong_answer(connection):
    rng, update = random.Random(0), "UPDATE edges_index.arrays SET data = ?, checksum = ? WHERE part = ?"
    blocks = rows(connection, "SELECT part, data FROM edges_index.arrays ORDER BY part")
    reachdb.connect(connection).remove_node(ROWS[0][0])
    for _ in range(30):
        part, data = rng.choice(blocks)
        numbers = np.frombuffer(data, np.int32).copy()
        numbers[rng.randrange(len(numbers))] = rng.choice([-(2**31), -1, 0, 1, 7, 250, 2**31 - 1])
        connection.execute(update, [numbers.tobytes(), zlib.crc32(numbers), part])
        with reachdb.connect(connection, read_only=True) as graph:
            graph.check()
        connection.execute(update, [data, zlib.crc32(data), part])


def test_exchanged_ids_give_no_wrong_answer(connection):
    connection.execute("UPDATE edges_index.nodes SET key = 2105 - key WHERE key IN (1005, 1100)")
    with reachdb.connect(connection) as graph:
        assert graph.has_path(1005, 1100)
        assert not graph.has_path(1100, 1005)
        graph.check()


def test_a_save_writes_only_the_blocks_that_changed(connection):
    blocks = "SELECT rowid FROM edges_index.arrays"
    before = set(rows(connection, blocks))
    with reachdb.connect(connection) as graph:
        graph.add_edge(1000, 1100)
    assert len(before) > 10
    assert len(set(rows(connection, blocks)) - before) == 1


def test_a_commit_touches_only_the_rows_of_its_own_nodes(connection):
    nodes = "SELECT rowid, * FROM edges_index.nodes"
    graph, before = reachdb.connect(connection), set(rows(connection, nodes))
    with graph.transaction():
        graph.add_edges([(n, n + 1) for n in range(2000, 2400)])  # so many that the nodes are numbered anew
        graph.remove_node(1000)
    after = set(rows(connection, nodes))
    assert [row[1] for row in before - after] == [1000]
    assert sorted(row[1:] for row in after - before) == [(n, None, None) for n in range(2000, 2401)]


def test_a_node_that_two_graphs_added_harms_neither_opening_nor_publishing(connection):
    one, other = reachdb.connect(connection), reachdb.connect(connection)
    one.add_edge(1200, -1)
    one.publish()
    other.refresh()
    other.add_node(-1)
    connection.execute("INSERT INTO edges_index.nodes (key) VALUES (-1), (1000)")
    assert rows(connection.cursor(), "SELECT has_path(1000, -1)") == [(True,)]
    for closing in other, one:
        closing.close()
        with reachdb.connect(connection, read_only=True) as graph:
            assert not was_rebuilt(graph)
            assert len(graph) == len(set(graph)) == len({n for row in rows(connection) for n in row[:2]})
    with reachdb.connect(connection) as graph:
        graph.remove_node(-1)
    with reachdb.connect(connection) as graph:
        assert -1 not in graph


def test_a_save_keeps_what_another_graph_did_to_the_nodes(connection):
    one, other = reachdb.connect(connection), reachdb.connect(connection)
    other.add_node(-1)
    other.remove_node(1000)
    one.build_index()
    other.close()
    one.add_node(-2)
    one.close()
    with reachdb.connect(connection) as graph:
        assert not was_rebuilt(graph)
        assert [n in graph for n in (-1, -2, 1000)] == [True, True, False]
        graph.check()


def test_publishing_records_a_node_that_has_edges_but_was_removed_elsewhere(connection):
    one, other = reachdb.connect(connection), reachdb.connect(connection)
    other.remove_node(1000)
    one.add_edge(1000, 1100)
    one.publish()
    assert rows(connection.cursor(), "SELECT has_path(1000, 1200)") == [(True,)]


@pytest.mark.parametrize(
    "given", [[], [0, 1, 2], [5, 6, 9], [-2, -3, -4], [-1, -1, -1], [2**31 - 1, -1, -(2**31)]]
)
def test_hints_are_as_given(given):
    hints, count = Hints(np.array(given, np.int32)), len(given)
    hints[np.array([count, 500], np.int32)] = np.array([-7, 2**31 - 1])
    assert hints[np.array([*range(count + 1), 500], np.int32)].tolist() == [*given, -7, 2**31 - 1]
