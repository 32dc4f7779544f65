"""Internal: how long work in any layer tells a listener, such as a progress bar, where it stands."""

from collections.abc import Callable
from contextvars import ContextVar

Listener = Callable[[str, int, int | None], None]

listener: ContextVar[Listener | None] = ContextVar("reachdb_progress", default=None)


def report(stage: str, done: int = 0, total: int | None = None) -> None:
    if tell := listener.get():
        tell(stage, done, total)
