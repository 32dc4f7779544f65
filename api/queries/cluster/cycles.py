"""Cycles as work for a cluster. The units are those that threads share on one machine."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from reachdb.engine.arrays import Longs
from reachdb.engine.cycles.job import COUNTS, part_of
from reachdb.engine.cycles.runner import Run
from reachdb.engine.struct import Struct
from reachdb.queries.cluster.connection import check_client
from reachdb.queries.cluster.parts import write_parts
from reachdb.queries.cluster.tasks import cuts_for, run_tasks
from reachdb.queries.cycle_query import Query, as_batch, cycle_schema

if TYPE_CHECKING:
    from distributed import Client


class CycleWork:
    stage = "Finding cycles"

    def __init__(self, query: Query) -> None:
        self._job = job = query.job
        self._keys = query.keys.column_of(query.ids if job and job.wanted != COUNTS else query.ids[:0])
        self.schema = cycle_schema(self._keys.type)
        self.cost = job.units.cost if job else np.empty(0)

    def batches(self, start: int, stop: int) -> Iterator[pa.RecordBatch]:
        for cycles in self._run(start, stop) if self._job else ():
            yield as_batch(cycles, self._keys)

    def count(self, start: int, stop: int) -> Longs:
        return self._run(start, stop).finish()

    def contents(self) -> Iterator[Any]:
        yield self._keys
        yield from _fields_of(self._job)

    def _run(self, start: int, stop: int) -> Run:
        assert self._job
        return Run(part_of(self._job, start, stop), threads=1)


def count_on(client: "Client", query: Query) -> Longs | None:
    """The number of cycles by length, or None if there can be no cycle."""
    check_client(client)
    if not query.job:
        return None
    work = CycleWork(query)
    return np.sum(run_tasks(client, work, CycleWork.count, list(pairwise(cuts_for(client, work)))), axis=0)


def write_on(client: "Client", query: Query, folder: Path) -> int:
    return sum(write_parts(client, CycleWork(query), folder)["rows"].to_pylist())


def _fields_of(value: Any) -> Iterator[Any]:
    if not isinstance(value, Struct):
        yield value
        return
    for name, field in value.__getstate__().items():
        if name != "cost":  # its last digit may differ between machines
            yield from _fields_of(field)
