"""Views against a graph of just their rows, snapshots against reopening, and what_if against a transaction."""

import shutil
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import reachdb
from benchmarks import graphs
from benchmarks.harness import by_turns, run, timed, within

NODES, ROWS, STEPS = 300_000, 900_000, 2000
KINDS = ["is_a", "part_of", "regulates"]
CHOSEN = {"kind": KINDS[:2]}
PEER = "a graph of its rows"

Pairs = list[tuple[int, int]]


@cache
def all_rows() -> pa.Table:
    rng = np.random.default_rng(7)
    since = rng.integers(2000, 2020, ROWS)
    columns = {
        "kind": pa.array(KINDS).take(rng.integers(0, len(KINDS), ROWS)),
        "since": pa.array(since),
        "till": pa.array(since + rng.integers(1, 30, ROWS), mask=rng.random(ROWS) < 0.5),
    }
    edges = graphs.sparse_dag(NODES, ROWS)
    return pa.table({name: edges[name] for name in edges.column_names} | columns)


def rows_where(condition: pc.Expression) -> pa.Table:
    """With the three columns that the peer needs."""
    return all_rows().filter(condition).select(["source", "target", "weight"])


def chosen_rows() -> pa.Table:
    return rows_where(pc.field("kind").isin(CHOSEN["kind"]))


def some_pairs(edges: pa.Table, seed: int) -> Pairs:
    some = edges.take(np.random.default_rng(seed).choice(len(edges), STEPS, replace=False))
    return list(zip(some["source"].to_pylist(), some["target"].to_pylist(), strict=True))


def questions(graph: reachdb.Graph, edges: pa.Table) -> Pairs:
    """From a node with an edge, to one that it reaches and to any, by turns."""
    rng, anywhere = np.random.default_rng(8), graphs.uniform_pairs(edges, STEPS)[1].tolist()
    return [
        (u, anywhere[place] if place % 2 else rng.choice(sorted(graph.descendants(u))).item())
        for place, (u, _) in enumerate(some_pairs(edges, 9))
    ]


def compare(
    work: str, ours: Callable[[], Any], peer: str, theirs: Callable[[], Any], at_most: float, steps: int
) -> None:
    (our_time, found), (their_time, expected) = by_turns(ours, theirs)
    assert found == expected, work
    within(work, our_time / steps, peer, their_time / steps, at_most)


def queries() -> None:
    edges = chosen_rows()
    with graphs.in_reachdb(all_rows()) as graph, graphs.in_reachdb(edges) as peer:
        view, pairs = graph.view(CHOSEN), questions(peer, edges)
        asked: dict[str, Callable[..., Any]] = {
            "has_path": lambda one: [one.has_path(u, v) for u, v in pairs],
            "distance": lambda one: [one.distance(u, v) for u, v in pairs],
            "descendants": lambda one: [len(one.descendants(u)) for u, _ in pairs],
        }
        for name, ask in asked.items():
            compare(f"`{name}` on a view", partial(ask, view), PEER, partial(ask, peer), 1.5, STEPS)


def edits() -> None:
    """Inside a transaction, where no commit hides the view's share."""
    edges = chosen_rows()
    with graphs.in_reachdb(all_rows()) as graph, graphs.in_reachdb(edges) as peer:
        view, steps = (
            graph.view(CHOSEN),
            list(zip(some_pairs(edges, 10), questions(peer, edges), strict=True)),
        )

        def reweigh(written: reachdb.Graph, read: reachdb.View, _: Any) -> list[float]:
            found = []
            for weight in 0.5, 7.0:
                for edge, question in steps:
                    written.set_weight(*edge, weight)
                    found.append(read.distance(*question))
            return found

        def rewire(written: reachdb.Graph, read: reachdb.View, columns: Any) -> list[bool]:
            found = []
            for edge, question in steps:
                written.remove_edge(*edge)
                found.append(read.has_path(*question))
            for edge, question in steps:
                written.add_edge(*edge, columns=columns)
                found.append(read.has_path(*question))
            return found

        loops = {
            "`set_weight`, and `distance` on a dict view": reweigh,
            "`remove_edge` or `add_edge`, and `has_path` on a dict view": rewire,
        }
        with graph.transaction(), peer.transaction():
            for name, loop in loops.items():
                ours, theirs = partial(loop, graph, view, {"kind": KINDS[0]}), partial(loop, peer, peer, None)
                compare(name, ours, PEER, theirs, 4, 2 * STEPS)


def making() -> None:
    """On a graph that has just been opened, and so has read none of the view's columns."""
    since, till = pc.field("since"), pc.field("till")
    kinds: dict[str, tuple[Callable[..., reachdb.View], pa.Table]] = {
        "a dict view": (lambda graph: graph.view(CHOSEN), chosen_rows()),
        "a SQL view": (
            lambda graph: graph.view("kind <> 'regulates' AND weight > 10"),
            rows_where((pc.field("kind") != "regulates") & (pc.field("weight") > 10)),
        ),
        "an `as_of` view": (
            lambda graph: graph.as_of(2015, "since", "till"),
            rows_where((since <= 2015) & (till.is_null() | (till > 2015))),
        ),
    }
    with tempfile.TemporaryDirectory() as folder:
        graphs.in_reachdb(all_rows(), path := Path(folder, "graph")).close()
        for name, (make, edges) in kinds.items():
            node, ours, theirs = edges["source"][0].as_py(), [], []
            for _ in range(5):
                with reachdb.connect(path, read_only=True) as graph, reachdb.connect() as peer:
                    ours.append(timed(partial(_first_answer, make, graph, node), 1))
                    theirs.append(timed(partial(_loaded_answer, edges, peer, node), 1))
                assert ours[-1][1] == theirs[-1][1]
            within(
                f"Making {name}, and its first answer", min(ours)[0], "loading its rows", min(theirs)[0], 1
            )


def _first_answer(make: Callable[..., reachdb.View], graph: reachdb.Graph, node: int) -> list[Any]:
    return sorted(make(graph).descendants(node))


def _loaded_answer(edges: pa.Table, graph: reachdb.Graph, node: int) -> list[Any]:
    graph.load(edges)
    return sorted(graph.descendants(node))


def snapshots() -> None:
    sources, targets = graphs.uniform_pairs(all_rows(), 200_000)
    with tempfile.TemporaryDirectory() as folder, ExitStack() as opened:
        graphs.in_reachdb(all_rows(), path := Path(folder, "graph")).close()
        graph = opened.enter_context(reachdb.connect(shutil.copy(path, Path(folder, "copy"))))
        graph.view(CHOSEN)  # whose column a snapshot must copy too
        ours, theirs = [], []
        for _ in range(5):
            taking, snapshot = timed(graph.snapshot, 1)
            opening, reopened = timed(partial(reachdb.connect, path, read_only=True), 1)
            with snapshot, reopened:
                assert (snapshot.has_paths(sources, targets) == reopened.has_paths(sources, targets)).all()
            ours.append(taking)
            theirs.append(opening)
        within("Taking a snapshot", min(ours), "reopening", min(theirs), 0.25)


def what_if() -> None:
    """The peer has one transaction around all of its steps, and puts its rows back untimed."""
    edges = all_rows().select(["source", "target", "weight"])
    with graphs.in_reachdb(edges) as graph, graphs.in_reachdb(edges) as peer:
        pairs = some_pairs(edges, 11)
        steps: dict[str, Callable[..., Any]] = {
            "`set_weight` and `distance`": lambda one, u, v: (one.set_weight(u, v, 0.5), one.distance(u, v)),
            "`remove_edge` and `has_path`": lambda one, u, v: (one.remove_edge(u, v), one.has_path(u, v)),
        }

        def imagined(step: Callable[..., Any]) -> list[Any]:
            found = []
            for u, v in pairs:
                with graph.what_if():
                    found.append(step(graph, u, v))
            return found

        for name, step in steps.items():
            ours, theirs = [], []
            for _ in range(5):
                ours.append(timed(partial(imagined, step), 1))
                with suppress(_Undo), peer.transaction():
                    theirs.append(timed(lambda step=step: [step(peer, u, v) for u, v in pairs], 1))
                    raise _Undo
                assert ours[-1][1] == theirs[-1][1]
            within(
                f"`what_if` with {name}", min(ours)[0] / STEPS, "in a transaction", min(theirs)[0] / STEPS, 5
            )


class _Undo(Exception):
    pass


if __name__ == "__main__":
    run(queries, edits, making, snapshots, what_if)
