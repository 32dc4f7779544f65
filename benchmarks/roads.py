"""The contraction hierarchy: roads under changing weights, and graphs on which it cannot pay."""

import math
import time
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.sparse.csgraph import dijkstra

from benchmarks import graphs, mixed_loop
from benchmarks.harness import by_turns, faster, megabytes, note, run, seconds, timed, within
from benchmarks.queries import as_list, each

PEER = "routingkit-cch"


class Peer:
    """routingkit-cch on an order from METIS, since its own needs coordinates and the file has none."""

    def __init__(self, edges: pa.Table) -> None:
        import routingkit_cch

        self.cch = routingkit_cch
        self.tails, self.heads, self.weights = (
            column.astype(int).tolist() for column in graphs.columns(edges)
        )
        matrix = graphs.in_scipy(edges)
        self._undirected = (matrix + matrix.T).tocsr()
        self._undirected.setdiag(0)
        self._undirected.eliminate_zeros()

    def build(self) -> None:
        import pymetis

        lists = (array.astype(np.int64) for array in (self._undirected.indptr, self._undirected.indices))
        order = list(pymetis.nested_dissection(pymetis.CSRAdjacency(*lists))[0])
        self.topology = self.cch.CCH(order, self.tails, self.heads, False)
        self.metric = self.cch.CCHMetric(self.topology, self.weights)


@cache
def new_york() -> pa.Table:
    return graphs.public("New York roads")


def with_hierarchy(edges: pa.Table) -> Any:
    graph = graphs.in_reachdb(edges)
    assert graph.build_hierarchy()
    return graph


def with_peer(edges: pa.Table) -> tuple[Any, Peer]:
    peer = Peer(edges)
    peer.build()
    return with_hierarchy(edges), peer


def compile_kernels() -> None:
    with with_hierarchy(graphs.sparse_dag(300, 900)) as graph:
        nodes = list(graph)
        graph.distance_matrix(nodes, nodes)
    mixed_loop.compile_kernels()


def build() -> None:
    fresh, peer = [graphs.in_reachdb(new_york()) for _ in range(2)], Peer(new_york())
    graph, before = fresh[0], fresh[0].stats()["index_bytes"]
    (ours, built), (theirs, _) = by_turns(lambda: fresh.pop().build_hierarchy(), peer.build, rounds=2)
    assert built
    faster("`build_hierarchy`, New York roads", ours, f"{PEER} and METIS", theirs, 1)
    note("The hierarchy's memory", megabytes(graph.stats()["index_bytes"] - before))


def queries() -> None:
    graph, peer = with_peer(new_york())
    query, pairs = peer.cch.CCHQuery(peer.metric), as_list(*graphs.uniform_pairs(new_york(), 2000))
    (ours, lengths), (theirs, expected) = by_turns(
        each(graph.distance, pairs), each(lambda u, v: query.run(u, v).distance, pairs)
    )
    assert lengths == expected
    faster("`distance`, uniform pairs", ours / len(pairs), PEER, theirs / len(pairs), 1)

    (ours, paths), (path_time, _) = by_turns(
        each(graph.shortest_path, pairs), each(lambda u, v: query.run(u, v).node_path, pairs), rounds=3
    )
    matrix = graphs.in_scipy(new_york())
    assert [matrix[path[:-1], path[1:]].sum() for path in paths] == expected
    faster("`shortest_path`, uniform pairs", ours / len(pairs), PEER, path_time / len(pairs), 1)

    sources, targets, weights = graphs.columns(new_york())
    graph.set_weights(sources, targets, weights / 3)
    ours, thirds = timed(each(graph.distance, pairs))
    assert np.allclose(thirds, np.array(expected) / 3)
    whole = f"{PEER}, which takes only whole ones"
    faster("`distance`, with fractional weights", ours / len(pairs), whole, theirs / len(pairs))


def single_updates() -> None:
    graph, peer = with_peer(new_york())
    updater, rng, count = peer.cch.CCHMetricPartialUpdater(peer.topology), np.random.default_rng(6), 1000

    def steps() -> list[tuple[int, ...]]:
        arcs, pairs = rng.integers(len(peer.tails), size=count).tolist(), rng.choice(len(graph), (count, 2))
        weights = [max(1, int(peer.weights[arc] * rng.uniform(0.5, 3))) for arc in arcs]
        return list(zip(arcs, weights, *pairs.T.tolist(), strict=True))

    rounds = [steps() for _ in range(5)]
    own_rounds, peer_rounds, expected = iter(rounds), iter(rounds), []

    def update_ours() -> list[float]:
        answers = []
        for arc, weight, u, v in next(own_rounds):
            graph.set_weight(peer.tails[arc], peer.heads[arc], weight)
            answers.append(graph.distance(u, v))
        return answers

    # The peer takes no update while a query object lives. To spare it a new one each time, it does all
    # its updates and then all its queries.
    def update_theirs() -> None:
        taken = next(peer_rounds)
        for arc, weight, _, _ in taken:
            updater.apply(peer.metric, {arc: weight})
        query = peer.cch.CCHQuery(peer.metric)
        expected[:] = [query.run(u, v).distance for _, _, u, v in taken]

    bitmaps = graph.stats()["bitmaps_computed"]
    with graph.transaction():
        (ours, _), (theirs, _) = by_turns(update_ours, update_theirs, rounds=len(rounds))
    assert [graph.distance(u, v) for _, _, u, v in rounds[-1]] == expected
    assert graph.stats()["bitmaps_computed"] == bitmaps
    faster("One `set_weight` and one `distance`", ours / count, PEER, theirs / count, 1)


def all_weights() -> None:
    graph, peer = with_peer(new_york())
    sources, targets, weights = graphs.columns(new_york())
    (u, v), rng = as_list(*graphs.uniform_pairs(new_york(), 1))[0], np.random.default_rng(7)
    ours = theirs = customizing = math.inf
    for _ in range(4):
        traffic = np.ceil(weights * rng.uniform(1, 3, len(weights)))
        whole = traffic.astype(int).tolist()
        with graph.transaction():
            setting = timed(lambda traffic=traffic: graph.set_weights(sources, targets, traffic), 1)[0]
            answering, answer = timed(lambda: graph.distance(u, v), 1)
        ours, customizing = min(ours, setting + answering), min(customizing, answering)
        theirs = min(theirs, timed(lambda whole=whole: peer.metric.reset(whole), 1)[0])
        assert answer == peer.cch.CCHQuery(peer.metric).run(u, v).distance
    faster("`set_weights` of every edge and one `distance`, the commit aside", ours, PEER, theirs, 1)
    faster("Of that, customization", customizing, PEER, theirs)


def matrix() -> None:
    graph, (sources, targets) = with_hierarchy(new_york()), graphs.uniform_pairs(new_york(), 1000)
    weights, sample = graphs.in_scipy(new_york()), sources[:20]
    (ours, found), (theirs, expected) = by_turns(
        lambda: graph.distance_matrix(sources, targets), lambda: dijkstra(weights, indices=sample), rounds=3
    )
    assert (found[: len(sample)] == expected[:, targets]).all()
    scaled = theirs * len(sources) / len(sample)
    faster("`distance_matrix`, 1,000 × 1,000", ours, f"scipy, from {len(sample)} of the rows", scaled, 100)


def roadworks() -> None:
    """Each road has both directions. The new ones join uniform nodes, which is the worst case."""
    graph, rng = with_hierarchy(new_york()), np.random.default_rng(8)
    sources, targets, _ = graphs.columns(new_york())
    closed = rng.choice(np.flatnonzero(sources < targets), 50, replace=False)
    for u, v in as_list(sources[closed], targets[closed]):
        graph.remove_edges([u, v], [v, u])
    for u, v in as_list(*graphs.uniform_pairs(new_york(), 50, seed=9)):
        length = graph.distance(u, v) // 2
        graph.add_edges([(u, v, length), (v, u, length)])
    weights, pairs = graphs.in_scipy(graph.edges()), as_list(*graphs.uniform_pairs(new_york(), 1000))
    (ours, lengths), (theirs, expected) = by_turns(
        each(graph.distance, pairs), each(lambda u, v: dijkstra(weights, indices=u)[v], pairs[:20]), rounds=3
    )
    assert lengths[:20] == expected
    assert graph.stats()["hierarchies_ordered"] == 1
    faster("`distance` after 50 roads are closed and 50 built", ours / len(pairs), "scipy", theirs / 20, 300)


def unasked() -> None:
    graph, pauses = graphs.in_reachdb(new_york()), []
    for u, v in as_list(*graphs.uniform_pairs(new_york(), 5000)):
        began = time.perf_counter()
        graph.distance(u, v)
        pauses.append(time.perf_counter() - began)
    assert graph.stats()["hierarchy_bytes"]
    note("5,000 `distance` calls with no `build_hierarchy`", seconds(sum(pauses)))
    note("The longest of them", seconds(max(pauses)))


def where_none_pays() -> None:
    for name, edges, count in (
        ("sparse DAG", graphs.sparse_dag(), 60_000),
        ("wiki-Vote", graphs.public("wiki-Vote"), 60_000),
    ):
        workload = mixed_loop.Workload(edges)
        with graphs.in_reachdb(edges) as graph, graphs.in_reachdb(edges, hierarchy=False) as without:
            totals = np.zeros(2)
            for _ in range(10):  # all turns count, since a build that gives up falls in only one
                steps = workload.steps(count // 10)
                (ours, answers), (theirs, expected) = (
                    timed(lambda one=one, steps=steps: mixed_loop.play_reachdb(one, steps, "distance"), 1)
                    for one in (graph, without)
                )
                assert answers == expected
                totals += ours, theirs
            within(f"The mixed loop, {name}", totals[0] / count, "`hierarchy=False`", totals[1] / count, 1.1)


if __name__ == "__main__":
    compile_kernels()
    run(build, queries, single_updates, all_weights, matrix, roadworks, unasked, where_none_pays)
