"""Through any writes, rollbacks and what_if blocks, views and snapshots agree with networkx on their rows."""

import math
import random
from collections import Counter
from contextlib import suppress
from typing import Any, NamedTuple

import networkx as nx
import pyarrow as pa
import pytest

import reachdb
from questions import assert_questions_match, twin_of
from reachdb import InputError
from reachdb.settings import settings
from support import SMALL_THRESHOLDS, UNUSUAL_SETTINGS, run_sql


class Row(NamedTuple):
    source: Any
    target: Any
    weight: float
    kind: str | None
    toll: int | None
    since: int
    till: int | None


class Kind(NamedTuple):
    """How to make a view, and the edges that a row has in it."""

    make: Any
    admits: Any = lambda row: True
    weight: str = "weight"
    ways: tuple[int, ...] = (1,)

    def edges(self, rows):
        return [
            (*ends, getattr(row, self.weight))
            for row in filter(self.admits, rows)
            for ends in {row[:2][::way] for way in self.ways}
        ]


def holds(row):
    return row.since <= 2 and (row.till is None or row.till > 2)


WHOLE = Kind(lambda graph: graph.view())
KINDS = [
    WHOLE,
    Kind(lambda graph: graph.view({"kind": ["x", None]}), lambda row: row.kind != "y"),
    Kind(lambda graph: graph.view("weight >= 2", reverse=True), lambda row: row.weight >= 2, ways=(-1,)),
    Kind(lambda graph: graph.view({"kind": "y"}, undirected=True), lambda row: row.kind == "y", ways=(1, -1)),
    Kind(
        lambda graph: graph.view("toll < weight + 2", weight="toll"),
        lambda row: row.toll is not None and row.toll < row.weight + 2,
        "toll",
    ),
    Kind(lambda graph: graph.view({"kind": "x"}, weight="toll"), lambda row: row.kind == "x", "toll"),
    Kind(lambda graph: graph.as_of(2, "since", "till"), holds),
    Kind(
        lambda graph: (
            graph.view(reverse=True).as_of(2, "since", "till").view({"weight": [0, 1, 2]}, weight="since")
        ),
        lambda row: holds(row) and row.weight <= 2,
        "since",
        (-1,),
    ),
]


class Rollback(Exception):
    pass


class Model:
    def __init__(self, seed, path, mode):
        self.rng = rng = random.Random(seed)
        self.mode, (key_type, self.key) = mode, rng.choice([("BIGINT", (7).__mul__), ("TEXT", "n{}".format)])
        self.rows = [self.new_row() for _ in range(8)]
        self.nodes = {node for row in self.rows for node in row[:2]}
        columns = (
            f"source {key_type}, target {key_type}, weight DOUBLE, kind TEXT, toll INT, since INT, till INT"
        )
        run_sql(path, f"CREATE TABLE edges ({columns}); {insertion(self.rows)}")
        options = {"journal": mode == "journal", "read_only": mode == "read-only"}
        self.graph = reachdb.connect(path, index_memory=rng.choice([0, 300, "1MB"]), **options)
        if mode == "shared":
            self.graph.connection.execute(UNUSUAL_SETTINGS)
        self.views = []  # each with its kind and, if it rests on a snapshot, the rows and nodes of that
        self.blocks = []

    def new_row(self):
        rng = self.rng
        ends, toll = (self.key(rng.randrange(7)) for _ in "uv"), rng.choice([None, *range(4), *range(4)])
        return Row(
            *ends,
            float(rng.randrange(5)),
            rng.choice(["x", "y", None]),
            toll,
            rng.randrange(4),
            rng.choice([None, 2, 3]),
        )

    def new_rows(self):
        rows = [self.new_row() for _ in range(self.rng.randint(1, 5))]
        self.rows, self.nodes = self.rows + rows, self.nodes | {node for row in rows for node in row[:2]}
        return rows

    def walk(self, steps):
        for _ in range(steps):
            possible = [self.add_view, self.add_snapshot, *[self.what_if] * (len(self.blocks) < 2)]
            if self.mode != "read-only" or self.blocks:
                possible += [
                    self.add_edge,
                    self.load,
                    self.toggle_node,
                    *[self.transaction] * (not self.blocks),
                ]
                possible += [self.edit_pair, self.edit_pair, self.edit_pairs] * bool(self.rows)
                possible += [self.write_sql] * 3 * ("what_if" not in self.blocks)
            self.rng.choice(possible)()
            # Some only, so that the others have several changes to catch up with.
            for view in self.rng.sample(self.views, min(len(self.views), self.rng.randrange(3))):
                self.compare(*view)

    # Writes

    def add_edge(self):
        for row in self.new_rows():
            self.graph.add_edge(*row[:3], columns=dict(list(row._asdict().items())[3:]))

    def load(self):
        if replace := self.rng.random() < 0.1 and "what_if" in self.blocks:
            self.rows, self.nodes = [], set()
        self.graph.load(
            pa.Table.from_pylist([row._asdict() for row in self.new_rows()]),
            *Row._fields[:3],
            replace=replace,
        )

    def toggle_node(self):
        node = self.key(self.rng.randrange(8))
        (self.graph.remove_node if node in self.nodes else self.graph.add_node)(node)
        self.rows, self.nodes = [row for row in self.rows if node not in row[:2]], self.nodes ^ {node}

    def edit_pair(self):
        picked, weight = self.rng.choice(self.rows), self.rng.choice([None, 0.0, 1.0, 4.0])
        where = self.rng.choice([None, {"kind": picked.kind}])
        if weight is None:
            self.graph.remove_edge(*picked[:2], where=where)
        else:
            self.graph.set_weight(*picked[:2], weight, where=where)
        self.put(lambda row: row[:2] == picked[:2] and (not where or row.kind == picked.kind), weight)

    def edit_pairs(self):
        pairs, weight = (
            sorted({row[:2] for row in self.rng.choices(self.rows, k=4)}),
            self.rng.choice([None, 1.0, 3.0]),
        )
        if weight is None:
            self.graph.remove_edges(*zip(*pairs, strict=True))
        else:
            self.graph.set_weights(*zip(*pairs, strict=True), [weight] * len(pairs))
        self.put(lambda row: row[:2] in pairs, weight)

    def put(self, chosen, weight):
        self.rows = [
            row._replace(weight=weight) if chosen(row) else row
            for row in self.rows
            if weight is not None or not chosen(row)
        ]

    def write_sql(self):
        other, way = self.new_row(), self.rng.choice(["insert", "delete", *Row._fields[2:]])
        if way == "insert":
            statement = insertion(self.new_rows())
        elif way == "delete":
            statement = f"DELETE FROM edges WHERE source = {other.source!r}"
            self.put(lambda row: row.source == other.source, None)
        else:
            value = getattr(other, way)
            statement = f"UPDATE edges SET {way} = {literal(value)} WHERE since = {other.since}"
            self.rows = [
                row._replace(**{way: value}) if row.since == other.since else row for row in self.rows
            ]
        if self.mode == "shared" and not self.blocks and self.rng.random() < 0.5:
            self.graph.connection.execute(statement)
            self.graph.refresh()
        else:
            self.graph.sql(statement)

    def transaction(self):
        self.block("transaction", fails=self.rng.random() < 0.5)

    def what_if(self):
        self.block("what_if", fails=self.rng.random() < 0.2)

    def block(self, name, fails):
        before = self.rows, self.nodes
        with suppress(Rollback), getattr(self.graph, name)():
            self.blocks.append(name)
            self.walk(self.rng.randint(1, 5))
            self.blocks.pop()
            if fails:
                raise Rollback
        if fails or name == "what_if":
            self.rows, self.nodes = before

    # Reads

    def add_view(self):
        snapshots = [(view, frozen) for view, kind, frozen in self.views if kind is WHOLE and frozen]
        (parent, frozen), kind = self.rng.choice([(self.graph, None)] * 3 + snapshots), self.rng.choice(KINDS)
        if lacks_a_weight(kind.edges(frozen[0] if frozen else self.rows)):
            with pytest.raises(InputError, match="is NULL in a row"):
                kind.make(parent)
        else:
            self.keep(kind.make(parent), kind, frozen)

    def add_snapshot(self):
        parent, kind, frozen = self.rng.choice([(self.graph, WHOLE, None)] * 3 + self.views)
        self.keep(parent.snapshot(), kind, frozen or (self.rows, self.nodes))

    def keep(self, *view):
        self.views.append(view)
        snapshots = [one for one in self.views if one[2]]
        if len(snapshots) > 2 or len(self.views) > 7:
            self.views.remove(oldest := (snapshots if len(snapshots) > 2 else self.views)[0])
            oldest[0].close()

    def compare(self, view, kind, frozen):
        rows, nodes = frozen or (self.rows, self.nodes)
        if lacks_a_weight(edges := kind.edges(rows)):
            with pytest.raises(InputError, match="is NULL in a row"):
                len(view)
            return
        twin, rng = twin_of(edges, nodes), self.rng
        assert set(view) == nodes
        assert view.stats()["edges"] == len(edges)
        for u in rng.sample(sorted(nodes), min(2, len(nodes))):
            lengths = nx.single_source_dijkstra_path_length(twin, u)
            assert {v: view.distance(u, v) for v in twin} == {v: lengths.get(v, math.inf) for v in twin}
            assert view.descendants(u) == nx.descendants(twin, u)
        further = rng.randrange(10)
        if further == 0 and nodes:
            assert_questions_match(view, twin, rng)
        elif further == 1:
            view.check()
        elif further == 2:
            assert rows_in(view.sql("FROM edges")) == Counter(filter(kind.admits, rows))
        elif further == 3 and edges:
            pair = rng.choice(edges)[:2]
            assert rows_in(view.rows(*pair)) == Counter(
                row for row in rows if pair in [edge[:2] for edge in kind.edges([row])]
            )


def lacks_a_weight(edges):
    return any(weight is None for *_, weight in edges)


def rows_in(table):
    return Counter(Row(**row) for row in table.to_pylist())


def literal(value):
    return "NULL" if value is None else repr(value)


def insertion(rows):
    return "INSERT INTO edges VALUES " + ", ".join(f"({', '.join(map(literal, row))})" for row in rows)


@pytest.mark.parametrize(("seed", "mode"), list(enumerate(["own", "shared", "journal", "read-only"])))
def test_views_agree_with_their_rows(tmp_path, monkeypatch, seed, mode):
    for name, value in SMALL_THRESHOLDS.items():
        monkeypatch.setattr(settings, name, value)
    model = Model(seed, tmp_path / "model.duckdb", mode)
    with model.graph as graph:
        model.walk(40)
        for view in model.views:
            model.compare(*view)
        graph.check()
        assert rows_in(graph.sql("FROM edges")) == Counter(model.rows)
