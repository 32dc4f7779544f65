"""Name each component by a member that the caller chooses, and remember it until the component is revised."""

from collections.abc import Callable

import numpy as np

from reachdb.engine.arrays import Ints
from reachdb.engine.network import Network
from reachdb.engine.structure.components import members


class _Chosen(dict[int, tuple[int, int]]):
    """By component: its revision, and the member that was chosen then."""


def representatives(network: Network, nodes: Ints, choose: Callable[[Ints], int]) -> Ints:
    """For each node, what `choose` picks from the members of its component. It must always pick alike."""
    components, chosen = network.graph.components, network.caches.setdefault(_Chosen, _Chosen())
    names = components.label[nodes]
    for row in np.flatnonzero(components.size[names] > 1).tolist():
        name = names.item(row)
        revision, known = components.revised.item(name), chosen.get(name)
        if known is None or known[0] != revision:
            known = chosen[name] = revision, choose(members(components, names[row : row + 1]).ids)
        names[row] = known[1]
    return names
