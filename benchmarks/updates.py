"""Loops of edits and queries. Deferred repair and the commits count in the time."""

import tempfile
import time
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pyreachability

from benchmarks import graphs, peers
from benchmarks.harness import bounded, faster, megabytes, run, timed
from benchmarks.mixed_loop import ADD, Workload, compile_kernels, play, play_networkx, play_reachdb


def networkx_has_path(graph: Any) -> Any:
    search = nx.bidirectional_shortest_path.orig_func  # what has_path runs, without three layers of dispatch

    def has_path(u: int, v: int) -> bool:
        try:
            return bool(search(graph, u, v))
        except nx.NetworkXNoPath:
            return False

    return has_path


def mixed_loop_with_distance() -> None:
    edges = graphs.sparse_dag()
    workload, peer = Workload(edges), graphs.in_networkx(edges)
    with tempfile.TemporaryDirectory() as folder, graphs.in_reachdb(edges, Path(folder, "dag")) as graph:
        for count, every, target in (300_000, None, 4), (100_000, 10_000, None), (10_000, 100, None):
            steps = workload.steps(count)
            ours, answers = timed(
                lambda steps=steps, every=every: play_reachdb(graph, steps, "distance", every), 1
            )
            theirs, expected = timed(
                lambda steps=steps: play_networkx(peer, steps, peers.networkx_distance(peer)), 1
            )
            assert answers == expected
            commits = f"a commit every {every:,} steps" if every else "one commit"
            faster(
                f"Mixed loop with `distance`, a step, sparse DAG, {commits}",
                ours / count,
                "networkx",
                theirs / count,
                target,
            )


def mixed_loop_with_has_path() -> None:
    for name in "Firefox", "wiki-Vote":
        _has_path_loop(name)


def _has_path_loop(name: str) -> None:
    edges, work = graphs.public(name), f"Mixed loop with `has_path`, a step, {name}"
    steps, peer = Workload(edges).steps(100_000), graphs.in_networkx(edges)
    with tempfile.TemporaryDirectory() as folder, graphs.in_reachdb(edges, Path(folder, "graph")) as graph:
        ours, answers = timed(lambda: play_reachdb(graph, steps, "has_path"), 1)
    theirs, expected = timed(lambda: play_networkx(peer, steps, networkx_has_path(peer)), 1)
    assert answers == expected
    faster(work, ours / len(steps), "networkx", theirs / len(steps), 3)

    feline, few = pyreachability.catalog.get("feline-pk")(), steps[:5000]
    feline.build(peers.in_pyreachability(edges))
    edits = (lambda *_: None), (lambda u, v, _: feline.insert_edge(u, v)), feline.remove_edge
    theirs, expected = timed(lambda: play(few, feline.query, *edits), 1)
    assert answers[: len(expected)] == expected
    faster(work, ours / len(steps), f"FelinePK, first {len(few):,} steps", theirs / len(few))


def single_edits() -> None:
    """The query starts at the edit's source, and so needs the repair."""
    edges = graphs.sparse_dag()
    steps, times = Workload(edges).steps(20_000, (0, 0, 0.5, 0.5)), []
    targets = graphs.uniform_pairs(edges, len(steps))[1].tolist()
    with graphs.in_reachdb(edges) as graph:
        rebuild, _ = timed(graph.build_index, 2)
        with graph.transaction():
            for (kind, u, v, weight), target in zip(steps, targets, strict=True):
                began = time.perf_counter()
                graph.add_edge(u, v, weight) if kind == ADD else graph.remove_edge(u, v)
                graph.has_path(u, target)
                times.append(time.perf_counter() - began)
        graph.check()
    work = "One insertion or deletion and the next query, sparse DAG"
    faster(f"{work}, median", float(np.median(times)), "`build_index`", rebuild, 10_000)
    faster(f"{work}, 99th percentile", float(np.percentile(times, 99)), "`build_index`", rebuild, 100)


def memory_limit() -> None:
    edges = graphs.sparse_dag(edges=5_000_000)
    pairs = list(zip(*(column.tolist() for column in graphs.uniform_pairs(edges, 5000)), strict=True))
    with graphs.in_reachdb(edges, index_memory="256MB") as graph:
        ours, answers = timed(lambda: [graph.has_path(u, v) for u, v in pairs], 1)
        stats = graph.stats()
    has_path = networkx_has_path(graphs.in_networkx(edges))
    theirs, expected = timed(lambda: [has_path(u, v) for u, v in pairs], 1)
    assert answers == expected
    share = stats["indexed_components"] / stats["components"]
    bounded(
        f'Bitmaps, 5M edges, `index_memory="256MB"` ({share:.0%} indexed)',
        stats["index_bytes"],
        256e6,
        megabytes,
    )
    faster("`has_path` there", ours / len(pairs), "networkx", theirs / len(pairs), 5)


if __name__ == "__main__":
    compile_kernels()
    run(mixed_loop_with_distance, mixed_loop_with_has_path, single_edits, memory_limit)
