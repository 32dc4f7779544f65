"""Reopening a database, also after a kill, the longest step of a long loop, and memory. On the sparse DAG."""

import gc
import multiprocessing
import os
import shutil
import signal
import tempfile
import time
from functools import cache
from pathlib import Path

import duckdb
import numpy as np
from scipy.sparse.csgraph import breadth_first_order

import reachdb
from benchmarks import graphs
from benchmarks.harness import megabytes, note, run, seconds, timed, within
from benchmarks.mixed_loop import Step, Workload, compile_kernels, play, play_reachdb
from benchmarks.release import memory

STEPS_BEFORE_THE_KILL = 20_000
MOSTLY_EDITS = 0.3, 0.1, 0.3, 0.3  # the mixed loop's shares would take eight million steps to a renumbering
STEPS, STEPS_A_COMMIT = 1_100_000, 20_000
LONGEST_STEP = 1 / 20  # of `build_index`


@cache
def _folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory()


@cache
def _stored() -> Path:
    path, edges = Path(_folder().name, "stored.duckdb"), graphs.sparse_dag()
    duration, _ = timed(lambda: graphs.in_reachdb(edges, path).close(), repeats=1)
    note("Load and close, and the size of the file", f"{seconds(duration)}, {megabytes(path.stat().st_size)}")
    return path


def _copy(name: str) -> Path:
    return Path(shutil.copy(_stored(), Path(_folder().name, name)))


def _first_answer(path: Path, u: int, v: int) -> tuple[float, float, dict[str, int]]:
    """On a copy, so that each opening finds the file as it was left."""
    copy = Path(_folder().name, "copy.duckdb")
    for file in path.parent.glob(f"{path.name}*"):
        shutil.copy(file, f"{copy}{file.name.removeprefix(path.name)}")
    gc.collect()
    began = time.perf_counter()
    with reachdb.connect(copy) as graph:
        answer = graph.distance(u, v)
        return time.perf_counter() - began, answer, graph.stats()


def _bare_read(path: Path) -> float:
    gc.collect()
    began = time.perf_counter()
    with duckdb.connect(path) as connection:
        rows = connection.sql("FROM edges").to_arrow_table()
        duration = time.perf_counter() - began
    assert len(rows) == 2_000_000
    return duration


def _edit_and_die(path: Path) -> None:
    steps = Workload(graphs.sparse_dag()).steps(STEPS_BEFORE_THE_KILL)
    graph = reachdb.connect(path)
    play_reachdb(graph, steps, "has_path", commit_every=1000)
    graph.add_edge(-1, -2, 3.0)
    os.kill(os.getpid(), signal.SIGKILL)


def reopening() -> None:
    clean, killed = _stored(), _copy("killed.duckdb")
    writer = multiprocessing.get_context("spawn").Process(target=_edit_and_die, args=(killed,))
    writer.start()
    writer.join()
    assert writer.exitcode == -signal.SIGKILL
    u, v, weight = graphs.sparse_dag().slice(0, 1).to_pylist()[0].values()
    times = []
    for _ in range(6):
        first, answer, stats = _first_answer(clean, u, v)
        assert answer <= weight
        assert stats["bitmaps_computed"] == 0
        second, answer, stats = _first_answer(killed, -1, -2)
        assert answer == 3
        assert stats["components_recomputed"] < stats["components"] // 100
        times.append((_bare_read(clean), first, second))
    bare, ours, after_kill = np.min(times, axis=0)
    within("Reopening to the first answer", ours, "DuckDB opens the file and reads the table", bare, 5)
    work = f"The same after {STEPS_BEFORE_THE_KILL:,} steps of the mixed loop and a kill"
    within(work, after_kill, "a clean reopening", ours, 1.5)


def _long_loop(steps: list[Step]) -> tuple[float, float, float, float]:
    """The times of `build_index`, of the worst step, and of the median and the worst commit."""
    clock, worst, commits = time.perf_counter, 0.0, []
    with reachdb.connect(_copy("edited.duckdb")) as graph:
        building, _ = timed(graph.build_index, repeats=1)
        before = graph.stats()["components_recomputed"]
        calls = graph.has_path, graph.set_weight, graph.add_edge, graph.remove_edge
        gc.freeze()  # or the collector would walk the list of steps
        for first in range(0, STEPS, STEPS_A_COMMIT):
            with graph.transaction():
                for step in steps[first : first + STEPS_A_COMMIT]:
                    began = clock()
                    play([step], *calls)
                    worst = max(worst, clock() - began)
                began = clock()
            commits.append(clock() - began)
        assert graph.stats()["components_recomputed"] - before > len(graph) // 2, "there was no renumbering"
        matrix = graphs.in_scipy(graph.sql("FROM edges"))
        for _, source, _, _ in steps[-20:]:
            reached = breadth_first_order(matrix, source, return_predecessors=False)
            assert set(graph.descendants(source)) | {source} == set(reached.tolist())
    return building, worst, float(np.median(commits)), max(commits)


def worst_step() -> None:
    small = graphs.sparse_dag(20_000, 40_000)
    with graphs.in_reachdb(small) as graph:  # so that no step compiles a kernel
        play_reachdb(graph, Workload(small).steps(30_000, MOSTLY_EDITS), "has_path")
    steps = Workload(graphs.sparse_dag()).steps(STEPS, MOSTLY_EDITS)
    building, worst, commit, worst_commit = _long_loop(steps)
    work = f"The worst of {STEPS:,} edits and queries, which include a renumbering"
    within(work, worst, "`build_index`", building, LONGEST_STEP)
    work = f"The worst of their commits, one for {STEPS_A_COMMIT:,} steps (the median: {seconds(commit)})"
    within(work, worst_commit, "`build_index`", building, LONGEST_STEP)


if __name__ == "__main__":
    compile_kernels()
    run(reopening, worst_step, memory)
