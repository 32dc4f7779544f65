"""Carry integer counts through a long series of linear stages, in less than quadratic time.

Counts that grow with each stage make every addition slower than the last. So where the counts are
long and few, a stage is instead reduced to its transfer: what one unit at each node becomes. Transfers
are multiplied in a balanced tree, in which long numbers meet only near the top.
"""

from collections.abc import Callable, Iterable
from functools import reduce

from reachdb.settings import settings

Counts = dict[int, int]  # by node, without zeros
Transfer = dict[int, Counts]

_SURELY_GROWING_BITS = 1 << 16
_MAX_BITS = 1 << 35


def through(counts: Counts, stages: Iterable[Callable[[Counts], Counts]]) -> Counts:
    """The counts after all stages. A stage may change the dict that it is given."""
    waiting: list[tuple[int, Transfer]] = []  # each with its number of stages, which falls along the list
    nodes, bits = set(counts), 0
    for stage in stages:
        if bits > settings.bits_worth_a_transfer * len(nodes) ** 2:
            size, transfer = 1, {node: stage({node: 1}) for node in nodes}
            nodes = set().union(*transfer.values())
            while waiting and waiting[-1][0] == size:
                size, transfer = 2 * size, _product(waiting.pop()[1], transfer)
            waiting.append((size, transfer))
        else:
            counts = stage(_catch_up(counts, waiting))
            # Only a few counts can be worth a transfer, and looking at many would cost more than the stage.
            nodes, bits = (set(counts), _bits(counts)) if len(counts) < 64 else (set(), 0)
        if not (nodes if waiting else counts):
            return {}
    return _catch_up(counts, waiting)


def repeated(counts: Counts, transfer: Transfer, times: int) -> Counts:
    """The counts after one transfer so many times, by squaring. OverflowError if they cannot fit in memory."""
    while times:
        if times & 1:
            counts = _applied(counts, transfer)
        if times := times >> 1:
            transfer = _product(transfer, transfer)
            bits = max(map(_bits, transfer.values()))
            if bits > _SURELY_GROWING_BITS and bits * times > _MAX_BITS:
                raise OverflowError
    return counts


def _catch_up(counts: Counts, waiting: list[tuple[int, Transfer]]) -> Counts:
    counts = reduce(_applied, (transfer for _, transfer in waiting), counts)
    waiting.clear()
    return counts


def _applied(counts: Counts, transfer: Transfer) -> Counts:
    result: Counts = {}
    for node, count in counts.items():
        for end, ways in transfer[node].items():
            result[end] = result.get(end, 0) + count * ways
    return result


def _product(first: Transfer, second: Transfer) -> Transfer:
    return {node: _applied(counts, second) for node, counts in first.items()}


def _bits(counts: Counts) -> int:
    return max(map(int.bit_length, counts.values()), default=0)
