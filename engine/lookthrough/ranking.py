"""List the paths of a collapsed graph by falling absolute weight (after Lawler, 1972).

One backward pass gives each node the weight of its best way to an end. A candidate is a prefix and
one further step, and stands for the best path that starts so. Listing that path makes a candidate of
the next best step at each node from there on, so a path costs its length, however many there are.
"""

import heapq
import math
from collections.abc import Iterator
from functools import cache
from itertools import count
from typing import Any

import numpy as np

from reachdb.engine.arrays import Bools, Floats, Ints
from reachdb.engine.kernel import kernel
from reachdb.engine.lookthrough.collapse import Collapsed

_END = -1  # in place of a step: the path ends here


def ranked_paths(graph: Collapsed) -> Iterator[list[int]]:
    """The steps of each path from node 0 to an end."""
    # Logarithms, since the products along a long path leave the range of a double.
    with np.errstate(divide="ignore"):
        gains = np.log(abs(graph.weights))
    best = np.empty(len(graph.ids))
    _best_ways(graph.starts, graph.heads, gains, graph.ends, best)

    @cache
    def choices(node: int) -> list[tuple[float, int]]:
        """Each way on from a node as its best gain and first step, best first."""
        steps = range(graph.starts.item(node), graph.starts.item(node + 1))
        ways = [(gains.item(step) + best.item(graph.heads.item(step)), step) for step in steps]
        ways += [(0.0, _END)] * graph.ends.item(node)
        return sorted((way for way in ways if not math.isnan(way[0])), key=lambda way: -way[0])

    arrival = count()
    # A prefix is its last step and the prefix before that, so candidates share their beginnings.
    candidates: list[tuple[float, int, Any, float, int, int]] = []
    if choices(0):
        candidates.append((0.0, next(arrival), None, 0.0, 0, 0))
    while candidates:
        _, _, prefix, gain, node, rank = heapq.heappop(candidates)
        while True:
            ways = choices(node)
            if rank + 1 < len(ways):
                loss = -gain - ways[rank + 1][0]
                heapq.heappush(candidates, (loss, next(arrival), prefix, gain, node, rank + 1))
            if (step := ways[rank][1]) == _END:
                break
            prefix, gain, node, rank = (step, prefix), gain + gains.item(step), graph.heads.item(step), 0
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
