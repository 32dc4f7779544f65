"""Spread work on Arrow columns over the cores. Arrow's functions release the GIL, but each uses one thread."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import pyarrow as pa

Piece = TypeVar("Piece")
Result = TypeVar("Result")


def in_threads(work: Callable[[Piece], Result], pieces: Sequence[Piece]) -> list[Result]:
    if len(pieces) < 2:
        return list(map(work, pieces))
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        return list(pool.map(work, pieces))


def by_chunk(convert: Callable[[pa.Array], pa.Array], column: pa.ChunkedArray) -> pa.ChunkedArray:
    return pa.chunked_array(in_threads(convert, column.chunks or [column.combine_chunks()]))


def cast_all(text: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray | None:
    """The text as another type, or None unless every cell converts."""
    try:
        text[:100].cast(kind)  # A cast that fails is slow, so try a few first.
        return by_chunk(lambda chunk: chunk.cast(kind), text)
    except pa.ArrowInvalid:
        return None


def holds_any(text: pa.Array, wanted: bytes) -> bool:
    """Whether one of these bytes is in the buffer of the cells, which for a slice also holds other cells."""
    content = bytes(text.buffers()[2] or b"")
    return any(byte in content for byte in wanted)
