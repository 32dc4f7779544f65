import json

import pytest

import reachdb
from support import run_sql


def changes(result):
    records = map(json.loads, result.stdout.splitlines())
    return [(one["line"], one["added"], one["removed"]) for one in records if "watch" in one]


@pytest.mark.parametrize(
    ("query", "added", "removed"),
    [
        ("descendants c --max-hops 1", [["a"]], []),
        ("ancestors a --avoid b", [["c"]], []),
        ("distances c --hops", [["a", 1], ["b", 2], ["d", 3]], []),
        ("distances_from c --cutoff 0.6", [["a", 0.5]], []),
        ("look-through c --stop-at b --amount 8", [["b", 2]], []),
        ("owners a --threshold 0.3 --intermediate", [["c", 0.5]], []),
        ("has-path c a", [[True]], [[False]]),
        ("distance c b", [[1]], [[None]]),
        ("cycles --max-length 3 --through-edge a b", [[["a", "b", "c"]]], []),
    ],
)
def test_each_query_is_written_as_its_command(run, store, query, added, removed):
    store("a>b:0.5 b>c:0.5 b>d:0.5")
    result = run(["apply", "g.db", "-", "--batch-size", "1", "--watch", query], "add,x,y\nadd,c,a,0.5\n")
    assert changes(result) == [(2, added, removed)]


@pytest.mark.parametrize("keys", [("1", "2"), ("1", "b")])
def test_in_a_new_graph_a_watch_waits_for_its_node(run, rows, keys):
    result = run(
        "apply g.db - --batch-size 1 --watch 'descendants 1' --log told",
        f"add,{','.join(keys)}\nremove-node,1",
    )
    node = 2 if keys[1] == "2" else "b"
    assert changes(result) == [(1, [[node]], []), (2, [], [[node]])]
    assert "no answer yet" in result.stderr
    assert "not in the graph" in json.loads(result.stdout.splitlines()[-2])["error"]
    assert rows("sql g.db 'SELECT change FROM told'") == ["defined", "added", "removed", "undefined"]


@pytest.mark.parametrize("journal", ["", "--journal"])
def test_a_window_follows_the_latest_time_and_takes_its_rings_with_it(run, journal):
    run_sql("g.db", "CREATE TABLE edges (source BIGINT, target BIGINT, weight DOUBLE, seen DATE)")
    days = [(1, 2, 10), (2, 1, 12), (3, 4, 1), (5, 6, 17), (5, 6, 18)]
    feed = "op,source,target,seen\n" + "".join(f"add,{u},{v},2024-03-{day:02}\n" for u, v, day in days)
    watch = "--watch 'cycles --max-length 3 --time seen --window 2d'"
    result = run(f"apply g.db - --batch-size 1 --expire seen 1w --drop-nodes {watch} {journal}", feed)
    assert changes(result) == [(3, [[[1, 2]]], []), (6, [], [[[1, 2]]])]
    receipts = [one for one in map(json.loads, result.stdout.splitlines()) if "committed" in one]
    assert [one["expired"] for one in receipts] == [0, 0, 1, 0, 1]
    with reachdb.connect("g.db") as graph:
        assert (sorted(graph), graph.stats()["edges"]) == ([1, 2, 5, 6], 3)


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        ("--watch 'path 1 2'", 2, "Begin with one of descendants"),
        ("--watch ''", 2, "Begin with"),
        ("--watch 'owners \"1'", 2, "No closing quotation"),
        ("--watch 'has-path 1'", 2, "TARGET"),
        ("--watch 'descendants 1 --cutoff 3'", 2, "--cutoff"),
        ("--watch 'cycles --max-length 3 --through 1 --through-edge 1 2'", 2, "not both"),
        ("--watch 'descendants x'", 1, "integer keys"),
        ("--watch 'cycles --max-length 3 --time seen'", 1, "no time column"),
        ("--log told", 2, "--log goes with --watch"),
        ("--drop-nodes", 2, "--drop-nodes goes with --expire"),
        ("--expire seen 7", 1, "no time column"),
        ("--expire weight 7d", 1, "a number"),
        ("--expire weight -1", 1, "window"),
        ("--expire source 7", 1, "no time"),
    ],
)
def test_a_bad_watch_or_window_applies_nothing(run, store, flags, code, message):
    store([(1, 2)])
    assert message in run(f"apply g.db - {flags}", "add,2,3\n", code=code).stderr
    with reachdb.connect("g.db") as graph:
        assert 3 not in graph
