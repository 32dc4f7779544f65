"""How long work in any layer tells a listener, such as a progress bar, where it stands."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from reachdb.errors import InputError

Listener = Callable[[str, int, int | None], None]

listener: ContextVar[Listener | None] = ContextVar("reachdb_progress", default=None)


@contextmanager
def on_progress(callback: Listener) -> Iterator[None]:
    """Within the block, this thread's long calls tell `callback(stage, done, total)` where they stand.

    `stage` is a few words for a person, such as "Finding cycles". `done` and `total` give the share of it
    that is done, and `total` is None where that is unknown. The callback must not use the graph. If it
    raises, the call ends as on Ctrl-C.
    """
    if not callable(callback):
        raise InputError(f"callback must be a function of stage, done and total, not {callback!r}.")
    token = listener.set(callback)
    try:
        yield
    finally:
        listener.reset(token)


def report(stage: str, done: int = 0, total: int | None = None) -> None:
    if tell := listener.get():
        tell(stage, done, total)
