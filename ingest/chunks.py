"""Spread work on Arrow columns over the cores. Arrow's functions release the GIL, but each uses one thread."""

from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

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


def find_words(column: pa.ChunkedArray, words: Collection[str]) -> pa.ChunkedArray:
    """The cells that are among a few words. Their last byte rules out most, for less than hashing them costs."""
    endings = bytes({word.encode()[-1] for word in words})
    known = pa.array(words, column.type)

    def find(cells: pa.Array) -> pa.Array:
        _, offsets, text = cells.buffers()
        if not (text and len(cells)):
            return cells[:0]
        kind = "i8" if cells.type == pa.large_string() else "i4"
        ends = np.frombuffer(offsets, kind)[cells.offset + 1 : cells.offset + 1 + len(cells)]
        last = np.frombuffer(text, np.uint8).take(ends - 1, mode="clip")
        seen = last.tobytes()
        if not (found := [byte for byte in endings if byte in seen]):
            return cells[:0]
        suspects = cells.filter(np.isin(last, found))
        return suspects.filter(pc.is_in(suspects, known))

    return by_chunk(find, column)
