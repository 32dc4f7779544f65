"""List the paths of a collapsed graph by falling absolute weight (after Lawler, 1972).

One backward pass gives each node the weight of its best way to an end. A candidate is a prefix and
one further step, and stands for the best path that starts so. Listing that path makes a candidate of
the next best step at each node from there on, so a path costs its length, however many there are.
"""

import heapq
import math
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np

from reachdb.engine.arrays import Bools, Floats, Ints
from reachdb.engine.kernel import kernel
from reachdb.engine.lookthrough.collapse import Collapsed


def ranked_paths(graph: Collapsed) -> Iterator[list[int]]:
    """The steps of each path from node 0 to an end."""
    # Logarithms, since the products along a long path leave the range of a double.
    with np.errstate(divide="ignore"):
        gains = np.log(abs(graph.weights))
    best = np.empty(len(graph.ids))
    _best_ways(graph.starts, graph.heads, gains, graph.ends, best)

    # A node's ways on are its steps and, at an end, stopping. They are sorted by node, then best first.
    ends = np.flatnonzero(graph.ends)
    tails = np.concatenate([np.repeat(np.arange(len(best)), np.diff(graph.starts)), ends])
    worth = np.concatenate([gains + best[graph.heads], np.zeros(len(ends))])
    ways = np.flatnonzero(~np.isnan(worth))
    ways = ways[np.lexsort((-worth[ways], tails[ways]))]
    first_way = np.append(0, np.cumsum(np.bincount(tails[ways], minlength=len(best))))

    arrival = count()
    # A prefix is its last step and the prefix before that, so candidates share their beginnings.
    candidates: list[tuple[float, int, Any, float, int, int]] = []
    if first_way[1]:
        candidates.append((0.0, next(arrival), None, 0.0, 0, 0))
    while candidates:
        _, _, prefix, gain, node, place = heapq.heappop(candidates)
        while True:
            if place + 1 < first_way.item(node + 1):
                loss = -gain - worth.item(ways.item(place + 1))
                heapq.heappush(candidates, (loss, next(arrival), prefix, gain, node, place + 1))
            if (step := ways.item(place)) >= len(gains):  # the way is to stop
                break
            prefix, gain, node = (step, prefix), gain + gains.item(step), graph.heads.item(step)
            place = first_way.item(node)
        steps = []
        while prefix:
            step, prefix = prefix
            steps.append(step)
        yield steps[::-1]


@kernel
def _best_ways(starts: Ints, heads: Ints, gains: Floats, ends: Bools, best: Floats) -> None:
    """Each node's greatest gain on a way to an end, or NaN if it has none."""
    for node in range(len(best) - 1, -1, -1):
        most = 0.0 if ends[node] else math.nan
        for step in range(starts[node], starts[node + 1]):
            gain = gains[step] + best[heads[step]]
            if gain > most or math.isnan(most):
                most = gain
        best[node] = most
