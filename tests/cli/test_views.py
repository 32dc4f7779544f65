"""Each query command answers for a view as for a graph of just its rows, from the file and through a server."""

from contextlib import nullcontext

import pytest

import reachdb
from reachdb import cli
from support import run_sql

TABLE = """
CREATE TABLE edges (source VARCHAR, target VARCHAR, weight DOUBLE, kind VARCHAR, share DOUBLE, since DATE, till DATE);
INSERT INTO edges VALUES
    ('b', 'a', 1, 'own', 0.5, '2020-01-01', NULL), ('c', 'a', 2, 'own', 0.25, '2020-01-01', '2030-01-01'),
    ('d', 'b', 3, 'own', 0.75, '2020-01-01', NULL), ('d', 'c', 4, 'own', 0.125, '2020-01-01', NULL),
    ('a', 'd', 5, 'loan', NULL, '2020-01-01', NULL), ('d', 'a', 6, 'own', 1, '2020-01-01', '2025-06-30')
"""
FLAGS = "--where \"kind = 'own'\" --weight-by share --reverse --as-of 2025-06-30 since till"
SAME = "a>b:0.5 a>c:0.25 b>d:0.75 c>d:0.125"
QUESTIONS = [
    "ancestors {} d",
    "components {} --count",
    "cycles {} --max-length 3",
    "distances {} a b",
    "draw {} path a d",
    "has-path {} d a",
    "look-through {} a",
    "owners {} d",
    "path {} a d -k 2",
    "sql {} \"SELECT distance('a', 'd') AS d, count(*) AS n FROM edges\"",
]


@pytest.fixture(params=["file", "server"])
def table(request):
    run_sql("v.db", TABLE)
    with reachdb.connect("v.db") if request.param == "server" else nullcontext() as graph:
        if graph is not None:
            graph.serve()
        yield


def test_every_command_that_only_reads_has_the_flags():
    lacking = {
        name
        for name, command in cli.reachdb.commands.items()
        if not {"--where", "--weight-by", "--reverse", "--undirected", "--as-of"}
        <= {one.opts[0] for one in command.params}
    }
    assert lacking <= {"apply", "compile", "index", "load", "publish", "serve", "watch"}


def test_a_view_answers_as_a_graph_of_its_rows(run, rows, store, table):
    store(SAME)
    for question in QUESTIONS:
        assert run(f"{question.format('v.db')} {FLAGS}").output == run(question.format("g.db")).output
    assert rows("descendants v.db a --where 'weight < 3' --undirected") == ["b", "c"]
    assert rows("descendants v.db a --where 'weight < 3'") == []
    assert rows("descendants v.db a") == ["b", "c", "d"]
    assert rows(f"rows v.db a b {FLAGS}") == ["b,a,1,own,0.5,2020-01-01,"]
    assert rows(f"check v.db {FLAGS}")[0].startswith("ok,4,4,")


def test_bad_flags_are_named(run, table):
    for flags, code, message in [
        ("--where 'weight > random()'", 1, "--where must be a condition on one row"),
        ("--where 'true; DROP TABLE edges'", 1, "not one expression"),
        ("--where ''", 1, "cannot be parsed"),
        ("--where 'colour = 1'", 1, 'no column "colour"'),
        ("--weight-by share", 1, 'leave it out with --where: "share" IS NOT NULL'),
        ("--weight-by ''", 1, 'no column ""'),
        ("--as-of June since till", 1, "so --as-of must be a date"),
        ("--as-of 2025-06-30", 2, "requires 3 arguments"),
        ("--where true --where false", 2, "join the conditions with AND"),
    ]:
        assert message in run(f"path v.db a d {flags}", code=code).stderr
    assert "--write does not go" in run("sql v.db --write --reverse 'SELECT 1'", code=2).stderr
    assert "only" in run("sql v.db --reverse 'DELETE FROM edges'", code=1).stderr
