"""The commands on paths and structure, against networkx and known answers."""

import math
import uuid
from itertools import groupby, islice

import duckdb
import networkx as nx
import pytest

from support import oracle_of, random_rows

TOWNS = "a>b:1 b>c:1 a>c:5 c>d:2 c>d:7"


@pytest.fixture
def oracle(store):
    edges = random_rows(8, 60, 90)
    store(edges)
    return oracle_of(edges)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("a d", ["0,a,,0", "1,b,1,1", "2,c,1,2", "3,d,2,4"]),
        ("a a", ["0,a,,0"]),
        ("a d --hops", ["0,a,,0", "1,c,5,5", "2,d,2,7"]),
        ("a c --longest", ["0,a,,0", "1,c,5,5"]),
        ("a c --longest --hops", ["0,a,,0", "1,b,1,1", "2,c,1,2"]),
        ("b --longest", ["0,b,,0", "1,c,1,1", "2,d,7,8"]),
        ("--longest", ["0,a,,0", "1,c,5,5", "2,d,7,12"]),
    ],
)
def test_a_path_has_a_row_for_each_step(store, rows, arguments, expected):
    store(TOWNS)
    assert rows(f"path g.db {arguments}") == expected


def test_the_k_shortest_paths(store, records):
    edges = random_rows(2, 12, 50)
    store(edges)
    oracle, (u, v, _) = oracle_of(edges), edges[0]
    for flag, column, weight in ("", "distance", "weight"), ("--hops", "hops", None):
        paths = list(islice(nx.shortest_simple_paths(oracle, u, v, weight), 8))
        found = records(f"path g.db {u} {v} -k 8 {flag}")
        lengths = [nx.path_weight(oracle, path, weight) if weight else len(path) - 1 for path in paths]
        assert len(found) == 8
        assert [row[column] for row in found] == lengths
        assert all(row["distance"] == nx.path_weight(oracle, row["nodes"], "weight") for row in found)


@pytest.mark.parametrize(
    ("flags", "weight", "cutoff"), [("", "weight", None), ("--hops --cutoff 2", lambda *_: 1, 2)]
)
def test_distances_from_all_sources(oracle, records, flags, weight, cutoff):
    expected = nx.all_pairs_dijkstra_path_length(oracle, cutoff, weight)
    found = [tuple(row.values()) for row in records(f"distances g.db --all {flags}")]
    assert sorted(found) == sorted((u, *item) for u, lengths in expected for item in lengths.items())


def test_distances_to_targets_show_what_cannot_be_reached(store, rows):
    store(TOWNS)
    assert rows("distances g.db b a --target d --target a") == ["b,d,3", "b,a,inf", "a,d,4", "a,a,0"]
    assert rows("distances g.db b a --target d --target a --cutoff 3") == ["b,d,3", "a,a,0"]


def test_path_counts_are_exact_at_any_size(store, rows, records):
    store([(3 * i + a, 3 * i + b, 1.0) for i in range(15_000) for a, b in [(0, 1), (0, 2), (1, 3), (2, 3)]])
    assert records("count-paths g.db 0 9") == [{"count": 8}]
    assert rows("count-paths g.db 0 390") == [str(2**130)]
    (digits,) = rows("count-paths g.db 0 45000")
    assert (len(digits), int(digits[-9:])) == (math.ceil(15_000 * math.log10(2)), pow(2, 15_000, 10**9))
    assert rows("count-paths g.db 0 9 --length 5") == ["0"]


def test_sets_of_nodes(oracle, rows):
    u = max(oracle, key=lambda node: len(nx.descendants(oracle, node)))
    v = max(nx.descendants(oracle, u))
    near = nx.single_source_shortest_path_length(oracle, u, 2).keys() - {u}
    on_the_way = (nx.descendants(oracle, u) & nx.ancestors(oracle, v)) | {u, v}
    for command, expected in {
        f"descendants g.db {u}": nx.descendants(oracle, u),
        f"descendants g.db {u} --max-hops 2": near,
        f"ancestors g.db {v}": nx.ancestors(oracle, v),
        f"ancestors g.db {v} --max-hops 1": set(oracle.pred[v]) - {v},
        f"between g.db {u} {v}": on_the_way,
    }.items():
        assert rows(command) == list(map(str, sorted(expected)))
        assert rows(f"{command} --count") == [str(len(expected))]


@pytest.mark.parametrize(
    ("flag", "find"), [("", nx.strongly_connected_components), ("--weak", nx.weakly_connected_components)]
)
def test_components(oracle, records, rows, flag, find):
    def groups(flags):
        found = groupby(
            records(f"components g.db {flag} {flags}"), lambda row: (row["component"], row["size"])
        )
        return sorted((size, [row["node"] for row in members]) for (_, size), members in found)

    expected = sorted((len(nodes), sorted(nodes)) for nodes in find(oracle))
    assert groups("") == expected
    assert groups("--min-size 3") == [group for group in expected if group[0] >= 3]
    assert groups(f"--of {expected[-1][1][-1]}") == expected[-1:]
    assert rows(f"components g.db {flag} --count") == [str(len(expected))]


def test_toposort(store, rows):
    edges = random_rows(4, 30, 50, acyclic=True)
    store(edges)
    generations = enumerate(nx.topological_generations(oracle_of(edges)))
    assert rows("toposort g.db") == [
        f"{depth},{node}" for depth, nodes in generations for node in sorted(nodes)
    ]


@pytest.mark.parametrize(
    ("command", "code", "message"),
    [
        ("path g.db 3 1", 1, "No path leads from 3 to 1"),
        ("path g.db 1 9", 1, "Node 9 is not in the graph"),
        ("path g.db 1 01", 1, "whose keys are integers"),
        ("path g.db 1 3", 1, "negative total weight"),
        ("path g.db 1", 2, "SOURCE and a TARGET"),
        ("path g.db 1 3 -k 0", 2, "-k"),
        ("path g.db 1 3 -k 2 --longest", 2, "--longest or -k"),
        ("path g.db --longest", 1, "1 -> 2"),
        ("toposort g.db", 1, "1 -> 2"),
        ("count-paths g.db 1 3", 1, "--length"),
        ("components g.db --of 9", 1, "Node 9 is not in the graph"),
        ("distances g.db 3 --target 9", 1, "Node 9 is not in the graph"),
        ("descendants g.db 1 --max-hops -1", 2, "--max-hops"),
    ],
)
def test_mistakes(run, store, command, code, message):
    store("1>2:1 2>1:-2 2>3")
    result = run(command, code=code)
    assert message in result.stderr
    assert result.stdout == ""


@pytest.mark.parametrize(
    "command",
    [
        "components",
        "toposort",
        "path --longest",
        "distances --all",
        "look-through --all",
        "cycles --max-length 3",
    ],
)
def test_an_empty_graph_has_no_rows(run, rows, command):
    run("load g.db", "source,target\n")
    assert rows(f"{command} g.db") == []


def test_uuid_keys_are_text_in_every_answer(records):
    a, b = (str(uuid.UUID(int=number)) for number in (1, 2))
    with duckdb.connect("g.db") as connection:
        connection.execute("CREATE TABLE edges AS SELECT ?::UUID AS source, ?::UUID AS target", [a, b])
    assert records(f"path g.db {a} {b} -k 1")[0]["nodes"] == [a, b]
    assert records(f"look-through g.db {a} --paths")[0]["nodes"] == [a, b]
    assert records(f"components g.db --of {b}")[0]["node"] == b
    assert records(f"distances g.db {a} --target {b}") == [{"source": a, "node": b, "distance": 1}]
    assert records(f"owners g.db {b}") == [{"node": a, "weight": 1}]
    assert [row["node"] for row in records("toposort g.db")] == [a, b]
