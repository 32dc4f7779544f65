"""What is tried out is seen by every read, and leaves no trace."""

import asyncio
import linecache
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import duckdb
import pyarrow as pa
import pytest

import reachdb
from reachdb import InputError, StorageError


def state_of(graph):
    graph.check()
    return set(graph), sorted(map(str, graph.edges(parallel="sum").to_pylist()))


def test_what_is_cut_off_on_a_read_only_database(path):
    reachdb.connect(path).close()
    content = path.read_bytes()
    with reachdb.connect(path, read_only=True) as graph:
        before, reached = state_of(graph), graph.descendants("a")
        with graph.what_if():
            graph.remove_node("d")
            assert reached - graph.descendants("a") == {"d", "e"}
            graph.check()
        assert state_of(graph) == before
        with pytest.raises(StorageError, match="read_only"):
            graph.remove_node("d")
    assert path.read_bytes() == content
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("options", [{"read_only": True}, {"journal": True}, {}])
def test_batches_columns_views_and_sql(path, options):
    with reachdb.connect(path, **options) as graph:
        paved, before = graph.view({"kind": "road"}), state_of(graph)
        table = graph.sql("FROM edges ORDER BY ALL")
        with graph.what_if():
            graph.add_edges(
                pa.table({"source": ["d"], "target": ["x"], "kind": ["road"], "toll": [1.5]}), weight=False
            )
            graph.add_edge("x", "y", 2, columns={"kind": "road"})
            graph.set_weights(["c"], ["d"], [10])
            graph.remove_edge("a", "c", where={"kind": "track"})
            assert paved.distance("a", "y") == 15
            assert float(graph.rows("d", "x")["toll"][0].as_py()) == 1.5
            asked = "SELECT sum(weight) AS total, distance('a', 'y') AS d FROM edges"
            assert graph.sql(asked).to_pylist() == [{"total": 20, "d": 5}]
            assert paved.sql(asked).to_pylist() == [{"total": 16, "d": 15}]
            with graph.what_if():
                graph.load([("p", "q")], replace=True)
                assert (set(graph), set(paved)) == ({"p", "q"}, {"p", "q"})
            assert paved.distance("a", "y") == 15
        assert state_of(graph) == before
        assert graph.sql("FROM edges ORDER BY ALL") == table
        paved.check()


def test_inside_a_transaction_it_fails_and_commits_nothing(roads):
    with roads.transaction():
        roads.add_edge("e", "f", columns={"kind": "real"})
        with suppress(ZeroDivisionError), roads.what_if():
            roads.remove_edge("e", "f")
            roads.add_edge("e", "g", columns={"kind": "imagined"})
            assert roads.sql("FROM edges WHERE source = 'e'")["target"].to_pylist() == ["g"]
            raise ZeroDivisionError
        roads.add_edge("e", "h")
    assert roads.sql("SELECT target, kind FROM edges WHERE source = 'e' ORDER BY 1").to_pydict() == {
        "target": ["f", "h"],
        "kind": ["real", None],
    }
    assert "g" not in roads
    roads.check()


def test_a_rollback_around_it_brings_none_of_it_back(roads):
    with suppress(ZeroDivisionError), roads.transaction():
        with roads.what_if():
            roads.remove_node("a")
            assert len(roads.sql("FROM edges")) == 3
        raise ZeroDivisionError
    assert len(roads.sql("FROM edges")) == 6


def test_a_journal_gets_no_record_of_it_and_a_snapshot_has_its_records(path):
    with reachdb.connect(path, journal=True) as graph:
        graph.add_edge("e", "f", columns={"kind": "real"})
        files = {file: file.read_bytes() for file in path.parent.iterdir() if file != path}
        with graph.what_if(), ThreadPoolExecutor() as other:
            graph.remove_node("f")
            assert len(graph.sql("FROM edges")) == 6
            snapshot = other.submit(graph.snapshot).result(60)
        assert files == {file: file.read_bytes() for file in files}
        assert graph.sql("FROM edges WHERE kind = 'real'") == snapshot.sql("FROM edges WHERE source = 'e'")
        assert len(snapshot.rows("e", "f")) == 1


def test_a_transaction_inside_it_is_all_or_nothing_too(roads):
    before = state_of(roads)
    with roads.what_if():
        with roads.transaction():
            roads.add_edge("e", "f")
        with suppress(ZeroDivisionError), roads.transaction():
            roads.add_edge("f", "g")
            raise ZeroDivisionError
        assert ("f" in roads, "g" in roads) == (True, False)
    assert state_of(roads) == before


def test_what_needs_the_table_is_refused(roads):
    with roads.what_if():
        roads.remove_edge("a", "b")
        for call in roads.refresh, roads.publish, lambda: roads.sql("DELETE FROM edges"):
            with pytest.raises(InputError, match="what_if"):
                call()
        roads.build_index()
        assert not roads.has_path("a", "b")
    assert roads.has_path("a", "b")


def test_it_cannot_settle_the_type_of_keys():
    graph = reachdb.connect()
    with graph.what_if(), pytest.raises(InputError, match='key_type="text"'):
        graph.add_edge("a", "b")
    graph = reachdb.connect(key_type="text")
    with graph.what_if():
        graph.add_edge("a", "b")
        assert graph.has_path("a", "b")
    assert len(graph) == 0


def test_it_takes_no_number_of_a_sequence():
    connection = duckdb.connect()
    connection.execute(
        "CREATE SEQUENCE ids; CREATE TABLE edges (source INT, target INT, id INT DEFAULT nextval('ids'))"
    )
    graph = reachdb.connect(connection)
    graph.add_edge(1, 2)
    graph.view({"id": 1})
    with graph.what_if():
        graph.add_edge(2, 3)
        graph.add_edges([(2, 3)])
        assert graph.rows(2, 3)["id"].to_pylist() == [None, None]
    graph.add_edge(2, 3)
    assert connection.sql("FROM edges").fetchall() == [(1, 2, 1), (2, 3, 2)]


def test_closing_inside_it_keeps_nothing(path):
    graph = reachdb.connect(path)
    before = state_of(graph)
    with graph.what_if():
        graph.remove_node("a")
        graph.add_node("z")
        graph.close()
    with reachdb.connect(path) as graph:
        assert state_of(graph) == before


def test_the_writes_of_other_threads_and_tasks_are_not_undone_with_it(roads):
    with roads.what_if():
        roads.remove_node("e")
        writer = threading.Thread(target=roads.add_edge, args=("e", "f"))
        writer.start()
        writer.join(0.1)
        assert writer.is_alive()
    writer.join()
    assert roads.has_path("a", "f")

    async def write():
        roads.add_edge("f", "g")

    async def imagine():
        with roads.what_if(), pytest.raises(StorageError, match="Another task"):
            await asyncio.create_task(write())

    asyncio.run(imagine())


def test_ctrl_c_at_any_line_leaves_no_trace(path):
    def interrupt(frame, event, _):
        nonlocal countdown
        if not frame.f_code.co_filename.endswith(("trial.py", "graph.py", "replica.py", "derived.py")):
            return None
        # No signal is handled between the end of a `with` block and its exit, where tracing has a line.
        is_with = linecache.getline(frame.f_code.co_filename, frame.f_lineno).lstrip().startswith("with ")
        if event == "line" and not is_with and (countdown := countdown - 1) == 0:
            raise KeyboardInterrupt
        return interrupt

    with reachdb.connect(path, read_only=True) as graph:
        view, before = (
            graph.view(reverse=True),
            graph.edges().sort_by([("source", "ascending"), ("target", "ascending")]),
        )
        for line in range(1, 10_000):
            countdown = line
            assert view.has_path("e", "a")
            sys.settrace(interrupt)
            try:
                with suppress(KeyboardInterrupt), graph.what_if():
                    graph.remove_edge("d", "e")
                    view.has_path("e", "a")
            finally:
                sys.settrace(None)
            assert graph.edges().sort_by([("source", "ascending"), ("target", "ascending")]) == before
            with pytest.raises(StorageError, match="read_only"):
                graph.add_node("z")
            if countdown > 0:
                break
        other = threading.Thread(target=len, args=[graph], daemon=True)
        other.start()
        other.join(5)
        assert line > 50
        assert not other.is_alive()
