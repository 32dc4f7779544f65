"""Ten times the size, and shapes that make a careless algorithm quadratic. Each size has a process of its own."""

import tempfile
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

import reachdb
from benchmarks import graphs, shapes
from benchmarks.harness import (
    in_new_process,
    megabytes,
    note,
    peak_bytes,
    reset_peak,
    run,
    seconds,
    timed,
    within,
)
from benchmarks.mixed_loop import Workload, compile_kernels, play_reachdb

MILLION = 1_000_000
LOCAL_QUERIES = (
    "`distance`, uniform pairs",
    "`distance`, reachable pairs",
    "`look_through`",
    "`count_cycles` through a node",
)


def each(query: Callable[..., Any], *columns: np.ndarray) -> float:
    """The time of one call. Each is made once, after a few to load the kernels, so the caches are cold."""
    rows = list(zip(*(column.tolist() for column in columns), strict=True))
    for row in rows[:100]:
        query(*row)
    return timed(lambda: [query(*row) and None for row in rows[100:]], repeats=1)[0] / len(rows[100:])


def _measure(nodes: int) -> dict[str, float]:
    compile_kernels()
    edges, found = graphs.with_small_cycles(nodes), {}
    sources, targets = graphs.uniform_pairs(edges, 50_000)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "graph")
        reset_peak()
        found["Load and full index"], _ = timed(lambda: graphs.in_reachdb(edges, path).close(), repeats=1)
        found["Its peak memory"] = peak_bytes()
        found["Reopening"], graph = timed(lambda: reachdb.connect(path), repeats=1)
        assert graph.stats()["bitmaps_computed"] == 0
        found["`distance`, uniform pairs"] = each(graph.distance, sources, targets)
        reached = np.array([max(graph.descendants(u), default=u) for u in sources.tolist()])
        found["`distance`, reachable pairs"] = each(graph.distance, sources, reached)
        found["`look_through`"] = each(graph.look_through, targets)
        found["`count_cycles` through a node"] = each(lambda n: graph.count_cycles(6, through=n), sources)
        found["`count_cycles`, all"], _ = timed(lambda: graph.count_cycles(6))
        steps = Workload(edges).steps(300_000)
        found["Mixed loop, a step"] = timed(lambda: play_reachdb(graph, steps, "distance"), 1)[0] / len(steps)
        graph.close()
    return found


def ten_times_the_size() -> None:
    small, large = in_new_process(_measure, MILLION), in_new_process(_measure, 10 * MILLION)
    for work, figure in large.items():
        target = 13 if work.startswith(("Load", "Its")) else 2 if work in LOCAL_QUERIES else None
        unit = megabytes if "memory" in work else seconds
        within(f"{work}, 10M nodes", figure, "1M nodes", small[work], target, unit)


def _exercise(shape: shapes.Shape, nodes: int) -> dict[str, float]:
    rng = np.random.default_rng(6)
    pairs = np.unique(np.dot(np.stack(shape(nodes), axis=1), [1 << 32, 1]))
    keys, (tails, heads) = rng.permutation(nodes), np.divmod(pairs, 1 << 32)
    edges = graphs.table(keys[tails], keys[heads], 1 / (1 + np.bincount(tails)[tails]))
    edges = edges.take(rng.permutation(len(edges)))
    first, last = int(keys[tails[0]]), int(keys[heads[-1]])
    sources, targets = graphs.uniform_pairs(edges, 1000)
    steps, graph = Workload(edges).steps(1000), reachdb.connect()

    def close_and_open() -> None:
        graph.add_edge(last, first, 0.001)
        assert graph.has_path(last, first)
        graph.remove_edge(last, first)
        graph.descendants(first)

    works: dict[str, Callable[[], Any]] = {
        "load": lambda: graph.load(edges),
        "1,000 `has_paths`": lambda: graph.has_paths(sources, targets),
        "10 `distances`": lambda: graph.distances(sources[:10], targets[:10]),
        "`ancestors`": lambda: graph.ancestors(last),
        "`topological_generations`": graph.topological_generations,
        "`weakly_connected_components`": lambda: list(graph.weakly_connected_components()),
        "`longest_path`": graph.longest_path,
        "3 `shortest_simple_paths`": lambda: list(islice(graph.shortest_simple_paths(first, last), 3)),
        "`look_through`": lambda: graph.look_through(first),
        "`owners`": lambda: graph.owners(last),
        "`count_cycles(3)`": lambda: graph.count_cycles(3),
        "an edge back to the start, and its removal": close_and_open,
        "1,000 steps of the mixed loop": lambda: play_reachdb(graph, steps, "has_path"),
    }
    times = {}
    for name, work in works.items():
        with suppress(reachdb.CycleError, reachdb.NoPathError):
            times[name], _ = timed(work, repeats=1)
    graph.check()
    return times


def _exercise_warm(shape: shapes.Shape, nodes: int) -> dict[str, float]:
    _exercise(shape, 5000)
    return _exercise(shape, nodes)


def hard_shapes() -> None:
    """Anything quadratic would take a hundred times as long on the larger graph."""
    for shape in shapes.chain, shapes.star, shapes.wide_layers, shapes.power_law:
        small, large = (in_new_process(_exercise_warm, shape, nodes) for nodes in (MILLION // 10, MILLION))
        name, slowest = shapes.name_of(shape), max(large, key=large.__getitem__)
        within(
            f"{len(large)} kinds of work, {name}, 1M nodes",
            sum(large.values()),
            "100,000 nodes",
            sum(small.values()),
        )
        note(f"The longest of them, {slowest}", seconds(large[slowest]))


if __name__ == "__main__":
    run(ten_times_the_size, hard_shapes)
