"""Bounded cycles against igraph and networkx, on threads, in memory, and on hard shapes."""

import time
from collections import Counter
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa

from benchmarks import graphs, harness, shapes
from benchmarks.harness import bounded, by_turns, faster, megabytes, note, seconds, timed, within
from reachdb.engine.cycles.job import COUNTS
from reachdb.engine.cycles.runner import Run


def random_network(nodes: int = 10_000, probability: float = 0.001) -> pa.Table:
    """Each ordered pair of different nodes is an edge with this probability."""
    rng = np.random.default_rng(6)
    pairs = rng.choice(nodes * nodes, rng.binomial(nodes * nodes, probability), replace=False)
    sources, targets = np.divmod(pairs[pairs % (nodes + 1) != 0], nodes)
    return graphs.table(sources, targets, rng.integers(1, 100, len(sources)))


@cache
def by_igraph(max_length: int) -> tuple[float, set[tuple[int, ...]]]:
    import igraph

    peer = igraph.Graph(np.column_stack(graphs.columns(random_network())[:2]).tolist(), directed=True)
    took, cycles = timed(lambda: peer.simple_cycles(max=max_length), repeats=2)
    return took, {_rotated(list(cycle)) for cycle in cycles}


def _rotated(cycle: list[int]) -> tuple[int, ...]:
    least = cycle.index(min(cycle))
    return (*cycle[least:], *cycle[:least])


def against_igraph() -> None:
    graph = graphs.in_reachdb(random_network())
    theirs, their_cycles = by_igraph(5)
    listing, listed = timed(lambda: graph.cycle_batches(5).read_all(), repeats=7)
    counting, counts = timed(lambda: graph.count_cycles(5), repeats=7)
    cycles = set(map(tuple, listed["nodes"].to_pylist()))
    # igraph 1.0.0 misses some cycles, so ours must include its own.
    assert their_cycles <= cycles
    assert Counter(map(len, cycles)) == Counter(counts)
    faster("Count cycles up to length 5, random network", counting, "igraph", theirs, 100)
    faster("List them to Arrow", listing, "igraph", theirs, 50)
    note("Cycles found", f"{len(cycles):,} (igraph: {len(their_cycles):,})")
    ours, counts = timed(lambda: graph.count_cycles(7))
    within(f"Count the {sum(counts.values()):,} up to length 7", ours, "igraph up to 4", by_igraph(4)[0], 1)
    took, guess = timed(lambda: graph.estimate_cycles(7))
    note("Estimate them", f"{sum(guess.values()):,} in {seconds(took)}")


def _stream(max_length: int) -> tuple[int, int]:
    graph = graphs.in_reachdb(random_network())
    graph.cycle_batches(2).read_all()
    before = harness.resident_bytes()
    harness.reset_peak()
    count = sum(1 for _ in graph.simple_cycles(max_length))
    assert count == sum(len(batch) for batch in graph.cycle_batches(max_length))
    return count, harness.peak_bytes() - before


def streaming_memory() -> None:
    for max_length in 7, 8:
        count, used = harness.in_new_process(_stream, max_length)
        bounded(f"Memory to stream the {count:,} up to length {max_length}", used, 200e6, megabytes)


def new_edges() -> None:
    import networkx as nx

    edges = graphs.public("AMLSim")
    arriving = np.random.default_rng(3).permutation(len(edges))
    trades = list(
        zip(*(column.tolist() for column in graphs.columns(edges.take(arriving[:100]))), strict=True)
    )
    graph, peer = (
        graphs.in_reachdb(edges.take(arriving[100:])),
        graphs.in_networkx(edges.take(arriving[100:])),
    )
    list(graph.simple_cycles(6, through=next(graph.simple_cycles(3, 3))[0]))
    ours = theirs = 0.0
    found = 0
    with graph.transaction():
        for u, v, weight in trades:
            graph.add_edge(u, v, weight)
            peer.add_edge(u, v)
            took, cycles = _once(lambda u=u, v=v: list(graph.simple_cycles(6, through=(u, v))))
            their_time, paths = _once(lambda u=u, v=v: list(nx.all_simple_paths(peer, v, u, cutoff=5)))
            assert sorted(map(tuple, cycles)) == sorted(map(_rotated, paths))
            ours, theirs, found = ours + took, theirs + their_time, found + len(cycles)
    work = f"Cycles up to length 6 closed by a new edge, AMLSim ({found / len(trades):.0f} on average)"
    faster(work, ours / len(trades), "networkx", theirs / len(trades), 100)


def _once(work: Any) -> tuple[float, Any]:
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def two_threads() -> None:
    job = graphs.in_reachdb(random_network())._cycle_query(COUNTS, 8, 1, None, {}).job
    (one, expected), (two, counts) = by_turns(*(lambda n=n: Run(job, n).finish() for n in (1, 2)))
    assert (counts == expected).all()
    faster("Count up to length 8 on two threads", two, "one thread", one, 1.6)


def hard_shapes() -> None:
    for shape, two_way in (shapes.chain, True), (shapes.star, True), (shapes.power_law, False):
        times = []
        for nodes in 100_000, 1_000_000:
            ends = np.random.default_rng(4).permutation(nodes)[np.stack(shape(nodes))]
            ends = np.hstack([ends, ends[::-1]]) if two_way else ends
            with graphs.in_reachdb(graphs.table(*ends, np.ones(ends.shape[1]))) as graph:
                took, counts = timed(lambda graph=graph: graph.count_cycles(4), repeats=2)
            assert not two_way or counts == {1: 0, 2: nodes - 1, 3: 0, 4: 0}
            times.append(took)
        name = "two-way " * two_way + shapes.name_of(shape)
        within(f"Count up to length 4, {name} of 1M nodes", times[1], "100,000 nodes", times[0])


if __name__ == "__main__":
    harness.run(against_igraph, streaming_memory, new_edges, two_threads, hard_shapes)
