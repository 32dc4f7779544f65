import socket
from contextlib import contextmanager

import pytest

from reachdb import progress


@contextmanager
def local_client(workers, threads=1):
    """A client of worker processes, with no dashboard, that listen on 127.0.0.1 alone."""
    distributed = pytest.importorskip("distributed")
    dask = pytest.importorskip("dask")
    with (
        # By default a worker is given up if it is down 15 seconds after a kill, as it is if killed again then.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=threads,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            silence_logs="CRITICAL",
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="package")
def shared_client():
    with local_client(workers=2, threads=2) as client:
        yield client


@pytest.fixture
def client(shared_client):
    """Two workers, which a test may kill: their nannies start others."""
    shared_client.wait_for_workers(2, timeout=120)
    return shared_client


@pytest.fixture
def client_without_workers():
    with local_client(workers=0) as client:
        yield client


@pytest.fixture
def closed_address():
    """A port that is ours for the test, and on which nothing listens."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{reserved.getsockname()[1]}"


@pytest.fixture
def after_tasks():
    """`after_tasks(n, action)` acts once, when the caller hears that n tasks are finished. Returns all it hears."""

    def after_tasks(count, action):
        heard, pending = [], [action]

        def hear(stage, done, total):
            heard.append(stage)
            if stage in ("Finding cycles", "Looking through") and done == count and pending:
                pending.pop()()

        progress.listener.set(hear)
        return heard

    yield after_tasks
    progress.listener.set(None)
