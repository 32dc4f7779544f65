"""Edits whose repair could run away: batches beside a rebuild, and a chain that keeps growing."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from benchmarks import graphs
from benchmarks.harness import run, timed, within
from benchmarks.mixed_loop import compile_kernels


class _UndoError(Exception):
    pass


def _beside_a_rebuild(name: str, edges: pa.Table, batches: dict[str, Callable[[Any], Any]]) -> None:
    """Each batch runs on a fresh graph. Its time takes in the commit and the next query."""
    node = edges["source"][0].as_py()
    for work, batch in batches.items():
        best = rebuild = float("inf")
        for _ in range(2):
            with graphs.in_reachdb(edges) as graph:
                rebuild = min(rebuild, timed(graph.build_index, 1)[0])
                best = min(best, timed(lambda: (batch(graph), graph.has_path(node, node)), 1)[0])  # noqa: B023
        within(f"{work}, {name}", best, "`build_index`", rebuild, 4)


def _sample(edges: pa.Table, count: int) -> pa.Table:
    return edges.take(np.random.default_rng(count).choice(len(edges), count, replace=False))


def _removal(edges: pa.Table) -> Callable[[Any], None]:
    return lambda graph: graph.remove_edges(edges["source"], edges["target"])


def _insertion(edges: pa.Table) -> Callable[[Any], None]:
    return lambda graph: graph.add_edges(edges)


def _together(*batches: Callable[[Any], None], undone: bool = False) -> Callable[[Any], None]:
    def transaction(graph: Any) -> None:
        with suppress(_UndoError), graph.transaction():
            for batch in batches:
                batch(graph)
            if undone:
                raise _UndoError

    return transaction


def batches_on_roads() -> None:
    edges = graphs.public("New York roads")
    closed, new = _sample(edges, 10_000), graphs.table(*graphs.uniform_pairs(edges, 10_000), np.ones(10_000))
    batches = {
        f"`remove_edges` of {count:,}": _removal(_sample(edges, count)) for count in (10_000, 50_000, 200_000)
    }
    batches["10,000 removed and 10,000 added"] = _together(_removal(closed), _insertion(new))
    batches["10,000 removed and rolled back"] = _together(_removal(closed), undone=True)
    _beside_a_rebuild("New York roads", edges, batches)


def batches_on_a_dag() -> None:
    edges = graphs.sparse_dag(200_000, 600_000)
    back = _sample(edges, 30_000).rename_columns(["target", "source", "weight"])
    anywhere = graphs.table(*graphs.uniform_pairs(edges, 30_000), np.ones(30_000))
    batches = {
        "30,000 edges added against the order": _insertion(back),
        "30,000 edges added anywhere": _insertion(anywhere),
        "30,000 edges added anywhere and rolled back": _together(_insertion(anywhere), undone=True),
    }
    _beside_a_rebuild("sparse DAG", edges, batches)


def removing_a_hub() -> None:
    hub = 300_000
    spokes, chain = np.arange(0, hub, 10), np.arange(hub)
    sources, targets = np.r_[chain, np.full_like(spokes, hub)], np.r_[chain + 1, spokes]
    edges = graphs.table(sources, targets, np.ones(len(sources)))
    batches = {"`remove_node` of 30,000 edges": lambda graph: graph.remove_node(hub)}
    _beside_a_rebuild("a chain that it closes into cycles", edges, batches)


def batches_on_a_dense_graph() -> None:
    sources, targets = np.divmod(np.arange(1000 * 1000), 1000)
    edges = graphs.table(sources, targets, np.ones(len(sources)))
    batches = {f"`remove_edges` of {count:,}": _removal(_sample(edges, count)) for count in (50_000, 500_000)}
    _beside_a_rebuild("a complete graph of 1,000 nodes", edges, batches)


def single_removals_on_roads() -> None:
    edges = graphs.public("New York roads")
    pairs = list(
        zip(*(column.tolist() for column in graphs.columns(_sample(edges, 10_000))[:2]), strict=True)
    )
    with graphs.in_reachdb(edges) as graph:
        rebuild, _ = timed(graph.build_index)
        ours, _ = timed(
            lambda: _together(lambda graph: [graph.remove_edge(*pair) for pair in pairs])(graph), 1
        )
        graph.check()
    within("10,000 calls of `remove_edge`, New York roads", ours, "`build_index`", rebuild, 4)


def _growing_chain(length: int, ends: list[str], steps: int = 2000) -> float:
    """The mean time of a step, in one transaction: a commit for each would hide the difference."""
    first, last = 0, length - 1
    edges = graphs.table(np.arange(last), np.arange(last) + 1, np.ones(last))
    with graphs.in_reachdb(edges) as graph, graph.transaction():
        began = time.perf_counter()
        for step in range(steps):
            if ends[step % len(ends)] == "end":
                graph.add_edge(last, last := last + 1)
            else:
                graph.add_edge(first - 1, first)
                first -= 1
            assert graph.has_path(first, last)
        return (time.perf_counter() - began) / steps


def growing_chains() -> None:
    for ends in ["end"], ["start"], ["end", "start"]:
        _growing_chain(1000, ends)
        long, short = (min(_growing_chain(length, ends) for _ in range(2)) for length in (1_000_000, 100_000))
        work = f"Add an edge at the {' or '.join(ends)} of a chain of 1M, and ask `has_path` of its ends"
        within(work, long, "a chain of 100,000", short, 3)


if __name__ == "__main__":
    compile_kernels()
    run(
        batches_on_roads,
        batches_on_a_dag,
        removing_a_hub,
        batches_on_a_dense_graph,
        single_removals_on_roads,
        growing_chains,
    )
