"""Fail each step of appending, folding, closing and recovering in turn. No acknowledged transaction may be lost."""

import os
import sqlite3
import subprocess
import sys
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count

import pytest

import reachdb
from reachdb import StorageError
from reachdb.settings import settings
from reachdb.storage.database import Database
from support import ROOT, run_sql

FIRST = 10  # the node from which the transactions build a chain


def commit(graph):
    """One more transaction, which inserts, updates and deletes. Folded twice, it would leave a row too many."""
    done = done_in(graph)
    with graph.transaction():
        graph.add_edge(FIRST + done, FIRST + done + 1, columns={"id": -done})
        graph.add_edge(4, 5, done)
        graph.set_weight(2, 3, done + 2)
        if done:
            graph.remove_node(FIRST + done - 1)


def done_in(graph):
    return int(graph.distance(2, 3)) - 1


def whole_in(graph):
    """The number of transactions that a graph has, each of them whole and once."""
    done = done_in(graph)
    rows = [tuple(row.values()) for row in graph.sql("FROM edges WHERE source > 3 ORDER BY ALL").to_pylist()]
    assert rows == [(4, 5, n, None, "wire") for n in range(done)] + [
        (FIRST + done - 1, FIRST + done, 1, 1 - done, "wire")
    ]
    assert set(graph) == {1, 2, 3, 4, 5, FIRST + done - 1, FIRST + done}
    graph.check()
    return done


def whole_at(path):
    with reachdb.connect(path, read_only=True) as reader:
        return whole_in(reader)


class Steps:
    """Tells `watch` of each statement to DuckDB or SQLite, and each removal of a file, as it begins and has ended."""

    def __init__(self, monkeypatch):
        self.watch = None

        class Connection(sqlite3.Connection):
            execute = self._watched(sqlite3.Connection.execute, sqlite3.OperationalError)
            executescript = self._watched(sqlite3.Connection.executescript, sqlite3.OperationalError)

        monkeypatch.setattr(sqlite3, "connect", partial(sqlite3.connect, factory=Connection))
        monkeypatch.setattr(os, "remove", self._watched(os.remove, OSError))
        monkeypatch.setattr(Database, "rows", self._watched(Database.rows, StorageError))

    def _watched(self, real, error):
        def call(*arguments):
            statement = next(one for one in arguments if isinstance(one, str))
            if not self.watch or statement.startswith(("SELECT", "WITH", "DESCRIBE", "SET", "ROLLBACK")):
                return real(*arguments)
            self.watch(False, error)
            result = real(*arguments)
            self.watch(True, error)
            return result

        return call

    @contextmanager
    def watched_by(self, watch):
        self.watch = watch
        try:
            with suppress(StorageError, KeyboardInterrupt):
                yield
        finally:
            self.watch = None


class Fault:
    """Strikes at one step. An `error` prevents it, an `outage` also all later ones, and a `late` one follows it."""

    def __init__(self, kind, step):
        self.kind, self.left, self.struck = kind, step, False

    def __call__(self, ended, error):
        if ended == (self.kind == "late"):
            self.left -= 1
            if self.left == -1 or (self.left < 0 and self.kind == "outage"):
                self.struck = True
                raise KeyboardInterrupt if ended and error is StorageError else error("No space left")


@pytest.fixture
def steps(monkeypatch):
    return Steps(monkeypatch)


def commit_to_a_full_journal(graph):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(settings, "journal_writes", 0)
        commit(graph)


KINDS = ["error", "outage", "late"]
WORK = {  # with the number of transactions that each commits, and of steps that it has at least
    "append": (commit, 1, 1),
    "fold": (lambda graph: graph.sql("SELECT 1"), 0, 8),
    "fold in a commit": (commit_to_a_full_journal, 1, 8),
}


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *(("append", kind) for kind in KINDS),
        ("fold", "outage"),
        ("fold in a commit", "error"),
        ("fold in a commit", "late"),
    ],
)
def test_a_writer_outlasts_a_fault_at_any_step(steps, path, killed, name, kind):
    work, commits, least = WORK[name]
    with reachdb.connect(path, journal=True) as graph:
        commit(graph)
        for step in count():
            whole_in(graph)
            commit(graph)
            before, acknowledged = done_in(graph), False
            with steps.watched_by(fault := Fault(kind, step)):
                work(graph)
                acknowledged = True
            possible = {before + commits} if acknowledged else {before, before + commits * (kind == "late")}
            assert done_in(graph) in possible, step
            commit(graph)
            assert whole_at(killed()) == done_in(graph), step
            if not fault.struck:
                break
    assert acknowledged
    assert step >= least


@pytest.mark.parametrize(("name", "kind"), [("close", "outage"), ("recover", "error")])
def test_the_next_opening_makes_up_for_a_fault_at_any_step(steps, graph, killed, name, kind):
    commit(graph)
    for step in count():
        copy, fault, opened = killed(), Fault(kind, step), []
        if name == "close":
            opened.append(reachdb.connect(copy, journal=True))
            commit(opened[0])
        with steps.watched_by(fault):
            opened.pop().close() if opened else opened.append(reachdb.connect(copy, journal=True))
        for one in opened:
            one.close()
        with reachdb.connect(copy) as reopened:
            assert whole_in(reopened) == 1 + (name == "close"), step
        assert list(copy.parent.iterdir()) == [copy]
        if not fault.struck:
            break
    assert step > 10


def test_a_kill_at_any_step_leaves_what_was_acknowledged(steps, graph, killed):
    commit(graph)
    graph.close()
    path, acknowledged, copies = graph._live.path, 1, []
    with (
        steps.watched_by(lambda ended, _: ended and copies.append((killed(), acknowledged))),
        reachdb.connect(path, journal=True) as writer,
    ):
        for work in commit, commit_to_a_full_journal, commit:
            work(writer)
            acknowledged += 1
    assert (acknowledged, len(copies) > 25) == (4, True)
    for copy, least in copies:
        assert whole_at(copy) - least in (0, 1)


FILL_THE_DISK = """
import os, resource, sys, reachdb
graph = reachdb.connect(sys.argv[1], journal=True)
def refused(work):
    try:
        work()
    except reachdb.StorageError as error:
        return str(error)
resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, -1))
n = 4
while not (reason := refused(lambda: graph.add_edge(n, n + 1))):
    n += 1
assert "journal" in reason and n > 8, reason
resource.setrlimit(resource.RLIMIT_FSIZE, (1, -1))
assert "too large" in refused(lambda: graph.sql("SELECT 1"))
assert (len(graph), graph.distance(4, n)) == (n, n - 4)
if sys.argv[2] == "close":
    assert "too large" in refused(graph.close)
if sys.argv[2] == "go on":
    resource.setrlimit(resource.RLIMIT_FSIZE, (-1, -1))
    graph.add_edge(n, n := n + 1)
print(n, flush=True)
os._exit(0)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="limits the size of files as Linux does")
@pytest.mark.parametrize("then", ["close", "go on"])
def test_a_disk_that_takes_no_more_loses_nothing(path, then):
    reachdb.connect(path).close()
    writer = subprocess.run([sys.executable, "-c", FILL_THE_DISK, path, then], capture_output=True, text=True)
    assert writer.returncode == 0, writer.stderr
    reachdb.connect(path).close()
    chain = [(n, n + 1) for n in range(4, int(writer.stdout))]
    assert run_sql(path, "SELECT source, target FROM edges WHERE source > 3 ORDER BY ALL") == chain


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_writers_that_are_killed_at_random_lose_nothing():
    subprocess.run([sys.executable, "-m", "benchmarks.kills", "4"], cwd=ROOT, check=True)
