"""Any sequence of edits, batches, rollbacks, outside writes and reopenings agrees with a list of rows."""

import math
import random
from contextlib import ExitStack, suppress
from unittest import mock

import duckdb
import hypothesis
import networkx as nx
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from standing.watching import Reader

import reachdb
from questions import assert_questions_match, twin_of
from reachdb.settings import settings
from support import SMALL_THRESHOLDS, UNUSUAL_SETTINGS, oracle_of

numbers = st.integers(0, 7)
weights = st.integers(0, 5).map(float)
new_rows = st.lists(st.tuples(numbers, numbers, weights), min_size=1, max_size=8)
picks = st.lists(st.integers(0, 99), min_size=1, max_size=5)


class Rollback(Exception):
    pass


class GraphMachine(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.stack = ExitStack()
        self.stack.enter_context(mock.patch.multiple(settings, **SMALL_THRESHOLDS))
        self.rows, self.nodes, self.transaction = [], set(), None
        self.view = None  # with its least weight and, of a snapshot, its rows and nodes
        self.readers = []

    @initialize(
        key_type=st.sampled_from(["integer", "text"]),
        rows=new_rows,
        lazy=st.booleans(),
        unusual=st.booleans(),
    )
    def start(self, key_type, rows, lazy, unusual):
        self.key = (lambda n: n * 10**n) if key_type == "integer" else "node {}".format
        self.open(unusual)
        self.graph.load(self.note(rows), lazy=lazy)
        if len(rows) % 2:  # not always, since a graph without followers takes shorter ways
            self.watch()

    def watch(self):
        asked = [("distances_from", self.key(0)), ("ancestors", self.key(1)), ("simple_cycles", 3)]
        self.readers = [Reader(self.graph, *question) for question in asked]

    def open(self, unusual):
        self.connection = self.stack.enter_context(duckdb.connect())
        self.connection.execute(UNUSUAL_SETTINGS if unusual else "")
        self.graph = reachdb.connect(self.connection)

    def teardown(self):
        if self.transaction:
            self.commit()
        self.stack.close()

    def note(self, rows):
        rows = [(self.key(u), self.key(v), weight) for u, v, weight in rows]
        self.rows = self.rows + rows
        self.nodes = self.nodes | {n for row in rows for n in row[:2]}
        return rows

    def pick(self, places):
        return [self.rows[place % len(self.rows)][:2] for place in places]

    def reweigh(self, pairs, weight):
        self.rows = [(u, v, weight if (u, v) in pairs else old) for u, v, old in self.rows]

    def drop(self, pairs):
        self.rows = [row for row in self.rows if row[:2] not in pairs]

    @rule(rows=new_rows, way=st.sampled_from(["add_edge", "add_edges", "load"]))
    def add(self, rows, way):
        if way == "add_edge":
            for row in self.note(rows[:3]):
                self.graph.add_edge(*row)
        else:
            getattr(self.graph, way)(self.note(rows))

    @rule(rows=new_rows)
    def replace(self, rows):
        self.rows, self.nodes = [], set()
        self.graph.load(self.note(rows), replace=True)

    @precondition(lambda self: self.rows)
    @rule(places=picks, weight=weights)
    def set_weights(self, places, weight):
        pairs = self.pick(places)
        if len(pairs) == 1:
            self.graph.set_weight(*pairs[0], weight)
        else:
            self.graph.set_weights(*zip(*pairs, strict=True), [weight] * len(pairs))
        self.reweigh(pairs, weight)

    @precondition(lambda self: self.rows)
    @rule(places=picks)
    def remove_edges(self, places):
        pairs = self.pick(places)
        if len(pairs) == 1:
            self.graph.remove_edge(*pairs[0])
        else:
            self.graph.remove_edges(*zip(*pairs, strict=True))
        self.drop(pairs)

    @precondition(lambda self: self.rows)
    @rule(
        place=numbers,
        row=st.tuples(numbers, numbers, weights),
        steps=st.lists(st.sampled_from("ars"), max_size=5),
    )
    def edit_one_pair_repeatedly(self, place, row, steps):
        ((u, v),) = self.pick([place])
        for weight, step in enumerate(steps, int(row[2])):
            if step == "a" or not self.graph.has_edge(u, v):
                self.graph.add_edge(u, v, weight)
                self.rows = [*self.rows, (u, v, weight)]
            elif step == "s":
                self.graph.set_weight(u, v, weight)
                self.reweigh([(u, v)], weight)
            else:
                self.graph.remove_edge(u, v)
                self.drop([(u, v)])

    @rule(before=weights, drop_nodes=st.booleans())
    def expire(self, before, drop_nodes):
        old, self.rows = self.rows, [row for row in self.rows if row[2] >= before]
        assert self.graph.expire("weight", before, drop_nodes) == len(old) - len(self.rows)
        if drop_nodes:
            self.nodes = self.nodes - (
                {n for row in old for n in row[:2]} - {n for row in self.rows for n in row[:2]}
            )

    @rule(n=numbers)
    def add_or_remove_node(self, n):
        key = self.key(n)
        (self.graph.remove_node if key in self.nodes else self.graph.add_node)(key)
        self.nodes = self.nodes ^ {key}
        self.rows = [row for row in self.rows if key not in row[:2]]

    @rule()
    def build_index(self):
        self.graph.build_index()

    @rule()
    def build_hierarchy(self):
        assert self.graph.build_hierarchy() or self.graph.stats()["index_memory"] < 1000

    @precondition(lambda self: not self.transaction)
    @rule()
    def begin(self):
        self.before = self.rows, self.nodes
        self.transaction = ExitStack()
        self.transaction.enter_context(self.graph.transaction())

    @precondition(lambda self: self.transaction)
    @rule()
    def commit(self):
        transaction, self.transaction = self.transaction, None
        transaction.close()

    @precondition(lambda self: self.transaction)
    @rule()
    def roll_back(self):
        transaction, self.transaction = self.transaction, None
        with suppress(Rollback), transaction:
            raise Rollback
        self.rows, self.nodes = self.before

    @precondition(lambda self: self.rows and not self.transaction)
    @rule(rows=new_rows, places=picks, then=st.sampled_from(["refresh", "reopen"]))
    def write_from_outside(self, rows, places, then):
        updated, *deleted = self.pick(places)
        self.connection.execute("UPDATE edges SET weight = 7 WHERE source = ? AND target = ?", updated)
        self.reweigh([updated], 7)
        for pair in deleted:
            self.connection.execute("DELETE FROM edges WHERE source = ? AND target = ?", pair)
        self.drop(deleted)
        self.connection.executemany("INSERT INTO edges VALUES (?, ?, ?)", self.note(rows))
        self.graph.refresh() if then == "refresh" else self.reopen(True, "1MB")

    @precondition(lambda self: not self.transaction)
    @rule(close=st.booleans(), index_memory=st.sampled_from([0, 40, "1MB"]))
    def reopen(self, close, index_memory):
        self.view = None
        if close:
            self.graph.close()
        self.graph = reachdb.connect(self.connection, index_memory=index_memory)

    @precondition(lambda self: self.nodes)
    @rule(seed=st.integers(0, 999))
    def ask_questions(self, seed):
        assert_questions_match(self.graph, twin_of(self.rows, self.nodes), random.Random(seed))

    @rule(least=weights, frozen=st.booleans())
    def make_view(self, least, frozen):
        view = self.graph.view(f"weight >= {least}", reverse=True)
        self.view = (view.snapshot(), least, (self.rows, self.nodes)) if frozen else (view, least, None)

    @rule(rows=new_rows, n=numbers)
    def what_if(self, rows, n):
        before = self.rows, self.nodes
        with self.graph.what_if():
            self.add(rows, "add_edges")
            self.add_or_remove_node(n)
            self.view_agrees_with_its_rows()
        self.rows, self.nodes = before

    @invariant()
    def view_agrees_with_its_rows(self):
        if self.view:
            view, least, frozen = self.view
            rows, nodes = frozen or (self.rows, self.nodes)
            twin = twin_of([(v, u, weight) for u, v, weight in rows if weight >= least], nodes)
            assert {u: view.distances_from(u) for u in view} == dict(nx.all_pairs_dijkstra_path_length(twin))

    @invariant()
    def the_table_has_the_rows(self):
        self.graph.check()
        assert sorted(self.connection.sql("FROM edges").fetchall()) == sorted(self.rows)

    @invariant()
    def the_first_answer_of_a_watch_plus_its_deltas_is_a_fresh_answer(self):
        if self.readers and self.readers[0].graph is not self.graph:
            self.watch()
        for reader in self.readers:
            reader.check(fresh=not self.transaction)

    @invariant()
    def agrees_with_the_rows(self):
        oracle = oracle_of(self.rows)
        oracle.add_nodes_from(self.nodes)
        assert set(self.graph) == self.nodes
        # Some sources only, so that the next step meets a partly repaired index.
        for u in sorted(self.nodes)[len(self.rows) % 3 :: 3]:
            lengths = nx.single_source_dijkstra_path_length(oracle, u)
            assert {v: self.graph.distance(u, v) for v in oracle} == {
                v: lengths.get(v, math.inf) for v in oracle
            }


TestGraph = GraphMachine.TestCase
TestGraph.settings = hypothesis.settings(max_examples=25, stateful_step_count=25)
