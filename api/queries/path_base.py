"""What the methods on paths and structure share: their errors, and ids as columns of keys."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from reachdb.engine.arrays import Ints
from reachdb.engine.paths.shortest import NegativeCycle
from reachdb.errors import CycleError, NegativeCycleError, NoPathError
from reachdb.model.keys import Keys, Node
from reachdb.model.replica import Replica
from reachdb.queries.base import Topic
from reachdb.text import as_ring


class PathMethods(Topic):
    def _joined_ids(self, u: Node, v: Node) -> tuple[int, int]:
        replica = self._state.replica
        source, target = replica.keys.ends_of(u, v)
        if not replica.network.has_path(source, target):
            raise NoPathError(f"No path leads from {u!r} to {v!r}.")
        return source, target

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
