"""The summaries of closures, and the sieves that answer many pairs at once."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

import reachdb
from networks import ONE_ROW, fault_of, network_of, put
from reachdb.engine.adjacency import NO_EDGE
from reachdb.engine.index import roaring
from reachdb.engine.index.summary import MASK, RUN, confirms, denies, summarize
from reachdb.engine.pairs import every_pair
from support import graph_of


def assert_answers(network, sources):
    """Asks about every id for each source, in one shuffled batch."""
    pairs, nodes = every_pair(network.graph.edges), network.graph.edges.nodes
    matrix = csr_array((pairs.least, pairs[:2]), shape=(nodes, nodes))
    expected = np.zeros((len(sources), nodes), bool)
    for row, source in zip(expected, sources, strict=True):
        row[breadth_first_order(matrix, source, return_predecessors=False)] = True
    rows, targets = np.divmod(np.random.default_rng(0).permutation(expected.size).astype(np.int32), nodes)
    assert (network.has_paths(np.array(sources, np.int32)[rows], targets) == expected[rows, targets]).all()


@given(st.sets(st.integers(0, 400), min_size=2, max_size=10))
def test_a_summary_is_the_longest_run_and_the_tightest_mask_of_the_rest(bounds):
    runs = list(zip(*[iter(sorted(bounds))] * 2, strict=False))
    summaries = np.zeros(2, np.int64)
    summarize(summaries, 0, np.array([start << 32 | stop for start, stop in runs]), len(runs))
    longest = max((range(*run) for run in runs), key=len)
    others = {node % 64 for run in runs for node in range(*run) if node not in longest}
    assert [node for node in range(500) if confirms(summaries, 0, node)] == list(longest)
    assert {node for node in range(64) if not denies(summaries, 0, node)} == others


def test_pairs_are_found_in_every_kind_of_container():
    leaves, rng = np.arange(140_000), np.random.default_rng(1)
    chosen = [leaves, leaves[::2], leaves[::50], leaves[leaves % 300 < 100], leaves[70_000:70_900:3]]
    chosen.append(rng.choice(leaves, 3, replace=False))
    edges = np.concatenate([np.c_[np.full_like(ids, len(leaves) + n), ids] for n, ids in enumerate(chosen)])
    network, ids = network_of(edges)
    sources, closures = ids[len(leaves) :], network.graph.closures
    kinds = {roaring.locate(closures.arena, closures.offset[source], 5)[0] for source in sources}
    assert kinds == {roaring.ARRAY, roaring.BITSET, roaring.RUNS, roaring.ABSENT}
    assert_answers(network, sources)
    assert network.work_done()["searches"] == 0


@pytest.mark.parametrize("memory", [1 << 20, 2000, 0])
@pytest.mark.parametrize("edges", [150, 260, 500])
def test_batches_stay_exact_under_edits(edges, memory):
    rng = np.random.default_rng(edges)
    ends = rng.integers(150, size=(edges, 2))
    network, _ = network_of([(0, 149), *np.sort(ends[20:]), *ends[:20]], memory)
    for step in range(30):
        pairs = every_pair(network.graph.edges)
        place = rng.integers(len(pairs.rows))
        if step % 3:
            put(network, *rng.integers(150, size=2).tolist(), ONE_ROW)
        else:
            put(network, pairs.sources.item(place), pairs.targets.item(place), NO_EDGE)
        if step % 2:
            network.graph.closures.credit = -(10**9)  # so that partial closures have to serve
        else:
            network.graph.closures.credit = 0
        assert_answers(network, rng.integers(150, size=12).tolist())
        assert fault_of(network) is None


def test_a_run_outlasts_an_insertion_but_not_a_deletion():
    network, ids = network_of([(0, 1), (1, 2), (3, 4)])
    summaries = network.graph.closures.summaries
    put(network, ids[2], ids[3], ONE_ROW)
    assert confirms(summaries, ids[0], ids[2])
    assert not denies(summaries, ids[0], ids[4])
    put(network, ids[1], ids[2], NO_EDGE)
    assert not confirms(summaries, ids[0], ids[2])


@pytest.mark.parametrize(
    ("array", "word", "value", "claim"),
    [
        ("summaries", RUN, 5, "runs hold only what is reached"),
        ("summaries", MASK, -1, "masks admit what is reached"),
        ("shortcut", 0, 3, "shortcuts lead to what is reached"),
    ],
)
def test_the_check_finds_a_wrong_summary_or_shortcut(array, word, value, claim):
    network, ids = network_of([(0, 2), (0, 3), (1, 2)])
    assert fault_of(network) is None
    getattr(network.graph.closures, array)[ids[1] * (1 + (array == "summaries")) + word] = value
    assert fault_of(network) == claim


@pytest.mark.parametrize("keys", [[-5, 0, 7], [-(2**63), 3, 2**63 - 1], [2**63 - 9, 2**63 - 5, 2**63 - 2]])
def test_arrays_of_keys_are_read_as_lists_are(keys):
    graph, array = graph_of([keys[:2], keys[1:]]), np.array(keys)
    assert graph.has_paths(array, array[::-1]).tolist() == [True, True, False]
    assert graph.has_paths(array.astype(">i8"), array).all()
    with pytest.raises(reachdb.NodeNotFoundError, match=r"sources\[1\]"):
        graph.has_paths(np.array([keys[0], -(2**63) + 1]), array[:2])
    graph.remove_node(keys[2])
    with pytest.raises(reachdb.NodeNotFoundError, match=r"targets\[2\]"):
        graph.has_paths(array[[0, 0, 0]], array)
