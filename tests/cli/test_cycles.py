import json
import math
import re
import signal
from collections import Counter
from itertools import permutations

import networkx as nx
import pyarrow.parquet as pq
import pytest

from support import oracle_of, random_rows

TRADES = """from,to,amount,at,tick
a,b,100,2024-01-01,1
b,c,95,2024-01-03,3
c,a,90,2024-01-06,6
b,a,10,2024-01-02,2
c,c,5,2024-01-02,2
"""


def complete(count):
    return [(u, v, 1.0) for u, v in permutations(range(count), 2)]


@pytest.fixture
def cycles(run):
    def cycles(flags):
        lines = run(f"cycles g.db --format jsonl {flags}").stdout.splitlines()
        return sorted(json.loads(line)["nodes"] for line in lines)

    return cycles


def test_lists_and_counts_agree_with_networkx(cycles, rows, store):
    edges = random_rows(3, 12, 40)
    store(edges)
    expected = [cycle for cycle in nx.simple_cycles(oracle_of(edges), 5) if len(cycle) > 1]
    rotated = [cycle[cycle.index(min(cycle)) :] + cycle[: cycle.index(min(cycle))] for cycle in expected]
    assert cycles("--min-length 2 --max-length 5") == sorted(rotated)

    lengths = Counter(map(len, expected))
    command = "cycles g.db --min-length 2 --max-length 5"
    assert rows(f"{command} --count") == [f"{length},{lengths[length]}" for length in range(2, 6)]
    assert rows(f"{command} --estimate") == rows(f"{command} --count")

    visits = Counter(node for cycle in expected for node in cycle)
    ranked = [f"{node},{visits[node]}" for node in sorted(visits, key=lambda node: (-visits[node], node))]
    assert rows(f"{command} --by-node") == ranked
    assert rows(f"{command} --by-node --limit 2") == ranked[:2]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("", "ab abc c"),
        ("--through c", "abc c"),
        ("--through-edge b a", "ab"),
        ("--min-weight 50", "abc"),
        ("--min-length 2 --min-ratio 0.8 --max-ratio 1.2", "abc"),
        ("--min-length 2 --time at --window 5d", "ab abc"),
        ("--min-length 2 --time at --window '119 hours'", "ab"),
        ("--min-length 2 --time tick --window 4.5", "ab"),
        ("--min-length 2 --time tick --window 5", "ab abc"),
    ],
)
def test_filters(run, cycles, flags, expected):
    run("load g.db --time at", TRADES)
    assert cycles(f"--max-length 3 {flags}") == list(map(list, expected.split()))


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        ("", 2, "Missing option '--max-length'"),
        ("--max-length 0", 2, "--max-length"),
        ("--max-length 99999", 1, "--max-length must be at most"),
        ("--max-length 2 --min-length 3", 1, "--min-length, 3, must not be more than --max-length"),
        ("--max-length 3 --count --by-node", 2, "--count or --by-node"),
        ("--max-length 3 --count --limit 3", 2, "--limit or --count"),
        ("--max-length 3 --through min_length", 1, "Node 'min_length' is not"),
        ("--max-length 3 --through-edge a c", 1, "no edge from 'a' to 'c'"),
        ("--max-length 3 --time when", 1, 'no time column "when"'),
        ("--max-length 3 --window 2d", 1, "--time"),
        ("--max-length 3 --time at --window 2", 1, "a duration such as"),
        ("--max-length 3 --time at --window 2months", 1, "a duration such as"),
        ("--max-length 3 --time tick --window 2d", 1, "a number in the same unit"),
    ],
)
def test_mistakes_name_the_flag(run, flags, code, message):
    run("load g.db --time at", TRADES)
    result = run(f"cycles g.db {flags}", code=code)
    assert message in result.stderr
    assert result.stdout == ""


def test_a_limit_ends_a_search_that_would_take_years(run, store):
    store(complete(30))
    run("cycles g.db --max-length 14 --limit 5000 -o cycles.parquet")
    found = pq.read_table("cycles.parquet")
    assert found.column_names == ["length", "nodes", "min_weight"]
    assert len({tuple(nodes) for nodes in found["nodes"].to_pylist()}) == len(found) == 5000


def test_no_cycles_still_gives_the_columns(run, store):
    store("a>b")
    assert run("cycles g.db --max-length 3").stdout == "length,nodes,min_weight\n"
    assert run("cycles g.db --max-length 3 --by-node").stdout == "node,cycles\n"


def test_a_long_search_shows_its_estimate_and_progress_and_obeys_ctrl_c(store, terminal):
    store(complete(30))
    screen = terminal("cycles g.db --max-length 10 --count")
    announced = re.search(r"Expect about ([\d,]+) cycles", screen.wait_for("Ctrl-C stops"))[1]
    total = sum(math.perm(30, length) // length for length in range(2, 11))
    assert int(announced.replace(",", "")) == pytest.approx(total, rel=0.2)
    screen.wait_for("Finding cycles")
    screen.process.send_signal(signal.SIGINT)
    assert screen.finish(code=130).endswith("Interrupted.\n")
