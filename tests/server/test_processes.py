import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import reachdb
from reachdb import StorageError
from reachdb.server.address import file_of
from reachdb.server.client import find_server
from reachdb.server.requests import POOL_SIZE
from support import graph_of

# Both weights change in one transaction, so a reader that saw half of one would not get 100.
LOOP = """
import itertools, select, sys, reachdb
g = reachdb.connect(sys.argv[1])
g.serve()
print("ready", flush=True)
for turn in itertools.count():
    with g.transaction():
        g.set_weight(1, 2, turn % 100)
        done = select.select([sys.stdin], [], [], 0.005)[0]
        g.set_weight(2, 3, 100 - turn % 100)
    if done:
        break
"""
READERS = """
import sys, threading, time
from reachdb.server.client import find_server
client = find_server(sys.argv[1])
assert not {"numba", "duckdb"} & set(sys.modules)
for _ in range(int(sys.argv[3])):
    threading.Thread(target=lambda: (client.sql(sys.argv[2]), time.sleep(600))).start()
print("ready", flush=True)
"""


@contextmanager
def running(script, *arguments):
    command = [sys.executable, "-c", script, *map(str, arguments)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            yield process
        finally:
            process.kill()


def test_another_process_reads_while_a_loop_has_the_file(path):
    graph_of("1>2:50 2>3:50", database=path).close()
    with running(LOOP, path) as loop:
        with pytest.raises(StorageError, match=r"locked.*g\.serve\(\) or `reachdb serve"):
            reachdb.connect(path)
        with find_server(path) as client:
            query = "SELECT distance(1, 3) AS a, sum(weight) AS b, min(weight) AS c FROM edges"
            answers = [client.sql(query).read_all().to_pylist()[0] for _ in range(20)]
            assert {(answer["a"], answer["b"]) for answer in answers} == {(100, 100)}
            assert len({answer["c"] for answer in answers}) > 1
            unread = client.sql("FROM range(1000000000000)")
            loop.stdin.close()  # it ends without closing anything, and with a reader that does not read
            assert loop.wait(60) == 0
            with pytest.raises(StorageError):
                sum(len(batch) for batch in unread)
    assert not Path(file_of(path)).exists()


def test_a_killed_servers_file_does_no_harm(path):
    graph_of("1>2:50 2>3:50", database=path).close()
    with running(LOOP, path) as loop, find_server(path) as client:
        unread = client.sql("FROM range(1000000000000)")
        loop.send_signal(signal.SIGKILL)
        loop.wait()
        with pytest.raises(StorageError, match="has stopped"):
            sum(len(batch) for batch in unread)
    assert Path(file_of(path)).exists()
    assert find_server(path) is None
    with reachdb.connect(path) as graph, graph.serve(), find_server(path) as client:
        assert client.sql("SELECT distance(1, 3) AS d").read_all().to_pylist() == [{"d": 100}]


def test_the_requests_of_a_killed_client_are_ended(graph, path):
    with graph.serve(timeout=600) as server:
        pool = server._pool
        with (
            running(READERS, path, "SELECT sum(hash(i)) FROM range(1000000000000000) t(i)", POOL_SIZE),
            pool.changed,
        ):
            assert pool.changed.wait_for(lambda: len(pool._requests) == POOL_SIZE, 60)
        with pool.changed:
            assert pool.changed.wait_for(lambda: not pool._requests, 60)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize("leaving", ["pass", "server.close()", "graph.close()"])
def test_a_forked_child_leaves_the_server_alone(tmp_path, leaving):
    script = f"""
import os, signal, sys, reachdb
from reachdb.server.client import find_server
graph = reachdb.connect("g.db")
graph.add_edge(1, 2)
server = graph.serve()
if not (child := os.fork()):
    signal.alarm(30)
    {leaving}
    sys.exit()
print(os.waitpid(child, 0)[1], find_server("g.db").sql("SELECT count(*) AS n FROM edges").read_all()["n"][0])
graph.close()
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, timeout=120
    )
    assert done.stdout == "0 1\n", done.stderr
    assert not (tmp_path / "g.db.server").exists()
