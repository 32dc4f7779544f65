"""Put every question that takes `avoid`, and those about dependencies, to a graph and to brute force."""

import math
from itertools import pairwise

import networkx as nx
import pytest

import reachdb


def twin_of(rows, nodes=()):
    """Its edges have the least `weight` and the `greatest` of their rows."""
    twin = nx.DiGraph()
    twin.add_nodes_from(nodes)
    for u, v, weight in rows:
        old = twin.get_edge_data(u, v, {"weight": weight, "greatest": weight})
        twin.add_edge(u, v, weight=min(weight, old["weight"]), greatest=max(weight, old["greatest"]))
    return twin


def rows_of(table):
    return list(zip(*table.to_pydict().values(), strict=True))


def assert_questions_match(graph, twin, rng):
    """For a small graph with whole weights and no negative cycle."""
    nodes = sorted(twin)
    u, v = rng.choices(nodes, k=2)
    some, weighted = rng.choices(nodes, k=rng.randrange(4)), rng.random() < 0.7
    avoid = rng.choice([None, [], *(rng.choices(nodes, k=count) for count in (1, 1, 2))])
    rest = nx.DiGraph(twin.subgraph(set(nodes) - set(avoid or ())))
    _assert_distances(graph, rest, u, some, {"weighted": weighted, "avoid": avoid})
    _assert_paths(graph, rest, u, v, weighted, avoid)
    _assert_dependencies(graph, twin, u, v)
    for reached, oracle in (graph.descendants, nx.descendants), (graph.ancestors, nx.ancestors):
        assert reached(some, avoid=avoid) == {
            n for one in some if one in rest for n in oracle(rest, one)
        } - set(some)


def _assert_distances(graph, rest, u, some, options):
    known = dict(nx.all_pairs_bellman_ford_path_length(rest, "weight" if options["weighted"] else "hops"))
    row = [known.get(u, {}).get(one, math.inf) for one in some]
    assert graph.distances_from(u, **options) == known.get(u, {})
    assert graph.distances([u] * len(some), some, **options).tolist() == row
    assert graph.distance_matrix([u], some, **options).tolist() == [row]
    assert graph.has_paths([u] * len(some), some, avoid=options["avoid"]).tolist() == [
        d < math.inf for d in row
    ]
    every = [(one, node, length) for one in some for node, length in known.get(one, {}).items()]
    assert sorted(rows_of(graph.distances_from_many(some, **options))) == sorted(every)

    reached = {one: length for one, length in zip(some, row, strict=True) if length < math.inf}
    nearest = graph.nearest(u, some, 2, **options)
    assert nearest.items() <= reached.items()
    assert list(nearest.values()) == sorted(reached.values())[:2]

    least = {node: length for _, node, length in sorted(every, key=lambda found: -found[2])}
    served = rows_of(graph.nearest_source(some, **options))
    assert sorted((node, length) for node, _, length in served) == sorted(least.items())
    assert all((source, node, length) in every for node, source, length in served)


def _assert_paths(graph, rest, u, v, weighted, avoid):
    options = {"weighted": weighted, "avoid": avoid}
    paths = sorted(nx.all_simple_paths(rest, u, v)) if u in rest and v in rest else []

    def weights(path, name):
        return [rest.edges[edge][name] for edge in pairwise(path)]

    def length(path, name="weight"):
        return sum(weights(path, name)) if weighted else len(path) - 1

    def width(path):
        return min(weights(path, "greatest"), default=math.inf), -len(path)

    least = min(map(length, paths), default=math.inf)
    assert graph.has_path(u, v, avoid=avoid) == bool(paths)
    assert graph.distance(u, v, **options) == least
    assert sorted(graph.all_simple_paths(u, v, avoid=avoid)) == paths
    if not paths:
        assert graph.count_paths(u, v, avoid=avoid) == graph.count_walks(u, v, 0, avoid=avoid) == 0
        for name in (
            "shortest_path",
            "all_shortest_paths",
            "shortest_simple_paths",
            "widest_path",
            "longest_path",
        ):
            with pytest.raises(reachdb.NoPathError):
                getattr(graph, name)(u, v, avoid=avoid)
        return
    shortest = [path for path in paths if length(path) == least]
    assert graph.shortest_path(u, v, **options) in shortest
    assert sorted(graph.all_shortest_paths(u, v, **options)) == shortest
    assert list(map(length, graph.shortest_simple_paths(u, v, **options))) == sorted(map(length, paths))
    assert graph.widest_path(u, v, avoid=avoid) in [
        path for path in paths if width(path) == max(map(width, paths))
    ]
    assert graph.count_walks(u, v, 2, avoid=avoid) == len(set(rest.succ[u]) & set(rest.pred[v]))
    between = (nx.descendants(rest, u) | {u}) & (nx.ancestors(rest, v) | {v})
    if nx.is_directed_acyclic_graph(rest.subgraph(between)):
        assert graph.count_paths(u, v, avoid=avoid) == len(paths)
        longest = graph.longest_path(u, v, **options)
        assert length(longest, "greatest") == max(length(path, "greatest") for path in paths)


def _assert_dependencies(graph, twin, u, v):
    assert graph.immediate_dominators(u) == nx.immediate_dominators(twin, u)
    above = {node: nx.ancestors(twin, node) | {node} for node in twin}
    common = above[u] & above[v]
    lowest = {a for a in common if not any(a in above[b] and b not in above[a] for b in common)}
    assert graph.lowest_common_ancestors(u, v) == lowest
    if nx.is_directed_acyclic_graph(twin):
        assert sorted(rows_of(graph.transitive_reduction())) == sorted(nx.transitive_reduction(twin).edges)
    else:
        with pytest.raises(reachdb.CycleError):
            graph.transitive_reduction()
