"""How threads share the graphs of one connection: one at a time, in the order in which they asked.

Queries complete the index as they go, so even they need the graph to themselves. Parallel work
happens inside a batch call instead.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import wraps
from threading import get_ident
from typing import Any, TypeVar, cast

Method = TypeVar("Method", bound=Callable[..., Any])

_POLL_SECONDS = 0.05  # Ctrl-C can strike between a release and its notice, and Windows interrupts no wait


class GraphLock:
    """Two reentrant locks, taken in this order.

    The write lock keeps other threads away from uncommitted work, and is held for a whole transaction.
    It is a queue of threads, whose first holds it. Joining the queue and becoming known as its holder
    are thus one step, which no Ctrl-C can split, and a busy thread cannot overtake one that waits.

    `engine` guards the arrays, and is held for one call. A SQL function runs on a DuckDB thread on
    behalf of the thread that has the write lock, so it takes `engine` alone.
    """

    def __init__(self) -> None:
        self.queue: list[int] = []
        self.engine = threading.RLock()
        self.after_release: dict[int, Callable[[], None]] = {}  # by thread: what it does once it has let go
        self._moved = threading.Condition()

    @property
    def contended(self) -> bool:
        return len(self.queue) > 1

    def held(self) -> AbstractContextManager[Any]:
        """The write lock, around several queries that must see one state of the graph."""
        return self._held()

    @contextmanager
    def _held(self) -> Iterator[None]:
        thread = get_ident()
        if thread in self.queue:
            yield
            return
        try:
            self.acquire(thread)
            yield
        finally:
            self.release(thread)
            self.run_deferred(thread)

    def run_deferred(self, thread: int) -> None:
        """What the thread has put off until it would hold no lock."""
        if thread in self.after_release:
            self.after_release.pop(thread)()

    def acquire(self, thread: int, check: Callable[[], None] | None = None) -> None:
        """Wait for the write lock, until `check` raises. Call `release` whatever the outcome."""
        self.queue.append(thread)
        if self.queue[0] != thread:
            self.wait(thread, check)

    def wait(self, thread: int, check: Callable[[], None] | None = None) -> None:
        with self._moved:
            while not self._moved.wait_for(lambda: self.queue[0] == thread, _POLL_SECONDS):
                if check:
                    check()

    def release(self, thread: int) -> None:
        with suppress(ValueError):  # interrupted before it had joined
            self.queue.remove(thread)
        if self.queue:
            self.notify()

    def notify(self) -> None:
        with self._moved:
            self._moved.notify_all()

    def reset_after_fork(self) -> bool:
        """Forget the threads that a child does not have. False if one of them was in the middle of a call."""
        self.queue[:] = [thread for thread in self.queue if thread == get_ident()]
        self._moved = threading.Condition()
        if idle := self.engine.acquire(blocking=False):
            self.engine.release()
        else:
            self.engine = threading.RLock()
        return idle


class EngineLock(GraphLock):
    """The lock of those who may not wait for the write lock, as SQL functions: the engine stands for both.

    A subclass may give `held` a way of its own to get the write lock.
    """

    def __init__(self, shared: GraphLock) -> None:
        super().__init__()
        self.queue.append(0)  # no thread's number, so that every call goes by way of `held`
        self.engine = shared.engine

    def held(self) -> AbstractContextManager[Any]:
        return self.engine


def exclusive(method: Method) -> Method:
    """Run a method of an object that has a `_state`, with that graph to itself."""

    @wraps(method)
    def locked(*args: Any, **kwargs: Any) -> Any:
        # The two common cases of `held` are written out: a context manager would double the time of a query.
        lock, thread = args[0]._state.lock, get_ident()
        queue = lock.queue
        if thread in queue:
            with lock.engine:
                return method(*args, **kwargs)
        if queue:
            with lock.held(), lock.engine:
                return method(*args, **kwargs)
        try:
            queue.append(thread)
            if queue[0] != thread:
                lock.wait(thread)
            with lock.engine:
                return method(*args, **kwargs)
        finally:
            queue.remove(thread)
            if queue:
                lock.notify()

    return cast(Method, locked)
