"""The paths that explain a look-through sum."""

import math
from collections.abc import Iterator, Set
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from reachdb.engine.lookthrough.collapse import Collapsed
from reachdb.engine.lookthrough.ranking import ranked_paths
from reachdb.engine.lookthrough.sweeper import NO_NODE
from reachdb.engine.network import as_bitmap
from reachdb.errors import DivergenceError
from reachdb.model.keys import Keys, Node
from reachdb.model.nodeset import NodeSet
from reachdb.text import listed


class Step(NamedTuple):
    """A plain edge, whose `members` are empty, or all walks through a component from an entry to an exit."""

    entry: Node
    exit: Node
    weight: float
    members: Set[Node]


@dataclass(frozen=True)
class LookThroughPath:
    """A path of the collapsed graph. Its `weight` is the amount times the product of its steps' weights.

    `steps[i]` leads from `nodes[i]` to `nodes[i + 1]`, and has an `entry`, an `exit`, a `weight` and
    `members`: the nodes of the component that it crosses, or none for a plain edge.
    """

    nodes: list[Node]
    weight: float
    steps: list[Step]

    def __repr__(self) -> str:
        return f"LookThroughPath(nodes={self.nodes!r}, weight={self.weight!r})"


def paths_of(graph: Collapsed, keys: Keys, amount: float) -> Iterator[LookThroughPath]:
    @cache
    def members(component: int) -> Set[Node]:
        return frozenset() if component == NO_NODE else NodeSet(as_bitmap(graph.members_of(component)), keys)

    ceiling = math.inf
    for steps in ranked_paths(graph):
        places = [0, *graph.heads[steps].tolist()]
        nodes, weights = keys.keys_of(graph.ids[places]), graph.weights[steps].tolist()
        weight = math.prod(weights, start=amount)
        if not math.isfinite(weight):
            raise DivergenceError(f"The weight of {listed(nodes, ' -> ')} is too large for a double.", nodes)
        # Paths that tie can differ in their last digit, which must not show as a rise.
        ceiling = min(ceiling, abs(weight))
        crossed = map(members, graph.components[places].tolist())
        yield LookThroughPath(
            nodes, math.copysign(ceiling, weight), list(map(Step, nodes, nodes[1:], weights, crossed))
        )
