"""Answers for any number of sources, computed share by share as they are read.

So memory holds one share, and a writer gets the lock between two.
"""

import time
from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np
import pyarrow as pa

from reachdb import progress
from reachdb.model.keys import Column, Node
from reachdb.queries.context import Context
from reachdb.reports.rows import ROWS_AT_ONCE, streamed

_FIRST_SHARE = 16  # sources
_SECONDS_OF_A_SHARE = 0.25


def chosen(graph: Context, sources: list[Node] | None) -> pa.Array:
    """These nodes, each once, or for None all nodes in the order of their keys. Raises for an unknown one."""
    with graph.state.lock.held():
        keys = graph.state.replica.keys
        if sources is None:
            return keys.column_of(np.flatnonzero(keys.alive)).sort()
        return keys.column_of([keys.id_of(source) for source in dict.fromkeys(sources)])


def for_each(sources: pa.Array, answer: Callable[[Column], pa.Table], stage: str) -> pa.RecordBatchReader:
    """The rows that `answer` gives for the sources. `stage` is the label of the progress bar."""

    def tables(done: int, size: int) -> Iterator[pa.Table]:
        while done < len(sources):
            started = time.monotonic()
            progress.report(stage, done, len(sources))
            table = answer(sources[done : done + size])
            done += size
            size = (
                2 * size if time.monotonic() - started < _SECONDS_OF_A_SHARE else max(size // 2, _FIRST_SHARE)
            )
            yield table

    first = answer(sources[:_FIRST_SHARE])
    shares = chain([first], tables(_FIRST_SHARE, _FIRST_SHARE))
    return streamed(first.schema, (batch for share in shares for batch in share.to_batches(ROWS_AT_ONCE)))
