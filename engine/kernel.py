"""The `@kernel` decorator: load stored machine code on first use, or else compile and store it.

A kernel is compiled for its annotated types alone. numba's own cache watches only the time of a
function's file, so an upgrade could run an old helper inlined in an unchanged caller, and no wheel
could bring it along. Ours, in `compiler`, is keyed by content.

Kernels check no bounds unless NUMBA_BOUNDSCHECK=1, which has stored code of its own: validate first.
They allocate no arrays, so numba's reference counting is left out of them. An id read from an
array has 32 bits, and `+ 0` widens it to the 64 of the integers that it goes on to meet.

Kernels rely on machine integers, and so are compiled even where the application has set
NUMBA_DISABLE_JIT for its own code. Another process then does the compiling.
"""

import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, Generic, ParamSpec, TypeVar, get_type_hints, overload

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from reachdb.engine.compiler import notice, store
from reachdb.engine.compiler.digest import kernel_digest
from reachdb.engine.struct import numba_type

P = ParamSpec("P")
R = TypeVar("R")

_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


class Kernel(Generic[P, R]):
    """A compiled function, callable from Python and from other kernels with positional arguments."""

    def __init__(self, function: Callable[P, R], nogil: bool) -> None:
        self.function = function
        self.options = _OPTIONS | {"nogil": nogil}
        self._compiled: dict[bool, Any] = {}
        self.__doc__ = function.__doc__

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return self._entry(*args, **kwargs)

    def __reduce__(self) -> tuple[Any, ...]:
        return _find, (self.function.__module__, self.function.__name__)

    @cached_property
    def unchecked(self) -> Callable[P, R]:
        """The same function without the check of argument types, for paths where 200 ns count."""
        return next(iter(self._entry.overloads.values())).entry_point

    @cached_property
    def signature(self) -> Any:
        hints = {name: numba_type(hint) for name, hint in get_type_hints(self.function).items()}
        return hints.pop("return")(*hints.values())

    def stored(self, for_python: bool = True) -> store.Entry:
        return store.Entry(self.name, [kernel_digest(self), for_python])

    def prepare(self) -> None:
        """Load or compile now what the first call would."""
        self._dispatcher(for_python=True)

    @property
    def name(self) -> str:
        return f"{self.function.__module__}.{self.function.__name__}"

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
        options = self.options | {"no_cpython_wrapper": not for_python}
        dispatcher = CPUDispatcher(self.function, targetoptions=options)
        dispatcher._cache = _Cache(self, for_python)
        dispatcher.compile(self.signature)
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


class _Cache(NullCache):
    """What numba asks for a kernel's code before it compiles, and gives the code to afterwards."""

    def __init__(self, kernel: Kernel[Any, Any], for_python: bool) -> None:
        self._kernel, self._entry = kernel, kernel.stored(for_python)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's cache would first import its whole compiler, and scipy. Our compiled code needs neither.
        with suppress(Exception):  # what cannot be loaded is compiled again
            for content in self._entry.read():
                return CompileResult._rebuild(context, *pickle.loads(content))
        notice.announce(self._kernel.name)
        if not numba.config.DISABLE_JIT:
            return None
        from reachdb.engine.compiler.processes import compilers

        with compilers(1) as (compiler,):
            content = compiler.compile(self._kernel.name, self._entry)
        self._entry.write(content, portable=True)
        return CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:
            # numba's listing of types is long, and names the path of the source.
            self._entry.write(pickle.dumps(result._replace(type_annotation="")._reduce()))
