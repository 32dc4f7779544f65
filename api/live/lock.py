"""Internal: how threads share a Graph. They take turns, and a transaction is one turn.

Queries complete the index as they go, so even they need the graph to themselves. Parallel work
happens inside a batch call instead.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, cast


class GraphLock:
    """Two reentrant locks, taken in this order.

    `turn` keeps other threads away from uncommitted work, and is held for a whole transaction.
    `engine` guards the arrays, and is held for one call. A SQL function runs on a DuckDB thread on
    behalf of the thread whose turn it is, so it takes `engine` alone.
    """

    def __init__(self, turn: Any = None, engine: Any = None) -> None:
        self.turn: Any = turn or threading.RLock()
        self.engine: Any = engine or threading.RLock()
        self.owns_turn: Callable[[], bool] = cast(Any, self.turn)._is_owned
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

    def try_turn(self, seconds: float) -> bool:
        """`wait_in_line` for a thread that does not have the turn, and must be able to give up."""
        try:
            self.waiting.add(threading.get_ident())
            if not self._front_of_line.acquire(timeout=seconds):
                return False
            try:
                return bool(self.turn.acquire(timeout=seconds))
            finally:
                self._front_of_line.release()
        finally:
            self.waiting.discard(threading.get_ident())

    @contextmanager
    def lending_engine(self) -> Iterator[None]:
        """Let go of the engine, but not the turn, around reading data whose query may call SQL functions."""
        held = self.engine._release_save()
        try:
            yield
        finally:
            self.engine._acquire_restore(held)

    @contextmanager
    def taking_turn(self) -> Iterator[None]:
        try:
            if not (taken := self.turn.acquire(False)) or self.waiting:
                self.wait_in_line(taken)
            yield
        finally:
            with suppress(RuntimeError):  # interrupted while waiting
                self.turn.release()
