import json
import random
import subprocess
import sys
import time

import pytest
from click.testing import CliRunner
from standing import logging_writer

import reachdb
from reachdb import cli
from reachdb.storage.database import Database


def rows(graph, query):
    return [tuple(row.values()) for row in graph.sql(query).to_pylist()]


@pytest.mark.parametrize(("journal", "kills"), [(False, 1), (True, 2)])
def test_after_a_kill_the_log_has_the_deltas_of_exactly_the_commits_that_stand(tmp_path, journal, kills):
    path, rng, window = tmp_path / "g.duckdb", random.Random(3), logging_writer.WINDOW
    with reachdb.connect(path) as graph:
        graph.sql("ALTER TABLE edges ADD COLUMN step INTEGER")
        graph.add_node(0)
    for _ in range(kills):
        command = [sys.executable, logging_writer.__file__, path, str(journal)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as writer:
            first = "".join(writer.stdout.readline() for _ in range(window + 1))
            time.sleep(rng.uniform(0, 0.2))
            assert writer.poll() is None
            writer.kill()
            acknowledged = int((first + writer.stdout.read()).split()[-1])

        # Read-only, so that the next writer meets the files as the kill left them.
        with reachdb.connect(path, read_only=True) as graph:
            last = max(graph)
            assert last in (acknowledged, acknowledged + 1)
            assert sorted(graph.descendants(0)) == list(range(last - window + 1, last + 1))
            wanted = [(step, "added", step) for step in range(1, last + 1)]
            wanted += [(step + window, "removed", step) for step in range(1, last - window + 1)]
            for name in "near", "reached":
                found = rows(graph, f"SELECT commit, change, node FROM told WHERE watch = '{name}'")
                assert sorted(found) == sorted(wanted)


def test_with_the_journal_a_logged_commit_stays_out_of_duckdb_and_is_served(tmp_path, monkeypatch):

    with reachdb.connect(tmp_path / "g.duckdb", journal=True) as graph, graph.serve():
        graph.load([(1, 2), (2, 3)])
        graph.watch("simple_cycles", 3, log="told")
        with monkeypatch.context() as patch:
            patch.delattr(Database, "commit")
            graph.add_edge(3, 1)
        command = ["sql", str(tmp_path / "g.duckdb"), "SELECT change, nodes FROM told", "--format", "json"]
        assert json.loads(CliRunner().invoke(cli.reachdb, command).stdout) == [
            {"change": "added", "nodes": [1, 2, 3]}
        ]


def test_single_values_are_logged_as_numbers(diamond):
    for query, *arguments in ("has_path", "d", "a"), ("distance", "d", "a"):
        diamond.watch(query, *arguments, log='my "log"', name=query)
    diamond.add_edge("d", "a", 0.125)
    assert rows(diamond, 'SELECT watch, change, node, value FROM "my ""log""" ORDER BY ALL') == [
        ("distance", "added", None, 0.125),
        ("distance", "removed", None, float("inf")),
        ("has_path", "added", None, 1),
        ("has_path", "removed", None, 0),
    ]


def test_a_read_only_graph_can_be_watched_but_has_no_log(tmp_path):
    with reachdb.connect(tmp_path / "g.duckdb") as graph:
        graph.add_edge(1, 2)
    with reachdb.connect(tmp_path / "g.duckdb", read_only=True) as graph:
        assert list(graph.watch("descendants", 1).value) == [2]
        with pytest.raises(reachdb.StorageError, match="read_only"):
            graph.watch("descendants", 1, log="told")


def test_a_snapshot_and_a_what_if_see_the_rows_of_a_log_that_are_still_in_the_journal(tmp_path):
    told = "SELECT node FROM told ORDER BY ALL"
    with reachdb.connect(tmp_path / "g.duckdb", journal=True) as graph:
        graph.add_node(0)
        graph.watch("descendants", 0, log="told")
        graph.add_edge(0, 1)
        asked, unasked, late = (graph.snapshot() for _ in range(3))
        assert rows(asked, told) == [(1,)]
        with graph.what_if():
            graph.add_edge(0, 9)
            with graph.what_if():
                assert rows(graph, told) == [(1,)]
            assert rows(graph, told) == [(1,)]
        graph.add_edge(0, 2)
        with graph.transaction():
            with graph.what_if():
                assert rows(graph, told) == [(1,), (2,)]
            assert rows(graph, told) == [(1,), (2,)]
            with graph.what_if():
                graph.add_edge(0, 9)
                assert rows(graph, told) == [(1,), (2,)]
        assert rows(asked, told) == rows(unasked, told) == rows(graph, told) == [(1,), (2,)]
        graph.connection.execute("DELETE FROM told WHERE node = 1")  # which ends the journal
        assert rows(asked, told) == [(2,)]
        graph.sql("DROP TABLE told")
        assert rows(late, "SELECT target FROM edges") == [(1,)]


def test_a_what_if_sees_the_log_of_a_commit_that_wrote_no_edge(tmp_path):
    with reachdb.connect(tmp_path / "g.duckdb", journal=True) as graph:
        graph.watch("descendants", 0, log="told", allow_undefined=True)
        graph.add_node(0)
        with graph.what_if():
            assert rows(graph, "SELECT change FROM told") == [("defined",)]
