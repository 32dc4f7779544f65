"""Internal: from the arguments of a question about cycles to a job that needs the graph no more."""

import math
from collections.abc import Iterator
from datetime import timedelta
from typing import Any, NamedTuple, TypedDict

import numpy as np
import pyarrow as pa

from reachdb import progress
from reachdb.arguments import finite_number, whole_number
from reachdb.engine.arrays import Bools, Ints, Longs
from reachdb.engine.cycles.corridor import ANY_STEP, NO_IDS
from reachdb.engine.cycles.job import WEIGHTS, Job, units_of_all_heads, units_of_one_head
from reachdb.engine.cycles.pruned import NO_HEAD, Pruned, Scope, prune
from reachdb.engine.cycles.runner import Cycles
from reachdb.engine.cycles.transfers import NO_FILTER, RowBatch, Transfers, gather_rows, single_rows
from reachdb.engine.paths.subgraph import copy_of, near_ends
from reachdb.engine.rows import present, rows_of_pairs
from reachdb.errors import EdgeNotFoundError, InputError, argument, call
from reachdb.live.state import GraphState
from reachdb.model.keys import Keys
from reachdb.storage.columns import INFINITE, TableColumn
from reachdb.storage.database import quote

MAX_LENGTH = 1000
_LEAST_POSITIVE = math.ulp(0.0)
_ROWS_AT_ONCE = 1 << 19
_LAST_TIME = 2**63 - 1


class Filters(TypedDict, total=False):
    min_weight: float | None
    min_ratio: float | None
    max_ratio: float | None
    time: str | None
    window: float | timedelta | None


class _Conditions(NamedTuple):
    min_weight: float = -math.inf
    min_ratio: float = 0.0
    max_ratio: float = math.inf
    time: TableColumn | None = None
    window: float = math.inf  # in the units in which the times are read

    @property
    def by_ratio(self) -> bool:
        return self.min_ratio > 0 or self.max_ratio < math.inf

    @property
    def need_rows(self) -> bool:
        return self.time is not None or self.by_ratio


class Query(NamedTuple):
    job: Job | None  # None if there can be no cycle
    keys: Keys
    ids: Ints  # of the job's nodes, in the order of their keys
    lengths: range


def prepare(
    state: GraphState, wanted: int, max_length: int, min_length: int, through: Any, filters: Filters
) -> Query:
    """Check the arguments, and copy what the search needs. The caller holds the lock."""
    keys, network = state.replica.keys, state.replica.network
    lengths = _lengths(min_length, max_length)
    conditions = _conditions(state, filters) if filters else _Conditions()
    scope = Scope(lengths[-1], conditions.min_weight, *_focus(state, through))
    weighted = wanted == WEIGHTS or conditions.need_rows
    taken = prune(network, scope, weighted, keys.order_of)
    if taken is None:
        return Query(None, keys, NO_IDS, lengths)
    pruned, ids = taken
    job = Job(
        pruned=pruned,
        rows=_rows(state, pruned, ids, conditions) if conditions.need_rows else NO_FILTER,
        units=units_of_all_heads(pruned, lengths[-1]) if through is None else units_of_one_head(pruned),
        min_length=lengths[0],
        max_length=lengths[-1],
        wanted=wanted,
    )
    return Query(job, keys, ids, lengths)


def cycle_schema(key_type: pa.DataType) -> pa.Schema:
    return pa.schema({"length": pa.int32(), "nodes": pa.list_(key_type), "min_weight": pa.float64()})


def as_batch(cycles: Cycles, keys: pa.Array) -> pa.RecordBatch:
    nodes = pa.ListArray.from_arrays(cycles.offsets, keys.take(cycles.nodes))
    return pa.record_batch([np.diff(cycles.offsets), nodes, cycles.weights], schema=cycle_schema(keys.type))


def _lengths(min_length: int, max_length: int) -> range:
    if max_length is None:
        raise InputError(
            argument("max_length")
            + " is missing. Cycles multiply with their length, so give a bound, such as 5."
        )
    longest, shortest = whole_number(max_length, "max_length", 1), whole_number(min_length, "min_length", 1)
    if longest > MAX_LENGTH:
        raise InputError(
            argument("max_length")
            + f" must be at most {MAX_LENGTH:,}, not {longest:,}. Cycles multiply with their length: "
            "start near 5, or " + call("find_cycle", "use find_cycle()") + " for one of any length."
        )
    if shortest > longest:
        raise InputError(
            argument("min_length")
            + f", {shortest}, must not be more than "
            + argument("max_length")
            + f", {longest}."
        )
    return range(shortest, longest + 1)


def _focus(state: GraphState, through: Any) -> tuple[int, int]:
    keys = state.replica.keys
    if through is None:
        return NO_HEAD, ANY_STEP
    if not isinstance(through, tuple | list):
        return keys.id_of(through), ANY_STEP
    if len(through) != 2:
        raise InputError(
            argument("through") + f" must be a node or an edge (source, target), not {through!r}."
        )
    source, target = keys.id_of(through[0]), keys.id_of(through[1])
    if not state.replica.network.pair(source, target)[0]:
        raise EdgeNotFoundError(f"There is no edge from {through[0]!r} to {through[1]!r}. Add it first.")
    return source, target


def _conditions(state: GraphState, filters: Filters) -> _Conditions:
    if unknown := filters.keys() - _Conditions._fields:
        raise InputError(
            f"There is no option {min(unknown)}. The filters are {', '.join(_Conditions._fields)}."
        )
    given: dict[str, Any] = {name: value for name, value in filters.items() if value is not None}
    time, window = given.pop("time", None), given.pop("window", None)
    numbers: dict[str, Any] = {name: finite_number(value, name) for name, value in given.items()}
    found = _Conditions(**numbers)
    if not 0 <= found.min_ratio <= found.max_ratio or not found.max_ratio:
        raise InputError("min_ratio and max_ratio must be positive, and min_ratio not the greater.")
    if found.by_ratio:  # a ratio means nothing for other amounts
        found = found._replace(min_weight=max(found.min_weight, _LEAST_POSITIVE))
    if time is None:
        if window is not None:
            raise InputError("A window needs times. Name their column of the edge table with time.")
        if not found.min_ratio <= 1 <= found.max_ratio:
            raise InputError(
                "Amounts cannot rise or fall all the way round a cycle. Let min_ratio and max_ratio allow 1, "
                "or name a time column, which gives each cycle a first transfer."
            )
        return found
    if not isinstance(time, str):
        raise InputError(f"time must be the name of a column of the edge table, not {time!r}.")
    column = time_column(state, time)
    return found._replace(time=column, window=math.inf if window is None else _window(window, column))


def time_column(state: GraphState, name: str) -> TableColumn:
    try:
        column = state.table_column(name)
    except InputError as error:
        raise InputError(str(error).replace(" has no column ", " has no time column ", 1)) from None
    if not (column.per_second or column.is_number):
        raise InputError(
            f"The time column {quote(column.name)} of {state.table.title} is {column.type}. It must hold numbers, "
            "dates or timestamps: change its type with ALTER TABLE."
        )
    return column


def _window(window: Any, column: TableColumn) -> float:
    if isinstance(window, timedelta) != bool(column.per_second):
        kind = "dates or timestamps" if column.per_second else "plain numbers"
        needed = "a duration, such as timedelta(days=7)" if column.per_second else "a number in the same unit"
        raise InputError(f'Column "{column.name}" holds {kind}, so window must be {needed}, not {window!r}.')
    if column.per_second:
        length = window // timedelta(microseconds=1) * (column.per_second // 10**6)
    else:
        length = window if type(window) is int and window <= _LAST_TIME else finite_number(window, "window")
    if length < 0:
        raise InputError(f"window must not be negative, as {window} is.")
    return length


def _rows(state: GraphState, pruned: Pruned, ids: Ints, conditions: _Conditions) -> Transfers:
    if conditions.time is None and not pruned.parallel:
        rows = single_rows(pruned)
    else:
        rows = gather_rows(pruned, _row_batches(state, pruned, ids, conditions), bool(conditions.time))
    rows.by_ratio = conditions.by_ratio
    rows.min_ratio, rows.max_ratio = conditions.min_ratio, conditions.max_ratio
    return rows


def _row_batches(state: GraphState, pruned: Pruned, ids: Ints, conditions: _Conditions) -> Iterator[RowBatch]:
    """The rows among these nodes, by rising time, if there is one, and then by rising weight."""
    store, network = state.replica.rows, state.replica.network
    if 16 * len(ids) < len(state.replica.keys):
        among = copy_of(network.graph.edges.outgoing, network.scratch, ids)
        rows = rows_of_pairs(store, ids[near_ends(among)], ids[among.node])[0]
        by_id = np.argsort(ids[pruned.place]).astype(np.int32)
        sorted_ids = ids[pruned.place][by_id]
        sources, targets = (by_id[sorted_ids.searchsorted(end[rows])] for end in (store.source, store.target))
    else:
        node_of, rows = np.full(network.capacity, -1, np.int32), present(store)
        node_of[ids[pruned.place]] = np.arange(len(ids))
        sources, targets = node_of[store.source[rows]], node_of[store.target[rows]]
    weights = store.weight[rows]
    times, usable = _times(state, conditions.time, rows)
    kept = np.flatnonzero(usable & (weights >= conditions.min_weight) & (sources >= 0) & (targets >= 0))
    if pruned.parallel:
        kept = kept[np.lexsort((weights[kept], times[kept]))]
    for start in range(0, len(kept), _ROWS_AT_ONCE):
        progress.report("Reading rows", start, len(kept))
        some = kept[start : start + _ROWS_AT_ONCE]
        yield RowBatch(
            sources[some], targets[some], weights[some], *_times_and_deadlines(times[some], conditions.window)
        )


def _times(state: GraphState, column: TableColumn | None, rows: Ints) -> tuple[np.ndarray, Bools]:
    """The time of each row, and whether it has a finite one."""
    if column is None:
        return np.zeros(len(rows), np.int8), np.ones(len(rows), np.bool_)
    values = state.column(column.name)
    times, valid = values.values[rows], values.valid[rows]
    if column.form == "VARCHAR":  # a decimal, or an integer of more than 64 bits
        times = times.astype(np.float64 if column.type.startswith("DECIMAL") else np.int64)
    return times, valid & (abs(times) < INFINITE if column.per_second else np.isfinite(times))


def _times_and_deadlines(times: np.ndarray, window: float) -> tuple[Longs, Longs]:
    """Integers that compare as the times and the ends of their windows do."""
    if times.dtype.kind == "f":
        bits = np.stack([times + 0.0, times + window]).view(np.int64)  # adding 0.0 turns -0.0 into it
        ordered = np.where(bits < 0, bits ^ _LAST_TIME, bits)
        return ordered[0], ordered[1]
    times = times.astype(np.int64)
    if window >= _LAST_TIME:
        return times, np.full(len(times), _LAST_TIME)
    return times, np.minimum(times, _LAST_TIME - int(window)) + int(window)
