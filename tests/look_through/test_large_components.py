"""Components beyond the kernels' own factors: every method of solving, and every proof of divergence."""

from unittest import mock

import numpy as np
import pytest
from scipy.sparse import csr_array

from reachdb import DivergenceError, ReachDBError
from reachdb.engine.lookthrough import linear
from reachdb.settings import settings
from support import graph_of

SIZE = 160


@pytest.fixture(params=["factors", "iteration"])
def method(request, monkeypatch):
    if request.param == "iteration":
        monkeypatch.setattr(settings, "direct_solve_size", -1)
        monkeypatch.setattr(settings, "narrow_band_width", 0)
        monkeypatch.setattr(settings, "eigenvalue_size", 0)


def component(shape, spectral_radius, signed=False):
    """A strongly connected matrix with that radius."""
    rng, nodes = np.random.default_rng(0), np.arange(SIZE)
    edges = np.zeros((SIZE, SIZE), bool)
    edges[nodes, np.roll(nodes, 1)] = True
    if shape == "random":
        edges |= rng.random(edges.shape) < 4 / SIZE
    elif shape == "two-way":
        edges |= edges.T
    elif shape == "wheel":
        edges[0] = edges[:, 0] = True
    matrix = edges * rng.uniform(0.7, 1.3, edges.shape) * (rng.choice([-1, 1], edges.shape) if signed else 1)
    return matrix * spectral_radius / abs(np.linalg.eigvals(matrix)).max()


def graph_with(matrix):
    """With a root -1 that holds node 0, and a leaf -2 that every tenth node holds."""
    rows = [(int(u), int(v), matrix[u, v]) for u, v in np.argwhere(matrix)]
    return graph_of([*rows, (-1, 0, 1.0), *((u, -2, 1.0) for u in range(0, SIZE, 10))])


def assert_close(found, expected):
    assert abs(np.array([found[node] for node in range(SIZE)]) - expected).max() < 1e-9 * abs(expected).max()


@pytest.mark.usefixtures("method")
@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("shape", ["ring", "random", "two-way", "wheel"])
class TestNearTheLimit:
    def test_just_below_it_sums_are_exact(self, shape, signed):
        matrix = component(shape, 0.99, signed)
        graph, inverse = graph_with(matrix), np.linalg.inv(np.eye(SIZE) - matrix)
        assert_close(graph.look_through(-1, leaves_only=False), inverse[0])
        assert graph.look_through(-1) == pytest.approx({-2: inverse[0, ::10].sum()}, rel=1e-9)
        assert_close(graph.owners(-2, roots_only=False, integrated=False), inverse[:, ::10].sum(1))

    def test_just_above_it_they_diverge(self, shape, signed):
        with pytest.raises(DivergenceError) as raised:
            graph_with(component(shape, 1.01, signed)).look_through(-1)
        assert raised.value.nodes == list(range(SIZE))


def test_integrated_owners_and_stops_in_a_large_component():
    matrix = component("random", 0.9)
    graph, inverse = graph_with(matrix), np.linalg.inv(np.eye(SIZE) - matrix)
    assert_close(graph.owners(-2, roots_only=False), inverse[:, ::10].sum(1) / inverse.diagonal())
    for stop in 5, 6, 6:
        stopped = matrix * (np.arange(SIZE) != stop)[:, None]
        expected = np.linalg.inv(np.eye(SIZE) - stopped)[0]
        assert graph.look_through(-1, stop_at=stop) == pytest.approx(
            {stop: expected[stop], -2: expected[::10].sum()}
        )


@pytest.mark.usefixtures("method")
def test_a_closed_component_diverges_once_normalized_and_a_leak_saves_it():
    graph = graph_of([(int(u), int(v), 1.0 + u + v) for u, v in np.argwhere(component("random", 1))])
    with pytest.raises(DivergenceError):
        graph.look_through(0, normalize=True)
    graph.add_edge(7, -1, 1)
    assert graph.look_through(0, normalize=True) == pytest.approx({-1: 1})


@pytest.mark.parametrize(("last", "leaf"), [(0.5, 2), (-0.5, 2 / 3), (1, None), (-1, None), (-2, None)])
def test_one_weight_decides_a_long_ring(last, leaf):
    size = 20_000
    graph = graph_of([*((u, u + 1, 1.0) for u in range(size)), (size, 0, last), (size, -1, 1.0)], lazy=True)
    if leaf:
        assert graph.look_through(0) == pytest.approx({-1: leaf})
    else:
        with pytest.raises(DivergenceError):
            graph.look_through(0)


def test_rounding_at_a_hub_does_not_fail_the_solve():
    spokes = 50_000
    rows = [row for u in range(1, spokes + 1) for row in [(0, u, 1 / spokes), (u, 0, 0.5)]]
    assert graph_of([*rows, (0, -1, 1.0)], lazy=True).look_through(0) == pytest.approx({-1: 2}, rel=1e-11)


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("only", linear._METHODS)
def test_each_method_solves_by_itself(only, transposed, monkeypatch):
    monkeypatch.setattr(settings, "direct_solve_size", -1)
    matrix, given = component("random", 0.9), np.arange(SIZE, dtype=float)
    solution = linear.LinearSystem(csr_array(matrix))._refine(given, transposed, 1e-12, *only)
    assert_close(solution, np.linalg.solve(np.eye(SIZE) - (matrix.T if transposed else matrix), given))


def test_a_solve_that_misses_its_tolerance_is_an_error(monkeypatch):
    monkeypatch.setattr(settings, "direct_solve_size", -1)
    monkeypatch.setattr(linear.LinearSystem, "_refine", mock.Mock(side_effect=linear.Stalled))
    with pytest.raises(ReachDBError, match="full accuracy"):
        graph_with(component("random", 0.95)).look_through(-1)
