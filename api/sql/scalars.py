"""The scalar functions. Each answers a slice of rows, with NULL where a node is NULL or unknown."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reachdb.engine.arrays import Bools, Ints
from reachdb.engine.keytable import MISSING
from reachdb.engine.paths import shortest
from reachdb.engine.structure.components import members
from reachdb.errors import InputError
from reachdb.model.keys import Column
from reachdb.queries.context import Context
from reachdb.queries.path_base import negative_cycle
from reachdb.sql.callers import Caller
from reachdb.sql.columns import ids_of, path_array

_MOST_DIGITS = 38
_STEP_SECONDS = 0.002
_MOST_ROWS_A_STEP = 128


class Scalar(NamedTuple):
    name: str
    arguments: tuple[str, ...]
    returns: str
    answer: Callable[..., pa.Array]  # from the graph and, for each argument, ids of nodes

    def compute(self, caller: Caller, *columns: Column) -> pa.Array:
        if not caller.gives_way:
            with caller.lock.engine:
                return self._answer_slice(caller.graph, columns)
        parts = []
        with caller.lock.held():
            for part in _short_slices(len(columns[0])):
                with caller.lock.engine:
                    parts.append(self._answer_slice(caller.graph, [column[part] for column in columns]))
                caller.pause()
        return pa.concat_arrays(parts)

    def _answer_slice(self, graph: Context, columns: Sequence[Column]) -> pa.Array:
        keys = graph.state.replica.keys
        ids = [ids_of(keys, column) for column in columns]
        known = np.minimum(ids[0], ids[-1]) != MISSING
        if known.all():
            return self.answer(graph, *ids)
        return _spread(self.answer(graph, *(column[known] for column in ids)), known)


def _short_slices(rows: int) -> Iterator[slice]:
    """Slices that grow while the work on each stays quick."""
    start, size = 0, 1
    while start < rows:
        began = time.monotonic()
        yield slice(start, start + size)
        start += size
        quick = time.monotonic() - began < _STEP_SECONDS
        size = min(4 * size, _MOST_ROWS_A_STEP) if quick else max(size // 4, 1)


def _spread(answers: pa.Array, asked: Bools) -> pa.Array:
    """The answers in the rows that were asked about, and NULL in the others."""
    return answers.take(pa.array(np.cumsum(asked) - 1, mask=~asked))


def _has_path(graph: Context, sources: Ints, targets: Ints) -> pa.Array:
    return pa.array(graph.state.replica.network.has_paths(sources, targets))


def _distance(graph: Context, sources: Ints, targets: Ints) -> pa.Array:
    try:
        lengths = shortest.distances(graph.state.replica.network, sources, targets)
    except shortest.NegativeCycle as cycle:
        raise negative_cycle(graph.state.replica.keys, cycle) from None
    valid = np.packbits(lengths != np.inf, bitorder="little")  # several times quicker than a mask
    return pa.Array.from_buffers(pa.float64(), len(lengths), [pa.py_buffer(valid), pa.py_buffer(lengths)])


def _shortest_path(graph: Context, sources: Ints, targets: Ints) -> pa.Array:
    paths = _where_joined(graph, sources, targets, graph.shortest_path, None)
    return path_array(graph.state.replica.keys, paths)


def _count_paths(graph: Context, sources: Ints, targets: Ints) -> pa.Array:
    counts = _where_joined(graph, sources, targets, graph.count_paths, 0)
    if max(counts, default=0) >= 10**_MOST_DIGITS:
        row, keys = counts.index(max(counts)), graph.state.replica.keys
        raise InputError(
            f"The number of paths from {keys.key_of(sources[row])!r} to {keys.key_of(targets[row])!r} has more "
            f"than the {_MOST_DIGITS} digits that SQL can hold. count_paths in Python gives it exactly."
        )
    return pa.array(counts, pa.decimal128(_MOST_DIGITS))


class _LeastMembers(dict[int, int]):
    """By component, the id of its least key, as of so many `edits`."""

    edits = -1


def _component(graph: Context, nodes: Ints) -> pa.Array:
    """Its least key, which unlike its id or its place in the order outlasts edits elsewhere."""
    keys, network = graph.state.replica.keys, graph.state.replica.network
    components = network.graph.components
    least = network.caches.setdefault(_LeastMembers, _LeastMembers())
    if least.edits != network.edits:
        least.clear()
        least.edits = network.edits
    names = components.label[nodes]
    for row in np.flatnonzero(components.size[names] > 1).tolist():
        if (name := names.item(row)) not in least:
            ids = members(components, names[row : row + 1]).ids
            column = keys.column_of(ids)
            least[name] = ids[pc.index(column, pc.min(column)).as_py()]
        names[row] = least[name]
    return keys.column_of(names)


def _where_joined(
    graph: Context, sources: Ints, targets: Ints, method: Callable[..., Any], otherwise: Any
) -> list[Any]:
    """A method's answer for each pair that a path joins. The others cost no call."""
    replica = graph.state.replica
    answers = [otherwise] * len(sources)
    for row in np.flatnonzero(replica.network.has_paths(sources, targets)).tolist():
        answers[row] = method(replica.keys.key_of(sources[row]), replica.keys.key_of(targets[row]))
    return answers


SCALARS = [
    Scalar("has_path", ("u", "v"), "BOOLEAN", _has_path),
    Scalar("distance", ("u", "v"), "DOUBLE", _distance),
    Scalar("shortest_path", ("u", "v"), "{key}[]", _shortest_path),
    Scalar("count_paths", ("u", "v"), "HUGEINT", _count_paths),
    Scalar("component", ("n",), "{key}", _component),
]
