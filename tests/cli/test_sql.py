import json
import os
import signal
from pathlib import Path

import duckdb
import pytest

from reachdb.cli.prompt import converse

ENDLESS = "SELECT sum(hash(range)) FROM range(1_000_000_000_000);"


@pytest.fixture(autouse=True)
def chain(in_empty_folder, store):
    store("a>b:1 b>c:2")


def test_a_query_is_an_argument_or_comes_on_standard_input(run):
    query = "SELECT distance('a', node) AS km FROM descendants('a') ORDER BY km"
    assert run(["sql", "g.db", query]).stdout == "km\n1\n3\n"
    assert run("sql g.db", f"\ufeff-- nearest first\n{query};\n").stdout == "km\n1\n3\n"
    assert run(["sql", "g.db", f"-- nearest first\n{query}"]).stdout == "km\n1\n3\n"
    assert run("sql g.db -", query.encode("utf-16")).stdout == "km\n1\n3\n"


def test_a_script_gives_its_last_rows_and_says_if_others_are_dropped(run):
    result = run("sql g.db", "CREATE TEMP TABLE t AS SELECT 7 AS n; FROM t")
    assert (result.stdout, result.stderr) == ("n\n7\n", "")
    assert "last statement alone" in run("sql g.db", "SELECT 1; SELECT 2").stderr
    assert run("sql g.db", "CREATE TEMP TABLE t (n INT)").output == ""


def test_writing_takes_a_flag_and_the_graph_follows(run, rows):
    statement = "INSERT INTO edges VALUES ('c', 'd', 4)"
    assert "--write" in run("sql g.db", statement, code=1).stderr
    assert rows("sql g.db --write", statement) == ["1"]
    assert rows("path g.db a d")[-1] == "3,d,4,7"
    run("sql g.db --write", "DELETE FROM edges; INSERT INTO edges VALUES ('x', NULL, 1)", code=1)
    assert rows("sql g.db", "SELECT count(*) FROM edges") == ["3"]


@pytest.mark.parametrize(
    ("query", "code", "message"),
    [
        ("SELEC 1", 1, "syntax error"),
        ("FROM nowhere", 1, "nowhere"),
        ("-- nothing", 1, "no statement"),
        (" \n", 2, "no QUERY"),
        (b"SELECT '\xff'", 1, "not UTF-8"),
    ],
)
def test_mistakes(run, query, code, message):
    assert message in run("sql g.db", query, code=code).stderr


@pytest.mark.parametrize(
    ("value", "in_csv", "in_json"),
    [
        ("NULL", "", None),
        ("''", '""', ""),
        ("true", "true", True),
        ("0.1::DOUBLE + 0.2", "0.30000000000000004", 0.1 + 0.2),
        ("'-inf'::DOUBLE", "-inf", "-inf"),
        ("1.50", "1.50", 1.5),
        (f"{10**30}::HUGEINT", str(10**30), 10**30),
        ("DATE '2024-02-29'", "2024-02-29", "2024-02-29"),
        ("TIMESTAMP '2024-02-29 12:00:00'", "2024-02-29 12:00:00", "2024-02-29 12:00:00"),
        ("'infinity'::DATE", "infinity", "infinity"),
        ("'-infinity'::TIMESTAMPTZ", "-infinity", "-infinity"),
        (
            "[{'t': 'infinity'::TIMESTAMP}, NULL]",
            '"[{""t"": ""infinity""}, null]"',
            [{"t": "infinity"}, None],
        ),
        ("[NULL, TIME '10:00']::TIME[2]", '"[null, ""10:00:00""]"', [None, "10:00:00"]),
        ("MAP {1: 2}", '"[[1, 2]]"', [[1, 2]]),
        ("INTERVAL 90 MINUTES", "0 months 0 days 5400 seconds", "0 months 0 days 5400 seconds"),
        ("'ab'::BLOB", "\\x6162", "\\x6162"),
        ("'x'::ENUM('x', 'y')", "x", "x"),
        ("[[1, NULL], []]", '"[[1, null], []]"', [[1, None], []]),
        ("{'k': ['v']}", '"{""k"": [""v""]}"', {"k": ["v"]}),
    ],
)
def test_values_of_every_kind(run, value, in_csv, in_json):
    query = f"SELECT {value} AS v"
    assert run("sql g.db", query).stdout == f"v\n{in_csv}\n"
    assert json.loads(run("sql g.db --format json", query).stdout) == [{"v": in_json}]


def test_columns_of_one_name_are_all_kept(records):
    assert records("sql g.db", "SELECT 1 AS a, 2 AS a, 3 AS a_1") == [{"a": 1, "a_2": 2, "a_1": 3}]


def test_advice_names_the_command_that_has_the_flag(run, store):
    store("c>a")
    assert "reachdb count-paths --length" in run("sql g.db", "SELECT count_paths('a', 'c')", code=1).stderr


def test_a_plan_keeps_its_lines(run):
    plan = run("sql g.db --format table", "EXPLAIN FROM edges").stdout
    assert len(plan.splitlines()) > 2
    assert "\\n" not in plan


def test_the_prompt_outlives_errors_and_ctrl_c_and_remembers(terminal):
    screen = terminal("sql g.db")
    for typed, shown in [
        (".help\n", "look_through"),
        ("SELEC 1;\n", "syntax error"),
        ("SELECT 'x;\ny' AS text, -- not yet;\ndistance('a', 'c') AS km; -- now\n", "x;\\ny   3"),
        (".tables\n", "edges"),
    ]:
        screen.wait_for("reachdb> ")
        screen.type(typed)
        screen.wait_for(shown)
    screen.wait_for("reachdb> ")
    screen.type(f"{ENDLESS}\n")
    screen.wait_for("Working")
    screen.process.send_signal(signal.SIGINT)
    screen.wait_for("reachdb> ")
    screen.type("SELECT 6 * 7007;\n")
    screen.wait_for("42042")
    screen.wait_for("reachdb> ")
    screen.type("\x04")
    screen.finish()
    assert Path("state/reachdb/history").stat().st_mode & 0o777 == 0o600

    screen = terminal("sql g.db")
    screen.wait_for("reachdb> ")
    screen.type("\x1b[A\n")
    screen.wait_for("42042")
    screen.wait_for("reachdb> ")
    screen.process.terminate()
    screen.type("\n")  # Python's readline overlooks a signal that comes just before it starts to wait
    screen.finish(code=130)


def test_published_macros_work_in_plain_duckdb(run):
    run("publish g.db")
    with duckdb.connect("g.db", read_only=True) as connection:
        assert connection.sql("SELECT has_path('a', 'c'), has_path('c', 'a')").fetchall() == [(True, False)]


@pytest.mark.parametrize("command", ["publish", "sql --write", "serve"])
def test_no_database_is_created(run, command):
    assert "no database at other.db" in run(f"{command} other.db", "SELECT 1", code=1).stderr
    assert os.listdir() == ["g.db"]


def test_history_is_kept_where_readline_cannot_append(monkeypatch, tmp_path):
    readline = pytest.importorskip("readline")
    monkeypatch.delattr(readline, "append_history_file", raising=False)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))

    def typing(_):
        readline.add_history("SELECT 7;")
        return ".quit"

    monkeypatch.setattr("builtins.input", typing)
    converse(print, "g.db")
    assert "SELECT" in (tmp_path / "reachdb" / "history").read_text()


def test_several_graphs_each_with_its_prefix(run, rows, store):
    store("1>2:7", table="rails")
    store("x>y:2", table="funds")
    both = "sql g.db --graph r_=rails --graph f_=funds"
    asked = "SELECT r_distance(1, 2), f_distance('x', 'y')"
    assert rows(both, asked) == ["7,2"]
    assert rows(f"{both} --write", f"UPDATE rails SET weight = 8; UPDATE funds SET weight = 3; {asked}") == [
        "8,3"
    ]
    assert rows(both, asked) == ["8,3"]
    assert rows("sql g.db --table rails --graph f_=funds", "SELECT distance(1, 2), f_has_path('x', 'y')") == [
        "8,true"
    ]
    assert "--write" in run(both, "DELETE FROM funds", code=1).stderr
    assert "prefix r_" in run(f"{both} --graph R_=funds", asked, code=2).stderr
    assert "plain prefix" in run("sql g.db --graph 'a b=funds'", asked, code=2).stderr
    for write in "", "--write":
        complaint = run(f"{both} --graph n_=nowhere {write}", asked, code=1).stderr
        assert '"nowhere"' in complaint
        assert "--table" not in complaint


def test_several_graphs_are_not_asked_of_a_server(run, store, start):
    store("x>y:2", table="funds")
    writer = start("apply g.db - --serve --max-wait 0")
    print("add-node,z", file=writer.stdin, flush=True)
    writer.stdout.readline()
    assert "one graph alone" in run("sql g.db --graph f_=funds", "SELECT 1", code=1).stderr
