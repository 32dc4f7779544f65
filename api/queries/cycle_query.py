"""Internal: from the arguments of a question about cycles to a job that needs the graph no more."""

import math
from collections.abc import Iterator, Mapping
from datetime import timedelta
from itertools import chain
from typing import Any, NamedTuple, TypedDict

import numpy as np
import pyarrow as pa

from reachdb.arguments import finite_number, whole_number
from reachdb.engine.arrays import Ints
from reachdb.engine.cycles.chosen import Chooser
from reachdb.engine.cycles.corridor import ANY_STEP, NO_IDS
from reachdb.engine.cycles.job import WEIGHTS, Job, units_of_all_heads, units_of_one_head
from reachdb.engine.cycles.pruned import NO_HEAD, Scope, prune
from reachdb.engine.cycles.runner import Cycles, Run
from reachdb.engine.cycles.transfers import NO_FILTER, Transfers, single_rows
from reachdb.engine.rows import present
from reachdb.errors import EdgeNotFoundError, InputError, argument, call
from reachdb.live.selection import rows_where
from reachdb.live.state import GraphState
from reachdb.model.keys import Keys
from reachdb.queries.cycle_rows import LAST_TIME, Conditions, transfers
from reachdb.settings import settings
from reachdb.storage.columns import TableColumn
from reachdb.storage.database import quote
from reachdb.text import distinct_names

MAX_LENGTH = 1000
_RATIOS = argument("min_ratio") + " and " + argument("max_ratio")
_LEAST_POSITIVE = math.ulp(0.0)


class Filters(TypedDict, total=False):
    min_weight: float | None
    min_ratio: float | None
    max_ratio: float | None
    time: str | None
    window: float | timedelta | None


class Query(NamedTuple):
    job: Job | None  # None if there can be no cycle
    keys: Keys
    ids: Ints  # of the job's nodes, in the order of their keys
    lengths: range


class _Focus(NamedTuple):
    """What `through` names."""

    head: int = NO_HEAD
    step: int = ANY_STEP
    barred: Ints = NO_IDS  # the rows of that edge that it does not name
    greatest: float = math.inf  # of the weights of the others


def prepare(
    state: GraphState, wanted: int, max_length: int, min_length: int, through: Any, filters: Filters
) -> Query:
    """Check the arguments, and copy what the search needs. The caller holds the lock."""
    return _prepare(state, wanted, max_length, min_length, through, filters)[0]


def rows_on_cycles(
    state: GraphState, max_length: int, min_length: int, through: Any, filters: Filters
) -> pa.RecordBatchReader:
    """The caller holds the lock, which the reader of the result needs no more."""
    (job, _, ids, _), conditions, barred = _prepare(state, WEIGHTS, max_length, min_length, through, filters)
    found: Iterator[tuple[Cycles, Ints]] = iter(())
    numbers = NO_IDS
    if job:
        rows, numbers = transfers(state, job.pruned, ids, conditions, barred)
        chooser = Chooser(job.pruned, with_ratios(rows, conditions), max_length)
        found = ((cycles, chooser.rows_of(cycles)) for cycles in Run(job))
    # The table must be read now. A short answer needs only its own rows, and a long one any that could be in it.
    first, size = [], 0
    while size <= settings.cycle_rows_found_first and (batch := next(found, None)):
        first.append(batch)
        size += len(batch[1])
    is_short = size <= settings.cycle_rows_found_first
    needed = (
        np.unique(np.concatenate([NO_IDS, *(used for _, used in first)]))
        if is_short
        else np.arange(len(numbers))
    )
    table = state.fetch(numbers[needed])
    table = table.rename_columns(distinct_names(["cycle", "step", *table.column_names])[2:])
    schema = pa.schema([pa.field("cycle", pa.int64()), pa.field("step", pa.int64()), *table.schema])

    def batches() -> Iterator[pa.RecordBatch]:
        earlier = 0
        for cycles, used in chain(first, found):
            lengths = np.diff(cycles.offsets)
            cycle = np.arange(earlier, earlier := earlier + len(lengths)).repeat(lengths)
            step = np.arange(len(used)) - cycles.offsets[:-1].repeat(lengths)
            columns = table.take(needed.searchsorted(used)).columns
            yield from pa.table([cycle, step, *columns], schema=schema).to_batches()

    return pa.RecordBatchReader.from_batches(schema, batches())


def _prepare(
    state: GraphState, wanted: int, max_length: int, min_length: int, through: Any, filters: Filters
) -> tuple[Query, Conditions, Ints]:
    keys, network = state.replica.keys, state.replica.network
    lengths = lengths_of(min_length, max_length)
    conditions = conditions_of(state, filters) if filters else Conditions()
    focus = _focus(state, through)
    weighted = wanted == WEIGHTS or conditions.need_rows
    scope = Scope(lengths[-1], conditions.min_weight, focus.head, focus.step)
    taken = (
        prune(network, scope, weighted, keys.order_of) if focus.greatest >= conditions.min_weight else None
    )
    if taken is None:
        return Query(None, keys, NO_IDS, lengths), conditions, focus.barred
    pruned, ids = taken
    if weighted and len(focus.barred):
        pruned.outgoing.weight[pruned.outgoing.bounds[0]] = focus.greatest  # the head's one edge
    if not conditions.need_rows:
        rows = NO_FILTER
    elif conditions.time is None and not pruned.parallel:
        rows = with_ratios(single_rows(pruned), conditions)
    else:
        rows = with_ratios(transfers(state, pruned, ids, conditions, focus.barred)[0], conditions)
    job = Job(
        pruned=pruned,
        rows=rows,
        units=units_of_all_heads(pruned, lengths[-1]) if through is None else units_of_one_head(pruned),
        min_length=lengths[0],
        max_length=lengths[-1],
        wanted=wanted,
    )
    return Query(job, keys, ids, lengths), conditions, focus.barred


def with_ratios(rows: Transfers, conditions: Conditions) -> Transfers:
    rows.by_ratio, rows.min_ratio, rows.max_ratio = (
        conditions.by_ratio,
        conditions.min_ratio,
        conditions.max_ratio,
    )
    return rows


def cycle_schema(key_type: pa.DataType) -> pa.Schema:
    return pa.schema({"length": pa.int32(), "nodes": pa.list_(key_type), "min_weight": pa.float64()})


def as_batch(cycles: Cycles, keys: pa.Array) -> pa.RecordBatch:
    nodes = pa.ListArray.from_arrays(cycles.offsets, keys.take(cycles.nodes))
    return pa.record_batch([np.diff(cycles.offsets), nodes, cycles.weights], schema=cycle_schema(keys.type))


def lengths_of(min_length: int, max_length: int) -> range:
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


def _focus(state: GraphState, through: Any) -> _Focus:
    replica = state.replica
    if through is None:
        return _Focus()
    if isinstance(through, Mapping):
        return _on_rows(state, through, present(replica.rows))
    if not isinstance(through, tuple | list):
        return _Focus(replica.keys.id_of(through))
    if len(through) != 2 and not (len(through) == 3 and isinstance(through[2], Mapping)):
        raise InputError(
            argument("through")
            + f" must be a node or an edge (source, target), not {through!r}. "
            + "Name one of its rows as in (source, target, {'id': 7})."
        )
    source, target = replica.keys.ends_of(through[0], through[1])
    if not replica.network.pair(source, target)[0]:
        raise EdgeNotFoundError(f"There is no edge from {through[0]!r} to {through[1]!r}. Add it first.")
    return (
        _Focus(source, target)
        if len(through) == 2
        else _on_rows(state, through[2], replica.rows_of(source, target))
    )


def _on_rows(state: GraphState, where: Mapping[str, Any], among: Ints) -> _Focus:
    store, rows = state.replica.rows, rows_where(state, where, among)
    if not len(rows):
        raise EdgeNotFoundError(f"There is no such edge where {dict(where)!r}. Add it first.")
    source, target = store.source.item(rows[0]), store.target.item(rows[0])
    if (store.source[rows] != source).any() or (store.target[rows] != target).any():
        raise InputError(
            argument("through") + f" must name rows of one edge, but {dict(where)!r} fits several."
        )
    barred = np.setdiff1d(state.replica.rows_of(source, target), rows)
    return _Focus(source, target, barred, store.weight[rows].max())


def check_filter_names(filters: Mapping[str, object]) -> None:
    if unknown := filters.keys() - Conditions._fields:
        raise InputError(
            f"There is no option {min(unknown)}. The filters are {', '.join(Conditions._fields)}."
        )


def conditions_of(state: GraphState, filters: Filters) -> Conditions:
    check_filter_names(filters)
    given: dict[str, Any] = {name: value for name, value in filters.items() if value is not None}
    time, window = given.pop("time", None), given.pop("window", None)
    numbers: dict[str, Any] = {name: finite_number(value, name) for name, value in given.items()}
    found = Conditions(**numbers)
    if not 0 <= found.min_ratio <= found.max_ratio or not found.max_ratio:
        raise InputError(_RATIOS + " must be positive, and " + argument("min_ratio") + " not the greater.")
    if found.by_ratio:  # a ratio means nothing for other amounts
        found = found._replace(min_weight=max(found.min_weight, _LEAST_POSITIVE))
    if time is None:
        if window is not None:
            raise InputError("A window needs times. Name their column of the edge table with time.")
        if not found.min_ratio <= 1 <= found.max_ratio:
            raise InputError(
                "Amounts cannot rise or fall all the way round a cycle. Let " + _RATIOS + " allow 1, "
                "or name a time column, which gives each cycle a first transfer."
            )
        return found
    if not isinstance(time, str):
        raise InputError(f"time must be the name of a column of the edge table, not {time!r}.")
    column = time_column(state, time)
    return found._replace(time=column, window=math.inf if window is None else window_of(window, column))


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


def window_of(window: Any, column: TableColumn) -> float:
    if isinstance(window, timedelta) != bool(column.per_second):
        kind = "dates or timestamps" if column.per_second else "plain numbers"
        needed = "a duration, such as timedelta(days=7)" if column.per_second else "a number in the same unit"
        raise InputError(f'Column "{column.name}" holds {kind}, so window must be {needed}, not {window!r}.')
    if column.per_second:
        length = window // timedelta(microseconds=1) * (column.per_second // 10**6)
    else:
        length = window if type(window) is int and window <= LAST_TIME else finite_number(window, "window")
    if length < 0:
        raise InputError(f"window must not be negative, as {window} is.")
    return length
