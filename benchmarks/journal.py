"""Commits with `journal=True`. The folds count in the time."""

import gc
import sqlite3
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

import reachdb
from benchmarks import graphs, peers
from benchmarks.harness import faster, run, within
from benchmarks.mixed_loop import Step, Workload, compile_kernels, play_networkx, play_reachdb

ROUNDS = 20  # in which the rivals alternate, so that a slow spell of the disk falls on both


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    """Unlike the harness's, it collects no garbage first, which beside networkx would take seconds a round."""
    gc.freeze()
    began = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - began, result


def fold(graph: reachdb.Graph) -> None:
    graph.sql("SELECT 1")


def durable_set_weight() -> None:
    edges, count = graphs.sparse_dag(), 1000
    workload = Workload(edges)
    with (
        tempfile.TemporaryDirectory() as folder,
        graphs.in_reachdb(edges, Path(folder, "dag"), journal=True) as graph,
        closing(sqlite3.connect(Path(folder, "sqlite"))) as peer,
    ):
        peer.executescript(
            """PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
               PRAGMA fullfsync = ON; PRAGMA cache_size = -200000;
               CREATE TABLE edges (source INT, target INT, weight REAL, PRIMARY KEY (source, target)) WITHOUT ROWID"""
        )
        rows = edges.sort_by([("source", "ascending"), ("target", "ascending")]).to_pydict().values()
        with peer:
            peer.executemany("INSERT INTO edges VALUES (?, ?, ?)", zip(*rows, strict=True))
        peer.isolation_level = None
        peer.execute("PRAGMA wal_checkpoint")

        def in_reachdb(steps: list[Step]) -> None:
            for _, u, v, weight in steps:
                graph.set_weight(u, v, weight)

        def in_sqlite(steps: list[Step]) -> None:
            for _, u, v, weight in steps:
                peer.execute("UPDATE edges SET weight = ? WHERE source = ? AND target = ?", (weight, u, v))

        first = workload.steps(10, (0, 1, 0, 0))
        in_reachdb(first), in_sqlite(first), fold(graph)
        ours = theirs = 0.0
        for _ in range(ROUNDS):
            steps = workload.steps(count, (0, 1, 0, 0))
            ours += timed(in_reachdb, steps)[0]
            theirs += timed(in_sqlite, steps)[0]
        ours += timed(fold, graph)[0]
        digest = "SELECT sum((source + 2 * target) * CAST(weight AS BIGINT)) FROM edges"
        assert graph.sql(digest)[0][0].as_py() == peer.execute(digest).fetchone()[0]
    calls = ROUNDS * count
    within("A durable `set_weight`, sparse DAG", ours / calls, "SQLite's UPDATE by key", theirs / calls, 1.5)


def mixed_loop() -> None:
    edges, count = graphs.sparse_dag(), 15_000
    workload, peer = Workload(edges), graphs.in_networkx(edges)
    distance = peers.networkx_distance(peer)
    with (
        tempfile.TemporaryDirectory() as folder,
        graphs.in_reachdb(edges, Path(folder, "dag"), journal=True) as graph,
    ):
        fold(graph)
        ours = theirs = 0.0
        for _ in range(ROUNDS):
            steps = workload.steps(count)
            seconds, answers = timed(play_reachdb, graph, steps, "distance", 100)
            peers_seconds, expected = timed(play_networkx, peer, steps, distance)
            assert answers == expected
            ours, theirs = ours + seconds, theirs + peers_seconds
        ours += timed(fold, graph)[0]
        graph.check()
    work = "Mixed loop with `distance`, a step, sparse DAG, a commit every 100 steps"
    faster(work, ours / (ROUNDS * count), "networkx", theirs / (ROUNDS * count), 3)


if __name__ == "__main__":
    compile_kernels()
    run(durable_set_weight, mixed_loop)
