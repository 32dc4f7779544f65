"""What is not recomputed, and not touched."""

import math
import pickle
from contextlib import suppress

import numpy as np
import pytest

import reachdb
from reachdb.engine.lookthrough.holdings import Options, holdings
from reachdb.engine.lookthrough.sweeper import Sweeper
from support import counting, graph_of


def rings(count, size):
    """Node -1 holds the first node of each ring, which passes half of its value round and holds leaf -2."""
    rows = []
    for first in range(0, count * size, size):
        rows += [(-1, first, 1.0), (first, -2, 1.0), (first + size - 1, first, 0.5)]
        rows += [(node, node + 1, 1.0) for node in range(first, first + size - 1)]
    return graph_of(rows)


def test_counters_start_at_zero():
    stats = reachdb.connect().stats()
    assert stats["factors_computed"] == stats["nodes_swept"] == 0


@pytest.mark.parametrize("size", [3, 200])
def test_a_weight_change_refreshes_its_own_component_when_next_needed(size):
    graph = rings(4, size)
    with counting(graph) as first:
        assert graph.look_through(-1) == pytest.approx({-2: 8})
        assert graph.owners(-2) == pytest.approx({-1: 8})
    assert first["factors_computed"] == 4
    with counting(graph) as unneeded:
        graph.set_weight(0, 1, 1.5)
        graph.set_weight(-1, size, 2)
        assert graph.look_through(size) == pytest.approx({-2: 2})
    with counting(graph) as needed:
        assert graph.look_through(-1) == pytest.approx({-2: 12})
    assert (unneeded["factors_computed"], needed["factors_computed"]) == (0, 1)
    for work in unneeded, needed:
        assert work["components_recomputed"] == work["bitmaps_computed"] == 0


@pytest.mark.parametrize("size", [3, 200])
def test_answers_follow_batches_rollbacks_splits_and_renumbering(size):
    graph = rings(2, size)
    assert graph.look_through(-1) == pytest.approx({-2: 4})
    with suppress(ZeroDivisionError), graph.transaction():
        graph.set_weights([0, size], [1, size + 1], [1.5, 1.5])
        assert graph.look_through(-1) == pytest.approx({-2: 8})
        raise ZeroDivisionError
    assert graph.look_through(-1) == pytest.approx({-2: 4})
    graph.remove_node(1)
    assert graph.look_through(-1) == pytest.approx({-2: 3})
    graph.add_edges([(-2 - place, -3 - place, 1.0) for place in range(200)])
    assert graph.look_through(-1) == pytest.approx({-202: 3})
    with counting(graph) as work:
        graph.build_index()
        assert graph.look_through(-1) == pytest.approx({-202: 3})
    assert work["factors_computed"] == 1


def test_factors_beyond_the_cache_are_computed_again():
    graph = rings(40, 120)
    with counting(graph) as work:
        for _ in range(2):
            assert graph.look_through(-1) == pytest.approx({-2: 80})
    assert work["factors_computed"] > 40


def test_integrated_stakes_take_one_solve_an_owner_only_once():
    graph = rings(1, 50)
    stakes = graph.owners(-2, roots_only=False)
    with counting(graph) as work:
        assert graph.owners(-2, roots_only=False) == stakes
    assert work["nodes_swept"] == 51


def test_a_query_touches_only_what_it_reaches():
    size = 5000
    chain = [(node, node + 1, 1.0) for node in range(size)]
    graph = graph_of(chain + [(-1, node, 1.0) for node in range(size)])
    with counting(graph) as work:
        assert graph.look_through(size - 3) == {size: 1}
        assert graph.look_through(0, stop_at=2) == {2: 1}
        assert graph.owners(2) == {-1: 3}
    assert work["nodes_swept"] == 3 + 2 + 3
    graph.add_edge(size, 0, 0.5)
    with counting(graph) as work:
        assert graph.look_through(0, stop_at=2) == {2: 1}
    assert work["nodes_swept"] == 2


def test_many_long_answers_come_in_order():
    size, rng = 1500, np.random.default_rng(0)
    weights = rng.uniform(-1, 1, size).tolist()
    graph = graph_of([(-1, leaf, weights[leaf]) for leaf in range(size)] + [(-2, -1, 2.0), (-3, 0, 1.0)])
    ranked = sorted(range(size), key=lambda leaf: -abs(weights[leaf]))
    table = graph.look_through_many([-1, -3, 5, -2] * 100)
    assert table["source"].to_pylist() == ([-1] * size + [-3] + [-2] * size) * 100
    assert table["node"].to_pylist() == [*ranked, 0, *ranked] * 100
    assert table["weight"][-1].as_py() == 2 * weights[ranked[-1]]


def test_a_pickled_graph_answers_without_keys():
    replica = rings(2, 3)._state.replica
    copy = Sweeper(pickle.loads(pickle.dumps(replica.network.graph)))
    rows = holdings(copy, replica.keys.ids_of([-1, 0], "sources"), Options(amount=10))
    assert rows.weights.tolist() == [40, 20]


def test_the_top_ten_of_two_to_the_hundred_paths():
    shares = np.random.default_rng(0).uniform(0.5, 0.9, 100)
    rows = []
    for top, share in zip(range(0, 300, 3), shares.tolist(), strict=True):
        rows += [
            (top, top + 1, share),
            (top, top + 2, share - 1),
            (top + 1, top + 3, 1),
            (top + 2, top + 3, 1),
        ]
    best = [1.0]
    for share in shares:
        best = sorted((weight * side for weight in best for side in (share, share - 1)), key=abs)[-10:]
    paths = list(graph_of(rows).look_through_paths(0, top=10))
    assert [path.weight for path in paths] == pytest.approx(best[::-1], rel=1e-12, abs=0)


def test_a_crossing_is_one_step_and_paths_outlast_edits():
    graph = graph_of("u>a:0.5 a>b:0.5 b>a:0.5 b>z:1 u>z:0.1")
    paths = graph.look_through_paths("u", amount=30)
    graph.remove_node("b")
    graph.build_index()
    through, direct = paths
    assert isinstance(through, reachdb.LookThroughPath)
    assert (through.nodes, direct.nodes) == (["u", "a", "z"], ["u", "z"])
    assert math.isclose(through.weight, 10)
    assert through.steps == [("u", "a", 0.5, set()), ("a", "z", pytest.approx(2 / 3), {"a", "b"})]
