"""Edges that came after the order, and that no arc can carry.

Giving one an arc would join two branches of the tree, and slow every query in them. A link keeps
the labels of its ends instead, and the distance from its head to the tail of each other link. A
query then runs Dijkstra's algorithm among the links alone.
"""

import math

import numpy as np

from reachdb.engine.arrays import Bools, Floats, Ints
from reachdb.engine.hierarchy.labels import Label, climb, join, keep, new_label
from reachdb.engine.hierarchy.metric import Metric
from reachdb.engine.hierarchy.minplus import PADDING
from reachdb.engine.hierarchy.topology import Topology, holds
from reachdb.engine.kernel import kernel
from reachdb.engine.struct import Struct

NO_LINK = -1


class Links(Struct):
    tail: Ints  # by link: a rank
    head: Ints
    weight: Floats
    stale: Bools  # its labels are out of date
    to_tail: Floats  # by link, then by level
    from_head: Floats
    between: Floats  # by link, then by link: from the head of one to the tail of the other, over no link
    label: Label
    count: int = 0


class Arrivals(Struct):
    """One source's search among the links."""

    at_head: Floats  # by link: the distance to its head over it; infinite if it was not settled
    at_tail: Floats
    previous: Ints  # by link: the one before it on the way
    waiting: Ints


def new_links(topology: Topology, capacity: int) -> Links:
    return Links(
        tail=np.zeros(capacity, np.int32),
        head=np.zeros(capacity, np.int32),
        weight=np.zeros(capacity),
        stale=np.zeros(capacity, np.bool_),
        to_tail=np.zeros(capacity * topology.height + PADDING),
        from_head=np.zeros(capacity * topology.height + PADDING),
        between=np.zeros(capacity * capacity),
        label=new_label(topology),
    )


def new_arrivals(capacity: int) -> Arrivals:
    return Arrivals(
        at_head=np.zeros(capacity + PADDING),
        at_tail=np.zeros(capacity),
        previous=np.zeros(capacity, np.int32),
        waiting=np.zeros(capacity, np.int32),
    )


@kernel
def set_link(links: Links, tail: int, head: int, weight: float) -> bool:
    """Add a link, change it or, with an infinite weight, remove it. False if there is no room."""
    link = 0
    while link < links.count and (links.tail[link] != tail or links.head[link] != head):
        link += 1
    if weight == math.inf:
        if link < links.count:
            last = links.count = links.count - 1
            links.tail[link], links.head[link] = links.tail[last], links.head[last]
            links.weight[link], links.stale[link] = links.weight[last], True
        return True
    if link == len(links.tail):
        return False
    if link == links.count:
        links.count += 1
        links.tail[link], links.head[link], links.stale[link] = tail, head, True
    links.weight[link] = weight
    return True


@kernel
def refresh(topology: Topology, metric: Metric, links: Links, changed: Ints, count: int) -> None:
    """Label the links that are new, or that have an end below one of the first `count` changed ranks."""
    label, height, width = links.label, topology.height, len(links.tail)
    for link in range(links.count):
        tail, head = links.tail[link] + 0, links.head[link] + 0
        for place in range(count):
            links.stale[link] |= holds(topology, changed[place], tail) | holds(topology, changed[place], head)
        if links.stale[link]:
            climb(topology, metric, label, tail, False)
            keep(label, links.to_tail, link * height)
            for other in range(links.count):
                if not links.stale[other]:  # or else its row is written below
                    links.between[other * width + link] = depart(topology, links, label, other)
    for link in range(links.count):
        if links.stale[link]:
            links.stale[link] = False
            climb(topology, metric, label, links.head[link], True)
            keep(label, links.from_head, link * height)
            for other in range(links.count):
                links.between[link * width + other] = join(
                    topology, label, links.tail[other], links.to_tail, other * height
                )


@kernel
def arrive(topology: Topology, links: Links, outward: Label, arrivals: Arrivals, bound: float) -> None:
    """Settle the links whose tails are nearer than `bound` to the node of a label."""
    at_tail, waiting, width = arrivals.at_tail, arrivals.waiting, len(links.tail)
    nearest, least = 0, math.inf
    for link in range(links.count):
        at_tail[link] = join(topology, outward, links.tail[link], links.to_tail, link * topology.height)
        arrivals.at_head[link], arrivals.previous[link], waiting[link] = math.inf, NO_LINK, link
        if at_tail[link] < least:
            nearest, least = link, at_tail[link]
    left = links.count
    while least < bound:
        link, left = waiting[nearest], left - 1
        waiting[nearest] = waiting[left]
        reached = arrivals.at_head[link] = least + links.weight[link]
        least = math.inf
        for place in range(left):
            other = waiting[place]
            if reached + links.between[link * width + other] < at_tail[other]:
                at_tail[other], arrivals.previous[other] = reached + links.between[link * width + other], link
            if at_tail[other] < least:
                nearest, least = place, at_tail[other]


@kernel
def depart(topology: Topology, links: Links, inward: Label, link: int) -> float:
    """The distance from the head of a link to the node of a label, over no link."""
    return join(topology, inward, links.head[link], links.from_head, link * topology.height)
