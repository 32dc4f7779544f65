"""Ten million steps of the mixed loop, with the graph's size held steady: nothing may creep up."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks import graphs
from benchmarks.harness import megabytes, resident_bytes, run, seconds, timed, within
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
    tenths = np.reshape(samples, (10, -1, 3)).mean(axis=1)
    measures = ("time a step", seconds), ("memory", megabytes), ("file size", megabytes)
    for (measure, unit), last, second in zip(measures, tenths[9], tenths[1], strict=True):
        within(
            f"10M steps with `{query}`, {name}: {measure}, last tenth",
            last,
            "second tenth",
            second,
            1.3,
            unit,
        )


def with_distance() -> None:
    soak("sparse DAG", "distance")


def with_has_path() -> None:
    soak("wiki-Vote", "has_path")


if __name__ == "__main__":
    compile_kernels()
    run(with_distance, with_has_path)
