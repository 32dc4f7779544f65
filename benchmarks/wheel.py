"""The wheel that `make wheel` has built: its first run, and its portable code beside code for this CPU."""

import gc
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import starmap
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from benchmarks import graphs
from benchmarks.harness import ROOT, Skipped, megabytes, note, run, timed, within
from benchmarks.mixed_loop import Workload, compile_kernels, play_reachdb
from reachdb.settings import settings

NODES = int(os.environ.get("BENCH_NODES", 500_000))
ROUNDS = 9

SCRIPT = """
import sys, reachdb
assert reachdb.__file__.startswith(sys.argv[1])
g = reachdb.connect()
g.load([("a", "b", 0.5), ("a", "c", 0.5), ("b", "d", 0.4), ("c", "d", 0.2), ("d", "e", 0.9)])
g.has_path("a", "e"), g.has_paths(["a"], ["d"]), g.descendants("a"), g.ancestors("e")
g.distance("a", "e"), g.shortest_path("a", "e"), g.distances_from("a"), g.count_paths("a", "e")
g.look_through("a"), g.owners("e"), g.topological_sort()
g.set_weight("a", "b", 0.1), g.add_edge("e", "b", 0.1)
list(g.simple_cycles(4)), list(g.strongly_connected_components())
g.remove_edge("e", "b"), g.sql("SELECT has_path('a', 'e')")
"""


@cache
def _temporary() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory()


def _installed(name: str) -> Path:
    wheel = max(ROOT.glob("dist/*.whl"), key=os.path.getmtime, default=None)
    if wheel is None:
        raise Skipped("there is no wheel in dist/; run `make wheel`")
    site = Path(_temporary().name, name)
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-index", "--target", site]
    subprocess.run([*install, wheel], check=True, capture_output=True)
    return site


def first_run() -> None:
    site = _installed("first")
    empty = site.with_name("empty")
    # Without this machine's features, numba takes it for another CPU than the one that built the wheel.
    variables = {"PYTHONPATH": str(site), "NUMBA_CACHE_DIR": str(empty), "NUMBA_CPU_FEATURES": ""}
    script = partial(
        subprocess.run,
        [sys.executable, "-c", SCRIPT, site],
        cwd=site.parent,
        env=os.environ | variables,
        check=True,
    )
    first, later = timed(script, 1)[0], timed(script, 3)[0]
    within("A script of 18 calls, the first time after installing the wheel", first, "later", later, 1.5)
    note("Kernels that it compiled", str(len(list(empty.rglob("*.kernel")))))
    note("The compiled code in the wheel", megabytes(sum(map(os.path.getsize, site.rglob("*.kernel")))))


@cache
def _works() -> dict[str, Callable[[], Any]]:
    """In the process of one side."""
    compile_kernels()
    edges = graphs.sparse_dag(NODES, 2 * NODES)
    graph, edited, workload = graphs.in_reachdb(edges), graphs.in_reachdb(edges), Workload(edges)
    sources, targets = graphs.uniform_pairs(edges, 2_000_000)
    uniform = list(zip(sources[:100_000].tolist(), targets[:100_000].tolist(), strict=True))
    joined = [(u, max(reached)) for u, _ in uniform[:30_000] if (reached := graph.descendants(u))]
    steps = iter([workload.steps(30_000) for _ in range(ROUNDS)])
    holdings = graphs.in_reachdb(graphs.with_small_cycles(NODES // 5))
    holders = sorted(holdings)[:5000]
    payments = graphs.in_reachdb(
        graphs.table(*np.random.default_rng(0).integers(20_000, size=(2, 200_000)), [1] * 200_000)
    )
    return {
        "`distance`, uniform pairs": lambda: list(starmap(graph.distance, uniform)),
        "`distance`, joined pairs": lambda: list(starmap(graph.distance, joined)),
        "`has_paths`": lambda: int(graph.has_paths(sources, targets).sum()),
        "The mixed loop": lambda: play_reachdb(edited, next(steps), "distance"),
        "`look_through`": lambda: [len(holdings.look_through(node)) for node in holders],
        "`count_cycles`": lambda: payments.count_cycles(6),
        "`build_index`": graph.build_index,
    }


def _titles() -> list[str]:
    return list(_works())


def _time(title: str) -> tuple[float, Any]:
    """Processor time on one core, in which the two codes can be told apart on a busy machine too."""
    work, settings.cores = _works()[title], 1
    gc.disable()
    began = time.process_time()
    answers = work()
    spent = time.process_time() - began
    gc.enable()
    return spent, answers


def _side(site: Path, **variables: str) -> ProcessPoolExecutor:
    side = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with mock.patch.dict(os.environ, variables), mock.patch.object(sys, "path", [str(site), *sys.path]):
        side.submit(int).result()  # a spawned process starts with our path and environment
    return side


def portable_code() -> None:
    wheel, source = _installed("wheel"), _installed("source")
    for file in source.rglob("*.kernel"):
        file.unlink()
    with _side(wheel, NUMBA_CACHE_DIR=str(wheel / "empty")) as portable, _side(source) as native:
        titles, _ = (job.result() for job in [side.submit(_titles) for side in (portable, native)])
        for title in titles:
            times = []
            for _ in range(ROUNDS):
                (ours, answers), (theirs, expected) = (
                    side.submit(_time, title).result() for side in (portable, native)
                )
                assert answers == expected, title
                times.append((ours, theirs))
            ours, theirs = np.min(times, axis=0)
            within(f"{title}, with the wheel's code", ours, "code for this CPU", theirs, 1.1)


if __name__ == "__main__":
    run(first_run, portable_code)
