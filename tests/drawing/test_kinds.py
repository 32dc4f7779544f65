"""What each view shows, whole and cut, against networkx and dense algebra."""

from itertools import islice, pairwise

import networkx as nx
import numpy as np
import pytest

import reachdb
from reachdb.drawing.kinds import picture_of
from reachdb.drawing.picture import ACCENT, NEGATIVE, Role
from reachdb.queries.context import Context
from support import graph_of, oracle_of, public_data, random_rows

SEEDS = pytest.mark.parametrize("seed", range(6))
FUNDS = "A>B:0.4 A>S1:0.6 B>S1:0.3 B>S2:0.7"


class Shown:
    """A picture, with names in place of positions."""

    def __init__(self, graph, view, *nodes, max_nodes=1000, **options):
        picture = picture_of(Context(graph._state), view, nodes, max_nodes, options)
        names = [int(box.name) if box.name.isdigit() else box.name for box in picture.boxes]
        self.title, self.notes = picture.title, picture.notes
        self.boxes = dict(zip(names, picture.boxes, strict=True))
        self.arrows = {(names[arrow.source], names[arrow.target]): arrow for arrow in picture.arrows}
        self.groups = {frozenset(names[n] for n in group.members): group.label for group in picture.groups}
        self.figures = {name: box.figure for name, box in self.boxes.items()}
        self.leaves = {name for name, box in self.boxes.items() if box.role is Role.LEAF}
        self.blue = {ends for ends, arrow in self.arrows.items() if arrow.colour == ACCENT}
        assert (len(self.boxes), len(self.arrows)) == (len(picture.boxes), len(picture.arrows))

    def reached_from(self, node, directed=True):
        graph = (nx.DiGraph if directed else nx.Graph)(list(self.arrows))
        graph.add_node(node)
        return nx.descendants(graph, node) | {node}


def test_the_whole_graph_has_isolated_nodes_parallel_rows_and_signs():
    graph = graph_of("a>b:2 a>b:5 b>c:-1 c>c:0")
    graph.add_node("alone")
    shown = Shown(graph, "graph")
    assert (set(shown.boxes), shown.notes) == ({"a", "b", "c", "alone"}, [])
    assert [arrow.label for arrow in shown.arrows.values()] == ["2 to 5 ×2", "-1", "0"]
    assert shown.arrows["b", "c"].colour == NEGATIVE
    assert list(Shown(graph, "graph", "b", "a", "a").arrows) == [("a", "b")]


def test_a_large_graph_keeps_its_heaviest_edges():
    shown = Shown(graph_of([(n, n + 1, n) for n in range(50)]), "graph", max_nodes=4)
    assert set(shown.arrows) == {(47, 48), (48, 49), (49, 50)}
    assert shown.notes == ["Cut to the heaviest part: 4 of 51 nodes, 3 of 50 edges."]


def test_a_dense_graph_is_cut_by_its_edges():
    rows = [(u, v, 10 * u + v) for u in range(6) for v in range(6)]
    shown = Shown(graph_of(rows), "graph", max_nodes=6)
    assert set(shown.arrows) == {row[:2] for row in rows[-12:]}
    assert "12 of 36 edges" in shown.notes[0]


def test_a_picture_does_not_depend_on_the_order_of_loading():
    rows = random_rows(0, 30, 70, weights=[0.125])
    one, other = graph_of(rows), graph_of(rows[::-1], lazy=True)
    for view in [("graph",), ("around", rows[0][0]), ("look-through", rows[0][0])]:
        assert one.draw(*view, max_nodes=4).to_dot() == other.draw(*view, max_nodes=4).to_dot()


@SEEDS
def test_paths(seed):
    rows = random_rows(seed, 15, 50, weights=np.random.default_rng(seed).uniform(1, 9, 500))
    oracle, u = oracle_of(rows), rows[0][0]
    v = max(nx.shortest_path_length(oracle, u).items(), key=lambda item: item[1])[0]
    paths = list(islice(nx.shortest_simple_paths(oracle, u, v, "weight"), 3))
    shown = Shown(graph_of(rows), "path", u, v, k=3)
    assert shown.blue == set(pairwise(paths[0]))
    assert set(shown.arrows) == {step for path in paths for step in pairwise(path)}
    assert shown.boxes[v].aside == f"at {nx.path_weight(oracle, paths[0], 'weight'):.4g}"


def test_paths_that_do_not_fit(diamond):
    shown = Shown(graph_of([(n, n + 1) for n in range(99)]), "path", 0, 99, max_nodes=3)
    assert set(shown.arrows) == {(0, 1), (1, "97 more nodes"), ("97 more nodes", 99)}
    assert shown.notes == ["Cut to its ends: 3 of 100 nodes."]
    assert Shown(diamond, "path", "a", "d", k=5, max_nodes=3).notes == ["Cut to 1 of the 2 shortest paths."]
    assert list(Shown(diamond, "path", "a", "a").boxes) == ["a"]


@SEEDS
@pytest.mark.parametrize("direction", ["both", "out", "in"])
def test_neighbourhoods(seed, direction):
    rows = random_rows(seed, 30, 70)
    graph, oracle, centre = graph_of(rows), oracle_of(rows), rows[0][0]
    sides = {"both": [oracle, oracle.reverse()], "out": [oracle], "in": [oracle.reverse()]}[direction]
    near = {node for side in sides for node in nx.single_source_shortest_path_length(side, centre, 2)}
    shown = Shown(graph, "around", centre, hops=2, direction=direction)
    assert (set(shown.boxes), set(shown.arrows)) == (near, set(oracle.subgraph(near).edges))
    cut = Shown(graph, "around", centre, hops=2, direction=direction, max_nodes=4)
    assert cut.reached_from(centre, directed=False) == set(cut.boxes)
    assert len(cut.boxes) == min(4, len(near))


def test_a_neighbourhood_keeps_the_near_and_then_the_heavy():
    graph = graph_of("c>a:1 b>c:2 c>d:3 a>far:99 d>farther:5")
    assert set(Shown(graph, "around", "c", hops=2, max_nodes=3).boxes) == {"c", "d", "b"}
    assert set(Shown(graph, "around", "c", hops=2, max_nodes=5).boxes) == {"c", "d", "b", "a", "far"}


def test_a_look_through_has_totals_at_the_leaves_and_widths_by_weight():
    shown = Shown(graph_of(FUNDS), "look-through", "A")
    assert (shown.figures, shown.leaves) == ({"A": "", "B": "40%", "S1": "72%", "S2": "28%"}, {"S1", "S2"})
    by_width = sorted(shown.arrows.values(), key=lambda arrow: arrow.width)
    assert [arrow.label for arrow in by_width] == ["30%", "40%", "60%", "70%"]


@pytest.mark.parametrize(
    ("edges", "nodes", "options", "figures"),
    [
        (FUNDS, ["A"], {"amount": 5000}, {"A": "5,000", "B": "2,000", "S1": "3,600", "S2": "1,400"}),
        (FUNDS, ["A"], {"stop_at": "B"}, {"A": "", "B": "40%", "S1": "60%"}),
        (FUNDS, ["A"], {"stop_at": iter(["A", "B"])}, {"A": "", "B": "40%", "S1": "60%"}),
        (FUNDS, ["A", "S2"], {}, {"A": "", "B": "40%", "S2": "28%"}),
        (FUNDS, ["S1"], {}, {"S1": ""}),
        ("table>leg:4 leg>screw:4", ["table"], {}, {"table": "", "leg": "4", "screw": "16"}),
        ("a>b:10 a>b:20 a>c:10", ["a"], {"normalize": True}, {"a": "", "b": "75%", "c": "25%"}),
        (
            "M>S:0.8443 S>M:0.5795 S>D:0.7759",
            ["M"],
            {"integrated": True},
            {"M": "", "S": "84.43%", "D": "65.51%"},
        ),
    ],
)
def test_the_options_of_a_look_through(edges, nodes, options, figures):
    assert Shown(graph_of(edges), "look-through", *nodes, **options).figures == figures


@SEEDS
@pytest.mark.parametrize("max_nodes", [5, 1000])
def test_a_look_through_is_exact_however_it_is_cut(seed, max_nodes):
    rows = random_rows(seed, 25, 50, weights=[0.05, 0.1, 0.2])
    oracle = oracle_of(rows, lambda a, b: a + b)
    source = max(oracle, key=lambda node: len(nx.descendants(oracle, node)))
    walks = np.linalg.inv(np.eye(len(oracle)) - nx.to_numpy_array(oracle))[list(oracle).index(source)]
    held = {node: 100 * walks[i] for i, node in enumerate(oracle) if node in nx.descendants(oracle, source)}
    shown = Shown(graph_of(rows), "look-through", source, max_nodes=max_nodes)

    assert shown.reached_from(source) == set(shown.boxes)
    assert len(shown.boxes) == min(max_nodes, len(held) + 1)
    assert held[max(held, key=held.get)] == pytest.approx(max(held.get(node, 0) for node in shown.boxes))
    for node in shown.boxes.keys() - {source}:
        assert float(shown.figures[node][:-1]) == pytest.approx(held[node], rel=1e-3)
    assert shown.leaves == {node for node in shown.boxes if not oracle.out_degree(node)}
    components = [
        nodes & set(shown.boxes) for nodes in nx.strongly_connected_components(oracle) if len(nodes) > 1
    ]
    assert set(shown.groups) == {frozenset(nodes) for nodes in components if nodes}
    assert bool(shown.notes) == (max_nodes == 5)


def test_a_cut_look_through_accounts_for_the_rest():
    shown = Shown(graph_of("f>a:0.5 f>b:0.3 f>c:0.15 f>d:0.05"), "look-through", "f", max_nodes=3)
    assert (shown.leaves, shown.boxes["f"].aside) == ({"a", "b"}, "+2 edges")
    assert shown.notes[1] == "Leaves left out: 2, with 20% in all."


def test_a_target_too_far_away_to_show_is_in_the_notes():
    shown = Shown(graph_of([(n, n + 1, 0.5) for n in range(4)]), "look-through", 0, 4, max_nodes=3)
    assert "6.25%" in shown.notes[1]


def test_the_stakes_of_jardine_matheson():
    graph = reachdb.connect()
    graph.load(public_data("sgx-stakes.csv"), scale=0.01)
    shown = Shown(graph, "look-through", "JARDINE MATHESON HOLDINGS LIMITED", integrated=True)
    assert shown.figures["DAIRY FARM INT'L HOLDINGS LIMITED"] == "65.51%"
    assert list(shown.groups.values()) == ["component"]


@SEEDS
def test_cycles(seed):
    rows = random_rows(seed, 12, 35, weights=range(1, 10_000))
    graph, oracle = graph_of(rows), oracle_of(rows, max)
    cycles = [set(pairwise(cycle + cycle[:1])) for cycle in nx.simple_cycles(oracle, 4) if len(cycle) > 1]

    def weight(edges):
        return min(oracle.edges[edge]["weight"] for edge in edges)

    shown = Shown(graph, "cycles", max_length=4, min_length=2)
    assert shown.title.startswith(f"{len(cycles)} cycles")
    assert (set(shown.arrows), shown.notes) == (set().union(*cycles), [])
    cut = Shown(graph, "cycles", max_length=4, min_length=2, max_nodes=4)
    assert cut.blue in cycles
    assert weight(cut.blue) == max(map(weight, cycles))
    assert set(cut.arrows) == set().union(*(edges for edges in cycles if edges <= cut.arrows.keys()))
    assert cut.notes


def test_cycles_through_a_node_and_none_at_all(diamond):
    graph = graph_of("a>b b>a b>c c>b")
    assert set(Shown(graph, "cycles", "c", max_length=3).arrows) == {("b", "c"), ("c", "b")}
    assert Shown(diamond, "cycles", max_length=3).title == "0 cycles of 1 to 3 edges"


def test_a_cycle_that_does_not_fit_gives_way_to_a_lighter_one():
    shown = Shown(graph_of("a>b:9 b>c:9 c>a:9 x>y:1 y>x:1"), "cycles", max_length=3, max_nodes=2)
    assert shown.blue == {("x", "y"), ("y", "x")}
    assert "heaviest that fit" in shown.notes[0]


@pytest.mark.parametrize(
    ("arguments", "options", "error", "message"),
    [
        (["a"], {}, reachdb.InputError, "no view 'a'"),
        ([["a"]], {}, reachdb.InputError, "no view"),
        (["path", "a"], {}, reachdb.InputError, "takes a source and a target"),
        (["path", "a", "d"], {"hops": 2}, reachdb.InputError, "no option hops. It takes max_nodes, k"),
        (["path", "d", "a"], {}, reachdb.NoPathError, "No path"),
        (["around", "z"], {}, reachdb.NodeNotFoundError, "'z'"),
        (["around", "a"], {"direction": "up"}, reachdb.InputError, "direction must be"),
        (["around", "a"], {"hops": -1}, reachdb.InputError, "hops must be"),
        (["look-through", "b", "c"], {}, reachdb.NoPathError, "does not arrive"),
        (["look-through", "a", "d"], {"stop_at": ["b", "c"]}, reachdb.NoPathError, "does not arrive"),
        (["cycles"], {}, reachdb.InputError, "needs max_length"),
        ([], {"max_nodes": 1}, reachdb.InputError, "max_nodes must be"),
    ],
)
def test_mistakes_are_named(diamond, arguments, options, error, message):
    with pytest.raises(error, match=message):
        diamond.draw(*arguments, **options)
