"""What repairs of the index cost, counted in nodes and slots scanned, and that they stay exact."""

import random

import networkx as nx
import numpy as np
import pytest

from networks import ONE_ROW, fault_of, network_of, put
from reachdb.engine.adjacency import NO_EDGE
from reachdb.engine.index.model import COMPLETE
from reachdb.engine.network import Network
from reachdb.engine.pairs import Pairs, every_pair, pairs_of_node
from reachdb.settings import settings


def batch(added=(), removed=()):
    sources, targets = np.array([*added, *removed], np.int32).T.copy()
    rows = np.repeat([1, 0], [len(added), len(removed)])
    return Pairs(sources, targets, rows, rows * 1.0, rows * 1.0, rows * 1.0)


def edges_of(network):
    pairs = every_pair(network.graph.edges)
    return set(zip(pairs.sources.tolist(), pairs.targets.tolist(), strict=True))


def work_of(network):
    return network.graph.components.repair_work


def streets(side, seed=0, one_way=0.0):
    rng = random.Random(seed)
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    ways = [rng.sample([(u, v), (v, u)], 1 if rng.random() < one_way else 2) for u, v in grid.edges]
    return [edge for way in ways for edge in way]


@pytest.mark.parametrize("seed", range(6))
def test_closing_one_street_after_another_keeps_the_components_exact(seed):
    network, _ = network_of(streets(9, seed, one_way=seed / 8))
    for source, target in random.Random(seed).sample(sorted(edges_of(network)), 130):
        put(network, source, target, NO_EDGE)
        assert fault_of(network) is None
        network.explore(source)


@pytest.mark.parametrize("cut", range(4))
def test_cutting_off_a_street_searches_only_near_it(cut):
    side = 100
    street = [0, side * side, side * side + 1, side * side + 2, 1]  # one way, out of a corner and back
    network, ids = network_of([*streets(side), *nx.utils.pairwise(street)])
    put(network, ids[street[cut]], ids[street[cut + 1]], NO_EDGE)
    dropping_the_closure = network.graph.edges.nodes + network.graph.edges.pairs
    assert work_of(network) - dropping_the_closure < 200
    assert network.graph.components.count == 4
    assert fault_of(network) is None


@pytest.mark.parametrize("budget", [0, 1 << 20])
@pytest.mark.parametrize("seed", range(8))
def test_a_mixed_batch_writes_every_edge_and_tells_whether_the_index_followed(seed, budget, monkeypatch):
    monkeypatch.setattr(settings, "least_repair_budget", budget)
    rng = random.Random(seed)
    network, _ = network_of([(49, 0), *(rng.choices(range(50), k=2) for _ in range(80))])
    before = edges_of(network)
    removed = rng.sample(sorted(before), 50)
    added = sorted({tuple(rng.choices(range(50), k=2)) for _ in range(150)} - set(removed))
    repaired = network.put_all(batch(added, removed))
    assert edges_of(network) == (before - set(removed)) | set(added)
    assert repaired == (budget > 0) == (not network.outdated)
    if not repaired:
        network, _ = Network.build(network.graph.edges, np.ones(50, bool), 1 << 20)
    assert fault_of(network) is None


def ring_cuts():
    network, ids = network_of([(n, (n + step) % 40_000) for n in range(40_000) for step in (1, -1)])
    return network, batch(removed=[(ids[n], ids[n + 1]) for n in range(0, 40_000, 20)])


def edges_against_the_order():
    chains, length = 200, 200
    network, ids = network_of([(n, n + 1) for n in range(chains * length) if (n + 1) % length])
    starts = np.random.default_rng(0).integers(chains, size=(4000, 2)) * length
    return network, batch(added=sorted({(ids[one + length - 1], ids[other]) for one, other in starts}))


def edges_of_a_hub():
    hub = 40_000
    network, ids = network_of([*((n, n + 1) for n in range(hub)), *((hub, n) for n in range(0, hub, 20))])
    pairs = pairs_of_node(network.graph.edges, ids[hub])
    return network, batch(removed=list(zip(pairs.sources, pairs.targets, strict=True))[::-1])


@pytest.mark.parametrize("case", [ring_cuts, edges_against_the_order, edges_of_a_hub])
def test_no_batch_repairs_for_longer_than_a_few_passes_over_the_graph(case):
    network, pairs = case()
    size = network.graph.edges.nodes + network.graph.edges.pairs
    assert not network.is_large(len(pairs.rows))
    network.put_all(pairs)
    assert 0 < work_of(network) < 6 * size
    assert (network.pairs(pairs.sources, pairs.targets).rows == pairs.rows).all()


def test_a_large_batch_repairs_nothing_and_later_edits_reach_the_edges_alone():
    network, _ = network_of(streets(20))
    before = sorted(edges_of(network))
    assert not network.put_all(batch(removed=before[:1000]))
    assert not network.put_all(batch(added=before[:1]))
    network.add_node(400)
    put(network, 400, 0, ONE_ROW)
    assert work_of(network) == 0
    assert edges_of(network) == {before[0], *before[1000:], (400, 0)}
    assert fault_of(Network.build(network.graph.edges, np.ones(401, bool), 1 << 20)[0]) is None


def test_a_batch_of_weights_never_outdates_the_index():
    network, _ = network_of(streets(20))
    pairs = every_pair(network.graph.edges)
    assert network.put_all(pairs._replace(least=pairs.least * 2))
    assert (every_pair(network.graph.edges).least == 2).all()
    assert (work_of(network), network.edits) == (0, 0)


@pytest.mark.parametrize("ends", ["last", "first", "last first"])
def test_a_question_about_a_growing_chain_costs_the_growth(ends):
    length = 20_000
    network, ids = network_of([(n, n + 1) for n in range(length - 1)])
    first, last, scratch = ids[0], ids[-1], network.scratch
    for node in range(length, length + 300):
        network.add_node(node)
        if ends.split()[node % len(ends.split())] == "last":
            put(network, last, node, ONE_ROW)
            last = node
        else:
            put(network, node, first, ONE_ROW)
            first = node
        scratch.forward.work = scratch.backward.work = 0
        assert network.has_path(first, last)
        assert scratch.forward.work + scratch.backward.work < 20
    assert work_of(network) < 2 * length + 20 * 300  # the closures turn partial once
    assert network.graph.closures.computed <= length + 2 * 300
    assert fault_of(network) is None

    put(network, ids[5], ids[6], NO_EDGE)
    assert not network.has_path(first, last)
    assert fault_of(network) is None


@pytest.mark.parametrize("seed", range(3))
def test_a_large_batch_on_a_dense_graph_writes_each_pair(seed):
    rng = np.random.default_rng(seed)
    present, wanted = (rng.random((2, 90, 90)) < 0.6) * rng.integers(1, 4, (2, 90, 90))
    network, ids = network_of(np.argwhere(present))
    sources, targets = np.array(ids, np.int32)[np.argwhere(wanted >= 0).T]
    rows, order = wanted.ravel(), rng.permutation(90 * 90)
    new = Pairs(sources.copy(), targets.copy(), rows, rows * 1.0, rows * 1.0, rows * rows * 1.0).where(order)
    assert ((network.pairs(new.sources, new.targets).rows > 0) == (present.ravel()[order] > 0)).all()
    assert not network.put_all(new)
    assert np.array_equal(network.pairs(new.sources, new.targets), new)
    assert fault_of(Network.build(network.graph.edges, np.ones(90, bool), 1 << 20)[0]) is None


def test_questions_between_edits_share_a_large_wavefront_out(monkeypatch):
    monkeypatch.setattr(settings, "wavefront_at_once", 50)
    monkeypatch.setattr(settings, "components_at_once", 20)
    network, ids = network_of([(n, n + 1) for n in range(1000)])
    closures, middle = network.graph.closures, ids[500]
    put(network, ids[999], ids[1000], NO_EDGE)
    assert closures.complete == 1
    for _ in range(2000):
        before = closures.computed
        assert network.has_path(ids[0], middle)
        assert not network.has_path(ids[0], ids[1000])
        assert network.has_path(ids[1], ids[999])
        assert closures.computed - before <= 3 * 50
    assert closures.state[ids[0]] == COMPLETE
    assert fault_of(network) is None


@pytest.mark.parametrize("seed", range(3))
def test_edits_between_the_slices_of_a_sweep_leave_it_exact(seed, monkeypatch):
    monkeypatch.setattr(settings, "wavefront_at_once", 2)
    monkeypatch.setattr(settings, "components_at_once", 3)
    rng, peer = random.Random(seed), nx.path_graph(40, nx.DiGraph)
    network, ids = network_of(list(peer.edges))
    computed = network.graph.closures.computed
    for _ in range(300):
        u, v = rng.choice(list(peer.edges)) if peer.size() > 45 else rng.sample(range(40), 2)
        put(network, ids[u], ids[v], NO_EDGE if peer.has_edge(u, v) else ONE_ROW)
        (peer.remove_edge if peer.has_edge(u, v) else peer.add_edge)(u, v)
        for u, v in (rng.sample(range(40), 2) for _ in range(6)):
            assert network.has_path(ids[u], ids[v]) == nx.has_path(peer, u, v)
        assert fault_of(network) is None
    assert network.graph.closures.computed > computed + 100
