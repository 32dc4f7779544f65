import math

import numpy as np
import pyarrow as pa
import pytest

import reachdb
from reachdb import EdgeNotFoundError, InputError, NodeNotFoundError, NoPathError
from support import graph_of

MISTAKES = [
    (NodeNotFoundError, "Node 9 is not", "has_path", (1, 9)),
    (NodeNotFoundError, "Node -1 is not", "distance", (-1, 1)),
    (NodeNotFoundError, "Node 9 is not", "descendants", (9,)),
    (NodeNotFoundError, "Node 9 is not", "distances_from", (9,)),
    (NodeNotFoundError, "Node 9 is not", "remove_node", (9,)),
    (NodeNotFoundError, "Node 4 is not", "ancestors", (4,)),
    (NodeNotFoundError, r"Node 4 \(targets\[1\]\)", "distances", ([1, 1], [2, 4])),
    (NodeNotFoundError, r"Node 9 \(sources\[0\]\)", "has_paths", (np.array([9]), [1])),
    (NoPathError, "from 3 to 1", "shortest_path", (3, 1)),
    (EdgeNotFoundError, "from 1 to 3", "set_weight", (1, 3, 1)),
    (EdgeNotFoundError, "from 2 to 1", "remove_edge", (2, 1)),
    (EdgeNotFoundError, r"from 1 to 3 \(pair 1\)", "set_weights", ([1, 1], [2, 3], [5, 5])),
    (EdgeNotFoundError, r"from 1 to 3 \(pair 1\)", "remove_edges", ([1, 1], [2, 3])),
    (InputError, "finite, not nan", "set_weight", (1, 2, math.nan)),
    (InputError, "finite, not inf", "add_edge", (7, 8, math.inf)),
    (InputError, "finite", "add_edge", (7, 8, 10**400)),
    (InputError, "a number, not None", "add_edge", (7, 8, None)),
    (InputError, "a number, not '2'", "set_weight", (1, 2, "2")),
    (InputError, r"weights\[1\] must be finite", "set_weights", ([1, 2], [2, 3], np.array([5, np.nan]))),
    (InputError, r"weights\[1\]", "set_weights", ([1, 2], [2, 3], pa.array([5, None]))),
    (InputError, "2 pairs but 1 weights", "set_weights", ([1, 2], [2, 3], [5])),
    (InputError, "2 sources but 1 targets", "has_paths", ([1, 2], [3])),
    (InputError, "sequence of nodes", "distances", (1, 2)),
    (InputError, "sequence of nodes", "has_paths", (np.ones((1, 1), int), [1])),
    (InputError, "NULL", "add_edge", (7, None)),
    (InputError, r"sources\[1\].*NULL", "has_paths", (pa.array([1, None]), [1, 1])),
    (InputError, "str, and this graph has integer keys", "has_path", ("1", 2)),
    (InputError, "str, and this graph has integer keys", "add_edge", (7, "x")),
    (InputError, "float", "distance", (1.0, 2)),
    (InputError, "bool", "add_node", (True,)),
    (InputError, "list", "descendants", ([[1]],)),
    (InputError, "64 bits", "add_node", (2**63,)),
    (InputError, "64 bits", "has_paths", (np.array([2**64 - 1], np.uint64), [1])),
    (InputError, "cutoff", "distances_from", (1, math.nan)),
    (InputError, "(?i)row 2", "load", ([(7, 8, 1), (8, 9, math.nan)],)),
    (InputError, "(?i)row 2", "add_edges", ([(7, 8), (None, 9)],)),
    (InputError, "nowhere", "load", (pa.table({"a": [7], "b": [8]}), "nowhere")),
    (InputError, "absent.csv", "load", ("absent.csv", None, None, None, True)),
]


@pytest.fixture(scope="module")
def graph():
    with graph_of("1>2:1 2>3:2 3>4:3") as graph:
        graph.remove_node(4)
        yield graph


@pytest.mark.parametrize(("error", "message", "method", "arguments"), MISTAKES)
def test_a_mistake_is_named_and_changes_nothing(graph, error, message, method, arguments):
    with pytest.raises(error, match=message):
        getattr(graph, method)(*arguments)
    assert graph.distances_from(1) == {1: 0, 2: 1, 3: 3}
    assert len(graph) == 3
    graph.check()


@pytest.mark.parametrize(("error", "message", "method", "arguments"), MISTAKES)
def test_a_transaction_outlives_a_mistake_that_is_caught(graph, error, message, method, arguments):
    with graph.transaction():
        graph.add_node(100)
        with pytest.raises(error, match=message):
            getattr(graph, method)(*arguments)
        graph.remove_node(100)
    assert set(graph) == {1, 2, 3}


def test_asking_about_anything_is_no_mistake(graph):
    for key in 9, "1", None, 2**70, [1], 1.5:
        assert key not in graph
        assert not graph.has_edge(key, 2)
    assert np.int8(1) in graph


def test_errors_are_also_the_built_in_ones():
    assert issubclass(NodeNotFoundError, KeyError)
    assert issubclass(EdgeNotFoundError, KeyError)
    assert issubclass(InputError, ValueError)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"database": 5}, "path or a DuckDB connection"),
        ({"table": ""}, "table must be a name"),
        ({"source": "Target"}, "different columns"),
        ({"index_memory": "lots"}, "256MB"),
        ({"index_memory": -1}, "256MB"),
        ({"key_type": "float"}, "key_type"),
        ({"read_only": True}, "in-memory"),
    ],
)
def test_bad_arguments_of_connect(options, message):
    with pytest.raises(InputError, match=message):
        reachdb.connect(**options)
