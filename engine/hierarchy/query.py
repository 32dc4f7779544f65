"""The distance between two nodes, and the path that has it.

Like Dijkstra's, a path's length is summed from the source on, so that a hierarchy changes no
answer, not even in its last digit. With whole weights any order of adding gives that number, and
`distance` need not find the path.
"""

import math

from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.hierarchy.labels import Label, meet, new_label
from reachdb.engine.hierarchy.links import NO_LINK, Arrivals, arrive, depart, new_arrivals
from reachdb.engine.hierarchy.model import Hierarchy
from reachdb.engine.hierarchy.route import Route, add_edge, add_leg, length_of, list_nodes, new_route, unpack
from reachdb.engine.kernel import kernel
from reachdb.engine.scratch import Scratch
from reachdb.engine.struct import Struct


class Query(Struct):
    """One thread's working arrays."""

    outward: Label
    inward: Label
    arrivals: Arrivals
    route: Route


def new_query(hierarchy: Hierarchy) -> Query:
    topology, links = hierarchy.topology, len(hierarchy.links.tail)
    return Query(
        outward=new_label(topology),
        inward=new_label(topology),
        arrivals=new_arrivals(links),
        route=new_route(topology.ordered + links),
    )


@kernel
def distance(
    hierarchy: Hierarchy, query: Query, scratch: Scratch, source: int, target: int, trace: bool
) -> float:
    """The length of a shortest path. With `trace`, `scratch.nodes` lists it.

    Infinite if there is none, but also if its sum overflows or it has too many loops of no weight.
    """
    topology, links = hierarchy.topology, hierarchy.links
    first, last = topology.rank[source] + 0, topology.rank[target] + 0
    best, last_link = _over_no_link(hierarchy, query, first, last), NO_LINK
    if links.count:
        arrive(topology, links, query.outward, query.arrivals, best)
        for link in range(links.count):
            if query.arrivals.at_head[link] < best:
                length = query.arrivals.at_head[link] + depart(topology, links, query.inward, link)
                if length < best:
                    best, last_link = length, link
    if best == math.inf or (hierarchy.metric.whole and not trace):
        return best
    _plan_route(hierarchy, query, first, last, last_link)
    if not unpack(topology, hierarchy.metric, query.route):
        return math.inf
    return list_nodes(query.route, scratch, source) if trace else length_of(query.route)


@kernel(nogil=True)
def distances(
    hierarchy: Hierarchy, query: Query, scratch: Scratch, sources: Ints, targets: Ints, lengths: Floats
) -> None:
    for pair in range(len(sources)):
        lengths[pair] = distance(hierarchy, query, scratch, sources[pair], targets[pair], False)


@kernel
def _over_no_link(hierarchy: Hierarchy, query: Query, first: int, last: int) -> float:
    return meet(hierarchy.topology, hierarchy.metric, query.outward, query.inward, first, last)


@kernel
def _plan_route(hierarchy: Hierarchy, query: Query, first: int, last: int, link: int) -> None:
    """List the steps and links of the path that ends with this link, from its end backwards."""
    topology, metric, links, route = hierarchy.topology, hierarchy.metric, hierarchy.links, query.route
    route.count = 0
    if link != NO_LINK:
        while link != NO_LINK:
            _over_no_link(hierarchy, query, links.head[link], last)
            add_leg(topology, metric, route, query.outward, query.inward)
            add_edge(route, topology.ids[links.head[link]], links.weight[link])
            last, link = links.tail[link] + 0, query.arrivals.previous[link] + 0
        _over_no_link(hierarchy, query, first, last)
    add_leg(topology, metric, route, query.outward, query.inward)
