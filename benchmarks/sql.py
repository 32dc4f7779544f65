"""Graph functions in SQL, and what a reader of the server costs the loop that it watches."""

import multiprocessing
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

from benchmarks import graphs
from benchmarks.harness import by_turns, faster, note, run, seconds, timed, within
from benchmarks.mixed_loop import Workload, compile_kernels, play_reachdb
from reachdb.server.client import find_server

# Each keeps the least length found for a source and a node. Which is quicker depends on the graph.
RECURSIVE_QUERIES = [
    """WITH RECURSIVE walk(u, node, length) AS (
           SELECT DISTINCT u, u, 0::DOUBLE FROM pairs
           UNION ALL
           SELECT u, target, min(length + weight) FROM walk JOIN edges ON source = node GROUP BY ALL)
       SELECT min(length) FROM pairs LEFT JOIN walk ON walk.u = pairs.u AND node = v GROUP BY i ORDER BY i""",
    """WITH RECURSIVE walk(u, node, length) USING KEY (u, node) AS (
           SELECT DISTINCT u, u, 0::DOUBLE FROM pairs
           UNION ALL
           SELECT w.u, target, min(w.length + weight)
           FROM walk w JOIN edges ON source = w.node
           LEFT JOIN recurring.walk known ON known.u = w.u AND known.node = target
           WHERE known.length IS NULL OR w.length + weight < known.length GROUP BY ALL)
       SELECT length FROM pairs LEFT JOIN walk ON walk.u = pairs.u AND node = v ORDER BY i""",
]


def store_pairs(graph: Any, sources: np.ndarray, targets: np.ndarray) -> None:
    graph.connection.register("given", pa.table({"i": np.arange(len(sources)), "u": sources, "v": targets}))
    graph.sql("CREATE OR REPLACE TABLE pairs AS FROM given")


def define_trivial(graph: Any) -> None:
    nothing = pa.array(np.zeros(2048, np.bool_))
    graph.connection.create_function(
        "trivial", lambda u, v: nothing[: len(u)], ["BIGINT", "BIGINT"], "BOOLEAN", type="arrow"
    )


def has_path_over_a_table() -> None:
    edges = graphs.sparse_dag()
    sources, targets = graphs.uniform_pairs(edges, 1_000_000)
    with graphs.in_reachdb(edges) as graph:
        store_pairs(graph, sources, targets)
        define_trivial(graph)
        (ours, answers), (arrays, expected), (trivial, _) = by_turns(
            lambda: graph.sql("SELECT has_path(u, v) FROM pairs"),
            lambda: graph.has_paths(sources, targets),
            lambda: graph.sql("SELECT trivial(u, v) FROM pairs"),
            rounds=9,
        )
    assert np.array_equal(answers[0].to_numpy(), expected)
    peer = f"`has_paths` ({seconds(arrays)}) plus a trivial Arrow function ({seconds(trivial)})"
    within("SQL `has_path`, 1M pairs, sparse DAG", ours, peer, arrays + trivial, 3)


def distance_over_a_table() -> None:
    edges = graphs.sparse_dag()
    sources, targets = graphs.uniform_pairs(edges, 10_000)
    with graphs.in_reachdb(edges) as graph:
        _compare_distances(graph, "uniform", sources, targets, 100)
        rng = np.random.default_rng(3)
        reached = [rng.choice([u, *graph.descendants(u)]) for u in sources.tolist()]
        _compare_distances(graph, "joined", sources, np.array(reached), None)
        define_trivial(graph)
        floor, _ = timed(lambda: graph.sql("SELECT trivial(u, v) FROM pairs"), 5)
        note("A trivial Arrow function over those rows", seconds(floor))


def _compare_distances(
    graph: Any, kind: str, sources: np.ndarray, targets: np.ndarray, target: int | None
) -> None:
    store_pairs(graph, sources, targets)
    ours, answers = timed(lambda: graph.sql("SELECT distance(u, v) FROM pairs"), 5)
    times = []
    for query in RECURSIVE_QUERIES:
        theirs, expected = timed(lambda query=query: graph.sql(query))
        assert answers[0].to_pylist() == expected[0].to_pylist()
        times.append(theirs)
    faster(f"SQL `distance`, 10,000 {kind} pairs, sparse DAG", ours, "recursive CTE", min(times), target)


def poll(path: Path, query: str, wanted: Any, answered: Any) -> None:
    with find_server(path) as client:
        while wanted.wait():
            began = time.perf_counter()
            assert client.sql(query).read_all().num_rows == 1
            answered.value += 1
            time.sleep(max(0.0, began + 0.1 - time.perf_counter()))


def loop_with_a_reader() -> None:
    compile_kernels()
    edges, context = graphs.sparse_dag(), multiprocessing.get_context("spawn")
    workload, (u, v) = Workload(edges), (edges[name][0] for name in ("source", "target"))
    query = f"SELECT distance({u}, {v}), count(*) FROM descendants({u})"
    wanted, answered = context.Event(), context.Value("q", 0)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "dag")
        with graphs.in_reachdb(edges, path) as graph, graph.serve():
            reader = context.Process(target=poll, args=(path, query, wanted, answered), daemon=True)
            reader.start()
            wanted.set()
            while not answered.value and reader.is_alive():
                time.sleep(0.1)
            times: dict[bool, list[float]] = {False: [], True: []}
            answered.value = 0
            for polled in [False, True, True, False] * 6:  # by turns, so that drift favours neither
                wanted.set() if polled else wanted.clear()
                steps = workload.steps(40_000)
                times[polled].append(
                    timed(lambda steps=steps: play_reachdb(graph, steps, "distance", 2000), 1)[0]
                )
            assert reader.is_alive()
            reader.kill()
    alone, watched = (statistics.median(times[polled]) / 40_000 for polled in (False, True))
    work = "Mixed loop, a step, a commit every 2,000, with a reader polling ten times a second"
    within(work, watched, "no reader", alone, 1.15)
    note("Answers that this reader got", f"{answered.value / sum(times[True]):.1f} a second")


def published_macros() -> None:
    edges = graphs.sparse_dag()
    sources, targets = graphs.uniform_pairs(edges, 10_000)
    with duckdb.connect() as connection, graphs.in_reachdb(edges, connection) as graph:
        store_pairs(graph, sources, targets)
        took, count = timed(graph.publish, 1)
        note("`publish`, sparse DAG", f"{seconds(took)} for {count:,} ranges")
        stock = connection.cursor()
        took, answers = timed(lambda: stock.sql("SELECT has_path(u, v) FROM pairs ORDER BY i").fetchall())
        assert [joined for (joined,) in answers] == graph.has_paths(sources, targets).tolist()
        note("Published `has_path`, 10,000 pairs, with its check for changes", seconds(took))


if __name__ == "__main__":
    run(has_path_over_a_table, distance_over_a_table, loop_with_a_reader, published_macros)
