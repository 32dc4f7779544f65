"""The nodes on the way from one node to another, as arrays that outlast the next search."""

import numpy as np

from reachdb.engine.adjacency import Side, slots
from reachdb.engine.arrays import Ints
from reachdb.engine.index.members import members
from reachdb.engine.index.reach import NO_TARGET
from reachdb.engine.kernel import kernel
from reachdb.engine.network import Network
from reachdb.engine.paths.region import find_region, flood
from reachdb.engine.scratch import Frontier, begin, enqueue, seen


def components_on_the_way(
    network: Network, start: int, target: int = NO_TARGET, forward: bool = True
) -> Ints:
    """What `find_region` finds. Where no path leads to the target, nothing, at no search."""
    if target != NO_TARGET and not network.has_path(start, target):
        return np.empty(0, np.int32)
    region = network.scratch.backward
    network.scratch.searches += 1
    find_region(network.graph, region, start, target, forward)
    return region.queue[: region.queued].copy()


def nodes_between(network: Network, source: int, target: int) -> Ints:
    """The ids on any walk from the source to the target, component by component in order."""
    return members(network.graph.components, components_on_the_way(network, source, target)).ids


def nodes_within(network: Network, source: int, target: int, most_hops: int) -> tuple[Ints, Ints]:
    """The ids on any such walk of at most so many edges, and each one's fewest hops to the target."""
    edges, ahead, behind = network.graph.edges, network.scratch.forward, network.scratch.backward
    if not network.has_path(source, target):
        return np.empty(0, np.int32), np.empty(0, np.int32)
    network.scratch.searches += 1
    most_hops = min(most_hops, 2 * edges.nodes)
    flood(edges.incoming, behind, target, most_hops)
    _flood_towards(edges.outgoing, ahead, behind, source, most_hops)
    ids = ahead.queue[: ahead.queued].copy()
    return ids, behind.value[ids].astype(np.int32)


def place_of(ids: Ints, node: int) -> int:
    return int((ids == node).argmax())


@kernel
def _flood_towards(outgoing: Side, ahead: Frontier, behind: Frontier, source: int, most_hops: int) -> None:
    begin(ahead)
    if seen(behind, source):
        enqueue(ahead, source)
        ahead.value[source] = 0
    done = 0
    while done < ahead.queued:
        hops = ahead.value[ahead.queue[done]] + 1
        for slot in slots(outgoing, ahead.queue[done]):
            node = outgoing.node[slot]
            if seen(behind, node) and not seen(ahead, node) and hops + behind.value[node] <= most_hops:
                enqueue(ahead, node)
                ahead.value[node] = hops
        done += 1
