from pathlib import Path

import numpy as np
import pytest

from support import public_data, random_rows

FUNDS = "A>B:0.4 A>S1:0.6 B>S1:0.3 B>S2:0.7"
RING = "C1>C2:0.4 C2>C3:0.2 C3>C1:0.5 C1>L1:0.6 C2>L2:0.8 C3>L3:0.5"


@pytest.fixture
def weights(records):
    return lambda command: {row["node"]: row["weight"] for row in records(command)}


@pytest.mark.parametrize(
    ("edges", "arguments", "expected"),
    [
        (FUNDS, "A", {"S1": 0.72, "S2": 0.28}),
        (FUNDS, "A --amount 100 --top 1", {"S1": 72}),
        (FUNDS, "A --via B", {"S2": 0.28, "S1": 0.12}),
        (FUNDS, "A --stop-at B", {"S1": 0.6, "B": 0.4}),
        (FUNDS, "A --intermediate", {"S1": 0.72, "B": 0.4, "S2": 0.28}),
        (FUNDS, "S1", {}),
        (RING, "C1", {"L1": 5 / 8, "L2": 1 / 3, "L3": 1 / 24}),
        ("1>2:30 1>3:10", "1 --normalize", {2: 0.75, 3: 0.25}),
        ("M>S:0.8443 S>M:0.5795 S>D:0.7759", "M --integrated", {"D": 0.8443 * 0.7759}),
    ],
)
def test_holdings_largest_first(store, weights, edges, arguments, expected):
    store(edges)
    found = weights(f"look-through g.db {arguments}")
    assert found == pytest.approx(expected)
    assert list(found) == list(expected)


def test_the_remainder_is_shown_and_completes_the_amount(run, store, weights):
    store("A>B:0.5 A>x:0.4 B>x:0.5 B>y:0.3")
    said = run("look-through g.db A --amount 200").stderr
    assert "Unexplained remainder of 'A': 40 (20%)" in said
    assert "'B' (20)" in said
    lost = weights("look-through g.db A --amount 200 --unexplained")
    assert lost == pytest.approx({"A": 20, "B": 20})
    assert sum(weights("look-through g.db A --amount 200").values()) == pytest.approx(160)


@pytest.mark.parametrize("edges", [FUNDS, "A>leg:4 leg>screw:4", "A>x:0.1 A>y:0.2 A>z:0.7"])
def test_full_funds_and_quantities_have_no_remainder(run, store, edges):
    store(edges)
    assert run("look-through g.db A").stderr == ""


def test_every_source_agrees_with_dense_algebra(store, records):
    edges = random_rows(5, 90, 150, weights=[0.05, 0.1, 0.15])
    store(edges)
    size = max(max(u, v) for u, v, _ in edges) + 1
    matrix, found = np.zeros((2, size, size))
    for u, v, weight in edges:
        matrix[u, v] += weight
    expected = np.linalg.inv(np.eye(size) - matrix) - np.eye(size)
    for row in records("look-through g.db --all --intermediate"):
        found[row["source"], row["node"]] += row["weight"]
    assert found == pytest.approx(expected, abs=1e-12)
    largest = {
        row["source"]: row["weight"] for row in records("look-through g.db --all --intermediate --top 1")
    }
    assert largest == pytest.approx({u: expected[u].max() for u, _, _ in edges})


def test_sources_from_a_file_are_each_answered_once_in_order(store, records, run):
    store(FUNDS)
    Path("funds.txt").write_text("B\r\n\r\n A\r\nB\r\n", encoding="utf-16")
    expected = records("look-through g.db B A")
    assert [row["source"] for row in expected] == ["B", "B", "A", "A"]
    assert records("look-through g.db --sources funds.txt") == expected
    assert records("look-through g.db --sources -", "B\nA") == expected
    for flag, header in ("", "source"), ("--unexplained", "source"), ("--paths", "weight"):
        assert run(f"look-through g.db --sources - {flag}", "").stdout.startswith(header)


def test_paths_add_up_and_mark_where_they_cross_a_component(store, records):
    store(f"F>C1:0.5 F>L1:0.5 {RING}")
    assert records("look-through g.db F --paths --target L1 --amount 16") == [
        {"weight": 8, "nodes": ["F", "L1"], "cycles_at": []},
        {"weight": pytest.approx(5), "nodes": ["F", "C1", "L1"], "cycles_at": ["C1"]},
    ]
    assert sum(row["weight"] for row in records("look-through g.db F --paths")) == pytest.approx(1)
    assert len(records("look-through g.db F --paths --top 3")) == 3


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("", 2, "Name the sources"),
        ("b --all", 2, "Name the sources"),
        ("b --target z", 2, "--paths"),
        ("b --paths --via z", 2, "not both"),
        ("b nobody", 1, "Node 'nobody' is not in the graph"),
        ("--sources missing.txt", 1, "missing.txt: No such file"),
        ("b --amount nan", 1, "must be finite"),
        ("a", 1, "no finite value"),
        ("a --paths", 1, "no finite value"),
    ],
)
def test_mistakes_print_no_rows(run, store, arguments, code, message):
    store("a>a:1 a>z:1 b>z:1")
    result = run(f"look-through g.db {arguments}", code=code)
    assert message in result.stderr
    assert result.stdout == ""


def test_owners(run, store, weights):
    store("u>A:0.5 v>B:0.5 A>B:0.5 B>A:0.5")
    assert weights("owners g.db A") == pytest.approx({"u": 2 / 3, "v": 1 / 3})
    assert list(weights("owners g.db A --threshold 0.4")) == ["u"]
    assert weights("owners g.db A --intermediate")["B"] == pytest.approx(0.5)
    assert weights("owners g.db A --intermediate --plain")["B"] == pytest.approx(2 / 3)
    assert "--intermediate" in run("owners g.db u").stderr


def test_control(store, rows):
    store("x>p:0.5 p>q:0.5 x>r:0.12 y>r:0.4")
    assert rows("controlled-by g.db x") == []
    assert rows("controlled-by g.db x --inclusive") == ["p", "q"]
    assert rows("controlled-by g.db x y") == ["r"]
    assert rows("controlled-by g.db x --threshold 0.1 --count") == ["3"]


def test_a_holding_through_a_fund_from_two_raw_exports(run, weights):
    for fund in "SSAC", "NDIA":
        file = str(public_data(f"{fund}_holdings.csv"))
        flags = ["--fixed-source", fund, "--target", "Ticker", "--weight", "Weight (%)", "--scale", "0.01"]
        run(["load", "g.db", file, *flags])
    assert weights("look-through g.db SSAC --via NDIA")["HDFCBANK"] == pytest.approx(0.0011319)
