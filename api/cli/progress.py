"""A progress bar on standard error. It appears only on a terminal, and only once work has taken a while."""

import os
import stat
import sys
import threading
from contextlib import ExitStack, suppress
from typing import IO, Any, Self

from reachdb import progress

_PATIENCE = 0.6  # seconds
_COMPILING = "Compiling (first use only)"


class ProgressBar:
    """Shows what `progress.report` and numba tell it, from entry until `stop` or exit."""

    def __init__(self) -> None:
        self._state: tuple[str, int, int | None] = ("Working", 0, None)
        self.compiling = 0  # how many compilations are under way, one inside the other
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)
        self._listening = ExitStack()

    def __enter__(self) -> Self:
        if sys.stderr.isatty():
            self._listening.callback(progress.listener.reset, progress.listener.set(self._hear))
            if "numba" in sys.modules:  # not so where a server does the work
                self._hear_compiler()
            self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()
        self._listening.close()

    def stop(self) -> None:
        """Erase the bar, so that something else can be written."""
        self._stopped.set()
        if self._thread.is_alive():
            self._thread.join()

    def make_way(self, stream: IO[Any]) -> None:
        """Stop, unless what is written to this stream stays off the screen. A pipe may well end there."""
        with suppress(OSError):
            if stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
                return
        self.stop()

    def _hear(self, stage: str, done: int, total: int | None) -> None:
        self._state = (stage, done, total)

    def _hear_compiler(self) -> None:
        from numba.core import event

        bar = self

        class Compilations(event.Listener):
            def on_start(self, _: Any) -> None:
                bar.compiling += 1

            def on_end(self, _: Any) -> None:
                bar.compiling -= 1

        self._listening.enter_context(event.install_listener("numba:compile", Compilations()))

    def _show(self) -> None:
        if self._stopped.wait(_PATIENCE):
            return
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

        console = Console(stderr=True)
        if not console.is_interactive:
            return
        columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        bar = Progress(
            *columns,
            console=console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        bar.add_task(self._state[0], total=None)
        (task,) = bar.tasks
        with bar:
            while True:
                # Set directly, since `update` cannot take a total back to unknown.
                task.description, task.completed, task.total = (
                    (_COMPILING, 0, None) if self.compiling else self._state
                )
                bar.refresh()
                if self._stopped.wait(0.1):
                    return
