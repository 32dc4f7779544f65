"""The model test with all who share a database: whatever write returns is in the table, and no other."""

import asyncio
import os
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from unittest import mock

import duckdb
import hypothesis
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import reachdb
from reachdb import ReachDBError
from reachdb.settings import settings
from support import UNUSUAL_SETTINGS

# Few nodes and weights, so that many rows differ in their id alone.
writes = st.tuples(
    st.sampled_from(["add", "add", "set", "remove", "set all", "remove all"]),
    st.integers(0, 99),
    st.integers(0, 2),
    st.integers(0, 1),
)
ways = st.sampled_from(["edit", "edit", "sql", "the connection", "another graph"])
scripts = st.lists(st.tuples(ways, writes), min_size=1, max_size=5)


class Rollback(Exception):
    pass


class Writer(RuleBasedStateMachine):
    """Writes rows that have an `id`, by which the model `rows` has their ends and weight."""

    def write(self, graph, way, write):
        """Make one write, and have the model follow if it returns."""
        kind, pick, node, weight = write
        rows = dict(self.rows)
        if kind == "add" or not rows:
            self.last_id += 1
            kind, (u, v), named = "add", (node, pick % 3), {"columns": {"id": self.last_id}}
            rows[self.last_id] = (u, v, weight)
            statement = f"INSERT INTO edges VALUES {(self.last_id, u, v, weight)}"
        else:
            one = sorted(rows)[pick % len(rows)]
            (u, v, _), whole = rows[one], kind.endswith("all")
            named, condition = (
                ({}, f"source = {u} AND target = {v}") if whole else ({"where": {"id": one}}, f"id = {one}")
            )
            for chosen in [other for other, row in rows.items() if row[:2] == (u, v)] if whole else [one]:
                rows[chosen] = (u, v, weight)
                if kind.startswith("remove"):
                    del rows[chosen]
            start = (
                "DELETE FROM edges" if kind.startswith("remove") else f"UPDATE edges SET weight = {weight}"
            )
            statement = f"{start} WHERE {condition}"
        if way in ("sql", "the connection"):
            graph.sql(statement) if way == "sql" else self.db.execute(statement)
        else:
            graph = self.other if way == "another graph" else graph
            method = {"add": graph.add_edge, "set": graph.set_weight, "remove": graph.remove_edge}[
                kind.split()[0]
            ]
            method(u, v, *([] if kind.startswith("remove") else [weight]), **named)
        self.rows = rows


class Actors(Writer):
    def __init__(self):
        super().__init__()
        self.stack = ExitStack()
        self.stack.enter_context(mock.patch.object(settings, "edits_written_at_once", 2))
        self.path = Path(self.stack.enter_context(tempfile.TemporaryDirectory()), "g.duckdb")
        self.db = self.stack.enter_context(duckdb.connect(self.path))
        self.rows, self.last_id = {}, 0

    @initialize(unusual=st.booleans())
    def start(self, unusual):
        self.db.execute(UNUSUAL_SETTINGS if unusual else "")
        self.db.execute("CREATE TABLE edges (id INT, source INT, target INT, weight DOUBLE)")
        self.graph = self.stack.enter_context(reachdb.connect(self.db))
        self.other = self.stack.enter_context(reachdb.connect(self.db, prefix="other_"))
        self.apart = self.stack.enter_context(reachdb.connect(self.path))
        self.write(self.graph, "edit", ("add", 0, 0, 0))

    def teardown(self):
        self.stack.close()

    def try_to_write(self, graph, way, write):
        with suppress(ReachDBError):  # as for a row that this graph has not seen yet
            self.write(graph, way, write)

    @rule(script=scripts, apart=st.booleans())
    def write_one_by_one(self, script, apart):
        for way, write in script:
            self.try_to_write(self.apart if apart else self.graph, way, write)

    @rule(script=scripts, roll_back=st.booleans())
    def write_in_a_transaction(self, script, roll_back):
        before = self.rows
        try:
            with self.graph.transaction():
                for way, write in script:
                    if way in ("the connection", "another graph"):
                        self.graph.refresh()  # as the manual asks, where the table must have all edits so far
                        self.other.refresh()
                    self.write(self.graph, way, write)
                if roll_back:
                    raise Rollback
        except (Rollback, ReachDBError):
            self.rows = before

    @rule(first=writes, second=writes, roll_back=st.booleans(), nested=st.booleans())
    def write_from_two_tasks(self, first, second, roll_back, nested):
        async def holder():
            before = self.rows
            try:
                with self.graph.transaction():
                    self.write(self.graph, "edit", first)
                    await asyncio.sleep(0)
                    if roll_back:
                        raise Rollback
            except (Rollback, ReachDBError):
                self.rows = before

        async def intruder():
            with suppress(ReachDBError), ExitStack() as stack:
                if nested:
                    stack.enter_context(self.graph.transaction())
                self.write(self.graph, "edit", second)
                returned.append(self.rows)

        async def both():
            await asyncio.gather(holder(), intruder())

        returned = []
        asyncio.run(both())
        assert returned in ([], [self.rows])

    @rule(own=st.none() | writes, consumers=writes, finish=st.booleans())
    def write_around_a_generator(self, own, consumers, finish):
        def holding():
            with self.graph.transaction():
                if own:
                    self.write(self.graph, "edit", own)
                yield

        before, generator = self.rows, holding()
        try:
            next(generator)
            inside = self.rows
            self.try_to_write(self.graph, "edit", consumers)
            if not finish and self.rows is inside:
                self.rows = before
            next(generator, None) if finish else generator.close()
        except ReachDBError:
            self.rows = before

    @rule(count=st.integers(1, 3))
    def add_from_threads(self, count):
        def add(graph, new):
            graph.add_edge(0, 1, 1, columns={"id": new})

        ids = range(self.last_id + 1, self.last_id + 2 * count + 1)
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(add, [self.graph, self.other] * count, ids))
        self.rows, self.last_id = self.rows | dict.fromkeys(ids, (0, 1, 1)), ids[-1]

    @precondition(lambda self: hasattr(os, "fork"))
    @rule(write=writes)
    def write_in_a_fork(self, write):
        with warnings.catch_warnings(action="ignore"):  # of forking with threads
            child = os.fork()
        if not child:
            code = 1
            try:
                self.write(self.graph, "edit", write)
            except ReachDBError:
                code = 0
            finally:
                os._exit(code)
        assert os.waitpid(child, 0)[1] == 0

    @rule()
    def move_the_rows(self):
        self.db.execute("CREATE OR REPLACE TABLE edges AS FROM edges ORDER BY hash(id, ?)", [self.last_id])

    @rule()
    def refresh(self):
        for graph in self.graph, self.other, self.apart:
            graph.refresh()
            graph.check()
            for u, v, _ in self.rows.values():
                assert sorted(graph.rows(u, v)["id"].to_pylist()) == [
                    n for n in sorted(self.rows) if self.rows[n][:2] == (u, v)
                ]

    @invariant()
    def the_table_has_what_returned(self):
        assert sorted(self.db.sql("FROM edges").fetchall()) == sorted(
            (n, *row) for n, row in self.rows.items()
        )


TestActors = Actors.TestCase
TestActors.settings = hypothesis.settings(max_examples=8, stateful_step_count=25, phases=["generate"])
