"""Structure and path algebra against scipy, igraph, rustworkx and networkx, and their growth with the graph."""

import itertools
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import igraph
import networkx as nx
import numpy as np
import pyarrow as pa
import rustworkx as rx
from scipy.sparse import csgraph

from benchmarks import graphs, harness, shapes
from benchmarks.harness import by_turns, faster, megabytes, note, seconds, timed, within

_SLOW_SECONDS = 1.0  # a peer that takes longer is timed once


class Contest:
    """One graph in every library. Keys are the peers' indices, so they translate nothing."""

    def __init__(self, name: str, edges: pa.Table) -> None:
        self.name, self.edges = name, edges
        self.scipy = graphs.in_scipy(edges)
        self.size = self.scipy.shape[0]
        self.ours = graphs.in_reachdb(edges)
        with self.ours.transaction():
            for node in np.setdiff1d(np.arange(self.size), graphs.nodes_of(edges)).tolist():
                self.ours.add_node(node)

    @cached_property
    def igraph(self) -> igraph.Graph:
        return igraph.Graph(self.size, np.column_stack(graphs.columns(self.edges)[:2]), directed=True)

    @cached_property
    def rustworkx(self) -> rx.PyDiGraph:
        graph = rx.PyDiGraph()
        graph.add_nodes_from(range(self.size))
        graph.add_edges_from(zip(*(column.tolist() for column in graphs.columns(self.edges)), strict=True))
        return graph

    def race(
        self, work: str, digest: Callable[[Any], Any], ours: Callable[[], Any], **peers: Callable[[], Any]
    ) -> None:
        """A row against the fastest peer. All answers must have the same digest."""
        our_time, answer = timed(ours)
        expected, times = digest(answer), {}
        for peer, call in peers.items():
            times[peer], answer = timed(call, repeats=1)
            if times[peer] < _SLOW_SECONDS:
                times[peer] = min(times[peer], timed(call, repeats=2)[0])
            assert np.array_equal(digest(answer), expected), f"{work}: {peer} disagrees"
        best = min(times, key=times.__getitem__)
        faster(f"{work}, {self.name}", our_time, best, times[best], at_least=1)


def _least_of_each(labels: Any) -> np.ndarray:
    """For each node, the least node with its label."""
    if isinstance(labels, pa.Table):
        labels = labels["component"].to_numpy()[np.argsort(labels["node"].to_numpy())]
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return first[inverse]


def _labels_of(groups: list[Any]) -> np.ndarray:
    labels = np.repeat(np.arange(len(groups)), list(map(len, groups)))
    return labels[np.argsort(np.fromiter(itertools.chain.from_iterable(groups), int))]


def _lists_of(labels: np.ndarray) -> list[list[int]]:
    nodes = np.argsort(labels, kind="stable").tolist()
    return [
        nodes[start:stop] for start, stop in itertools.pairwise([0, *np.bincount(labels).cumsum().tolist()])
    ]


def _components(contest: Contest, mode: str) -> None:
    def by_scipy() -> np.ndarray:
        return csgraph.connected_components(contest.scipy, connection=mode)[1]

    by_igraph, name = partial(contest.igraph.connected_components, mode), f"{mode}ly_connected_components"
    contest.race(
        f"Labels of {mode} components",
        _least_of_each,
        partial(contest.ours.component_labels, weak=mode == "weak"),
        scipy=by_scipy,
        igraph=lambda: by_igraph().membership,
    )
    contest.race(
        f"List of {mode} components",
        lambda groups: _least_of_each(_labels_of(groups)),
        lambda: list(getattr(contest.ours, name)()),
        scipy=lambda: _lists_of(by_scipy()),
        igraph=lambda: list(by_igraph()),
        rustworkx=partial(getattr(rx, name), contest.rustworkx),
    )


def _any_graph(contest: Contest) -> None:
    ours, in_igraph, in_rustworkx = contest.ours, contest.igraph, contest.rustworkx
    first = timed(in_igraph.is_dag, repeats=1)
    _components(contest, "strong")
    _components(contest, "weak")
    contest.race(
        "Condensation",
        int,
        lambda: ours.condensation().num_rows,
        igraph=lambda: in_igraph.connected_components().cluster_graph().ecount(),
    )
    # igraph remembers its answer until the next edit, so it has a row for each case.
    our_time, answer = timed(lambda: [ours.has_cycle() for _ in range(1000)])
    again, acyclic = timed(lambda: [in_igraph.is_dag() for _ in range(1000)])
    assert answer[0] != acyclic[0] == first[1] == rx.is_directed_acyclic_graph(in_rustworkx)
    peer, least = min(
        ("igraph", first[0]),
        ("rustworkx", timed(partial(rx.is_directed_acyclic_graph, in_rustworkx))[0]),
        key=lambda entry: entry[1],
    )
    faster(f"`has_cycle`, {contest.name}", timed(ours.has_cycle)[0], peer, least, at_least=1)
    faster(f"`has_cycle` again, with no edit, {contest.name}", our_time / 1000, "igraph", again / 1000)


def _acyclic_graph(contest: Contest) -> None:
    ours, in_rustworkx = contest.ours, contest.rustworkx
    sources, targets, _ = graphs.columns(contest.edges)

    def broken_edges(order: list[int]) -> tuple[int, int]:
        place = np.argsort(order)
        return len(order), int((place[sources] >= place[targets]).sum())

    contest.race(
        "`topological_sort`",
        broken_edges,
        ours.topological_sort,
        igraph=contest.igraph.topological_sorting,
        rustworkx=lambda: list(rx.topological_sort(in_rustworkx)),
    )
    contest.race(
        "`topological_generations`",
        _labels_of,
        ours.topological_generations,
        rustworkx=partial(rx.topological_generations, in_rustworkx),
    )
    contest.race(
        "`longest_path` in edges",
        len,
        partial(ours.longest_path, weighted=False),
        rustworkx=partial(rx.dag_longest_path, in_rustworkx),
    )
    contest.race(
        "`longest_path` by weight",
        lambda path: contest.scipy[list(path)[:-1], list(path)[1:]].sum(),
        ours.longest_path,
        rustworkx=partial(rx.dag_weighted_longest_path, in_rustworkx, lambda _u, _v, weight: weight),
    )


def sparse_dag() -> None:
    contest = Contest("sparse DAG", graphs.sparse_dag())
    _any_graph(contest)
    _acyclic_graph(contest)


def uniprot() -> None:
    contest = Contest("uniprot", graphs.public("uniprot"))
    _any_graph(contest)
    _acyclic_graph(contest)


def firefox() -> None:
    contest = Contest("Firefox", graphs.public("Firefox"))
    _any_graph(contest)
    ours, in_rustworkx = contest.ours, contest.rustworkx
    nodes = np.random.default_rng(3).choice(contest.size, 1000).tolist()
    (our_time, sizes), (their_time, expected) = by_turns(
        lambda: [len(ours.descendants(n)) for n in nodes],
        lambda: [len(rx.descendants(in_rustworkx, n)) for n in nodes],
        rounds=10,
    )
    assert sizes == expected
    faster("`len(descendants(n))`, Firefox", our_time / len(nodes), "rustworkx", their_time / len(nodes), 100)

    sources, targets = nodes[:200], nodes[200:400]
    contest.race(
        "`distance_matrix`, 200 × 200",
        np.asarray,
        partial(ours.distance_matrix, sources, targets),
        scipy=lambda: csgraph.dijkstra(contest.scipy, indices=sources)[:, targets],
        igraph=lambda: np.array(contest.igraph.distances(sources))[:, targets],
    )
    elapsed, pairs = timed(lambda: sum(map(len, ours.transitive_closure())), repeats=1)
    assert pairs == 290_755_498
    note(f"`transitive_closure`, Firefox, {pairs:,} pairs", seconds(elapsed))


def ten_shortest() -> None:
    edges = graphs.public("arXiv")
    sources, targets, _ = graphs.columns(edges)
    random_weights = graphs.table(sources, targets, np.random.default_rng(4).integers(1, 100, len(edges)))
    # Without weights networkx searches breadth first, which is far quicker.
    for name, table, weight, tries in [
        ("unit weights", edges, None, 400),
        ("random weights", random_weights, "weight", 60),
    ]:
        ours, theirs = graphs.in_reachdb(table), graphs.in_networkx(table)
        sources, targets = graphs.uniform_pairs(table, tries)
        joined = ours.has_paths(sources, targets) & (sources != targets)
        pairs = list(zip(sources[joined].tolist(), targets[joined].tolist(), strict=True))

        def first_ten(paths: Callable[..., Any], pairs: list[Any] = pairs) -> list[list[int]]:
            return [path for u, v in pairs for path in itertools.islice(paths(u, v), 10)]

        our_time, found = timed(partial(first_ten, ours.shortest_simple_paths), repeats=5)
        their_time, expected = timed(
            partial(first_ten, partial(nx.shortest_simple_paths, theirs, weight=weight)), 1
        )
        lengths = [[nx.path_weight(theirs, path, "weight") for path in paths] for paths in (found, expected)]
        assert lengths[0] == lengths[1]
        faster(
            f"Ten shortest paths, arXiv, {name}",
            our_time / len(pairs),
            "networkx",
            their_time / len(pairs),
            20,
        )


_CALLS: dict[str, Callable[[Any, int], Any]] = {
    "strong components": lambda g, _: sum(map(len, g.strongly_connected_components())),
    "weak components": lambda g, _: sum(map(len, g.weakly_connected_components())),
    "condensation": lambda g, _: g.condensation(),
    "topological_sort": lambda g, _: g.topological_sort(),
    "topological_generations": lambda g, _: g.topological_generations(),
    "longest_path": lambda g, last: g.longest_path(0, last),
    "nodes_between": lambda g, last: g.nodes_between(0, last),
    "count_paths": lambda g, last: g.count_paths(0, last),
    "count_walks": lambda g, last: g.count_walks(0, last, int(g.distance(0, last, weighted=False))),
    "shortest_simple_paths": lambda g, last: sum(
        1 for _ in itertools.islice(g.shortest_simple_paths(0, last), 10)
    ),
    "all_simple_paths": lambda g, last: sum(1 for _ in itertools.islice(g.all_simple_paths(0, last), 10)),
    "to_scipy": lambda g, _: g.to_scipy(),
}


def _costs(shape: shapes.Shape, nodes: int) -> tuple[dict[str, float], int]:
    """The time of each call, and the most memory that they add."""
    for size in (1000, nodes):  # the first loads the kernels
        sources, targets = shape(size)
        graph = graphs.in_reachdb(graphs.table(sources, targets, np.ones(len(sources))))
        harness.reset_peak()
        before = harness.resident_bytes()
        times = {name: timed(partial(call, graph, size - 1), repeats=2)[0] for name, call in _CALLS.items()}
    return times, harness.peak_bytes() - before


def growth() -> None:
    """Ten times the nodes would cost a hundred times as much if anything were quadratic."""
    for shape in shapes.chain, shapes.fan, shapes.narrow_layers:
        (small, small_bytes), (large, large_bytes) = (
            harness.in_new_process(_costs, shape, n) for n in (10**5, 10**6)
        )
        name, worst = shapes.name_of(shape), max(large, key=lambda call: large[call] / small[call])
        within(f"{len(large)} calls, {name} of 1M", sum(large.values()), "100,000", sum(small.values()), 20)
        within(f"The one that grows most: {worst}", large[worst], "100,000", small[worst])
        within("Their added memory", large_bytes, "100,000", small_bytes, 20, megabytes)


if __name__ == "__main__":
    harness.run(sparse_dag, uniprot, firefox, ten_shortest, growth)
