"""The mixed loop: 80% queries on uniform pairs, 15% weight changes, 2.5% insertions and 2.5% deletions."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from benchmarks import graphs

QUERY, SET, ADD, REMOVE = range(4)
Step = tuple[int, int, int, float]


class Workload:
    """Makes valid steps, ahead of the timing. Insertions join uniform nodes that have no edge yet."""

    def __init__(self, edges: pa.Table, seed: int = 5) -> None:
        sources, targets, _ = graphs.columns(edges)
        self._nodes = graphs.nodes_of(edges)
        self._edges = (sources << 32 | targets).tolist()
        self._present = set(self._edges)
        self._rng = np.random.default_rng(seed)

    def steps(self, count: int, shares: tuple[float, ...] = (0.8, 0.15, 0.025, 0.025)) -> list[Step]:
        rng, edges, steps = self._rng, self._edges, []
        draws = (
            rng.choice(4, count, p=shares),
            *rng.choice(self._nodes, (2, count)),
            rng.integers(1, 100, count),
            rng.random(count),
        )
        for kind, u, v, weight, pick in zip(*(column.tolist() for column in draws), strict=True):
            if kind == ADD:
                while u == v or u << 32 | v in self._present:
                    u, v = rng.choice(self._nodes, 2).tolist()
                edges.append(u << 32 | v)
                self._present.add(u << 32 | v)
            elif kind != QUERY:
                place = int(pick * len(edges))
                u, v = divmod(edges[place], 1 << 32)
                if kind == REMOVE:
                    self._present.remove(edges[place])
                    edges[place] = edges[-1]
                    edges.pop()
            steps.append((kind, u, v, float(weight)))
        return steps


def play(
    steps: list[Step],
    query: Callable[..., Any],
    set_weight: Callable[..., Any],
    add: Callable[..., Any],
    remove: Callable[..., Any],
) -> list[Any]:
    """Run the steps, and return the answers to the queries."""
    answers = []
    for kind, u, v, weight in steps:
        if kind == QUERY:
            answers.append(query(u, v))
        elif kind == SET:
            set_weight(u, v, weight)
        elif kind == ADD:
            add(u, v, weight)
        else:
            remove(u, v)
    return answers


def play_reachdb(graph: Any, steps: list[Step], query: str, commit_every: int | None = None) -> list[Any]:
    """Commits are part of it: one at the end, or one after every so many steps."""
    answers, size = [], commit_every or len(steps)
    for start in range(0, len(steps), size):
        with graph.transaction():
            answers += play(
                steps[start : start + size],
                getattr(graph, query),
                graph.set_weight,
                graph.add_edge,
                graph.remove_edge,
            )
    return answers


def play_networkx(graph: Any, steps: list[Step], query: Callable[..., Any]) -> list[Any]:
    successors = graph._succ

    def set_weight(u: int, v: int, weight: float) -> None:
        successors[u][v]["weight"] = weight

    return play(
        steps, query, set_weight, lambda u, v, weight: graph.add_edge(u, v, weight=weight), graph.remove_edge
    )


def compile_kernels() -> None:
    """Run every kind of step once on a small graph, so that no timing includes compilation."""
    edges = graphs.sparse_dag(300, 900)
    with graphs.in_reachdb(edges, index_memory=3000) as graph:
        play_reachdb(graph, Workload(edges).steps(20_000), "distance")
