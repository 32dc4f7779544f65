"""An unbiased estimate of the number of cycles of each length, at a bounded cost (Knuth, 1975).

Heads are drawn in proportion to their likely share. From each, random paths run through its
corridor, and a path that closes stands for as many as the product of the choices along it.
"""

import numpy as np

from reachdb import progress
from reachdb.engine.adjacency import degree, slots
from reachdb.engine.arrays import Floats
from reachdb.engine.cycles.corridor import ANY_STEP, find_corridor
from reachdb.engine.cycles.job import Job
from reachdb.engine.cycles.pruned import slot_of
from reachdb.engine.cycles.search import Search, advance, new_search
from reachdb.engine.cycles.transfers import NO_CHOICE, choose_rows, may_qualify
from reachdb.engine.kernel import kernel
from reachdb.settings import settings

_SAMPLE_WORK = 1 << 27
_FEWEST_DRAWS, _MOST_DRAWS = 16, 4096
_PATHS_OF_A_DRAW = 64
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def estimate(job: Job) -> Floats:
    """By length. Exact if the whole job is quick."""
    search, units = new_search(job), job.units
    search.last_unit = len(units.head)
    if advance(search, settings.cycle_work_counted_exactly):
        return search.counts.astype(np.float64)
    search, rng = new_search(job), np.random.default_rng(0)
    share = np.bincount(units.head, units.cost) / units.cost.sum()
    ends, totals, draws = share.cumsum(), np.zeros(job.max_length + 1), 0
    while draws < _FEWEST_DRAWS or (draws < _MOST_DRAWS and search.work < _SAMPLE_WORK):
        progress.report("Sampling cycles", min(search.work, _SAMPLE_WORK), _SAMPLE_WORK)
        draws += 1
        # Multiples of the golden ratio are evenly spread wherever they stop.
        head = int(ends.searchsorted(draws * _GOLDEN_RATIO % 1 * ends[-1]))
        randoms = rng.random(_PATHS_OF_A_DRAW * job.max_length)
        _probe(search, head, randoms, 1 / (share[head] * _PATHS_OF_A_DRAW), totals)
    return totals / draws


@kernel
def _choose_step(search: Search, depth: int, random: float) -> int:
    """Extend the path by one of the edges that it can take. Returns how many there are."""
    job, choice, spare = search.job, search.choice, search.corridor.behind.spare
    outgoing, options, taken = job.pruned.outgoing, 0, 0
    search.work += degree(outgoing, search.path[depth])
    for slot in slots(outgoing, search.path[depth]):
        node = outgoing.node[slot]
        if node <= search.head or spare[node] <= depth or search.on_path[node]:
            continue
        choice.slots[depth] = slot
        if len(job.rows.first) and not may_qualify(job.rows, choice.slots, depth + 1):
            continue
        search.first_half[options] = slot  # unused here, and long enough
        options += 1
    if options:
        taken = search.first_half[int(random * options)]
        choice.slots[depth], search.path[depth + 1] = taken, outgoing.node[taken]
    return options


@kernel(nogil=True)
def _probe(search: Search, head: int, randoms: Floats, scale: float, totals: Floats) -> None:
    job, corridor, path = search.job, search.corridor, search.path
    if head != search.head:
        corridor.work = 0
        find_corridor(corridor, job.pruned.outgoing, job.pruned.incoming, head, ANY_STEP, job.max_length)
        search.work += corridor.work
        search.head = path[0] = head
    for start in range(0, len(randoms), job.max_length):
        depth, paths = 0, scale
        while True:
            closing = search.choice.slots[depth] = slot_of(job.pruned, path[depth], head)
            if (closing >= 0 and depth + 1 >= job.min_length) and (
                not len(job.rows.first) or choose_rows(job.rows, search.choice, depth + 1, False) != NO_CHOICE
            ):
                totals[depth + 1] += paths
            options = _choose_step(search, depth, randoms[start + depth])
            if not options:
                break
            depth, paths = depth + 1, paths * options
            search.on_path[path[depth]] = True
        for place in range(depth + 1):
            search.on_path[path[place]] = False
