"""The graphs that the benchmarks run on, as Arrow tables of (source, target, weight), and in the peers' forms."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

import reachdb
from benchmarks.harness import ROOT, Skipped

PUBLIC = {
    "Firefox": "firefox-callgraph.csv.gz",
    "arXiv": "arxiv-citations.csv.gz",
    "uniprot": "uniprot.csv.gz",
    "wiki-Vote": "wiki-Vote.txt",
    "New York roads": "USA-road-d.NY.gr.gz",
    "AMLSim": "amlsim-transactions.csv.gz",
}


def table(sources: Any, targets: Any, weights: Any) -> pa.Table:
    return pa.table({"source": sources, "target": targets, "weight": np.asarray(weights, np.float64)})


def columns(edges: pa.Table) -> list[np.ndarray]:
    return [edges[name].to_numpy() for name in ("source", "target", "weight")]


def hidden_order(nodes: int) -> np.ndarray:
    """The keys of `sparse_dag`, in the order that its edges follow."""
    return np.random.default_rng(0).permutation(nodes)


def sparse_dag(nodes: int = 1_000_000, edges: int = 2_000_000) -> pa.Table:
    """Distinct, uniformly random edges that follow a hidden order of the keys 0 to nodes - 1. Weights 1 to 99."""
    rng = np.random.default_rng(1)
    ends = np.sort(rng.integers(0, nodes, (edges + edges // 50, 2)), axis=1)
    packed = np.sort((ends[:, 0] << 32 | ends[:, 1])[ends[:, 0] != ends[:, 1]])
    packed = rng.permutation(packed[np.diff(packed, prepend=-1) != 0])[:edges]
    keys = hidden_order(nodes)
    return table(keys[packed >> 32], keys[packed & 0xFFFFFFFF], rng.integers(1, 100, edges))


def shares(sources: np.ndarray, targets: np.ndarray, total: float) -> pa.Table:
    """The distinct edges, with random weights that add up to `total` at each source."""
    sources, targets = np.divmod(np.unique(sources.astype(np.int64) << 32 | targets), 1 << 32)
    weights = np.random.default_rng(3).uniform(0.1, 1, len(sources))
    return table(sources, targets, total * weights / np.bincount(sources, weights)[sources])


def rings(nodes: int) -> list[list[int]]:
    """One ring of 2 to 5 keys for every 200 nodes, each among neighbours in the hidden order."""
    rng, order = np.random.default_rng(4), hidden_order(nodes)
    starts = rng.choice(nodes // 5, nodes // 200, replace=False) * 5
    return [order[start : start + rng.integers(2, 6)].tolist() for start in starts]


def with_small_cycles(nodes: int) -> pa.Table:
    """The sparse DAG and the `rings`, in no particular order, with shares for weights."""
    sources, targets, _ = columns(sparse_dag(nodes, 2 * nodes))
    planted = rings(nodes)
    edges = shares(
        np.concatenate([sources, *planted]),
        np.concatenate([targets, *(np.roll(ring, -1) for ring in planted)]),
        0.9,
    )
    return edges.take(np.random.default_rng(5).permutation(len(edges)))


def public_path(name: str) -> Path:
    path = ROOT.parent / "shared" / "data" / PUBLIC[name]
    if not path.exists():
        raise Skipped(f"{path.name} is not in ../shared/data")
    return path


def public(name: str) -> pa.Table:
    """A public graph with its keys renamed to 0, 1, ... and parallel rows merged, as every peer can take it."""
    import duckdb

    with duckdb.connect() as connection:
        reachdb.connect(connection).load(public_path(name), lazy=True)
        merged = "SELECT source, target, min(weight) AS weight FROM edges GROUP BY ALL ORDER BY ALL"
        sources, targets, weights = columns(connection.sql(merged).to_arrow_table())
    ids = np.unique(np.concatenate([sources, targets]), return_inverse=True)[1]
    return table(ids[: len(sources)], ids[len(sources) :], weights)


def nodes_of(edges: pa.Table) -> np.ndarray:
    """The keys that have an edge."""
    return np.flatnonzero(np.bincount(np.concatenate(columns(edges)[:2])))


def uniform_pairs(edges: pa.Table, count: int, seed: int = 2) -> tuple[np.ndarray, np.ndarray]:
    sources, targets = np.random.default_rng(seed).choice(nodes_of(edges), (2, count))
    return sources, targets


def in_reachdb(edges: pa.Table, database: Any = ":memory:", **options: Any) -> "reachdb.Graph":
    graph = reachdb.connect(database, **options)
    graph.load(edges)
    return graph


def in_networkx(edges: pa.Table) -> Any:
    import networkx as nx

    graph = nx.DiGraph()
    graph.add_weighted_edges_from(zip(*(column.tolist() for column in columns(edges)), strict=True))
    return graph


def in_scipy(edges: pa.Table) -> Any:
    from scipy.sparse import csr_array

    sources, targets, weights = columns(edges)
    size = int(max(sources.max(), targets.max())) + 1
    return csr_array((weights, (sources.astype(np.int32), targets.astype(np.int32))), shape=(size, size))
