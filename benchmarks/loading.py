"""Reading a clean CSV file into the edge table of a database file, beside DuckDB's own `read_csv`."""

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
from reachdb.storage.readers import ReadOptions, read_edges

DIGEST = "SELECT count(*), sum(hash(source, target, weight::DOUBLE)) FROM edges"


def by_duckdb(connection: duckdb.DuckDBPyConnection, path: Path) -> None:
    connection.execute("CREATE TABLE edges AS FROM read_csv(?)", [str(path)])


def without_index(connection: duckdb.DuckDBPyConnection, path: Path) -> None:
    """The steps of `load` before it builds the graph in memory, which no public option stops it from."""
    batch = read_edges(path, ReadOptions(), None)
    rows = pa.table({"source": batch.source, "target": batch.target, "weight": batch.weight})
    connection.from_arrow(rows).create("edges")


def with_lazy_index(connection: duckdb.DuckDBPyConnection, path: Path) -> None:
    with reachdb.connect(connection) as graph:
        graph.load(path, lazy=True)


def measure(load: Callable[[duckdb.DuckDBPyConnection, Path], None], path: Path) -> tuple[float, object]:
    """The best time to load into a new database file, and a digest of the table."""
    best = float("inf")
    for attempt in range(3):
        with duckdb.connect(path.with_name(f"{load.__name__}{attempt}.duckdb")) as connection:
            best = min(best, timed(lambda: load(connection, path), repeats=1)[0])
            digest = connection.execute(DIGEST).fetchone()
    return best, digest


def compare(label: str, edges: pa.Table) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "edges.csv"
        pyarrow.csv.write_csv(edges, path, pyarrow.csv.WriteOptions(quoting_style="none"))
        theirs, expected = measure(by_duckdb, path)
        for work, load, target in [
            (f"Load 2M rows of CSV, {label}, indexing aside", without_index, 1.5),
            ("The same with `load(lazy=True)`: adjacency and components too", with_lazy_index, None),
        ]:
            ours, digest = measure(load, path)
            assert digest == expected, "the tables differ"
            within(work, ours, "DuckDB `read_csv`", theirs, target)


def integer_keys() -> None:
    compare("integer keys", graphs.sparse_dag())


def text_keys() -> None:
    edges = graphs.sparse_dag()
    ends = [pc.binary_join_element_wise("node", edges[end].cast(pa.string()), "-") for end in (0, 1)]
    compare("text keys", graphs.table(*ends, edges["weight"]))


if __name__ == "__main__":
    run(integer_keys, text_keys)
