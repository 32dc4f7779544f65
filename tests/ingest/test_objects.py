"""Data that is already in memory."""

import subprocess
import sys
import uuid
from decimal import Decimal

import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

from reachdb.errors import InputError

COLUMNS = {"source": ["a", "b"], "target": ["b", "c"], "weight": [0.0, 2.5]}
EDGES = [("a", "b", 0), ("b", "c", 2.5)]


@pytest.mark.parametrize(
    "make",
    [
        lambda: pa.table(COLUMNS),
        lambda: pa.record_batch(COLUMNS),
        lambda: pa.table(COLUMNS).to_reader(),
        lambda: pd.DataFrame(COLUMNS, index=[7, 3]),
        lambda: pd.DataFrame(COLUMNS).astype({"source": "category", "target": object}),
        lambda: pd.DataFrame(EDGES),
        lambda: pl.DataFrame(COLUMNS),
        lambda: pl.LazyFrame(COLUMNS).cast({"source": pl.Categorical}),
        lambda: duckdb.connect().sql("FROM (VALUES ('a', 'b', 0), ('b', 'c', 2.5)) t(src, dst, cost)"),
        lambda: np.array(EDGES, dtype=object),
        lambda: iter(EDGES),
        lambda: [("a", "b", Decimal(0)), ["b", "c", np.float32(2.5)]],
        lambda: pa.table(COLUMNS).to_pylist(),
    ],
)
def test_every_kind_of_table(read, make):
    reading = read(make())
    assert reading.edges == EDGES
    assert (
        reading.batch.source.type
        == reading.batch.target.type
        == reading.batch.nodes.type
        == pa.large_string()
    )


def test_clean_arrow_columns_are_not_copied(read):
    table = pa.table({"source": [1, 2], "target": [2, 3], "weight": [0.5, 1.5]})
    batch = read(table).batch
    for name in table.column_names:
        assert getattr(batch, name).chunk(0).buffers()[1].address == table[name].chunk(0).buffers()[1].address


def test_integer_keys_of_any_width(read):
    assert read([(np.int8(1), np.uint64(2)), (2**63 - 1, 3, 4)]).edges == [(1, 2, 1), (2**63 - 1, 3, 4)]
    assert read(np.array([[1, 2]], np.int32)).edges == [(1, 2, 1)]
    assert read(np.array([[1, 2, 0.5]])).edges == [(1, 2, 0.5)]


def test_uuids_become_text(read):
    key = uuid.UUID(int=7)
    relation = duckdb.connect().sql(f"SELECT '{key}'::UUID AS source, source AS target")
    for data in ([(key, str(key))], pa.table({"source": [key], "target": [key]}), relation):
        assert read(data).edges == [(str(key), str(key), 1)]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([(1, "a")], "one type"),
        ([(1, 2), ("a", 3)], "int and str"),
        ([(1, 2), (True, 3)], "bool and int"),
        ([(True, False)], "bool"),
        ([(1.0, 2.0), (1.5, 2.0)], 'double, such as "1.5"'),
        ([(2**63, 1)], "more than 64 bits"),
        (pa.table({"u": pa.array([2**63], pa.uint64()), "v": [1]}), "more than 64 bits"),
        (np.array([[2.0**60, 1, 1]]), "double"),
        ([(1, 2), (None, 3)], "row 2: the source .* is missing"),
        (pd.DataFrame({"u": [1, None], "v": [2, 3]}), "row 2: the source .* is missing"),
        ([("a", "")], "row 1: the target .* is missing"),
        ([("a", "\ud800")], "not valid Unicode"),
        ([(1, 2, 1), (2, 3, float("nan"))], "row 2: .* not a finite number"),
        ([(1, 2, None)], "row 1: the weight .* is missing"),
        ([(1, 2, 10**400)], "row 1: .* not a finite number"),
        ([(1, 2, True)], "weights must be numbers"),
        ([(1, 2), (1, 2, 3, 4)], "row 2: "),
        (["ab"], "row 1: "),
        (np.zeros((4, 4)), "2 or 3 columns"),
        ({"a": ["b"]}, "cannot be loaded from dict"),
        (None, "cannot be loaded from NoneType"),
        (nx.grid_2d_graph(2, 2), "Relabel"),
        (scipy.sparse.coo_array((2, 3)), "square"),
        (scipy.sparse.coo_array((2**40, 2**40)), "declares"),
        ((scipy.sparse.eye_array(2), ["a", "a"]), "distinct"),
    ],
)
def test_bad_objects(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)


@pytest.mark.parametrize(
    ("edge", "into", "converted"), [((1, 2), "text", ("1", "2")), (("1", "2"), "integer", (1, 2))]
)
def test_keys_in_memory_change_type_only_on_request(read, edge, into, converted):
    with pytest.raises(InputError, match=f"the graph has {into} keys"):
        read([edge], into=into)
    assert read([edge], into=into, key_type=into).edges == [(*converted, 1)]


def test_empty_input_decides_no_key_type(read):
    for data in ([], nx.DiGraph(), pd.DataFrame({"source": [], "target": []}), pd.DataFrame()):
        assert read(data).batch.key_type is None
        assert read(data, into="text").batch.source.type == pa.large_string()


def test_networkx_keeps_zero_weights_parallel_edges_and_isolated_nodes(read):
    graph = nx.MultiDiGraph([(1, 2, {"weight": 0, "km": 5}), (1, 2, {"km": 6, "source": "survey"})])
    graph.add_node(9)
    reading = read(graph)
    assert (reading.edges, reading.nodes) == ([(1, 2, 0), (1, 2, 1)], [1, 2, 9])
    assert reading.other == {"km": [5, 6], "source_2": [None, "survey"]}
    assert read(graph, weight="km").weights == [5, 6]


def test_an_undirected_graph_is_mirrored_once(read):
    assert read(nx.Graph([(1, 2)]), undirected=True).edges == [(1, 2, 1), (2, 1, 1)]


@pytest.mark.parametrize("kind", [scipy.sparse.coo_array, scipy.sparse.csr_array, scipy.sparse.csc_matrix])
def test_sparse_matrices_keep_stored_zeros_and_isolated_nodes(read, kind):
    matrix = kind(([0.0, 2.5], ([0, 1], [1, 2])), shape=(4, 4))
    assert (read(matrix).edges, read(matrix).nodes) == ([(0, 1, 0), (1, 2, 2.5)], [0, 1, 2, 3])
    for nodes in (list("abcd"), np.array(list("abcd"))):
        assert (read((matrix, nodes)).edges, read((matrix, nodes)).nodes) == (EDGES, list("abcd"))


def test_importing_the_readers_imports_no_optional_library():
    code = "import sys, reachdb.ingest; print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "pyarrow" in modules
    assert not {"pandas", "polars", "networkx", "python_calamine"} & set(modules)
