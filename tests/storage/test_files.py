import subprocess
import sys

import pyarrow as pa
import pytest

import reachdb
from reachdb import StorageError
from reachdb.storage import migrate
from support import graph_of, run_sql


@pytest.fixture
def path(tmp_path):
    graph_of("a>b b>c", database=tmp_path / "g.duckdb").close()
    return tmp_path / "g.duckdb"


@pytest.fixture
def next_release(monkeypatch):
    """Pretend that this release has further migrations."""
    known = migrate.known_migrations()

    def add(*scripts):
        more = [migrate.Migration(len(known) + 1 + n, f"step {n}", sql) for n, sql in enumerate(scripts)]
        monkeypatch.setattr(migrate, "known_migrations", lambda: known + more)
        return len(known)

    return add


def versions(path):
    return [version for (version,) in run_sql(path, "SELECT version FROM edges_index.migrations ORDER BY 1")]


def test_each_migration_is_applied_and_recorded_once(path):
    reachdb.connect(path).close()
    assert versions(path) == list(range(1, len(migrate.known_migrations()) + 1))


def test_a_failed_migration_leaves_no_trace_and_can_run_again(path, next_release):
    first, second = "CREATE TABLE {index}.one (n INT)", "CREATE TABLE {index}.two (n INT);"
    current = next_release(first, second + "SELECT error('half way')")
    with pytest.raises(StorageError, match="half way"):
        reachdb.connect(path)
    assert versions(path)[-1] == current + 1
    assert run_sql(path, "SELECT table_name FROM duckdb_tables() WHERE table_name IN ('one', 'two')") == [
        ("one",)
    ]

    next_release(first, second)
    with reachdb.connect(path) as graph:
        assert graph.has_path("a", "c")
    assert versions(path)[-1] == current + 2


def test_an_older_format_is_not_migrated_by_a_reader(path, next_release):
    current = next_release("CREATE TABLE {index}.one (n INT)")
    with reachdb.connect(path, read_only=True) as graph:
        assert graph.has_path("a", "c")
    assert versions(path)[-1] == current


@pytest.mark.parametrize("read_only", [False, True])
def test_a_newer_format_is_refused_and_left_untouched(path, read_only):
    run_sql(path, "INSERT INTO edges_index.migrations VALUES (999, 'future', now())")
    before = path.read_bytes()
    with pytest.raises(StorageError, match=r"format version 999.*Upgrade reachdb"):
        reachdb.connect(path, read_only=read_only)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"source,target\na,b\n",
        lambda content: b"",
        lambda content: content[:5000],
        lambda content: content[: len(content) // 2],
        lambda content: content[:20_000] + bytes(byte ^ 1 for byte in content[20_000:]),
    ],
    ids=["text", "empty", "headless", "truncated", "scrambled"],
)
def test_a_damaged_file_is_an_error_and_stays_as_it_is(path, damage):
    path.write_bytes(content := damage(path.read_bytes()))
    with pytest.raises(StorageError):
        reachdb.connect(path)
    assert path.read_bytes() == content


def test_a_file_that_another_process_holds_is_an_error(path):
    hold = "import duckdb, sys; c = duckdb.connect(sys.argv[1]); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold, path], **pipes) as other:
        other.stdout.readline()
        with pytest.raises(StorageError, match="locked"):
            reachdb.connect(path)
        other.communicate(b"\n")


def test_reading_creates_no_file(tmp_path):
    with pytest.raises(StorageError, match="no database"):
        reachdb.connect(tmp_path / "absent", read_only=True)
    assert not list(tmp_path.iterdir())


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(StorageError, match="absent"):
        reachdb.connect(tmp_path / "absent" / "g.duckdb")


def test_a_read_only_graph_refuses_every_write(path):
    before = path.read_bytes()
    with reachdb.connect(path, read_only=True) as graph:
        for write in (
            lambda: graph.add_edge("x", "y"),
            lambda: graph.set_weight("a", "b", 2),
            lambda: graph.remove_node("a"),
            lambda: graph.load([("x", "y")]),
            lambda: graph.transaction().__enter__(),
        ):
            with pytest.raises(StorageError, match="read_only"):
                write()
        graph.build_index()
        graph.refresh()
        assert graph.distance("a", "c") == 2
    assert path.read_bytes() == before


def test_a_closed_graph_says_so(diamond):
    diamond.close()
    diamond.close()
    for use in (lambda: diamond.has_path("a", "b"), lambda: diamond.add_edge("a", "b"), diamond.stats):
        with pytest.raises(StorageError, match="closed"):
            use()


def test_two_graphs_on_one_table_in_one_process_leave_a_true_index(path):
    with reachdb.connect(path) as one, reachdb.connect(path) as other:
        one.add_edge("c", "x")
        other.add_edge("y", "a")
        other.build_index()
        one.add_node("z")
        one.descendants("a")
    with reachdb.connect(path) as graph:
        graph.check()
        assert graph.distance("y", "x") == 4
        assert set(graph) == set("abcxyz")


def test_a_load_lets_go_of_its_input_before_the_commit():
    graph, before = reachdb.connect(), pa.total_allocated_bytes()
    with graph.transaction():
        graph.load(pa.table({"source": range(100_000), "target": range(1, 100_001)}))
        assert pa.total_allocated_bytes() - before < 100_000
