"""A digest of all that the compiler reads of a kernel, so that stored code cannot outlive its source.

It covers the bytecode and the types of the function as it is in memory, the layouts of its Structs,
the value of each global that it names, and the same for each kernel that it may call. Paths, times,
line numbers and comments play no part.
"""

import hashlib
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from reachdb.engine import struct


def digest_of(parts: Iterable[object]) -> str:
    return hashlib.sha256(ascii(list(parts)).encode()).hexdigest()[:32]


def kernel_digest(kernel: Any) -> str:
    reached = [kernel]
    for each in reached:
        reached += [callee for callee in _reading(each).callees if callee not in reached]
    return digest_of([_LOWERING, *(_reading(each).digest for each in reached)])


class _Reading:
    """One kernel's own digest, in which other kernels stand by name."""

    def __init__(self, kernel: Any) -> None:
        function, signature = kernel.function, kernel.signature
        codes = list(_nested(function.__code__))
        self._kernel_type = type(kernel)
        self._names = sorted({name for code in codes for name in code.co_names})
        self.callees: dict[Any, None] = {}
        self.digest = digest_of(
            [
                (kernel.name, kernel.options, self._value(function.__defaults__)),
                [_layout(kind) for kind in (signature.return_type, *signature.args)],
                [(code.co_code, code.co_exceptiontable, code.co_names) for code in codes],
                [self._value(code.co_consts) for code in codes],
                [self._value(cell.cell_contents) for cell in function.__closure__ or ()],
                self._named(function.__globals__, ()),
            ]
        )

    def _named(self, namespace: dict[str, Any], inside: tuple[ModuleType, ...]) -> list[object]:
        """Globals are not told from attributes, so this may take in more than is used."""
        return [(name, self._value(namespace[name], inside)) for name in self._names if name in namespace]

    def _value(self, value: Any, inside: tuple[ModuleType, ...] = ()) -> object:
        if isinstance(value, self._kernel_type):
            self.callees[value] = None
            return value.name
        if isinstance(value, ModuleType):
            followed = _is_ours(value.__name__) and value not in inside
            return self._named(vars(value), (*inside, value)) if followed else value.__name__
        if isinstance(value, CodeType):
            return value.co_name
        if isinstance(value, np.ndarray):
            return value.dtype.str, value.shape, value.tobytes()
        if isinstance(value, tuple):
            return [self._value(each, inside) for each in value]
        if isinstance(value, frozenset):
            return sorted(map(repr, value))
        if not callable(value):
            return repr(value)
        module = getattr(value, "__module__", None) or ""
        return _source_digest(module) if _is_ours(module) else module, getattr(value, "__name__", None)


_reading = cache(_Reading)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] == "reachdb"


def _layout(kind: Any) -> object:
    if hasattr(kind, "struct"):
        return _struct_digest(kind.struct)
    return [_layout(part) for part in kind.types] if hasattr(kind, "types") else kind.name


@cache
def _struct_digest(cls: type[struct.Struct]) -> str:
    fields = [(name, word, _layout(kind)) for name, (word, kind) in cls._fields.items()]
    return digest_of([cls.__module__, cls.__qualname__, fields])


@cache
def _source_digest(module: str) -> str:
    """For what generates code itself, such as an intrinsic."""
    loader: Any = sys.modules[module].__loader__
    return digest_of([loader.get_source(module) or loader.get_code(module)])


_LOWERING = _source_digest(struct.__name__)
