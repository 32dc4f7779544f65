"""Ten million steps of the mixed loop, with the graph's size held steady: nothing may creep up."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import graphs
from benchmarks.harness import megabytes, note, resident_bytes, run, seconds, timed, within
from benchmarks.mixed_loop import Workload, compile_kernels, play_reachdb

STEPS, STEPS_A_COMMIT = 10_000_000, 10_000


def soak(name: str, query: str) -> None:
    edges = graphs.sparse_dag() if name == "sparse DAG" else graphs.public(name)
    workload, samples = Workload(edges), []
    with tempfile.TemporaryDirectory() as folder, graphs.in_reachdb(edges, Path(folder, "graph")) as graph:
        for _ in range(STEPS // STEPS_A_COMMIT):
            steps = workload.steps(STEPS_A_COMMIT)
            time, _ = timed(lambda steps=steps: play_reachdb(graph, steps, query), repeats=1)
            size = sum(file.stat().st_size for file in Path(folder).iterdir())
            samples.append((time / len(steps), resident_bytes(), size))
        graph.check()
        compare_tenths(f"10M steps with `{query}`, {name}", samples)
        compare_with_new(graph, Path(folder, "new"), workload, query)


def compare_tenths(work: str, samples: list[tuple[float, int, int]]) -> None:
    tenths = np.reshape(samples, (10, -1, 3)).mean(axis=1)
    measures = ("time a step", seconds), ("memory", megabytes), ("file size", megabytes)
    for (measure, unit), last, second in zip(measures, tenths[9], tenths[1], strict=True):
        within(f"{work}: {measure}, last tenth", last, "second tenth", second, 1.3, unit)


def compare_with_new(worn: Any, path: Path, workload: Workload, query: str) -> None:
    """Random insertions change the graph's shape. The same edges, newly loaded, tell that apart from wear."""
    largest = max(map(len, worn.strongly_connected_components()))
    note("Its largest component by then", f"{largest:,} of {len(worn):,} nodes")
    with graphs.in_reachdb(worn.sql("SELECT source, target, weight FROM edges"), path) as new:
        with new.transaction():
            for node in set(worn) - set(new):
                new.add_node(node)
        times = []
        for _ in range(20):
            steps = workload.steps(STEPS_A_COMMIT)
            (ours, answers), (theirs, expected) = (
                timed(partial(play_reachdb, graph, steps, query), repeats=1) for graph in (worn, new)
            )
            assert answers == expected
            times.append((ours, theirs))
    ours, theirs = np.mean(times, axis=0) / STEPS_A_COMMIT
    within("A further step", ours, "the same edges, newly loaded", theirs, 1.3)


def with_distance() -> None:
    soak("sparse DAG", "distance")


def with_has_path() -> None:
    soak("wiki-Vote", "has_path")


if __name__ == "__main__":
    compile_kernels()
    run(with_distance, with_has_path)
