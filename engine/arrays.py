"""The array types that kernels accept, and the few array helpers that every layer needs."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Floats = NDArray[np.float64]

Array = TypeVar("Array", bound=NDArray[Any])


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
