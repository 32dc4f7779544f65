"""A sliding window: remove the rows that are older than some time, at the cost of those rows alone.

The rows are kept as runs in time order, one for each batch that arrived, and the runs by their earliest time.
An entry is only a hint, which is checked against the row when its time has come. So a row that was removed needs
no entry taken out, and one that an undo brings back is simply noted again.
"""

import math
import numbers
from array import array
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from sortedcontainers import SortedList

from reachdb.engine.arrays import Ints
from reachdb.engine.rows import ABSENT, present
from reachdb.errors import InputError, argument
from reachdb.live.follower import Follower
from reachdb.live.graph import LiveGraph
from reachdb.model.change import Change
from reachdb.model.values import ColumnValues
from reachdb.queries.cycle_query import time_column, window_of
from reachdb.settings import settings
from reachdb.storage.columns import INFINITE, TableColumn
from reachdb.storage.database import quote

_NO_ROWS = np.empty(0, np.int32)


class _Run(NamedTuple):
    earliest: Any
    number: int  # so that no two compare equal
    times: np.ndarray
    rows: Ints


class TimeOrder(Follower):
    def __init__(self, graph: LiveGraph, values: ColumnValues | None) -> None:
        """Without `values`, the times are the weights."""
        self._graph, self.values = graph, values
        self._runs = SortedList()
        self._numbers = count()
        self._last: _Run | None = None  # the run that was added last, while it is whole
        self._noted = array("i")
        self._entries = 0
        self.latest: Any = None  # the greatest finite time that it has met
        self._add(present(graph.replica.rows))

    @classmethod
    def of(cls, graph: LiveGraph, column: TableColumn) -> "TimeOrder":
        if (role := graph.table.role_of(column)) not in (None, "weight"):
            raise InputError(f"Column {quote(column.name)} is the edge's {role}, and no time.")
        values = None if role else graph.column(column.name)
        for order in graph.followers:
            if isinstance(order, cls) and order.values is values:
                order._add(np.array(order._noted, np.int32))
                del order._noted[:]
                return order
        order = cls(graph, values)
        if values is None or column.name in graph.replica.columns:  # unlike a generated one
            graph.followers = [*graph.followers, order]
        return order

    def take_before(self, moment: Any) -> Ints:
        """The rows whose time is less, which the caller removes."""
        runs, found = self._runs, [_NO_ROWS]
        while runs and runs[0].earliest < moment:
            run = runs.pop(0)
            end = len(run.rows) if run.times.item(-1) < moment else int(run.times.searchsorted(moment))
            found.append(run.rows[:end])
            self._entries -= end
            self._last = None if run is self._last else self._last
            if end < len(run.rows):
                times, rows = run.times[end:], run.rows[end:]
                if rows.base is not None and 2 * len(rows) < len(rows.base):  # which it would keep whole
                    times, rows = times.copy(), rows.copy()
                runs.add(_Run(times.item(0), run.number, times, rows))
        rows, times = self._timed(np.unique(np.concatenate(found)))
        return rows[times < moment]

    def _timed(self, rows: Ints) -> tuple[Ints, np.ndarray]:
        """Those of these rows that exist and have a time, and their times."""
        weights = self._graph.replica.rows.weight
        rows = rows[~np.isnan(weights[rows])]
        if self.values is None:
            return rows, weights[rows]
        rows = rows[self.values.valid[rows]]
        times = self.values.values[rows]
        if times.dtype == object:  # decimals and wide integers are kept as text
            return rows, np.fromiter(map(Decimal, times), object, len(times))
        return rows[times == times], times[times == times]

    def _add(self, rows: Ints) -> None:
        rows, times = self._timed(rows)
        if not len(rows):
            return
        self._entries += len(rows)
        if (last := self._last) and len(last.rows) < settings.rows_of_a_run:
            self._runs.remove(last)
            rows, times = np.concatenate([last.rows, rows]), np.concatenate([last.times, times])
        order = np.argsort(times, kind="stable")
        times = times[order]
        self._last = _Run(times.item(0), next(self._numbers), times, rows[order])
        self._runs.add(self._last)
        if finite := int(times.searchsorted(INFINITE if times.dtype.kind == "i" else math.inf)):
            newest = times.item(finite - 1)
            self.latest = newest if self.latest is None else max(self.latest, newest)

    # As a follower

    def follow(self, change: Change) -> None:
        replica, rows = self._graph.replica, change.written_rows()
        self._noted.frombytes(
            (rows if len(rows) == 1 else rows[~np.isnan(replica.rows.weight[rows])]).tobytes()
        )
        if self._entries + len(self._noted) > 2 * replica.rows.used + settings.stale_entries:
            self.reset()  # most are stale, so the next call had better start anew

    def columns_changed(self) -> None:
        if self.values and self._graph.replica.columns.get(self.values.column.name) is not self.values:
            self.reset()

    def reset(self) -> None:
        self._graph.followers = [one for one in self._graph.followers if one is not self]


def expire(graph: LiveGraph, name: str, before: Any, drop_nodes: bool) -> int:
    """An edit."""
    column = time_column(graph, name)
    moment = _moment(column, before, is_weight=graph.table.role_of(column) == "weight")
    return _remove(graph, TimeOrder.of(graph, column).take_before(moment), drop_nodes)


def keep_window(graph: LiveGraph, name: str, window: timedelta | float, drop_nodes: bool) -> int:
    """An edit: `expire` for the rows that are older than the latest by more than the window."""
    column = time_column(graph, name)
    length, order = window_of(window, column), TimeOrder.of(graph, column)
    if order.latest is None:
        return 0
    moment = order.latest - (Decimal(str(length)) if isinstance(order.latest, Decimal) else length)
    return _remove(
        graph, order.take_before(math.ceil(moment) if type(order.latest) is int else moment), drop_nodes
    )


def _remove(graph: LiveGraph, rows: Ints, drop_nodes: bool) -> int:
    replica = graph.replica
    if len(rows):
        replica.put_rows(rows, ABSENT)
        replica.apply()
    if len(rows) and drop_nodes:
        store, edges = replica.rows, replica.network.graph.edges
        ends = np.unique(np.concatenate([store.source[rows], store.target[rows]]))
        for side in edges.outgoing, edges.incoming:
            ends = ends[side.bounds[2 * ends] == side.bounds[2 * ends + 1]]
        replica.toggle_nodes(ends)
    return len(rows)


def _moment(column: TableColumn, before: Any, is_weight: bool) -> Any:
    """In a form that compares exactly with the column's times."""
    with suppress(ValueError, TypeError, ArithmeticError):
        if column.per_second:
            return column.ticks(before)
        number = before.item() if isinstance(before, np.generic) else before
        if isinstance(number, numbers.Real | Decimal) and not isinstance(number, bool) and number == number:
            if column.form == "DOUBLE" or is_weight:
                return float(number)
            is_whole = column.form == "BIGINT" and math.isfinite(number)
            return math.ceil(number) if is_whole else Decimal(str(number))
    held, needed = (
        ("dates or timestamps", "a date or a time") if column.per_second else ("plain numbers", "a number")
    )
    raise InputError(
        f"Column {quote(column.name)} holds {held}, so "
        + argument("before")
        + f" must be {needed}, not {before!r}."
    )
