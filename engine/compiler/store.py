"""Compiled kernels on disk: one file each, named for a digest of its source and of all that it runs on.

Code compiled on first use is for this CPU, and goes to the user's cache. Code compiled ahead is for
any CPU of the architecture, and goes into the package, where a wheel brings its own. Either is found
in either place. A file that is missing, damaged or unwritable costs a compilation and nothing else.
"""

import os
import platform
import sys
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import llvmlite
import numba
from numba.core.registry import cpu_target

from reachdb.engine.compiler.digest import digest_of

PACKAGE_FOLDER = Path(__file__).parent / "kernels"

# With these variables, numba compiles for the target `_PORTABLE`.
PORTABLE_ENVIRONMENT = {
    "NUMBA_CPU_NAME": "generic",
    "NUMBA_CPU_FEATURES": "",
    "NUMBA_DISABLE_INTEL_SVML": "1",
}
_PORTABLE = "generic", "", False

_SECONDS_KEPT = 30 * 24 * 3600  # by other versions of a kernel, which another installation may still use


def folders(ahead: bool = False) -> list[Path]:
    """Where kernels are looked for, in the order in which new ones try them."""
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR, "reachdb"), PACKAGE_FOLDER]
    try:
        user = Path(os.environ.get("XDG_CACHE_HOME") or _user_caches(), "reachdb", "kernels")
    except RuntimeError:  # there is no home
        return [PACKAGE_FOLDER]
    return [PACKAGE_FOLDER, user] if ahead else [user, PACKAGE_FOLDER]


def _user_caches() -> Path:
    below_home = {"darwin": "Library/Caches", "win32": "AppData/Local"}
    return Path.home() / below_home.get(sys.platform, ".cache")


class Entry:
    """The files of one kernel. `variant` is all that its code depends on, besides the machine."""

    def __init__(self, name: str, variant: Iterable[object]) -> None:
        self._name, self._variant = name.removeprefix("reachdb.engine."), list(variant)

    def read(self, places: list[Path] | None = None, portable: bool = False) -> Iterator[bytes]:
        """What each sound file holds: first the code for this very CPU, unless `portable` alone will do."""
        for target in [_PORTABLE] if portable else [_host(), _PORTABLE]:
            for folder in places or folders():
                with suppress(OSError, zlib.error):
                    yield zlib.decompress((folder / self._file_name(target)).read_bytes())

    def write(self, content: bytes, places: list[Path] | None = None, portable: bool = False) -> Path | None:
        """Returns the first folder that took it, if any did."""
        packed = zlib.compress(content)  # whose checksum also reveals damage
        for folder in places or folders():
            with suppress(OSError):
                self._write(folder / self._file_name(_PORTABLE if portable else _host()), packed)
                return folder
        return None

    def _write(self, file: Path, packed: bytes) -> None:
        file.parent.mkdir(parents=True, exist_ok=True)
        draft = file.with_suffix(f".{os.urandom(8).hex()}")
        try:
            draft.write_bytes(packed)
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)
        for other in file.parent.glob(f"{self._name}-*"):
            with suppress(OSError):
                if time.time() - other.stat().st_mtime > _SECONDS_KEPT:
                    other.unlink()

    def _file_name(self, target: tuple[str, str, bool]) -> str:
        toolchain = numba.__version__, llvmlite.__version__, bool(numba.config.BOUNDSCHECK)
        system = sys.implementation.cache_tag, EXTENSION_SUFFIXES[0], sys.platform, platform.machine()
        return f"{self._name}-{digest_of([*self._variant, toolchain, system, target])}.kernel"


@cache
def _host() -> tuple[str, str, bool]:
    _, cpu, features = cpu_target.target_context.codegen().magic_tuple()
    return cpu, features, bool(numba.config.USING_SVML)
