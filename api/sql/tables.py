"""A query as a table function. It gives the rows for one set of arguments, and none for a NULL or unknown node."""

from collections.abc import Generator, Sequence
from contextlib import closing, nullcontext, suppress
from typing import Any

import numpy as np
import pyarrow as pa

from reachdb.arguments import whole_number
from reachdb.errors import EdgeNotFoundError, NodeNotFoundError, NoPathError
from reachdb.model.keys import Column
from reachdb.model.nodeset import NodeSet
from reachdb.queries.registry import Query, Table
from reachdb.queries.results import batch_of, rows_of
from reachdb.sql.callers import Caller
from reachdb.sql.columns import given_by


class TableFunction:
    def __init__(self, query: Query, result: Table, names: list[str]) -> None:
        self._names = names
        self._query, self._lazy, self._columns = query, result.lazy, query.columns
        self._parameters = list(query.sql_parameters.values())

    def __call__(self, caller: Caller, rows: int, columns: Sequence[Column]) -> pa.Array:
        """For each input row, its output rows as a list of structs."""
        batches, ends = [], [0]
        with nullcontext() if self._lazy else caller.lock.held():
            for values in zip(*(one.to_pylist() for one in columns), strict=True) if columns else [()] * rows:
                ends.append(ends[-1])
                with closing(self._batches(caller, values)) as found:
                    for batch in found:
                        batches.append(batch)
                        ends[-1] += len(batch)
                        caller.pause(ends[-1])
                caller.pause(ends[-1])
        if not batches:
            return pa.nulls(rows)
        structs = pa.concat_batches(batches).rename_columns(self._names).to_struct_array()
        return pa.LargeListArray.from_arrays(np.array(ends), structs)

    def _batches(self, caller: Caller, values: Sequence[Any]) -> Generator[pa.RecordBatch, None, None]:
        with caller.lock.held():
            keys = caller.graph.state.replica.keys
            given = given_by(keys, self._parameters, values)
        if given is None:
            return
        top = None
        if "top" in given and "top" not in self._query.parameters:
            top = whole_number(given.pop("top"), "top")
        with suppress(NoPathError, NodeNotFoundError, EdgeNotFoundError):
            answer = self._query.ask(caller.graph, given)
            if top is None and isinstance(
                answer, dict | NodeSet
            ):  # spares a lateral join a third of its time
                yield batch_of(keys, self._columns, answer)
            else:
                yield from rows_of(keys, self._columns, answer, top)[1]
