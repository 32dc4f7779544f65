"""What to search for and where: all that a thread or another machine needs, in units of work."""

from copy import copy

import numpy as np

from reachdb.engine.arrays import Floats, Ints, ids_where
from reachdb.engine.cycles.pruned import Pruned
from reachdb.engine.cycles.transfers import Transfers
from reachdb.engine.struct import Struct

COUNTS, NODES, WEIGHTS = 0, 1, 2  # what is wanted of the cycles; each includes the ones before

_HEAVY_SHARE = 1 / 32
_PIECES_OF_A_HEAD = 256
_MOST_LEVELS = 4  # of branching that a guess trusts


class Units(Struct):
    """A unit is the cycles of one head that leave it by a range of its slots."""

    head: Ints
    start: Ints
    stop: Ints
    cost: Floats  # a guess, in no unit of measure


class Job(Struct):
    pruned: Pruned
    rows: Transfers
    units: Units
    min_length: int
    max_length: int
    wanted: int


def part_of(job: Job, start: int, stop: int) -> Job:
    """The same job for a range of its units."""
    units, span, part = job.units, slice(start, stop), copy(job)
    part.units = Units(
        head=units.head[span], start=units.start[span], stop=units.stop[span], cost=units.cost[span]
    )
    return part


def units_of_one_head(pruned: Pruned) -> Units:
    """Units for the cycles through node 0."""
    start = np.arange(pruned.exits.item(0), dtype=np.int32)
    return Units(head=np.zeros(len(start), np.int32), start=start, stop=start + 1, cost=np.ones(len(start)))


def units_of_all_heads(pruned: Pruned, max_length: int) -> Units:
    """One unit for each head, but several for one that would keep all other threads waiting."""
    cost = _cost_of_heads(pruned, max_length)
    heads = ids_where(cost)
    cost, exits = cost[heads], pruned.exits[heads].astype(np.int64)
    pieces = np.where(cost > _HEAVY_SHARE * cost.sum(), np.minimum(exits, _PIECES_OF_A_HEAD), 1)
    piece = np.arange(pieces.sum()) - (pieces.cumsum() - pieces).repeat(pieces)
    heads, cost = heads.repeat(pieces), cost.repeat(pieces)
    exits, pieces = exits.repeat(pieces), pieces.repeat(pieces)
    start, stop = (
        (pruned.outgoing.bounds[2 * heads] + exits * end // pieces).astype(np.int32)
        for end in (piece, piece + 1)
    )
    return Units(head=heads, start=start, stop=stop, cost=cost / pieces)


def _cost_of_heads(pruned: Pruned, max_length: int) -> Floats:
    """Halves start with a head's own edges, and then branch as the nodes after it do."""
    exits, entries = pruned.exits.astype(np.float64), pruned.entries
    mean_degree = ((exits + entries)[::-1].cumsum() / np.arange(1, len(exits) + 1))[::-1]
    return exits * entries * np.maximum(mean_degree, 1) ** min(max(max_length - 3, 0) / 2, _MOST_LEVELS)
