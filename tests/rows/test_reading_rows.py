"""`rows`, `shortest_path_rows` and `cycle_rows`, wherever the rows are just then."""

import itertools
import random
from contextlib import nullcontext
from datetime import date, timedelta

import duckdb
import numpy as np
import pandas as pd
import pytest

import reachdb
from reachdb import EdgeNotFoundError, InputError, NoPathError, ReachDBError
from reachdb.settings import settings
from reachdb.storage import row_access

PAYMENTS = """CREATE TABLE edges (id INTEGER, source BIGINT, target BIGINT, weight DOUBLE, t INTEGER);
              INSERT INTO edges VALUES (1, 1, 2, 10, 1), (2, 2, 3, 9, 2), (3, 3, 1, 8, 3), (4, 1, 2, 10, 99)"""


@pytest.fixture
def db():
    with duckdb.connect() as connection:
        yield connection


@pytest.fixture
def payments():
    with reachdb.connect() as graph:
        graph.sql(PAYMENTS.replace("CREATE", "CREATE OR REPLACE"))
        yield graph


def ids(rows):
    return (rows.read_all() if hasattr(rows, "read_all") else rows)["id"].to_pylist()


def test_rows_of_a_pair_have_all_columns(payments):
    assert payments.rows(1, 2).to_pylist() == [
        {"id": 1, "source": 1, "target": 2, "weight": 10, "t": 1},
        {"id": 4, "source": 1, "target": 2, "weight": 10, "t": 99},
    ]
    assert payments.rows(2, 1).schema == payments.rows(1, 2).schema == payments.sql("FROM edges").schema
    assert len(payments.rows(2, 1)) == 0


def test_a_route_takes_the_lightest_of_parallel_rows(payments):
    payments.add_edge(1, 2, 3, columns={"id": 5})
    assert ids(payments.shortest_path_rows(1, 3)) == [5, 2]
    assert ids(payments.shortest_path_rows(1, 1)) == []
    payments.add_node(9)
    with pytest.raises(NoPathError):
        payments.shortest_path_rows(1, 9)
    assert ids(payments.sql("FROM shortest_path_rows(1, 9)")) == []


def test_a_new_payment_reports_only_the_rings_that_use_it(payments):
    payments.add_edge(1, 2, 5, columns={"id": 5, "t": 500})
    timed = {"time": "t", "window": 10}
    assert list(payments.simple_cycles(3, through=(1, 2), **timed)) == [[1, 2, 3]]
    assert list(payments.simple_cycles(3, through=(1, 2, {"id": 5}), **timed)) == []
    assert ids(payments.cycle_rows(3, through={"id": 1}, **timed)) == [1, 2, 3]
    assert ids(payments.cycle_rows(3, through={"id": 5})) == [5, 2, 3]
    assert payments.cycle_batches(3, through={"id": 5}).read_all()["min_weight"].to_pylist() == [5]
    assert payments.count_cycles(3, 3, through={"id": 5}, min_weight=6) == {3: 0}
    assert ids(payments.sql("FROM cycle_rows(3, through := {'id': 5})")) == [5, 2, 3]
    with pytest.raises(EdgeNotFoundError):
        payments.cycle_rows(3, through=(2, 3, {"id": 5}))
    with pytest.raises(InputError, match="fits several"):
        payments.cycle_rows(3, through={"id": [1, 2]})


def test_a_check_of_one_new_row_reads_no_table(payments, monkeypatch):
    payments.count_cycles(3, time="t", through={"id": 1})
    for name in "read", "copy":
        monkeypatch.setattr(row_access, name, lambda *_, **__: pytest.fail("read"))
    with payments.transaction():
        payments.add_edge(3, 1, 7, columns={"id": 5, "t": 2})
        assert ids(payments.cycle_rows(3, through=(3, 1, {"id": 5}), time="t")) == [1, 2, 5]
        assert ids(payments.sql("FROM cycle_rows(3, through := {'id': 5}, time := 't')")) == [1, 2, 5]


WRITES = {
    "an edit": lambda graph: graph.add_edge(3, 1, 20, columns={"id": 5, "t": 2}),
    "a batch": lambda graph: graph.add_edges([{"source": 3, "target": 1, "weight": 20, "id": 5, "t": 2}]),
    "sql": lambda graph: graph.sql("INSERT INTO edges VALUES (5, 3, 1, 20, 2)"),
    "an update": lambda graph: graph.sql("UPDATE edges SET id = 5, t = 2 WHERE id = 3"),
}


@pytest.mark.parametrize("write", WRITES)
@pytest.mark.parametrize("in_sql", [False, True])
def test_rows_are_those_of_the_open_transaction(payments, write, in_sql):
    def ring():
        if in_sql:
            return ids(payments.sql("""FROM cycle_rows(3, time := ?, "window" := 1)""", ["t"]))
        return ids(payments.cycle_rows(3, time="t", window=1))

    with pytest.raises(ZeroDivisionError), payments.transaction():  # noqa: PT012
        WRITES[write](payments)
        payments.set_weight(2, 3, 4)
        assert ring() == [1, 2, 5]
        assert payments.sql("SELECT weight FROM rows(2, 3)")[0].to_pylist() == [4]
        raise ZeroDivisionError
    assert ring() == []
    payments.check()


def test_a_table_can_be_made_of_timed_cycles(payments):
    payments.sql("CREATE TABLE c AS FROM cycles(4, time := 't')")
    assert payments.sql("SELECT nodes FROM c").to_pylist() == [{"nodes": [1, 2, 3]}]


def test_a_row_that_is_not_written_yet_has_the_values_that_it_will_get():
    graph = reachdb.connect()
    graph.sql(
        """CREATE SEQUENCE s; CREATE OR REPLACE TABLE edges (source INT, target INT, weight DECIMAL(5, 2),
           id INT DEFAULT nextval('s'), step ENUM('a', 'b') DEFAULT 'b', day DATE,
           double DOUBLE AS (2 * weight), next DATE AS (day + 1))"""
    )
    with graph.transaction():
        graph.add_edge(1, 1, 1.25, columns={"day": date(2024, 2, 29)})
        early = graph.rows(1, 1).to_pylist()
        assert graph.count_cycles(1, time="next", window=timedelta(0)) == {1: 1}
    assert early == graph.sql("FROM edges").to_pylist() == graph.sql("FROM rows(1, 1)").to_pylist()
    assert early[0]["double"] == 2.5
    names = ["cycle", "step", "source", "target", "weight", "id", "step_1", "day", "double", "next"]
    assert graph.cycle_rows(1).schema.names == graph.sql("FROM cycle_rows(1)").column_names == names


@pytest.mark.parametrize("definition", ["VIEW v AS FROM edges", "TABLE v AS SELECT *, 7 AS rowid FROM edges"])
def test_equal_rows_are_told_apart_without_a_rowid(db, definition):
    db.execute(f"{PAYMENTS}; CREATE {definition}")
    assert sorted(ids(reachdb.connect(db, "v", read_only=True).rows(1, 2))) == [1, 4]


def test_a_row_that_another_client_changed_is_not_passed_off_as_current(db):
    db.execute(PAYMENTS)
    graph = reachdb.connect(db)
    db.execute("UPDATE edges SET weight = 0 WHERE id = 2")
    with pytest.raises(ReachDBError, match=r"\(2, 3\).*refresh"):
        graph.rows(2, 3)


def qualifies(rows, time=None, window=99, min_ratio=0, max_ratio=99, min_weight=-99):
    def in_ratio(steps):
        return all(min_ratio <= b["weight"] / a["weight"] <= max_ratio for a, b in steps)

    if min(row["weight"] for row in rows) < min_weight:
        return False
    if time is None:
        return in_ratio(zip(rows, rows[1:] + rows[:1], strict=True))
    rotations = (rows[start:] + rows[:start] for start in range(len(rows)))
    return any(
        [row["t"] for row in ring] == sorted(row["t"] for row in ring)
        and ring[-1]["t"] - ring[0]["t"] <= window
        and in_ratio(itertools.pairwise(ring))
        for ring in rotations
    )


@pytest.mark.parametrize("seed", range(4))
def test_cycle_rows_agree_with_brute_force(seed, monkeypatch):
    monkeypatch.setattr(settings, "cycle_rows_found_first", 10**6 if seed % 2 else 0)
    rng = random.Random(seed)
    rows = [
        {
            "source": rng.randrange(5),
            "target": rng.randrange(5),
            "weight": rng.randint(1, 9),
            "id": n,
            "t": rng.randrange(9),
        }
        for n in range(30)
    ]
    graph = reachdb.connect()
    graph.load(rows[:20])
    timed = {"time": "t", "window": 4}
    ratios = {"min_ratio": 0.5, "max_ratio": 1.5}
    with graph.transaction() if seed < 2 else nullcontext():
        for row in rows[20:]:
            graph.add_edge(
                row["source"], row["target"], row["weight"], columns={"id": row["id"], "t": row["t"]}
            )
        for filters, named in itertools.product(
            [{}, {"min_weight": 4}, timed, ratios, timed | ratios], [None, 3, 25]
        ):
            expected = {}
            for nodes in (
                p for n in (1, 2, 3) for p in itertools.permutations(range(5), n) if p[0] == min(p)
            ):
                steps = zip(nodes, nodes[1:] + nodes[:1], strict=True)
                choices = itertools.product(
                    *([r for r in rows if (r["source"], r["target"]) == step] for step in steps)
                )
                good = [c for c in choices if qualifies(c, **filters) and (named is None or rows[named] in c)]
                if good:
                    best = max(min(row["weight"] for row in choice) for choice in good)
                    expected[nodes] = [list(c) for c in good if min(row["weight"] for row in c) == best]
            through = None if named is None else {"id": named}
            found = {}
            for row in graph.cycle_rows(3, through=through, **filters).read_all().to_pylist():
                ring = found.setdefault(row.pop("cycle"), [])
                assert row.pop("step") == len(ring)
                ring.append(row)
            rings = [tuple(row["source"] for row in ring) for ring in found.values()]
            assert rings == list(map(tuple, graph.simple_cycles(3, through=through, **filters)))
            assert sorted(rings) == sorted(expected)
            assert all(ring in expected[nodes] for nodes, ring in zip(rings, found.values(), strict=True))


@pytest.mark.parametrize("written_by", ["a commit", "an edit", "SQL"])
def test_values_that_arrow_would_alter_come_back_whole(db, written_by):
    columns = {"b": "0101", "t": "12:00:00+05:30", "u": str(2**128 - 1), "n": "{'bit': [01], 'e': BIT}"}
    db.execute("""CREATE TABLE edges (source INT, target INT, b BIT, t TIMETZ, u UHUGEINT,
                                      n STRUCT("bit" BIT[], e ENUM('BIT', 'a BIT, b')))""")
    with reachdb.connect(db) as graph, nullcontext() if written_by == "a commit" else graph.transaction():
        for ends in (1, 2), (2, 1):
            if written_by == "SQL":
                graph.sql("INSERT INTO edges VALUES (?, ?, ?, ?, ?, ?)", [*ends, *columns.values()])
            else:
                graph.add_edge(*ends, columns=columns)
        spelt = (
            "SELECT DISTINCT COLUMNS('^[btun]$')::VARCHAR, typeof(b), typeof(t), typeof(u), typeof(n) FROM "
        )
        found = [
            graph.sql(spelt + rows) for rows in ("rows(1, 2)", "shortest_path_rows(1, 2)", "cycle_rows(2)")
        ]
        assert found == [graph.sql(spelt + "edges")] * 3
        with graph.snapshot() as snapshot:
            assert snapshot.sql(spelt + "edges") == found[0]
        assert graph.rows(1, 2).select(list(columns)).to_pylist() == [
            columns | {"n": {"bit": ["01"], "e": "BIT"}}
        ]


@pytest.mark.parametrize("missing", [pd.NA, pd.NaT, np.datetime64("NaT")], ids=repr)
def test_the_missing_values_of_data_frames_are_null(db, missing):
    db.execute("CREATE TABLE edges (source INT, target INT, day DATE, note TEXT, id INT NOT NULL)")
    with reachdb.connect(db) as graph:
        graph.add_edge(1, 2, columns={"day": missing, "note": missing, "id": 1})
        assert db.sql("SELECT day, note FROM edges").fetchall() == [(None, None)]
        with pytest.raises(InputError, match="NOT NULL"):
            graph.add_edge(1, 2, columns={"id": missing})
        graph.remove_edge(1, 2, where={"day": missing})
        assert not graph.has_edge(1, 2)
