"""Standing queries: against asking again, against NetworKit's dynamic Dijkstra, and on an endless stream."""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any
from unittest import mock

import numpy as np
import pyarrow as pa
import pyarrow.csv

import reachdb
from benchmarks import graphs
from benchmarks.harness import (
    Skipped,
    faster,
    in_new_process,
    megabytes,
    note,
    resident_bytes,
    run,
    seconds,
    timed,
    within,
)
from reachdb.standing.publisher import Publisher
from reachdb.standing.watchlist import Watchlist


@contextmanager
def on_disk(**options: Any) -> Iterator[reachdb.Graph]:
    with (
        tempfile.TemporaryDirectory() as folder,
        reachdb.connect(Path(folder, "g.duckdb"), **options) as graph,
    ):
        yield graph


@contextmanager
def time_of_watches() -> Iterator[list[float]]:
    """Yields a list whose one item adds up all time that commits spend on watches."""
    spent = [0.0]

    def clocked(method: Callable[..., None]) -> Callable[..., None]:
        def call(*arguments: Any) -> None:
            began = time.perf_counter()
            method(*arguments)
            spent[0] += time.perf_counter() - began

        return call

    with (
        mock.patch.multiple(
            Publisher,
            **{name: clocked(getattr(Publisher, name)) for name in ("prepare", "committed", "ended")},
        ),
        mock.patch.multiple(Watchlist, ended=clocked(Watchlist.ended)),
    ):
        yield spent


def once(work: Callable[[], Any]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def by_turns_on(rivals: tuple[reachdb.Graph, ...], edits: list[tuple[Any, ...]]) -> list[float]:
    """The mean time of an edit on each, without the first, which load kernels and index the rows by pair."""
    times = [[once(partial(getattr(graph, name), *given)) for graph in rivals] for name, *given in edits]
    return np.mean(times[len(edits) // 10 :], axis=0).tolist()


def many_sources(count: int = 10_000, commits: int = 3000) -> None:
    """Two graphs take the same edits by turns: a new weight, a removal and a new edge."""
    edges, rng = graphs.sparse_dag(), np.random.default_rng(3)
    sources, targets, _ = graphs.columns(edges)
    roots = rng.choice(graphs.nodes_of(edges), count, replace=False).tolist()
    new = graphs.hidden_order(1_000_000)[np.sort(rng.choice(1_000_000, (commits, 2), replace=False))].tolist()
    edits = []
    for step, row in enumerate(rng.choice(len(sources), commits, replace=False)):
        old, weight = (sources.item(row), targets.item(row)), float(rng.integers(1, 100))
        edits.append(
            [("set_weight", *old, weight), ("remove_edge", *old), ("add_edge", *new[step], weight)][step % 3]
        )
    with on_disk(journal=True) as watched, on_disk(journal=True) as plain:
        heard: list[int] = []
        for graph in watched, plain:
            graph.load(edges)
        began = time.perf_counter()
        watches = [
            watched.watch("distances_from", root, on_change=lambda delta: heard.append(len(delta.added)))
            for root in roots
        ]
        note(
            f"Beginning {count:,} watches on the sparse DAG, each",
            seconds((time.perf_counter() - began) / count),
        )
        steps = ((root, plain.descendants(root, max_hops=1)) for root in roots[: commits // 2])
        ours, unwatched = by_turns_on((watched, plain), edits)
        changed = len(heard) / commits
        aimed = [("set_weight", root, min(near), 0.5) for root, near in steps if near]
        ours_aimed, unwatched_aimed = by_turns_on((watched, plain), aimed)
        one_by_one, answers = timed(lambda: [plain.distances_from(root) for root in roots])
        assert [watch.value for watch in watches] == answers
        at_once = timed(lambda: plain.distances_from_many(roots))[0]
    work = f"A random one-edit commit with {count:,} distances_from watches, of which {changed:.1f} change"
    faster(work, ours, "that commit and distances_from for each", unwatched + one_by_one, at_least=200)
    faster("The same", ours, "that commit and distances_from_many", unwatched + at_once, at_least=200)
    within("The same", ours, "with no watch", unwatched, at_most=2)
    within(
        "A commit that is aimed at one of those watches",
        ours_aimed,
        "with no watch",
        unwatched_aimed,
        at_most=2,
    )


def roads(changes: int = 600) -> None:
    try:
        import networkit
    except ImportError:
        raise Skipped("networkit is not installed") from None
    edges, rng = graphs.public("New York roads"), np.random.default_rng(4)
    sources, targets, weights = graphs.columns(edges)
    peer = networkit.Graph(int(sources.max()) + 1, weighted=True, directed=True)
    peer.addEdges((weights.copy(), (sources.astype(np.uint64), targets.astype(np.uint64))))
    event, root = networkit.dynamics.GraphEvent, int(rng.choice(sources))
    dynamic = networkit.distance.DynDijkstra(peer, root)
    dynamic.run()
    with graphs.in_reachdb(edges, hierarchy=False) as graph, time_of_watches() as spent:
        watch, times, rows = graph.watch("distances_from", root), [], 0
        for step, row in enumerate(rng.choice(len(sources), changes, replace=False)):
            u, v, weight = (
                sources.item(row),
                targets.item(row),
                float(round(weights[row] * (0.5, 2)[step % 2])),
            )
            spent[0] = 0
            graph.set_weight(u, v, weight)
            peer.setWeight(u, v, weight)
            times.append(
                (spent[0], once(partial(dynamic.update, event(event.EDGE_WEIGHT_UPDATE, u, v, weight))))
            )
            rows += sum(len(delta.added) for delta in watch.changes())
        # DynDijkstra itself ends with a few wrong distances, so NetworKit's plain search is the judge.
        plain = networkit.distance.Dijkstra(peer, root, storePaths=False).run().getDistances()
        assert watch.value == dict(enumerate(plain))
        wrong = np.count_nonzero(np.array(plain) != dynamic.getDistances())
    work = f"Repairing one source on New York's roads after a weight is halved or doubled ({rows / changes:,.0f} nodes)"
    (ours, theirs), middle = np.mean(times[10:], axis=0), np.median(times, axis=0)
    faster(f"{work}, mean", ours, "NetworKit DynDijkstra", theirs, at_least=1)
    faster("The same, median", middle[0], "NetworKit DynDijkstra", middle[1])
    note(f"Distances that DynDijkstra has wrong after those {changes} changes", f"{wrong:,}")


def rings(window: int = 30, samples: int = 12, warm_up: int = 10) -> None:
    """Each commit aside. Listing is timed after some commits, spread evenly, and gives the answer to compare."""
    stream = pyarrow.csv.read_csv(graphs.public_path("AMLSim")).rename_columns(
        ["source", "target", "weight", "time"]
    )
    starts, options = range(100, len(stream), 100), {"time": "time", "window": window}
    for sliding in False, True:
        with on_disk(journal=True) as graph, time_of_watches() as spent:
            graph.load(stream[:100])
            watch, listings, found = graph.watch("simple_cycles", 6, **options), [], 0
            for step, start in enumerate(starts):
                batch = stream[start : start + 100]
                with graph.transaction():
                    for u, v, weight, day in zip(*batch.to_pydict().values(), strict=True):
                        graph.add_edge(u, v, weight, columns={"time": day})
                    if sliding:
                        graph.expire("time", day - window)
                if step < warm_up:  # these load the kernels
                    spent[0] = 0
                found += sum(len(delta.added) for delta in watch.changes())
                if step % (len(starts) // samples) == len(starts) // samples // 2:
                    took, cycles = timed(lambda: list(graph.simple_cycles(6, **options)), 2)
                    assert sorted(cycles) == watch.value
                    listings.append(took)
        kept = "older rows expire" if sliding else "all rows stay"
        work = f"AMLSim: {found:,} rings of up to 6 within {window} days, where {kept}, after a commit of 100 rows"
        faster(work, spent[0] / (len(starts) - warm_up), "listing them all", mean(listings), at_least=50)


def _stream(rows: int, batch: int, window: int) -> list[int]:
    """Payments among accounts that come and go, up to a batch late. The resident size after each commit."""
    rng, sizes = np.random.default_rng(6), []
    with on_disk() as graph:
        for start in range(0, rows, batch):
            seen = np.arange(start, start + batch) - rng.integers(0, batch, batch)
            payers, payees = seen // 2 + rng.integers(0, 2000, (2, batch))
            with graph.transaction():
                graph.add_edges(
                    pa.table({"source": payers, "target": payees, "weight": rng.random(batch), "seen": seen})
                )
                graph.expire("seen", start + batch - window, drop_nodes=True)
            if not start:
                watch = graph.watch("simple_cycles", 3, time="seen", on_change=lambda delta: None)
            sizes.append(resident_bytes())
        assert graph.stats()["edges"] <= window
        assert len(graph) < window
        assert watch.value == sorted(graph.simple_cycles(3, time="seen"))
    return sizes


def endless_stream(rows: int = 5_000_000) -> None:
    tenths = [max(sizes) for sizes in np.array_split(in_new_process(_stream, rows, 20_000, 200_000), 10)]
    work = f"Memory in the last tenth of {rows:,} rows with ever new nodes, a window of 200,000 and a watch"
    within(work, tenths[-1], "the second tenth", tenths[1], at_most=1.2, unit=megabytes)


if __name__ == "__main__":
    run(many_sources, roads, rings, endless_stream)
