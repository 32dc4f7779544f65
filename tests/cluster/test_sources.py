"""Many-source calls on a cluster give the rows of one machine."""

import os
import random
import signal

import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest

from reachdb import DivergenceError, InputError, NegativeCycleError
from reachdb.engine.excerpt import reach_bounds, take_excerpt
from reachdb.queries.cluster import sources
from reachdb.settings import settings
from support import graph_of, oracle_of, random_rows

ROWS = random_rows(2, 300, 520, weights=[1 / 32, 1 / 16, 1 / 8])
NODES = sorted({row[0] for row in ROWS})
CENTRE = min(max(nx.strongly_connected_components(oracle_of(ROWS)), key=len) - set(NODES[10:30]))


def assert_same_rows(parts, expected):
    """Sources keep their order. Ties within one may not, and a sum may differ in its last digits."""
    found, value = pq.read_table(parts["file"].to_pylist()), expected.column_names[2]
    assert found.schema == expected.schema
    assert sum(parts["rows"].to_pylist()) == len(expected)
    assert found["source"].equals(expected["source"])
    found, expected = (
        table.sort_by([("source", "ascending"), ("node", "ascending")]) for table in (found, expected)
    )
    assert found["node"].equals(expected["node"])
    np.testing.assert_allclose(found[value], expected[value], rtol=1e-9)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"leaves_only": False, "amount": 50, "integrated": True},
        {"amount": range(1, len(NODES[::-5]) + 2)},
        {"via": CENTRE, "stop_at": NODES[10:30]},
    ],
)
def test_look_through_equals_the_local_one(client, tmp_path, options):
    graph, chosen = graph_of(ROWS), [*NODES[::-5], NODES[-1]]
    expected = graph.look_through_many(chosen, **options)
    assert len(expected) > 100
    assert_same_rows(graph.look_through_many(chosen, client=client, path=tmp_path, **options), expected)


@pytest.mark.parametrize("options", [{}, {"cutoff": 0.25}, {"cutoff": 3, "weighted": False}])
def test_distances_equal_the_local_ones(client, tmp_path, options):
    graph = graph_of([(f"n{u}", f"n{v}", weight) for u, v, weight in [*ROWS, (*ROWS[0][:2], 0.0)]])
    chosen = [f"n{node}" for node in [*NODES[::5], ROWS[0][0]]]
    expected = graph.distances_from_many(chosen, **options)
    assert_same_rows(graph.distances_from_many(chosen, client=client, path=tmp_path, **options), expected)
    with pytest.raises(InputError, match="another graph, question"):
        graph.distances_from_many(chosen, 99, client=client, path=tmp_path)


def test_a_worker_names_a_negative_cycle(client, tmp_path):
    with pytest.raises(NegativeCycleError) as caught:
        graph_of("x>y u>b a>b:-2 b>a:1 b>z").distances_from_many(["u"], client=client, path=tmp_path)
    assert sorted(caught.value.cycle) == ["a", "b"]


def test_a_killed_worker_loses_and_doubles_no_source(client, tmp_path, after_tasks):
    graph, (victim, _) = graph_of(ROWS), client.run(os.getpid).values()
    expected = graph.look_through_many(NODES)
    after_tasks(3, lambda: os.kill(victim, signal.SIGKILL))
    assert_same_rows(graph.look_through_many(NODES, client=client, path=tmp_path), expected)


def test_no_sources_give_an_empty_part(client, diamond, tmp_path):
    assert_same_rows(
        diamond.look_through_many([], client=client, path=tmp_path), diamond.look_through_many([])
    )


def test_a_worker_names_the_nodes_at_fault(client, tmp_path):
    graph = graph_of("x>y u>b a>b:2 b>a:2 b>z y>u2")
    with pytest.raises(DivergenceError) as caught:
        graph.look_through_many(["u"], client=client, path=tmp_path)
    assert caught.value.nodes == ["a", "b"]
    assert not (tmp_path / "_SUCCESS").exists()


def test_only_the_same_question_on_the_same_edges_resumes(client, tmp_path, after_tasks):
    def ask(rows, chosen=NODES[:4], **options):
        return graph_of(rows).look_through_many(chosen, client=client, path=tmp_path, **options)

    parts, heard = ask(ROWS), after_tasks(0, lambda: None)
    assert ask([*random.Random(0).sample(ROWS, len(ROWS)), (-1, -2, 1.0)]).equals(parts)
    assert "Sending the graph" not in heard
    for change in [
        {"rows": [*ROWS, next(row for row in ROWS if row[0] == NODES[0])]},
        {"chosen": NODES[3::-1]},
        {"amount": 2},
        {"via": NODES[1]},
        {"stop_at": NODES[1]},
    ]:
        with pytest.raises(InputError, match="another graph, question"):
            ask(**{"rows": ROWS} | change)


@pytest.mark.parametrize("given", ["client", "path"])
def test_client_and_path_go_together(diamond, given):
    with pytest.raises(InputError, match="client and path go together"):
        diamond.look_through_many(["a"], **{given: "folder"})


def test_a_task_holds_few_rows_at_once(monkeypatch):
    monkeypatch.setattr(settings, "cluster_rows_at_once", 2000)
    graph = graph_of(ROWS)
    replica = graph._state.replica
    options = sources.Options(leaves_only=False)
    work = sources.LookThroughWork(replica, replica.keys.ids_of(NODES, "sources"), options)
    sizes = [len(batch) for batch in work.batches(7, len(NODES))]
    assert sum(sizes) == len(graph.look_through_many(NODES[7:], leaves_only=False)) > 20_000
    assert max(sizes) <= 2000 + len(graph)


@pytest.mark.parametrize("seed", range(5))
def test_an_excerpt_is_what_the_sources_reach_and_the_bounds_hold(seed):
    rows = random_rows(seed, 40, 55)
    graph, oracle = graph_of(rows), oracle_of(rows)
    graph.remove_node(rows[-1][0])
    oracle.remove_node(rows[-1][0])
    keys, indexed, chosen = (
        graph._state.replica.keys,
        graph._state.replica.network.graph,
        list(oracle)[:3],
    )
    reached = [oracle.subgraph(nx.descendants(oracle, node) | {node}) for node in chosen]
    starts = keys.ids_of(chosen, "sources")
    excerpt, ids = take_excerpt(indexed, starts, False, keys.order_of)
    ends = keys.keys_of(ids[excerpt.sources]), keys.keys_of(ids[excerpt.targets])
    assert list(zip(*ends, excerpt.weights, strict=True)) == sorted(
        nx.compose_all(reached).edges(data="weight")
    )
    assert (reach_bounds(indexed, starts) >= [len(part) + part.size() for part in reached]).all()
