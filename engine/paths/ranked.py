"""List the simple paths between two nodes, shortest first, on a copy of the nodes between them.

Every path but the first follows an earlier one and then turns off it (Yen, 1971). One search from
the target gives each edge its detour: by how much taking it lengthens the best way on. A turn waits
in a heap under the detours so far. When it comes up, the best way on completes it, and a search is
needed only if that way runs back into the path, which takes a cycle.
"""

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.heap import float_priority, pop, push
from reachdb.engine.kernel import kernel
from reachdb.engine.network import Network
from reachdb.engine.paths.between import nodes_between, place_of
from reachdb.engine.paths.shortest import relax
from reachdb.engine.paths.subgraph import Subgraph, copy_of, near_ends
from reachdb.engine.scratch import Frontier, begin, new_frontier, seen
from reachdb.engine.struct import Struct

_NO_NODE = -1
_HUGE = 2.0**960  # weights above this are scaled down, so that no sum overflows


class _Ranking(Struct):
    edges: Subgraph  # with detours for weights
    target: int
    onward: Ints  # by node: the next on a shortest path to the target
    place: Ints  # by node: where it stands in the path that was marked last, if it does
    frontier: Frontier
    found: Ints  # the path that was completed last
    length: int = 0
    # The turns off the path that was marked last: the nodes kept of it, the next one, and the detours.
    kept: Ints
    turn: Ints
    cost: Floats


class _Turn(NamedTuple):
    """All paths that begin with `path[:kept]` and then `node`. None has fewer detours than `cost`."""

    cost: float
    path: Ints
    kept: int
    node: int


def shortest_first(network: Network, source: int, target: int, weighted: bool) -> Iterator[Ints]:
    """The ids of each path, of which there must be one. The copy is made at the call."""
    ids = nodes_between(network, source, target)
    edges, scratch = network.graph.edges, network.scratch
    heights = None
    if weighted and edges.negative_pairs:
        relax(network.graph, scratch, source, target)
        heights = np.nan_to_num(scratch.forward.value[ids])
    outgoing, incoming = copy_of(edges.outgoing, scratch, ids), copy_of(edges.incoming, scratch, ids)
    scale = 1.0 if np.abs(outgoing.weight).max(initial=0) < _HUGE else 2.0**-64
    for side, sign in ((outgoing, scale), (incoming, -scale)):
        side.weight[:] = side.weight * scale if weighted else 1.0
        if heights is not None:
            # This changes all paths between two nodes alike, and leaves no weight negative (Johnson, 1977).
            drop = sign * heights[near_ends(side)] - sign * heights[side.node]
            np.maximum(side.weight + drop, 0.0, out=side.weight)
    ranking = _Ranking(
        edges=outgoing,
        target=place_of(ids, target),
        onward=np.empty_like(ids),
        place=np.zeros_like(ids),
        frontier=new_frontier(len(ids)),
        found=np.empty_like(ids),
        kept=np.empty_like(outgoing.node),
        turn=np.empty_like(outgoing.node),
        cost=np.empty_like(outgoing.weight),
    )
    _find_detours(ranking, incoming, ids[:0])
    return (ids[path] for path in _paths(ranking, _Turn(0.0, ids[:0], 0, place_of(ids, source))))


def _paths(ranking: _Ranking, first: _Turn) -> Iterator[Ints]:
    # An entry has a turn and either its best path or, before that is known, the turns that follow it.
    # Among equals the newest comes first, so that a completed path waits for no other turn.
    heap: list[tuple[float, int, _Turn, Any]] = [(0.0, 0, first, iter([]))]
    age, marked = itertools.count(-1, -1), first.path

    def offer(turns: Iterator[_Turn]) -> None:
        if turn := next(turns, None):
            heapq.heappush(heap, (turn.cost, next(age), turn, turns))

    while heap:
        _, _, turn, rest = heapq.heappop(heap)
        if isinstance(rest, np.ndarray):
            yield rest
            _mark(ranking, marked := rest)
            offer(_turns_off(ranking, rest, turn))
            continue
        offer(rest)
        if marked is not turn.path:
            _mark(ranking, marked := turn.path)
        cost = turn.cost + _complete(ranking, turn.path, turn.kept, turn.node)
        if cost < math.inf:
            heapq.heappush(heap, (cost, next(age), turn, ranking.found[: ranking.length].copy()))


def _turns_off(ranking: _Ranking, path: Ints, taken: _Turn) -> Iterator[_Turn]:
    """The turns off the marked path after the one that it took, cheapest first."""
    order = ranking.cost[: _list_turns(ranking, path, taken.kept, taken.cost)].argsort(kind="stable")
    cost, kept, turn = ranking.cost[order], ranking.kept[order], ranking.turn[order]
    return map(_Turn, cost.data, itertools.repeat(path), kept.data, turn.data)


@kernel
def _mark(ranking: _Ranking, path: Ints) -> None:
    for place in range(len(path)):
        ranking.place[path[place]] = place


@kernel
def _is_kept(ranking: _Ranking, path: Ints, kept: int, node: int) -> bool:
    return ranking.place[node] < kept and path[ranking.place[node]] == node


@kernel(nogil=True)
def _search(ranking: _Ranking, edges: Subgraph, start: int, goal: int, path: Ints, kept: int) -> bool:
    """Dijkstra's search around `path[:kept]`, with nodes for parents. Tells whether it met the goal."""
    frontier = ranking.frontier
    begin(frontier)
    frontier.mark[start], frontier.value[start], frontier.parent[start] = frontier.stamp, 0.0, _NO_NODE
    push(frontier.heap, start, 0)
    while frontier.heap.size:
        node = pop(frontier.heap)
        if node == goal:
            return True
        for slot in range(edges.bounds[node], edges.bounds[node + 1]):
            neighbour, distance = edges.node[slot], frontier.value[node] + edges.weight[slot]
            if seen(frontier, neighbour) and distance >= frontier.value[neighbour]:
                continue
            if not _is_kept(ranking, path, kept, neighbour):
                frontier.mark[neighbour] = frontier.stamp
                frontier.value[neighbour], frontier.parent[neighbour] = distance, node
                push(frontier.heap, neighbour, float_priority(distance))
    return False


@kernel
def _find_detours(ranking: _Ranking, incoming: Subgraph, no_path: Ints) -> None:
    _search(ranking, incoming, ranking.target, _NO_NODE, no_path, 0)
    edges, to_go = ranking.edges, ranking.frontier.value
    for node in range(len(ranking.onward)):
        ranking.onward[node] = ranking.frontier.parent[node]
        for slot in range(edges.bounds[node], edges.bounds[node + 1]):
            edges.weight[slot] = to_go[edges.node[slot]] + edges.weight[slot] - to_go[node]


@kernel
def _complete(ranking: _Ranking, path: Ints, kept: int, start: int) -> float:
    """Find the best path of a turn off the marked path. Returns its further detours, or inf if there is none."""
    found, parent = ranking.found, ranking.frontier.parent
    node, length, detours = start, kept, 0.0
    while node != _NO_NODE and not _is_kept(ranking, path, kept, node):
        found[length] = node
        length += 1
        node = ranking.onward[node]
    if node != _NO_NODE:
        if not _search(ranking, ranking.edges, start, ranking.target, path, kept):
            return math.inf
        node, length, detours = ranking.target, kept, ranking.frontier.value[ranking.target]
        while node != _NO_NODE:
            node, length = parent[node], length + 1
        node = ranking.target
        for place in range(length - 1, kept - 1, -1):
            found[place], node = node, parent[node]
    for place in range(kept):
        found[place] = path[place]
    ranking.length = length
    return detours


@kernel
def _list_turns(ranking: _Ranking, path: Ints, first: int, cost: float) -> int:
    """List the turns from `path[first]` on, up to where the detours are `cost`. Returns their number."""
    edges, count = ranking.edges, 0
    for place in range(first, len(path) - 1):
        detour = 0.0
        for slot in range(edges.bounds[path[place]], edges.bounds[path[place] + 1]):
            node = edges.node[slot]
            if node == path[place + 1]:
                detour = edges.weight[slot]
            elif not _is_kept(ranking, path, place + 1, node):
                ranking.kept[count], ranking.turn[count] = place + 1, node
                ranking.cost[count] = cost + edges.weight[slot]
                count += 1
        cost += detour
    return count
