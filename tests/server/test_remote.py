"""The View that a second process gets. Most tests reach the server from its own process, which is quicker."""

import inspect
import subprocess
import sys
import uuid
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import islice

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import reachdb
from reachdb.errors import message_of
from reachdb.graph.remote import remote_view
from reachdb.server.calls import CALLS, answer_in
from reachdb.server.client import find_server
from reachdb.server.requests import POOL_SIZE
from reachdb.server.values import as_argument
from reachdb.storage.catalog import DEFAULT_COLUMNS

EDGES = [
    (0, 1, 0.5),
    (0, 2, 0.5),
    (1, 3, 1.0),
    (2, 3, 0.25),
    (3, 4, 0.5),
    (4, 3, 0.5),
    (4, 5, 0.5),
    (6, 5, 0.0),
]
KEYS = {"integer": int, "text": "n{}".format, "uuid": lambda number: uuid.UUID(int=number + 1)}


def remote_of(path):
    return remote_view(path, "edges", DEFAULT_COLUMNS, "")


@pytest.fixture
def remote(graph, path):
    with graph.serve(timeout=20), remote_of(path) as view:
        yield view


@pytest.fixture(scope="module", params=KEYS)
def pair(request, tmp_path_factory):
    key, path = KEYS[request.param], tmp_path_factory.mktemp("served") / "g.duckdb"
    with reachdb.connect(path) as setup:
        kind = {"integer": "BIGINT", "text": "VARCHAR", "uuid": "UUID"}[request.param]
        setup.connection.execute(
            f"CREATE TABLE t (source {kind}, target {kind}, weight DOUBLE, e ENUM('x', 'y'))"
        )
        setup.connection.executemany(
            "INSERT INTO t VALUES (?, ?, ?, 'y')", [(key(u), key(v), w) for u, v, w in EDGES]
        )
    with (
        reachdb.connect(path, "t") as local,
        local.serve(),
        remote_view(path, "t", DEFAULT_COLUMNS, "") as remote,
    ):
        yield local, remote, key


def plain(value):
    """With its type, at every depth."""
    match value:
        case pa.RecordBatchReader():
            return "stream", plain(value.read_all())
        case pa.Table():
            return value.schema, value.to_pylist()
        case np.ndarray():
            return value.dtype, value.flags.writeable, value.tolist()
        case Iterator():
            return "iterator", plain(list(value))
        case reachdb.NodeSet():
            return "set", frozenset(value), value.to_arrow().sort()
        case dict():
            return dict, plain(list(value.items()))
        case list() | tuple():
            return type(value), list(map(plain, value))
        case reachdb.LookThroughPath() | reachdb.Drawing():
            return type(value), plain(vars(value))
        case nx.DiGraph():
            return list(value), sorted(value.edges(data="weight"))
    return type(value), plain(value.toarray()) if hasattr(value, "toarray") else value


def outcome(ask, graph):
    try:
        return plain(ask(graph))
    except reachdb.ReachDBError as error:
        return (
            type(error),
            str(error),
            [part for part in message_of(error).parts if not isinstance(part, str)],
            vars(error),
        )


READS = pytest.mark.parametrize("name", sorted(CALLS - {"stats"} | {"to_networkx"}))


@READS
@pytest.mark.parametrize("pair", ["integer", "uuid"], indirect=True)
def test_every_read_answers_and_fails_as_the_local_one(pair, name):
    assert_alike(*pair, name, [(0, 5), (3, 3), (5, 0), (0, 99)])


@READS
@pytest.mark.parametrize("pair", ["text"], indirect=True)
def test_every_read_of_a_view_does_too(pair, name):
    *graphs, key = pair
    assert_alike(*(graph.view("weight <> 0.25", reverse=True) for graph in graphs), key, name, [(5, 0)])


def test_views_of_views_follow_the_graph(graph, remote):
    graph.sql("ALTER TABLE edges ADD since DATE DEFAULT '2020-01-01'; ALTER TABLE edges ADD till DATE")
    kinds = {"since": [date(2020, 1, 1), date(2022, 1, 1)]}
    views = [
        one.view(kinds).as_of(date(2023, 1, 1), "since", "till").view(undirected=True)
        for one in (graph, remote)
    ]
    kinds["since"].clear()
    graph.add_edges([{"source": "x", "target": f"y{n}", "since": date(2021 + n, 1, 1)} for n in range(2)])
    for ask in (
        lambda g: (g.has_paths(["y0", "y1"], ["x", "x"]).tolist(), g.is_directed()),
        lambda g: g.sql("SELECT has_path('y0', 'x'), has_path('y1', 'x'), count(*) FROM edges"),
        lambda g: g.to_networkx(),
        lambda g: g.view({"nothing": 1}),
        lambda g: g.view("weight >"),
        lambda g: g.view(reverse="yes"),
        lambda g: g.as_of("soon", "since", "till"),
    ):
        assert outcome(ask, views[1]) == outcome(ask, views[0])
    assert views[1].has_paths(["y0", "y1"], ["x", "x"]).tolist() == [False, True]
    views[1].close()
    with pytest.raises(reachdb.StorageError, match="view is closed"):
        len(views[1])
    assert remote.has_path("x", "y0")


def assert_alike(local, remote, key, name, ends):
    required = [
        one.name
        for one in inspect.signature(getattr(local, name)).parameters.values()
        if one.default is one.empty and one.kind is not one.VAR_KEYWORD
    ]
    for u, v in ends:
        nodes = {"u": key(u), "v": key(v), "n": key(u), "length": 4, "max_length": 3}
        lists = {"targets": [key(v), key(3)]}
        given = [(nodes | lists).get(one, [key(u), key(v)]) for one in required]

        def ask(graph, given=given):
            return getattr(graph, name)(*given)

        assert outcome(ask, remote) == outcome(ask, local)


def test_options_and_containers_of_any_kind(pair):
    local, remote, key = pair
    some = [key(0), key(3)]
    for ask in (
        lambda g: g.has_paths(np.array(some), pd.Series(some)),
        lambda g: g.descendants(iter(some), avoid={key(1)}, max_hops=np.int64(2)),
        lambda g: g.ancestors(g.descendants(key(4))),
        lambda g: g.edges(g.descendants(key(2)).to_arrow()),
        lambda g: g.distances_from(key(0), float("inf"), weighted=False),
        lambda g: g.look_through(key(0), Decimal("2.5")),
        lambda g: g.simple_cycles(3, through=(key(3), key(4), {"weight": 0.5})),
        lambda g: g.count_walks(key(3), key(3), -1),
        lambda g: g.draw("path", key(0), key(5), k=2, max_nodes=4),
        lambda g: g.draw("nothing"),
        lambda g: [object() in g, None in g, key(0) in g, len(g), sorted(g), g.stats()["edges"]],
        lambda g: g.sql("FROM t, descendants(source) WHERE source = ? ORDER BY ALL", [key(0)]),
        lambda g: g.sql("SELECT 1; FROM t WHERE weight > $w", {"w": 9}),
        lambda g: g.sql(
            "SELECT ?, ?, ?, ?", [date(2020, 1, 2), datetime(2020, 1, 2, 3), timedelta(1, 2), b"\0"]
        ),
        lambda g: g.sql("SELECT count_paths(?, ?)", [key(0), key(5)]),
        lambda g: g.sql("SELECT ?", "a"),
        lambda g: nx.has_path(g, key(0), key(5)),
    ):
        assert outcome(ask, remote) == outcome(ask, local)
    ours, theirs = remote.descendants(key(0)), local.descendants(key(2))
    assert ours - theirs == {key(1), key(2)}
    assert ours & remote.ancestors(key(1)) == set()
    with pytest.raises(TypeError, match="missing 1 required positional argument: 'v'"):
        remote.has_path(key(0))


def test_long_answers_and_errors_arrive_whole(graph, remote):
    graph.load([(f"{n:05}", f"{(n + 1) % 40_000:05}") for n in range(40_000)])
    for ask in (
        reachdb.View.topological_sort,
        reachdb.View.edges,
        reachdb.View.strongly_connected_components,
    ):
        assert outcome(lambda g, ask=ask: getattr(g, ask.__name__)(), remote) == outcome(ask, graph)
    assert list(remote) == list(graph)
    with pytest.raises(reachdb.InputError, match="a server takes at most"):
        remote.has_paths(["00001"] * 100_000, ["00002"] * 100_000)


def test_a_count_of_thousands_of_digits(graph, remote):
    graph.load([(u, v) for u in "xyz" for v in "xyz"])
    assert remote.count_walks("x", "y", 10_000) == 3**9999


def test_a_dropped_iterator_frees_its_connection(graph, remote):
    graph.load([(f"n{u}", f"n{v}") for u in range(20) for v in range(20)])
    for _ in range(POOL_SIZE + 1):
        assert len(list(islice(remote.all_simple_paths("n0", "n1"), 3))) == 3


def test_the_client_writes_files_and_the_server_none(graph, remote, path, tmp_path):
    graph.add_edge("d", "a", 5)
    assert remote.write_cycles(tmp_path / "there.parquet", 3) == graph.write_cycles(
        tmp_path / "here.parquet", 3
    )
    assert pq.read_table(tmp_path / "there.parquet") == pq.read_table(tmp_path / "here.parquet")
    with pytest.raises(reachdb.InputError, match="own database"):
        remote.write_cycles(path, 3)
    out = str(tmp_path / "out")
    with find_server(path) as client:
        for name, given, message in (
            ("write_cycles", as_argument(((out, 3), {})), "no call"),
            ("__init__", as_argument(((None,), {})), "no call"),
            ("look_through_many", as_argument(((["a"],), {"path": out})), "takes no path"),
            ("sql", as_argument((("FROM read_csv(?)", [out]), {})), "refused"),
            ("sql", as_argument((("DELETE FROM edges", None), {})), "refused"),
            ("has_path", {"table": 0}, "not in the form"),
            ("has_path", 7, "needs its arguments"),
        ):
            with pytest.raises(reachdb.InputError, match=message):
                answer_in(client.frames({"call": name, "arguments": given}))
    assert not (tmp_path / "out").exists()


def test_what_needs_the_database_says_so(remote):
    for ask in (
        lambda: remote.add_edge("a", "z"),
        remote.serve,
        remote.snapshot,
        remote.watch,
        remote.what_if,
        lambda: remote.view(prefix="p_"),
        remote.build_hierarchy,
        lambda: remote.connection,
    ):
        with pytest.raises(reachdb.StorageError, match="needs the database itself"):
            ask()
    assert {name for name in dir(reachdb.Graph) if name[0] != "_"} <= set(dir(remote))
    remote.close()
    with pytest.raises(reachdb.StorageError, match="closed"):
        len(remote)


SERVE = """
import sys, reachdb
with reachdb.connect(sys.argv[1]) as g:
    g.add_edge("a", "b", 2)
    input("open\\n")
    g.serve()
    input("serving\\n")
"""


def test_a_second_process_reads_while_the_first_serves(path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", SERVE, path], **pipes) as first:
        assert first.stdout.readline() == "open\n"
        with pytest.raises(reachdb.errors.LockedError):
            reachdb.connect(path, read_only=True)
        print(file=first.stdin, flush=True)
        assert first.stdout.readline() == "serving\n"
        with pytest.raises(reachdb.errors.LockedError):
            reachdb.connect(path)
        for other in (
            {"table": "roads"},
            {"source": "target", "target": "source"},
            {"weight": None},
            {"prefix": "p"},
        ):
            with pytest.raises(reachdb.InputError, match="and serves"):
                reachdb.connect(path, read_only=True, **other)
        with reachdb.connect(path, read_only=True) as view:
            assert isinstance(view, reachdb.View)
            assert view.distance("a", "b") == 2
            first.kill()
            first.wait()
            with pytest.raises(reachdb.StorageError, match="has stopped"):
                view.distance("a", "b")
