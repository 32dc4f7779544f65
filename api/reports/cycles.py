"""Reports on cycles of bounded length. They share the arguments of `Search`."""

import re
from contextlib import suppress
from datetime import timedelta
from typing import Any, Required, TypedDict, Unpack

import pyarrow as pa

from reachdb.errors import InputError
from reachdb.queries.context import Context
from reachdb.reports.arguments import PLAIN_INTEGER, Key
from reachdb.reports.rows import key_column, limited, streamed, whole
from reachdb.storage.timed_rows import find_time_column

_UNITS = ("seconds", "minutes", "hours", "days", "weeks")
_DURATION = re.compile(r"(\d+(?:\.\d+)?) ?([a-z]+)")


class Search(TypedDict, total=False):
    max_length: Required[int]
    min_length: int
    through: Key | None
    through_edge: list[Key] | None
    min_weight: float | None
    min_ratio: float | None
    max_ratio: float | None
    time: str | None
    window: str | None


def cycles(graph: Context, limit: int | None = None, **search: Unpack[Search]) -> pa.RecordBatchReader:
    found = graph.cycle_batches(**options_of(graph, search))
    return streamed(found.schema, limited(found, limit))


def cycle_counts(graph: Context, **search: Unpack[Search]) -> pa.RecordBatchReader:
    return count_rows(graph.count_cycles(**options_of(graph, search)))


def count_rows(counts: dict[int, int]) -> pa.RecordBatchReader:
    return whole(pa.table({"length": list(counts), "count": list(counts.values())}))


def cycle_estimate(graph: Context, **search: Unpack[Search]) -> pa.RecordBatchReader:
    counts = graph.estimate_cycles(**options_of(graph, search))
    return whole(pa.table({"length": list(counts), "estimate": list(map(float, counts.values()))}))


def cycles_by_node(
    graph: Context, limit: int | None = None, **search: Unpack[Search]
) -> pa.RecordBatchReader:
    counts = graph.count_cycles_by_node(**options_of(graph, search))
    columns = {"node": key_column(graph, counts), "cycles": pa.array(counts.values(), pa.int64())}
    return whole(pa.table(columns)[:limit])


def options_of(graph: Context, search: Search) -> dict[str, Any]:
    options: dict[str, Any] = dict(search)
    if edge := options.pop("through_edge", None):
        options["through"] = edge
    if (window := search.get("window")) is not None:
        options["window"] = _window(graph, search.get("time"), window)
    return options


def _window(graph: Context, time: str | None, text: str) -> timedelta | float:
    """A duration where the column holds dates, and else a number."""
    if time is None:
        raise InputError("A window needs times. Name their column of the edge table with --time.")
    with graph.state.lock.held():
        column = find_time_column(graph.state.table, time)
    with suppress(ValueError, OverflowError):
        if not column.per_second:
            return int(text) if PLAIN_INTEGER.fullmatch(text) else float(text)
        if found := _DURATION.fullmatch(text):
            (unit,) = (unit for unit in _UNITS if unit.startswith(found[2]))
            return timedelta(**{unit: float(found[1])})
    needed = (
        "dates or timestamps, so --window must be a duration such as 45s, 90m, 36h, 7d or 2w"
        if column.per_second
        else "plain numbers, so --window must be a number in the same unit"
    )
    raise InputError(f'Column "{column.name}" holds {needed}, not {text!r}.')
