"""Every option against dense linear algebra, on random cyclic graphs under random edits."""

import random
from collections import Counter
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from reachdb import DivergenceError
from support import graph_of

NODES = 9


class Algebra:
    """The definitions, on a dense matrix."""

    def __init__(self, weights, normalize=False):
        self.edges = nx.DiGraph(list(weights))
        self.edges.add_nodes_from(range(NODES))
        self.matrix = np.zeros((NODES, NODES))
        for pair, weight in weights.items():
            self.matrix[pair] = weight
        if normalize:
            totals = self.matrix.sum(1, keepdims=True)
            self.matrix /= np.where(totals, totals, 1)

    def walks(self, u, stops=()):
        """The sums from u over walks that end at the first stop, or None if they diverge."""
        open_edges = nx.DiGraph([(a, b) for a, b in self.edges.edges if a not in stops])
        open_edges.add_nodes_from(range(NODES))
        reached = sorted({v for s in self.edges[u] for v in nx.descendants(open_edges, s) | {s}})
        inner = np.array([[0 if a in stops else self.matrix[a, b] for b in reached] for a in reached])
        if not reached:
            return {}
        if abs(np.linalg.eigvals(inner)).max() > 1 - 1e-9:
            return None
        sums = np.linalg.solve(np.eye(len(reached)) - inner.T, self.matrix[u, reached])
        return dict(zip(reached, sums, strict=True))

    def leaves(self, sums, stops=()):
        return {v: weight for v, weight in sums.items() if v in stops or not self.edges[v]}


def close(expected):
    return pytest.approx(expected, rel=1e-8, abs=1e-10)


def nonzero(sums):
    return {v: weight for v, weight in sums.items() if abs(weight) > 1e-11}


def edited_graphs(seed, least, most, steps=25):
    rng = random.Random(seed)
    graph, weights, rows = graph_of([(0, 1, 0.5)]), {(0, 1): 0.5}, {(0, 1): 1}
    with graph, graph.transaction():
        for node in range(NODES):
            graph.add_node(node)
        for step in range(12 + steps):
            pair, weight = (rng.randrange(NODES - 2), rng.randrange(NODES)), rng.uniform(least, most)
            action = rng.choice(["add", "add", "remove", "set"]) if step > 12 and weights else "add"
            if action == "add":
                graph.add_edge(*pair, weight)
                rows[pair] = rows[pair] + 1 if pair in weights else 1
                weights[pair] = weights.get(pair, 0) + weight
            elif action == "remove":
                graph.remove_edge(*(pair := rng.choice(sorted(weights))))
                del weights[pair]
            else:
                graph.set_weight(*(pair := rng.choice(sorted(weights))), weight / rows[pair])
                weights[pair] = weight
            if step >= 12:
                yield rng, graph, weights


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    ("least", "most", "normalize"), [(0, 0.9, False), (-1.2, 1.2, False), (0.1, 50, True)]
)
def test_sums_and_divergence_follow_every_edit(seed, least, most, normalize):
    for rng, graph, weights in edited_graphs(seed, least, most):
        algebra = Algebra(weights, normalize)
        for u in range(NODES):
            stops = rng.sample(range(NODES), rng.choice([0, 0, 1, 2]))
            options = {"stop_at": stops, "normalize": normalize}
            expected = algebra.walks(u, stops)
            if expected is None:
                with pytest.raises(DivergenceError):
                    graph.look_through(u, **options)
                continue
            assert graph.look_through(u, leaves_only=False, **options) == close(expected)
            leaves = graph.look_through(u, 7, **options)
            assert leaves == close({v: 7 * weight for v, weight in algebra.leaves(expected, stops).items()})
            assert all(abs(one) >= abs(other) for one, other in pairwise(leaves.values()))
            assert sum(leaves.values()) + sum(graph.unexplained(u, 7, **options).values()) == close(7)


@pytest.mark.parametrize("seed", range(8))
def test_via_and_integrated_count_the_walks_that_they_name(seed):
    for rng, graph, weights in edited_graphs(seed, -0.2, 0.3):
        algebra = Algebra(weights)
        for u in range(NODES):
            via, integrated = rng.randrange(NODES), rng.random() < 0.5
            stops = rng.sample(range(NODES), rng.choice([0, 0, 1]))
            barred = stops + [u] * integrated
            expected = algebra.walks(u, barred)
            options = {"stop_at": stops, "integrated": integrated}
            assert graph.look_through(u, leaves_only=False, **options) == close(expected)
            if via != u:
                avoiding = algebra.walks(u, [*barred, via]) | {via: 0}
                expected = {v: weight - avoiding.get(v, 0) for v, weight in expected.items()}
            found = graph.look_through(u, leaves_only=False, via=via, **options)
            assert nonzero(found) == close(nonzero(expected))
            assert graph.look_through(u, via=via, **options) == close(algebra.leaves(found, stops))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("least", [0, -0.2])
def test_owners_are_look_through_from_the_other_end(seed, least):
    for rng, graph, weights in edited_graphs(seed, least, 0.3):
        algebra, v, integrated = Algebra(weights), rng.randrange(NODES), rng.random() < 0.7
        sums = {u: algebra.walks(u, [u] * integrated) for u in range(NODES)}
        stakes = {u: held[v] for u, held in sums.items() if v in held}
        assert graph.owners(v, roots_only=False, integrated=integrated) == close(stakes)
        assert graph.owners(v, 0.1, False, integrated) == close({u: s for u, s in stakes.items() if s >= 0.1})
        assert graph.owners(v) == close({u: s for u, s in stakes.items() if not algebra.edges.in_degree(u)})


@pytest.mark.parametrize("seed", range(8))
def test_paths_fall_in_weight_and_add_up_to_the_sums(seed):
    for rng, graph, _ in edited_graphs(seed, -0.2, 0.3):
        for u in range(NODES):
            target = rng.choice([None, rng.randrange(NODES)])
            options = {
                "stop_at": rng.sample(range(NODES), rng.choice([0, 1])),
                "integrated": rng.random() < 0.3,
            }
            paths = list(graph.look_through_paths(u, target, **options))
            totals = Counter()
            for path in paths:
                totals[path.nodes[-1]] += path.weight
                assert path.nodes[0] == u
                assert [(step.entry, step.exit) for step in path.steps] == list(pairwise(path.nodes))
                assert path.weight == close(np.prod([step.weight for step in path.steps]))
            expected = graph.look_through(u, leaves_only=target is None, **options)
            assert dict(totals) == close({v: w for v, w in expected.items() if target in (None, v)})
            assert all(abs(one.weight) >= abs(other.weight) for one, other in pairwise(paths))
            assert len({tuple(path.nodes) for path in paths}) == len(paths)


@pytest.mark.parametrize("seed", range(4))
def test_the_collapsed_graph_is_acyclic_and_gives_the_same_leaves(seed):
    for rng, graph, weights in edited_graphs(seed, -0.2, 0.3):
        algebra, u = Algebra(weights), rng.randrange(NODES)
        for table in (graph.collapsed_graph(), graph.collapsed_graph(u)):
            collapsed = Algebra({(a, b): w for a, b, w in zip(*table.to_pydict().values(), strict=True)})
            assert nx.is_directed_acyclic_graph(collapsed.edges)
            assert algebra.leaves(collapsed.walks(u)) == close(algebra.leaves(algebra.walks(u)))


@pytest.mark.parametrize("seed", range(4))
def test_many_sources_give_the_rows_of_each(seed):
    for rng, graph, _ in edited_graphs(seed, -0.2, 0.3, steps=10):
        sources = rng.choices(range(NODES), k=12)
        options = {
            "amount": 3,
            "leaves_only": rng.random() < 0.5,
            "via": rng.choice([None, rng.randrange(NODES)]),
            "stop_at": rng.sample(range(NODES), rng.choice([0, 1])),
            "integrated": rng.random() < 0.5,
        }
        rows = [(u, *row) for u in sources for row in graph.look_through(u, **options).items()]
        assert (
            list(zip(*graph.look_through_many(sources, **options).to_pydict().values(), strict=True)) == rows
        )


@pytest.mark.parametrize("seed", range(4))
def test_control_is_the_least_fixed_point(seed):
    for rng, graph, weights in edited_graphs(seed, 0.1, 0.7):
        matrix, group = Algebra(weights).matrix, set(rng.sample(range(NODES), 2))
        bloc = group
        for _ in range(NODES):
            bloc = group | set(np.flatnonzero(matrix[sorted(bloc)].sum(0) > 0.5).tolist())
        assert graph.controlled_by(group) == bloc - group
