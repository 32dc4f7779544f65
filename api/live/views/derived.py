"""The state of a view: it follows a graph or a snapshot, and catches up before it is read.

It is built in two steps, each of which can be dropped and made again. The binding checks the definition at
once; the projection, which is the view's own replica, waits for the first query.
"""

import weakref
from collections import Counter
from contextlib import suppress

import numpy as np
import pyarrow as pa

from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.hierarchy.keeper import Keeper
from reachdb.errors import ReachDBError, StorageError, call
from reachdb.live.follower import Follower
from reachdb.live.state import GraphState, lazy
from reachdb.live.views.binding import Binding, Evaluator
from reachdb.live.views.definition import Definition
from reachdb.live.views.projection import Projection
from reachdb.model.change import Change
from reachdb.model.replica import Replica
from reachdb.model.values import ColumnValues
from reachdb.settings import settings
from reachdb.storage.database import Database


class Derived(GraphState, Follower):
    """Its followers hear of its own rows and nodes as it catches up: at a query, and before each commit."""

    def __init__(
        self,
        base: GraphState,
        definition: Definition,
        *,
        check: bool = True,
        lazy: bool = False,
        evaluator: Database | None = None,
    ) -> None:
        """With `check`, a bad definition or weight raises now. With `lazy`, bitmaps wait until they are needed."""
        self.base, self.definition = base, definition
        self.lock, self.table, self.path, self.index_memory = (
            base.lock,
            base.table,
            base.path,
            base.index_memory,
        )
        self.hierarchy = Keeper(unasked=base.hierarchy.unasked)
        self.pool = base.pool
        self.followers = []
        self.closed = False
        self._lazy, self._evaluator = lazy, Evaluator(evaluator)
        self._binding: Binding | None = None
        self._projection: Projection | None = None
        self._work_done: Counter[str] = Counter()  # by projections that were dropped
        self._catch_ups_until_upkeep = settings.edits_between_upkeep
        with self.lock.held(), self.lock.engine:
            # They stand until the graph changes.
            self._weights: Floats | None = self._all_weights(self.bind()) if check else None
            self._link = _Link(self, base)
            base.followers = [*filter(_is_wanted, base.followers), self._link]

    @lazy
    def replica(self) -> Replica:
        return self.replica_beside(None)

    def replica_beside(self, spare: Database | None) -> Replica:
        if current := vars(self).get("replica"):
            return current
        with self.lock.engine:
            if projection := self._projection:
                self._catch_up(projection)
                return projection.replica
            self._build(self.bind(spare))
            return self.replica

    @property
    def is_loaded(self) -> bool:
        self.check_open()
        return self.base.is_loaded

    @property
    def is_hypothetical(self) -> bool:
        return self.base.is_hypothetical

    def bind(self, spare: Database | None = None) -> Binding:
        """Have the columns in memory that the view depends on."""
        self.check_open()
        if self._binding is None:
            self._binding = Binding(self.definition, self.base, self._evaluator, spare)
        return self._binding

    def describe(self, spare: Database | None = None) -> None:
        self.base.describe(spare)

    def column(self, name: str, spare: Database | None = None) -> ColumnValues:
        source = self.base.column(name, spare)
        return self._current(spare).column(source, keep=source.column.name in self.base.replica.columns)

    def fetch(self, rows: Ints, spare: Database | None = None) -> pa.Table:
        return self.base.fetch(self._current(spare).origins[rows], spare)

    def check_table(self, spare: Database | None = None) -> None:
        self.base.check_table(spare)
        if not self._current(spare).matches_graph():
            raise ReachDBError("The view differs from the rows of its graph. This is a bug; make it again.")

    def check_open(self) -> None:
        self.base.check_open()
        if self.closed:
            raise StorageError("The view is closed.")

    def _current(self, spare: Database | None) -> Projection:
        self.replica_beside(spare)
        assert self._projection
        return self._projection

    def _all_weights(self, binding: Binding) -> Floats:
        return binding.weights(np.arange(binding.replica.rows.used, dtype=np.int32))

    def _build(self, binding: Binding) -> None:
        weights, self._weights = self._weights, None
        weights = self._all_weights(binding) if weights is None else weights
        projection = Projection(self.definition, binding, weights, self.index_memory)
        network = projection.replica.network
        network.hierarchy = self.hierarchy
        self.pool.join(network, self.lock.engine)
        network.counters.update(self._work_done)
        if not self._lazy:
            network.complete_index()
        self._projection, vars(self)["replica"] = projection, projection.replica

    def _catch_up(self, projection: Projection) -> None:
        weights, replica = projection.wanted(), projection.replica
        mark = replica.mark() if self.followers else None
        try:
            projection.catch_up(weights)
            vars(self)["replica"] = replica
            if mark is not None and (change := replica.since(mark)):
                for follower in self.followers:
                    follower.follow(change)
            self._catch_ups_until_upkeep -= 1
            if not self._catch_ups_until_upkeep:
                if not self.followers:  # a run of `what_if` blocks ends no transaction, which would do it
                    replica.clear_log()
                self._catch_ups_until_upkeep = replica.upkeep()
        except BaseException:
            self.reset()
            raise

    # As a follower of the graph

    def follow(self, change: Change) -> None:
        if self._projection:
            vars(self).pop("replica", None)
            self._projection.note(change)
        else:
            self._weights = None

    def reset(self) -> None:
        projection, self._projection, self._binding, self._weights = self._projection, None, None, None
        vars(self).pop("replica", None)
        if projection:
            projection.replica.stop_renumbering()
            self.hierarchy.clear()
            self.pool.leave(projection.replica.network)
            self._work_done = projection.replica.network.work_done()
            for follower in self.followers:
                follower.reset()

    def columns_changed(self) -> None:
        if self._binding and not self._binding.holds:
            self.reset()
        elif self._projection:
            self._projection.forget_lost_columns()

    def settle(self) -> None:
        if self.followers and self._projection:
            try:
                self.replica_beside(None)
            except ReachDBError:  # a row has no weight, which is for the view's readers to hear
                self.reset()
        for follower in self.followers:
            follower.settle()

    def prepare(self) -> None:
        if self.followers:
            self.settle()
            for follower in self.followers:
                follower.prepare()

    def ended(self) -> None:
        if self.followers:
            self.settle()
            for follower in self.followers:
                follower.ended()
        if self._projection and self._projection.is_far_behind:
            self.reset()
        elif self._projection:
            self._projection.replica.clear_log()

    def close(self) -> None:
        with self.lock.held(), self.lock.engine:
            followers, self.followers = self.followers, []
            self.closed, self._evaluator = True, Evaluator()
            self.reset()
            self._link.cut()
            self.base.view_closed()
            for follower in followers:
                with suppress(StorageError):
                    follower.close()


def unchangeable(state: GraphState, method: str) -> StorageError:
    place = f" in {state.path}" if state.path else ""
    return StorageError(
        f"A view is only for reading. Its parent is the graph of table {state.table.title}{place}: "
        + call(method, f"call {method} on that.")
    )


class _Link(Follower):
    """Stands for a view among its graph's followers, so that the graph does not keep it alive."""

    def __init__(self, view: Derived, base: GraphState) -> None:
        self.view, self._base = weakref.ref(view), weakref.proxy(base)

    def cut(self) -> None:
        # A new list, since the graph may be going through the old one.
        self._base.followers = [one for one in self._base.followers if one is not self and _is_wanted(one)]

    def follow(self, change: Change) -> None:
        view = self.view()
        self.cut() if view is None else view.follow(change)

    def reset(self) -> None:
        (self.view() or _NOBODY).reset()

    def columns_changed(self) -> None:
        (self.view() or _NOBODY).columns_changed()

    def settle(self) -> None:
        (self.view() or _NOBODY).settle()

    def prepare(self) -> None:
        (self.view() or _NOBODY).prepare()

    def ended(self) -> None:
        (self.view() or _NOBODY).ended()

    def close(self) -> None:
        (self.view() or _NOBODY).close()


_NOBODY = Follower()


def _is_wanted(follower: Follower) -> bool:
    return not isinstance(follower, _Link) or follower.view() is not None
