"""A statement through `sql` that writes a few rows costs those rows."""

import random

import duckdb
import pytest

import reachdb
from reachdb.storage import row_access

TABLE = """CREATE TABLE edges AS SELECT n AS id, n % 5 AS source, n % 7 AS target, (n % 2)::DOUBLE AS weight
           FROM range(60) t(n)"""


@pytest.fixture
def db():
    with duckdb.connect() as connection:
        yield connection.execute(TABLE)


@pytest.fixture
def scans(monkeypatch):
    """A list with an item for each reading of a whole table."""
    seen, read = [], row_access.read
    monkeypatch.setattr(row_access, "read", lambda *given, **named: seen.append(1) or read(*given, **named))
    return seen


@pytest.mark.parametrize("in_memory", [False, True])
@pytest.mark.parametrize(
    ("statement", "parameters", "count"),
    [
        ("INSERT INTO edges VALUES (?, ?, ?, ?)", [60, 1, 9, 2.5], 1),
        ('insert into main."EDGES" (source, target, weight) select 8, 9, 1; -- returning\'s; /*', None, 1),
        ("/* DELETE */ UPDATE edges SET weight = 7 WHERE source = $u AND target = $u", {"u": 1}, 2),
        ("UPDATE edges e SET weight = e.weight + target WHERE id = 3;", None, 1),
        ("UPDATE edges SET id = -id WHERE id IN (30, 3)", None, 2),
        ("DELETE FROM edges WHERE id = 36", None, 1),
        ("DELETE FROM edges WHERE 'it''s UPDATE' <> '' AND source = 4", None, 12),
        ("DELETE FROM edges WHERE id < 0", None, 0),
    ],
)
def test_a_plain_write_reads_no_table(db, scans, statement, parameters, count, in_memory):
    graph = reachdb.connect(db)
    if in_memory:
        graph.set_weight(0, 0, 0, where={"id": 0})
    scans.clear()
    assert graph.sql(statement, parameters).to_pylist() == [{"Count": count}]
    graph.set_weight(1, 1, 3)
    assert not scans
    graph.check()


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE edges SET target = 50 WHERE id = 3",
        'UPDATE edges SET (weight, "source") = (1, 50) WHERE id = 3',
        "UPDATE edges SET weight = (SELECT 1 WHERE true), target = 50",
        "DELETE FROM edges WHERE id = 3 RETURNING id",
        "UPDATE edges SET weight = length($$ ' $$), target = length($$ ' WHERE $$)",
        "CREATE TEMP TABLE edges AS FROM edges; DELETE FROM edges WHERE id = 3",
        """CREATE SCHEMA s; CREATE TABLE s.edges AS FROM edges; INSERT INTO edges VALUES (0, 0, 0, 0);
           USE s; DELETE FROM edges""",
        """CREATE TABLE log (n INT); CREATE TRIGGER t AFTER DELETE ON edges FOR EACH STATEMENT
           INSERT INTO log VALUES (1); DELETE FROM edges WHERE id = 3""",
        "CREATE TABLE edgesé AS FROM edges; DELETE FROM edgesé",
        """CREATE UNIQUE INDEX i ON edges (id);
           INSERT INTO edges VALUES (3, 8, 9, 1) ON CONFLICT DO UPDATE SET weight = 5""",
        "CREATE UNIQUE INDEX i ON edges (id); INSERT OR REPLACE INTO edges VALUES (3, 8, 9, 1)",
    ],
)
def test_a_write_that_is_not_plain_is_followed_all_the_same(db, statement):
    graph = reachdb.connect(db)
    graph.sql(statement)
    graph.check()


def test_a_table_that_comes_to_hide_the_edges_is_noticed(db):
    graph = reachdb.connect(db)
    graph.sql("INSERT INTO edges VALUES (60, 1, 9, 1)")
    db.execute("CREATE TEMP TABLE edges AS FROM edges")
    graph.sql("INSERT INTO edges VALUES (61, 1, 9, 1)")
    assert graph.stats()["edges"] == 61
    graph.check()


def test_writes_of_both_kinds_keep_the_right_rows_among_equal_ones(db):
    rng, graph = random.Random(1), reachdb.connect(db)
    rows = {row[0]: row for row in db.sql("FROM edges").fetchall()}
    for first in range(60, 160, 10):
        with graph.transaction():
            for new in range(first, first + 10):
                old, u, v, _ = rng.choice(list(rows.values()))
                step, by_sql = rng.randrange(3), rng.random() < 0.5
                if step == 0:
                    rows[new] = (new, u, v, 1.0)
                    statement, edit = f"INSERT INTO edges VALUES {rows[new]}", (graph.add_edge, 1.0)
                elif step == 1:
                    rows[old] = (old, u, v, 0.0)
                    statement, edit = f"UPDATE edges SET weight = 0 WHERE id = {old}", (graph.set_weight, 0.0)
                else:
                    del rows[old]
                    statement, edit = f"DELETE FROM edges WHERE id = {old}", (graph.remove_edge,)
                named = {"where": {"id": old}} if step else {"columns": {"id": new}}
                graph.sql(statement) if by_sql else edit[0](u, v, *edit[1:], **named)
        assert sorted(db.sql("FROM edges").fetchall()) == sorted(rows.values())
    graph.check()
