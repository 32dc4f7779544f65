"""From the release's format 1 to the current one."""

import io
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import zipfile

import pytest

from reachdb import StorageError
from reachdb.storage import migrate
from released.databases import BY_NAME
from released.test_databases import assert_holds
from support import ROOT, run_sql

SAMPLE = BY_NAME["lone-node"]


def layout(path):
    return run_sql(
        path,
        """SELECT table_name, column_name, data_type FROM duckdb_columns()
           WHERE schema_name = 'edges_index' ORDER BY table_name, column_index""",
    )


def version(path):
    return run_sql(path, "SELECT max(version) FROM edges_index.migrations")[0][0]


def assert_whole(path, **options):
    with SAMPLE.connect(path, **options) as graph:
        assert_holds(graph, SAMPLE, SAMPLE.rows, SAMPLE.nodes)


def test_a_migrated_database_is_laid_out_like_a_new_one(tmp_path):
    path, new = SAMPLE.unpack(tmp_path), tmp_path / "new.duckdb"
    SAMPLE.write(SAMPLE, new)
    assert version(path) == 1
    SAMPLE.connect(path).close()
    assert layout(path) == layout(new)
    assert version(path) == version(new) == 2


@pytest.mark.parametrize("name", ["integer", "text", "payments"])
def test_the_bitmaps_of_the_release_are_used_before_and_after_the_migration(name, tmp_path):
    sample = BY_NAME[name]
    path = sample.unpack(tmp_path)
    for read_only in True, False, True:
        with sample.connect(path, read_only=read_only) as graph:
            assert graph.has_path(sample.keys[0], sample.keys[4])
            assert graph.stats()["bitmaps_computed"] == 0


def test_the_release_would_refuse_a_migrated_database(tmp_path, monkeypatch):
    path = SAMPLE.unpack(tmp_path)
    SAMPLE.connect(path).close()
    released = migrate.known_migrations()[:1]
    monkeypatch.setattr(migrate, "known_migrations", lambda: released)
    with pytest.raises(StorageError, match="format version 2, and this reachdb reads up to 1"):
        SAMPLE.connect(path, read_only=True)


OPEN_IN_THE_RELEASE = """
import os, sys, reachdb
assert reachdb.__file__.startswith(os.getcwd())
for options in {}, {"read_only": True}, {"read_only": True, "source": "target", "target": "source"}:
    try:
        reachdb.connect(sys.argv[1], **options)
    except reachdb.StorageError as error:
        print(error)
"""


def test_the_release_itself_refuses_a_file_with_a_journal(tmp_path):
    archive = subprocess.run(["git", "archive", "--format=zip", "1496ff2"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("the release is not in this checkout's history")
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(site := tmp_path.resolve() / "site")
    for folder in "api", "engine", "storage", "migrations":
        (site / folder).rename(site / "reachdb" / folder.removeprefix("api"))
    (tmp_path / "live").mkdir()
    path, pair = SAMPLE.unpack(tmp_path / "live"), SAMPLE.rows[0][:2]
    with SAMPLE.connect(path, journal=True) as graph:
        graph.remove_edge(*pair)
        killed = shutil.copytree(path.parent, tmp_path / "killed") / path.name
    command = [sys.executable, "-c", OPEN_IN_THE_RELEASE, killed]
    refusals = subprocess.run(command, cwd=site, capture_output=True, text=True, check=True).stdout
    assert refusals.count("format version 2, and this reachdb reads up to 1") == 3
    with SAMPLE.connect(killed) as graph:
        assert not graph.has_edge(*pair)


def test_a_migration_that_fails_at_its_end_leaves_format_1(tmp_path, monkeypatch):
    path = SAMPLE.unpack(tmp_path)
    before, (first, second) = layout(path), migrate.known_migrations()
    with monkeypatch.context() as patch:
        failing = second._replace(sql=second.sql + "SELECT error('at the end')")
        patch.setattr(migrate, "known_migrations", lambda: [first, failing])
        with pytest.raises(StorageError, match="at the end"):
            SAMPLE.connect(path)
    assert (layout(path), version(path)) == (before, 1)
    assert_whole(path)


def migrate_and_die(path):
    apply = migrate.apply

    def apply_and_die(*arguments):
        apply(*arguments)
        os.kill(os.getpid(), signal.SIGKILL)

    migrate.apply = apply_and_die
    SAMPLE.connect(path)


def test_a_killed_migration_leaves_format_1(tmp_path):
    path = SAMPLE.unpack(tmp_path)
    before = layout(path)
    process = multiprocessing.get_context("spawn").Process(target=migrate_and_die, args=(path,))
    process.start()
    process.join()
    assert process.exitcode == -signal.SIGKILL
    assert_whole(path, read_only=True)
    assert (layout(path), version(path)) == (before, 1)
    assert_whole(path)
