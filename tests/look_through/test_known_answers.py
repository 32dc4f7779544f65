"""Small cases worked out on paper, and published tables."""

import csv
import math
from collections import Counter

import pytest

import reachdb
from reachdb import DivergenceError, InputError, NodeNotFoundError
from support import graph_of, public_data

FUND = "A>B:0.4 A>S1:0.6 B>S1:0.3 B>S2:0.7"
RING = "C1>C2:0.4 C2>C3:0.2 C3>C1:0.5 C1>L1:0.6 C2>L2:0.8 C3>L3:0.5"
RING_PASSES = {"C1": (5 / 8, 1 / 3, 1 / 24), "C2": (1 / 16, 5 / 6, 5 / 48), "C3": (5 / 16, 1 / 6, 25 / 48)}


def exactly(expected):
    return pytest.approx(expected, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("edges", "source", "options", "expected"),
    [
        (FUND, "A", {}, {"S1": 0.72, "S2": 0.28}),
        (FUND, "A", {"via": "B"}, {"S1": 0.12, "S2": 0.28}),
        (FUND, "A", {"amount": 100}, {"S1": 72, "S2": 28}),
        (FUND, "A", {"stop_at": "B"}, {"S1": 0.6, "B": 0.4}),
        (FUND, "A", {"stop_at": {"A", "B"}}, {"S1": 0.6, "B": 0.4}),
        (FUND, "B", {"via": "A"}, {}),
        (FUND, "S1", {}, {}),
        ("a>b:2 a>b:1", "a", {}, {"b": 3}),
        ("a>b:0 b>c:5", "a", {}, {"c": 0}),
        ("table>leg:4 leg>screw:4", "table", {}, {"screw": 16}),
        ("a>a:0.1 a>z:1", "a", {}, {"z": 1 / 0.9}),
        ("a>a:1 a>z:1 b>z:1", "b", {}, {"z": 1}),
        ("a>b:1.3 a>c:-0.3 c>b:1", "a", {}, {"b": 1}),
        ("a>b:30 a>c:10 c>b:0 c>d:0", "a", {"normalize": True}, {"b": 0.75, "d": 0}),
        ("a>b:1e30 b>a:5e-31 a>z:1", "a", {}, {"z": 2}),
        ("a>b:2 b>a:2 b>z:1", "a", {"stop_at": ["b"]}, {"b": 2}),
        ("a>b:1 b>z:1 a>c:1 c>c:3", "a", {"via": "b"}, {"z": 1}),
        ("a>a:0.6 a>b:0.6 b>a:0.6 b>b:-0.6 a>z:1", "a", {}, {"z": 1.6 / 0.28}),
    ],
)
def test_look_through(edges, source, options, expected):
    assert graph_of(edges).look_through(source, **options) == exactly(expected)


def test_a_ring_passes_each_entry_to_each_exit():
    graph = graph_of(RING)
    expected = {(c, f"L{n}"): w for c, row in RING_PASSES.items() for n, w in enumerate(row, 1)}
    for table in graph.pass_through("C2"), graph.collapsed_graph(), graph.look_through_many(RING_PASSES):
        assert {(u, v): w for u, v, w in zip(*table.to_pydict().values(), strict=True)} == exactly(expected)
    assert graph.pass_through("C2", entries="C3")["entry"].to_pylist() == ["C3"] * 3


def test_cross_holdings():
    assert graph_of("u>A:0.5 v>B:0.5 A>B:0.5 B>A:0.5").owners("A") == exactly({"u": 2 / 3, "v": 1 / 3})
    graph = graph_of("M>S:0.8443 S>M:0.5795 S>D:0.7759")
    assert graph.look_through("M")["D"] == pytest.approx(1.282664, abs=1e-6)
    assert graph.look_through("M", integrated=True)["D"] == pytest.approx(0.655092, abs=1e-6)


def test_a_stake_at_the_threshold_counts_despite_rounding():
    assert 0.7 * 0.1 < 0.07
    assert graph_of("u>a:0.7 a>v:0.1 w>v:0.06").owners("v", 0.07).keys() == {"u"}


def test_the_remainder_is_told_where_it_arises():
    graph = graph_of("A>B:0.4 A>S:0.5 B>S:0.75 B>T:0.15")
    assert graph.unexplained("A", 100) == pytest.approx({"A": 10, "B": 4})
    assert graph.unexplained("A", 100, via="B") == pytest.approx({"B": 4})
    assert graph.unexplained("A", 100, stop_at="B") == pytest.approx({"A": 10})
    assert graph.unexplained("A", normalize=True) == graph_of(RING).unexplained("C1") == {}


@pytest.mark.parametrize(
    ("edges", "nodes", "percent"),
    [
        ("a>a:1 a>z:1", ["a"], False),
        ("a>a:-1 a>z:1", ["a"], False),
        ("a>b:2 b>a:2 b>z:1", ["a", "b"], True),
        ("a>b:2 b>a:-2 b>z:1", ["a", "b"], True),
        ("a>b:0 b>c:84.43 c>b:57.95", ["b", "c"], True),
        ("a>b:400 b>a:300", ["a", "b"], False),
        ("a>b:0.7 a>c:0.3 b>c:0.1 b>a:0.9 c>a:0.3 c>b:0.7", ["a", "b", "c"], False),
        ("a>a:0.6 a>b:0.8 b>a:-0.8 b>b:0.6", ["a", "b"], False),
        ("a>b:1e200 b>c:1e200", ["c"], False),
    ],
)
def test_a_sum_that_diverges_names_its_nodes(edges, nodes, percent):
    graph = graph_of(edges)
    for ask in graph.look_through, graph.look_through_paths, lambda u: graph.look_through_many([u] * 50):
        with pytest.raises(DivergenceError, match=repr(nodes[0])) as raised:
            ask("a")
        assert raised.value.nodes == nodes
        assert ("scale=0.01" in str(raised.value)) == percent


def test_integrated_sums_fail_where_the_returns_cancel_the_start():
    graph = graph_of("a>a:-1 a>b:1 b>a:-1 b>b:1 a>z:1")  # Q squared is zero, and so is V[a, a]
    assert graph.look_through("a") == {"z": 0}
    with pytest.raises(DivergenceError):
        graph.look_through("a", integrated=True)
    with pytest.raises(DivergenceError):
        graph.owners("z", roots_only=False)


@pytest.mark.parametrize(
    ("edges", "group", "options", "expected"),
    [
        ("x>p:0.5 p>q:0.5 x>r:0.12", "x", {}, ""),
        ("x>p:0.5 p>q:0.5 x>r:0.12", "x", {"inclusive": True}, "pq"),
        ("x>p:0.3 y>p:0.3 p>q:0.3 x>q:0.3 q>x:0.9", "xyx", {}, "pq"),
        ("x>p:0.3 p>q:0.9 q>p:0.3", "x", {}, ""),
        ("x>p:0.3 x>p:0.3", "x", {}, "p"),
        ("x>p:0.6 x>q:0.6 q>r:0.6 r>p:-0.3", "x", {}, "qr"),
        ("x>p:0.17 y>p:0.28 z>p:0.05", "xyz", {}, ""),
        ("x>p:0.7 y>p:0.1", "xy", {"threshold": 0.8, "inclusive": True}, "p"),
    ],
)
def test_control(edges, group, options, expected):
    assert graph_of(edges).controlled_by(list(group), **options) == set(expected)


@pytest.mark.parametrize(
    ("ask", "error", "message"),
    [
        (lambda g: g.look_through("nobody"), NodeNotFoundError, "nobody"),
        (lambda g: g.look_through("a", via="nobody"), NodeNotFoundError, "nobody"),
        (lambda g: g.look_through("a", stop_at=["b", "nobody"]), NodeNotFoundError, r"stop_at\[1\]"),
        (lambda g: g.look_through("a", math.nan), InputError, "amount"),
        (lambda g: g.look_through("a", normalize=True), InputError, "'b'.*normalized"),
        (lambda g: g.look_through_many("a"), InputError, "sources"),
        (lambda g: g.look_through_paths("a", top=-1), InputError, "top"),
        (lambda g: g.owners("a", -0.1), InputError, "threshold"),
        (lambda g: g.controlled_by("a", "half"), InputError, "threshold"),
        (lambda g: g.pass_through("a", entries=["b"]), InputError, "component of 'a'"),
    ],
)
def test_bad_arguments(ask, error, message):
    graph = graph_of("a>b:1 b>c:0.1 b>d:0.2 b>e:-0.3")
    with pytest.raises(error, match=message):
        ask(graph)
    assert graph.look_through("a") == {"c": 0.1, "d": 0.2, "e": -0.3}


def test_nodes_without_edges():
    graph = reachdb.connect()
    assert len(graph.look_through_many([])) == len(graph.collapsed_graph()) == 0
    graph.add_node(1)
    assert graph.look_through(1) == graph.owners(1, roots_only=False) == {}
    assert list(graph.look_through_paths(1)) == list(graph.look_through_paths(1, 1)) == []
    assert len(graph.controlled_by(1)) == len(graph.pass_through(1)) == len(graph.collapsed_graph(1)) == 0


def rows_of(name, **options):
    with public_data(name).open(encoding="utf-8") as file:
        return list(csv.reader(file, **options))


def test_the_published_uk_leontief_inverse_and_multipliers():
    graph = graph_of([(u, v, float(w)) for u, v, w in rows_of("uk-io-2010/coefficients.csv")[1:]])
    multipliers = {product: float(value) for product, _, value in rows_of("uk-io-2010/multipliers.csv")[1:]}
    published = {(u, v): float(value) for u, v, value in rows_of("uk-io-2010/leontief.csv")[1:]}
    inverse, totals = Counter({(u, u): 1.0 for u in multipliers}), Counter(dict.fromkeys(multipliers, 1.0))
    table = graph.look_through_many([u for u in multipliers if u in graph], leaves_only=False)
    for u, v, weight in zip(*table.to_pydict().values(), strict=True):
        inverse[u, v] += weight
        totals[u] += weight
    assert max(abs(inverse[pair] - published.get(pair, 0)) for pair in {*inverse, *published}) < 1e-12
    assert totals == pytest.approx(multipliers, rel=0, abs=1e-12)


def test_the_singapore_stakes():
    owner, company = "JARDINE MATHESON HOLDINGS LIMITED", "DAIRY FARM INT'L HOLDINGS LIMITED"
    graph = reachdb.connect()
    graph.load(public_data("sgx-stakes.csv"), "owner", "owned", "pct")
    with pytest.raises(DivergenceError, match=r"JARDINE.*percent"):
        graph.look_through(owner)
    graph.load(public_data("sgx-stakes.csv"), "owner", "owned", "pct", replace=True, scale=0.01)
    assert graph.look_through(owner, integrated=True)[company] == pytest.approx(0.655092, abs=5e-7)
    assert graph.owners(company, 0.25, roots_only=False)[owner] == pytest.approx(0.655092, abs=5e-7)
    assert company in graph.controlled_by(owner)


def test_the_adventureworks_bill_of_materials():
    rows = rows_of("BillOfMaterials.csv", delimiter="\t")
    graph = graph_of([(int(row[1]), int(row[2]), float(row[7])) for row in rows if row[1] and not row[4]])
    needs = graph.look_through(749, leaves_only=False)
    assert (len(needs), needs[2]) == (74, 100)


def test_a_fund_within_a_fund_as_downloaded():
    graph = reachdb.connect()
    for fund in "SSAC", "NDIA":
        path = public_data(f"{fund}_holdings.csv")
        graph.load(path, fixed_source=fund, target="Ticker", weight="Weight (%)", scale=0.01)
    assert graph.look_through("SSAC", via="NDIA")["HDFCBANK"] == pytest.approx(0.0011319)
    assert graph.unexplained("NDIA") == pytest.approx({"NDIA": -0.0002})
