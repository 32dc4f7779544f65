"""Every closure as ranges of ids, for readers that know nothing of roaring bitmaps."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from reachdb import progress
from reachdb.engine.arrays import Ints, Longs, ids_where
from reachdb.engine.index.model import COMPLETE, Closures
from reachdb.engine.index.roaring import STOP_BITS, read_runs
from reachdb.engine.kernel import kernel
from reachdb.engine.network import Network, as_ids
from reachdb.settings import settings

_MOST_RUNS_A_BYTE = 4  # in a bitset whose bits alternate


class Ranges(NamedTuple):
    """Component `components[i]` reaches the ids from `first[i]` to `last[i]`, both included."""

    components: Ints
    first: Ints
    last: Ints


def closure_ranges(network: Network) -> Iterator[Ranges]:
    """In parts of bounded size. A closure for which the index has no room costs a search."""
    network.complete_index()
    graph = network.graph
    names = ids_where(graph.components.size)
    indexed = graph.closures.state[names] == COMPLETE
    yield from _from_bitmaps(graph.closures, names[indexed])
    yield from _from_searches(network, names[~indexed])


def _from_bitmaps(closures: Closures, names: Ints) -> Iterator[Ranges]:
    runs = np.empty(settings.runs_at_once + _MOST_RUNS_A_BYTE * int(closures.length.max(initial=0)), np.int64)
    ends, done = np.empty(len(names), np.int64), 0
    while done < len(names):
        progress.report("Listing ranges", done, len(names))
        count = _read_some(closures, names[done:], runs, ends, settings.runs_at_once)
        found = runs[: ends[count - 1]]
        owners = np.repeat(names[done : done + count], np.diff(ends[:count], prepend=0))
        yield Ranges(owners, (found >> 32).astype(np.int32), ((found & STOP_BITS) - 1).astype(np.int32))
        done += count


def _from_searches(network: Network, names: Ints) -> Iterator[Ranges]:
    parts, held = [], 0
    for done, name in enumerate(names.tolist(), 1):
        progress.report("Searching", done, len(names))
        ids = as_ids(network.reached(name, forward=True))
        gaps = np.diff(ids) > 1
        first, last = ids[np.r_[True, gaps]], ids[np.r_[gaps, True]]
        parts.append(Ranges(np.full(len(first), name, np.int32), first, last))
        held += len(first)
        if held >= settings.runs_at_once or done == len(names):
            yield Ranges._make(map(np.concatenate, zip(*parts, strict=True)))
            parts, held = [], 0


@kernel(nogil=True)
def _read_some(closures: Closures, names: Ints, runs: Longs, ends: Longs, enough: int) -> int:
    """Decode closures until there are `enough` runs. Returns how many closures that took."""
    end = 0
    for place in range(len(names)):
        end = ends[place] = read_runs(closures.arena, closures.offset[names[place]], runs, end)
        if end >= enough:
            return place + 1
    return len(names)
