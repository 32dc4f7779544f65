"""Reading a clean CSV file into the edge table, beside DuckDB's own `read_csv` into a table."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

import reachdb
from benchmarks import graphs
from benchmarks.harness import run, timed, within
from reachdb.ingest import ReadOptions, read_edges
from reachdb.storage import row_access

DIGEST = "SELECT count(*), sum(hash(source, target, weight::DOUBLE)) FROM edges"
ROUNDS = 5

Load = Callable[[duckdb.DuckDBPyConnection, Path, str], float]


def by_duckdb(connection: duckdb.DuckDBPyConnection, path: Path, key_type: str) -> float:
    return timed(lambda: connection.execute("CREATE TABLE edges AS FROM read_csv(?)", [str(path)]), 1)[0]


def without_index(connection: duckdb.DuckDBPyConnection, path: Path, key_type: str) -> float:
    """The steps of `load` before it builds the graph in memory, which no public option stops it from."""
    table = reachdb.connect(connection, key_type=key_type)._live.table

    def load() -> None:
        batch = read_edges(path, ReadOptions(), None)
        rows = pa.table({"source": batch.source, "target": batch.target, "weight": batch.weight})
        row_access.insert_batch(table, rows, (), ())

    return timed(load, 1)[0]


def with_lazy_index(connection: duckdb.DuckDBPyConnection, path: Path, key_type: str) -> float:
    with reachdb.connect(connection) as graph:
        return timed(lambda: graph.load(path, lazy=True), 1)[0]


def best_times(loads: list[Load], path: Path, key_type: str, on_disk: bool) -> list[float]:
    """The loads take turns, each into a new database, and must make the same table."""
    times: dict[Load, list[float]] = {load: [] for load in loads}
    digests = set()
    for _ in range(ROUNDS):
        for load in loads:
            with (
                tempfile.TemporaryDirectory() as folder,
                duckdb.connect(f"{folder}/graph.duckdb" if on_disk else ":memory:") as connection,
            ):
                times[load].append(load(connection, path, key_type))
                digests.add(connection.execute(DIGEST).fetchone())
    assert len(digests) == 1, "the tables differ"
    return [min(times[load]) for load in loads]


def compare(
    key_type: str, sources: pa.ChunkedArray, targets: pa.ChunkedArray, weights: pa.ChunkedArray
) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "edges.csv"
        edges = graphs.table(sources, targets, pc.divide(weights, 4))
        pyarrow.csv.write_csv(edges, path, pyarrow.csv.WriteOptions(quoting_style="none"))
        work, peer = f"Load 2M rows of CSV with {key_type} keys", "DuckDB `read_csv`"
        theirs, ours = best_times([by_duckdb, without_index], path, key_type, on_disk=False)
        within(f"{work} into memory, indexing aside", ours, peer, theirs, 1.5)
        theirs, ours, lazy = best_times(
            [by_duckdb, without_index, with_lazy_index], path, key_type, on_disk=True
        )
        within(f"{work} into a file, indexing aside", ours, peer, theirs, 1.5)
        within(
            "The same with `load(lazy=True)`, which also builds adjacency and components", lazy, peer, theirs
        )


def integer_keys() -> None:
    compare("integer", *graphs.sparse_dag().columns)


def text_keys() -> None:
    *ends, weights = graphs.sparse_dag().columns
    compare(
        "text", *(pc.binary_join_element_wise("node", end.cast(pa.string()), "-") for end in ends), weights
    )


if __name__ == "__main__":
    run(integer_keys, text_keys)
