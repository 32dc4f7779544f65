"""Watches that a commit does not concern do no work, and the others are repaired where that is possible."""

import random

import pyarrow as pa
import pytest
from standing.watching import Reader

from reachdb.settings import settings
from support import counting, graph_of, random_rows, streets

CHAINS, LENGTH = 40, 5


@pytest.fixture
def chains():
    """Chain c runs from 10c to 10c + 4."""
    with graph_of(
        [(10 * c + n, 10 * c + n + 1, 0.5) for c in range(CHAINS) for n in range(LENGTH - 1)]
    ) as graph:
        yield graph


def work(risen):
    return risen["watches_repaired"], risen["watches_asked_again"]


@pytest.mark.parametrize(
    ("query", "places", "on_weight", "on_edge"),
    [
        ("descendants", [0], (0, 0), (1, 0)),
        ("ancestors", [4], (0, 0), (1, 0)),
        ("distances_from", [0], (1, 0), (1, 0)),
        ("look_through", [0], (0, 1), (0, 1)),
        ("owners", [4], (0, 1), (0, 1)),
        ("has_path", [0, 4], (0, 0), (0, 1)),
        ("distance", [0, 4], (0, 1), (0, 1)),
    ],
)
def test_an_edit_costs_only_the_watch_that_it_concerns(chains, query, places, on_weight, on_edge):
    readers = [Reader(chains, query, *(10 * c + place for place in places)) for c in range(CHAINS)]
    with counting(chains) as risen:
        chains.set_weight(71, 72, 0.25)
    assert work(risen) == on_weight
    with counting(chains) as risen:
        chains.remove_edge(71, 72)
    assert work(risen) == on_edge
    with counting(chains) as risen:
        chains.add_edge(1000, 1001)
        with chains.what_if():
            chains.remove_node(2)
    assert work(risen) == (0, 0)
    assert [c for c, reader in enumerate(readers) if reader.called] == [7]
    for reader in readers:
        reader.check()


def test_an_edit_beyond_the_cutoff_or_off_the_way_is_no_concern(chains):
    chains.watch("distances_from", 0, cutoff=0.5)
    chains.watch("distance", 0, 2)
    with counting(chains) as risen:
        chains.set_weight(2, 3, 9)
    assert work(risen) == (0, 0)


def test_a_graph_whose_watches_are_closed_does_no_more_for_them(chains):
    chains.watch("simple_cycles", 3).close()
    with counting(chains) as risen:
        chains.add_edge(1, 0)
    assert work(risen) == (0, 0)


@pytest.mark.parametrize("dense_tree", [16, 10**6])
def test_distances_are_repaired_through_renumbering_and_never_asked_again(monkeypatch, dense_tree):
    monkeypatch.setattr(settings, "dense_tree", dense_tree)
    monkeypatch.setattr(settings, "edits_between_upkeep", 7)
    monkeypatch.setattr(settings, "few_edits", 20)
    rng, rows = random.Random(5), streets(12)
    nodes = sorted({row[0] for row in rows})
    with graph_of(rows) as graph:
        readers = [Reader(graph, "distances_from", node) for node in rng.sample(nodes, 3)]
        readers += Reader(graph, "ancestors", nodes[0], max_hops=5), Reader(graph, "simple_cycles", 3, 3)
        numberings = []
        with counting(graph) as risen:
            for _ in range(35):
                with graph.transaction():
                    for _ in range(5):
                        graph.remove_edge(*rows.pop(rng.randrange(len(rows)))[:2])
                        if not graph.has_edge(*(pair := rng.sample(nodes, 2))):
                            rows.append((*pair, rng.randrange(40)))
                            graph.add_edge(*rows[-1])
                numberings.append(graph._state.replica.keys)
                for reader in readers:
                    reader.check()
        assert len(set(map(id, numberings))) > 2
        assert risen["watches_asked_again"] == 0


def test_timed_rings_in_a_window_are_never_listed_anew():
    rng = random.Random(8)
    with graph_of([(0, 1)]) as graph:
        graph.sql("ALTER TABLE edges ADD COLUMN day INTEGER")
        reader = Reader(graph, "simple_cycles", 5, time="day", window=6)
        with counting(graph) as risen:
            for day in range(30):
                rows = [(*row, day - rng.randrange(3)) for row in random_rows(day, 25, 15)]
                with graph.transaction():
                    graph.add_edges(
                        pa.table(list(zip(*rows, strict=True)), ["source", "target", "weight", "day"])
                    )
                    graph.expire("day", day - 8)
                reader.check()
        assert risen["watches_asked_again"] == 0
        assert sum(len(delta.removed) for delta in reader.called) > 25
