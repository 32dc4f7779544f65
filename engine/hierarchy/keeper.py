"""Whether a graph has a hierarchy, and when it gets one.

Costly searches are charged to an account. Once they have cost what a build would, one starts beside
the caller, who goes on searching and takes up the result at the first costly search after it has
ended. Each time that a build gives up, the next must wait for several times as much.

A keeper outlives the networks of its graph, each of which hands it to the next. Until it builds, it
imports none of the hierarchy's code.
"""

import logging
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from reachdb import progress
from reachdb.engine.arrays import Ints
from reachdb.engine.hierarchy.order import Order, renumbered
from reachdb.engine.index import arena
from reachdb.engine.index.model import IndexedGraph
from reachdb.settings import settings

if TYPE_CHECKING:
    from reachdb.engine.hierarchy.building import Build
    from reachdb.engine.hierarchy.router import Router

_PRICE = 32  # of a build: the slots that a search scans in that time, for each node and pair
_BACKOFF = 8

_log = logging.getLogger("reachdb")


class Keeper:
    def __init__(self, unasked: bool = False) -> None:
        self.unasked = unasked  # whether a build may start by itself
        self.router: Router | None = None
        self.order: Order | None = None  # the router's, or else one that a build should try first
        self.unsaved = False  # `order` was found or given up since this was last cleared
        self.bytes = 0  # taken from the memory of the index
        self.resized: Callable[[], None] = lambda: None  # called when `bytes` has changed
        self.counters: Counter[str] = Counter(hierarchies_ordered=0, customizations=0, shortcuts_repaired=0)
        self._build: Build | None = None
        self._ids_in_build = np.empty(0, np.int32)  # by the id that a node had when the build began
        self._spent = 0
        self._refusals = 0

    def __del__(self) -> None:
        if self._build:
            self._build.cancellation.requested = True

    def ready(self, graph: IndexedGraph) -> "Router | None":
        """The router, up to date, if there is one and no weight is negative."""
        router = self.router
        if router is None or router.current:
            return router
        if graph.edges.negative_pairs:
            return None
        if not router.catch_up(graph.edges):
            self._drop(graph)
        return self.router

    def charge(self, graph: IndexedGraph, work: int) -> None:
        """Count slots that were scanned for want of a hierarchy, or of a newer one."""
        if self._build:
            self.collect(graph)
        elif self.unasked:
            self._spent += work
            price = max(settings.least_work_for_hierarchy, _PRICE * (graph.edges.nodes + graph.edges.pairs))
            known = self.order is not None and self.router is None and not self._refusals
            if known or self._spent >= price * _BACKOFF**self._refusals:
                self._start(graph)

    def build(self, graph: IndexedGraph) -> bool:
        """Build a hierarchy now, unless there is one with an arc for every edge. Tells whether there is one."""
        if self._build:
            self._finish(graph)
        self.ready(graph)
        if self.router is None or self.router.links:
            self._start(graph)
            self._finish(graph)
            self.ready(graph)
        return self.router is not None

    def collect(self, graph: IndexedGraph) -> None:
        """Take up the result of a build, if one has ended."""
        build = self._build
        if build is None or not build.ended:
            return
        self._build, self._spent = None, 0
        if build.failure:
            _log.warning("Building the hierarchy failed, so searches go on without it: %r", build.failure)
        if build.cancellation.requested:
            return
        self._refusals = 0 if self._adopt(graph, build) else self._refusals + 1
        if build.ordered and self.order and not self.router:
            self._drop(graph)  # or each opening would try it again

    def clear(self) -> None:
        """Forget the graph, and wait for the end of any build."""
        self._stop()
        self.router, self.order, self.unsaved = None, None, False
        self.bytes = self._spent = self._refusals = 0

    def make_room(self, capacity: int) -> None:
        """Allow for the ids below `capacity`."""
        if self.router and self.order:
            self.router.rename(self.order.ids, capacity)

    def move_to(self, graph: IndexedGraph, old_ids: Ints, limit: int) -> None:
        """Go on with a graph under new ids, and perhaps with other edges. The last had this `limit` for bitmaps."""
        if self._build:
            self._ids_in_build = renumbered(self._ids_in_build, old_ids)
        if self.order:
            self.order = self.order._replace(ids=renumbered(self.order.ids, old_ids))
        if self.router and not arena.set_limit(graph.closures, limit):
            arena.set_limit(graph.closures, limit + self.bytes)
            self.router, self.bytes = None, 0
        self.make_room(len(graph.components.label))

    def _start(self, graph: IndexedGraph) -> None:
        from reachdb.engine.hierarchy.building import Build
        from reachdb.engine.hierarchy.router import KERNELS
        from reachdb.engine.hierarchy.skeleton import skeleton_of

        memory = self.bytes + graph.closures.limit - graph.closures.used
        self._ids_in_build = np.arange(graph.edges.nodes, dtype=np.int32)
        self._build = Build(skeleton_of(graph.edges), None if self.router else self.order, memory, KERNELS)

    def _stop(self) -> None:
        if self._build:
            self._build.stop()
            self._build = None

    def _finish(self, graph: IndexedGraph) -> None:
        assert self._build
        progress.report("Building the hierarchy")
        try:
            self._build.wait()
            if self._build.failure:
                raise self._build.failure
        except BaseException:
            self._stop()
            raise
        self.collect(graph)

    def _adopt(self, graph: IndexedGraph, build: "Build") -> bool:
        from reachdb.engine.hierarchy.model import size_of
        from reachdb.engine.hierarchy.router import Router

        topology = build.topology
        if topology is None or not self._take(graph, size_of(topology)):
            return False
        order = Order(np.append(self._ids_in_build, np.int32(-1))[topology.ids], topology.lowest)
        router = Router(topology, self.counters)
        router.rename(order.ids, len(graph.components.label))
        self.router, self.order = router, order
        self.unsaved |= build.ordered
        self.counters["hierarchies_ordered"] += build.ordered
        return True

    def _drop(self, graph: IndexedGraph) -> None:
        self.router, self.order, self.unsaved = None, None, True
        self._take(graph, 0)

    def _take(self, graph: IndexedGraph, size: int) -> bool:
        """Have so many bytes of the index's memory, if the bitmaps leave them."""
        if not arena.set_limit(graph.closures, graph.closures.limit + self.bytes - size):
            return False
        self.bytes = size
        self.resized()
        return True
