"""Every read of every kind of view answers as a graph that was loaded from just the view's rows."""

import inspect
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import reachdb
from reachdb import CycleError, ReachDBError
from reachdb.queries.context import Queries
from reachdb.queries.registry import QUERIES, Scalar
from support import graph_of, parse

# No two paths tie, and sums of these weights are exact.
EDGES = parse("a>b:0.25 a>b:0.125 a>c:0.0625 b>d:0.28125 c>d:0.015625 c>e:0.1875")
RING = [*EDGES, ("d", "a", 0.09375)]
BY_KIND = {"node": "a", "nodes": ["a", "b"], "sources": ["a", "b"], "whole": 3, "number": 1.0}


def table_of(rows, **more):
    """The further columns are the same in all rows."""
    return [dict(zip(("source", "target", "weight"), row, strict=True)) | more for row in rows]


def graph_with(rows):
    graph = reachdb.connect()
    graph.load(pa.Table.from_pylist(rows), "source", "target", "weight")
    return graph


def mixed(rows):
    """With another row, which the views leave out."""
    return graph_with(
        table_of(rows, kind="in", since=1, till=9) + table_of([("e", "b", 0.5)], kind="out", since=1, till=5)
    )


def taken_before(rows):
    graph = graph_of(rows)
    snapshot = graph.snapshot()
    graph.load([("p", "q")], replace=True)
    return snapshot


KINDS = {
    "dict": lambda rows: mixed(rows).view({"kind": "in"}),
    "condition": lambda rows: mixed(rows).view("kind <> 'out'"),
    "as_of": lambda rows: mixed(rows).as_of(5, "since", "till"),
    "weight": lambda rows: graph_with(
        [{"source": u, "target": v, "weight": 1, "share": w} for u, v, w in rows]
    ).view(weight="share"),
    "reverse": lambda rows: graph_of([(v, u, w) for u, v, w in rows]).view(reverse=True),
    "undirected": lambda rows: graph_of(rows).view(undirected=True),
    "snapshot": taken_before,
    "view of a snapshot of a view": lambda rows: (
        mixed(rows).view(reverse=True).snapshot().view({"kind": "in"}, reverse=True)
    ),
    "what_if": lambda rows: graph_of([*rows[2:], ("e", "b", 0.5)]),
}


def unordered(answer):
    """Ids, and so the order of rows and the numbers of components, differ between equal graphs."""
    if isinstance(answer, pa.RecordBatchReader):
        answer = answer.read_all()
    if isinstance(answer, pa.Table):
        answer = answer.to_pylist()
    if isinstance(answer, Mapping):
        return sorted((repr(key), unordered(value)) for key, value in answer.items())
    if isinstance(answer, list | Iterator | reachdb.NodeSet | set | frozenset):
        return sorted(repr(unordered(item)) for item in answer)
    return (
        round(answer, 9)
        if isinstance(answer, float)
        else answer.tolist()
        if hasattr(answer, "tolist")
        else answer
    )


def outcome(ask, *arguments):
    try:
        return unordered(ask(*arguments))
    except ReachDBError as error:
        return type(error)


def required_of(declared):
    return {
        one.name: "d" if one.name == "v" else BY_KIND[one.kind]
        for one in declared.parameters.values()
        if one.required
    }


def ends_of(rows):
    """The table's own rows have its columns and its direction."""
    return [{row["source"], row["target"]} for row in rows.to_pylist()]


def written_cycles(graph):
    graph.write_cycles("cycles.parquet", 3)
    return pq.read_table("cycles.parquet")


def cells_of(graph):
    matrix, nodes = graph.to_scipy()
    return {(nodes[u], nodes[v]): weight for (u, v), weight in matrix.todok().items()}


def is_in_order(graph, nodes):
    return sorted(nodes), all(nodes.index(u) < nodes.index(v) for u, v in graph.to_networkx().edges)


def is_a_cycle(graph, nodes):
    return nodes and nx.is_path(graph.to_networkx(), [*nodes, nodes[0]])


def condensed(graph):
    """The members of each component, and the edges between those."""
    members = {}
    for node, label in sorted(zip(*graph.component_labels().to_pydict().values(), strict=True)):
        members[label] = members.get(label, "") + node
    edges = zip(*graph.condensation().to_pydict().values(), strict=True)
    return [*members.values(), *((members[u], members[v]) for u, v in edges)]


READS = {
    name: lambda graph, one=one: getattr(graph, one.name)(**required_of(one)) for name, one in QUERIES.items()
} | {
    "rows": lambda graph: ends_of(graph.rows("a", "b")),
    "shortest_path_rows": lambda graph: ends_of(graph.shortest_path_rows("a", "d")),
    "cycle_rows": lambda graph: ends_of(pa.table(graph.cycle_rows(3))),
    "find_cycle": lambda graph: is_a_cycle(graph, graph.find_cycle()),
    "topological_sort": lambda graph: is_in_order(graph, list(graph.topological_sort())),
    "component_labels": condensed,
    "condensation": condensed,
    "has_paths": lambda graph: graph.has_paths(list("ade"), list("dab")),
    "distances": lambda graph: graph.distances(list("ade"), list("dab")),
    "simple_cycles": lambda graph: graph.simple_cycles(3),
    "write_cycles": written_cycles,
    "to_scipy": cells_of,
    "to_networkx": lambda graph: list(graph.to_networkx().edges(data="weight")),
    "stats": lambda graph: {name: graph.stats()[name] for name in ("nodes", "edges", "components")},
    "check": lambda graph: graph.check(),
    "build_hierarchy": lambda graph: (graph.build_hierarchy(), graph.distance("a", "d")),
    "draw": lambda graph: [
        graph.draw(*view, **options).to_dot()
        for view, options in [
            ((), {}),
            (("path", "a", "d"), {}),
            (("around", "b"), {}),
            (("look-through", "a"), {}),
            (("cycles",), {"max_length": 3}),
        ]
    ],
}
# These tell the table's columns, or one of several right answers.
COUNTED_IN_SQL = {
    "rows",
    "shortest_path_rows",
    "cycle_rows",
    "topological_sort",
    "component_labels",
    "condensation",
    "find_cycle",
}


def in_sql(graph, declared):
    given, start = required_of(declared), "SELECT" if isinstance(declared.result, Scalar) else "FROM"
    answer = graph.sql(f"{start} {declared.sql}({', '.join('?' * len(given))})", list(given.values()))
    return len(answer) if declared.name in COUNTED_IN_SQL else answer


def test_no_read_is_left_out():
    assert {
        name for name, _ in inspect.getmembers(Queries, inspect.isfunction) if name[0] != "_"
    } <= READS.keys()


@contextmanager
def view_and_twin(kind, rows):
    view, twin = KINDS[kind](rows), graph_of(rows + [(v, u, w) for u, v, w in rows if kind == "undirected"])
    with view.what_if() if kind == "what_if" else nullcontext():
        if kind == "what_if":
            view.remove_edge("e", "b")
            view.add_edges(rows[:2])
        yield view, twin


def assert_same(found, expected):
    assert found == expected
    assert {answer for answer in expected.values() if isinstance(answer, type)} <= {CycleError}


@pytest.mark.parametrize("rows", [EDGES, RING], ids=["acyclic", "cyclic"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_view_reads_as_a_graph_of_its_rows(tmp_path, monkeypatch, kind, rows):
    monkeypatch.chdir(tmp_path)
    with view_and_twin(kind, rows) as both:
        assert_same(*({name: outcome(read, one) for name, read in READS.items()} for one in both))


@pytest.mark.parametrize("kind", ["condition", "view of a snapshot of a view", "what_if"])
def test_so_do_its_sql_functions(kind):
    with view_and_twin(kind, RING) as both:
        assert_same(*({name: outcome(in_sql, one, query) for name, query in QUERIES.items()} for one in both))
