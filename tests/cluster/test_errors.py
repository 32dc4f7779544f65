"""What goes wrong around a cluster is named, and leaves nothing half written."""

import os
import sys
from types import SimpleNamespace

import pytest

from reachdb import ClusterError, InputError, StorageError
from reachdb.queries.cluster import connection, parts, tasks
from reachdb.settings import settings
from reachdb.storage.part_folder import PartFolder
from support import graph_of


@pytest.fixture
def ring():
    return graph_of("a>b b>c c>a")


def test_a_missing_extra_is_named(ring, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ClusterError, match=r"pip install 'dask\[distributed\]'"):
        ring.count_cycles(3, client=object())


def test_an_address_is_not_a_client(ring, tmp_path, closed_address):
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match=r"must be a dask\.distributed\.Client"):
        ring.write_cycles(tmp_path / "out", 3, client=closed_address)
    assert os.listdir(tmp_path) == []


def test_a_cluster_without_workers(ring, client_without_workers, monkeypatch, tmp_path):
    monkeypatch.setattr(settings, "worker_timeout", 0.2)
    with pytest.raises(ClusterError, match="no worker"):
        ring.write_cycles(tmp_path / "out", 3, client=client_without_workers)
    assert os.listdir(tmp_path) == []


def test_a_closed_client(ring, client_without_workers):
    client_without_workers.close()
    with pytest.raises(ClusterError, match="closed or has lost its scheduler"):
        ring.count_cycles(3, client=client_without_workers)


def test_a_scheduler_that_ends_in_mid_job(client_without_workers, after_tasks):
    cluster = client_without_workers.cluster
    cluster.scale(1)
    graph = graph_of([(u, v) for u in range(30) for v in range(30)])
    after_tasks(0, lambda: cluster.sync(cluster.scheduler.close))
    with pytest.raises(ClusterError, match="lost its scheduler"):
        graph.count_cycles(20, client=client_without_workers)
    with pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        client_without_workers.close(timeout=5)
        cluster.close()  # which would otherwise call its scheduler for half a minute


def test_workers_of_another_version(ring, client, monkeypatch):
    here = os.getpid()
    monkeypatch.setattr(connection, "version", lambda _: "2.0" if os.getpid() == here else "1.0")
    with pytest.raises(ClusterError, match=r"reachdb 1\.0 on tcp://127\.0\.0\.1.*Install reachdb 2\.0"):
        ring.count_cycles(3, client=client)


def test_a_task_that_keeps_killing_its_worker(client, monkeypatch):
    monkeypatch.setattr(client.cluster.scheduler, "allowed_failures", 0)
    with pytest.raises(ClusterError, match="Workers keep dying"):
        tasks.run_tasks(client, SimpleNamespace(stage=""), lambda _: os._exit(1), [()])


def test_a_folder_that_a_worker_cannot_see(client, tmp_path):
    with pytest.raises(ClusterError, match="a folder that all machines share"):
        client.submit(parts._write_part, None, PartFolder(tmp_path / "elsewhere", ""), 0, 0, 0).result()


def test_other_files_are_never_mixed_with_parts(ring, client, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="holds other files"):
        ring.write_cycles(tmp_path, 3, client=client)
    with pytest.raises(InputError, match="is a file"):
        ring.write_cycles(tmp_path / "notes.txt", 3, client=client)
    with pytest.raises(StorageError, match="Cannot create"):
        ring.write_cycles(tmp_path / "absent" / "out", 3, client=client)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
