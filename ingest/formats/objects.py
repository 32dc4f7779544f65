"""Read data that is already in memory. A library is imported only if the user has imported it."""

import contextlib
import itertools
import json
import sys
import uuid
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reachdb.arrow_types import arrow_safe
from reachdb.errors import InputError
from reachdb.ingest.formats.fields import transposed
from reachdb.ingest.formats.matrices import add_duplicates
from reachdb.ingest.limits import numbered_nodes
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import RawTable, describe_kinds
from reachdb.text import counted, visible

_ENDS = ["source", "target"]


def read_object(data: Any, options: ReadOptions) -> RawTable:
    if _is_a(data, "pandas", "DataFrame"):
        return _from_pandas(data)
    if _is_a(data, "polars", "LazyFrame"):
        data = data.collect()
    if _is_a(data, "networkx", "Graph"):
        return _from_networkx(data, options)
    if _is_sparse(data):
        return _from_sparse(data, None)
    if isinstance(data, tuple) and len(data) == 2 and _is_sparse(data[0]):
        return _from_sparse(*data)
    if isinstance(data, np.ndarray):
        return _from_numpy(data)
    if hasattr(data, "__arrow_c_stream__"):
        try:
            if isinstance(data, duckdb.DuckDBPyRelation):
                data = _unaltered_by_arrow(data)
            return from_arrow("the table", data if isinstance(data, pa.Table) else pa.table(data))
        except (pa.ArrowException, duckdb.Error, OSError) as error:
            raise InputError(f"The {type(data).__name__} cannot be read as a table: {error}") from None
    if isinstance(data, Iterable) and not isinstance(data, Mapping | bytes | bytearray):
        return from_items("the edges", list(data), options)
    raise InputError(
        f"Edges cannot be loaded from {type(data).__name__}. Pass a path, an open file, a table "
        "(Arrow, pandas, Polars), a networkx graph, a sparse matrix, or (source, target, weight) tuples."
    )


def _unaltered_by_arrow(relation: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    """Numbers stay numbers, since they may be keys or weights. One that is too large is then an error."""
    kinds = [str(kind) for kind in relation.types]
    if (safe := [arrow_safe(kind, uhugeint="HUGEINT") for kind in kinds]) == kinds:
        return relation
    cells = [
        duckdb.SQLExpression(f"#{place}" if new == old else f"#{place}::{new}").alias(name)
        for place, (name, old, new) in enumerate(zip(relation.columns, kinds, safe, strict=True), 1)
    ]
    return relation.select(*cells)


def _is_a(data: object, module: str, name: str) -> bool:
    return isinstance(data, getattr(sys.modules.get(module), name, ()))


def _is_sparse(data: object) -> bool:
    return _is_a(data, "scipy.sparse", "sparray") or _is_a(data, "scipy.sparse", "spmatrix")


def from_arrow(origin: str, table: pa.Table) -> RawTable:
    return RawTable(origin=origin, names=list(table.column_names), columns=list(table.columns))


def from_values(origin: str, names: list[str], columns: Iterable[Sequence[Any] | pa.Array]) -> RawTable:
    """A table from columns of Python values."""
    rows = RawTable(origin=origin, names=names, columns=[], typed_by_cell=True)
    for i, values in enumerate(columns):
        if not isinstance(values, pa.Array | pa.ChunkedArray):
            values, mixed = _to_arrow(origin, values)
            if mixed:
                rows.mixed[i] = mixed
        rows.columns.append(values if isinstance(values, pa.ChunkedArray) else pa.chunked_array([values]))
    return rows


def _kind(cls: type) -> type:
    if issubclass(cls, bool | np.bool_):
        return bool
    kinds = ((Integral, int), (Real, float), (str | uuid.UUID, str))
    return next((kind for base, kind in kinds if issubclass(cls, base)), cls)


def _to_arrow(origin: str, values: Sequence[Any]) -> tuple[pa.Array, set[type]]:
    """The values in their one type; or, if Arrow has none for them, as text and with their kinds."""
    kinds = {_kind(cls) for cls in set(map(type, values)) - {type(None)}}
    with contextlib.suppress(OverflowError, pa.ArrowException):
        if kinds == {int}:
            return pa.array(values, pa.int64()), set()
        if kinds in ({float}, {int, float}):
            return pa.array([None if value is None else float(value) for value in values]), set()
        if len(kinds) <= 1 and not kinds & {str, list, tuple, dict, set}:
            return pa.array(values), set()
    try:
        return pa.array(map(_text, values), pa.large_string()), set() if kinds == {str} else kinds
    except UnicodeError as error:
        raise InputError(f"{origin}: some text is not valid Unicode ({error}). Correct it.") from None


def _text(value: Any) -> str | None:
    if isinstance(value, dict | list):
        with contextlib.suppress(TypeError, ValueError):
            return json.dumps(value, ensure_ascii=False)
    return None if value is None else str(value)


def from_items(origin: str, items: list[Any], options: ReadOptions) -> RawTable:
    """A table from (source, target[, weight]) sequences, or from mappings of column names to values."""
    if items and all(isinstance(item, Mapping) for item in items):
        return from_mappings(origin, items, options)
    shaped = all(issubclass(cls, tuple | list | np.ndarray) for cls in set(map(type, items)))
    widths = set(map(len, items)) if shaped else {0}
    if not widths <= {2, 3}:
        row, item = next(
            (row, item)
            for row, item in enumerate(items, 1)
            if not isinstance(item, tuple | list | np.ndarray) or len(item) not in (2, 3)
        )
        raise InputError(
            f"{origin}, row {row}: {visible(repr(item)[:60])} is not (source, target) or "
            "(source, target, weight).\nNothing was loaded. Fix the row, or pass a table with named columns."
        )
    columns = [[item[i] for item in items] for i in range(2 if items else 0)]
    if widths == {3} and all(isinstance(item[2], dict) for item in items):  # networkx's edges(data=True)
        return from_graph(origin, columns, with_default_weight([item[2] for item in items]), options)
    if 3 in widths:
        columns.append([item[2] if len(item) == 3 else 1.0 for item in items])
    return from_values(origin, [*_ENDS, "weight"][: len(columns)], columns)


def from_mappings(origin: str, items: Sequence[Mapping[Any, Any]], options: ReadOptions) -> RawTable:
    names, columns, notes = transposed(items, options)
    rows = from_values(origin, names, columns)
    rows.notes += notes
    return rows


def from_graph(
    origin: str, ends: Sequence[Any], attributes: Sequence[Mapping[Any, Any]], options: ReadOptions
) -> RawTable:
    """The edges of a format that knows their ends. Their attributes may themselves be called source or target."""
    names, columns, notes = transposed(attributes, options)
    names = _ENDS + [f"{name}_2" if name.casefold() in _ENDS else name for name in names]
    rows = from_values(origin, names, itertools.chain(ends, columns))
    rows.is_graph, rows.ask_for_weight, rows.notes = True, False, notes
    return rows


def with_default_weight(
    attributes: Sequence[Mapping[Any, Any]], one: float | str = 1.0
) -> Sequence[Mapping[Any, Any]]:
    """Where some edges of a graph have a `weight`, that of the others is 1."""
    if any("weight" in own for own in attributes):
        return [own if "weight" in own else {"weight": one, **own} for own in attributes]
    return attributes


def _from_pandas(frame: Any) -> RawTable:
    columns = []
    for _, series in frame.items():
        try:
            columns.append(_objects(series) if series.dtype == object else pa.array(series))
        except (pa.ArrowException, TypeError):
            columns.append(_objects(series))
    unnamed = list(frame.columns) == list(range(len(columns)))
    return from_values("the data frame", ["" if unnamed else str(name) for name in frame.columns], columns)


def _objects(series: Any) -> list[Any]:
    return [None if missing else value for value, missing in zip(series, series.isna(), strict=True)]


def _from_numpy(array: np.ndarray) -> RawTable:
    if array.dtype.names and array.ndim == 1:
        return from_values(
            "the array", list(array.dtype.names), [array[n].tolist() for n in array.dtype.names]
        )
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise InputError(
            f"An array of edges has 2 or 3 columns, but this one has the shape {array.shape}. "
            "Pass an adjacency matrix as scipy.sparse.csr_array(matrix)."
        )
    columns = list(np.asarray(array).T)
    if array.dtype.kind == "f" and len(columns) == 3:
        # Weights force the whole array to floats, so whole numbers that floats hold exactly are keys.
        ends = array[:, :2]
        if np.all((ends == np.trunc(ends)) & (np.abs(ends) < 2.0 ** (np.finfo(array.dtype).nmant + 1))):
            columns[:2] = np.asarray(ends).T.astype(np.int64)
    values = [pa.array(column) if column.dtype.kind in "iuf" else column.tolist() for column in columns]
    return from_values("the array", [*_ENDS, "weight"][: len(columns)], values)


def _declared(origin: str, keys: Iterable[Any]) -> pa.Array:
    nodes, mixed = _to_arrow(origin, list(keys))
    if mixed or nodes.null_count:
        raise InputError(
            f"{origin}: the list of nodes holds {describe_kinds(mixed) if mixed else None}. "
            "Keys must be all 64-bit integers or all text. Relabel the nodes."
        )
    return nodes


def _from_networkx(graph: Any, options: ReadOptions) -> RawTable:
    origin = "the networkx graph"
    nodes = _declared(origin, graph)
    edges = list(graph.edges(data=True))
    ends = [[edge[i] for edge in edges] for i in (0, 1)]
    rows = from_graph(origin, ends, with_default_weight([edge[2] for edge in edges]), options)
    rows.unit, rows.nodes, rows.two_way = "edge", nodes, not graph.is_directed()
    return rows


def _from_sparse(matrix: Any, keys: Any) -> RawTable:
    origin = "the sparse matrix"
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"An adjacency matrix must be square, but this one has the shape {matrix.shape}.")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"Weights must be real numbers, but the sparse matrix holds {matrix.dtype}.")
    size, entries = matrix.shape[0], matrix.tocoo()
    ends = [pa.array(end.astype(np.int64)) for end in (entries.row, entries.col)]
    if keys is None:
        nodes = numbered_nodes(origin, 0, size, entries.nnz)
    else:
        if not isinstance(keys, Iterable):
            raise InputError(
                f"A sparse matrix goes with a list of its nodes, not with {type(keys).__name__}."
            )
        nodes = _declared(origin, keys.to_pylist() if hasattr(keys, "to_pylist") else keys)
        if not len(nodes) == len(nodes.unique()) == size:
            raise InputError(
                f"The sparse matrix has {counted(size, 'row')}, "
                f"but the list has {counted(len(nodes), 'node')}, "
                f"{len(nodes.unique()):,} of them distinct. Pass one distinct node for each row."
            )
    rows = from_values(origin, [*_ENDS, "weight"], [*ends, pa.array(entries.data.astype(np.float64))])
    rows.unit, rows.nodes, rows.is_graph = "entry", nodes, True
    if matrix.format == "bsr":  # whose zeros only fill the blocks
        rows.keep(pc.not_equal(rows.columns[2], 0))
    add_duplicates(rows)
    if matrix.dtype.kind == "b":
        rows.columns[2] = pc.sign(rows.columns[2])
    if keys is not None:
        rows.columns[:2] = [pa.chunked_array([nodes]).take(end) for end in rows.columns[:2]]
    return rows
