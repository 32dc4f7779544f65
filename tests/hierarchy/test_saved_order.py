"""Reopening finds no order anew, and one that is stale or damaged costs only time."""

import threading
import uuid
from contextlib import suppress

import duckdb
import networkx as nx
import pytest
from click.testing import CliRunner

import reachdb
from reachdb import cli
from support import random_rows, run_sql, streets


@pytest.fixture
def path(tmp_path):
    return str(tmp_path / "town.duckdb")


@pytest.fixture
def saved(path):
    with reachdb.connect(path) as graph:
        graph.load(streets(20))
        assert graph.build_hierarchy()
    return path


def orders_found(database, **options):
    """How many orders a build must find after opening. Its answers are checked too."""
    with reachdb.connect(database, **options) as graph:
        assert graph.build_hierarchy()
        lengths = nx.single_source_dijkstra_path_length(graph.to_networkx(), source := min(graph))
        assert {node: graph.distance(source, node) for node in lengths} == lengths
        graph.check()
        return graph.stats()["hierarchies_ordered"]


def saved_ranks(path):
    return run_sql(path, "SELECT count(*) FROM edges_index.hierarchy")[0][0]


def test_reopening_uses_it_read_only_too(saved):
    assert orders_found(saved, read_only=True) == orders_found(saved, hierarchy=False) == 0


@pytest.mark.parametrize(
    ("kind", "key"), [("VARCHAR", "node {}".format), ("UUID", lambda n: uuid.UUID(int=n))]
)
def test_other_types_of_key(kind, key):
    with duckdb.connect() as connection:
        connection.execute(f"CREATE TABLE edges (source {kind}, target {kind}, weight DOUBLE)")
        connection.executemany(
            "INSERT INTO edges VALUES (?, ?, ?)", [(key(u), key(v), w) for u, v, w in streets(5)]
        )
        assert [orders_found(connection), orders_found(connection)] == [1, 0]


def test_it_outlasts_edits_and_renumbering(saved):
    with reachdb.connect(saved) as graph:
        graph.remove_node(21)
        graph.add_edges([(0, 399, 1), (399, 1000, 1)])
        graph.build_index()
    run_sql(saved, "INSERT INTO edges VALUES (5, 1001, 1); DELETE FROM edges WHERE source = 7")
    assert orders_found(saved) == 0


def test_first_costly_search_takes_it_up(saved, eager):
    with reachdb.connect(saved, read_only=True) as graph:
        graph.distance(0, 399)
        for thread in threading.enumerate():
            if thread.name == "reachdb-hierarchy":
                thread.join()
        assert graph.stats()["hierarchy_bytes"]
        assert graph.stats()["hierarchies_ordered"] == 0


def test_one_built_in_a_transaction_is_saved_at_close(path):
    with reachdb.connect(path) as graph:
        graph.load(streets(20))
        with suppress(KeyError), graph.transaction():
            graph.add_edge(0, 1000)
            assert graph.build_hierarchy()
            raise KeyError
    assert orders_found(path) == 0


def test_read_only_graph_builds_one_and_saves_nothing(path):
    with reachdb.connect(path) as graph:
        graph.load(streets(20))
    assert (orders_found(path, read_only=True), saved_ranks(path)) == (1, 0)


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE edges_index.hierarchy SET rank = hash(rank) % 1000",
        "UPDATE edges_index.hierarchy SET rank = hash(rank) % 1000, lowest = NULL",
        "UPDATE edges_index.hierarchy SET lowest = (hash(rank) % 4294967296)::BIGINT - 2147483648",
        "UPDATE edges_index.hierarchy SET key = '7'",
        "UPDATE edges_index.hierarchy SET key = 'x' WHERE rank % 200 = 0",
        "UPDATE edges_index.hierarchy SET key = NULL, rank = NULL",
        "INSERT INTO edges_index.hierarchy FROM edges_index.hierarchy",
        "DELETE FROM edges_index.hierarchy WHERE rank % 50 = 0",
        "UPDATE edges SET source = source * 7 % 400, target = target * 7 % 400",
    ],
)
def test_damage_costs_only_time(saved, damage):
    run_sql(saved, damage)
    orders_found(saved)
    assert orders_found(saved) == 0


def test_order_of_a_graph_that_no_longer_takes_one_is_removed(saved):
    with reachdb.connect(saved) as graph:
        graph.load(random_rows(0, 2000, 16000), replace=True)
        assert not graph.build_hierarchy()
    assert saved_ranks(saved) == 0


def test_command_builds_and_saves_it(path):
    with reachdb.connect(path) as graph:
        graph.load(streets(20))
    refused = CliRunner().invoke(cli.reachdb, ["index", path, "--hierarchy", "--index-memory", "1KB"])
    assert "Built no hierarchy" in refused.output
    assert "Built the hierarchy" in CliRunner().invoke(cli.reachdb, ["index", path, "--hierarchy"]).output
    assert orders_found(path) == 0
