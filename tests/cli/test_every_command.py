"""What holds for all reading commands: locally, and through the server of another process."""

import json
import os
import signal
import subprocess
import sys

import pyarrow.parquet as pq
import pytest

import reachdb

EDGES = "a>b:0.5 a>c:0.4 b>d:0.6 c>d:0.3"
QUESTIONS = [
    "all-simple-paths a d --limit 1",
    "ancestors d --max-hops 1",
    "between a d",
    "check",
    "components --weak --of a",
    "controlled-by a --inclusive",
    "count-paths a d",
    "cycles --max-length 3 --through-edge a b",
    "cycles --max-length 3 --count",
    "descendants a",
    "distances a b --target d --cutoff 2",
    "edges --among a --among b",
    "find-cycle",
    "info",
    "look-through a --stop-at c",
    "look-through --all --paths",
    "owners d",
    "path a d",
    "path a d -k 2",
    "path --longest",
    "sql \"SELECT shortest_path('a', 'd') AS nodes\"",
    "toposort",
]


def on(database, question):
    name, _, arguments = question.partition(" ")
    return f"{name} {database} {arguments}"


def modules_loaded_by(*arguments):
    script = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules)); import reachdb.cli as c; c.main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True
    )
    return set(done.stdout.splitlines()[-1].split())


@pytest.mark.parametrize("question", QUESTIONS)
def test_reading_creates_and_changes_nothing(run, store, records, question):
    assert "no database at g.db" in run(on("g.db", question), code=1).stderr
    assert os.listdir() == []
    store(EDGES)
    written = os.stat("g.db").st_mtime_ns
    run(on("g.db", f"{question} -o out.parquet"))
    assert pq.read_table("out.parquet").to_pylist() == records(on("g.db", question))
    assert os.stat("g.db").st_mtime_ns == written


def test_a_stream_can_be_read_while_it_is_applied(run, rows, store, start):
    store(EDGES)
    expected = [run(on("g.db", question)).output for question in QUESTIONS]
    writer = start("apply g.db - --serve --max-wait 0")

    def commit(line):
        print(line, file=writer.stdin, flush=True)
        assert json.loads(writer.stdout.readline())["committed"] == 1

    commit("set,a,b,0.5")
    assert [run(on("g.db", question)).output for question in QUESTIONS] == expected
    commit("add,d,e,2")
    assert rows("descendants g.db d") == ["e"]
    assert "Node 'x' is not in the graph" in run("path g.db a x", code=1).stderr
    assert "--max-length must be at most" in run("cycles g.db --max-length 9999", code=1).stderr
    assert "--table" in run("info g.db --table other", code=1).stderr
    assert "--table" in run("sql g.db --table other", "SELECT 1", code=1).stderr
    run("sql g.db", "DELETE FROM edges", code=1)
    assert "To change it" in run("load g.db", "x,y\n", code=1).stderr
    assert not modules_loaded_by("path", "g.db", "a", "d") & {"numba", "duckdb"}

    writer.kill()
    writer.wait()
    assert os.path.exists("g.db.server")
    assert rows("descendants g.db d") == ["e"]


def test_without_a_server_the_lock_error_says_how_to_start_one(store, start):
    store(EDGES)
    with reachdb.connect("g.db"):
        reader = start("info g.db")
        assert "g.serve()" in reader.stderr.read()
        assert "only that one can serve it" in start("serve g.db").stderr.read()
    assert reader.wait() == 1


def test_serve_outlives_an_interrupted_reader_and_cleans_up(run, rows, store, start, terminal):
    store(EDGES)
    server = start("serve g.db --timeout 600")
    assert "grpc://127.0.0.1:" in server.stderr.readline()
    screen = terminal("sql g.db 'SELECT sum(hash(range)) FROM range(1_000_000_000_000)'")
    screen.wait_for("Working")
    screen.process.send_signal(signal.SIGINT)
    assert screen.finish(code=130).endswith("Interrupted.\n")
    assert rows("descendants g.db a --count") == ["3"]
    assert "has a server already" in run("serve g.db", code=1).stderr
    server.terminate()
    assert server.wait() == 0
    assert os.listdir() == ["g.db"]


def test_help_loads_no_engine():
    assert not modules_loaded_by("cycles", "--help") & {
        "numba",
        "scipy",
        "numpy",
        "duckdb",
        "pyarrow",
        "rich",
    }


def test_a_warm_path_loads_only_what_it_needs(run, store):
    store(EDGES)
    run("path g.db a d")
    unneeded = {"scipy.sparse", "scipy.linalg", "pandas", "rich", "pyarrow.flight", "reachdb.ingest"}
    assert not modules_loaded_by("path", "g.db", "a", "d") & unneeded
