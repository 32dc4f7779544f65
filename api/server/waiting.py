"""Python hears Ctrl-C only between its own instructions.

So calls into DuckDB and gRPC that may take long run on another thread while this one waits.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextvars import copy_context
from typing import TypeVar

T = TypeVar("T")

POLL_SECONDS = 0.05


def in_background(work: Callable[[], T]) -> Future[T]:
    """Unlike the threads of an executor, this one does not keep the process alive."""
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=copy_context().run, args=[run], daemon=True).start()
    return outcome


def result_of(outcome: Future[T]) -> T:
    while not outcome.done():  # in steps, because Windows interrupts no wait
        wait([outcome], POLL_SECONDS)
    return outcome.result()
