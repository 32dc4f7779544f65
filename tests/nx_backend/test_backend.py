"""Every function that the backend serves gives networkx's answer, or its error, and declines the rest."""

import copy
import inspect
import math
import pickle
import random
import subprocess
import sys
import uuid
from collections.abc import Iterator
from fractions import Fraction

import duckdb
import networkx as nx
import pytest

import reachdb
from reachdb.nx_backend import graphs
from reachdb.nx_backend.info import backend_info
from support import ROOT, counting, graph_of, random_rows

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")

NAMES = sorted(backend_info()["functions"])
NODES = [0, 1, "two", (3, "x"), 4.5, frozenset({5}), "{}"]
KINDS = [nx.DiGraph, nx.DiGraph, nx.Graph, nx.MultiDiGraph, nx.MultiGraph]


def random_graph(rng, seed):
    graph, nodes = KINDS[seed % 5](), rng.sample(NODES, rng.randint(0, 7))
    graph.add_nodes_from(nodes)
    weights = rng.choice([[0, 1, 2, 3], [0.5, 1.0, 2.25], [-1, 2, 4, 6]])
    for _ in range(rng.randint(0, 3 * len(nodes)) if len(nodes) > 1 else 0):
        ends = sorted(rng.sample(nodes, 2), key=NODES.index) if seed % 2 else rng.choices(nodes, k=2)
        graph.add_edge(*ends, weight=rng.choice(weights), **({"km": 2} if rng.random() < 0.5 else {}))
    return graph


def random_arguments(rng, name, nodes, weights):
    def node():
        return rng.choice([*nodes, *nodes, "absent"])

    choices = {
        "weight": weights,
        "method": ["dijkstra", "dijkstra", "bellman-ford", "bellman-ford", "other"],
        "cutoff": [None, None, -1, 0, 1.5, 2, math.inf],
        "length_bound": [-1, 0, 1, 3, 9],
        "distance": [0, 1, 2],
        "default_weight": [1, 1, 3],
        "default": ["none"],
        "topo_order": [None],
        "sources": [{node(), node()}, [node()], []],
    }
    _, *parameters = inspect.signature(getattr(nx, name)).parameters
    return {one: rng.choice(choices.get(one) or [node()]) for one in parameters if "backend" not in one}


def outcome(name, graph, arguments, backend):
    try:
        result = getattr(nx, name)(graph, **arguments, backend=backend)
        return list(result) if isinstance(result, Iterator) else result
    except (nx.NetworkXException, ValueError, KeyError) as error:
        return type(error), str(error)


def essence(name, graph, arguments, result, paths_tie):
    """What must agree, where networkx leaves a choice."""
    if isinstance(result, tuple) and isinstance(result[0], type):
        return result
    if name == "transitive_reduction":
        return set(result), set(result.edges)
    if name == "topological_sort":
        return set(result), all(result.index(u) < result.index(v) for u, v in graph.edges())
    if name == "topological_generations":
        return list(map(set, result))
    if name == "lowest_common_ancestor" and result in graph:
        both = [nx.ancestors(graph, node) | {node} for node in (arguments["node1"], arguments["node2"])]
        return (both[0] & both[1] & (nx.descendants(graph, result) | {result})) == {result}
    if name == "dag_longest_path":
        along = graph.subgraph(result)
        return nx.is_path(graph, result), nx.dag_longest_path_length(along, *list(arguments.values())[:2])
    if name == "simple_cycles":
        return sorted(sorted(map(repr, nx.utils.pairwise(cycle, cyclic=True))) for cycle in result)
    if name.endswith("connected_components") and isinstance(result, list) and (paths_tie or "strong" in name):
        return sorted(sorted(map(repr, nodes)) for nodes in result)
    if name in ("all_shortest_paths", "all_simple_paths") or (paths_tie and name == "shortest_simple_paths"):
        return sorted(set(map(repr, result)))
    return result


def assert_same(name, ours, theirs, arguments, paths_tie=False):
    """Tells whether the backend has answered."""
    try:
        found = outcome(name, ours, arguments, "reachdb")
    except NotImplementedError:
        return False
    expected = outcome(name, theirs, arguments, "networkx")
    assert essence(name, theirs, arguments, found, paths_tie) == essence(
        name, theirs, arguments, expected, paths_tie
    )
    assert type(found) is type(expected) or found == 0 or "km" in arguments.values() or "dag_longest" in name
    return True


@pytest.mark.parametrize("name", NAMES)
def test_a_networkx_graph_gets_networkx_answers(name):
    answered = 0
    for seed in range(30):
        graph = random_graph(rng := random.Random(seed), seed)
        for _ in range(4):
            arguments = random_arguments(rng, name, graph, [None, "weight", "weight", "km"])
            answered += assert_same(name, graph, graph, arguments)
    assert answered > 15


@pytest.fixture(scope="module")
def live_graphs():
    """Their weights are powers of two, so that no two weighted paths tie."""
    made = []
    for seed, key in enumerate([str, str, lambda n: uuid.UUID(int=n)]):
        pairs = sorted({(key(u), key(v)) for u, v, _ in random_rows(seed, 7, 12, acyclic=seed > 0)})
        connection = duckdb.connect()
        kind = "VARCHAR" if key is str else "UUID"
        connection.execute(f"CREATE TABLE edges (source {kind}, target {kind}, weight DOUBLE)")
        connection.executemany(
            "INSERT INTO edges VALUES (?, ?, ?)", [(*pair, 2**n) for n, pair in enumerate(pairs)]
        )
        made.append(reachdb.connect(connection))
    yield [*made, made[0].view("weight > 2", reverse=True), made[1].view(undirected=True)]
    for graph in made:
        graph.close()


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"bidirectional_shortest_path"}))
def test_a_reachdb_graph_gets_the_answers_of_its_export(live_graphs, name):
    rng = random.Random(0)
    for graph in live_graphs[: -1 if name == "simple_cycles" else None]:
        exported = graph.to_networkx() if graph.is_directed() else nx.Graph(graph.to_networkx())
        weights = ["weight"] if name.endswith("_path") else ["weight", None]
        asked = [random_arguments(rng, name, exported, weights) for _ in range(15)]
        assert sum(assert_same(name, graph, exported, arguments, paths_tie=True) for arguments in asked) > 5


def test_a_reachdb_graph_is_live_and_indexed(diamond):
    with counting(diamond) as work:
        assert nx.descendants(diamond, "b") == {"d"}
        assert not nx.has_path(diamond, "d", "a")
    assert work["searches"] == 0
    diamond.add_edge("a", "d", 9)
    assert (
        nx.shortest_path(diamond, "a", "d") == nx.bidirectional_shortest_path(diamond, "a", "d") == ["a", "d"]
    )
    assert nx.shortest_path(diamond, "a", "d", "weight") == ["a", "b", "d"]


def test_another_weight_is_a_column_of_the_table():
    graph = graph_of([{"source": "a", "target": "b", "weight": 1, "minutes": 7}])
    assert nx.shortest_path_length(graph, "a", "b", "minutes") == 7
    with pytest.raises(reachdb.InputError, match="hours"):
        nx.shortest_path_length(graph, "a", "b", "hours")


def test_other_functions_run_on_an_export_if_fallback_is_on(diamond):
    with pytest.raises(NotImplementedError):
        nx.pagerank(diamond)
    with nx.config(fallback_to_nx=True):
        assert nx.pagerank(diamond) == nx.pagerank(diamond.to_networkx())
        diamond.add_edge("d", "e")
        assert "e" in nx.pagerank(diamond)
        assert list(map(set, nx.bridges(diamond.view(undirected=True)))) == [{"d", "e"}]


def test_a_negative_cycle_off_the_way_counts_as_it_does_in_networkx():
    graph = graph_of("s>t:5 s>p:1 p>q:-3 q>p:1")
    for ask in nx.bellman_ford_path, nx.bellman_ford_path_length:
        with pytest.raises(nx.NetworkXUnbounded):
            ask(graph, "s", "t")
    with pytest.raises(nx.NetworkXUnbounded):
        nx.all_shortest_paths(graph, "s", "absent", "weight", "bellman-ford")


@pytest.mark.parametrize("weight", [Fraction(1, 3), None, "2", math.inf, math.nan, -1, 2**53 + 1, 10**400])
def test_weights_that_would_give_other_answers_are_declined(weight):
    graph = nx.DiGraph([(0, 1, {"weight": weight})])
    for _ in range(2):  # the second time from the cache
        with pytest.raises(NotImplementedError):
            nx.dijkstra_path_length(graph, 0, 1, backend="reachdb")
    assert nx.has_path(graph, 0, 1, backend="reachdb")


@pytest.mark.parametrize(
    ("name", "kind", "arguments"),
    [
        ("dijkstra_path", nx.DiGraph, (0, 1, lambda u, v, edge: 1)),
        ("shortest_path", nx.DiGraph, (0,)),
        ("shortest_path_length", nx.DiGraph, (None, 1)),
        ("simple_cycles", nx.DiGraph, ()),
        ("simple_cycles", nx.Graph, (3,)),
        ("all_simple_paths", nx.MultiDiGraph, (0, 1)),
        ("dag_longest_path", nx.DiGraph, ("weight", 1, [0])),
        ("single_source_shortest_path_length", nx.DiGraph, (0, math.nan)),
    ],
)
def test_calls_that_would_get_other_answers_are_declined(name, kind, arguments):
    with pytest.raises(NotImplementedError, match="for the given arguments"):
        getattr(nx, name)(kind([(0, 1)]), *arguments, backend="reachdb")


@pytest.fixture
def conversions(monkeypatch):
    made, convert = [], graphs.detached_view
    monkeypatch.setattr(graphs, "detached_view", lambda *arrays: made.append(arrays) or convert(*arrays))
    return made


def test_a_conversion_lasts_until_the_graph_changes(conversions):
    graph = nx.DiGraph([(0, 1, {"weight": 2, "km": 5})])
    for _ in range(2):
        assert nx.dijkstra_path_length(graph, 0, 1, backend="reachdb") == 2
        assert not nx.has_path(graph, 1, 0, backend="reachdb")
        assert nx.dijkstra_path_length(graph, 0, 1, "km", backend="reachdb") == 5
    assert len(conversions) == 2
    for copied in pickle.loads(pickle.dumps(graph)), copy.deepcopy(graph), graph:
        assert nx.descendants(copied, 0, backend="reachdb") == {1}
        copied.add_edge(1, 0)
        assert nx.has_path(copied, 1, 0, backend="reachdb")


def test_a_view_of_a_networkx_graph_follows_that_graph():
    graph = nx.path_graph(3, nx.DiGraph)
    view = graph.subgraph([0, 2])
    assert not nx.has_path(view, 0, 2, backend="reachdb")
    graph.add_edge(0, 2)
    assert nx.has_path(view, 0, 2, backend="reachdb")


def test_by_priority_only_large_graphs_are_converted(conversions):
    with nx.config.backend_priority(algos=["reachdb"]):
        assert nx.has_path(nx.path_graph(9), 0, 8)
        assert len(nx.shortest_path(nx.path_graph(1000), 0, 8)) == 9
        assert not conversions
        assert nx.has_path(nx.path_graph(1000), 0, 8)
        assert len(conversions) == 1


def test_nodes_may_be_removed_once_they_are_sorted():
    graph = nx.path_graph(4, nx.DiGraph)
    for node in nx.topological_sort(graph, backend="reachdb"):
        graph.remove_node(node)
    assert not graph


def test_importing_networkx_imports_nothing_heavy():
    script = "import networkx, sys; assert 'reachdb' in networkx.config.backends; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "reachdb.nx_backend.info" in loaded
    assert not {"numba", "duckdb", "numpy", "pyarrow"} & set(loaded)


def test_the_manual_lists_every_function():
    manual = (ROOT / "docs" / "switching.md").read_text()
    assert [name for name in NAMES if f"`{name}`" not in manual] == []
