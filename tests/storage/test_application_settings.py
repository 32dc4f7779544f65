"""Our statements neither depend on the application's settings and names, nor alter its values."""

import warnings
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import duckdb
import pandas as pd
import pyarrow as pa
import pytest

import reachdb
from reachdb import InputError
from support import UNUSUAL_SETTINGS, rows_in


@pytest.fixture(params=["", UNUSUAL_SETTINGS], ids=["usual", "unusual"])
def db(request):
    with duckdb.connect() as connection:
        connection.execute(request.param)
        yield connection


def edges(name, *rows):
    return f"CREATE TABLE {name} AS FROM (VALUES {', '.join(map(str, rows))}) t(source, target, weight);"


@pytest.mark.parametrize(
    ("home", "setting", "name"),
    [
        ("app.edges", "SET search_path = 'main,app'", "edges"),
        ("other.main.edges", "SET search_path = 'main,other.main'", "edges"),
        ("other.main.edges", "", "other.edges"),
        ('other."s.1".edges', "", 'other."s.1".EDGES'),
        ('other."s.1".edges', 'USE other."s.1"', "edges"),
        ("main.edges", "USE app", "edges"),
        ('"app.edges"', "CREATE TABLE app.edges (n INT)", "app.edges"),
    ],
)
def test_a_name_means_what_it_means_to_duckdb(db, home, setting, name):
    db.execute("""CREATE SCHEMA app; ATTACH ':memory:' AS other; CREATE SCHEMA other."s.1";""")
    db.execute(edges(home, (1, 2, 1)) + setting)
    with reachdb.connect(db, name) as graph:
        graph.add_edge(2, 3)
        graph.add_node(9)
    assert rows_in(db, home) == [(1, 2, 1), (2, 3, 1)]
    assert set(reachdb.connect(db, name)) == {1, 2, 3, 9}


def test_a_new_table_is_made_in_the_schema_that_its_name_has(db):
    db.execute("CREATE SCHEMA app")
    reachdb.connect(db, "app.edges").add_edge(1, 2)
    assert rows_in(db, "app.edges") == [(1, 2, 1)]


@pytest.mark.parametrize(
    "names", [("sales.edges", "sales_edges"), ("sales_edges", "sales.edges"), ("ärzte", "Ärzte")]
)
@pytest.mark.parametrize("recorded", [True, False])
def test_two_tables_never_share_an_index(db, names, recorded):
    db.execute("CREATE SCHEMA sales;" + edges(names[0], (1, 2, 1)) + edges(names[1], (7, 8, 1)))
    for node, name in enumerate(names, 20):
        with reachdb.connect(db, name) as graph:
            graph.add_node(node)
        if not recorded:  # as in format 1
            db.execute(f"COMMENT ON TABLE {name.replace('.', '_')}_index.migrations IS NULL")
    assert [set(reachdb.connect(db, name)) for name in names] == [{1, 2, 20}, {7, 8, 21}]


def test_the_applications_own_schema_is_not_taken_for_an_index(db):
    db.execute("CREATE SCHEMA edges_index; CREATE TABLE edges_index.nodes AS SELECT 'mine'")
    with reachdb.connect(db) as graph:
        graph.add_node(1)
    assert set(reachdb.connect(db)) == {1}
    assert db.sql("FROM edges_index.nodes").fetchall() == [("mine",)]


def test_times_are_ordered_whatever_the_default_order(db):
    db.execute("CREATE TABLE edges (source INT, target INT, t INT)")
    db.execute("INSERT INTO edges VALUES (1, 2, 1), (1, 2, 9), (2, 3, 2), (2, 3, 8), (3, 1, 3), (3, 1, 0)")
    assert list(reachdb.connect(db).simple_cycles(3, time="t", window=2)) == [[1, 2, 3]]


def test_keys_that_differ_in_case_stay_apart(db):
    db.execute("CREATE TABLE edges (source TEXT COLLATE NOCASE, target TEXT COLLATE NOCASE)")
    with reachdb.connect(db) as graph:
        graph.add_edges([("a", "b"), ("b", "c"), ("A", "x")])
        graph.add_node("C")
        graph.add_node("X")
        graph.remove_node("C")
        graph.publish()
    other = db.cursor()
    assert other.sql("SELECT has_path('a', 'c'), has_path('A', 'c')").fetchall() == [(True, False)]
    assert set(reachdb.connect(other.cursor(), read_only=True)) == {*"abcAxX"}
    other.execute("UPDATE edges SET source = 'B' WHERE source = 'b'")
    with pytest.raises(duckdb.Error, match="has changed"):
        other.sql("SELECT has_path('a', 'c')").fetchall()


@pytest.mark.parametrize("weight", [590.37, 0.1 + 0.2, 1e-18, 123456789012.3456])
def test_a_wide_decimal_takes_the_digits_that_were_written(db, weight):
    db.execute("CREATE TABLE edges (source INT, target INT, weight DECIMAL(38, 18))")
    graph = reachdb.connect(db)
    graph.add_edge(1, 2, weight)
    graph.add_edges([(n, 9, weight) for n in range(1001)])
    graph.set_weight(1, 2, -weight)
    assert set(db.sql("SELECT abs(weight) FROM edges").fetchall()) == {(Decimal(repr(weight)),)}
    graph.check()
    for beyond in 1e-19, 1e20:
        with pytest.raises(InputError, match="cannot hold the weight"):
            graph.add_edge(1, 2, beyond)


def test_times_of_pandas_serve_for_cycles(db):
    times = pd.to_datetime(["2024-01-01", "2024-01-02"], utc=True).astype("datetime64[ns, UTC]")
    graph = reachdb.connect(db)
    graph.load(pd.DataFrame({"source": [1, 2], "target": [2, 1], "t": times}))
    assert list(graph.simple_cycles(3, time="t", window=timedelta(days=1))) == [[1, 2]]
    assert list(graph.simple_cycles(3, time="t", window=timedelta(hours=23))) == []


NOON = datetime(2024, 1, 5, 12, 30, tzinfo=UTC)
STORED = [
    ("TIMESTAMPTZ", "2024-01-05T12:30:00Z", "2024-01-05 12:30:00+00"),
    ("TIMESTAMPTZ", "2024-01-05T14:30:00.25+02:00", "2024-01-05 12:30:00.25+00"),
    ("TIMESTAMPTZ", "2024-01-05T07:30:00", "2024-01-05 12:30:00+00"),
    ("TIMESTAMPTZ", NOON, "2024-01-05 12:30:00+00"),
    ("TIMESTAMPTZ_NS", "2024-01-05T12:30:00.123456789Z", "2024-01-05 12:30:00.123456789+00"),
    ("TIMESTAMP", "2024-01-05T14:30:00+02:00", "2024-01-05 12:30:00"),
    ("TIMESTAMP", NOON, "2024-01-05 12:30:00"),
    ("TIMESTAMP_NS", "2024-01-05T12:30:00.123456789", "2024-01-05 12:30:00.123456789"),
    ("DATE", date(9999, 12, 31), "9999-12-31"),
    ("DATE", "2024-01-05", "2024-01-05"),
    ("DECIMAL(38, 18)", 590.37, "590.37"),
    ("SMALLINT", 7.0, "7"),
    ("TEXT", "1.50", "1.50"),
    ("TEXT", "2024-01-05T12:30:00Z", "2024-01-05T12:30:00Z"),
    ("ENUM('a', 'b')", "b", "b"),
]
REFUSED = [
    ("TIMESTAMP_S", "2024-01-05T12:30:00.5"),
    ("TIMESTAMP", "2024-01-05T12:30:00.123456789"),
    ("TIMESTAMPTZ", "2024-01-05T12:30:00.123456789Z"),
    ("DATE", NOON),
    ("DECIMAL(5, 2)", 0.125),
    ("INTEGER", 0.5),
    ("INTEGER", 2**40),
    ("INTEGER", "many"),
    ("DOUBLE", 2**60 + 1),
    ("ENUM('a', 'b')", "c"),
]


@pytest.fixture(params=["add_edge", "add_edges", "a file"])
def add(request, tmp_path):
    def add(graph, value):
        if request.param == "add_edge":
            graph.add_edge(1, 2, columns={"x": value})
        elif request.param == "add_edges":
            graph.add_edges([{"source": 1, "target": 2, "x": value}], weight=False)
        else:
            (tmp_path / "rows.csv").write_text(f"source,target,x\n1,2,{value}\n")
            graph.load(tmp_path / "rows.csv", weight=False)

    return add


def test_a_value_is_stored_as_it_is_or_refused(db, add):
    db.execute("SET TimeZone = 'America/New_York'; CREATE TABLE edges (source INT, target INT)")
    graph = reachdb.connect(db)
    for kind, value, *expected in STORED + REFUSED:
        graph.sql(f"CREATE OR REPLACE TABLE edges (source INT, target INT, x {kind})")
        if expected:
            add(graph, value)
            assert db.execute(f"SELECT x = ?::{kind} FROM edges", expected).fetchall() == [(True,)], (
                kind,
                value,
            )
        else:
            with graph.transaction(), pytest.raises(InputError, match="cannot hold"):
                add(graph, value)
            assert db.sql("FROM edges").fetchall() == []


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (2**60 + 1, 0.5),
        (0.5, 2**60 + 1),
        (1, 0.5),
        (2**63 - 1, 1),
        (date(2024, 1, 5), datetime(2024, 1, 5, 1, 2, 3, 4)),
    ],
)
def test_a_column_is_widened_only_so_that_every_value_stays(db, first, second):
    graph = reachdb.connect(db)
    for node, value in enumerate([first, second]):
        graph.load(pa.table({"source": [node], "target": [9], "weight": [1], "x": [value]}))
    stored = [x for _, x in sorted(db.sql("SELECT source, x FROM edges").fetchall())]
    assert stored == [datetime(2024, 1, 5) if type(first) is date else first, second]


def test_a_column_that_no_type_can_hold_is_refused(db):
    graph = reachdb.connect(db)
    graph.load(pa.table({"source": [1], "target": [2], "weight": [1], "x": [2**60 + 1]}))
    with pytest.raises(InputError, match="cannot hold"):
        graph.load(pa.table({"source": [1], "target": [2], "weight": [1], "x": [1e-30]}))
    assert db.sql("SELECT x FROM edges").fetchall() == [(2**60 + 1,)]


def test_a_new_column_in_the_applications_table_is_announced_or_refused(db):
    db.execute(edges("edges", (1, 2, 1)))
    graph, row = reachdb.connect(db), {"source": 3, "target": 4, "knid": "x"}
    with pytest.raises(InputError, match=r'no column "knid".*new_columns'):
        graph.add_edges([row], new_columns=False)
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning):
        graph.add_edges([row])
    assert db.sql("FROM edges").fetchall() == [(1, 2, 1)]
    with pytest.warns(UserWarning, match='new column "knid"') as warned:
        graph.add_edges([row])
    assert warned[0].filename == __file__
    assert graph.rows(3, 4)["knid"].to_pylist() == ["x"]


def test_a_second_load_of_the_same_rows_is_pointed_out():
    graph, rows = reachdb.connect(), [("a", "b", 0.5), ("a", "b", 0.5), ("b", "c", 1)]
    said = ["already" in str(graph.load(some)) for some in (rows[1:], rows, rows, [("a", "b", 2)])]
    assert said == [False, False, True, False]
    assert "already" not in str(graph.load(rows, replace=True))


DELETING = (
    "json_execute_serialized_sql(json_serialize_sql('WITH d AS (DELETE FROM edges RETURNING *) FROM d'))"
)


@pytest.mark.parametrize("way", ["directly", "in a transaction", "in a view", "in the application's macro"])
def test_a_write_on_a_connection_of_its_own_is_followed(way):
    db = duckdb.connect()
    db.execute(edges("edges", (1, 2, 1)))
    if way == "in the application's macro":
        db.execute(f"CREATE MACRO m() AS TABLE FROM {DELETING}")
    graph = reachdb.connect(db)
    if way == "in a transaction":
        with graph.transaction():
            graph.sql(f"FROM {DELETING}")
    elif way == "in a view":
        graph.sql(f"CREATE VIEW v AS FROM {DELETING}")
        graph.sql("FROM v")
    else:
        graph.sql(f"FROM {DELETING}" if way == "directly" else "FROM m()")
    assert not graph.has_path(1, 2)


@pytest.mark.parametrize("allowed", [[], ["python_enable_replacements"]])
def test_a_locked_configuration_is_no_obstacle(tmp_path, allowed):
    path = str(tmp_path / "locked.duckdb")
    with duckdb.connect(path) as db:
        db.execute(f"SET allowed_configs = {allowed}; SET lock_configuration = true")
        with reachdb.connect(db) as graph:
            graph.add_edge(1, 2)
            assert graph.sql("SELECT target FROM rows(1, 2)").to_pylist() == [{"target": 2}]
            assert graph.snapshot().has_path(1, 2)
            if allowed:
                graph.serve().close()
            else:
                with pytest.raises(reachdb.StorageError, match=r"allowed_configs = \['python_enable_repl"):
                    graph.serve()
        with reachdb.connect(path) as graph:
            assert graph.has_edge(1, 2)


def test_a_relation_is_loaded_with_the_values_that_arrow_would_alter(db):
    row = "SELECT 1 AS source, 2 AS target, '01'::BIT AS b, ['01:00:00+02'::TIMETZ] AS \"t.z\", 5::UHUGEINT AS u"
    db.execute(f"CREATE TABLE own AS {row}")
    with reachdb.connect(db, "own") as graph:
        graph.load(db.sql(row), weight=False)
        with pytest.raises(InputError, match="out of range"):
            graph.load(db.sql(row.replace("5::", f"'{2**127}'::")), weight=False)
    found = db.sql("SELECT COLUMNS(*)::VARCHAR FROM own").fetchall()
    assert found == [("1", "2", "01", "['01:00:00+02']", "5")] * 2
