"""An oracle for watches: networkx and dense algebra on a list of rows, and a reader that adds up the deltas."""

import math
from itertools import product

import networkx as nx
import numpy as np
import pytest

import reachdb
from support import oracle_of


def rows_of(query, answer):
    """The rows of an answer, as deltas have them."""
    if isinstance(answer, dict):
        return set(answer.items())
    if query == "simple_cycles":
        return {(tuple(cycle),) for cycle in answer}
    return {(answer,)} if query in ("has_path", "distance") else {(node,) for node in answer}


def outcome(query, ask):
    """The rows and the type of the error."""
    try:
        return rows_of(query, ask()), None
    except reachdb.ReachDBError as error:
        return set(), type(error)


class Reader:
    """Knows of a watch only its first answer and its deltas."""

    def __init__(self, graph, query, *arguments, log=None, **options):
        self.graph, self.query, self.arguments, self.options = graph, query, arguments, options
        self.called = []
        self.watch = graph.watch(
            query, *arguments, on_change=self.called.append, log=log, allow_undefined=True, **options
        )
        self.rows, self.error = outcome(query, lambda: self.watch.value)
        self.commit = 0

    def read(self):
        deltas = list(self.watch.changes())
        for delta in deltas:
            added, removed, error = set(delta.added), set(delta.removed), delta.error and type(delta.error)
            assert (len(added), len(removed)) == (len(delta.added), len(delta.removed))
            assert added or removed or error != self.error
            assert removed <= self.rows
            assert not added & self.rows
            assert delta.commit > self.commit
            self.rows, self.error, self.commit = self.rows - removed | added, error, delta.commit
        return deltas

    def check(self, fresh=True):
        """The first answer plus all deltas is the value and, unless a transaction is open, a fresh answer."""
        self.read()
        assert (self.rows, self.error) == outcome(self.query, lambda: self.watch.value), self.watch
        if fresh:
            method = getattr(self.graph, self.query)
            rows, error = outcome(self.query, lambda: method(*self.arguments, **self.options))
            assert self.error == error, self.watch
            assert_close(self.query, self.rows, rows, self.watch)


def assert_close(query, rows, wanted, note):
    if query in ("distances_from", "look_through", "owners"):
        assert dict(rows) == pytest.approx(dict(wanted), rel=1e-9), note
    elif query == "distance":
        assert [value for (value,) in rows] == pytest.approx([value for (value,) in wanted], rel=1e-9), note
    else:
        assert rows == wanted, note


def independent_answer(query, arguments, options, rows, nodes):
    """For rows of (source, target, weight, time) with no negative weight. None where it does not know."""
    graph = oracle_of([row[:3] for row in rows])
    graph.add_nodes_from(nodes)
    if query == "simple_cycles":
        return (
            None
            if options.keys() - {"time", "window"} or options.get("time") == "weight"
            else _cycles(graph, rows, *arguments, **options)
        )
    if options.keys() - {"max_hops", "cutoff", "leaves_only"} or isinstance(arguments[0], list):
        return None
    u, v = arguments[0], arguments[-1]
    if query in ("descendants", "ancestors"):
        way = graph if query == "descendants" else graph.reverse()
        return set(nx.single_source_shortest_path_length(way, u, options.get("max_hops"))) - {u}
    lengths = nx.single_source_dijkstra_path_length(graph, u, options.get("cutoff"))
    if query == "look_through" and options.get("leaves_only", True):
        reached = list(lengths)
        shares = nx.to_numpy_array(oracle_of([row[:3] for row in rows] + [(u, u, 0)], np.add), reached)
        sums = np.linalg.solve(np.eye(len(reached)) - shares.T, np.eye(len(reached))[0])
        return {
            n: total for n, total in zip(reached, sums, strict=True) if n != u and not graph.out_degree(n)
        }
    return {"distances_from": lengths, "has_path": v in lengths, "distance": lengths.get(v, math.inf)}.get(
        query
    )


def _cycles(graph, rows, max_length, time=None, window=math.inf):
    def is_in_order(cycle):
        pairs = zip(cycle, cycle[1:] + cycle[:1], strict=True)
        choices = product(
            *([row[3] for row in rows if row[:2] == pair and row[3] is not None] for pair in pairs)
        )
        turns = (times[at:] + times[:at] for times in choices for at in range(len(cycle)))
        return any(list(times) == sorted(times) and times[-1] - times[0] <= window for times in turns)

    found = (cycle for cycle in nx.simple_cycles(graph, max_length) if not time or is_in_order(cycle))
    return [cycle[at:] + cycle[:at] for cycle in found for at in [cycle.index(min(cycle))]]
