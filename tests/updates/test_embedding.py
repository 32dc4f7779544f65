"""Inside an application, a write that returned is in the file, or it raised one of our errors and changed nothing."""

import asyncio
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, contextmanager

import duckdb
import pytest

import reachdb
from reachdb import InputError, StorageError
from reachdb.settings import settings
from support import graph_of, rows_in, run_sql

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX's locks and fork")


@pytest.fixture
def path(tmp_path):
    graph_of("1>2 2>3", database=tmp_path / "g.duckdb").close()
    return tmp_path / "g.duckdb"


@pytest.fixture
def db():
    with duckdb.connect() as connection:
        graph_of("1>2 2>3", database=connection).close()
        yield connection


def added(path):
    return sorted(source for (source,) in run_sql(path, "SELECT source FROM edges WHERE source > 2"))


def python(script, *arguments):
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, timeout=120
    )
    assert (done.returncode, done.stderr) == (0, ""), done.stderr
    return done.stdout


# Files


@posix
def test_the_file_stays_locked_whatever_else_is_asked_of_it(path):
    with reachdb.connect(path) as graph:
        reachdb.connect(path).close()
        os.symlink(path, soft := path.with_name("soft"))
        reachdb.connect(soft).close()
        os.link(path, hard := path.with_name("hard"))
        for refused in (
            lambda: reachdb.connect(hard),
            lambda: reachdb.connect(path, read_only=True),
            lambda: graph.load(path),
            lambda: graph.write_cycles(hard, 3),
        ):
            with pytest.raises(reachdb.ReachDBError):
                refused()
        other = (
            "import duckdb, sys\ntry: duckdb.connect(sys.argv[1])\nexcept duckdb.IOException as e: print(e)"
        )
        assert "lock" in python(other, path)


FORKING = """
import os, sys, reachdb
graph = reachdb.connect(sys.argv[1])
graph.add_edge(3, 9)
graph.sql("SELECT has_path(1, 9)")

def files():
    return [(status.st_size, status.st_mtime_ns) for status in map(os.stat, [sys.argv[1], sys.argv[1] + ".wal"])]

def fork():
    before = files()
    if not (child := os.fork()):
        for write in (
            lambda: graph.add_edge(7, 9), lambda: graph.sql("CHECKPOINT"), lambda: graph.sql("DELETE FROM edges"),
            graph.build_index, lambda: reachdb.connect(sys.argv[1]),
        ):
            try:
                write()
                print("written")
            except reachdb.StorageError as error:
                assert "fork" in str(error)
        assert graph.distance(1, 9) == 3 and graph.has_paths([1], [9]).all()
        if sys.argv[2] == "close":
            graph.close()
        sys.exit(0)
    assert os.waitpid(child, 0)[1] == 0 and files() == before

fork()
with graph.transaction():
    graph.add_edge(4, 9)
    graph.sql("INSERT INTO edges VALUES (5, 9, 1)")
    fork()
graph.close()
"""


@posix
@pytest.mark.parametrize("ending", ["close", "exit"])
def test_a_forked_child_reads_but_leaves_the_file_alone(path, ending):
    assert python(FORKING, path, ending) == ""
    assert added(path) == [3, 4, 5]


# Tasks and generators


@pytest.mark.parametrize("other", ["a transaction", "an edit", "sql", "a batch"])
def test_a_task_never_joins_anothers_transaction(path, other):
    graph = reachdb.connect(path)

    async def first():
        with graph.transaction():
            graph.add_edge(3, 9)
            await asyncio.sleep(0)
            graph.add_edge(4, 9)

    async def second():
        assert graph.has_path(1, 3)
        if other == "a transaction":
            with graph.transaction():
                await asyncio.sleep(0)
        elif other == "an edit":
            graph.add_edge(7, 9)
        elif other == "sql":
            graph.sql("INSERT INTO edges VALUES (7, 9, 1)")
        else:
            graph.add_edges([(7, 9)])

    async def both():
        return await asyncio.gather(first(), second(), return_exceptions=True)

    outcomes = asyncio.run(both())
    assert outcomes[0] is None
    assert isinstance(outcomes[1], StorageError)
    assert "Another task" in str(outcomes[1])
    graph.add_edge(5, 9)
    graph.close()
    assert added(path) == [3, 4, 5]


def test_a_task_that_began_inside_a_transaction_is_another(db):
    graph = reachdb.connect(db)

    async def child():
        graph.add_edge(7, 9)

    async def parent():
        with graph.transaction(), pytest.raises(StorageError, match="Another task"):
            await asyncio.create_task(child())

    asyncio.run(parent())
    with graph.transaction():  # but here the whole loop runs inside the block
        asyncio.run(child())
    assert rows_in(db)[-1] == (7, 9, 1)


def test_context_managers_may_hold_a_transaction_for_their_block(db):
    graph = reachdb.connect(db)

    @contextmanager
    def plain():
        with graph.transaction():
            graph.add_edge(3, 9)
            yield

    @asynccontextmanager
    async def awaiting():
        with graph.transaction():
            graph.add_edge(4, 9)
            yield

    async def main():
        async with awaiting():
            await asyncio.sleep(0)
            with plain():
                graph.add_edge(5, 9)

    asyncio.run(main())
    assert [row[0] for row in rows_in(db)] == [1, 2, 3, 4, 5]


def holding(graph, source=None):
    with graph.transaction():
        if source:
            graph.add_edge(source, 9)
        yield


def test_generators_that_leave_out_of_order_both_fail(path):
    graph = reachdb.connect(path)
    first, second = holding(graph), holding(graph, 7)
    next(first), next(second)
    for generator, message in (first, "ended before"), (second, "earlier error"):
        with pytest.raises(StorageError, match=message):
            next(generator)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(graph.add_edge, 3, 9).result(60)
    graph.close()
    assert added(path) == [3]


def test_a_generator_that_is_dropped_takes_no_one_elses_write_with_it(db):
    graph = reachdb.connect(db)
    for _ in holding(graph):
        graph.add_edge(3, 9)
        break
    for _ in holding(graph, 7):
        with pytest.raises(StorageError, match="generator holding"):
            graph.add_edge(8, 9)
        break
    assert [row[0] for row in rows_in(db)] == [1, 2, 3]
    graph.check()


def test_a_transaction_may_end_on_another_thread(db):
    graph = reachdb.connect(db)
    next(generator := holding(graph, 3))
    with ThreadPoolExecutor(1) as pool:
        pool.submit(list, generator).result(60)
        pool.submit(graph.add_edge, 4, 9).result(60)
    assert [row[0] for row in rows_in(db)] == [1, 2, 3, 4]


# The application's own statements

ORDERS = [
    ["remove", "INSERT INTO edges VALUES (1, 2, 7)"],
    ["INSERT INTO edges VALUES (1, 2, 7)", "remove"],
    ["set", "INSERT INTO edges VALUES (1, 2, 7)"],
    ["set", "UPDATE edges SET weight = 2 * weight"],
    ["UPDATE edges SET weight = 2 * weight", "set"],
    ["add", "UPDATE edges SET weight = 2 * weight"],
    ["add", "DELETE FROM edges WHERE source = 1"],
]
AS_SQL = {
    "remove": "DELETE FROM edges WHERE source = 1 AND target = 2",
    "set": "UPDATE edges SET weight = 5 WHERE source = 1 AND target = 2",
    "add": "INSERT INTO edges VALUES (1, 3, 4)",
}


@pytest.mark.parametrize("steps", ORDERS, ids=", ".join)
@pytest.mark.parametrize("long", [False, True])
def test_edits_and_the_applications_statements_keep_their_order(db, steps, long, monkeypatch):
    monkeypatch.setattr(settings, "edits_written_at_once", 0 if long else 8)
    graph, before = reachdb.connect(db), rows_in(db)
    db.execute("BEGIN;" + ";".join(AS_SQL.get(step, step) for step in steps))
    expected = rows_in(db)
    db.execute("ROLLBACK")
    edits = {
        "remove": lambda: graph.remove_edge(1, 2),
        "set": lambda: graph.set_weight(1, 2, 5),
        "add": lambda: graph.add_edge(1, 3, 4),
    }
    try:
        with graph.transaction():
            for step in steps:
                edits[step]() if step in edits else db.execute(step)
    except StorageError as error:
        assert (long, "g.sql" in str(error)) == (True, True)  # noqa: PT017
        expected = before
    assert rows_in(db) == expected
    graph.refresh()
    graph.check()


def test_a_long_transaction_may_write_other_tables_and_other_pairs(db):
    graph = reachdb.connect(db)
    with graph.transaction():
        for node in range(10, 40):
            graph.add_edge(node, 9)
        graph.remove_edge(1, 2)
        db.execute("CREATE TABLE notes AS SELECT 1; INSERT INTO edges VALUES (5, 6, 1)")
    assert len(rows_in(db)) == 32
    graph.check()


def test_a_result_that_an_edit_cuts_short_says_so(db):
    graph = reachdb.connect(db)
    assert db.execute("SELECT count(*) FROM edges").fetchone() == (2,)
    graph.set_weight(1, 2, 3)
    assert db.fetchone() is None
    db.execute("FROM range(10000)").fetchmany(100)
    graph.set_weight(1, 2, 4)
    graph.sql("SELECT distance(1, 2)")
    with pytest.raises(duckdb.Error, match="No open result"):
        db.fetchmany(100)
    assert rows_in(db)[0] == (1, 2, 4)


# Several graphs


@pytest.mark.parametrize("refresh", [False, True])
@pytest.mark.parametrize("then", ["add_edge", "build_index", "remove_node"])
def test_a_graph_keeps_the_nodes_that_another_added_or_removed(path, refresh, then):
    with reachdb.connect(path) as graph:
        graph.add_node(8)
    one, other = reachdb.connect(path), reachdb.connect(path)
    one.add_node(9)
    one.remove_node(8)
    one.close()
    if refresh:
        other.refresh()
        assert set(other) == {1, 2, 3, 9}
    other.add_node(4)
    getattr(other, then)(*{"add_edge": (3, 4), "build_index": (), "remove_node": (4,)}[then])
    other.close()
    with reachdb.connect(path) as graph:
        assert set(graph) == {1, 2, 3, 9} | (set() if then == "remove_node" else {4})
        graph.check()


def test_the_first_keys_of_one_graph_do_not_wipe_out_anothers():
    db = duckdb.connect()
    one, other = reachdb.connect(db), reachdb.connect(db, prefix="other_")
    one.add_edge(1, 2)
    for write in lambda: other.add_edge("a", "b"), lambda: other.load([("a", "b")]):
        with pytest.raises(InputError, match="integer"):
            write()
    assert rows_in(db) == [(1, 2, 1)]


def test_graphs_on_one_connection_share_its_lock_and_its_transaction(db):
    graphs = [reachdb.connect(db, name, prefix=name) for name in "ab"]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda graph: [graph.add_edge(n, n + 1) for n in range(150)], graphs))
    with pytest.raises(ZeroDivisionError), graphs[0].transaction():  # noqa: PT012
        graphs[1].remove_edge(0, 1)
        graphs[0].sql("DELETE FROM b WHERE source = 1")
        assert graphs[1].stats()["edges"] == 148
        raise ZeroDivisionError
    assert [
        (len(rows_in(db, name)), graph.distance(0, 150)) for name, graph in zip("ab", graphs, strict=True)
    ] == [(150, 150)] * 2


# Ctrl-C

INTERRUPTING = """
import random, signal, sys, reachdb
graph = reachdb.connect(sys.argv[1])
signal.signal(signal.SIGALRM, signal.default_int_handler)
sys.unraisablehook = lambda _: None  # Python drops one that falls in a finalizer
rng, done, interrupted = random.Random(1), [], 0
for source in range(10, 10 + int(sys.argv[2])):
    try:
        try:
            signal.setitimer(signal.ITIMER_REAL, rng.uniform(0, 0.02) if source > 12 else 0)
            with graph.transaction():
                graph.add_edges([(source, 1), (source, 2)])
                graph.set_weights([1, 2], [2, 3], [source, source])
                if source % 3 == 0:
                    graph.sql("UPDATE edges SET weight = 1 WHERE has_path(source, 2) AND source = ?", [source])
            done.append(source)
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
    except KeyboardInterrupt:
        interrupted += 1
graph.check()
assert interrupted and all(graph.has_edge(source, 1) for source in done)
assert all(graph.has_edge(source, 1) == graph.has_edge(source, 2) for source in range(10, 10 + int(sys.argv[2])))
"""


@posix
def test_ctrl_c_during_a_commit_is_a_keyboard_interrupt(path):
    python(INTERRUPTING, path, "150")
