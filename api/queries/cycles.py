"""Simple cycles of bounded length. Each call copies what it needs under the lock, and searches without it."""

import os
import sys
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pyarrow as pa

from reachdb.descriptors import refuse_open_database
from reachdb.engine.cycles.estimate import estimate
from reachdb.engine.cycles.job import COUNTS, NODES, WEIGHTS
from reachdb.engine.cycles.runner import Run
from reachdb.errors import InputError
from reachdb.live.lock import exclusive
from reachdb.live.selection import Where
from reachdb.model.keys import Node
from reachdb.queries.base import Topic
from reachdb.queries.cycle_query import Filters, Query, as_batch, cycle_schema, prepare, rows_on_cycles
from reachdb.queries.registry import (
    Parameter,
    Table,
    query,
)
from reachdb.storage.parquet import local_path, write_parquet

if TYPE_CHECKING:
    from distributed import Client

Through = Node | tuple[Node, Node] | tuple[Node, Node, Where] | Where | None

SEARCH = {
    "max_length": Parameter("whole", "The most edges of a cycle.", least=1),
    "min_length": Parameter("whole", "The fewest edges of a cycle.", least=1),
    "through": Parameter("through", "Only cycles that visit this node."),
    "min_weight": Parameter("number", "Use no edge that weighs less."),
    "min_ratio": Parameter("number", "The least ratio of a weight to the one before it."),
    "max_ratio": Parameter("number", "The greatest such ratio."),
    "time": Parameter("text", "A column by which the edges of a cycle must be in order.", metavar="COLUMN"),
    "window": Parameter("span", "The most --time from first edge to last, as in 7d or 90m."),
}


class Cycles(Topic):
    """Cycles"""

    def simple_cycles(
        self, max_length: int, min_length: int = 1, through: Through = None, **filters: Unpack[Filters]
    ) -> Iterator[list[Node]]:
        """Each cycle of `min_length` to `max_length` edges once, from its least key, which is not repeated.

        `through` is a node, an edge `(u, v)` or one of its rows `(u, v, {"id": 7})` that the cycles must
        have; the cost is then that of its surroundings alone. The filters are `min_weight`, `min_ratio` and
        `max_ratio` between consecutive weights, and `time`, a column by which the edges must be in order,
        within a `window`.

        The cycles are those of the graph at the call, in an order that depends on its edges alone. They
        are found on all cores as they are read, in bounded memory.

        >>> g.add_edge("d", "a", 5)
        >>> sorted(g.simple_cycles(3))
        [['a', 'b', 'd'], ['a', 'c', 'd']]
        >>> list(g.simple_cycles(3, through=("d", "a"), min_weight=2))
        [['a', 'c', 'd']]
        """
        return _as_lists(self._cycle_query(NODES, max_length, min_length, through, filters))

    @query(
        Table(
            "length INTEGER, nodes KEY[], min_weight DOUBLE",
            "The cycles of bounded length.",
            sql="cycles",
            command="cycles",
            lazy=True,
        ),
        **SEARCH,
    )
    def cycle_batches(
        self, max_length: int, min_length: int = 1, *, through: Through = None, **filters: Unpack[Filters]
    ) -> pa.RecordBatchReader:
        """`simple_cycles` as a stream of Arrow batches of `length`, `nodes` and `min_weight`.

        `min_weight` is the smallest weight on the cycle, where parallel rows are chosen to make it greatest.

        >>> g.add_edge("d", "a", 5)
        >>> g.cycle_batches(3, through="c").read_all().to_pylist()
        [{'length': 3, 'nodes': ['a', 'c', 'd'], 'min_weight': 2.0}]
        """
        search = self._cycle_query(WEIGHTS, max_length, min_length, through, filters)
        return pa.RecordBatchReader.from_batches(cycle_schema(search.keys.arrow_type), _as_batches(search))

    @query(
        Table(
            "cycle BIGINT, step BIGINT, *", "List the rows that form each cycle of bounded length.", lazy=True
        ),
        **SEARCH,
    )
    @exclusive
    def cycle_rows(
        self, max_length: int, min_length: int = 1, through: Through = None, **filters: Unpack[Filters]
    ) -> pa.RecordBatchReader:
        """The rows that form the `simple_cycles`, as a stream of `cycle`, `step` and all of the table's columns.

        Both numbers count from 0, and step 0 leaves the cycle's least key. Of parallel rows these are
        the ones that meet the filters and make the smallest weight greatest.

        >>> g.add_edge("d", "a", 5)
        >>> g.cycle_rows(3, through="c").read_all().select(["step", "source", "weight"]).to_pydict()
        {'step': [0, 1, 2], 'source': ['a', 'c', 'd'], 'weight': [2.0, 2.0, 5.0]}
        """
        return rows_on_cycles(self._state, max_length, min_length, through, filters)

    def write_cycles(
        self,
        path: str | os.PathLike[str],
        max_length: int,
        min_length: int = 1,
        *,
        through: Through = None,
        client: "Client | None" = None,
        **filters: Unpack[Filters],
    ) -> int:
        """Write `cycle_batches` to a Parquet file, which appears only once complete. Returns their number.

        With a Dask `client`, `path` is a folder to which its workers write parts. The same call on the
        same graph resumes an interrupted job.

        >>> g.add_edge("d", "a", 5)
        >>> g.write_cycles("cycles.parquet", 3)
        2
        """
        file = cycle_file(path, self._state.path)
        search = self._cycle_query(WEIGHTS, max_length, min_length, through, filters)
        if client is None:
            return write_parquet(file, cycle_schema(search.keys.arrow_type), _as_batches(search))
        from reachdb.queries.cluster.cycles import write_on

        return write_on(client, search, file)

    @query(
        Table(
            "length BIGINT, count BIGINT",
            "How many cycles there are of each length.",
            command="cycle-counts",
            lazy=True,
        ),
        **SEARCH,
    )
    def count_cycles(
        self,
        max_length: int,
        min_length: int = 1,
        *,
        through: Through = None,
        client: "Client | None" = None,
        **filters: Unpack[Filters],
    ) -> dict[int, int]:
        """How many `simple_cycles` there are of each length. Quicker than listing them.

        With a Dask `client`, its workers do the search.

        >>> g.add_edge("d", "a", 5)
        >>> g.count_cycles(4, min_length=2)
        {2: 0, 3: 2, 4: 0}
        """
        search = self._cycle_query(COUNTS, max_length, min_length, through, filters)
        if client is None:
            counts = Run(search.job).finish() if search.job else None
        else:
            from reachdb.queries.cluster.cycles import count_on

            counts = count_on(client, search)
        return {length: 0 if counts is None else counts.item(length) for length in search.lengths}

    @query(
        Table(
            "node KEY, cycles BIGINT",
            "On how many cycles each node lies.",
            command="cycles-by-node",
            lazy=True,
        ),
        **SEARCH,
    )
    def count_cycles_by_node(
        self, max_length: int, min_length: int = 1, *, through: Through = None, **filters: Unpack[Filters]
    ) -> dict[Node, int]:
        """On how many of the `simple_cycles` each node lies, most first. Nodes on none are left out.

        >>> g.add_edge("d", "a", 5)
        >>> g.count_cycles_by_node(3)
        {'a': 2, 'd': 2, 'b': 1, 'c': 1}
        """
        job, keys, ids, _ = self._cycle_query(NODES, max_length, min_length, through, filters)
        counts = np.zeros(len(ids), np.int64)
        for cycles in Run(job) if job else ():
            np.add.at(counts, cycles.nodes, 1)
        ranked = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        return dict(zip(keys.keys_of(ids[ranked]), counts[ranked].tolist(), strict=True))

    @query(
        Table(
            "length BIGINT, estimate DOUBLE",
            "About how many cycles there are of each length.",
            command="cycle-estimate",
            lazy=True,
        ),
        **SEARCH,
    )
    def estimate_cycles(
        self, max_length: int, min_length: int = 1, *, through: Through = None, **filters: Unpack[Filters]
    ) -> dict[int, int]:
        """About what `count_cycles` would return, from a sample whose cost does not grow with the answer.

        It is exact where counting is quick, and the same each time. Rare cycles can escape a sample.

        >>> g.add_edge("d", "a", 5)
        >>> g.estimate_cycles(3)
        {1: 0, 2: 0, 3: 2}
        """
        job, _, _, lengths = self._cycle_query(COUNTS, max_length, min_length, through, filters)
        if job is None:
            return dict.fromkeys(lengths, 0)
        counts = estimate(job)
        return {length: round(min(counts.item(length), sys.float_info.max)) for length in lengths}

    @exclusive
    def _cycle_query(
        self, wanted: int, max_length: int, min_length: int, through: Any, filters: Filters
    ) -> Query:
        return prepare(self._state, wanted, max_length, min_length, through, filters)


def _as_lists(search: Query) -> Iterator[list[Node]]:
    for cycles in Run(search.job) if search.job else ():
        nodes = search.keys.keys_of(search.ids[cycles.nodes])
        for start, stop in pairwise(cycles.offsets.tolist()):
            yield nodes[start:stop]


def _as_batches(search: Query) -> Iterator[pa.RecordBatch]:
    keys = search.keys.column_of(search.ids)
    for cycles in Run(search.job) if search.job else ():
        yield as_batch(cycles, keys)


def cycle_file(path: str | os.PathLike[str], database: str | None) -> Path:
    file = local_path(path)
    if database and os.path.exists(file) and os.path.samefile(file, database):
        raise InputError(f"{file} is the graph's own database. Write the cycles to another file.")
    refuse_open_database(file)
    return file
