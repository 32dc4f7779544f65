"""What a long search needs: bounded memory, Ctrl-C, progress, an estimate, and files that appear whole."""

import itertools
import math
import os
import signal
import threading
import tracemalloc

import numpy as np
import pyarrow.parquet as pq
import pytest

import reachdb
from reachdb import InputError, StorageError, progress
from reachdb.engine.cycles.job import COUNTS
from reachdb.engine.cycles.runner import Run
from reachdb.settings import settings
from support import counting, graph_of, random_rows


def clique(nodes):
    return graph_of([(u, v, 1.0) for u, v in itertools.permutations(range(nodes), 2)])


def work_of(graph, max_length):
    run = Run(graph._cycle_query(COUNTS, max_length, 1, None, {}).job)
    return run.finish().sum(), run.work


@pytest.fixture
def listen():
    yield progress.listener.set
    progress.listener.set(None)


def test_a_graph_without_cycles_needs_no_search(diamond):
    with counting(diamond) as risen:
        assert list(diamond.simple_cycles(9)) == []
    assert risen["searches"] == 0
    diamond.add_edge("d", "a")
    with counting(diamond) as risen:
        assert diamond.count_cycles(3)[3] == 2
    assert (risen["searches"], risen["bitmaps_computed"]) == (1, 0)


def test_only_edges_inside_components_are_copied():
    graph = graph_of("a>b b>a b>c c>d d>e e>d e>f x>a")
    pruned = graph._cycle_query(COUNTS, 5, 1, None, {}).job.pruned
    assert (len(pruned.place), len(pruned.outgoing.node), len(pruned.outgoing.weight)) == (4, 4, 0)


def test_a_hub_is_searched_once_and_not_by_each_of_its_neighbours():
    spokes = 5000
    star = graph_of([(*edge, 1.0) for n in range(spokes) for edge in [(n, spokes), (spokes, n)]])
    cycles, work = work_of(star, 6)
    assert cycles == spokes
    assert work < 50 * spokes


def test_a_hub_with_millions_of_halves_is_streamed_in_bounded_memory(monkeypatch):
    monkeypatch.setattr(settings, "cores", 2)
    width = 150  # five full layers: 3.4 million halves of three edges, and 76 billion cycles
    layers = [[-1], *(range(n * width, (n + 1) * width) for n in range(5)), [-1]]
    edges = [edge for pair in itertools.pairwise(layers) for edge in itertools.product(*pair)]
    graph = graph_of(edges)
    graph.cycle_batches(2).read_all()
    tracemalloc.start()
    try:
        streamed = sum(len(batch) for batch in itertools.islice(graph.cycle_batches(6), 200))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert streamed > 5_000_000
    assert peak < 60e6


def test_a_stream_keeps_to_the_graph_of_its_call():
    graph = clique(8)
    expected, stream = list(graph.simple_cycles(8)), graph.simple_cycles(8)
    first = next(stream)
    graph.remove_node(3)
    graph.build_index()
    graph.close()
    assert [first, *stream] == expected


@pytest.mark.parametrize(
    "call",
    [
        lambda graph, _: graph.count_cycles(20),
        lambda graph, _: graph.count_cycles_by_node(20),
        lambda graph, _: graph.cycle_batches(20, 20).read_all(),
        lambda graph, folder: graph.write_cycles(folder / "cycles.parquet", 20),
    ],
    ids=["count", "by node", "batches", "write"],
)
def test_ctrl_c_ends_a_search_that_would_never_end(call, tmp_path, listen):
    graph = clique(40)
    listen(lambda stage, *_: stage == "Finding cycles" and signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        call(graph, tmp_path)
    listen(None)
    for thread in threading.enumerate():
        if thread.name.startswith("reachdb_"):
            thread.join(60)
            assert not thread.is_alive()
    assert os.listdir(tmp_path) == []
    assert graph.count_cycles(2) == {1: 0, 2: 780}


def test_progress_rises_to_its_total(listen):
    graph, heard = graph_of(random_rows(0, 300, 3000)), []
    listen(lambda stage, done, total: stage == "Finding cycles" and heard.append(done / total))
    graph.count_cycles(7)
    assert heard == sorted(heard)
    assert len(set(heard)) > 3
    assert heard[-1] == 1


@pytest.mark.parametrize("options", [{}, {"min_ratio": 0.3, "max_ratio": 3}, {"through": "any"}])
def test_a_sample_comes_near_the_count(monkeypatch, options):
    rows = random_rows(2, 200, 2400, weights=range(1, 10))
    graph, options = graph_of(rows), {"through": rows[0][0]} if "through" in options else options
    counts = graph.count_cycles(6, 4, **options)
    assert graph.estimate_cycles(4, 4, **options) == {4: counts[4]}
    monkeypatch.setattr(settings, "cycle_work_counted_exactly", 0)
    guess = graph.estimate_cycles(6, 4, **options)
    assert guess != counts
    assert guess == pytest.approx(counts, rel=0.1)


def test_an_estimate_of_what_could_never_be_counted():
    exact = {length: math.perm(30, length) // length for length in range(10, 16)}
    assert clique(30).estimate_cycles(15, 10) == pytest.approx(exact, rel=0.1)


def test_the_file_holds_the_batches_even_if_there_are_none(tmp_path):
    graph, path = graph_of(random_rows(4, 30, 150)), tmp_path / "cycles.parquet"
    expected = graph.cycle_batches(5).read_all()
    assert graph.write_cycles(path, 5) == len(expected) > 0
    assert pq.read_table(path).equals(expected)
    assert graph.write_cycles(path, 5, min_weight=np.float32(99)) == 0
    assert pq.read_table(path).equals(expected[:0])


def test_a_bad_path_is_refused_and_nothing_is_touched(tmp_path):
    with reachdb.connect(tmp_path / "graph.duckdb") as graph:
        graph.add_edge(1, 1)
        with pytest.raises(InputError, match="own database"):
            graph.write_cycles(tmp_path / "graph.duckdb", 3)
        with pytest.raises(InputError, match="is a folder"):
            graph.write_cycles(tmp_path, 3)
        with pytest.raises(StorageError, match="No such file or directory"):
            graph.write_cycles(tmp_path / "absent" / "cycles.parquet", 3)
        graph.check()
    assert os.listdir(tmp_path) == ["graph.duckdb"]
