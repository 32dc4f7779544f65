"""An open transaction, and who may write in it.

Its thread holds the write lock, but asyncio tasks and generators share a thread. A write that one of them
slipped into another's transaction would return, and then vanish with a rollback that it never hears of.
"""

import inspect
import sys
import weakref
from contextvars import ContextVar
from threading import get_ident
from types import FrameType
from typing import Any, Protocol

from reachdb.errors import StorageError

_GENERATOR = inspect.CO_GENERATOR | inspect.CO_ASYNC_GENERATOR

# One variable, and weak references: a context keeps whatever was ever set in it.
_entered: ContextVar[tuple[weakref.ref["Transaction"], ...]] = ContextVar("reachdb_transactions", default=())


class Member(Protocol):
    """A graph that takes part in a transaction."""

    read_only: bool

    def check_open(self) -> None: ...

    def prepare(self) -> None:
        """Write all that must be committed."""

    def committed(self) -> None: ...

    def rolled_back(self, certain: bool) -> None:
        """Return to the last commit. Unless that is `certain` to be the one before, read the database again."""

    def ended(self) -> None:
        """The last block has been left, either way."""


class Transaction:
    def __init__(self, explicit: bool) -> None:
        self.thread = get_ident()
        self.explicit = explicit  # the application's own block, not one around a single call
        self.blocks: list[object] = []  # one for each `with` that is open
        self.members: list[Member] = []
        self.holds_lock = False  # and must release it, unlike one that began under another's hold
        self.began = False  # in DuckDB
        self.failed = False  # it has been rolled back, and only awaits its end
        self._reference = weakref.ref(self)
        self._task = _current_task() if explicit else None
        self._generator = _innermost_generator() if explicit else None
        self._consumer_writes: bool | None = None  # or the generator does; None until one of them has
        self.can_be_suspended = self._task is not None or self._generator is not None

    @property
    def belongs_to_consumer(self) -> bool:
        """Whether a generator holds it open for the loop that consumes it, and has written nothing itself."""
        return bool(self._consumer_writes)

    def enter(self) -> None:
        """Mark the caller's context, and those that will be copied from it, as inside this transaction."""
        _entered.set((self._reference, *[other for other in _entered.get() if other() is not None]))

    def has_caller(self) -> bool:
        return self._reference in _entered.get()

    def admit(self, same_context: bool, writing: bool) -> None:
        """Raise unless the caller, which is on the transaction's thread, is inside its block."""
        if not same_context or (self._task is not None and self._task is not _current_task()):
            raise StorageError(
                "Another task has a transaction open on this connection, and nothing may join it. Do not await "
                "inside `with graph.transaction():`, or guard all writes with one asyncio.Lock."
            )
        if self._generator is not None:
            by_consumer = self._generator.f_back is None  # it is suspended
            if self._consumer_writes not in (None, by_consumer):
                raise StorageError(
                    f"The generator {self._generator.f_code.co_name} has a transaction open, in which it and its "
                    "consumer cannot both write. Do not yield inside `with graph.transaction():`, or make the "
                    "generator a contextlib.contextmanager."
                )
            if writing:
                self._consumer_writes = by_consumer


def _current_task() -> Any:
    try:
        return sys.modules["asyncio"].current_task() if "asyncio" in sys.modules else None
    except RuntimeError:  # no loop runs
        return None


def _innermost_generator() -> FrameType | None:
    """The running generator that could be suspended with the block open. A context manager's is meant to be."""
    frame = inspect.currentframe()
    while frame and (caller := frame.f_back):
        if frame.f_code.co_flags & _GENERATOR and caller.f_code.co_name not in ("__enter__", "__aenter__"):
            return frame
        frame = caller
    return None
