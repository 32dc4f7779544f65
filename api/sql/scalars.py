"""A query as a scalar function. It answers a slice of rows, with NULL where a node is NULL or unknown."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import reduce
from typing import Any

import numpy as np
import pyarrow as pa

from reachdb.engine.arrays import Bools
from reachdb.engine.keytable import MISSING
from reachdb.errors import EdgeNotFoundError, NodeNotFoundError, NoPathError
from reachdb.model.keys import Column
from reachdb.queries.context import Context
from reachdb.queries.registry import Query, Scalar
from reachdb.queries.results import array_of
from reachdb.sql.callers import Caller
from reachdb.sql.columns import given_by, ids_of

_STEP_SECONDS = 0.002
_MOST_ROWS_A_STEP = 128


class ScalarFunction:
    def __init__(self, query: Query, result: Scalar) -> None:
        self._query, self._type, self._batch = query, result.type, result.batch
        self._parameters = list(query.sql_parameters.values())
        self._options = list(query.options.values())
        self._batch_options = getattr(result.batch, "__kwdefaults__", None) or {}

    def __call__(self, caller: Caller, rows: int, columns: Sequence[Column]) -> pa.Array:
        if not caller.gives_way:
            with caller.lock.engine:
                return self._answers(caller.graph, rows, columns)
        parts = []
        with caller.lock.held():
            for start, size in _short_slices(rows):
                with caller.lock.engine:
                    parts.append(
                        self._answers(caller.graph, size, [one.slice(start, size) for one in columns])
                    )
                caller.pause()
        return pa.concat_arrays(parts)

    def _answers(self, graph: Context, rows: int, columns: Sequence[Column]) -> pa.Array:
        keys, arguments = graph.state.replica.keys, len(columns) - len(self._options)
        options = self._options_of_batch(graph, columns[arguments:]) if self._batch else None
        if self._batch is None or options is None:
            values = zip(*(column.to_pylist() for column in columns), strict=True) if columns else [()] * rows
            return array_of(keys, self._type, (self._answer(graph, row) for row in values))
        ids = [ids_of(keys, column) for column in columns[:arguments]]
        known = reduce(np.minimum, ids) != MISSING
        all_known = known.all()
        answers = self._batch(graph, *(ids if all_known else [column[known] for column in ids]), **options)
        if isinstance(answers, list):
            answers = array_of(keys, self._type, answers)
        return answers if all_known else _spread(answers, known)

    def _options_of_batch(self, graph: Context, columns: Sequence[Column]) -> dict[str, Any] | None:
        """None unless all rows have the same options, and the batch form knows those that are not the default."""
        if not all(column[1:].equals(column[:-1]) for column in columns):
            return None
        given = given_by(graph.state.replica.keys, self._options, [column[0].as_py() for column in columns])
        if given is None:
            return None
        given = {
            name: value for name, value in given.items() if value != self._query.parameters[name].default
        }
        return given if given.keys() <= self._batch_options.keys() else None

    def _answer(self, graph: Context, values: Sequence[Any]) -> Any:
        given = given_by(graph.state.replica.keys, self._parameters, values)
        with suppress(NoPathError, NodeNotFoundError, EdgeNotFoundError):
            answer = None if given is None else self._query.ask(graph, given)
            return None if answer == np.inf else answer
        return None


def _short_slices(rows: int) -> Iterator[tuple[int, int]]:
    """The starts and sizes of slices that grow while the work on each stays quick."""
    start, size = 0, 1
    while start < rows:
        began = time.monotonic()
        yield start, min(size, rows - start)
        start += size
        quick = time.monotonic() - began < _STEP_SECONDS
        size = min(4 * size, _MOST_ROWS_A_STEP) if quick else max(size // 4, 1)


def _spread(answers: pa.Array, asked: Bools) -> pa.Array:
    """The answers in the rows that were asked about, and NULL in the others."""
    return answers.take(pa.array(np.cumsum(asked) - 1, mask=~asked))
