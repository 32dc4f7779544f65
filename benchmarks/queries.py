"""Reachability and shortest-path queries."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
from scipy.sparse.csgraph import dijkstra

from benchmarks import graphs, peers
from benchmarks.harness import by_turns, faster, note, run, seconds, timed

RECURSIVE_CTE = """
    WITH RECURSIVE best(node, distance) USING KEY (node) AS (
        SELECT $1::BIGINT, 0::DOUBLE
        UNION
        SELECT e.target, min(b.distance + e.weight)
        FROM best b JOIN edges e ON e.source = b.node LEFT JOIN recurring.best known ON known.node = e.target
        WHERE b.distance + e.weight < coalesce(known.distance, 'inf')
        GROUP BY e.target)
    SELECT coalesce(min(distance), 'inf') FROM best WHERE node = $2"""


@cache
def sparse_dag() -> tuple[pa.Table, Any]:
    edges = graphs.sparse_dag()
    return edges, graphs.in_reachdb(edges)


@cache
def uniform_pairs() -> list[tuple[int, int]]:
    return as_list(*graphs.uniform_pairs(sparse_dag()[0], 100_000))


@cache
def reachable_pairs() -> list[tuple[int, int]]:
    """A uniform source, of those that reach anything, and a uniform descendant of it."""
    graph, rng = sparse_dag()[1], np.random.default_rng(3)
    reached = ((u, sorted(graph.descendants(u))) for u, _ in uniform_pairs()[:40_000])
    return [(u, nodes[rng.integers(len(nodes))]) for u, nodes in reached if nodes]


def as_list(sources: np.ndarray, targets: np.ndarray) -> list[tuple[int, int]]:
    return list(zip(sources.tolist(), targets.tolist(), strict=True))


def each(query: Any, pairs: list[tuple[Any, Any]]) -> Callable[[], list[Any]]:
    return lambda: [query(u, v) for u, v in pairs]


def against(
    work: str, graph: Any, pairs: list[tuple[Any, Any]], *rivals: tuple[str, Any, int, float | None]
) -> None:
    """Each rival is a name, its distance function, how many of the pairs it is given, and the target."""
    (ours, answers), *others = by_turns(
        each(graph.distance, pairs), *(each(query, pairs[:count]) for _, query, count, _ in rivals)
    )
    for (name, _, count, target), (theirs, expected) in zip(rivals, others, strict=True):
        assert answers[:count] == expected, name
        faster(work, ours / len(pairs), name, theirs / count, target)


def scipy_distance(edges: pa.Table) -> Any:
    matrix = graphs.in_scipy(edges)
    return lambda u, v: dijkstra(matrix, indices=u)[v]


def distance() -> None:
    edges, graph = sparse_dag()
    networkx = peers.networkx_distance(graphs.in_networkx(edges))
    scipy = ("scipy", scipy_distance(edges), 300, 500)
    against(
        "`distance`, uniform pairs, sparse DAG",
        graph,
        uniform_pairs(),
        scipy,
        ("networkx", networkx, 20_000, 10),
    )
    against(
        "`distance`, reachable pairs, sparse DAG", graph, reachable_pairs(), ("networkx", networkx, 20_000, 6)
    )


def distance_in_databases() -> None:
    edges, graph = sparse_dag()
    with duckdb.connect() as connection, peers.in_ladybug(edges) as ladybug:
        connection.from_arrow(edges).order("source").create("edges")

        def recursive(u: int, v: int) -> float:
            return connection.execute(RECURSIVE_CTE, [u, v]).fetchone()[0]

        def cypher(u: int, v: int) -> float:
            query = "MATCH (:N {id: $u})-[e:E* WSHORTEST(weight)]->(:N {id: $v}) RETURN cost(e)"
            rows = ladybug.execute(query, {"u": u, "v": v}).get_all()
            return rows[0][0] if rows else math.inf

        rivals = ("recursive CTE", recursive, 20, None), ("ladybug `WSHORTEST`", cypher, 100, None)
        against("`distance`, uniform pairs, sparse DAG", graph, uniform_pairs(), *rivals)
        against("`distance`, reachable pairs, sparse DAG", graph, reachable_pairs(), *rivals)


def distance_with_text_keys() -> None:
    edges = sparse_dag()[0]
    named = graphs.table(
        *(pa.array([f"node {n}" for n in ids.tolist()]) for ids in graphs.columns(edges)[:2]), edges["weight"]
    )
    time, graph = timed(lambda: graphs.in_reachdb(named), repeats=1)
    note("Load and full index in memory, sparse DAG with text keys", seconds(time))
    pairs = [(f"node {u}", f"node {v}") for u, v in uniform_pairs()]
    networkx = peers.networkx_distance(graphs.in_networkx(named))
    against("`distance`, uniform pairs, text keys", graph, pairs, ("networkx", networkx, 20_000, None))


def has_paths_against_a_set() -> None:
    edges, graph = sparse_dag()
    closure = peers.squaring_baseline(edges)
    sources, targets = graphs.uniform_pairs(edges, 1_000_000)
    pairs = as_list(sources, targets)
    (ours, answers), (theirs, expected) = by_turns(
        lambda: graph.has_paths(sources, targets), lambda: [pair in closure for pair in pairs]
    )
    assert (answers == (np.array(expected) | (sources == targets))).all()
    faster("`has_paths`, a pair, sparse DAG", ours / len(pairs), "the baseline's set", theirs / len(pairs), 3)


if __name__ == "__main__":
    run(
        distance,
        distance_in_databases,
        distance_with_text_keys,
        has_paths_against_a_set,
    )
