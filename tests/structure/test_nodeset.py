import itertools
import operator
import pickle

import pytest

import reachdb
from support import graph_of, random_rows

COMBINING = [operator.and_, operator.or_, operator.sub, operator.xor]
COMPARING = [operator.eq, operator.ne, operator.le, operator.lt, operator.ge, operator.gt]


def some_sets(graph):
    nodes = sorted(graph)[:3]
    reached = [call(n) for n in nodes for call in (graph.descendants, graph.ancestors, graph.component)]
    return [
        *reached,
        graph.descendants(nodes[0], max_hops=0),
        *itertools.islice(graph.weakly_connected_components(), 3),
    ]


def assert_operators_agree(ones, others):
    for one, other in itertools.product(ones, others):
        plain, other_plain = set(one), set(other)
        for operation in COMBINING:
            result, expected = operation(one, other), operation(plain, other_plain)
            assert isinstance(result, reachdb.NodeSet)
            assert sorted(result) == sorted(result.to_arrow().to_pylist()) == sorted(expected)
            assert {n for n in plain | other_plain if n in result} == expected
        for operation in COMBINING + COMPARING:
            expected = operation(plain, other_plain)
            assert operation(one, other) == operation(one, other_plain) == operation(plain, other) == expected
        assert one.isdisjoint(other) == one.isdisjoint(list(other)) == plain.isdisjoint(other_plain)


@pytest.mark.parametrize("key", [int, str])
def test_operators_agree_with_sets_across_edits_renumbering_and_graphs(key):
    rows, other_rows = ([(key(u), key(v), w) for u, v, w in random_rows(seed, 20, 30)] for seed in (1, 2))
    graph = graph_of(rows)
    first = some_sets(graph)
    as_asked = list(map(set, first))
    assert_operators_agree(first, first)
    graph.remove_node(sorted(graph)[1])
    graph.add_edge(sorted(graph)[0], key(1000))
    assert_operators_agree(first, some_sets(graph))
    graph.build_index()
    assert_operators_agree(first, some_sets(graph))
    assert_operators_agree(some_sets(graph_of(other_rows)), first)
    assert list(map(set, first)) == as_asked


def test_operators_on_one_graph_read_no_key(diamond, monkeypatch):
    below, above = diamond.descendants("a"), diamond.ancestors("d")
    for name in ("keys_of", "column_of", "find"):
        monkeypatch.setattr(f"reachdb.model.keys.Keys.{name}", None)
    assert [len(operation(below, above)) for operation in COMBINING] == [2, 4, 1, 2]
    assert not (below <= above)
    assert not (below.isdisjoint(above))


def test_sets_with_different_types_of_key_share_no_node():
    numbers, text = graph_of("0>1").descendants(0), graph_of([("0", "1")]).descendants("0")
    assert (numbers | text, numbers & text, numbers == text) == ({1, "1"}, set(), False)


def test_it_stands_in_for_a_frozenset(diamond):
    nodes = diamond.descendants("a")
    assert {frozenset("bcd"): "found"}[nodes] == "found"
    assert pickle.loads(pickle.dumps(nodes)) == frozenset("bcd")
    assert not any(value in nodes for value in ("a", 1, None, [], b"b"))
    assert repr(diamond.descendants("b")) == "NodeSet({'d'})"
