"""Pair off the equal items of two lists, by hashing. Linear time, however many items are equal."""

from typing import NamedTuple

import numpy as np

from reachdb.engine.arrays import Ints, Longs
from reachdb.engine.kernel import kernel

_MIX = -0x61C8864680B583EB


class Items(NamedTuple):
    """Two items are equal if all three of their numbers are."""

    first: Longs
    second: Longs
    third: Longs


def matches(ours: Items, theirs: Items) -> Ints:
    """For each of theirs, the place of one of ours that no other has taken, or -1. Equal ones keep their order."""
    found = np.empty(len(theirs.first), np.int32)
    buckets = np.zeros(1 << len(ours.first).bit_length(), np.int32)
    _match(*ours, *theirs, buckets, np.empty(len(ours.first), np.int32), found)
    return found


@kernel
def _mixed(one: int, other: int) -> int:
    product = (one ^ other) * _MIX
    return (product ^ product >> 29) * _MIX


@kernel
def _bucket(buckets: Ints, first: int, second: int, third: int) -> int:
    return _mixed(_mixed(_mixed(0, first), second), third) >> 32 & (len(buckets) - 1)


@kernel(nogil=True)
def _match(
    first: Longs,
    second: Longs,
    third: Longs,
    their_first: Longs,
    their_second: Longs,
    their_third: Longs,
    buckets: Ints,
    chain: Ints,
    found: Ints,
) -> None:
    same = 0  # two readings of one table mostly agree from the start
    while (
        same < min(len(first), len(found))
        and first[same] == their_first[same]
        and second[same] == their_second[same]
        and third[same] == their_third[same]
    ):
        found[same] = same
        same += 1
    for item in range(len(first) - 1, same - 1, -1):
        bucket = _bucket(buckets, first[item], second[item], third[item])
        chain[item], buckets[bucket] = buckets[bucket], item + 1
    for at in range(same, len(found)):
        bucket = _bucket(buckets, their_first[at], their_second[at], their_third[at])
        before, item = -1, buckets[bucket] - 1
        while item >= 0 and (
            first[item] != their_first[at]
            or second[item] != their_second[at]
            or third[item] != their_third[at]
        ):
            before, item = item, chain[item] - 1
        found[at] = item
        if item >= 0 and before < 0:
            buckets[bucket] = chain[item]
        elif item >= 0:
            chain[before] = chain[item]
