"""The `@kernel` decorator: compile on first use, for the annotated types alone, and cache on disk.

numba's own cache watches only a function's file, so an upgrade could run an old helper inlined in
an unchanged caller. Ours is keyed by the kernel's module and every engine module that it imports,
directly or not. Where no folder is writable, kernels are compiled anew in each process.

Kernels check no bounds unless NUMBA_BOUNDSCHECK=1, which has a cache of its own: validate first.
They allocate no arrays, so numba's reference counting is left out of them. An id read from an
array has 32 bits, and `+ 0` widens it to the 64 of the integers that it goes on to meet.
"""

import hashlib
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar, get_type_hints, overload

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.compiler_lock import global_compiler_lock

from reachdb.engine.struct import numba_type

P = ParamSpec("P")
R = TypeVar("R")

_IMPORT = re.compile(r"^from (reachdb\.engine[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


class Kernel(Generic[P, R]):
    """A compiled function, callable from Python and from other kernels with positional arguments."""

    def __init__(self, function: Callable[P, R], nogil: bool) -> None:
        self._function = function
        self._nogil = nogil
        self._compiled: dict[bool, Any] = {}
        self.__doc__ = function.__doc__

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return self._entry(*args, **kwargs)

    def __reduce__(self) -> tuple[Any, ...]:
        return _find, (self._function.__module__, self._function.__name__)

    @cached_property
    def unchecked(self) -> Callable[P, R]:
        """The same function without the check of argument types, for paths where 200 ns count."""
        return next(iter(self._entry.overloads.values())).entry_point

    @cached_property
    def _entry(self) -> Any:
        return self._dispatcher(for_python=True)

    @cached_property
    def _numba_type_(self) -> Any:
        # Most kernels only serve others, and an entry for Python is slow to compile.
        return numba.types.Dispatcher(self._dispatcher(for_python=False))

    def _dispatcher(self, for_python: bool) -> Any:
        if for_python not in self._compiled:
            with global_compiler_lock:
                if for_python not in self._compiled:
                    self._compiled[for_python] = self._compile(for_python)
        return self._compiled[for_python]

    def _compile(self, for_python: bool) -> Any:
        hints = {name: numba_type(hint) for name, hint in get_type_hints(self._function).items()}
        returned = hints.pop("return")
        dispatcher = numba.njit(
            nogil=self._nogil,
            error_model="numpy",
            no_cfunc_wrapper=True,
            no_cpython_wrapper=not for_python,
            _nrt=False,
        )(self._function)
        with suppress(RuntimeError):  # no writable folder
            dispatcher._cache = _Cache(self._function, for_python)
        dispatcher.compile(returned(*hints.values()))
        dispatcher.disable_compile()
        return dispatcher


@overload
def kernel(function: Callable[P, R], /) -> Kernel[P, R]: ...
@overload
def kernel(*, nogil: bool) -> Callable[[Callable[P, R]], Kernel[P, R]]: ...
def kernel(function: Any = None, /, *, nogil: bool = False) -> Any:
    """Mark a function for compilation. `nogil` is for long work: taking the GIL back can be slow."""
    return Kernel(function, nogil) if function else partial(Kernel, nogil=nogil)


def _find(module: str, name: str) -> Any:
    return getattr(__import__(module, fromlist=[name]), name)


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any], for_python: bool) -> None:
        super().__init__(function)
        variant = ("" if for_python else "-inner") + ("-checked" if numba.config.BOUNDSCHECK else "")
        self._cache_file = IndexDataCacheFile(
            self.cache_path, self._impl.filename_base + variant, source_digest(function.__module__)
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first import its whole compiler, and scipy. Our compiled code needs neither.
        with suppress(Exception):  # a damaged entry is compiled again
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):  # a full disk must not fail a query
            self._save_overload(signature, result)


@cache
def source_digest(module: str) -> str:
    """A digest of a module's source and that of the engine modules it imports."""
    source = Path(sys.modules[module].__file__ or "").read_text(encoding="utf-8")
    digest = hashlib.sha256(source.encode())
    for package, names in _IMPORT.findall(source):
        for imported in [package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]:
            if imported in sys.modules:
                digest.update(source_digest(imported).encode())
    return digest.hexdigest()
