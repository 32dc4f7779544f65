"""What each kind of opening makes of a journal that a killed writer left."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import duckdb
import pytest

import reachdb
from reachdb import StorageError
from reachdb.server.client import find_server
from support import rows_in, run_sql

AFTER = [(1, 2, 5, 1, "cash"), (1, 2, 8, 2, "wire"), (2, 5, 3, 7, "wire"), (2, 5, 4, None, "cash")]


@pytest.fixture
def left(graph, killed):
    graph.set_weight(1, 2, 6, where={"id": 2})
    graph.add_edge(2, 5, 1, columns={"id": 7})
    graph.add_edge(2, 5, 1, columns={"kind": "cash"})
    with graph.transaction():
        graph.set_weight(1, 2, 8, where={"weight": 6})
        graph.set_weight(2, 5, 3, where={"kind": "wire"})
        graph.set_weight(2, 5, 4, where={"id": None})
        graph.add_edge(8, 8)
    graph.remove_node(3)
    graph.remove_node(8)
    graph.add_node(9)
    return killed()


def files(path):
    return {file.name: file.read_bytes() for file in path.parent.iterdir()}


def journal_of(path):
    return {name: content for name, content in files(path).items() if ".journal" in name}


def as_rows(table):
    return sorted((tuple(row.values()) for row in table.to_pylist()), key=lambda row: row[:3])


def assert_is_after(graph):
    assert set(graph) == {1, 2, 4, 5, 9}
    assert (graph.distance(1, 5), graph.has_path(2, 4)) == (8, False)
    assert as_rows(graph.rows(1, 2)) + as_rows(graph.rows(2, 5)) == as_rows(graph.sql("FROM edges")) == AFTER
    graph.check()


@pytest.mark.parametrize("journal", [False, True])
def test_a_writer_folds_it_once(left, journal):
    for _ in range(2):
        with reachdb.connect(left, journal=journal) as graph:
            assert run_sql(left, "FROM edges ORDER BY ALL") == AFTER
            assert_is_after(graph)
        assert list(files(left)) == [left.name]


def test_a_reader_sees_it_and_changes_no_byte(left):
    before = files(left)
    with reachdb.connect(left, read_only=True) as graph:
        for step in graph.refresh, graph.build_index, lambda: graph.connection:
            assert_is_after(graph)
            step()
        assert graph.connection.sql("FROM edges ORDER BY ALL").fetchall() == AFTER
    assert files(left) == before


def test_a_reader_sees_it_under_every_name_and_through_a_server(graph, killed):
    graph.sql("CREATE VIEW heavy AS FROM edges WHERE weight > 6")
    graph.set_weight(2, 3, 7)
    with (
        reachdb.connect(left := killed(), read_only=True) as reader,
        reader.serve(),
        find_server(left) as client,
    ):
        catalog = reader.sql("SELECT current_database()")[0][0].as_py()
        for name in "edges", "main.edges", "heavy", f'"{catalog}".EDGES', f'"{catalog}" . main."edges"':
            query = f"SELECT 'é' AS e, max({name}.weight) AS w, '{len(name)} x.edges' AS text FROM {name}"
            for answer in reader.sql(query), client.sql(query).read_all():
                assert answer.to_pylist() == [{"e": "é", "w": 7, "text": f"{len(name)} x.edges"}], name


def test_a_reader_of_other_columns_or_another_table_sees_it(left):
    run_sql(left, "CREATE TABLE other AS SELECT 1 AS source, 2 AS target; CREATE VIEW v AS FROM edges")
    with reachdb.connect(left, source="target", target="source", read_only=True) as backwards:
        assert backwards.distance(5, 1) == 8
        assert backwards.sql("SELECT count(*) FROM rows(5, 2)")[0][0].as_py() == 2
    with reachdb.connect(left, "v", read_only=True) as on_view:
        assert on_view.distance(1, 5) == 8
    for read_only in True, False:
        with reachdb.connect(left, "other", read_only=read_only) as other:
            assert as_rows(other.sql("FROM edges")) == AFTER
    assert list(files(left)) == [left.name]


def test_readers_and_then_a_writer_on_the_applications_connection(left):
    with duckdb.connect(left) as connection:
        stored = rows_in(connection)
        with reachdb.connect(connection, read_only=True) as first:
            with reachdb.connect(connection, read_only=True, prefix="second_") as second:
                assert_is_after(second)
            assert connection.sql("FROM edges ORDER BY ALL").fetchall() == AFTER
        assert rows_in(connection) == stored
        with reachdb.connect(connection, read_only=True) as first, reachdb.connect(left) as writer:
            assert_is_after(writer)
            assert as_rows(first.sql("FROM edges")) == AFTER
            first.refresh()
            assert_is_after(first)


def assert_refused(path, reason):
    before = journal_of(path)
    for options in {"read_only": True}, {}, {"journal": True}:
        with pytest.raises(StorageError, match=f"{reason}.*left as it is"):
            reachdb.connect(path, **options)
    assert journal_of(path) == before


def put_back(path, journal):
    for name, content in journal.items():
        path.with_name(name).write_bytes(content)


def test_that_of_another_database_is_refused(left, path, graph):
    graph.close()
    put_back(path, journal_of(left))
    assert_refused(path, "another database")
    path.unlink()
    with pytest.raises(StorageError, match="another database"):
        reachdb.connect(path)


@pytest.mark.parametrize("between", ["SELECT 1", "UPDATE edges SET id = 0"])
def test_a_restored_backup_refuses_a_later_journal(graph, killed, between):
    backup = killed()
    if between == "SELECT 1":
        graph.add_edge(4, 5)
    graph.sql(between)
    graph.add_edge(5, 6)
    put_back(backup, journal_of(killed()))
    assert_refused(backup, "another moment")


def test_a_database_that_went_on_without_it_refuses_it(left):
    journal = journal_of(left)
    for name in journal:
        left.with_name(name).unlink()
    with reachdb.connect(left) as graph:
        assert set(graph) == {1, 2, 3, 4}
    put_back(left, journal)
    assert_refused(left, "another moment")


@pytest.mark.parametrize("statement", ["DELETE FROM edges WHERE id = 2", "ALTER TABLE edges DROP kind"])
def test_it_is_refused_if_another_client_took_what_it_changes(left, statement):
    run_sql(left, statement)
    assert_refused(left, "another client has changed")


def test_it_is_folded_into_rows_that_another_client_has_moved_and_added_to(left):
    run_sql(left, "CREATE OR REPLACE TABLE edges AS FROM edges ORDER BY id DESC")
    run_sql(
        left, "ALTER TABLE edges ALTER kind SET DEFAULT 'wire'; INSERT INTO edges VALUES (8, 3, 1, 9, NULL)"
    )
    with reachdb.connect(left) as graph:
        assert as_rows(graph.sql("FROM edges")) == [*AFTER, (8, 3, 1, 9, None)]
        graph.check()


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        ("UPDATE records SET body = replace(body, '8.0', '9.0')", "damaged at record 4"),
        ("DELETE FROM records WHERE number = 2", "another moment"),
        ("DELETE FROM header", "damaged"),
        ("DROP TABLE records", "cannot be read"),
        ("PRAGMA application_id = 0", "no journal"),
    ],
)
def test_a_damaged_one_is_refused(left, damage, reason):
    with closing(sqlite3.connect(f"{left}.journal", isolation_level=None)) as connection:
        connection.execute(damage)
    assert_refused(left, reason)


def test_another_file_of_its_name_is_left_alone(path):
    Path(f"{path}.journal").write_text("Dear diary, today I indexed a graph.")
    assert_refused(path, "cannot be read")


def test_a_torn_last_record_is_dropped_whole(left):
    log = Path(f"{left}.journal-wal")
    log.write_bytes(log.read_bytes()[:-100])
    with reachdb.connect(left) as graph:
        assert set(graph) == {1, 2, 4, 5}


def test_it_is_found_through_a_link_and_after_a_move(left, tmp_path):
    moved = Path(shutil.move(left.parent, tmp_path / "moved")) / left.name
    (link := tmp_path / "link.duckdb").symlink_to(moved)
    with reachdb.connect(link) as graph:
        assert_is_after(graph)


def test_a_snapshot_of_a_read_only_opening_shows_the_records_in_sql(left):
    with reachdb.connect(left, read_only=True) as graph, graph.snapshot() as snapshot:
        assert as_rows(snapshot.sql("FROM edges")) == AFTER
        assert as_rows(snapshot.view({"kind": "wire"}).sql("FROM edges")) == AFTER[1:3]
        with graph.what_if():
            graph.remove_node(1)
            supposed = graph.snapshot()
        assert as_rows(supposed.sql("FROM edges")) == AFTER[2:]
        assert as_rows(graph.sql("FROM edges")) == AFTER
