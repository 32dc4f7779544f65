"""Two workers against one, on a count of cycles that takes one worker about a minute.

`python -m benchmarks.cluster 5` aims at five seconds instead.
"""

import sys

from distributed import Client, LocalCluster

import reachdb
from benchmarks import graphs
from benchmarks.cycles import random_network
from benchmarks.harness import faster, timed, within
from reachdb.engine.cycles.job import COUNTS
from reachdb.engine.cycles.runner import Run

LENGTH = 9
_NODES = 10_000


def on_one_thread(graph: reachdb.Graph) -> tuple[float, list[int]]:
    return timed(
        lambda: Run(graph._cycle_query(COUNTS, LENGTH, 1, None, {}).job, 1).finish().tolist(), repeats=1
    )


def job_of(duration: float) -> tuple[reachdb.Graph, float, list[int]]:
    """A random network just dense enough, with the time that one thread takes on it and its counts."""
    degree = 5.0
    while True:
        graph = graphs.in_reachdb(random_network(_NODES, degree / _NODES))
        graph.count_cycles(2)  # so that no compilation is timed
        took, counts = on_one_thread(graph)
        if took > 0.75 * duration:
            return graph, took, counts
        degree *= min(duration / took, 20) ** (1 / (LENGTH - 2))


def on_workers(graph: reachdb.Graph, workers: int) -> tuple[float, list[int]]:
    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        graph.count_cycles(6, client=client)  # so that each worker has loaded the kernels
        took, counts = timed(lambda: graph.count_cycles(LENGTH, client=client), repeats=1)
    return took, [0, *counts.values()]


def two_workers(duration: float) -> None:
    graph, alone, expected = job_of(duration)
    (one, first), (two, second) = on_workers(graph, 1), on_workers(graph, 2)
    assert first == second == expected
    work = f"Count {sum(expected):,} cycles up to length {LENGTH} on two workers"
    faster(work, two, "one worker", one, 1.6)
    within("The same on one worker", one, "one thread without Dask", alone)


if __name__ == "__main__":
    two_workers(float(sys.argv[1]) if sys.argv[1:] else 60.0)
