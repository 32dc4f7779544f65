"""Tell the user why a first call is slow: once where a person is watching, and otherwise in the log."""

import logging
import sys
from contextlib import suppress
from functools import cache

from reachdb import progress

_NOTICE = (
    "reachdb is compiling, which each kind of call needs once and which takes a few seconds. "
    "`reachdb compile` does it all ahead."
)

_log = logging.getLogger("reachdb")


def announce(kernel: str) -> None:
    _say_once()
    _log.debug("Compiling %s", kernel)


@cache
def _say_once() -> None:
    with suppress(AttributeError, OSError, ValueError):  # standard error may be absent or closed
        # Whoever listens to progress draws on that screen already.
        if not progress.listener.get() and (sys.stderr.isatty() or _in_notebook()):
            print(_NOTICE, file=sys.stderr, flush=True)
            return
    _log.info(_NOTICE)


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")
