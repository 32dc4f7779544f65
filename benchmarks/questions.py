"""Several sources, `avoid`, nearest nodes, ties, capacities and dependencies, each against its fastest peer.

No peer has `avoid`, so they get a graph from which those nodes were removed beforehand, at no cost.
"""

import itertools
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import networkx as nx
import numpy as np
import rustworkx as rx
from scipy.sparse import csgraph

import reachdb
from benchmarks import graphs, harness
from benchmarks.harness import faster, timed
from benchmarks.structure import Contest


@cache
def _contest(name: str) -> Contest:
    return Contest(name, graphs.public(name))


def _nodes(contest: Contest, count: int, seed: int) -> list[int]:
    return np.random.default_rng(seed).choice(contest.size, count, replace=False).tolist()


def _joined_pairs(contest: Contest, count: int) -> list[tuple[int, int]]:
    sources, targets = graphs.uniform_pairs(contest.edges, 100 * count)
    joined = contest.ours.has_paths(sources, targets) & (sources != targets)
    return list(zip(sources[joined].tolist(), targets[joined].tolist(), strict=True))[:count]


def _each(call: Callable[..., Any], cases: list[Any]) -> Callable[[], list[Any]]:
    return lambda: [call(*case) for case in cases]


def _without(contest: Contest, avoided: list[int]) -> Contest:
    sources, targets, _ = graphs.columns(contest.edges)
    return Contest("", contest.edges.filter(~np.isin(sources, avoided) & ~np.isin(targets, avoided)))


def several_sources() -> None:
    contest = _contest("Firefox")
    groups = [(_nodes(contest, 3, seed),) for seed in range(50)]
    for name, mode, matrix in (
        ("descendants", "out", contest.scipy),
        ("ancestors", "in", contest.scipy.T.tocsr()),
    ):

        def by_scipy(group: list[int], matrix: Any = matrix) -> np.ndarray:
            reached = np.zeros(contest.size, bool)
            for node in group:
                reached[csgraph.breadth_first_order(matrix, node, return_predecessors=False)] = True
            reached[group] = False
            return np.flatnonzero(reached)

        def union(reach: Callable[[int], Any]) -> Callable[[], list[Any]]:
            return _each(lambda group: set().union(*map(reach, group)).difference(group), groups)

        contest.race(
            f"`{name}` of 3 nodes, 50 times",
            lambda sets: [sum(map(int, nodes)) for nodes in sets],
            _each(getattr(contest.ours, name), groups),
            scipy=_each(by_scipy, groups),
            igraph=union(partial(contest.igraph.subcomponent, mode=mode)),
            rustworkx=union(partial(getattr(rx, name), contest.rustworkx)),
        )


def avoiding() -> None:
    contest = _contest("Firefox")
    hubs = np.argsort(contest.igraph.degree())[-100:].tolist()
    rest, pairs = (
        _without(contest, hubs),
        [pair for pair in _joined_pairs(contest, 200) if not set(pair) & set(hubs)],
    )
    in_networkx = graphs.in_networkx(rest.edges)
    in_networkx.add_nodes_from(range(contest.size))
    contest.race(
        f"`has_path` around the 100 largest hubs, {len(pairs)} joined pairs",
        list,
        _each(partial(contest.ours.has_path, avoid=hubs), pairs),
        networkx=_each(partial(nx.has_path, in_networkx), pairs),
        rustworkx=_each(partial(rx.has_path, rest.rustworkx), pairs),
    )
    contest = _contest("New York roads")
    closed, pairs = _nodes(contest, 100, 1), _joined_pairs(contest, 10)
    rest = _without(contest, closed)
    weights = graphs.columns(rest.edges)[2].tolist()
    contest.race(
        "`distance` around 100 nodes, 10 pairs",
        list,
        _each(partial(contest.ours.distance, avoid=closed), pairs),
        scipy=_each(lambda u, v: csgraph.dijkstra(rest.scipy, indices=u)[v], pairs),
        igraph=_each(lambda u, v: rest.igraph.distances(u, v, weights)[0][0], pairs),
        rustworkx=_each(
            lambda u, v: rx.dijkstra_shortest_path_lengths(rest.rustworkx, u, float, v)[v], pairs
        ),
    )


class _Nearest(rx.visit.DijkstraVisitor):
    def __init__(self, among: set[int], count: int) -> None:
        self.among, self.count, self.found = among, count, []

    def discover_vertex(self, node: int, score: float) -> None:
        if node in self.among:
            self.found.append(score)
            if len(self.found) == self.count:
                raise rx.visit.StopSearch


def nearest() -> None:
    contest = _contest("New York roads")
    depots, customers = _nodes(contest, 200, 1), [(node,) for node in _nodes(contest, 10, 2)]

    def by_rustworkx(node: int) -> list[float]:
        rx.dijkstra_search(contest.rustworkx, [node], float, visitor := _Nearest(set(depots), 3))
        return visitor.found

    contest.race(
        "The 3 `nearest` of 200 depots, 10 times",
        list,
        _each(lambda node: list(contest.ours.nearest(node, depots, 3).values()), customers),
        scipy=_each(
            lambda node: np.sort(csgraph.dijkstra(contest.scipy, indices=node)[depots])[:3], customers
        ),
        rustworkx=_each(by_rustworkx, customers),
    )
    contest.race(
        "`nearest_source` of 200 depots",
        lambda found: found[0] if isinstance(found, tuple) else found.sort_by("node")["distance"].to_numpy(),
        partial(contest.ours.nearest_source, depots),
        scipy=partial(
            csgraph.dijkstra, contest.scipy, indices=depots, min_only=True, return_predecessors=True
        ),
    )


def ties() -> None:
    for name, weighted, count in (
        ("New York roads", True, 5),
        ("wiki-Vote", False, 100),
        ("arXiv", False, 100),
    ):
        contest = _contest(name)
        pairs, weights = _joined_pairs(contest, count), graphs.columns(contest.edges)[2].tolist()
        by_ours = partial(contest.ours.all_shortest_paths, weighted=weighted)
        contest.race(
            f"`all_shortest_paths`, {count} pairs",
            lambda found: [hash(frozenset(map(tuple, paths))) for paths in found],
            _each(lambda u, v, by_ours=by_ours: list(by_ours(u, v)), pairs),
            igraph=_each(
                partial(contest.igraph.get_all_shortest_paths, weights=weights if weighted else None), pairs
            ),
            rustworkx=_each(
                partial(rx.all_shortest_paths, contest.rustworkx, weight_fn=float if weighted else None),
                pairs,
            ),
        )


def widest() -> None:
    """No peer has it. Where all edges go both ways, the path in a maximum spanning tree is as wide."""
    contest = _contest("New York roads")
    matrix, pairs = contest.scipy, _joined_pairs(contest, 5)

    def by_scipy(u: int, v: int) -> list[int]:
        parents = csgraph.breadth_first_order(csgraph.minimum_spanning_tree(-matrix), u, directed=False)[1]
        path = [v]
        while path[-1] != u:
            path.append(parents[path[-1]])
        return path

    contest.race(
        "`widest_path`, 5 pairs",
        lambda paths: [matrix[path[:-1], path[1:]].min() for path in paths],
        _each(contest.ours.widest_path, pairs),
        **{"scipy, by a spanning tree": _each(by_scipy, pairs)},
    )


def reduction() -> None:
    contest = _contest("arXiv")
    ours, kept = timed(contest.ours.transitive_reduction)
    theirs, (reduced, place) = timed(partial(rx.transitive_reduction, contest.rustworkx), 1)
    by_networkx, same = timed(partial(nx.transitive_reduction, graphs.in_networkx(contest.edges)), 1)
    edges = set(zip(*kept.to_pydict().values(), strict=True))
    assert edges == set(same.edges)
    assert {(place[u], place[v]) for u, v in edges} == set(reduced.edge_list())
    peer = min((theirs, "rustworkx"), (by_networkx, "networkx"))[::-1]
    faster("`transitive_reduction`, arXiv", ours, *peer, at_least=10)
    with reachdb.connect() as lazy:
        lazy.load(contest.edges, lazy=True)
        faster("The same with no index yet", timed(lazy.transitive_reduction, 1)[0], *peer)


def common_ancestors() -> None:
    """networkx finds one for each pair, and shares its work among the pairs. The others have only the ancestors."""
    contest = _contest("arXiv")
    pairs = list(dict.fromkeys(itertools.pairwise(_nodes(contest, 501, 1))))
    in_networkx, in_rustworkx = graphs.in_networkx(contest.edges), contest.rustworkx
    children = [set(nodes) for nodes in contest.igraph.get_adjlist()]

    def from_ancestors(above: Callable[[int], set[int]]) -> Callable[[], list[Any]]:
        def lowest(u: int, v: int) -> set[int]:
            common = above(u) & above(v)
            return {node for node in common if children[node].isdisjoint(common)}

        return _each(lowest, pairs)

    ours, expected = timed(_each(contest.ours.lowest_common_ancestors, pairs))
    times = {}
    times["networkx"], ones = timed(lambda: dict(nx.all_pairs_lowest_common_ancestor(in_networkx, pairs)))
    assert all(
        ones[pair] in found if found else pair not in ones
        for pair, found in zip(pairs, expected, strict=True)
    )
    for peer, above in {
        "rustworkx": lambda node: rx.ancestors(in_rustworkx, node) | {node},
        "igraph": lambda node: set(contest.igraph.subcomponent(node, "in")),
    }.items():
        times[peer], found = timed(from_ancestors(above))
        assert found == expected
    best = min(times, key=times.__getitem__)
    faster(f"`lowest_common_ancestors`, {len(pairs)} pairs, arXiv", ours, best, times[best], at_least=10)


def dominators() -> None:
    for name in "Firefox", "New York roads":
        contest = _contest(name)
        root = max(_nodes(contest, 100, 1), key=lambda node: len(contest.ours.descendants(node)))

        def digest(found: Any, root: int = root) -> list[tuple[int, int]]:
            items = found.items() if isinstance(found, dict) else enumerate(found)
            return sorted((node, above) for node, above in items if node != root and above >= 0)

        contest.race(
            "`immediate_dominators`",
            digest,
            partial(contest.ours.immediate_dominators, root),
            igraph=partial(contest.igraph.dominator, root),
            rustworkx=partial(rx.immediate_dominators, contest.rustworkx, root),
        )


if __name__ == "__main__":
    harness.run(several_sources, avoiding, nearest, ties, widest, reduction, common_ancestors, dominators)
