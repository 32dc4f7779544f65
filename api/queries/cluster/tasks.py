"""Split work into tasks of similar cost, and have Dask run each of them.

Dask runs a dead worker's tasks again, so a task may run twice, and must then do no harm. The one
thing that it cannot make again is the work itself, which is sent anew if every copy was lost.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import numpy as np
import pyarrow as pa

from reachdb import progress
from reachdb.engine.arrays import Floats
from reachdb.errors import ClusterError
from reachdb.queries.cluster.connection import dask_distributed, ready_threads, talking_to

if TYPE_CHECKING:
    from distributed import Client

Result = TypeVar("Result")

_TASKS_OF_A_THREAD = 32  # costs are guesses, and an interruption loses the tasks under way
_MOST_SENDS_IN_VAIN = 3


class Work(Protocol):
    """Pickled once for each worker, whose threads share it."""

    stage: str
    schema: pa.Schema
    cost: Floats  # a guess for each unit

    def batches(self, start: int, stop: int) -> Iterator[pa.RecordBatch]:
        """The rows of a range of units. Reports progress often, which is where a task can be stopped."""

    def contents(self) -> Iterator[Any]:
        """Arrays and plain values that settle the rows of every unit, whatever the graph's history."""


def cuts_for(client: "Client", work: Work) -> list[int]:
    return even_cuts(work.cost, _TASKS_OF_A_THREAD * max(ready_threads(client), 1))


def even_cuts(cost: Floats, ranges: int) -> list[int]:
    """The ends of at most so many ranges of similar cost, from 0 on. There is at least one."""
    middles = cost.cumsum() - cost / 2
    inner = np.unique(middles.searchsorted(cost.sum() * np.arange(1, ranges) / ranges))
    return [0, *inner[(inner > 0) & (inner < len(cost))].tolist(), len(cost)]


def run_tasks(
    client: "Client", work: Work, task: Callable[..., Result], arguments: list[tuple[Any, ...]]
) -> list[Result]:
    """`task(work, *each)` for each of the arguments. Whatever ends this early also ends the tasks."""
    results: dict[int, Result] = {}
    in_vain = 0
    while (before := len(results)) < len(arguments):
        if in_vain == _MOST_SENDS_IN_VAIN:
            raise _dying_workers()
        ready_threads(client)
        with talking_to(client):
            for number, result in _attempt(client, work, task, arguments, set(results)):
                results[number] = result
        in_vain = in_vain + 1 if len(results) == before else 0
    return [results[number] for number in range(len(arguments))]


def _attempt(
    client: "Client",
    work: Work,
    task: Callable[..., Result],
    arguments: list[tuple[Any, ...]],
    done: set[int],
) -> Iterator[tuple[int, Result]]:
    """Send the work and run the tasks not yet done. Those that Dask gives up for lost are left out."""
    distributed, finished = dask_distributed(), len(done)
    numbers = [number for number in range(len(arguments)) if number not in done]
    progress.report("Sending the graph")
    try:
        (sent,) = client.scatter([work], broadcast=True, hash=False)
    except OSError:  # a worker died as it took its copy, or the next attempt finds the scheduler gone
        return
    futures = {}
    try:
        for number in numbers:
            with suppress(CancelledError):
                futures[client.submit(_stoppable, task, sent, *arguments[number], pure=False)] = number
        progress.report(work.stage, finished, len(arguments))
        for future in distributed.as_completed(futures, loop=client.loop):
            with suppress(CancelledError):
                yield futures[future], future.result()
                progress.report(work.stage, finished := finished + 1, len(arguments))
    except distributed.KilledWorker as error:
        raise _dying_workers() from error
    finally:
        for future in [*futures, sent]:
            future.release()


def _stoppable(task: Callable[..., Result], *arguments: Any) -> Result:
    """Run a task on a worker. Dask cannot stop one that has begun, but marks it once nobody waits for it."""
    worker = dask_distributed().get_worker()
    record = worker.state.tasks.get(worker.get_current_task())

    def stop_if_unwanted(*_: object) -> None:
        if record is None or record.state == "cancelled":
            raise ClusterError("The job was stopped.")

    token = progress.listener.set(stop_if_unwanted)
    try:
        return task(*arguments)
    finally:
        progress.listener.reset(token)


def _dying_workers() -> ClusterError:
    return ClusterError(
        "Workers keep dying on this job, most likely for lack of memory: each needs a whole copy of the "
        "pruned graph. Run fewer workers with more threads and a higher --memory-limit."
    )
