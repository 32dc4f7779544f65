"""Cycles on a cluster equal those of one machine, whatever happens to workers and callers."""

import itertools
import os
import random
import signal
import time

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import reachdb
from reachdb import InputError
from reachdb.queries.cluster.tasks import even_cuts
from support import graph_of, random_rows

ROWS = random_rows(0, 400, 3200, weights=range(1, 10))


@pytest.fixture(scope="module")
def graph():
    return graph_of(ROWS)


def interrupt():
    signal.raise_signal(signal.SIGINT)


def parts_in(folder):
    """Each part with what would change if it were written again."""
    return {file.name: (file.stat().st_ino, file.stat().st_mtime_ns) for file in folder.glob("*.parquet")}


def wait_until_idle(client):
    deadline = time.monotonic() + 60
    while any(client.run(lambda dask_worker: len(dask_worker.state.tasks)).values()):
        assert time.monotonic() < deadline, "the workers still hold tasks or data"
        time.sleep(0.05)


@pytest.mark.parametrize("options", [{}, {"through": ROWS[0][0]}, {"min_ratio": 0.5, "min_weight": 2}])
def test_counts_and_parts_equal_the_local_ones(client, graph, tmp_path, options):
    expected = graph.cycle_batches(5, 2, **options).read_all()
    assert graph.count_cycles(5, 2, client=client, **options) == graph.count_cycles(5, 2, **options)
    assert graph.write_cycles(tmp_path / "out", 5, 2, client=client, **options) == len(expected) > 0
    assert pq.read_table(tmp_path / "out").equals(expected)
    assert len(parts_in(tmp_path / "out")) > 1


def test_text_keys_and_times_reach_the_workers(client, tmp_path):
    rows = [{"source": f"é{u}", "target": f"é{v}", "day": day} for u, v, day in random_rows(1, 20, 120)]
    graph = reachdb.connect()
    graph.load(pa.Table.from_pylist(rows), time="day", weight=False)
    expected = list(graph.simple_cycles(4, time="day", window=4))
    assert graph.write_cycles(tmp_path, 4, time="day", window=4, client=client) == len(expected) > 0
    assert [row[0] for row in duckdb.sql(f"SELECT nodes FROM '{tmp_path}/*.parquet'").fetchall()] == expected


def test_a_graph_without_cycles_gives_a_readable_empty_folder(client, diamond, tmp_path):
    assert diamond.count_cycles(2, client=client) == {1: 0, 2: 0}
    assert diamond.write_cycles(tmp_path, 2, client=client) == 0
    assert pq.read_table(tmp_path).equals(diamond.cycle_batches(2).read_all())


def test_the_graph_is_sent_once_and_not_with_each_task(client, graph, after_tasks):
    copies = []

    def works_held(dask_worker):
        return sum(type(value).__name__ == "CycleWork" for value in dask_worker.data.values())

    wait_until_idle(client)
    heard = after_tasks(0, lambda: copies.extend(client.run(works_held).values()))
    graph.count_cycles(6, client=client)
    assert copies == [1, 1]
    assert heard.count("Sending the graph") == 1
    wait_until_idle(client)


@pytest.mark.parametrize("victims", [1, 2])
def test_killed_workers_lose_and_double_nothing(client, graph, tmp_path, after_tasks, victims):
    expected, processes = graph.cycle_batches(7).read_all(), list(client.run(os.getpid).values())
    written = []

    def kill():
        for process in processes[:victims]:
            os.kill(process, signal.SIGKILL)
        written.extend(parts_in(tmp_path))

    heard = after_tasks(3, kill)
    assert graph.write_cycles(tmp_path, 7, client=client) == len(expected)
    assert pq.read_table(tmp_path).equals(expected)
    assert 3 <= len(written) < len(parts_in(tmp_path))
    assert set(os.listdir(tmp_path)) - set(parts_in(tmp_path)) == {"_job.json", "_SUCCESS"}
    assert heard.count("Sending the graph") >= victims


def test_a_killed_worker_changes_no_count(client, graph, after_tasks):
    expected, (victim, _) = graph.count_cycles(8), client.run(os.getpid).values()
    after_tasks(3, lambda: os.kill(victim, signal.SIGKILL))
    assert graph.count_cycles(8, client=client) == expected
    assert victim not in client.run(os.getpid, on_error="ignore").values()


def test_an_interrupted_job_resumes_on_the_same_edges_however_they_came(client, graph, tmp_path, after_tasks):
    after_tasks(3, interrupt)
    with pytest.raises(KeyboardInterrupt):
        graph.write_cycles(tmp_path, 7, client=client)
    wait_until_idle(client)
    kept = parts_in(tmp_path)
    assert not (tmp_path / "_SUCCESS").exists()
    os.truncate(tmp_path / kept.popitem()[0], 10)

    expected = graph.cycle_batches(7).read_all()
    shuffled = graph_of(random.Random(0).sample(ROWS, len(ROWS)))
    assert shuffled.write_cycles(tmp_path, 7, client=client) == len(expected)
    assert kept.items() < parts_in(tmp_path).items()
    assert len(parts_in(tmp_path)) > len(kept) + 1 >= 3
    assert pq.read_table(tmp_path).equals(expected)


def test_ctrl_c_stops_tasks_that_would_never_end(client, after_tasks):
    def interrupt_once_running():
        while not any(client.run(lambda dask_worker: dask_worker.state.executing_count).values()):
            time.sleep(0.01)
        interrupt()

    after_tasks(0, interrupt_once_running)
    with pytest.raises(KeyboardInterrupt):
        graph_of(list(itertools.permutations(range(30), 2))).count_cycles(20, client=client)
    wait_until_idle(client)


@pytest.mark.parametrize(
    ("edges", "arguments"),
    [
        ("a>b b>a b>c c>a c>b", {}),
        ("a>b b>a b>c c>a:2", {}),
        ("a>b b>a b>d d>a", {}),
        ("a>b b>a b>c c>a", {"max_length": 2}),
        ("a>b b>a b>c c>a", {"min_length": 3}),
        ("a>b b>a b>c c>a", {"through": "c"}),
        ("a>b b>a b>c c>a", {"min_ratio": 0.5}),
    ],
)
def test_parts_of_another_graph_or_question_are_refused(client, tmp_path, edges, arguments):
    graph_of("a>b b>a b>c c>a").write_cycles(tmp_path, 3, client=client)
    before = parts_in(tmp_path)
    with pytest.raises(InputError, match="another graph, question"):
        graph_of(edges).write_cycles(tmp_path, client=client, **{"max_length": 3} | arguments)
    assert parts_in(tmp_path) == before


def test_ranges_cover_all_units_at_similar_cost():
    cost = np.random.default_rng(0).pareto(3, 10_000)
    cuts = even_cuts(cost, 20)
    assert (cuts[0], cuts[-1], len(cuts)) == (0, 10_000, 21)
    assert abs(np.add.reduceat(cost, cuts[:-1]) - cost.sum() / 20).max() <= cost.max()
    assert even_cuts(np.array([1.0, 1000, 1]), 20) == [0, 1, 2, 3]
    assert even_cuts(np.empty(0), 20) == [0, 0]
