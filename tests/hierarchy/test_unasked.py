"""A build starts by itself once searches have paid for it, runs beside them, and ends with the graph."""

import os
import random
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from reachdb.engine.hierarchy import building
from support import counting, graph_of, random_rows, streets

pytestmark = pytest.mark.usefixtures("eager")


def builders():
    return [thread for thread in threading.enumerate() if thread.name == "reachdb-hierarchy"]


def wait_for_builds():
    for thread in builders():
        thread.join()


def search(graph, count):
    rng, nodes = random.Random(0), sorted(graph)
    return [graph.distance(*rng.sample(nodes, 2)) for _ in range(count)]


@pytest.fixture
def held(monkeypatch):
    """Builds wait until they are cancelled, or until this event is set."""
    go, dissect = threading.Event(), building.dissect

    def waiting(skeleton, cancellation):
        while not (go.is_set() or cancellation.requested):
            time.sleep(0.001)
        return dissect(skeleton, cancellation)

    monkeypatch.setattr(building, "dissect", waiting)
    return go


@pytest.mark.parametrize(
    "work",
    [
        lambda graph: search(graph, 300),
        lambda graph: graph.distances(range(400), range(399, -1, -1)),
        lambda graph: graph.distance_matrix(range(100), range(280, 400)),
    ],
)
def test_costly_searches_earn_one(work):
    with graph_of(streets(20)) as graph, graph_of(streets(20), hierarchy=False) as without:
        search(graph, 5)
        assert not builders()
        assert np.array_equal(work(graph), work(without))
        wait_for_builds()
        assert graph.stats()["hierarchy_bytes"]
        assert not without.stats()["hierarchy_bytes"]
        with counting(graph) as risen:
            assert np.array_equal(work(graph), work(without))
        assert risen["searches"] == 0


def test_edits_and_renumbering_during_a_build_are_caught_up_with(held):
    with graph_of(streets(20)) as graph, graph_of(streets(20), hierarchy=False) as without:
        search(graph, 300)
        assert builders()
        for each in graph, without:
            each.remove_node(21)
            each.add_edges([(0, 399, 1), (399, 1000, 1), (1000, 200, 1)])
            each.build_index()
            each.set_weight(0, 1, 0)
        held.set()
        wait_for_builds()
        with counting(graph) as risen:
            assert search(graph, 100) == search(without, 100)
        assert (risen["searches"], graph.stats()["hierarchies_ordered"]) == (0, 1)
        graph.check()


def test_links_earn_a_new_order(town):
    town.add_edges([(n, 1000 + n, 1) for n in range(30)])
    search(town, 400)
    wait_for_builds()
    assert town.stats()["hierarchies_ordered"] == 2
    town.check()


def test_each_attempt_that_gives_up_waits_longer(monkeypatch):
    attempts, dissect = [], building.dissect
    monkeypatch.setattr(building, "dissect", lambda *given: attempts.append(1) or dissect(*given))
    with graph_of(random_rows(0, 1000, 8000)) as graph:
        for _ in range(20):
            search(graph, 500)
            wait_for_builds()
        assert 1 <= len(attempts) <= 2
        assert graph.stats()["hierarchy_bytes"] == 0


def test_failure_is_logged_and_searches_go_on(monkeypatch, caplog):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(building, "dissect", fail)
    with graph_of(streets(20)) as graph:
        expected = search(graph, 300)
        wait_for_builds()
        assert search(graph, 300) == expected
        assert "MemoryError" in caplog.text
        with pytest.raises(MemoryError):
            graph.build_hierarchy()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_ends_a_build_that_was_asked_for(held):
    def interrupt():
        while not builders():
            time.sleep(0.001)
        time.sleep(0.05)
        os.kill(os.getpid(), signal.SIGINT)

    with graph_of(streets(20)) as graph:
        threading.Thread(target=interrupt).start()
        with pytest.raises(KeyboardInterrupt):
            graph.build_hierarchy()
        assert not builders()
        held.set()
        assert graph.build_hierarchy()


def test_close_ends_a_build(held):
    with graph_of(streets(20)) as graph:
        search(graph, 300)
        assert builders()
    assert not builders()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_fork_ends_a_build_and_both_sides_can_start_another(held):
    with graph_of(streets(20)) as graph:
        expected = search(graph, 300)
        assert builders()
        if (child := os.fork()) == 0:
            held.set()
            os._exit(not (graph.build_hierarchy() and search(graph, 300) == expected))
        assert not builders()
        assert os.waitpid(child, 0)[1] == 0
        held.set()
        assert graph.build_hierarchy()


def test_interpreter_ends_a_build_as_it_exits():
    program = """
import atexit, threading
atexit.register(lambda: print("left", threading.active_count() - 1))
import numpy as np, pyarrow as pa, reachdb
ids = np.arange(300 * 300).reshape(300, 300)
one, other = np.r_[ids[1:].ravel(), ids[:, 1:].ravel()], np.r_[ids[:-1].ravel(), ids[:, :-1].ravel()]
graph = reachdb.connect()
graph.load(pa.table({"source": np.r_[one, other], "target": np.r_[other, one]}))
while not any(thread.name == "reachdb-hierarchy" for thread in threading.enumerate()):
    graph.distance(0, ids.size - 1)
"""
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=300)
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, "left 0\n", "")
