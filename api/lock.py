"""Internal: how threads share a Graph. They take turns, and a transaction is one turn.

Queries complete the index as they go, so even they need the graph to themselves. Parallel work
happens inside a batch call instead.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any


class GraphLock:
    """Two reentrant locks, taken in this order.

    `turn` keeps other threads away from uncommitted work, and is held for a whole transaction.
    `engine` guards the arrays, and is held for one call. A SQL function runs on a DuckDB thread on
    behalf of the thread whose turn it is, so it takes `engine` alone.
    """

    def __init__(self) -> None:
        self.turn: Any = threading.RLock()
        self.engine = threading.RLock()
        self.owns_turn: Callable[[], bool] = self.turn._is_owned
        self.waiting: set[int] = set()
        self._front_of_line = threading.Lock()

    def wait_in_line(self, holds_turn: bool) -> None:
        """Get the turn after those who already wait. Python's locks alone let a busy thread keep it."""
        if holds_turn:
            self.turn.release()
            if self.owns_turn():  # a call within a transaction
                self.turn.acquire()
                return
        try:
            self.waiting.add(threading.get_ident())
            with self._front_of_line:
                self.turn.acquire()
        finally:
            self.waiting.discard(threading.get_ident())

    @contextmanager
    def taking_turn(self) -> Iterator[None]:
        try:
            if not (taken := self.turn.acquire(False)) or self.waiting:
                self.wait_in_line(taken)
            yield
        finally:
            with suppress(RuntimeError):  # interrupted while waiting
                self.turn.release()
