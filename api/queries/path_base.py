"""What the methods on paths and structure share: their errors, and ids as columns of keys."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from reachdb.arguments import finite_number
from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.paths.shortest import NegativeCycle
from reachdb.errors import CycleError, NegativeCycleError, NoPathError
from reachdb.model.keys import Keys, Node
from reachdb.model.replica import Replica
from reachdb.queries.base import Topic
from reachdb.queries.registry import Parameter
from reachdb.text import as_ring

CUTOFF = Parameter("number", "Leave out what is farther.")


class PathMethods(Topic):
    def _joined_ids(self, u: Node, v: Node) -> tuple[int, int]:
        replica = self._state.replica
        source, target = replica.keys.ends_of(u, v)
        if not replica.network.has_path(source, target):
            raise NoPathError(f"No path leads from {u!r} to {v!r}.")
        return source, target

    def _has_cycle(self) -> bool:
        replica = self._state.replica
        graph = replica.network.graph
        return graph.edges.self_loops > 0 or graph.components.count < len(replica.keys)

    def _cycle_among(self, ids: Ints) -> list[Node] | None:
        """A cycle through one of these nodes, from its least key."""
        from reachdb.engine.paths.acyclic import cycle_among

        replica = self._state.replica
        found = cycle_among(replica.network, ids)
        if found is None:
            return None
        cycle = replica.keys.keys_of(found)
        start = cycle.index(min(cycle))
        return cycle[start:] + cycle[:start]

    def _refuse_cycles(self, ids: Ints, consequence: str) -> None:
        if cycle := self._cycle_among(ids):
            raise CycleError(f"The cycle {as_ring(cycle)} " + consequence, cycle)


def columns_of(keys: Keys, *ids: Ints) -> list[pa.Array]:
    """Each array of ids as a column of keys. Text is converted once a node, if that is less work."""
    if keys.key_type == "integer" or sum(map(len, ids)) < keys.count:
        return [keys.column_of(column) for column in ids]
    by_id = keys.column_of(np.arange(keys.count))
    return [by_id.take(column) for column in ids]


def as_distances(keys: Keys, ids: Ints, lengths: Floats, weighted: bool) -> dict[Node, float]:
    return dict(zip(keys.keys_of(ids), (lengths if weighted else lengths.astype(int)).tolist(), strict=True))


def as_lists(batches: Iterator[tuple[Ints, Ints]], keys: Keys) -> Iterator[list[Node]]:
    """Paths that come as their ids end to end, with their bounds."""
    for ids, bounds in batches:
        nodes = keys.keys_of(ids)
        for start, stop in pairwise(bounds.tolist()):
            yield nodes[start:stop]


def bound_of(cutoff: float | None) -> float:
    return math.inf if cutoff is None or cutoff == math.inf else finite_number(cutoff, "cutoff")


def negative_cycle(keys: Keys, found: NegativeCycle) -> NegativeCycleError:
    cycle = keys.keys_of(found.ids)
    return NegativeCycleError(
        f"No path is the shortest: the cycle {as_ring(cycle)} on the way has a negative total weight.", cycle
    )


def where_joined(
    replica: Replica, sources: Ints, targets: Ints, method: Callable[[Node, Node], Any], otherwise: Any = None
) -> list[Any]:
    """A method's answer for each pair that a path joins. The others cost no call."""
    answers = [otherwise] * len(sources)
    for row in np.flatnonzero(replica.network.has_paths(sources, targets)).tolist():
        answers[row] = method(replica.keys.key_of(sources[row]), replica.keys.key_of(targets[row]))
    return answers
