import os
import sqlite3
import subprocess
import sys

import duckdb
import pytest

from reachdb import StorageError, connect
from reachdb.descriptors import is_open_database, is_open_here
from reachdb.errors import InputError
from reachdb.ingest import ReadOptions, read_edges

pytestmark = pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="locks belong to handles here")


def test_a_file_is_open_under_each_of_its_names(tmp_path):
    path, soft, hard = (tmp_path / name for name in ("file", "soft", "hard"))
    with open(path, "w"):
        soft.symlink_to(path)
        hard.hardlink_to(path)
        assert all(map(is_open_here, (path, soft, hard)))
        assert not is_open_database(path)
    assert not any(map(is_open_here, (path, soft, hard, tmp_path, tmp_path / "absent", "a\0b")))


def test_sqlite_keeps_locks_on_two_files(tmp_path):
    connection = sqlite3.connect(tmp_path / "s")
    connection.executescript("PRAGMA journal_mode = WAL; CREATE TABLE t (a)")
    assert is_open_database(tmp_path / "s")
    assert is_open_database(tmp_path / "s-shm")
    connection.close()
    assert not is_open_database(tmp_path / "s")


def test_loading_an_open_database_is_refused_and_its_lock_holds(tmp_path):
    path, link = tmp_path / "g.duckdb", tmp_path / "edges.csv"
    probe = "import fcntl, sys; fcntl.lockf(open(sys.argv[1], 'r+'), fcntl.LOCK_EX | fcntl.LOCK_NB)"
    with duckdb.connect(path):
        link.symlink_to(path)
        for data in (path, link):
            with pytest.raises(InputError, match="a database that this process has open"):
                read_edges(data, ReadOptions(), None)
        assert (
            b"BlockingIOError"
            in subprocess.run([sys.executable, "-c", probe, path], capture_output=True).stderr
        )


def test_a_csv_file_that_the_application_has_open_loads(tmp_path):
    with open(tmp_path / "edges.csv", "w+") as file:
        print("1,2", file=file, flush=True)
        assert read_edges(file.name, ReadOptions(), None).report.edges == 1


def test_opening_a_file_in_two_modes_names_the_cause(tmp_path):
    with connect(tmp_path / "g.db") as graph:
        with pytest.raises(StorageError, match=r"already has .* open with another read_only"):
            connect(tmp_path / "g.db", read_only=True)
        graph.add_edge(1, 2)
