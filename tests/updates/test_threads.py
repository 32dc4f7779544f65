import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from reachdb.engine import threads
from reachdb.settings import settings
from support import graph_of, random_rows

PATIENCE = 120  # seconds before a test gives up on a thread, which may be compiling


def test_readers_see_no_half_of_a_transaction_and_are_not_starved():
    graph = graph_of("a>b:5 b>c:5")
    enough = threading.Event()

    def write():
        rounds = 0
        while not enough.is_set():
            rounds += 1
            with suppress(ZeroDivisionError), graph.transaction():
                graph.remove_edge("a", "b")
                graph.set_weight("b", "c", rounds % 10)
                graph.add_edge("a", "b", 10 - rounds % 10)
                if rounds % 3 == 0:
                    graph.add_edge("a", "c", 1)
                    raise ZeroDivisionError
        return rounds

    def read():
        seen = set()
        while len(seen) < 5 and not enough.is_set():
            distances = graph.distances_from("a")
            assert distances["c"] == 10
            seen.add(distances["b"])

    with ThreadPoolExecutor(4) as pool:
        writer, readers = pool.submit(write), [pool.submit(read) for _ in range(3)]
        try:
            for reader in readers:
                reader.result(PATIENCE)
        finally:
            enough.set()
    assert writer.result() >= 4


def test_a_waiting_reader_comes_before_the_writers_next_turn(diamond):
    with ThreadPoolExecutor(1) as pool:
        with diamond.transaction():
            diamond.set_weight("a", "b", 0)
            reader = pool.submit(diamond.distance, "a", "d")
            while not diamond._state.lock.contended:
                assert not reader.done()
        diamond.set_weight("a", "b", 100)
        assert reader.result(PATIENCE) == 1


def test_writers_lose_no_update():
    graph = graph_of("a>b:0")

    def count(worker):
        for step in range(10):
            with graph.transaction():
                graph.set_weight("a", "b", graph.distance("a", "b") + 1)
            graph.add_edge("b", f"{worker}.{step}")

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(count, range(4)))
    assert (graph.distance("a", "b"), len(graph.descendants("b"))) == (40, 40)
    graph.check()


def test_threads_may_explore_a_lazy_graph_together():
    rows = random_rows(3, 300, 500)
    lazy, eager = graph_of(rows, lazy=True), graph_of(rows)
    nodes = list(eager)
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda u: lazy.distances([u] * len(nodes), nodes).tolist(), nodes))
    assert answers == [eager.distances([u] * len(nodes), nodes).tolist() for u in nodes]


def test_a_long_job_is_shared_among_the_cores_and_done_once(monkeypatch):
    monkeypatch.setattr(settings, "cores", 3)
    monkeypatch.setattr(settings, "seconds_worth_a_thread", 0)
    all_started, started, done = threading.Barrier(3, timeout=PATIENCE), set(), []

    def work(worker, start, stop):
        if worker not in started:
            started.add(worker)
            all_started.wait()
        done.extend(range(start, stop))

    threads.run_in_slices(1000, work)
    assert (started, sorted(done)) == ({0, 1, 2}, list(range(1000)))


def test_a_failure_in_one_slice_ends_the_job_and_its_threads(monkeypatch):
    monkeypatch.setattr(settings, "seconds_worth_a_thread", 0)

    def work(worker, start, stop):
        if start <= 500 < stop:
            raise KeyboardInterrupt

    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        threads.run_in_slices(10**6, work)
    assert set(threading.enumerate()) <= before
