"""Edits of single rows, which the table finds by hints that may have gone stale."""

import shutil
import uuid
from datetime import UTC, date, datetime, time
from decimal import Decimal

import duckdb
import pytest

import reachdb
from reachdb import EdgeNotFoundError, InputError, StorageError
from reachdb.storage import row_access
from support import run_sql


@pytest.fixture
def db(tmp_path):
    with duckdb.connect(tmp_path / "g") as connection:
        yield connection.execute(
            """CREATE TABLE edges (id INT NOT NULL, source INT, target INT, weight DOUBLE, kind TEXT DEFAULT 'card');
               INSERT INTO edges VALUES (1, 1, 2, 5, 'wire'), (2, 1, 2, 5, 'cash'), (3, 1, 2, 5, NULL)"""
        )


def weights(db):
    return dict(db.sql("SELECT id, weight FROM edges").fetchall())


@pytest.mark.parametrize(
    ("where", "chosen"),
    [
        ({"id": 2}, {2}),
        ({"ID": [1, 4, 9]}, {1, 4}),
        ({"kind": None}, {3}),
        ({"kind": ["card", None]}, {3, 4}),
        ({"kind": ("wire", "cash"), "id": 1}, {1}),
        ({"weight": 6, "source": 1}, {4}),
        ({}, {1, 2, 3, 4}),
    ],
)
def test_where_picks_rows_of_a_pair(db, where, chosen):
    graph = reachdb.connect(db)
    graph.add_edge(1, 2, 6, columns={"id": 4})
    before = weights(db)
    with pytest.raises(ZeroDivisionError), graph.transaction():  # noqa: PT012
        graph.remove_edge(1, 2, where=where)
        assert set(graph.rows(1, 2)["id"].to_pylist()) == {1, 2, 3, 4} - chosen
        raise ZeroDivisionError
    graph.set_weight(1, 2, 0.5, where=where)
    assert weights(db) == before | dict.fromkeys(chosen, 0.5)
    assert graph.distance(1, 2) == 0.5
    graph.check()


@pytest.mark.parametrize(
    ("edit", "error", "message"),
    [
        (lambda g: g.add_edge(7, 8, columns={"id": 9, "knid": "x"}), InputError, 'no column "knid".*"kind"'),
        (lambda g: g.add_edge(7, 8, columns={"id": 2**31}), InputError, "INTEGER, and cannot hold"),
        (lambda g: g.add_edge(7, 8, columns={"id": None}), InputError, "NOT NULL"),
        (lambda g: g.add_edge(7, 8, columns={"weight": 2}), InputError, "edge's weight"),
        (lambda g: g.add_edge(7, 8, columns=[("id", 9)]), InputError, "must be a dict"),
        (lambda g: g.set_weight(1, 2, 0, where="id = 1"), InputError, "must be a dict"),
        (lambda g: g.set_weight(1, 2, 0, where={"id": "1 OR true"}), InputError, "cannot hold"),
        (
            lambda g: g.remove_edge(1, 2, where={"kind": "x' OR 'a' = 'a"}),
            EdgeNotFoundError,
            "from 1 to 2 where",
        ),
        (lambda g: g.remove_edge(1, 2, where={"id": []}), EdgeNotFoundError, "from 1 to 2 where"),
    ],
)
def test_a_bad_column_or_value_is_refused_at_the_edit(db, edit, error, message):
    graph = reachdb.connect(db)
    with graph.transaction():
        with pytest.raises(error, match=message):
            edit(graph)
        graph.set_weight(1, 2, 7, where={"id": 3})
    assert (weights(db), len(graph)) == ({1: 5, 2: 5, 3: 7}, 2)


def test_values_of_every_type_find_their_row():
    values = {
        "BOOLEAN": (True, False),
        "UBIGINT": (2**64 - 1, 2**64 - 2),
        "FLOAT": (0.1, 0.2),
        "DECIMAL(9, 2)": (Decimal("0.5"), 7),
        "UUID": (uuid.UUID(int=1), str(uuid.UUID(int=2))),
        "DATE": (date(2024, 1, 1), "infinity"),
        "TIMESTAMPTZ": (datetime(2024, 1, 1, tzinfo=UTC), "2024-01-01T00:00:00.000001Z"),
        "TIME": (time(1), time(2)),
        "BLOB": (b"\xff'", b"\x00"),
        "TEXT COLLATE NOCASE": ("a", "A"),
    }
    graph = reachdb.connect()
    for kind, (one, other) in values.items():
        graph.sql(f"CREATE OR REPLACE TABLE edges (source INT, target INT, weight DOUBLE, n INT, x {kind})")
        with graph.transaction():
            graph.add_edge(1, 2, columns={"x": one, "n": 1})
            graph.add_edge(1, 2, columns={"x": other, "n": 2})
        graph.remove_edge(1, 2, where={"x": one})
        assert graph.sql("SELECT n FROM edges").to_pylist() == [{"n": 2}], kind
        graph.check()


def test_commits_read_no_table_until_a_checkpoint_renumbers_its_rows(tmp_path, monkeypatch):
    graph, scans, read = reachdb.connect(tmp_path / "g"), [], row_access.read
    graph.sql(
        """CREATE OR REPLACE TABLE edges AS
           SELECT n AS id, n // 4 AS source, -1 AS target, 1e0 AS weight FROM range(260000) t(n)"""
    )
    graph.set_weight(0, -1, 2, where={"id": 0})
    monkeypatch.setattr(row_access, "read", lambda *given, **named: scans.append(1) or read(*given, **named))
    graph.add_edge(64000, -1, columns={"id": -1})
    graph.set_weight(64000, -1, 3, where={"id": [-1, 256001]})
    graph.remove_edges(range(1, 35000), [-1] * 34999)
    assert not scans
    rowid = "SELECT rowid FROM edges WHERE id = 256002"
    before = graph.sql(rowid)
    graph.sql("CHECKPOINT")
    assert graph.sql(rowid) != before
    graph.remove_edge(64000, -1, where={"id": 256002})
    graph.set_weight(64000, -1, 4, where={"id": 256003})
    assert len(scans) == 1
    found = graph.sql("SELECT id, weight FROM edges WHERE source = 64000").to_pydict()
    assert dict(zip(*found.values(), strict=True)) == {256000: 1, 256001: 3, 256003: 4, -1: 3}


@pytest.mark.parametrize("killed", [False, True])
def test_records_of_a_journal_find_their_rows_after_another_clients_checkpoint(tmp_path, killed):
    (tmp_path / "live").mkdir()
    path, rowid = tmp_path / "live" / "g", "SELECT rowid FROM edges WHERE id = 256002"
    rows = "SELECT n AS id, n // 4000 AS source, -1 AS target, 1e0 AS weight FROM range(260000) t(n)"
    run_sql(path, f"CREATE TABLE edges AS {rows}")
    with reachdb.connect(path, journal=True) as graph:
        graph.remove_edge(64, -1, where={"id": 256002})
        graph.set_weight(64, -1, 4, where={"id": 256003})
        if killed:
            path = shutil.copytree(path.parent, tmp_path / "killed") / path.name
        run_sql(path, "DELETE FROM edges WHERE source BETWEEN 1 AND 36")
        assert run_sql(path, f"CHECKPOINT; {rowid}") < [(256002,)]
    reachdb.connect(path).close()
    found = run_sql(path, "SELECT id, weight FROM edges WHERE id BETWEEN 256001 AND 256004 OR weight > 1")
    assert dict(found) == {256001: 1, 256003: 4, 256004: 1}
    assert run_sql(path, "SELECT count(*) FROM edges") == [(115_999,)]


SHUFFLE = "CREATE OR REPLACE TABLE edges AS FROM edges ORDER BY id DESC"


@pytest.mark.parametrize("in_transaction", [False, True])
def test_a_hint_that_points_at_an_equal_row_does_not_hit_it(db, tmp_path, in_transaction):
    graph = reachdb.connect(tmp_path / "g")
    graph.set_weight(1, 2, 5, where={"id": 1})
    db.execute(SHUFFLE)
    if in_transaction:
        with graph.transaction():
            graph.remove_edge(1, 2, where={"id": 1})
    else:
        graph.remove_edge(1, 2, where={"id": 1})
    assert weights(db) == {2: 5, 3: 5}


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE edges SET weight = 9 WHERE id = 1",
        "DELETE FROM edges WHERE id = 1",
        "INSERT INTO edges VALUES (4, 1, 2, 9, '')",
    ],
)
def test_a_transaction_fails_if_another_client_has_really_changed_its_rows(db, tmp_path, statement):
    graph = reachdb.connect(tmp_path / "g")
    with pytest.raises(StorageError, match=r"changed rows.*\(1, 2\)"), graph.transaction():  # noqa: PT012
        graph.add_node(7)
        graph.set_weight(1, 2, 0)
        theirs = weights(db.execute(statement))
    assert (weights(db), 7 in graph) == (theirs, False)
    graph.set_weight(1, 2, 0)  # on its own, an edit can still come after the other's
    assert weights(db) == dict.fromkeys(theirs, 0)
    graph.check()


def test_a_table_with_a_column_called_rowid_can_be_edited(db):
    db.execute("ALTER TABLE edges ADD COLUMN rowid INT DEFAULT 0")
    graph = reachdb.connect(db)
    graph.add_edge(1, 2, 5, columns={"id": 4})
    graph.remove_edge(1, 2, where={"id": 2})
    graph.sql("DELETE FROM edges WHERE id = 3")
    graph.set_weight(1, 2, 0)
    assert weights(db) == {1: 0, 4: 0}
    graph.check()
