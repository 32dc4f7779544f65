import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyroaring import BitMap

from reachdb.engine.index import roaring

BLOCK = 65536
KINDS = {
    "array": BitMap(range(3, 9000, 7)),
    "largest array": BitMap(range(0, 8192, 2)),
    "bitset": BitMap(range(1, 30000, 3)),
    "runs": BitMap([*range(10, 500), *range(900, 4000)]),
    "full block": BitMap(range(BLOCK, 2 * BLOCK)),
    "run across blocks": BitMap(range(BLOCK - 5, 3 * BLOCK + 5)),
    "all kinds with offsets": BitMap(
        [
            5,
            *range(BLOCK, 2 * BLOCK, 2),
            *range(3 * BLOCK, 4 * BLOCK + 9),
            *range(5 * BLOCK, 15 * BLOCK, 9999),
        ]
    ),
}
bitmaps = st.lists(
    st.tuples(st.integers(0, 6 * BLOCK), st.integers(1, BLOCK), st.sampled_from([1, 1, 2, 999])),
    min_size=1,
    max_size=6,
).map(
    lambda parts: BitMap.union(*(BitMap(range(start, start + length, step)) for start, length, step in parts))
)


def in_arena(content):
    return np.frombuffer(bytearray(b"..." + content), np.uint8)


def rewritten(bitmap):
    runs = np.empty(len(bitmap), np.int64)
    end = roaring.read_runs(in_arena(bitmap.serialize()), 3, runs, 0)
    arena = np.full(roaring.write(runs, end, np.empty(0, np.uint8), 0), 0xFF, np.uint8)
    roaring.write(runs, end, arena, 0)
    return arena.tobytes()


@pytest.mark.parametrize("optimize", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_membership_agrees_with_pyroaring(kind, optimize):
    bitmap = BitMap(KINDS[kind], optimize=optimize)
    arena = in_arena(bitmap.serialize())
    edges = [value + step for value in (bitmap.min(), bitmap.max(), BLOCK, 2 * BLOCK) for step in (-1, 0, 1)]
    for value in [
        *range(0, bitmap.max() + 2 * BLOCK, 61),
        *range(5000),
        *(value for value in edges if value >= 0),
    ]:
        assert roaring.contains(arena, 3, value) == (value in bitmap), value


def well_formed(arena, start, stop, ids):
    runs, expected = np.empty((2, min(ids, 8 * len(arena))), np.int64)
    end = roaring.read_untrusted(arena, start, stop, ids, runs)
    if end >= 0:
        assert np.array_equal(runs[:end], expected[: roaring.read_runs(arena, start, expected, 0)])
    return end >= 0


@given(st.sampled_from(list(KINDS.values())) | bitmaps)
def test_pyroaring_reads_what_we_write(bitmap):
    content = rewritten(bitmap)
    assert BitMap.deserialize(content) == bitmap
    assert well_formed(in_arena(content), 3, 3 + len(content), bitmap.max() + 1)
    assert not well_formed(in_arena(content), 3, 3 + len(content), bitmap.max())


@pytest.mark.parametrize("kind", KINDS)
def test_no_truncated_bitmap_is_well_formed(kind):
    content = rewritten(KINDS[kind])
    for length in {*range(min(120, len(content))), len(content) - 1}:
        assert not well_formed(in_arena(content[:length]), 3, 3 + length, 2**31)


@given(st.sampled_from(list(KINDS.values())), st.integers(0, 150), st.integers(1, 255))
def test_a_damaged_bitmap_is_refused_or_still_safe_to_read(bitmap, place, flipped):
    arena = in_arena(rewritten(bitmap))
    arena[3 + place % (len(arena) - 3)] ^= flipped
    if well_formed(arena, 3, len(arena), 20 * BLOCK):
        read = BitMap.deserialize(arena[3:].tobytes())
        assert roaring.contains(arena, 3, read.max())
        assert read.max() < 20 * BLOCK
