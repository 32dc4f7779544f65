"""Look-through against scipy's sparse products, factors and GMRES."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array, eye_array
from scipy.sparse.linalg import gmres, splu

import reachdb
from benchmarks import graphs
from benchmarks.harness import (
    faster,
    in_new_process,
    megabytes,
    note,
    peak_bytes,
    reset_peak,
    resident_bytes,
    run,
    seconds,
    timed,
    within,
)
from reachdb.engine.lookthrough.linear import TOLERANCE

NODES = 1_000_000


@cache
def small_cycles() -> tuple["reachdb.Graph", csr_array, list[list[int]]]:
    edges = graphs.with_small_cycles(NODES)
    return graphs.in_reachdb(edges), graphs.in_scipy(edges), graphs.rings(NODES)


def factored(matrix: csr_array) -> Callable[[], Any]:
    """splu at its best: in the hidden order the matrix is all but triangular, and nothing fills in."""
    order = graphs.hidden_order(NODES)
    system = (eye_array(NODES, format="csr") - matrix[order][:, order]).tocsc()
    return lambda: splu(system, permc_spec="NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1)


def by_row_products(matrix: csr_array, source: int) -> csr_array:
    total = row = matrix[[source]]
    while row.nnz and abs(row.data).max() > TOLERANCE:
        row = row @ matrix
        total = total + row
    return total


def assert_same(ours: dict[int, float], theirs: np.ndarray) -> None:
    found = np.zeros(len(theirs))
    found[list(ours)] = list(ours.values())
    assert abs(found - theirs).max() < 100 * TOLERANCE


def by_key(in_order: np.ndarray, source: int) -> np.ndarray:
    """A row of V in the hidden order, as a row of V - I by key."""
    sums = np.empty(NODES)
    sums[graphs.hidden_order(NODES)] = in_order
    sums[source] -= 1
    return sums


def unit(source: int) -> np.ndarray:
    return (graphs.hidden_order(NODES) == source).astype(float)


def one_source() -> None:
    graph, matrix, rings = small_cycles()
    factors, holders = factored(matrix)(), np.flatnonzero(np.diff(matrix.indptr))

    def compare(name: str, sources: list[int]) -> None:
        ours, answers = timed(lambda: [graph.look_through(u, leaves_only=False) for u in sources])
        given = unit(sources[0])
        solve, row = timed(lambda: factors.solve(given, "T"))
        assert_same(answers[0], by_key(row, sources[0]))
        times = []
        for source, answer in zip(sources[:40], answers, strict=False):
            spent, row = timed(partial(by_row_products, matrix, source), 1)
            assert_same(answer, row.toarray()[0])
            times.append(spent)
        # The median favours the peer: the few sources that reach a cycle take it far longer.
        theirs, peer = min((float(np.median(times)), "sparse row products"), (solve, "a ready splu"))
        faster(f"One source, 1M nodes, {len(rings):,} cycles: {name}", ours / len(sources), peer, theirs, 100)

    compare("random sources", np.random.default_rng(5).choice(holders, 1000).tolist())
    compare("sources on cycles", [ring[0] for ring in rings[:1000]])


def weight_change() -> None:
    graph, matrix, rings = small_cycles()
    matrix, rings = matrix.copy(), rings[:1000]

    def change_and_ask() -> list[dict[int, float]]:
        answers = []
        for ring in rings:
            graph.set_weight(ring[0], ring[1], 0.05)
            answers.append(graph.look_through(ring[0], leaves_only=False))
        return answers

    old = [matrix[ring[0], ring[1]] for ring in rings]
    ends = [ring[0] for ring in rings], [ring[1] for ring in rings]
    with graph.transaction():
        ours, answers = timed(change_and_ask)
    durable, _ = timed(lambda: (graph.set_weight(*rings[0][:2], 0.05), graph.look_through(rings[0][0])))
    graph.set_weights(*ends, old)
    matrix[ends] = 0.05
    factor, given = factored(matrix), unit(rings[-1][0])
    theirs, row = timed(lambda: factor().solve(given, "T"))
    assert_same(answers[-1], by_key(row, rings[-1][0]))
    peer = "splu and a solve"
    faster("Change a weight in a cycle, then query, in a transaction", ours / len(rings), peer, theirs, 1000)
    faster("The same, with a commit for each change", durable, peer, theirs)


def many_sources() -> None:
    graph, matrix, _ = small_cycles()
    sources = np.flatnonzero(np.diff(matrix.indptr))[:50_000]

    def by_products() -> csr_array:
        total = rows = matrix[sources]
        while rows.nnz:
            rows = rows @ matrix
            rows.data[abs(rows.data) <= TOLERANCE] = 0
            rows.eliminate_zeros()
            total = total + rows
        return total

    ours, table = timed(lambda: graph.look_through_many(sources, leaves_only=False))
    theirs, expected = timed(by_products, 1)
    places = np.searchsorted(sources, table["source"]), table["node"].to_numpy()
    assert abs(csr_array((table["weight"].to_numpy(), places), expected.shape) - expected).max() < 1e-10
    faster(f"{len(sources):,} sources, {len(table):,} rows", ours, "sparse products", theirs)


def random_component(nodes: int) -> pa.Table:
    """A ring through all nodes and four random edges for each."""
    rng = np.random.default_rng(6)
    ring = rng.permutation(nodes)
    sources, targets = rng.integers(0, nodes, (2, 4 * nodes))
    return graphs.shares(np.r_[ring, sources], np.r_[np.roll(ring, -1), targets], 0.9)


def large_component() -> None:
    edges = random_component(100_000)
    graph, matrix = graphs.in_reachdb(edges), graphs.in_scipy(edges)
    system, given = (eye_array(100_000) - matrix).T.tocsr(), matrix[[0]].toarray()[0]
    solves = [timed(partial(gmres, system, given, rtol=TOLERANCE, restart=steps)) for steps in (5, 10, 20)]
    theirs, (expected, status) = min(solves, key=lambda outcome: outcome[0])
    assert status == 0
    edge = [column[0].item() for column in graphs.columns(edges)]

    def after_a_change() -> dict[int, float]:
        graph.set_weight(*edge)
        return graph.look_through(0, leaves_only=False)

    with graph.transaction():
        for name, work in {
            "again": lambda: graph.look_through(0, leaves_only=False),
            "after a weight change": after_a_change,
        }.items():
            ours, answer = timed(work)
            assert_same(answer, expected)
            within(f"One source in a component of 100,000 nodes, {name}", ours, "GMRES", theirs, 1.5)


def query_bytes(nodes: int) -> int:
    graphs.in_reachdb(random_component(2000)).look_through(0)  # loads the kernels and scipy
    graph = graphs.in_reachdb(random_component(nodes))
    reset_peak()
    before = resident_bytes()
    graph.look_through(0)
    return peak_bytes() - before


def memory() -> None:
    for nodes in (100_000, 400_000):
        used = in_new_process(query_bytes, nodes)
        note(
            f"Memory of that query, {5 * nodes:,} edges",
            f"{megabytes(used)}, {used / 5 / nodes:.0f} bytes an edge",
        )


def top_paths() -> None:
    rng = np.random.default_rng(7)
    rows: list[Any] = [
        row
        for top in range(0, 300, 3)
        for side in (top + 1, top + 2)
        for row in [(top, side, rng.uniform(0.1, 0.9)), (side, top + 3, 1.0)]
    ]
    graph = reachdb.connect()
    graph.load(rows)
    ours, paths = timed(lambda: list(graph.look_through_paths(0, top=10)))
    assert np.isclose(
        paths[0].weight, np.reshape([row[2] for row in rows[::2]], (-1, 2)).max(1).prod(), atol=0
    )
    note("The top ten of 2^100 paths", seconds(ours))


if __name__ == "__main__":
    run(one_source, weight_change, many_sources, large_component, memory, top_paths)
