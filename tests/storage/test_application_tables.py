import uuid

import duckdb
import pytest

import reachdb
from reachdb import InputError, StorageError
from support import counting, rows_in


@pytest.fixture
def connection():
    with duckdb.connect() as connection:
        yield connection


@pytest.fixture
def roads(connection):
    connection.execute(
        """CREATE TABLE roads (name VARCHAR, a VARCHAR, b VARCHAR, km DOUBLE, open BOOLEAN DEFAULT true);
           INSERT INTO roads VALUES ('M1', 'x', 'y', 5, false), ('M2', 'y', 'z', 7, false)"""
    )
    return reachdb.connect(connection, "roads", "a", "b", "km")


def test_other_columns_survive_every_write(connection, roads):
    roads.set_weight("x", "y", 6)
    roads.set_weights(["y"], ["z"], [8])
    with roads.transaction():
        roads.add_edge("x", "y", 1)
        roads.add_edges([("z", "w", 2)])
        roads.remove_edge("z", "w")
    roads.load([("z", "v", 3)])
    roads.build_index()
    assert connection.sql("FROM roads ORDER BY ALL").fetchall() == [
        ("M1", "x", "y", 6, False),
        ("M2", "y", "z", 8, False),
        (None, "x", "y", 1, True),
        (None, "z", "v", 3, True),
    ]


def test_the_connection_stays_open_and_the_columns_are_remembered(connection, roads):
    roads.close()
    assert reachdb.connect(connection, "roads").distance("x", "z") == 12


def test_other_columns_of_an_indexed_table_can_only_be_read(connection, roads):
    with pytest.raises(InputError, match="read_only=True"):
        reachdb.connect(connection, "roads", "b", "a", "km")
    assert reachdb.connect(connection, "roads", "b", "a", "km", read_only=True).distance("z", "x") == 12


def test_a_missing_column_is_named_beside_those_there_are(connection):
    connection.execute("CREATE TABLE edges (a INT, b INT)")
    with pytest.raises(InputError, match=r'no column "source".*"a", "b"'):
        reachdb.connect(connection)
    assert connection.sql("FROM duckdb_schemas() WHERE schema_name = 'edges_index'").fetchall() == []


def test_names_stay_text(connection):
    names = ['t"; DROP TABLE kept; --', "s'{index}\n", 'order"', "$1 ? %s"]
    connection.execute("CREATE TABLE kept (n INT)")
    with reachdb.connect(connection, *names) as graph:
        graph.load([("a", "b", 1), ("b", "c", 1)])
        graph.set_weight("a", "b", 2)
        graph.remove_edge("b", "c")
    with reachdb.connect(connection, names[0]) as graph:
        assert (graph.distance("a", "b"), len(graph), graph.stats()["edges"]) == (2, 3, 1)
    assert connection.sql("FROM kept").fetchall() == []


def test_a_table_in_another_schema(connection):
    connection.execute(
        "CREATE SCHEMA app; CREATE TABLE app.edges AS SELECT 1 source, 2 target, 3.5::DOUBLE weight"
    )
    reachdb.connect(connection).add_edge(8, 9)
    reachdb.connect(connection, "app.edges").add_edge(2, 3)
    assert rows_in(connection, "app.edges") == [(1, 2, 3.5), (2, 3, 1)]
    assert rows_in(connection) == [(8, 9, 1)]


def test_a_view_can_be_read(connection):
    connection.execute("CREATE VIEW edges AS SELECT n AS source, n + 1 AS target FROM range(5) t(n)")
    with pytest.raises(InputError, match="read_only=True"):
        reachdb.connect(connection)
    assert reachdb.connect(connection, read_only=True).distance(0, 5) == 5


def test_uuid_keys(connection):
    a, b, c = (uuid.UUID(int=n << 125) for n in (1, 5, 3))
    connection.execute("CREATE TABLE edges (source UUID, target UUID, weight DOUBLE)")
    connection.execute("INSERT INTO edges VALUES (?, ?, 1)", [a, b])
    with reachdb.connect(connection) as graph:
        graph.add_edges([(b, c, 2)])
        graph.set_weight(str(a), b, 3)
        with pytest.raises(InputError, match="uuid keys"):
            graph.add_edge("not one", a)
    with reachdb.connect(connection) as graph:
        assert graph.shortest_path(a, c) == [a, b, c]
        assert graph.distances([a], [c]).tolist() == [5]
        assert graph.stats()["bitmaps_computed"] <= 3


def test_without_a_weight_column_every_weight_is_one(connection):
    connection.execute("CREATE TABLE edges AS SELECT 1 AS source, 2 AS target")
    graph = reachdb.connect(connection)
    graph.add_edge(2, 3)
    with pytest.raises(InputError, match="no weight column"):
        graph.set_weight(1, 2, 5)
    assert graph.distance(1, 3) == 2


@pytest.mark.parametrize(
    ("kind", "fits", "lost"), [("INTEGER", 3, 2.5), ("DECIMAL(6, 2)", 0.07, 0.075), ("FLOAT", 0.1, 1e300)]
)
def test_a_narrow_weight_column_never_rounds_in_silence(connection, kind, fits, lost):
    connection.execute(f"CREATE TABLE edges (source INT, target INT, weight {kind})")
    graph = reachdb.connect(connection)
    graph.add_edge(1, 2, fits)
    with pytest.raises(InputError, match="cannot hold the weight"):
        graph.set_weight(1, 2, lost)
    assert graph.distance(1, 2) == pytest.approx(fits)
    graph.check()


def test_a_constraint_of_the_application_fails_the_whole_transaction(connection):
    connection.execute(
        "CREATE TABLE edges (source TINYINT, target TINYINT, weight DOUBLE CHECK (weight > 0))"
    )
    graph = reachdb.connect(connection)
    graph.add_edge(1, 2)
    for bad in (2, 3, -1), (2, 300, 1):
        with pytest.raises(StorageError), graph.transaction():  # noqa: PT012
            graph.set_weight(1, 2, 9)
            graph.add_edge(*bad)
        assert (set(graph), graph.distance(1, 2)) == ({1, 2}, 1)
        graph.check()


@pytest.mark.parametrize("row", ["NULL, 2, 1", "1, NULL, 1", "1, 2, NULL", "1, 2, 'nan'", "1, 2, 'inf'"])
def test_a_bad_row_in_the_table_is_named(connection, row):
    graph = reachdb.connect(connection)
    graph.add_edge(5, 6)
    connection.execute(f"INSERT INTO edges VALUES ({row})")
    for read in graph.refresh, lambda: reachdb.connect(connection):
        with pytest.raises(InputError, match="cannot hold the row"):
            read()
    assert set(graph) == {5, 6}


def test_refresh_applies_only_the_difference(connection):
    graph = reachdb.connect(connection)
    graph.load([(n, n + 1, 1) for n in range(1000)])
    with counting(graph) as work:
        connection.execute("UPDATE edges SET weight = 2")
        graph.refresh()
        assert graph.distance(0, 1000) == 2000
    assert work["bitmaps_computed"] == work["components_recomputed"] == 0
    with counting(graph) as work:
        connection.execute("INSERT INTO edges VALUES (3, -1, 1)")
        graph.refresh()
        assert graph.distance(0, -1) == 7
    assert work["bitmaps_computed"] <= 5


def test_check_finds_a_write_behind_the_graphs_back(connection, roads):
    connection.execute("DELETE FROM roads WHERE name = 'M1'")
    with pytest.raises(reachdb.ReachDBError, match=r"\('x', 'y'\).*refresh"):
        roads.check()


def test_inside_the_applications_transaction_reads_work_and_writes_are_refused(connection, roads):
    connection.execute("BEGIN; CREATE TABLE notes AS SELECT 1")
    assert roads.distance("x", "z") == 12
    for write in lambda: roads.set_weight("x", "y", 1), roads.refresh, lambda: roads.load([("p", "q")]):
        with pytest.raises(StorageError, match="did not open"):
            write()
    connection.execute("COMMIT")
    assert connection.sql("FROM notes").fetchall() == [(1,)]
    roads.check()


def test_the_applications_statements_share_the_fate_of_the_graphs_transaction(connection, roads):
    connection.execute("CREATE TABLE notes (note VARCHAR)")
    with roads.transaction():
        roads.set_weight("x", "y", 1)
        connection.execute("INSERT INTO notes VALUES ('kept')")
    with pytest.raises(StorageError), roads.transaction():  # noqa: PT012
        roads.set_weight("x", "y", 2)
        connection.execute("INSERT INTO notes VALUES ('lost')")
        with pytest.raises(duckdb.Error):
            connection.execute("SELECT error('swallowed')")
    assert connection.sql("FROM notes").fetchall() == [("kept",)]
    assert roads.distance("x", "y") == 1


@pytest.mark.parametrize("ending", ["COMMIT", "ROLLBACK"])
def test_ending_the_graphs_transaction_by_hand_is_an_error_that_leaves_it_consistent(
    connection, roads, ending
):
    with pytest.raises(StorageError, match="ended the graph's transaction"), roads.transaction():  # noqa: PT012
        roads.add_edges([(f"n{n}", "x") for n in range(2000)])
        roads.set_weight("x", "y", 1)
        connection.execute(ending)
    roads.check()
    with pytest.raises(StorageError, match="ended the graph's transaction"), roads.transaction():  # noqa: PT012
        roads.set_weight("x", "y", 1)
        roads.check()
        connection.execute(ending)
    roads.check()
