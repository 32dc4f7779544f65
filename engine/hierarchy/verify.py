"""The invariants of a hierarchy that is current, checked by plain means."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from reachdb.engine.adjacency import Adjacency
from reachdb.engine.hierarchy.model import Hierarchy, customize_all, new_hierarchy
from reachdb.engine.hierarchy.query import new_query
from reachdb.engine.hierarchy.table import fill
from reachdb.engine.pairs import every_pair

_SOURCES, _TARGETS = 4, 1024


def first_fault(hierarchy: Hierarchy, edges: Adjacency) -> str | None:
    """The first invariant that does not hold. Each check relies on those before it."""
    return next((claim for holds, claim in _claims(hierarchy, edges) if not holds), None)


def _claims(hierarchy: Hierarchy, edges: Adjacency) -> Iterator[tuple[object, str]]:
    topology = hierarchy.topology
    yield (topology.ids[topology.rank[: edges.nodes]] == np.arange(edges.nodes)).all(), "each id has a rank"
    tails, heads = np.repeat(np.arange(len(topology.ids)), np.diff(topology.start)), topology.head
    yield (
        (topology.lowest[heads] <= tails).all()
        and (tails < heads).all()
        and (topology.depth[heads] == topology.level).all(),
        "shortcuts lead to ancestors",
    )
    fresh = new_hierarchy(topology)
    yield customize_all(fresh, edges) and _links(fresh) == _links(hierarchy), "each edge is an arc or a link"
    yield np.array_equal(fresh.metric.weight, hierarchy.metric.weight), "shortcuts have their weights"
    yield _agrees_with_scipy(hierarchy, edges), "the hierarchy gives the distances of a search"


def _links(hierarchy: Hierarchy) -> list[tuple[int, int, float]]:
    links = hierarchy.links
    return sorted(
        zip(*(field[: links.count].tolist() for field in (links.tail, links.head, links.weight)), strict=True)
    )


def _agrees_with_scipy(hierarchy: Hierarchy, edges: Adjacency) -> bool:
    """On a sample of the pairs."""
    if not edges.nodes:
        return True
    pairs, rng, query = every_pair(edges), np.random.default_rng(0), new_query(hierarchy)
    sources, targets = (
        rng.permutation(edges.nodes)[:count].astype(np.int32) for count in (_SOURCES, _TARGETS)
    )
    weights = csr_array((pairs.least, (pairs.sources, pairs.targets)), shape=(edges.nodes, edges.nodes))
    found = np.empty((len(sources), len(targets)))
    fill(hierarchy, lambda worker: new_query(hierarchy) if worker else query, sources, targets, found)
    return np.allclose(found, dijkstra(weights, indices=sources)[:, targets], rtol=1e-9, atol=0)
