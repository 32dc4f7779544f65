"""The rows of a pruned graph's edges, for the filters that tie a cycle's edges together and for `cycle_rows`."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from reachdb import progress
from reachdb.engine.arrays import Bools, Ints, Longs
from reachdb.engine.cycles.pruned import Pruned
from reachdb.engine.cycles.transfers import RowBatch, Transfers, gather_rows
from reachdb.engine.paths.subgraph import copy_of, near_ends
from reachdb.engine.rows import present, rows_of_pairs
from reachdb.errors import InputError
from reachdb.live.state import GraphState
from reachdb.storage.columns import INFINITE, TableColumn
from reachdb.storage.database import quote

LAST_TIME = 2**63 - 1

_ROWS_AT_ONCE = 1 << 19


class Conditions(NamedTuple):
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


def transfers(
    state: GraphState, pruned: Pruned, ids: Ints, conditions: Conditions, barred: Ints
) -> tuple[Transfers, Ints]:
    """All rows that meet the conditions, except the `barred` ones, and their numbers in the replica."""
    batches = _row_batches(state, pruned, ids, conditions, barred)
    return gather_rows(pruned, batches, timed=conditions.time is not None)


def _row_batches(
    state: GraphState, pruned: Pruned, ids: Ints, conditions: Conditions, barred: Ints
) -> Iterator[RowBatch]:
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
    times, usable = times_of(state, conditions.time, rows)
    usable &= ~np.isin(rows, barred)
    kept = np.flatnonzero(usable & (weights >= conditions.min_weight) & (sources >= 0) & (targets >= 0))
    if pruned.parallel:
        kept = kept[np.lexsort((weights[kept], times[kept]))]
    for start in range(0, len(kept), _ROWS_AT_ONCE):
        progress.report("Reading rows", start, len(kept))
        some = kept[start : start + _ROWS_AT_ONCE]
        clock = _times_and_deadlines(times[some], conditions.window)
        yield RowBatch(sources[some], targets[some], weights[some], *clock, rows[some])


def times_of(state: GraphState, column: TableColumn | None, rows: Ints) -> tuple[np.ndarray, Bools]:
    """The time of each row, and whether it has a finite one."""
    if column is None:
        return np.zeros(len(rows), np.int8), np.ones(len(rows), np.bool_)
    if role := state.table.role_of(column):  # which the rows have already, and keep current
        own = getattr(state.replica.rows, role)[rows]
        return own if role == "weight" else state.replica.keys.array_of(own), np.ones(len(rows), np.bool_)
    values = state.column(column.name)
    times, valid = values.values[rows], values.valid[rows]
    if column.form == "VARCHAR":  # a decimal, or an integer of more than 64 bits
        try:
            times = times.astype(np.float64 if column.type.startswith("DECIMAL") else np.int64)
        except OverflowError:
            raise InputError(
                f"The time column {quote(column.name)} has a value of more than 64 bits."
            ) from None
    return times, valid & (abs(times) < INFINITE if column.per_second else np.isfinite(times))


def _times_and_deadlines(times: np.ndarray, window: float) -> tuple[Longs, Longs]:
    """Integers that compare as the times and the ends of their windows do."""
    if times.dtype.kind == "f":
        bits = np.stack([times + 0.0, times + window]).view(np.int64)  # adding 0.0 turns -0.0 into it
        ordered = np.where(bits < 0, bits ^ LAST_TIME, bits)
        return ordered[0], ordered[1]
    times = times.astype(np.int64)
    if window >= LAST_TIME:
        return times, np.full(len(times), LAST_TIME)
    return times, np.minimum(times, LAST_TIME - int(window)) + int(window)
