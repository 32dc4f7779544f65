"""Filters on weights, ratios and times, against a trial of every choice of rows."""

import itertools
import math
import random
from datetime import date, datetime, timedelta

import duckdb
import networkx as nx
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reachdb
from reachdb import EdgeNotFoundError, InputError, NodeNotFoundError
from reachdb.engine.cycles.job import WEIGHTS
from reachdb.engine.cycles.runner import Run
from support import graph_of


def timed_graph(rows, kind=None):
    """The graph of (source, target, weight, day) rows in an application's own table."""
    sources, targets, weights, days = zip(*rows, strict=True)
    table = pa.table({"source": sources, "target": targets, "weight": weights, "day": pa.array(days, kind)})
    connection = duckdb.connect()
    connection.from_arrow(table).create("edges")
    return reachdb.connect(connection)


def qualifies(choice, min_weight=None, min_ratio=None, max_ratio=None, time=None, window=None):
    weights, days = zip(*choice, strict=True)
    if min_weight is not None and min(weights) < min_weight:
        return False
    if min_ratio or max_ratio:
        steps = itertools.pairwise(weights if time else weights + weights[:1])
        if min(weights) <= 0 or not all(
            (min_ratio or 0) <= b / a <= (max_ratio or math.inf) for a, b in steps
        ):
            return False
    if not time:
        return True
    return (
        None not in days and list(days) == sorted(days) and (window is None or days[-1] - days[0] <= window)
    )


def brute_force(rows, max_length, **filters):
    """Each qualifying cycle, with the greatest smallest weight of its choices."""
    found = {}
    for cycle in nx.simple_cycles(nx.DiGraph(row[:2] for row in rows), max_length):
        options = [[row[2:] for row in rows if row[:2] == edge] for edge in nx.utils.pairwise(cycle, True)]
        smallest = [
            min(weight for weight, _ in choice)
            for start in range(len(cycle))
            for choice in itertools.product(*options[start:], *options[:start])
            if qualifies(choice, **filters)
        ]
        least = cycle.index(min(cycle))
        if smallest:
            found[*cycle[least:], *cycle[:least]] = max(smallest)
    return found


def found_by(graph, max_length, **options):
    rows = graph.cycle_batches(max_length, **options).read_all().to_pylist()
    found = {tuple(row["nodes"]): row["min_weight"] for row in rows}
    assert len(found) == len(rows) == sum(graph.count_cycles(max_length, **options).values())
    return found


FILTERS = [
    {"min_weight": 3},
    {"min_weight": -1},
    {"min_ratio": 0.5, "max_ratio": 2},
    {"min_ratio": 0.75},
    {"max_ratio": 1.5, "min_weight": 2},
    {"time": "day"},
    {"time": "day", "window": 0},
    {"time": "day", "window": 4, "min_weight": 2},
    {"time": "day", "min_ratio": 0.5, "max_ratio": 1},
    {"time": "day", "window": 6, "min_ratio": 1.1},
]


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(2, 8), st.integers(8, 34), st.integers(2, 5), st.booleans())
def test_filters_agree_with_brute_force(seed, nodes, edges, max_length, parallel):
    rng = random.Random(seed)
    days = [None, *range(-3, 7)]
    rows = [
        (*rng.choices(range(nodes), k=2), float(rng.randint(-1, 8)), rng.choice(days)) for _ in range(edges)
    ]
    rows = rows if parallel else list({row[:2]: row for row in rows}.values())
    graph, (u, v, *_) = timed_graph(rows, rng.choice([pa.int32(), pa.float64()])), rows[0]
    for filters in FILTERS:
        expected = brute_force(rows, max_length, **filters)
        assert found_by(graph, max_length, **filters) == expected
        closed = [cycle for cycle in expected if (u, v) in nx.utils.pairwise(cycle, True)]
        assert sorted(map(tuple, graph.simple_cycles(max_length, through=(u, v), **filters))) == sorted(
            closed
        )


def test_one_row_must_meet_all_filters_at_once():
    graph = timed_graph([("a", "b", 100.0, 1), ("b", "a", 1.0, 2), ("b", "a", 100.0, 50)])
    assert found_by(graph, 2, time="day", window=5) == {("a", "b"): 1}
    assert found_by(graph, 2, min_ratio=0.9) == {("a", "b"): 100}
    assert found_by(graph, 2, time="day", window=5, min_ratio=0.9, max_ratio=1) == {}


@pytest.mark.parametrize(
    ("start", "kind"),
    [
        (date(2024, 2, 28), pa.date32()),
        (datetime(1960, 1, 1), pa.timestamp("us")),
        (datetime(2024, 1, 1), pa.timestamp("ns")),
        (datetime(2024, 1, 1), pa.timestamp("us", "UTC")),
    ],
)
def test_a_window_of_dates_or_timestamps_includes_its_end(start, kind):
    graph = timed_graph([(n, (n + 1) % 3, 1.0, start + timedelta(days=(n + 1) % 3)) for n in range(3)], kind)
    assert list(graph.simple_cycles(3, time="DAY", window=timedelta(days=2))) == [[0, 1, 2]]
    assert list(graph.simple_cycles(3, time="day", window=timedelta(days=2, microseconds=-1))) == []
    with pytest.raises(InputError, match="window must be a duration"):
        graph.count_cycles(3, time="day", window=2)


def test_large_integer_times_are_compared_exactly():
    graph = timed_graph([(0, 1, 1.0, 2**63 - 4), (1, 0, 1.0, 2**63 - 1)])
    counts = [graph.count_cycles(2, time="day", window=window)[2] for window in (2, 3, 2**62, 1e300)]
    assert counts == [0, 1, 1, 1]


def test_filters_see_the_edits_of_an_open_transaction():
    graph = graph_of("a>b:10 a>b:1 b>a:100")
    with graph.transaction():
        assert found_by(graph, 2, min_ratio=0.5) == {}
        graph.add_edge("b", "a", 9)
        assert found_by(graph, 2, min_ratio=0.5) == {("a", "b"): 9}


@pytest.mark.parametrize("filters", [{"min_ratio": 0.999}, {"time": "day"}])
def test_many_parallel_rows_cost_about_their_number(filters):
    count = 2000
    rows = [(n, (n + 1) % 4, 1.0 + row / 1e7, row) for n in range(3) for row in range(count)]
    rows += [(3, 0, 0.5, 1), (3, 0, 2.0, 1)]
    run = Run(timed_graph(rows)._cycle_query(WEIGHTS, 4, 1, None, filters).job)
    assert run.finish()[4] == ("time" in filters)
    assert run.work < 30 * len(rows)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"max_length": None}, InputError, "max_length is missing"),
        ({"max_length": 0}, InputError, "max_length must be a whole number"),
        ({"max_length": 2.5}, InputError, "max_length must be a whole number"),
        ({"max_length": 10**9}, InputError, "at most 1,000"),
        ({"min_length": 4}, InputError, "min_length, 4, must not be more"),
        ({"through": "z"}, NodeNotFoundError, "'z'"),
        ({"through": ("a", "a")}, EdgeNotFoundError, "no edge from 'a' to 'a'"),
        ({"through": ("a", "b", "a")}, InputError, "a node or an edge"),
        ({"min_wieght": 1}, InputError, "no option min_wieght"),
        ({"min_weight": math.nan}, InputError, "min_weight must be finite"),
        ({"min_ratio": 1, "max_ratio": 0.5}, InputError, "min_ratio not the greater"),
        ({"max_ratio": 0.9}, InputError, "all the way round"),
        ({"window": 3}, InputError, "A window needs times"),
        ({"time": "when"}, InputError, 'no time column "when". Its columns are .*"day"'),
        ({"time": 'day"; DROP TABLE edges; --'}, InputError, "no time column"),
        ({"time": "source"}, InputError, "must hold numbers, dates or timestamps"),
        ({"time": "day", "window": -1}, InputError, "must not be negative"),
        ({"time": "day", "window": timedelta(1)}, InputError, "a number in the same unit"),
    ],
)
def test_bad_arguments_are_refused_at_the_call(arguments, error, message):
    graph = timed_graph([("a", "b", 1.0, 1), ("b", "a", 1.0, 2)])
    with pytest.raises(error, match=message):
        graph.simple_cycles(**{"max_length": 3} | arguments)


def test_weights_can_be_the_times_and_stay_current():
    with graph_of("a>b:1 b>a:3") as graph:
        assert list(graph.simple_cycles(2, time="weight", window=5)) == [["a", "b"]]
        graph.set_weight("b", "a", 9)
        graph.add_edge("b", "c")
        assert list(graph.simple_cycles(2, time="weight", window=5)) == []
