"""The array types that kernels accept, and the few array helpers that every layer needs."""

import mmap
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Floats = NDArray[np.float64]

Array = TypeVar("Array", bound=NDArray[Any])

_WORTH_MAPPING = 1 << 22  # bytes


def untouched(length: int, dtype: Any) -> Any:
    """Zeros that cost neither time nor memory until they are written to.

    `np.zeros` clears memory that the allocator has used before, which stalls the call that first needs large scratch.
    """
    size = length * np.dtype(dtype).itemsize
    if size < _WORTH_MAPPING or not hasattr(mmap, "MADV_HUGEPAGE"):
        return np.zeros(length, dtype)
    pages = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
    with suppress(OSError):  # as numpy does for its own arrays
        pages.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(pages, dtype)


def grown(array: Array, length: int, fill: int = 0) -> Array:
    """A longer copy. Zero fill costs no memory until it is written to."""
    longer: Any = np.full(length, fill, array.dtype) if fill else np.zeros(length, array.dtype)
    longer[: len(array)] = array
    return longer


def with_headroom(count: int) -> int:
    """A capacity for `count` items that makes growth amortized constant time."""
    return count + count // 4 + 16


def ids_where(flags: NDArray[Any]) -> Ints:
    """The positions of the entries that are not zero."""
    return np.flatnonzero(flags).astype(np.int32)


def packed(sources: Ints, targets: Ints) -> Longs:
    """Each pair of ids as one number, which sorts by source and then by target."""
    return sources.astype(np.int64) << 32 | targets


def unpacked(pairs: Longs) -> tuple[Ints, Ints]:
    return (pairs >> 32).astype(np.int32), pairs.astype(np.int32)
