"""The model tests with a journal. The table is read only now and then, since that folds the records."""

import shutil
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path
from unittest import mock

import duckdb
import hypothesis
from hypothesis import strategies as st
from hypothesis.stateful import initialize, invariant, precondition, rule
from updates.test_actors import Rollback, Writer, writes
from updates.test_state_machine import GraphMachine, new_rows, picks

import reachdb
from reachdb.settings import settings
from support import run_sql

scripts = st.lists(st.tuples(st.sampled_from(["edit"] * 7 + ["sql"]), writes), min_size=1, max_size=5)


class Journaled:
    """A `graph` with a journal, in a file at `path`. Its `stack` ends with the example."""

    def create(self):
        self.stack.enter_context(mock.patch.object(settings, "journal_writes", 60))
        self.path = self.new_folder() / "g.duckdb"

    def new_folder(self):
        return Path(self.stack.enter_context(tempfile.TemporaryDirectory()))

    def connect(self, **options):
        self.graph = self.stack.enter_context(reachdb.connect(self.path, journal=True, **options))

    def killed(self):
        return shutil.copytree(self.path.parent, self.new_folder() / "killed") / self.path.name

    def rows_in(self, graph):
        return [tuple(row.values()) for row in graph.sql("FROM edges ORDER BY ALL").to_pylist()]


class Edits(Journaled, GraphMachine):
    """Keys of both types, nodes, batches and renumbering."""

    def open(self, unusual):
        self.create()
        self.connect()

    def the_table_has_the_rows(self):
        """No invariant here."""

    @rule()
    def fold(self):
        assert self.rows_in(self.graph) == sorted(self.rows)
        self.graph.check()

    @rule()
    def read_what_a_kill_would_leave(self):
        rows, nodes = self.before if self.transaction else (self.rows, self.nodes)
        with reachdb.connect(self.killed(), read_only=True) as reader:
            assert (self.rows_in(reader), set(reader)) == (sorted(rows), nodes)
            reader.check()

    @precondition(lambda self: not self.transaction)
    @rule(close=st.booleans(), index_memory=st.sampled_from([0, 40, "1MB"]))
    def reopen(self, close, index_memory):
        self.view = None
        path = self.path if close else self.killed()
        self.graph.close()
        self.path = path
        self.connect(index_memory=index_memory)

    @precondition(lambda self: self.rows and not self.transaction)
    @rule(rows=new_rows, places=picks, then=st.sampled_from(["refresh", "reopen"]))
    def write_from_outside(self, rows, places, then):
        self.fold()
        with duckdb.connect(self.path) as self.connection:
            super().write_from_outside(rows, places, then)


class Rows(Journaled, Writer):
    """Parallel rows that only an `id` tells apart, which memory may or may not hold."""

    @initialize()
    def start(self):
        self.stack, self.rows, self.last_id = ExitStack(), {}, 0
        self.create()
        run_sql(self.path, "CREATE TABLE edges (id INT, source INT, target INT, weight DOUBLE)")
        self.connect()

    def teardown(self):
        self.stack.close()

    @rule(script=scripts)
    def write_one_by_one(self, script):
        for way, write in script:
            self.write(self.graph, way, write)

    @rule(script=scripts, roll_back=st.booleans())
    def write_in_a_transaction(self, script, roll_back):
        before = self.rows
        with suppress(Rollback), self.graph.transaction():
            self.write_one_by_one(script)
            if roll_back:
                self.rows = before
                raise Rollback

    @rule(script=scripts)
    def try_out(self, script):
        before = self.rows
        with self.graph.what_if():
            self.write_one_by_one(("edit", write) for _, write in script)
        self.rows = before

    @rule()
    def move_the_rows(self):
        run_sql(self.path, f"CREATE OR REPLACE TABLE edges AS FROM edges ORDER BY hash(id, {self.last_id})")

    @rule(go_on_there=st.booleans())
    def kill(self, go_on_there):
        path, expected = self.killed(), sorted((n, *row) for n, row in self.rows.items())
        with reachdb.connect(path, read_only=True) as reader:
            assert self.rows_in(reader) == expected
        if go_on_there:
            self.graph.close()
            assert run_sql(self.path, "FROM edges ORDER BY ALL") == expected
            self.path = path
            self.connect()

    @invariant()
    def memory_has_the_weights(self):
        for pair in {row[:2] for row in self.rows.values()}:
            found = self.graph.rows(*pair).to_pydict()
            assert dict(zip(found["id"], found["weight"], strict=True)) == {
                n: row[2] for n, row in self.rows.items() if row[:2] == pair
            }


TestEdits, TestRows = Edits.TestCase, Rows.TestCase
TestEdits.settings = hypothesis.settings(max_examples=4, stateful_step_count=30, phases=["generate"])
TestRows.settings = hypothesis.settings(max_examples=4, stateful_step_count=25, phases=["generate"])
