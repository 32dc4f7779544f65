"""Loading, reopening and changing weights, in a database file."""

import tempfile
import time
from pathlib import Path

import duckdb
import numpy as np

import reachdb
from benchmarks import graphs, peers
from benchmarks.harness import (
    faster,
    in_new_process,
    megabytes,
    note,
    peak_bytes,
    resident_bytes,
    run,
    seconds,
    timed,
    within,
)


def _baseline() -> tuple[float, int, int]:
    edges = graphs.sparse_dag()
    duration, closure = timed(lambda: peers.squaring_baseline(edges), repeats=1)
    return duration, peak_bytes(), len(closure)


def _load(path: Path) -> tuple[float, int, int]:
    edges = graphs.sparse_dag()
    duration, _ = timed(lambda: graphs.in_reachdb(edges, path).close(), repeats=1)
    peak = peak_bytes()
    with reachdb.connect(path) as graph:
        return duration, peak, sum(len(graph.descendants(n)) for n in graph)


def _reopen(path: Path, u: int, v: int) -> tuple[float, int]:
    began = time.perf_counter()
    with reachdb.connect(path) as graph:
        assert graph.distance(u, v) < 100
        assert graph.stats()["bitmaps_computed"] == 0
        return time.perf_counter() - began, resident_bytes()


def load_and_reopen() -> None:
    """Each in a new process, imports included, with the kernels compiled before."""
    with tempfile.TemporaryDirectory() as folder:
        sources, targets, _ = graphs.columns(graphs.sparse_dag())
        path, first_edge = Path(folder, "dag.duckdb"), (int(sources[0]), int(targets[0]))
        graphs.in_reachdb(graphs.sparse_dag(100, 200), Path(folder, "small.duckdb")).close()
        theirs, their_peak, expected = in_new_process(_baseline)
        ours, our_peak, pairs = in_new_process(_load, path)
        assert pairs == expected
        reopening, memory = min(in_new_process(_reopen, path, *first_edge) for _ in range(3))
        size = path.stat().st_size
    within("Load and full index, sparse DAG", ours, "squaring baseline", theirs, 1 / 2)
    within("Its peak memory", our_peak, "squaring baseline", their_peak, 1 / 3, megabytes)
    within("Reopen to first answer", reopening, "squaring baseline", theirs, 1 / 8)
    note("Memory of the process then, and size of the file", f"{megabytes(memory)}, {megabytes(size)}")


def weights() -> None:
    edges, rng = graphs.sparse_dag(), np.random.default_rng(4)
    sources, targets, _ = graphs.columns(edges.take(rng.choice(len(edges), 100_000, replace=False)))
    times: dict[str, list[float]] = {name: [] for name in ("set", "commit", "batch", "bare")}
    with (
        tempfile.TemporaryDirectory() as folder,
        duckdb.connect(f"{folder}/bare") as bare,
        duckdb.connect(f"{folder}/ours") as ours,
    ):
        graph = graphs.in_reachdb(edges, ours)
        bare.from_arrow(edges).create("edges")
        before = graph.stats()
        for _ in range(5):
            new = rng.integers(1, 100, (2, len(sources))).astype(float)
            changes = list(zip(sources.tolist(), targets.tolist(), new[0].tolist(), strict=True))
            with graph.transaction():
                times["set"].append(
                    timed(lambda changes=changes: [graph.set_weight(*row) for row in changes], 1)[0]
                )
                began = time.perf_counter()
            times["commit"].append(time.perf_counter() - began)
            times["batch"].append(timed(lambda new=new: graph.set_weights(sources, targets, new[1]), 1)[0])
            for column in new:
                bare.register("c", graphs.table(sources, targets, column))
                update = "UPDATE edges e SET weight = c.weight FROM c WHERE e.source = c.source AND e.target = c.target"
                times["bare"].append(timed(lambda update=update: bare.execute(update), 1)[0])
        digest = "SELECT sum(hash(source, target, weight)) FROM edges"
        assert ours.sql(digest).fetchall() == bare.sql(digest).fetchall()
        assert graph.stats() == before
        durable, _ = timed(lambda: [graph.set_weight(*row) for row in changes[:50]], 1)
    median = {name: float(np.median(values)) for name, values in times.items()}
    for peer, theirs in _ladybug_set(edges, changes[:1000]).items():
        faster("`set_weight` in a transaction", median["set"] / len(changes), peer, theirs, 100)
    within("Committing 100,000 weights", median["commit"], "bare UPDATE from Arrow", median["bare"], 1.5)
    within(
        "`set_weights` of 100,000, with its commit",
        median["batch"],
        "bare UPDATE from Arrow",
        median["bare"],
        1.5,
    )
    note("`set_weight` outside a transaction, durable on return", seconds(durable / 50))


def _ladybug_set(edges: object, changes: list[tuple[int, int, float]]) -> dict[str, float]:
    with peers.in_ladybug(edges) as ladybug:
        match = "MATCH (:N {id: $u})-[e:E]->(:N {id: $v})"

        def set_each(factor: int) -> None:
            for u, v, w in changes:
                ladybug.execute(f"{match} SET e.weight = $w", {"u": u, "v": v, "w": factor * w})

        single, _ = timed(lambda: set_each(2))
        ladybug.execute("BEGIN TRANSACTION")
        grouped, _ = timed(lambda: set_each(1))
        ladybug.execute("COMMIT")
        u, v, weight = changes[-1]
        assert ladybug.execute(f"{match} RETURN e.weight", {"u": u, "v": v}).get_all() == [[weight]]
    return {
        "a single ladybug `SET`": single / len(changes),
        "one inside a transaction": grouped / len(changes),
    }


if __name__ == "__main__":
    run(load_and_reopen, weights)
