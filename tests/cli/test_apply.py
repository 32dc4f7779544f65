import json
import os
import random
import signal
from pathlib import Path

import duckdb
import pytest

from support import run_sql


def edges():
    with duckdb.connect("g.db", read_only=True) as connection:
        return connection.sql("FROM edges ORDER BY ALL").fetchall()


def acknowledged(result):
    return [tuple(json.loads(line).values()) for line in result.stdout.splitlines()]


@pytest.mark.parametrize(
    "text",
    [
        "add,a,b\nadd,b,c,2\nadd,c,d,3\nset,a,b,0.5\nremove,c,d\n",
        "op,source,target,weight\nadd,a,b,0.5\nadd,b,c,2",
        "\ufeff# today\r\nOp;From;To;Amount\r\n\r\nADD; a ;b;.5\r\n;;;\r\n# more\r\nadd;b;c;2e0\r\n",
        'weight\tdst\tsrc\taction\n0.5\tb\ta\tadd\n2\t"c"\tb\tadd\n',
        '{"op":"add","source":"a","target":"b","weight":0.5}\n\n{"to":"c","from":"b","op":"add","w":"2"}\n',
    ],
)
def test_streams_as_people_write_them(run, text):
    run("apply g.db -", text)
    assert edges() == [("a", "b", 0.5), ("b", "c", 2)]


def test_a_random_stream_ends_as_its_model_does(run):
    rng, model, lines = random.Random(1), {}, []
    for _ in range(600):
        pair, weight = (rng.randrange(12), rng.randrange(12)), rng.randrange(9)
        op = rng.choice(["add", "set", "remove"]) if model.get(pair) else "add"
        old = model.get(pair, [])
        model[pair] = {"add": [*old, weight], "set": [weight] * len(old), "remove": []}[op]
        lines.append(f"{op},{pair[0]},{pair[1]},{weight}\n")
    Path("ops.csv").write_text("".join(lines))
    result = run("apply g.db ops.csv --batch-size 250 --max-wait 0")
    assert acknowledged(result) == [(250, 250, 250), (250, 500, 500), (100, 600, 600)]
    assert edges() == sorted((*pair, weight) for pair, weights in model.items() for weight in weights)
    assert "ok" in run("check g.db").stdout


def test_nodes_come_and_go(run, rows, store):
    store("a>b b>c")
    run("apply g.db -", "add-node,z\nremove_node,b\n")
    assert edges() == []
    assert rows("path g.db z z") == ["0,z,,0"]
    run("descendants g.db b", code=1)


@pytest.mark.parametrize(
    ("flags", "text", "expected"),
    [
        ("", "add,1,-2\n", (1, -2)),
        ("", "add,1,007\n", ("1", "007")),
        ("", f"add,1,{2**63}\n", ("1", str(2**63))),
        ("--key-type text", "add,1,2\n", ("1", "2")),
        ("", '{"op":"add","source":"1","target":"2"}', ("1", "2")),
        ("", '{"op":"add","source":9007199254740993,"target":2}', (9007199254740993, 2)),
        ("", 'add,"two\nlines","\'; DROP TABLE edges; --"', ("two\nlines", "'; DROP TABLE edges; --")),
        ("", 'source,target,op\n#1,5" pipe,add\n', ("#1", '5" pipe')),
    ],
)
def test_keys_stay_as_written(run, flags, text, expected):
    run(f"apply g.db - {flags}", text)
    assert edges() == [(*expected, 1)]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("move,1,2", "There is no op 'move'"),
        (",1,2", "The op is missing"),
        ("remove,1", "remove needs a target"),
        ("set,1,2", "set needs a weight"),
        ("remove-node,1,2", "remove-node takes no target"),
        ("add,1,2,nan", "'nan' is not a plain finite number"),
        ("add,1,2,1e999", "must be finite"),
        ("add,1,2,1,5", "5 fields"),
        ("add,1,x", "'x' is not a plain integer"),
        (f"add,1,{2**63}", "64 bits"),
        ("set,2,1,5", "no edge from 2 to 1"),
        ("remove,1,99", "Node 99 is not in the graph"),
        ('add,"1', "not CSV"),
        ("add,1,\udcff", "not UTF-8"),
        pytest.param("add,1," + "2" * 70_000, "key is longer than the limit", id="long key"),
        pytest.param("x" * 5_000_000, "line is longer than the limit", id="long line"),
    ],
)
def test_a_bad_line_is_named_and_undoes_its_batch_alone(run, line, message):
    text = f"add,1,2\nadd,2,3\nadd,3,4\n{line}\n".encode(errors="surrogateescape")
    result = run("apply g.db - --batch-size 2", text, code=1)
    assert "standard input, line 4: " in result.stderr
    assert message in result.stderr
    assert "--after-line 2" in result.stderr
    assert acknowledged(result) == [(2, 2, 2)]
    assert edges() == [(1, 2, 1), (2, 3, 1)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("op,source,target,wieght\nadd,a,b,2\n", "no field 'wieght'"),
        ("op,source,from\n", "Two fields give the source"),
        ("source,target\na,b\n", "The ops are add, set, remove"),
        ('[{"op": "add", "source": 1, "target": 2}]', "one JSON object"),
        ('{"op": "add", "source": 1.5, "target": 2}', "1.5 cannot be a node"),
        ('{"op": "add", "source": true, "target": 2}', "true cannot be a node"),
        ('{"op": "add", "source": 1, "target": 2, "weight": NaN}', "not a plain finite number"),
    ],
)
def test_a_stream_that_starts_badly_leaves_no_file(run, text, message):
    said = run("apply g.db -", text, code=1).stderr
    assert message in said
    assert "Nothing was applied" in said
    assert os.listdir() == []


def test_a_missing_stream_leaves_no_file(run):
    assert "ops.csv: No such file" in run("apply g.db ops.csv", code=1).stderr
    assert os.listdir() == []


def test_resuming_keeps_the_header_and_repeats_nothing(run):
    run("apply g.db -", "op,target,source\nadd,2,1\n")
    result = run("apply g.db - --after-line 2", "op,target,source\nadd,2,1\nadd,3,2\n")
    assert acknowledged(result) == [(1, 1, 3)]
    assert edges() == [(1, 2, 1), (2, 3, 1)]


@pytest.mark.parametrize("flag", ["", "--journal"])
def test_a_pause_commits_and_what_was_acknowledged_survives_a_kill(start, rows, flag):
    process = start(f"apply g.db - --max-wait 0.01 {flag}")
    for number, text in enumerate(["add,a,b\n\nadd,b", ",c\nadd,c,"], 1):
        process.stdin.write(text)
        process.stdin.flush()
        assert json.loads(process.stdout.readline())["total"] == number
    process.send_signal(signal.SIGKILL)
    process.wait()
    assert (len(run_sql("g.db", "FROM edges")) < 2) == bool(flag)
    assert rows("sql g.db 'FROM edges ORDER BY ALL'") == ["a,b,1", "b,c,1"]


@pytest.mark.parametrize(("last", "code"), [("", 0), ("remove,x,y", 1)])
def test_a_journal_is_folded_and_removed_however_the_stream_ends(run, tmp_path, last, code):
    run("apply g.db - --journal --batch-size 1", f"add,a,b\nadd,b,c\nset,a,b,4\n{last}", code)
    assert run_sql("g.db", "FROM edges ORDER BY ALL") == [("a", "b", 4), ("b", "c", 1)]
    assert [file.name for file in tmp_path.iterdir()] == ["g.db"]


def test_a_table_that_cannot_have_a_journal_names_the_flag(run):
    run_sql("g.db", "CREATE TABLE edges (source TEXT, target TEXT, weight DOUBLE CHECK (weight > 0))")
    assert "Leave out --journal." in run("apply g.db - --journal", "add,a,b", 1).stderr


@pytest.mark.parametrize(
    "feed",
    [
        "op,source,target,weight,id\nadd,a,b,2,7\nadd,a,b,2,8\nadd,a,b,2,9\nset,a,b,5,8\nremove,a,b,,7\n",
        """{"op": "add", "source": "a", "target": "b", "weight": 2, "id": 7}
           {"op": "add", "source": "a", "target": "b", "weight": 2, "columns": {"id": 8}}
           {"op": "add", "source": "a", "target": "b", "weight": 2, "id": 9}
           {"op": "set", "source": "a", "target": "b", "weight": 5, "where": {"id": 8}}
           {"op": "remove", "source": "a", "target": "b", "id": [6, 7]}""",
    ],
)
def test_further_fields_are_the_columns_of_a_row(run, feed):
    run_sql("g.db", "CREATE TABLE edges (id INT, source TEXT, target TEXT, weight DOUBLE)")
    run("apply g.db -", input=feed)
    assert run("rows g.db a b").stdout.split() == ["id,source,target,weight", "8,a,b,5", "9,a,b,2"]
    run("apply g.db -", input="add,b,a,9")
    ring = run("cycle-rows g.db --max-length 2 --through-row id=9").stdout.split()
    assert ring[1:] == ["0,0,9,a,b,2", "0,1,,b,a,9"]
