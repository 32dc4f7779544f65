"""Renumbering goes on beside the edits, catches up with them, and changes no answer."""

import os
import random
import threading
from contextlib import suppress

import duckdb
import pytest

import reachdb
from reachdb.model.keys import Keys
from reachdb.model.replica import Replica
from reachdb.settings import settings
from support import assert_reach_matches, graph_of, random_rows, rows_in

CHAIN = [(n, n + 1, 1.0) for n in range(40)]


@pytest.fixture(autouse=True)
def swaps(monkeypatch):
    """Has an entry for each time that a replica has taken up new ids."""
    shrunk = {"few_edits": 10, "edits_between_upkeep": 2, "edits_between_steps": 2, "backlog_at_once": 1}
    for name, value in {**shrunk, "components_at_once": 8}.items():
        monkeypatch.setattr(settings, name, value)
    take_up, seen = Replica._take_up, []
    monkeypatch.setattr(Replica, "_take_up", lambda *given: seen.append(take_up(*given)))
    return seen


@pytest.fixture
def gate(monkeypatch):
    """Renumbering gets a thread, which waits half way until this is set."""
    monkeypatch.setattr(settings, "rows_worth_a_thread", 1)
    renumbered, event, parent = Keys.renumbered, threading.Event(), os.getpid()

    def waiting(*given):
        if threading.current_thread() in helpers() and os.getpid() == parent:
            assert event.wait(60)
        return renumbered(*given)

    monkeypatch.setattr(Keys, "renumbered", waiting)
    yield event
    event.set()


def helpers():
    return [thread for thread in threading.enumerate() if thread.name == "reachdb renumbering"]


def fragment(graph):
    for n in range(20):
        graph.add_edge(n + 1, n)
    assert len(helpers()) == 1


def edit_until(graph, done):
    for _ in range(200):
        for thread in helpers():
            thread.join()
        graph.set_weight(0, 1, 1.0)
        if done():
            return
    pytest.fail("the renumbering never ended")


class Rollback(Exception):
    pass


def edit(graph, rng, key, rows, nodes):
    """One edit at random. Returns the rows and the nodes that it leaves."""
    u, v, kind = key(rng.randrange(40)), key(rng.randrange(40)), rng.random()
    if kind < 0.5 or not rows:
        u, v = rng.choice(rows)[:2] if rows and kind < 0.1 else (u, v)
        graph.add_edge(u, v, kind)
        return [*rows, (u, v, kind)], nodes | {u, v}
    if kind < 0.65:
        (graph.remove_node if u in nodes else graph.add_node)(u)
        return [row for row in rows if u not in row[:2]], nodes ^ {u}
    pair = rng.choice(rows)[:2]
    if kind < 0.8:
        graph.set_weight(*pair, kind)
        return [(*pair, kind) if row[:2] == pair else row for row in rows], nodes
    graph.remove_edge(*pair)
    return [row for row in rows if row[:2] != pair], nodes


@pytest.mark.parametrize(("key", "threaded"), [(int, False), (str, False), (int, True)])
def test_edits_and_rollbacks_during_it_all_arrive(key, threaded, swaps, monkeypatch):
    if threaded:
        monkeypatch.setattr(settings, "rows_worth_a_thread", 1)
    rng, rows = random.Random(1), [(key(u), key(v), w) for u, v, w in random_rows(2, 12, 20)]
    with graph_of(rows) as graph:
        nodes, view = set(graph), graph.view(reverse=True)
        for turn in range(60):
            with suppress(Rollback), graph.transaction():
                state = rows, nodes
                for _ in range(rng.randrange(20)):
                    state = edit(graph, rng, key, *state)
                    assert set(graph) == set(view) == state[1]
                graph.check()
                if turn % 3 == 0:
                    raise Rollback
                rows, nodes = state
            graph.check()
            assert_reach_matches(graph, rows)
            assert_reach_matches(view, [(v, u, w) for u, v, w in rows])
        assert rows_in(graph.connection) == sorted(rows)
    assert len(swaps) > 10


def test_trials_and_snapshots_outlast_it(swaps):
    rng, rows = random.Random(3), random_rows(2, 12, 20)
    with graph_of(rows) as graph:
        state, in_trials = (rows, set(graph)), 0
        for _ in range(30):
            earlier = state
            with graph.snapshot() as snapshot:
                with graph.transaction():
                    for _ in range(rng.randrange(6)):
                        state = edit(graph, rng, int, *state)
                    imagined, before = state, len(swaps)
                    with graph.what_if():
                        for _ in range(rng.randrange(12)):
                            imagined = edit(graph, rng, int, *imagined)
                        assert_reach_matches(graph, imagined[0])
                    in_trials += len(swaps) - before
                assert set(snapshot) == earlier[1]
                assert_reach_matches(snapshot, earlier[0])
            graph.check()
            assert set(graph) == state[1]
            assert_reach_matches(graph, state[0])
    assert in_trials > 3


def test_no_edit_waits_for_it_and_no_commit_saves_the_index(gate, swaps):
    saved = "SELECT rowid, * FROM edges_index.components ORDER BY ALL"
    with duckdb.connect() as connection, graph_of(CHAIN, database=connection) as graph:
        before = connection.sql(saved).fetchall()
        swaps.clear()
        fragment(graph)
        graph.remove_node(30)
        graph.add_edge(40, 50)
        assert not swaps
        gate.set()
        edit_until(graph, lambda: swaps)
        assert_reach_matches(graph, rows_in(connection))
        assert connection.sql(saved).fetchall() == before
        with reachdb.connect(connection, read_only=True) as after_a_kill:
            assert_reach_matches(after_a_kill, rows_in(connection))


def test_closing_ends_the_thread_and_saves_the_new_numbering(gate, tmp_path):
    with graph_of(CHAIN, database=tmp_path / "g") as graph:
        fragment(graph)
        threading.Timer(0.05, gate.set).start()
    assert not helpers()
    with reachdb.connect(tmp_path / "g") as graph:
        assert graph.sql("SELECT edits FROM edges_index.meta").to_pylist() == [{"edits": 0}]
        assert graph.has_path(20, 0)
        assert graph.stats()["bitmaps_computed"] == 0


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_fork_answers_and_closes_without_the_thread(gate):
    with graph_of(CHAIN) as graph:
        fragment(graph)
        if (child := os.fork()) == 0:
            right = False
            try:
                answers = graph.has_path(20, 0), graph.has_path(21, 0)
                graph.close()
                right = answers == (True, False)
            finally:
                os._exit(not right)
        assert os.waitpid(child, 0)[1] == 0
        gate.set()


def test_the_hierarchy_carries_over(gate, swaps):
    with graph_of(CHAIN) as graph:
        swaps.clear()
        fragment(graph)
        graph.add_edge(40, 41, 2.0)
        assert graph.build_hierarchy()
        gate.set()
        edit_until(graph, lambda: swaps)
        assert graph.stats()["hierarchy_bytes"] > 0
        assert graph.stats()["hierarchies_ordered"] == 1
        assert (graph.distance(0, 41), graph.distance(20, 0)) == (42, 20)
        graph.check()
