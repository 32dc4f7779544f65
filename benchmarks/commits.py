"""What a durable write costs: the same in a large table as in a small one, and little more than in bare SQL."""

import shutil
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

import reachdb
from benchmarks import graphs
from benchmarks.harness import run, within

WRITES = 200


def some_pairs(edges: pa.Table) -> list[tuple[int, int]]:
    chosen = edges.take(np.random.default_rng(6).choice(len(edges), WRITES, replace=False))
    return list(zip(chosen["source"].to_pylist(), chosen["target"].to_pylist(), strict=True))


def medians(*rivals: tuple[Callable[..., Any], list[tuple[int, int]]]) -> list[float]:
    """Of one write of each rival, to each of its pairs. They take turns, so that all meet the same disk."""
    times: list[list[float]] = [[] for _ in rivals]
    for place in range(WRITES):
        for (write, pairs), taken in zip(rivals, times, strict=True):
            began = time.perf_counter()
            write(*pairs[place])
            taken.append(time.perf_counter() - began)
    return list(map(statistics.median, times))


def by_size() -> None:
    tables = graphs.sparse_dag(1_000_000, 10_000_000), graphs.sparse_dag(20_000, 40_000)
    with (
        tempfile.TemporaryDirectory() as folder,
        reachdb.connect(Path(folder, "large"), index_memory=0) as large,
        reachdb.connect(Path(folder, "small"), index_memory=0) as small,
    ):
        for graph, edges in zip((large, small), tables, strict=True):
            graph.load(edges, lazy=True)
        pairs = list(map(some_pairs, tables))
        writes = {
            "set_weight": [lambda u, v, graph=graph: graph.set_weight(u, v, 0.5) for graph in (large, small)],
            "remove_edge": [large.remove_edge, small.remove_edge],
        }
        for name, both in writes.items():
            ours, theirs = medians(*zip(both, pairs, strict=True))
            within(f"A durable `{name}` at 10M rows", ours, "at 40,000", theirs, 1.5)
        for graph, edges in zip((large, small), tables, strict=True):
            assert graph.sql("SELECT count(*) FROM edges")[0][0].as_py() == len(edges) - WRITES


def through_sql() -> None:
    edges = graphs.sparse_dag()
    pairs = some_pairs(edges)
    statements = {
        "UPDATE": "UPDATE edges SET weight = 0.5 WHERE source = ? AND target = ?",
        "DELETE": "DELETE FROM edges WHERE source = ? AND target = ?",
        "INSERT": "INSERT INTO edges VALUES (?, ?, 2.5)",
    }
    with tempfile.TemporaryDirectory() as folder:
        graphs.in_reachdb(edges, Path(folder, "ours")).close()
        shutil.copy(Path(folder, "ours"), Path(folder, "bare"))
        with reachdb.connect(Path(folder, "ours")) as graph, duckdb.connect(Path(folder, "bare")) as bare:
            for name, statement in statements.items():
                ours, theirs = medians(
                    (lambda *pair, statement=statement: graph.sql(statement, pair), pairs),
                    (lambda *pair, statement=statement: bare.execute(statement, pair).fetchall(), pairs),
                )
                within(f"A one-row {name} through `g.sql`", ours, "the bare statement", theirs, 3)
            total = "SELECT count(*), sum(weight) FROM edges"
            assert [tuple(graph.sql(total).to_pylist()[0].values())] == bare.sql(total).fetchall()
            graph.check()


if __name__ == "__main__":
    run(by_size, through_sql)
