"""Reopening a database, also after a kill, and the longest step of a long loop. On the sparse DAG."""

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

import reachdb
from benchmarks import graphs
from benchmarks.harness import megabytes, note, run, seconds, timed, within
from benchmarks.mixed_loop import Workload, compile_kernels, play, play_reachdb

STEPS_BEFORE_THE_KILL = 20_000
EDITS_ONLY = 0.0, 0.2, 0.4, 0.4  # so that the loop passes a renumbering in a minute
EDITS, EDITS_A_COMMIT = 700_000, 1000

_folder = tempfile.TemporaryDirectory()


@cache
def _stored() -> Path:
    path, edges = Path(_folder.name, "stored.duckdb"), graphs.sparse_dag()
    duration, _ = timed(lambda: graphs.in_reachdb(edges, path).close(), repeats=1)
    note("Load and close, and the size of the file", f"{seconds(duration)}, {megabytes(path.stat().st_size)}")
    return path


def _copy(name: str) -> Path:
    return Path(shutil.copy(_stored(), Path(_folder.name, name)))


def _first_answer(path: Path, u: int, v: int) -> tuple[float, float, dict[str, int]]:
    """On a copy, so that each opening finds the file as it was left."""
    copy = Path(_folder.name, "copy.duckdb")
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


def worst_step() -> None:
    steps, clock = Workload(graphs.sparse_dag()).steps(EDITS, EDITS_ONLY), time.perf_counter
    edits, commits = [], []
    with reachdb.connect(_copy("edited.duckdb")) as graph:
        building, _ = timed(graph.build_index, repeats=1)
        before = graph.stats()["components_recomputed"]
        calls = graph.distance, graph.set_weight, graph.add_edge, graph.remove_edge
        gc.freeze()  # or the collector would walk the list of steps
        for first in range(0, EDITS, EDITS_A_COMMIT):
            with graph.transaction():
                for step in steps[first : first + EDITS_A_COMMIT]:
                    began = clock()
                    play([step], *calls)
                    edits.append(clock() - began)
                began = clock()
            commits.append(clock() - began)
        assert graph.stats()["components_recomputed"] - before > len(graph) // 2, "there was no renumbering"
        graph.check()
    work = f"The worst of {EDITS:,} edits, which include a renumbering"
    within(work, max(edits), "`build_index`", building, 1 / 20)
    within(f"The worst of their {len(commits):,} commits", max(commits), "`build_index`", building, 1 / 20)
    note("The median edit and commit", f"{seconds(np.median(edits))}, {seconds(np.median(commits))}")


if __name__ == "__main__":
    compile_kernels()
    run(reopening, worst_step)
