"""Reach a cluster, and make sure that it can take our tasks."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from types import ModuleType
from typing import TYPE_CHECKING, Any

from reachdb import progress
from reachdb.errors import ClusterError, InputError
from reachdb.settings import settings

if TYPE_CHECKING:
    from distributed import Client


def dask_distributed() -> ModuleType:
    try:
        import distributed
    except ImportError:
        raise ClusterError("A cluster needs Dask: pip install 'dask[distributed]'.") from None
    return distributed


@contextmanager
def connected(address: str) -> Iterator["Client"]:
    """A client of the scheduler at this address."""
    distributed = dask_distributed()
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("The scheduler's address is empty. Give one such as tcp://HOST:8786.")
    try:
        client = distributed.Client(address, timeout=settings.scheduler_timeout, set_as_default=False)
    except OSError as error:
        raise ClusterError(
            f"No scheduler answers at {address}. Check the address, or start one with `dask scheduler`."
        ) from error
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"Cannot use {address!r} as a scheduler's address: {error}") from error
    with client:
        yield client


def check_client(client: Any) -> None:
    if not isinstance(client, dask_distributed().Client):
        raise InputError(f"client must be a dask.distributed.Client, not {client!r}.")
    if client.asynchronous:
        raise InputError("client must not be asynchronous. Make one without asynchronous=True.")
    if client.status != "running":
        raise _no_scheduler()


def ready_threads(client: "Client") -> int:
    """Wait for a worker, and check that all run this version. Returns the number of their threads."""
    progress.report("Waiting for workers")
    with talking_to(client):
        try:
            client.wait_for_workers(1, timeout=settings.worker_timeout)
        except TimeoutError:
            raise ClusterError(
                f"The cluster has had no worker for {settings.worker_timeout:g} seconds. Start some with `dask worker`."
            ) from None
        installed = client.run(version, "reachdb", on_error="return")
        try:
            installed["the scheduler"] = client.run_on_scheduler(version, "reachdb")
        except ImportError as error:
            installed["the scheduler"] = error
        threads = sum(client.nthreads().values())
    ours = version("reachdb")
    for where, theirs in installed.items():
        # Any other error is that of a worker that has just died.
        if isinstance(theirs, str | ImportError) and theirs != ours:
            found = f"reachdb {theirs}" if isinstance(theirs, str) else "no reachdb"
            raise ClusterError(f"There is {found} on {where}. Install reachdb {ours} on the whole cluster.")
    return threads


@contextmanager
def talking_to(client: "Client") -> Iterator[None]:
    """Dask has many ways to say that its scheduler is gone. Make them one."""
    check_client(client)
    try:
        yield
    except (Exception, asyncio.CancelledError) as error:
        if client.status != "running" or isinstance(error, dask_distributed().comm.CommClosedError):
            raise _no_scheduler() from error
        raise


def _no_scheduler() -> ClusterError:
    return ClusterError("The client is closed or has lost its scheduler. Connect a new one, and call again.")
