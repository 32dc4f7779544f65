"""The searches around avoided nodes, and the questions of structure, against networkx and brute force."""

import itertools
import math
import random

import networkx as nx
import numpy as np
import pytest

from reachdb.engine import packing
from reachdb.engine.adjacency import NO_EDGE
from reachdb.engine.network import Network
from reachdb.engine.paths import avoiding, outward, shortest
from reachdb.engine.paths.nearest import nearest, nearest_source
from reachdb.engine.paths.remainder import remainder
from reachdb.engine.paths.tied import all_shortest_paths
from reachdb.engine.paths.widest import widest_path
from reachdb.engine.structure.ancestors import lowest_common_ancestors
from reachdb.engine.structure.dominators import immediate_dominators
from reachdb.engine.structure.reduction import transitive_reduction

MEMORIES = [10**6, 10**6, 120, 0]


def ids(nodes):
    return np.array(list(nodes), np.int32)


def cases(count, most_nodes=12, density=3, acyclic=False, negative=False):
    """Networks that edits have scrambled, in every state of the index, each with its twin and a generator."""
    for seed in range(count):
        rng = random.Random(seed)
        size = rng.randint(2, most_nodes)
        height = [rng.randrange(4) * negative for _ in range(size)]  # keeps every cycle's weight
        rows = []
        for _ in range(rng.randint(1, density * size)):
            u, v = (
                sorted(rng.sample(range(size), 2))
                if acyclic or seed % 3 == 0
                else rng.choices(range(size), k=2)
            )
            rows.append((u, v, float(rng.choice([0, 1, 1, 2, 3]) + height[u] - height[v])))
        loaded = rows[: len(rows) // (1 + seed % 2) + 1]
        sources, targets, weights = zip(*loaded, strict=True)
        edges = packing.from_rows(size, ids(sources), ids(targets), np.array(weights))
        network, old_ids = Network.build(edges, np.ones(size, np.bool_), MEMORIES[seed // 2 % 4])
        network.complete_index()
        twin, new_id = nx.empty_graph(size, nx.DiGraph), np.argsort(old_ids).tolist()
        for place, (u, v, weight) in enumerate(rows):
            u, v = new_id[u], new_id[v]
            if place < len(loaded):
                old = twin.get_edge_data(u, v, {"weight": weight, "greatest": weight})
                twin.add_edge(u, v, weight=min(weight, old["weight"]), greatest=max(weight, old["greatest"]))
            elif not twin.has_edge(u, v):
                network.put(u, v, NO_EDGE, (1, weight, weight, weight))
                twin.add_edge(u, v, weight=weight, greatest=weight)
        yield network, twin, rng


def without_some(twin, rng):
    avoided = rng.choices(list(twin), k=rng.randrange(3))
    return ids(avoided), nx.DiGraph(twin.subgraph(set(twin) - set(avoided)))


def lengths_from(twin, source, weighted):
    if source not in twin:
        return {}
    return nx.single_source_bellman_ford_path_length(twin, source, "weight" if weighted else "none")


@pytest.mark.parametrize("weighted", [True, False])
def test_paths_around_avoided_nodes(weighted):
    for network, twin, rng in cases(80):
        avoided, rest = without_some(twin, rng)
        pairs, known = list(itertools.product(twin, twin)), {u: lengths_from(rest, u, weighted) for u in twin}
        expected = [known[u].get(v, math.inf) for u, v in pairs]
        ends = [ids(end) for end in zip(*pairs, strict=True)]
        assert avoiding.distances(network, *ends, avoided, weighted).tolist() == expected
        assert avoiding.has_paths(network, *ends, avoided).tolist() == np.isfinite(expected).tolist()
        for u, v in rng.sample(pairs, 4):
            length = avoiding.distance(network.graph, network.scratch, u, v, avoided, weighted)
            path = shortest.last_path(network).tolist()
            assert path[:1] + path[-1:] == ([u, v] if v in known[u] else [])
            assert not path or length == (nx.path_weight(rest, path, "weight") if weighted else len(path) - 1)


@pytest.mark.parametrize("forward", [True, False])
@pytest.mark.parametrize("most_hops", [0, 2, math.inf])
def test_what_several_nodes_reach(forward, most_hops):
    for network, twin, rng in cases(40):
        (avoided, rest), sources = without_some(twin, rng), rng.choices(list(twin), k=rng.randrange(4))
        searched = rest if forward else rest.reverse()
        expected = {
            v for u in sources for v, hops in lengths_from(searched, u, False).items() if hops <= most_hops
        }
        assert set(outward.reached_by_any(network, ids(sources), avoided, forward, most_hops)) == expected


@pytest.mark.parametrize(("weighted", "negative"), [(True, False), (False, False), (True, True)])
def test_nearest_targets_and_sources(weighted, negative):
    for network, twin, rng in cases(80, negative=negative):
        avoided, rest = (ids([]), twin) if negative else without_some(twin, rng)
        known = {u: lengths_from(rest, u, weighted) for u in twin}
        some, u, count = (
            rng.choices(list(twin), k=rng.randrange(5)),
            rng.randrange(len(twin)),
            rng.randint(1, 3),
        )
        found, lengths = nearest(network, u, ids(some), count, avoided, weighted)
        assert lengths.tolist() == sorted(known[u][v] for v in known[u].keys() & some)[:count]
        assert lengths.tolist() == [known[u][v] for v in found]
        assert len(set(found) & set(some)) == len(found)

        cutoff = rng.choice([-1, 0, 2, math.inf])
        found, origins, lengths = nearest_source(network, ids(some), avoided, weighted, cutoff)
        least = {v: min((known[u][v] for u in some if v in known[u]), default=None) for v in twin}
        assert sorted(zip(found, lengths, strict=True)) == [
            (v, length) for v, length in least.items() if length is not None and length <= cutoff
        ]
        assert lengths.tolist() == sorted(known[u][v] for u, v in zip(origins, found, strict=True))
        assert set(origins) <= set(some)
        assert all(
            u == v for u, v, length in zip(origins, found, lengths, strict=True) if v in some and not length
        )


@pytest.mark.parametrize(("weighted", "negative"), [(True, False), (False, False), (True, True)])
def test_all_shortest_paths_are_the_shortest_simple_paths(weighted, negative):
    for network, twin, rng in cases(80, most_nodes=8, negative=negative):
        u = rng.randrange(len(twin))
        for v, length in lengths_from(twin, u, weighted).items():
            found = [
                nodes[start:stop].tolist()
                for nodes, bounds in all_shortest_paths(network, u, v, weighted)
                for start, stop in itertools.pairwise(bounds)
            ]
            assert sorted(found) == sorted(
                path
                for path in nx.all_simple_paths(twin, u, v)
                if length == (nx.path_weight(twin, path, "weight") if weighted else len(path) - 1)
            )


def test_widest_path_is_the_widest_and_then_the_shortest():
    for network, twin, rng in cases(120, most_nodes=8, negative=True):
        avoided, rest = without_some(twin, rng)

        def rank(path, rest=rest):
            widths = [rest[u][v]["greatest"] for u, v in itertools.pairwise(path)]
            return min(widths, default=math.inf), -len(path)

        for u in list(rest)[-2:]:
            for v in lengths_from(rest, u, False):
                path = widest_path(network, u, v, avoided).tolist()
                assert (path[0], path[-1]) == (u, v)
                assert rank(path) == max(map(rank, nx.all_simple_paths(rest, u, v)))


def test_remainder_has_the_edges_on_the_way():
    for network, twin, rng in cases(40):
        (avoided, rest), (u, v) = without_some(twin, rng), rng.choices(list(twin), k=2)
        left, old_ids = remainder(network, ids([u]), ids([v]), avoided)
        between = lengths_from(rest, u, False).keys() & lengths_from(rest.reverse(), v, False)
        assert sorted(old_ids) == sorted(between | {u, v})
        pairs = {(old_ids[a], old_ids[b]): left.pair(a, b) for a, b in np.ndindex(len(old_ids), len(old_ids))}
        assert {ends: pair[1:3] for ends, pair in pairs.items() if pair[0]} == {
            (a, b): (edge["weight"], edge["greatest"])
            for a, b, edge in rest.subgraph(between).edges(data=True)
        }


def test_transitive_reduction():
    for network, twin, _ in cases(80, most_nodes=40, density=8, acyclic=True):
        kept = zip(*transitive_reduction(network), strict=True)
        assert sorted(kept) == sorted(nx.transitive_reduction(twin).edges)


def test_lowest_common_ancestors():
    for network, twin, _ in cases(80, density=2):
        above = {u: nx.ancestors(twin, u) | {u} for u in twin}
        for u, v in itertools.product(twin, twin):
            common = above[u] & above[v]
            lowest = [a for a in common if not any(a in above[b] and b not in above[a] for b in common)]
            assert sorted(lowest_common_ancestors(network, u, v)) == sorted(lowest)


def test_immediate_dominators():
    for network, twin, rng in cases(150, most_nodes=40):
        for root in rng.sample(list(twin), 2):
            found = dict(zip(*immediate_dominators(network, root), strict=True))
            assert found == nx.immediate_dominators(twin, root)
