"""This tree beside the release, in processes that alternate and use the public API alone.

Each side opens the sparse DAG as it has stored it itself. One case on a smaller graph, for a quick look:

    BENCH_NODES=100000 python -m benchmarks.release distance
"""

import gc
import io
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import cache, partial
from itertools import starmap
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

import reachdb
from benchmarks import graphs
from benchmarks.harness import (
    ROOT,
    Skipped,
    by_turns,
    megabytes,
    resident_bytes,
    run,
    within,
)
from benchmarks.mixed_loop import Step, Workload, compile_kernels, play, play_reachdb

RELEASE = "1496ff2"
NODES = int(os.environ.get("BENCH_NODES", 1_000_000))
MOST_TIME, MOST_MEMORY = 1.1, 1.15
ROUNDS, SLICES = 2, 40

Pairs = list[tuple[int, int]]
Measured = tuple[float, Any]  # a figure, and answers on which both sides must agree
Work = Callable[..., Iterator[Measured]]


class Side:
    """One version, with a process that runs it. `site` holds its package, and `folder` its databases."""

    def __init__(self, folder: Path, site: Path) -> None:
        folder.mkdir()
        self.folder, self.site = folder, site
        self._process: ProcessPoolExecutor | None = None

    def call(self, work: Callable[..., Any], *arguments: Any) -> Any:
        if self._process is None:
            self._process = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
            sys.path.insert(0, str(self.site))  # a spawned process starts with our path
            try:
                assert self.call(_site) == self.site
            finally:
                del sys.path[0]
            self.call(_warm_up)
        return self._process.submit(work, *arguments).result()

    def end_process(self) -> None:
        if self._process:
            self._process.shutdown()
            self._process = None

    def output_of(self, *command: Any) -> bytes:
        environment = os.environ | {"PYTHONPATH": str(self.site), "PYTHONDONTWRITEBYTECODE": ""}
        return subprocess.check_output(command, cwd=self.folder, env=environment, stderr=subprocess.STDOUT)


def _site() -> Path:
    return Path(reachdb.__file__).parent.parent


def _warm_up() -> None:
    """Load the modules and kernels of opening and of the loops, so that no figure includes them."""
    compile_kernels()
    with tempfile.TemporaryDirectory() as folder:
        _store(graphs.table([0], [1], [1]), Path(folder, "small.duckdb"))
        with reachdb.connect(Path(folder, "small.duckdb")) as graph:
            graph.has_path(0, 1)


@cache
def _temporary() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory()


@cache
def _sides() -> tuple[Side, Side]:
    top = Path(_temporary().name)
    package = ROOT / "build" / RELEASE / "reachdb"  # a lasting place, so that it compiles only once
    _extract_release(package)
    return Side(top / "ours", _site()), Side(top / "released", package.parent)


def _extract_release(package: Path) -> None:
    for folder in "api", "engine", "storage", "migrations":
        command = ["git", "archive", "--format=zip", f"{RELEASE}:{folder}"]
        try:
            archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
        except FileNotFoundError:
            raise Skipped("git is not installed") from None
        except subprocess.CalledProcessError:
            raise Skipped(f"commit {RELEASE} is not in this checkout's history") from None
        zipfile.ZipFile(io.BytesIO(archive)).extractall(package if folder == "api" else package / folder)


@cache
def _edges() -> pa.Table:
    """The sparse DAG, which each side has then stored."""
    sides, edges = _sides(), graphs.sparse_dag(NODES, 2 * NODES)
    for side in sides:
        side.call(_store, edges, side.folder / "stored.duckdb")
    return edges


def _store(edges: pa.Table, database: Path) -> None:
    graphs.in_reachdb(edges, database).close()


_begun: list[Iterator[Measured]] = []  # in a side's process


def _begin(work: Work, *arguments: Any) -> None:
    _begun[:] = [work(*arguments)]


def _advance() -> Measured | None:
    return next(_begun[0], None)


def _in_step(work: Work, *arguments: Any) -> np.ndarray:
    """The figures that `work` yields on a fresh copy of the database, as rows of ours and the release's.

    The sides alternate at each figure, so that a slow spell of the machine falls on both.
    """
    sides, figures = _sides(), []
    for side in sides:
        database = shutil.copy(side.folder / "stored.duckdb", side.folder / "copy.duckdb")
        side.call(_begin, work, database, *arguments)
    while all(found := [side.call(_advance) for side in sides]):
        (ours, answers), (theirs, expected) = found
        assert answers == expected
        figures.append((ours, theirs))
    return np.array(figures)


def _compare_times(title: str, work: Work, items: list[Any], *arguments: Any) -> None:
    """Each slice of the work counts with its best round."""
    size = -(-len(items) // SLICES)
    slices = [items[start : start + size] for start in range(0, len(items), size)]
    best = np.min([_in_step(work, slices, *arguments) for _ in range(ROUNDS)], axis=0)
    ours, theirs = best.sum(axis=0) / len(items)
    within(f"{title}, {NODES:,} nodes", ours, RELEASE, theirs, MOST_TIME)


def _clocked(work: Callable[..., Any], *arguments: Any) -> Measured:
    began = time.perf_counter()
    answers = work(*arguments)
    return time.perf_counter() - began, answers


def distance() -> None:
    edges = _edges()
    uniform = list(zip(*(ends.tolist() for ends in graphs.uniform_pairs(edges, 200_000)), strict=True))
    _compare_times("`distance`, uniform pairs", _time_distances, uniform)
    _compare_times("`distance`, reachable pairs", _time_distances, _ends_of_walks(edges, 50_000))


def _ends_of_walks(edges: pa.Table, count: int, length: int = 4) -> Pairs:
    sources, targets, _ = graphs.columns(edges)
    successor = np.arange(NODES)
    successor[sources] = targets
    starts = ends = np.random.default_rng(2).choice(sources, count)
    for _ in range(length):
        ends = successor[ends]
    return list(zip(starts.tolist(), ends.tolist(), strict=True))


def _time_distances(database: Path, slices: list[Pairs]) -> Iterator[Measured]:
    with reachdb.connect(database) as graph:
        for pairs in slices:
            yield _clocked(list, starmap(graph.distance, pairs))


def mixed_loop_with_distance() -> None:
    _compare_times("Mixed loop with `distance`, a step", _time_loop, _steps(), "distance")


def mixed_loop_with_has_path() -> None:
    _compare_times("Mixed loop with `has_path`, a step", _time_loop, _steps(), "has_path")


@cache
def _steps() -> list[Step]:
    return Workload(_edges()).steps(min(NODES, 200_000))


def _time_loop(database: Path, slices: list[list[Step]], query: str) -> Iterator[Measured]:
    """One transaction, whose commit is the last figure."""
    with reachdb.connect(database) as graph, ExitStack() as transaction:
        transaction.enter_context(graph.transaction())
        calls = getattr(graph, query), graph.set_weight, graph.add_edge, graph.remove_edge
        for steps in slices:
            yield _clocked(play, steps, *calls)
        yield _clocked(transaction.close)


def memory() -> None:
    steps = _steps()[:50_000]
    for side in _sides():
        side.end_process()  # which would reuse what earlier work has freed
    titles = "Memory of the open graph", f"Memory after {len(steps):,} steps of the mixed loop"
    for title, (ours, theirs) in zip(titles, _in_step(_measure_memory, steps), strict=True):
        within(f"{title}, {NODES:,} nodes", ours, RELEASE, theirs, MOST_MEMORY, megabytes)


def _measure_memory(database: Path, steps: list[Step]) -> Iterator[Measured]:
    """By how much the process grows, so that the libraries do not water the ratio down."""

    def resident() -> int:
        gc.collect()
        return resident_bytes()

    before = resident()
    with reachdb.connect(database) as graph:
        answer = graph.distance(*steps[0][1:3])
        yield resident() - before, answer
        answers = play_reachdb(graph, steps, "distance")
        yield resident() - before, answers


def startup() -> None:
    sides, command = _sides(), Path(sys.executable).with_name("reachdb")
    for side in sides:
        (side.folder / "roads.csv").write_text("from,to,weight\na,b,2\nb,c,3\n")
        side.output_of(command, "load", "roads", "roads.csv")
        found = side.output_of(sys.executable, "-c", "import reachdb; print(reachdb.__file__)")
        assert found.startswith(bytes(side.site))
    program = "import reachdb; print(reachdb.connect('roads').distance('a', 'c'))"
    for work, line, ending in [
        ("`import reachdb`, `connect` and a first `distance`", [sys.executable, "-c", program], b"5.0\n"),
        ("`reachdb path`", [command, "path", "roads", "a", "c", "--format", "csv"], b",5\n"),
    ]:
        starts = (partial(side.output_of, *line) for side in sides)
        (ours, answer), (theirs, expected) = by_turns(*starts, rounds=8)
        assert answer == expected
        assert answer.endswith(ending)
        within(f"{work}, on a small file", ours, RELEASE, theirs, MOST_TIME)


if __name__ == "__main__":
    run(distance, mixed_loop_with_distance, mixed_loop_with_has_path, memory, startup)
