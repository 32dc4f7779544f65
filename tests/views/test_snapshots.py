"""A snapshot stays as it was, and neither it nor the writer waits for the other."""

import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import duckdb
import pytest

import reachdb
from reachdb import InputError, StorageError
from support import graph_of, random_rows


def table_of(view):
    return view.sql("FROM edges ORDER BY ALL").to_pylist()


def test_it_keeps_columns_that_it_has_not_read_yet(roads):
    before, snapshot, paved = table_of(roads), roads.snapshot(), roads.view({"kind": "road"}).snapshot()
    roads.sql("UPDATE edges SET toll = 9, kind = 'x'; DELETE FROM edges WHERE source = 'a'")
    roads.sql("ALTER TABLE edges DROP since")
    roads.remove_node("d")
    with pytest.raises(InputError, match="Could not convert"):
        snapshot.sql("SELECT kind::INT FROM edges")
    assert table_of(snapshot) == before
    assert snapshot.view(weight="toll").distance("a", "d") == 0.25
    assert snapshot.as_of("2020-06-30", "since", "till").shortest_path("a", "d") == ["a", "b", "d"]
    assert snapshot.sql("FROM shortest_path_rows('a', 'd')")["kind"].to_pylist() == ["road", "ferry"]
    assert (paved.distance("a", "d"), len(table_of(paved))) == (4, 3)
    snapshot.check()


@pytest.mark.parametrize("block", ["transaction", "transaction with SQL", "what_if"])
def test_it_has_the_own_threads_open_work_and_no_others(roads, block):
    before = table_of(roads)
    with suppress(ZeroDivisionError), getattr(roads, block.split()[0])(), ThreadPoolExecutor() as other:
        roads.remove_edge("a", "c", where={"kind": "road"})
        roads.add_edge("e", "f", 4, columns={"toll": 3})
        if "SQL" in block:
            roads.sql("UPDATE edges SET toll = toll + 1; ALTER TABLE edges ADD note TEXT")
            roads.view({"toll": 1})
        during, own, others = table_of(roads), roads.snapshot(), other.submit(roads.snapshot).result(60)
        assert other.submit(others.distance, "a", "c").result(60) == 2
        raise ZeroDivisionError
    assert (table_of(own), table_of(others)) == (during, before)
    assert ("f" in own, "f" in others) == (True, False)
    assert own.view(weight="toll").distance("e", "f") == 3 + ("SQL" in block)
    assert others.view(weight="toll").distance("d", "e") == 2
    own.check()
    others.check()


def test_the_writer_goes_on_while_a_report_is_in_the_middle_of_a_query(roads):
    snapshot, started, written = roads.snapshot(), threading.Event(), threading.Event()

    def slowly():
        started.set()
        assert written.wait(60)
        yield "a"

    with ThreadPoolExecutor() as other:
        report = other.submit(snapshot.has_paths, slowly(), ["e"])
        assert started.wait(60)
        roads.remove_edge("d", "e")
        written.set()
        assert list(report.result()) == [True]


def test_a_temporary_table_is_copied():
    connection = duckdb.connect()
    connection.execute("CREATE TEMP TABLE edges AS SELECT 1 AS source, 2 AS target, 'x' AS kind")
    graph = reachdb.connect(connection, read_only=True)
    snapshot = graph.snapshot()
    connection.execute("DELETE FROM edges")
    assert snapshot.rows(1, 2).to_pylist() == table_of(snapshot) == [{"source": 1, "target": 2, "kind": "x"}]


def test_it_ends_with_its_last_view_or_with_the_graph(roads):
    snapshot = roads.snapshot()
    snapshot.sql("SELECT has_path('a', 'b')")
    later, frozen = snapshot.snapshot().view(reverse=True), weakref.ref(snapshot._state.base)
    snapshot.close()
    assert later.has_path("b", "a")
    del snapshot, later
    assert frozen() is None
    last = roads.snapshot()
    roads.close()
    with pytest.raises(StorageError, match="closed"):
        last.has_path("a", "b")
    last.close()


def test_views_and_snapshots_share_the_index_memory():
    rows = random_rows(0, 400, 900, acyclic=True)
    needed = graph_of(rows).stats()["index_bytes"]
    graph = graph_of(rows, index_memory=int(3.5 * needed))
    views = [graph.view(), graph.snapshot(), graph.view(), graph.snapshot()]
    stats = [one.stats() for one in (*views, graph)]
    assert 3 * needed <= sum(one["index_bytes"] for one in stats) <= 3.5 * needed
    assert [one["indexed_components"] == one["components"] for one in stats] == [
        True,
        True,
        False,
        False,
        True,
    ]
    assert all(views[3].descendants(node) == graph.descendants(node) for node in list(graph)[::10])
    for one in graph, *views:
        one.check()
    del views[:3]
    stats = graph.view().stats()
    assert stats["indexed_components"] == stats["components"]


@pytest.mark.parametrize("name", ["edges", "main.edges", "memory.edges", "memory.main.edges"])
def test_the_table_of_a_snapshot_stands_still_under_each_of_its_names(name):
    with reachdb.connect() as graph:
        graph.add_edge(1, 2)
        snapshot = graph.snapshot()
        graph.add_edge(2, 3)
        assert snapshot.sql(f"SELECT target FROM {name}").to_pylist() == [{"target": 2}]
