"""Under any edits, the hierarchy of a network gives the distances and paths of Dijkstra's algorithm."""

import math
import random
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from reachdb.engine import packing
from reachdb.engine.adjacency import NO_EDGE
from reachdb.engine.hierarchy.verify import first_fault
from reachdb.engine.network import Network
from reachdb.engine.paths import dijkstra, shortest
from reachdb.engine.paths.matrix import distance_matrix
from reachdb.settings import settings
from support import oracle_of, random_rows, streets

WEIGHTS = {
    "whole": lambda rng: float(rng.randint(1, 99)),
    "mostly zero": lambda rng: float(rng.choice([0, 0, 0, 1])),
    "fractions": lambda rng: rng.random(),
    "far apart": lambda rng: 10.0 ** rng.randint(-300, 300),
}
SHAPES = {
    "one-way streets": lambda: streets(12, one_way=0.4),
    "islands": lambda: [
        (u + 100 * i, v + 100 * i, w) for i in range(3) for u, v, w in streets(6, 0.7, seed=i)
    ],
    "random": lambda: random_rows(1, 40, 120),
    "chain": lambda: [(n, n + 1, 1.0) for n in range(150)],
    "wheel": lambda: [(n, m, 1.0) for n in range(1, 90) for m in (0, n % 89 + 1)] + [(0, 1, 1.0)],
}


def ints(values):
    return np.array(values, np.int32)


class Roads:
    """A network with a hierarchy, and the same edges in networkx."""

    def __init__(self, rows):
        sources, targets, weights = zip(*rows, strict=True)
        nodes = max(sources + targets) + 1
        self.oracle = oracle_of(rows)
        self.oracle.add_nodes_from(range(nodes))
        self.number(packing.from_rows(nodes, ints(sources), ints(targets), np.array(weights)))
        assert self.network.hierarchy.build(self.network.graph)

    def number(self, edges):
        alive = np.isin(np.arange(edges.nodes), list(self.oracle))
        self.network, old_ids = Network.build(edges, alive, 1 << 26)
        self.oracle = nx.relabel_nodes(self.oracle, {old: new for new, old in enumerate(old_ids.tolist())})
        return old_ids

    def renumber(self):
        former = self.network
        old_ids = self.number(former.graph.edges)
        self.network.take_hierarchy(former, old_ids)

    def put(self, u, v, weight):
        pair = NO_EDGE if weight is None else (1, weight, weight, weight)
        self.network.put(u, v, self.network.pair(u, v), pair)
        self.oracle.remove_edge(u, v) if weight is None else self.oracle.add_edge(u, v, weight=weight)

    def edit(self, rng, weigh):
        edges, nodes = list(self.oracle.edges), list(self.oracle)
        match rng.choices(
            ["weigh", "close", "build", "batch", "come", "go", "number"], [9, 3, 3, 1, 1, 1, 0.3]
        )[0]:
            case "weigh":
                self.put(*rng.choice(edges), weigh(rng))
            case "close":
                self.put(*rng.choice(edges), None)
            case "build":
                self.put(*rng.choices(nodes, k=2), weigh(rng))
            case "batch":
                chosen = rng.sample(edges, rng.choice([3, len(edges) // 2]))
                pairs = self.network.pairs(*map(ints, zip(*chosen, strict=True)))
                pairs.least[:] = pairs.greatest[:] = [weigh(rng) for _ in chosen]
                assert self.network.put_all(pairs)
                self.oracle.add_weighted_edges_from(
                    zip(*zip(*chosen, strict=True), pairs.least.tolist(), strict=True)
                )
            case "come":
                self.network.add_node(node := self.network.graph.edges.nodes)
                self.put(node, rng.choice(nodes), weigh(rng))
                self.put(rng.choice(nodes), node, weigh(rng))
            case "go":
                node = rng.choice(nodes)
                for u, v in {*self.oracle.in_edges(node), *self.oracle.out_edges(node)}:
                    self.put(u, v, None)
                self.network.remove_node(node)
                self.oracle.remove_node(node)
            case "number":
                self.renumber()

    def assert_agrees(self, rng):
        network, nodes = self.network, list(self.oracle)
        source, targets = rng.choice(nodes), rng.sample(nodes, 12)
        lengths = nx.single_source_dijkstra_path_length(self.oracle, source)
        expected = pytest.approx([lengths.get(target, math.inf) for target in targets], rel=1e-12, abs=0)
        assert shortest.distances(network, ints([source] * 12), ints(targets)).tolist() == expected
        assert distance_matrix(network, ints([source]), ints(targets), True)[0].tolist() == expected
        for target in set(targets) & set(lengths):
            length, path = shortest.distance(network, source, target), shortest.last_path(network).tolist()
            assert (path[0], path[-1], len(set(path))) == (source, target, len(path))
            assert length == np.cumsum([0, *(self.oracle[u][v]["weight"] for u, v in pairwise(path))])[-1]
            assert length == pytest.approx(lengths[target], rel=1e-12, abs=0)


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("shape", SHAPES)
def test_random_edits(shape, weights, monkeypatch):
    monkeypatch.setattr(settings, "ranks_at_once", 8)
    monkeypatch.setattr(settings, "label_entries_at_once", 200)
    monkeypatch.setattr(settings, "seconds_worth_a_thread", 0)
    rng, weigh = random.Random(shape + weights), WEIGHTS[weights]
    roads = Roads([(u, v, weigh(rng)) for u, v, _ in SHAPES[shape]()])
    keeper, most_links = roads.network.hierarchy, 0
    for _ in range(40):
        for _ in range(rng.randint(1, 4)):
            roads.edit(rng, weigh)
        if not keeper.ready(roads.network.graph):
            assert keeper.build(roads.network.graph)
        roads.assert_agrees(rng)
        assert first_fault(keeper.router.hierarchy, roads.network.graph.edges) is None
        most_links = max(most_links, keeper.router.links)
    assert most_links
    assert keeper.counters["shortcuts_repaired"]
    assert keeper.counters["hierarchies_ordered"] <= 3


def test_lengths_of_fractions_are_those_of_a_search_to_the_last_digit():
    rng = random.Random(0)
    network = Roads([(u, v, rng.random()) for u, v, _ in streets(20)]).network
    pairs = [rng.sample(range(400), 2) for _ in range(200)]
    found = [shortest.distance(network, u, v, trace=False) for u, v in pairs]
    assert network.work_done()["searches"] == 0
    assert found == [dijkstra.shortest_path(network.graph, network.scratch, u, v) for u, v in pairs]


def test_path_whose_length_overflows_is_left_to_a_search():
    roads = Roads([(n, n + 1, 1e308) for n in range(4)])
    path = list(nx.topological_sort(roads.oracle))
    assert shortest.distance(roads.network, path[0], path[-1]) == math.inf
    assert shortest.last_path(roads.network).tolist() == path


@pytest.mark.parametrize(
    ("damage", "claim"),
    [
        (lambda hierarchy: hierarchy.topology.rank.fill(0), "rank"),
        (lambda hierarchy: hierarchy.topology.level.fill(0), "ancestors"),
        (lambda hierarchy: hierarchy.links.weight.fill(7), "link"),
        (lambda hierarchy: hierarchy.metric.weight[:1].fill(0.5), "weights"),
        (lambda hierarchy: hierarchy.links.to_tail.fill(0), "distances"),
    ],
)
def test_damage_is_found(damage, claim):
    roads = Roads(streets(12))
    roads.put(*nx.periphery(roads.oracle)[:2], 1.0)
    roads.put(*nx.periphery(roads.oracle)[:2], 1.0)
    router = roads.network.hierarchy.ready(roads.network.graph)
    damage(router.hierarchy)
    assert claim in first_fault(router.hierarchy, roads.network.graph.edges)
