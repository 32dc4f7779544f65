"""What a writer with a journal does, and when it folds."""

import os
import subprocess
import sys
import threading
import uuid
from contextlib import suppress
from decimal import Decimal

import duckdb
import pyarrow as pa
import pytest

import reachdb
from reachdb import InputError, StorageError
from reachdb.live.follower import Follower
from reachdb.server.client import find_server
from reachdb.settings import settings
from reachdb.storage.database import Database, quote
from support import rows_in, run_sql

BEFORE = [(1, 2, 5), (1, 2, 5), (2, 3, 1), (3, 4, 1)]


def in_table(path):
    """As another client sees it."""
    with duckdb.connect(path) as connection:
        return rows_in(connection)


def rows_of(graph, table="edges"):
    return [tuple(row.values()) for row in graph.sql(f"FROM {table} ORDER BY ALL").to_pylist()]


def recovered(path, table="edges"):
    """The rows, on which a reader and then a writer must agree."""
    with reachdb.connect(path, read_only=True) as reader:
        rows = rows_of(reader, table)
    with reachdb.connect(path) as writer:
        writer.check()
        assert rows_of(writer, table) == rows
    return rows


def test_a_commit_runs_no_statement_and_close_folds(graph, path, monkeypatch):
    graph.set_weight(2, 3, 6)
    with monkeypatch.context() as patch:
        patch.setattr(graph._live.session.database, "connection", None)
        graph.set_weight(2, 3, 7)
        with graph.transaction():
            graph.remove_node(4)
            graph.add_edges([(3, 5, 2)])
            graph.add_node(9)
    assert in_table(path) == BEFORE
    graph.close()
    assert in_table(path) == [(1, 2, 5), (1, 2, 5), (2, 3, 7), (3, 5, 2)]
    assert list(path.parent.iterdir()) == [path]
    with reachdb.connect(path) as graph:
        assert set(graph) == {1, 2, 3, 5, 9}


@pytest.mark.parametrize(
    "read",
    [
        lambda graph: graph.sql("SELECT 1"),
        lambda graph: graph.connection,
        lambda graph: graph.publish(),
        lambda graph: graph.check(),
        lambda graph: graph.refresh(),
        lambda graph: graph.build_index(),
    ],
)
def test_what_reads_the_table_folds_first(graph, path, killed, read):
    graph.add_edge(4, 5, 2)
    read(graph)
    assert in_table(path) == [*BEFORE, (4, 5, 2)]
    assert len(recovered(killed())) == 5


def test_served_sql_folds_first(graph, path):
    with graph.serve(), find_server(path) as client:
        for weight in 7, 8:
            graph.set_weight(2, 3, weight)
            assert client.sql("SELECT max(weight) AS w FROM edges").read_all().to_pylist() == [{"w": weight}]


def test_rows_and_columns_are_read_without_a_fold(graph, path):
    graph.add_edge(1, 2, 9, columns={"id": 7})
    graph.set_weight(1, 2, 3, where={"kind": "wire"})
    assert sorted(zip(*graph.rows(1, 2).select(["id", "weight"]).to_pydict().values(), strict=True)) == [
        (1, 5),
        (2, 3),
        (7, 3),
    ]
    assert in_table(path) == BEFORE


@pytest.mark.parametrize(("limit", "value"), [("journal_writes", 8), ("journal_bytes", 120)])
def test_a_large_journal_is_folded(graph, path, monkeypatch, limit, value):
    monkeypatch.setattr(settings, limit, value)
    lags = []
    for n in range(12):
        graph.add_edge(1, 3, n)
        lags.append(5 + n - len(in_table(path)))
    assert 0 in lags
    assert 1 < max(lags) < 6


@pytest.mark.parametrize(
    "inside",
    [
        lambda graph: None,
        lambda graph: graph.sql("DELETE FROM edges WHERE id = 7"),
        lambda graph: graph.load([(8, 9)], replace=True),
        lambda graph: graph.connection,
    ],
)
def test_records_outlast_a_rollback_that_had_folded_them(graph, killed, inside):
    graph.add_edge(4, 5, 2, columns={"id": 7})
    with suppress(ZeroDivisionError), graph.transaction():
        graph.remove_edge(1, 2)
        inside(graph)
        raise ZeroDivisionError
    assert (graph.distance(1, 5), len(recovered(killed()))) == (9, 5)
    graph.set_weight(4, 5, 3)
    assert recovered(killed())[-1] == rows_of(graph)[-1] == (4, 5, 3, 7, "wire")


def test_a_graph_that_gave_its_connection_commits_in_duckdb(graph, path):
    with graph.transaction():
        graph.add_edge(4, 5)
        connection = graph.connection
    graph.add_edge(5, 6)
    assert len(rows_in(connection)) == 6
    assert not list(path.parent.glob("*.journal*"))


def test_closing_inside_a_transaction_keeps_what_came_before(graph, path):
    graph.add_edge(4, 5)
    with pytest.raises(StorageError, match="closed"), graph.transaction():  # noqa: PT012
        graph.add_edge(5, 6)
        graph.close()
    assert in_table(path) == [*BEFORE, (4, 5, 1)]
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("journal", [False, True])
@pytest.mark.parametrize("table", ["edges", "other"])
def test_a_second_opening_in_the_process_loses_nothing(graph, path, killed, table, journal):
    graph.add_edge(4, 5)
    with reachdb.connect(path, table, journal=journal) as second:
        assert len(rows_of(second)) == 5
        second.add_edge(7, 8)
        graph.add_edge(5, 6)
        copy = killed()
    assert {(4, 5), (5, 6)} <= {row[:2] for row in recovered(copy)}
    assert (7, 8) in {row[:2] for row in recovered(copy, table)}


def test_a_second_opening_waits_for_a_transaction_or_says_that_it_cannot(graph, path):
    graph.add_edge(4, 5)
    sizes = []

    def open_again():
        with reachdb.connect(path) as second:
            sizes.append(len(second))

    with graph.transaction():
        with pytest.raises(StorageError, match="inside a transaction"):
            open_again()
        (thread := threading.Thread(target=open_again)).start()
        graph.add_edge(5, 6)
    thread.join()
    assert sizes == [6]


def test_another_client_in_the_process_may_add_rows_beside_the_records(graph, path):
    graph.set_weight(2, 3, 7)
    run_sql(path, "INSERT INTO edges (source, target, weight) VALUES (2, 3, 4)")
    graph.close()
    assert in_table(path) == [(1, 2, 5), (1, 2, 5), (2, 3, 4), (2, 3, 7), (3, 4, 1)]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_and_a_second_reading_leave_the_journal_and_its_lock_alone(path):
    script = """
import os, sqlite3, subprocess, sys, reachdb
g = reachdb.connect(sys.argv[1], journal=True)
if not os.fork():
    g.connection, g.close()
    sys.exit()
os.wait()
g.add_edge(4, 5)
if not os.fork():
    sys.exit()
os.wait()
g._live._drop()
g.add_edge(5, 6)
peek = "import sqlite3, sys; sqlite3.connect(sys.argv[1], 0).execute('SELECT * FROM records')"
assert b"locked" in subprocess.run([sys.executable, "-c", peek, sys.argv[1] + ".journal"], stderr=-1).stderr
os._exit(0)"""
    subprocess.run([sys.executable, "-c", script, path], check=True)
    assert len(recovered(path)) == 6


def test_a_borrowed_connection_cannot_have_a_journal(path):
    with duckdb.connect(path) as connection, pytest.raises(InputError, match="application's connection"):
        reachdb.connect(connection, journal=True)


@pytest.mark.parametrize(
    ("more", "named"),
    [
        (", id INT PRIMARY KEY)", "PRIMARY KEY"),
        (", CHECK (weight > 0))", "CHECK"),
        ("); CREATE UNIQUE INDEX once ON t (source)", "unique index once"),
        (", at_ TIMESTAMP DEFAULT now())", 'default now.. in column "at_"'),
        (", half AS (weight / 2))", "generated column half"),
    ],
)
def test_a_table_that_only_duckdb_can_check_cannot_have_a_journal(path, more, named):
    run_sql(path, f"CREATE TABLE t (source BIGINT, target BIGINT, weight DOUBLE{more}")
    with pytest.raises(InputError, match=named):
        reachdb.connect(path, "t", journal=True)
    assert list(path.parent.iterdir()) == [path]


def test_a_constraint_that_is_added_later_is_honoured(graph):
    graph.add_edge(4, 5, columns={"id": 7})
    graph.sql("CREATE UNIQUE INDEX once ON edges (id)")
    with pytest.raises(reachdb.ReachDBError, match=r"(?i)duplicate|unique"):
        graph.add_edge(5, 6, columns={"id": 7})
    assert 6 not in graph


@pytest.mark.parametrize(
    ("columns", "good", "bad"),
    [
        ("source SMALLINT, target UTINYINT, weight DOUBLE", (-1, 255, 1), (1, 256, 1)),
        ("source ENUM ('a', 'b'), target ENUM ('a', 'b'), weight DOUBLE", ("a", "b", 1), ("a", "c", 1)),
        ("source INT, target INT, weight TINYINT", (1, 2, -128), (1, 3, 128)),
        ("source INT, target INT, weight DECIMAL(3, 1)", (1, 2, 99.9), (1, 3, 100)),
    ],
)
def test_what_the_table_would_refuse_is_refused_at_the_edit(path, killed, columns, good, bad):
    run_sql(path, f"CREATE TABLE t ({columns})")
    with reachdb.connect(path, "t", journal=True) as graph:
        with graph.transaction():
            graph.add_edge(*good)
            for edit in lambda: graph.add_edge(*bad), lambda: graph.add_edges([good, bad]):
                with pytest.raises(InputError, match="cannot hold"):
                    edit()
        assert set(graph) == set(good[:2])
        assert [(u, v, float(w)) for u, v, w in recovered(killed(), "t")] == [good]


def test_a_required_column_is_asked_for_at_the_edit(path):
    run_sql(path, "ALTER TABLE edges ALTER id SET NOT NULL")
    with reachdb.connect(path, journal=True) as graph:
        with pytest.raises(InputError, match='"id" is NOT NULL'):
            graph.add_edge(4, 5)
        graph.add_edge(4, 6, columns={"id": 5})
        assert set(graph) == {1, 2, 3, 4, 6}


@pytest.mark.parametrize(
    ("kind", "u", "v"), [("VARCHAR", "a\0'é\"", "NaN"), ("UUID", uuid.UUID(int=1), uuid.UUID(int=2))]
)
def test_keys_and_values_of_any_type_come_back_as_they_were(path, killed, kind, u, v):
    others = {"x": float("nan"), "money": Decimal("1.25"), "day": "2026-01-02", "big": 2**100, "tags": [1, 2]}
    run_sql(
        path,
        f"""CREATE SCHEMA s; CREATE TABLE s.t (source {kind}, target {kind}, weight FLOAT,
            x DOUBLE, money DECIMAL(9, 2), day DATE, big HUGEINT, tags INT[])""",
    )
    with reachdb.connect(path, "s.t", journal=True) as graph:
        graph.add_edge(u, v, 0.1, columns=others)
        graph.sql("SELECT 1")
        graph.add_edge(v, u, 0.1, columns=others)
        for column in others:
            graph.set_weight(u, v, 0.3)
            graph._live.column(column)
        copy, as_text = killed(), "(SELECT COLUMNS(*)::VARCHAR FROM s.t)"
        assert recovered(copy, as_text) == rows_of(graph, as_text)


class Logger(Follower):
    def __init__(self, live, table):
        self.live, self.table, self.rows = live, table, []

    def prepare(self):
        if self.rows:
            self.live.append_rows(self.table, pa.table({"n": pa.array([self.rows.pop()], pa.int64())}))


@pytest.mark.parametrize(
    ("journal", "column", "lags"),
    [(False, "BIGINT", False), (True, "BIGINT", True), (True, "BIGINT UNIQUE", False), (True, "INT", False)],
)
def test_rows_for_another_table_commit_with_the_edges(path, killed, monkeypatch, journal, column, lags):
    run_sql(path, f"CREATE TABLE log (n {column})")
    with reachdb.connect(path, journal=journal) as graph:
        live = graph._live
        live.followers.append(logger := Logger(live, live.table.name.replace(quote("edges"), quote("log"))))
        for n in 5, 6:
            logger.rows.append(n)
            graph.add_edge(4, n)
        with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):  # noqa: PT012
            patch.setattr(Database, "commit", lambda _: 1 / 0)
            logger.rows.append(7)
            graph.sql("DELETE FROM edges")
        assert run_sql(path, "FROM log") == ([] if lags else [(5,), (6,)])
        assert recovered(killed(), "log") == rows_of(graph, "log") == [(5,), (6,)]
