"""Repair the index after each of many edges, for as long as that is cheaper than building it anew."""

from reachdb.engine.arrays import Floats, Ints, Longs
from reachdb.engine.index.deletion import edge_removed
from reachdb.engine.index.insertion import edge_added
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.index.tarjan import Tarjan
from reachdb.engine.index.writes import write_revised
from reachdb.engine.kernel import kernel
from reachdb.engine.scratch import Scratch


@kernel(nogil=True)
def repair_each(
    graph: IndexedGraph,
    scratch: Scratch,
    tarjan: Tarjan,
    limit: int,
    sources: Ints,
    targets: Ints,
    rows: Longs,
    least: Floats,
    greatest: Floats,
    total: Floats,
) -> int:
    """Write edges that come or go, until `repair_work` reaches `limit` or room runs out. Returns how many."""
    for at in range(len(sources)):
        source, target, pair = sources[at], targets[at], (rows[at], least[at], greatest[at], total[at])
        if graph.components.repair_work >= limit or not write_revised(graph, source, target, pair):
            return at
        if rows[at]:
            edge_added(graph, scratch, source, target)
        else:
            edge_removed(graph, scratch, tarjan, source, target)
    return len(sources)
