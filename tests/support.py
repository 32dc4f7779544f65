"""Helpers that several test modules share."""

import os
import random
from contextlib import contextmanager
from pathlib import Path

import duckdb
import networkx as nx
import pytest

import reachdb

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT.parent / "shared" / "data"

# All that an application may have set, and our statements must not depend on.
UNUSUAL_SETTINGS = """
    SET TimeZone = 'Pacific/Chatham'; SET default_order = 'DESC'; SET default_null_order = 'NULLS_FIRST';
    SET default_collation = 'nocase.noaccent'; SET integer_division = true; SET preserve_insertion_order = false;
    SET arrow_output_version = '1.5'; SET produce_arrow_string_view = true; SET arrow_output_list_view = true;
    SET arrow_lossless_conversion = true; SET arrow_large_buffer_size = true; SET python_enable_replacements = false;
    ATTACH ':memory:' AS attached; CREATE TABLE attached.edges (n INT); CREATE SCHEMA later;
    CREATE TEMP TABLE nodes (n INT); CREATE TEMP TABLE meta (n INT); SET search_path = 'main,later'
"""

# Small enough for a handful of nodes to reach every rare branch.
SMALL_THRESHOLDS = {
    "small_batch": 3,
    "few_edits": 4,
    "wavefront_at_once": 2,
    "components_at_once": 2,
    "max_links": 2,
    "few_writes": 2,
    "edits_between_steps": 2,
    "backlog_at_once": 1,
    "ids_in_a_block": 3,
    "edits_between_upkeep": 3,
    "edits_written_at_once": 2,
    "rows_worth_a_statement": 3,
}


def public_data(name):
    """The path of a public data set. Skips the test where the data is absent."""
    if not (DATA / name).exists():
        pytest.skip(f"the public data set {name} is not in ../shared/data")
    return DATA / name


def needs_backend():
    """Skips the test where reachdb was installed without its entry points, but never in CI."""
    if "reachdb" not in nx.config.backends and os.environ.get("CI") != "true":
        pytest.skip("networkx does not know the reachdb backend: run `make install`")


def parse(text):
    """`"a>b:2 b>c"` as rows. Keys are integers if all are digits, and the default weight is 1."""
    rows = []
    for edge in text.split():
        ends, _, weight = edge.partition(":")
        rows.append((*ends.split(">"), float(weight or 1)))
    if all(u.isdigit() and v.isdigit() for u, v, _ in rows):
        return [(int(u), int(v), weight) for u, v, weight in rows]
    return rows


def graph_of(edges, lazy=False, **options):
    """An in-memory graph of rows, or of text for `parse`."""
    graph = reachdb.connect(**options)
    graph.load(parse(edges) if isinstance(edges, str) else edges, lazy=lazy)
    return graph


def random_rows(seed, nodes, edges, weights=range(10), acyclic=False):
    """Rows between shuffled integer keys, with parallel rows and, unless acyclic, self-loops."""
    rng = random.Random(seed)
    keys = rng.sample(range(3 * nodes), nodes)
    ends = [
        sorted(rng.sample(range(nodes), 2)) if acyclic else rng.choices(range(nodes), k=2)
        for _ in range(edges)
    ]
    return [(keys[u], keys[v], float(rng.choice(weights))) for u, v in ends]


def streets(side, one_way=0.0, seed=0):
    """Rows of a square grid with the keys 0 to side² - 1, whole weights and a share of one-way streets."""
    rng, rows = random.Random(seed), []
    for u, v in nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)).edges:
        ways = rng.sample([(u, v), (v, u)], 1 if rng.random() < one_way else 2)
        rows += [(*way, float(rng.randint(1, 99))) for way in ways]
    return rows


def oracle_of(rows, combine=min):
    """The networkx graph of these rows, with the weights of parallel ones combined."""
    oracle = nx.DiGraph()
    for u, v, weight in rows:
        oracle.add_edge(
            u, v, weight=combine(oracle[u][v]["weight"], weight) if oracle.has_edge(u, v) else weight
        )
    return oracle


@contextmanager
def counting(graph):
    """Yields a dict that afterwards holds by how much each of the graph's stats has risen."""
    before, risen = graph.stats(), {}
    yield risen
    risen.update({name: value - before.get(name, 0) for name, value in graph.stats().items()})


def rows_in(connection, table="edges"):
    """The rows of an edge table, sorted."""
    return sorted(connection.sql(f"SELECT source, target, weight FROM {table}").fetchall())


def run_sql(path, statements):
    """Act as another DuckDB client on a closed database. Returns the last statement's rows."""
    with duckdb.connect(path) as connection:
        return connection.execute(statements).fetchall()


def assert_reach_matches(graph, rows):
    oracle = oracle_of(rows)
    for node in oracle:
        assert set(graph.descendants(node)) == nx.descendants(oracle, node)
