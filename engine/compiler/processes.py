"""Compile kernels in other processes, for any CPU of this architecture.

numba reads its options from the environment, for a whole process. Processes of our own can have
theirs, whatever the application has set for its own code, and several can compile at once.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from pkgutil import resolve_name
from tempfile import TemporaryDirectory, TemporaryFile
from typing import IO, Any

import numba

from reachdb.engine.compiler.store import PACKAGE_FOLDER, PORTABLE_ENVIRONMENT, Entry
from reachdb.errors import ReachDBError

_DONE = "compiled"


class Compiler:
    """A process that compiles one kernel after the other."""

    def __init__(self, process: Any, errors: IO[bytes], cache: Path) -> None:
        self._process, self._errors, self._cache = process, errors, cache

    def compile(self, kernel: str, entry: Entry) -> bytes:
        """The content for the entry of the kernel that has this full name."""
        with suppress(OSError):  # the process has ended
            self._process.stdin.write(f"{kernel}\n".encode())
            if any(line.strip() == _DONE.encode() for line in self._process.stdout):
                for content in entry.read([self._cache / "reachdb", PACKAGE_FOLDER], portable=True):
                    return content
                raise ReachDBError(f"Compiling {kernel} failed: its source has changed, or the disk is full.")
        self._process.wait()
        self._errors.seek(0)
        reason = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]
        raise ReachDBError(f"Compiling {kernel} failed: {reason or 'its process was ended.'}")


@contextmanager
def compilers(count: int) -> Iterator[list[Compiler]]:
    """Processes that share what they have compiled, and end with the block."""
    with ExitStack() as stack:
        cache = stack.enter_context(TemporaryDirectory(prefix="reachdb-"))
        environment = os.environ | PORTABLE_ENVIRONMENT
        environment |= {
            "NUMBA_BOUNDSCHECK": str(int(bool(numba.config.BOUNDSCHECK))),
            "NUMBA_CACHE_DIR": cache,
            "NUMBA_DISABLE_JIT": "0",
            "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
        }
        command = [sys.executable, "-P", *["-O"] * sys.flags.optimize, "-m", __name__]
        started = []
        for _ in range(count):
            errors = stack.enter_context(TemporaryFile())
            process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                env=environment,
                bufsize=0,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            started.append(Compiler(process, errors, Path(cache)))
        yield started


if __name__ == "__main__":
    for request in sys.stdin:
        resolve_name(request.strip()).prepare()
        print(_DONE, flush=True)
