"""Every declared query gives one answer in Python, in SQL and on the command line."""

import inspect
import json
import uuid

import duckdb
import pytest
from click.testing import CliRunner

import reachdb
from reachdb import cli
from reachdb.cli.reading import COMMAND_OF
from reachdb.queries.context import Context, Queries
from reachdb.queries.registry import QUERIES, SOURCE, Parameter, Scalar, Table, query
from reachdb.queries.results import rows_of
from reachdb.reports.running import run
from support import ROOT, graph_of

EDGES = "a>b:0.5 a>c:0.25 b>d:0.75 c>d:0.125"
# Whole columns at once are what `has_path` and `distance` take in SQL, and `cycles` stands for two more.
ONLY_IN_PYTHON = {"has_paths", "distances", "simple_cycles", "write_cycles", "to_scipy", "to_networkx"}
ONLY_IN_PYTHON |= {"stats", "check"}  # which have reports of their own


def required_of(declared):
    """A value for each argument. `v` is at the far end of the graph, and any other node at the near one."""
    by_kind = {"node": "a", "nodes": ["a", "b"], "sources": ["a", "b"], "whole": 2, "number": 1.0}
    required = [one for one in declared.parameters.values() if one.required]
    return {one.name: "d" if one.name == "v" else by_kind[one.kind] for one in required}


def in_python(graph, declared, given):
    context = Context(graph._state)
    answer = declared.ask(context, given)
    if isinstance(declared.result, Scalar):
        return [(answer,)]
    _, batches = rows_of(context.state.replica.keys, declared.columns, answer)
    return [tuple(row.values()) for batch in batches for row in batch.to_pylist()]


def rows(graph, text, parameters=None):
    return [tuple(row.values()) for row in graph.sql(text, parameters).to_pylist()]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    file = tmp_path_factory.mktemp("registry") / "g.duckdb"
    graph_of(EDGES, database=file).close()
    with reachdb.connect(file, read_only=True) as graph:
        yield file, graph


def test_every_public_query_is_declared():
    methods = {name for name, _ in inspect.getmembers(Queries, inspect.isfunction) if name[0] != "_"}
    assert methods - QUERIES.keys() == ONLY_IN_PYTHON


@pytest.mark.parametrize("declared", QUERIES.values(), ids=QUERIES)
def test_sql_answers_as_python_does(stored, declared):
    graph, given = stored[1], required_of(declared)
    start = "SELECT" if isinstance(declared.result, Scalar) else "FROM"
    found = rows(graph, f"{start} {declared.sql}({', '.join('?' * len(given))})", list(given.values()))
    assert found == in_python(graph, declared, given)


@pytest.mark.parametrize("declared", QUERIES.values(), ids=QUERIES)
def test_a_command_answers_as_python_does(stored, declared):
    (file, graph), given = stored, required_of(declared)
    command = cli.reachdb.commands[COMMAND_OF[declared.command]]
    names = [one.name for one in command.params]
    assert len(names) == len(set(names))
    if command.help != declared.result.help:
        return  # written by hand, and tested in tests/cli
    words = []
    for name, value in given.items():
        flag = next(one.opts[0] for one in command.params if one.name == declared.parameters[name].outer_name)
        for item in value if isinstance(value, list) else [value]:
            words += [flag, str(item)] if flag.startswith("-") else [str(item)]
    result = CliRunner().invoke(cli.reachdb, [command.name, str(file), *words, "--format", "json"])
    assert result.exit_code == 0, result.output
    found, expected = (
        [tuple(row.values()) for row in json.loads(result.stdout)],
        in_python(graph, declared, given),
    )
    assert len(found) == len(expected)
    assert all(row in found for row in expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("SELECT distance('a', 'd'), distance('a', 'd', weighted := false)", [(0.375, 2.0)]),
        (
            "SELECT distance('a', 'd', weighted := w) FROM unnest([true, false, NULL]) t(w)",
            [(0.375,), (2,), (None,)],
        ),
        ("SELECT distance('d', 'a', weighted := w) FROM unnest([true, false]) t(w)", [(None,), (None,)]),
        (
            "SELECT longest_path(), longest_path(v := 'c'), longest_path('d', 'a')",
            [(["a", "b", "d"], ["a", "c"], None)],
        ),
        ("SELECT count_walks('a', 'd', 2), has_edge('a', 'd'), find_cycle()", [(2, False, None)]),
        ("FROM controlled_by('a', inclusive := true) ORDER BY 1", [("b",), ("d",)]),
        ("FROM controlled_by(['b', 'nobody'])", [("d",)]),
        ("FROM controlled_by(NULL)", []),
        ("FROM nodes_between('b', 'd') ORDER BY 1", [("b",), ("d",)]),
        ("FROM all_simple_paths('a', 'd', cutoff := 1)", []),
        ("FROM shortest_simple_paths('a', 'd', top := 1)", [(0.375, 2, ["a", "c", "d"])]),
        ("FROM shortest_simple_paths('d', 'a')", []),
        ("SELECT node FROM topological_sort() WHERE position IN (0, 3)", [("a",), ("d",)]),
        ("FROM distance_matrix(['b', 'd'], 'd')", [("b", "d", 0.75), ("d", "d", 0)]),
        ("FROM distance_matrix('nobody', 'd')", []),
        ("FROM edges(nodes := ['a', 'c'], parallel := 'sum')", [("a", "c", 0.25)]),
    ],
)
def test_known_answers(stored, text, expected):
    assert rows(stored[1], text) == expected


def test_every_function_takes_uuid_keys():
    a, d = uuid.UUID(int=1), uuid.UUID(int=2)
    connection = duckdb.connect()
    connection.execute("CREATE TABLE edges AS SELECT ?::UUID AS source, ?::UUID AS target", [a, d])
    with reachdb.connect(connection):
        for declared in QUERIES.values():
            given = [
                [a] if isinstance(one, list) else {"a": a, "d": d}.get(one, one)
                for one in required_of(declared).values()
            ]
            start = "SELECT" if isinstance(declared.result, Scalar) else "FROM"
            connection.execute(f"{start} {declared.sql}({', '.join('?' * len(given))})", given).fetchall()
        assert connection.sql("FROM all_simple_paths(?, ?)", params=[a, d]).fetchall() == [([a, d],)]


@pytest.fixture
def declaring(monkeypatch):
    """Declare a method for one test."""

    def declare(method, result, **parameters):
        monkeypatch.setitem(QUERIES, method.__name__, None)
        monkeypatch.setattr(Queries, method.__name__, query(result, **parameters)(method), raising=False)

    return declare


def test_a_declaration_is_all_that_sql_and_reports_need(declaring):
    def farthest(self, u, *, avoid=(), k=1):
        found = [pair for pair in self.distances_from(u).items() if pair[0] not in avoid]
        return dict(found[::-1][:k])

    avoid, k = Parameter("nodes", "Not these."), Parameter("whole", "How many.")
    declaring(farthest, Table("node KEY, distance DOUBLE", "The farthest."), u=SOURCE, avoid=avoid, k=k)
    graph = graph_of(EDGES)
    assert rows(graph, "FROM farthest('a', avoid := ['b'], k := 2)") == [("d", 0.375), ("c", 0.25)]
    report = run(Context(graph._state), "farthest", {"source": "a", "avoid": ["b", "d"]})
    assert report.read_all().to_pylist() == [{"node": "c", "distance": 0.25}]


def test_a_query_may_have_the_columns_of_the_edge_table(declaring):
    graph = graph_of("a>b:2")

    def numbered_rows(self):
        return stored.add_column(0, "step", [[7]])

    declaring(numbered_rows, Table("step BIGINT, *", "The rows."))
    for column in [
        '"Step" INTEGER DEFAULT 1',
        "kind ENUM('x', 'y') DEFAULT 'y'",
        "id UUID DEFAULT uuid()",
        "seen TIMESTAMPTZ DEFAULT now()",
        "more JSON DEFAULT '[1]'",
        '"a ""b" STRUCT(x DECIMAL(9, 2), y DATE[]) DEFAULT {x: 1.5, y: []}',
    ]:
        graph.sql(f"ALTER TABLE edges ADD COLUMN {column}")
        stored = graph.sql("FROM edges")
        assert rows(graph, "FROM numbered_rows()") == rows(graph, "SELECT 7, * FROM edges")
    names = ["step", "source", "target", "weight", "Step_1", "kind", "id", "seen", "more", 'a "b']
    assert graph.sql("FROM numbered_rows()").column_names == names
    assert run(Context(graph._state), "numbered-rows", {}).schema.names == names


def test_a_declaration_must_agree_with_its_method():
    def method(self, u, v): ...

    for parameters in {"u": SOURCE}, {"u": SOURCE, "v": SOURCE, "w": SOURCE}:
        with pytest.raises(TypeError, match="disagree"):
            query(Scalar("DOUBLE", ""), **parameters)(method)


def test_the_guide_shows_real_code():
    example = (ROOT / "docs" / "contributing.md").read_text().split("```python\n")[1].split("```")[0]
    declaration, _, method = example.partition("    @exclusive\n")
    source = inspect.getsource(Queries.nodes_between)
    assert "".join(declaration.split()).rstrip(",)") in "".join(source.split())
    assert method in source
