"""`has_paths` beside the best of pyreachability's static indexes, which take ids where we take keys."""

from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyreachability

from benchmarks import graphs, peers
from benchmarks.harness import by_turns, faster, run

PAIRS = 500_000


def joined_pairs(graph: Any, edges: pa.Table, uniform: np.ndarray) -> dict[str, np.ndarray]:
    """Pairs that a path joins, drawn in two ways: by source, and, where enough are, among all pairs."""
    rng = np.random.default_rng(3)
    sources = rng.permutation(np.unique(edges["source"]))[:30_000].tolist()
    each, drawn = -(-PAIRS // len(sources)), []
    for source in sources:
        reached = graph.descendants(source).to_arrow().to_numpy()
        if len(reached):
            drawn.append(np.c_[np.full(each, source), reached[rng.integers(len(reached), size=each)]])
    kinds = {"a source and one of its descendants": rng.permutation(np.concatenate(drawn))}
    if (share := graph.has_paths(*uniform.T).mean()) > 0.01:
        more = np.stack(graphs.uniform_pairs(edges, int(PAIRS / share), seed=4), axis=1)
        kinds["uniform among joined pairs"] = more[graph.has_paths(*more.T)]
    return kinds


def compare(name: str, edges: pa.Table) -> None:
    graph, peer, indexes = graphs.in_reachdb(edges), peers.in_pyreachability(edges), {}
    for method in "pll", "bfl", "preach":
        indexes[method] = pyreachability.catalog.get(method)()
        indexes[method].build(peer)
    uniform = np.stack(graphs.uniform_pairs(edges, PAIRS), axis=1)
    for kind, pairs in ({"uniform pairs": uniform} | joined_pairs(graph, edges, uniform)).items():
        sources, targets, compact = pairs[:, 0].copy(), pairs[:, 1].copy(), pairs.astype(np.int32)
        (ours, answers), *others = by_turns(
            partial(graph.has_paths, sources, targets),
            *(partial(index.query_batch, compact) for index in indexes.values()),
        )
        assert all((answers == expected).all() for _, expected in others)
        theirs, best = min((time, method) for (time, _), method in zip(others, indexes, strict=True))
        work, peer = f"`has_paths`, a pair, {name}, {kind}", f"{best.upper()}, the best of three"
        faster(work, ours / len(pairs), peer, theirs / len(pairs), 1)


def firefox() -> None:
    compare("Firefox", graphs.public("Firefox"))


def arxiv() -> None:
    compare("arXiv", graphs.public("arXiv"))


def uniprot() -> None:
    compare("uniprot", graphs.public("uniprot"))


def wiki_vote() -> None:
    compare("wiki-Vote", graphs.public("wiki-Vote"))


def small_graphs() -> None:
    compare("a DAG of 3,000 nodes and 9,000 edges", graphs.sparse_dag(3000, 9000))
    sources, targets = np.random.default_rng(6).integers(3000, size=(2, 4500))
    compare("a random graph of 3,000 nodes and 4,500 edges", graphs.table(sources, targets, np.ones(4500)))


if __name__ == "__main__":
    run(firefox, arxiv, uniprot, wiki_vote, small_graphs)
