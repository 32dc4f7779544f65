import contextvars
import gc
import itertools
import subprocess
import sys
import weakref
from contextlib import contextmanager
from functools import partialmethod

import duckdb
import pytest

import reachdb
from reachdb import StorageError
from reachdb.storage.database import Database
from support import counting, graph_of, parse, rows_in

START = parse("1>2:1 2>3:2 3>1:3 3>4:4 4>5:5")
MANY = [(n, n + 1, 1.0) for n in range(5, 305)]


def edit_in_every_way(graph):
    with graph.transaction():
        graph.set_weight(1, 2, 9)
        graph.remove_edge(3, 1)
        graph.add_edge(5, 6, 7)
        graph.add_edge(5, 3, 7)
        graph.remove_node(2)


WRITES = {
    "single edits": edit_in_every_way,
    "a large batch": lambda graph: graph.add_edges(MANY),
    "a load with text keys": lambda graph: graph.load([("a", "b", 1)], replace=True),
    "build_index": lambda graph: graph.build_index(),
}


@pytest.fixture
def connection():
    with duckdb.connect() as connection:
        yield connection


def state_of(graph, connection):
    graph.check()
    return rows_in(connection), {
        node: graph.distances_from(node) for node in itertools.islice(sorted(graph), 6)
    }


def fail_at_each_step(connection, write, failing_at, error):
    """Whatever step fails, the graph is whole: as before, or as after if the failure came too late."""
    graph = graph_of(START, database=connection)
    before = state_of(graph, connection)
    write(graph)
    after = state_of(graph, connection)
    graph.load(START, replace=True)
    for step in itertools.count():
        try:
            with failing_at(step) as failed:
                write(graph)
        except error:
            state = state_of(graph, connection)
            assert state in (before, after), step
        else:
            state = state_of(graph, connection)
            assert state == after, step
        if not failed:
            return step
        if state != before:
            graph.load(START, replace=True)


@pytest.mark.parametrize("write", WRITES)
def test_a_failure_of_any_statement_changes_all_or_nothing(connection, monkeypatch, write):
    @contextmanager
    def failing_at(step):
        calls, failed = itertools.count(), []

        def run(database, real, statement, *rest):
            if statement != "ROLLBACK" and next(calls) == step:
                failed.append(statement)
                raise StorageError("DuckDB failed: IO Error: No space left on device")
            return real(database, statement, *rest)

        with monkeypatch.context() as patch:
            for way in "rows", "arrow", "stream":
                patch.setattr(Database, way, partialmethod(run, getattr(Database, way)))
            yield failed

    assert fail_at_each_step(connection, WRITES[write], failing_at, StorageError) > 5


# Python drops an exception that falls in the closing of a generator.
@pytest.mark.filterwarnings("ignore:Exception ignored in. <generator:pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize(("write", "stride"), [("single edits", 1), ("a load with text keys", 101)])
def test_ctrl_c_at_any_moment_changes_all_or_nothing(connection, write, stride):
    @contextmanager
    def failing_at(step):
        moments, failed = itertools.count(), []

        def interrupt(frame, event, _):
            # Python runs signal handlers as a function begins, and after a call into C.
            ours = frame.f_globals.get("__name__", "").startswith("reachdb")
            if ours and event in ("call", "c_return") and next(moments) == step * stride:
                failed.append(frame)
                raise KeyboardInterrupt

        sys.setprofile(interrupt)
        try:
            yield failed
        finally:
            sys.setprofile(None)

    assert fail_at_each_step(connection, WRITES[write], failing_at, KeyboardInterrupt) > 20


def test_an_exception_undoes_the_edits_without_a_rebuild(connection):
    graph = graph_of(START + MANY, database=connection)
    before = state_of(graph, connection)
    with counting(graph) as work, pytest.raises(ZeroDivisionError), graph.transaction():  # noqa: PT012
        edit_in_every_way(graph)
        assert graph.has_path(5, 3)
        _ = 1 / 0
    assert state_of(graph, connection) == before
    assert work["components_recomputed"] < 10


def test_a_failed_inner_transaction_fails_the_outer_one(diamond):
    with pytest.raises(StorageError, match="earlier error"), diamond.transaction():  # noqa: PT012
        diamond.add_node("x")
        with pytest.raises(ZeroDivisionError), diamond.transaction():
            _ = 1 / 0
        assert "x" not in diamond
    diamond.add_node("y")
    assert set(diamond) == set("abcdy")


def test_a_conflict_with_another_connection_rolls_back(connection):
    graph, other = graph_of(START, database=connection), connection.cursor()
    before = state_of(graph, connection)
    other.execute("BEGIN; UPDATE edges SET weight = 0")
    with pytest.raises(StorageError, match="Conflict"):
        graph.set_weight(1, 2, 9)
    other.execute("ROLLBACK")
    assert state_of(graph, connection) == before


def test_closing_inside_a_transaction_rolls_it_back(tmp_path):
    graph = graph_of(START, database=tmp_path / "g")
    with pytest.raises(StorageError, match="closed"), graph.transaction():  # noqa: PT012
        graph.add_edges(MANY)
        graph.close()
    with reachdb.connect(tmp_path / "g") as graph:
        assert len(graph) == 5


FILL_THE_DISK = """
import os, resource, sys, reachdb
graph = reachdb.connect(sys.argv[1])
graph.add_edge(5, 6)
resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize(sys.argv[1] + ".wal") + 100, -1))
try:
    graph.add_edges((n, n + 1, n) for n in range(6, int(sys.argv[2])))
except reachdb.StorageError as error:
    print(error)
resource.setrlimit(resource.RLIMIT_FSIZE, (-1, -1))
assert len(graph) == 6
graph.check()
graph.add_edge(6, -1)
os._exit(0)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="limits the size of files as Linux does")
@pytest.mark.parametrize("size", [100, 200_000])
def test_a_disk_that_takes_no_more_loses_nothing(tmp_path, size):
    graph_of(START, database=tmp_path / "g").close()
    writer = subprocess.run(
        [sys.executable, "-c", FILL_THE_DISK, tmp_path / "g", str(size)], capture_output=True, text=True
    )
    assert writer.returncode == 0, writer.stderr
    assert "File too large" in writer.stdout
    with reachdb.connect(tmp_path / "g") as graph:
        graph.check()
        assert set(graph) == {1, 2, 3, 4, 5, 6, -1}


def test_a_closed_graph_leaves_nothing_in_the_context():
    def use():
        with reachdb.connect() as graph, graph.transaction():
            graph.add_edge(1, 2)
        return weakref.ref(graph._live), weakref.ref(graph._live.session)

    use()
    variables, references = len(contextvars.copy_context()), use()
    gc.collect()
    assert [reference() for reference in references] == [None, None]
    assert len(contextvars.copy_context()) == variables
