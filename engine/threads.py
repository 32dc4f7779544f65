"""Run a long job on all cores, in slices short enough for Ctrl-C to be heard between them."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar

from reachdb.settings import settings

T = TypeVar("T")

_SLICE_SECONDS = 0.02


def core_count() -> int:
    """The number of cores that this process may use."""
    if settings.cores:
        return settings.cores
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_in_slices(count: int, work: Callable[[int, int, int], object], first_slice: int = 16) -> None:
    """Call `work(worker, start, stop)` until the slices cover `range(count)`.

    `worker` is below `core_count()`, and no two slices run at once with the same one. The calling
    thread is worker 0; the others start only once the job has proved long. All have ended when
    this returns or raises.
    """
    if count <= first_slice:
        work(0, 0, count)
    else:
        _Job(count, work, first_slice).run()


class Task(Generic[T]):
    """Work that one thread runs, and whose outcome another takes once it has ended."""

    def __init__(self, work: Callable[[], T]) -> None:
        self._work = work
        self._failure: BaseException | None = None
        self.has_ended = False

    def run(self) -> None:
        try:
            self._result = self._work()
        except BaseException as error:
            self._failure = error
        del self._work  # which may hold on to the task's owner
        self.has_ended = True

    def result(self) -> T:
        if self._failure:
            raise self._failure
        return self._result


@contextmanager
def beside(work: Callable[[], T], worth_a_thread: bool) -> Iterator[Task[T]]:
    """Run `work` while the block runs, or else before it. It has ended when the block is left."""
    task = Task(work)
    if not worth_a_thread or core_count() == 1:
        task.run()
        task.result()
        yield task
        return
    helper = threading.Thread(target=task.run, name="reachdb")
    helper.start()
    try:
        yield task
    finally:
        if interruption := wait_for(helper):
            raise interruption


def wait_for(helper: threading.Thread) -> KeyboardInterrupt | None:
    """Not even Ctrl-C may leave a kernel running on arrays that the caller goes on to change. Returns that."""
    interruption = None
    while helper.is_alive():
        try:
            helper.join()
        except KeyboardInterrupt as error:
            interruption = error
    return interruption


class _Job:
    def __init__(self, count: int, work: Callable[[int, int, int], object], size: int) -> None:
        self._count, self._work, self._size = count, work, size
        self._next = 0
        self._cores = core_count()
        self._lock = threading.Lock()
        self._failure: BaseException | None = None

    def run(self) -> None:
        helpers = []
        try:
            began = time.perf_counter()
            while time.perf_counter() - began < settings.seconds_worth_a_thread:
                if not self._run_slice(0):
                    return
            for worker in range(1, self._cores):
                helpers.append(threading.Thread(target=self._drain, args=(worker,), name="reachdb"))
                helpers[-1].start()
            self._drain(0)
        except BaseException as error:
            self._failure = error
        for helper in helpers:
            self._failure = wait_for(helper) or self._failure
        if self._failure:
            raise self._failure

    def _drain(self, worker: int) -> None:
        try:
            while self._run_slice(worker):
                pass
        except BaseException as error:
            self._failure = error

    def _run_slice(self, worker: int) -> bool:
        with self._lock:
            start = self._next
            if start == self._count or self._failure:
                return False
            fair_share = max((self._count - start) // (2 * self._cores), self._size // 8, 1)
            stop = self._next = min(start + min(self._size, fair_share), self._count)
        began = time.perf_counter()
        self._work(worker, start, stop)
        rate = (stop - start) / max(time.perf_counter() - began, 1e-9)
        self._size = max(1, min(4 * self._size, int(rate * _SLICE_SECONDS)))
        return True
