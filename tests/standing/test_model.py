"""Whatever is written, the first answer plus all deltas is a fresh answer, and the log holds those deltas."""

import random
from collections import Counter
from contextlib import nullcontext, suppress

import pyarrow as pa
import pytest
from standing.watching import Reader, assert_close, independent_answer, rows_of

import reachdb
from reachdb.settings import settings
from support import SMALL_THRESHOLDS

NODES = 9
THRESHOLDS = SMALL_THRESHOLDS | {
    "few_edits": 15,
    "dense_tree": 5,
    "stale_entries": 4,
    "rows_of_a_run": 3,
    "rows_worth_a_listing": 6,
    "cycle_work_of_a_step": 300,
}


class Rollback(Exception):
    pass


def questions(a, b, c):
    return [
        ("descendants", (a,), {}),
        ("descendants", (b,), {"max_hops": 2}),
        ("descendants", ([a, b],), {"avoid": [c]}),
        ("ancestors", (a,), {}),
        ("ancestors", ([b, c],), {"max_hops": 1}),
        ("distances_from", (a,), {}),
        ("distances_from", (b,), {"cutoff": 0.45}),
        ("distances_from", (c,), {"weighted": False, "cutoff": 2}),
        ("distances_from", (a,), {"avoid": b}),
        ("look_through", (a,), {}),
        ("look_through", (b,), {"leaves_only": False, "stop_at": [c], "amount": 100}),
        ("look_through", (c,), {"normalize": True, "via": a}),
        ("look_through", (b,), {"integrated": True, "leaves_only": False}),
        ("owners", (c,), {"integrated": False}),
        ("distance", (b, a), {"avoid": c}),
        ("simple_cycles", (4,), {"through": (b, c, {"day": [4, 5, 6]})}),
        ("owners", (a,), {"roots_only": False}),
        ("owners", (b,), {"threshold": 0.123}),
        ("has_path", (a, b), {}),
        ("has_path", (b, c), {"avoid": [a]}),
        ("distance", (a, c), {}),
        ("distance", (c, b), {"weighted": False}),
        ("simple_cycles", (4,), {}),
        ("simple_cycles", (4,), {"time": "day", "window": 4}),
        ("simple_cycles", (5, 2), {"min_weight": 0.2, "time": "day"}),
        ("simple_cycles", (4,), {"min_ratio": 0.5, "max_ratio": 2}),
        ("simple_cycles", (4,), {"max_ratio": 1, "time": "day", "window": 6}),
        ("simple_cycles", (4,), {"through": a, "time": "day"}),
        ("simple_cycles", (3,), {"time": "weight", "window": 0.15}),
        ("simple_cycles", (5,), {"through": (a, b)}),
    ]


class Writer:
    def __init__(self, graph, rng, key, weights):
        self.graph, self.rng, self.key, self.weights = graph, rng, key, weights

    def row(self):
        u, v = (self.key(self.rng.randrange(NODES)) for _ in range(2))
        return u, v, self.rng.choice(self.weights), self.rng.choice([None, *range(12)])

    def table(self, count):
        rows = [self.row() for _ in range(count - 1)] + [(*self.row()[:3], 5)]
        return pa.table(list(zip(*rows, strict=True)), ["source", "target", "weight", "day"])

    def write(self, in_memory):
        graph, rng = self.graph, self.rng
        u, v, weight, day = self.row()
        pairs = [(s, t) for s in sorted(graph) for t in sorted(graph) if graph.has_edge(s, t)]
        some = rng.sample(pairs, min(len(pairs), 3))
        match rng.randrange(12 if in_memory else 16) if len(pairs) > 5 else 0:
            case 0 | 1 | 2 | 3:
                graph.add_edge(u, v, weight, columns={"day": day})
            case 4:
                graph.add_edges(self.table(rng.randint(1, 7)))
            case 5 | 6:
                graph.set_weight(*some[0], weight)
            case 7:
                graph.set_weights(*zip(*some, strict=True), rng.choices(self.weights, k=3))
            case 8 | 9:
                graph.remove_edge(*some[0])
            case 10:
                graph.remove_edges(*zip(*some, strict=True))
            case 11:
                (graph.remove_node if u in graph else graph.add_node)(u)
            case 12:
                graph.sql("UPDATE edges SET day = ? WHERE source = ?", [day, u])
            case 13:
                graph.sql("UPDATE edges SET target = ?, weight = ? WHERE day = ?", [v, weight, day])
            case 14:
                before = rng.randrange(5)
                old = graph.sql("SELECT count(*) AS n FROM edges WHERE day < ?", [before])["n"][0].as_py()
                assert graph.expire("day", before, drop_nodes=rng.random() < 0.5) == old
            case 15:
                graph.load(self.table(12), replace=True) if rng.random() < 0.4 else graph.build_index()


@pytest.mark.parametrize(
    ("seed", "key", "weights", "journal"),
    [
        (1, int, [0.0, 0.1, 0.2, 0.3], False),
        (2, "node {}".format, [0.125, 0.25, 0.5, 1.0], True),
        (3, int, [-0.25, 0.125, 0.25, 0.25, 0.5, 0.5, 0.5, 1.0], True),
    ],
)
def test_the_first_answer_plus_all_deltas_is_a_fresh_answer(
    tmp_path, monkeypatch, seed, key, weights, journal
):
    for name, value in THRESHOLDS.items():
        monkeypatch.setattr(settings, name, value)
    rng = random.Random(seed)
    with reachdb.connect(tmp_path / "g.duckdb", journal=journal) as graph:
        writer = Writer(graph, rng, key, weights)
        graph.load(writer.table(14))
        asked = questions(*map(key, range(3)))
        readers = [Reader(graph, query, *given, log="told", **options) for query, given, options in asked]
        views = graph.view("day > 2", reverse=True), graph.view({"day": [1, 3, 5, 7]}, undirected=True)
        others = [Reader(rng.choice(views), query, *given, **options) for query, given, options in asked]
        for _ in range(60):
            before = [len(reader.called) for reader in readers + others]
            way = rng.choice(["edit", "edit", "commit", "commit", "rollback", "what_if"])
            block = {"edit": nullcontext, "what_if": graph.what_if}.get(way, graph.transaction)
            with suppress(Rollback), block():
                for _ in range(1 if way == "edit" else rng.randint(1, 4)):
                    imagined = way != "edit" and rng.random() < 0.2
                    with graph.what_if() if imagined else nullcontext():
                        writer.write(in_memory=imagined or way == "what_if")
                        if imagined:
                            rng.choice(views).stats()  # which has it catch up
                if way != "edit":
                    rng.choice(readers + others).check(fresh=False)
                if way == "rollback":
                    raise Rollback
            for reader, count in zip(readers + others, before, strict=True):
                assert reader.read() == reader.called[count:]
                assert len(reader.called) - count <= (way in ("edit", "commit"))
                reader.check()
            if min(weights) >= 0 and rng.random() < 0.4:
                assert_independently_right(graph, readers)

        logged = Counter((row["watch"], row["commit"]) for row in graph.sql("FROM told").to_pylist())
        deltas = [delta for reader in readers for delta in reader.called]
        assert logged.keys() == {(delta.watch, delta.commit) for delta in deltas}
        assert all(logged[one.watch, one.commit] >= len(one.added) + len(one.removed) for one in deltas)
        assert sum(bool(reader.called) for reader in readers) > 0.8 * len(readers)


def assert_independently_right(graph, readers):
    rows = [
        tuple(row.values()) for row in graph.sql("SELECT source, target, weight, day FROM edges").to_pylist()
    ]
    for reader in readers:
        if not reader.error and len(reader.arguments) <= 1 + (reader.query != "simple_cycles"):
            wanted = independent_answer(reader.query, reader.arguments, reader.options, rows, set(graph))
            if wanted is not None:
                assert_close(reader.query, reader.rows, rows_of(reader.query, wanted), reader.watch)
